//! How near a simulation comes to its targets, in the temperature's own unit.

use mipdeco_core::{Mesh, System};
use mipdeco_report::run::{Arrival, Deviation, Tracking};

/// The mean has arrived once this share of its way is left, as in a step response's settling time.
const ARRIVAL_SHARE: f64 = 0.05;

/// An output's weight in the objective's norm.
pub(super) fn weight(system: &System, output: usize) -> f64 {
    system.objective.norm.outer_view(output).map_or(0.0, |row| row.data().iter().sum())
}

/// The outputs that count, each with its share. The shares sum to 1.
fn shares(system: &System) -> Vec<(usize, f64)> {
    let weights = (0..system.objective.norm.rows()).map(|output| (output, weight(system, output)));
    let weights = Vec::from_iter(weights.filter(|it| it.1 > 0.0));
    let total: f64 = weights.iter().map(|it| it.1).sum();
    weights.into_iter().map(|(output, weight)| (output, weight / total)).collect()
}

/// The same by nodes, in a body whose objective is not about probes.
pub(super) fn region(system: &System, mesh: &Mesh) -> Vec<(usize, f64)> {
    let node =
        |output: usize| if system.objective.output.is_some() { output } else { mesh.state_nodes[output] };
    shares(system).into_iter().map(|(output, share)| (node(output), share)).collect()
}

/// A value that the objective counts.
struct Counted {
    /// Its place among the values at all points.
    point: usize,
    /// Its place in a target.
    target: usize,
    share: f64,
}

/// Follows a simulation level by level.
pub(super) struct Tracker<'a> {
    system: &'a System,
    counted: Vec<Counted>,
    last_target: Vec<f64>,
    /// One a level.
    means: Vec<f64>,
    /// At each level with a target, its weight and its deviation.
    deviations: Vec<(f64, Deviation)>,
    at_end: Deviation,
    range_at_end: [f64; 2],
}

impl<'a> Tracker<'a> {
    /// `None` if nothing has a target.
    pub fn new(system: &'a System) -> Option<Self> {
        let last_target = system.final_target().or_else(|| system.running_target(system.task.time.steps))?;
        let (shares, probes) = match &system.mesh {
            Some(mesh) if mesh.measured.is_empty() => (region(system, mesh), None),
            mesh => (shares(system), mesh.as_ref()),
        };
        let counted = Vec::from_iter(shares.into_iter().map(|(target, share)| Counted {
            point: probes.map_or(target, |mesh| mesh.geometry.nodes() + mesh.measured[target]),
            target,
            share,
        }));
        (!counted.is_empty()).then(|| Self {
            system,
            counted,
            last_target,
            means: Vec::new(),
            deviations: Vec::new(),
            at_end: Deviation::default(),
            range_at_end: [0.0; 2],
        })
    }

    /// Takes a level's values at all points.
    pub fn offer(&mut self, level: usize, values: &[f64]) {
        self.means.push(self.counted.iter().map(|it| it.share * values[it.point]).sum());
        let weight = self.system.tracking_weight(level);
        if let Some(target) = self.system.running_target(level).filter(|_| weight > 0.0) {
            self.deviations.push((weight, self.deviation(level, values, &target)));
        }
        if level == self.system.task.time.steps {
            self.at_end = self.deviation(level, values, &self.last_target);
            let extreme = |pick: fn(f64, f64) -> f64| {
                self.counted.iter().map(|it| values[it.point]).fold(f64::NAN, pick)
            };
            self.range_at_end = [extreme(f64::min), extreme(f64::max)];
        }
    }

    fn deviation(&self, level: usize, values: &[f64], target: &[f64]) -> Deviation {
        let errors = || self.counted.iter().map(|it| (it.share, values[it.point] - target[it.target]));
        Deviation {
            root_mean_square: errors().map(|(share, error)| share * error * error).sum::<f64>().sqrt(),
            largest: errors().map(|(_, error)| error.abs()).fold(0.0, f64::max),
            time: self.system.task.time.level_time(level),
        }
    }

    pub fn into_tracking(self) -> Tracking {
        let duration: f64 = self.deviations.iter().map(|it| it.0).sum();
        let squares: f64 =
            self.deviations.iter().map(|(weight, it)| weight * it.root_mean_square.powi(2)).sum();
        let worst =
            self.deviations.iter().map(|it| it.1).reduce(|a, b| if b.largest > a.largest { b } else { a });
        Tracking {
            at_end: self.at_end,
            throughout: worst
                .map(|worst| Deviation { root_mean_square: (squares / duration).sqrt(), ..worst }),
            range_at_end: self.range_at_end,
            arrival: self.arrival(),
        }
    }

    fn arrival(&self) -> Option<Arrival> {
        let goal: f64 = self.counted.iter().map(|it| it.share * self.last_target[it.target]).sum();
        let way = goal - self.means[0];
        let furthest = self.means.iter().map(|mean| (goal - mean).abs()).fold(0.0, f64::max);
        // A temperature that is only held, or that comes back from an excursion, has no way to go.
        if way.abs() <= (0.5 * furthest).max(1e-9 * goal.abs()) {
            return None;
        }
        let level = self.means.iter().position(|mean| (goal - mean) / way <= ARRIVAL_SHARE);
        let time = level.map(|level| self.system.task.time.level_time(level));
        Some(Arrival { goal, tolerance: ARRIVAL_SHARE * way.abs(), time })
    }
}
