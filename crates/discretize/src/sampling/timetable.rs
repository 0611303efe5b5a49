//! What a formula in `t` may name: the problem's series, and the hour and the weekday on its wall clock.

use mipdeco_core::Clock;
use mipdeco_input::wall_clock;

use super::series::Series;

/// In microseconds.
const HOUR: i64 = 3_600_000_000;
const DAY: i64 = 24 * HOUR;

#[derive(Debug, Default)]
pub(crate) struct Timetable {
    pub series: Vec<Series>,
    pub clock: Clock,
}

impl Timetable {
    /// From 0 up to 24, with its fraction.
    pub fn hour(&self, t: f64) -> f64 {
        self.clock.date(t).map_or(f64::NAN, |date| wall_clock(date).rem_euclid(DAY) as f64 / HOUR as f64)
    }

    /// From 1 for Monday to 7 for Sunday. 1970 began on a Thursday.
    pub fn weekday(&self, t: f64) -> f64 {
        self.clock
            .date(t)
            .map_or(f64::NAN, |date| ((wall_clock(date).div_euclid(DAY) + 3).rem_euclid(7) + 1) as f64)
    }
}
