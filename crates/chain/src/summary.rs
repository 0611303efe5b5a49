//! What the stages report. These types are the JSON of the command line, and the Python results' attributes.

use std::time::Instant;

use mipdeco_core::{Solution, Stage, Status, Stop, Task, relative_gap};
use mipdeco_evaluate::{Energy, LimitMargin, Terms, Violation};
use mipdeco_round::Attempt;
use serde::{Deserialize, Serialize};

use crate::units::Units;

/// The best schedule, and what is proven about it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether there is a schedule, and whether it is proven optimal.
    pub status: Status,
    /// Why the work ended early, if it did.
    pub stop: Option<Stop>,
    /// The schedule's objective, if there is a schedule.
    pub objective: Option<f64>,
    /// No schedule of this problem has a smaller objective.
    pub lower_bound: Option<f64>,
    /// `(objective − lower_bound) / objective`.
    pub gap: Option<f64>,
    /// Each interval's active locations, counted from 1.
    pub schedule: Option<Vec<Vec<usize>>>,
    /// The locations' names, unless they only have numbers.
    #[serde(default)]
    pub names: Vec<String>,
    /// The keys of rules that together admit no schedule, where they are known.
    pub conflict: Vec<String>,
}

impl Verdict {
    #[doc(hidden)]
    pub fn new(best: Option<&Solution>, lower_bound: Option<f64>, stop: Option<Stop>) -> Self {
        let objective = best.map(|best| best.objective);
        // Rounding errors can lift a bound just above the objective of a schedule that attains it.
        let lower_bound = lower_bound.map(|bound| bound.min(objective.unwrap_or(bound)));
        Self {
            status: if best.is_some() { Status::Feasible } else { Status::Unknown },
            stop,
            objective,
            lower_bound,
            gap: objective.zip(lower_bound).map(|(objective, bound)| relative_gap(objective, bound)),
            schedule: best.map(|best| best.controls.schedule().numbered()),
            names: Vec::new(),
            conflict: Vec::new(),
        }
    }

    /// An objective that is zero up to rounding errors has no relative gap, and gets one of 0.
    #[doc(hidden)]
    pub fn of_search(outcome: &mipdeco_search::Outcome) -> Self {
        let bound = outcome.lower_bound.is_finite().then_some(outcome.lower_bound);
        let verdict = Self::new(outcome.best.as_ref(), bound, outcome.stop);
        match outcome.status {
            Status::Optimal if outcome.is_zero => Self { status: Status::Optimal, gap: Some(0.0), ..verdict },
            Status::Optimal => Self { status: Status::Optimal, ..verdict },
            _ => verdict,
        }
    }

    #[doc(hidden)]
    pub fn infeasible(conflict: Vec<String>) -> Self {
        Self { status: Status::Infeasible, conflict, ..Self::new(None, None, None) }
    }

    #[doc(hidden)]
    pub fn name_locations(&mut self, task: &Task) {
        let names = Vec::from_iter(task.actuators.iter().map(|actuator| actuator.name.clone()));
        if (1..).zip(&names).any(|(number, name): (usize, _)| *name != number.to_string()) {
            self.names = names;
        }
    }

    /// Calls the schedule optimal if, and only if, the bound is within `tolerance` of it.
    #[doc(hidden)]
    pub fn judged(self, tolerance: f64) -> Self {
        match self.gap {
            Some(gap) if gap <= tolerance => Self { status: Status::Optimal, ..self },
            Some(_) => Self { status: Status::Feasible, ..self },
            None => self,
        }
    }
}

/// The result of one stage, with what all stages report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StageSummary<T> {
    /// What is the stage's own.
    #[serde(flatten)]
    pub result: T,
    /// The time of the computation, without that of writing its files.
    pub seconds: f64,
    /// What the user should know about how the result came about.
    pub notes: Vec<String>,
}

impl<T> StageSummary<T> {
    pub(crate) fn new(result: T, started: Instant, notes: Vec<String>) -> Self {
        Self { result, seconds: started.elapsed().as_secs_f64(), notes }
    }
}

