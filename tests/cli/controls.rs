//! `round --controls`.

use std::fs;

use serde_json::json;

use crate::support::{Scratch, assert_close};

const PUMP: &str = "0 0.9\n1 0.9\n2 0.8\n3 0.7\n4 0.1\n5 0\n6 0\n7 0.7\n8 0.8\n9\n";
const GEARS: &str = "t;speed;low;high\n0;3;1;-1e-8\n0,5;4;0,749999;0,25\n2;5;0,25;0,75\n3;6;0;1\n4;7;;\n";

#[test]
fn a_single_column_implies_an_off_mode_that_no_rule_binds() {
    let scratch = Scratch::new();
    scratch.write("pump.txt", PUMP);
    let reply = scratch.json("round --controls pump.txt --out on.txt --scheme cia --max-up 3");
    assert_eq!(reply["status"], "optimal");
    assert_close(&reply["deviation"], 0.4, 1e-12);
    let written = fs::read_to_string(scratch.path("on.txt")).unwrap();
    assert!(written.starts_with("0 1\n1 1\n2 1\n3 0\n") && written.lines().count() == 10, "{written}");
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
