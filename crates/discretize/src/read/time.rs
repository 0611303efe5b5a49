//! The section `[time]`.

use mipdeco_core::{Clock, Date, MAX_DECISIONS, MICROSECONDS, Result, TimeGrid, TimeScheme, Zone};
use mipdeco_input::document::{Entry, Place, Section};
use mipdeco_input::{parse_date, parse_duration, seconds_in};
use toml::Value;

use super::quantities::Quantities;
use crate::limits::MAX_STEPS;

const SCHEMES: [(&str, TimeScheme); 3] = [
    ("implicit-euler", TimeScheme::ImplicitEuler),
    ("crank-nicolson", TimeScheme::CrankNicolson),
    ("explicit-euler", TimeScheme::ExplicitEuler),
];

pub(crate) fn read(section: &Section, clock: &Clock) -> Result<TimeGrid> {
    let horizon = read_horizon(&section.require("horizon")?, clock)?;
    let steps_entry = section.require("steps")?;
    let steps = steps_entry.count(1, MAX_STEPS)?;
    let intervals_entry = section.get("control_intervals").unwrap_or_else(|| steps_entry.clone());
    let intervals = intervals_entry.count(1, MAX_STEPS)?;
    if steps % intervals != 0 {
        return Err(steps_entry.error(
            format!("the steps are not a multiple of time.control_intervals = {intervals}"),
            format!(
                "use {} steps, or a number of intervals that divides {steps}",
                steps.next_multiple_of(intervals)
            ),
        ));
    }
    let scheme = section.read("scheme", |entry| entry.choice(&SCHEMES))?.unwrap_or_default();
    Ok(TimeGrid::new(horizon, steps, intervals, scheme))
}

fn read_horizon(entry: &Entry, clock: &Clock) -> Result<f64> {
    const MOST_SECONDS: f64 = 1000.0 * 365.25 * 86_400.0;
    let horizon = if is_date(entry, clock) { read_time(entry, clock)? } else { entry.positive()? };
    if horizon <= 0.0 {
        return Err(entry.error("this is not after time.start", "write a later date"));
    } else if clock.start.is_some() && horizon * clock.unit_in_seconds() > MOST_SECONDS {
        return Err(entry.error("this is over a thousand years", "check time.unit, or remove time.start"));
    }
    Ok(horizon)
}

pub(crate) fn check_decisions(place: &Place, intervals: usize, locations: usize) -> Result<()> {
    if intervals * locations > MAX_DECISIONS {
        return Err(place.error(
            format!("{intervals} intervals × {locations} locations is past the limit of {MAX_DECISIONS}"),
            format!(
                "reduce time.control_intervals to at most {}, use fewer locations, or use `control` with a look-ahead",
                MAX_DECISIONS / locations
            ),
        ));
    }
    Ok(())
}

pub(crate) fn read_clock(section: &Section) -> Result<Clock> {
    let zone = section.read("zone", read_zone)?;
    let clock = Clock {
        unit: section.read("unit", read_unit)?,
        start: section.read("start", |it| read_date(it, zone))?,
        zone,
    };
    if let (Some(zone), None) = (section.get("zone"), clock.start) {
        return Err(zone.error("without a start, there are no dates", "add time.start, or remove this"));
    }
    Ok(clock)
}

/// A time of the problem: a number, which may be infinite, or a date.
pub(crate) fn read_time(entry: &Entry, clock: &Clock) -> Result<f64> {
    if !is_date(entry, clock) {
        return entry.extended_number();
    } else if entry.value.as_datetime().is_some_and(|written| written.date.is_none()) {
        let remedy =
            "add the day, as in 2025-01-20T07:00:00; for a limit on each day, use `hour` in its bound";
        return Err(entry.error("this is a time of day without a date", remedy));
    }
    let no_start = || entry.error("this is a date, but the problem's time 0 has none", "add time.start");
    let start = clock.start.ok_or_else(no_start)?;
    let date = read_date(entry, clock.zone)?;
    if date.zone.is_some() != start.zone.is_some() {
        let remedy =
            "write both with an offset from UTC or both without one, or name the `zone` under [time]";
        return Err(
            entry.error(format!("only one of this date and the start {start} has a time zone"), remedy)
        );
    }
    Ok((date.microseconds - start.microseconds) as f64 / MICROSECONDS / clock.unit_in_seconds())
}

/// In a problem without dates, text such as `12/3/24` or `3600/12/24` is a formula.
fn is_date(entry: &Entry, clock: &Clock) -> bool {
    let Some(text) = entry.value.as_str().map(str::trim) else { return entry.value.is_datetime() };
    let has_start = clock.start.is_some();
    let is_long = text.len() >= 10;
    let may_be_one = has_start || is_long && !text.contains('/');
    may_be_one
        && (is_shaped_like_a_day(text) || is_long && (text.contains(':') || parse_date(text).is_some()))
}

/// Whether or not there is such a day, and in whichever order.
fn is_shaped_like_a_day(text: &str) -> bool {
    let is_plain = |mark: char| text.chars().all(|letter| letter.is_ascii_digit() || letter == mark);
    ['-', '/', '.'].into_iter().filter(|&mark| is_plain(mark)).any(|mark| {
        let lengths = Vec::from_iter(text.split(mark).map(str::len));
        matches!(lengths[..], [4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 2 | 4])
    })
}

/// A length of time in the problem's unit, from a number or from text such as `"2 h"`.
pub(crate) fn read_duration(entry: &Entry, clock: &Clock) -> Result<f64> {
    let text = entry.value.as_str().unwrap_or_default();
    match seconds_in(text).or(parse_duration(text)).filter(|&seconds| seconds > 0.0) {
        None => entry.positive(),
        Some(_) if clock.is_unset() => Err(entry
            .error("the problem's unit of time is not known", "add `unit` under [time], or write a number")),
        Some(seconds) => Ok(seconds / clock.unit_in_seconds()),
    }
}

/// In seconds.
pub(crate) fn read_unit(entry: &Entry) -> Result<f64> {
    let named = entry.value.as_str().and_then(seconds_in).or_else(|| entry.positive().ok());
    named.ok_or_else(|| {
        entry.expected("a unit such as \"s\", \"min\", \"h\", \"d\" or \"15 min\", or its seconds")
    })
}

pub(crate) fn read_zone(entry: &Entry) -> Result<Zone> {
    entry.text()?.parse().map_err(|remedy| entry.error("there is no such time zone", remedy))
}

/// A date that is shown in `zone`, and lies in it unless it has an offset of its own.
pub(crate) fn read_date(entry: &Entry, zone: Option<Zone>) -> Result<Date> {
    let date = match entry.value {
        Value::Datetime(date) => parse_date(&date.to_string()),
        other => other.as_str().and_then(parse_date),
    };
    let date =
        date.ok_or_else(|| entry.expected("a date with the year first, such as 2024-03-30T06:00:00"))?;
    let Some(zone) = zone else { return Ok(date) };
    let microseconds = match zone.instants(date.microseconds) {
        _ if date.zone.is_some() => date.microseconds,
        Some([first, last]) if first == last => first,
        _ => {
            let remedy = "add its offset from UTC, as in 2024-10-27T02:30:00+02:00";
            return Err(entry.error("the zone's clocks skip this time, or show it twice", remedy));
        }
    };
    Ok(Date { microseconds, zone: Some(zone) })
}
