//! Rows that have the time at which their period ends, as markets and weather services write them.

use std::collections::HashMap;

use super::row::{Row, distinct_times};
use super::{Roles, RowTimes, names};
use crate::time::{HOUR, Period, Written, period_of_dates, time_in_the_week};

impl Roles<'_> {
    /// Whether the file's format or a heading says so, or hours that run from 1 to 24.
    pub(super) fn is_dated_by_ends(&self, time_column: usize, has_start: bool) -> bool {
        let sheet = self.sheet;
        let spread = self.spread(time_column).filter(|_| has_start);
        let columns = spread.as_ref().map_or(vec![time_column], |spread| spread.columns());
        let is_period = |text: &str| {
            period_of_dates(text).is_some_and(|_| !text.contains('T'))
                || time_in_the_week(text).is_some_and(|(_, period)| period.end.is_some())
        };
        let says_so = |&column: &usize| {
            names::is_ending(&sheet.bare_name(column)) && !sheet.word(0, column).is_some_and(is_period)
        };
        let has = |column, hour| (0..sheet.rows()).any(|row| sheet.cell(row, column) == Ok(hour));
        let counts_from_one = |column| has(column, 24.0) && !has(column, 0.0);
        let is_profile_of_hours = || {
            self.directions.repeat.is_some()
                && self.directions.origin.is_none()
                && names::is_hour(&sheet.bare_name(time_column))
                && has(time_column, 1.0)
        };
        let hours = match &spread {
            Some(spread) => spread.whole_hours(),
            None => is_profile_of_hours().then_some(time_column),
        };
        sheet.is_dated_by_ends || columns.iter().any(says_so) || hours.is_some_and(counts_from_one)
    }
}

/// Moves each hour's end back to a time that the wall clock surely shows, and returns the seconds from there to the end.
///
/// On the day that the clocks change, a table either skips or repeats an hour's number, or counts on to 23 or 25.
pub(super) fn anchor_hours(days: &RowTimes<Written>, ends: &mut RowTimes<f64>) -> Vec<f64> {
    let day = |row: usize| days[row].as_ref().ok().map(|day| day.start.date.microseconds);
    let mut hours_of_days: HashMap<Option<i64>, Vec<f64>> = HashMap::new();
    for (row, end) in ends.iter().enumerate() {
        hours_of_days.entry(day(row)).or_default().extend(end.iter().map(|end| end.start / HOUR));
    }
    if hours_of_days.values().flatten().any(|hour| hour.fract() != 0.0 || !(1.0..=25.0).contains(hour)) {
        return vec![0.0; ends.len()];
    }
    let tally = |hours: Vec<f64>| {
        let mut counts = [0; 26];
        hours.into_iter().for_each(|hour| counts[hour as usize] += 1);
        counts
    };
    let counts_of_days: HashMap<_, [usize; 26]> =
        hours_of_days.into_iter().map(|(day, hours)| (day, tally(hours))).collect();
    let anchor = |(row, end): (usize, &mut mipdeco_core::Result<Period<f64>>)| {
        let (Ok(end), Some(counts)) = (end, counts_of_days.get(&day(row))) else { return 0.0 };
        let hour = (end.start / HOUR) as usize;
        let counts_on = counts[25] > 0 || counts[24] == 0 && counts[2..=4] == [1; 3];
        let follows_a_skip = hour > 2 && counts[hour - 1] == 0 && counts[hour - 2] > 0;
        let lead = match (counts_on, follows_a_skip) {
            (true, _) => end.start,
            (false, true) => 0.0,
            (false, false) => HOUR,
        };
        end.start -= lead;
        lead
    };
    ends.iter_mut().enumerate().map(anchor).collect()
}

/// Turns the time that ends each row's period into that period, which lasts at most an `hour`.
pub(super) fn hold_backwards(rows: &mut [Row], hour: f64) {
    let length = distinct_times(rows).windows(2).map(|pair| pair[1] - pair[0]).fold(hour, f64::min);
    for row in rows {
        *row = Row { time: row.time - length, end: Some(row.time), ..*row };
    }
}
