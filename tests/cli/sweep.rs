use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use crate::support::{OPERATION, PLACEMENT, PLATE, Scratch, assert_close, parse, repository};

pub type Row = BTreeMap<String, String>;

pub fn rows(file: &Path) -> Vec<Row> {
    csv::Reader::from_path(file).unwrap().deserialize().map(Result::unwrap).collect()
}

/// The results table of the folder `out`.
pub fn results(scratch: &Scratch) -> Vec<Row> {
    scratch.json("report out");
    rows(&scratch.path("out/report/results.csv"))
}

pub fn value(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("no {column} in {row:?}"))
}

fn column<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[name].as_str()).collect()
}

fn with_experiment(text: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("plate.toml", PLATE);
    scratch.write("study.toml", text);
    scratch
}

const SWEEP: &str = "sweep study.toml --out out";

#[test]
fn each_case_of_a_product_gives_what_run_gives_and_keeps_its_schedule() {
    let scratch = with_experiment(
        r#"problems = ["plate.toml"]
        parameters = { n = [2, 6], time.control_intervals = "{n}", actuators.active = [1, 2] }
        methods = [{ scheme = ["maximum", "sum-up"], search = false }, {}]"#,
    );
    assert_eq!(scratch.json(SWEEP)["finished"], 12);
    for row in results(&scratch) {
        let plate =
            PLATE.replace("control_intervals = 6", &format!("control_intervals = {}", row["param_n"]));
        scratch.write(
            "case.toml",
            plate.replace("active = 1", &format!("active = {}", row["param_actuators.active"])),
        );
        let search = if row["search"] == "true" { "" } else { "--no-search" };
        let run = scratch.json(&format!("run case.toml --out run --scheme {} {search}", row["scheme"]));
        assert_eq!(run["status"], row["status"]);
        assert_close(&run["objective"], value(&row, "objective"), 1e-12);
        let simulated = scratch.json(&format!("evaluate run --controls out/{}", row["controls"]));
        assert_close(&simulated["objective"], value(&row, "objective"), 1e-9);
    }
}

#[test]
fn cases_share_their_presolve_and_relaxation_and_do_not_depend_on_threads() {
    let scratch = with_experiment(&format!(
        "problems = ['{OPERATION}']\nmethods = {{ scheme = ['maximum', 'max-sum-up'], search = [false, true] }}"
    ));
    let mut objectives = Vec::new();
    for threads in [1, 3] {
        _ = fs::remove_dir_all(scratch.path("out"));
        scratch.json(&format!("{SWEEP} --threads {threads}"));
        let rows = results(&scratch);
        // Work that was done once has one duration.
        for shared in ["seconds_presolve", "seconds_relax"] {
            assert_eq!(column(&rows, shared), [rows[0][shared].as_str(); 4]);
        }
        objectives.push(column(&rows, "objective").join(" "));
    }
    assert_eq!(objectives[0], objectives[1]);
}

#[test]
fn a_second_sweep_runs_only_what_is_missing_or_changed() {
    let scratch = with_experiment(&format!("problems = ['plate.toml', '{PLACEMENT}']"));
    let skipped = || scratch.json(SWEEP)["skipped"].clone();
    assert_eq!([skipped(), skipped()], [0, 2]);
    let before = results(&scratch);
    scratch.write("plate.toml", format!("# A comment changes nothing.\n{PLATE}"));
    assert_eq!(skipped(), 2);
    scratch.write("plate.toml", PLATE.replace("4 * x", "3 * x"));
    assert_eq!(skipped(), 1);
    assert_ne!(results(&scratch)[0]["objective"], before[0]["objective"]);
    fs::remove_file(scratch.path("out").join(&before[1]["controls"])).unwrap();
    assert_eq!(skipped(), 1);
}

