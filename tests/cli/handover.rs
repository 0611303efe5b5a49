//! Schedules that leave as tables, and tables that come back as schedules.

use std::fs;

use serde_json::{Value, json};

use crate::support::{OPERATION, Scratch, assert_close, number};

const EXPORTS: [&str; 4] = ["s.csv", "s.xlsx", "e.csv --events", "e.xlsx --events"];

/// The stove runs for the first two hours, and the fan for the first three.
const BEST: [f64; 8] = [2.0, 3.0, 2.0, 3.0, 0.0, 3.0, 0.0, 0.0];

fn evaluate(scratch: &Scratch, table: &str) -> Value {
    scratch.write("given.csv", table);
    scratch.json("evaluate run --controls given.csv")
}

fn intensities(scratch: &Scratch, table: &str) -> Vec<f64> {
    evaluate(scratch, table);
    scratch.column("run/evaluate/controls.parquet", "v")
}

#[track_caller]
fn refuses(scratch: &Scratch, table: &str, words: &[&str]) {
    scratch.write("given.csv", table);
    scratch.refuses("evaluate run --controls given.csv", words);
}

/// Every export of the folder `run` is simulated to its objective, and starts a search from there.
#[track_caller]
fn assert_reads_back(scratch: &Scratch, objective: f64) {
    for export in EXPORTS {
        let file = export.split(' ').next().unwrap();
        scratch.json(&format!("export run --out {export}"));
        let simulated = scratch.json(&format!("evaluate run --controls {file}"));
        assert_eq!(simulated["feasible"], true, "{export}: {simulated}");
        assert_close(&simulated["objective"], objective, 1e-12);
        assert_close(
            &scratch.json(&format!("search run --start {file} --node-limit 0"))["objective"],
            objective,
            1e-6,
        );
    }
}

#[test]
fn both_forms_hold_the_schedule_with_its_times_dates_and_names() {
    let scratch = Scratch::with_rooms(&[("t < 2, 0.1, 0.2", "t < 2, 0.1, 0.1 * t")]);
    let run = scratch.json("run flat/problem.toml --out run");
    assert_reads_back(&scratch, number(&run["simulated"]));
    assert_eq!(
        fs::read_to_string(scratch.path("s.csv")).unwrap(),
        "time [h],date,stove,fan\n\
         0,2025-01-20 06:00:00,2,3\n\
         1,2025-01-20 07:00:00,2,3\n\
         2,2025-01-20 08:00:00,0,3\n\
         3,2025-01-20 09:00:00,0,0\n"
    );
    assert_eq!(
        fs::read_to_string(scratch.path("e.csv")).unwrap(),
        "time [h],date,location,state,intensity [kW]\n\
         0,2025-01-20 06:00:00,stove,on,2\n\
         0,2025-01-20 06:00:00,fan,on,3\n\
         2,2025-01-20 08:00:00,stove,off,0\n\
         3,2025-01-20 09:00:00,fan,off,0\n"
    );
}

#[test]
fn numbered_locations_with_free_intensities_read_back() {
    let scratch = Scratch::new();
    let run = scratch.json(&format!("run {OPERATION} --out run"));
    assert_reads_back(&scratch, number(&run["simulated"]));
}

#[test]
fn a_location_that_is_on_at_no_intensity_reads_back_as_on() {
    let rules = "schedule = { switch_cost = 0.5, initially_on = ['stove'] }\n[system]";
    let dimmer = ("intensity = 2", "intensity = { min = 0, max = 2 }");
    let scratch = Scratch::with_rooms(&[dimmer, ("[14, 19]", "[9, 19]"), ("[system]", rules)]);
    let run = scratch.json("run flat/problem.toml --out run");
    assert!(run["schedule"].as_array().unwrap().iter().all(|active| active[0] == 1));
    assert_reads_back(&scratch, number(&run["simulated"]));
    assert_eq!(scratch.column("s.csv", "stove on"), [1.0; 4]);
}

