use mipdeco_core::{Result, System};
use mipdeco_discretize::discretize;

use crate::{assert_refused, problem};

const MODEL: &str = "time = { horizon = 10.0, steps = 10 }
    system = { mass = 'E.mtx', dynamics = 'A.mtx', input = 'B.mtx' }
    actuators = { active = 1, intensity = 1.0 }
    objective = { state_weight = 1.0 }";
const IDENTITY: [f64; 4] = [1.0, 0.0, 0.0, 1.0];
const DECAY: [f64; 4] = [-1.0, 0.5, 0.5, -1.0];

/// A matrix with two rows, given column by column.
fn array(values: &[f64]) -> String {
    let lines: Vec<String> = values.iter().map(f64::to_string).collect();
    format!("%%MatrixMarket matrix array real general\n2 {}\n{}", values.len() / 2, lines.join("\n"))
}

fn model(mass: [f64; 4], operator: [f64; 4], changes: &str, extra: &str) -> Result<System> {
    let (mass, operator, input) = (array(&mass), array(&operator), array(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]));
    discretize(&problem(
        MODEL,
        changes,
        &[("E.mtx", &mass), ("A.mtx", &operator), ("B.mtx", &input), ("extra", extra)],
    )?)
}

#[test]
fn vectors_are_numbers_lists_or_files() {
    let initial = |value, file: &str| model(IDENTITY, DECAY, &format!("'system.initial' = {value}"), file);
    assert_eq!(initial("3", "").unwrap().dynamics.initial, [3.0, 3.0]);
    assert_eq!(initial("[3, '1/2']", "").unwrap().dynamics.initial, [3.0, 0.5]);
    for file in
        [&array(&[3.0, 0.5]), "3\n0.5", "3 0.5", "T\n3\n0.5", "node;Value\n1;3\n2;0,5", ",u\n0,3\n1,0.5"]
    {
        assert_eq!(initial("{ file = 'extra' }", file).unwrap().dynamics.initial, [3.0, 0.5], "{file}");
    }
    assert_refused(initial("[1, 2, 3]", ""), &["3 values for 2 states"]);
    assert_refused(initial("{ file = 'extra' }", "1\n2\n3"), &["3 values for 2 states"]);
    assert_refused(initial("'x'", ""), &["cannot depend on `x`"]);
}

#[test]
fn a_target_over_time_is_a_formula_or_a_table() {
    let tracking = |value, file| model(IDENTITY, DECAY, &format!("'objective.state_target' = {value}"), file);
    for (value, file) in [("['t', 2]", ""), ("{ file = 'extra' }", "y10,Time,y9\n2,0,0\n2,10,10")] {
        assert_eq!(tracking(value, file).unwrap().objective.tracking.unwrap().at(5), &[5.0, 2.0]);
    }
    assert_refused(tracking("{ file = 'extra' }", "t,a,b\n0,0,2\n10,1,2"), &["which entry column `a`"]);
    assert_refused(tracking("{ file = 'extra' }", "t,y1,y2\n0,0,2\n1,1,2"), &["t runs from 0 to 1"]);
    assert_refused(
        tracking("{ file = 'extra' }", "t,y1,y2\n0,0,2\n20,0,2\n10,1,2"),
        &["line 4", "out of order"],
    );
}

#[test]
fn a_symmetrizer_is_found_where_one_exists() {
    let symmetrizer = |mass, operator| model(mass, operator, "", "").unwrap().dynamics.symmetrizer;
    assert_eq!(symmetrizer([2.0, 1.0, 1.0, 2.0], DECAY).unwrap().at(0), &[1.0, 1.0]);
    assert_eq!(symmetrizer(IDENTITY, [-1.0, 0.25, 0.5, -1.0]).unwrap().at(0), &[1.0, 2.0]);
    assert_eq!(symmetrizer([2.0, 1.0, 1.0, 2.0], [-1.0, 0.25, 0.5, -1.0]), None);
    assert_eq!(symmetrizer(IDENTITY, [-1.0, 1.0, 0.0, -1.0]), None);
}

#[test]
fn matrices_that_do_not_fit_are_refused() {
    assert_refused(model(IDENTITY, DECAY, "'system.dynamics' = 'B.mtx'", ""), &["2 × 3", "square"]);
    let tall = "%%MatrixMarket matrix coordinate real general\n3 2 0";
    assert_refused(
        model(IDENTITY, DECAY, "'system.input' = 'extra'", tall),
        &["system.input", "transpose it"],
    );
    assert_refused(model(IDENTITY, DECAY, "'actuators.locations' = [{ name = 'a' }]", ""), &["3 columns"]);
    assert_refused(model([1.0, 2.0, 2.0, 1.0], DECAY, "", ""), &["system.mass", "semidefinite"]);
    assert_refused(model(IDENTITY, [4.0, -1.0, -1.0, 4.0], "", ""), &["A = −K"]);
}

#[test]
fn explicit_steps_are_refused_only_if_unstable() {
    let explicit = |mass, operator, steps| {
        model(mass, operator, &format!("'time.scheme' = 'explicit-euler'\n'time.steps' = {steps}"), "")
    };
    // The rates: −1/6 and −1.5; −1 ± 3i; −3 twice; −0.75 beside a row without mass; then 0.1 twice, which is the model's own growth.
    let cases = [
        ([2.0, 1.0, 1.0, 2.0], DECAY, 8, Some(7)),
        (IDENTITY, [-1.0, 3.0, -3.0, -1.0], 51, Some(40)),
        (IDENTITY, [-3.0, 1.0, 0.0, -3.0], 16, Some(14)),
        ([1.0, 0.0, 0.0, 0.0], DECAY, 4, Some(3)),
        (IDENTITY, [0.1, 0.1, 0.0, 0.1], 5, None),
    ];
    for (mass, operator, stable, unstable) in cases {
        explicit(mass, operator, stable).unwrap();
        unstable.into_iter().for_each(|steps| assert_refused(explicit(mass, operator, steps), &["unstable"]));
    }
    assert_refused(explicit([1.0; 4], DECAY, 100), &["singular"]);
}
