//! The scalar responses of a mode that decays at rate `λ`, as Chebyshev series.
//!
//! A step multiplies the mode by `ρ = (1 − (1−θ)·ht·λ) / (1 + θ·ht·λ)`. The series are in `z = 1 / (1 + γλ)`,
//! mapped to `x` in `[−1, 1]`: applying `z` to a vector is one sparse solve, and a good `γ` keeps all series short.

use std::f64::consts::PI;
use std::ops::Range;

use mipdeco_core::TimeGrid;
use mipdeco_linalg::{Mat, MatRef, product};

/// Terms are dropped only where they are below this share of the function, which is its own rounding error.
const NEGLIGIBLE: f64 = 1e-15;
const MOST_NODES: usize = 1024;

/// The range of the rates `λ` at which modes decay.
#[derive(Clone, Copy)]
pub struct Rates {
    /// Negative for a mode that grows.
    pub slowest: f64,
    /// At least the slowest.
    pub fastest: f64,
}

/// The map from `λ` to `x`.
#[derive(Clone, Copy)]
pub struct Variable {
    /// `γ`.
    pub shift: f64,
    slowest: f64,
    /// `z` at the fastest rate.
    pub least: f64,
    /// `z` at the slowest rate.
    pub most: f64,
}

impl Variable {
    fn new(shift: f64, rates: Rates) -> Self {
        let [most, least] = [rates.slowest, rates.fastest].map(|rate| 1.0 / (1.0 + shift * rate));
        Self { shift, slowest: rates.slowest, least, most }
    }

    /// `x` at a rate.
    pub fn at(&self, rate: f64) -> f64 {
        (2.0 / (1.0 + self.shift * rate) - self.most - self.least) / (self.most - self.least)
    }

    /// The rate at `x = cos(angle)`, in a form without cancellation at the slow end.
    fn rate(&self, angle: f64) -> f64 {
        let fall = (self.most - self.least) * (0.5 * angle).sin().powi(2);
        self.slowest + fall / (self.shift * self.most * (self.most - fall))
    }
}

/// One mode's `ρ`, as a sign and a logarithm, so that high powers keep their accuracy.
struct Mode {
    rate: f64,
    alternates: bool,
    log: f64,
}

impl Mode {
    fn new(time: TimeGrid, rate: f64) -> Self {
        let theta = time.scheme.theta();
        let decay = time.step_length() * rate;
        let alternates = (1.0 - theta) * decay > 1.0;
        let below_one =
            if alternates { 2.0 + (2.0 * theta - 1.0) * decay } else { decay } / (1.0 + theta * decay);
        Self { rate, alternates, log: (-below_one.min(1.0)).ln_1p() }
    }

    /// `ρ^steps`.
    fn power(&self, steps: usize) -> f64 {
        let size = if steps == 0 { 1.0 } else { (steps as f64 * self.log).exp() };
        if self.alternates && steps % 2 == 1 { -size } else { size }
    }

    /// The value `steps` steps after the start of a unit pulse that lasts one interval.
    fn pulse(&self, time: TimeGrid, steps: usize) -> f64 {
        let heated = steps.min(time.steps_per_interval());
        let reached = if self.rate == 0.0 {
            heated as f64 * time.step_length()
        } else if self.alternates {
            (1.0 - self.power(heated)) / self.rate
        } else {
            -(heated as f64 * self.log).exp_m1() / self.rate
        };
        reached * self.power(steps - heated)
    }
}

/// Turns values at the Chebyshev nodes into coefficients.
struct Transform(Mat<f64>);

/// Series for some numbers of steps.
struct Fit {
    /// Those of the free and of the pulse response, in alternate columns.
    series: Mat<f64>,
    /// How many terms they need.
    terms: usize,
}

impl Transform {
    fn new(nodes: usize) -> Self {
        let cosines: Vec<f64> = (0..4 * nodes).map(|i| (PI * i as f64 / (2 * nodes) as f64).cos()).collect();
        let scale = |term| if term == 0 { 1.0 } else { 2.0 } / nodes as f64;
        Self(Mat::from_fn(nodes, nodes, |term, node| {
            scale(term) * cosines[term * (2 * node + 1) % (4 * nodes)]
        }))
    }

