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

/// What one step showed of the curvature.
struct Pair {
    step: Vec<f64>,
    /// By how much the gradient fell.
    fall: Vec<f64>,
    curvature: f64,
}

/// How a line search went.
pub struct LineSearch {
    /// Of the dual.
    pub evaluations: u64,
    /// Whether it failed with no memory left to blame, so that the next would fail too.
    pub is_stuck: bool,
}

/// Maximises the soft value at one temperature.
pub struct Ascent {
    /// Where it stands.
    pub point: Point,
    /// `τ`.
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
    /// From a point that was evaluated at this temperature.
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

    /// Goes on from the same multipliers, evaluated on a dual with other counts or at another temperature.
    pub fn restart(&mut self, dual: &Dual, point: Point, temperature: f64) {
        let ratio = self.temperature / temperature;
        self.point = point;
        self.temperature = temperature;
        // The curvature grows as the temperature falls, and is unknown for the new counts.
        for Pair { step, fall, curvature } in &mut self.memory {
            for values in [&mut *step, &mut *fall] {
                values.truncate(dual.first_renewed());
                values.resize(self.point.gradient.len(), 0.0);
            }
            fall.iter_mut().for_each(|f| *f *= ratio);
            *curvature = dot(step, fall);
        }
        self.memory.retain(|pair| pair.curvature > 0.0);
    }

    /// One line search, by backtracking.
    pub fn step(&mut self, dual: &Dual) -> LineSearch {
        let direction = vectorized(
            #[inline(always)]
            || self.direction(dual),
        );
        for evaluations in 1..=MOST_TRIALS {
            if self.try_step(dual, &direction) {
                self.length = (self.length * STRETCH).min(1.0);
                return LineSearch { evaluations, is_stuck: false };
            }
            self.length *= SHRINK;
        }
        let is_stuck = self.memory.is_empty();
        self.memory.clear();
        self.length = 1.0;
        LineSearch { evaluations: MOST_TRIALS, is_stuck }
    }

    /// Moves by the current length, if that gains enough by Armijo's rule.
    fn try_step(&mut self, dual: &Dual, direction: &[f64]) -> bool {
        let before = &self.point;
        let mut multipliers = before.multipliers.clone();
        axpy(&mut multipliers, self.length, direction);
        for multiplier in &mut multipliers[dual.first_signed()..] {
            *multiplier = multiplier.max(0.0);
        }
        let step = Vec::from_iter(multipliers.iter().zip(&before.multipliers).map(|(new, old)| new - old));
        let needed = before.value.soft + SUFFICIENT * dot(&step, &before.gradient).max(0.0);
        let Some(point) =
            dual.evaluate(multipliers, self.temperature).filter(|point| point.value.soft > needed)
        else {
            return false;
        };
        // A multiplier that has not moved says nothing of the curvature.
        let fall = |i: usize| if step[i] == 0.0 { 0.0 } else { before.gradient[i] - point.gradient[i] };
        let fall = (0..step.len()).map(fall).collect();
        self.point = point;
        self.remember(dual, step, fall);
        true
    }

    fn remember(&mut self, dual: &Dual, step: Vec<f64>, fall: Vec<f64>) {
        if self.steps.is_multiple_of(STEPS_A_WHITENING) {
            self.whitening = dual.whitening(&self.point);
        }
        self.steps += 1;
        let curvature = dot(&step, &fall);
        let scaled = dot(&fall, &dual.precondition(&self.whitening, &self.point, &fall));
        if curvature > 0.0 && scaled > 0.0 {
            self.scale = curvature / scaled / self.temperature;
            self.memory.truncate(MEMORY - 1);
            self.memory.push_front(Pair { step, fall, curvature });
        }
    }

    /// The two-loop recursion. Multipliers that the gradient holds at zero stay there.
    #[inline(always)]
    fn direction(&self, dual: &Dual) -> Vec<f64> {
        let Point { multipliers, gradient, .. } = &self.point;
        let hold = |direction: &mut [f64]| {
            for (i, entry) in direction.iter_mut().enumerate().skip(dual.first_signed()) {
                if multipliers[i] == 0.0 && gradient[i] <= 0.0 {
                    *entry = 0.0;
                }
            }
        };
        let mut direction = gradient.clone();
        hold(&mut direction);
        let mut shares = Vec::new();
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
