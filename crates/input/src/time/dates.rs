use chrono::{FixedOffset, Month, NaiveDate, NaiveTime, Weekday};
use mipdeco_core::{Date, MICROSECONDS, Zone};
use serde::Serialize;

use super::durations::ClockTime;

/// No date is longer, and long text is passed over quickly.
const MOST_BYTES: usize = 80;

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
pub(crate) struct Spelled {
    numbers: [u32; 3],
    /// Those in use for this spelling. None if the spelling shows the order, and then the year is first.
    pub orders: &'static [DateOrder],
    seconds: f64,
    offset: Option<FixedOffset>,
}

impl Spelled {
    pub fn parse(text: &str) -> Option<Self> {
        (text.len() <= MOST_BYTES && text.is_ascii()).then_some(())?;
        let text = with_separators(text.trim());
        // The time starts with the digits before the first colon.
        let before_colon = text.find(':').map(|at| text[..at].trim_end_matches(|c: char| c.is_ascii_digit()));
        let (day, time) = text.split_at(before_colon.map_or(text.len(), str::len));
        let (numbers, orders) =
            calendar_day(day.strip_suffix('T').unwrap_or(day).trim_end_matches([' ', ',', '_']))?;
        let (seconds, offset) = if time.is_empty() { (0.0, None) } else { time_and_offset(time)? };
        Some(Self { numbers, orders, seconds, offset })
    }

    /// `None` if there is no such day.
    pub fn date(&self, order: DateOrder) -> Option<Date> {
        let [year, month, day] =
            match (if self.orders.is_empty() { DateOrder::YearFirst } else { order }, self.numbers) {
                (DateOrder::DayFirst, [day, month, year])
                | (DateOrder::MonthFirst, [month, day, year])
                | (DateOrder::YearFirst, [year, month, day]) => [year, month, day],
            };
        // Two digits mean the years from 1969 to 2068, as in POSIX.
        let year = if year < 100 { 1969 + (year + 31) % 100 } else { year };
        let midnight = NaiveDate::from_ymd_opt(year as i32, month, day)?.and_time(NaiveTime::MIN).and_utc();
        let seconds = self.seconds - self.offset.map_or(0.0, |offset| offset.local_minus_utc().into());
        let microseconds = midnight.timestamp_micros() + (seconds * MICROSECONDS).round() as i64;
        Some(Date { microseconds, zone: self.offset.map(Zone::Offset) })
    }
}

/// A date that has one reading alone.
pub fn parse_date(text: &str) -> Option<Date> {
    let spelled = Spelled::parse(text)?;
    let orders = if spelled.orders.is_empty() { &[DateOrder::YearFirst] } else { spelled.orders };
    let mut readings = orders.iter().filter_map(|&order| spelled.date(order));
    readings.next().filter(|first| readings.all(|other| other == *first))
}

/// Turns ISO 8601's basic form, `20240330T0815Z`, into the extended one.
fn with_separators(text: &str) -> String {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let Some((day, time)) = text.split_once('T').filter(|(day, _)| day.len() == 8 && digits(day) == 8) else {
        return text.to_owned();
    };
    let time = match digits(time) {
        4 => format!("{}:{}", &time[..2], &time[2..]),
        6 => format!("{}:{}:{}", &time[..2], &time[2..4], &time[4..]),
        _ => time.to_owned(),
    };
    format!("{}-{}-{}T{time}", &day[..4], &day[4..6], &day[6..])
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

/// From `08:15`, `8:15:30 PM`, `08:15Z`, `08:15 UTC`, `08:15+0100` or `08:15+01:00[Europe/Berlin]`.
fn time_and_offset(text: &str) -> Option<(f64, Option<FixedOffset>)> {
    let text =
        text.split_once('[').filter(|(time, _)| time.contains(['+', '-', 'Z'])).map_or(text, |it| it.0);
    let (time, shift) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let unmarked = ["Z", "UTC", "GMT"].iter().find_map(|mark| time.trim_end().strip_suffix(mark));
    let offset = match (shift.len(), unmarked) {
        (0, None) => None,
        (0, Some(_)) => FixedOffset::east_opt(0),
        (2 | 3, _) => Some(FixedOffset::east_opt(3600 * shift.parse::<i32>().ok()?)?),
        (5 | 6, _) => Some(shift.parse().ok()?),
        _ => return None,
    };
    let seconds = ClockTime::parse(unmarked.unwrap_or(time).trim_end())?.seconds;
    (seconds <= 86_400.0).then_some((seconds, offset))
}
