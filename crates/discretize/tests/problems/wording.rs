//! What a header's words do to a table's values, and what notes and refusals say.

use mipdeco_core::System;
use mipdeco_discretize::{discretize, notes};

use crate::{PLATE, assert_refused, plate, problem};

fn with_table(table: &str, changes: &str) -> (System, String) {
    let problem = problem(PLATE, changes, &[("f.csv", table)]).unwrap();
    let system = discretize(&problem).unwrap();
    let notes = notes(&problem, &system).join("\n");
    (system, notes)
}

#[test]
fn a_field_of_temperatures_is_converted() {
    let field = |header: &str, value: f64, keys: &str| {
        let table = format!("x,y,{header}\n0,0,{value}\n1,0,{value}\n0,2,{value}\n1,2,{value}");
        with_table(&table, &format!("'heat.temperature_unit' = '°C'\n{keys}"))
    };
    let initial = "'heat.initial' = { file = 'f.csv' }";
    for (header, value) in
        [("T (K)", 283.15), ("T [deg F]", 50.0), ("temp_f", 50.0), ("T_k", 10.0), ("T/°C", 10.0)]
    {
        assert!((field(header, value, initial).0.dynamics.initial[0] - 10.0).abs() < 1e-12, "{header}");
    }
    let said = "'heat.initial' = { file = 'f.csv', temperature_unit = 'F' }";
    assert_eq!(field("T", 50.0, said).0.dynamics.initial[0], 10.0);
    assert!(field("T (°R)", 500.0, initial).1.contains("`°R` is no known unit of temperature"));
    let (heated, note) = field("rise (K)", 3.0, "'heat.source' = { file = 'f.csv' }");
    assert!(heated.dynamics.forcing.unwrap().at(0)[0] == 3.0 && note.contains("not converted"));
}

#[test]
fn a_series_is_converted_only_where_it_is_surely_a_temperature() {
    let series = |keys: &str, initial: &str| {
        let changes = format!(
            "'heat.temperature_unit' = '°C'\n'heat.initial' = '{initial}'
             'series.air' = {{ file = 'f.csv', interpolation = 'linear'{keys} }}"
        );
        let (system, note) = with_table("t,air (°F)\n0,50\n1,50", &changes);
        (
            system.dynamics.initial[0],
            note.contains("is converted from °F"),
            note.contains("temperature_unit = \"°F\""),
        )
    };
    assert_eq!(series("", "air"), (10.0, true, false));
    assert_eq!(series("", "(air - 32) / 1.8"), (10.0, false, true));
    assert_eq!(series(", temperature_unit = '°F'", "air + 1"), (11.0, true, false));
}

#[test]
fn a_table_that_is_read_twice_gets_one_note() {
    let changes =
        "'series.a' = { file = 'f.csv', column = 'a', interpolation = 'steps' }\n'heat.source' = 'a'
                   'objective.price' = { file = 'f.csv', column = 'b', interpolation = 'steps' }";
    let (_, note) = with_table("t,a,b,c\n0,1,2,3\n1,1,2,3", changes);
    assert!(note.contains("as the time, columns `a`, `b` as the value; did not use column `c`"), "{note}");
    assert_eq!(note.matches("f.csv").count(), 1);
}

#[test]
fn the_keys_that_refusals_name_are_taken() {
    let prices = |table: &str, keys: &str| {
        let price = format!("'objective.price' = {{ file = 'f.csv', interpolation = 'steps', {keys} }}");
        with_table(table, &format!("'time.unit' = 'h'\n{price}")).0.task.supply.prices
    };
    let changes = "t,price\n0,1\n0.25,2";
    assert_eq!(prices(changes, "hold_last = true"), [1.0, 2.0, 2.0, 2.0]);
    assert_eq!(prices(changes, "repeat = '30 min'"), [1.0, 2.0, 1.0, 2.0]);
    let long = "t,Meter,price\n0,A,1\n0,B,7\n0.25,A,-\n0.5,A,3";
    assert_eq!(
        prices(long, "where = { Meter = 'A' }, max_gap = '15 min', repeat = 'day'"),
        [1.0, 1.0, 3.0, 3.0]
    );
}

#[test]
fn a_limit_takes_a_bound_for_each_of_its_outputs() {
    let probes = "probes = [{ name = 'a', position = [0.2, 1] }, { name = 'b', position = [0.5, 1] }, { name = 'c', position = [0.7, 1] }]";
    let on_probes =
        |bounds: &str| plate(&format!("{probes}\nlimits = [{{ outputs = ['c', 'a'], min = {bounds} }}]"));
    let expected = [[1.0, f64::INFINITY], [3.0, f64::INFINITY]];
    assert_eq!(on_probes("[3, 1]").unwrap().limits[0].band.at(1)[..], expected);
    assert_refused(on_probes("[3, 1, 2]"), &["3 values for 2 outputs"]);

    let model = "time = { horizon = 1, steps = 1 }\nactuators.intensity = 1\nobjective = {}
                 system = { dynamics = 'I.mtx', input = 'I.mtx', output_names = ['a', 'b', 'c'] }";
    let files = [
        ("I.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 1 -1\n2 2 -1\n3 3 -1\n"),
        ("named.csv", "t,a,c\n0,1,3\n1,1,3"),
        ("numbered.csv", "t,y1,y3\n0,1,3\n1,1,3"),
    ];
    for bounds in ["[3, 1]", "[1, 2, 3]", "{ file = 'named.csv' }", "{ file = 'numbered.csv' }"] {
        let limit = format!("limits = [{{ outputs = ['c', 'a'], min = {bounds} }}]");
        let system = discretize(&problem(model, &limit, &files).unwrap()).unwrap();
        assert_eq!(system.limits[0].band.at(1)[..], expected, "{bounds}");
    }
}

#[test]
fn a_key_is_not_offered_for_its_first_word() {
    assert_refused(plate("'schedule.start_cost' = 1"), &["did you mean `switch_cost`?"]);
    assert_refused(plate("'actuators.start_cost' = 1"), &["`switch_cost` under [schedule]"]);
    assert_refused(plate("'heat.start_value' = 1"), &["remove it, or use one of the keys here"]);
}
