//! The sizes from which the quadratic's [`mipdeco_core::Accuracy`] follows.
//!
//! A time step's rounding errors are a small share of the state. While a state has one sign they fade with it.
//! Once it has both, it may cancel and fade sooner than they do, so its largest size so far counts.

use mipdeco_core::{Objective, Result, System};
use mipdeco_linalg::{combine, multiply_sparse};

use crate::stepper::Stepper;

/// Entries of the rarer sign below this share of the largest entry cannot cancel it.
const STRAY: f64 = 0.01;

/// How large some values are, and whether they can cancel.
#[derive(Clone, Copy)]
pub struct Extent {
    /// The largest magnitude.
    pub peak: f64,
    /// Whether they have both signs.
    pub is_mixed: bool,
}

impl Extent {
    /// In one pass over the values.
    pub fn of(values: &[f64]) -> Self {
        let mut above: f64 = 0.0;
        let mut below: f64 = 0.0;
        for &value in values {
            above = if value > above { value } else { above };
            below = if -value > below { -value } else { below };
        }
        let peak = above.max(below);
        Self { peak, is_mixed: above.min(below) > STRAY * peak }
    }
}

/// Bounds the objective's squared norm of a state's outputs, were nothing in them to cancel.
pub struct Gauge {
    weights: Vec<f64>,
    total: f64,
}

impl Gauge {
    /// By the row sums of the norm's and the output's magnitudes.
    pub fn new(objective: &Objective) -> Self {
        let row_sums = |matrix: &mipdeco_core::Sparse| -> Vec<f64> {
            matrix.outer_iterator().map(|row| row.data().iter().map(|value| value.abs()).sum()).collect()
        };
        let mut weights = row_sums(&objective.norm);
        if let Some(output) = &objective.output {
            let by_output = std::mem::replace(&mut weights, vec![0.0; output.cols()]);
            let sums = row_sums(output);
            for (value, (row, column)) in output.iter() {
                weights[column] += by_output[row] * sums[row] * value.abs();
            }
        }
        Self { total: weights.iter().sum(), weights }
    }

    /// For any state whose entries are at most `peak`.
    pub fn at_most(&self, peak: f64) -> f64 {
        self.total * peak * peak
    }
}

/// Follows one response through time.
#[derive(Clone, Copy, Default)]
pub struct Envelope {
    /// The largest entry since the state first had both signs.
    mixed_peak: Option<f64>,
}

impl Envelope {
    /// The squared size to which the errors of the next level's state are relative.
    pub fn next(&mut self, gauge: &Gauge, state: &[f64]) -> f64 {
        let Extent { peak, is_mixed } = Extent::of(state);
        self.mixed_peak = self.mixed_peak.map(|before| before.max(peak)).or(is_mixed.then_some(peak));
        match self.mixed_peak {
            Some(peak) => gauge.at_most(peak),
            None => gauge.weights.iter().zip(state).map(|(weight, value)| weight * value * value).sum(),
        }
    }

    /// For a state that these values drive.
    pub fn driven_by(values: &[f64]) -> Self {
        Self { mixed_peak: Extent::of(values).is_mixed.then_some(0.0) }
    }
}

/// The weight of the outputs at a level in the objective.
pub fn level_weight(system: &System, level: usize) -> f64 {
    let objective = &system.objective;
    objective.state_weight * system.tracking_weight(level)
        + if level == system.task.time.steps { objective.final_weight } else { 0.0 }
}

/// For each interval, the objective's sum over a quantity with these values after each step of a pulse in it.
pub fn over_the_horizon(system: &System, after_steps: &[f64]) -> Vec<f64> {
    let time = system.task.time;
    let before =
        Vec::from_iter(after_steps.iter().scan(0.0, |sum, value| Some(std::mem::replace(sum, *sum + value))));
    let of_interval = |interval: usize| {
        let last = time.steps - 1 - interval * time.steps_per_interval();
        system.objective.state_weight * time.step_length() * before[last]
            + level_weight(system, time.steps) * after_steps[last]
    };
    (0..time.intervals).map(of_interval).collect()
}

/// One entry an interval and location, from a vector over the intervals for each location.
pub fn interleave(by_location: &[Vec<f64>]) -> Vec<f64> {
    (0..by_location[0].len()).flat_map(|k| by_location.iter().map(move |entries| entries[k])).collect()
}

/// How many times the unit roundoff a state may be off after all steps, relatively.
///
/// In a stiff step the operator's entries cancel. Skeel's condition number, `‖M⁻¹·|M|·|u|‖ / ‖u‖` for a typical
/// response `u`, measures by how much, in any units.
///
/// # Errors
///
/// If a step cannot be solved.
pub fn amplification(system: &System, stepper: &mut Stepper) -> Result<f64> {
    let dynamics = &system.dynamics;
    let time = system.task.time;
    let sum = |values: &[f64]| values.iter().map(|value| value.abs()).sum::<f64>();
    let mut condition: f64 = 1.0;
    let first_and_last = [0, time.steps - 1];
    let steps = if dynamics.is_time_invariant() { &first_and_last[..1] } else { &first_and_last };
    for &step in steps {
        let mut solve = |load: &[f64]| {
            let mut state = vec![0.0; load.len()];
            stepper.advance(step, &mut state, load).map(|()| Vec::from_iter(state.into_iter().map(f64::abs)))
        };
        let mut shapes = vec![0.0; dynamics.states()];
        for shape in dynamics.input.at(step + 1).chunks(dynamics.states()) {
            shapes.iter_mut().zip(shape).for_each(|(sum, value)| *sum += value.abs());
        }
        let typical = solve(&shapes)?;
        let [mass, operator] = [&dynamics.mass, dynamics.operator.at(step + 1)].map(|it| it.map(|x| x.abs()));
        let spread = solve(&multiply_sparse(&combine(&mass, time.step_length(), &operator), &typical))?;
        condition = condition.max(sum(&spread) / sum(&typical));
    }
    Ok(time.steps as f64 * condition)
}

/// The relative error of a response, from its [`amplification`]. A few roundings remain however few the steps.
pub fn response_error(amplification: f64) -> f64 {
    f64::EPSILON * (8.0 + 0.5 * amplification)
}
