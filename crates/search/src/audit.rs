//! Checks of the proofs that need to see inside a search.

use mipdeco_core::{Controls, Monitor, Relaxation, Result, Solution, Task};
use mipdeco_relax::Model;

use crate::problem::Problem;
use crate::record::{End, Outcome, Record};
use crate::ripple::{Layout, even_windows};
use crate::settings::Settings;
use crate::worker::{Allowance, Turn};
use crate::{lineup, opening, prefix, search_with};

/// A search that knows an `optimum`, and does not use it.
///
/// # Errors
/// As soon as a row, the bound of a node or the bound of a method would lose that optimum.
pub fn against(
    optimum: &Solution,
    model: &Model,
    relaxation: &Relaxation,
    start: Option<&Controls>,
    settings: &Settings,
) -> Result<Outcome> {
    let monitor = Monitor::default();
    let mut record = Record::new(model, settings, relaxation.lower_bound, &monitor);
    record.optimum = Some(optimum);
    record.raise(relaxation.lower_bound)?;
    search_with(model, relaxation, start, record)
}

/// The layouts of a real search, and those that only large problems get.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cut {
    /// One window, with intervals, paths and counts.
    Whole,
    /// Neither paths nor counts.
    IntervalsAlone,
    /// Overlapping groups of few locations, and short histories.
    SmallParts,
    /// Three windows.
    Windows,
}

impl Cut {
    /// Each of them once.
    pub const ALL: [Self; 4] = [Self::Whole, Self::IntervalsAlone, Self::SmallParts, Self::Windows];

    fn layout(self, task: &Task) -> Layout {
        let whole = Layout::whole(task);
        let intervals = task.intervals();
        let work_of_intervals = intervals as u64 * if task.has_only_relays() { 220 } else { 2600 };
        match self {
            Self::Whole => whole,
            Self::IntervalsAlone => Layout::intervals_alone(task),
            Self::SmallParts => {
                Layout { work_of_intervals, partitions: 2, nodes_a_path: Some(4 * intervals), ..whole }
            }
            Self::Windows => Layout { windows: even_windows(task, 3), ..whole },
        }
    }
}

/// The ripple bound by itself, for checks against enumeration: problems that small never reach it in a real search.
///
/// It runs the ascent from the incumbent `start`, and then the tree if the cut has one. The history has every bound on
/// the way. Only the outcome's numbers count: it may end with a gap, and names no stop.
///
/// # Errors
/// If a bound exceeds the objective of the start, which must be lawful.
pub fn ripple_alone(model: &Model, relaxation: &Relaxation, start: &Solution, cut: Cut) -> Result<Outcome> {
    let monitor = Monitor::default();
    let settings = Settings { gap: 1e-6, node_limit: None, work_limit: u64::MAX };
    let mut record = Record::new(model, &settings, relaxation.lower_bound, &monitor);
    record.optimum = Some(start);
    let Model::Linear(linear) = model else { return record.finish(End::OutOfMethods) };
    let problem = Problem::new(linear, &monitor);
    let loose = opening::open(&problem, relaxation, Some(&start.controls), &mut record)?;
    let task = problem.task;
    let has_tree = task.has_only_relays() != (cut == Cut::IntervalsAlone);
    let choices = prefix::choices_if_it_fits(&problem).filter(|_| has_tree);
    let mut worker = lineup::rippled(&problem, &loose, cut.layout(task), choices.as_ref());
    let mut is_finished = task.budget.most() == 0 || !problem.quadratic.has_hessian();
    while !is_finished && record.check().is_none() {
        let report = Turn::new(&record, Allowance { work: 1, ..Allowance::ANY }).take(&mut worker);
        is_finished = report.is_finished;
        record.take(report)?;
    }
    record.finish(End::OutOfMethods)
}
