//! News of the future, which take the place of the problem's own values.

use std::collections::BTreeMap;
use std::ops::Range;

use mipdeco_core::{Edge, Error, Result, System, Timed};
use serde::{Deserialize, Serialize};

/// Each part has a row for the coming interval and for as many more as are known; the last holds from then on. A row
/// has one number for all, or one for each. A part stays in force until a later forecast gives it anew.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Forecast {
    /// A matrix model's `source`, for each state. A body takes new sources through [`Controller::update`](crate::Controller::update).
    pub source: Vec<Vec<f64>>,
    /// The `state_target`, for each output that the objective measures, or for each node of a body.
    pub target: Vec<Vec<f64>>,
    /// The price of energy.
    pub price: Vec<f64>,
    /// By the names of the problem's limits.
    pub limits: BTreeMap<String, LimitForecast>,
}

/// A limit's new bounds, for each of its outputs or nodes. They apply within its span of time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LimitForecast {
    /// The lower bounds, which may be `-inf`. If empty, they stay as they are.
    pub min: Vec<Vec<f64>>,
    /// The upper bounds, which may be `inf`. If empty, they stay as they are.
    pub max: Vec<Vec<f64>>,
}

/// Numbers from this size on are refused, or mean that a limit has no bound.
pub const TOO_LARGE: f64 = 1e50;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Subject {
    Source,
    Target,
    Price,
    /// A limit's name, and 0 for its `min` or 1 for its `max`.
    Bound(String, usize),
}

/// One part of a forecast.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Sheet {
    subject: Subject,
    /// The interval of the first row.
    from: usize,
    rows: Vec<Vec<f64>>,
}

/// The forecasts that are in force.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outlook(Vec<Sheet>);

impl Outlook {
    /// With a forecast whose first rows are for the interval `from`.
    pub fn with(&self, forecast: &Forecast, from: usize, system: &System) -> Result<Self> {
        let prices = Vec::from_iter(forecast.price.iter().map(|&price| vec![price]));
        let mut parts = vec![
            (Subject::Source, &forecast.source),
            (Subject::Target, &forecast.target),
            (Subject::Price, &prices),
        ];
        for (name, LimitForecast { min, max }) in &forecast.limits {
            parts.extend([(Subject::Bound(name.clone(), 0), min), (Subject::Bound(name.clone(), 1), max)]);
        }
        let mut sheets = self.0.clone();
        for (subject, rows) in parts.into_iter().filter(|(_, rows)| !rows.is_empty()) {
            let mut sheet = Sheet { subject, from, rows: rows.clone() };
            sheet.check(system)?;
            // A saved controller is JSON, which has no infinity.
            sheet.rows.iter_mut().flatten().for_each(|value| *value = value.clamp(-TOO_LARGE, TOO_LARGE));
            sheets.retain(|older| older.subject != sheet.subject);
            sheets.push(sheet);
        }
        Ok(Self(sheets))
    }

    pub fn check(&self, system: &System) -> Result<()> {
        self.0.iter().try_for_each(|sheet| sheet.check(system))
    }

    /// Refuses a `min` above a `max`, be the other one forecast or the problem's own. It looks at the `window` of
    /// intervals and at all that have rows: further on, a later forecast may still replace the last row.
    pub fn check_bands(&self, system: &System, window: Range<usize>) -> Result<()> {
        let time = &system.task.time;
        let steps = time.steps_per_interval();
        for limit in &system.limits {
            let sheets = [0, 1].map(|side| {
                let subject = Subject::Bound(limit.name.clone(), side);
                self.0.iter().find(|sheet| sheet.subject == subject)
            });
            let ends = sheets.iter().flatten().map(|sheet| sheet.from.saturating_add(sheet.rows.len()));
            let Some(end) = ends.max() else { continue };
            let levels = window.start * steps + 1..=end.max(window.end).min(time.intervals) * steps;
            for level in levels.filter(|level| limit.levels.contains(level)) {
                let interval = (level - 1) / steps;
                for (point, own) in limit.band.at(level).iter().enumerate() {
                    let [min, max] =
                        [0, 1].map(|side| sheets[side].map_or(own[side], |it| it.value(interval, point)));
                    if min > max {
                        return Err(Error::input(
                            format!("the forecast's limit `{}`", limit.name),
                            format!("`min` is above `max` at t = {}: {min} > {max}", time.level_time(level)),
                            "swap them, or give both anew",
                        ));
                    }
                }
            }
        }
        Ok(())
    }

    /// Writes them into a window that starts with the interval `now`.
    pub fn apply(&self, window: &mut System, now: usize) {
        self.0.iter().for_each(|sheet| sheet.apply(window, now));
    }
}

