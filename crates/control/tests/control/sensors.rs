//! Readings that are missing or implausible, and what was applied.

use std::collections::BTreeMap;

use mipdeco_control::{Controller, ControllerSettings, Forecast, Measurement};
use mipdeco_core::Monitor;

use crate::plant::{HELD_AT_20, TRACKING, controller, rod, rooms, rooms_after, step};

const NAN: f64 = f64::NAN;

fn of_rooms(settings: &ControllerSettings) -> Controller {
    Controller::new(&rooms(9, HELD_AT_20), 3, settings).unwrap()
}

#[test]
fn a_missing_reading_leaves_the_other_sensor_in_use() {
    let by_name = BTreeMap::from([("hall".to_owned(), 17.0)]);
    for measured in [Measurement::Outputs(&[17.0, NAN]), Measurement::Named(&by_name)] {
        let mut controller = of_rooms(&Default::default());
        let first = step(&mut controller, measured);
        assert_eq!(controller.state(), [17.0, 20.0]);
        assert_eq!(first.missing, ["den"]);
        assert!(first.notes[0].contains("`den`"));

        // The den's first reading counts in full, and the hall's second one half.
        let predicted = rooms_after([17.0, 20.0], &first.intensities);
        step(&mut controller, Measurement::Outputs(&[predicted[0] + 1.0, 15.0]));
        assert!((controller.state()[0] - predicted[0] - 0.5).abs() < 1e-12);
        assert!((controller.state()[1] - 15.0).abs() < 1e-12);
    }
    let mut controller = of_rooms(&Default::default());
    step(&mut controller, Measurement::State(&[NAN, 18.0]));
    assert_eq!(controller.state(), [20.0, 18.0]);
    let misspelt = BTreeMap::from([("hal".to_owned(), 17.0)]);
    let refused = controller.step(Measurement::Named(&misspelt), &Forecast::default(), &Monitor::default());
    assert!(refused.unwrap_err().to_string().contains("did you mean `hall`"));
}

#[test]
fn a_body_with_a_dead_probe_is_observed_like_one_without_that_probe() {
    let text = rod(6, "intensity = { min = 0, max = 3 }", TRACKING);
    let mut both = controller(&text, 2);
    let mut one = controller(&text.replace("{ name = 'a', position = [0.25] }, ", ""), 2);
    for reading in [1.5, 2.5, 1.0] {
        step(&mut both, Measurement::Outputs(&[NAN, reading]));
        step(&mut one, Measurement::Outputs(&[reading]));
        assert_eq!(both.state(), one.state());
    }
}

#[test]
fn an_implausible_reading_is_set_aside_like_a_missing_one() {
    let mut ranged = ControllerSettings::default();
    ranged.min_reading = vec![5.0];
    ranged.max_reading = vec![500.0, 35.0];
    let cases = [
        (Default::default(), [1372.0, -127.0, 85.0, f64::INFINITY]),
        (ranged.clone(), [36.0, 0.0, 1e300, 4.9]),
    ];
    for (settings, readings) in cases {
        let mut broken = of_rooms(&settings);
        let mut silent = of_rooms(&settings);
        for reading in [20.5].into_iter().chain(readings) {
            let decision = step(&mut broken, Measurement::Outputs(&[19.0, reading]));
            step(&mut silent, Measurement::Outputs(&[19.0, if reading == 20.5 { reading } else { NAN }]));
            assert_eq!(broken.state(), silent.state());
            assert_eq!(
                decision.notes.iter().any(|note| note.contains("`den` is set aside")),
                reading != 20.5
            );
        }
        assert!(step(&mut broken, Measurement::Outputs(&[19.0, 30.0])).missing.is_empty());
    }
    // Within a range that is given, any reading counts.
    assert!(step(&mut of_rooms(&ranged), Measurement::Outputs(&[400.0, 20.0])).missing.is_empty());
}

#[test]
fn settings_that_do_not_fit_the_sensors_are_refused() {
    let cases = [
        (r#"{"sensor_noise": [0.1, 0.1, 0.1]}"#, "3 values for 2 outputs"),
        (r#"{"sensor_noise": 0}"#, "above 0"),
        (r#"{"sensor_noise": 0.1, "observer_gain": 0.2}"#, "its own gain"),
        (r#"{"model_drift": 0.1}"#, "only the Kalman filter"),
        (r#"{"min_reading": 30, "max_reading": [40, 20]}"#, "`den`"),
    ];
    for (settings, words) in cases {
        let refused = Controller::new(&rooms(9, HELD_AT_20), 3, &serde_json::from_str(settings).unwrap());
        assert!(refused.err().unwrap().to_string().contains(words), "{settings}");
    }
}

#[test]
fn what_an_actuator_cannot_do_was_not_applied() {
    let actuators = "actuators.locations = [{ intensity = 2 }, { intensity = { min = 1, max = 3 } }]";
    let problem = rooms(9, &format!("{actuators}\nobjective.final_target = 20"));
    let mut controller = Controller::new(&problem, 2, &Default::default()).unwrap();
    step(&mut controller, Measurement::Missing);
    let saved = controller.save();
    for intensities in [[1.0, 0.0], [0.0, 0.5], [2.0, 3.1], [-2.0, 0.0], [NAN, 0.0]] {
        assert!(controller.applied(&intensities, None).unwrap_err().to_string().contains("cannot be on at"));
    }
    assert!(controller.applied(&[0.0, 0.0], Some(&[true, false])).is_err());
    assert_eq!(controller.save(), saved);
    controller.applied(&[2.000_000_1, 1.5], None).unwrap();
    step(&mut controller, Measurement::Missing);
    let expected = rooms_after([20.0; 2], &[2.0, 1.5]);
    assert!(controller.state().iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12));
}
