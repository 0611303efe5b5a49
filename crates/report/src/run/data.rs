//! All that a run's report shows.

use mipdeco_core::geometry::{Geometry, Point};
use mipdeco_core::{Controls, Milestone, Status, Stop, Task};
use mipdeco_evaluate::{LimitMargin, Violation};

use crate::format;
use crate::wording::Wording;

/// All that a run's report shows. What a stage would give is absent or empty until it has run.
#[derive(Clone, Debug)]
pub struct Run {
    /// The problem's, for the title.
    pub name: String,
    /// It gives the schedules their times and their locations' names.
    pub task: Task,
    /// For its times and quantities.
    pub wording: Wording,
    /// The verdict on the best schedule.
    pub status: Status,
    /// Why the work ended early, if it did.
    pub stop: Option<Stop>,
    /// Of the best schedule.
    pub objective: Option<f64>,
    /// No schedule has a smaller objective.
    pub lower_bound: Option<f64>,
    /// What the reader must know, such as stages that are out of date.
    pub warnings: Vec<String>,
    /// The stages' remarks on how the result came about.
    pub notes: Vec<String>,
    /// The rows of the results table.
    pub steps: Vec<Step>,
    /// With the shares that are rounded as its `w`.
    pub relaxed: Option<Controls>,
    /// The schedule that rounding kept.
    pub rounded: Option<Controls>,
    /// The search's incumbent at its end.
    pub searched: Option<Controls>,
    /// The search's incumbent and bound over time.
    pub history: Vec<Milestone>,
    /// For each interval of a closed loop, the seconds and the gap of its step.
    pub loop_steps: Vec<(f64, Option<f64>)>,
    /// The intervals that each of those steps planned.
    pub look_ahead: Option<usize>,
    /// What `evaluate` found.
    pub simulation: Option<Simulation>,
}

/// What a stage, or one of the methods that it tried, gave.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(default)]
pub struct Step {
    /// Its name, as in the run folder.
    pub stage: String,
    /// Such as a rounding scheme or a way of presolving.
    pub method: Option<String>,
    /// Of its relaxation or its schedule.
    pub objective: Option<f64>,
    /// The one that it proved.
    pub lower_bound: Option<f64>,
    /// Those that a search visited.
    pub nodes: Option<u64>,
    /// Its wall time.
    pub seconds: Option<f64>,
}

/// A schedule's effect on the plant.
#[derive(Clone, Debug)]
pub struct Simulation {
    /// What was simulated, on equal intervals that need not be the task's.
    pub controls: Controls,
    /// The names and values of the objective's terms.
    pub terms: Vec<(String, f64)>,
    /// Drawn as curves over time.
    pub outputs: Outputs,
    /// Absent for a matrix model.
    pub body: Option<Body>,
    /// One a limit.
    pub bands: Vec<Band>,
    /// Where and when it comes nearest to each limit.
    pub margins: Vec<LimitMargin>,
    /// What it breaks, in time order.
    pub violations: Vec<Violation>,
    /// Absent if the problem has no target.
    pub tracking: Option<Tracking>,
    /// Where the schedule comes from, unless it is the run's own result.
    pub foreign_source: Option<String>,
}

/// How near the values that count come to their targets.
#[derive(Clone, Debug)]
pub struct Tracking {
    /// At the horizon.
    pub at_end: Deviation,
    /// Absent if only the end has a target.
    pub throughout: Option<Deviation>,
    /// The lowest and the highest of them at the horizon.
    pub range_at_end: [f64; 2],
    /// Absent if they start about where they are to end.
    pub arrival: Option<Arrival>,
}

/// The distance from the target.
#[derive(Clone, Copy, Debug, Default)]
pub struct Deviation {
    /// With the objective's weights.
    pub root_mean_square: f64,
    /// At any point.
    pub largest: f64,
    /// When that is.
    pub time: f64,
}

/// When the mean of the values that count first comes near the last target.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// The mean of that target.
    pub goal: f64,
    /// What counts as near.
    pub tolerance: f64,
    /// Absent if it never does.
    pub time: Option<f64>,
}

