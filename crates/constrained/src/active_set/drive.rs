//! One step of the dual method: a broken row or bound is made to hold.

use mipdeco_linalg::dot;

use super::start::FLAT;
use super::{End, Member, Solver};
use crate::certificate;
use crate::tableau::Line;

/// A smaller entry of the tableau is no pivot.
const LEAST_PIVOT: f64 = 1e-9;

/// The multiplier that would first take the wrong sign.
struct Block {
    length: f64,
    member: Member,
    position: Option<usize>,
}

impl Solver<'_> {
    /// Whether a line's diagonal is more than rounding error.
    pub(super) fn is_curved(&self, line: &Line) -> bool {
        line.diagonal.abs() > 1e-11 * (1.0 + dot(&line.entries, &line.entries).min(1e6))
    }

    /// How fast a broken row's or bound's excess falls as its multiplier rises. It is 0 if the members leave no freedom.
    fn yielding(&self, line: &Line) -> f64 {
        let variables =
            || (0..self.members.len()).filter(|&it| matches!(self.members[it], Member::Variable(_)));
        let noise = 1e-13 * variables().map(|position| -self.tableau.diagonal(position)).fold(0.0, f64::max);
        let is_free = 2 * variables().count() > self.members.len() && -line.diagonal > noise;
        if is_free && self.is_curved(line) { -line.diagonal } else { 0.0 }
    }

    /// `excess` is negative for a variable below its lower bound.
    pub(super) fn drive(&mut self, mut broken: Member, mut excess: f64) -> Result<(), End> {
        for _ in 0..100 + 4 * self.x.len() {
            let (line, sign) = match broken {
                Member::Row(..) => (self.outsider(&broken), 1.0),
                Member::Variable(j) => {
                    let position =
                        self.members.iter().position(|it| matches!(*it, Member::Variable(own) if own == j));
                    (self.tableau.member(position.ok_or(End::Lost)?), -excess.signum())
                }
            };
            let (rate, changes) =
                (self.yielding(&line), Vec::from_iter(line.entries.iter().map(|entry| -sign * entry)));
            let change = self.reduced_change(&changes, line.position.is_none().then_some((&broken, 1.0)));
            let full = if rate > 0.0 { excess.abs() / rate } else { f64::INFINITY };
            let block = self.first_block(&changes, &change).filter(|block| block.length < full);
            let length = block.as_ref().map_or(full, |block| block.length);
            if !length.is_finite() {
                let rays = self.members.iter().zip(changes).chain([(&broken, 1.0)]);
                return Err(if certificate::is_infeasible(self, rays) { End::Infeasible } else { End::Lost });
            }
            self.step(length, &changes, &change);
            self.estimate += length * (excess.abs() - 0.5 * rate * length);
            excess -= excess.signum() * rate * length;
            if let Member::Row(_, multiplier) = &mut broken {
                *multiplier += length;
            }
            let Some(Block { member, position, .. }) = block else {
                self.settle(&broken, sign);
                self.toggle(&[(&broken, &line)], 0.0);
                return Ok(());
            };
            let other = match position {
                Some(position) => self.tableau.member(position),
                None => self.outsider(&member),
            };
            if other.diagonal > 0.0 && self.is_curved(&other) {
                self.toggle(&[(&member, &other)], 0.0);
            } else {
                self.exchange((&broken, &line), (&member, &other), excess);
                self.settle(&broken, sign);
                return Ok(());
            }
        }
        Err(End::Lost)
    }

    /// Puts a variable that leaves exactly on its bound.
    fn settle(&mut self, broken: &Member, sign: f64) {
        if let Member::Variable(j) = *broken {
            self.x[j] = if sign > 0.0 { self.lower[j] } else { self.upper[j] };
        }
    }

    /// The blocker can move at no cost, and so removes the whole excess.
    fn exchange(
        &mut self,
        (broken, line): (&Member, &Line),
        (blocker, other): (&Member, &Line),
        excess: f64,
    ) {
        let coupling = match (line.position, other.position) {
            (Some(position), _) => other.entries[position],
            (None, Some(position)) => line.entries[position],
            (None, None) => {
                let through = self
                    .members
                    .iter()
                    .zip(&other.entries)
                    .map(|(member, entry)| self.entry(broken, member) * entry);
                self.entry(broken, blocker) - through.sum::<f64>()
            }
        };
        let length = if line.position.is_some() { excess / coupling } else { -excess / coupling };
        let changes = Vec::from_iter(other.entries.iter().map(|entry| -entry));
        let change = self.reduced_change(&changes, other.position.is_none().then_some((blocker, 1.0)));
        self.step(length, &changes, &change);
        if let Member::Variable(j) = *blocker {
            self.x[j] += length;
        }
        self.toggle(&[(broken, line), (blocker, other)], coupling);
    }

    /// Harris's ratio test: of the multipliers that reach zero at about the same step, the one that falls fastest.
    fn first_block(&self, changes: &[f64], reduced_change: &[f64]) -> Option<Block> {
        // Each has its value, the speed at which that falls, and its position or its variable.
        let mut falling = Vec::new();
        for (position, (member, change)) in self.members.iter().zip(changes).enumerate() {
            if let (Member::Row(_, multiplier), true) = (member, -change > LEAST_PIVOT) {
                falling.push((multiplier.max(0.0), -change, Ok(position)));
            }
        }
        for (j, change) in reduced_change.iter().enumerate().filter(|(_, change)| change.abs() > LEAST_PIVOT)
        {
            let side = if self.x[j] >= self.upper[j] { -1.0 } else { 1.0 };
            if side * change < 0.0 && !self.is_member[j] && self.lower[j] < self.upper[j] {
                falling.push(((side * self.reduced[j]).max(0.0), change.abs(), Err(j)));
            }
        }
        let reach =
            falling.iter().map(|(value, speed, _)| (value + FLAT) / speed).fold(f64::INFINITY, f64::min);
        let near = falling.into_iter().filter(|(value, speed, _)| *value <= reach * speed);
        let (value, speed, which) = near.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let member = which.map_or_else(Member::Variable, |position| self.members[position].clone());
        Some(Block { length: value / speed, member, position: which.ok() })
    }
}
