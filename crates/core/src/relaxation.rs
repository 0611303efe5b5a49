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

    /// Locations are off where the rules never let them be on. A relaxation keeps no other rule.
    pub fn from_rules(task: &Task) -> Self {
        let (book, locations) = (task.rule_book(), task.locations());
        let barred = |i: usize| (!book.can_be_on(i / locations, i % locations)).then_some(false);
        Self { locations, fixed: (0..task.size()).map(barred).collect() }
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

    /// One interval's fixings, by location.
    pub fn row(&self, interval: usize) -> &[Option<bool>] {
        &self.fixed[interval * self.locations..][..self.locations]
    }

    /// The first interval in which no choice of the open activities meets the budget.
    pub fn overconstrained_interval(&self, task: &Task) -> Option<usize> {
        self.fixed.chunks(self.locations).position(|row| {
            let count = |value| row.iter().filter(|&&fixed| fixed == value).count();
            count(Some(true)) > task.budget.most()
                || self.locations - count(Some(false)) < task.budget.least()
        })
    }
}

/// A solution of the problem with `0 ≤ w ≤ 1`, without the cost of switching.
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

/// What the search asks of a relaxer. Each solve also returns its work, in multiplications or their equivalent.
pub trait NodeRelaxer: Relaxer {
    /// From the solution of a relaxation with one fixing less. It stops as soon as the bound reaches `cutoff`.
    fn solve_up_to(
        &self,
        cutoff: f64,
        fixings: &Fixings,
        start: &[f64],
        monitor: &Monitor,
    ) -> (Relaxation, u64);

    /// From any start. It stops after about the given work.
    fn solve_within(
        &self,
        work: u64,
        fixings: &Fixings,
        start: &[f64],
        monitor: &Monitor,
    ) -> (Relaxation, u64);
}
