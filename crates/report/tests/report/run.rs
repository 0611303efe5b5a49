use mipdeco_core::geometry::Geometry;
use mipdeco_core::{
    Actuator, Budget, Clock, Controls, Date, Rules, Schedule, Status, Task, TimeGrid, TimeScheme,
};
use mipdeco_report::Wording;
use mipdeco_report::run::{Body, Frame, Outputs, Region, Run, Simulation, Step};

use crate::{HOSTILE, assert_text_stays_text, figure_names, rows};

fn unsolved(locations: usize, intervals: usize) -> Run {
    let actuator = |l: usize| {
        let position = Some(vec![(l % 8 + 1) as f64 / 9.0, (l / 8 + 1) as f64 / 9.0]);
        Actuator { name: (l + 1).to_string(), position, min: -5.0, max: 5.0 }
    };
    let time = TimeGrid::new(8.0, intervals, intervals, TimeScheme::default());
    let actuators = (0..locations).map(actuator).collect();
    let task = Task {
        time,
        actuators,
        budget: Budget::Exactly(1),
        rules: Rules::default(),
        clock: Default::default(),
        supply: Default::default(),
    };
    Run {
        name: "plate".to_owned(),
        wording: Wording::new(&task, Default::default()),
        task,
        status: Status::Unknown,
        stop: None,
        objective: None,
        lower_bound: None,
        warnings: Vec::new(),
        notes: Vec::new(),
        look_ahead: None,
        steps: vec![Step { stage: "discretize".to_owned(), ..Step::default() }],
        relaxed: None,
        rounded: None,
        searched: None,
        loop_steps: Vec::new(),
        history: Vec::new(),
        simulation: None,
    }
}

/// Location `k mod locations` is on in interval `k`. All else is noise, which compresses worst.
fn solved(locations: usize, intervals: usize, geometry: Option<Geometry>, outputs: usize) -> Run {
    let mut random = fastrand::Rng::with_seed(1);
    let mut noise = |count: usize| -> Vec<f64> { (0..count).map(|_| random.f64()).collect() };
    let active: Vec<[usize; 1]> = (0..intervals).map(|k| [k % locations]).collect();
    let mut controls = Controls::new(&Schedule::from_active(locations, &active), Vec::new());
    controls.v = controls.w.iter().map(|w| 5.0 * w).collect();
    let relaxed = Controls { locations, w: noise(locations * intervals), v: controls.v.clone() };
    let frame = |k| Frame {
        time: 8.0 * k as f64 / intervals as f64,
        values: noise(outputs),
        target: Some(noise(outputs)),
    };
    let frames: Vec<Frame> = (0..=intervals).map(frame).collect();
    let body = geometry.map(|geometry| Body {
        geometry,
        frames: frames.clone(),
        probes: vec![(HOSTILE.to_owned(), [0.0; 3])],
        regions: Vec::new(),
    });
    let terms = vec![("final state".to_owned(), 30.0), ("control".to_owned(), 10.0)];
    let milestone = |i| mipdeco_core::Milestone {
        nodes: 0,
        seconds: i as f64,
        incumbent: (i > 0).then_some(40.0),
        bound: 30.0,
    };
    let mut run = unsolved(locations, intervals);
    run.steps.push(Step { stage: "evaluate".to_owned(), objective: Some(40.0), ..Step::default() });
    Run {
        status: Status::Feasible,
        relaxed: Some(relaxed),
        rounded: Some(controls.clone()),
        history: (0..10 * intervals).map(milestone).collect(),
        simulation: Some(Simulation {
            controls,
            terms,
            outputs: Outputs { names: Vec::new(), frames, final_target: None },
            body,
            bands: Vec::new(),
            margins: Vec::new(),
            violations: Vec::new(),
            tracking: None,
            foreign_source: None,
        }),
        ..run
    }
}

fn small_plate() -> Run {
    solved(3, 4, Some(Geometry::Grid { size: vec![1.0, 2.0], cells: vec![2, 4] }), 15)
}

#[test]
fn a_solved_plate_has_all_figures_and_its_terms_in_the_table() {
    let report = small_plate().report().unwrap();
    assert_eq!(
        figure_names(&report),
        [
            "schedule.svg",
            "outputs.svg",
            "intensities.svg",
            "difference.svg",
            "temperature.svg",
            "terms.svg",
            "stages.svg",
            "search.svg"
        ]
    );
    let evaluated = &rows(&report)[1];
    assert_eq!([&evaluated["objective"], &evaluated["term_final_state"]], ["40.0", "30.0"]);
}

