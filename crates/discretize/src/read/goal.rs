//! The section `[objective]`. What a target is depends on the kind of model.

use mipdeco_core::{Objective, Result, Sparse, TimeGrid};
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use super::keys;
use super::over_time::OverTime;
use super::quantities::Quantities;
use super::range::Range;
use super::surroundings::Surroundings;

/// `T` is a field in a body, or a vector of outputs.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Goal<T> {
    pub final_target: Option<T>,
    pub state_target: Option<T>,
    pub region: Option<T>,
    final_weight: f64,
    state_weight: f64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub state_profile: Vec<f64>,
    control_weight: f64,
}

impl<T> Goal<T> {
    /// `read` takes a key, its entry, and whether it may depend on time.
    pub fn read(
        root: &Section,
        time: &TimeGrid,
        surroundings: &Surroundings,
        read: impl Fn(&str, &Entry, bool) -> Result<T>,
    ) -> Result<Self> {
        let section = root.require("objective")?.section(keys::OBJECTIVE)?;
        if let (Some(target), None) = (section.get("state_target"), section.get("state_weight")) {
            return Err(
                target.error("the target has no weight, so it would not count", "add objective.state_weight")
            );
        }
        let weight =
            |key, default| section.read(key, Entry::non_negative).map(|weight| weight.unwrap_or(default));
        let over_time = |entry: &Entry| match entry.value {
            toml::Value::String(_) | toml::Value::Table(_) => {
                OverTime::read(entry, Range::NonNegative, time, surroundings)?.at_levels()
            }
            _ => entry.non_negative().map(|weight| vec![weight]),
        };
        let weights = section.read("state_weight", over_time)?.unwrap_or_default();
        let state_weight = weights.iter().copied().fold(0.0, f64::max);
        let varies = weights.iter().any(|&weight| weight != state_weight);
        Ok(Self {
            final_target: section.read("final_target", |entry| read("final_target", entry, true))?,
            state_target: section.read("state_target", |entry| read("state_target", entry, true))?,
            region: section.read("region", |entry| read("region", entry, false))?,
            final_weight: weight("final_weight", 1.0)?,
            state_weight,
            state_profile: weights.iter().filter(|_| varies).map(|weight| weight / state_weight).collect(),
            control_weight: weight("control_weight", 0.0)?,
        })
    }

    /// The objective with these weights that drives all states to zero.
    pub fn untargeted(&self, norm: Sparse) -> Objective {
        Objective {
            output: None,
            final_target: vec![0.0; norm.rows()],
            norm,
            tracking: None,
            final_weight: self.final_weight,
            state_weight: self.state_weight,
            state_profile: self.state_profile.clone(),
            control_weight: self.control_weight,
            final_offset: 0.0,
            state_offset: 0.0,
        }
    }
}
