//! A field in a file: which of its points lie where in the body.

use std::sync::{Arc, OnceLock};

use mipdeco_core::geometry::{AXES, Point, spelled};
use mipdeco_core::{Error, Result};
use mipdeco_input::document::Entry;
use mipdeco_input::{Roles, Sheet, excerpt, metres_in};
use serde::Serialize;

use super::canvas::Canvas;
use super::cloud::Cloud;
use super::lattice::{Axis, Lattice};
use super::picture::Picture;
use super::scatter::Scatter;
use super::sites::Sites;
use crate::read::reference::{FILE_KEYS, Reference, VALUE_KEYS};
use crate::read::surroundings::Journal;

/// A table that is this many times as long as the plate, along either axis, gets a note.
const FAR: f64 = 5.0;

#[derive(Clone, Debug)]
enum Samples {
    Lattice(Lattice),
    Scatter(Scatter),
    Cloud(Cloud),
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Table {
    reference: Reference,
    picture: Option<Picture>,
    /// In metres, of the table's coordinates and of the body's.
    units: [Option<f64>; 2],
    extends: bool,
    dimension: usize,
    bounds: [Point; 2],
    #[serde(skip)]
    journal: Journal,
    #[serde(skip)]
    samples: Arc<OnceLock<Samples>>,
}

pub(crate) fn read_length_unit(entry: &Entry) -> Result<f64> {
    metres_in(entry.text()?)
        .ok_or_else(|| entry.expected("a unit of length, such as \"m\", \"mm\" or \"in\""))
}

impl Table {
    pub fn read(entry: &Entry, canvas: &Canvas) -> Result<Self> {
        let own_keys = ["x_column", "y_column", "length_unit", "outside"];
        let section = entry.section(&[FILE_KEYS, VALUE_KEYS, &own_keys, Picture::KEYS].concat())?;
        if let (Some(unit), None) = (section.get("length_unit"), canvas.unit) {
            return Err(unit.error("the body's own unit is not known", "add length_unit under [heat]"));
        }
        let of_planes = ["y_column", "first_row"].iter().find_map(|key| section.get(key));
        if let Some(entry) = of_planes.filter(|_| canvas.dimension == 1) {
            return Err(entry.error("a rod has no y", "give a table with the columns x and value"));
        }
        let outside =
            section.read("outside", |entry| entry.choice(&[("refuse", false), ("nearest", true)]))?;
        Ok(Self {
            reference: Reference::read(&section, canvas.surroundings)?,
            picture: Picture::read(&section)?,
            units: [section.read("length_unit", read_length_unit)?, canvas.unit],
            extends: outside.unwrap_or(false),
            dimension: canvas.dimension,
            bounds: canvas.bounds,
            journal: canvas.surroundings.journal.clone(),
            samples: Arc::default(),
        })
    }

    pub fn sample(&self, sites: &Sites) -> Result<Vec<f64>> {
        match self.samples()? {
            Samples::Lattice(lattice) => lattice.sample(sites),
            Samples::Scatter(scatter) => scatter.sample(sites),
            Samples::Cloud(cloud) => cloud.sample(sites),
        }
    }

    /// Where the values along an axis are given, if the points are a grid.
    pub fn ticks(&self, axis: usize) -> &[f64] {
        match self.samples() {
            Ok(Samples::Lattice(lattice)) => lattice.axes.get(axis).map_or(&[], Axis::ticks),
            _ => &[],
        }
    }

    fn samples(&self) -> Result<&Samples> {
        match self.samples.get() {
            Some(samples) => Ok(samples),
            None => self.load().map(|samples| self.samples.get_or_init(|| samples)),
        }
    }

    fn load(&self) -> Result<Samples> {
        let table = self.reference.table()?;
        if let Some(picture) = &self.picture {
            let (mut lattice, note) = picture.lay(&table, self.bounds)?;
            self.reference.conversion.apply_as_said(&mut lattice.values);
            self.journal.add([note]);
            return Ok(Samples::Lattice(lattice));
        }
        let mut roles = Roles::new(&table, &self.reference.directions)?;
        let columns =
            roles.coordinates(self.dimension)?.ok_or_else(|| without_coordinates(&table, self.dimension))?;
        let value_column = roles.value()?;
        let mut values = table.numbers(value_column)?;
        self.reference.conversion.apply(&table, &mut roles, value_column, &mut values);
        let coordinates = columns.iter().map(|&column| self.coordinates(&table, &mut roles, column));
        let coordinates = coordinates.collect::<Result<Vec<_>>>()?;
        let mut axes =
            Vec::from_iter(coordinates.iter().zip(AXES).map(|(along, name)| Axis::new(&table, name, along)));
        axes.iter_mut().for_each(|axis| axis.extends = self.extends);
        self.compare_extents(&table, &mut roles, &axes, columns[0])?;
        let position =
            |row: usize| [0, 1, 2].map(|axis| coordinates.get(axis).map_or(0.0, |along| along[row]));
        let rows = distinct_points(&table, &axes, position, &values)?;
        let points = rows.iter().map(|&row| (position(row), values[row]));
        if axes.len() < self.dimension {
            roles.remark("the values hold at every z".to_owned());
        }
        let samples = if rows.len() == axes.iter().fold(1, |all: usize, axis| all.saturating_mul(axis.len()))
        {
            let counts = Vec::from_iter(axes.iter().map(|axis| axis.len().to_string()));
            roles.remark(format!("the points are a grid of {}", counts.join(" × ")));
            Samples::Lattice(Lattice { axes, values: points.map(|(_, value)| value).collect() })
        } else if axes.len() == 2 {
            roles.remark(format!("the {} points are no full grid, so triangles join them", rows.len()));
            let points = points.map(|([x, y, _], value)| ([x, y], value));
            Samples::Scatter(Scatter::new(table.origin(), points, self.extends)?)
        } else {
            roles.remark(format!("the {} points are no full grid, so the nearest one holds", rows.len()));
            Samples::Cloud(Cloud::new(table.origin(), points.collect(), self.extends))
        };
        self.journal.record(roles);
        Ok(samples)
    }

