//! The values that limits bind, as functions of the intensities. They are affine, and are eliminated one at a time:
//! a simulation shows which are broken, and a pass backwards through time gives the slopes of one.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use mipdeco_core::{Result, System};
use mipdeco_linalg::{axpy, dot};

use crate::affine::level_cost;
use crate::rounding_error::{amplification, response_error};
use crate::stepper::{KeptSteps, Stepper, multiply_transposed};

/// The most numbers that are kept of the points' responses.
const MOST_KEPT: usize = 1 << 22;

/// A value as a combination of states: each one's index and weight.
pub type Readout = Vec<(usize, f64)>;

/// Simulates a linear system forwards and backwards. Threads may share it, and what it remembers changes no result.
pub struct Plant<'a> {
    /// What it simulates.
    pub system: &'a System,
    kept: KeptSteps,
    /// What a unit of each intensity adds in a step, unless that changes in time.
    steady_input: OnceLock<Option<Vec<f64>>>,
    /// If the dynamics do not change, a point's slopes at the last level serve all levels, shifted.
    responses: Mutex<HashMap<usize, Arc<Vec<f64>>>>,
}

impl<'a> Plant<'a> {
    /// It computes nothing before it is used.
    pub fn new(system: &'a System) -> Self {
        Self {
            system,
            kept: KeptSteps::new(system),
            steady_input: OnceLock::new(),
            responses: Mutex::default(),
        }
    }

