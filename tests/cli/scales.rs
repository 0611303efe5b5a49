//! One number that is huge, zero or stiff among ordinary ones. Each answer follows from a tank's balance by hand.

use serde_json::{Value, json};

use crate::support::{Scratch, assert_close, number};
use crate::time_data::{tank, with_matrices};

fn proven(scratch: &Scratch, problem: &str, optimum: f64) -> Value {
    scratch.write("p.toml", problem);
    let result = scratch.json("run p.toml --out run");
    assert_eq!(result["status"], "optimal", "{result}");
    assert_close(&result["simulated"], optimum, 2e-6);
    assert!(
        number(&result["gap"]) <= 1e-6 && number(&result["lower_bound"]) <= optimum * (1.0 + 1e-9),
        "{result}"
    );
    result
}

#[test]
fn a_huge_max_or_price_loosens_nothing() {
    for (max, price) in [("1e12", "1"), ("inf", "1"), ("13", "'if(t < 1, 1e12, 1)'")] {
        let rest = format!(
            "actuators.intensity = 1
            objective = {{ final_weight = 0, price = {price} }}
            limits = [{{ min = 12, max = {max}, from = 4 }}]"
        );
        proven(&with_matrices(), &tank("0", &rest), 2.0);
    }
}

#[test]
fn a_ramp_binds_beside_a_huge_intensity() {
    // From 0 in the first interval, the intensities can be 1, 2 and 3, and so add 6 until t = 4.
    let problem = |least: f64| {
        let rest = format!(
            "actuators = {{ intensity = {{ min = 0, max = 1e9 }}, max_ramp = 1 }}
            schedule.required = [{{ location = 1, from = 0, to = 4 }}]
            objective = {{ final_weight = 0, price = 1 }}
            limits = [{{ max = 10, to = 1 }}, {{ min = {least}, from = 4 }}]"
        );
        tank("0", &rest)
    };
    let scratch = with_matrices();
    proven(&scratch, &problem(15.5), 5.5);
    scratch.write("p.toml", problem(16.5));
    assert_eq!(scratch.json_with_code("run p.toml --out run", 1)["status"], "infeasible");
}

#[test]
fn a_bound_of_zero_is_met_in_large_units() {
    let rest = "actuators.intensity = { min = 0, max = 3e9 }
        objective = { final_weight = 0, price = 1 }
        limits = [{ min = 0 }]";
    proven(&with_matrices(), &tank("-0.7e9", rest), 3.5e9 - 10.0);
}

#[test]
fn a_stiff_soft_limit_gets_its_optimum() {
    // At full power the tank is short of 20 by 9, 8, 7, 6 and 5, and the last level counts half.
    let rest = "actuators.intensity = { min = 0, max = 1 }
        objective = { final_weight = 0, price = 1 }
        limits = [{ min = 20, weight = 1e12 }]";
    proven(&with_matrices(), &tank("0", rest), 242.5e12 + 5.0);
}

#[test]
fn several_heaters_on_one_sensor_have_a_sound_relaxation() {
    for (intensity, size) in
        [("1", 1.0), ("{ min = 0, max = 1e9 }", 1.0), ("{ min = 0.5e-6, max = 2e-6 }", 1e6)]
    {
        let scratch = with_matrices();
        let entries = [1.0, 1.0, 2.0].map(|share| format!("{}\n", share * size)).concat();
        scratch.write("three.mtx", format!("%%MatrixMarket matrix array real general\n1 3\n{entries}"));
        let rest = format!(
            "actuators.intensity = {intensity}
            objective = {{ final_weight = 0, state_weight = 1, state_target = 13 }}
            limits = [{{ max = 12 }}]"
        );
        // The first level misses by 3 and counts half. All others can sit on the limit.
        let result = proven(&scratch, &tank("-1", &rest).replace("input = 'one", "input = 'three"), 9.0);
        assert_close(&result["relaxation"], 9.0, 1e-6);
    }
}

