//! The keys of a problem file's sections, and advice for one that is not among them.

use mipdeco_input::document::Vocabulary;
use mipdeco_input::nearest;

pub(crate) const VOCABULARY: Vocabulary = Vocabulary {
    ignores_case: true,
    is_path: |key| {
        key.ends_with(".file") || key.strip_prefix("system.").is_some_and(|key| SYSTEM[..4].contains(&key))
    },
    advice,
};

pub(crate) const ROOT: &[&str] = &["time", "heat", "system", "actuators", "objective", "schedule"];
pub(crate) const TIME: &[&str] = &["horizon", "steps", "control_intervals", "scheme"];
pub(crate) const HEAT: &[&str] =
    &["size", "cells", "diffusivity", "conservative", "initial", "source", "boundary"];
pub(crate) const SIDES: &[&str] = &["left", "right", "bottom", "top"];
/// The first four take a path as plain text. Elsewhere a path stands under the key `file`.
pub(crate) const SYSTEM: &[&str] = &["mass", "dynamics", "input", "output", "initial", "source"];
pub(crate) const ACTUATORS: &[&str] = &["locations", "variance", "active", "budget", "intensity"];
pub(crate) const OBJECTIVE: &[&str] =
    &["final_target", "final_weight", "state_target", "state_weight", "control_weight", "region"];
pub(crate) const SCHEDULE: &[&str] = &[
    "min_up",
    "min_down",
    "max_up",
    "max_switches",
    "switch_cost",
    "initially_on",
    "forbidden_moves",
    "unavailable",
];

const SECTIONS: [(&str, &[&str]); 7] = [
    ("time", TIME),
    ("heat", HEAT),
    ("heat.boundary", SIDES),
    ("system", SYSTEM),
    ("actuators", ACTUATORS),
    ("objective", OBJECTIVE),
    ("schedule", SCHEDULE),
];

/// Parts of words that users try for a key that is spelled quite differently.
const SYNONYMS: [(&str, &str); 6] = [
    ("track", "state_target"),
    ("at_most", "budget"),
    ("kappa", "diffusivity"),
    ("conductivity", "diffusivity"),
    ("stiffness", "dynamics"),
    ("rules", "schedule"),
];

/// What to do about an unknown key in the table `parent`, whose keys are `valid`.
fn advice(unknown: &str, parent: &str, valid: &[&str]) -> String {
    let home = SECTIONS.iter().find(|(name, keys)| *name != parent && keys.contains(&unknown));
    let synonym = SYNONYMS.iter().find(|(part, key)| unknown.contains(part) && valid.contains(key));
    let meant = synonym.map_or_else(|| nearest(unknown, valid), |(_, key)| key);
    let elsewhere = home.map_or_else(String::new, |(name, _)| format!(", or does it belong under [{name}]"));
    format!("did you mean `{meant}`{elsewhere}? The keys here are {}", valid.join(", "))
}
