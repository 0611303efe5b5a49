//! The keys of a problem file's sections, and advice for one that is not among them.

use mipdeco_input::document::Vocabulary;
use mipdeco_input::{did_you_mean, nearest};

pub(crate) const VOCABULARY: Vocabulary = Vocabulary {
    ignores_case: true,
    is_path: |key| {
        key.ends_with(".file")
            || key == "heat.mesh"
            || key.strip_prefix("system.").is_some_and(|key| SYSTEM[..4].contains(&key))
    },
    advice,
};

pub(crate) const ROOT: &[&str] =
    &["time", "heat", "system", "actuators", "objective", "schedule", "series", "limits", "probes"];
pub(crate) const TIME: &[&str] =
    &["horizon", "steps", "control_intervals", "scheme", "unit", "start", "zone"];
pub(crate) const HEAT: &[&str] = &[
    "size",
    "cells",
    "diffusivity",
    "conservative",
    "initial",
    "source",
    "boundary",
    "length_unit",
    "temperature_unit",
    "mesh",
    "scale",
    "mass_matrix",
    "conductivity",
    "heat_capacity",
    "thickness",
    "cross_section",
    "perimeter",
    "loss",
    "velocity",
    "reaction",
    "radiation",
];
pub(crate) const PROBE: &[&str] = &["name", "position", "region", "lag"];
pub(crate) const SIDES: &[&str] = &["left", "right", "bottom", "top", "front", "back"];
/// The first four take a path as plain text. Elsewhere a path stands under the key `file`.
pub(crate) const SYSTEM: &[&str] =
    &["mass", "dynamics", "input", "output", "initial", "source", "output_names", "temperature_unit"];
pub(crate) const ACTUATORS: &[&str] = &[
    "locations",
    "variance",
    "active",
    "budget",
    "intensity",
    "power",
    "max_power",
    "max_ramp",
    "groups",
    "power_unit",
];
pub(crate) const GROUP: &[&str] = &["name", "locations", "min_active", "max_active", "max_power"];
pub(crate) const LIMIT: &[&str] =
    &["name", "min", "max", "region", "from", "to", "weight", "outputs", "priority"];
pub(crate) const LOCATION: &[&str] =
    &["name", "position", "variance", "shape", "boundary", "ambient", "intensity", "power", "max_ramp"];
pub(crate) const OBJECTIVE: &[&str] = &[
    "final_target",
    "final_weight",
    "state_target",
    "state_weight",
    "control_weight",
    "region",
    "price",
    "outputs",
];
pub(crate) const SCHEDULE: &[&str] = &[
    "min_up",
    "min_down",
    "max_up",
    "max_switches",
    "switch_cost",
    "initially_on",
    "unchanged_for",
    "switches_used",
    "last_intensity",
    "forbidden_moves",
    "unavailable",
    "required",
];

const SECTIONS: [(&str, &[&str]); 11] = [
    ("time", TIME),
    ("heat", HEAT),
    ("heat.boundary", SIDES),
    ("system", SYSTEM),
    ("actuators", ACTUATORS),
    ("[actuators.locations]", LOCATION),
    ("[actuators.groups]", GROUP),
    ("[limits]", LIMIT),
    ("[probes]", PROBE),
    ("objective", OBJECTIVE),
    ("schedule", SCHEDULE),
];

/// Parts of words that users try for a key that is spelled quite differently.
const SYNONYMS: [(&str, &str); 14] = [
    ("start_cost", "switch_cost"),
    ("startup", "switch_cost"),
    ("track", "state_target"),
    ("at_most", "budget"),
    ("kappa", "diffusivity"),
    ("density", "heat_capacity"),
    ("specific", "heat_capacity"),
    ("lump", "mass_matrix"),
    ("area", "cross_section"),
    ("sensor", "probes"),
    ("stiffness", "dynamics"),
    ("rules", "schedule"),
    ("tariff", "price"),
    ("constraint", "limits"),
];

/// What to do about an unknown key in the table `parent`, whose keys are `valid`.
fn advice(unknown: &str, parent: &str, valid: &[&str]) -> String {
    let homes = |is_meant: &dyn Fn(&[&str]) -> bool| {
        let homes = SECTIONS.iter().filter(|(name, keys)| *name != parent && is_meant(keys));
        Vec::from_iter(homes.map(|(name, _)| format!("[{name}]"))).join(" or ")
    };
    let exact = homes(&|keys| keys.contains(&unknown));
    let keys_here = format!("The keys here are {}", valid.join(", "));
    let synonyms = || SYNONYMS.iter().filter(|(part, _)| unknown.contains(part)).map(|(_, key)| *key);
    let synonym = synonyms().find(|key| valid.contains(key));
    // A word that only qualifies the key, as `start` does in `start_temperature`, says nothing of its section.
    let is_qualifier = |key: &str| unknown.contains(&format!("{key}_"));
    let all = Vec::from_iter(
        SECTIONS.iter().flat_map(|(_, keys)| keys.iter().copied()).filter(|key| !is_qualifier(key)),
    );
    let elsewhere = synonyms().find(|key| all.contains(key)).or(nearest(unknown, &all));
    match (synonym, nearest(unknown, valid), elsewhere) {
        _ if !exact.is_empty() => format!("does it belong under {exact}? {keys_here}"),
        _ if !parent.is_empty() && ROOT.contains(&unknown) => {
            format!("is it the section [{unknown}]? {keys_here}")
        }
        (Some(meant), ..) => format!("did you mean `{meant}`? {keys_here}"),
        (None, None, Some(meant)) if !homes(&|keys| keys.contains(&meant)).is_empty() => {
            format!("did you mean `{meant}` under {}? {keys_here}", homes(&|keys| keys.contains(&meant)))
        }
        _ => did_you_mean(unknown, valid),
    }
}