#[test]
fn awkward_names_stay_text_and_read_back_across_a_change_of_the_clocks() {
    let zone = ("2025-01-20T06:00:00,", "2025-10-26T01:00:00, zone = 'Europe/Berlin',");
    for [first, second] in
        [["=1+2", "time"], ["2", "nan"], ["Küche (Süd), 1", "a;b"], ["fan", "FAN"], ["state", "x [m]"]]
    {
        let names = [("\"fan\"", &*format!("'{second}'")), ("\"stove\"", &*format!("'{first}'")), zone];
        let scratch = Scratch::with_rooms(&names);
        let run = scratch.json("run flat/problem.toml --out run");
        assert_reads_back(&scratch, number(&run["simulated"]));
        for file in ["s.csv", "e.csv"] {
            let mut reader =
                csv::ReaderBuilder::new().has_headers(false).from_path(scratch.path(file)).unwrap();
            assert!(reader.records().all(|row| row.unwrap().iter().all(|cell| !cell.starts_with('='))));
        }
    }
}

#[test]
fn loggers_tables_and_lists_of_events_mean_what_they_say() {
    let scratch = Scratch::with_rooms(&[]);
    for table in [
        "time,fan,stove\n0,1,1\n2,1,0\n3,0,0\n",
        "stove,fan\n2,3\n2,3\n0,3\n0,0\n",
        "Time [min];Stove [°C];Stove [W];FAN [%]\n0;20,5;2000;100\n120;21,5;0;100\n180;22;0;0\n",
        "stamp,stove,fan,hall\n2025-01-20 12:00,ON,off,3\n2025-01-20 09:00,off,off,1\n\
         2025-01-20 08:00,off,on,2\n2025-01-20 05:13,on,on,3\n",
        "time,location,intensity [W]\n0,stove,2000\n0,fan,3000\n2,stove,0\n3,fan,0\n",
        "time,location,state\n0,stove,on\n0,fan,on\n2,stove,off\n3,fan,off\n",
        "date,location,on\n2025-01-20 09:00,2,0\n2025-01-20 08:00,1,0\n2025-01-20 05:00,1,1\n2025-01-20 06:00,2,1\n",
    ] {
        assert_eq!(intensities(&scratch, table), BEST, "{table}");
    }
}

#[test]
fn a_log_that_switches_within_a_time_step_keeps_its_energy_and_has_a_report() {
    let scratch = Scratch::with_rooms(&[]);
    let simulated = evaluate(&scratch, "time [min],stove,fan\n0,0,0\n10,1,0\n100,0,0\n240,0,0\n");
    assert_close(&simulated["energy"]["total"], 2.0 * 1.5, 1e-12);
    assert_eq!(simulated["intervals"], 8);
    assert!(simulated["notes"].to_string().contains("has its mean"));
    scratch.json("report run");
}

#[test]
fn a_fast_log_of_measured_power_keeps_its_energy() {
    let scratch = Scratch::with_rooms(&[]);
    let mut random = fastrand::Rng::with_seed(25);
    let watts = Vec::from_iter((0..1440).map(|_| random.u32(1900..2100)));
    let rows =
        String::from_iter(watts.iter().enumerate().map(|(row, watts)| format!("{},{watts},0\n", 10 * row)));
    let simulated = evaluate(&scratch, &format!("time [s],stove [W],fan [W]\n{rows}"));
    assert_close(&simulated["energy"]["total"], f64::from(watts.iter().sum::<u32>()) * 10.0 / 3.6e6, 1e-12);
}

#[test]
fn rows_that_could_be_events_or_spans_are_never_read_in_silence() {
    let scratch = Scratch::with_rooms(&[]);
    for time in ["t_start", "time"] {
        let table = format!("{time},location,w\n0,stove,1\n1,fan,1\n2,stove,0\n3,fan,0\n");
        refuses(&scratch, &table, &["line 2", "stove", "`state`", "`t_end`"]);
    }
    let notes = evaluate(&scratch, "t_start,location\n0,stove\n1,fan\n")["notes"].to_string();
    assert!(notes.contains("off at each time that has no row"), "{notes}");
}

