//! The sections `[[limits]]`. What their bounds and regions are depends on the kind of model.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use mipdeco_core::{Limit, Result, TimeGrid};
use mipdeco_input::document::{Entry, Place, Section};
use mipdeco_input::{excerpt, nearest};
use serde::Serialize;

use crate::field::Range;
use crate::keys;
use crate::limits::{self, BYTES_A_BOUNDED_LEVEL, BYTES_A_BOUNDED_POINT};
use crate::quantities::Quantities;
use crate::schedule::{read_start, unless_infinite};
use crate::surroundings::Journal;
use crate::time::tabulate;

/// `T` is a field in a body, or a vector of outputs.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Band<T> {
    place: Place,
    name: String,
    /// `min` and `max`.
    pub bounds: [Option<T>; 2],
    pub region: Option<T>,
    outputs: Option<Vec<usize>>,
    levels: RangeInclusive<usize>,
    weight: Option<f64>,
}

/// The points of a kind of model.
pub(crate) trait Points<T>: Sync {
    /// Each one's weight in a soft limit's cost.
    fn masses(&self) -> Vec<f64>;
    fn sample(&self, quantity: &T, t: f64, range: Range) -> Result<Vec<f64>>;
    fn varies(&self, quantity: &T) -> bool;
}

/// `outputs` has the number of outputs or probes, and their names. `read` takes an entry, and whether it may depend on time.
pub(crate) fn read<T>(
    root: &Section,
    time: &TimeGrid,
    outputs: (usize, &[String]),
    journal: &Journal,
    read: impl Fn(&str, &Entry, bool) -> Result<T>,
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
        let bounds = [quantity("min", true)?, quantity("max", true)?];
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
            outputs: section.read("outputs", |entry| read_outputs(entry, outputs))?,
            levels: levels(&section, time, journal)?,
            weight,
        });
    }
    Ok(bands)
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
fn levels(section: &Section, time: &TimeGrid, journal: &Journal) -> Result<RangeInclusive<usize>> {
    let from = section.read("from", read_start)?.flatten().unwrap_or(0.0);
    let to = section
        .read("to", |entry| unless_infinite(entry, Entry::number))?
        .flatten()
        .unwrap_or(time.horizon.max(from));
    let (step, horizon) = (time.step_length(), time.horizon);
    let (first, last) =
        ((from / step - 1e-9).ceil().max(1.0), (to / step + 1e-9).floor().min(time.steps as f64));
    let Some(entry) = section.get(if from > horizon { "from" } else { "to" }).or(section.get("from")) else {
        return Ok(1..=time.steps);
    };
    let (fault, remedy) = if to < from {
        (format!("the span ends before its start, {from}"), "write a later time".to_owned())
    } else if from > horizon * (1.0 + 1e-9) || to <= 0.0 {
        ("the span lies off the horizon".to_owned(), format!("keep it between 0 and {horizon}"))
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

/// Refuses limits that there is no room for, before any is sampled. `model` gives the points that one may bind.
pub(crate) fn check_room<'a, T: Sync, M: Points<T> + 'a>(
    bands: &[Band<T>],
    model: impl Fn(&Band<T>) -> &'a M,
    time: &TimeGrid,
) -> Result<()> {
    let Some(first) = bands.first() else { return Ok(()) };
    let mut bytes = BYTES_A_BOUNDED_LEVEL * bands.len() as f64 * (time.steps + 1) as f64;
    for band in bands {
        bytes += BYTES_A_BOUNDED_POINT * band.points(model(band))?.len() as f64;
    }
    let reduce = format!("the number of [[limits]], which is {}, their regions, or time.steps", bands.len());
    limits::require_memory(bytes, &first.place, &reduce)
}

/// For limits that have no finite bound at any time.
pub(crate) fn idle_notes(limits: &[Limit]) -> impl Iterator<Item = String> {
    let is_idle =
        |limit: &&Limit| limit.band.distinct().iter().flatten().flatten().all(|bound| bound.is_infinite());
    limits.iter().filter(is_idle).map(|limit| {
        format!("the limit `{}` has no effect, since its bounds are infinite throughout", limit.name)
    })
}

impl<T: Sync> Band<T> {
    pub fn names_outputs(&self) -> bool {
        self.outputs.is_some()
    }

    /// The points that it binds.
    fn points(&self, model: &impl Points<T>) -> Result<Vec<usize>> {
        let region = self.region.as_ref().map(|region| model.sample(region, 0.0, Range::Any)).transpose()?;
        let mut points = self.outputs.clone().unwrap_or_else(|| Vec::from_iter(0..model.masses().len()));
        points.sort_unstable();
        points.dedup();
        points.retain(|&point| region.as_ref().is_none_or(|region| region[point] != 0.0));
        points.shrink_to_fit();
        if points.is_empty() {
            return Err(self.place.error(
                "the limit's region is empty: it holds no node or output",
                "widen it, or use more cells",
            ));
        }
        Ok(points)
    }

    pub fn sample(&self, model: &impl Points<T>, time: &TimeGrid) -> Result<Limit> {
        let masses = model.masses();
        let points = self.points(model)?;
        let varies = self.bounds.iter().flatten().any(|bound| model.varies(bound));
        let band = tabulate(time, varies, |level| {
            if varies && !self.levels.contains(&level) {
                return Ok(Vec::new());
            }
            let t = time.level_time(level);
            let sample =
                |bound: &Option<T>, range| bound.as_ref().map(|it| model.sample(it, t, range)).transpose();
            let min = sample(&self.bounds[0], Range::LowerBound)?;
            let max = sample(&self.bounds[1], Range::UpperBound)?;
            let pair = |&point: &usize| {
                let at =
                    |values: &Option<Vec<f64>>, none| values.as_ref().map_or(none, |values| values[point]);
                let (min, max) = (at(&min, f64::NEG_INFINITY), at(&max, f64::INFINITY));
                let when = if varies { format!(" at t = {t}") } else { String::new() };
                let crossed = || {
                    self.place.error(
                        format!("`min` is above `max`{when}: {min} > {max}"),
                        "swap them, or correct one",
                    )
                };
                (min <= max).then_some([min, max]).ok_or_else(crossed)
            };
            points.iter().map(pair).collect()
        })?;
        let masses = points.iter().map(|&point| masses[point]).collect();
        Ok(Limit {
            name: self.name.clone(),
            points,
            masses,
            levels: self.levels.clone(),
            band,
            weight: self.weight,
        })
    }
}
