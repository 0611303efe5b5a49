//! The search against full enumeration, on seeded random problems.

mod enumeration;
pub mod generator;
mod ripple;

use mipdeco_core::{Fixings, Monitor, Relaxation, Relaxer, Status, Stop};
use mipdeco_relax::Reduced;

pub use self::enumeration::{enumerate, switching_cost};
use self::generator::Case;
use crate::record::Record;
use crate::worker::{Allowance, Turn};
use crate::{Outcome, Settings, accept, improve, lineup, opening, patterns, plan, search};

const EXACT: Settings = Settings { gap: 1e-9, node_limit: None, work_limit: u64::MAX };

pub fn relax(case: &Case) -> Relaxation {
    let fixings = Fixings::from_rules(&case.task);
    let fixings = if fixings.overconstrained_interval(&case.task).is_some() {
        Fixings::none(&case.task)
    } else {
        fixings
    };
    Reduced::new(&case.task, &case.quadratic).solve(&fixings, None, &Monitor::default()).unwrap()
}

fn by_all_methods(case: &Case, settings: &Settings) -> Outcome {
    search(case.model(), &relax(case), None, settings, &Monitor::default()).unwrap()
}

fn by_the_relaxation_tree(case: &Case, settings: &Settings) -> Outcome {
    let monitor = Monitor::default();
    let root = relax(case);
    let problem = case.problem();
    let mut record = Record::new(case.model(), settings, root.lower_bound, &monitor);
    opening::open(&problem, &root, None, &mut record).unwrap();
    let mut methods = lineup::linear(&problem, &root, &root, None);
    methods.retain(|method| method.name == "relaxation-tree");
    plan::run(methods, record).unwrap()
}

fn assert_agrees_with_enumeration(seeds: std::ops::Range<u64>, with_rules: bool) {
    let mut infeasible = 0;
    for seed in seeds {
        let case = Case::random(seed, with_rules);
        let all = enumerate(&case);
        let optimum = all.iter().map(|(_, objective)| *objective).fold(f64::INFINITY, f64::min);
        infeasible += usize::from(all.is_empty());
        for solve in [by_all_methods, by_the_relaxation_tree] {
            for node_limit in [Some(1), Some(3), Some(10), Some(40), None] {
                let outcome = solve(&case, &Settings { node_limit, ..EXACT });
                assert!(
                    outcome.lower_bound <= optimum * (1.0 + 1e-10),
                    "seed {seed}: {} > {optimum}",
                    outcome.lower_bound
                );
                assert!(outcome.nodes <= node_limit.unwrap_or(u64::MAX), "seed {seed}");
                if let Some(best) = &outcome.best {
                    let listed = all.iter().find(|(schedule, _)| *schedule == best.controls.schedule());
                    let (_, objective) =
                        listed.unwrap_or_else(|| panic!("seed {seed}: the schedule breaks a rule"));
                    assert!((best.objective - objective).abs() <= 1e-9 * objective, "seed {seed}");
                }
                match (outcome.status, outcome.stop) {
                    (Status::Optimal, None) => {
                        assert!(outcome.best.unwrap().objective <= optimum * (1.0 + 2e-9), "seed {seed}")
                    }
                    (Status::Infeasible, None) => assert!(all.is_empty(), "seed {seed}"),
                    (_, stop) => assert_eq!(stop, node_limit.and(Some(Stop::NodeLimit)), "seed {seed}"),
                }
            }
        }
    }
    assert_eq!(infeasible > 0, with_rules);
}

#[test]
fn all_methods_and_the_relaxation_tree_alone_find_the_optimum_and_no_bound_exceeds_it() {
    assert_agrees_with_enumeration(0..400, false);
}

#[test]
fn the_same_holds_under_any_mix_of_rules() {
    assert_agrees_with_enumeration(1000..1600, true);
}

#[test]
fn the_tree_over_patterns_alone_reaches_the_optimum_of_weakly_coupled_relays() {
    let mut covered = 0;
    for seed in 3000..4500 {
        let mut case = Case::random(seed, true);
        let size = case.task.size();
        let locations = case.task.locations();
        let monitor = Monitor::default();
        for (at, entry) in case.quadratic.hessian.iter_mut().enumerate() {
            *entry *= if at / size % locations == at % size % locations { 1.0 } else { 0.2 };
        }
        case.quadratic.constant *= 20.0;
        let problem = case.problem();
        let root = relax(&case);
        let record = Record::new(case.model(), &EXACT, root.lower_bound, &monitor);
        let mut turn = Turn::new(&record, Allowance::ANY);
        if patterns::cover(&problem, &root, &mut turn).is_some() {
            let optimum = enumerate(&case).iter().map(|it| it.1).fold(f64::INFINITY, f64::min);
            for reached in [turn.objective(), turn.report.bound.unwrap()] {
                assert!(
                    reached == optimum || (reached / optimum - 1.0).abs() < 2e-9,
                    "seed {seed}: {reached} {optimum}"
                );
            }
            covered += 1;
        }
    }
    assert!(covered > 200, "{covered}");
}

#[test]
fn local_branching_ends_at_the_best_schedule_of_its_neighbourhood() {
    for seed in 2000..2150 {
        let case = Case::random(seed, seed % 2 == 0);
        let all = enumerate(&case);
        let Some((worst, start)) = all.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
        let best = improve(case.model(), &case.task.weakest(worst), 2, &Monitor::default()).unwrap();
        let found = best.controls.schedule();
        assert!(
            best.objective <= start * (1.0 + 1e-9) && all.iter().any(|(schedule, _)| *schedule == found),
            "seed {seed}"
        );
        for (schedule, objective) in &all {
            let distance = (0..found.intervals()).filter(|&k| schedule.row(k) != found.row(k)).count();
            assert!(distance > 2 || *objective >= best.objective * (1.0 - 1.1e-6), "seed {seed}");
        }
    }
}

#[test]
fn the_result_is_the_same_at_any_thread_count() {
    for seed in 0..6 {
        let case = Case::large(seed);
        let settings = Settings { node_limit: Some(if seed % 2 == 0 { 150_000 } else { 15_000 }), ..EXACT };
        let with = |threads| {
            let outcome = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| by_all_methods(&case, &settings));
            (outcome.best, outcome.lower_bound, outcome.nodes)
        };
        assert_eq!(with(1), with(3), "seed {seed}");
    }
}

#[test]
fn an_interrupt_keeps_the_start_and_a_bad_start_is_refused() {
    let case = Case::large(0);
    let monitor = Monitor::default();
    let mut start =
        by_all_methods(&case, &Settings { node_limit: Some(1), ..EXACT }).best.unwrap().controls.schedule();
    monitor.interrupt();
    let controls = case.task.weakest(&start);
    let outcome = search(case.model(), &relax(&case), Some(&controls), &EXACT, &monitor).unwrap();
    assert_eq!((outcome.status, outcome.stop), (Status::Feasible, Some(Stop::Interrupted)));
    assert_eq!(outcome.best.unwrap().controls.schedule(), start);

    (0..start.locations()).for_each(|location| start.set(2, location, true));
    let error = accept(case.model(), &start, &monitor).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("from t = 2 on"));
}
