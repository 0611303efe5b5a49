//! The controller against a simulated plant, over the whole horizon.

use fastrand::Rng;
use mipdeco_chain::{Evaluation, Problem, System, Verdict};
use mipdeco_core::{self as core, Controls, Error, Monitor, Result, Solution, Status, Stop};
use mipdeco_evaluate::Stepper;

use crate::controller::{Controller, Measurement};
use crate::decision::spelled;
use crate::forecast::{Forecast, TOO_LARGE};
use crate::sensors;
use crate::settings::ControllerSettings;

/// What the controller acts on, and what it sees of that.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Plant<'a> {
    /// A problem with the same locations and intervals. If absent, the plant is the model itself.
    pub problem: Option<&'a Problem>,
    /// Measure the outputs, not the state. So it is anyway if the plant has other states than the model.
    pub outputs_only: bool,
    /// The standard deviation of a Gaussian error in each measured output.
    pub noise: f64,
    /// Of those errors.
    pub seed: u64,
}

impl Plant<'_> {
    /// Refuses a noise that is out of range, and a seed without one.
    ///
    /// # Errors
    ///
    /// [`Error::Input`], which names the setting.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        if !(0.0..TOO_LARGE).contains(&self.noise) {
            let place = format!("noise = {}", self.noise);
            return Err(Error::input(place, "this is out of range", "give a finite number, at least 0"));
        }
        if self.noise == 0.0 && self.seed != 0 {
            return Err(Error::input(
                "seed",
                "only the noise uses this",
                "give a `noise` too, or leave it out",
            ));
        }
        Ok(())
    }
}

/// How one step went.
#[doc(hidden)]
pub struct StepRecord {
    /// Of the window's plan, as are the next four.
    pub status: Status,
    /// Why the search ended without a proof.
    pub stop: Option<Stop>,
    /// Absent without a plan.
    pub objective: Option<f64>,
    /// Absent if nothing is proven.
    pub lower_bound: Option<f64>,
    /// Between those two, relative to the objective.
    pub gap: Option<f64>,
    /// How many the search has visited.
    pub nodes: u64,
    /// Of wall time.
    pub seconds: f64,
}

/// A loop that has run over the whole horizon.
#[doc(hidden)]
pub struct ClosedLoop {
    /// What the decisions were applied to.
    pub plant: System,
    /// Of all that was applied.
    pub evaluation: Evaluation,
    /// On the applied schedule, as one for the whole problem.
    pub verdict: Verdict,
    /// One an interval.
    pub steps: Vec<StepRecord>,
}

/// After an interrupt, each remaining step takes the first plan that it has.
///
/// # Errors
///
/// Those of [`Controller::new`] and [`Controller::step`], and [`Error::Input`] if the plant does not fit the model.
#[doc(hidden)]
pub fn close_loop(
    problem: &Problem,
    look_ahead: usize,
    plant: Plant,
    settings: &ControllerSettings,
    monitor: &Monitor,
) -> Result<ClosedLoop> {
    let mut controller = Controller::new(problem, look_ahead, settings)?;
    let stages = settings.of_stages();
    let mut notes = controller.notes().to_vec();
    let simulated = plant.problem.unwrap_or(problem).discretize_for_windows(1, &stages)?;
    notes.retain(|note| !simulated.summary.notes.contains(note));
    let system = &*simulated.system;
    let by_outputs = sees_outputs(&controller.system, system, plant.outputs_only, &mut notes)?;
    check_sensors(plant, settings, by_outputs)?;
    if !by_outputs && settings.observer_gain != ControllerSettings::default().observer_gain {
        notes.push("`observer_gain` has no effect, since the controller sees the whole state".to_owned());
    }
    let mut random = Rng::with_seed(plant.seed);
    let time = system.task.time;
    let locations = system.task.locations();
    let mut controls = Controls { locations, w: Vec::new(), v: Vec::new() };
    let mut steps = Vec::new();
    let mut first_note = None;
    controller.pool().in_pool(|| {
        let mut stepper = Stepper::new(system);
        let mut state = system.dynamics.initial.clone();
        for interval in 0..time.intervals {
            let level = interval * time.steps_per_interval();
            let decision = if by_outputs {
                let mut outputs = sensors::expected(system, level, &state);
                outputs.iter_mut().for_each(|output| *output += plant.noise * gaussian(&mut random));
                controller.step(Measurement::Outputs(&outputs), &Forecast::default(), monitor)?
            } else {
                let seen = in_full(system, level, &state);
                controller.step(Measurement::State(&seen), &Forecast::default(), monitor)?
            };
            state = stepper.advance_interval(interval, &state, &decision.intensities)?;
            controls.w.extend(decision.on.iter().map(|&on| f64::from(on)));
            controls.v.extend(decision.intensities);
            if let Some(note) = decision.notes.last() {
                first_note
                    .get_or_insert_with(|| {
                        (format!("the step at {}: {note}", system.task.start_of(interval)), 0)
                    })
                    .1 += 1;
            }
            let (Verdict { status, stop, objective, lower_bound, gap, .. }, nodes, seconds) =
                (decision.verdict, decision.nodes, decision.seconds);
            steps.push(StepRecord { status, stop, objective, lower_bound, gap, nodes, seconds });
            monitor.progress("control", interval + 1, time.intervals);
        }
        Ok(())
    })?;
    notes
        .extend(first_note.map(
            |(note, count)| if count > 1 { format!("{note} ({count} steps have notes)") } else { note },
        ));
    let mut evaluation = simulated.simulate(&controls, "control", &stages, &monitor.unstoppable())?;
    let is_own_model = plant.problem.is_none_or(|plant| plant.0.fingerprint() == problem.0.fingerprint());
    let whole = steps.first().filter(|_| is_own_model && plant.noise == 0.0 && look_ahead >= time.intervals);
    let solution = Solution { controls, objective: evaluation.summary.result.objective };
    let mut verdict = judge(&solution, whole, evaluation.summary.result.feasible, settings.gap);
    let stops = || steps.iter().filter_map(|step| step.stop).filter(|_| verdict.status != Status::Optimal);
    verdict.stop = stops().find(|&stop| stop == Stop::Interrupted).or(stops().next());
    verdict.name_locations(&system.task);
    let broken = evaluation.summary.result.violations.first();
    notes.extend(broken.map(|it| format!("the applied schedule first breaks {}", spelled(it, &system.task))));
    evaluation.summary.notes = notes;
    Ok(ClosedLoop { plant: simulated, evaluation, verdict, steps })
}

