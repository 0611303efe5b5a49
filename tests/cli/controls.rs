//! `round --controls`.

use std::fs;

use serde_json::json;

use crate::support::{PLACEMENT, PLATE, Scratch, assert_close};

const PUMP: &str = "0 0.9\n1 0.9\n2 0.8\n3 0.7\n4 0.1\n5 0\n6 0\n7 0.7\n8 0.8\n9\n";
const GEARS: &str = "t;speed;low;high\n0;3;1;-1e-8\n0,5;4;0,749999;0,25\n2;5;0,25;0,75\n3;6;0;1\n4;7;;\n";

#[test]
fn a_single_column_implies_an_off_mode_that_no_rule_binds() {
    let scratch = Scratch::new();
    scratch.write("pump.txt", PUMP);
    let reply = scratch.json("round --controls pump.txt --out on.txt --scheme cia --max-up 2");
    assert_eq!(reply["status"], "optimal");
    // Without the rule it would be 0.4. The pump still rests for three intervals in a row.
    assert_close(&reply["deviation"], 0.6, 1e-12);
    let written = fs::read_to_string(scratch.path("on.txt")).unwrap();
    assert!(written.starts_with("0 1\n1 1\n2 0\n3 1\n") && written.lines().count() == 10, "{written}");
    assert_eq!(scratch.json("round --controls pump.txt --out on.txt --scheme sum-up")["status"], "feasible");
}

#[test]
fn the_schedule_keeps_the_layout_of_the_relaxed_controls() {
    let scratch = Scratch::new();
    scratch.write("gears.csv", GEARS);
    let reply =
        scratch.json("round --controls gears.csv --columns high,low --out shifts.csv --max-switches 1,inf");
    assert_eq!(reply["schedule"], json!([[2], [2], [1], [1]]));
    let expected = "t;low;high\n0;1;0\n0,5;1;0\n2;0;1\n3;0;1\n4;0;1\n";
    assert_eq!(fs::read_to_string(scratch.path("shifts.csv")).unwrap(), expected);

    scratch.json("round --controls shifts.csv --out shifts.parquet");
    assert_eq!(scratch.json("round --controls shifts.parquet --out again.csv")["deviation"], 0.0);
    assert_eq!(scratch.column("again.csv", "high"), [0.0, 0.0, 1.0, 1.0, 1.0]);
}

#[test]
fn each_rule_is_a_flag() {
    let scratch = Scratch::new();
    scratch.write("gears.csv", GEARS);
    let line =
        |flags| format!("round --controls gears.csv --columns 3,4 --out shifts.csv --scheme cia {flags}");
    for (flags, schedule) in [
        ("--min-up 3,0 --initially-on --unavailable 2:0:0.5", [1, 1, 1, 2]),
        ("--switch-cost 9 --initially-on 2", [2, 2, 2, 2]),
        ("--switch-cost 9 --initially-on 1", [1, 1, 1, 1]),
        ("--max-switches 0,inf", [2, 2, 2, 2]),
        ("--forbidden-moves 1:2,2:1 --unavailable 2:3:4", [1, 1, 1, 1]),
    ] {
        assert_eq!(scratch.json(&line(flags))["schedule"], json!(schedule.map(|mode| [mode])));
    }
    fs::remove_file(scratch.path("shifts.csv")).unwrap();
    let reply = scratch.json_with_code(&line("--max-up 1.5 --min-down 9"), 1);
    assert_eq!(
        (&reply["status"], &reply["conflict"]),
        (&json!("infeasible"), &json!(["min_down", "max_up"]))
    );
    assert!(!scratch.path("shifts.csv").exists());
}

#[test]
fn faults_name_their_line_and_flags_are_never_ignored() {
    let scratch = Scratch::new();
    for (rows, words) in [
        ("0,0.5,0.5\n1,0.5,0.49\n2,0,0", ["line 3", "0.99"]),
        ("0,1.01,-0.01\n1,0,0", ["line 2", "`a`"]),
        ("0,1,0\n1,1,0\n1,0,0", ["line 4", "time"]),
        ("0,1,\n1,1,0\n2,1,0", ["line 2", "empty"]),
    ] {
        scratch.write("bad.csv", format!("t,a,b\n{rows}"));
        scratch.refuses("round --controls bad.csv --out x.csv", &words);
    }
    scratch.write("idle.csv", "t,a,b\n0,0.1,0.1\n1,0,0.9\n2,0,0");
    assert_eq!(
        scratch.json("round --controls idle.csv --out x.csv --implied-off")["schedule"],
        json!([[], [2]])
    );
    scratch.refuses("round --controls idle.csv --out x.csv --min-up 1,2,3", &["min_up", "2 modes"]);
    scratch.refuses("round --controls idle.csv --out x.csv --max-switches 1.5", &["max_switches = 1.5"]);
    scratch.refuses("round --controls idle.csv --out x.csv --spatial", &["--spatial"]);
    scratch.refuses("round --controls idle.csv --out idle.csv", &["replace"]);
    scratch.refuses("round --controls idle.csv", &["--out"]);
    scratch.refuses("round folder --min-up 2", &["--min-up"]);
}

