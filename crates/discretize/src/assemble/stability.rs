//! Explicit Euler multiplies a mode of rate `λ` by `1 + ht·λ`. A step that makes a decaying mode grow is refused.
//!
//! With rows that have no mass, the step is that of explicit Euler with its own implicit matrix for `E`.

use mipdeco_core::{Dynamics, Result, Sparse, Stepping, TimeGrid, TimeScheme};
use mipdeco_input::document::Place;
use mipdeco_linalg::{Factorization, combine, dot, multiply_sparse};

use crate::limits::MAX_STEPS;

/// The bound on `ht·|λ|`, with room for rounding errors.
const STABLE: f64 = 2.0 + 1e-9;
/// How much more than the true solution a disturbance may grow.
const EXCESS_GROWTH: f64 = 10.0;

pub(crate) fn check(dynamics: &Dynamics, time: &TimeGrid, steps: &Place) -> Result<()> {
    if time.scheme != TimeScheme::ExplicitEuler {
        return Ok(());
    }
    let implicit = "time.scheme = \"implicit-euler\" or \"crank-nicolson\"";
    let stepping = Stepping::new(dynamics, time);
    let matrix = stepping.implicit(0);
    let scale = stepping.symmetrizer(0);
    let scale = scale.as_deref();
    let mass = Factorization::new(&matrix, scale).map_err(|_| {
        let fault =
            "the mass matrix is singular, and its zero rows do not decide the states that it leaves open";
        steps.error(fault, "use time.scheme = \"implicit-euler\"")
    })?;
    let pencil = |operator| Pencil { mass: &matrix, solver: &mass, operator, step: time.step_length() };
    let symmetrizer =
        dynamics.symmetrizer.as_ref().filter(|_| scale.is_some() && mass.is_positive_definite());
    let operators = dynamics.operator.distinct();
    let is_stable = |(index, operator)| match symmetrizer {
        Some(scale) => pencil(operator).is_stable(scale.at(dynamics.operator.edge(index))),
        None => pencil(operator).follows_crank_nicolson(time.steps),
    };
    if operators.iter().enumerate().all(is_stable) {
        return Ok(());
    }
    let more = match symmetrizer.map(|scale| scale.at(0)) {
        Some(scale) => {
            let rate = |pencil: Pencil| {
                pencil.gershgorin().unwrap_or_else(|| 1.05 * pencil.fastest_decay(scale, 200))
            };
            let fastest = operators.iter().map(pencil).map(rate).fold(0.0, f64::max);
            let intervals = time.intervals as f64;
            match (time.horizon * fastest / STABLE / intervals).ceil() * intervals {
                enough if enough <= MAX_STEPS as f64 => format!("at least {enough} steps"),
                _ => "a coarser mesh".to_owned(),
            }
        }
        None => "more steps".to_owned(),
    };
    let fault = format!("the explicit Euler step of length {} is unstable", time.step_length());
    Err(steps.error(fault, format!("use {more}, or {implicit}")))
}

/// `E u' = A u`, and the length of a step.
struct Pencil<'a> {
    mass: &'a Sparse,
    solver: &'a Factorization,
    operator: &'a Sparse,
    step: f64,
}

impl Pencil<'_> {
    /// With real rates, stability means that `2E + ht·A` is positive definite. Two cheap bounds mostly decide it.
    fn is_stable(&self, scale: &[f64]) -> bool {
        if self.gershgorin().is_some_and(|rate| self.step * rate <= STABLE) {
            return true;
        }
        self.step * self.fastest_decay(scale, 20) <= STABLE
            && Factorization::new(&combine(self.mass, self.step / STABLE, self.operator), Some(scale))
                .is_ok_and(|factors| factors.is_positive_definite())
    }

    /// An upper bound on `|λ|`, if `E` is diagonal.
    fn gershgorin(&self) -> Option<f64> {
        let sums =
            self.operator.outer_iterator().map(|row| row.data().iter().map(|value| value.abs()).sum::<f64>());
        let rates = sums.zip(self.mass.data()).map(|(sum, mass)| sum / mass);
        (self.mass.nnz() == self.mass.rows()).then(|| rates.fold(0.0, f64::max))
    }

    /// A lower bound on the largest `−λ`, by power iteration.
    fn fastest_decay(&self, scale: &[f64], iterations: usize) -> f64 {
        let mut mode = disturbance(scale.len());
        for _ in 0..iterations {
            mode = multiply_sparse(self.operator, &mode);
            self.solver.solve(&mut mode);
            if normalize(&mut mode) == 0.0 {
                return 0.0;
            }
        }
        let weighted: Vec<f64> = mode.iter().zip(scale).map(|(value, scale)| value * scale).collect();
        -dot(&weighted, &multiply_sparse(self.operator, &mode))
            / dot(&weighted, &multiply_sparse(self.mass, &mode))
    }

    /// With complex rates, a disturbance is stepped beside Crank–Nicolson, which grows only where the model does.
    fn follows_crank_nicolson(&self, steps: usize) -> bool {
        let Ok(implicit) = Factorization::new(&combine(self.mass, -0.5 * self.step, self.operator), None)
        else {
            return false;
        };
        let mut runs = [(1.0, self.solver), (0.5, &implicit)].map(|(share, solver)| {
            (combine(self.mass, share * self.step, self.operator), solver, disturbance(self.mass.rows()))
        });
        let mut log_growth = [0.0; 2];
        let mut allowed = 0.0_f64;
        // A short horizon alone would hide a slow instability.
        (0..steps.max(200)).all(|_| {
            for ((explicit_part, solver, state), growth) in runs.iter_mut().zip(&mut log_growth) {
                *state = multiply_sparse(explicit_part, state);
                solver.solve(state);
                *growth += normalize(state).ln();
            }
            allowed = allowed.max(log_growth[1]);
            log_growth[0] <= allowed + EXCESS_GROWTH.ln()
        })
    }
}

/// A unit vector with a part in every mode: an irregular but fixed sequence.
pub(crate) fn disturbance(size: usize) -> Vec<f64> {
    let mut vector: Vec<f64> =
        (1..=size).map(|i| ((i as f64).powi(2) * 0.618_033_988_749_895).fract() - 0.5).collect();
    normalize(&mut vector);
    vector
}

/// Scales a vector that is not zero to length 1, and returns the length that it had.
fn normalize(vector: &mut [f64]) -> f64 {
    let length = dot(vector, vector).sqrt();
    if length > 0.0 {
        vector.iter_mut().for_each(|value| *value /= length);
    }
    length
}