/// The state in the form that no controller can mistake: with probes that lag, all nodes and then those.
fn in_full(system: &core::System, level: usize, state: &[f64]) -> Vec<f64> {
    match system.mesh.as_ref().filter(|mesh| mesh.states() > mesh.state_nodes.len()) {
        Some(mesh) => [&mesh.field(level, state), &state[mesh.state_nodes.len()..]].concat(),
        None => state.to_vec(),
    }
}

/// With a standard deviation of 1, by the method of Box and Muller.
fn gaussian(random: &mut Rng) -> f64 {
    let radius = (-2.0 * (1.0 - random.f64()).ln()).sqrt();
    radius * (std::f64::consts::TAU * random.f64()).cos()
}

/// Refuses what concerns outputs in a loop that does not measure them.
fn check_sensors(plant: Plant, settings: &ControllerSettings, by_outputs: bool) -> Result<()> {
    plant.check()?;
    match settings.first_on_outputs().or((plant.noise > 0.0).then_some("noise")) {
        Some(key) if !by_outputs => {
            let fault = "this concerns measured outputs, and the controller sees the whole state";
            Err(Error::input(key, fault, "turn `observe` on, or leave it out"))
        }
        _ => Ok(()),
    }
}

/// Only a first step whose window is the `whole` problem proves anything about that.
fn judge(applied: &Solution, whole: Option<&StepRecord>, is_feasible: bool, gap: f64) -> Verdict {
    let mut verdict =
        Verdict::new(Some(applied), whole.and_then(|it| it.lower_bound).filter(|_| is_feasible), None)
            .judged(gap);
    match whole {
        Some(StepRecord { status: Status::Infeasible, .. }) if !is_feasible => {
            verdict.status = Status::Infeasible
        }
        _ if !is_feasible => verdict.status = Status::Unknown,
        // The proof may rest on the least gap that rounding errors allow.
        Some(StepRecord { status: Status::Optimal, objective: Some(proven), .. })
            if applied.objective <= proven + 1e-12 * proven.abs() =>
        {
            verdict.status = Status::Optimal;
        }
        _ => {}
    }
    verdict
}

/// Checks that the plant fits the model, and says whether its outputs are measured in place of its state.
fn sees_outputs(
    model: &core::System,
    plant: &core::System,
    is_asked: bool,
    notes: &mut Vec<String>,
) -> Result<bool> {
    let grid = |it: &core::System| (it.task.locations(), it.task.intervals(), it.task.time.horizon);
    if grid(model) != grid(plant) {
        let spelled = |(locations, intervals, horizon)| {
            format!("{locations} locations and {intervals} intervals up to {horizon}")
        };
        let fault = format!("it has {}, and the model has {}", spelled(grid(plant)), spelled(grid(model)));
        return Err(Error::input(
            "the plant",
            fault,
            "give it the model's locations, time.horizon and time.control_intervals",
        ));
    }
    let names =
        |it: &core::System| Vec::from_iter(it.task.actuators.iter().map(|actuator| actuator.name.clone()));
    let is_reordered =
        |a: &[String], b: &[String]| a != b && a.len() == b.len() && a.iter().all(|name| b.contains(name));
    if is_reordered(&names(model), &names(plant)) || is_reordered(&model.output_names, &plant.output_names) {
        return Err(Error::input(
            "the plant",
            "it lists the model's locations or outputs in another order",
            "list them in the model's order",
        ));
    }
    let states = |it: &core::System| {
        let body = it.mesh.as_ref().map(|mesh| {
            let lagging =
                Vec::from_iter(mesh.probes.iter().filter(|it| it.state.is_some()).map(|it| it.name.clone()));
            (mesh.geometry.clone(), mesh.state_nodes.clone(), lagging)
        });
        (it.dynamics.states(), body)
    };
    let outputs = |it: &core::System| it.outputs(0, &it.dynamics.initial).map(|outputs| outputs.len());
    let has_same_states = states(model) == states(plant);
    if (is_asked || !has_same_states)
        && (outputs(model) != outputs(plant) || outputs(model).is_none() && !has_same_states)
    {
        let remedy = "give both the same probes, or the same number of rows in system.output";
        return Err(Error::input(
            "the plant",
            "it does not have the outputs that the controller measures",
            remedy,
        ));
    }
    let note = "the plant has other states than the model, so the controller measures its outputs";
    notes.extend((!is_asked && !has_same_states).then(|| note.to_owned()));
    Ok(is_asked || !has_same_states)
}
