//! Rounding schemes of the user's own.

use std::collections::BTreeMap;

use mipdeco_chain::Scheme;
use mipdeco_core::{Controls, Error, Result, Schedule, Task};
use serde::Serialize;
use serde_json::json;

use crate::method::NO_SCHEME;

/// What a scheme rounds. Its tables have a row for each interval, with an entry for each location.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RelaxedControls {
    /// From 0 to 1: how much of the interval the location should be on. The built-in schemes round these.
    pub shares: Vec<Vec<f64>>,
    /// The relaxed intensities.
    pub intensities: Vec<Vec<f64>>,
    /// The start of each interval, and the end of the last.
    pub times: Vec<f64>,
    /// The fewest locations that must be on in each interval.
    pub min_active: usize,
    /// The most that may be.
    pub max_active: usize,
}

type Function = dyn Fn(&RelaxedControls) -> Result<Vec<Vec<bool>>, String> + Send + Sync;

/// Functions that an experiment can name as a `scheme`.
#[derive(Default)]
pub struct OwnSchemes(BTreeMap<String, Box<Function>>);

impl OwnSchemes {
    /// The `scheme` says for each interval which locations are on, or why it cannot. Several threads may call it at once.
    pub fn insert(
        &mut self,
        name: &str,
        scheme: impl Fn(&RelaxedControls) -> Result<Vec<Vec<bool>>, String> + Send + Sync + 'static,
    ) {
        self.0.insert(name.to_owned(), Box::new(scheme));
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.0.keys().cloned().collect()
    }

    /// The schedule that the scheme of this name makes of relaxed `controls` and their `shares`.
    pub(crate) fn round(
        &self,
        name: &str,
        task: &Task,
        controls: &Controls,
        shares: &[f64],
    ) -> Result<Schedule> {
        let refuse =
            |fault: String, remedy: &str| Error::input(format!("the scheme `{name}`"), fault, remedy);
        let scheme =
            self.0.get(name).ok_or_else(|| refuse("its function is absent".to_owned(), "pass it"))?;
        let rows = |values: &[f64]| values.chunks(task.locations()).map(<[f64]>::to_vec).collect();
        let relaxed = RelaxedControls {
            shares: rows(shares),
            intensities: rows(&controls.v),
            times: task.time.boundaries(),
            min_active: task.budget.least(),
            max_active: task.budget.most(),
        };
        let on = scheme(&relaxed).map_err(|fault| refuse(fault, "correct its function"))?;
        if on.len() != task.intervals() || on.iter().any(|row| row.len() != task.locations()) {
            let remedy =
                format!("return {} rows of {} flags, like the shares", task.intervals(), task.locations());
            return Err(refuse("its schedule has another shape than the problem".to_owned(), &remedy));
        }
        Ok(Schedule::from_flags(task.locations(), on.concat()))
    }
}

/// Refuses a name that means something else.
pub fn check_name(name: &str) -> Result<()> {
    if name == NO_SCHEME || serde_json::from_value::<Scheme>(json!(name)).is_ok() {
        let fault = "a built-in scheme has this name";
        return Err(Error::input(format!("the scheme `{name}`"), fault, "give it another"));
    }
    Ok(())
}
