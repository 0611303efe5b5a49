//! The section `[schedule]`: the switching rules.

use mipdeco_core::{Actuator, Clock, LocationRules, Outage, Past, Result, Rules};
use mipdeco_input::document::{Entry, Section};
use mipdeco_input::nearest;
use toml::Value;

use super::keys;
use super::quantities::Quantities;
use super::time::read_time;
use crate::limits::MAX_MAGNITUDE;

pub(crate) fn read(entry: &Entry, actuators: &[Actuator], clock: &Clock) -> Result<Rules> {
    let section = entry.section(keys::SCHEDULE)?;
    let location = |entry: &Entry| read_location(entry, actuators);
    let moves = |entry: &Entry| {
        entry.items("[[1, 2], [2, 1]]")?.iter().map(|item| item.pair("[1, 2]", location)).collect()
    };
    let outages = |entry: &Entry| {
        let items = entry.items("[{ location = 1, from = 0.0, to = 2.5 }]")?;
        items.iter().map(|item| read_span(item, clock, location)).collect()
    };
    let initially_on = section.read("initially_on", |entry| read_locations(entry, actuators))?;
    Ok(Rules {
        per_location: read_per_location(&section, actuators.len())?,
        past: read_past(&section, actuators, initially_on.as_deref())?,
        initially_on,
        forbidden_moves: section.read("forbidden_moves", moves)?.unwrap_or_default(),
        unavailable: section.read("unavailable", outages)?.unwrap_or_default(),
    })
}

fn read_per_location(section: &Section, locations: usize) -> Result<Vec<LocationRules>> {
    let amounts = |key| for_each_location(section.get(key), locations, Entry::non_negative);
    let min_up = amounts("min_up")?;
    let min_down = amounts("min_down")?;
    let switch_cost = amounts("switch_cost")?;
    let max_up = for_each_location(section.get("max_up"), locations, |entry| {
        unless_infinite(entry, Entry::non_negative)
    })?;
    let max_switches = for_each_location(section.get("max_switches"), locations, |entry| {
        unless_infinite(entry, |entry| Ok(entry.count(0, i32::MAX as usize)? as u32))
    })?;
    let rules_of = |l: usize| LocationRules {
        min_up: min_up[l],
        min_down: min_down[l],
        max_up: max_up[l],
        max_switches: max_switches[l],
        switch_cost: switch_cost[l],
    };
    let all: Vec<LocationRules> = (0..locations).map(rules_of).collect();
    Ok(if all.iter().all(|rules| *rules == LocationRules::default()) { Vec::new() } else { all })
}

fn read_past(section: &Section, actuators: &[Actuator], initially_on: Option<&[usize]>) -> Result<Vec<Past>> {
    let [lasted, used, last] =
        ["unchanged_for", "switches_used", "last_intensity"].map(|key| section.get(key));
    let Some(given) = lasted.as_ref().or(used.as_ref()).or(last.as_ref()) else { return Ok(Vec::new()) };
    let Some(on) = initially_on else {
        let remedy = "add `initially_on`; if all were off, write initially_on = []";
        return Err(given.error("this needs to know which locations were on", remedy));
    };
    let count = actuators.len();
    let spans = for_each_location(lasted, count, |it| unless_infinite(it, Entry::non_negative).map(Some))?;
    let switches = for_each_location(used, count, |it| it.count(0, i32::MAX as usize))?;
    let is_a_list = last.as_ref().is_some_and(|it| it.list().is_some());
    let intensities = for_each_location(last, count, |it| Ok(Some((it.number()?, it.place()))))?;
    let past = |(l, Actuator { name, min, max, .. }): (usize, &Actuator)| {
        let intensity = match (&intensities[l], on.contains(&l)) {
            (Some((v, place)), true) if !(min..=max).contains(&v) => {
                let fault = format!("location {name} was on, and its intensity lies from {min} to {max}");
                return Err(
                    place.error(fault, "give a value in that range, or take it out of `initially_on`")
                );
            }
            (Some((v, place)), false) if is_a_list && *v != 0.0 => {
                return Err(
                    place.error(format!("location {name} was off"), "write 0, or add it to `initially_on`")
                );
            }
            (given, was_on) => given.as_ref().filter(|_| was_on).map(|(v, _)| *v),
        };
        let lasted = spans[l].map_or(0.0, |span| span.unwrap_or(f64::MAX));
        Ok(Past { lasted, owes_dwell: spans[l].is_some(), switches: switches[l] as u32, intensity })
    };
    actuators.iter().enumerate().map(past).collect()
}

