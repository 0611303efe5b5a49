//! Small plants, and what the tests do with them.

use std::path::Path;

use mipdeco_chain::{Problem, Settings, Summary};
use mipdeco_control::{
    ClosedLoop, Controller, ControllerSettings, Decision, Forecast, Measurement, Plant, close_loop,
};
use mipdeco_core::Monitor;

/// A rod with three heaters and intervals of length 1. `actuators` are more keys for that section, and `rest` more
/// sections.
pub fn rod(intervals: usize, actuators: &str, rest: &str) -> String {
    format!(
        "time = {{ horizon = {intervals}, steps = {}, control_intervals = {intervals} }}
        probes = [{{ name = 'a', position = [0.25] }}, {{ name = 'b', position = [0.75] }}]
        heat = {{ size = [1], cells = [8], diffusivity = 0.05, initial = 1, source = 0, boundary.left.dirichlet = 1 }}
        [actuators]\nlocations = [[0.25], [0.5], [0.75]]\nvariance = 0.01\n{actuators}\n{rest}",
        2 * intervals
    )
}

pub const TRACKING: &str =
    "[objective]\nfinal_weight = 0\nstate_weight = 1\nstate_target = '2 + sin(t + 4 * x)'\n";

pub fn problem(text: &str) -> Problem {
    Problem::from_toml(text, "test", Path::new("")).unwrap()
}

/// A problem whose text names these files.
pub fn with_files(text: &str, files: &[(&str, &str)]) -> Problem {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, contents)| std::fs::write(folder.path().join(name), contents).unwrap());
    Problem::from_toml(text, "test", folder.path()).unwrap()
}

/// Two rooms that lose heat to each other and to the outside, with `E = B = I`.
pub const ROOMS: [[f64; 2]; 2] = [[-0.15, 0.05], [0.05, -0.25]];

/// Those rooms in intervals of length 1. Without heat they settle at 10. `rest` has all other sections.
pub fn rooms(intervals: usize, rest: &str) -> Problem {
    let text = format!(
        "time = {{ horizon = {intervals}, steps = {intervals} }}
        system = {{ dynamics = 'A.mtx', input = 'B.mtx', initial = 20, source = [1, 2], output_names = ['hall', 'den'] }}
        {rest}"
    );
    let matrix = |[[a, b], [c, d]]: [[f64; 2]; 2]| {
        format!("%%MatrixMarket matrix array real general\n2 2\n{a}\n{c}\n{b}\n{d}\n")
    };
    with_files(&text, &[("A.mtx", &matrix(ROOMS)), ("B.mtx", &matrix([[1.0, 0.0], [0.0, 1.0]]))])
}

/// `(I − A)⁻¹`: the rooms' step by implicit Euler, from their temperatures with the heat added.
pub fn rooms_step() -> [[f64; 2]; 2] {
    let [[a, b], [c, d]] = ROOMS;
    let determinant = (1.0 - a) * (1.0 - d) - b * c;
    [[1.0 - d, b], [c, 1.0 - a]].map(|row| row.map(|entry| entry / determinant))
}

pub fn rooms_after(state: [f64; 2], heat: &[f64]) -> [f64; 2] {
    rooms_step().map(|[a, b]| a * (state[0] + heat[0] + 1.0) + b * (state[1] + heat[1] + 2.0))
}

pub const HELD_AT_20: &str = "actuators.intensity = { min = 0, max = 4 }
    objective = { final_weight = 0, state_weight = 1, state_target = 20 }";

pub fn controller(text: &str, look_ahead: usize) -> Controller {
    Controller::new(&problem(text), look_ahead, &ControllerSettings::default()).unwrap()
}

pub fn step(controller: &mut Controller, measured: Measurement) -> Decision {
    controller.step(measured, &Forecast::default(), &Monitor::default()).unwrap()
}

pub fn solve(text: &str) -> Summary {
    mipdeco_chain::solve(&problem(text), &Settings::default(), &Monitor::default()).unwrap().summary
}

pub fn closed(
    model: &str,
    plant: Option<&str>,
    look_ahead: usize,
    settings: &ControllerSettings,
) -> ClosedLoop {
    let (other, mut seen) = (plant.map(problem), Plant::default());
    (seen.problem, seen.outputs_only) = (other.as_ref(), plant.is_some());
    close_loop(&problem(model), look_ahead, seen, settings, &Monitor::default()).unwrap()
}
