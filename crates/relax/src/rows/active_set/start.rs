//! The two ways to a state in which all multipliers have the right sign.

use std::sync::Arc;

use mipdeco_core::{Fixings, Monitor, Task};

use super::tableau::Tableau;
use super::{ActiveSet, Unknown};
use crate::interior::Range;
use crate::rows::formulation::Formulation;
use crate::rows::row::Row;

/// A slope below this counts as zero.
pub(super) const FLAT: f64 = 1e-11;

/// What it takes to go on from a solution.
pub struct Basis {
    first_fixings: Arc<Fixings>,
    variables: Box<[u32]>,
    rows: Box<[Arc<Row>]>,
    at_upper: Box<[bool]>,
}

/// The first bound that a move runs into.
struct Block {
    length: f64,
    variable: usize,
    bound: f64,
    /// In the working set. Absent for the moving variable itself.
    position: Option<usize>,
}

impl<'a> ActiveSet<'a> {
    fn within(formulation: &'a Formulation, task: &Task, first_fixings: Arc<Fixings>) -> Self {
        let mut bounds = formulation.bounds.clone();
        formulation.decisions.narrow(task, &first_fixings, &mut bounds);
        Self {
            formulation,
            x: bounds.iter().map(|bounds| bounds.nearest(0.0)).collect(),
            is_working: vec![false; bounds.len()],
            bounds,
            first_fixings,
            reduced_costs: Vec::new(),
            working_set: Vec::new(),
            tableau: Tableau::default(),
            estimate: 0.0,
            pivots: 0,
            work: 0,
        }
    }

    pub fn basis(&self) -> Basis {
        Basis {
            first_fixings: Arc::clone(&self.first_fixings),
            variables: (0..self.x.len()).filter(|&j| self.is_working[j]).map(|j| j as u32).collect(),
            rows: self.multipliers().map(|(row, _)| Arc::clone(row)).collect(),
            at_upper: self.x.iter().zip(&self.bounds).map(|(x, bounds)| *x >= bounds.upper).collect(),
        }
    }

    /// From a solution under fewer fixings, if it could have been given these. `None` if its system is singular.
    pub fn warm(formulation: &'a Formulation, task: &Task, fixings: &Fixings, basis: &Basis) -> Option<Self> {
        let mut set = Self::within(formulation, task, Arc::clone(&basis.first_fixings));
        for (fixed, &variable) in fixings.slots().iter().zip(&formulation.decisions.activities) {
            if let Some(on) = *fixed {
                set.bounds[variable] = Range::only(on.into());
            }
        }
        for ((x, bounds), &at_upper) in set.x.iter_mut().zip(&set.bounds).zip(&basis.at_upper) {
            *x = if at_upper { bounds.upper } else { bounds.lower };
        }
        for variable in basis.variables.iter().map(|&variable| variable as usize) {
            set.is_working[variable] = true;
            set.x[variable] = 0.0;
            set.working_set.push(Unknown::Variable(variable));
        }
        set.working_set.extend(basis.rows.iter().map(|row| Unknown::Multiplier(Arc::clone(row), 0.0)));
        (set.factorize() && set.refresh()).then_some(set)
    }

    /// From the least value within the bounds alone, which a primal active-set method finds.
    pub fn cold(formulation: &'a Formulation, task: &Task, fixings: &Fixings, monitor: &Monitor) -> Self {
        let mut set = Self::within(formulation, task, Arc::new(fixings.clone()));
        set.measure();
        for _ in (0..20 * set.x.len()).take_while(|_| monitor.stop().is_none()) {
            let gains = (0..set.x.len()).map(|variable| (variable, set.gain(variable)));
            let steepest = gains.max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((variable, _)) = steepest.filter(|(_, gain)| *gain > FLAT) else { break };
            set.work += 10 * set.x.len() as u64;
            set.descend(variable);
        }
        set.measure();
        set
    }

    /// How fast the objective falls if a variable outside the working set moves. One between its bounds must.
    fn gain(&self, variable: usize) -> f64 {
        let slope = self.reduced_costs[variable];
        let Range { lower, upper } = self.bounds[variable];
        match (self.x[variable] > lower, self.x[variable] < upper) {
            _ if self.is_working[variable] => 0.0,
            (true, true) => slope.abs() + 2.0 * FLAT,
            (true, false) => slope,
            (false, true) => -slope,
            (false, false) => 0.0,
        }
    }

    /// Moves a variable downhill, until it is in the working set or at a bound.
    fn descend(&mut self, variable: usize) {
        let moving = Unknown::Variable(variable);
        let sign = if self.reduced_costs[variable] > 0.0 { -1.0 } else { 1.0 };
        // Each pass but the last makes the working set smaller.
        loop {
            let line = self.outside_line(&moving);
            let changes = Vec::from_iter(line.entries.iter().map(|entry| -sign * entry));
            let block = self.first_bound(variable, sign, &changes);
            let slope = (-sign * self.reduced_costs[variable]).max(0.0);
            let is_curved = line.diagonal > 0.0 && self.is_curved(&line);
            let to_minimum = if is_curved { slope / line.diagonal } else { f64::INFINITY };
            let length = to_minimum.min(block.length);
            let reduced_change = self.reduced_change(&changes, Some((&moving, sign)));
            self.step(length, &changes, &reduced_change);
            self.x[variable] += sign * length;
            if to_minimum <= block.length {
                return self.pivot(&[(&moving, &line)], 0.0);
            }
            self.x[block.variable] = block.bound;
            let Some(position) = block.position else { return };
            let leaving = self.inside_line(position);
            self.pivot(&[(&Unknown::Variable(block.variable), &leaving)], 0.0);
        }
    }

    fn first_bound(&self, moving: usize, sign: f64, changes: &[f64]) -> Block {
        let block = |variable: usize, change: f64, position| {
            let bound = if change > 0.0 { self.bounds[variable].upper } else { self.bounds[variable].lower };
            Block { length: ((bound - self.x[variable]) / change).max(0.0), variable, bound, position }
        };
        let mut first = block(moving, sign, None);
        for (position, (unknown, &change)) in self.working_set.iter().zip(changes).enumerate() {
            if let Unknown::Variable(variable) = *unknown
                && change.abs() > 1e-13
            {
                let own = block(variable, change, Some(position));
                if own.length < first.length {
                    first = own;
                }
            }
        }
        first
    }
}
