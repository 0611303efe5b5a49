//! Problems in which rounding errors matter. `tests/proofs` holds a whole family of them against enumeration.

use serde_json::json;

use crate::support::{Scratch, assert_close, number, repository};

#[test]
fn a_response_that_has_faded_gives_no_false_proof_even_from_an_old_folder() {
    let problem = repository("tests/fixtures/faded.toml").display().to_string();
    let fresh = Scratch::new().json(&format!("run {problem} --out run"));
    let optimum = number(&fresh["simulated"]);
    let stored = mipdeco::open(&repository("tests/fixtures/format-1-faded")).unwrap();
    assert!(stored.verdict.lower_bound.unwrap() > 1.001 * optimum);
    assert_eq!(fresh["status"], "optimal");
    for line in ["search run", &format!("run {problem} --out run")] {
        assert_close(&Scratch::with_run("format-1-faded").json(line)["objective"], optimum, 1e-6);
    }
    for line in ["relax run", "round run", "search run"] {
        assert!(number(&Scratch::with_run("format-1-faded").json(line)["lower_bound"]) <= optimum);
    }
}

#[test]
fn intensities_that_drown_the_quadratic_end_with_a_bound_that_holds() {
    // Two early pulses of 1e15 have nearly the same effect, and their difference is of use.
    let problem = r#"
        time = { horizon = 1.0, steps = 150, control_intervals = 3 }
        heat = { size = [1, 1], cells = [5, 7], diffusivity = "2 + 0.01 * x", boundary.top.neumann = 0 }
        objective = { final_target = 10.0 }
        [actuators]
        locations = [[0.3, 0.2], [0.5, 0.5]]
        variance = 0.1
        active = 2
        intensity = { min = -1e15, max = 1e15 }
    "#;
    let scratch = Scratch::new();
    scratch.write("wide.toml", problem);
    scratch.write("narrow.toml", problem.replace("1e15", "1e3"));
    let narrow = scratch.json("run narrow.toml --out narrow");
    assert_eq!(narrow["status"], "optimal");
    let [rounded, searched] =
        ["--no-search", ""].map(|flags| scratch.json(&format!("run wide.toml --out run {flags}")));
    for result in [&rounded, &searched] {
        assert_close(&result["simulated"], number(&result["objective"]), 1e-6);
        assert!(number(&result["lower_bound"]) <= number(&narrow["simulated"]));
    }
    assert_eq!((&searched["status"], &searched["stop"]), (&json!("feasible"), &json!("precision")));
}
