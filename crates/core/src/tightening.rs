//! States what a task's supplies and groups imply, in the terms that every method sees: ranges, counts and the budget.

use crate::quotas::{Quota, capacity};
use crate::{Budget, Group, Quotas, Task};

impl Task {
    /// A task with the same lawful controls, whose ranges, counts and budget are as tight as its supplies and groups
    /// make them. A supply or a group that can then never bind is dropped.
    #[must_use]
    pub fn tightened(&self) -> Self {
        let mut task = self.clone();
        if task.supply.groups.is_empty() {
            return task;
        }
        for (location, actuator) in task.actuators.iter_mut().enumerate() {
            let strongest = self.strongest_supplied(location).max(actuator.least_load());
            actuator.min = actuator.min.max(-strongest);
            actuator.max = actuator.max.min(strongest);
        }
        if let Budget::AtMost(most) = self.budget {
            task.budget = Budget::AtMost(most.min(self.most_active().unwrap_or(most)));
        }
        let groups = self.supply.groups.iter().filter_map(|group| task.tightened_group(group)).collect();
        task.supply.groups = groups;
        task
    }

    /// The largest `|v|` that a location's supplies carry in any interval.
    fn strongest_supplied(&self, location: usize) -> f64 {
        if self.power(location) == 0.0 {
            return f64::INFINITY;
        }
        let supplied = |interval| {
            let own = self.supply.groups.iter().filter(|group| group.locations.contains(&location));
            own.filter_map(|group| self.max_power(group, interval)).fold(f64::INFINITY, f64::min)
        };
        (0..self.intervals()).map(supplied).fold(0.0, f64::max) / self.power(location)
    }

    /// No interval's quotas admit more locations. `None` if they admit no row at all.
    fn most_active(&self) -> Option<usize> {
        let quotas = Quotas::of(self);
        let ranges = (0..self.intervals()).filter_map(|interval| quotas.active_range(interval, |_| None));
        ranges.map(|range| *range.end()).max()
    }

    /// `None` if the ranges and the budget imply all that the group asks.
    fn tightened_group(&self, group: &Group) -> Option<Group> {
        let quota = Quota::of(self, group);
        let most_active =
            (0..self.intervals()).map(|interval| quota.most_active(interval)).max().unwrap_or(0);
        let mut group = Group { max_active: most_active.max(group.min_active), ..group.clone() };
        let heaviest = self.heaviest_draw(&group);
        let supply_binds = (0..self.intervals()).any(|interval| heaviest > capacity(self, &group, interval));
        if !supply_binds {
            group.max_power.clear();
        }
        let outside = self.locations().saturating_sub(group.locations.len());
        let count_binds = group.max_active < group.locations.len().min(self.budget.most())
            || group.min_active > self.budget.least().saturating_sub(outside);
        (supply_binds || count_binds).then_some(group)
    }

    /// The most power that a group can draw under its count and the budget.
    fn heaviest_draw(&self, group: &Group) -> f64 {
        let draw = |&location: &usize| self.power(location) * self.actuators[location].strongest();
        let mut draws = Vec::from_iter(group.locations.iter().map(draw));
        draws.sort_by(|a, b| b.total_cmp(a));
        draws.iter().take(group.max_active.min(self.budget.most())).sum()
    }
}
