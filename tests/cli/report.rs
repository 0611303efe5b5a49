use std::fs;

use crate::support::{PLACEMENT, PLATE, Scratch, assert_close};
use crate::sweep::{results, value};

/// Builds the report of `out`, and returns the names of the figures that are then in its folder.
fn figures(scratch: &Scratch) -> Vec<String> {
    scratch.json("report out");
    let files = fs::read_dir(scratch.path("out/report/figures")).into_iter().flatten();
    let mut names: Vec<_> =
        files.map(|file| file.unwrap().file_name().into_string().unwrap().replace(".svg", "")).collect();
    names.sort();
    names
}

fn page(scratch: &Scratch) -> String {
    scratch.json("report out");
    fs::read_to_string(scratch.path("out/report/index.html")).unwrap()
}

#[test]
fn each_stage_adds_its_figures() {
    let scratch = Scratch::new();
    let stages: [(&str, &[&str]); 6] = [
        (&format!("discretize {PLACEMENT} --out"), &[]),
        ("presolve", &[]),
        ("relax", &["stages"]),
        ("round", &["intensities", "schedule", "stages"]),
        ("search", &["intensities", "schedule", "search", "stages"]),
        (
            "evaluate",
            &["difference", "intensities", "outputs", "schedule", "search", "stages", "temperature", "terms"],
        ),
    ];
    for (stage, expected) in stages {
        scratch.json(&format!("{stage} out"));
        assert_eq!(figures(&scratch), expected, "after {stage}");
    }
}

#[test]
fn both_formats_of_the_table_hold_the_runs_values() {
    let scratch = Scratch::new();
    let run = scratch.json(&format!("run {PLACEMENT} --out out"));
    let rows = results(&scratch);
    let of = |stage: &str| rows.iter().find(|row| row["stage"] == stage).unwrap();
    assert_close(&run["objective"], value(of("search"), "objective"), 0.0);
    assert_close(&run["relaxation"], value(of("relax"), "objective"), 0.0);
    assert_close(&run["terms"]["state"], value(of("evaluate"), "term_state"), 0.0);

    scratch.write("list.txt", PLACEMENT);
    scratch.json("sweep list.txt --out sweep");
    scratch.json("report sweep");
    assert_close(&run["objective"], scratch.column("sweep/report/results.parquet", "objective")[0], 1e-12);
}

#[test]
fn stale_stages_are_named_and_left_out() {
    let scratch = Scratch::new();
    scratch.write("plate.toml", PLATE);
    scratch.json(&format!("run {PLACEMENT} --out out"));
    assert_eq!(figures(&scratch).len(), 8);
    scratch.json("discretize plate.toml --out out");
    assert!(figures(&scratch).is_empty());
    assert!(page(&scratch).contains("search is stale"));
}

#[test]
fn a_simulation_of_another_schedule_is_told_from_the_runs_result() {
    let scratch = Scratch::new();
    scratch.json(&format!("run {PLACEMENT} --out out"));
    assert!(!page(&scratch).contains("but the simulation"));
    scratch.json("evaluate out --controls out/round/controls.parquet");
    assert!(page(&scratch).contains("but the simulation shows the schedule of out/round"));
}

#[test]
fn an_infeasible_run_shows_its_rules() {
    let scratch = Scratch::new();
    scratch.write("plate.toml", format!("{PLATE}[schedule]\nmax_up = 1.0\nmax_switches = 1\n"));
    scratch.json_with_code("run plate.toml --out out", 1);
    let page = page(&scratch);
    assert!(
        page.contains("No schedule obeys the rules")
            && page.contains("runs for at most 1, switches at most 1 times")
    );
}

#[test]
fn an_actuator_that_has_only_a_shape_is_marked_too() {
    let scratch = Scratch::new();
    scratch.write("plate.toml", PLATE.replace("[1.2, 0.4]", "{ shape = 'x > 1' }"));
    scratch.json("run plate.toml --out out");
    assert!(page(&scratch).contains("data-location=\"3\""));
}

#[test]
fn a_new_report_keeps_the_users_files_and_edits() {
    let scratch = Scratch::new();
    scratch.json(&format!("run {PLACEMENT} --out out"));
    scratch.json("report out");
    scratch.write("out/report/figures/mine.svg", "mine");
    scratch.write("out/report/results.csv", "edited");
    scratch.write("plate.toml", PLATE);
    scratch.json("run plate.toml --out out --no-search");
    assert_eq!(
        figures(&scratch),
        ["difference", "intensities", "mine", "outputs", "schedule", "stages", "temperature", "terms"]
    );
    assert_eq!(fs::read_to_string(scratch.path("out/report/results.csv.kept-1")).unwrap(), "edited");
}

#[test]
fn a_folder_without_results_is_refused() {
    let scratch = Scratch::new();
    scratch.refuses("report out", &["no run or sweep"]);
    assert!(!scratch.path("out").exists());
}
