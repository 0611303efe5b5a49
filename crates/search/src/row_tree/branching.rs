//! What a node may decide next.
//!
//! Deciding one `w` gains little where a neighbouring interval can take over. So the tree may also decide a count: how
//! often a location, or all together, have been on up to an interval. That is a whole number too, and stands for heat.

use mipdeco_core::{Fixings, Task};
use mipdeco_relax::rows::Branch;

/// A count that is nearer than this to a whole number is not worth a branching.
const LEAST_SPLIT_OF_COUNTS: f64 = 1e-3;

/// A sum of `w` that is not whole in a relaxation.
#[derive(Clone, Copy)]
pub struct Candidate {
    /// A slot for its `w`. Then the slots again, for a location's count up to there. Then the intervals, for that of all.
    pub place: usize,
    pub value: f64,
}

/// How many places there are.
pub fn places(task: &Task) -> usize {
    2 * task.size() + task.intervals()
}

impl Candidate {
    pub fn fraction(self) -> f64 {
        self.value - self.value.floor()
    }

    fn is_split(self, least: f64) -> bool {
        self.fraction().min(1.0 - self.fraction()) > least
    }

    pub fn branch(self, task: &Task, is_up: bool) -> Branch {
        let locations = task.locations();
        let size = task.size();
        let slots = match self.place.checked_sub(size) {
            None => return Branch::Activity { slot: self.place, on: is_up },
            Some(slot) if slot < size => (slot % locations..slot + 1).step_by(locations),
            Some(beyond) => (0..(beyond - size + 1) * locations).step_by(1),
        };
        Branch::Count { slots, is_least: is_up, count: self.value.floor() + f64::from(is_up) }
    }
}

/// In time order, those that end at an open `w` which is at least `least_split` from being whole.
pub fn candidates(task: &Task, fixings: &Fixings, activities: &[f64], least_split: f64) -> Vec<Candidate> {
    let locations = task.locations();
    // With free intensities, a count says little about heat.
    let has_counts = task.has_only_relays();
    let mut counts = vec![0.0; locations];
    let mut found = Vec::new();
    for (interval, row) in activities.chunks(locations).enumerate() {
        let found_before = found.len();
        for (location, &value) in row.iter().enumerate() {
            counts[location] += value;
            let own = Candidate { place: interval * locations + location, value };
            if fixings.get(interval, location).is_none() && own.is_split(least_split) {
                let count = Candidate { place: task.size() + own.place, value: counts[location] };
                found.push(own);
                found.extend(
                    (has_counts && interval > 0 && count.is_split(LEAST_SPLIT_OF_COUNTS)).then_some(count),
                );
            }
        }
        let total = Candidate { place: 2 * task.size() + interval, value: counts.iter().sum() };
        if has_counts && locations > 1 && found.len() > found_before && total.is_split(LEAST_SPLIT_OF_COUNTS)
        {
            found.push(total);
        }
    }
    found
}

/// For a solution whose activities say nothing, as under wide ranges: the open slot with the strongest intensity among
/// those that are not on, or else among all.
pub fn last_resort(fixings: &Fixings, activities: &[f64], intensities: &[f64]) -> Option<Candidate> {
    let open = (0..activities.len()).rev().filter(|&slot| fixings.slots()[slot].is_none());
    let urgency = |slot: usize| (activities[slot] < 0.5 && intensities[slot] != 0.0, intensities[slot].abs());
    let place =
        open.max_by(|&a, &b| urgency(a).partial_cmp(&urgency(b)).unwrap_or(std::cmp::Ordering::Equal))?;
    Some(Candidate { place, value: 0.5 })
}
