use mipdeco_core::{Budget, LocationState, RuleBook, Rules, Task};

/// The budget and the rules on a grid of intervals, even or not.
pub struct Constraints {
    pub boundaries: Vec<f64>,
    pub budget: Budget,
    pub book: RuleBook,
    next_outages: Vec<u32>,
}

impl Constraints {
    pub fn new(boundaries: &[f64], locations: usize, budget: Budget, rules: &Rules) -> Self {
        let book = RuleBook::new(rules, boundaries, locations);
        let intervals = book.intervals();
        let mut next_outages = vec![intervals as u32; (intervals + 1) * locations];
        for index in (0..intervals * locations).rev() {
            let (interval, location) = (index / locations, index % locations);
            let is_available = book.can_be_on(interval, location);
            next_outages[index] =
                if is_available { next_outages[index + locations] } else { interval as u32 };
        }
        Self { boundaries: boundaries.to_vec(), budget, book, next_outages }
    }

    pub fn of(task: &Task) -> Self {
        Self::new(&task.time.boundaries(), task.locations(), task.budget, &task.rules)
    }

    pub fn intervals(&self) -> usize {
        self.boundaries.len() - 1
    }

    pub fn locations(&self) -> usize {
        self.book.locations()
    }

    pub fn length(&self, interval: usize) -> f64 {
        self.boundaries[interval + 1] - self.boundaries[interval]
    }

    /// The first interval from `interval` on in which a location cannot be on, or else the horizon's end.
    pub fn next_outage(&self, interval: usize, location: usize) -> usize {
        self.next_outages[interval * self.locations() + location] as usize
    }

    /// The interval before which a run that starts in `interval` ends at the latest.
    pub fn run_end(&self, interval: usize, location: usize) -> usize {
        self.next_outage(interval, location).min(self.book.off_by(interval, location).unwrap_or(usize::MAX))
    }

    /// A location's state after `interval`. `None` if that breaks a rule, or starts a run that cannot end lawfully.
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
        if on {
            let end = self.next_outage(interval, location).min(next.off_by as usize);
            is_allowed &=
                end == self.intervals() || (next.held_until as usize <= end && next.switches_left > 0);
        }
        is_allowed.then_some(next)
    }

    /// Whether a location takes part in a forbidden move.
    pub fn is_coupled(&self, location: usize) -> bool {
        self.book.rules().forbidden_moves.as_flattened().contains(&location)
    }
}
