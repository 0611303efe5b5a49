//! The ripple bound by itself, for checks against enumeration. Problems that small never reach it in a real search.

use mipdeco_core::{Monitor, Relaxation, Result, Schedule, Task};

use crate::problem::{Problem, Subject};
use crate::record::{Outcome, Record};
use crate::ripple::{Layout, even_windows};
use crate::settings::Settings;
use crate::worker::{Allowance, Turn};
use crate::{lineup, prefix};

/// The layouts of a real search, and those that only large problems get.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cut {
    Whole,
    IntervalsAlone,
    /// Overlapping groups of few locations, and short histories.
    SmallParts,
    Windows,
}

impl Cut {
    pub const ALL: [Self; 4] = [Self::Whole, Self::IntervalsAlone, Self::SmallParts, Self::Windows];

    fn layout(self, task: &Task) -> Layout {
        let (whole, intervals) = (Layout::whole(task), task.intervals());
        let work_of_intervals = intervals as u64 * if task.is_placement() { 220 } else { 2600 };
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

/// Runs the ascent from the incumbent `start`, and then the tree if the cut has one. The history has every bound on
/// the way. Only the outcome's numbers count: it may end with a gap, and names no stop.
pub fn ripple_alone(
    subject: Subject,
    relaxation: &Relaxation,
    start: &Schedule,
    cut: Cut,
) -> Result<Outcome> {
    let (task, monitor) = (subject.task, Monitor::default());
    let problem = Problem::new(subject, &monitor);
    let mut record = Record::new(
        &problem,
        &Settings { gap: 1e-6, node_limit: None, work_limit: u64::MAX },
        relaxation.lower_bound,
        &monitor,
    );
    record.offer(problem.accept(start)?);
    let has_tree = task.is_placement() != (cut == Cut::IntervalsAlone);
    let choices = prefix::choices_if_it_fits(&problem).filter(|_| has_tree);
    let mut worker = lineup::rippled(&problem, relaxation, cut.layout(task), choices.as_ref());
    let mut is_finished = task.budget.most() == 0;
    while !is_finished && record.check().is_continue() {
        let one_step = Allowance { work: 1, ..Allowance::ANY };
        let report = Turn::new(record.tolerance, record.best.as_ref(), one_step, &monitor).take(&mut *worker);
        is_finished = report.is_finished;
        record.take(report);
    }
    Ok(record.finish(None))
}
