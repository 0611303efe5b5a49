//! The sparse program with all states. Each is measured from its initial value, in units of how far it moves.

use mipdeco_core::{Fixings, Limit, Sparse, Stepping, System, Task};
use mipdeco_linalg::multiply_sparse;

use super::Banded;
use crate::interior::{Range, SparseProgram, SparseRow};
use crate::linear::Spot;

/// What one of the program's last rows stands for.
pub struct LimitRow {
    pub spot: Spot,
    pub level: usize,
    /// What it has been divided by.
    pub norm: f64,
}

/// Its variables are the decisions', then the states level by level, then the soft limits' excesses.
pub struct StateProgram {
    pub program: SparseProgram,
    /// What an objective of 1 stands for.
    pub unit: f64,
    /// The first rows are on the decisions alone. Those of the dynamics follow, and those of the limits come last.
    pub decision_rows: usize,
    /// In time order.
    pub limit_rows: Vec<LimitRow>,
}

struct Builder<'a> {
    system: &'a System,
    banded: &'a Banded,
    /// Of each state.
    scales: Vec<f64>,
    program: SparseProgram,
}

/// The matrices of one time step.
struct Step {
    implicit: Sparse,
    explicit: Sparse,
    /// For each state, the locations that act on it, and by how much.
    inputs: Vec<Vec<(usize, f64)>>,
    /// What the step adds to the initial state, without any source.
    drift: Vec<f64>,
}

impl StateProgram {
    pub fn new(banded: &Banded, task: &Task, system: &System, fixings: &Fixings) -> Self {
        let decisions = &banded.decisions;
        let mut bounds = decisions.bounds.clone();
        decisions.narrow(task, fixings, &mut bounds);
        let rows = decisions.rows.iter().map(|own| own.row.clone()).chain(decisions.ramps(task, fixings));
        let program = SparseProgram {
            constant: system.prescribed_cost() + system.distance_cost(0, &system.dynamics.initial),
            cost: decisions.cost.clone(),
            curvature: vec![Vec::new(); bounds.len()],
            bounds,
            rows: rows.collect(),
        };
        let decision_rows = program.rows.len();
        let scales = banded.sizes.states.iter().map(|&size| if size > 0.0 { size } else { 1.0 }).collect();
        let mut builder = Builder { system, banded, scales, program };
        builder.add_effort();
        builder.add_dynamics();
        builder.add_distances();
        let usual = builder.usual_cost();
        let limit_rows = builder.add_limits();
        let unit =
            [usual, 1e-3 * builder.largest_curvature(), 1.0].into_iter().find(|it| *it > 0.0).unwrap_or(1.0);
        let mut program = builder.program;
        program.constant /= unit;
        program.cost.iter_mut().for_each(|cost| *cost /= unit);
        program.curvature.iter_mut().flatten().for_each(|(_, entry)| *entry /= unit);
        Self { program, unit, decision_rows, limit_rows }
    }
}