#[test]
fn an_unstable_model_is_never_optimal_beside_a_gap() {
    let scratch = with_matrices();
    scratch.write("growth.mtx", "%%MatrixMarket matrix array real general\n1 1\n0.25\n");
    scratch.write(
        "p.toml",
        "time = { horizon = 90, steps = 90 }
        system = { dynamics = 'growth.mtx', input = 'one.mtx', initial = 2 }
        actuators.intensity = { min = -4, max = 0 }
        objective = { final_weight = 0, state_weight = 1, state_target = 2, control_weight = 1 }",
    );
    let result = scratch.json("run p.toml --out run");
    assert_eq!((&result["status"], &result["stop"]), (&json!("feasible"), &json!("precision")));
    assert!(result["notes"].to_string().contains("unstable"), "{result}");
}

#[test]
fn an_objective_of_zero_is_optimal_with_a_gap_of_zero() {
    let scratch = with_matrices();
    let rest = "actuators.intensity = { min = 0, max = 1 }
        objective = { final_weight = 0, state_weight = 1, state_target = '10 + t / 7' }";
    scratch.write("p.toml", tank("-0.3", rest));
    let result = scratch.json("run p.toml --out run");
    assert_eq!((&result["status"], &result["gap"]), (&json!("optimal"), &json!(0.0)));
    assert!(number(&result["simulated"]) < 1e-12);
}

#[test]
fn the_nearest_attempt_is_near() {
    // Each pulse adds 1, and none of 10, 11 and 12 is within 0.3 of this band.
    let scratch = with_matrices();
    let rest = "actuators.intensity = 1
        objective = { final_weight = 0, price = 1 }
        limits = [{ name = 'level', min = 12.3, max = 12.6, from = 3 }]";
    scratch.write("p.toml", tank("0", rest));
    let notes = scratch.json_with_code("run p.toml --out run", 1)["notes"].to_string();
    assert!(notes.contains("the nearest attempt misses the limit `level` by 0.3,"), "{notes}");
}

/// A rod of 41 nodes whose three dimmers cannot keep it within a narrow corridor.
fn corridor(limits: &[String]) -> String {
    let band = "min = 't - 0.02', max = 't + 0.02'";
    let limits = Vec::from_iter(limits.iter().map(|keys| format!("{{ {band}, {keys} }}")));
    format!(
        "time = {{ horizon = 4, steps = 24, control_intervals = 12 }}
        heat = {{ size = [1], cells = [40], diffusivity = 0.1, initial = 0, boundary.left.neumann = 0, boundary.right.neumann = 0 }}
        actuators = {{ variance = 0.01, locations = [[0.1], [0.45], [0.9]], intensity = {{ min = 0, max = 20 }} }}
        objective.final_weight = 0
        limits = [{}]",
        limits.join(", ")
    )
}

#[test]
fn a_soft_limit_on_a_region_costs_as_much_as_on_its_pieces_and_gives_the_nearest_attempt() {
    let scratch = Scratch::new();
    // Pieces this small get a row for each point.
    let pieces =
        ["x < 0.34", "0.34 < x < 0.67", "x > 0.67"].map(|region| format!("weight = 1, region = '{region}'"));
    scratch.write("pieces.toml", corridor(&pieces));
    scratch.write("soft.toml", corridor(&["weight = 1".to_owned()]));
    scratch.write("hard.toml", corridor(&["name = 'corridor'".to_owned()]));
    let exact = scratch.json("run pieces.toml --out pieces --gap 1e-4");
    let soft = scratch.json("run soft.toml --out soft --gap 1e-4");
    assert_eq!((&exact["status"], &soft["status"]), (&json!("optimal"), &json!("optimal")));
    assert_close(&soft["objective"], number(&exact["objective"]), 1e-4);

    let notes = scratch.json_with_code("run hard.toml --out hard", 1)["notes"].to_string();
    let (_, rest) = notes.split_once("misses the limit `corridor` by ").expect(&notes);
    let miss: f64 = rest.split(',').next().unwrap().parse().unwrap();
    assert_close(&json!(miss), -number(&soft["limits"][0]["margin"]), 0.02);
}
