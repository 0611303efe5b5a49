//! Power, its price, and the constraints on the controls beyond the budget and the switching rules, defined once.

use serde::{Deserialize, Deserializer, Serialize};

use crate::{Controls, Outage, Schedule, Task, tolerance};

/// What the locations draw and what that costs, and the constraints that are no switching rules.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Supply {
    /// What each location draws for a unit of `|v|`. Empty for 1 throughout.
    pub power: Vec<f64>,
    /// In each time step. Empty if energy is free.
    pub prices: Vec<f64>,
    /// They may overlap. A limit on the power of all locations is one of them.
    pub groups: Vec<Group>,
    /// Empty, or one entry a location: the fastest change of its intensity while it stays on.
    pub max_ramp: Vec<Option<f64>>,
    /// A location is on in every interval that overlaps its span.
    pub required: Vec<Outage>,
}

/// Locations that share a count or a supply of power.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Group {
    /// Absent for the supply of all locations.
    pub name: Option<String>,
    /// Its members, counted from 0.
    pub locations: Vec<usize>,
    /// The fewest members that are on in each interval.
    pub min_active: usize,
    /// The most members that are on in each interval.
    pub max_active: usize,
    /// In each time step, infinite where there is none. Empty without any limit.
    #[serde(deserialize_with = "infinite_for_null")]
    pub max_power: Vec<f64>,
}

/// JSON has no infinity, and writes `null` for it.
fn infinite_for_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    let values = Vec::<Option<f64>>::deserialize(deserializer)?;
    Ok(values.into_iter().map(|value| value.unwrap_or(f64::INFINITY)).collect())
}

/// A constraint of the [`Supply`] that controls break.
#[derive(Clone, Debug, PartialEq)]
pub struct Breach {
    /// Its key in a problem file.
    pub key: &'static str,
    /// Counted from 0.
    pub interval: usize,
    /// Absent if a whole group breaks it.
    pub location: Option<usize>,
    /// For the user: the value, and what it should have been.
    pub detail: String,
}

impl Supply {
    /// Whether the problem says nothing of power, prices, groups, ramps or required spans.
    pub fn is_unset(&self) -> bool {
        *self == Self::default()
    }

    /// Whether it bears on which schedule is best.
    pub fn matters(&self) -> bool {
        !(self.prices.is_empty()
            && self.groups.is_empty()
            && self.max_ramp.is_empty()
            && self.required.is_empty())
    }
}

impl Task {
    /// The time for which one decision holds.
    pub fn interval_length(&self) -> f64 {
        self.time.horizon / self.intervals() as f64
    }

    /// What a location draws for a unit of `|v|`.
    pub fn power(&self, location: usize) -> f64 {
        self.supply.power.get(location).copied().unwrap_or(1.0)
    }

    /// What these locations draw at an interval's intensities.
    pub fn draw(&self, locations: impl IntoIterator<Item = usize>, intensities: &[f64]) -> f64 {
        locations
            .into_iter()
            .fold(0.0, |sum, location| sum + self.power(location) * intensities[location].abs())
    }

    /// What it costs to draw a unit of power throughout an interval.
    pub fn price(&self, interval: usize) -> f64 {
        let steps = self.time.steps_per_interval();
        let prices = self.supply.prices.iter().skip(interval * steps).take(steps);
        self.time.step_length() * prices.fold(0.0, |sum, price| sum + price)
    }

    /// The objective's term for the power that the intensities `v` draw, at each interval's price.
    pub fn energy_cost(&self, v: &[f64]) -> f64 {
        let cost = |(interval, v)| self.price(interval) * self.draw(0..self.locations(), v);
        v.chunks(self.locations()).enumerate().map(cost).sum::<f64>() + 0.0
    }

    /// The least in any of the interval's steps, if one of them has a limit.
    pub fn max_power(&self, group: &Group, interval: usize) -> Option<f64> {
        let steps = self.time.steps_per_interval();
        let own = group.max_power.get(interval * steps..(interval + 1) * steps)?;
        own.iter().copied().reduce(f64::min).filter(|least| least.is_finite())
    }

