use mipdeco_control::{
    ClosedLoop, Controller, ControllerSettings, Decision, Forecast, LimitForecast, Measurement,
};
use mipdeco_core::{Monitor, Status};

use crate::plant::{TRACKING, closed, controller, problem, rod, step};

const DIMMERS: &str = "intensity = { min = 0, max = 3 }";

fn timeless(mut decision: Decision) -> Decision {
    decision.seconds = 0.0;
    decision
}

#[test]
fn a_wrong_model_leaves_no_steady_error() {
    let model = rod(
        90,
        DIMMERS,
        "[objective]\noutputs = ['a', 'b']\nfinal_weight = 0\nstate_weight = 1\nstate_target = 2",
    );
    let steady_power = |run: &ClosedLoop| run.evaluation.value.0.v[3 * 79..][..3].iter().sum::<f64>();
    let as_modelled = steady_power(&closed(&model, None, 3, &Default::default()));
    for cells in ["cells = [8]", "cells = [20]"] {
        let plant = model
            .replace("0.05", "0.07")
            .replace("source = 0", "source = -0.3")
            .replace("cells = [8]", cells);
        let run = closed(&model, Some(&plant), 3, &Default::default());
        let outputs = &run.evaluation.value.1.outputs[160].values;
        assert!(outputs.iter().all(|value| (value - 2.0).abs() < 1e-3), "{outputs:?}");
        assert!(steady_power(&run) > 1.2 * as_modelled, "the plant loses more heat than the model");
    }
}

#[test]
fn limits_that_cannot_be_met_are_broken_least() {
    let text = rod(
        6,
        "intensity = 1\nactive = 1\nbudget = 'at-most'",
        "[objective]\nfinal_weight = 0\nprice = 1\n[[limits]]\noutputs = ['b']\nmin = 50",
    );
    let decision = step(&mut controller(&text, 3), Measurement::Missing);
    assert_eq!((decision.verdict.status, &*decision.violations[0].rule), (Status::Infeasible, "limits"));
    assert_eq!(decision.verdict.schedule.unwrap(), [[3], [3], [3]]);
    assert!(decision.notes[0].contains("limits"));
    assert_eq!(closed(&text, None, 3, &Default::default()).verdict.status, Status::Unknown);
    assert_eq!(closed(&text, None, 6, &Default::default()).verdict.status, Status::Infeasible);
}

#[test]
fn a_refused_step_changes_nothing_and_a_restored_controller_goes_on_alike() {
    let text = rod(
        8,
        "intensity = 1\nactive = 1",
        &format!("{TRACKING}[schedule]\nmin_up = 2\ninitially_on = []\nunchanged_for = inf"),
    );
    let (mut first, mut second, mut wrong) =
        (controller(&text, 3), controller(&text, 3), Forecast::default());
    step(&mut first, Measurement::Outputs(&[1.0, 1.2]));
    step(&mut first, Measurement::Outputs(&[1.5, 1.1]));
    let saved = first.save();
    wrong.target = vec![vec![1.0, 2.0]];
    for (measured, forecast) in [
        (Measurement::State(&[1.0; 3]), &Forecast::default()),
        (Measurement::State(&[f64::INFINITY; 9]), &Forecast::default()),
        (Measurement::Outputs(&[1.0, 1.0]), &wrong),
    ] {
        assert!(first.step(measured, forecast, &Monitor::default()).unwrap_err().is_bad_input());
        assert_eq!(first.save(), saved);
    }
    assert!(second.restore(&saved[1..]).is_err());
    assert!(controller(&text.replace("cells = [8]", "cells = [12]"), 3).restore(&saved).is_err());
    second.restore(&saved).unwrap();
    while first.remaining() > 0 {
        let [one, other] = [&mut first, &mut second].map(|it| step(it, Measurement::Outputs(&[2.0, 1.4])));
        assert_eq!(one.plan, other.plan);
    }
    assert!(first.step(Measurement::Missing, &Forecast::default(), &Monitor::default()).is_err());
    first.update(&problem(&rod(9, "intensity = 1\nactive = 1", TRACKING))).unwrap();
    assert_eq!(step(&mut first, Measurement::Missing).interval, 9);
}

#[test]
fn a_forecast_acts_as_the_same_values_in_the_problem_do() {
    let text = |target: &str, price: &str, most: &str| {
        let rest = format!(
            "[objective]\nfinal_weight = 0\nstate_weight = 1\nstate_target = '{target}'\nprice = '{price}'\n[[limits]]\nname = 'cap'\nmax = '{most}'"
        );
        rod(5, DIMMERS, &rest)
    };
    let (mut written, mut told) = (
        controller(&text("if(t <= 1, 2, 3)", "if(t < 2, 0.1, 0.4)", "if(t <= 2, 9, 2.2)"), 3),
        controller(&text("1", "0", "7"), 3),
    );
    let (mut forecast, mut cap) = (Forecast::default(), LimitForecast::default());
    cap.max = vec![vec![f64::INFINITY], vec![9.0], vec![2.2]];
    (forecast.target, forecast.price) = (vec![vec![2.0], vec![3.0]], vec![0.1, 0.1, 0.4]);
    forecast.limits.insert("cap".to_owned(), cap);
    while told.remaining() > 0 {
        let ours =
            told.step(Measurement::Missing, &std::mem::take(&mut forecast), &Monitor::default()).unwrap();
        let theirs = step(&mut written, Measurement::Missing);
        assert!(
            ours.intensities.iter().zip(&theirs.intensities).all(|(a, b)| (a - b).abs() < 1e-4),
            "{ours:?} {theirs:?}"
        );
    }
}

