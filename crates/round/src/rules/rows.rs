//! The lawful choices of one interval, made one at a time, as there may be far too many to list.
//!
//! It is a depth-first search over the locations, which leaves a branch as soon as the budget or the quotas rule it out.

use mipdeco_core::LocationState;

use super::Constraints;

/// Overlapping groups can hide a row behind any number of dead ends. The search pauses after this many, so that its
/// caller can look at the clock.
pub const DEAD_ENDS_A_PAUSE: usize = 256;

/// A location's entry in an order of preference.
#[derive(Clone, Copy, Debug)]
pub struct Pick {
    /// The location.
    pub location: usize,
    /// The location is wanted while fewer than this many are on, or while a group of its own has too few.
    pub appetite: usize,
    /// Whether it is interchangeable with the pick before it, so that only one of the two orders needs trying.
    pub is_twin: bool,
}

/// A location's next state if it is off and if it is on, where that is allowed.
pub type Options = [Option<LocationState>; 2];

/// How the search for the next row ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Next {
    /// [`Rows::row`] holds it.
    Row,
    /// There is none.
    Exhausted,
    /// Not known yet: the next call goes on. This needs quotas.
    Paused,
}

/// Steps through an interval's rows, the most preferred first.
#[derive(Clone, Default)]
pub struct Rows {
    /// One entry a location.
    pub options: Vec<Options>,
    interval: usize,
    row: Vec<bool>,
    /// The locations with both options, of which the first `placed` are decided.
    open: Vec<Pick>,
    placed: usize,
    /// For each location, how many must be placed for it to be decided.
    decided_from: Vec<usize>,
    active: usize,
    is_fresh: bool,
}

impl Rows {
    /// Finds the options that the rules leave. The caller may remove more before it calls [`Self::order`].
    pub fn prepare(&mut self, constraints: &Constraints, interval: usize, states: &[LocationState]) {
        let both =
            |(location, &state)| [false, true].map(|on| constraints.step(interval, location, state, on));
        self.interval = interval;
        self.options.clear();
        self.options.extend(states.iter().enumerate().map(both));
        for &[from, to] in &constraints.book.rules().forbidden_moves {
            if states[from].on {
                self.options[to][1] = None;
            }
        }
    }

    /// Starts over, with a preference that lists at least the locations that have both options.
    pub fn order(&mut self, preference: &[Pick], constraints: &Constraints) {
        self.row.clear();
        self.row.extend(self.options.iter().map(|[off, _]| off.is_none()));
        self.open.clear();
        self.open
            .extend(preference.iter().filter(|pick| self.options[pick.location].iter().all(Option::is_some)));
        if !constraints.quotas().is_empty() {
            self.decided_from.clear();
            self.decided_from.resize(self.row.len(), 0);
            for (rank, pick) in self.open.iter().enumerate() {
                self.decided_from[pick.location] = rank + 1;
            }
        }
        self.placed = 0;
        self.active = self.row.iter().filter(|&&on| on).count();
        self.is_fresh = !self.options.contains(&[None, None])
            && self.active <= constraints.budget.most()
            && self.active + self.open.len() >= constraints.budget.least()
            && self.may_meet_quotas(constraints);
    }

    /// Moves to the next row.
    pub fn advance(&mut self, constraints: &Constraints) -> Next {
        let mut is_descending = std::mem::take(&mut self.is_fresh);
        let mut dead_ends = 0;
        loop {
            if is_descending {
                if self.placed == self.open.len() {
                    return Next::Row;
                }
                let wanted = self.is_wanted(constraints);
                is_descending = self.place(wanted, constraints) || self.place(!wanted, constraints);
                dead_ends += usize::from(!is_descending);
                if dead_ends == DEAD_ENDS_A_PAUSE && !constraints.quotas().is_empty() {
                    return Next::Paused;
                }
            } else if self.placed == 0 {
                return Next::Exhausted;
            } else {
                let was_on = self.take_back();
                is_descending = was_on == self.is_wanted(constraints) && self.place(!was_on, constraints);
            }
        }
    }

    /// Whether the next open location is tried on before it is tried off.
    fn is_wanted(&self, constraints: &Constraints) -> bool {
        let pick = self.open[self.placed];
        self.active < pick.appetite || constraints.quotas().is_short_of(pick.location, &self.row)
    }

    /// Decides the next open location, unless that is known to lead to no row.
    fn place(&mut self, on: bool, constraints: &Constraints) -> bool {
        let pick = self.open[self.placed];
        let active = self.active + usize::from(on);
        let later = self.open.len() - self.placed - 1;
        let passes_twin = on && pick.is_twin && !self.row[self.open[self.placed - 1].location];
        if active > constraints.budget.most() || active + later < constraints.budget.least() || passes_twin {
            return false;
        }
        self.row[pick.location] = on;
        self.placed += 1;
        self.active = active;
        let fits = self.may_meet_quotas(constraints);
        if !fits {
            self.take_back();
        }
        fits
    }

    /// Undoes the last decision, and returns it.
    fn take_back(&mut self) -> bool {
        self.placed -= 1;
        let was_on = std::mem::take(&mut self.row[self.open[self.placed].location]);
        self.active -= usize::from(was_on);
        was_on
    }

    fn may_meet_quotas(&self, constraints: &Constraints) -> bool {
        let decided =
            |location: usize| (self.decided_from[location] <= self.placed).then(|| self.row[location]);
        constraints.may_meet_quotas(self.interval, decided)
    }

    /// The current row.
    pub fn row(&self) -> &[bool] {
        &self.row
    }

    /// The states after the current row.
    pub fn states(&self) -> impl Iterator<Item = LocationState> {
        self.options.iter().zip(&self.row).filter_map(|(options, &on)| options[usize::from(on)])
    }
}
