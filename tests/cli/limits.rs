//! The limits of time and memory.

use serde_json::Value;

use crate::support::{PLATE, Scratch, assert_close, number};

fn has_note(result: &Value, words: &str) -> bool {
    result["notes"].as_array().unwrap().iter().any(|note| note.as_str().unwrap().contains(words))
}

#[test]
fn a_limit_that_the_presolve_outlasts_still_gives_the_rounded_relaxation() {
    let scratch = Scratch::new();
    let long =
        PLATE.replace("steps = 12", "steps = 120").replace("control_intervals = 6", "control_intervals = 60");
    scratch.write("plate.toml", long.replace("active = 1", "active = 2\nbudget = \"at-most\""));
    let late = scratch.json("run plate.toml --out late --time-limit 0");
    let patient = scratch.json("run plate.toml --out patient --no-search");
    assert_close(&late["lower_bound"], number(&patient["lower_bound"]), 1e-6);
    assert!(number(&late["objective"]) <= 1.01 * number(&patient["objective"]));
    assert!(has_note(&late, "time limit was passed") && !has_note(&patient, "time limit"));

    let seconds = late["seconds"].as_object().unwrap();
    let parts = seconds.iter().filter(|(key, _)| *key != "total").map(|(_, seconds)| number(seconds));
    assert_close(&seconds["total"], parts.sum(), 1e-9);
}

#[test]
fn past_the_limit_a_large_hessian_is_not_saved_and_later_stages_compute_it_again() {
    let (scratch, large) = (Scratch::new(), "D-IE-1-10-240-4-240-u-0-2-0-Pl");
    let late = scratch.json(&format!("run {large} --out run --time-limit 0"));
    assert!(
        has_note(&late, "no time to save the Hessian")
            && !scratch.path("run/presolve/hessian.parquet").exists()
    );
    let relaxed = scratch.json("relax run");
    assert!(number(&relaxed["lower_bound"]) >= number(&late["lower_bound"]) * (1.0 - 1e-9));
    assert_close(&relaxed["objective"], number(&late["objective"]), 1e-3);
}

#[cfg(target_os = "linux")]
#[test]
fn a_problem_that_the_process_has_no_room_for_is_refused_with_what_to_reduce() {
    let scratch = Scratch::new();
    let within_a_gibibyte = |instance: &str, code| {
        let line = format!("ulimit -v 1048576; exec \"$0\" run {instance} --out \"$1\" --threads 2 --json");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &line, env!("CARGO_BIN_EXE_mipdeco")]).arg(scratch.path("run"));
        crate::support::parse(&shell.output().unwrap(), code)
    };
    for (instance, key) in [
        ("D-IE-1-10-1500-4-1500-u-0-2-0-Pl", "time.control_intervals"),
        ("D-IE-1-10-4-900-4-u-0-2-0-Pl", "heat.cells"),
    ] {
        let refusal = within_a_gibibyte(instance, 2)["error"].to_string();
        assert!(refusal.contains("ulimit -v") && refusal.contains(key), "{refusal}");
    }
    assert_eq!(within_a_gibibyte("D-IE-1-10-8-8-8-u-0-2-0-Pl", 0)["status"], "optimal");
}
