use mipdeco_discretize::{discretize, notes};

use crate::{PLATE, problem};

/// The notes for a second location on a plate of 1 × 2, with nodes every 0.05.
fn note(location: &str) -> String {
    let changes =
        format!("'heat.cells' = [20, 40]\n'actuators.locations.2' = {{ name = 'top', {location} }}");
    let problem = problem(PLATE, &changes, &[("ridge.csv", RIDGE)]).unwrap();
    notes(&problem, &discretize(&problem).unwrap()).pop().unwrap_or_default()
}

/// A ridge of height 1 and width 0.06 along `x = 0.5`.
const RIDGE: &str =
    "x,y,value\n0,0,0\n0.47,0,0\n0.5,0,1\n0.53,0,0\n1,0,0\n0,2,0\n0.47,2,0\n0.5,2,1\n0.53,2,0\n1,2,0";

#[test]
fn a_shape_that_the_grid_misses_gets_a_note_with_both_integrals() {
    let (cell, pi) = (0.05 * 0.05, std::f64::consts::PI);
    let cases = [
        ("shape = '0.2 < x < 0.4 and 1 < y < 1.3'", 15.0 * cell, 0.06),
        ("shape = '-(0.2 <= x <= 0.4 and 1 <= y <= 1.3)'", -35.0 * cell, -0.06),
        ("shape = 'hypot(x - 0.5, y - 1) < 0.06'", 5.0 * cell, pi * 0.06 * 0.06),
        ("shape = 'hypot(x - 0.5, y - 1) < 0.004'", cell, pi * 0.004 * 0.004),
        ("shape = '0.495 < x < 0.505'", 0.1, 0.02),
        ("shape = 'abs(x - 0.325 - t / 10) < 0.05'", 0.1, 0.2),
        ("shape = { file = 'ridge.csv' }", 0.1, 0.06),
        ("position = [0.5, 1], variance = 1e-4", cell / (2e-4 * pi).sqrt(), (2e-4 * pi).sqrt()),
    ];
    for (location, on_grid, exact) in cases {
        let note = note(location);
        let numbers: Vec<f64> =
            note.split("is off").next().unwrap().split(' ').flat_map(str::parse).collect();
        assert!(note.contains("location top") && numbers.len() == 2, "{location}: {note}");
        for (found, expected) in numbers.iter().zip([on_grid, exact]) {
            assert!((found / expected - 1.0).abs() < 0.005, "{location}: {note}");
        }
    }
}

#[test]
fn a_shape_that_the_grid_resolves_gets_none() {
    for location in [
        "shape = '0.225 < x < 0.425 and 1.025 < y < 1.325'",
        "shape = '1 + x * y * t'",
        "shape = 'sin(2 * pi * x)'",
        "shape = '1 / x'",
        "position = [0, 0.1], variance = 0.01",
        "shape = '0.2235 < x < 0.4265'",
    ] {
        assert_eq!(note(location), "", "{location}");
    }
    assert!(note("shape = '0.222 < x < 0.428'").contains("off by 3%"));
}
