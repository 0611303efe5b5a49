//! Pulse responses by time stepping, for any dynamics that do not change in time.

use std::ops::Range;

use mipdeco_core::{Monitor, Result, Sparse, System};
use mipdeco_linalg::{MatMut, MatRef, Shape, axpy, multiply_add, multiply_sparse, product};
use rayon::prelude::*;

use crate::affine::Uncontrolled;
use crate::check_memory;
use crate::convolution::Responses;
use crate::rounding_error::{Envelope, Gauge, interleave, over_the_horizon};
use crate::stepper::{Stepper, outputs};

/// More outputs than this are weighted in bands of columns, so that no second copy of them all is needed.
const MOST_WEIGHTED: usize = 1 << 23;
const BAND: usize = 48;

/// The outputs after one pulse a location, at every step.
pub struct SteppedResponses<'a> {
    system: &'a System,
    /// For each step of the last interval, the outputs at its end: a column for each pulse's interval and location.
    last_interval: Vec<Vec<f64>>,
    /// For each intensity, the squared size to which its response's errors are relative.
    pub uncancelled: Vec<f64>,
}

impl<'a> SteppedResponses<'a> {
    /// The uncontrolled plant goes along as one more column, which spares it a pass over the factor.
    ///
    /// # Errors
    ///
    /// If the responses do not fit into memory, a step cannot be solved, or the user interrupts.
    pub fn new(
        system: &'a System,
        stepper: &mut Stepper,
        monitor: &Monitor,
    ) -> Result<(Self, Uncontrolled<'a>)> {
        const WORK: &str = "simulating the pulse responses";
        let time = system.task.time;
        let steps = time.steps_per_interval();
        let block = system.objective.norm.rows() * system.task.locations();
        check_memory(system, WORK, block * (time.steps + time.intervals))?;
        let mut uncontrolled = Uncontrolled::new(system)?;

        let pulse = stepper.stepping.load(0, &system.dynamics.input);
        let mut columns = [&vec![0.0; pulse.len()][..], &system.dynamics.initial].concat();
        let mut last_interval = vec![vec![0.0; block * time.intervals]; steps];
        let gauge = Gauge::new(&system.objective);
        let length = system.dynamics.states();
        let mut envelopes = Vec::from_iter(pulse.chunks(length).map(Envelope::driven_by));
        let mut sizes = vec![Vec::with_capacity(time.steps); envelopes.len()];
        for step in 0..time.steps {
            monitor.check()?;
            let mut load = uncontrolled.load(stepper, step);
            if step < steps {
                load.resize(length, 0.0);
                load.splice(..0, pulse.iter().copied());
            }
            stepper.advance(step, &mut columns, &load)?;
            let (states, own) = columns.split_at(pulse.len());
            uncontrolled.record(step, own);
            let interval = time.intervals - 1 - step / steps;
            last_interval[step % steps][interval * block..][..block]
                .copy_from_slice(&outputs(&system.objective, states));
            for ((sizes, envelope), state) in sizes.iter_mut().zip(&mut envelopes).zip(states.chunks(length))
            {
                sizes.push(envelope.next(&gauge, state));
            }
            monitor.progress(WORK, step + 1, time.steps);
        }
        let uncancelled =
            interleave(&Vec::from_iter(sizes.iter().map(|sizes| over_the_horizon(system, sizes))));
        Ok((Self { system, last_interval, uncancelled }, uncontrolled))
    }

    /// For each intensity, the sum over all steps of its response's inner product with that step's column of `others`.
    pub fn inner_products(&self, others: &[f64]) -> Vec<f64> {
        let task = &self.system.task;
        let intervals = task.intervals();
        let rows = self.system.objective.norm.rows();
        let stride = rows * task.time.steps_per_interval();
        let mut sums = vec![0.0; task.size()];
        for (step, outputs) in self.last_interval.iter().enumerate() {
            let own = MatRef::from_column_major_slice(outputs, rows, task.size());
            let others =
                MatRef::from_column_major_slice_with_stride(&others[step * rows..], rows, intervals, stride);
            let products = product(own.transpose(), others);
            for seen in 0..intervals {
                axpy(
                    &mut sums,
                    1.0,
                    &products.col_as_slice(seen)[(intervals - 1 - seen) * task.locations()..],
                );
            }
        }
        sums
    }
}

impl Responses for SteppedResponses<'_> {
    fn add_last_interval(&self, steps: Range<usize>, weight: f64, hessian: &mut [f64], monitor: &Monitor) {
        for outputs in self.last_interval[steps].iter().take_while(|_| monitor.check().is_ok()) {
            add_inner_products(
                hessian,
                self.system.task.size(),
                weight,
                &self.system.objective.norm,
                outputs,
            );
        }
    }
}

/// Adds `weight·YᵀW Y` to the lower triangle of the leading block of `hessian`, for the columns `Y` of `outputs`.
pub fn add_inner_products(hessian: &mut [f64], size: usize, weight: f64, norm: &Sparse, outputs: &[f64]) {
    if weight == 0.0 {
        return;
    }
    let rows = norm.rows();
    let count = outputs.len() / rows;
    let band = if outputs.len() > MOST_WEIGHTED { BAND } else { count };
    let all = MatRef::from_column_major_slice(outputs, rows, count);
    let add_band = |(index, (own, columns)): (usize, (&[f64], &mut [f64]))| {
        let first = index * band;
        let width = own.len() / rows;
        let weighted = multiply_sparse(norm, own);
        let weighted = MatRef::from_column_major_slice(&weighted, rows, width);
        let block =
            MatMut::from_column_major_slice_mut(columns, size, width).subrows_mut(first, count - first);
        let (on_diagonal, below) = block.split_at_row_mut(width);
        let (in_band, later) = all.subcols(first, count - first).split_at_col(width);
        multiply_add(on_diagonal, Shape::Lower, weight, in_band.transpose(), weighted);
        multiply_add(below, Shape::Full, weight, later.transpose(), weighted);
    };
    outputs
        .par_chunks(band * rows)
        .zip(hessian[..count * size].par_chunks_mut(band * size))
        .enumerate()
        .with_max_len(1)
        .for_each(add_band);
}