    /// In the body's unit, if that is known.
    fn coordinates(&self, table: &Sheet, roles: &mut Roles, column: usize) -> Result<Vec<f64>> {
        let (numbers, [said, Some(plate)]) = (table.numbers(column)?, self.units) else {
            return table.numbers(column);
        };
        let unknown = |unit: &str| {
            let fault = format!(
                "column {} is in `{}`, which is no known unit of length",
                table.label(column),
                excerpt(unit)
            );
            Error::input(
                table.origin(),
                fault,
                "add length_unit = \"mm\", or the right one, beside the key `file`",
            )
        };
        let stated = || stated_unit(table, column).map(|unit| metres_in(unit).ok_or_else(|| unknown(unit)));
        let Some(own) = said.map(Ok).or_else(stated).transpose()?.filter(|&own| own != plate) else {
            return Ok(numbers);
        };
        roles.remark(format!("coordinates are converted from units of {own} m to the body's {plate} m"));
        Ok(numbers.into_iter().map(|number| number * own / plate).collect())
    }

    /// A table far larger than the plate may be in another unit, and one that does not cover it fails where it is used.
    fn compare_extents(
        &self,
        table: &Sheet,
        roles: &mut Roles,
        axes: &[Axis],
        x_column: usize,
    ) -> Result<()> {
        let mut ratios = Vec::new();
        let mut spans = Vec::new();
        let mut lengths = Vec::new();
        for (axis, [first, last]) in axes.iter().map(Axis::ends).enumerate() {
            let length = self.bounds[1][axis] - self.bounds[0][axis];
            ratios.push((last - first) / length);
            spans.push(format!("{} = {first} to {last}", AXES[axis]));
            lengths.push((length as f32).to_string());
        }
        let body = ["rod", "plate", "solid"][self.dimension - 1];
        let extents =
            format!("the table spans {}, but the {body} is {}", spans.join(" and "), lengths.join(" × "));
        let is_scaled_copy = |factor: f64| ratios.iter().all(|ratio| (0.7..1.3).contains(&(ratio / factor)));
        let names_a_unit = stated_unit(table, x_column).and_then(metres_in).is_some();
        let is_other_unit = names_a_unit && [10.0, 100.0, 1e3, 1e6].into_iter().any(is_scaled_copy);
        let is_tiny = !self.extends && ratios.iter().all(|&ratio| ratio > 0.0 && ratio < 1.0 / FAR);
        if is_other_unit && self.units[1].is_none() || is_tiny {
            let remedy = "name the body's unit as length_unit under [heat], and the table's in its header or as \
                          length_unit beside the key `file`";
            return Err(Error::input(table.origin(), extents, remedy));
        }
        if ratios.iter().any(|&ratio| ratio > FAR)
            || ratios.iter().all(|&ratio| ratio > 0.0 && ratio < 1.0 / FAR)
        {
            roles.remark(format!("{extents}: check the units"));
        }
        Ok(())
    }
}

fn stated_unit(table: &Sheet, column: usize) -> Option<&str> {
    table.unit(column).or(table.length_unit.as_deref())
}

fn without_coordinates(table: &Sheet, dimension: usize) -> Error {
    if dimension == 1 {
        return Error::input(
            table.origin(),
            "there is no column `x`",
            "name the column of positions x, or add `x_column`",
        );
    }
    let fault = match table.header() {
        Some(names) => {
            format!("there is no column `x` or no column `y`: the columns are {}", excerpt(&names.join(", ")))
        }
        None => format!(
            "the {} rows of {} numbers do not say where on the plate they lie",
            table.rows(),
            table.width()
        ),
    };
    let remedy = "for a bare matrix, add first_row = \"top\" or first_row = \"bottom\" beside the key `file`; for \
                  points, name the columns x and y, or add `x_column` and `y_column`";
    Error::input(table.origin(), fault, remedy)
}

/// A row for each point, in the order of a lattice. Exports from meshes repeat points, which is harmless if the values agree.
fn distinct_points(
    table: &Sheet,
    axes: &[Axis],
    position: impl Fn(usize) -> Point,
    values: &[f64],
) -> Result<Vec<usize>> {
    let ticks =
        |row: usize| [0, 1, 2].map(|axis| axes.get(axis).map_or(0, |it| it.index(position(row)[axis])));
    let mut rows = Vec::from_iter((0..values.len()).map(|row| (ticks(row), row)));
    rows.sort_unstable();
    let noise = 1e-9 * values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let differs = |pair: &&[(_, usize)]| {
        pair[0].0 == pair[1].0 && (values[pair[0].1] - values[pair[1].1]).abs() > noise
    };
    if let Some(&[(_, first), (_, again)]) = rows.windows(2).find(differs) {
        let fault = format!(
            "{} is also given in {}, with another value",
            spelled(&position(again)[..axes.len()]),
            table.place(first)
        );
        let remedy =
            "give each point once, at one time and in one plane; for a bare matrix add first_row = \"top\"";
        return Err(Error::input(table.place(again), fault, remedy));
    }
    rows.dedup_by_key(|(point, _)| *point);
    Ok(rows.into_iter().map(|(_, row)| row).collect())
}
