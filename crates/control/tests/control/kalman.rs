//! The Kalman filter, against the textbook's formulas and against what it is for.

use fastrand::Rng;
use mipdeco_control::{Controller, ControllerSettings, Measurement, Plant, close_loop};
use mipdeco_core::Monitor;
use mipdeco_linalg::{Mat, inverse};

use crate::plant::{HELD_AT_20, ROOMS, closed, problem, rod, rooms, rooms_after, rooms_step, step};

fn with_noise(noise: &[f64]) -> ControllerSettings {
    let mut settings = ControllerSettings::default();
    settings.sensor_noise = noise.to_vec();
    settings
}

/// On `[x; d]`, with all readings of a step at once. A unit of `d` adds 1 to its room in an interval.
#[test]
fn it_gives_the_textbooks_estimate_also_with_gaps_and_after_a_restart() {
    let noise: [f64; 2] = [0.1, 0.3];
    let drift: [f64; 2] = [0.02, 0.01];
    let mut settings = with_noise(&noise);
    settings.model_drift = drift.to_vec();
    let fresh = || Controller::new(&rooms(30, HELD_AT_20), 3, &settings).unwrap();
    let mut controller = fresh();
    let transition =
        Mat::from_fn(
            4,
            4,
            |i, j| if i < 2 && j < 2 { rooms_step()[i][j] } else { f64::from(j == i || j == i + 2) },
        );
    let diagonal = |entries: [f64; 4]| Mat::from_fn(4, 4, |i, j| f64::from(i == j) * entries[i].powi(2));
    let mut covariance = diagonal([1e3 * noise[0], 1e3 * noise[1], 5.0 * drift[0], 5.0 * drift[1]]);
    let mut mean = Mat::from_fn(4, 1, |i, _| if i < 2 { 20.0 } else { 0.0 });
    let mut random = Rng::with_seed(1);
    for interval in 0..30 {
        let read = Vec::from_iter((0..2).filter(|_| interval == 0 || random.u8(..3) > 0));
        let readings = [0, 1].map(|room| if read.contains(&room) { 19.0 + random.f64() } else { f64::NAN });
        if !read.is_empty() {
            let rows = Mat::from_fn(read.len(), 4, |i, j| f64::from(read[i] == j));
            let noises =
                Mat::from_fn(read.len(), read.len(), |i, j| f64::from(i == j) * noise[read[i]].powi(2));
            let spread = &rows * &covariance * rows.transpose() + noises;
            let gain = &covariance * rows.transpose() * inverse(spread.as_ref());
            mean += &gain * (Mat::from_fn(read.len(), 1, |i, _| readings[read[i]]) - &rows * &mean);
            covariance -= &gain * &rows * &covariance;
        }
        let heat = step(&mut controller, Measurement::Outputs(&readings)).intensities;
        for room in 0..2 {
            assert!((controller.state()[room] - mean[(room, 0)]).abs() < 1e-8, "{interval}: {mean:?}");
        }
        let driven = rooms_after([0.0; 2], &heat);
        mean = &transition * &mean + Mat::from_fn(4, 1, |i, _| driven.get(i).copied().unwrap_or(0.0));
        covariance =
            &transition * &covariance * transition.transpose() + diagonal([0.0, 0.0, drift[0], drift[1]]);
        if interval == 14 {
            let saved = controller.save();
            controller = fresh();
            controller.restore(&saved).unwrap();
        }
    }
}

#[test]
fn under_noise_it_moves_the_heaters_far_less_than_the_fixed_gain() {
    let steady = 10.0 * -(ROOMS[0][0] + ROOMS[0][1]);
    let largest_error = |settings: &ControllerSettings| {
        let mut plant = Plant::default();
        plant.outputs_only = true;
        plant.noise = 0.1;
        let run = close_loop(&rooms(200, HELD_AT_20), 3, plant, settings, &Monitor::default()).unwrap();
        let of_hall = run.evaluation.value.0.v.iter().step_by(2).skip(20);
        of_hall.fold(0.0, |most: f64, heat| most.max((heat - steady).abs()))
    };
    let fixed = largest_error(&Default::default());
    let kalman = largest_error(&with_noise(&[0.1]));
    assert!(kalman < 0.25 * fixed, "{kalman} against {fixed}");
}

#[test]
fn a_wrong_model_leaves_no_steady_error_on_a_fine_grid_a_nonlinear_body_or_a_probe_that_lags() {
    let objective = "[objective]\noutputs = ['a', 'b']\nfinal_weight = 0\nstate_weight = 1\nstate_target = 2\ncontrol_weight = 1e-7";
    let plain = rod(70, "intensity = { min = 0, max = 3 }", objective)
        .replace("[[0.25], [0.5], [0.75]]", "[[0.25], [0.75]]");
    let mut kalman = with_noise(&[0.01]);
    kalman.model_drift = vec![0.003];
    let lagging = plain.replace("position = [0.75]", "position = [0.75], lag = 1.5");
    let cases = [
        (plain.replace("cells = [8]", "cells = [120]"), &kalman),
        (plain.replace("initial = 1,", "initial = 1, reaction = '-0.02 * u^3',"), &kalman),
        (lagging.clone(), &kalman),
        (lagging, &Default::default()),
    ];
    for (model, settings) in cases {
        let plant = model.replace("0.05", "0.07").replace("source = 0", "source = -0.3");
        assert_ne!(problem(&plant).0.fingerprint(), problem(&model).0.fingerprint());
        let run = closed(&model, Some(&plant), 3, settings);
        let outputs = &run.evaluation.value.1.outputs[130].values;
        assert!(outputs.iter().all(|value| (value - 2.0).abs() < 1e-3), "{model}: {outputs:?}");
    }
}
