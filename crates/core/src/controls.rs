use serde::{Deserialize, Serialize};

use crate::Task;

/// Which locations are on in each interval.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Schedule {
    locations: usize,
    on: Vec<bool>,
}

impl Schedule {
    /// The empty schedule, from which others are built with [`Self::set`].
    pub fn all_off(intervals: usize, locations: usize) -> Self {
        Self { locations, on: vec![false; intervals * locations] }
    }

    /// From one entry an interval and location.
    pub fn from_flags(locations: usize, on: Vec<bool>) -> Self {
        Self { locations, on }
    }

    /// From the list of each interval's active locations.
    pub fn from_active<A: AsRef<[usize]>>(locations: usize, active: &[A]) -> Self {
        let mut schedule = Self::all_off(active.len(), locations);
        for (interval, active) in active.iter().enumerate() {
            active.as_ref().iter().for_each(|&location| schedule.set(interval, location, true));
        }
        schedule
    }

    /// The number of rows.
    pub fn intervals(&self) -> usize {
        self.on.len() / self.locations
    }

    /// The length of a row.
    pub fn locations(&self) -> usize {
        self.locations
    }

    /// Whether `w = 1` there. Both indices count from 0.
    pub fn is_on(&self, interval: usize, location: usize) -> bool {
        self.on[interval * self.locations + location]
    }

    /// Changes one decision, without regard to the budget or the rules.
    pub fn set(&mut self, interval: usize, location: usize, on: bool) {
        self.on[interval * self.locations + location] = on;
    }

    /// One interval's flags, by location.
    pub fn row(&self, interval: usize) -> &[bool] {
        &self.on[interval * self.locations..][..self.locations]
    }

    /// One entry an interval and location.
    pub fn flags(&self) -> &[bool] {
        &self.on
    }

    /// The locations that are on in an interval, ascending.
    pub fn active(&self, interval: usize) -> impl Iterator<Item = usize> + '_ {
        (0..self.locations).filter(move |&location| self.is_on(interval, location))
    }

    /// Each interval's active locations, counted from 1 as users see them.
    pub fn numbered(&self) -> Vec<Vec<usize>> {
        (0..self.intervals()).map(|k| self.active(k).map(|location| location + 1).collect()).collect()
    }
}

/// Activities `w` in `[0, 1]` and intensities `v`, one of each an interval and location.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Controls {
    /// The length of an interval's row in `w` and `v`.
    pub locations: usize,
    /// Binary in a schedule, and fractional in a relaxation.
    pub w: Vec<f64>,
    /// Within `min·w ≤ v ≤ max·w` if the controls are feasible.
    pub v: Vec<f64>,
}

impl Controls {
    /// A schedule's flags as `w`, with the intensities `v`.
    pub fn new(schedule: &Schedule, v: Vec<f64>) -> Self {
        let w = schedule.on.iter().map(|&on| f64::from(u8::from(on))).collect();
        Self { locations: schedule.locations, w, v }
    }

    /// Each location that is on has its largest intensity, which for a fixed one is the only one.
    pub fn at_full_intensity(task: &Task, schedule: &Schedule) -> Self {
        let slots = schedule.on.iter().zip(task.actuators.iter().cycle());
        Self::new(schedule, slots.map(|(&on, it)| if on { it.max } else { 0.0 }).collect())
    }

    /// The number of rows in `w` and `v`.
    pub fn intervals(&self) -> usize {
        self.w.len() / self.locations
    }

    /// The largest magnitude of an intensity.
    pub fn strongest(&self) -> f64 {
        self.v.iter().fold(0.0, |strongest, v| v.abs().max(strongest))
    }

    /// The locations with `w > ½`.
    pub fn schedule(&self) -> Schedule {
        Schedule { locations: self.locations, on: self.w.iter().map(|&w| w > 0.5).collect() }
    }
}
