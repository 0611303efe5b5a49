//! The sections `[[limits]]`. What their bounds and regions are depends on the kind of model.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use mipdeco_core::{Clock, Result, TimeGrid};
use mipdeco_input::document::{Entry, Place, Section};
use mipdeco_input::{excerpt, nearest};
use serde::Serialize;

use super::keys;
use super::quantities::Quantities;
use super::schedule::{read_end, read_start};
use super::surroundings::{Journal, Surroundings};

/// `T` is a field in a body, or a vector of outputs.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Band<T> {
    pub place: Place,
    pub name: String,
    /// `min` and `max`.
    pub bounds: [Option<T>; 2],
    pub region: Option<T>,
    pub outputs: Option<Vec<usize>>,
    pub levels: RangeInclusive<usize>,
    pub weight: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub priority: Option<u32>,
}

/// `outputs` has the number of outputs or probes, and their names. `read` takes an entry, and whether it may depend on time.
/// `read_for_outputs` takes a bound with the outputs that its limit names.
pub(crate) fn read<T>(
    root: &Section,
    time: &TimeGrid,
    outputs: (usize, &[String]),
    Surroundings { clock, journal, .. }: &Surroundings,
    read: impl Fn(&str, &Entry, bool) -> Result<T>,
    read_for_outputs: impl Fn(&str, &Entry, &[usize]) -> Result<T>,
) -> Result<Vec<Band<T>>> {
    let mut bands: Vec<Band<T>> = Vec::new();
    let mut names = HashSet::new();
    for entry in
        root.read("limits", |entry| entry.items("[[limits]], with double brackets"))?.unwrap_or_default()
    {
        let section = entry.section(keys::LIMIT)?;
        let name =
            section.read("name", Entry::text)?.map_or_else(|| (bands.len() + 1).to_string(), str::to_owned);
        if name.trim().is_empty() || !names.insert(name.clone()) {
            return Err(entry.error("the limit's name is empty or already taken", "give each its own name"));
        }
        let quantity = |key, may_vary| section.read(key, |entry| read(key, entry, may_vary));
        let named = section.read("outputs", |entry| read_outputs(entry, outputs))?;
        let bound = |key| match &named {
            Some(named) => section.read(key, |entry| read_for_outputs(key, entry, named)),
            None => quantity(key, true),
        };
        let bounds = [bound("min")?, bound("max")?];
        if bounds.iter().all(Option::is_none) {
            return Err(entry.error("the limit has no bound", "add `min`, `max` or both"));
        }
        let weight = section.read("weight", Entry::non_negative)?;
        let idle = section.get("weight").filter(|_| weight == Some(0.0));
        journal
            .add(idle.map(|entry| entry.place().note("the limit is only reported, since its weight is 0")));
        bands.push(Band {
            place: entry.place(),
            name,
            bounds,
            region: quantity("region", false)?,
            outputs: named,
            levels: levels(&section, time, clock, journal)?,
            weight,
            priority: section.read("priority", |entry| read_priority(entry, weight))?,
        });
    }
    Ok(bands)
}

fn read_priority(entry: &Entry, weight: Option<f64>) -> Result<u32> {
    const HIGHEST: usize = 1000;
    if weight.is_some() {
        let remedy = "remove `priority` or `weight`: a soft limit gives way to every hard one, at its price";
        return Err(entry.error("only a hard limit has a priority", remedy));
    }
    entry.count(0, HIGHEST).map(|priority| priority as u32)
}

pub(crate) fn read_outputs(entry: &Entry, (count, names): (usize, &[String])) -> Result<Vec<usize>> {
    if count == 0 {
        return Err(entry.error("a body's outputs are its probes, and it has none", "add [[probes]]"));
    }
    let output = |item: &Entry| match item.value.as_str() {
        None => Ok(item.count(1, count)? - 1),
        Some(name) => names.iter().position(|known| known == name).ok_or_else(|| {
            let known = Vec::from_iter(names.iter().map(String::as_str));
            let remedy = match nearest(name, &known) {
                Some(meant) => format!("did you mean \"{meant}\"?"),
                None if known.is_empty() => {
                    "list the names in system.output_names, or write a number".to_owned()
                }
                None => format!("use one of {}", excerpt(&known.join(", "))),
            };
            item.error("no output has this name", remedy)
        }),
    };
    entry.items("[\"kitchen\", 2]")?.iter().map(output).collect()
}

/// Those after the start that lie in the span.
fn levels(
    section: &Section,
    time: &TimeGrid,
    clock: &Clock,
    journal: &Journal,
) -> Result<RangeInclusive<usize>> {
    let from = section.read("from", |entry| read_start(entry, clock))?.flatten().unwrap_or(0.0);
    let to = section.read("to", |entry| read_end(entry, clock))?.flatten().unwrap_or(time.horizon.max(from));
    let step = time.step_length();
    let horizon = time.horizon;
    let first = (from / step - 1e-9).ceil().max(1.0);
    let last = (to / step + 1e-9).floor().min(time.steps as f64);
    let Some(entry) = section.get(if from > horizon { "from" } else { "to" }).or(section.get("from")) else {
        return Ok(1..=time.steps);
    };
    let dates = clock.start.filter(|_| entry.value.is_datetime()).map(|_| clock);
    let spell =
        |time: f64| dates.and_then(|it| it.date(time)).map_or(time.to_string(), |date| date.to_string());
    let (fault, remedy) = if to < from {
        (format!("the span ends before its start, {}", spell(from)), "write a later time".to_owned())
    } else if from > horizon * (1.0 + 1e-9) || to <= 0.0 {
        (
            "the span lies off the horizon".to_owned(),
            format!("keep it between {} and {}", spell(0.0), spell(horizon)),
        )
    } else if first > last {
        ("the span holds no time level".to_owned(), format!("widen it to a multiple of the time step {step}"))
    } else {
        let is_cut = from < 0.0 || to > horizon * (1.0 + 1e-9);
        journal.add(
            is_cut
                .then(|| entry.place().note(&format!("the span is cut to the horizon from 0 to {horizon}"))),
        );
        return Ok(first as usize..=last as usize);
    };
    Err(entry.error(fault, remedy))
}

impl<T> Band<T> {
    pub fn names_outputs(&self) -> bool {
        self.outputs.is_some()
    }
}
