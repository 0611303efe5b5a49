pub(super) use mipdeco_core::functions::{Binary, Unary, choose};
use serde::Serialize;

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) enum Operation {
    Number(f64),
    Variable(Variable),
    Unary(Unary),
    Binary(Binary),
    If,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) enum Variable {
    X,
    Y,
    Z,
    T,
    /// The temperature.
    U,
    /// One of the problem's named series, at `t`.
    Series(usize),
    /// What the wall clock shows at `t`.
    Hour,
    Weekday,
}

/// Every name that a formula may use.
pub(super) const NAMES: &[(&str, Operation)] = &[
    ("x", Operation::Variable(Variable::X)),
    ("y", Operation::Variable(Variable::Y)),
    ("z", Operation::Variable(Variable::Z)),
    ("t", Operation::Variable(Variable::T)),
    ("u", Operation::Variable(Variable::U)),
    ("pi", Operation::Number(std::f64::consts::PI)),
    ("π", Operation::Number(std::f64::consts::PI)),
    ("e", Operation::Number(std::f64::consts::E)),
    ("abs", Operation::Unary(Unary::Abs)),
    ("sign", Operation::Unary(Unary::Sign)),
    ("floor", Operation::Unary(Unary::Floor)),
    ("ceil", Operation::Unary(Unary::Ceil)),
    ("round", Operation::Unary(Unary::Round)),
    ("sqrt", Operation::Unary(Unary::Sqrt)),
    ("exp", Operation::Unary(Unary::Exp)),
    ("ln", Operation::Unary(Unary::Ln)),
    ("log", Operation::Unary(Unary::Ln)),
    ("log10", Operation::Unary(Unary::Log10)),
    ("sin", Operation::Unary(Unary::Sin)),
    ("cos", Operation::Unary(Unary::Cos)),
    ("tan", Operation::Unary(Unary::Tan)),
    ("asin", Operation::Unary(Unary::Asin)),
    ("acos", Operation::Unary(Unary::Acos)),
    ("atan", Operation::Unary(Unary::Atan)),
    ("sinh", Operation::Unary(Unary::Sinh)),
    ("cosh", Operation::Unary(Unary::Cosh)),
    ("tanh", Operation::Unary(Unary::Tanh)),
    ("min", Operation::Binary(Binary::Min)),
    ("max", Operation::Binary(Binary::Max)),
    ("mod", Operation::Binary(Binary::Modulo)),
    ("pow", Operation::Binary(Binary::Power)),
    ("hypot", Operation::Binary(Binary::Hypot)),
    ("atan2", Operation::Binary(Binary::Atan2)),
    ("if", Operation::If),
];

/// These are not reserved: a series of the same name comes first.
pub(super) const CALENDAR: [(&str, Variable); 2] = [("hour", Variable::Hour), ("weekday", Variable::Weekday)];

impl Operation {
    /// Whether it is a variable that changes in time.
    pub fn is_in_time(self) -> bool {
        matches!(self, Self::Variable(Variable::T | Variable::Series(_) | Variable::Hour | Variable::Weekday))
    }

    pub fn arity(self) -> usize {
        match self {
            Self::Number(_) | Self::Variable(_) => 0,
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::If => 3,
        }
    }
}
