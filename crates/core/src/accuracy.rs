//! How far the computed quadratic can be from the true objective.
//!
//! The objective is a squared distance, `J = ‖r₀ + Σ r_i·v_i‖²`, with `r_i` the response to intensity `i`. Rounding
//! spoils the responses, and then their inner products. With `A = a₀ + Σ a_i·|v_i|` and `D = d₀ + Σ d_i·|v_i|`,
//!
//! ```text
//! |computed J − true J|  ≤  A² + 2·(√J + mismatch)·D + D²
//! ```

/// The relative error of an inner product, with that of the relaxation's and the search's arithmetic on it.
pub const PRODUCT_ERROR: f64 = 1e-14;

/// The function `constant + Σ per_intensity[i]·|v_i|`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ErrorWeights {
    /// The value with all actuators off.
    pub constant: f64,
    /// One weight an interval and location.
    pub per_intensity: Vec<f64>,
}

impl ErrorWeights {
    /// `factor` times the roots of these squared norms.
    pub fn from_squares(factor: f64, constant: f64, per_intensity: impl IntoIterator<Item = f64>) -> Self {
        let root = |square: f64| factor * square.max(0.0).sqrt();
        Self { constant: root(constant), per_intensity: per_intensity.into_iter().map(root).collect() }
    }

    /// Its value at the intensities `v`.
    pub fn at(&self, v: &[f64]) -> f64 {
        self.constant + self.per_intensity.iter().zip(v).map(|(weight, v)| weight * v.abs()).sum::<f64>()
    }
}

/// The default is that of a quadratic without any error.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Accuracy {
    /// `a`.
    pub products: ErrorWeights,
    /// `d`.
    pub responses: ErrorWeights,
    /// Not zero if `g` and `H` come from different simulations, whose errors then do not cancel as `J` falls.
    pub mismatch: f64,
    /// Whether time stepping may give a smaller error.
    pub is_improvable: bool,
}

impl Accuracy {
    /// The error where `A` is `products`, `D` is `responses`, and `J` is at most `objective`.
    pub fn error(&self, products: f64, responses: f64, objective: f64) -> f64 {
        products * products + responses * (2.0 * (objective.max(0.0).sqrt() + self.mismatch) + responses)
    }

    /// The error at intensities whose objective is about `objective`.
    pub fn error_at(&self, v: &[f64], objective: f64) -> f64 {
        self.error(self.products.at(v), self.responses.at(v), objective)
    }
}
