//! Every path's quadratic against a plain simulation of random intensities.

use mipdeco_core::{Controls, Monitor, Sparse, System};
use mipdeco_discretize::{Problem, discretize};
use mipdeco_presolve::{Method, Path, presolve};

fn plate([steps, intervals]: [usize; 2], scheme: &str, heat: &str, objective: &str) -> System {
    let text = format!(
        r#"
        time = {{ horizon = 4.0, steps = {steps}, control_intervals = {intervals}, scheme = "{scheme}" }}
        objective = {{ control_weight = 0.01, {objective} }}
        heat = {{ size = [1.0, 1.5], cells = [9, 11], initial = "30 * x * (1 - x) * y + 5 * (x > 0.5)", {heat} }}
        [actuators]
        locations = [[0.2, 0.3], [0.7, 0.6], [0.45, 1.3]]
        variance = 0.02
        active = 1
        intensity = {{ min = -9.0, max = 9.0 }}
        "#
    );
    discretize(&Problem::from_toml(&text, "plate", ".".as_ref()).unwrap()).unwrap()
}

fn assert_matches_simulation(system: &System, expected: Path) {
    let (monitor, mut random) = (Monitor::default(), fastrand::Rng::with_seed(5));
    for (method, path) in [(Method::Auto, expected), (Method::Simple, Path::Simple)] {
        let presolved = presolve(system, method, &monitor).unwrap();
        assert_eq!(presolved.path, path);
        for scale in [0.0, 1.0, 10.0, 1000.0] {
            let v: Vec<f64> = (0..system.task.size()).map(|_| scale * (random.f64() - 0.4)).collect();
            let controls = Controls { locations: system.task.locations(), w: vec![1.0; v.len()], v };
            let simulated = mipdeco_evaluate::evaluate(system, &controls, 2, &monitor).unwrap().objective();
            let reduced = presolved.quadratic.value(&controls.v);
            assert!(
                (reduced - simulated).abs() <= 1e-12 * simulated,
                "{path:?}: {reduced} is not {simulated}"
            );
            let error = presolved.quadratic.accuracy.error_at(&controls.v, simulated);
            assert!((reduced - simulated).abs() <= error, "{path:?}: {reduced} is not {simulated} ± {error}");
        }
    }
}

const AIM: &str = r#"final_target = "4 * y", final_weight = 3.0, state_weight = 2.0"#;

#[test]
fn each_path_holds_for_each_scheme_and_grouping_of_steps() {
    for scheme in ["implicit-euler", "crank-nicolson", "explicit-euler"] {
        for grid in [[150, 1], [150, 3], [150, 50], [120, 120]] {
            assert_matches_simulation(&plate(grid, scheme, "diffusivity = 0.02", AIM), Path::SineTransform);
            assert_matches_simulation(
                &plate(grid, scheme, r#"diffusivity = "0.01 + 0.02 * x""#, AIM),
                Path::Chebyshev,
            );
        }
        for grid in [[1, 1], [4, 4], [6, 2]] {
            assert_matches_simulation(&plate(grid, scheme, "diffusivity = 0.0005", AIM), Path::SineTransform);
        }
    }
    assert_matches_simulation(
        &plate([8, 4], "crank-nicolson", r#"diffusivity = "0.01 + x""#, AIM),
        Path::TimeStepping,
    );
}

#[test]
fn stiff_modes_that_alternate_and_states_that_vanish_keep_their_accuracy() {
    assert_matches_simulation(
        &plate([40, 8], "crank-nicolson", "diffusivity = 30.0", AIM),
        Path::SineTransform,
    );
    let final_only = "final_weight = 1.0, state_weight = 0.0";
    assert_matches_simulation(
        &plate([200, 4], "implicit-euler", r#"diffusivity = "0.2 + 0.1 * x""#, final_only),
        Path::Chebyshev,
    );
}

#[test]
fn a_plate_that_settles_within_a_step_keeps_its_accuracy() {
    let system = plate([60, 3], "implicit-euler", r#"diffusivity = "1e4 * (1 + x)""#, "state_weight = 1e12");
    assert_matches_simulation(&system, Path::TimeStepping);
    let presolved = presolve(&system, Method::Auto, &Monitor::default()).unwrap().quadratic;
    let reference = presolve(&system, Method::Simple, &Monitor::default()).unwrap().quadratic;
    assert!((presolved.hessian[0] / reference.hessian[0] - 1.0).abs() < 1e-12);
}

#[test]
fn a_response_that_has_died_away_is_stepped_if_wide_limits_make_it_matter() {
    let mut system =
        plate([200, 2], "implicit-euler", r#"diffusivity = "0.9 + 0.1 * x""#, "final_target = 3.0");
    system.objective.control_weight = 0.0;
    let with = |system: &System, method| presolve(system, method, &Monitor::default()).unwrap();
    let (series, exact) = (with(&system, Method::Auto), with(&system, Method::Simple).quadratic.hessian[0]);
    let error = (series.quadratic.hessian[0] - exact).abs();
    assert_eq!(series.path, Path::Chebyshev);
    assert!(error > exact && error <= series.quadratic.accuracy.products.per_intensity[0].powi(2));

    system.task.actuators.iter_mut().for_each(|actuator| actuator.max = 1e11);
    let stepped = with(&system, Method::Auto);
    assert_eq!(stepped.path, Path::TimeStepping);
    assert!((stepped.quadratic.hessian[0] / exact - 1.0).abs() < 1e-12);
}

#[test]
fn boundaries_sources_tracking_and_regions_are_part_of_the_quadratic() {
    let sides = r#"boundary = { left = { neumann = "t" }, right = { dirichlet = 3.0 }, top = { robin = { coefficient = 2.0, ambient = 5.0 } } }"#;
    let heat = format!(
        r#"diffusivity = "0.01 + 0.02 * (y > 0.7)", conservative = true, source = "x * exp(-t)", {sides}"#
    );
    let objective = format!(r#"{AIM}, state_target = "t * x", region = "1 + (y > 0.5)""#);
    assert_matches_simulation(&plate([150, 5], "crank-nicolson", &heat, &objective), Path::Chebyshev);
    assert_matches_simulation(&plate([10, 5], "implicit-euler", &heat, &objective), Path::TimeStepping);
}

#[test]
fn a_drift_and_an_output_matrix_need_time_stepping() {
    let mut system = plate([150, 6], "crank-nicolson", "diffusivity = 0.02", AIM);
    let (dynamics, states) = (&mut system.dynamics, system.objective.norm.rows());
    let mut operator = dynamics.operator.at(0).clone();
    (1..states).for_each(|row| operator.get_mut(row, row - 1).into_iter().for_each(|entry| *entry *= 0.3));
    (dynamics.operator, dynamics.symmetrizer, dynamics.sine_grid) =
        (mipdeco_core::Timed::Constant(operator), None, None);
    system.objective.output =
        Some(Sparse::new((2, states), vec![0, 2, 3], vec![4, 30, 51], vec![1.0, -2.0, 0.5]));
    (system.objective.norm, system.objective.final_target) = (Sparse::eye(2), vec![1.0, 2.0]);
    assert_matches_simulation(&system, Path::TimeStepping);
}

#[test]
fn dynamics_that_change_in_time_take_simple_elimination_and_refuse_convolution() {
    let system = plate([12, 4], "crank-nicolson", r#"diffusivity = "0.01 * (1 + t * x)""#, AIM);
    assert_matches_simulation(&system, Path::Simple);
    let error = presolve(&system, Method::Convolution, &Monitor::default()).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("changes in time"));
}
