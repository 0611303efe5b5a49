//! The functions that formulas are made of, with their derivatives.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Unary {
    Negate,
    Not,
    Abs,
    Sign,
    Floor,
    Ceil,
    Round,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
    Min,
    Max,
    Hypot,
    Atan2,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    Unequal,
    And,
    Or,
}

impl Unary {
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

pub fn choose([condition, then, otherwise]: [f64; 3]) -> f64 {
    if condition.is_nan() {
        condition
    } else if condition == 0.0 {
        otherwise
    } else {
        then
    }
}
