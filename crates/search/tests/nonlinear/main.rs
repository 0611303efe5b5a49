mod model;
mod schedules;

use std::path::Path;

use mipdeco_core::{Controls, Monitor, Result, System};
use mipdeco_discretize::{Problem, discretize};
use mipdeco_evaluate::{Evaluation, evaluate};

fn system(text: &str) -> Result<System> {
    let meshes = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../pipelines/switched-source");
    discretize(&Problem::from_toml(text, "test", &meshes)?)
}

/// With all locations on.
fn controls(system: &System, v: impl FnMut(usize) -> f64) -> Controls {
    let task = &system.task;
    Controls { locations: task.locations(), w: vec![1.0; task.size()], v: (0..task.size()).map(v).collect() }
}

fn simulate(text: &str, v: f64) -> Result<Evaluation> {
    let system = system(text)?;
    evaluate(&system, &controls(&system, |_| v), 2, &Monitor::default())
}
