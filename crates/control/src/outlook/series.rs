//! Forecasts of the problem's series. Any expression may use a series, so these are not written into a window like
//! the other forecasts: the problem is assembled anew with them.

use std::collections::BTreeMap;

use mipdeco_chain::Problem;
use mipdeco_core::{Error, Result, System};
use mipdeco_discretize::{SeriesForecast, discretize_with_forecasts};
use serde::{Deserialize, Serialize};

use crate::forecast::TOO_LARGE;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Rows {
    /// The interval of the first.
    from: usize,
    values: Vec<f64>,
}

/// The forecasts that are in force, by their series' names in lower case.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SeriesOutlook(BTreeMap<String, Rows>);

impl Rows {
    /// Whether they say the same from the interval `from` on, as far as either has entries.
    fn foretell(&self, from: usize, values: &[f64]) -> bool {
        let rest = &self.values[from.saturating_sub(self.from).min(self.values.len() - 1)..];
        let held = |values: &[f64], at: usize| values[at.min(values.len() - 1)];
        (0..rest.len().max(values.len())).all(|at| held(rest, at) == held(values, at))
    }
}

impl SeriesOutlook {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether it could have been saved after so many intervals.
    pub fn is_whole(&self, passed: usize) -> bool {
        self.0.values().all(|rows| rows.from <= passed && !rows.values.is_empty())
    }

    /// With forecasts whose first values are for the interval `from`. One that brings no news changes nothing.
    pub fn with(&self, forecasts: &BTreeMap<String, Vec<f64>>, from: usize) -> Result<Self> {
        let mut all = self.0.clone();
        for (name, values) in forecasts {
            let key = name.to_lowercase();
            if let Some(at) = values.iter().position(|value| value.is_nan() || value.abs() >= TOO_LARGE) {
                let place = format!("the forecast's series `{name}`, row {}", at + 1);
                return Err(Error::input(place, format!("it holds {:e}", values[at]), "give finite numbers"));
            } else if values.is_empty() && all.remove(&key).is_none() {
                let place = format!("the forecast's series `{name}`");
                return Err(Error::input(
                    place,
                    "it is empty, and there is none to withdraw",
                    "give its values",
                ));
            } else if !values.is_empty() && !all.get(&key).is_some_and(|rows| rows.foretell(from, values)) {
                all.insert(key, Rows { from, values: values.clone() });
            }
        }
        Ok(Self(all))
    }

    /// The problem with these forecasts, for windows of up to `look_ahead` intervals. It takes over the factors of the
    /// time step from the system `before`, which are checked where they are used.
    pub fn assemble(&self, problem: &Problem, look_ahead: usize, before: &System) -> Result<System> {
        let each =
            self.0.iter().map(|(name, Rows { from, values })| SeriesForecast { name, from: *from, values });
        let mut system = discretize_with_forecasts(&problem.0, look_ahead, &Vec::from_iter(each))?;
        system.dynamics.factors = before.dynamics.factors.clone();
        Ok(system)
    }
}
