use mipdeco_core::Result;
use mipdeco_discretize::{discretize, notes};

use crate::{PLATE, assert_refused, problem};

/// The plate's source at the times 0, ¼, ½, ¾ and 1.
fn source(table: &str, keys: &str, changes: &str) -> Result<Vec<f64>> {
    let series = format!("'series.outdoor' = {{ file = 'w.csv', {} }}", keys.replace('\n', ", "));
    let changes = format!("{series}\n'heat.source' = '2 * Outdoor - outdoor(t)'\n{changes}");
    let forcing = discretize(&problem(PLATE, &changes, &[("w.csv", table)])?)?.dynamics.forcing.unwrap();
    Ok((0..5).map(|level| forcing.at(level)[0]).collect())
}

const LINEAR: &str = "interpolation = 'linear'";
const STEPS: &str = "interpolation = 'steps'";

#[test]
fn a_series_is_interpolated_or_held() {
    assert_eq!(source("t,T\n-1,NaN\n0,4\n0.5,8\n1.5,0\n2,", LINEAR, "").unwrap(), [4.0, 6.0, 8.0, 6.0, 4.0]);
    // Implicit Euler reads a step's source at its end.
    assert_eq!(source("t,T\n0.5,8\n0,4", STEPS, "").unwrap(), [4.0, 4.0, 4.0, 8.0, 8.0]);
    let dated = "date,wind,t\n2025-01-20 05:00,1,0\n2025-01-20 07:00,2,8";
    let clock = "'time.unit' = 'h'\n'time.start' = 2025-01-20T06:00:00";
    assert_eq!(source(dated, &format!("{LINEAR}\ncolumn = 't'"), clock).unwrap(), [4.0, 5.0, 6.0, 7.0, 8.0]);
}

#[test]
fn a_series_must_be_clear_and_cover_the_horizon() {
    let cases = [
        ("t,T\n0,4\n0.9,8", LINEAR, "covers 0 to 0.9, but the horizon is 0 to 1"),
        ("t,T\n0.1,4\n2,8", STEPS, "covers 0.1 to"),
        ("t,T\n0,4\n0.4,8", STEPS, "covers 0 to 0.8"),
        ("t,T\n0,4\n0.5,\n1,8", LINEAR, "line 3"),
        ("t,T\n0,4\n0.5,1\n0.5,2\n1,8", LINEAR, "line 4"),
        ("t,a,b\n0,4,4\n1,8,8", LINEAR, "column = \"NAME\""),
        ("t,T\n0,4\n1,8", "column = 2", "\"steps\""),
    ];
    cases.iter().for_each(|(table, keys, expected)| assert_refused(source(table, keys, ""), &[expected]));
    let table = "t,T\n0,4\n1,8";
    assert_refused(source(table, LINEAR, "'objective.region' = 'outdoor'"), &["cannot depend on time"]);
    assert_refused(source(table, LINEAR, "'heat.initial' = 'outdor'"), &["did you mean `outdoor`"]);
    assert_refused(source(table, LINEAR, "'series.max.file' = 'w.csv'"), &["cannot use this name"]);
    assert_refused(source(table, LINEAR, "'time.start' = '01/02/2025'"), &["year first"]);
}

#[test]
fn the_fingerprint_follows_a_series() {
    let text = format!("{PLATE}[series.a]\nfile = 'w.csv'\n{LINEAR}");
    let fingerprint =
        |table| problem(&text, "'heat.source' = 'a'", &[("w.csv", table)]).unwrap().fingerprint();
    assert_ne!(fingerprint("t,T\n0,4\n1,8"), fingerprint("t,T\n0,4\n1,9"));
}

#[test]
fn a_setting_without_effect_gets_a_note() {
    let idle = |changes| {
        let problem = problem(PLATE, changes, &[("w.csv", "t,T\n0,4\n1,8")]).unwrap();
        let notes = notes(&problem, &discretize(&problem).unwrap());
        Vec::from_iter(notes.into_iter().filter(|note| note.contains("no effect")))
    };
    assert_eq!(idle("'schedule.min_up' = 0.6\n'objective.final_target' = 1"), [""; 0]);
    for (changes, key) in [
        ("'objective.final_target' = 1\n'objective.final_weight' = 0", "final_target"),
        ("'objective.state_target' = 1\n'objective.state_weight' = 0", "state_target"),
        ("'schedule.min_up' = 0.5", "min_up"),
        ("'schedule.max_up' = 1", "max_up"),
        ("'schedule.unavailable' = [{ location = 1, from = 1, to = 2 }]", "unavailable[1]"),
        ("'series.wind' = { file = 'w.csv', interpolation = 'steps' }", "series.wind"),
    ] {
        assert!(matches!(&idle(changes)[..], [note] if note.contains(key)), "{changes}");
    }
}

#[test]
fn rules_on_a_heater_that_may_be_on_at_zero_get_a_note() {
    let is_noted = |least: f64, rule: &str| {
        let changes = format!("'actuators.intensity' = {{ min = {least}, max = 5 }}\n'schedule.{rule}' = 1");
        let problem = problem(PLATE, &changes, &[]).unwrap();
        let notes = notes(&problem, &discretize(&problem).unwrap());
        notes.iter().any(|note| note.contains("minimum load") && note.contains(rule))
    };
    for rule in ["min_up", "min_down", "max_switches", "switch_cost"] {
        assert_eq!([-1.0, 0.0, 0.5].map(|least| is_noted(least, rule)), [true, true, false], "{rule}");
    }
    assert!(!is_noted(0.0, "max_up"));
}