impl Builder<'_> {
    /// The variable of a state at a level from 1 on.
    fn state(&self, level: usize, state: usize) -> usize {
        self.banded.decisions.bounds.len() + (level - 1) * self.scales.len() + state
    }

    fn largest_curvature(&self) -> f64 {
        self.program.curvature.iter().flatten().map(|(_, entry)| entry.abs()).fold(0.0, f64::max)
    }

    fn usual_cost(&self) -> f64 {
        let of_states = self.program.cost[self.state(1, 0)..].iter().map(|cost| cost.abs());
        of_states.fold(self.banded.decisions.usual_cost().max(1e-3 * self.largest_curvature()), f64::max)
    }

    fn add_effort(&mut self) {
        for (slot, factor) in self.banded.decisions.factors.iter().enumerate() {
            let weight = self.system.effort_weight(slot / self.system.task.locations());
            if weight > 0.0 {
                self.program.curvature[slot].push((slot, 2.0 * weight * factor * factor));
            }
        }
    }

    fn step(&self, stepping: &Stepping, index: usize) -> Step {
        let dynamics = &self.system.dynamics;
        let input = stepping.load(index, &dynamics.input);
        let inputs_of = |state: usize| {
            let row = input.iter().skip(state).step_by(dynamics.states()).copied();
            row.enumerate().filter(|(_, entry)| *entry != 0.0).collect()
        };
        let implicit = stepping.implicit(index);
        let explicit = stepping.explicit(index);
        Step {
            drift: multiply_sparse(&(&explicit - &implicit), &dynamics.initial),
            inputs: (0..dynamics.states()).map(inputs_of).collect(),
            implicit,
            explicit,
        }
    }

    /// `implicit·u[k+1] − explicit·u[k] − input·v = forcing`.
    fn add_dynamics(&mut self) {
        let System { task, dynamics, .. } = self.system;
        let stepping = Stepping::new(dynamics, &task.time);
        let mut step = self.step(&stepping, 0);
        for index in 0..task.time.steps {
            if index > 0 && !dynamics.is_time_invariant() {
                step = self.step(&stepping, index);
            }
            let forcing = dynamics.forcing.as_ref().map(|forcing| stepping.load(index, forcing));
            let first_slot = index / task.time.steps_per_interval() * task.locations();
            let matrices = step.implicit.outer_iterator().zip(step.explicit.outer_iterator());
            for (state, (implicit, explicit)) in matrices.enumerate() {
                self.program.add_variable(Range::ANY, 0.0);
                let after =
                    implicit.iter().map(|(j, entry)| (self.state(index + 1, j), entry * self.scales[j]));
                let before = explicit.iter().filter(|_| index > 0);
                let before = before.map(|(j, entry)| (self.state(index, j), -entry * self.scales[j]));
                let inputs = step.inputs[state].iter().map(|&(location, entry)| {
                    (first_slot + location, -entry * self.banded.decisions.factors[first_slot + location])
                });
                let terms = inputs.chain(before).chain(after).collect();
                self.add_row(
                    terms,
                    Range::only(step.drift[state] + forcing.as_ref().map_or(0.0, |it| it[state])),
                );
            }
        }
    }

    /// Returns what the row has been divided by.
    fn add_row(&mut self, mut terms: Vec<(usize, f64)>, range: Range) -> f64 {
        terms.retain(|(_, entry)| *entry != 0.0);
        let norm = terms.iter().map(|(_, entry)| entry.abs()).reduce(f64::max).unwrap_or(1.0);
        terms.iter_mut().for_each(|(_, entry)| *entry /= norm);
        self.program.rows.push(SparseRow { terms, range: range.times(norm.recip()) });
        norm
    }

    /// With `d` the states' change, a distance is `‖C d + C u₀ − target‖²`.
    fn add_distances(&mut self) {
        let system = self.system;
        if !system.has_target() {
            return;
        }
        let norm = &system.objective.norm;
        let transposed = system.objective.output.as_ref().map(|output| output.transpose_view().to_csr());
        let on_states = match (&system.objective.output, &transposed) {
            (Some(output), Some(transposed)) => transposed * &(norm * output),
            _ => norm.clone(),
        };
        let first = system.measured(&system.dynamics.initial);
        for level in 1..=system.task.time.steps {
            self.program.constant += system.distance_cost(level, &system.dynamics.initial);
            let mut weight = 0.0;
            let mut miss = vec![0.0; first.len()];
            for distance in system.distances(level) {
                weight += distance.weight;
                for (output, miss) in miss.iter_mut().enumerate() {
                    *miss += distance.weight * (first[output] - distance.target_of(output));
                }
            }
            let by_output = multiply_sparse(norm, &miss);
            let by_state =
                transposed.as_ref().map_or(by_output.clone(), |it| multiply_sparse(it, &by_output));
            for (state, row) in on_states.outer_iterator().enumerate().filter(|_| weight > 0.0) {
                let variable = self.state(level, state);
                let scaled = |(j, entry): (usize, &f64)| {
                    (self.state(level, j), 2.0 * weight * entry * self.scales[state] * self.scales[j])
                };
                self.program.curvature[variable] =
                    row.iter().filter(|(j, _)| *j >= state).map(scaled).collect();
                self.program.cost[variable] = 2.0 * by_state[state] * self.scales[state];
            }
        }
    }

    fn add_limits(&mut self) -> Vec<LimitRow> {
        let system = self.system;
        let mut rows = Vec::new();
        for level in (1..=system.task.time.steps).filter(|_| !system.limits.is_empty()) {
            let first = system.at_points(level, &system.dynamics.initial);
            for (index, limit) in
                system.limits.iter().enumerate().filter(|(_, it)| it.levels.contains(&level))
            {
                for (at, &point) in limit.points.iter().enumerate() {
                    let norm = self.add_limit(limit, level, at, first[point]);
                    rows.extend(norm.map(|norm| LimitRow { spot: Spot { limit: index, at }, level, norm }));
                }
            }
        }
        rows
    }

    /// For a point whose value is `first` at the initial state. Returns the row's norm, if it needs a row.
    fn add_limit(&mut self, limit: &Limit, level: usize, at: usize, first: f64) -> Option<f64> {
        let [lower, upper] = limit.band.at(level)[at];
        let range = Range { lower, upper }.shifted(-first);
        let rate = limit.rate(&self.system.task.time, level) * limit.masses[at];
        if range == Range::ANY || limit.weight.is_some() && rate == 0.0 {
            return None;
        }
        let readout = self.system.states_of(limit.points[at]).into_iter();
        let mut terms =
            Vec::from_iter(readout.map(|(j, weight)| (self.state(level, j), weight * self.scales[j])));
        if rate > 0.0 {
            let size = terms.iter().map(|(_, entry)| entry.abs()).reduce(f64::max).unwrap_or(1.0);
            let excess = self.program.add_variable(Range::ANY, 0.0);
            self.program.curvature[excess].push((excess, 2.0 * rate * size * size));
            terms.push((excess, -size));
        }
        Some(self.add_row(terms, range))
    }
}