#[cfg(unix)]
#[test]
fn an_interrupt_keeps_the_finished_cases_and_drops_the_running_one() {
    let hard = "D-IE-3-10-128-8-128-u-0-1-0-PlOp";
    let scratch =
        with_experiment(&format!("problems = ['{hard}', '{PLACEMENT}']\nmethods = {{ scheme = 'maximum' }}"));
    let mut child = scratch.command(&format!("{SWEEP} --threads 2 --json")).spawn().unwrap();
    let is_outcome =
        |file: fs::DirEntry| file.path().extension().is_some_and(|extension| extension == "json");
    while !fs::read_dir(scratch.path("out/cases")).into_iter().flatten().flatten().any(is_outcome) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(10));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(parse(&child.wait_with_output().unwrap(), 1)["pending"], 1);
    assert_eq!(column(&results(&scratch), "status"), ["pending", "optimal"]);
}

#[test]
fn failed_cases_are_recorded_beside_the_others_and_tried_again() {
    let scratch =
        with_experiment("problems = ['plate.toml', 'later.toml']\nparameters = { time.steps = [12, 7] }");
    let summary = scratch.json_with_code(SWEEP, 1);
    assert_eq!([&summary["finished"], &summary["failed"]], [1, 3]);
    let rows = results(&scratch);
    assert_eq!(column(&rows, "status"), ["optimal", "failed", "failed", "failed"]);
    assert!(rows[1]["error"].contains("time.steps") && rows[2]["error"].contains("no such file"));
    scratch.write("later.toml", PLATE.replace("4 * x", "3 * x"));
    assert_eq!(scratch.json_with_code(SWEEP, 1)["finished"], 2);

    scratch.write("study.toml", format!("problems = ['D-EE-1-10-4-16-4-u-0-2-0-Pl', '{PLACEMENT}']"));
    let unstable = scratch.json_with_code(SWEEP, 1);
    assert_eq!([&unstable["failed"], &unstable["finished"]], [1, 1]);
}

#[test]
fn a_plain_list_takes_the_missing_kind_from_its_name_or_a_flag_or_runs_both() {
    let scratch = Scratch::new();
    let bare = "D-IE-1-10-04-08-04-u-0-2-0";
    for (file, flags, kinds) in [
        ("RunModelPlOp.txt", "", &["PlOp"][..]),
        ("a.txt", "--set kind=Pl", &["Pl"]),
        ("a.txt", "", &["Pl", "PlOp"]),
    ] {
        scratch.write(file, format!("\u{feff}# Instances\r\n{bare}\r\n\r\n{PLACEMENT}\r\n"));
        scratch.json(&format!("sweep {file} --out out {flags}"));
        let expected = kinds.iter().map(|kind| format!("{bare}-{kind}")).chain([PLACEMENT.to_owned()]);
        assert_eq!(column(&results(&scratch), "problem"), expected.collect::<Vec<_>>());
    }
    scratch.write("fine.txt", format!("D-IE-1-10-16-8-16-u-0-2-0 ipopt-{PLACEMENT} 8"));
    scratch.json("sweep fine.txt --out out --set search=false --set scheme=maximum,sum-up");
    assert_eq!(column(&results(&scratch), "relaxed_on"), [PLACEMENT; 2]);
}

#[test]
fn a_coarse_relaxation_gives_what_round_from_gives_and_no_bound() {
    let scratch = with_experiment(&format!(
        "problems = ['{OPERATION}']
        parameters = {{ time.control_intervals = 8 }}
        relax_on = {{ time.control_intervals = 4 }}
        methods = {{ scheme = 'max-sum-up', search = false }}"
    ));
    scratch.json(SWEEP);
    let row = &results(&scratch)[0];
    scratch.json(&format!("run {OPERATION} --out coarse --no-search"));
    scratch.json("run D-IE-1-10-8-8-8-u-0-1-0-PlOp --out fine --no-search");
    assert_close(
        &scratch.json("round fine --from coarse --scheme max-sum-up")["objective"],
        value(row, "objective"),
        1e-12,
    );
    assert_eq!([&row["status"], &row["lower_bound"], &row["relaxation"]], ["feasible", "", ""]);
}

