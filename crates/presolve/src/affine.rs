//! `c` and `g`: the objective and half its gradient with all actuators off.

use mipdeco_core::{Distance, Monitor, Result, System, TimeScheme};
use mipdeco_linalg::{axpy, dot, multiply_sparse};

use crate::check_memory;
use crate::rounding_error::{Envelope, Gauge, amplification, level_weight, response_error};
use crate::stepper::{Stepper, multiply_transposed, outputs};

pub struct AffineTerms {
    /// Without the share of prescribed nodes.
    pub constant: f64,
    pub linear: Vec<f64>,
    /// The size of the terms that sum to the constant.
    pub term_square: f64,
    /// The error of the uncontrolled response.
    pub response_error: f64,
    /// See [`mipdeco_core::Accuracy::mismatch`].
    pub mismatch: f64,
}

const WORK: &str = "simulating the uncontrolled plant";

/// What the simulation with all actuators off has cost so far.
pub struct Uncontrolled<'a> {
    system: &'a System,
    constant: f64,
    /// After each step, half the derivative of its level's cost by the outputs.
    derivatives: Vec<f64>,
    /// The squared size to which its errors are relative.
    uncancelled: f64,
    gauge: Gauge,
    envelope: Envelope,
}

impl<'a> Uncontrolled<'a> {
    pub fn new(system: &'a System) -> Result<Self> {
        let initial = &system.dynamics.initial;
        let entries = system.task.time.steps * system.objective.norm.rows();
        check_memory(system, WORK, entries)?;
        Ok(Self {
            system,
            constant: level_cost(system, 0, initial).0,
            derivatives: Vec::with_capacity(entries),
            uncancelled: 0.0,
            gauge: Gauge::new(&system.objective),
            envelope: Envelope::driven_by(initial),
        })
    }

    /// Empty without sources.
    pub fn load(&self, stepper: &Stepper, step: usize) -> Vec<f64> {
        let forcing = self.system.dynamics.forcing.as_ref();
        forcing.map(|forcing| stepper.stepping.load(step, forcing)).unwrap_or_default()
    }

    /// Takes the state at the end of each step in turn.
    pub fn record(&mut self, step: usize, state: &[f64]) {
        let (cost, derivative) = level_cost(self.system, step + 1, state);
        self.constant += cost;
        self.uncancelled += level_weight(self.system, step + 1) * self.envelope.next(&self.gauge, state);
        self.derivatives.extend(derivative);
    }

    /// `inner_products` takes `derivatives` to `g` by the same responses as `H`, whose relative `error` is known.
    pub fn terms(&self, inner_products: impl FnOnce(&[f64]) -> Vec<f64>, error: f64) -> AffineTerms {
        AffineTerms {
            constant: self.constant,
            linear: inner_products(&self.derivatives),
            term_square: self.constant,
            response_error: error * self.uncancelled.sqrt(),
            mismatch: 0.0,
        }
    }
}

fn simulate<'a>(system: &'a System, stepper: &mut Stepper, monitor: &Monitor) -> Result<Uncontrolled<'a>> {
    let mut uncontrolled = Uncontrolled::new(system)?;
    let mut state = system.dynamics.initial.clone();
    for step in 0..system.task.time.steps {
        monitor.check()?;
        stepper.advance(step, &mut state, &uncontrolled.load(stepper, step))?;
        uncontrolled.record(step, &state);
        monitor.progress(WORK, step + 1, system.task.time.steps);
    }
    Ok(uncontrolled)
}

/// One simulation forwards and one of the adjoint backwards. Holds for every system.
pub fn by_adjoint(
    system: &System,
    stepper: &mut Stepper,
    is_hessian_stepped: bool,
    monitor: &Monitor,
) -> Result<AffineTerms> {
    let dynamics = &system.dynamics;
    let objective = &system.objective;
    let time = system.task.time;
    let Uncontrolled { constant, derivatives, uncancelled, .. } = simulate(system, stepper, monitor)?;
    let locations = system.task.locations();
    let mut linear = vec![0.0; system.task.size()];
    let mut adjoint = vec![0.0; dynamics.states()];
    for (step, derivative) in derivatives.chunks(objective.norm.rows()).enumerate().rev() {
        monitor.check()?;
        let by_state = objective.output.as_ref().map(|output| multiply_transposed(output, derivative));
        axpy(&mut adjoint, 1.0, by_state.as_deref().unwrap_or(derivative));
        let by_load = stepper.retreat(step, &mut adjoint)?;
        let interval = &mut linear[step / time.steps_per_interval() * locations..][..locations];
        for (edge, weights) in stepper.stepping.ends(step) {
            let by_source: Vec<f64> =
                by_load.iter().zip(weights).map(|(value, weight)| value * weight).collect();
            for (entry, shape) in interval.iter_mut().zip(dynamics.input.at(edge).chunks(dynamics.states())) {
                *entry += dot(shape, &by_source);
            }
        }
        monitor.progress("simulating its adjoint", time.steps - step, time.steps);
    }
    let amplification = amplification(system, stepper)?;
    // The adjoint shares a stepped Hessian's factorization and its errors, but not those of each step, which add up
    // like a random walk. They are small unless the operator also has an explicit part, in which its entries cancel.
    let unshared = match time.scheme {
        _ if !is_hessian_stepped => 1.0,
        TimeScheme::ImplicitEuler => amplification.sqrt().recip(),
        _ => (4.0 / (dynamics.states() as f64).sqrt()).min(1.0),
    };
    let response_error = response_error(amplification) * uncancelled.sqrt();
    let mismatch = unshared * constant.max(0.0).sqrt();
    Ok(AffineTerms { constant, linear, term_square: constant, response_error, mismatch })
}

/// A level's share of the objective, and half its derivative by the outputs.
pub fn level_cost(system: &System, level: usize, state: &[f64]) -> (f64, Vec<f64>) {
    let objective = &system.objective;
    let output = outputs(objective, state);
    let mut cost = 0.0;
    let mut derivative = vec![0.0; output.len()];
    for Distance { weight, target } in system.distances(level) {
        let mut deviation = output.to_vec();
        axpy(&mut deviation, -1.0, target);
        let weighted = multiply_sparse(&objective.norm, &deviation);
        cost += weight * dot(&deviation, &weighted);
        axpy(&mut derivative, weight, &weighted);
    }
    (cost, derivative)
}
