//! The section `[time]`, and quantities on its levels.

use mipdeco_core::{Clock, Date, MAX_DECISIONS, Result, TimeGrid, TimeScheme, Timed, Zone};
use mipdeco_input::document::{Entry, Place, Section};
use mipdeco_input::{parse_date, seconds_in};
use rayon::prelude::*;
use toml::Value;

use crate::limits::MAX_STEPS;
use crate::quantities::Quantities;

const SCHEMES: [(&str, TimeScheme); 3] = [
    ("implicit-euler", TimeScheme::ImplicitEuler),
    ("crank-nicolson", TimeScheme::CrankNicolson),
    ("explicit-euler", TimeScheme::ExplicitEuler),
];

pub(crate) fn read(section: &Section) -> Result<TimeGrid> {
    let horizon = section.require("horizon")?.positive()?;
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
    const MOST_SECONDS: f64 = 1000.0 * 365.25 * 86_400.0;
    let zone = section.read("zone", read_zone)?;
    let clock = Clock {
        unit: section.read("unit", read_unit)?,
        start: section.read("start", |it| read_date(it, zone))?,
        zone,
    };
    let horizon = section.require("horizon")?;
    if let (Some(zone), None) = (section.get("zone"), clock.start) {
        return Err(zone.error("without a start, there are no dates", "add time.start, or remove this"));
    } else if clock.start.is_some() && horizon.positive()? * clock.unit_in_seconds() > MOST_SECONDS {
        return Err(horizon.error("this is over a thousand years", "check time.unit, or remove time.start"));
    }
    Ok(clock)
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

/// A quantity at every level if it `may_vary` and does, or else once.
pub(crate) fn tabulate<T: PartialEq + Send>(
    time: &TimeGrid,
    may_vary: bool,
    at_level: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Timed<T>> {
    if !may_vary {
        return at_level(0).map(Timed::Constant);
    }
    Ok(Timed::PerLevel(in_order(time.steps + 1, at_level)?).simplified())
}

/// Computes values in parallel. They are collected in two passes, so that the error is the earliest one at any
/// thread count.
pub(crate) fn in_order<T: Send>(count: usize, value: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    let outcomes: Vec<Result<T>> = (0..count).into_par_iter().map(&value).collect();
    outcomes.into_iter().collect()
}

pub(crate) fn is_zero(vector: &Timed<Vec<f64>>) -> bool {
    vector.distinct().iter().flatten().all(|&value| value == 0.0)
}

pub(crate) fn unless_zero(vector: Timed<Vec<f64>>) -> Option<Timed<Vec<f64>>> {
    (!is_zero(&vector)).then_some(vector)
}
