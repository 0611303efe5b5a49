//! Forecasts of series and of the supply, against the same values written in the problem.

use mipdeco_chain::Problem;
use mipdeco_control::{Controller, Forecast, Measurement};
use mipdeco_core::Monitor;

use crate::plant::{HELD_AT_20, rooms, step, with_files};

/// A rod whose surroundings, price and supply are series, with these values at the times 0 to 6.
fn outdoors(air: [f64; 7], tariff: [f64; 7]) -> Problem {
    let text = "time = { horizon = 6, steps = 12, control_intervals = 6, scheme = 'crank-nicolson' }
        series.air = { file = 'day.csv', column = 'air', interpolation = 'linear' }
        series.tariff = { file = 'day.csv', column = 'tariff', interpolation = 'steps' }
        series.idle = { file = 'day.csv', column = 'air', interpolation = 'steps' }
        heat = { size = [1], cells = [6], diffusivity = 0.1, initial = 1, boundary.left.dirichlet = 'air' }
        actuators = { locations = [[0.6]], variance = 0.02, intensity = { min = 0, max = 3 }, max_power = '2 - tariff' }
        objective = { final_weight = 0, state_weight = 1, state_target = 2, price = 'tariff' }";
    let rows = String::from_iter((0..7).map(|t| format!("{t},{},{}\n", air[t], tariff[t])));
    with_files(text, &[("day.csv", &format!("t,air,tariff\n{rows}"))])
}

fn forecast(json: &str) -> Forecast {
    serde_json::from_str(json).unwrap()
}

#[track_caller]
fn assert_alike(written: &mut Controller, told: &mut Controller, news: &str) {
    let theirs = step(written, Measurement::Missing).plan.concat();
    let ours = told.step(Measurement::Missing, &forecast(news), &Monitor::default()).unwrap().plan.concat();
    assert!(ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-5), "{ours:?} {theirs:?}");
}

#[test]
fn a_forecast_of_a_series_acts_as_those_rows_in_its_table_do() {
    let stale = outdoors([1.0; 7], [0.1; 7]);
    let true_one = outdoors([1.0, 1.0, -3.0, 0.0, 2.0, 2.0, 2.0], [0.1, 0.1, 0.1, 1.6, 0.3, 0.3, 0.3]);
    let [mut written, mut told, mut restored, mut untold] = [&true_one, &stale, &stale, &stale]
        .map(|problem| Controller::new(problem, 1, &Default::default()).unwrap());
    assert_alike(&mut written, &mut told, "{}");
    assert_alike(
        &mut written,
        &mut told,
        r#"{"series": {"air": [1, -3, 0, 2], "Tariff": [0.1, 0.1, 1.6, 0.3]}}"#,
    );
    restored.restore(&told.save()).unwrap();
    assert_alike(&mut written, &mut restored, "{}");
    restored.update(&stale).unwrap();
    while restored.remaining() > 0 {
        assert_alike(&mut written, &mut restored, "{}");
    }
    (0..6).for_each(|_| _ = step(&mut untold, Measurement::Missing));
    assert!((untold.state()[0] - written.state()[0]).abs() > 0.1);
}

#[test]
fn a_series_that_cannot_act_is_refused_or_noted() {
    let mut controller = Controller::new(&outdoors([1.0; 7], [0.1; 7]), 2, &Default::default()).unwrap();
    let saved = controller.save();
    for (news, words) in [
        (r#"{"series": {"wind": [1]}}"#, "no such series"),
        (r#"{"series": {"idle": [1]}}"#, "nothing in the problem depends on it"),
        (r#"{"series": {"tariff": [0.1, 3]}}"#, "max_power"),
        (r#"{"groups": {"hall": {"max_power": [1]}}}"#, "no such group"),
        (r#"{"max_power": [1, -1]}"#, "row 2"),
    ] {
        let refused = controller.step(Measurement::Missing, &forecast(news), &Monitor::default());
        assert!(refused.unwrap_err().to_string().contains(words), "{news}");
        assert_eq!(controller.save(), saved);
    }
    let hidden = forecast(r#"{"series": {"tariff": [0.5]}, "price": [0.2]}"#);
    let notes = controller.step(Measurement::Missing, &hidden, &Monitor::default()).unwrap().notes;
    assert!(notes[0].contains("the series change the price"), "{notes:?}");
    controller
        .step(Measurement::Missing, &forecast(r#"{"series": {"tariff": []}}"#), &Monitor::default())
        .unwrap();
    assert!(!controller.save().contains("tariff"));
}

#[test]
fn a_forecast_of_the_supply_acts_as_the_same_values_in_the_problem_do() {
    let supplied = |all: &str, den: &str| {
        let groups = format!("actuators.groups = [{{ name = 'den', locations = [2], max_power = '{den}' }}]");
        let problem = rooms(6, &format!("{HELD_AT_20}\nactuators.max_power = '{all}'\n{groups}"));
        Controller::new(&problem, 3, &Default::default()).unwrap()
    };
    let mut written = supplied("if(t < 2, inf, if(t < 3, 0.5, 2.5))", "if(t < 1, 3, 1.8)");
    let mut told = supplied("inf", "9");
    let news = r#"{"max_power": [1e99, 1e99, 0.5, 2.5], "groups": {"den": {"max_power": [3, 1.8]}}}"#;
    assert_alike(&mut written, &mut told, news);
    while told.remaining() > 0 {
        assert_alike(&mut written, &mut told, "{}");
    }
}

#[test]
fn no_run_is_begun_that_a_forecast_power_cut_would_end_too_soon() {
    let rest = "actuators.intensity = 1\nschedule.min_up = 4\nobjective = { final_weight = 0, state_weight = 1, state_target = 30 }";
    let mut controller = Controller::new(&rooms(12, rest), 1, &Default::default()).unwrap();
    let cut = forecast(r#"{"max_power": [9, 9, 9, 0, 9]}"#);
    assert_eq!(controller.step(Measurement::Missing, &cut, &Monitor::default()).unwrap().on, [false; 2]);
    assert_eq!(
        [(); 4].map(|()| step(&mut controller, Measurement::Missing).on[0]),
        [false, false, false, true]
    );
}
