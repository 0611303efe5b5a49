//! One part of a forecast: what it is about, whether it fits the problem, and how it enters a window.

use mipdeco_core::{Edge, Error, Group, Result, System, Task, Timed};
use serde::{Deserialize, Serialize};

use crate::forecast::TOO_LARGE;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Subject {
    Source,
    Target,
    Price,
    /// A limit's name, and 0 for its `min` or 1 for its `max`.
    Bound(String, usize),
    /// A group's name, or none for all locations.
    Supply(Option<String>),
}

/// One part of a forecast.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sheet {
    pub subject: Subject,
    /// The interval of the first row.
    pub from: usize,
    pub rows: Vec<Vec<f64>>,
}

impl Subject {
    pub fn differs(&self, a: &System, b: &System) -> bool {
        match self {
            Self::Source => a.dynamics.forcing != b.dynamics.forcing,
            Self::Target => a.objective.tracking != b.objective.tracking,
            Self::Price => a.task.supply.prices != b.task.supply.prices,
            Self::Bound(name, side) => {
                let bounds = |system: &System| {
                    let own = system.limits.iter().filter(|limit| limit.name == *name);
                    Vec::from_iter(
                        own.flat_map(|limit| limit.band.distinct()).flatten().map(|it| it[side % 2]),
                    )
                };
                bounds(a) != bounds(b)
            }
            Self::Supply(name) => {
                let [a, b] =
                    [a, b].map(|system| system.task.supply.groups.iter().find(|it| it.name == *name));
                a != b
            }
        }
    }
}

impl Sheet {
    /// The key as the user wrote it, the length of a full row, or why the system has no use for the sheet.
    pub fn shape(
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
                "forecast the `series` that they use, or give the problem with its new fields to `update`",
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
            Subject::Supply(None) => Ok(("max_power".to_owned(), 1)),
            Subject::Supply(Some(name)) => {
                let names =
                    Vec::from_iter(task.supply.groups.iter().filter_map(|group| group.name.as_deref()));
                if names.contains(&name.as_str()) {
                    return Ok((format!("max_power of the group `{name}`"), 1));
                }
                let remedy = choose_among(&names, "[[actuators.groups]], with a finite max_power");
                refuse(&format!("group `{name}`"), "the problem has no such group", &remedy)
            }
            Subject::Bound(name, side) => match limits.iter().find(|limit| limit.name == *name) {
                Some(limit) => {
                    Ok((format!("{} of the limit `{name}`", ["min", "max"][side % 2]), limit.points.len()))
                }
                None => {
                    let names = Vec::from_iter(limits.iter().map(|limit| limit.name.as_str()));
                    let remedy = choose_among(&names, "[[limits]]");
                    refuse(&format!("limit `{name}`"), "the problem has no such limit", &remedy)
                }
            },
        }
    }

    pub fn check(&self, system: &System) -> Result<()> {
        let (key, width) = self.shape(system)?;
        let admits = |value: &f64| match self.subject {
            Subject::Bound(_, 0) => *value < TOO_LARGE,
            Subject::Bound(..) => *value > -TOO_LARGE,
            Subject::Supply(_) => *value >= 0.0,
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
                let remedy = match self.subject {
                    Subject::Supply(_) => "give 0 or more, or inf for no limit",
                    _ => "give finite numbers; only a limit's `min` may be -inf, and its `max` inf",
                };
                return Err(Error::input(place(), format!("it holds {value:e}"), remedy));
            }
        }
        Ok(())
    }

    pub fn value(&self, interval: usize, index: usize) -> f64 {
        let row = &self.rows[interval.saturating_sub(self.from).min(self.rows.len() - 1)];
        row[index.min(row.len() - 1)]
    }

    /// A problem without a limit on the power of all locations gets one.
    pub fn apply_to_supply(&self, task: &mut Task, name: &Option<String>, now: usize) {
        let of_step =
            |step: usize| unbounded_if_large(self.value(now + step / task.time.steps_per_interval(), 0));
        let max_power = (0..task.time.steps).map(of_step).collect();
        let count = task.locations();
        let groups = &mut task.supply.groups;
        match groups.iter_mut().find(|group| group.name == *name) {
            Some(group) => group.max_power = max_power,
            None => groups.push(Group {
                name: None,
                locations: Vec::from_iter(0..count),
                min_active: 0,
                max_active: count,
                max_power,
            }),
        }
    }

    pub fn apply(&self, window: &mut System, now: usize) {
        let time = window.task.time;
        let states = window.dynamics.states();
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
            Subject::Supply(group) => self.apply_to_supply(&mut window.task, group, now),
            Subject::Bound(name, side) => {
                for limit in window.limits.iter_mut().filter(|limit| limit.name == *name) {
                    let at = |level| {
                        let mut band = limit.band.at(level).clone();
                        for (point, bounds) in band.iter_mut().enumerate() {
                            bounds[side % 2] = unbounded_if_large(value(level, point));
                        }
                        band
                    };
                    limit.band = Timed::PerLevel(levels.clone().map(at).collect());
                }
            }
        }
    }
}

fn unbounded_if_large(bound: f64) -> f64 {
    if bound.abs() < TOO_LARGE { bound } else { bound * f64::INFINITY }
}

/// The remedy for a name that is none of these, which the problem has under `section`.
fn choose_among(names: &[&str], section: &str) -> String {
    if names.is_empty() {
        return format!("add it to the problem under {section}");
    }
    format!("name one of {}", Vec::from_iter(names.iter().map(|name| format!("`{name}`"))).join(", "))
}

/// A target as the objective holds it: without the part that a body's held sides prescribe.
fn as_tracked(window: &System, level: usize, target: impl Fn(usize) -> f64) -> Vec<f64> {
    let Some(mesh) = &window.mesh else { return (0..window.objective.norm.rows()).map(target).collect() };
    let held = mesh.field(level, &vec![0.0; window.dynamics.states()]);
    if !mesh.measured.is_empty() {
        mesh.measured
            .iter()
            .enumerate()
            .map(|(index, &probe)| target(index) - mesh.probes[probe].prescribed_part(&held))
            .collect()
    } else if window.objective.output.is_some() {
        held.iter().enumerate().map(|(node, held)| target(node) - held).collect()
    } else {
        mesh.state_nodes.iter().map(|&node| target(node)).collect()
    }
}