#[test]
fn a_frame_marks_the_locations_that_led_up_to_it() {
    let page = small_plate().report().unwrap().page;
    let active: Vec<&str> = page.split("data-active=\"").skip(1).map(|rest| &rest[..1]).collect();
    assert_eq!(active, ["1", "1", "2", "3", "1"]);
}

#[test]
fn a_model_without_a_plate_shows_its_outputs() {
    for (outputs, legend) in [(2, "output 2"), (500, "greatest of 500")] {
        let report = solved(3, 4, None, outputs).report().unwrap();
        assert_eq!(report.figures[1].0, "outputs.svg");
        assert!(report.figures[1].1.contains(legend));
    }
}

#[test]
fn an_infeasible_run_has_a_page_without_figures() {
    let report = Run { status: Status::Infeasible, ..unsolved(3, 4) }.report().unwrap();
    assert!(report.page.contains("No schedule obeys the rules"));
    assert!(report.figures.is_empty());
}

#[test]
fn constant_and_extreme_values_get_usable_axes() {
    for value in [0.0, 293.15, -1e-200, 1e200] {
        let mut run = solved(1, 1, Some(Geometry::Grid { size: vec![1e-6, 1e3], cells: vec![1, 1] }), 4);
        let simulation = run.simulation.as_mut().unwrap();
        let frames = simulation
            .body
            .iter_mut()
            .flat_map(|body| &mut body.frames)
            .chain(&mut simulation.outputs.frames);
        frames.for_each(|frame| frame.values.fill(value));
        simulation.controls.v.fill(value);
        simulation.terms.iter_mut().for_each(|(_, term)| *term = value.abs());
        let report = run.report().unwrap();
        assert!(
            report.figures.iter().all(|(_, svg)| !svg.contains(">\nNaN") && !svg.contains(">\ninf")),
            "{value}"
        );
    }
}

#[test]
fn a_large_run_has_a_page_of_bounded_size() {
    let report =
        solved(64, 1024, Some(Geometry::Grid { size: vec![1.0, 1.0], cells: vec![40, 40] }), 41 * 41)
            .report()
            .unwrap();
    assert!(report.page.len() < 3_000_000, "{} bytes", report.page.len());
}

#[test]
fn names_stay_text() {
    let mut run = small_plate();
    run.name = HOSTILE.to_owned();
    run.task.actuators[0].name = "</script>\u{1}".to_owned();
    run.wording = Wording::new(&run.task, Default::default());
    run.warnings.push(HOSTILE.to_owned());
    run.notes.push(HOSTILE.to_owned());
    let region = Region {
        name: HOSTILE.to_owned(),
        time: 0.0,
        values: (0..15).map(|it| (it, 1.0)).collect(),
        margin: None,
    };
    run.simulation.as_mut().unwrap().body.as_mut().unwrap().regions.push(region);
    assert_text_stays_text(&run.report().unwrap());
}

#[test]
fn the_sentence_on_the_gap_never_promises_too_much() {
    for (lower_bound, sentence) in [
        (Some(39.8536), "No other has a lower objective by more than 0.37%."),
        (Some(39.596), "by more than 1.1%."),
        (Some(-5.0), "A better one is not ruled out."),
        (None, "A better one is not ruled out."),
    ] {
        let page = Run { objective: Some(40.0), lower_bound, ..solved(3, 4, None, 2) }.report().unwrap().page;
        assert!(page.contains(sentence), "{sentence}");
    }
}

#[test]
fn times_are_worded_on_the_problems_clock() {
    let wording = |unit, start, horizon| {
        let mut task = unsolved(1, 12).task;
        task.time.horizon = horizon;
        task.clock = Clock { unit, start, zone: None };
        Wording::new(&task, Default::default())
    };
    let in_seconds = wording(Some(1.0), None, 2400.0);
    assert_eq!(in_seconds.instant(1400.0), "t = 23 min 20 s");
    assert_eq!(in_seconds.spans(&[[0.0, 200.0], [600.0, 1400.0]]), "0–200, 600–1400 s");
    assert_eq!(wording(None, None, 2400.0).instant(1400.0), "t = 1400");

    // 30 March 2024 at 18:00 in Berlin, where the clocks go forward in that night.
    let start = Date { microseconds: 1_711_818_000_000_000, zone: "Europe/Berlin".parse().ok() };
    assert_eq!(
        wording(Some(3600.0), Some(start), 48.0).spans(&[[0.0, 1.0], [4.0, 12.0], [16.0, 44.0]]),
        "30 Mar 18:00–19:00, 22:00–07:00, 31 Mar 11:00–1 Apr 15:00"
    );
}
