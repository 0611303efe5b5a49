//! An independent simulation of given controls. It steps the equation of [`mipdeco_core::Dynamics`] level by level and
//! sums the terms of [`mipdeco_core::Objective`]. It never sees the reduced quadratic, so it checks all other stages.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod constraints;
mod limits;
mod newton;
mod stepper;

use mipdeco_core::{Controls, Error, Monitor, Objective, Result, System, Task};
use mipdeco_linalg::{axpy, dot, multiply_sparse};
use serde::{Deserialize, Serialize};

pub use constraints::{Violation, violations};
use limits::LimitCheck;
pub use limits::{Envelope, LimitMargin};
pub use stepper::Stepper;

/// All snapshots together hold at most this many values, unless the first and the last alone have more.
const SNAPSHOT_VALUES: usize = 1 << 21;

/// The parts of the objective, each with its weight applied.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Terms {
    /// Of the distance from the final target.
    #[serde(rename = "final")]
    pub final_state: f64,
    /// Of the distance from the target that is tracked.
    pub state: f64,
    /// Of the squared intensities.
    pub control: f64,
    /// What the switches cost.
    pub switching: f64,
    /// What the energy costs at its price.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub energy: f64,
    /// What it costs to pass soft limits.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub limits: f64,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

/// What a schedule draws, with `power·|v|` summed over the locations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Energy {
    /// The power's integral over time.
    pub total: f64,
    /// At the price of each time step.
    pub cost: f64,
    /// The highest in any interval.
    pub peak_power: f64,
    /// The start of the first interval with that power.
    pub peak_time: f64,
}

impl Energy {
    fn of(task: &Task, v: &[f64]) -> Self {
        let powers = Vec::from_iter(v.chunks(task.locations()).map(|v| task.draw(0..task.locations(), v)));
        let peak_power = powers.iter().copied().fold(0.0, f64::max);
        let peak = powers.iter().position(|&power| power >= peak_power * (1.0 - 1e-9)).unwrap_or(0);
        let length = task.interval_length();
        Self {
            total: length * powers.iter().sum::<f64>(),
            cost: task.energy_cost(v),
            peak_power,
            peak_time: length * peak as f64,
        }
    }
}

impl Terms {
    /// Each term with its name in files.
    pub fn named(&self) -> Vec<(&'static str, f64)> {
        let Self { final_state, state, control, switching, energy, limits } = *self;
        let always =
            [("final", final_state), ("state", state), ("control", control), ("switching", switching)];
        always
            .into_iter()
            .chain([("energy", energy), ("limits", limits)].into_iter().filter(|it| it.1 != 0.0))
            .collect()
    }

    fn total(&self) -> f64 {
        self.final_state + self.state + self.control + self.switching + self.energy + self.limits
    }
}

/// Values at one time level.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    /// From 0 to the number of time steps.
    pub level: usize,
    /// The level's time.
    pub time: f64,
    /// One a node, a state or an output.
    pub values: Vec<f64>,
}

/// All that a simulation has found.
#[derive(Clone, Debug, PartialEq)]
pub struct Evaluation {
    /// They sum to the objective.
    pub terms: Terms,
    /// Every broken constraint, in time order.
    pub violations: Vec<Violation>,
    /// The temperature at every node of the mesh. Without a mesh, the states.
    pub snapshots: Vec<Snapshot>,
    /// A body's probes or a matrix model's `C u`, if there are any: at every level, unless that is more than all snapshots may hold.
    pub outputs: Vec<Snapshot>,
    /// If the problem speaks of power, prices or limits.
    pub energy: Option<Energy>,
    /// One for each limit that has a finite bound somewhere.
    pub margins: Vec<LimitMargin>,
    /// One for each level and limit.
    pub envelopes: Vec<Envelope>,
}

impl Evaluation {
    /// The sum of its terms.
    pub fn objective(&self) -> f64 {
        self.terms.total()
    }

    /// Whether the controls break no constraint.
    pub fn is_feasible(&self) -> bool {
        self.violations.is_empty()
    }
}