#[test]
fn a_terminal_weight_lets_early_windows_aim_for_the_final_target() {
    let text = rod(8, DIMMERS, "[objective]\nfinal_target = 3\ncontrol_weight = 0.01");
    let mut settings = ControllerSettings::default();
    let mut blind = controller(&text, 2);
    assert!(blind.notes().iter().any(|note| note.contains("terminal_weight")));
    assert_eq!(step(&mut blind, Measurement::Missing).intensities, [0.0; 3]);
    settings.terminal_weight = 1.0;
    let aimed = step(&mut Controller::new(&problem(&text), 2, &settings).unwrap(), Measurement::Missing);
    assert!(aimed.plan.concat().iter().sum::<f64>() > 0.1);
}

#[test]
fn a_step_without_time_still_answers_and_threads_change_nothing() {
    let text = rod(12, "intensity = 1\nactive = 1", &format!("{TRACKING}[schedule]\nmin_up = 2\nmax_up = 4"));
    let mut settings = ControllerSettings::default();
    let [one, three] = [1, 3].map(|threads| {
        settings.threads = Some(threads);
        timeless(step(&mut Controller::new(&problem(&text), 9, &settings).unwrap(), Measurement::Missing))
    });
    assert_eq!(one, three);
    settings.time_limit = 0.0;
    assert_eq!(closed(&text, None, 6, &settings).verdict.status, Status::Feasible);
}

#[test]
fn the_first_measurement_corrects_in_full_whenever_it_comes() {
    let text = rod(6, DIMMERS, TRACKING);
    let mut first = controller(&text, 2);
    step(&mut first, Measurement::Missing);
    let mut restored = controller(&text, 2);
    restored.restore(&first.save()).unwrap();
    for controller in [&mut first, &mut restored] {
        // The probes lie on the second and the sixth state.
        step(controller, Measurement::Outputs(&[7.0, 4.0]));
        let state = controller.state();
        assert!((state[1] - 7.0).abs() < 1e-6 && (state[5] - 4.0).abs() < 1e-6, "{state:?}");
        assert!(step(controller, Measurement::Outputs(&[12.0, 12.0])).missing.is_empty());
        assert!(controller.state()[1] < 10.0);
    }
}

#[test]
fn a_controller_that_an_earlier_release_saved_goes_on() {
    let text = rod(6, DIMMERS, TRACKING);
    let mut restored = controller(&text, 2);
    let saved = restored.save();
    let earlier = saved.replace("\"awaits_measurement\":true,", "");
    assert_ne!(earlier, saved);
    restored.restore(&earlier).unwrap();
    assert_eq!(restored.save(), saved);
}

#[test]
fn a_forecast_whose_bounds_cross_is_refused() {
    let text =
        rod(8, DIMMERS, &format!("{TRACKING}[[limits]]\nname = 'band'\noutputs = ['a']\nmin = 0\nmax = 6"));
    let mut controller = controller(&text, 2);
    let mut step_with = |min: &[f64], max: &[f64]| {
        let mut band = LimitForecast::default();
        band.min = min.iter().map(|&bound| vec![bound]).collect();
        band.max = max.iter().map(|&bound| vec![bound]).collect();
        let mut forecast = Forecast::default();
        forecast.limits.insert("band".to_owned(), band);
        controller.step(Measurement::Missing, &forecast, &Monitor::default())
    };
    let crossed: [(&[f64], &[f64]); 4] =
        [(&[3.0], &[2.0]), (&[7.0], &[]), (&[], &[-1.0]), (&[0.0, 0.0, 0.0, 7.0], &[])];
    for (min, max) in crossed {
        assert!(step_with(min, max).unwrap_err().to_string().contains("`min` is above `max`"));
    }
    assert_eq!(step_with(&[f64::NEG_INFINITY], &[4.0]).unwrap().interval, 1);
    // The last forecast's `max` is still in force.
    assert!(step_with(&[5.0], &[]).is_err());
}

#[test]
fn a_forecast_source_acts_in_its_own_interval_under_every_scheme() {
    let folder = tempfile::tempdir().unwrap();
    for (name, value) in [("zero.mtx", 0), ("one.mtx", 1)] {
        let matrix = format!("%%MatrixMarket matrix array real general\n1 1\n{value}\n");
        std::fs::write(folder.path().join(name), matrix).unwrap();
    }
    for scheme in ["implicit-euler", "crank-nicolson", "explicit-euler"] {
        let text = format!(
            "time = {{ horizon = 4, steps = 8, control_intervals = 4, scheme = '{scheme}' }}
            system = {{ dynamics = 'zero.mtx', input = 'one.mtx' }}
            actuators.intensity = {{ min = 0, max = 9 }}
            objective = {{ final_weight = 0, state_weight = 1 }}"
        );
        let tank = mipdeco_chain::Problem::from_toml(&text, "tank", folder.path()).unwrap();
        let mut controller = Controller::new(&tank, 4, &ControllerSettings::default()).unwrap();
        let mut forecast = Forecast::default();
        forecast.source = vec![vec![0.0], vec![-5.0], vec![-2.0], vec![0.0]];
        let plan =
            controller.step(Measurement::Missing, &forecast, &Monitor::default()).unwrap().plan.concat();
        assert!(
            plan.iter().zip([0.0, 5.0, 2.0, 0.0]).all(|(a, b)| (a - b).abs() < 1e-6),
            "{scheme}: {plan:?}"
        );
    }
}
