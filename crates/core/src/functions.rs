//! The functions that formulas are made of, with their derivatives.

use serde::{Deserialize, Serialize};

/// A function of one number. Angles are in radians.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Unary {
    /// `−a`.
    Negate,
    /// 1 if `a` is 0, and else 0.
    Not,
    /// `|a|`.
    Abs,
    /// −1, 0 or 1.
    Sign,
    /// Rounds towards `−∞`.
    Floor,
    /// Rounds towards `+∞`.
    Ceil,
    /// Rounds to the nearest integer, and halves away from 0.
    Round,
    /// `√a`, which is NaN below 0.
    Sqrt,
    /// `eᵃ`.
    Exp,
    /// The logarithm to the base `e`, written `ln` or `log`.
    Ln,
    /// The logarithm to the base 10.
    Log10,
    /// `sin a`.
    Sin,
    /// `cos a`.
    Cos,
    /// `tan a`.
    Tan,
    /// The inverse sine, in `[−π/2, π/2]`.
    Asin,
    /// The inverse cosine, in `[0, π]`.
    Acos,
    /// The inverse tangent, in `[−π/2, π/2]`.
    Atan,
    /// `(eᵃ − e⁻ᵃ)/2`.
    Sinh,
    /// `(eᵃ + e⁻ᵃ)/2`.
    Cosh,
    /// `sinh a / cosh a`.
    Tanh,
}

/// A function of two numbers. Comparisons give 1 or 0, and take numbers within a relative 1e-12 for equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Binary {
    /// `a + b`.
    Add,
    /// `a − b`.
    Subtract,
    /// `a·b`.
    Multiply,
    /// `a/b`.
    Divide,
    /// The remainder of `a/b`, which is never negative.
    Modulo,
    /// `aᵇ`.
    Power,
    /// The smaller of the two.
    Min,
    /// The larger of the two.
    Max,
    /// `√(a² + b²)`.
    Hypot,
    /// The angle of the point `(b, a)`, in `[−π, π]`.
    Atan2,
    /// `a < b`.
    Less,
    /// `a ≤ b`.
    LessOrEqual,
    /// `a > b`.
    Greater,
    /// `a ≥ b`.
    GreaterOrEqual,
    /// `a = b`.
    Equal,
    /// `a ≠ b`.
    Unequal,
    /// 1 if neither is 0, and else 0.
    And,
    /// 0 if both are 0, and else 1.
    Or,
}

impl Unary {
    /// Its value at `a`. NaN stays NaN.
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Not => choose([a, 0.0, 1.0]),
            Self::Abs => a.abs(),
            Self::Sign => choose([a, a.signum(), 0.0]),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Round => a.round(),
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
        }
    }

    /// At `a`, where the function has this `value`. Jumps count for nothing.
    pub fn slope(self, a: f64, value: f64) -> f64 {
        match self {
            Self::Negate => -1.0,
            Self::Not | Self::Sign | Self::Floor | Self::Ceil | Self::Round => 0.0,
            Self::Abs => Self::Sign.apply(a),
            Self::Sqrt => 0.5 / value,
            Self::Exp => value,
            Self::Ln => a.recip(),
            Self::Log10 => std::f64::consts::LOG10_E / a,
            Self::Sin => a.cos(),
            Self::Cos => -a.sin(),
            Self::Tan => 1.0 + value * value,
            Self::Asin => (1.0 - a * a).sqrt().recip(),
            Self::Acos => -(1.0 - a * a).sqrt().recip(),
            Self::Atan => (1.0 + a * a).recip(),
            Self::Sinh => a.cosh(),
            Self::Cosh => a.sinh(),
            Self::Tanh => 1.0 - value * value,
        }
    }
}

impl Binary {
    /// NaN passes through every function, so that a field cannot hide it.
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        // A node on the edge of a region must not fall inside or outside by rounding error.
        let equal = || a == b || (a - b).abs() < 1e-12 * a.abs().min(b.abs());
        match self {
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Modulo => a.rem_euclid(b),
            Self::Power if b == 2.0 => a * a,
            Self::Power => a.powf(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Hypot => a.hypot(b),
            Self::Atan2 => a.atan2(b),
            Self::Less => (a < b && !equal()).into(),
            Self::LessOrEqual => (a < b || equal()).into(),
            Self::Greater => (a > b && !equal()).into(),
            Self::GreaterOrEqual => (a > b || equal()).into(),
            Self::Equal => equal().into(),
            Self::Unequal => (!equal()).into(),
            Self::And => (a != 0.0 && b != 0.0).into(),
            Self::Or => (a != 0.0 || b != 0.0).into(),
        }
    }

    /// By `a` and by `b`, where the function has this `value`. Jumps count for nothing.
    pub fn slopes(self, a: f64, b: f64, value: f64) -> [f64; 2] {
        match self {
            Self::Add => [1.0, 1.0],
            Self::Subtract => [1.0, -1.0],
            Self::Multiply => [b, a],
            Self::Divide => [b.recip(), -value / b],
            Self::Modulo => [1.0, -a.div_euclid(b)],
            Self::Power => [
                if b == 0.0 { 0.0 } else { b * a.powf(b - 1.0) },
                if value == 0.0 { 0.0 } else { value * a.ln() },
            ],
            Self::Min | Self::Max => [f64::from(value == a), f64::from(value != a)],
            Self::Hypot => [a / value, b / value],
            Self::Atan2 => [b, -a].map(|side| side / (a * a + b * b)),
            _ => [0.0; 2],
        }
    }
}

/// A formula's `if`. Any condition but 0 holds, and NaN gives NaN.
pub fn choose([condition, then, otherwise]: [f64; 3]) -> f64 {
    if condition.is_nan() {
        condition
    } else if condition == 0.0 {
        otherwise
    } else {
        then
    }
}
