//! What the run folder promises: reuse, refusal of stale files, and safety.

use std::fs;
use std::process::Command;
use std::time::Instant;

use serde_json::json;

use crate::support::{OPERATION, PLACEMENT, PLATE, Scratch, assert_close, number, parse};

const STAGES: [&str; 6] = ["discretize", "presolve", "relax", "round", "search", "evaluate"];

#[test]
fn the_stages_alone_give_what_run_gives_and_leave_it_nothing_to_do() {
    let scratch = Scratch::new();
    let whole = scratch.json(&format!("run {OPERATION} --out whole"));
    scratch.json(&format!("discretize {OPERATION} --out parts"));
    let parts = Vec::from_iter(STAGES[1..].iter().map(|stage| scratch.json(&format!("{stage} parts"))));
    assert_eq!(parts[3]["objective"], whole["objective"]);
    assert_eq!(parts[4]["objective"], whole["simulated"]);
    let files = scratch.stage_files("parts");
    let again = scratch.json(&format!("run {OPERATION} --out parts"));
    assert_eq!((&again["skipped"], &again["schedule"]), (&json!(STAGES), &whole["schedule"]));
    assert!(scratch.stage_files("parts") == files);
}

#[test]
fn controls_have_a_row_an_interval_and_location() {
    let scratch = Scratch::new();
    scratch.write("plate.toml", PLATE);
    let result = scratch.json("run plate.toml --out run");
    for stage in ["relax", "round", "search"] {
        let column = |name| scratch.column(&format!("run/{stage}/controls.parquet"), name);
        let intervals = Vec::from_iter((0..18).map(|row| f64::from(row / 3 + 1)));
        assert_eq!((column("interval"), column("t_end")), (intervals.clone(), intervals));
        assert_eq!(column("location"), [1.0, 2.0, 3.0].repeat(6));
        assert_eq!((column("t_start")[3], column("w")), (1.0, column("v")));
    }
    let w = scratch.column("run/search/controls.parquet", "w");
    let active = Vec::from_iter((0..18).filter(|&row| w[row] == 1.0).map(|row| [row % 3 + 1]));
    assert_eq!(result["schedule"], json!(active));
    assert_close(
        &result["objective"],
        scratch.column("run/evaluate/terms.parquet", "value").iter().sum(),
        1e-9,
    );
}

#[test]
fn run_redoes_only_what_a_change_concerns() {
    let scratch = Scratch::new();
    let skipped = |flags: &str| scratch.json(&format!("run plate.toml --out run {flags}"))["skipped"].clone();
    scratch.write("plate.toml", PLATE);
    assert_eq!(skipped(""), json!([]));
    scratch.write("plate.toml", format!("# a comment\n{PLATE}"));
    assert_eq!(skipped("--threads 1 --time-limit 30"), json!(STAGES));
    assert_eq!(skipped("--gap 1e-3"), json!(STAGES[..4]));
    assert_eq!(skipped("--scheme maximum"), json!(STAGES[..3]));
    scratch.write("plate.toml", PLATE.replace("4 * x", "5 * x"));
    assert_eq!(skipped("--no-search"), json!([]));
    assert!(!scratch.path("run/search").exists(), "the other problem's schedule is gone");
}

#[test]
fn stale_missing_and_foreign_inputs_name_the_stage_to_rerun() {
    let scratch = Scratch::new();
    scratch.refuses("relax nowhere", &["mipdeco discretize"]);
    assert!(!scratch.path("nowhere").exists());
    scratch.json(&format!("run {PLACEMENT} --out other"));
    scratch.json(&format!("run {PLACEMENT} --out run"));
    scratch.json(&format!("discretize {OPERATION} --out run"));
    for stage in &STAGES[2..] {
        scratch.refuses(&format!("{stage} run"), &["stale", "mipdeco presolve run"]);
    }
    scratch.json("presolve run");
    scratch.json("relax run");
    fs::copy(scratch.path("other/relax/controls.parquet"), scratch.path("run/relax/controls.parquet"))
        .unwrap();
    scratch.refuses("round run", &["controls.parquet", "another run", "mipdeco relax run"]);
}

#[test]
fn run_repairs_a_truncated_file_and_keeps_the_users_files() {
    let scratch = Scratch::new();
    let line = format!("run {PLACEMENT} --out run");
    let first = scratch.json(&line);
    let own = ["run/notes.txt", "run/presolve/mine.parquet", "run/search/plot.png"];
    own.iter().for_each(|name| scratch.write(name, name));
    let hessian = fs::read(scratch.path("run/presolve/hessian.parquet")).unwrap();
    scratch.write("run/presolve/hessian.parquet", &hessian[..hessian.len() / 2]);
    scratch.refuses("relax run", &["hessian.parquet", "truncated", "mipdeco presolve run"]);
    let second = scratch.json(&line);
    assert_eq!(second["objective"], first["objective"]);
    assert!(second["notes"][0].as_str().unwrap().contains("hessian.parquet.kept-1"));
    scratch.json(&format!("run {OPERATION} --out run --no-search"));
    assert!(own.iter().all(|name| fs::read_to_string(scratch.path(name)).unwrap() == *name));
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_previous_results_whole() {
    let scratch = Scratch::new();
    scratch.json(&format!("run {PLACEMENT} --out run"));
    let files = scratch.stage_files("run");
    // A limit on the size of files fails writes as a full disk does.
    let script = format!("trap '' XFSZ; ulimit -f 8; exec \"$0\" run {OPERATION} --out run --json");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_mipdeco")]).current_dir(scratch.path(""));
    assert_eq!(parse(&shell.output().unwrap(), 1)["kind"], "io");
    assert!(scratch.stage_files("run") == files);
    assert_eq!(scratch.json(&format!("run {PLACEMENT} --out run"))["skipped"], json!(STAGES));
}

#[test]
fn a_kill_at_any_moment_leaves_whole_files() {
    const KILLS: u32 = 12;
    let scratch = Scratch::new();
    let lines = [PLACEMENT, OPERATION].map(|instance| format!("run {instance} --out run"));
    let started = Instant::now();
    let objectives = lines.each_ref().map(|line| number(&scratch.json(line)["objective"]));
    let run_time = started.elapsed() / 2;
    for kill in 0..KILLS {
        let which = kill as usize % 2;
        let mut child = scratch.command(&lines[which]).spawn().unwrap();
        std::thread::sleep(run_time * kill / KILLS);
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(scratch.stage_files("run").values().all(|bytes| bytes.ends_with(b"PAR1")));
        let result = scratch.json(&lines[which]);
        assert_eq!((number(&result["objective"]), &result["notes"]), (objectives[which], &json!([])));
    }
}

#[test]
fn the_schedule_does_not_depend_on_the_thread_count() {
    let scratch = Scratch::new();
    for instance in ["D-IE-1-10-16-16-16-u-1-1-0-PlOp", "D-TR-2-10-16-16-8-u-0-2-0-Pl"] {
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let result = scratch.json(&format!("run {instance} --out {threads} --threads {threads}"));
            let v = ["relax", "round", "search"]
                .map(|it| scratch.column(&format!("{threads}/{it}/controls.parquet"), "v"));
            (result["schedule"].clone(), v)
        });
        assert!(one == two && one == five, "{instance}");
    }
}
