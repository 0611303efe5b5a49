//! Dates and durations in text.

mod dates;
mod durations;

pub(crate) use dates::Spelled;
pub use dates::{DateOrder, parse_date};
pub(crate) use durations::{ClockTime, parse_duration};

/// Whether a cell's text is a date, a duration or a time of day.
pub(crate) fn is_temporal(text: &str) -> bool {
    Spelled::parse(text).is_some() || parse_duration(text).is_some() || ClockTime::parse(text).is_some()
}
