//! The section `[schedule]`: the switching rules.

use mipdeco_core::{Actuator, LocationRules, Outage, Result, Rules};
use mipdeco_input::nearest;
use toml::Value;

use crate::document::{Entry, Section};

const KEYS: [&str; 8] = [
    "min_up",
    "min_down",
    "max_up",
    "max_switches",
    "switch_cost",
    "initially_on",
    "forbidden_moves",
    "unavailable",
];

pub(crate) fn read(entry: &Entry, actuators: &[Actuator]) -> Result<Rules> {
    let section = entry.section(&KEYS)?;
    let location = |entry: &Entry| read_location(entry, actuators);
    let moves = |entry: &Entry| {
        entry.items("[[1, 2], [2, 1]]")?.iter().map(|item| item.pair("[1, 2]", location)).collect()
    };
    let outages = |entry: &Entry| {
        let items = entry.items("[{ location = 1, from = 0.0, to = 2.5 }]")?;
        items.iter().map(|item| read_outage(item, actuators)).collect()
    };
    Ok(Rules {
        per_location: read_per_location(&section, actuators.len())?,
        initially_on: section.read("initially_on", |entry| read_initially_on(entry, actuators))?,
        forbidden_moves: section.read("forbidden_moves", moves)?.unwrap_or_default(),
        unavailable: section.read("unavailable", outages)?.unwrap_or_default(),
    })
}

fn read_per_location(section: &Section, locations: usize) -> Result<Vec<LocationRules>> {
    let mut all = vec![LocationRules::default(); locations];
    for (location, rules) in all.iter_mut().enumerate() {
        let own = |key| section.read(key, |entry| value_for(entry, location, locations));
        let amount = |key| own(key)?.as_ref().map_or(Ok(0.0), Entry::non_negative);
        // `inf` exempts a location from a cap.
        let cap = |key| own(key).map(|own| own.filter(|entry| entry.value.as_float() != Some(f64::INFINITY)));
        let switches = cap("max_switches")?.map(|entry| entry.count(0, i32::MAX as usize)).transpose()?;
        *rules = LocationRules {
            min_up: amount("min_up")?,
            min_down: amount("min_down")?,
            max_up: cap("max_up")?.as_ref().map(Entry::non_negative).transpose()?,
            max_switches: switches.map(|switches| switches as u32),
            switch_cost: amount("switch_cost")?,
        };
    }
    if all.iter().all(|rules| *rules == LocationRules::default()) {
        all.clear();
    }
    Ok(all)
}

/// The value of one location, from a value for all or a list with one each.
fn value_for<'a>(entry: &Entry<'a>, location: usize, locations: usize) -> Result<Entry<'a>> {
    match entry.value.as_array().map(Vec::len) {
        None => Ok(entry.clone()),
        Some(length) if length == locations => Ok(entry.items("")?.swap_remove(location)),
        Some(length) => Err(entry.error(
            format!("the list has {length} values for {locations} locations"),
            "write one number for all, or one for each location",
        )),
    }
}

/// A location's index, from its number or its name.
fn read_location(entry: &Entry, actuators: &[Actuator]) -> Result<usize> {
    let count = actuators.len();
    let by_number = |number: f64| {
        (number.fract() == 0.0 && (1.0..=count as f64).contains(&number)).then(|| number as usize - 1)
    };
    let remedy = format!("use a number from 1 to {count}, or an actuator's name");
    let Value::String(name) = entry.value else {
        return by_number(entry.number()?).ok_or_else(|| entry.error("there is no such location", remedy));
    };
    let names: Vec<&str> = actuators.iter().map(|actuator| actuator.name.as_str()).collect();
    let found = names.iter().position(|known| known == name).or_else(|| by_number(name.parse().ok()?));
    found.ok_or_else(|| {
        entry.error("no actuator has this name", format!("{remedy}, such as \"{}\"", nearest(name, &names)))
    })
}

fn read_initially_on(entry: &Entry, actuators: &[Actuator]) -> Result<Vec<usize>> {
    let items = entry.items("[1, 3], or [] if all were off")?;
    let mut locations =
        items.iter().map(|item| read_location(item, actuators)).collect::<Result<Vec<_>>>()?;
    locations.sort_unstable();
    if locations.windows(2).any(|pair| pair[0] == pair[1]) {
        return Err(entry.error("a location is listed twice", "list each active location once"));
    }
    Ok(locations)
}

fn read_outage(entry: &Entry, actuators: &[Actuator]) -> Result<Outage> {
    let section = entry.section(&["location", "from", "to"])?;
    let location = read_location(&section.require("location")?, actuators)?;
    let (from, end) = (section.require("from")?.number()?, section.require("to")?);
    let to = if end.value.as_float() == Some(f64::INFINITY) { f64::MAX } else { end.number()? };
    if to <= from {
        return Err(end.error(format!("the span does not end after its start, {from}"), "write a later time"));
    }
    Ok(Outage { location, from, to })
}
