//! One step of the dual method: a broken row or bound is made to hold.

use std::sync::Arc;

use mipdeco_linalg::dot;

use super::start::FLAT;
use super::tableau::Line;
use super::{ActiveSet, Breach, End, Unknown};

/// A smaller entry of the tableau is no pivot.
const LEAST_PIVOT: f64 = 1e-9;

/// Where a multiplier that must keep its sign is found.
#[derive(Clone, Copy)]
enum Holder {
    /// A row's, at this position of the working set.
    Row(usize),
    /// The reduced cost of this variable, which rests on a bound.
    Bound(usize),
}

/// A multiplier that falls towards 0 during a step.
struct Falling {
    holder: Holder,
    value: f64,
    speed: f64,
}

impl ActiveSet<'_> {
    /// Whether a line's diagonal is more than rounding error.
    pub(super) fn is_curved(&self, line: &Line) -> bool {
        line.diagonal.abs() > 1e-11 * (1.0 + dot(&line.entries, &line.entries).min(1e6))
    }

    /// How fast a breach falls as its multiplier rises. It is 0 if the working set leaves no freedom.
    fn compliance(&self, line: &Line) -> f64 {
        let is_variable = |position: &usize| matches!(self.working_set[*position], Unknown::Variable(_));
        let variables = || (0..self.working_set.len()).filter(is_variable);
        let softest = variables().map(|position| -self.tableau.diagonal(position)).fold(0.0, f64::max);
        let has_freedom = 2 * variables().count() > self.working_set.len();
        let is_real = -line.diagonal > 1e-13 * softest.min(1e4) && self.is_curved(line);
        if has_freedom && is_real { -line.diagonal } else { 0.0 }
    }

    /// Raises the breach's multiplier. Each one that reaches 0 on the way lets its row or bound go.
    pub(super) fn drive(&mut self, Breach { mut unknown, mut excess }: Breach) -> Result<(), End> {
        for _ in 0..100 + 4 * self.x.len() {
            let line = match unknown {
                Unknown::Multiplier(..) => self.outside_line(&unknown),
                Unknown::Variable(j) => {
                    let is_own = |other: &Unknown| matches!(*other, Unknown::Variable(own) if own == j);
                    let position = self.working_set.iter().position(is_own).ok_or(End::Lost)?;
                    self.inside_line(position)
                }
            };
            let sign = if line.position.is_some() { -excess.signum() } else { 1.0 };
            let compliance = self.compliance(&line);
            let changes = Vec::from_iter(line.entries.iter().map(|entry| -sign * entry));
            let reduced_change =
                self.reduced_change(&changes, line.position.is_none().then_some((&unknown, 1.0)));
            let full = if compliance > 0.0 { excess.abs() / compliance } else { f64::INFINITY };
            let block = self.first_block(&changes, &reduced_change).filter(|it| it.value < full * it.speed);
            let length = block.as_ref().map_or(full, |block| block.value / block.speed);
            if !length.is_finite() {
                return Err(self.ray(&unknown, changes));
            }
            self.step(length, &changes, &reduced_change);
            self.estimate += length * (excess.abs() - 0.5 * compliance * length);
            excess -= excess.signum() * compliance * length;
            if let Unknown::Multiplier(_, value) = &mut unknown {
                *value += length;
            }
            let Some(block) = block else {
                self.rest_on_bound(&unknown, sign);
                self.pivot(&[(&unknown, &line)], 0.0);
                return Ok(());
            };
            let (blocker, its_line) = match block.holder {
                Holder::Row(position) => (self.working_set[position].clone(), self.inside_line(position)),
                Holder::Bound(j) => (Unknown::Variable(j), self.outside_line(&Unknown::Variable(j))),
            };
            if its_line.diagonal > 0.0 && self.is_curved(&its_line) {
                self.pivot(&[(&blocker, &its_line)], 0.0);
            } else {
                self.exchange((&unknown, &line), (&blocker, &its_line), excess);
                self.rest_on_bound(&unknown, sign);
                return Ok(());
            }
        }
        Err(End::Lost)
    }

    /// The rows whose multipliers could rise for ever.
    fn ray(&self, driven: &Unknown, changes: Vec<f64>) -> End {
        let all = self.working_set.iter().zip(changes).chain([(driven, 1.0)]);
        let rows = all.filter_map(|(unknown, change)| match unknown {
            Unknown::Multiplier(row, _) => Some((Arc::clone(row), change)),
            Unknown::Variable(_) => None,
        });
        End::Ray(rows.collect())
    }

    /// Puts a variable that leaves the working set exactly on its bound.
    fn rest_on_bound(&mut self, unknown: &Unknown, sign: f64) {
        if let Unknown::Variable(j) = *unknown {
            self.x[j] = if sign > 0.0 { self.bounds[j].lower } else { self.bounds[j].upper };
        }
    }

    /// The blocker can move at no cost, and so removes the whole excess.
    fn exchange(
        &mut self,
        (driven, line): (&Unknown, &Line),
        (blocker, its_line): (&Unknown, &Line),
        excess: f64,
    ) {
        let coupling = match (line.position, its_line.position) {
            (Some(position), _) => its_line.entries[position],
            (None, Some(position)) => line.entries[position],
            (None, None) => {
                let working = self.working_set.iter().zip(&its_line.entries);
                self.entry(driven, blocker)
                    - working.map(|(it, entry)| self.entry(driven, it) * entry).sum::<f64>()
            }
        };
        let length = if line.position.is_some() { excess / coupling } else { -excess / coupling };
        let changes = Vec::from_iter(its_line.entries.iter().map(|entry| -entry));
        let reduced_change =
            self.reduced_change(&changes, its_line.position.is_none().then_some((blocker, 1.0)));
        self.step(length, &changes, &reduced_change);
        if let Unknown::Variable(j) = *blocker {
            self.x[j] += length;
        }
        self.pivot(&[(driven, line), (blocker, its_line)], coupling);
    }

    /// Harris's ratio test: of the multipliers that reach zero at about the same step, the one that falls fastest.
    fn first_block(&self, changes: &[f64], reduced_change: &[f64]) -> Option<Falling> {
        let mut falling = Vec::new();
        for (position, (unknown, change)) in self.working_set.iter().zip(changes).enumerate() {
            if let Unknown::Multiplier(_, value) = unknown
                && -change > LEAST_PIVOT
            {
                falling.push(Falling {
                    holder: Holder::Row(position),
                    value: value.max(0.0),
                    speed: -change,
                });
            }
        }
        for (j, change) in reduced_change.iter().enumerate().filter(|(_, change)| change.abs() > LEAST_PIVOT)
        {
            let side = if self.x[j] >= self.bounds[j].upper { -1.0 } else { 1.0 };
            if side * change < 0.0 && !self.is_working[j] && !self.bounds[j].is_point() {
                let value = (side * self.reduced_costs[j]).max(0.0);
                falling.push(Falling { holder: Holder::Bound(j), value, speed: change.abs() });
            }
        }
        let reach = falling.iter().map(|it| (it.value + FLAT) / it.speed).fold(f64::INFINITY, f64::min);
        falling
            .into_iter()
            .filter(|it| it.value <= reach * it.speed)
            .max_by(|a, b| a.speed.total_cmp(&b.speed))
    }
}
