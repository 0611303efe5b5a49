use std::fmt;

use serde::{Deserialize, Serialize};

/// A step of the pipeline, which owns the subfolder of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stage {
    /// Turns the problem into matrices.
    Discretize,
    /// Eliminates the states, which leaves a quadratic in the intensities.
    Presolve,
    /// Solves the continuous relaxation, for a lower bound.
    Relax,
    /// Rounds the relaxation to a schedule.
    Round,
    /// Searches for the optimal schedule and its proof.
    Search,
    /// Simulates a schedule, as an independent check.
    Evaluate,
}

impl Stage {
    /// In the order in which they run.
    pub const ALL: &[Self] =
        &[Self::Discretize, Self::Presolve, Self::Relax, Self::Round, Self::Search, Self::Evaluate];

    /// The name of its command and of its subfolder.
    pub fn name(self) -> &'static str {
        match self {
            Self::Discretize => "discretize",
            Self::Presolve => "presolve",
            Self::Relax => "relax",
            Self::Round => "round",
            Self::Search => "search",
            Self::Evaluate => "evaluate",
        }
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}
