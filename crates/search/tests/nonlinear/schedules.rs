//! The search against enumeration by simulation.

use fastrand::Rng;
use mipdeco_core::{Controls, Monitor, Schedule, Status, System};
use mipdeco_evaluate::evaluate;
use mipdeco_relax::Model;
use mipdeco_search::{Outcome, Settings, search, search_afresh};

use crate::system;

fn searched(system: &System, node_limit: Option<u64>) -> Outcome {
    let (settings, monitor) = (Settings { gap: 1e-9, node_limit, work_limit: u64::MAX }, Monitor::default());
    search_afresh(&Model::new(system, None), None, &settings, &monitor).unwrap()
}

/// A rod with two relays and five intervals. Half of the reactions have the stable states 0 and 1.
fn random_problem(random: &mut Rng) -> String {
    let mut pick = |options: &[&'static str]| options[random.usize(..options.len())];
    let reaction =
        pick(&["6 * u * (1 - u) * (u - 0.4)", "3 * u * (1 - u) * (u - 0.25)", "-u^3", "0.5 * sin(3 * u)"]);
    let (budget, material) =
        (pick(&["", "active = 1", "active = 1, budget = 'at-most'"]), pick(&["0.02", "'0.02 + 0.03 * u^2'"]));
    let rules = pick(&[
        "",
        "",
        "min_up = 1",
        "switch_cost = 0.01\ninitially_on = [1]\nunchanged_for = 0\nmin_up = 0.5",
        "required = [{ location = 2, from = 1, to = 1.5 }]",
    ]);
    let (price, limit) = (
        pick(&["", "", ", price = '0.1 * cos(3 * t)'"]),
        pick(&[
            "",
            "",
            "[[limits]]\nmax = 0.9",
            "[[limits]]\nmax = 0.5\nweight = 3",
            "[[limits]]\nmin = 0.8",
        ]),
    );
    format!(
        "time = {{ horizon = 2.5, steps = 15, control_intervals = 5, scheme = '{}' }}
        actuators = {{ locations = [[0.2], [0.7]], variance = 0.01, intensity = {}, {budget} }}
        objective = {{ final_target = '{} * x', state_target = {}, state_weight = {}{price} }}
        heat = {{ size = [1], cells = [8], diffusivity = {material}, initial = {}, reaction = '{reaction}', boundary.all.neumann = 0 }}
        [schedule]\n{rules}\n{limit}",
        pick(&["implicit-euler", "crank-nicolson"]),
        0.1 + 0.3 * random.f64(), 2.0 * random.f64(), random.f64(), random.u8(..2), 0.3 * random.f64(),
    )
}

fn optimum_by_enumeration(system: &System) -> Option<f64> {
    let objective = |bits: u32| {
        let schedule = Schedule::from_flags(2, (0..10).map(|slot| bits >> slot & 1 == 1).collect());
        let controls = Controls::at_full_intensity(&system.task, &schedule);
        mipdeco_evaluate::violations(&system.task, &controls).is_empty().then_some(())?;
        evaluate(system, &controls, 2, &Monitor::default())
            .ok()
            .filter(|it| it.is_feasible())
            .map(|it| it.objective())
    };
    (0..1 << 10).filter_map(objective).reduce(f64::min)
}

#[test]
fn small_problems_are_proven_at_the_optimum_of_enumeration_and_else_have_no_bound() {
    let mut infeasible = 0;
    for seed in 0..40 {
        let text = random_problem(&mut Rng::with_seed(seed));
        let system = system(&text).unwrap();
        let (outcome, cut_short) = (searched(&system, None), searched(&system, Some(3)));
        let Some(optimum) = optimum_by_enumeration(&system) else {
            assert_eq!(outcome.status, Status::Infeasible, "{text}");
            infeasible += 1;
            continue;
        };
        assert_eq!(outcome.status, Status::Optimal, "{text}");
        let slack = 2e-9 * optimum.abs();
        assert!(
            (outcome.best.unwrap().objective - optimum).abs() <= slack
                && outcome.lower_bound <= optimum + slack,
            "{text}"
        );
        assert!(cut_short.status != Status::Optimal && cut_short.lower_bound == f64::NEG_INFINITY, "{text}");
    }
    assert!((1..20).contains(&infeasible));
}

#[test]
fn dimmers_get_no_proof_but_do_at_least_as_well_as_relays() {
    for seed in 100..112 {
        let relays = system(
            &random_problem(&mut Rng::with_seed(seed))
                .replace("6 * u", "0.5 * u")
                .replace("3 * u * (1", "u * (1"),
        )
        .unwrap();
        let Some(with_relays) = optimum_by_enumeration(&relays) else { continue };
        let mut dimmers = relays.clone();
        dimmers.task.actuators.iter_mut().for_each(|actuator| actuator.min = 0.0);
        let outcome = searched(&dimmers, None);
        let best = outcome.best.unwrap();
        let simulated = evaluate(&dimmers, &best.controls, 2, &Monitor::default()).unwrap();
        assert_eq!((outcome.status, outcome.lower_bound), (Status::Feasible, f64::NEG_INFINITY));
        assert!(
            simulated.is_feasible() && (simulated.objective() - best.objective).abs() < 1e-12,
            "seed {seed}"
        );
        assert!(
            best.objective <= with_relays + 1e-6 * with_relays.abs(),
            "seed {seed}: {} {with_relays}",
            best.objective
        );
    }
}

#[test]
fn steps_with_several_solutions_are_those_of_the_simulation_in_the_tree_too() {
    for seed in 0..30 {
        let mut random = Rng::with_seed(seed);
        let text = format!(
            "time = {{ horizon = 20, steps = 5 }}\nobjective = {{ state_target = 'sin(t + {seed})', state_weight = 1 }}
            actuators.locations = [{{ shape = 1, intensity = {} }}, {{ shape = 'x', intensity = {} }}]
            heat = {{ size = [1], cells = [4], diffusivity = 0.1, initial = {}, reaction = '5 * (u - u^3)', boundary.all.neumann = 0 }}",
            3.0 * random.f64(), -2.0 * random.f64(), 3.0 * random.f64() - 1.5
        );
        let (system, settings) =
            (system(&text).unwrap(), Settings { gap: 1e-9, node_limit: None, work_limit: u64::MAX });
        let all_off = system.task.weakest(&Schedule::all_off(5, 2));
        let outcome =
            search_afresh(&Model::new(&system, None), Some(&all_off), &settings, &Monitor::default());
        let best = outcome.unwrap().best.unwrap();
        assert!((best.objective / optimum_by_enumeration(&system).unwrap() - 1.0).abs() < 2e-9, "{text}");
    }
}

#[test]
fn a_search_without_time_still_heats_up_to_a_ceiling() {
    let system = system(
        "time = { horizon = 12, steps = 24 }
        actuators = { locations = [[0.2], [0.5], [0.8]], variance = 0.01, intensity = 0.2 }
        objective = { state_target = 1, state_weight = 1, final_weight = 0 }
        heat = { size = [1], cells = [8], diffusivity = 0.05, reaction = '-0.3 * u^3', boundary.all.neumann = 0 }
        limits = [{ max = 1 }]",
    )
    .unwrap();
    let (settings, patient) =
        (Settings { gap: 1e-9, node_limit: None, work_limit: u64::MAX }, Monitor::default());
    let model = Model::new(&system, None);
    let relaxation = model.relax(&patient.limited_to(0.0)).unwrap().unwrap();
    let found = search(&model, &relaxation, None, &settings, &patient.limited_to(0.0)).unwrap();
    let simulate = |controls: &Controls| evaluate(&system, controls, 2, &patient).unwrap();
    let (late, all_off) =
        (simulate(&found.best.unwrap().controls), simulate(&crate::controls(&system, |_| 0.0)));
    assert!(late.is_feasible() && late.objective() < 0.25 * all_off.objective(), "{}", late.objective());
}
