//! Every move that a draft takes, against the enumeration of all feasible schedules.

use std::collections::HashSet;

use mipdeco_core::{Monitor, Schedule};

use super::{Draft, Moves, Primal, splice};
use crate::record::Record;
use crate::settings::Settings;
use crate::tests::generator::Case;
use crate::tests::{enumerate, relax, switching_cost};
use crate::worker::{Allowance, Turn};

fn assert_is_feasible_and_priced(case: &Case, draft: &Draft, seed: u64) {
    let task = &case.task;
    let locations = case.task.locations();
    let schedule = Schedule::from_flags(locations, draft.on.clone());
    assert!((0..task.intervals()).all(|k| task.budget.admits(schedule.active(k).count())), "seed {seed}");
    for (index, (&on, &v)) in draft.on.iter().zip(&draft.v).enumerate() {
        let actuator = &task.actuators[index % locations];
        let is_within = actuator.min - 1e-9 <= v && v <= actuator.max + 1e-9;
        assert!(if on { is_within } else { v == 0.0 }, "seed {seed}");
    }
    let switching =
        switching_cost(task, &schedule).unwrap_or_else(|| panic!("seed {seed}: a rule is broken"));
    let objective = case.quadratic.value(&draft.v) + switching;
    assert!((draft.objective - objective).abs() <= 1e-7 * objective, "seed {seed}");
}

#[test]
fn every_move_and_splice_leaves_a_feasible_schedule_at_its_true_cost() {
    let mut seen = HashSet::new();
    let mut spliced = 0;
    for seed in 3000..3400 {
        let case = Case::random(seed, seed % 4 > 0);
        let Some((start, _)) = enumerate(&case).pop() else { continue };
        let problem = case.problem();
        let mut draft =
            Draft::new(&problem, &crate::accept(case.model(), &start, &Monitor::default()).unwrap());
        let mut kept = draft.clone();
        let mut moves = Moves::new(&draft, 0..case.task.intervals(), seed);
        for number in 0..400 {
            moves.propose(&draft);
            if draft.attempt(&moves.changes, 20.0) {
                assert_is_feasible_and_priced(&case, &draft, seed);
                seen.insert((seed, draft.on.clone()));
            }
            if number % 20 == 0 {
                let before = kept.objective;
                splice(&mut kept, &draft, 1e-9);
                assert_is_feasible_and_priced(&case, &kept, seed);
                // The donor as a whole is one of the spans, and without rules the best is always allowed.
                let most = if problem.has_rules() { before } else { draft.objective + 1e-7 * before };
                assert!(kept.objective <= before.min(most), "seed {seed}");
                spliced += usize::from(kept.objective < before);
            }
        }
    }
    assert!(seen.len() > 3000 && spliced > 300, "{} schedules, {spliced} splices", seen.len());
}

#[test]
fn the_primal_search_alone_nearly_always_gets_from_the_worst_schedule_to_the_best() {
    let mut tried = 0;
    let mut solved = 0;
    for seed in 3400..3600 {
        let case = Case::random(seed, seed % 2 == 0);
        let monitor = Monitor::default();
        let mut all = enumerate(&case);
        all.sort_by(|a, b| a.1.total_cmp(&b.1));
        let [(_, optimum), .., (worst, _)] = &all[..] else { continue };
        let problem = case.problem();
        let relaxed = relax(&case).lower_bound;
        let settings = Settings { gap: 1e-6, node_limit: None, work_limit: u64::MAX };
        let mut record = Record::new(case.model(), &settings, relaxed, &monitor);
        let start = crate::accept(case.model(), worst, &monitor).unwrap();
        record.offer(start.clone()).unwrap();
        let allowed = Allowance { work: 30_000_000, nodes: 1 };
        let report = Turn::new(&record, allowed).take(&mut Primal::new(&problem, relaxed));
        let found = report.found.unwrap_or(start);
        assert!(all.iter().any(|(schedule, _)| *schedule == found.controls.schedule()), "seed {seed}");
        tried += 1;
        solved += usize::from(found.objective <= optimum * (1.0 + 1e-6));
    }
    assert!(tried > 80 && solved * 100 >= tried * 90, "{solved} of {tried}");
}
