//! The search against every schedule, valued by simulation alone, on a small problem for each feature.

use mipdeco_core::{Controls, Monitor, Schedule, Status, System};
use mipdeco_discretize::{Problem, discretize};
use mipdeco_evaluate::{evaluate, violations};
use mipdeco_presolve::{Method, presolve};
use mipdeco_relax::Model;
use mipdeco_search::{Settings, search_afresh};

const COMMON: &str = "time = { horizon = 3.0, steps = 6, control_intervals = 3 }
    objective = { final_target = 1.5, state_weight = 0.3, control_weight = 0.02 }\n";
const PLATE: &str = "heat = { size = [1.5, 1], cells = [5, 4], diffusivity = 0.03, initial = '2 * x * y' }
    actuators = { locations = [[0.3, 0.3], [0.8, 0.7], [1.2, 0.4]], variance = 0.04, active = 1 }";
const MATRICES: &str =
    "system = { mass = 'E.mtx', dynamics = 'A.mtx', input = 'B.mtx', initial = [1, -2, 4] }
    actuators = { active = 1 }";
const FILES: [(&str, &str); 7] = [
    ("E.mtx", "%%MatrixMarket matrix array real symmetric\n3 3\n2\n0.5\n0\n2\n0.5\n3"),
    ("A.mtx", "%%MatrixMarket matrix array integer symmetric\n3 3\n-2\n1\n0\n-2\n1\n-1"),
    ("flow.mtx", "%%MatrixMarket matrix array real general\n3 3\n-2\n1.5\n0\n0\n-2\n1\n0.4\n0\n-1"),
    ("scaled.mtx", "%%MatrixMarket matrix array real general\n3 3\n-2\n1.5\n0\n0.5\n-2\n1\n0\n0.2\n-1"),
    ("B.mtx", "%%MatrixMarket matrix array real general\n3 3\n1\n0.2\n0\n0\n1\n0\n0.3\n0\n0.8"),
    ("C.mtx", "%%MatrixMarket matrix coordinate real general\n2 3 3\n1 1 1\n1 2 0.5\n2 3 1"),
    ("field.csv", "x,y,value\n0,0,0.01\n0,1,0.05\n1.5,0,0.08\n1.5,1,0.02"),
];

const PLATE_FEATURES: [&str; 16] = [
    "'heat.boundary' = { left.dirichlet = '3 * y + t', top.dirichlet = 1 }",
    "'heat.boundary' = { left.neumann = 'sin(t) + y', bottom.neumann = 0 }\n'time.scheme' = 'crank-nicolson'",
    "'heat.boundary.right.robin' = { coefficient = '1 + y', ambient = '5 - t' }",
    "'heat.boundary.right.robin' = { coefficient = '9 * t', ambient = 2 }",
    "'heat.source' = 'x * cos(2 * t)'\n'time.scheme' = 'explicit-euler'",
    "'objective.state_target' = 't * (1.5 - x)'\n'objective.state_weight' = 2",
    "'objective.region' = '(x > 0.7) * (1 + y)'",
    "'heat.diffusivity' = 'if(x < 0.6, 0.01, 0.1)'\n'heat.conservative' = true\n'heat.boundary.top.neumann' = 0",
    "'heat.diffusivity' = { file = 'field.csv' }\n'objective.region' = { file = 'field.csv' }",
    "'heat.diffusivity' = '0.01 + 0.05 * t * x'\n'time.scheme' = 'crank-nicolson'",
    "'actuators.locations.1' = { name = 'moving', shape = 'exp(-9 * (x - t/2)^2)' }",
    "'actuators.locations.2' = { shape = 'y > 0.6', intensity = { min = 0.5, max = 0.9 } }",
    "'actuators.locations.2' = { position = [1.2, 0.4], variance = 0.1, intensity = -1 }",
    "'actuators.active' = 2\n'actuators.budget' = 'at-most'",
    "'actuators.active' = 2\n'objective.state_weight' = 0",
    "'schedule' = { min_up = 2, switch_cost = 0.01, initially_on = [3], forbidden_moves = [[1, 2]] }",
];
const MATRIX_FEATURES: [&str; 6] = [
    "",
    "'system.output' = 'C.mtx'\n'objective.final_target' = [3, 1]\n'objective.state_target' = ['t', 1]",
    "'system.dynamics' = 'flow.mtx'\n'time.scheme' = 'crank-nicolson'",
    "'system.dynamics' = 'flow.mtx'\n'system.output' = 'C.mtx'\n'objective.region' = [2, 0.5]",
    "'system' = { dynamics = 'scaled.mtx', input = 'B.mtx', source = [0, 'sin(t)', -1] }",
    "'time.scheme' = 'explicit-euler'\n'objective.region' = [1, 0, 3]",
];

