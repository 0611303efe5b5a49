//! One case's question and answer.

use mipdeco_core::{Controls, Task};
use mipdeco_report::sweep::Outcome;
use serde::{Deserialize, Serialize};

use crate::method::Method;

/// What a case computes. Problems are named by their fingerprints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Job {
    pub own: String,
    pub relaxed: Option<String>,
    pub evaluated: Option<String>,
    pub method: Method,
}

/// A finished or failed case.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CaseResult {
    /// The case's own, which names its files.
    pub key: String,
    /// What the report shows of it.
    pub outcome: Outcome,
    /// The schedule, with the task that gives its times.
    pub controls: Option<(Task, Controls)>,
}

impl CaseResult {
    /// The result of a case that ended with an error, for which `reason` is the message.
    pub fn failed(key: &str, reason: &str) -> Self {
        Self {
            key: key.to_owned(),
            outcome: Outcome { error: Some(reason.to_owned()), ..Outcome::default() },
            controls: None,
        }
    }
}

impl Job {
    /// Whether the case relaxes its own problem.
    pub fn relaxes_own(&self) -> bool {
        self.relaxed.is_none() || self.method.settings.search
    }

    pub fn presolves_own(&self, task: &Task) -> bool {
        self.relaxes_own() || !self.method.settings.simulation_suffices(task)
    }

    pub fn presolve_key(&self, problem: &str) -> String {
        format!("{problem} {:?}", self.method.settings.presolve)
    }

    /// The keys of the presolves that the case needs. `task` is that of its own problem.
    pub fn presolves(&self, task: &Task) -> Vec<String> {
        let own = self.presolves_own(task).then_some(&self.own);
        own.into_iter().chain(&self.relaxed).map(|problem| self.presolve_key(problem)).collect()
    }
}
