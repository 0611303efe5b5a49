//! L-BFGS (Liu and Nocedal) on the smoothed bound, scaled by the features' variances and projected onto the signs
//! that the counts' multipliers need.

use std::collections::VecDeque;

use mipdeco_linalg::{axpy, dot, vectorized};

use super::dual::{Dual, Point};
use super::whitening::Whitening;

/// The share of the predicted rise that a step must achieve.
const SUFFICIENT: f64 = 1e-4;
const MOST_TRIALS: u64 = 12;
/// What becomes of a step's length after a trial that fails, and after one that gains.
const SHRINK: f64 = 0.4;
const STRETCH: f64 = 1.5;
const FIRST_SCALE: f64 = 0.05;
/// The steps that are remembered.
const MEMORY: usize = 40;
const STEPS_A_WHITENING: usize = 8;

struct Pair {
    step: Vec<f64>,
    /// By how much the gradient fell.
    fall: Vec<f64>,
    curvature: f64,
}

pub struct Ascent {
    pub point: Point,
    pub temperature: f64,
    memory: VecDeque<Pair>,
    whitening: Whitening,
    steps: usize,
    /// Of the first step after a fresh start, against the variances' own estimate.
    scale: f64,
    /// The length at which the next line search starts.
    length: f64,
}

impl Ascent {
    pub fn new(dual: &Dual, point: Point, temperature: f64) -> Self {
        Self {
            whitening: dual.whitening(&point),
            steps: 0,
            point,
            temperature,
            memory: VecDeque::new(),
            scale: FIRST_SCALE,
            length: 1.0,
        }
    }

    /// Goes on from the same multipliers, on a dual with other counts or at another temperature.
    pub fn restart(&mut self, dual: &Dual, multipliers: Vec<f64>, temperature: f64) -> Option<()> {
        self.point = dual.evaluate(multipliers, temperature)?;
        let (ratio, kept) = (self.temperature / temperature, dual.first_signed());
        self.temperature = temperature;
        // The curvature grows as the temperature falls, and is unknown for the new counts.
        for Pair { step, fall, curvature } in &mut self.memory {
            for values in [&mut *step, &mut *fall] {
                values.truncate(kept);
                values.resize(self.point.gradient.len(), 0.0);
            }
            fall.iter_mut().for_each(|f| *f *= ratio);
            *curvature = dot(step, fall);
        }
        self.memory.retain(|pair| pair.curvature > 0.0);
        Some(())
    }

    /// One line search. Returns its evaluations, and whether it gained.
    pub fn step(&mut self, dual: &Dual) -> (u64, bool) {
        let (direction, before) = (
            vectorized(
                #[inline(always)]
                || self.direction(dual),
            ),
            &self.point,
        );
        for evaluations in 1..=MOST_TRIALS {
            let mut multipliers = before.multipliers.clone();
            axpy(&mut multipliers, self.length, &direction);
            multipliers[dual.first_signed()..]
                .iter_mut()
                .for_each(|multiplier| *multiplier = multiplier.max(0.0));
            let step =
                Vec::from_iter(multipliers.iter().zip(&before.multipliers).map(|(new, old)| new - old));
            let needed = before.value.soft + SUFFICIENT * dot(&step, &before.gradient).max(0.0);
            if let Some(point) =
                dual.evaluate(multipliers, self.temperature).filter(|point| point.value.soft > needed)
            {
                let fall = before.gradient.iter().zip(&point.gradient).zip(&step);
                let fall =
                    Vec::from_iter(fall.map(|((old, new), step)| if *step == 0.0 { 0.0 } else { old - new }));
                self.point = point;
                self.remember(dual, step, fall);
                self.length = (self.length * STRETCH).min(1.0);
                return (evaluations, true);
            }
            self.length *= SHRINK;
        }
        self.length = 1.0;
        let had_memory = !std::mem::take(&mut self.memory).is_empty();
        (MOST_TRIALS, had_memory)
    }

    fn remember(&mut self, dual: &Dual, step: Vec<f64>, fall: Vec<f64>) {
        if self.steps.is_multiple_of(STEPS_A_WHITENING) {
            self.whitening = dual.whitening(&self.point);
        }
        self.steps += 1;
        let (curvature, scaled) =
            (dot(&step, &fall), dot(&fall, &dual.precondition(&self.whitening, &self.point, &fall)));
        if curvature > 0.0 && scaled > 0.0 {
            self.scale = curvature / scaled / self.temperature;
            self.memory.truncate(MEMORY - 1);
            self.memory.push_front(Pair { step, fall, curvature });
        }
    }

    /// The two-loop recursion. Multipliers that the gradient holds at zero stay there.
    #[inline(always)]
    fn direction(&self, dual: &Dual) -> Vec<f64> {
        let (Point { multipliers, gradient, .. }, first_signed) = (&self.point, dual.first_signed());
        let hold = |direction: &mut [f64]| {
            (first_signed..direction.len())
                .filter(|&i| multipliers[i] == 0.0 && gradient[i] <= 0.0)
                .for_each(|i| direction[i] = 0.0);
        };
        let (mut direction, mut shares) = (gradient.clone(), Vec::new());
        hold(&mut direction);
        for pair in &self.memory {
            let share = dot(&pair.step, &direction) / pair.curvature;
            axpy(&mut direction, -share, &pair.fall);
            shares.push(share);
        }
        direction = dual.precondition(&self.whitening, &self.point, &direction);
        direction.iter_mut().for_each(|entry| *entry *= self.scale * self.temperature);
        for (pair, share) in self.memory.iter().zip(shares).rev() {
            let correction = share - dot(&pair.fall, &direction) / pair.curvature;
            axpy(&mut direction, correction, &pair.step);
        }
        hold(&mut direction);
        direction
    }
}
