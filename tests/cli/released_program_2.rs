//! A program that was written against the second release, and names all that it documents beyond the first. It must
//! never need a change.

use std::path::{Path, PathBuf};

use mipdeco::chain::{Evaluation, Quadratic, Relaxation, Schedule, Scheduled, Solved, Staged, System};
use mipdeco::{
    ControlSettings, Controlled, Controller, ControllerSettings, Decision, Discretized, Energy, Evaluated,
    Exported, Forecast, Formulation, LimitForecast, LimitMargin, Measurement, Monitor, Plant, Problem,
    Relaxed, Result, Scheme, Settings, Stage, Status, StepStatistics, Summary, TableSettings, Terms,
};

const HOUSE_OPTIMUM: f64 = 8.124_465_642;
const HOUSE_INTERVALS: usize = 6;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/release-2").join(name)
}

fn house() -> Result<Problem> {
    Problem::load(fixture("house.toml"))
}

#[track_caller]
fn assert_optimum(objective: Option<f64>) {
    assert!((objective.unwrap() / HOUSE_OPTIMUM - 1.0).abs() < 1e-5, "{objective:?}");
}

fn is_plain_data<T: Clone + std::fmt::Debug + PartialEq + Send + Sync + serde::Serialize + 'static>(_: &T) {}

fn is_shareable<T: Clone + Send + Sync + 'static>(_: &T) {}

fn seconds_of<V, S>(staged: &Staged<V, S>) -> f64 {
    staged.summary.seconds
}

#[test]
fn stages_on_values() -> Result<()> {
    let settings = &Settings::default();
    let monitor = &Monitor::default();
    let system: System = house()?.discretize(settings)?;
    let Discretized { dates, .. } = &system.summary.result;
    assert!(dates.as_ref().is_some_and(|[start, _]: &[String; 2]| start.starts_with("2024-01-15")));
    assert!(seconds_of(&system) >= 0.0);

    let mut quadratic: Quadratic = system.presolve(settings, monitor)?;
    let relaxation: Relaxation = quadratic.relax(settings, monitor)?;
    let Relaxed { is_local, .. } = relaxation.summary.result;
    assert!(!is_local);
    assert_eq!(relaxation.intensities().map(<[f64]>::len), Some(3 * HOUSE_INTERVALS));

    let rounded: Schedule = quadratic.round(&relaxation, settings, monitor)?;
    assert!(matches!(rounded.summary.result, Scheduled::Rounded(mipdeco::Rounded { .. })));
    let best: Schedule = quadratic.search(&relaxation, Some(&rounded), settings, monitor)?;
    assert!(matches!(best.summary.result, Scheduled::Searched(mipdeco::Searched { .. })));
    assert_eq!(best.summary.result.stage(), Stage::Search);
    assert_eq!(best.summary.result.verdict().names, ["stove", "pump", "fan"]);
    assert_eq!(best.intensities().map(<[f64]>::len), Some(3 * HOUSE_INTERVALS));
    assert_optimum(best.summary.result.verdict().objective);

    let evaluation: Evaluation = system.evaluate(&best, settings, monitor)?;
    let first: Option<(f64, &[f64])> = evaluation.snapshots().next();
    assert_eq!(first, Some((0.0, &[18.0, 17.0][..])));
    let Evaluated { terms, energy, limits, .. } = &evaluation.summary.result;
    let Terms { energy: energy_term, limits: limits_term, .. } = terms;
    let Energy { total, cost, peak_power, peak_time, .. } = energy.as_ref().unwrap();
    assert!((cost - energy_term).abs() < 1e-9 && *limits_term >= 0.0);
    assert!(total > peak_power && *peak_time < 6.0);
    let LimitMargin { name, soft, margin, side, bound, value, place, time, date, .. } = &limits[0];
    assert_eq!((&**name, *soft, &**side, *bound), ("comfort", true, "min", 19.0));
    assert!((value - bound - margin).abs() < 1e-9);
    assert!(place.contains("kitchen") && *time >= 2.0 && date.as_deref().is_some());

    let transferred = quadratic.round_from(&relaxation, settings, monitor)?;
    assert_eq!(transferred.summary.result.verdict().lower_bound, None);
    quadratic.renew(&house()?.discretize(settings)?, settings, monitor)?;
    is_shareable(&(system, quadratic, relaxation, best, evaluation));
    Ok(())
}

#[test]
fn a_solve_in_memory_that_is_saved() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let monitor = &Monitor::default();
    let solved: Solved = mipdeco::solve(&Problem::load(fixture("rod.toml"))?, &Settings::default(), monitor)?;
    mipdeco::save(&solved, scratch.path(), monitor)?;
    let Exported { snapshots, .. } =
        mipdeco::export(scratch.path(), &scratch.path().join("rod.pvd"), Formulation::Reduced, monitor)?;
    assert_eq!(snapshots, 5_usize);

    let Solved { summary, system, quadratic, relaxation, rounded, searched, evaluation, .. } = solved;
    let _: (System, Relaxation, Schedule) = (system, relaxation, rounded);
    let _: (Quadratic, Schedule, Evaluation) = (quadratic.unwrap(), searched.unwrap(), evaluation.unwrap());
    let Summary { verdict, dates, relaxation_is_local, energy, limits, .. } = summary;
    assert_eq!((dates, limits), (None::<[String; 2]>, Vec::<LimitMargin>::new()));
    let _: Option<Energy> = energy;
    assert!(relaxation_is_local);
    assert_eq!(mipdeco::open(scratch.path())?.verdict, verdict);
    Ok(())
}

