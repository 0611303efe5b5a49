//! Layers far thinner than a cell: against their analytic resistance, capacity and power, or with a note.

use std::f64::consts::PI;

use crate::bodies::{IDLE, SHAPES, body, body_and_notes};
use crate::simulate;

const GRIDS: [(usize, bool); 3] = [(1, false), (2, false), (3, false)];
const STEADY: &str = "time = { horizon = 1e12, steps = 3 }";
/// Each is 0.003 wide. They lie between all samples, on a node, on a quarter of a cell, and on a side.
const LAYERS: [&str; 5] = [
    "(0.412 < x < 0.415)",
    "(abs(x - 0.5) < 0.0015)",
    "(324 <= 1000 * x <= 327)",
    "(x > 0.997)",
    "(mod(x + 0.1, 0.33) < 0.001)",
];

fn last(shape: (usize, bool), text: &str) -> Vec<f64> {
    simulate(&body(shape, 10, text)).snapshots.pop().unwrap().values
}

#[track_caller]
fn assert_near(found: f64, exact: f64, tolerance: f64, case: &str) {
    assert!((found / exact - 1.0).abs() < tolerance, "{case}: {found} is not {exact}");
}

/// The steady rise of the left side under a unit flux, if the right side is held.
fn resistance(shape: (usize, bool), conductivity: &str) -> f64 {
    let boundary = "boundary = { left.flux = 1, right.dirichlet = 0, all.flux = 0 }";
    last(
        shape,
        &format!("{IDLE}\n{STEADY}\n[heat]\nconductivity = {conductivity}\nheat_capacity = 1\n{boundary}"),
    )[0]
}

#[test]
fn a_layer_across_the_flow_has_its_resistance() {
    for shape in GRIDS {
        for layer in LAYERS {
            assert_near(
                resistance(shape, &format!("'if({layer}, 0.01, 50)'")),
                0.3 + 0.997 / 50.0,
                1e-7,
                layer,
            );
        }
        let smooth = "'1 / (0.02 + 70 * exp(-((x - 0.6004) / 0.002)^2))'";
        assert_near(resistance(shape, smooth), 0.02 + 0.14 * PI.sqrt(), 1e-4, smooth);
    }
}

#[test]
fn a_layer_in_a_table_has_its_resistance() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("k.csv");
    std::fs::write(&path, "x,value\n0,40\n0.61,40\n0.611,2\n0.614,2\n0.615,40\n1,40").unwrap();
    let ramps = 2.0 * 0.001 * 20_f64.ln() / 38.0;
    let found = resistance(GRIDS[0], &format!("{{ file = {path:?} }}"));
    assert_near(found, 0.995 / 40.0 + 0.003 / 2.0 + ramps, 1e-6, "a table");
}

#[test]
fn a_foil_along_the_flow_conducts_in_parallel() {
    for shape in &GRIDS[1..] {
        // Source and conductivity are equal, so each layer has the parabola x·(1 − x)/2.
        let text = format!(
            "{IDLE}\n{STEADY}\n[heat]\nconductivity = 'if(0.412 < y < 0.415, 400, 0.1)'\nheat_capacity = 1
            boundary = {{ left.dirichlet = 0, right.dirichlet = 0, all.flux = 0 }}\nsource = 'if(0.412 < y < 0.415, 400, 0.1)'"
        );
        let hottest = last(*shape, &text).into_iter().fold(0.0, f64::max);
        assert_near(hottest, 0.125, 1e-7, "a foil");
    }
}

#[test]
fn a_layer_has_its_capacity_and_its_power() {
    // The body conducts so well that it is at one temperature.
    let rise = |shape, keys: &str| {
        let heat = "conductivity = 1e6\nboundary.all.flux = 0";
        last(shape, &format!("{IDLE}\ntime = {{ horizon = 6, steps = 2 }}\n[heat]\n{heat}\n{keys}"))[0]
    };
    for shape in GRIDS {
        for layer in LAYERS {
            assert_near(
                rise(shape, &format!("heat_capacity = '2 + 1000 * {layer}'\nsource = 5")),
                6.0,
                1e-6,
                layer,
            );
            assert_near(
                rise(shape, &format!("heat_capacity = 2\nsource = '1000 * {layer}'")),
                9.0,
                1e-6,
                layer,
            );
        }
        let moving = "heat_capacity = 2\nsource = '1000 * (0 < x - t / 7.3 < 0.003)'";
        assert_near(rise(shape, moving), 9.0, 1e-6, moving);
        let switched_on = "heat_capacity = 2\nsource = '1000 * (x > 0.412 and t > 0 and x < 0.415)'";
        assert_near(rise(shape, switched_on), 9.0, 1e-6, switched_on);
        let skin = "heat_capacity = 2\nsource = '1000 * exp(-x / 0.003)'";
        assert_near(rise(shape, skin), 9.0, 1e-4, skin);
    }
    let chip = "heat_capacity = 2\nsource = '1e6 * (0.71 < x < 0.712 and 0.23 < y < 0.2315)'";
    assert_near(rise(GRIDS[1], chip), 9.0, 1e-6, chip);
}

