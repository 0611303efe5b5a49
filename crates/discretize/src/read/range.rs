//! The values that a key admits, and the error for one that it does not.

use mipdeco_core::Error;
use mipdeco_input::document::Place;

use crate::limits::MAX_MAGNITUDE;

/// The values that a field may take.
#[derive(Clone, Copy)]
pub(crate) enum Range {
    Any,
    NonNegative,
    Positive,
    /// Finite, or `-inf` for none.
    LowerBound,
    /// Finite, or `inf` for none.
    UpperBound,
    /// At least 0, or `inf` for none.
    Supply,
}

impl Range {
    pub fn admits(self, value: f64) -> bool {
        let is_finite = value.abs() <= MAX_MAGNITUDE;
        match self {
            Self::Any => is_finite,
            Self::NonNegative => is_finite && value >= 0.0,
            Self::Positive => is_finite && value >= MAX_MAGNITUDE.recip(),
            Self::LowerBound => is_finite || value == f64::NEG_INFINITY,
            Self::UpperBound => is_finite || value == f64::INFINITY,
            Self::Supply => Self::UpperBound.admits(value) && value >= 0.0,
        }
    }

    /// The error for a value that is not admitted, found at `location`.
    pub fn refuse(self, place: &Place, value: f64, location: &str) -> Error {
        let wanted = match self {
            _ if value.is_finite() && value.abs() > MAX_MAGNITUDE => {
                &format!("smaller than {MAX_MAGNITUDE:e}")
            }
            Self::Any => "a finite number",
            Self::NonNegative => "finite and at least 0",
            Self::Positive => "finite and above 0",
            Self::LowerBound => "a finite number, or -inf for no bound,",
            Self::UpperBound => "a finite number, or inf for no bound,",
            Self::Supply => "at least 0, or inf for no limit,",
        };
        place.error(format!("the value is {value:?} at {location}"), format!("make it {wanted} everywhere"))
    }
}
