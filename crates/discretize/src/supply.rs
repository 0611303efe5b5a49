//! The keys of power, its price, groups, ramps, and spans in which a location must be on.

use mipdeco_core::{Actuator, Group, Result, Supply, TimeGrid};
use mipdeco_input::document::{Entry, Section};

use crate::field::Range;
use crate::keys;
use crate::quantities::Quantities;
use crate::schedule::{for_each_location, read_location, read_locations, read_span, unless_infinite};
use crate::series::sample_over_time;
use crate::surroundings::Surroundings;

/// For a problem whose other keys have been read without a fault.
pub(crate) fn read(
    root: &Section,
    time: &TimeGrid,
    actuators: &[Actuator],
    surroundings: &Surroundings,
) -> Result<Supply> {
    let section = root.require("actuators")?.section(keys::ACTUATORS)?;
    let halves = || (0..=2 * time.steps).map(|half| 0.5 * time.level_time(half));
    let max_power = |section: &Section| {
        let sample =
            |entry: &Entry| sample_over_time(entry, halves(), time.horizon, Range::NonNegative, surroundings);
        section.read("max_power", sample).map(Option::unwrap_or_default)
    };
    let (count, mut groups) = (actuators.len(), Vec::new());
    if section.get("max_power").is_some() {
        let locations = Vec::from_iter(0..count);
        groups.push(Group {
            name: None,
            locations,
            min_active: 0,
            max_active: count,
            max_power: max_power(&section)?,
        });
    }
    let listed = section.read("groups", |entry| entry.items("[{ locations = [1, 2], max_active = 1 }]"))?;
    for (number, entry) in (1..).zip(listed.unwrap_or_default()) {
        let own = entry.section(keys::GROUP)?;
        let (name, locations) =
            (own.read("name", Entry::text)?, read_locations(&own.require("locations")?, actuators)?);
        let active = |key| own.read(key, |entry| entry.count(0, locations.len()));
        let (least, most, max_power) = (active("min_active")?, active("max_active")?, max_power(&own)?);
        if locations.is_empty() || least.is_none() && most.is_none() && max_power.is_empty() {
            return Err(entry.error(
                "the group limits nothing",
                "list locations, and add max_active, min_active or max_power",
            ));
        } else if least.zip(most).is_some_and(|(least, most)| least > most) {
            return Err(entry.error("`min_active` is above `max_active`", "swap them, or correct one"));
        }
        let name = Some(name.map_or_else(|| format!("{number}"), str::to_owned));
        groups.push(Group {
            name,
            min_active: least.unwrap_or(0),
            max_active: most.unwrap_or(locations.len()),
            locations,
            max_power,
        });
    }

    let power = of_each(&section, "power", count, Entry::non_negative)?;
    let max_ramp = of_each(&section, "max_ramp", count, |entry| unless_infinite(entry, Entry::non_negative))?;
    let binds =
        |(ramp, actuator): (Option<Option<f64>>, &Actuator)| ramp.flatten().filter(|_| !actuator.is_fixed());
    let max_ramp = Vec::from_iter(max_ramp.into_iter().zip(actuators).map(binds));
    let supply = Supply {
        power: if power.iter().all(Option::is_none) {
            Vec::new()
        } else {
            power.iter().map(|it| it.unwrap_or(1.0)).collect()
        },
        prices: prices(root, time, actuators, surroundings)?,
        groups,
        max_ramp: if max_ramp.iter().all(Option::is_none) { Vec::new() } else { max_ramp },
        required: Vec::new(),
    };
    let Some(required) =
        root.read("schedule", |entry| entry.section(keys::SCHEDULE))?.and_then(|it| it.get("required"))
    else {
        return Ok(supply);
    };
    let span = |entry: &Entry| {
        let span = read_span(entry, |entry| read_location(entry, actuators))?;
        let off = || {
            entry.error("the span lies off the horizon", format!("keep it between 0 and {}", time.horizon))
        };
        (span.to > 0.0 && span.from < time.horizon).then_some(span).ok_or_else(off)
    };
    let items = required.items("[{ location = 1, from = 0.0, to = 2.5 }]")?;
    Ok(Supply { required: items.iter().map(span).collect::<Result<_>>()?, ..supply })
}

/// A key that stands in `[actuators]` for all locations or as a list, or in a location's own table.
fn of_each<'a, T: Clone>(
    section: &Section<'a>,
    key: &str,
    count: usize,
    read: impl Fn(&Entry<'a>) -> Result<T>,
) -> Result<Vec<Option<T>>> {
    let mut values = for_each_location(section.get(key), count, |entry| read(entry).map(Some))?;
    for (value, location) in
        values.iter_mut().zip(section.get("locations").and_then(|it| it.list()).unwrap_or_default())
    {
        if let Some((_, own)) =
            location.members().unwrap_or_default().into_iter().find(|(name, _)| *name == key)
        {
            *value = Some(read(&own)?);
        }
    }
    Ok(values)
}

fn prices(
    root: &Section,
    time: &TimeGrid,
    actuators: &[Actuator],
    surroundings: &Surroundings,
) -> Result<Vec<f64>> {
    let Some(entry) = root.require("objective")?.section(keys::OBJECTIVE)?.get("price") else {
        return Ok(Vec::new());
    };
    let middles = (0..time.steps).map(|step| 0.5 * time.level_time(2 * step + 1));
    let prices = sample_over_time(&entry, middles, time.horizon, Range::Any, surroundings)?;
    let pays = prices.chunks(time.steps_per_interval()).position(|prices| prices.iter().sum::<f64>() < 0.0);
    if let Some((interval, actuator)) = pays.zip(actuators.iter().find(|it| it.min < 0.0 && it.max > 0.0)) {
        let name = &actuator.name;
        let fault = format!(
            "the price is negative in interval {}, and location {name} can both heat and cool: that is not convex",
            interval + 1
        );
        return Err(entry.error(fault, "split it into a heater and a cooler, in a group with max_active = 1"));
    }
    Ok(prices)
}