#[test]
fn an_optimum_that_is_evaluated_on_another_grid_is_not_called_optimal() {
    let scratch = with_experiment("problems = ['plate.toml']\nevaluate_on = { heat.cells = [12, 8] }");
    scratch.json(SWEEP);
    let row = &results(&scratch)[0];
    assert_eq!([&row["status"], &row["lower_bound"]], ["feasible", ""]);
    scratch.write("fine.toml", PLATE.replace("[6, 4]", "[12, 8]"));
    scratch.json("discretize fine.toml --out fine");
    let simulated = scratch.json(&format!("evaluate fine --controls out/{}", row["controls"]));
    assert_close(&simulated["objective"], value(row, "objective"), 1e-12);
}

#[test]
fn mistakes_are_refused_with_their_line_before_anything_is_written() {
    let mistakes: [(&str, &[&str]); 11] = [
        ("metods = {}", &["`methods`"]),
        ("methods = { shceme = 'maximum' }", &["`scheme`"]),
        ("methods = { scheme = 'maxium' }", &["maxium", "max-sum-up"]),
        ("methods = { gap = [0.1, -1] }", &["gap = -1"]),
        ("methods = { scheme = 'none', spatial = true }", &["no effect"]),
        ("parameters = { time.stpes = [6, 12] }", &["`steps`"]),
        ("parameters = { heat.cells = [6, 4] }", &["a second one"]),
        ("parameters = { steps = [6, 12] }", &["used nowhere"]),
        ("parameters = { time.steps = '{m}' }", &["no parameter `m`"]),
        ("parameters = { time.steps = [] }", &["empty"]),
        ("relax_on = { time.intervals = 3 }", &["`control_intervals`"]),
    ];
    for (line, words) in mistakes {
        let scratch = with_experiment(&format!("problems = ['plate.toml']\n{line}"));
        scratch.refuses(SWEEP, &[words, &["study.toml, line 2"]].concat());
        assert!(!scratch.path("out").exists());
    }
    let scratch = with_experiment("problems = ['plate.toml']");
    scratch.refuses("sweep plate.toml --out out", &["a problem file"]);
    scratch.refuses(&format!("{SWEEP} --set serch=false"), &["`search`"]);
    let long = format!("{:?}", Vec::from_iter(1..=400));
    scratch.write(
        "study.toml",
        format!("problems = ['plate.toml']\nparameters = {{ time.steps = {long}, time.horizon = {long} }}"),
    );
    scratch.refuses(SWEEP, &["limit of 100000 cases"]);
}

#[test]
fn the_example_experiment_runs() {
    let scratch = Scratch::new();
    fs::copy(repository("pipelines/example.toml"), scratch.path("study.toml")).unwrap();
    assert_eq!(scratch.json(&format!("{SWEEP} --set time.control_intervals=2,4"))["finished"], 16);
}

#[test]
fn each_case_names_the_method_that_found_its_schedule() {
    let scratch = crate::time_data::with_matrices();
    // The relaxation heats by 0.3 in one step, which rounds to nothing, and then the tank stays too cold.
    let tank = "actuators.intensity = 1
        objective = { final_weight = 0, price = '1 + t' }
        limits = [{ min = 10.3, from = 5 }]";
    scratch.write("tank.toml", crate::time_data::tank("0", tank));
    let methods = "[{ scheme = 'sum-up', search = false }, { scheme = 'sum-up' }]";
    scratch.write("study.toml", format!("problems = ['tank.toml', '{PLACEMENT}']\nmethods = {methods}"));
    scratch.json(SWEEP);
    let rows = results(&scratch);
    assert_eq!(column(&rows, "found_by"), ["repair", "repair", "sum-up", "search"]);
    assert!(value(&rows[3], "objective") < value(&rows[2], "objective"));
    let page = fs::read_to_string(scratch.path("out/report/index.html")).unwrap();
    assert!(page.contains("the rounding scheme found no schedule"));
}
