//! News of the future, which take the place of the problem's own values.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Each part has a row for the coming interval and for as many more as are known; the last holds from then on. A row
/// has one number for all, or one for each. A part stays in force until a later forecast gives it anew.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Forecast {
    /// A matrix model's `source`, for each state. A body takes new sources through its `series`.
    pub source: Vec<Vec<f64>>,
    /// The `state_target`, for each output that the objective measures, or for each node of a body.
    pub target: Vec<Vec<f64>>,
    /// The price of energy.
    pub price: Vec<f64>,
    /// By the names of the problem's limits.
    pub limits: BTreeMap<String, LimitForecast>,
    /// The most that all locations may draw together, which may be `inf`.
    pub max_power: Vec<f64>,
    /// By the names of the problem's groups.
    pub groups: BTreeMap<String, GroupForecast>,
    /// By their names under `[series]`. The values are new rows of the table, at the starts of the intervals. An empty
    /// list withdraws an earlier forecast.
    pub series: BTreeMap<String, Vec<f64>>,
}

/// A group's new supply.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct GroupForecast {
    /// The most that its locations may draw together, which may be `inf`.
    pub max_power: Vec<f64>,
}

/// A limit's new bounds, for each of its outputs or nodes. They apply within its span of time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LimitForecast {
    /// The lower bounds, which may be `-inf`. If empty, they stay as they are.
    pub min: Vec<Vec<f64>>,
    /// The upper bounds, which may be `inf`. If empty, they stay as they are.
    pub max: Vec<Vec<f64>>,
}

/// Numbers from this size on are refused, or mean that a limit has no bound.
pub const TOO_LARGE: f64 = 1e50;
