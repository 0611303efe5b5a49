//! Horizons that no dense Hessian could hold, and the schedules that are found for them under limits.

use serde_json::json;

use crate::support::{Scratch, assert_close, number, parse};
use crate::time_data::with_matrices;

/// A tank that loses 1 in each step, and must stay between 10 and 16. Energy costs 1 and 3 in turns of 4 steps.
fn leaking_tank(steps: usize, rest: &str) -> Scratch {
    let scratch = with_matrices();
    scratch.write(
        "p.toml",
        format!(
            "time = {{ horizon = {steps}, steps = {steps} }}
            system = {{ dynamics = 'zero.mtx', input = 'one.mtx', initial = 10, source = -1 }}
            objective = {{ final_weight = 0, price = 'if((t - 0.25) % 8 < 4, 1, 3)' }}
            limits = [{{ min = 10, max = 16 }}]
            {rest}"
        ),
    );
    scratch
}

#[test]
fn a_dimmer_past_the_dense_limit_buys_all_its_energy_cheaply() {
    let scratch = leaking_tank(17_000, "actuators.intensity = { min = 0, max = 2.5 }");
    let result = scratch.json("run p.toml --out run");
    assert_eq!((&result["status"], &result["presolve"]), (&json!("optimal"), &json!("banded")));
    assert_close(&result["simulated"], 17_000.0, 1e-6);
    scratch.refuses("run p.toml --out dense --presolve simple", &["16384", "`auto`"]);
}

#[test]
fn a_relay_with_dwell_times_comes_near_that_at_any_thread_count() {
    let scratch = leaking_tank(1200, "actuators.intensity = 2\nschedule = { min_up = 2, min_down = 2 }");
    let [alone, together] = [1, 3].map(|threads| {
        scratch
            .json(&format!("run p.toml --out run{threads} --threads {threads} --node-limit 3000 --gap 1e-3"))
    });
    assert_eq!(alone["schedule"], together["schedule"]);
    assert!((1200.0..1212.0).contains(&number(&alone["simulated"])), "{alone}");
    assert!(number(&alone["lower_bound"]) <= 1200.0);
}

#[test]
fn a_target_is_followed_without_a_hessian() {
    // Pulses of 2 against a loss of 1 can do no better than to miss 10.5 by a half at every level.
    let scratch = with_matrices();
    scratch.write(
        "p.toml",
        "time = { horizon = 5000, steps = 5000 }
        system = { dynamics = 'zero.mtx', input = 'one.mtx', initial = 10, source = -1 }
        actuators.intensity = 2
        objective = { final_weight = 0, state_weight = 1, state_target = 10.5 }
        limits = [{ max = 11.5 }]",
    );
    let result = scratch.json("run p.toml --out run --node-limit 500");
    assert_eq!(result["presolve"], "banded");
    assert_close(&result["simulated"], 1250.0, 1e-9);
}

#[test]
fn rooms_that_share_nothing_are_proven_apart() {
    // Each room needs its own number of pulses, rounded up. One tree would have to round all eight together.
    let losses = [0.31, 0.43, 0.52, 0.27, 0.66, 0.38, 0.71, 0.59];
    let scratch = Scratch::new();
    let diagonal = |value: i32| String::from_iter((1..=8).map(|room| format!("{room} {room} {value}\n")));
    for (name, value) in [("zero.mtx", 0), ("one.mtx", 1)] {
        scratch.write(
            name,
            format!("%%MatrixMarket matrix coordinate real general\n8 8 8\n{}", diagonal(value)),
        );
    }
    let sources = losses.map(|loss| -loss);
    scratch.write(
        "p.toml",
        format!(
            "time = {{ horizon = 12, steps = 12 }}
            system = {{ dynamics = 'zero.mtx', input = 'one.mtx', initial = 10, source = {sources:?} }}
            actuators.intensity = 1
            objective = {{ final_weight = 0, price = 1 }}
            schedule.min_up = 2
            limits = [{{ min = 8 }}, {{ min = 10, from = 12 }}]"
        ),
    );
    let run = |without: &str, folder: &str| {
        let line = format!("run p.toml --out {folder} --node-limit 600 --json");
        parse(&scratch.command(&line).env("MIPDECO_WITHOUT", without).output().unwrap(), 0)
    };
    let apart = run("", "apart");
    assert_eq!(apart["status"], "optimal", "{apart}");
    assert_close(&apart["simulated"], losses.iter().map(|loss| (12.0_f64 * loss).ceil()).sum(), 1e-9);
    assert_eq!(run("parts", "whole")["status"], "feasible");
}
