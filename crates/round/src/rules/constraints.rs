//! All that a schedule must obey, with tables that show a dead end before it is reached.

use mipdeco_core::{Budget, LocationState, Quotas, RuleBook, Rules, Task};

/// The budget, the rules and the quotas on a grid of intervals, even or not.
pub struct Constraints {
    /// Each interval's start, and the last one's end.
    pub boundaries: Vec<f64>,
    /// How many locations are on in an interval.
    pub budget: Budget,
    /// The switching rules.
    pub book: RuleBook,
    quotas: Quotas,
    next_outages: Vec<u32>,
    next_duties: Vec<u32>,
}

impl Constraints {
    /// Without quotas.
    pub fn new(boundaries: &[f64], locations: usize, budget: Budget, rules: &Rules) -> Self {
        Self::with_quotas(boundaries, locations, budget, rules, Quotas::default())
    }

    /// Those of a task.
    pub fn of(task: &Task) -> Self {
        Self::with_quotas(
            &task.time.boundaries(),
            task.locations(),
            task.budget,
            &task.rules,
            Quotas::of(task),
        )
    }

    /// The same grid and budget under other rules and quotas.
    pub fn under(&self, rules: &Rules, quotas: &Quotas) -> Self {
        Self::with_quotas(&self.boundaries, self.locations(), self.budget, rules, quotas.clone())
    }

    fn with_quotas(
        boundaries: &[f64],
        locations: usize,
        budget: Budget,
        rules: &Rules,
        quotas: Quotas,
    ) -> Self {
        let book = RuleBook::new(rules, boundaries, locations);
        let next_outages = next_intervals(&book, |interval, location| !book.can_be_on(interval, location));
        let next_duties =
            next_intervals(&book, |interval, location| quotas.required(interval).contains(&location));
        Self { boundaries: boundaries.to_vec(), budget, book, quotas, next_outages, next_duties }
    }

    /// The number of intervals.
    pub fn intervals(&self) -> usize {
        self.boundaries.len() - 1
    }

    /// The number of locations.
    pub fn locations(&self) -> usize {
        self.book.locations()
    }

    /// What groups, supplies and required spans ask of each row.
    pub fn quotas(&self) -> &Quotas {
        &self.quotas
    }

    /// An interval's length in units of time.
    pub fn length(&self, interval: usize) -> f64 {
        self.boundaries[interval + 1] - self.boundaries[interval]
    }

    /// The first interval from `interval` on in which a location cannot be on, or else the horizon's end.
    pub fn next_outage(&self, interval: usize, location: usize) -> usize {
        self.next_outages[interval * self.locations() + location] as usize
    }

    /// The first interval from `interval` on in which a location is required, or else the horizon's end.
    pub fn next_duty(&self, interval: usize, location: usize) -> usize {
        self.next_duties[interval * self.locations() + location] as usize
    }

    /// The interval before which a run that starts in `interval` ends at the latest.
    pub fn run_end(&self, interval: usize, location: usize) -> usize {
        self.next_outage(interval, location).min(self.book.off_by(interval, location).unwrap_or(usize::MAX))
    }

    /// A location's state after `interval`. `None` if that breaks a rule, or if the run or rest cannot end lawfully.
    #[inline]
    pub fn step(
        &self,
        interval: usize,
        location: usize,
        state: LocationState,
        on: bool,
    ) -> Option<LocationState> {
        let mut is_allowed = true;
        let next = self.book.step(interval, location, state, on, |_| is_allowed = false);
        let end = if on {
            self.next_outage(interval, location).min(next.off_by as usize)
        } else {
            self.next_duty(interval, location)
        };
        let can_end = end > interval && next.held_until as usize <= end && next.switches_left > 0;
        (is_allowed && (end == self.intervals() || can_end)).then_some(next)
    }

    /// False if no row that agrees with what is `decided` for each location meets the quotas within the budget.
    /// Without quotas it is always true.
    #[inline]
    pub fn may_meet_quotas(&self, interval: usize, decided: impl Fn(usize) -> Option<bool>) -> bool {
        self.quotas.is_empty()
            || self.quotas.active_range(interval, decided).is_some_and(|range| {
                *range.start() <= self.budget.most() && *range.end() >= self.budget.least()
            })
    }

    /// Whether a location takes part in a forbidden move.
    pub fn is_coupled(&self, location: usize) -> bool {
        self.book.rules().forbidden_moves.as_flattened().contains(&location)
    }
}

/// For each boundary and location, the first interval from there on that `is_marked`, or else the horizon's end.
fn next_intervals(book: &RuleBook, is_marked: impl Fn(usize, usize) -> bool) -> Vec<u32> {
    let intervals = book.intervals();
    let locations = book.locations();
    let mut next = vec![intervals as u32; (intervals + 1) * locations];
    for index in (0..intervals * locations).rev() {
        let interval = index / locations;
        let location = index % locations;
        next[index] = if is_marked(interval, location) { interval as u32 } else { next[index + locations] };
    }
    next
}