#[test]
fn a_faulty_table_is_refused_with_its_place() {
    let scratch = Scratch::with_rooms(&[]);
    for (table, words) in [
        ("time,stove,fen\n0,1,1\n", ["`fan`", "fen"]),
        ("time,stove,Stove,fan\n0,1,1,1\n", ["`Stove`", "same location"]),
        ("time,stove,fan\n1,1,1\n", ["line 2", "starts at t = 1"]),
        ("time,stove,fan\n0,1,1\n0.5,1,1\n1,1,0\n", ["line 4", "horizon is 4"]),
        ("time,stove,fan\n0,1,1\n2,1,1\n2,0,1\n", ["line 4", "line 3"]),
        ("time,stove,fan\n0,1,1\n2,,1\n", ["line 3", "empty"]),
        ("time,date,stove,fan\n0,2025-01-20 06:00,1,1\n2,2025-01-20 09:00,0,1\n", ["line 3", "date"]),
        ("time,location,value\n0,stove,1\n2,stove,0\n", ["`value`", "`state`"]),
        ("time,location,state\n0,stove,on\n1,fan,maybe\n", ["line 3", "maybe"]),
        ("time,location,state\n0,stove,on\n0,stove,off\n", ["line 3", "another event"]),
    ] {
        refuses(&scratch, table, &words);
    }
}

#[test]
fn an_export_without_a_schedule_or_a_format_is_refused() {
    let scratch = Scratch::with_rooms(&[("[objective]", "[[limits]]\nmin = 50\n[objective]")]);
    scratch.refuses("export run --out s.csv", &["round"]);
    scratch.json_with_code("run flat/problem.toml --out run", 1);
    scratch.refuses("export run --out s.csv", &["infeasible"]);
    scratch.refuses("export run --out s.mps --events", &[".xlsx"]);
    scratch.refuses("export run --out s.csv --full", &["--full"]);
    assert!(!scratch.path("s.csv").exists());
}

#[test]
fn a_closed_loop_exports_what_was_applied() {
    let scratch = Scratch::with_rooms(&[]);
    let applied = scratch.json("control flat/problem.toml --look-ahead 2 --out loop");
    assert_eq!(scratch.json("export loop --out s.xlsx")["rows"], json!(4));
    assert_close(
        &scratch.json("evaluate run --controls s.xlsx")["objective"],
        number(&applied["objective"]),
        1e-12,
    );
}

#[test]
fn spans_take_states_and_units_and_never_read_off_as_on() {
    let scratch = Scratch::with_rooms(&[]);
    scratch.json("run flat/problem.toml --out run");
    let stove_alone = [2.0, 0.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    for (heading, on, off) in
        [("state", "on", "off"), ("state", "1", "0"), ("intensity", "2", "0"), ("v [W]", "2000", "0")]
    {
        let table = format!("t_start,t_end,location,{heading}\n0,2,1,{on}\n2,4,1,{off}\n");
        assert_eq!(intensities(&scratch, &table), stove_alone, "{table}");
    }
    refuses(&scratch, "time,location,command\n0,1,on\n2,1,off\n", &["`command`", "`state`"]);
    refuses(&scratch, "time,location,intensity [A]\n0,1,8.7\n2,1,0\n", &["[A]", "kW"]);
    let overruled = evaluate(&scratch, "time,location,state,intensity\n0,1,off,2\n");
    assert!(overruled["notes"].to_string().contains("beside the state `off`"), "{overruled}");
}

#[test]
fn events_may_be_dates_and_words_alone() {
    let scratch = Scratch::with_rooms(&[]);
    scratch.json("run flat/problem.toml --out run");
    scratch.json("export run --out e.csv --events");
    let exported = fs::read_to_string(scratch.path("e.csv")).unwrap();
    let without_numbers = |line: &str| Vec::from_iter(line.split(',').skip(1).take(3)).join(",") + "\n";
    let expected = intensities(&scratch, &exported);
    assert_eq!(intensities(&scratch, &String::from_iter(exported.lines().map(without_numbers))), expected);
}

#[test]
fn a_closed_loop_outlives_the_evaluation_of_another_schedule() {
    let scratch = Scratch::with_rooms(&[]);
    scratch.json("control flat/problem.toml --look-ahead 2 --out run");
    let applied = scratch.column("run/evaluate/controls.parquet", "v");
    let other = evaluate(&scratch, "time,location,state\n0,1,off\n");
    assert_eq!(other["energy"]["total"], 0.0, "{other}");
    assert!(applied.iter().any(|&v| v > 0.0));
    assert_eq!(scratch.column("run/evaluate/controls.parquet", "v"), applied);
}
