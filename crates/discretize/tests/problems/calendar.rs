//! Dates in a problem's keys, and the wall clock in its expressions.

use mipdeco_core::{Outage, Result, System};
use mipdeco_discretize::discretize;

use crate::{PLATE, assert_refused, problem};

/// Hourly steps from Saturday 22:00, through the night in which Berlin's clocks show 02:00 twice.
const NIGHT: &str =
    "time = { start = 2024-10-26T22:00:00, zone = 'Europe/Berlin', unit = 'h', horizon = 8, steps = 8 }";

fn at_night(changes: &str) -> Result<System> {
    let files = [("own.csv", "t,value\n0,5\n8,5")];
    let plate = &PLATE[PLATE.find("[heat]").unwrap()..];
    discretize(&problem(&format!("{NIGHT}\n{plate}"), changes, &files)?)
}

#[test]
fn expressions_know_the_local_hour_and_weekday() {
    let prices = |changes: &str| at_night(changes).unwrap().task.supply.prices;
    assert_eq!(prices("'objective.price' = 'hour'"), [22.5, 23.5, 0.5, 1.5, 2.5, 2.5, 3.5, 4.5]);
    assert_eq!(prices("'objective.price' = 'weekday'"), [6.0, 6.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0]);
    let own = "'series.hour' = { file = 'own.csv', interpolation = 'steps' }\n'objective.price' = 'hour'";
    assert_eq!(prices(own), [5.0; 8]);
    let forcing = at_night("'heat.source' = 'hour'").unwrap().dynamics.forcing.unwrap();
    assert_eq!([1, 2, 4, 5, 6].map(|level| forcing.at(level)[0]), [23.0, 0.0, 2.0, 2.0, 3.0]);
    assert_refused(crate::plate("'heat.source' = 'hour'"), &["`hour` needs the date of time 0"]);
    assert_refused(at_night("'objective.region' = 'weekday'"), &["cannot depend on time"]);
}

#[test]
fn spans_take_dates() {
    let span = "{ location = 1, from = 2024-10-27, to = '2024-10-27 03:00' }";
    let system = at_night(&format!(
        "'time.horizon' = 2024-10-27T05:00:00\n'schedule.unavailable' = [{span}]\n'schedule.required' = [{}]
         limits = [{{ max = 9, from = 2024-10-27T02:00:00+01:00, to = 2024-10-27T03:00:00Z }}]",
        span.replace("= 1", "= 2")
    ))
    .unwrap();
    assert_eq!(system.task.time.horizon, 8.0);
    assert_eq!(system.task.rules.unavailable, [Outage { location: 0, from: 2.0, to: 6.0 }]);
    assert_eq!(system.task.supply.required, [Outage { location: 1, from: 2.0, to: 6.0 }]);
    assert_eq!(system.limits[0].levels, 5..=7);
    for (from, expected) in [
        ("2024-10-27T02:30:00", "show it twice"),
        ("'10/11/2024'", "with the year first"),
        ("'27-10-24'", "with the year first"),
        ("'2024-02-30'", "with the year first"),
        ("07:00:00", "without a date"),
        ("2024-10-29", "between 2024-10-26 22:00:00+02:00 and 2024-10-27 05:00:00+01:00"),
    ] {
        assert_refused(at_night(&format!("limits = [{{ max = 9, from = {from} }}]")), &[expected]);
    }
    assert_refused(crate::plate("limits = [{ max = 9, from = '2024-10-27' }]"), &["add time.start"]);
}
