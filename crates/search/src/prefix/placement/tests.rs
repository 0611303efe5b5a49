//! The bounds for fixed intensities under quotas and prohibitive prices, against enumeration.

use mipdeco_core::{Controls, Group, Outage, Schedule};

use super::{Placement, Squares};
use crate::audit::{Cut, ripple_alone};
use crate::prefix::choices::{Choice, Choices};
use crate::prefix::model::Model;
use crate::tests::generator::Case;
use crate::tests::{enumerate, relax};

/// The seeds' problems that have fixed intensities and something to choose.
fn relay_cases(seeds: std::ops::Range<u64>) -> impl Iterator<Item = (u64, Case)> {
    seeds.map(|seed| (seed, Case::random(seed, false))).filter(|(_, case)| {
        case.task.has_only_relays() && Choices::new(&case.task).is_some_and(|choices| choices.len() > 1)
    })
}

/// What the model says of a whole schedule. Infinite if the schedule is not among its choices.
fn bound_of(model: &Placement, schedule: &Schedule) -> f64 {
    let mut state = model.root();
    let mut bound = model.base();
    for depth in 0..schedule.intervals() {
        let set = Vec::from_iter(schedule.active(depth));
        let Some(choice) = model.choices.sets().iter().position(|other| *other == set) else {
            return f64::INFINITY;
        };
        bound = model.extend(depth, &state.clone(), choice as Choice, f64::INFINITY, &mut state);
    }
    bound
}

#[test]
fn the_trees_bar_what_the_quotas_bar_and_prove_the_best_of_the_rest() {
    let mut proven = 0;
    for (seed, mut case) in relay_cases(0..500) {
        let all = enumerate(&case);
        let relaxation = relax(&case);
        let max_power = (0..case.task.intervals()).map(|k| if k == 1 { 0.8 } else { 1.5 }).collect();
        let fuse = Group { name: None, locations: vec![0, 1], min_active: 0, max_active: 2, max_power };
        case.task.supply.groups.push(fuse);
        case.task.supply.required.push(Outage { location: 1, from: 0.0, to: 1.0 });
        let is_lawful = |schedule: &Schedule| {
            case.task.breaches(&Controls::at_full_intensity(&case.task, schedule)).is_empty()
        };
        let mut lawful = Vec::from_iter(all.iter().filter(|(schedule, _)| is_lawful(schedule)));
        lawful.sort_by(|a, b| a.1.total_cmp(&b.1));
        let [(_, optimum), .., (worst, _)] = lawful[..] else { continue };

        let problem = case.problem();
        let choices = Choices::new(&case.task).unwrap();
        let squares = Squares::new(&problem, &choices, &relaxation.controls.w, true).unwrap();
        let model = Placement::new(&squares, &choices);
        for (schedule, objective) in &all {
            let bound = bound_of(&model, schedule);
            assert_eq!(bound.is_finite(), is_lawful(schedule), "seed {seed}");
            assert!(bound.is_infinite() || (bound - objective).abs() <= 1e-10 * objective, "seed {seed}");
        }

        let start = crate::accept(case.model(), worst, &Default::default()).unwrap();
        let outcome = ripple_alone(case.model(), &relaxation, &start, Cut::Whole).unwrap();
        assert!(
            outcome.history.iter().all(|milestone| milestone.bound <= optimum * (1.0 + 1e-10)),
            "seed {seed}"
        );
        proven += usize::from(outcome.lower_bound >= outcome.best.unwrap().objective * (1.0 - 2e-6));
    }
    assert!(proven > 50, "only {proven} optima were proven");
}

#[test]
fn a_prohibitive_price_on_the_eliminated_location_raises_no_other_schedules_bound() {
    let mut checked = 0;
    for (seed, mut case) in relay_cases(0..500).filter(|(_, case)| case.task.budget.least() > 0) {
        let all = enumerate(&case);
        let locations = case.task.locations();
        let last = locations - 1;
        for linear in case.quadratic.linear.iter_mut().skip(last).step_by(locations) {
            *linear += 1e12 * case.task.actuators[last].max;
        }
        let share = case.task.budget.most() as f64 / last as f64;
        let centre =
            Vec::from_iter((0..case.task.size()).map(|i| if i % locations == last { 0.0 } else { share }));
        let problem = case.problem();
        let choices = Choices::new(&case.task).unwrap();
        let model = Placement::new(&Squares::new(&problem, &choices, &centre, false).unwrap(), &choices);
        for (schedule, objective) in &all {
            if (0..schedule.intervals()).all(|interval| !schedule.is_on(interval, last)) {
                assert!(bound_of(&model, schedule) <= objective * (1.0 + 1e-11), "seed {seed}");
                checked += 1;
            }
        }
    }
    assert!(checked > 500, "only {checked} schedules were checked");
}