/// The size of a problem as matrices.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Discretized {
    /// The problem's name.
    pub problem: String,
    /// The number of unknown temperatures.
    pub states: usize,
    /// The number of time steps.
    pub steps: usize,
    /// The number of intervals, within which the controls are constant.
    pub intervals: usize,
    /// The number of places at which an actuator may be on.
    pub locations: usize,
    /// The dates of time 0 and of the horizon, if the problem has a start.
    #[serde(default)]
    pub dates: Option<[String; 2]>,
    /// Of the results.
    #[serde(default)]
    pub units: Units,
}

/// What the presolve did.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Presolved {
    /// How the states were eliminated, such as `sine-transform`, or `none`. It is `local` for a nonlinear model,
    /// whose later stages eliminate them along each trajectory.
    pub path: String,
    /// The number of intensities.
    pub variables: usize,
    /// The objective with all actuators off, if the states were eliminated.
    pub constant: Option<f64>,
}

/// What the continuous relaxation found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Relaxed {
    /// `infeasible` if, in some interval, the rules leave fewer locations than must be active, or if the limits
    /// or the supply admit no controls. Else absent.
    pub status: Option<Status>,
    /// The objective of the relaxed controls, unless there are none.
    pub objective: Option<f64>,
    /// Valid even if the solver did not converge.
    pub lower_bound: Option<f64>,
    /// Whether the model is nonlinear. The objective is then a local optimum, and there is no bound.
    #[serde(default)]
    pub is_local: bool,
    /// How many iterations the solver took.
    pub iterations: usize,
    /// Whether the solver reached its tolerance.
    pub converged: bool,
    /// What cut the solver short, if anything did.
    pub stop: Option<Stop>,
}

/// What rounding found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rounded {
    /// The best rounded schedule, beside the relaxation's bound.
    #[serde(flatten)]
    pub verdict: Verdict,
    /// The scheme whose schedule was kept.
    pub scheme: Option<String>,
    /// Every scheme that was tried, and local branching last if it was.
    pub schemes: Vec<SchemeValue>,
}

/// How one rounding scheme did.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SchemeValue {
    /// The scheme's name.
    pub scheme: String,
    /// Absent if the scheme found no schedule.
    pub objective: Option<f64>,
    /// What `cia` minimised, in units of time.
    pub deviation: Option<f64>,
    /// No schedule that obeys the rules has a smaller deviation.
    pub deviation_bound: Option<f64>,
}

impl SchemeValue {
    #[doc(hidden)]
    pub fn of(Attempt { variant, objective, deviation }: &Attempt) -> Self {
        Self {
            scheme: variant.to_string(),
            objective: *objective,
            deviation: deviation.map(|deviation| deviation.value),
            deviation_bound: deviation.map(|deviation| deviation.bound),
        }
    }
}

/// What the search found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Searched {
    /// The best schedule, and what is proven about it.
    #[serde(flatten)]
    pub verdict: Verdict,
    /// How many nodes the search visited.
    pub nodes: u64,
}

/// The result of either stage that looks for a schedule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Scheduled {
    /// From rounding.
    Rounded(Rounded),
    /// From the search.
    Searched(Searched),
}

impl Scheduled {
    /// The best schedule, and what is proven about it.
    pub fn verdict(&self) -> &Verdict {
        let (Self::Rounded(Rounded { verdict, .. }) | Self::Searched(Searched { verdict, .. })) = self;
        verdict
    }

    /// The stage that gave this result.
    pub fn stage(&self) -> Stage {
        if matches!(self, Self::Rounded(_)) { Stage::Round } else { Stage::Search }
    }
}

/// What the independent simulation says of a schedule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evaluated {
    /// The sum of the terms.
    pub objective: f64,
    /// The objective, term by term.
    pub terms: Terms,
    /// Whether the schedule obeys every rule and hard limit.
    pub feasible: bool,
    /// In time order.
    pub violations: Vec<Violation>,
    /// How many equal intervals the schedule has. The violations count these, which may be finer than the problem's.
    #[serde(default)]
    pub intervals: Option<usize>,
    /// `search`, `round`, or the name of the file that was simulated.
    pub source: String,
    /// What the schedule draws, if the problem speaks of power, prices or limits.
    #[serde(default)]
    pub energy: Option<Energy>,
    /// Each limit's least margin.
    #[serde(default)]
    pub limits: Vec<LimitMargin>,
}
