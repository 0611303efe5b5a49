//! The linear problem that agrees with a nonlinear one along a trajectory, in its states and their first derivatives.

use mipdeco_core::{
    Actuator, Edge, Monitor, Quadratic, Relaxation, Result, System, Tangent, TermKind, Timed,
};
use mipdeco_linalg::{axpy, dot, multiply_sparse_add};
use mipdeco_presolve::{Method, presolve};
use rayon::prelude::*;

use super::trajectory::{Trajectory, unless_failed};
use crate::linear::Linear;

/// A linearised system with its quadratic.
pub struct Local {
    /// It is linear.
    pub system: System,
    /// That of `system`.
    pub quadratic: Quadratic,
    /// False if the quadratic stands for no physics.
    has_plant: bool,
}

/// `states` has those of each level. They need not solve the equation.
pub(crate) fn linearised(system: &System, states: &[Vec<f64>]) -> System {
    let dynamics = &system.dynamics;
    let time = &system.task.time;
    let at_edge = |edge: Edge| {
        let state = &states[edge.level];
        let tangent = system.tangent(edge, state);
        let points = system.term_points(edge, state);
        let mut forcing =
            dynamics.forcing.as_ref().map_or_else(|| vec![0.0; state.len()], |it| it.at(edge).clone());
        multiply_sparse_add(&mut forcing, 1.0, dynamics.operator.at(edge), state);
        multiply_sparse_add(&mut forcing, -1.0, &tangent.operator, state);
        for term in dynamics.terms.iter().filter(|term| term.kind != TermKind::Storage) {
            multiply_sparse_add(&mut forcing, 1.0, &term.shares, &term.gains(edge, &points));
        }
        (tangent, forcing)
    };
    let (tangents, mut forcings): (Vec<Tangent>, Vec<_>) =
        (0..states.len()).into_par_iter().map(Edge::from).map(at_edge).unzip();
    // Where the data jump, a step does not start as the one before it has ended.
    let own_starts = if system.jumps() { time.steps } else { 0 };
    let (start_tangents, mut start_forcings): (Vec<Tangent>, Vec<_>) =
        (0..own_starts).into_par_iter().map(Edge::start_of).map(at_edge).unzip();
    let stores = dynamics.terms.iter().any(|term| term.kind == TermKind::Storage);
    // The stored heat leaves a remainder in each step, which is shared out among the levels as the scheme weights them.
    let theta = time.scheme.theta();
    let mut carried = vec![0.0; dynamics.states()];
    for step in (0..time.steps).filter(|_| stores) {
        let mut remainder = vec![0.0; dynamics.states()];
        for (level, sign) in [(step, -1.0), (step + 1, 1.0)] {
            multiply_sparse_add(&mut remainder, sign, &tangents[level].mass, &states[level]);
            multiply_sparse_add(&mut remainder, -sign, &dynamics.mass, &states[level]);
        }
        let [before, after] = [step, step + 1].map(|level| system.term_points(level, &states[level]));
        for term in dynamics.terms.iter().filter(|term| term.kind == TermKind::Storage) {
            multiply_sparse_add(&mut remainder, -1.0, &term.shares, &term.stored(&before, &after));
        }
        for (carried, remainder) in carried.iter_mut().zip(remainder) {
            let rate = remainder / time.step_length();
            *carried = if theta == 0.0 { rate } else { (rate - (1.0 - theta) * *carried) / theta };
        }
        let level = step + usize::from(theta > 0.0);
        axpy(&mut forcings[level], 1.0, &carried);
        if let Some(forcing) = start_forcings.get_mut(level) {
            axpy(forcing, 1.0, &carried);
        }
    }
    let mut local = system.clone();
    let own = &mut local.dynamics;
    own.symmetrizer.take_if(|_| tangents.iter().chain(&start_tangents).any(|tangent| !tangent.is_symmetric));
    own.terms = Vec::new();
    own.sine_grid = None;
    own.factors = Default::default();
    let (mut masses, operators): (Vec<_>, Vec<_>) =
        tangents.into_iter().map(|it| (it.mass, it.operator)).unzip();
    own.operator = with_starts(operators, start_tangents.into_iter().map(|it| it.operator).collect());
    own.forcing = Some(with_starts(forcings, start_forcings));
    if masses.windows(2).all(|pair| pair[0] == pair[1]) {
        own.mass = masses.swap_remove(0);
        own.operator = own.operator.clone().map(|operator| operator);
    } else {
        own.masses = masses;
    }
    local
}

/// From the values with which each level is reached, and those with which each step starts, if it has its own.
fn with_starts<T>(levels: Vec<T>, starts: Vec<T>) -> Timed<T> {
    if starts.is_empty() {
        return Timed::PerLevel(levels);
    }
    Timed::PerStep(starts.into_iter().zip(levels.into_iter().skip(1)).flat_map(<[T; 2]>::from).collect())
}

impl Local {
    /// Along the `states` of each level, which need not solve the equation.
    ///
    /// # Errors
    /// One of the kind `input` if its responses overflow.
    pub fn along(system: &System, states: &[Vec<f64>], monitor: &Monitor) -> Result<Self> {
        Self::of(tracing::debug_span!("linearise").in_scope(|| linearised(system, states)), monitor)
    }

    /// Along a trajectory, or else around the initial state. `None` if that model's responses overflow.
    ///
    /// # Errors
    /// If the memory is short.
    pub fn near(system: &System, trajectory: Option<&Trajectory>) -> Result<Option<Self>> {
        let patient = &Monitor::default();
        unless_failed(match trajectory {
            Some(trajectory) => Self::along(system, &trajectory.states, patient),
            None => Self::along(
                system,
                &vec![system.dynamics.initial.clone(); system.task.time.steps + 1],
                patient,
            ),
        })
    }

    /// No model of the plant: it only asks for intensities near those that `wanted` gives each location.
    pub(crate) fn steady(system: &System, wanted: impl Fn(&Actuator) -> f64) -> Self {
        let size = system.task.size();
        let mut system = system.clone();
        let linear = Vec::from_iter(system.task.actuators.iter().cycle().take(size).map(|it| -wanted(it)));
        let hessian = (0..size * size).map(|at| f64::from(at % (size + 1) == 0)).collect();
        let quadratic = Quadratic {
            constant: 1.0 + dot(&linear, &linear),
            linear,
            hessian,
            ridge: vec![1.0; size],
            ..Quadratic::default()
        };
        system.limits.clear();
        system.task.supply.prices.clear();
        Self { system, quadratic, has_plant: false }
    }

    fn of(system: System, monitor: &Monitor) -> Result<Self> {
        let quadratic = presolve(&system, Method::Stepping, &monitor.muted())?.quadratic;
        Ok(Self { system, quadratic, has_plant: true })
    }

    /// The same plant, with the excess over its hard limits as the only cost.
    ///
    /// # Errors
    /// If the memory is short.
    pub fn nearest_to_limits(&self, monitor: &Monitor) -> Result<Self> {
        Self::of(self.system.with_excess_as_cost(), monitor)
    }

    /// The linear problem.
    pub fn linear(&self) -> Linear<'_> {
        match self.has_plant {
            true => Linear::new(&self.system, Some(&self.quadratic)),
            false => Linear::of_quadratic(&self.system.task, &self.quadratic),
        }
    }

    /// `None` if that is infeasible.
    pub(crate) fn relax(&self, guess: Option<&[f64]>, monitor: &Monitor) -> Result<Option<Relaxation>> {
        self.linear().relax(guess, &monitor.muted())
    }
}
