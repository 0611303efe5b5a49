//! How the error of an estimate moves through one interval, in few coordinates.
//!
//! An error `x` of the state and an error `d` of the offset's strengths become `F x + G d`. The errors start in the
//! sensors' shapes, so they stay in the Krylov space of `F` from those and from `G`. Its leading directions are the
//! coordinates. They span all of it for a small model, and its slow part for a fine mesh.

use mipdeco_core::{Result, System, Tangent, Timed};
use mipdeco_evaluate::Stepper;
use mipdeco_linalg::{Mat, axpy, dot};

/// There are at most this many directions, or so many for each sensor if that is more.
const MOST_DIRECTIONS: usize = 48;
const DIRECTIONS_A_SENSOR: usize = 4;
/// A vector brings no new direction if less than this share of it is left.
const NEGLIGIBLE: f64 = 1e-8;

/// The equation of the errors in a window's first interval: linearised at its start, with the offset's `sources` in
/// the place of the actuators.
pub fn of_errors(window: &System, sources: &[Vec<f64>]) -> System {
    let Tangent { mass, operator, is_symmetric } = window.tangent(0, &window.dynamics.initial);
    let mut errors = window.clone();
    let own = &mut errors.dynamics;
    own.mass = mass;
    own.operator = Timed::Constant(operator);
    own.input = Timed::Constant(sources.concat());
    own.forcing = None;
    own.terms.clear();
    own.symmetrizer =
        own.symmetrizer.take().filter(|_| is_symmetric).map(|it| Timed::Constant(it.at(0).clone()));
    if window.is_nonlinear() || !window.dynamics.operator.is_constant() {
        own.factors = Default::default();
    }
    errors
}

/// Orthonormal directions in the space of the states.
pub struct Basis(Vec<Vec<f64>>);

impl Basis {
    /// By Arnoldi's method, for an equation of `errors` with one source for each of the `shapes`.
    pub fn new(errors: &System, shapes: &[Vec<f64>]) -> Result<Self> {
        let most = MOST_DIRECTIONS.max(DIRECTIONS_A_SENSOR * shapes.len());
        let mut stepper = Stepper::new(errors);
        let mut basis = Self(Vec::new());
        shapes.iter().for_each(|shape| basis.take(shape.clone()));
        for source in 0..shapes.len() {
            basis.take(response(&mut stepper, errors, source)?);
        }
        let mut next = 0;
        while next < basis.len() && basis.len() < most {
            basis.take(stepper.advance_interval(0, &basis.0[next], &[])?);
            next += 1;
        }
        Ok(basis)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn directions(&self) -> &[Vec<f64>] {
        &self.0
    }

    pub fn coordinates(&self, vector: &[f64]) -> Vec<f64> {
        self.0.iter().map(|direction| dot(direction, vector)).collect()
    }

    /// `[F G; 0 I]`, on the coordinates and after them the strengths of so many `sources`.
    pub fn transition(&self, errors: &System, sources: usize) -> Result<Mat<f64>> {
        let mut stepper = Stepper::new(errors);
        let mut columns = Vec::new();
        for direction in &self.0 {
            columns.push(self.coordinates(&stepper.advance_interval(0, direction, &[])?));
        }
        for source in 0..sources {
            columns.push(self.coordinates(&response(&mut stepper, errors, source)?));
        }
        let entry =
            |row: usize, column: usize| columns[column].get(row).copied().unwrap_or(f64::from(row == column));
        Ok(Mat::from_fn(columns.len(), columns.len(), entry))
    }

    fn take(&mut self, mut vector: Vec<f64>) {
        let whole = dot(&vector, &vector).sqrt();
        // A second pass removes what rounding errors have left of the first.
        for direction in self.0.iter().chain(&self.0) {
            let part = dot(direction, &vector);
            axpy(&mut vector, -part, direction);
        }
        let rest = dot(&vector, &vector).sqrt();
        if rest > NEGLIGIBLE * whole {
            self.0.push(vector.into_iter().map(|entry| entry / rest).collect());
        }
    }
}

/// A column of `G`.
fn response(stepper: &mut Stepper, errors: &System, source: usize) -> Result<Vec<f64>> {
    let strengths = Vec::from_iter((0..=source).map(|other| f64::from(other == source)));
    stepper.advance_interval(0, &vec![0.0; errors.dynamics.states()], &strengths)
}