impl Sheet {
    /// The key as the user wrote it, the length of a full row, or why the system has no use for the sheet.
    fn shape(
        &self,
        System { task, dynamics, objective, mesh, limits, .. }: &System,
    ) -> Result<(String, usize)> {
        let refuse = |key: &str, fault: &str, remedy: &str| {
            Err(Error::input(format!("the forecast's {key}"), fault, remedy))
        };
        let is_two_sided = task.actuators.iter().any(|it| it.min < 0.0 && it.max > 0.0);
        match &self.subject {
            Subject::Source if mesh.is_some() => refuse(
                "source",
                "a body's sources are fields",
                "give the problem with its new series or fields to `update`",
            ),
            Subject::Source => Ok(("source".to_owned(), dynamics.states())),
            Subject::Target if objective.state_weight == 0.0 => {
                refuse("target", "the problem tracks no target", "give it an objective.state_weight")
            }
            Subject::Target => {
                let nodes =
                    mesh.as_ref().filter(|mesh| mesh.measured.is_empty()).map(|mesh| mesh.geometry.nodes());
                Ok(("target".to_owned(), nodes.unwrap_or(objective.norm.rows())))
            }
            Subject::Price if is_two_sided && self.rows.iter().flatten().any(|&price| price < 0.0) => refuse(
                "price",
                "it is negative, and an actuator both heats and cools",
                "make that two locations, one for each",
            ),
            Subject::Price => Ok(("price".to_owned(), 1)),
            Subject::Bound(name, side) => match limits.iter().find(|limit| limit.name == *name) {
                Some(limit) => {
                    Ok((format!("{} of the limit `{name}`", ["min", "max"][side % 2]), limit.points.len()))
                }
                None => {
                    let names =
                        Vec::from_iter(limits.iter().map(|limit| format!("`{}`", limit.name))).join(", ");
                    let remedy = if limits.is_empty() {
                        "add it to the problem under [[limits]]".to_owned()
                    } else {
                        format!("name one of {names}")
                    };
                    refuse(&format!("limit `{name}`"), "the problem has no such limit", &remedy)
                }
            },
        }
    }

    fn check(&self, system: &System) -> Result<()> {
        let (key, width) = self.shape(system)?;
        let admits = |value: &f64| match self.subject {
            Subject::Bound(_, 0) => *value < TOO_LARGE,
            Subject::Bound(..) => *value > -TOO_LARGE,
            _ => value.abs() < TOO_LARGE,
        };
        for number in 0..self.rows.len().max(1) {
            let (row, place) = (self.rows.get(number).map_or(&[][..], Vec::as_slice), || {
                format!("the forecast's {key}, row {}", number + 1)
            });
            if row.len() != 1 && row.len() != width {
                return Err(Error::input(
                    place(),
                    format!("it has {} values", row.len()),
                    format!("give 1 for all, or {width}"),
                ));
            } else if let Some(value) = row.iter().find(|value| !admits(value)) {
                let remedy = "give finite numbers; only a limit's `min` may be -inf, and its `max` inf";
                return Err(Error::input(place(), format!("it holds {value:e}"), remedy));
            }
        }
        Ok(())
    }

    fn value(&self, interval: usize, index: usize) -> f64 {
        let row = &self.rows[interval.saturating_sub(self.from).min(self.rows.len() - 1)];
        row[index.min(row.len() - 1)]
    }

    fn apply(&self, window: &mut System, now: usize) {
        let (time, states) = (window.task.time, window.dynamics.states());
        // A level belongs to the interval that ends in it.
        let value = |level: usize, index: usize| {
            self.value(now + level.saturating_sub(1) / time.steps_per_interval(), index)
        };
        let levels = 0..=time.steps;
        match &self.subject {
            Subject::Source => {
                // It holds from the start of its interval, under every scheme.
                let at = |edge: Edge| (0..states).map(|state| value(edge.step() + 1, state)).collect();
                window.dynamics.forcing = Some(Timed::PerStep(Edge::all(time.steps).map(at).collect()));
            }
            Subject::Target => {
                let at = |level| as_tracked(window, level, |index| value(level, index));
                window.objective.tracking = Some(Timed::PerLevel(levels.map(at).collect()));
            }
            Subject::Price => {
                window.task.supply.prices = levels.skip(1).map(|level| value(level, 0)).collect()
            }
            Subject::Bound(name, side) => {
                for limit in window.limits.iter_mut().filter(|limit| limit.name == *name) {
                    let at = |level| {
                        let mut band = limit.band.at(level).clone();
                        for (point, bounds) in band.iter_mut().enumerate() {
                            let bound = value(level, point);
                            bounds[side % 2] =
                                if bound.abs() < TOO_LARGE { bound } else { bound * f64::INFINITY };
                        }
                        band
                    };
                    limit.band = Timed::PerLevel(levels.clone().map(at).collect());
                }
            }
        }
    }
}

/// A target as the objective holds it: without the part that a body's held sides prescribe.
fn as_tracked(window: &System, level: usize, target: impl Fn(usize) -> f64) -> Vec<f64> {
    let Some(mesh) = &window.mesh else { return (0..window.objective.norm.rows()).map(target).collect() };
    let held = mesh.field(level, &vec![0.0; window.dynamics.states()]);
    if !mesh.measured.is_empty() {
        mesh.measured
            .iter()
            .enumerate()
            .map(|(index, &probe)| target(index) - mesh.probes[probe].read(&held))
            .collect()
    } else if window.objective.output.is_some() {
        held.iter().enumerate().map(|(node, held)| target(node) - held).collect()
    } else {
        mesh.state_nodes.iter().map(|&node| target(node)).collect()
    }
}
