use chrono::{Month, NaiveDate, NaiveTime, Weekday};
use mipdeco_core::{Date, MICROSECONDS, Zone};
use serde::Serialize;

use super::durations::ClockTime;
use super::lengths::DAY;
use super::zones::Mark;

/// No date is longer, and long text is passed over quickly.
pub(super) const MOST_BYTES: usize = 100;

/// The order of the numbers in a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum DateOrder {
    /// `31/01/2024`.
    DayFirst,
    /// `01/31/2024`.
    MonthFirst,
    /// `2024/01/31`.
    YearFirst,
}

impl DateOrder {
    /// The words that keys and flags take.
    pub const NAMED: [(&str, Self); 3] =
        [("day-first", Self::DayFirst), ("month-first", Self::MonthFirst), ("year-first", Self::YearFirst)];

    /// Its word among [`Self::NAMED`].
    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

/// A date as it is written, before the order of its numbers is known.
#[derive(Clone, Copy)]
pub(crate) struct Spelled {
    pub(super) numbers: [u32; 3],
    /// Those in use for this spelling. None if the spelling shows the order, and then the year is first.
    pub orders: &'static [DateOrder],
    /// Since midnight.
    pub seconds: f64,
    pub mark: Option<Mark>,
}

/// A date whose zone may still be open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Written {
    pub date: Date,
    /// What it says of its zone, if that is no plain offset.
    pub mark: Option<Mark>,
}

impl From<Date> for Written {
    fn from(date: Date) -> Self {
        Self { date, mark: None }
    }
}

impl Spelled {
    pub fn parse(text: &str) -> Option<Self> {
        if text.len() > MOST_BYTES || !text.is_ascii() {
            return None;
        }
        let text = with_separators(text.trim());
        // The time starts with the digits before the first colon.
        let before_colon = text.find(':').map(|at| text[..at].trim_end_matches(|c: char| c.is_ascii_digit()));
        let (day, time) = text.split_at(before_colon.map_or(text.len(), str::len));
        let (numbers, orders) =
            calendar_day(day.strip_suffix('T').unwrap_or(day).trim_end_matches([' ', ',', '_']))?;
        let (seconds, mark) = if time.is_empty() { (0.0, None) } else { time_and_mark(time)? };
        Some(Self { numbers, orders, seconds, mark })
    }

    /// From a number such as 20250120 or 202501200830.
    pub fn of_number(number: f64) -> Option<Self> {
        let digits = number.to_string();
        let (day, time) = digits.split_at_checked(8)?;
        let is_recent = day.starts_with("19") || day.starts_with("20");
        if !is_recent || number.fract() != 0.0 {
            return None;
        }
        Self::parse(&format!("{day}T{}", if time.is_empty() { "00" } else { time }))
    }

    /// `None` if there is no such day.
    pub fn date(&self, order: DateOrder) -> Option<Written> {
        let [year, month, day] =
            match (if self.orders.is_empty() { DateOrder::YearFirst } else { order }, self.numbers) {
                (DateOrder::DayFirst, [day, month, year])
                | (DateOrder::MonthFirst, [month, day, year])
                | (DateOrder::YearFirst, [year, month, day]) => [year, month, day],
            };
        let wall = midnight(year, month, day)? + (self.seconds * MICROSECONDS).round() as i64;
        Some(match self.mark {
            Some(Mark::Zone(zone @ Zone::Offset(_))) => {
                Date { microseconds: zone.instants(wall)?[0], zone: Some(zone) }.into()
            }
            mark => Written { date: Date { microseconds: wall, zone: None }, mark },
        })
    }
}

/// A day's start on the wall clock. Two digits mean the years from 1969 to 2068, as in POSIX.
pub(crate) fn midnight(year: u32, month: u32, day: u32) -> Option<i64> {
    let year = if year < 100 { 1969 + (year + 31) % 100 } else { year };
    let day = NaiveDate::from_ymd_opt(year.try_into().ok()?, month, day)?;
    Some(day.and_time(NaiveTime::MIN).and_utc().timestamp_micros())
}

/// A date that has one reading alone.
pub fn parse_date(text: &str) -> Option<Date> {
    let spelled = Spelled::parse(text)?;
    let orders = if spelled.orders.is_empty() { &[DateOrder::YearFirst] } else { spelled.orders };
    let mut readings = orders.iter().filter_map(|&order| spelled.date(order));
    let Written { date, mark } = readings.next().filter(|first| readings.all(|other| other == *first))?;
    let Some(mark) = mark else { return Some(date) };
    let zone = mark.zone_at(date.microseconds)?;
    let [first, last] = zone.instants(date.microseconds)?;
    (first == last).then_some(Date { microseconds: first, zone: Some(zone) })
}