fn simulated(system: &System, controls: &Controls) -> f64 {
    evaluate(system, controls, 33, &Monitor::default()).unwrap().objective()
}

/// A schedule's least objective, by exact minimisation along one intensity after another.
fn best_value(system: &System, schedule: &Schedule) -> f64 {
    let actuator = |i: usize| &system.task.actuators[i % schedule.locations()];
    let start = schedule.flags().iter().enumerate().map(|(i, &on)| if on { actuator(i).min } else { 0.0 });
    let mut controls = Controls::new(schedule, start.collect());
    let mut value = simulated(system, &controls);
    loop {
        let before = value;
        for i in (0..controls.v.len()).filter(|&i| schedule.flags()[i] && !actuator(i).is_fixed()) {
            let centre = controls.v[i];
            let mut at = |v: f64| {
                controls.v[i] = v;
                simulated(system, &controls)
            };
            let (below, above) = (at(centre - 1.0), at(centre + 1.0));
            let vertex = centre - 0.5 * (above - below) / (above - 2.0 * value + below);
            value = at(vertex.clamp(actuator(i).min, actuator(i).max));
        }
        if before - value <= 1e-11 * value {
            return value;
        }
    }
}

fn enumerated_optimum(system: &System) -> f64 {
    let task = &system.task;
    let schedules = (0..1 << task.size()).map(|bits: usize| {
        let w = (0..task.size()).map(|i| (bits >> i & 1) as f64).collect();
        Controls { locations: task.locations(), w, v: vec![0.0; task.size()] }
    });
    let is_allowed = |it: &Controls| violations(task, it).iter().all(|it| it.rule == "intensity");
    schedules.filter(is_allowed).map(|it| best_value(system, &it.schedule())).fold(f64::INFINITY, f64::min)
}

fn assert_search_is_exact(model: &str, features: &[&str]) {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::default());
    FILES.iter().for_each(|(name, contents)| std::fs::write(folder.path().join(name), contents).unwrap());
    let base = format!("{COMMON}{}", model.replace("active = 1", "active = 1, intensity = 1"));
    let base = Problem::from_toml(&base, "test", folder.path()).unwrap();
    let with = |feature: &str, intensity: &str| {
        let changes: toml::Table = format!("{feature}\n'actuators.intensity' = {intensity}").parse().unwrap();
        let changes = changes.iter().map(|(key, value)| (key.as_str(), value.clone()));
        discretize(&base.with_overrides(changes).unwrap()).unwrap()
    };
    let plain = ["1.2", "{ min = -1, max = 1.5 }"].map(|it| (it, enumerated_optimum(&with("", it))));
    let mut idle = Vec::new();
    for (feature, (intensity, plain_optimum)) in features.iter().flat_map(|it| plain.map(|plain| (it, plain)))
    {
        let system = with(feature, intensity);
        let (task, optimum) = (&system.task, enumerated_optimum(&system));
        // Enumeration reads the same system, so it would not notice a feature that was lost on the way there.
        if !feature.is_empty() && (optimum / plain_optimum - 1.0).abs() < 1e-5 {
            idle.push(format!("{feature}, {intensity}"));
        }
        for method in [Method::Auto, Method::Simple] {
            let quadratic = presolve(&system, method, &monitor).unwrap().quadratic;
            let limits = Settings { gap: 1e-6, node_limit: None, work_limit: u64::MAX };
            let outcome =
                search_afresh(&Model::new(&system, Some(&quadratic)), None, &limits, &monitor).unwrap();
            let (case, best) = (format!("{feature}, {intensity}, {method:?}"), outcome.best.unwrap());
            assert_eq!(
                (outcome.status, violations(task, &best.controls)),
                (Status::Optimal, vec![]),
                "{case}"
            );
            assert!(
                (best.objective / optimum - 1.0).abs() < 1e-6,
                "{case}: {} is not {optimum}",
                best.objective
            );
            assert!((simulated(&system, &best.controls) / best.objective - 1.0).abs() < 1e-10, "{case}");
            assert!(outcome.lower_bound <= optimum * (1.0 + 1e-12), "{case}");
        }
        let convolution = presolve(&system, Method::Convolution, &monitor);
        assert_eq!(convolution.is_ok(), system.dynamics.is_time_invariant(), "{feature}");
    }
    assert!(idle.is_empty(), "these change nothing: {idle:#?}");
}

#[test]
fn the_search_is_exact_with_each_feature_of_a_plate() {
    assert_search_is_exact(PLATE, &PLATE_FEATURES);
}

#[test]
fn the_search_is_exact_with_each_feature_of_a_matrix_model() {
    assert_search_is_exact(MATRICES, &MATRIX_FEATURES);
}