    /// `None` if the nodes are too few to tell how many terms are needed.
    fn fit(&self, time: TimeGrid, variable: Variable, steps: &[usize]) -> Option<Fit> {
        let nodes = self.0.nrows();
        let mode = |node| Mode::new(time, variable.rate(PI * (node as f64 + 0.5) / nodes as f64));
        let modes: Vec<Mode> = (0..nodes).map(mode).collect();
        let values = Mat::from_fn(nodes, 2 * steps.len(), |node, column| match steps[column / 2] {
            steps if column % 2 == 0 => modes[node].power(steps),
            steps => modes[node].pulse(time, steps),
        });
        let series = product(self.0.as_ref(), values.as_ref());
        let terms = (0..values.ncols()).fold(2, |terms, column| {
            let floor = NEGLIGIBLE * values.col(column).norm_max().max(1e-100);
            let last = series.col_as_slice(column).iter().rposition(|c| c.is_nan() || c.abs() > floor);
            terms.max(last.map_or(0, |last| last + 1))
        });
        (4 * terms <= 3 * nodes).then_some(Fit { series, terms })
    }
}

/// A mode's free response and its response to a pulse, after each number of steps.
pub struct Series {
    /// What the series are in.
    pub variable: Variable,
    /// For which they hold.
    pub rates: Rates,
    terms: usize,
    /// One series after another, for 0 steps and on.
    free: Vec<f64>,
    /// The same, for 1 step and on.
    pulses: Vec<f64>,
}

impl Series {
    /// For all rates in the given range. `None` if that takes more than `most_terms` terms.
    pub fn new(time: TimeGrid, rates: Rates, most_terms: usize) -> Option<Self> {
        // A single rate would leave `x` undefined.
        let rates = Rates { fastest: rates.fastest.max(rates.slowest + 1.0 / time.horizon), ..rates };
        let shifts = (-2..=8).map(|power| time.step_length() * 2f64.powi(power));
        let variables: Vec<Variable> =
            shifts.filter(|shift| shift * rates.slowest > -0.5).map(|s| Variable::new(s, rates)).collect();
        let samples = [1, time.steps_per_interval(), time.steps.isqrt(), time.steps];
        let all: Vec<usize> = (1..=time.steps).collect();
        let node_counts = std::iter::successors(Some(64), |nodes| Some(2 * nodes));
        let mut node_counts = node_counts.take_while(|&nodes| nodes <= MOST_NODES.min(64 + 3 * most_terms));
        let (variable, Fit { series, terms }) = node_counts.find_map(|nodes| {
            let transform = Transform::new(nodes);
            let trials = variables.iter().filter_map(|&v| Some((transform.fit(time, v, &samples)?.terms, v)));
            let (_, variable) =
                trials.filter(|(terms, _)| *terms <= most_terms).min_by_key(|(terms, _)| *terms)?;
            Some((variable, transform.fit(time, variable, &all)?))
        })?;
        let every_other = |series: MatRef<f64>, first: usize| -> Vec<f64> {
            series
                .col_iter()
                .skip(first)
                .step_by(2)
                .flat_map(|column| column.iter().take(terms))
                .copied()
                .collect()
        };
        let one = (0..terms).map(|term| if term == 0 { 1.0 } else { 0.0 });
        let free = one.chain(every_other(series.as_ref(), 0)).collect();
        Some(Self { variable, rates, terms, free, pulses: every_other(series.as_ref(), 1) })
    }

    /// Of each series.
    pub fn terms(&self) -> usize {
        self.terms
    }

    /// Of the horizon.
    pub fn steps(&self) -> usize {
        self.pulses.len() / self.terms
    }

    /// The series of `ρ^level` for all levels.
    pub fn free(&self) -> &[f64] {
        &self.free
    }

    /// The series of a pulse's response at the ends of the given steps, counted from its start.
    pub fn pulses(&self, steps: Range<usize>) -> &[f64] {
        &self.pulses[steps.start * self.terms..steps.end * self.terms]
    }
}