    /// The most by which a location's intensity may differ between two intervals in which it is on.
    pub fn max_change(&self, location: usize) -> Option<f64> {
        self.supply.max_ramp.get(location).copied().flatten().map(|ramp| ramp * self.interval_length())
    }

    /// Whether the interval overlaps a span in which the location must be on. To touch one is not enough.
    pub fn is_required(&self, interval: usize, location: usize) -> bool {
        let length = self.interval_length();
        let [start, end] = [interval as f64 + 1e-6, interval as f64 + 1.0 - 1e-6].map(|place| place * length);
        self.supply
            .required
            .iter()
            .any(|span| span.location == location && span.from < end && span.to > start)
    }

    /// Gives each location that is on the intensity nearest to the `wanted` one that its range and its ramp allow, in
    /// time order.
    pub fn within_ramps(&self, schedule: &Schedule, wanted: &[f64]) -> Controls {
        let locations = self.locations();
        let mut last = Vec::from_iter((0..locations).map(|it| self.rules.past_of(it).intensity));
        let intensity = |(slot, &on): (usize, &bool)| {
            let location = slot % locations;
            let actuator = &self.actuators[location];
            let reachable = match last[location].zip(self.max_change(location)) {
                Some((last, most)) => wanted[slot].clamp(last - most, last + most),
                None => wanted[slot],
            };
            last[location] = on.then(|| reachable.clamp(actuator.min, actuator.max) + 0.0);
            last[location].unwrap_or(0.0)
        };
        Controls::new(schedule, schedule.flags().iter().enumerate().map(intensity).collect())
    }

    /// Each location that is on is as weak as its range and its ramp allow.
    pub fn weakest(&self, schedule: &Schedule) -> Controls {
        self.within_ramps(schedule, &vec![0.0; self.size()])
    }

    /// In time order. `w > ½` counts as on.
    pub fn breaches(&self, controls: &Controls) -> Vec<Breach> {
        let locations = self.locations();
        let schedule = controls.schedule();
        let mut found = Vec::new();
        for (interval, v) in controls.v.chunks(locations).enumerate().filter(|_| self.supply.matters()) {
            let mut note = |key, location, detail| found.push(Breach { key, interval, location, detail });
            for group in &self.supply.groups {
                let whose =
                    || group.name.as_ref().map(|name| format!(" in the group `{name}`")).unwrap_or_default();
                let active =
                    group.locations.iter().filter(|&&location| schedule.is_on(interval, location)).count();
                if !(group.min_active..=group.max_active).contains(&active) {
                    let least = group.min_active;
                    let most = group.max_active;
                    note(
                        "groups",
                        None,
                        format!("{active} active{}, but from {least} to {most} are allowed", whose()),
                    );
                }
                let drawn = self.draw(group.locations.iter().copied(), v);
                if let Some(most) =
                    self.max_power(group, interval).filter(|most| drawn > most + tolerance(*most, drawn))
                {
                    note(
                        "max_power",
                        None,
                        format!("the power{} is {drawn}, but at most {most} is allowed", whose()),
                    );
                }
            }
            for (location, &own) in v.iter().enumerate() {
                if !schedule.is_on(interval, location) {
                    if self.is_required(interval, location) {
                        note("required", Some(location), "off while it must be on".to_owned());
                    }
                } else if let Some(most) = self.max_change(location)
                    && let Some(before) = match interval.checked_sub(1) {
                        Some(k) => schedule.is_on(k, location).then(|| controls.v[k * locations + location]),
                        None => self.rules.past_of(location).intensity,
                    }
                {
                    let change = (own - before).abs();
                    if change > most + tolerance(most, before.abs().max(own.abs())) {
                        note(
                            "max_ramp",
                            Some(location),
                            format!("v changes by {change}, but at most {most} is allowed"),
                        );
                    }
                }
            }
        }
        found
    }
}
