//! The search's limits, hot starts and statuses.

use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{OPERATION, PLACEMENT, PLATE, Scratch, assert_close, number, parse};

/// Far beyond a proof.
const HARD: &str = "D-IE-1-10-160-8-160-u-0-1-0-PlOp --gap 0";

#[track_caller]
fn assert_stopped(result: &Value, stop: &str) {
    assert_eq!((&result["status"], &result["stop"]), (&json!("feasible"), &json!(stop)));
    assert!(number(&result["lower_bound"]) < number(&result["objective"]));
    assert_close(&result["simulated"], number(&result["objective"]), 1e-8);
}

#[test]
fn a_node_limit_keeps_a_valid_bound_and_is_up_to_date() {
    let scratch = Scratch::new();
    let optimum = number(&scratch.json(&format!("run {OPERATION} --out run"))["objective"]);
    let line = format!("run {OPERATION} --out run --node-limit 1");
    let limited = scratch.json(&line);
    assert_stopped(&limited, "node-limit");
    assert!(number(&limited["lower_bound"]) <= optimum);
    assert!(scratch.json(&line)["skipped"].as_array().unwrap().contains(&json!("search")));
}

#[test]
fn a_search_that_the_clock_ended_is_run_again() {
    let scratch = Scratch::new();
    assert_stopped(&scratch.json(&format!("run {OPERATION} --out run --time-limit 0")), "time-limit");
    let again = scratch.json(&format!("run {OPERATION} --out run"));
    assert_eq!((&again["status"], &again["stop"]), (&json!("optimal"), &Value::Null));
    let (bounds, incumbents) =
        ["bound", "incumbent"].map(|it| scratch.column("run/search/history.parquet", it)).into();
    assert!(bounds.is_sorted() && incumbents.iter().rev().is_sorted());
    assert_close(&again["objective"], *incumbents.last().unwrap(), 1e-9);
}

#[test]
fn a_second_search_that_is_cut_short_loses_nothing_of_the_first() {
    let scratch = Scratch::new();
    scratch.json(&format!("discretize {OPERATION} --out run"));
    scratch.json("presolve run");
    scratch.json("relax run");
    scratch.write("poor.csv", "interval,location\n1,2\n");
    scratch.write("better.csv", "interval,location\n1,4\n2,6\n");
    let search = |start: &str| scratch.json(&format!("search run --time-limit 0 --start {start}.csv"));
    let [poor, better, poor_again] = ["poor", "better", "poor"].map(search);
    assert!(number(&better["objective"]) < number(&poor["objective"]));
    assert_eq!(poor_again["schedule"], better["schedule"]);
    assert_close(&scratch.json("evaluate run")["objective"], number(&better["objective"]), 1e-9);
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_the_best_schedule_and_a_second_writer_is_refused() {
    let scratch = Scratch::new();
    let child = scratch.command(&format!("run {HARD} --out run --time-limit 300 --json")).spawn().unwrap();
    let rounded = (0..6000).any(|_| {
        std::thread::sleep(Duration::from_millis(20));
        scratch.path("run/round/summary.parquet").exists()
    });
    let second_writer = scratch.command("relax run --json").output().unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let result = parse(&child.wait_with_output().unwrap(), 0);
    assert!(rounded && parse(&second_writer, 1)["error"].as_str().unwrap().contains("another mipdeco"));
    assert_stopped(&result, "interrupted");
    assert_eq!(scratch.json("evaluate run")["source"], "search");
}

#[test]
fn a_users_schedule_is_the_first_incumbent() {
    let scratch = Scratch::new();
    let optimum = scratch.json(&format!("run {PLACEMENT} --out run"));
    scratch.write("start.csv", "Interval;Location\n1;1\n2;3\n");
    let start = scratch.json("evaluate run --controls start.csv");
    let searched = scratch.json("search run --start start.csv");
    assert_close(&searched["objective"], number(&optimum["objective"]), 1e-6);
    assert_close(&start["objective"], scratch.column("run/search/history.parquet", "incumbent")[0], 1e-9);
    scratch.refuses("search run --start run/relax/controls.parquet", &["neither 0 nor 1"]);
    scratch.write("start.csv", "interval,location\n1,1\n1,2\n");
    scratch.refuses("search run --start start.csv", &["budget"]);
}

#[test]
fn local_branching_alone_improves_a_poor_rounding() {
    let scratch = Scratch::new();
    let line = "run D-IE-1-10-32-32-8-u-0-2-0-Pl --out run --no-search --scheme maximum --local-branching 2";
    let result = scratch.json(line);
    assert_close(&result["schemes"][0]["objective"], 8871.824, 1e-6);
    assert!((8707.86..8800.0).contains(&number(&result["objective"])));
    assert_eq!(result["status"], "feasible");
}

#[test]
fn without_a_search_only_the_relaxations_bound_makes_a_schedule_optimal() {
    let scratch = Scratch::new();
    let plain = scratch.json(&format!("run {PLACEMENT} --out run --no-search"));
    let status = |gap: f64| {
        scratch.json(&format!("run {PLACEMENT} --out run --no-search --gap {gap}"))["status"].clone()
    };
    assert!(number(&plain["lower_bound"]) <= number(&plain["relaxation"]));
    assert_eq!([0.99, 1.01].map(|factor| status(factor * number(&plain["gap"]))), ["feasible", "optimal"]);
}

#[test]
fn rules_without_a_schedule_give_infeasible_and_exit_1() {
    let scratch = Scratch::new();
    let outage = |location| format!("{{ location = {location}, from = 2.0, to = 3.0 }}");
    let cases = [
        ("max_up = 2.0\nmax_switches = 0".to_owned(), "max_switches"),
        (format!("unavailable = [{}]", [1, 2, 3].map(outage).join(", ")), "unavailable"),
    ];
    for (rules, culprit) in cases {
        scratch.write("plate.toml", format!("{PLATE}\n[schedule]\n{rules}"));
        let result = scratch.json_with_code("run plate.toml --out run", 1);
        assert_eq!((&result["status"], &result["schedule"]), (&json!("infeasible"), &Value::Null));
        assert!(result["conflict"].to_string().contains(culprit), "{result}");
        assert_eq!(scratch.json_with_code("search run", 1)["status"], "infeasible");
        scratch.json_with_code("evaluate run", 1);
    }
}
