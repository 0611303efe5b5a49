//! The grammar of times in text: a date, a time of day, a duration, a zone, and a period between two times.

mod dates;
mod durations;
mod lengths;
mod periods;
mod weekdays;
mod zones;

pub use dates::{DateOrder, parse_date};
pub(crate) use dates::{Spelled, Written, midnight};
pub(crate) use durations::ClockTime;
pub use durations::parse_duration;
pub(crate) use lengths::{DAY, HOUR};
pub(crate) use periods::{Period, dates_of_column, period_of_dates, time_in_the_week};
pub(crate) use weekdays::days_of_the_week;
pub use zones::wall_clock;
pub(crate) use zones::{Mark, offset_zone};

/// Whether text is a date, or a period that starts at one.
pub(crate) fn is_dated(text: &str) -> bool {
    Spelled::parse(text).is_some() || period_of_dates(text).is_some()
}

/// Whether a cell's text is a date, a duration, a time of day or a period.
pub(crate) fn is_temporal(text: &str) -> bool {
    is_dated(text) || parse_duration(text).is_some() || time_in_the_week(text).is_some()
}
