//! What a schedule asks of the locations and of their supply.

use mipdeco_core::{Controls, Group, Task};

/// One location's work.
pub struct Duty {
    /// To be on at time 0 is a start, unless it was on before.
    pub starts: usize,
    pub running_time: f64,
    pub energy: f64,
    pub cost: f64,
}

pub struct Usage<'a> {
    /// On the intervals of the controls.
    pub task: Task,
    controls: &'a Controls,
}

impl<'a> Usage<'a> {
    pub fn new(task: &Task, controls: &'a Controls) -> Self {
        let mut task = task.clone();
        task.time.intervals = controls.intervals();
        Self { task, controls }
    }

    pub fn duty(&self, location: usize) -> Duty {
        let Controls { locations, w, v } = self.controls;
        let length = self.task.interval_length();
        let mut duty = Duty { starts: 0, running_time: 0.0, energy: 0.0, cost: 0.0 };
        let mut was_on = self.task.rules.was_on(location);
        for (interval, (w, v)) in w.chunks(*locations).zip(v.chunks(*locations)).enumerate() {
            let is_on = w[location] > 0.5;
            let power = self.task.draw([location], v);
            duty.starts += usize::from(is_on && !was_on);
            duty.running_time += length * w[location];
            duty.energy += length * power;
            duty.cost += self.task.price(interval) * power;
            was_on = is_on;
        }
        duty
    }

    /// What these locations draw in each interval.
    pub fn powers(&self, locations: &[usize]) -> Vec<f64> {
        let rows = self.controls.v.chunks(self.controls.locations);
        rows.map(|v| self.task.draw(locations.iter().copied(), v)).collect()
    }

    /// What all draw in each interval.
    pub fn total_powers(&self) -> Vec<f64> {
        self.powers(&Vec::from_iter(0..self.task.locations()))
    }

    /// What a group may draw in each interval, which is infinite where it has no limit.
    pub fn most_powers(&self, group: &Group) -> Vec<f64> {
        (0..self.task.intervals()).map(|it| self.task.max_power(group, it).unwrap_or(f64::INFINITY)).collect()
    }

    pub fn start_of(&self, interval: usize) -> f64 {
        interval as f64 * self.task.interval_length()
    }
}
