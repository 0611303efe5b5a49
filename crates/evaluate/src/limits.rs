//! How near the simulation comes to each limit, at every point and level.

use mipdeco_core::{Limit, Magnitudes, System, tolerance};
use serde::{Deserialize, Serialize};

use crate::Violation;

/// Where and when a schedule comes nearest to a limit, or passes it furthest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LimitMargin {
    /// The limit's own, or its number.
    pub name: String,
    /// Whether it has a `weight`, so that passing it is a cost and no violation.
    pub soft: bool,
    /// Negative if the limit is passed.
    pub margin: f64,
    /// `min` or `max`.
    pub side: String,
    /// That side's value there and then.
    pub bound: f64,
    /// The temperature or the output there and then.
    pub value: f64,
    /// A node's coordinates, or an output's name or number.
    pub place: String,
    /// Counted from the problem's start.
    pub time: f64,
    /// If the problem has a `time.start`.
    pub date: Option<String>,
}

impl LimitMargin {
    /// For people. A limit that binds is met up to rounding error, which is no margin.
    #[doc(hidden)]
    pub fn shown(&self) -> f32 {
        if self.margin.abs() <= tolerance(self.bound, 0.0) { 0.0 } else { self.margin as f32 }
    }
}

impl std::fmt::Display for LimitMargin {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { side, place, .. } = self;
        let [value, bound, time] = [self.value, self.bound, self.time].map(|number| number as f32);
        let date = self.date.as_ref().map(|date| format!(" ({date})")).unwrap_or_default();
        write!(formatter, "{value} against {side} = {bound} at {place}, t = {time}{date}")
    }
}

/// A limit's region at one level.
#[derive(Clone, Debug, PartialEq)]
pub struct Envelope {
    /// Its index among the system's limits.
    pub limit: usize,
    /// From 0 to the number of time steps.
    pub level: usize,
    /// The lowest and the highest value.
    pub values: [f64; 2],
    /// `min` and `max`, each at the point that is nearest to it. Absent outside the limit's span.
    pub bounds: [Option<f64>; 2],
}

/// A point of a limit, against one side of its band.
#[derive(Clone, Copy)]
struct Reading {
    point: usize,
    /// 0 for `min`, and 1 for `max`.
    side: usize,
    bound: f64,
    /// Negative within the band.
    excess: f64,
}

/// The first with the largest excess.
fn worst(readings: impl Iterator<Item = Reading>) -> Option<Reading> {
    readings.reduce(|worst, next| if next.excess > worst.excess { next } else { worst })
}

/// Follows all limits through a simulation.
pub(crate) struct LimitCheck<'a> {
    system: &'a System,
    magnitudes: Magnitudes,
    pub margins: Vec<Option<LimitMargin>>,
    pub envelopes: Vec<Envelope>,
    /// For each hard limit, one a level at which it is broken.
    pub violations: Vec<Violation>,
    /// Of the soft limits.
    pub cost: f64,
}

impl<'a> LimitCheck<'a> {
    pub fn new(system: &'a System) -> Self {
        Self {
            system,
            magnitudes: Magnitudes::new(system),
            margins: vec![None; system.limits.len()],
            envelopes: Vec::new(),
            violations: Vec::new(),
            cost: 0.0,
        }
    }

    /// Takes a level's states, and the intensities that have led to them.
    pub fn offer(&mut self, level: usize, states: &[f64], intensities: &[f64]) {
        let system = self.system;
        if system.limits.is_empty() {
            return;
        }
        self.magnitudes.grow(system, states, intensities);
        let values = system.at_points(level, states);
        for (index, limit) in system.limits.iter().enumerate() {
            self.cost += limit.rate(&system.task.time, level) * limit.squared_excess(level, &values);
            let readings = |side: usize| {
                let reading = move |(at, excesses): (usize, [f64; 2])| Reading {
                    point: limit.points[at],
                    side,
                    bound: limit.band.at(level)[at][side],
                    excess: excesses[side],
                };
                limit.excesses(level, &values).enumerate().map(reading).filter(|it| it.excess.is_finite())
            };
            let nearest = [0, 1].map(|side| worst(readings(side)));
            let extreme =
                |pick: fn(f64, f64) -> f64| limit.points.iter().map(|&it| values[it]).fold(f64::NAN, pick);
            self.envelopes.push(Envelope {
                limit: index,
                level,
                values: [extreme(f64::min), extreme(f64::max)],
                bounds: nearest.map(|reading| reading.map(|it| it.bound)),
            });

            let Some(nearest) = worst(nearest.into_iter().rev().flatten()) else { continue };
            if self.margins[index].as_ref().is_none_or(|least| -nearest.excess < least.margin) {
                self.margins[index] = Some(self.margin(limit, level, nearest, &values));
            }
            if limit.weight.is_some() || nearest.excess <= 0.0 {
                continue;
            }
            // The point that is furthest out may have a larger tolerance than another.
            let is_broken = |it: &Reading| it.excess > tolerance(it.bound, self.magnitudes.at(it.point));
            if let Some(broken) = worst(readings(1).chain(readings(0)).filter(is_broken)) {
                self.violations.push(Violation {
                    rule: "limits".to_owned(),
                    interval: level.div_ceil(system.task.time.steps_per_interval()),
                    location: None,
                    detail: format!("`{}` has {}", limit.name, self.margin(limit, level, broken, &values)),
                });
            }
        }
    }

    fn margin(&self, limit: &Limit, level: usize, reading: Reading, values: &[f64]) -> LimitMargin {
        let task = &self.system.task;
        let time = task.time.start + task.time.level_time(level);
        LimitMargin {
            name: limit.name.clone(),
            soft: limit.weight.is_some(),
            margin: 0.0 - reading.excess,
            side: ["min", "max"][reading.side].to_owned(),
            bound: reading.bound,
            value: values[reading.point],
            place: self.system.place_of(reading.point),
            time,
            date: task.clock.date(time).map(|date| date.to_string()),
        }
    }
}
