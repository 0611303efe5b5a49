//! The keys of power, its price, groups, ramps, and spans in which a location must be on.

use mipdeco_core::{Actuator, Group, Result, Supply, TimeGrid};
use mipdeco_input::document::{Entry, Section};

use super::keys;
use super::over_time::OverTime;
use super::quantities::Quantities;
use super::range::Range;
use super::schedule::{for_each_location, read_location, read_locations, read_span, unless_infinite};
use super::surroundings::Surroundings;
use crate::limits::{self, BYTES_A_SUPPLY_VALUE};

/// For a problem whose other keys have been read without a fault.
pub(crate) fn read(
    root: &Section,
    time: &TimeGrid,
    actuators: &[Actuator],
    surroundings: &Surroundings,
) -> Result<Supply> {
    let section = root.require("actuators")?.section(keys::ACTUATORS)?;
    let count = actuators.len();
    let groups = groups(&section, time, actuators, surroundings)?;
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
        let span = read_span(entry, &surroundings.clock, |entry| read_location(entry, actuators))?;
        let off = || {
            entry.error("the span lies off the horizon", format!("keep it between 0 and {}", time.horizon))
        };
        (span.to > 0.0 && span.from < time.horizon).then_some(span).ok_or_else(off)
    };
    let items = required.items("[{ location = 1, from = 0.0, to = 2.5 }]")?;
    Ok(Supply { required: items.iter().map(span).collect::<Result<_>>()?, ..supply })
}

/// The supply of all locations, and then the listed groups. One whose limits are all `inf` is left out.
fn groups(
    section: &Section,
    time: &TimeGrid,
    actuators: &[Actuator],
    surroundings: &Surroundings,
) -> Result<Vec<Group>> {
    let max_power = |section: &Section| -> Result<Vec<f64>> {
        let least =
            |entry: &Entry| OverTime::read(entry, Range::Supply, time, surroundings)?.least_in_steps();
        let values = section.read("max_power", least)?;
        Ok(values.filter(|values| values.iter().any(|value| value.is_finite())).unwrap_or_default())
    };
    let mut groups = vec![Group {
        name: None,
        locations: Vec::from_iter(0..actuators.len()),
        min_active: 0,
        max_active: actuators.len(),
        max_power: max_power(section)?,
    }];
    groups.retain(|all| !all.max_power.is_empty());
    let Some(list) = section.get("groups") else { return Ok(groups) };
    let listed = list.items("[{ locations = [1, 2], max_active = 1 }]")?;
    let supplies = listed.iter().filter(|entry| entry.value.get("max_power").is_some()).count();
    let bytes = BYTES_A_SUPPLY_VALUE * supplies as f64 * time.steps as f64;
    limits::require_memory(bytes, &list.place(), "the number of groups with a max_power, or time.steps")?;
    for (number, entry) in (1..).zip(listed) {
        let own = entry.section(keys::GROUP)?;
        let name = own.read("name", Entry::text)?.map_or_else(|| format!("{number}"), str::to_owned);
        let locations = read_locations(&own.require("locations")?, actuators)?;
        if locations.is_empty()
            || ["min_active", "max_active", "max_power"].iter().all(|key| own.get(key).is_none())
        {
            return Err(entry.error(
                "the group limits nothing",
                "list locations, and add max_active, min_active or max_power",
            ));
        }
        let active = |entry: &Entry| entry.count(0, locations.len());
        let least = own.read("min_active", active)?;
        let most = own.read("max_active", |entry| unless_infinite(entry, active))?.flatten();
        if least.zip(most).is_some_and(|(least, most)| least > most) {
            return Err(entry.error("`min_active` is above `max_active`", "swap them, or correct one"));
        }
        let max_power = max_power(&own)?;
        if least.is_some() || most.is_some() || !max_power.is_empty() {
            groups.push(Group {
                name: Some(name),
                min_active: least.unwrap_or(0),
                max_active: most.unwrap_or(locations.len()),
                locations,
                max_power,
            });
        }
    }
    Ok(groups)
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
    let prices = OverTime::read(&entry, Range::Any, time, surroundings)?.mean_in_steps()?;
    let pays = prices.chunks(time.steps_per_interval()).position(|prices| prices.iter().sum::<f64>() < 0.0);
    if let Some((interval, actuator)) = pays.zip(actuators.iter().find(|it| it.min < 0.0 && it.max > 0.0)) {
        let name = &actuator.name;
        let fault = format!(
            "the price is negative from t = {} on, and location {name} can both heat and cool: that is not convex",
            time.level_time(interval * time.steps_per_interval())
        );
        return Err(entry.error(fault, "split it into a heater and a cooler, in a group with max_active = 1"));
    }
    Ok(prices)
}
