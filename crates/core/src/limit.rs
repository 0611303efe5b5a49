//! Limits on temperatures or outputs, defined once.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use crate::geometry::spelled;
use crate::{System, TimeGrid, Timed};

/// `min ≤ y ≤ max` at some points and levels. A body's points are its nodes, and after them its probes. Those of a matrix
/// model are its outputs, or its states if it has none.
#[derive(Clone, Debug, PartialEq)]
pub struct Limit {
    /// The user's own text, or the limit's number.
    pub name: String,
    /// Those that it binds, ascending.
    pub points: Vec<usize>,
    /// Each point's weight in a soft limit's cost.
    pub masses: Vec<f64>,
    /// Never level 0, which no control reaches.
    pub levels: RangeInclusive<usize>,
    /// `[min, max]` for each point, infinite where there is none. It may be empty at the other levels.
    pub band: Timed<Vec<[f64; 2]>>,
    /// It makes the limit soft: passing it then costs `weight·∫ Σ mass·excess² dt`.
    pub weight: Option<f64>,
    /// Of hard limits that cannot all be met, a controller gives up those with a lower one first.
    pub priority: u32,
}

/// One side of a limit that a point has passed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Passed {
    /// The point's place among the limit's own.
    pub at: usize,
    /// 1 above `max`, and −1 below `min`.
    pub sign: f64,
    /// That `max` or `min`.
    pub bound: f64,
    /// Above 0.
    pub excess: f64,
}

impl Limit {
    /// The points that are outside their band, given the values at all points of the system.
    pub fn passed<'a>(&'a self, level: usize, values: &'a [f64]) -> impl Iterator<Item = Passed> + 'a {
        self.excesses(level, values).enumerate().filter_map(move |(at, [below, above])| {
            let is_above = above > 0.0;
            (is_above || below > 0.0).then(|| Passed {
                at,
                sign: if is_above { 1.0 } else { -1.0 },
                bound: self.band.at(level)[at][usize::from(is_above)],
                excess: above.max(below),
            })
        })
    }

    /// For each point, by how much it is below `min` and above `max`, given the values at all points of the system.
    pub fn excesses<'a>(&'a self, level: usize, values: &'a [f64]) -> impl Iterator<Item = [f64; 2]> + 'a {
        let band = self.band.at(level).iter().filter(move |_| self.levels.contains(&level));
        band.zip(&self.points).map(|([min, max], &point)| [min - values[point], values[point] - max])
    }

    /// The cost of a squared excess of 1 at a level, at a point of mass 1.
    pub fn rate(&self, time: &TimeGrid, level: usize) -> f64 {
        self.weight.unwrap_or(0.0) * time.level_weight(level)
    }

    /// `Σ mass·excess²` at a level.
    pub fn squared_excess(&self, level: usize, values: &[f64]) -> f64 {
        let each = self.excesses(level, values).zip(&self.masses);
        each.fold(0.0, |sum, ([below, above], mass)| sum + mass * below.max(above).max(0.0).powi(2))
    }
}

impl System {
    /// Whether it has limits, prices or other constraints than the budget and the switching rules.
    pub fn is_constrained(&self) -> bool {
        !self.limits.is_empty() || self.task.supply.matters()
    }

    /// Whether some limit is a constraint, and not only a cost.
    pub fn has_hard_limits(&self) -> bool {
        self.limits.iter().any(|limit| limit.weight.is_none())
    }

    /// The problem of coming nearest to the hard limits: their squared excess is its only cost.
    pub fn with_excess_as_cost(&self) -> Self {
        let mut system = self.clone();
        let objective = &mut system.objective;
        objective.final_weight = 0.0;
        objective.state_weight = 0.0;
        objective.control_weight = 0.0;
        system.task.supply.prices.clear();
        system.task.rules.per_location.iter_mut().for_each(|own| own.switch_cost = 0.0);
        system.limits.retain(|limit| limit.weight.is_none());
        system.limits.iter_mut().for_each(|limit| limit.weight = Some(1.0));
        system
    }

    /// The values at all points, given the states at a level.
    pub fn at_points<'a>(&self, level: usize, states: &'a [f64]) -> Cow<'a, [f64]> {
        match (&self.mesh, &self.objective.output) {
            (Some(mesh), _) => {
                let mut values = mesh.field(level, states);
                values.extend(Vec::from_iter(mesh.probes.iter().map(|probe| probe.shown(&values, states))));
                values.into()
            }
            (None, Some(output)) => output.outer_iterator().map(|row| row.dot_dense(states)).collect(),
            (None, None) => states.into(),
        }
    }

    /// The values of a body's probes or a matrix model's outputs, if there are any.
    pub fn outputs(&self, level: usize, states: &[f64]) -> Option<Vec<f64>> {
        let (first, any) = match &self.mesh {
            Some(mesh) => (mesh.geometry.nodes(), !mesh.probes.is_empty()),
            None => (0, self.objective.output.is_some()),
        };
        any.then(|| self.at_points(level, states)[first..].to_vec())
    }

    /// A point's value as a combination of states. A prescribed node has none.
    pub fn states_of(&self, point: usize) -> Vec<(usize, f64)> {
        match (&self.mesh, self.objective.output.as_ref().and_then(|output| output.outer_view(point))) {
            (Some(mesh), _) => match point.checked_sub(mesh.geometry.nodes()) {
                Some(probe) => mesh.states_shown_by(&mesh.probes[probe]),
                None => mesh.on_states(&[(point, 1.0)]),
            },
            (None, Some(row)) => row.iter().map(|(state, &weight)| (state, weight)).collect(),
            (None, None) => vec![(point, 1.0)],
        }
    }

    /// A point as messages name it.
    pub fn place_of(&self, point: usize) -> String {
        match (&self.mesh, self.output_names.get(point)) {
            (Some(mesh), _) => match point.checked_sub(mesh.geometry.nodes()) {
                Some(probe) => mesh.probes[probe].name.clone(),
                None => spelled(&mesh.geometry.position(point)[..mesh.geometry.dimension()]),
            },
            (None, Some(name)) => name.clone(),
            (None, None) => {
                format!("{} {}", if self.objective.output.is_some() { "output" } else { "state" }, point + 1)
            }
        }
    }
}
