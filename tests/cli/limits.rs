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
fn within_a_gibibyte(scratch: &Scratch, problem: &str, code: i32) -> Value {
    let line = format!("ulimit -v 1048576; exec \"$0\" run {problem} --out run --threads 2 --json");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &line, env!("CARGO_BIN_EXE_mipdeco")]).current_dir(scratch.path(""));
    crate::support::parse(&shell.output().unwrap(), code)
}

#[cfg(target_os = "linux")]
#[test]
fn a_problem_that_the_process_has_no_room_for_is_refused_with_what_to_reduce() {
    let scratch = Scratch::new();
    for (instance, key) in [
        ("D-IE-1-10-1500-4-1500-u-0-2-0-Pl", "time.control_intervals"),
        ("D-IE-1-10-4-900-4-u-0-2-0-Pl", "heat.cells"),
    ] {
        let refusal = within_a_gibibyte(&scratch, instance, 2)["error"].to_string();
        assert!(refusal.contains("ulimit -v") && refusal.contains(key), "{refusal}");
    }
    assert_eq!(within_a_gibibyte(&scratch, "D-IE-1-10-8-8-8-u-0-2-0-Pl", 0)["status"], "optimal");
}

#[cfg(target_os = "linux")]
#[test]
fn limits_groups_and_probes_that_the_process_has_no_room_for_are_refused() {
    let scratch = Scratch::new();
    let fine = PLATE.replace("[6, 4]", "[240, 160]");
    let long = PLATE.replace("steps = 12", "steps = 6000");
    let many_intervals =
        PLATE.replace("steps = 12", "steps = 600").replace("intervals = 6", "intervals = 600");
    let probes = String::from_iter((0..400).map(|n| format!("[[probes]]\nname = 'p{n}'\nregion = 1\n")));
    let groups = |key: &str| format!("[[actuators.groups]]\nlocations = [1, 2]\n{key} = 1\n").repeat(9000);
    for (problem, key) in [
        (fine.clone() + &"[[limits]]\nmax = 90\n".repeat(1000), "[[limits]]"),
        (long.clone() + &"[[limits]]\nmax = 90\n".repeat(1000), "[[limits]]"),
        (fine + &probes, "[[probes]]"),
        (long + &groups("max_power"), "groups"),
        (many_intervals + &groups("max_active"), "groups"),
    ] {
        scratch.write("p.toml", problem);
        let refusal = within_a_gibibyte(&scratch, "p.toml", 2)["error"].to_string();
        assert!(refusal.contains("GiB of memory") && refusal.contains(key), "{refusal}");
    }
}
