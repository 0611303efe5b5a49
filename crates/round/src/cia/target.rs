//! The shares as accumulated times, on a clock of whole ticks.

use std::ops::RangeInclusive;

use mipdeco_core::Schedule;

use crate::shares::Shares;

/// The ticks of a horizon whose intervals have no common unit: as fine as its `f64` times.
const FINEST: f64 = (1u64 << 52) as f64;
/// A common unit is looked for among this many fractions of the shortest interval.
const MOST_DIVISIONS: usize = 16;

/// Times on, or changes to them, in ticks. Both ends are included.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    /// The lower end.
    pub least: i64,
    /// The upper end.
    pub most: i64,
}

impl Span {
    /// Every change that a time on could undergo.
    pub const ANY: Self = Self { least: -(1 << 60), most: 1 << 60 };
    /// The span that adds nothing to a [`Self::cover`].
    pub const EMPTY: Self = Self { least: Self::ANY.most, most: Self::ANY.least };

    /// Whether its ends have crossed.
    pub fn is_empty(self) -> bool {
        self.least > self.most
    }

    /// Whether a time lies in it.
    pub fn contains(self, time: i64) -> bool {
        (self.least..=self.most).contains(&time)
    }

    /// What both hold.
    pub fn overlap(self, other: Self) -> Self {
        Self { least: self.least.max(other.least), most: self.most.min(other.most) }
    }

    /// The least span that holds both.
    pub fn cover(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    /// With `change` added to both ends.
    pub fn shifted(self, change: i64) -> Self {
        Self { least: self.least + change, most: self.most + change }
    }
}

/// What a schedule is to follow.
pub struct Target {
    /// The time of each boundary.
    pub ticks: Vec<i64>,
    /// The length of a tick.
    unit: f64,
    /// Whether the tick is a unit common to all intervals, so that few times on are possible.
    pub is_coarse: bool,
    /// For each location and boundary, the time on that its shares ask for.
    owed: Vec<Vec<f64>>,
    /// Deviations that differ by less are equal within the accuracy of the shares and of their sums.
    pub resolution: f64,
}

impl Target {
    /// Takes the coarsest tick that fits the grid.
    pub fn new(boundaries: &[f64], shares: &Shares) -> Self {
        let start = boundaries[0];
        let end = boundaries[boundaries.len() - 1];
        let shortest = boundaries.windows(2).map(|ends| ends[1] - ends[0]).fold(f64::INFINITY, f64::min);
        let horizon = end - start;
        let noise = 16.0 * f64::EPSILON * start.abs().max(end.abs());
        let fits = |unit: &f64| {
            boundaries.iter().all(|t| (t - start - unit * ((t - start) / unit).round()).abs() <= noise)
        };
        let mut units = (1..=MOST_DIVISIONS)
            .map(|parts| horizon / (parts as f64 * horizon / shortest).round().min(FINEST));
        let common = units.find(fits);
        let unit = common.unwrap_or(horizon / FINEST);
        let ticks: Vec<i64> = boundaries.iter().map(|t| ((t - start) / unit).round() as i64).collect();
        let accumulate = |location: usize| {
            let sums = ticks.windows(2).enumerate().scan(0.0, |sum, (interval, ends)| {
                *sum += (ends[1] - ends[0]) as f64 * shares.row(interval)[location];
                Some(*sum)
            });
            std::iter::once(0.0).chain(sums).collect()
        };
        let owed = (0..shares.locations).map(accumulate).collect();
        let resolution = shares.tie * shortest + 16.0 * f64::EPSILON * horizon;
        Self { ticks, unit, is_coarse: common.is_some(), owed, resolution }
    }

    /// An interval's, in ticks.
    pub fn length(&self, interval: usize) -> i64 {
        self.ticks[interval + 1] - self.ticks[interval]
    }

    /// The times on at a boundary that are within `threshold`.
    pub fn band(&self, boundary: usize, location: usize, threshold: f64) -> Span {
        let owed = self.owed[location][boundary];
        let width = threshold / self.unit;
        Span {
            least: ((owed - width).ceil() as i64).max(0),
            most: ((owed + width).floor() as i64).min(self.ticks[boundary]),
        }
    }

    /// The first boundary at which a location that stays off is behind by more than `threshold`.
    pub fn deadline(&self, location: usize, on_time: i64, threshold: f64) -> usize {
        let limit = on_time as f64 + threshold / self.unit;
        self.owed[location].partition_point(|&owed| owed <= limit)
    }

    /// Whether a location is owed more than `on_time` at a boundary.
    pub fn is_behind(&self, boundary: usize, location: usize, on_time: i64) -> bool {
        self.owed[location][boundary] > on_time as f64
    }

    /// A schedule's, in units of time.
    pub fn deviation(&self, schedule: &Schedule) -> f64 {
        let mut largest = 0.0_f64;
        for (location, owed) in self.owed.iter().enumerate() {
            let mut on_time = 0;
            for (interval, owed) in owed[1..].iter().enumerate() {
                on_time += self.length(interval) * i64::from(schedule.is_on(interval, location));
                largest = largest.max((owed - on_time as f64).abs());
            }
        }
        largest * self.unit
    }

    /// Hall's condition: whether, in some stretch of up to `longest` intervals, these locations' bands together need
    /// more time on than their `counts` allow, or admit less than those ask for.
    pub fn is_overloaded(
        &self,
        threshold: f64,
        locations: &[usize],
        counts: RangeInclusive<usize>,
        longest: usize,
    ) -> bool {
        let at =
            |boundary| locations.iter().map(|&location| self.band(boundary, location, threshold)).collect();
        let bands: Vec<Vec<Span>> = (0..self.ticks.len()).map(at).collect();
        let fails = |start: usize, end: usize| {
            let time = self.ticks[end] - self.ticks[start];
            let mut needed = 0;
            let mut admitted = 0;
            for (before, after) in bands[start].iter().zip(&bands[end]) {
                needed += i128::from((after.least - before.most).max(0));
                admitted += i128::from((after.most - before.least).min(time));
            }
            needed > *counts.end() as i128 * i128::from(time)
                || admitted < *counts.start() as i128 * i128::from(time)
        };
        (1..bands.len()).any(|end| (end.saturating_sub(longest)..end).any(|start| fails(start, end)))
    }
}
