//! The section `[actuators]`.

use mipdeco_core::{Actuator, Budget, Result};
use mipdeco_input::document::{Entry, Place, Section};
use serde::Serialize;

use super::field::{Canvas, Field};
use super::keys;
use super::quantities::Quantities;
use super::schedule::unless_infinite;
use crate::expression::Expression;
use crate::limits::MAX_LOCATIONS;

/// How an actuator's heat spreads over a body.
#[derive(Clone, Debug, Serialize)]
pub(crate) enum Shape {
    Gaussian {
        centre: Vec<f64>,
        variance: f64,
        place: Place,
    },
    Field(Field),
    /// The intensity times the `shape` flows in through a side, or adds to its ambient temperature.
    OnSide {
        side: usize,
        is_ambient: bool,
        shape: Box<Shape>,
        place: Place,
    },
}

impl Shape {
    pub fn depends_on_time(&self) -> bool {
        match self {
            Self::Gaussian { .. } => false,
            Self::Field(field) => field.depends_on_time(),
            Self::OnSide { shape, .. } => shape.depends_on_time(),
        }
    }

    pub fn is_ambient(&self) -> bool {
        matches!(self, Self::OnSide { is_ambient: true, .. })
    }

    pub fn place(&self) -> &Place {
        match self {
            Self::Gaussian { place, .. } | Self::OnSide { place, .. } => place,
            Self::Field(field) => &field.place,
        }
    }
}

pub(crate) struct Actuators {
    pub list: Vec<Actuator>,
    pub budget: Budget,
}

/// The actuators in a body, and their shapes.
pub(crate) fn in_body(entry: &Entry, canvas: &Canvas) -> Result<(Actuators, Vec<Shape>)> {
    let section = entry.section(keys::ACTUATORS)?;
    let mut reader = Reader::new(&section)?;
    let common_variance = section.read("variance", Entry::positive)?;
    let mut shapes = Vec::new();
    for item in locations(&section.require("locations")?, "[[0.25, 0.5], [0.75, 0.5]]")? {
        let own = item.value.is_table().then(|| item.section(keys::LOCATION)).transpose()?;
        let get = |key| own.as_ref().and_then(|own| own.get(key));
        let position = if own.is_some() { get("position") } else { Some(item.clone()) };
        let position = position.map(|entry| canvas.position(&entry)).transpose()?;
        let side = match (get("boundary"), get("ambient")) {
            (Some(_), Some(second)) => {
                return Err(second.error("there is also `boundary`", "keep one of the two"));
            }
            (flux, ambient) => flux.or(ambient),
        };
        let shape = match (get("shape"), get("variance"), position.clone()) {
            (None, None, _) if side.is_some() => Shape::Field(Field::of(&item, Expression::constant(1.0))),
            (Some(shape), None, _) if side.is_none() => {
                Shape::Field(Field::read(&shape, canvas, true)?.in_the_volume()?)
            }
            (Some(shape), None, _) => Shape::Field(Field::read(&shape, canvas, true)?),
            (Some(_), Some(variance), _) => {
                return Err(
                    variance.error("an actuator with a `shape` has no variance", "remove one of the two")
                );
            }
            (None, variance, Some(centre)) => {
                let variance = variance.as_ref().map(Entry::positive).transpose()?.or(common_variance);
                let variance = variance.ok_or_else(|| section.missing("variance"))?;
                Shape::Gaussian { centre, variance, place: item.place() }
            }
            (None, _, None) => {
                return Err(item.error("the actuator lies nowhere", "give it a `position` or a `shape`"));
            }
        };
        shapes.push(match side {
            None => shape,
            Some(entry) => Shape::OnSide {
                side: canvas.part(entry.text()?, Some(true), &entry)?,
                is_ambient: get("ambient").is_some(),
                shape: shape.into(),
                place: entry.place(),
            },
        });
        reader.push(own.as_ref(), position)?;
    }
    Ok((reader.finish()?, shapes))
}

/// The actuators of a matrix model, one for each column of its input matrix.
pub(crate) fn for_columns(entry: &Entry, columns: usize) -> Result<Actuators> {
    let section =
        entry.section(&Vec::from_iter(keys::ACTUATORS.iter().copied().filter(|&key| key != "variance")))?;
    let mut reader = Reader::new(&section)?;
    let Some(entry) = section.get("locations") else {
        (0..columns).try_for_each(|_| reader.push(None, None))?;
        return reader.finish();
    };
    let items = locations(&entry, "[{ name = \"left\" }, { name = \"right\" }]")?;
    if items.len() != columns {
        let fault = format!("there are {} locations, but system.input has {columns} columns", items.len());
        return Err(entry.error(fault, "list one location for each column"));
    }
    for item in items {
        let own = item
            .value
            .is_table()
            .then(|| item.section(&["name", "position", "intensity", "power", "max_ramp"]))
            .transpose()?;
        let position = own.as_ref().map_or(Some(item), |own| own.get("position"));
        reader
            .push(own.as_ref(), position.map(|entry| entry.coordinates(1..=3, Entry::number)).transpose()?)?;
    }
    reader.finish()
}