/// Turns the short forms `20240330T0815Z`, `20240330:0815` and `2024-03-30T08` into ISO 8601's extended one,
/// and gives the time in `30.03.2024 08.15` its colon.
fn with_separators(text: &str) -> String {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let (day, time) = match text.split_once(['T', ':', ' ', '_']) {
        Some((day, time)) if day.len() == 8 && digits(day) == 8 && digits(time) > 0 => {
            (format!("{}-{}-{}", &day[..4], &day[4..6], &day[6..]), time)
        }
        Some((day, time)) if day.len() == 10 && text[10..].starts_with('T') => (day.to_owned(), time),
        Some((day, time)) if day.matches('.').count() == 2 && is_time_with_points(time) => {
            return format!("{day} {}", time.replace('.', ":"));
        }
        _ => return text.to_owned(),
    };
    match digits(time) {
        2 if !time[2..].starts_with(':') => format!("{day}T{}:00{}", &time[..2], &time[2..]),
        4 => format!("{day}T{}:{}", &time[..2], &time[2..]),
        6 => format!("{day}T{}:{}:{}", &time[..2], &time[2..4], &time[4..]),
        _ => format!("{day}T{time}"),
    }
}

fn is_time_with_points(text: &str) -> bool {
    let is_pair = |part: &str| part.len() == 2 && part.bytes().all(|byte| byte.is_ascii_digit());
    text.split_once('.')
        .is_some_and(|(hours, rest)| hours.parse::<u8>().is_ok() && rest.split('.').all(is_pair))
}

fn calendar_day(text: &str) -> Option<([u32; 3], &'static [DateOrder])> {
    use DateOrder::{DayFirst, MonthFirst, YearFirst};
    let parts =
        text.split([' ', ',', '-', '/', '.']).filter(|it| !it.is_empty() && it.parse::<Weekday>().is_err());
    let [a, b, c] = Vec::from_iter(parts).try_into().ok()?;
    let number = |part: &str| {
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|end| part.strip_suffix(end)).unwrap_or(part);
        digits.parse::<u32>().ok().filter(|_| matches!(digits.len(), 1 | 2 | 4) && !digits.starts_with('+'))
    };
    let month = |part: &str| {
        let name = if part.eq_ignore_ascii_case("sept") { "sep" } else { part };
        name.parse::<Month>().ok().map(|month| month.number_from_month())
    };
    let orders: &[DateOrder] = match (month(a), month(b), a.len(), c.len()) {
        (Some(month), ..) => return Some(([number(c)?, month, number(b)?], &[])),
        (_, Some(month), 4, _) if a.bytes().all(|byte| byte.is_ascii_digit()) => {
            return Some(([number(a)?, month, number(c)?], &[]));
        }
        (_, Some(month), ..) => return Some(([number(c)?, month, number(a)?], &[])),
        _ if !["-", "/", "."].iter().any(|mark| text.matches(mark).count() >= 2) => return None,
        // As in a row of numbers with negative ones among them.
        _ if text.contains(" -") || text.contains(" .") || text.starts_with(['-', '.']) => return None,
        (.., 4, _) => &[],
        // Wherever points separate a date, the day comes first.
        (.., 2 | 4) if text.contains('.') => &[DayFirst],
        (.., 4) => &[DayFirst, MonthFirst],
        (.., 2) => &[DayFirst, MonthFirst, YearFirst],
        _ => return None,
    };
    Some(([number(a)?, number(b)?, number(c)?], orders))
}

/// From `08:15` or `8:15:30 PM`, and what follows of the zone, as in `08:15Z`, `08:15+0100` or `08:15 (CET)`.
pub(super) fn time_and_mark(text: &str) -> Option<(f64, Option<Mark>)> {
    let after_digits = text.trim_start_matches(|c: char| c.is_ascii_digit() || ":., ".contains(c));
    let halves = ["a.m.", "p.m.", "am", "pm"];
    let half = halves.iter().find(|half| after_digits.to_ascii_lowercase().starts_with(**half));
    let (time, rest) = text.split_at(text.len() - after_digits.len() + half.map_or(0, |half| half.len()));
    let seconds = ClockTime::parse(time.trim_end())?.seconds;
    let mark = if rest.trim().is_empty() { None } else { Some(Mark::after_a_time(rest)?) };
    (seconds <= DAY).then_some((seconds, mark))
}
