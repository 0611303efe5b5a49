//! Keeping the states gives the same relaxation and the same schedules as eliminating them.

use std::path::Path;

use mipdeco_core::{Fixings, Monitor, Relaxer, Sparse, System, Timed};
use mipdeco_discretize::{Problem, discretize};
use mipdeco_relax::Model;
use mipdeco_round::{Scheme, Settings, round};

use crate::pipeline::{Relaxed, instance, solution};

/// The model is leaked, which a test can afford.
fn all_states(system: &System) -> mipdeco_core::Result<Box<dyn Relaxer + '_>> {
    let Model::Linear(linear) = Box::leak(Box::new(Model::new(system, None))) else { unreachable!() };
    Ok(linear.relaxer()?.unwrap())
}

fn assert_same_results(name: &str, system: System) {
    let (reduced, monitor) = (Relaxed::new(system), Monitor::default());
    let (task, relaxer) = (&reduced.system.task, all_states(&reduced.system).unwrap());
    let (ours, theirs) =
        (relaxer.solve(&Fixings::from_rules(task), None, &monitor).unwrap(), &reduced.relaxation);
    assert!((ours.objective / theirs.objective - 1.0).abs() < 1e-9, "{name}");
    assert!(ours.converged && ours.lower_bound <= theirs.objective * (1.0 + 1e-12), "{name}");
    for scheme in [Scheme::Best, Scheme::Cia] {
        let settings = Settings { scheme, ..crate::USUAL };
        let (kept, eliminated) =
            (round(task, &ours.controls, &*relaxer, &settings, &monitor).unwrap(), reduced.round(&settings));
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
    let early = all_states(&reduced.system).unwrap().solve(&fixings, None, &stopped).unwrap();
    assert!(!early.converged && (early.lower_bound..early.objective).contains(&reduced.relaxation.objective));
    let large = instance("D-IE-1-10-64-64-4-u-0-2-0-Pl");
    assert!(
        all_states(&large).is_err_and(|error| error.is_bad_input() && error.to_string().contains("auto"))
    );
}

/// Temperatures are in units of `state`, intensities in units of `intensity`, and the objective in units of `cost`.
fn in_units([state, intensity, cost]: [f64; 3], [min, max]: [f64; 2], budget: &str) -> System {
    let (gain, weight) = (state / intensity, cost / (state * state));
    let (min, max, control_weight) =
        (min * intensity, max * intensity, 0.02 * cost / (intensity * intensity));
    let shapes = [(0.2, 0.3), (0.7, 0.5), (0.4, 0.8)]
        .map(|(x, y)| format!("{{ shape = '{gain:e} * exp(-20 * ((x - {x})^2 + (y - {y})^2))' }}"));
    let text = format!(
        "time = {{ horizon = 3, steps = 6, scheme = 'crank-nicolson' }}
        heat = {{ size = [1, 1], cells = [5, 6], diffusivity = 0.03, initial = '{state:e} * (1 - 7 * x * y)' }}
        [actuators]
        locations = [{}]\nactive = 1\nbudget = '{budget}'\nintensity = {{ min = {min:e}, max = {max:e} }}
        [objective]
        final_target = {state:e}\nfinal_weight = {weight:e}\nstate_weight = {weight:e}
        control_weight = {control_weight:e}",
        shapes.join(", ")
    );
    discretize(&Problem::from_toml(&text, "test", Path::new(".")).unwrap()).unwrap()
}

#[test]
fn the_relaxation_is_the_same_in_any_units() {
    let limits = [[2.0, 2.0], [-1.0, 3.0], [0.5, 4.0], [-1e9, 1e9], [0.0, 1e-6], [1e5, 1e5]];
    for (limits, budget) in limits.into_iter().flat_map(|it| [(it, "exactly"), (it, "at-most")]) {
        let expected = Relaxed::new(in_units([1.0; 3], limits, budget)).relaxation.objective;
        for units in [
            [1.0, 1.0, 1.0],
            [1.0, 1.0, 1e-18],
            [1.0, 1.0, 1e18],
            [1e-9, 1e-9, 1e-18],
            [1e10, 1e10, 1e20],
            [1e-10, 1e8, 1.0],
            [1e10, 1e-8, 1.0],
        ] {
            let system = in_units(units, limits, budget);
            let (relaxer, fixings) = (all_states(&system).unwrap(), Fixings::none(&system.task));
            let found = relaxer.solve(&fixings, None, &Monitor::default()).unwrap();
            let [objective, bound] = [found.objective, found.lower_bound].map(|it| it / units[2] / expected);
            let case = format!("{limits:?}, {budget}, {units:?}: {objective}, {bound}");
            assert!((objective - 1.0).abs() < 1e-9 && bound <= 1.0 + 1e-12, "{case}");
            // The tangent's bound is weak where the limits are far wider than any intensity that pays.
            assert!(found.converged || limits[1] >= 1e5, "{case}");
        }
    }
}
