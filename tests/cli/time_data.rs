//! Tables whose rows lie on and between the time levels.

use serde_json::json;

use crate::support::{Scratch, assert_close};

const SCHEMES: [&str; 3] = ["implicit-euler", "crank-nicolson", "explicit-euler"];

/// A tank that loses nothing, so `u' = v + source`. It starts at 10, and has five steps of length 1.
pub fn tank(source: &str, rest: &str) -> String {
    format!(
        "time = {{ horizon = 5, steps = 5, scheme = 'implicit-euler' }}
        system = {{ dynamics = 'zero.mtx', input = 'one.mtx', output = 'one.mtx', initial = 10, source = {source} }}
        {rest}"
    )
}

pub fn with_matrices() -> Scratch {
    let scratch = Scratch::new();
    for (name, value) in [("zero.mtx", 0), ("one.mtx", 1)] {
        scratch.write(name, format!("%%MatrixMarket matrix array real general\n1 1\n{value}\n"));
    }
    scratch
}

/// The only output at each level, with nothing switched on.
fn unheated(scratch: &Scratch, problem: &str, scheme: &str) -> Vec<f64> {
    scratch.write("p.toml", problem.replace("implicit-euler", scheme));
    scratch.json("run p.toml --out run");
    // This reads the system back from the folder.
    scratch.json("evaluate run");
    scratch.column("run/evaluate/outputs.parquet", "value")
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], case: &str) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
    assert!(is_near && found.len() == expected.len(), "{case}: {found:?} is not {expected:?}");
}

#[test]
fn a_draw_and_a_price_in_one_row_act_together() {
    let scratch = with_matrices();
    scratch.write("day.csv", "t,draw,tariff\n0,0,7\n1,0,8\n2,3,1\n3,0,9\n4,0,9\n");
    let rest = "series.draw = { file = 'day.csv', column = 'draw', interpolation = 'steps' }
        series.tariff = { file = 'day.csv', column = 'tariff', interpolation = 'steps' }
        actuators.intensity = 3
        objective = { final_weight = 0, price = 'tariff' }
        limits = [{ min = 9.5, max = 10.5 }]";
    for scheme in SCHEMES {
        scratch.write("p.toml", tank("'-draw'", rest).replace("implicit-euler", scheme));
        for command in ["run p.toml --out run", "control p.toml --look-ahead 2 --out loop"] {
            let result = scratch.json(command);
            assert_eq!(result["schedule"], json!([[], [], [1], [], []]), "{scheme}");
            assert_close(&result["objective"], 3.0, 1e-12);
        }
    }
}

#[test]
fn a_source_gives_each_step_its_exact_heat() {
    let scratch = with_matrices();
    scratch.write("pulse.csv", "t,y1\n0,0\n1.2,5\n1.4,0\n2.5,2\n3.25,0\n5,0\n");
    scratch.write("peak.csv", "t,y1\n0,0\n1.25,0\n1.5,8\n1.75,0\n5,0\n");
    let rest = "series.pulse = { file = 'pulse.csv', interpolation = 'steps' }
        series.peak = { file = 'peak.csv', interpolation = 'linear' }
        actuators = { intensity = 1, active = 0 }
        objective.final_weight = 1";
    for (source, expected) in [
        ("'pulse'", [10.0, 10.0, 11.0, 12.0, 12.5, 12.5]),
        ("'pulse^2'", [10.0, 10.0, 15.0, 17.0, 18.0, 18.0]),
        ("'peak'", [10.0, 10.0, 12.0, 12.0, 12.0, 12.0]),
        // From 1.25 to 1.4 the peak rises to 4.8.
        ("'pulse * peak'", [10.0, 10.0, 11.8, 11.8, 11.8, 11.8]),
        ("{ file = 'peak.csv' }", [10.0, 10.0, 12.0, 12.0, 12.0, 12.0]),
    ] {
        for scheme in SCHEMES {
            assert_near(
                &unheated(&scratch, &tank(source, rest), scheme),
                &expected,
                &format!("{source}, {scheme}"),
            );
        }
    }
}

#[test]
fn expressions_and_coarse_lines_are_sampled_at_the_levels() {
    let scratch = with_matrices();
    scratch.write("ramp.csv", "t,y\n0,0\n2.5,2.5\n5,5\n");
    scratch.write("pulse.csv", "t,y\n0,0\n4.5,2\n5,0\n");
    let rest = "series.ramp = { file = 'ramp.csv', interpolation = 'linear' }
        series.pulse = { file = 'pulse.csv', interpolation = 'steps' }
        actuators = { intensity = 1, active = 0 }
        objective.final_weight = 1";
    for (scheme, sum_of_times) in SCHEMES.into_iter().zip([15.0, 12.5, 10.0]) {
        let levels = unheated(&scratch, &tank("'ramp + t + pulse'", rest), scheme);
        assert_near(&levels[5..], &[10.0 + 2.0 * sum_of_times + 1.0], scheme);
    }
}