fn locations<'a>(entry: &Entry<'a>, example: &str) -> Result<Vec<Entry<'a>>> {
    let items = entry.items(example)?;
    match items.len() {
        0 => Err(entry.error("there is no location", format!("list at least one, as in {example}"))),
        1..=MAX_LOCATIONS => Ok(items),
        count => Err(entry.error(
            format!("{count} locations is past the limit"),
            format!("reduce them to {MAX_LOCATIONS}"),
        )),
    }
}

/// The least and the greatest intensity of an active location.
fn read_intensity(entry: &Entry) -> Result<[f64; 2]> {
    if entry.value.is_array() {
        return Err(entry.expected("one number, or { min = …, max = … }; a location may have its own"));
    }
    if !entry.value.is_table() {
        return Ok([read_end(entry)?; 2]);
    }
    let section = entry.section(&["min", "max"])?;
    let min = read_end(&section.require("min")?)?;
    let max = read_end(&section.require("max")?)?;
    if min <= max {
        Ok([min, max])
    } else {
        Err(entry.error("`min` is above `max`", "swap them, or correct one"))
    }
}

fn read_end(entry: &Entry) -> Result<f64> {
    match entry.extended_number()? {
        end if end.is_finite() => Ok(end),
        _ => Err(entry.error(
            "an intensity must be finite, since a location is switched by min·w ≤ v ≤ max·w",
            "write the most that the device can deliver; a far larger number slows the search",
        )),
    }
}

/// Collects what actuators have in both kinds of model.
struct Reader<'a> {
    section: &'a Section<'a>,
    common_intensity: Option<[f64; 2]>,
    list: Vec<Actuator>,
}

impl<'a> Reader<'a> {
    fn new(section: &'a Section<'a>) -> Result<Self> {
        Ok(Self { section, common_intensity: section.read("intensity", read_intensity)?, list: Vec::new() })
    }

    fn push(&mut self, own: Option<&Section>, position: Option<Vec<f64>>) -> Result<()> {
        let get = |key| own.and_then(|own| own.get(key));
        let intensity = get("intensity").as_ref().map(read_intensity).transpose()?.or(self.common_intensity);
        let [min, max] = intensity.ok_or_else(|| self.section.missing("intensity"))?;
        let written = get("name");
        let name = written.as_ref().map(Entry::text).transpose()?;
        let name = name.map_or_else(|| (self.list.len() + 1).to_string(), str::to_owned);
        if name.trim().is_empty() || self.list.iter().any(|other| other.name == name) {
            let fault = format!("the name of location {} is empty or already taken", self.list.len() + 1);
            return Err(written
                .as_ref()
                .unwrap_or(&self.section.entry)
                .error(fault, "give each its own name"));
        }
        self.list.push(Actuator { name, position, min, max });
        Ok(())
    }

    fn finish(self) -> Result<Actuators> {
        let Some(entry) = self.section.get("active") else {
            return match self.section.get("budget") {
                Some(budget) => {
                    Err(budget
                        .error("there is no count that this could mean", "add `active`, or remove this"))
                }
                None => Ok(Actuators { budget: Budget::AtMost(self.list.len()), list: self.list }),
            };
        };
        let locations = self.list.len();
        let Some(active) = unless_infinite(&entry, |entry| entry.count(0, usize::MAX))? else {
            let is_exact =
                self.section.read("budget", |it| it.choice(&[("exactly", true), ("at-most", false)]))?;
            if is_exact == Some(true) {
                return Err(entry
                    .error("exactly so many cannot be active", "write budget = \"at-most\", or a number"));
            }
            return Ok(Actuators { list: self.list, budget: Budget::AtMost(locations) });
        };
        if active > locations {
            let fault = format!("more are active than the {locations} locations that there are");
            return Err(entry.error(fault, format!("reduce it to at most {locations}, or add locations")));
        }
        let kinds = [("exactly", Budget::Exactly(active)), ("at-most", Budget::AtMost(active))];
        let budget =
            self.section.read("budget", |entry| entry.choice(&kinds))?.unwrap_or(Budget::Exactly(active));
        Ok(Actuators { list: self.list, budget })
    }
}
