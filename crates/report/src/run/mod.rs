//! The report of one run, whichever of its stages are done.
//!
//! The results table has one row a [`Step`]: `problem, stage, method, objective, lower_bound, gap, nodes,
//! seconds`. After a simulation, the row of `evaluate` also has a column `term_<name>` for each term.

mod constraints;
mod figures;
mod outputs;
mod page;
mod pictures;
mod player;
mod view;

#[cfg(doc)]
use mipdeco_core::Error;
use mipdeco_core::geometry::{Geometry, Point};
use mipdeco_core::{Controls, Milestone, Result, Status, Stop, Task, Units, relative_gap};

use crate::frame::column;
use crate::{Fallible, Report, format};
use polars_core::prelude::DataFrame;

/// All that a run's report shows. What a stage would give is absent or empty until it has run.
#[derive(Clone, Debug)]
pub struct Run {
    /// The problem's, for the title.
    pub name: String,
    /// It gives the schedules their times and their locations' names.
    pub task: Task,
    /// For the labels of the axes.
    pub units: Units,
    /// The verdict on the best schedule.
    pub status: Status,
    /// Why the work ended early, if it did.
    pub stop: Option<Stop>,
    /// Of the best schedule.
    pub objective: Option<f64>,
    /// No schedule has a smaller objective.
    pub lower_bound: Option<f64>,
    /// What the reader must know, such as broken rules or stages that are out of date.
    pub warnings: Vec<String>,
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
    /// On energy and the limits' margins.
    pub remarks: Vec<String>,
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
}

impl Run {
    /// The status in a word. A closed loop always has a schedule, so `unknown` means that this breaks something.
    fn headline(&self) -> &'static str {
        let is_loop = !self.loop_steps.is_empty();
        if is_loop && self.status == Status::Unknown { "violated" } else { self.status.name() }
    }

    /// Draws the page and its figures, and builds the results table.
    ///
    /// # Errors
    ///
    /// [`Error::Numerical`] if a table or a figure cannot be built.
    pub fn report(&self) -> Result<Report> {
        crate::built(|| self.build())
    }

    fn build(&self) -> Fallible<Report> {
        let table = self.table()?;
        let (page, figures) = page::render(self, &table)?;
        Report::new(page, &table, figures)
    }

    fn table(&self) -> Fallible<DataFrame> {
        let steps = || self.steps.iter();
        let gap = |step: &Step| Some(relative_gap(step.objective?, step.lower_bound?));
        let mut columns = vec![
            column("problem", steps().map(|_| self.name.clone())),
            column("stage", steps().map(|step| step.stage.clone())),
            column("method", steps().map(|step| step.method.clone())),
            column("objective", steps().map(|step| step.objective)),
            column("lower_bound", steps().map(|step| step.lower_bound)),
            column("gap", steps().map(|step| gap(step).filter(|_| step.stage != "relax"))),
            column("nodes", steps().map(|step| step.nodes.map(|nodes| nodes as i64))),
            column("seconds", steps().map(|step| step.seconds)),
        ];
        for (name, value) in self.simulation.iter().flat_map(|simulation| &simulation.terms) {
            let values = steps().map(|step| (step.stage == "evaluate").then_some(*value));
            columns.push(column(&format!("term_{}", format::slug(name).replace('-', "_")), values));
        }
        Ok(DataFrame::new_infer_height(columns)?)
    }

    /// The controls that the page is about: those simulated, else the best.
    fn shown_controls(&self) -> Option<&Controls> {
        let simulated = self.simulation.as_ref().map(|simulation| &simulation.controls);
        simulated.or(self.searched.as_ref()).or(self.rounded.as_ref())
    }

    fn temperature_title(&self) -> String {
        format::with_unit("temperature", self.units.temperature.as_deref())
    }

    fn intensity_title(&self) -> String {
        format::with_unit("intensity v", self.units.intensity.as_deref())
    }

    /// `t = 20 min`.
    fn instant(&self, time: f64) -> String {
        let unit = format::TimeUnit::of(&self.task.clock, self.task.time.horizon);
        format!("t = {} {}", format::significant(time / unit.length, 5), unit.name.unwrap_or_default())
            .trim_end()
            .to_owned()
    }

    /// The locations and intensities that led up to `time`, or that start at time 0.
    fn active(&self, time: f64) -> impl Iterator<Item = (usize, f64)> {
        self.shown_controls().into_iter().flat_map(move |controls| {
            let elapsed = time / self.task.time.horizon * controls.intervals() as f64;
            let first =
                (((elapsed - 1e-9).ceil() as usize).clamp(1, controls.intervals()) - 1) * controls.locations;
            (0..controls.locations)
                .filter(move |l| controls.w[first + l] > 0.5)
                .map(move |l| (l, controls.v[first + l]))
        })
    }

    /// Each location's number, with its own name if it has one.
    fn location_names(&self) -> Vec<String> {
        let named = |(number, name): (usize, &String)| {
            if *name == number.to_string() {
                name.clone()
            } else {
                format!("{} ({number})", format::label(name, 24))
            }
        };
        (1..).zip(self.task.actuators.iter().map(|actuator| &actuator.name)).map(named).collect()
    }
}
