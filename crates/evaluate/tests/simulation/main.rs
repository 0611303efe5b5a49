mod algebraic;
mod bodies;
mod convergence;
mod enumeration;
mod thin_features;

use mipdeco_core::{Controls, Monitor, Schedule, System};
use mipdeco_discretize::{Problem, discretize};
use mipdeco_evaluate::{Evaluation, evaluate};

fn system(text: &str) -> System {
    discretize(&Problem::from_toml(text, "test", "".as_ref()).unwrap()).unwrap()
}

/// With the first location always on at its greatest intensity.
fn simulate(system: &System) -> Evaluation {
    let task = &system.task;
    let schedule = Schedule::from_active(task.locations(), &vec![[0]; task.intervals()]);
    let v = schedule.flags().iter().map(|&on| if on { task.actuators[0].max } else { 0.0 }).collect();
    evaluate(system, &Controls::new(&schedule, v), 33, &Monitor::default()).unwrap()
}

const INSULATED: &str =
    "boundary = { left.neumann = 0, right.neumann = 0, bottom.neumann = 0, top.neumann = 0 }";

#[test]
fn an_insulated_plate_keeps_its_heat_and_gains_what_is_put_in() {
    let materials =
        ["diffusivity = 0.05", "diffusivity = 'if(x + y < 1.1 + t/9, 0.002, 0.05)'\nconservative = true"];
    for scheme in ["implicit-euler", "crank-nicolson", "explicit-euler"] {
        for (material, power) in materials.iter().flat_map(|material| [(material, 0.0), (material, 3.0)]) {
            let system = system(&format!(
                "time = {{ horizon = 2.0, steps = 40, scheme = '{scheme}' }}
                actuators = {{ locations = [{{ shape = 'x' }}], active = 1, intensity = {power} }}
                objective = {{}}
                [heat]\nsize = [1, 2]\ncells = [8, 10]\ninitial = '50 * exp(-9*x*y)'\n{material}\n{INSULATED}"
            ));
            let areas = system.objective.norm.data();
            let heat =
                |values: &[f64]| values.iter().zip(areas).map(|(value, area)| value * area).sum::<f64>();
            // The shape's integral over the plate is 1.
            for snapshot in simulate(&system).snapshots {
                let expected = heat(&system.dynamics.initial) + power * snapshot.time;
                assert!((heat(&snapshot.values) / expected - 1.0).abs() < 1e-13, "{scheme}, {material}");
            }
        }
    }
}

#[test]
fn each_term_is_its_integral() {
    // u = 3 + t on a plate of area 2, on which the region's weight x has the integral 1.
    let system = system(
        "time = { horizon = 2.0, steps = 100, control_intervals = 4 }
        actuators = { locations = [{ shape = 0.5 }], active = 1, intensity = 2 }
        schedule = { switch_cost = 7, initially_on = [] }
        [objective]\nregion = 'x'\nfinal_target = 1\nfinal_weight = 3\nstate_target = 't'\nstate_weight = 5
        control_weight = 0.5
        [heat]\nsize = [1, 2]\ncells = [4, 5]\ndiffusivity = 1\ninitial = 3
        [heat.boundary]\nleft.neumann = 0\nright.dirichlet = '3 + t'\nbottom.dirichlet = '3 + t'\ntop.neumann = 0",
    );
    let evaluation = simulate(&system);
    let terms = evaluation.terms;
    let expected = [3.0 * 16.0, 5.0 * 9.0 * 2.0, 0.5 * 4.0 * (2.0 - 0.01), 7.0];
    for (term, expected) in
        [terms.final_state, terms.state, terms.control, terms.switching].iter().zip(expected)
    {
        assert!((term - expected).abs() < 1e-10, "{terms:?}");
    }
    let (snapshots, last) = (&evaluation.snapshots, &evaluation.snapshots[32]);
    assert_eq!((snapshots.len(), snapshots[0].level, last.level, last.values.len()), (33, 0, 100, 30));
    assert!(evaluation.is_feasible() && last.values.iter().all(|value| (value - 5.0).abs() < 1e-12));
}

#[test]
fn every_broken_constraint_is_listed() {
    let system = system(
        "time = { horizon = 4.0, steps = 4 }
        heat = { size = [1, 1], cells = [2, 2], diffusivity = 1 }
        actuators = { locations = [{ shape = 1 }, { shape = 2 }], active = 1, intensity = { min = 1, max = 2 } }
        schedule = { min_up = 2, forbidden_moves = [[1, 2]] }
        objective = {}",
    );
    let w = vec![1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 0.75, 0.25];
    let mut controls = Controls { locations: 2, w, v: vec![1.0, 0.5, 0.0, 3.0, 1.0, 2.0, 1.0, 0.25] };
    let run = |controls: &Controls| evaluate(&system, controls, 33, &Monitor::default());
    let found: Vec<String> = run(&controls).unwrap().violations.iter().map(|it| it.to_string()).collect();
    let expected = [
        "intensity in interval 1, location 2",
        "intensity in interval 2, location 2",
        "forbidden_moves in interval 2, location 2",
        "min_up in interval 2, location 1",
        "budget in interval 3",
        "integrality in interval 4, location 1",
        "integrality in interval 4, location 2",
    ];
    assert_eq!(found.iter().map(|line| line.split(':').next().unwrap()).collect::<Vec<_>>(), expected);
    controls.v[3] = f64::NAN;
    assert!(run(&controls).unwrap_err().to_string().contains("interval 2, location 2"));
    controls.v.pop();
    assert!(run(&controls).unwrap_err().is_bad_input());
}
