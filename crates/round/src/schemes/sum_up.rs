//! Sum-up rounding, which decides one location after another.
//!
//! The thesis's form forgets the shares of intervals that are full, so its deviation grows with the horizon. It is
//! kept for the thesis's own case, a relaxation without rules or quotas. Everywhere else those shares stay owed.

use mipdeco_core::{Result, Schedule};

use super::{Criterion, round_forward};
use crate::feed::Feed;
use crate::rules::{Constraints, Trail};
use crate::shares::{Shares, ranked};

/// The rules reach forward in time, so the draft is made without them and then followed as closely as they allow.
/// `None` if that leads into a dead end from which no way out is known.
///
/// # Errors
///
/// Those of the relaxer, if the feed resolves.
pub fn sum_up(feed: &mut Feed, trail: Trail) -> Result<Option<Schedule>> {
    let constraints = trail.constraints();
    let forgets =
        feed.shares.is_relaxation && constraints.book.rules().is_empty() && constraints.quotas().is_empty();
    let mut draft = Draft::new(constraints);
    while let Some(location) = draft.most_used(&feed.shares) {
        draft.round_location(location, feed, forgets);
        if draft.open.contains(&true) {
            feed.renew(|k, l| (!draft.open[l] || draft.is_full(k)).then(|| draft.schedule.is_on(k, l)))?;
        }
    }
    if forgets {
        draft.fill_short_intervals();
        return Ok(Some(draft.schedule));
    }
    round_forward(Criterion::Draft(&draft.schedule), &mut Feed::constant(feed.shares.clone()), trail)
}

struct Draft<'a> {
    constraints: &'a Constraints,
    schedule: Schedule,
    /// The locations that are not yet rounded.
    open: Vec<bool>,
    /// How many locations are on in each interval.
    active: Vec<usize>,
}

impl<'a> Draft<'a> {
    fn new(constraints: &'a Constraints) -> Self {
        let intervals = constraints.intervals();
        let locations = constraints.locations();
        let schedule = Schedule::all_off(intervals, locations);
        Self { constraints, schedule, open: vec![true; locations], active: vec![0; intervals] }
    }

    fn is_full(&self, interval: usize) -> bool {
        self.active[interval] >= self.constraints.budget.most()
    }

    fn switch_on(&mut self, interval: usize, location: usize) {
        self.schedule.set(interval, location, true);
        self.active[interval] += 1;
    }

    fn most_used(&self, shares: &Shares) -> Option<usize> {
        let mut totals = vec![0.0; shares.locations];
        for (interval, usage) in shares.usage.chunks(shares.locations).enumerate() {
            let length = self.constraints.length(interval);
            totals.iter_mut().zip(usage).for_each(|(total, usage)| *total += length * usage);
        }
        let tie = shares.tie * totals.iter().sum::<f64>();
        ranked(&[&totals], tie).into_iter().find(|&location| self.open[location])
    }

    fn round_location(&mut self, location: usize, feed: &Feed, forgets: bool) {
        self.open[location] = false;
        let mut residual = 0.0;
        for interval in 0..self.constraints.intervals() {
            // Overlapping groups can leave neither way open. The draft then keeps to the budget, and the trail mends it.
            let breaks_quotas = !self.may_meet_quotas(interval, location, true)
                && self.may_meet_quotas(interval, location, false);
            let is_barred = self.is_full(interval)
                || !self.constraints.book.can_be_on(interval, location)
                || breaks_quotas;
            let length = self.constraints.length(interval);
            if !(is_barred && forgets) {
                residual += length * feed.shares.row(interval)[location];
            }
            if is_barred {
                continue;
            }
            // The next relaxation must be able to meet the budget, and the schedule the quotas.
            let is_needed = (feed.resolves() && !self.can_be_filled(interval))
                || !self.may_meet_quotas(interval, location, false);
            if is_needed || residual > length * (0.5 + feed.shares.tie) {
                self.switch_on(interval, location);
                residual -= length;
            }
        }
    }

    /// With `location` on or not, the rounded locations as they are, and the others open.
    fn may_meet_quotas(&self, interval: usize, location: usize, on: bool) -> bool {
        let decided = |other: usize| {
            if other == location {
                Some(on)
            } else if self.open[other] && self.constraints.book.can_be_on(interval, other) {
                None
            } else {
                Some(self.schedule.is_on(interval, other))
            }
        };
        self.constraints.may_meet_quotas(interval, decided)
    }

    fn can_be_filled(&self, interval: usize) -> bool {
        let candidates =
            (0..self.open.len()).filter(|&l| self.open[l] && self.constraints.book.can_be_on(interval, l));
        self.active[interval] + candidates.count() >= self.constraints.budget.least()
    }

    /// With the lowest free locations, where the thesis draws them at random.
    fn fill_short_intervals(&mut self) {
        let constraints = self.constraints;
        for interval in 0..constraints.intervals() {
            for location in 0..constraints.locations() {
                let is_free = !self.schedule.is_on(interval, location)
                    && constraints.book.can_be_on(interval, location);
                if is_free && self.active[interval] < constraints.budget.least() {
                    self.switch_on(interval, location);
                }
            }
        }
    }
}
