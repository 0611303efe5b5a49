//! The values that limits bind, as functions of the intensities. They are affine, and are eliminated one at a time:
//! a simulation shows which are broken, and a pass backwards through time gives the slopes of one.

use std::borrow::Cow;
use std::collections::HashMap;

use mipdeco_core::{Result, System};
use mipdeco_linalg::{axpy, dot};

use crate::stepper::Stepper;

/// The most numbers that are kept of the points' responses.
const MOST_KEPT: usize = 1 << 22;

pub struct Plant<'a> {
    system: &'a System,
    stepper: Stepper<'a>,
    /// What a unit of each intensity adds in a step, and what the sources add, unless they change in time.
    loads: [Option<Vec<f64>>; 2],
    /// If the dynamics do not change, a point's slopes at the last level serve all levels, shifted.
    responses: HashMap<usize, Vec<f64>>,
    /// In multiplications or their equivalent.
    pub work: u64,
}

impl<'a> Plant<'a> {
    pub fn new(system: &'a System) -> Self {
        let (stepper, dynamics) = (Stepper::keeping_factors(system), &system.dynamics);
        let loads = [Some(&dynamics.input), dynamics.forcing.as_ref()];
        let loads = loads.map(|it| it.filter(|it| it.is_constant()).map(|it| stepper.stepping.load(0, it)));
        Self { system, stepper, loads, responses: HashMap::new(), work: 0 }
    }

    fn input_load(&self, step: usize) -> Cow<'_, [f64]> {
        self.loads[0]
            .as_deref()
            .map_or_else(|| self.stepper.stepping.load(step, &self.system.dynamics.input).into(), Cow::from)
    }

    fn count_steps(&mut self, steps: usize) {
        self.work +=
            (steps * (3000 + (200 + self.system.task.locations()) * self.system.dynamics.states())) as u64;
    }

    /// The values at all points, for each level. `visit` takes them in order, from level 1.
    pub fn simulate(&mut self, v: &[f64], mut visit: impl FnMut(usize, &[f64])) -> Result<()> {
        let System { task, dynamics, .. } = self.system;
        let (mut states, length) = (dynamics.initial.clone(), dynamics.states());
        for step in 0..task.time.steps {
            let varying =
                || dynamics.forcing.as_ref().map(|forcing| self.stepper.stepping.load(step, forcing));
            let mut load = self.loads[1].clone().or_else(varying).unwrap_or_else(|| vec![0.0; length]);
            let acting = &v[step / task.time.steps_per_interval() * task.locations()..];
            for (column, &v) in self.input_load(step).chunks(length).zip(acting).filter(|(_, v)| **v != 0.0) {
                axpy(&mut load, v, column);
            }
            self.stepper.advance(step, &mut states, &load)?;
            visit(step + 1, &self.system.at_points(step + 1, &states));
        }
        self.count_steps(task.time.steps);
        Ok(())
    }

    /// The slopes of `Σ weight·value` over some points at a level, by each intensity that acts before it.
    pub fn slopes(&mut self, level: usize, points: &[(usize, f64)]) -> Result<Vec<f64>> {
        let (time, locations) = (self.system.task.time, self.system.task.locations());
        let (fresh, factor);
        let by_step = if let (&[(point, weight)], true) = (points, self.system.dynamics.is_time_invariant()) {
            if !self.responses.contains_key(&point) {
                if self.responses.len() * time.steps * locations > MOST_KEPT {
                    self.responses.clear();
                }
                let response = self.slopes_by_step(time.steps, &[(point, 1.0)])?;
                self.responses.insert(point, response);
            }
            factor = weight;
            &self.responses[&point][(time.steps - level) * locations..]
        } else {
            (fresh, factor) = (self.slopes_by_step(level, points)?, 1.0);
            &fresh
        };
        let mut slopes = vec![0.0; level.div_ceil(time.steps_per_interval()) * locations];
        for (step, own) in by_step.chunks(locations).enumerate() {
            axpy(&mut slopes[step / time.steps_per_interval() * locations..][..locations], factor, own);
        }
        Ok(slopes)
    }

    /// One entry a step and location.
    fn slopes_by_step(&mut self, level: usize, points: &[(usize, f64)]) -> Result<Vec<f64>> {
        let (length, locations) = (self.system.dynamics.states(), self.system.task.locations());
        let (mut adjoint, mut slopes) = (vec![0.0; length], vec![0.0; level * locations]);
        for &(point, weight) in points {
            self.system
                .states_of(point)
                .into_iter()
                .for_each(|(state, share)| adjoint[state] += weight * share);
        }
        for (step, slopes) in slopes.chunks_mut(locations).enumerate().rev() {
            let by_load = self.stepper.retreat(step, &mut adjoint)?;
            let input = self.input_load(step);
            slopes
                .iter_mut()
                .zip(input.chunks(length))
                .for_each(|(slope, column)| *slope = dot(column, &by_load));
        }
        self.count_steps(level);
        Ok(slopes)
    }
}
