//! A period is two times with a dash, a slash or `to` between them. Its end may leave out the day.

use chrono::Weekday;
use mipdeco_core::Zone;

use super::dates::{DateOrder, MOST_BYTES, Spelled, time_and_mark};
use super::durations::{ClockTime, parse_duration};
use super::lengths::{DAY, HOUR};
use super::zones::Mark;

const JOINTS: [&str; 6] = ["-", "–", "—", "/", " to ", " bis "];

/// A single time has no end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Period<T> {
    pub start: T,
    pub end: Option<T>,
}

impl<T> Period<T> {
    pub fn at(start: T) -> Self {
        Self { start, end: None }
    }

    pub fn map<U>(self, convert: impl Fn(T) -> U) -> Period<U> {
        Period { start: convert(self.start), end: self.end.map(convert) }
    }

    pub fn try_map<U>(self, convert: impl Fn(T) -> Option<U>) -> Option<Period<U>> {
        let end = match self.end {
            Some(end) => Some(convert(end)?),
            None => None,
        };
        Some(Period { start: convert(self.start)?, end })
    }
}

/// Each way to cut the text at a joint that follows a time of day.
fn halves(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let colon = text.find(':').filter(|_| text.len() <= MOST_BYTES).unwrap_or(text.len());
    let joints = JOINTS.iter().flat_map(move |joint| text[colon..].match_indices(joint));
    joints.map(move |(at, joint)| (text[..colon + at].trim(), text[colon + at + joint.len()..].trim()))
}

/// An end such as 08:59 or 08:14:59 names the last minute or second that belongs to its period.
fn past_the_end(seconds: f64) -> f64 {
    if seconds % 60.0 >= 59.0 {
        seconds.floor() + 1.0
    } else if seconds % 900.0 == 840.0 {
        seconds + 60.0
    } else {
        seconds
    }
}

/// An end without a day is the next time that the clock shows it.
fn next_showing(end: f64, start: f64) -> f64 {
    let end = past_the_end(end);
    if end > start { end } else { end + DAY }
}

/// From `20.01.2025 00:00 - 20.01.2025 01:00`, `20.01.2025 00:00-01:00` or `2025-01-20T00:00Z/PT1H`.
pub(crate) fn period_of_dates(text: &str) -> Option<Period<Spelled>> {
    halves(text).find_map(|(start, end)| {
        let start = Spelled::parse(start)?;
        let end = if let Some((seconds, mark)) = time_and_mark(end) {
            Spelled { seconds: next_showing(seconds, start.seconds), mark, ..start }
        } else if end.starts_with('P') {
            let length = parse_duration(end).filter(|&length| length < 1e4 * DAY)?;
            Spelled { seconds: start.seconds + length, ..start }
        } else {
            let end = Spelled::parse(end)?;
            Spelled { seconds: past_the_end(end.seconds), ..end }
        };
        // A zone that stands once holds for both.
        Some(Period {
            start: Spelled { mark: start.mark.or(end.mark), ..start },
            end: Some(Spelled { mark: end.mark.or(start.mark), ..end }),
        })
    })
}

/// From `08 - 09`. Other pairs of numbers are labels as often as times.
fn whole_hour(text: &str) -> Option<Period<f64>> {
    let hour = |digits: &str| digits.trim().parse::<u8>().ok().filter(|_| digits.trim().len() == 2);
    let (first, last) = text.split_once(['-', '–'])?;
    let start = hour(first).filter(|&start| start < 24)?;
    let end = start + 1;
    let is_one_hour = [end, end % 24].contains(&hour(last)?);
    is_one_hour.then(|| Period { start, end: Some(end) }.map(|hour| f64::from(hour) * HOUR))
}

/// From `08:00` or `08:00-09:00`, with the weekday that may stand before it.
pub(crate) fn time_in_the_week(text: &str) -> Option<(Option<Weekday>, Period<ClockTime>)> {
    let named =
        text.split_once(' ').and_then(|(day, rest)| Some((day.trim_end_matches(',').parse().ok()?, rest)));
    let (weekday, text) = named.map_or((None, text), |(day, rest)| (Some(day), rest));
    if let Some(time) = ClockTime::parse(text) {
        return Some((weekday, Period::at(time)));
    }
    if let Some(period) = whole_hour(text) {
        return Some((weekday, period.map(|seconds| ClockTime { seconds, is_sure: true })));
    }
    halves(text).find_map(|(start, end)| {
        let start = ClockTime::parse(start)?.seconds;
        let end = next_showing(ClockTime::parse(end)?.seconds, start);
        let period = Period { start, end: Some(end) };
        Some((weekday, period.map(|seconds| ClockTime { seconds, is_sure: true })))
    })
}

/// A column's dates or periods. `2025-01-20 08:00-09:00` is either, and only its neighbours tell which.
pub(crate) fn dates_of_column(cells: &[&str]) -> Vec<Option<Period<Spelled>>> {
    let dates = Vec::from_iter(cells.iter().map(|cell| Spelled::parse(cell)));
    let periods = Vec::from_iter(cells.iter().map(|cell| period_of_dates(cell)));
    let are_periods = are_periods(cells, &dates, &periods);
    let choose = |(date, period): (Option<Spelled>, Option<_>)| match date.map(Period::at) {
        date if are_periods => period.or(date),
        date => date.or(period),
    };
    dates.into_iter().zip(periods).map(choose).collect()
}

/// The ends of periods move with their starts. An offset stays, but for an hour in summer.
fn are_periods(cells: &[&str], dates: &[Option<Spelled>], periods: &[Option<Period<Spelled>>]) -> bool {
    let on_the_clock = |period: &Period<Spelled>| Some([period.start.seconds, period.end?.seconds % DAY]);
    let spans = Vec::from_iter(periods.iter().flatten().filter_map(on_the_clock));
    let adjoin = |pair: &&[[f64; 2]]| {
        let ([start, end], [next_start, next_end]) = (pair[0], pair[1]);
        end != next_end && (end == next_start || next_end == start)
    };
    if 2 * spans.windows(2).filter(adjoin).count() >= spans.len().max(1) {
        return true;
    }
    let is_west = |date: &Spelled| matches!(date.mark, Some(Mark::Zone(Zone::Offset(_))));
    let Some(row) =
        (0..cells.len()).find(|&row| periods[row].is_some() && dates[row].as_ref().is_some_and(is_west))
    else {
        return true;
    };
    // Programs that write an offset also write a `T` or the seconds.
    if cells[row].contains('T') || cells[row].matches(':').count() > 2 {
        return false;
    }
    let ends = || spans.iter().map(|[_, end]| *end);
    let spread = ends().fold(0.0, f64::max) - ends().fold(DAY, f64::min);
    // Where points separate a date, clocks are not behind Greenwich.
    spread > HOUR || dates[row].is_some_and(|date| date.orders == [DateOrder::DayFirst])
}