fn controller_settings() -> ControllerSettings {
    let mut settings = ControllerSettings::default();
    assert_eq!((settings.terminal_weight, settings.observer_gain), (0.0, 0.5));
    settings.gap = 1e-7;
    settings.time_limit = 99.0;
    settings.node_limit = Some(100_000_u64);
    settings.threads = Some(1_usize);
    settings
}

#[test]
fn a_controller_step_by_step() -> Result<()> {
    let monitor = &Monitor::default();
    let mut controller = Controller::new(&house()?, HOUSE_INTERVALS, &controller_settings())?;
    let _: &[String] = controller.notes();
    let decision = controller.step(Measurement::State(&[18.0, 17.0]), &Forecast::default(), monitor)?;
    is_plain_data(&decision);
    let Decision {
        interval, time, on, intensities, plan, verdict, violations, nodes, seconds, notes, ..
    } = decision;
    assert_eq!((interval, time, &*on), (1_usize, 0.0, &[true, true, false][..]));
    assert_eq!(plan[0], intensities);
    assert_optimum(verdict.objective);
    let _: (u64, f64, Vec<String>) = (nodes, seconds, notes);
    assert!(violations.is_empty());
    assert_eq!((controller.state(), controller.remaining()), (&[18.0, 17.0][..], 5));
    controller.applied(&intensities, Some(&on))?;
    controller.update(&house()?)?;

    let mut comfort = LimitForecast::default();
    comfort.min = vec![vec![18.0]];
    comfort.max = vec![vec![f64::INFINITY]];
    let mut forecast = Forecast::default();
    forecast.source = vec![vec![0.3, 0.4]];
    forecast.target = vec![vec![19.5]];
    forecast.price = vec![0.2, 0.1];
    forecast.limits.insert("comfort".to_owned(), comfort);
    controller.step(Measurement::Outputs(&[18.2, 17.4]), &forecast, monitor)?;
    let saved: String = controller.save();
    let next = controller.step(Measurement::Missing, &Forecast::default(), monitor)?;

    // The second text is what the release saved at this point.
    for text in [saved, std::fs::read_to_string(fixture("controller.json")).unwrap()] {
        let mut restored = Controller::new(&house()?, HOUSE_INTERVALS, &controller_settings())?;
        restored.restore(&text)?;
        let again = restored.step(Measurement::Missing, &Forecast::default(), monitor)?;
        assert_eq!((again.interval, &again.on), (3, &next.on));
        assert!((again.verdict.objective.unwrap() / next.verdict.objective.unwrap() - 1.0).abs() < 1e-4);
    }
    Ok(())
}

#[test]
fn a_closed_loop() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let house = house()?;
    let mut plant = Plant::default();
    plant.problem = Some(&house);
    plant.outputs_only = true;
    let settings = &controller_settings();
    let controlled =
        mipdeco::control(&house, HOUSE_INTERVALS, plant, scratch.path(), settings, &Monitor::default())?;
    is_plain_data(&controlled);
    let Controlled { summary, look_ahead, steps, violations, .. } = controlled;
    let StepStatistics { count, proven, worst_gap, median_seconds, worst_seconds, .. } = steps;
    assert_eq!([look_ahead, count, proven], [HOUSE_INTERVALS; 3]);
    assert!(worst_gap <= Some(1e-7) && median_seconds <= worst_seconds && violations.is_empty());
    assert_optimum(summary.verdict.objective);
    Ok(())
}

#[test]
fn relaxed_controls_with_dates_and_a_past() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let mut reading = TableSettings::default();
    reading.columns = vec!["a".to_owned(), "b".to_owned()];
    reading.time_column = Some("when".to_owned());
    reading.interval = None::<f64>;
    reading.time_unit = Some("h".to_owned());
    reading.date_order = Some("day-first".to_owned());
    reading.zone = Some("Europe/Berlin".to_owned());
    reading.part = None::<String>;
    let mut settings = ControlSettings::default();
    settings.scheme = Scheme::Cia;
    settings.implied_off = true;
    settings.initially_on = Some(vec![1]);
    settings.unchanged_for = vec![1.0];
    settings.max_switches = vec![3.0];
    settings.switches_used = vec![1.0];
    let out = &scratch.path().join("binary.csv");
    let rounded = mipdeco::round_table(&fixture("dated.csv"), &reading, out, &settings, &Monitor::default())?;
    assert_eq!(rounded.status, Status::Optimal);
    assert!((rounded.deviation.unwrap() - 0.8).abs() < 1e-9);
    Ok(())
}
