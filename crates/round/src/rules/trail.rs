//! A schedule that grows by a scheme's preferences and stays lawful.
//!
//! Each interval gets the most preferred row that the rules and quotas allow. At a dead end the trail backs up, ever further,
//! to where it can be completed, and follows that completion past the dead end.

use mipdeco_core::{LocationState, Monitor, Schedule};

use super::completion::{Completer, Completion};
use super::{Constraints, Next, Pick, Rows};

/// Rows to try in an interval before it counts as a dead end.
const MOST_ROWS: usize = 256;
/// Location states to visit for one way out of a dead end.
const ALLOWANCE: usize = 20_000;
/// The work for all dead ends together: this many allowances and passes over the horizon.
const MOST_ESCAPES: usize = 100;

/// Where the locations stand between two intervals.
struct Boundary {
    states: Vec<LocationState>,
    on_times: Vec<f64>,
}

/// The intervals that are decided so far.
pub struct Trail<'a> {
    completer: Completer<'a>,
    monitor: &'a Monitor,
    /// Before the first interval, and after each decided one.
    history: Vec<Boundary>,
    /// The rows of a lawful schedule that agrees with this one in the first `secured` intervals.
    fallback: Option<Vec<bool>>,
    secured: usize,
}

impl<'a> Trail<'a> {
    /// With a `witness`, which is any lawful schedule, the trail always reaches the end.
    pub fn new(constraints: &'a Constraints, witness: Option<&Schedule>, monitor: &'a Monitor) -> Self {
        Self {
            completer: Completer::new(constraints),
            monitor,
            history: vec![Boundary {
                states: constraints.book.start(),
                on_times: vec![0.0; constraints.locations()],
            }],
            fallback: witness.map(|schedule| schedule.flags().to_vec()),
            secured: 0,
        }
    }

    /// What the trail obeys.
    pub fn constraints(&self) -> &'a Constraints {
        self.completer.constraints
    }

    fn decided(&self) -> usize {
        self.history.len() - 1
    }

    /// In an interval that is decided.
    pub fn is_on(&self, interval: usize, location: usize) -> bool {
        self.history[interval + 1].states[location].on
    }

    /// Each location's state after the last decided interval.
    pub fn states(&self) -> &[LocationState] {
        &self.history[self.decided()].states
    }

    /// Each location's time on so far.
    pub fn on_times(&self) -> &[f64] {
        &self.history[self.decided()].on_times
    }

    /// Decides the next interval, which may change earlier ones. False if no lawful way on was found.
    #[must_use]
    pub fn extend(&mut self, preference: &[Pick]) -> bool {
        let constraints = self.constraints();
        let interval = self.decided();
        let mut rows = Rows::default();
        rows.prepare(constraints, interval, self.states());
        rows.order(preference, constraints);
        for _ in 0..MOST_ROWS {
            if rows.advance(constraints) != Next::Row {
                break;
            }
            let states = Vec::from_iter(rows.states());
            if !self.completer.capacity.falls_short(interval + 1, &states) {
                self.push(states);
                return true;
            }
        }
        self.escape()
    }

    fn push(&mut self, states: Vec<LocationState>) {
        let length = self.constraints().length(self.decided());
        let on_times =
            self.on_times().iter().zip(&states).map(|(time, state)| time + length * f64::from(state.on));
        let on_times = on_times.collect();
        self.history.push(Boundary { states, on_times });
    }

    fn escape(&mut self) -> bool {
        let constraints = self.constraints();
        let dead_end = self.decided();
        self.renew_fallback(dead_end);
        let Some(fallback) = self.fallback.take() else { return false };
        self.history.truncate(self.secured + 1);
        for interval in self.secured..=dead_end {
            let row = &fallback[interval * constraints.locations()..][..constraints.locations()];
            let mut states = self.states().to_vec();
            constraints.book.advance(interval, self.states(), row, &mut states);
            self.push(states);
        }
        self.fallback = Some(fallback);
        self.secured = dead_end + 1;
        true
    }

    /// Looks for a completion that keeps more of the trail than the fallback does.
    fn renew_fallback(&mut self, dead_end: usize) {
        let constraints = self.constraints();
        let most_work = MOST_ESCAPES * (ALLOWANCE + constraints.intervals() * constraints.locations());
        let mut retreat = 0;
        while self.secured + retreat < dead_end && self.completer.work < most_work {
            let start = dead_end - retreat;
            let completion =
                self.completer.complete(start, &self.history[start].states, ALLOWANCE, self.monitor);
            if let Completion::Found(rest) = completion {
                self.fallback = Some(self.flags(start).chain(rest).collect());
                self.secured = start;
                return;
            }
            retreat += 1 + retreat / 2;
        }
    }

    /// The rows of the first `intervals`.
    fn flags(&self, intervals: usize) -> impl Iterator<Item = bool> {
        self.history[1..=intervals].iter().flat_map(|boundary| &boundary.states).map(|state| state.on)
    }

    /// The decided intervals.
    pub fn into_schedule(self) -> Schedule {
        Schedule::from_flags(self.constraints().locations(), self.flags(self.decided()).collect())
    }
}