#[cfg(unix)]
#[test]
fn a_schedule_on_stdout_goes_between_the_log_and_the_summary() {
    use std::io::Write;

    let scratch = Scratch::new();
    scratch.write("pump.txt", PUMP);
    let line = |out| format!("round --controls pump.txt --json --out {out}");
    assert!(scratch.command(&line("on.txt")).output().unwrap().status.success());
    let start = format!("earlier\n{}{{", fs::read_to_string(scratch.path("on.txt")).unwrap());
    for (name, out, appends) in
        [("a.log", "/dev/stdout", true), ("b.log", "/dev/stdout", false), ("c.log", "c.log", true)]
    {
        let mut log = fs::File::options()
            .create_new(true)
            .write(true)
            .append(appends)
            .open(scratch.path(name))
            .unwrap();
        log.write_all(b"earlier\n").unwrap();
        assert!(scratch.command(&line(out)).stdout(log).status().unwrap().success());
        let logged = fs::read_to_string(scratch.path(name)).unwrap();
        assert!(logged.starts_with(&start) && logged.ends_with("}\n"), "{logged}");
    }
}

#[test]
fn a_table_without_times_has_an_interval_in_each_row() {
    let scratch = Scratch::new();
    scratch.write("rising.csv", "w1,w2\n0.2,0.8\n0.5,0.5\n0.9,0.1\n");
    scratch.refuses("round --controls rising.csv --out x.csv", &["--time-column 1", "--interval 1"]);
    let reply = scratch.json("round --controls rising.csv --out x.csv --interval 10");
    assert_close(&reply["deviation"], 4.0, 1e-12);
    assert_eq!(fs::read_to_string(scratch.path("x.csv")).unwrap(), "w1,w2\n0,1\n1,0\n1,0\n");

    scratch.write("plain.csv", "0.7 0.3\n0.1 0.9\n");
    assert_close(&scratch.json("round --controls plain.csv --out x.csv")["deviation"], 0.3, 1e-12);
    scratch.refuses("round --controls plain.csv --out x.csv --min-up 2", &["--interval"]);
    scratch.write("hollow.csv", "t,a,b\n0,0.5,NaN\n1,0.5,NaN\n2");
    scratch.refuses("round --controls hollow.csv --out x.csv", &["line 2", "`b`"]);
}

#[test]
fn the_long_layout_gives_the_same_schedule_as_the_wide_one() {
    let scratch = Scratch::new();
    let long = "t;gear;share\n0;low;1\n0;high;0\n0,5;high;0,25\n0,5;low;0,75\n2;low;0,25\n2;high;0,75\n3;low;0\n3;high;1\n4\n";
    scratch.write("long.csv", long);
    scratch.write("gears.csv", GEARS);
    let wide = scratch.json("round --controls gears.csv --columns low,high --out x.csv");
    assert_eq!(scratch.json("round --controls long.csv --out x.csv")["schedule"], wide["schedule"]);
    assert!(
        fs::read_to_string(scratch.path("x.csv"))
            .unwrap()
            .starts_with("t;gear;share\n0;low;1\n0;high;0\n0,5;high;0\n")
    );
    scratch.write("long.csv", long.replace("2;low;0,25\n", ""));
    scratch.refuses("round --controls long.csv --out x.csv", &["line 6", "mode `low` has no row"]);

    scratch.json(&format!("run {PLACEMENT} --out run --no-search"));
    let own = scratch.json("round --controls run/relax/controls.parquet --out x.parquet");
    assert_eq!(own["schedule"].as_array().unwrap().len(), 8);
}

#[test]
fn numbers_are_only_as_exact_as_they_are_printed() {
    let scratch = Scratch::new();
    let spellings: [fn(f64) -> String; 2] = [|t| format!("{t:.6}"), |t| f64::from(t as f32).to_string()];
    for spell in spellings {
        let row = |k: i32| format!("{},{}\n", spell(f64::from(k) / 70.0), k / 3 % 2);
        scratch.write("pulses.csv", format!("t,on\n{}", String::from_iter((0..=90).map(row))));
        let span = 3.0 / 70.0;
        let line = format!(
            "round --controls pulses.csv --out x.csv --min-up {span} --min-down {span} --max-up {span}"
        );
        assert_eq!(scratch.json(&line)["deviation"], 0.0);
    }
    scratch.write("thirds.csv", "t,a,b,c\n0,0.333,0.333,0.333\n1,0.333,0.333,0.333\n2,0.333,0.333,0.333\n3");
    assert_close(&scratch.json("round --controls thirds.csv --out x.csv")["deviation"], 2.0 / 3.0, 1e-9);
    scratch.write("short.csv", "t,a,b,c\n0,0.333,0.333,0.331\n1");
    scratch.refuses("round --controls short.csv --out x.csv", &["0.997"]);
}

#[test]
fn the_noise_of_a_solver_leaves_a_schedule_binary() {
    let scratch = Scratch::new();
    scratch.write("plate.toml", PLATE);
    let schedule = |w: &str, off: &str| format!("interval,location,w,v\n1,2,{w},{w}\n1,1,{off},{off}\n");
    scratch.write("exact.csv", schedule("1", "0"));
    scratch.write("noisy.csv", schedule("0.999991", "9e-6"));
    scratch.write("relaxed.csv", schedule("0.9999", "0.0001"));
    scratch.json("run plate.toml --out run --start noisy.csv");
    let [exact, noisy, relaxed] =
        ["exact", "noisy", "relaxed"].map(|it| scratch.json(&format!("evaluate run --controls {it}.csv")));
    assert_eq!((&noisy["feasible"], &noisy["objective"]), (&json!(true), &exact["objective"]));
    assert_eq!(relaxed["feasible"], false);
    scratch.refuses("search run --start relaxed.csv", &["neither 0 nor 1"]);
}
