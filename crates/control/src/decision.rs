//! A step's answer.

use mipdeco_chain::Verdict;
use mipdeco_core::Task;
use mipdeco_evaluate::Violation;
use serde::Serialize;

use crate::history::Row;
use crate::planner::Plan;

/// What to apply now, and the plan that it begins.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// The interval that it is for, counted from 1.
    pub interval: usize,
    /// That interval's start.
    pub time: f64,
    /// One entry a location.
    pub on: Vec<bool>,
    /// One entry a location, which is 0 where that is off.
    pub intensities: Vec<f64>,
    /// The intensities in each interval of the window.
    pub plan: Vec<Vec<f64>>,
    /// On the window. If the plan breaks something, the status is `infeasible` or `unknown`.
    #[serde(flatten)]
    pub verdict: Verdict,
    /// False if the plan is known to break a limit or a rule.
    pub feasible: bool,
    /// What the plan breaks, because no plan was found that does not.
    pub violations: Vec<Violation>,
    /// The names of the measured outputs whose readings were missing or set aside.
    pub missing: Vec<String>,
    /// How many the window's search has visited.
    pub nodes: u64,
    /// The step's wall time.
    pub seconds: f64,
    /// What the user should know about this step.
    pub notes: Vec<String>,
}

impl Decision {
    /// For the plan of a window that starts after `passed` intervals of the `whole` task.
    pub(crate) fn new(plan: Plan, whole: &Task, passed: usize, mut notes: Vec<String>) -> Self {
        let Plan { controls, mut verdict, nodes, mut violations, is_short } = plan;
        if is_short {
            let length = controls.intervals();
            notes.push(format!(
                "no plan for the whole window was found in time, so this one has {length} intervals"
            ));
        }
        violations.iter_mut().for_each(|broken| broken.interval += passed);
        if let Some(broken) = violations.first() {
            let fault = spelled(broken, whole);
            notes.push(format!("no plan was found that meets all constraints; the nearest breaks {fault}"));
        }
        verdict.name_locations(whole);
        let Row { on, intensities } = Row::first_of(&controls);
        Self {
            interval: passed + 1,
            time: passed as f64 * whole.interval_length(),
            on,
            intensities,
            plan: controls.v.chunks(controls.locations).map(<[f64]>::to_vec).collect(),
            verdict,
            feasible: violations.is_empty(),
            violations,
            missing: Vec::new(),
            nodes,
            seconds: 0.0,
            notes,
        }
    }
}

/// With its time in place of its interval. A limit's own words have that already.
pub(crate) fn spelled(Violation { rule, interval, detail, .. }: &Violation, task: &Task) -> String {
    match &**rule {
        "limits" => format!("{rule}: {detail}"),
        _ => format!("{rule} at {}: {detail}", task.start_of(interval - 1)),
    }
}
