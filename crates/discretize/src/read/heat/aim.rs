//! The section `[objective]` of a body: targets for its temperature, or for its probes.

use mipdeco_core::{Result, TimeGrid};
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use crate::read::band::read_outputs;
use crate::read::field::{Canvas, Field};
use crate::read::goal::Goal;
use crate::read::keys;
use crate::read::vector::Vector;

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Aim {
    Field(Box<Goal<Field>>),
    Probes(Vec<usize>, Box<Goal<Vector>>),
}

impl Aim {
    /// `probes` are the names of all.
    pub fn read(root: &Section, time: &TimeGrid, canvas: &Canvas, probes: &[String]) -> Result<Self> {
        let surroundings = canvas.surroundings;
        let Some(entry) = root.require("objective")?.section(keys::OBJECTIVE)?.get("outputs") else {
            let field = |_: &str, entry: &Entry, may_vary| Field::read(entry, canvas, may_vary);
            return Ok(Self::Field(Goal::read(root, time, surroundings, field)?.into()));
        };
        let chosen = read_outputs(&entry, (probes.len(), probes))?;
        if chosen.is_empty() || (1..chosen.len()).any(|at| chosen[..at].contains(&chosen[at])) {
            return Err(
                entry.error("the list is empty, or names a probe twice", "name each that counts once")
            );
        }
        let names = Vec::from_iter(chosen.iter().map(|&probe| probes[probe].clone()));
        let vector = |key: &str, entry: &Entry, may_vary| {
            Vector::read(key, entry, (names.len(), "outputs", &names), may_vary, surroundings)
        };
        Ok(Self::Probes(chosen, Goal::read(root, time, surroundings, vector)?.into()))
    }

    pub fn measured(&self) -> Vec<usize> {
        if let Self::Probes(probes, _) = self { probes.clone() } else { Vec::new() }
    }

    pub fn region(&self) -> Option<&Field> {
        if let Self::Field(goal) = self { goal.region.as_ref() } else { None }
    }

    pub fn tracks_a_changing_field(&self) -> bool {
        matches!(self, Self::Field(goal) if goal.state_target.as_ref().is_some_and(Field::depends_on_time))
    }

    pub fn has_constant_weights(&self) -> bool {
        match self {
            Self::Field(goal) => goal.state_profile.is_empty(),
            Self::Probes(_, goal) => goal.state_profile.is_empty(),
        }
    }
}
