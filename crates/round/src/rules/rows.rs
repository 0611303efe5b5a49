//! The lawful choices of one interval, made one at a time, as there may be far too many to list.

use mipdeco_core::{Budget, LocationState};

use super::Constraints;

/// A location's entry in an order of preference.
#[derive(Clone, Copy, Debug)]
pub struct Pick {
    pub location: usize,
    /// The location is wanted while fewer than this many are on.
    pub appetite: usize,
    /// Whether it is interchangeable with the pick before it, so that only one of the two orders needs trying.
    pub is_twin: bool,
}

/// Steps through an interval's rows, the most preferred first.
#[derive(Clone, Default)]
pub struct Rows {
    /// Each location's next state if it is off and if it is on, where that is allowed.
    pub options: Vec<[Option<LocationState>; 2]>,
    row: Vec<bool>,
    /// The locations with both options, of which the first `placed` are decided.
    open: Vec<Pick>,
    placed: usize,
    active: usize,
    is_fresh: bool,
}

impl Rows {
    /// Finds the options that the rules leave. The caller may remove more before it calls [`Self::order`].
    pub fn prepare(&mut self, constraints: &Constraints, interval: usize, states: &[LocationState]) {
        let both =
            |(location, &state)| [false, true].map(|on| constraints.step(interval, location, state, on));
        self.options.clear();
        self.options.extend(states.iter().enumerate().map(both));
        for &[from, to] in &constraints.book.rules().forbidden_moves {
            if states[from].on {
                self.options[to][1] = None;
            }
        }
    }

    /// Starts over, with a preference that lists at least the locations that have both options.
    pub fn order(&mut self, preference: &[Pick], budget: Budget) {
        self.row.clear();
        self.row.extend(self.options.iter().map(|[off, _]| off.is_none()));
        self.open.clear();
        self.open
            .extend(preference.iter().filter(|pick| self.options[pick.location].iter().all(Option::is_some)));
        (self.placed, self.active) = (0, self.row.iter().filter(|&&on| on).count());
        self.is_fresh = !self.options.contains(&[None, None])
            && self.active <= budget.most()
            && self.active + self.open.len() >= budget.least();
    }

    /// Moves to the next row, if there is one.
    pub fn advance(&mut self, budget: Budget) -> bool {
        let mut is_descending = std::mem::take(&mut self.is_fresh);
        loop {
            if is_descending {
                let Some(pick) = self.open.get(self.placed) else { return true };
                let wanted = self.active < pick.appetite;
                is_descending = self.place(wanted, budget) || self.place(!wanted, budget);
            } else {
                let Some(last) = self.placed.checked_sub(1) else { return false };
                let was_on = std::mem::take(&mut self.row[self.open[last].location]);
                (self.placed, self.active) = (last, self.active - usize::from(was_on));
                let was_wanted = was_on == (self.active < self.open[last].appetite);
                is_descending = was_wanted && self.place(!was_on, budget);
            }
        }
    }

    fn place(&mut self, on: bool, budget: Budget) -> bool {
        let (pick, active) = (self.open[self.placed], self.active + usize::from(on));
        let later = self.open.len() - self.placed - 1;
        let passes_twin = on && pick.is_twin && !self.row[self.open[self.placed - 1].location];
        let fits = active <= budget.most() && active + later >= budget.least() && !passes_twin;
        if fits {
            self.row[pick.location] = on;
            (self.placed, self.active) = (self.placed + 1, active);
        }
        fits
    }

    pub fn row(&self) -> &[bool] {
        &self.row
    }

    /// The states after the current row.
    pub fn states(&self) -> impl Iterator<Item = LocationState> {
        self.options.iter().zip(&self.row).filter_map(|(options, &on)| options[usize::from(on)])
    }
}
