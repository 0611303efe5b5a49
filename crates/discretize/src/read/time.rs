//! The section `[time]`.

use mipdeco_core::{Clock, Date, MAX_DECISIONS, Result, TimeGrid, TimeScheme, Zone};
use mipdeco_input::document::{Entry, Place, Section};
use mipdeco_input::{parse_date, seconds_in};
use toml::Value;

use super::quantities::Quantities;
use crate::limits::MAX_STEPS;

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