/// A part of a body that a limit or the objective is about, at one time.
#[derive(Clone, Debug)]
pub struct Region {
    /// The limit's or the probe's.
    pub name: String,
    /// When it is shown.
    pub time: f64,
    /// Its nodes, ascending, each with its value.
    pub values: Vec<(usize, f64)>,
    /// That of the limit, if it is a limit's.
    pub margin: Option<LimitMargin>,
}

/// A limit's region over time.
#[derive(Clone, Debug)]
pub struct Band {
    /// The limit's.
    pub name: String,
    /// Times, each with the lowest and the highest value, and any `min` and `max`.
    pub rows: Vec<(f64, [Option<f64>; 4])>,
}

/// Values at one time.
#[derive(Clone, Debug)]
pub struct Frame {
    /// In the problem's unit.
    pub time: f64,
    /// One an output, or in a [`Body`] one a node.
    pub values: Vec<f64>,
    /// NaN for a value that has none.
    pub target: Option<Vec<f64>>,
}

/// What is drawn as curves over time.
#[derive(Clone, Debug)]
pub struct Outputs {
    /// Empty if they only have numbers.
    pub names: Vec<String>,
    /// In time order.
    pub frames: Vec<Frame>,
    /// One value an output, which is marked at the horizon.
    pub final_target: Option<Vec<f64>>,
}

/// What is drawn as pictures of the temperature.
#[derive(Clone, Debug)]
pub struct Body {
    /// Where the frames' nodes lie.
    pub geometry: Geometry,
    /// With values at all nodes.
    pub frames: Vec<Frame>,
    /// Each one's name, and where it is marked.
    pub probes: Vec<(String, Point)>,
    /// Each is drawn alone.
    pub regions: Vec<Region>,
}

impl Run {
    /// The status in a word. A closed loop always has a schedule, so `unknown` means that this breaks something.
    pub(super) fn headline(&self) -> &'static str {
        let is_loop = !self.loop_steps.is_empty();
        if is_loop && self.status == Status::Unknown { "violated" } else { self.status.name() }
    }

    /// The controls that the page is about: those simulated, else the best.
    pub(super) fn shown_controls(&self) -> Option<&Controls> {
        let simulated = self.simulation.as_ref().map(|simulation| &simulation.controls);
        simulated.or(self.searched.as_ref()).or(self.rounded.as_ref())
    }

    pub(super) fn temperature_title(&self) -> String {
        format::with_unit("temperature", self.wording.units.temperature.as_deref())
    }

    /// A matrix model's outputs are temperatures only if it says so.
    pub(super) fn output_title(&self) -> String {
        let is_body = self.simulation.as_ref().is_some_and(|simulation| simulation.body.is_some());
        if is_body || self.wording.units.temperature.is_some() {
            self.temperature_title()
        } else {
            "output".to_owned()
        }
    }

    pub(super) fn intensity_title(&self) -> String {
        format::with_unit("intensity", self.wording.units.intensity.as_deref())
    }

    /// The locations and intensities that led up to `time`, or that start at time 0.
    pub(super) fn active(&self, time: f64) -> impl Iterator<Item = (usize, f64)> {
        self.shown_controls().into_iter().flat_map(move |controls| {
            let elapsed = time / self.task.time.horizon * controls.intervals() as f64;
            let first =
                (((elapsed - 1e-9).ceil() as usize).clamp(1, controls.intervals()) - 1) * controls.locations;
            (0..controls.locations)
                .filter(move |l| controls.w[first + l] > 0.5)
                .map(move |l| (l, controls.v[first + l]))
        })
    }

    /// Each location's name, with the number that marks it in the pictures of a body.
    pub(super) fn location_names(&self) -> Vec<String> {
        let is_marked = self.task.actuators.iter().any(|actuator| actuator.position.is_some());
        let named = |(number, name): (usize, &String)| {
            if *name == number.to_string() || !is_marked {
                format::label(name, 30)
            } else {
                format!("{} ({number})", format::label(name, 24))
            }
        };
        (1..).zip(self.task.actuators.iter().map(|actuator| &actuator.name)).map(named).collect()
    }
}
