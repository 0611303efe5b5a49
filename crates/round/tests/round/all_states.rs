//! Keeping the states gives the same relaxation and the same schedules as eliminating them.

use std::path::Path;

use mipdeco_core::{Fixings, Monitor, Relaxer, Sparse, System, Timed};
use mipdeco_discretize::{Problem, discretize};
use mipdeco_relax::AllStates;
use mipdeco_round::{Scheme, Settings, round};

use crate::pipeline::{Relaxed, instance, solution};

fn assert_same_results(name: &str, system: System) {
    let (reduced, monitor) = (Relaxed::new(system), Monitor::default());
    let (task, relaxer) = (&reduced.system.task, AllStates::new(&reduced.system).unwrap());
    let (ours, theirs) =
        (relaxer.solve(&Fixings::from_rules(task), None, &monitor).unwrap(), &reduced.relaxation);
    assert!((ours.objective / theirs.objective - 1.0).abs() < 1e-9, "{name}");
    assert!(ours.converged && ours.lower_bound <= theirs.objective * (1.0 + 1e-12), "{name}");
    for scheme in [Scheme::Best, Scheme::Cia] {
        let settings = Settings { scheme, ..Settings::default() };
        let (kept, eliminated) =
            (round(task, &ours.controls, &relaxer, &settings, &monitor).unwrap(), reduced.round(&settings));
        for (ours, theirs) in kept.attempts.iter().zip(&eliminated.attempts) {
            assert!(
                (ours.objective.unwrap() / theirs.objective.unwrap() - 1.0).abs() < 1e-9,
                "{name}: {ours:?}, {theirs:?}"
            );
        }
        assert_eq!(solution(kept).controls.w, solution(eliminated).controls.w, "{name}");
    }
}

#[test]
fn on_the_thesiss_instances() {
    for name in [
        "D-IE-1-05-8-6-8-u-0-1-0-PlOp",
        "D-IE-1-10-16-4-16-u-0-2-0-Pl",
        "D-TR-2-10-8-6-4-b-1-1-1-PlOp",
        "D-EE-3-10-16-4-4-u-0-1-1-Pl",
    ] {
        assert_same_results(name, instance(name));
    }
}

/// Fixed and free intensities, a minimum load, an outage, and coefficients, sources and targets that change in time.
const EVERY_FEATURE: &str = r#"
time = { horizon = 3.0, steps = 6, control_intervals = 3, scheme = "crank-nicolson" }
schedule = { switch_cost = 0.01, unavailable = [{ location = 1, from = 1.0, to = 2.0 }] }

[heat]
size = [1.0, 1.0]
cells = [5, 4]
diffusivity = "0.02 + 0.01 * x * t"
initial = "x * y"
source = "0.1 * t * y"
boundary = { left = { dirichlet = "t" }, top = { robin = { coefficient = 2.0, ambient = 1.0 } } }

[actuators]
locations = [
  [0.3, 0.3],
  { shape = "x > 0.2 * t", intensity = 2.0 },
  { shape = "x * (1 - y)", intensity = { min = 1.0, max = 3.0 } },
]
variance = 0.05
active = 2
budget = "at-most"
intensity = { min = -1.0, max = 2.0 }

[objective]
final_target = "6 * x"
final_weight = 1.0
state_target = "2 * t * x"
state_weight = 0.5
control_weight = 0.01
region = "1 + y"
"#;

#[test]
fn with_every_feature_of_a_system() {
    let mut system = discretize(&Problem::from_toml(EVERY_FEATURE, "test", Path::new(".")).unwrap()).unwrap();
    assert_same_results("a plate", system.clone());

    let (states, objective) = (system.dynamics.states(), &mut system.objective);
    objective.output =
        Some(Sparse::new((2, states), vec![0, 2, 4], vec![1, 6, 6, states - 1], vec![1.0, 0.5, -0.5, 2.0]));
    objective.norm = Sparse::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], vec![2.0, 0.5, 0.5, 1.0]);
    (objective.final_target, objective.tracking) = (vec![3.0, 5.0], Some(Timed::Constant(vec![1.0, 2.0])));
    assert_same_results("outputs", system);
}

#[test]
fn the_bound_holds_without_any_time_and_a_large_problem_is_refused() {
    let reduced = Relaxed::new(instance("D-IE-1-10-8-4-4-u-0-2-0-Pl"));
    let (fixings, stopped) = (Fixings::none(&reduced.system.task), Monitor::default().limited_to(0.0));
    let early = AllStates::new(&reduced.system).unwrap().solve(&fixings, None, &stopped).unwrap();
    assert!(!early.converged && (early.lower_bound..early.objective).contains(&reduced.relaxation.objective));
    let large = instance("D-IE-1-10-64-64-4-u-0-2-0-Pl");
    assert!(
        AllStates::new(&large).is_err_and(|error| error.is_bad_input() && error.to_string().contains("auto"))
    );
}
