//! A closed loop's run folder: the plant under `discretize`, and under `evaluate` what was applied to it.

use std::path::Path;
use std::time::Instant;

use mipdeco_chain::{Problem, Summary, Violation};
use mipdeco_control::{ClosedLoop, ControllerSettings, Plant, StepRecord, close_loop};
use mipdeco_core::{Monitor, Result, Stage, Status, Task};
use mipdeco_store::digest;
use mipdeco_store::tables::dated;
use mipdeco_table::{Columns, RecordBatch, empty};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::products::Product;
use super::session::Session;
#[cfg(doc)]
use crate::Error;
use crate::contents::{Contents, STEPS};

/// The result of [`control`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Controlled {
    /// On the whole applied schedule. Its objective is the plant's, by simulation.
    #[serde(flatten)]
    pub summary: Summary,
    /// The control intervals that each step planned.
    pub look_ahead: usize,
    /// How fast and how well the windows were solved.
    pub steps: StepStatistics,
    /// False if the applied schedule breaks a limit or a rule. The status then says whether another could obey them.
    pub feasible: bool,
    /// What the applied schedule breaks in the plant, in time order.
    pub violations: Vec<Violation>,
}

/// On the steps of a closed loop, each of which solves one window.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StepStatistics {
    /// One an interval of the problem.
    pub count: usize,
    /// Those whose plan is optimal for its window.
    pub proven: usize,
    /// The largest relative gap of a window. Absent if none had a bound.
    pub worst_gap: Option<f64>,
    /// Of a step's wall time.
    pub median_seconds: f64,
    /// The wall time of the slowest step, which a real-time loop must allow for.
    pub worst_seconds: f64,
}

impl StepStatistics {
    fn of(steps: &[StepRecord]) -> Self {
        let mut seconds = Vec::from_iter(steps.iter().map(|step| step.seconds));
        seconds.sort_by(f64::total_cmp);
        Self {
            count: steps.len(),
            proven: steps.iter().filter(|step| step.status == Status::Optimal).count(),
            worst_gap: steps.iter().filter_map(|step| step.gap).reduce(f64::max),
            median_seconds: seconds[seconds.len() / 2],
            worst_seconds: seconds[seconds.len() - 1],
        }
    }
}

/// Runs a [`Controller`](crate::Controller) over the problem's horizon, against the model itself or another plant.
///
/// # Errors
///
/// [`Error::Input`] if `look_ahead` or a setting is out of range, or if the plant does not fit the model. Otherwise as
/// [`run`](crate::run).
pub fn control(
    problem: &Problem,
    look_ahead: usize,
    plant: Plant,
    folder: &Path,
    settings: &ControllerSettings,
    monitor: &Monitor,
) -> Result<Controlled> {
    let started = Instant::now();
    let stages = settings.of_stages();
    let ClosedLoop { plant: system, mut evaluation, verdict, steps } =
        close_loop(problem, look_ahead, plant, settings, monitor)?;
    evaluation.summary.seconds = started.elapsed().as_secs_f64();
    let statistics = StepStatistics::of(&steps);
    let violations = evaluation.summary.result.violations.clone();
    stages.in_pool(|| {
        let mut contents = Contents::new(folder);
        let controls = &evaluation.value.0;
        let outside = ("control", digest(&(problem.0.fingerprint(), look_ahead, &controls.w, &controls.v)));
        contents.system = system.into();
        contents.evaluation = evaluation.clone().into();
        let mut session = Session::new(contents, &stages, &monitor.unstoppable(), started)?;
        session.discretize(plant.problem.unwrap_or(problem))?;
        session.step(Stage::Evaluate, &[Stage::Discretize], Some(outside), |contents, _, _| {
            let mut product = Product::of_evaluation(contents.evaluation.get_or_init(|| evaluation));
            product.tables.push((STEPS, table(&contents.system()?.system.task, &steps).into()));
            let nodes: u64 = steps.iter().map(|step| step.nodes).sum();
            for more in
                [json!(verdict), json!({ "look_ahead": look_ahead, "steps": statistics, "nodes": nodes })]
            {
                more.as_object()
                    .into_iter()
                    .flatten()
                    .for_each(|(key, value)| product.summary[key] = value.clone());
            }
            Ok(product)
        })?;
        let mut summary = session.contents.run_summary(Stage::Evaluate)?;
        summary.notes.extend(session.set_aside_notes());
        summary.seconds.insert("total".to_owned(), started.elapsed().as_secs_f64());
        Ok(Controlled { summary, look_ahead, steps: statistics, feasible: violations.is_empty(), violations })
    })
}

fn table(task: &Task, steps: &[StepRecord]) -> RecordBatch {
    let table = empty()
        .with_indices("interval", 0..steps.len())
        .with("time", task.time.boundaries().into_iter().take(steps.len()))
        .with("status", steps.iter().map(|step| step.status.name()))
        .with("objective", steps.iter().map(|step| step.objective))
        .with("lower_bound", steps.iter().map(|step| step.lower_bound))
        .with("gap", steps.iter().map(|step| step.gap))
        .with("nodes", steps.iter().map(|step| step.nodes as i64))
        .with("seconds", steps.iter().map(|step| step.seconds));
    dated(table, &task.clock, "time", "date")
}
