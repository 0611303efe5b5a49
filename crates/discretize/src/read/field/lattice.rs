//! Values at all combinations of some coordinates along each axis.

use mipdeco_core::{Error, Result};
use mipdeco_input::Sheet;

use super::sites::Sites;

/// A place within this share of the spacing from a tick is at the tick, but for rounding errors.
const AT_A_TICK: f64 = 1e-6;

/// The distinct values of a table's column of coordinates, ascending.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    origin: String,
    name: &'static str,
    ticks: Vec<f64>,
    /// Whether the outermost values hold at any distance.
    pub extends: bool,
    /// For a coordinate that it does not reach.
    pub remedy: &'static str,
}

impl Axis {
    pub fn new(table: &Sheet, name: &'static str, coordinates: &[f64]) -> Self {
        let mut ticks = coordinates.to_vec();
        ticks.sort_unstable_by(f64::total_cmp);
        let noise = 1e-7 * (ticks[ticks.len() - 1] - ticks[0]);
        ticks.dedup_by(|later, earlier| *later - *earlier <= noise);
        let remedy = "extend the table, or check its units and its columns";
        Self { origin: table.origin().to_owned(), name, ticks, extends: false, remedy }
    }

    pub fn len(&self) -> usize {
        self.ticks.len()
    }

    pub fn ticks(&self) -> &[f64] {
        &self.ticks
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.ticks[0], self.ticks[self.len() - 1]]
    }

    /// The tick that stands for a coordinate of the table.
    pub fn index(&self, coordinate: f64) -> usize {
        self.ticks.partition_point(|&tick| tick <= coordinate) - 1
    }

    /// Where a coordinate lies. Values at the centres of cells reach half a cell further.
    pub fn locate(&self, coordinate: f64) -> Result<Between> {
        let ticks = &self.ticks;
        let last = self.len() - 1;
        let upper = ticks.partition_point(|&tick| tick < coordinate).max(1).min(last);
        let lower = upper.saturating_sub(1);
        let spacing = ticks[upper] - ticks[lower];
        let reach = 0.51 * spacing + 1e-6 * coordinate.abs();
        if !self.extends && (coordinate < ticks[0] - reach || coordinate > ticks[last] + reach) {
            let name = self.name;
            let first = ticks[0];
            let last = ticks[last];
            let fault =
                format!("{name} runs from {first} to {last}, but a value is needed at {name} = {coordinate}");
            return Err(Error::input(&self.origin, fault, self.remedy));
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
        let start = value(self.lower);
        let end = value(self.upper);
        if start.is_infinite() || end.is_infinite() {
            // A line to infinity is infinite everywhere but at its other end.
            return match self.share {
                share if share < AT_A_TICK => start,
                share if share > 1.0 - AT_A_TICK => end,
                _ => start + end,
            };
        }
        if self.share == 1.0 { end } else { start + self.share * (end - start) }
    }
}

/// Values on a rectangular grid, interpolated linearly along each axis.
#[derive(Clone, Debug)]
pub(super) struct Lattice {
    pub axes: Vec<Axis>,
    /// With the last axis running fastest.
    pub values: Vec<f64>,
}

impl Lattice {
    pub fn sample(&self, sites: &Sites) -> Result<Vec<f64>> {
        let locate = |(axis, along): (&Axis, &Vec<f64>)| along.iter().map(|&at| axis.locate(at)).collect();
        let places: Vec<Vec<Between>> =
            self.axes.iter().zip(&sites.coordinates).map(locate).collect::<Result<_>>()?;
        Ok((0..sites.len()).map(|site| self.blend(&places, sites.indices(site), 0, 0)).collect())
    }

    /// Interpolates along the axes from `axis` on, within the slice that the earlier ones have chosen.
    fn blend(&self, places: &[Vec<Between>], site: [usize; 3], axis: usize, slice: usize) -> f64 {
        let Some(along) = places.get(axis) else { return self.values[slice] };
        along[site[axis]]
            .blend(|tick| self.blend(places, site, axis + 1, slice * self.axes[axis].len() + tick))
    }
}
