//! The two ways to a state in which all multipliers have the right sign.

use std::sync::Arc;

use mipdeco_core::Monitor;

use super::{Basis, Member, Solver};
use crate::model::{Fixed, Model};
use crate::tableau::Tableau;

/// A slope below this counts as zero.
pub(super) const FLAT: f64 = 1e-11;

impl<'a> Solver<'a> {
    fn within(model: &'a Model<'a>, fixed: &Fixed) -> Self {
        let (mut lower, mut upper, count) = (model.lower.clone(), model.upper.clone(), model.variables());
        for (slot, on) in fixed.iter().enumerate().filter_map(|(slot, on)| Some((slot, (*on)?))) {
            (lower[model.activities[slot]], upper[model.activities[slot]]) = (f64::from(on), f64::from(on));
        }
        Self {
            model,
            x: lower.iter().zip(&upper).map(|(&lower, &upper)| 0.0_f64.clamp(lower, upper)).collect(),
            lower,
            upper,
            reduced: Vec::new(),
            members: Vec::new(),
            is_member: vec![false; count],
            branches: Vec::new(),
            tableau: Tableau::default(),
            estimate: 0.0,
            pivots: 0,
            work: 0,
        }
    }

    /// From a solution under fixings that differ only in its members. `None` if that is singular.
    pub fn warm(model: &'a Model<'a>, fixed: &Fixed, basis: &Basis) -> Option<Self> {
        let mut solver = Self::within(model, fixed);
        for (j, &at_upper) in basis.at_upper.iter().enumerate() {
            solver.x[j] = if at_upper { solver.upper[j] } else { solver.lower[j] };
        }
        basis
            .variables
            .iter()
            .for_each(|&j| (solver.is_member[j as usize], solver.x[j as usize]) = (true, 0.0));
        solver.members.extend(basis.variables.iter().map(|&j| Member::Variable(j as usize)));
        solver.members.extend(basis.rows.iter().map(|row| Member::Row(Arc::clone(row), 0.0)));
        (solver.factorize() && solver.refresh()).then_some(solver)
    }

    /// From the least value within the bounds alone, which a primal active-set method finds.
    pub fn cold(model: &'a Model<'a>, fixed: &Fixed, monitor: &Monitor) -> Self {
        let mut solver = Self::within(model, fixed);
        // An intensity that is off needs no row to hold it at 0.
        for slot in (0..fixed.len()).filter(|&slot| fixed[slot] == Some(false)) {
            (solver.lower[slot], solver.upper[slot]) = (0.0, 0.0);
        }
        solver.measure();
        for _ in (0..20 * solver.x.len()).take_while(|_| monitor.stop().is_none()) {
            let Self { x, lower, upper, reduced, is_member, .. } = &solver;
            let gain = |j: usize| match (x[j] > lower[j], x[j] < upper[j]) {
                _ if is_member[j] => 0.0,
                (true, true) => reduced[j].abs() + 2.0 * FLAT,
                (true, false) => reduced[j],
                (false, true) => -reduced[j],
                (false, false) => 0.0,
            };
            let steepest = (0..x.len()).map(|j| (gain(j), j)).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, variable)) = steepest.filter(|it| it.0 > FLAT) else { break };
            solver.descend(variable);
        }
        solver.measure();
        solver
    }

    /// Moves a variable downhill, until it is a member or at a bound.
    fn descend(&mut self, variable: usize) {
        let (moving, sign) =
            (Member::Variable(variable), if self.reduced[variable] > 0.0 { -1.0 } else { 1.0 });
        loop {
            let line = self.outsider(&moving);
            let changes = Vec::from_iter(line.entries.iter().map(|entry| -sign * entry));
            let end = |j: usize, change: f64| if change > 0.0 { self.upper[j] } else { self.lower[j] };
            let mut block = (
                ((end(variable, sign) - self.x[variable]) * sign).max(0.0),
                None,
                variable,
                end(variable, sign),
            );
            for (position, (member, &change)) in self.members.iter().zip(&changes).enumerate() {
                if let Member::Variable(j) = *member
                    && change.abs() > 1e-13
                    && (end(j, change) - self.x[j]) / change < block.0
                {
                    block =
                        (((end(j, change) - self.x[j]) / change).max(0.0), Some(position), j, end(j, change));
                }
            }
            let (room, position, blocker, bound) = block;
            let full =
                self.is_curved(&line).then(|| (-sign * self.reduced[variable]).max(0.0) / line.diagonal);
            let (length, change) = (
                full.map_or(room, |full| full.min(room)),
                self.reduced_change(&changes, Some((&moving, sign))),
            );
            self.step(length, &changes, &change);
            self.x[variable] += sign * length;
            if full == Some(length) {
                return self.toggle(&[(&moving, &line)], 0.0);
            }
            self.x[blocker] = bound;
            let Some(position) = position else { return };
            self.toggle(&[(&Member::Variable(blocker), &self.tableau.member(position))], 0.0);
        }
    }
}