/// From no value, one for all, or a list with one each.
pub(crate) fn for_each_location<'a, T: Clone + Default>(
    entry: Option<Entry<'a>>,
    locations: usize,
    read: impl Fn(&Entry<'a>) -> Result<T>,
) -> Result<Vec<T>> {
    let Some(entry) = entry else { return Ok(vec![T::default(); locations]) };
    match entry.list() {
        None => Ok(vec![read(&entry)?; locations]),
        Some(items) if items.len() == locations => items.iter().map(read).collect(),
        Some(items) => Err(entry.error(
            format!("the list has {} values for {locations} locations", items.len()),
            "write one number for all, or one for each location",
        )),
    }
}

/// `inf` stands for no cap, or no end.
pub(crate) fn unless_infinite<'a, T>(
    entry: &Entry<'a>,
    read: impl Fn(&Entry<'a>) -> Result<T>,
) -> Result<Option<T>> {
    let is_infinite = entry.extended_number().is_ok_and(|number| number == f64::INFINITY);
    (!is_infinite).then(|| read(entry)).transpose()
}

/// The start of a span. `-inf` stands for none.
pub(crate) fn read_start(entry: &Entry, clock: &Clock) -> Result<Option<f64>> {
    unless_open(entry, clock, f64::NEG_INFINITY)
}

/// The end of a span. `inf` stands for none.
pub(crate) fn read_end(entry: &Entry, clock: &Clock) -> Result<Option<f64>> {
    unless_open(entry, clock, f64::INFINITY)
}

fn unless_open(entry: &Entry, clock: &Clock, open: f64) -> Result<Option<f64>> {
    match read_time(entry, clock)? {
        time if time.is_finite() => Ok(Some(time)),
        time if time == open => Ok(None),
        _ => entry.number().map(Some),
    }
}

/// A location's index, from its number or its name.
pub(crate) fn read_location(entry: &Entry, actuators: &[Actuator]) -> Result<usize> {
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
        let example = nearest(name, &names).unwrap_or(names[0]);
        entry.error("no actuator has this name", format!("{remedy}, such as \"{example}\""))
    })
}

pub(crate) fn read_locations(entry: &Entry, actuators: &[Actuator]) -> Result<Vec<usize>> {
    let items = entry.items("[1, 3]")?;
    let mut locations =
        items.iter().map(|item| read_location(item, actuators)).collect::<Result<Vec<_>>>()?;
    locations.sort_unstable();
    if locations.windows(2).any(|pair| pair[0] == pair[1]) {
        return Err(entry.error("a location is listed twice", "list each location once"));
    }
    Ok(locations)
}

pub(crate) fn read_span(
    entry: &Entry,
    clock: &Clock,
    location: impl Fn(&Entry) -> Result<usize>,
) -> Result<Outage> {
    let section = entry.section(&["location", "from", "to"])?;
    let location = location(&section.require("location")?)?;
    let from = read_start(&section.require("from")?, clock)?.unwrap_or(-MAX_MAGNITUDE);
    let end = section.require("to")?;
    let to = read_end(&end, clock)?.unwrap_or(f64::MAX);
    if to <= from {
        return Err(end.error(format!("the span does not end after its start, {from}"), "write a later time"));
    }
    Ok(Outage { location, from, to })
}
