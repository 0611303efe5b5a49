//! The decisions that make a node of a tree, and the solver's state in it.

use std::sync::Arc;

use mipdeco_core::{Fixings, Schedule};

use super::active_set::{ActiveSet, Basis};
use super::formulation::Formulation;
use super::row::{Exactness, Row, Source};
use crate::interior::Range;

/// A decision that parts a node's schedules in two.
#[derive(Clone)]
pub enum Branch {
    /// One activity is fixed.
    Activity {
        /// Over all intervals and locations.
        slot: usize,
        /// Its value.
        on: bool,
    },
    /// At least or at most so many of some slots are on.
    Count {
        /// Those that are counted.
        slots: std::iter::StepBy<std::ops::Range<usize>>,
        /// Whether `count` is the least, and not the most.
        is_least: bool,
        /// A whole number.
        count: f64,
    },
}

/// The schedules that agree with some decisions. It is small enough to be stored by the million.
#[derive(Clone)]
pub struct Subproblem {
    /// The activities that are decided.
    pub fixings: Fixings,
    /// The decisions on counts, and what follows from the fixings.
    pub(super) rows: Vec<Arc<Row>>,
    /// A solution from which the active-set method can go on.
    pub(super) basis: Option<Arc<Basis>>,
}

impl Subproblem {
    /// With nothing but these fixings.
    pub fn new(fixings: Fixings) -> Self {
        Self { fixings, rows: Vec::new(), basis: None }
    }
}

/// A subproblem that is being solved.
#[derive(Clone)]
pub struct Node<'a> {
    pub(super) formulation: &'a Formulation,
    pub(super) subproblem: Subproblem,
    /// Absent before the first solve, and once rounding errors have spoilt it.
    pub(super) set: Option<ActiveSet<'a>>,
    /// Whether the active-set method has failed here, even from a cold start.
    pub(super) needs_fallback: bool,
}

impl Node<'_> {
    /// The activities that are decided.
    pub fn fixings(&self) -> &Fixings {
        &self.subproblem.fixings
    }

    /// Whether a schedule agrees with all decisions.
    pub fn contains(&self, schedule: &Schedule) -> bool {
        let activities = &self.formulation.decisions.activities;
        let mut x = vec![f64::NAN; self.formulation.variables()];
        activities.iter().zip(schedule.flags()).for_each(|(&variable, &on)| x[variable] = on.into());
        // The rows on intensities follow from the fixings, and their excess here is no number.
        let breaks = |row: &Arc<Row>| row.excess(&x) > row.tolerance;
        self.fixings().admits(schedule) && !self.subproblem.rows.iter().any(breaks)
    }

    /// Makes this the child that a branch leads to.
    pub fn impose(&mut self, branch: &Branch) {
        self.needs_fallback = false;
        self.subproblem.basis = None;
        if !self.can_go_on(branch) {
            self.set = None;
        }
        if let (Some(set), &Branch::Activity { slot, on }) = (&mut self.set, branch) {
            set.bounds[self.formulation.decisions.activities[slot]] = Range::only(on.into());
        }
        record(self.formulation, &mut self.subproblem, branch);
    }

    /// The child that a branch leads to, for later.
    pub fn child(&mut self, branch: &Branch) -> Subproblem {
        let mut child = self.stored();
        if !self.can_go_on(branch) {
            child.basis = None;
        }
        record(self.formulation, &mut child, branch);
        child
    }

    /// This node, for later.
    pub fn stored(&mut self) -> Subproblem {
        if self.subproblem.basis.is_none() {
            self.subproblem.basis = self.set.as_ref().map(|set| Arc::new(set.basis()));
        }
        self.subproblem.clone()
    }

    fn can_go_on(&self, branch: &Branch) -> bool {
        let activities = &self.formulation.decisions.activities;
        self.set.as_ref().is_some_and(|set| match *branch {
            Branch::Activity { slot, on } => set.can_fix(activities[slot], on.into()),
            Branch::Count { .. } => true,
        })
    }
}

fn record(formulation: &Formulation, subproblem: &mut Subproblem, branch: &Branch) {
    match branch {
        Branch::Activity { slot, on } => subproblem.fixings.set_slot(*slot, Some(*on)),
        Branch::Count { slots, is_least, count } => {
            let sign = if *is_least { -1.0 } else { 1.0 };
            let terms = slots.clone().map(|slot| (formulation.decisions.activities[slot], sign)).collect();
            subproblem.rows.push(Row::new(
                Source::Node,
                Vec::new(),
                terms,
                sign * count,
                Exactness::default(),
            ));
        }
    }
}
