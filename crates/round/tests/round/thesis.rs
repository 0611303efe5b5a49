//! Tables C.2 to C.5 of the thesis.

use std::collections::HashMap;

use mipdeco_core::{Controls, Monitor, Schedule, Solution, Stop, System};
use mipdeco_evaluate::evaluate;
use mipdeco_relax::Reduced;
use mipdeco_round::{Scheme, Settings, round, round_scored, transfer};

use crate::pipeline::{Relaxed, instance, solution};

fn rows<const WIDTH: usize>(table: &str) -> impl Iterator<Item = [&str; WIDTH]> {
    table.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>().try_into().unwrap())
}

fn settings(scheme: &str) -> Settings {
    let schemes = [Scheme::Maximum, Scheme::SumUp, Scheme::MaxSumUp];
    Settings { scheme: schemes.into_iter().find(|own| own.name() == scheme).unwrap(), ..crate::USUAL }
}

fn round_and_simulate(coarse: &Relaxed, name: &str, finest: &System, settings: &Settings) -> f64 {
    let (task, monitor) = (instance(name).task, Monitor::default());
    let relaxed = transfer(&coarse.system.task, &coarse.relaxation.controls, &task).unwrap();
    let simulate = |schedule: &Schedule| {
        let v = schedule.flags().iter().map(|&on| f64::from(on) * task.actuators[0].max).collect();
        let controls = Controls::new(schedule, v);
        let refined = transfer(&task, &controls, &finest.task)?;
        Ok(Solution { controls, objective: evaluate(finest, &refined, 2, &monitor)?.objective() })
    };
    solution(
        round_scored(&task, &relaxed, &|schedule| simulate(schedule).map(Some), settings, &monitor).unwrap(),
    )
    .objective
}

#[test]
fn every_cell_that_does_not_depend_on_ties_matches() {
    let (mut relaxed, mut misses) = (HashMap::new(), Vec::new());
    for row in rows(include_str!("../../../../data/reference/rounding.csv")) {
        let [name, scheme, spatial, resolve, relaxed_on, evaluated_on, published] = row;
        let settings =
            Settings { spatial: spatial == "true", resolve: resolve == "true", ..settings(scheme) };
        let source = if relaxed_on.is_empty() { name } else { relaxed_on };
        let source = relaxed.entry(source).or_insert_with(|| Relaxed::new(instance(source)));
        let ours = match evaluated_on {
            "" => solution(source.round(&settings)).objective,
            finest => round_and_simulate(source, name, &instance(finest), &settings),
        };
        if (ours / published.parse::<f64>().unwrap() - 1.0).abs() > 1e-6 {
            misses.push(format!("{row:?}: {ours}"));
        }
    }
    assert!(relaxed.len() == 8 && misses.is_empty(), "{misses:#?}");
}

#[test]
fn the_cells_that_depend_on_ties_lie_in_their_ranges() {
    for [name, scheme, lowest, highest] in
        rows(include_str!("../../../../data/reference/rounding-ranges.csv"))
    {
        let ours = solution(Relaxed::new(instance(name)).round(&settings(scheme))).objective;
        let range = lowest.parse::<f64>().unwrap()..=highest.parse().unwrap();
        assert!(range.contains(&ours.round()), "{name}, {scheme}: {ours} is not in {range:?}");
    }
}

#[test]
fn after_the_deadline_resolving_is_skipped() {
    let relaxed = Relaxed::new(instance("D-IE-1-10-8-8-4-u-0-1-0-PlOp"));
    let (task, plain) = (&relaxed.system.task, settings("maximum"));
    let (relaxer, stopped) = (Reduced::new(task, &relaxed.quadratic), Monitor::default().limited_to(0.0));
    let resolving = Settings { resolve: true, ..plain };
    let late = round(task, &relaxed.relaxation.controls, &relaxer, &resolving, &stopped).unwrap();
    assert_eq!(late.stop, Some(Stop::TimeLimit));
    assert_eq!(solution(late).controls.w, solution(relaxed.round(&plain)).controls.w);
}

#[test]
fn best_reports_each_variants_own_value_and_keeps_the_lowest_at_any_thread_count() {
    let relaxed = Relaxed::new(instance("D-IE-2-10-16-16-08-u-0-1-0-PlOp"));
    let [alone, together] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| relaxed.round(&crate::USUAL))
    });
    assert_eq!(alone, together);
    assert_eq!(alone.attempts.len(), 10);
    let winner = solution(together).objective;
    for attempt in alone.attempts {
        let mipdeco_round::Variant { scheme, spatial, resolve, weighted } = attempt.variant;
        let own = solution(relaxed.round(&Settings { scheme, spatial, resolve, weighted, ..crate::USUAL }));
        assert_eq!(attempt.objective, Some(own.objective));
        assert!(winner <= own.objective * (1.0 + 1e-9));
    }
}
