//! The schedule nearest to a node's relaxation, and where to branch. The proof depends on neither.

use mipdeco_core::{Controls, Fixings, Schedule};

use crate::problem::Problem;

/// Under rules, an interval is taken out of time order only if it may close this share of the node's gap.
const WORTH_A_JUMP: f64 = 0.05;

pub struct Rounding<'a> {
    problem: &'a Problem<'a>,
    fixings: &'a Fixings,
    /// How strongly each location asks to be on.
    claims: Vec<f64>,
    /// An estimate of what it costs to round each location.
    losses: Vec<f64>,
    pub schedule: Schedule,
}

impl<'a> Rounding<'a> {
    pub fn new(problem: &'a Problem<'a>, fixings: &'a Fixings, relaxed: &Controls) -> Self {
        let task = problem.task;
        let locations = problem.task.locations();
        // What being off and being on would cost. The activity itself says little under wide limits.
        let costs = |i: usize| {
            let actuator = &task.actuators[i % locations];
            let v = relaxed.v[i];
            [v, v - v.clamp(actuator.min, actuator.max)].map(|change| problem.stiffness[i] * change * change)
        };
        let claims: Vec<f64> = (0..task.size()).map(costs).map(|[off, on]| off - on).collect();
        let mut schedule = Schedule::all_off(task.intervals(), locations);
        for (interval, claims) in claims.chunks(locations).enumerate() {
            let rank = |l: usize| {
                fixings.get(interval, l).map_or(claims[l], |on| if on { f64::MAX } else { f64::MIN })
            };
            let mut order: Vec<usize> = (0..locations).collect();
            order.sort_by(|&a, &b| rank(b).total_cmp(&rank(a)));
            let wanted = order.iter().filter(|&&l| rank(l) > 0.0).count();
            let active = wanted.clamp(task.budget.least(), task.budget.most());
            order[..active].iter().for_each(|&location| schedule.set(interval, location, true));
        }
        let losses = schedule.flags().iter().enumerate().map(|(i, &on)| costs(i)[usize::from(on)]).collect();
        Self { problem, fixings, claims, losses, schedule }
    }

    pub fn is_nearly_exact(&self) -> bool {
        self.losses.iter().sum::<f64>() <= 1e3 * self.problem.quadratic.noise()
    }

    fn loss(&self, interval: usize) -> f64 {
        self.losses[interval * self.schedule.locations()..][..self.schedule.locations()].iter().sum()
    }

    /// Where rounding costs little, rules are what is left to settle, and they are settled forwards in time.
    fn rules_come_first(&self, gap: f64) -> bool {
        self.problem.has_rules() && (0..self.schedule.intervals()).all(|k| self.loss(k) < WORTH_A_JUMP * gap)
    }

    /// The open activities that are in use in intervals that rounding changes, each with its share.
    pub fn contested(&self, v: &[f64], gap: f64) -> Vec<(usize, f64)> {
        let task = self.problem.task;
        let locations = self.schedule.locations();
        let mut contested = Vec::new();
        if self.rules_come_first(gap) {
            return contested;
        }
        for interval in (0..task.intervals()).filter(|&k| self.loss(k) > self.problem.quadratic.noise()) {
            let fixed = self.fixings.row(interval);
            let first = interval * locations;
            let load = |l: usize| v[first + l].abs() / task.actuators[l].strongest();
            let used = || (0..locations).filter(|&l| fixed[l].is_none() && load(l) > 0.0);
            let left = task.budget.most() - fixed.iter().filter(|&&fixed| fixed == Some(true)).count();
            let scale =
                if task.has_only_relays() { 1.0 } else { left as f64 / used().map(load).sum::<f64>() };
            contested.extend(used().map(|l| (first + l, scale * load(l))));
        }
        contested
    }

    /// The open activity to branch on if none is contested, by its index over all intervals.
    pub fn next_open(&self, gap: f64) -> Option<usize> {
        let locations = self.schedule.locations();
        let mut open = (0..self.schedule.intervals()).filter(|&k| self.fixings.row(k).contains(&None));
        let interval = if self.rules_come_first(gap) {
            open.next()?
        } else {
            open.rev().max_by(|&a, &b| self.loss(a).total_cmp(&self.loss(b)))?
        };

        // Both children should move: the one without a location by its claim, the one with it by its loss.
        let urgency = |location: usize| {
            let i = interval * locations + location;
            let on = self.schedule.is_on(interval, location);
            let (off_cost, on_cost) = if on {
                (self.claims[i] + self.losses[i], self.losses[i])
            } else {
                (self.losses[i], self.losses[i] - self.claims[i])
            };
            (off_cost * (on_cost + 1e-3 * off_cost), self.claims[i])
        };
        let open = (0..locations).filter(|&location| self.fixings.get(interval, location).is_none());
        let location = open.max_by(|&a, &b| {
            urgency(a).0.total_cmp(&urgency(b).0).then(urgency(a).1.total_cmp(&urgency(b).1))
        })?;
        Some(interval * locations + location)
    }
}