#[test]
fn the_strips_of_a_heater_share_its_watts_by_their_widths() {
    for shape @ (dimension, _) in GRIDS {
        let end = last(
            shape,
            "time = { horizon = 1, steps = 1 }\nobjective = {}
            actuators = { locations = [{ shape = '0.199 < x < 0.201 or 0.72 < x < 0.726' }], intensity = 1 }
            [heat]\nconductivity = 1e-12\nheat_capacity = 1\nboundary.all.flux = 0",
        );
        let nodes_across = 11_usize.pow(dimension as u32 - 1);
        assert_near(end[7 * nodes_across] / end[2 * nodes_across], 3.0, 1e-7, "two strips");
    }
}

/// `changes` are keys under `[heat]`.
fn notes(shape: (usize, bool), sections: &str, changes: &str) -> String {
    let mut heat: toml::Table = "conductivity = 1\nheat_capacity = 1".parse().unwrap();
    heat.extend(changes.parse::<toml::Table>().unwrap());
    let text = format!("{IDLE}\n{STEADY}\n{sections}\n[heat.boundary]\nall.flux = 0\n[heat]\n{heat}");
    body_and_notes(shape, 10, &text).1
}

#[test]
fn a_layer_that_is_not_integrated_gets_a_note_with_its_place() {
    for shape @ (_, is_meshed) in SHAPES {
        for key in ["conductivity", "heat_capacity", "source"] {
            let note = notes(shape, "", &format!("{key} = '1 + 500 * (0.412 < x < 0.415)'"));
            assert_eq!(
                note.contains(&format!("heat.{key}")) && note.contains("x = 0.4135"),
                is_meshed,
                "{note}"
            );
        }
        for (key, field) in [
            ("initial", "500 * (0.412 < x < 0.415)"),
            ("reaction", "-u * (0.412 < x < 0.415) + (0.412 < x < 0.415)"),
            ("heat_capacity", "1 + if(0.412 < x < 0.415 and 50 < u < 51, 900, 0)"),
        ] {
            let note = notes(shape, "", &format!("{key} = '{field}'"));
            assert!(note.contains(&format!("heat.{key}")) && note.contains("too thin"), "{field}: {note}");
        }
        let region = "region = 'x < 0.25 or 0.612 < x < 0.615'";
        for sections in
            [format!("limits = [{{ max = 1, {region} }}]"), format!("probes = [{{ name = 'p', {region} }}]")]
        {
            let note = notes(shape, &sections, "");
            assert!(note.contains("x = 0.6135") && note.contains("between the nodes"), "{sections}: {note}");
        }
    }
    for shape in &SHAPES[1..] {
        for layer in [
            "0.9 < x + y < 0.903",
            "abs(hypot(x - 0.5, y - 0.45) - 0.3) < 0.001",
            "hypot(x - 0.53, y - 0.22) < 0.004",
        ] {
            let note = notes(*shape, "", &format!("source = '{layer}'"));
            assert!(note.contains("heat.source") && note.contains("too thin"), "{layer}: {note}");
        }
    }
}

#[test]
fn what_the_cells_resolve_gets_no_note() {
    for shape in SHAPES {
        for field in [
            "1 + (x > 0.43)",
            "1 + (x - 0.3)^2",
            "2 + sin(7 * x)",
            "1 - 900 * x^2 * (x - 0.26) * (x < 0.26)",
            "1 + exp(-(x - 0.5)^2 / 0.05)",
            "1 + (0 < x < 1)",
        ] {
            let changes = format!("conductivity = '{field}'\nsource = '{field}'\ninitial = '{field}'");
            assert_eq!(notes(shape, "limits = [{ max = 1, region = 'x < 1e-6' }]", &changes), "", "{field}");
        }
        assert_eq!(notes(shape, "", "conductivity = '1 + (0.4 < x < 0.5)'"), "");
    }
    for shape in &SHAPES[1..] {
        assert_eq!(notes(*shape, "", "conductivity = '1 + (hypot(x - 0.5, y - 0.64) < 0.3)'"), "");
    }
}

#[test]
fn a_latent_heat_in_a_flow_gets_a_note() {
    let note = |capacity: &str| notes(GRIDS[0], "", &format!("velocity = [1]\nheat_capacity = '{capacity}'"));
    assert!(note("2 + 90 * (abs(u - 70) < 1)").contains("latent heat near u = 69"));
    assert_eq!(note("2 + max(u, 70) / 100"), "");
}
