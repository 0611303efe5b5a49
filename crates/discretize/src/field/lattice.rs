use mipdeco_core::{Error, Result};
use mipdeco_input::Sheet;

use super::Points;

/// The distinct values of a table's column of coordinates, ascending.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    origin: String,
    name: &'static str,
    ticks: Vec<f64>,
}

impl Axis {
    pub fn new(table: &Sheet, name: &'static str, coordinates: &[f64]) -> Self {
        let mut ticks = coordinates.to_vec();
        ticks.sort_unstable_by(f64::total_cmp);
        let noise = 1e-7 * (ticks[ticks.len() - 1] - ticks[0]);
        ticks.dedup_by(|later, earlier| *later - *earlier <= noise);
        Self { origin: table.origin().to_owned(), name, ticks }
    }

    pub fn len(&self) -> usize {
        self.ticks.len()
    }

    /// The tick that stands for a coordinate of the table.
    pub fn index(&self, coordinate: f64) -> usize {
        self.ticks.partition_point(|&tick| tick <= coordinate) - 1
    }

    /// Where a coordinate lies. Values at the centres of cells reach half a cell further.
    pub fn locate(&self, coordinate: f64) -> Result<Between> {
        let (ticks, last) = (&self.ticks, self.len() - 1);
        let upper = ticks.partition_point(|&tick| tick < coordinate).max(1).min(last);
        let lower = upper.saturating_sub(1);
        let spacing = ticks[upper] - ticks[lower];
        let reach = 0.51 * spacing + 1e-6 * coordinate.abs();
        if coordinate < ticks[0] - reach || coordinate > ticks[last] + reach {
            let (name, first, last) = (self.name, ticks[0], ticks[last]);
            let fault =
                format!("{name} runs from {first} to {last}, but a value is needed at {name} = {coordinate}");
            return Err(Error::input(
                &self.origin,
                fault,
                "extend the table, or check its units and its columns",
            ));
        }
        let share =
            if upper == lower { 0.0 } else { ((coordinate - ticks[lower]) / spacing).clamp(0.0, 1.0) };
        Ok(Between { lower, upper, share })
    }
}

/// A place between two ticks.
#[derive(Clone, Copy)]
pub(crate) struct Between {
    lower: usize,
    upper: usize,
    share: f64,
}

impl Between {
    /// Interpolates linearly, and exactly at the ticks and between equal values.
    pub fn blend(self, value: impl Fn(usize) -> f64) -> f64 {
        let (start, end) = (value(self.lower), value(self.upper));
        if self.share == 1.0 { end } else { start + self.share * (end - start) }
    }
}

/// Values on a rectangular grid, interpolated bilinearly.
#[derive(Clone, Debug)]
pub(super) struct Lattice {
    axes: [Axis; 2],
    values: Vec<f64>,
}

impl Lattice {
    /// From rows of `x, y, value` in any order.
    pub fn new(table: &Sheet) -> Result<Self> {
        let [x, y, value] = columns(table)?;
        let (xs, ys, values) = (table.numbers(x)?, table.numbers(y)?, table.numbers(value)?);
        let axes = [Axis::new(table, "x", &xs), Axis::new(table, "y", &ys)];
        let point = |row: usize| axes[0].index(xs[row]) * axes[1].len() + axes[1].index(ys[row]);
        let mut rows: Vec<(usize, usize)> = (0..table.rows()).map(|row| (point(row), row)).collect();
        rows.sort_unstable();
        if let Some(pair) = rows.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let (first, again) = (pair[0].1, pair[1].1);
            let fault =
                format!("x = {}, y = {} is also given in {}", xs[again], ys[again], table.place(first));
            return Err(Error::input(table.place(again), fault, "give each point once"));
        }
        let gap = rows
            .iter()
            .enumerate()
            .position(|(expected, (point, _))| *point != expected)
            .unwrap_or(rows.len());
        if gap < axes[0].len() * axes[1].len() {
            let (x, y) = (axes[0].ticks[gap / axes[1].len()], axes[1].ticks[gap % axes[1].len()]);
            let fault = format!("the points are no full grid: x = {x}, y = {y} has no row");
            return Err(Error::input(table.origin(), fault, "give a value for every pair of an x and a y"));
        }
        Ok(Self { values: rows.iter().map(|&(_, row)| values[row]).collect(), axes })
    }

    pub fn sample(&self, [xs, ys]: &Points) -> Result<Vec<f64>> {
        let along_y = ys.iter().map(|&y| self.axes[1].locate(y)).collect::<Result<Vec<_>>>()?;
        let at = |i: usize, j: usize| self.values[i * self.axes[1].len() + j];
        let mut values = Vec::with_capacity(xs.len() * ys.len());
        for &x in xs {
            let along_x = self.axes[0].locate(x)?;
            values.extend(along_y.iter().map(|along_y| along_x.blend(|i| along_y.blend(|j| at(i, j)))));
        }
        Ok(values)
    }
}

/// The columns of `x`, `y` and the value. The last may have any name if no other column holds numbers.
fn columns(table: &Sheet) -> Result<[usize; 3]> {
    if table.header().is_none() && table.width() == 3 {
        return Ok([0, 1, 2]);
    }
    let (x, y) = (table.require("x")?, table.require("y")?);
    let is_other = |column: &usize| ![x, y].contains(column) && table.has_numbers(*column);
    let is_named = |column: &usize| table.header().is_some_and(|names| !names[*column].is_empty());
    let others: Vec<usize> = (0..table.width()).filter(is_other).filter(is_named).collect();
    match (table.find("value")?, others.as_slice()) {
        (Some(value), _) | (None, &[value]) => Ok([x, y, value]),
        _ => table.require("value").map(|value| [x, y, value]),
    }
}