    fn stepper(&self) -> Stepper<'a> {
        Stepper::sharing(self.system, &self.kept)
    }

    fn input_load(&self, stepper: &Stepper, step: usize) -> Cow<'_, [f64]> {
        let input = &self.system.dynamics.input;
        let load = || stepper.stepping.load(step, input);
        let steady = self.steady_input.get_or_init(|| input.is_constant().then(load));
        steady.as_deref().map_or_else(|| load().into(), Cow::from)
    }

    /// The work of one pass through time, in multiplications or their equivalent.
    pub fn work(&self) -> u64 {
        let System { task, dynamics, .. } = self.system;
        (task.time.steps * (5000 + (200 + task.locations()) * dynamics.states())) as u64
    }

    /// The share of a value's terms by which a simulation may be off.
    ///
    /// # Errors
    /// If a time step's matrix cannot be factorized.
    pub fn relative_error(&self) -> Result<f64> {
        amplification(self.system, &mut self.stepper()).map(response_error)
    }

    /// `visit` takes the states of each level in order, from level 1 to the end of the last interval that `v` holds.
    ///
    /// # Errors
    /// If a time step's matrix cannot be factorized.
    pub fn simulate(&self, v: &[f64], mut visit: impl FnMut(usize, &[f64])) -> Result<()> {
        self.pass(self.system.dynamics.initial.clone(), true, v, &mut visit)
    }

    /// The same for what the intensities alone add to the states.
    ///
    /// # Errors
    /// If a time step's matrix cannot be factorized.
    pub fn respond(&self, v: &[f64], mut visit: impl FnMut(usize, &[f64])) -> Result<()> {
        self.pass(vec![0.0; self.system.dynamics.states()], false, v, &mut visit)
    }

    fn pass(
        &self,
        mut states: Vec<f64>,
        has_sources: bool,
        v: &[f64],
        visit: &mut dyn FnMut(usize, &[f64]),
    ) -> Result<()> {
        let System { task, dynamics, .. } = self.system;
        let mut stepper = self.stepper();
        let length = dynamics.states();
        for step in 0..v.len() / task.locations() * task.time.steps_per_interval() {
            let mut load = match dynamics.forcing.as_ref().filter(|_| has_sources) {
                Some(forcing) => stepper.stepping.load(step, forcing),
                None => vec![0.0; length],
            };
            let acting = &v[step / task.time.steps_per_interval() * task.locations()..];
            let input = self.input_load(&stepper, step);
            for (column, &v) in input.chunks(length).zip(acting).filter(|(_, v)| **v != 0.0) {
                axpy(&mut load, v, column);
            }
            stepper.advance(step, &mut states, &load)?;
            visit(step + 1, &states);
        }
        Ok(())
    }

    /// The derivative of a level's distances by its states.
    pub fn distance_slopes(&self, level: usize, states: &[f64]) -> Vec<f64> {
        let (_, mut by_output) = level_cost(self.system, level, states);
        by_output.iter_mut().for_each(|half| *half *= 2.0);
        match &self.system.objective.output {
            Some(output) => multiply_transposed(output, &by_output),
            None => by_output,
        }
    }

    /// The derivative of a function of the states up to a level, by each intensity that acts before that. For each
    /// level, from the last one down to 1, `seed` adds the function's own derivative by that level's states.
    ///
    /// # Errors
    /// If a time step's matrix cannot be factorized.
    pub fn pull_back(&self, level: usize, mut seed: impl FnMut(usize, &mut [f64])) -> Result<Vec<f64>> {
        Ok(self.by_interval(&self.by_step(level, &mut seed)?, 1.0))
    }

    /// The slopes of `Σ weight·value` over some points at a level, by each intensity that acts before it.
    ///
    /// # Errors
    /// If a time step's matrix cannot be factorized.
    pub fn slopes(&self, level: usize, points: &[(usize, f64)]) -> Result<Vec<f64>> {
        let System { task, dynamics, .. } = self.system;
        if let [(point, weight)] = *points
            && dynamics.is_time_invariant()
        {
            let response = self.response_of(point)?;
            return Ok(self.by_interval(&response[(task.time.steps - level) * task.locations()..], weight));
        }
        let weighted = |&(point, weight): &(usize, f64)| {
            self.system.states_of(point).into_iter().map(move |(state, share)| (state, weight * share))
        };
        Ok(self.by_interval(&self.slopes_by_step(level, &points.iter().flat_map(weighted).collect())?, 1.0))
    }

    /// The slopes of a value at a level by the intensities in each step before it: one entry a step and location.
    ///
    /// # Errors
    /// If a time step's matrix cannot be factorized.
    pub fn slopes_by_step(&self, level: usize, readout: &Readout) -> Result<Vec<f64>> {
        self.by_step(level, &mut |at, adjoint| {
            if at == level {
                readout.iter().for_each(|&(state, weight)| adjoint[state] += weight);
            }
        })
    }

    fn response_of(&self, point: usize) -> Result<Arc<Vec<f64>>> {
        let responses = || self.responses.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = responses().get(&point) {
            return Ok(Arc::clone(known));
        }
        let steps = self.system.task.time.steps;
        let response = Arc::new(self.slopes_by_step(steps, &self.system.states_of(point))?);
        let mut responses = responses();
        if responses.len() * response.len() > MOST_KEPT {
            responses.clear();
        }
        responses.insert(point, Arc::clone(&response));
        Ok(response)
    }

    fn by_step(&self, level: usize, seed: &mut dyn FnMut(usize, &mut [f64])) -> Result<Vec<f64>> {
        let length = self.system.dynamics.states();
        let locations = self.system.task.locations();
        let mut stepper = self.stepper();
        let mut adjoint = vec![0.0; length];
        let mut slopes = vec![0.0; level * locations];
        for (step, slopes) in slopes.chunks_mut(locations).enumerate().rev() {
            seed(step + 1, &mut adjoint);
            let by_load = stepper.retreat(step, &mut adjoint)?;
            for (slope, column) in slopes.iter_mut().zip(self.input_load(&stepper, step).chunks(length)) {
                *slope = dot(column, &by_load);
            }
        }
        Ok(slopes)
    }

    /// Sums slopes over the steps of each interval, times a factor.
    fn by_interval(&self, by_step: &[f64], factor: f64) -> Vec<f64> {
        let locations = self.system.task.locations();
        let steps = self.system.task.time.steps_per_interval();
        let mut slopes = vec![0.0; (by_step.len() / locations).div_ceil(steps) * locations];
        for (step, own) in by_step.chunks(locations).enumerate() {
            axpy(&mut slopes[step / steps * locations..][..locations], factor, own);
        }
        slopes
    }
}
