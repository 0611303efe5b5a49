//! Rows without mass and cleared Dirichlet rows, against the same models written without them.

use mipdeco_core::{Controls, Fixings, Monitor, Relaxer, Result, System};
use mipdeco_discretize::{Problem, discretize, notes};
use mipdeco_evaluate::{Evaluation, evaluate};
use mipdeco_presolve::{Method, presolve};
use mipdeco_relax::{Model, Reduced};

const SCHEMES: [(&str, f64); 3] = [("implicit-euler", 1.0), ("crank-nicolson", 0.5), ("explicit-euler", 0.0)];
/// Two locations in three intervals of two steps, each of length 1.
const INTENSITIES: [f64; 6] = [2.0, 0.0, 0.0, -1.0, 0.5, 3.0];

type Rows = Vec<Vec<f64>>;

fn rows<const N: usize>(rows: &[[f64; N]]) -> Rows {
    rows.iter().map(|row| row.to_vec()).collect()
}

/// From `E`, `A` and `B`, and further keys of `[system]`.
fn model(matrices: [Rows; 3], scheme: &str, keys: &str) -> Result<(System, Vec<String>)> {
    let folder = tempfile::tempdir().unwrap();
    for (name, rows) in ["E", "A", "B"].iter().zip(matrices) {
        let mut text =
            format!("%%MatrixMarket matrix array real general\n{} {}\n", rows.len(), rows[0].len());
        (0..rows[0].len()).for_each(|j| text.extend(rows.iter().map(|row| format!("{:e}\n", row[j]))));
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let text = format!(
        "time = {{ horizon = 6, steps = 6, control_intervals = 3, scheme = '{scheme}' }}
        system = {{ mass = 'E', dynamics = 'A', input = 'B', {keys} }}
        actuators = {{ active = 1, intensity = {{ min = -1, max = 3 }} }}
        objective = {{ final_target = 4, state_target = 't', state_weight = 0.5, control_weight = 0.1 }}"
    );
    let problem = Problem::from_toml(&text, "test", folder.path())?;
    discretize(&problem).map(|system| (system.clone(), notes(&problem, &system)))
}

fn simulate(system: &System, v: &[f64]) -> Evaluation {
    let controls = Controls { locations: 2, w: vec![1.0; 6], v: v.to_vec() };
    evaluate(system, &controls, 33, &Monitor::default()).unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, case: &str) {
    assert!((found - expected).abs() <= 1e-11 * expected.abs().max(1.0), "{case}: {found} is not {expected}");
}

fn assert_stages_agree(system: &System, case: &str) {
    let (task, monitor) = (&system.task, Monitor::default());
    let kept = Model::new(system, None).relax(&monitor).unwrap().unwrap();
    assert!(kept.converged, "{case}");
    assert_close(kept.objective, simulate(system, &kept.controls.v).objective(), case);
    for method in [Method::Auto, Method::Simple] {
        let quadratic = presolve(system, method, &monitor).unwrap().quadratic;
        assert_close(quadratic.value(&INTENSITIES), simulate(system, &INTENSITIES).objective(), case);
        let reduced = Reduced::new(task, &quadratic).solve(&Fixings::none(task), None, &monitor).unwrap();
        assert!((kept.objective / reduced.objective - 1.0).abs() < 1e-9, "{case}");
    }
}

#[test]
fn a_row_without_mass_holds_at_every_level_after_the_start() {
    // 4x' = −x + z + v₁ and 0 = x − 2z + 3v₂ + t², from values that break the second. 1e-30 is as good as no mass.
    for ((scheme, theta), mass) in SCHEMES.into_iter().flat_map(|it| [(it, 0.0), (it, 1e-30)]) {
        let matrices = [[[4.0, 0.0], [0.0, mass]], [[-1.0, 1.0], [1.0, -2.0]], [[1.0, 0.0], [0.0, 3.0]]]
            .map(|it| rows(&it));
        let (system, _) = model(matrices, scheme, "initial = [6, -5], source = [0, 't^2']").unwrap();
        let (mut x, mut z) = (6.0, -5.0);
        for snapshot in &simulate(&system, &INTENSITIES).snapshots[1..] {
            let v = &INTENSITIES[(snapshot.level - 1) / 2 * 2..];
            let lift = (3.0 * v[1] + snapshot.time.powi(2)) / 2.0;
            x = (4.0 * x + (1.0 - theta) * (z - x) + theta * lift + v[0]) / (4.0 + theta / 2.0);
            z = x / 2.0 + lift;
            assert_close(snapshot.values[0], x, scheme);
            assert_close(snapshot.values[1], z, scheme);
        }
        assert_stages_agree(&system, scheme);
    }
}

/// A rod of linear elements with these diagonal entries in the cleared rows of its ends.
fn rod(e: f64, a: f64, neighbour_mass: f64) -> [Rows; 3] {
    let banded = |end: f64, own: f64, beside: f64| {
        let entry = |i: usize, j: usize| match (i, i.abs_diff(j)) {
            (0 | 5, 0) => end,
            (0 | 5, _) | (_, 2..) => 0.0,
            (_, 0) => own,
            _ => beside,
        };
        (0..6).map(|i| (0..6).map(|j| entry(i, j)).collect()).collect()
    };
    let input = rows(&[[0.0, 0.0], [9.0, 0.0], [2.0, 1.0], [0.0, 7.0], [0.0, 3.0], [0.0, 0.0]]);
    [banded(e, 80.0, neighbour_mass), banded(a, -14.0, 7.0), input]
}

fn interior([mass, operator, input]: [Rows; 3]) -> [Rows; 3] {
    let block = |rows: Rows| rows[1..5].iter().map(|row| row[1..5].to_vec()).collect();
    [block(mass), block(operator), input[1..5].to_vec()]
}

#[test]
fn cleared_rows_give_the_result_of_the_interior_whatever_their_diagonals() {
    let diagonals = [0.0, 1.0, -1.0, 80.0, 1e30, -1e30];
    for ((scheme, _), end) in SCHEMES.into_iter().flat_map(|it| [(it, 0.0), (it, 2.5)]) {
        let keys = format!("initial = [1, 8, 3, 2], source = [{}, 0, 0, 0]", 7.0 * end);
        let clean = model(interior(rod(0.0, 0.0, 20.0)), scheme, &keys).unwrap().0;
        let expected = simulate(&clean, &INTENSITIES).objective();
        for (e, a) in diagonals.into_iter().flat_map(|e| diagonals.map(|a| (e, a))) {
            let keys = format!("initial = [{end}, 1, 8, 3, 2, 0], source = [{:e}, 0, 0, 0, 0, 0]", -a * end);
            let (system, notes) = model(rod(e, a, 20.0), scheme, &keys).unwrap();
            let (case, evaluation) = (format!("{scheme}, {e}, {a}, {end}"), simulate(&system, &INTENSITIES));
            assert_close(evaluation.objective(), expected, &case);
            assert_close(evaluation.snapshots[6].values[0], end, &case);
            assert_eq!(notes, [""; 0], "{case}");
            assert_stages_agree(&system, &case);
        }
    }
}

#[test]
fn a_boundary_value_may_change_in_time_as_an_equation_or_a_penalty() {
    for (scheme, _) in SCHEMES {
        let mut penalised = rod(80.0, -1e30, 0.0);
        (penalised[1][0][1], penalised[1][5][4]) = (7.0, 7.0);
        let clean = model(interior(rod(0.0, 0.0, 0.0)), scheme, "source = ['7 * t^2', 0, 0, 0]").unwrap().0;
        let expected = simulate(&clean, &INTENSITIES).snapshots;
        for (matrices, factor) in
            [(rod(0.0, 1.0, 0.0), -1.0), (rod(1.0, -1e30, 0.0), 1e30), (penalised, 1e30)]
        {
            let keys = format!("source = ['{factor:e} * t^2', 0, 0, 0, 0, 0]");
            let system = model(matrices, scheme, &keys).unwrap().0;
            for (found, expected) in simulate(&system, &INTENSITIES).snapshots.iter().zip(&expected) {
                assert_close(found.values[0], found.time.powi(2), scheme);
                (0..4).for_each(|i| assert_close(found.values[i + 1], expected.values[i], scheme));
            }
            assert_stages_agree(&system, scheme);
        }
    }
}

#[test]
fn rows_that_may_be_meant_otherwise_get_a_note_or_an_error() {
    let note = |matrices, keys| model(matrices, "crank-nicolson", keys).unwrap().1.concat();
    assert!(note(rod(0.0, -1.0, 20.0), "initial = 3").contains("without mass in row 1 and 1 more"));
    assert!(note(rod(1.0, -1.0, 20.0), "source = [0, 0, 0, 0, 0, 5]").contains("Dirichlet node in row 6,"));
    let shared_mass = [[[0.3, -0.3], [-0.3, 0.3]], [[-1.0, 0.0], [0.0, -2.0]], [[1.0, 0.0], [0.0, 1.0]]];
    assert!(note(shared_mass.map(|it| rows(&it)), "initial = 1").contains("can oscillate"));
    let error = model(rod(0.0, 0.0, 20.0), "implicit-euler", "source = 1").unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("row 1 is zero"), "{error}");
}
