//! Problems too large to enumerate, whose optimal controls another solver has proven.
//!
//! `python -m pipelines.bench.optima` writes the folder `known`.

use std::fs;
use std::path::{Path, PathBuf};

use mipdeco::{Monitor, Problem, Settings, Status};
use mipdeco_core::{Controls, Solution, System};
use mipdeco_evaluate::evaluate;
use mipdeco_presolve::{Method, presolve};
use mipdeco_relax::Model;
use mipdeco_search::audit::{self, Cut};

use crate::run;

/// The other solvers' objectives are this accurate, relatively.
const PEER_ERROR: f64 = 1e-6;
/// The simulation of their controls may be this much below the optimum, since they pass limits by rounding errors.
const FEASIBILITY_ERROR: f64 = 1e-8;

pub struct Case {
    pub name: String,
    pub system: System,
    /// Optimal ones.
    pub controls: Controls,
    /// The optimum, as the other solver gave it.
    pub objective: f64,
}

pub fn cases() -> Vec<Case> {
    let case = |row: Vec<String>| {
        let [name, _binaries, _solver, _version, objective] = row.try_into().unwrap();
        let problem = mipdeco_discretize::Problem::from_file(&folder().join(&name).join("problem.toml"));
        let system = mipdeco_discretize::discretize(&problem.unwrap()).unwrap();
        let controls = read_controls(&folder().join(&name).join("controls.csv"), system.task.locations());
        Case { name, system, controls, objective: objective.parse().unwrap() }
    };
    rows(&folder().join("known.csv")).into_iter().map(case).collect()
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("known")
}

/// Those below the header.
fn rows(file: &Path) -> Vec<Vec<String>> {
    let text = fs::read_to_string(file).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

/// The file has a row for each interval and location, in order.
fn read_controls(file: &Path, locations: usize) -> Controls {
    let mut controls = Controls { locations, w: Vec::new(), v: Vec::new() };
    for row in rows(file) {
        let [_interval, _location, w, v] = row.try_into().unwrap();
        controls.w.push(w.parse().unwrap());
        controls.v.push(v.parse().unwrap());
    }
    controls
}

#[test]
fn each_stored_schedule_is_feasible_at_its_stored_objective() {
    let cases = cases();
    assert!(cases.len() >= 10);
    for Case { name, system, controls, objective } in cases {
        assert!((40..=150).contains(&system.task.size()), "{name}");
        let simulated = evaluate(&system, &controls, 2, &Monitor::default()).unwrap();
        assert_eq!(simulated.violations, [], "{name}");
        let difference = simulated.objective() - objective;
        assert!(difference.abs() <= PEER_ERROR * objective.abs(), "{name} differs by {difference:e}");
    }
}

#[test]
fn no_bound_is_above_a_known_optimum() {
    let mut settings = Settings::default();
    settings.threads = Some(1);
    settings.time_limit = 2.0;
    for Case { name, system, controls, .. } in cases() {
        let optimum = evaluate(&system, &controls, 2, &Monitor::default()).unwrap().objective();
        let problem = Problem::load(folder().join(&name).join("problem.toml")).unwrap();
        let run = run::solve(&problem, &settings).unwrap();
        let bound = run.highest_bound;
        assert!(bound.is_finite(), "{name} has the bound {bound}");
        assert!(bound <= optimum + FEASIBILITY_ERROR * optimum.abs(), "{name}: {bound} exceeds {optimum}");

        let verdict = run.solved.summary.verdict;
        assert_ne!(verdict.status, Status::Infeasible, "{name}");
        let found = verdict.objective.unwrap_or(f64::INFINITY);
        assert!(found >= optimum - PEER_ERROR * optimum.abs(), "{name}: {found} is below {optimum}");
    }
}

/// With the simulated objective.
fn optimum_of(case: &Case) -> Solution {
    let objective = evaluate(&case.system, &case.controls, 2, &Monitor::default()).unwrap().objective();
    Solution { controls: case.controls.clone(), objective }
}

#[test]
fn no_row_bound_or_pruned_node_loses_a_known_optimum() {
    let monitor = Monitor::default();
    let settings = mipdeco_search::Settings { gap: 1e-6, node_limit: None, work_limit: 3_000_000_000 };
    let mut noticed = 0;
    for case in cases() {
        let quadratic = presolve(&case.system, Method::Stepping, &monitor).unwrap().quadratic;
        let model = Model::new(&case.system, Some(&quadratic));
        let relaxation = model.relax(&monitor).unwrap().unwrap();
        let optimum = optimum_of(&case);
        let outcome = audit::against(&optimum, &model, &relaxation, None, &settings);
        let outcome = outcome.unwrap_or_else(|error| panic!("{}: {error}", case.name));

        // The audit can fail: it must object to an optimum that is too good to be true.
        if outcome.status == Status::Optimal {
            let objective = optimum.objective - 1e-3 * optimum.objective.abs();
            let too_good = Solution { objective, ..optimum };
            assert!(
                audit::against(&too_good, &model, &relaxation, None, &settings).is_err(),
                "{}",
                case.name
            );
            noticed += 1;
        }
    }
    assert!(noticed >= 5, "{noticed}");
}

#[test]
fn the_ripple_bound_under_limits_stays_below_a_known_optimum_at_every_step() {
    let monitor = Monitor::default();
    let mut raised = 0;
    for case in cases().into_iter().filter(|case| case.system.has_target() && case.system.has_hard_limits()) {
        let quadratic = presolve(&case.system, Method::Stepping, &monitor).unwrap().quadratic;
        let model = Model::new(&case.system, Some(&quadratic));
        let relaxation = model.relax(&monitor).unwrap().unwrap();
        let outcome = audit::ripple_alone(&model, &relaxation, &optimum_of(&case), Cut::Whole);
        let highest = outcome.unwrap_or_else(|error| panic!("{}: {error}", case.name)).lower_bound;
        raised += usize::from(highest > relaxation.lower_bound);
    }
    assert!(raised >= 1, "{raised}");
}