/// Simulates the intensities as they are given, whether or not they are feasible. It keeps the states of at most
/// `snapshots` levels, evenly spread, with the first and the last among them.
///
/// # Errors
///
/// [`Error::Input`] for controls of the wrong size or with a value that is not finite, [`Error::Numerical`] if the
/// states overflow, [`Error::Interrupted`] after an interrupt, and those of [`Stepper::advance`].
pub fn evaluate(
    system: &System,
    controls: &Controls,
    snapshots: usize,
    monitor: &Monitor,
) -> Result<Evaluation> {
    let System { task, dynamics, objective, mesh, .. } = system;
    check_shape(system, controls)?;
    let time = &task.time;
    let locations = task.locations();
    let intensities = |interval: usize| &controls.v[interval * locations..][..locations];
    let mut snapshots = Recorder::new(system, snapshots, dynamics.states());
    let mut outputs =
        Recorder::new(system, usize::MAX, system.outputs(0, &dynamics.initial).map_or(1, |it| it.len()));
    let mut stepper = Stepper::new(system);
    let mut limits = LimitCheck::new(system);
    let mut state = dynamics.initial.clone();
    let mut state_integral = 0.0;
    let mut final_distance = 0.0;
    for level in 0..=time.steps {
        let acting =
            level.checked_sub(1).map_or(&[][..], |step| intensities(step / time.steps_per_interval()));
        if level > 0 {
            monitor.check()?;
            state = stepper.advance(level - 1, &state, acting)?;
            monitor.progress("simulation", level, time.steps);
        }
        let output = objective.output.as_ref().map(|output| multiply_sparse(output, &state));
        let measured = output.as_ref().unwrap_or(&state);
        let tracked = objective.tracking.as_ref().map(|target| target.at(level).as_slice());
        limits.offer(level, &state, acting);
        state_integral += system.tracking_weight(level) * squared_distance(objective, measured, tracked);
        if level == time.steps {
            final_distance = squared_distance(objective, measured, Some(&objective.final_target));
        }
        snapshots
            .offer(level, || mesh.as_ref().map_or_else(|| state.clone(), |mesh| mesh.field(level, &state)));
        if let Some(output) = system.outputs(level, &state) {
            outputs.offer(level, || output);
        }
    }
    let effort = |k: usize| time.control_quadrature(k) * dot(intensities(k), intensities(k));
    let terms = Terms {
        final_state: objective.final_weight * (final_distance + objective.final_offset),
        state: objective.state_weight * (state_integral + objective.state_offset),
        control: objective.control_weight * (0..time.intervals).map(effort).sum::<f64>(),
        switching: task.rule_book().switching_cost(&controls.schedule()),
        energy: task.energy_cost(&controls.v),
        limits: limits.cost,
    };
    if !terms.total().is_finite() {
        return Err(Error::numerical("the simulation", "the states grow beyond the range of numbers"));
    }
    let mut violations = [violations(task, controls), limits.violations].concat();
    violations.sort_by_key(|violation| violation.interval);
    Ok(Evaluation {
        terms,
        violations,
        energy: (system.is_constrained() || !task.supply.is_unset()).then(|| Energy::of(task, &controls.v)),
        margins: limits.margins.into_iter().flatten().collect(),
        envelopes: limits.envelopes,
        snapshots: snapshots.kept,
        outputs: outputs.kept,
    })
}

fn check_shape(system: &System, controls: &Controls) -> Result<()> {
    let task = &system.task;
    if controls.locations != task.locations()
        || controls.w.len() != task.size()
        || controls.v.len() != task.size()
    {
        let wanted =
            format!("give values for {} intervals and {} locations", task.intervals(), task.locations());
        let fault =
            format!("there are {} intensities for {} locations", controls.v.len(), controls.locations);
        return Err(Error::input("the controls", fault, wanted));
    }
    controls.w.iter().chain(&controls.v).position(|value| !value.is_finite()).map_or(Ok(()), |at| {
        let interval = at % task.size() / task.locations() + 1;
        let location = at % task.locations() + 1;
        let place = format!("the controls, interval {interval}, location {location}");
        Err(Error::input(place, "the value is not finite", "give a finite number"))
    })
}

fn squared_distance(objective: &Objective, values: &[f64], target: Option<&[f64]>) -> f64 {
    let mut difference = values.to_vec();
    if let Some(target) = target {
        axpy(&mut difference, -1.0, target);
    }
    dot(&difference, &multiply_sparse(&objective.norm, &difference))
}

/// Keeps evenly spread levels.
struct Recorder<'a> {
    system: &'a System,
    count: usize,
    kept: Vec<Snapshot>,
}

impl<'a> Recorder<'a> {
    /// For at most `wanted` snapshots of `length` values each.
    fn new(system: &'a System, wanted: usize, length: usize) -> Self {
        let count = wanted.min(SNAPSHOT_VALUES / length).clamp(2, system.task.time.steps + 1);
        Self { system, count, kept: Vec::new() }
    }

    fn offer(&mut self, level: usize, values: impl FnOnce() -> Vec<f64>) {
        let time = &self.system.task.time;
        if level == self.kept.len() * time.steps / (self.count - 1) {
            self.kept.push(Snapshot { level, time: time.level_time(level), values: values() });
        }
    }
}
