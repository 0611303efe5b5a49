use crate::{Controls, Monitor, Result, Schedule, Task};

/// The activities `w` that are already decided, one entry an interval and location.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fixings {
    locations: usize,
    fixed: Vec<Option<bool>>,
}

impl Fixings {
    /// The root of a search, where every `w` is free.
    pub fn none(task: &Task) -> Self {
        Self { locations: task.locations(), fixed: vec![None; task.size()] }
    }

    /// Locations are off where the rules never let them be on, and otherwise on where they are required.
    pub fn from_rules(task: &Task) -> Self {
        let book = task.rule_book();
        let locations = task.locations();
        let decided = |slot: usize| match (slot / locations, slot % locations) {
            (interval, location) if !book.can_be_on(interval, location) => Some(false),
            (interval, location) => task.is_required(interval, location).then_some(true),
        };
        Self { locations, fixed: (0..task.size()).map(decided).collect() }
    }

    /// Fixes every `w`, so that only the intensities are left.
    pub fn from_schedule(schedule: &Schedule) -> Self {
        Self { locations: schedule.locations(), fixed: schedule.flags().iter().copied().map(Some).collect() }
    }

    /// The value that `w` is fixed to, or `None` if it is free.
    pub fn get(&self, interval: usize, location: usize) -> Option<bool> {
        self.fixed[interval * self.locations + location]
    }

    /// Fixes one `w`, or frees it with `None`.
    pub fn set(&mut self, interval: usize, location: usize, fixed: Option<bool>) {
        self.fixed[interval * self.locations + location] = fixed;
    }

    /// One entry an interval and location.
    pub fn slots(&self) -> &[Option<bool>] {
        &self.fixed
    }

    /// By its index over all intervals and locations.
    pub fn set_slot(&mut self, slot: usize, fixed: Option<bool>) {
        self.fixed[slot] = fixed;
    }

    /// Whether a schedule agrees with all that is decided.
    pub fn admits(&self, schedule: &Schedule) -> bool {
        self.fixed.iter().zip(schedule.flags()).all(|(fixed, &on)| *fixed != Some(!on))
    }

    /// One interval's fixings, by location.
    pub fn row(&self, interval: usize) -> &[Option<bool>] {
        &self.fixed[interval * self.locations..][..self.locations]
    }

    /// The first interval in which no choice of the open activities meets the budget and the required spans.
    pub fn overconstrained_interval(&self, task: &Task) -> Option<usize> {
        self.fixed.chunks(self.locations).enumerate().position(|(interval, row)| {
            let count = |value| row.iter().filter(|&&fixed| fixed == value).count();
            let is_missing = |location| row[location] == Some(false) && task.is_required(interval, location);
            task.supply.required.iter().map(|span| span.location).any(is_missing)
                || count(Some(true)) > task.budget.most()
                || self.locations - count(Some(false)) < task.budget.least()
        })
    }
}

/// A solution of the problem with `0 ≤ w ≤ 1`. Switching costs nothing in it, unless rows keep the switching rules.
#[derive(Clone, Debug, PartialEq)]
pub struct Relaxation {
    /// Feasible even if the solver stopped early.
    pub controls: Controls,
    /// At `controls`, and so at least the relaxation's optimum.
    pub objective: f64,
    /// Valid for every schedule that agrees with the fixings, even if the solver stopped early.
    pub lower_bound: f64,
    /// `∂J/∂v`, which is also the multiplier of `min·w ≤ v ≤ max·w`.
    pub gradient: Vec<f64>,
    /// The multiplier of each interval's budget.
    pub budget_multipliers: Vec<f64>,
    /// The multiplier of `0 ≤ w ≤ 1`: positive where `w = 0` binds, negative where `w = 1` does.
    pub reduced_costs: Vec<f64>,
    /// Of the method that solved it.
    pub iterations: usize,
    /// Whether the method met its tolerance, and was not stopped early.
    pub converged: bool,
}

impl Relaxation {
    /// Controls that stand in for a relaxation, and prove nothing.
    pub fn without_bound(controls: Controls) -> Self {
        Self {
            controls,
            objective: f64::NAN,
            lower_bound: f64::NEG_INFINITY,
            gradient: Vec::new(),
            budget_multipliers: Vec::new(),
            reduced_costs: Vec::new(),
            iterations: 0,
            converged: false,
        }
    }
}

/// Solves relaxations of one problem. With all activities fixed, that gives a schedule's best intensities.
pub trait Relaxer: Sync {
    /// `start` is a guess at the intensities, feasible or not. The fixings must leave the budget attainable.
    /// When the monitor says stop, the result is the best so far.
    ///
    /// # Errors
    ///
    /// [`Error::Numerical`](crate::Error::Numerical) if the method breaks down.
    fn solve(&self, fixings: &Fixings, start: Option<&[f64]>, monitor: &Monitor) -> Result<Relaxation>;

    /// False if, by its size, the problem takes seconds a solve even with few intervals and locations.
    fn is_quick(&self) -> bool {
        true
    }
}
