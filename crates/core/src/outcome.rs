use serde::{Deserialize, Serialize};

use crate::Controls;

/// What is known about a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// There is a schedule, and a proof that none is better by more than the requested gap.
    Optimal,
    /// There is a schedule.
    Feasible,
    /// There is a proof that no schedule obeys the rules.
    Infeasible,
    /// There is neither a schedule nor a proof that none exists.
    Unknown,
}

impl Status {
    /// Its spelling in JSON, in tables and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Feasible => "feasible",
            Self::Infeasible => "infeasible",
            Self::Unknown => "unknown",
        }
    }
}

/// Why a search ended without its proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    /// The `time_limit` has passed.
    TimeLimit,
    /// The search has visited `node_limit` nodes.
    NodeLimit,
    /// Ctrl-C, or [`Monitor::interrupt`](crate::Monitor::interrupt).
    Interrupted,
    /// Every schedule was covered, but rounding errors keep the bound outside the requested gap.
    Precision,
}

impl Stop {
    /// Its spelling in JSON, in tables and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::TimeLimit => "time-limit",
            Self::NodeLimit => "node-limit",
            Self::Interrupted => "interrupted",
            Self::Precision => "precision",
        }
    }
}

/// A feasible schedule with its intensities.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    /// With a binary `w`.
    pub controls: Controls,
    /// Includes the cost of switching.
    pub objective: f64,
}

/// The search's state when the incumbent or the bound had improved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Milestone {
    /// Of wall time, since the search began.
    pub seconds: f64,
    /// How many had been visited.
    pub nodes: u64,
    /// The objective of the best schedule, once there was one.
    pub incumbent: Option<f64>,
    /// The proven lower bound.
    pub bound: f64,
}

/// `(objective − bound) / |objective|`, and 0 where the bound reaches the objective.
pub fn relative_gap(objective: f64, bound: f64) -> f64 {
    if bound >= objective { 0.0 } else { (objective - bound) / objective.abs().max(f64::MIN_POSITIVE) }
}
