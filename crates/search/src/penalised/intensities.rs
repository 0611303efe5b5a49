//! The terms on free intensities that a draft does not know: ramps, supplies, and the prices of their magnitudes.

use crate::primal::{Change, Draft};
use crate::problem::Problem;

pub struct Intensities {
    /// By slot, or empty.
    prices: Vec<f64>,
    has_ramps: bool,
    has_supplies: bool,
}

impl Intensities {
    pub fn new(problem: &Problem) -> Self {
        let supply = &problem.task.supply;
        let is_free = !problem.task.has_only_relays();
        Self {
            prices: problem.model.prices_of_magnitudes(),
            has_ramps: is_free && !supply.max_ramp.is_empty(),
            has_supplies: is_free && supply.groups.iter().any(|group| !group.max_power.is_empty()),
        }
    }

    pub fn cost(&self, v: &[f64]) -> f64 {
        self.prices.iter().zip(v).map(|(price, v)| price * v.abs()).sum()
    }

    /// Of that cost.
    #[inline(always)]
    pub fn rise(&self, draft: &Draft, changes: &[Change]) -> f64 {
        if self.prices.is_empty() {
            return 0.0;
        }
        let more = |it: &Change| (draft.v[it.index] + it.step).abs() - draft.v[it.index].abs();
        changes.iter().map(|change| self.prices[change.index] * more(change)).sum()
    }

    /// For a draft that has a move's activities, but not yet its intensities.
    #[inline(always)]
    pub fn admit(&self, draft: &Draft, changes: &[Change]) -> bool {
        if !(self.has_ramps || self.has_supplies) {
            return true;
        }
        let task = draft.problem.task;
        let after = |slot: usize| {
            draft.v[slot] + changes.iter().find(|it| it.index == slot).map_or(0.0, |it| it.step)
        };
        let keeps_ramp = |change: &Change| {
            let Some(most) = task.max_change(change.location) else { return true };
            let if_on = |slot: usize| (draft.on.get(slot) == Some(&true)).then(|| after(slot));
            let earlier = match change.index.checked_sub(task.locations()) {
                Some(slot) => if_on(slot),
                None => task.rules.past_of(change.location).intensity,
            };
            let neighbours = earlier.into_iter().chain(if_on(change.index + task.locations()));
            neighbours.into_iter().all(|other| (after(change.index) - other).abs() <= most)
        };
        let keeps_supplies = |change: &Change| {
            let first = change.index - change.location;
            task.supply.groups.iter().filter(|group| group.locations.contains(&change.location)).all(
                |group| {
                    let drawn: f64 =
                        group.locations.iter().map(|&it| task.power(it) * after(first + it).abs()).sum();
                    task.max_power(group, change.interval).is_none_or(|most| drawn <= most)
                },
            )
        };
        changes.iter().filter(|change| draft.on[change.index]).all(|it| keeps_ramp(it) && keeps_supplies(it))
    }
}