/// A rod that holds one joule a kelvin, with a probe for its mean.
fn rod(heat: &str) -> String {
    format!(
        "time = {{ horizon = 5, steps = 5, scheme = 'implicit-euler' }}
        series.pulse = {{ file = 'pulse.csv', interpolation = 'steps' }}
        actuators = {{ locations = [{{ shape = 1 }}], intensity = 1, active = 0 }}
        objective.final_weight = 1
        probes = [{{ name = 'mean', region = 1 }}]
        [heat]\nsize = [1]\ncells = [4]\ncross_section = 1\nheat_capacity = 1\ninitial = 10\n{heat}"
    )
}

#[test]
fn a_body_takes_the_exact_heat_through_its_volume_and_its_sides() {
    let scratch = Scratch::new();
    scratch.write("pulse.csv", "t,y\n0,0\n1.2,5\n1.4,0\n3,2\n4,0\n");
    for conductivity in ["0.01", "'0.01 + u / 1e4'"] {
        for heat in [
            "source = 'pulse'\nboundary.all.flux = 0",
            "reaction = 'pulse * (u > 0)'\nboundary.all.flux = 0",
            "boundary = { left.flux = 'pulse', right.flux = 0 }",
        ] {
            for scheme in SCHEMES {
                let means =
                    unheated(&scratch, &rod(&format!("conductivity = {conductivity}\n{heat}")), scheme);
                assert_near(&means, &[10.0, 10.0, 11.0, 11.0, 13.0, 13.0], &format!("{heat}, {scheme}"));
            }
        }
    }
}

#[test]
fn a_coefficient_an_ambient_and_a_held_side_change_with_their_row() {
    let scratch = Scratch::new();
    scratch.write("pulse.csv", "t,y\n0,0\n2,1\n3,0\n5,0\n");
    // A step multiplies the distance from the ambient by (1 − (1 − θ)·h) / (1 + θ·h), with h = ½.
    for (scheme, factor) in SCHEMES.into_iter().zip([1.0 / 1.5, 0.75 / 1.25, 0.5]) {
        let with = |heat: &str| unheated(&scratch, &rod(&format!("conductivity = 0.01\n{heat}")), scheme);
        let with_loss =
            |loss: &str| with(&format!("perimeter = 1\nboundary.all.flux = 0\nloss = {{ {loss} }}"));
        for fan in ["pulse / 2", "pulse / 2 * (u > 0)"] {
            let cooled = 10.0 * factor;
            let means = with_loss(&format!("coefficient = '{fan}', ambient = 0"));
            assert_near(&means, &[10.0, 10.0, 10.0, cooled, cooled, cooled], scheme);
        }
        let means = with_loss("coefficient = 0.5, ambient = '10 + pulse'");
        assert_near(&means[..4], &[10.0, 10.0, 10.0, 11.0 - factor], scheme);
        let means = with("boundary.all.dirichlet = '10 + pulse'");
        assert_near(&means[..3], &[10.0; 3], scheme);
        assert!(means[3] > 10.25, "{scheme}: {means:?}");
    }
}

#[test]
fn a_price_counts_with_its_mean_over_each_step() {
    let scratch = with_matrices();
    // The first step is the cheapest at its middle, but on the whole the fourth is, or between lines the third.
    scratch.write("price.csv", "t,y\n0,9\n0.4,1\n0.6,9\n3,2\n3.5,4\n4,9\n5,9\n");
    for (interpolation, least) in [("steps", 3.0), ("linear", 2.0 + 0.5 * 7.0 / 2.4)] {
        let rest = format!(
            "actuators.intensity = 1
            objective = {{ final_weight = 0, price = {{ file = 'price.csv', interpolation = '{interpolation}' }} }}
            limits = [{{ min = 11, from = 5 }}]"
        );
        scratch.write("p.toml", tank("0", &rest));
        assert_close(&scratch.json("run p.toml --out run")["objective"], least, 1e-12);
    }
}

#[test]
fn a_supply_holds_in_every_step_of_an_interval() {
    let scratch = with_matrices();
    scratch.write("dip.csv", "t,y\n0,4\n0.01,1\n0.02,4\n5,4\n");
    for (supply, first_draw) in [
        ("{ file = 'dip.csv', interpolation = 'steps' }", 1.0),
        ("{ file = 'dip.csv', interpolation = 'linear' }", 1.0),
        ("'dip + 0.5'", 1.5),
        // The first step's middle is at 0.125.
        ("'2 + t'", 2.125),
    ] {
        let rest = format!(
            "series.dip = {{ file = 'dip.csv', interpolation = 'steps' }}
            actuators = {{ intensity = {{ min = 0, max = 9 }}, max_power = {supply} }}
            objective.final_target = 100"
        );
        scratch.write("p.toml", tank("0", &rest).replace("steps = 5", "steps = 20, control_intervals = 5"));
        scratch.json("run p.toml --out run");
        let drawn = scratch.column("run/search/controls.parquet", "v")[0];
        assert!((drawn - first_draw).abs() < 1e-6, "{supply}: {drawn}");
    }
}
