//! The model-free schemes against a list of all lawful schedules.

use std::collections::HashMap;

use fastrand::Rng;
use mipdeco_core::{Budget, LocationRules, Monitor, Outage, Rule, Rules};
use mipdeco_round::{ModelFree, Outcome, Rounding, Scheme};

use crate::checker::Checker;
use crate::generator;
use crate::pipeline::solution;

fn random_case(seed: u64) -> (Checker, Vec<f64>) {
    let mut random = Rng::with_seed(seed);
    let locations = random.usize(1..5);
    let budget = generator::budget(&mut random, locations);
    let rows = (0..1u32 << locations).filter(|mask| budget.admits(mask.count_ones() as usize)).count();
    let (intervals, grid) =
        (random.usize(1..=(8.0 / (rows.max(2) as f64).ln()) as usize + 1), random.u8(..3));
    let mut boundaries = vec![0.0];
    for k in 0..intervals {
        let lengths = [1.0, 0.5 * f64::from(random.u8(1..4)), 0.2 + 1.5 * random.f64()];
        boundaries.push(boundaries[k] + lengths[usize::from(grid)]);
    }
    let rules = generator::rules(&mut random, locations, boundaries[intervals]);
    let shares = random_shares(&mut random, intervals, locations, budget.most());
    (Checker { boundaries, locations, budget, rules }, shares)
}

fn random_shares(random: &mut Rng, intervals: usize, locations: usize, active: usize) -> Vec<f64> {
    let row = |_| {
        let weights: Vec<f64> = (0..locations).map(|_| random.f64().powi(2)).collect();
        let total = weights.iter().sum::<f64>() + if locations == 1 { 0.3 } else { 0.0 };
        weights.into_iter().map(move |weight| (active as f64 * weight / total).min(1.0))
    };
    (0..intervals).flat_map(row).collect()
}

fn round(checker: &Checker, shares: &[f64], scheme: Scheme, monitor: &Monitor) -> Rounding {
    let Checker { boundaries, budget, rules, .. } = checker;
    ModelFree { boundaries, shares, budget: *budget, rules }.round(scheme, monitor).unwrap()
}

fn only(kept: &[Rule], mut rules: Rules) -> Rules {
    for own in &mut rules.per_location {
        own.min_up *= f64::from(kept.contains(&Rule::MinUp));
        own.min_down *= f64::from(kept.contains(&Rule::MinDown));
        own.max_up.take_if(|_| !kept.contains(&Rule::MaxUp));
        own.max_switches.take_if(|_| !kept.contains(&Rule::MaxSwitches));
    }
    rules.forbidden_moves.retain(|_| kept.contains(&Rule::ForbiddenMoves));
    rules.unavailable.retain(|_| kept.contains(&Rule::Unavailable));
    rules
}

#[test]
fn cia_finds_the_optimum_and_all_schemes_agree_on_feasibility() {
    let (mut infeasible, stopped) = (0, Monitor::default().limited_to(0.0));
    for seed in 0..1500 {
        let (checker, shares) = random_case(seed);
        let value = |schedule: &_| checker.deviation(&shares, schedule) + checker.switching_cost(schedule);
        let optimum = checker.enumerate().iter().map(value).reduce(f64::min);
        infeasible += usize::from(optimum.is_none());
        let schemes = [Scheme::Maximum, Scheme::SumUp, Scheme::MaxSumUp, Scheme::Cia];
        let runs = schemes
            .map(|scheme| (scheme, Monitor::default()))
            .into_iter()
            .chain([(Scheme::Cia, stopped.clone())]);
        for (scheme, monitor) in runs {
            let rounding = round(&checker, &shares, scheme, &monitor);
            match (&rounding.outcome, optimum) {
                (Outcome::Infeasible(conflict), None) => {
                    let blamed =
                        Checker { rules: only(&conflict.rules, checker.rules.clone()), ..checker.clone() };
                    assert!(
                        scheme != Scheme::Maximum || blamed.enumerate().is_empty(),
                        "seed {seed}: {conflict}"
                    );
                }
                (Outcome::Found { solution, .. }, Some(optimum)) => {
                    let schedule = solution.controls.schedule();
                    assert!(checker.allows(&schedule), "seed {seed}, {scheme:?}");
                    assert!((solution.objective - value(&schedule)).abs() < 1e-12, "seed {seed}");
                    assert_eq!(rounding.attempts[0].deviation.is_some(), scheme == Scheme::Cia);
                    if let Some(found) = rounding.attempts[0].deviation {
                        assert!(found.bound <= optimum + 1e-9, "seed {seed}: {found:?} above {optimum}");
                        assert!(found.proven || rounding.stop.is_some(), "seed {seed}");
                        assert!(!found.proven || solution.objective <= optimum + 1e-9, "seed {seed}");
                    }
                }
                other => panic!("seed {seed}, {scheme:?}: {other:?}"),
            }
        }
    }
    assert!((100..700).contains(&infeasible), "{infeasible} cases were infeasible");
}

fn on_unit_intervals(intervals: u32, locations: usize, budget: Budget, each: LocationRules) -> Checker {
    let rules = Rules { per_location: vec![each; locations], ..Rules::default() };
    Checker { boundaries: (0..=intervals).map(f64::from).collect(), locations, budget, rules }
}

/// The least deviation with one active location on unit intervals, from all reachable counts, level by level.
fn least_deviation_by_counts(shares: &[f64], each: LocationRules) -> f64 {
    let (mut owed, shortest) = ([0.0; 3], each.min_up as u32);
    // The active location and the length of its run, up to the shortest; then all times on and switches.
    let mut level = HashMap::from([((usize::MAX, shortest, [0u32; 3], [0u32; 3]), 0.0_f64)]);
    for row in shares.chunks(3) {
        owed = [0, 1, 2].map(|location| owed[location] + row[location]);
        for ((from, run, times, switches), worst) in std::mem::take(&mut level) {
            for to in (0..3).filter(|&to| to == from || run == shortest) {
                let is_counted = each.max_switches.is_some() && from != to && from < 3;
                let switches =
                    [0, 1, 2].map(|l| switches[l] + u32::from(is_counted && (l == from || l == to)));
                let times = [0, 1, 2].map(|l| times[l] + u32::from(l == to));
                let worst = (0..3).map(|l| (owed[l] - f64::from(times[l])).abs()).fold(worst, f64::max);
                if worst < 6.0 && switches.iter().all(|&count| count <= each.max_switches.unwrap_or(0)) {
                    let run = shortest.min(if to == from { run + 1 } else { 1 });
                    level
                        .entry((to, run, times, switches))
                        .and_modify(|own| *own = own.min(worst))
                        .or_insert(worst);
                }
            }
        }
    }
    level.into_values().fold(f64::INFINITY, f64::min)
}

#[test]
fn cia_agrees_with_a_plain_dynamic_programme_on_longer_horizons() {
    for seed in 0..12 {
        let each = match seed % 2 {
            0 => LocationRules { max_switches: Some(4), ..Default::default() },
            _ => LocationRules { min_up: 5.0, ..Default::default() },
        };
        let checker = on_unit_intervals(40, 3, Budget::Exactly(1), each);
        let shares = random_shares(&mut Rng::with_seed(seed), 40, 3, 1);
        let ours = solution(round(&checker, &shares, Scheme::Cia, &Monitor::default())).objective;
        assert!((ours - least_deviation_by_counts(&shares, each)).abs() < 1e-9, "seed {seed}");
    }
}

#[test]
fn max_up_resets_at_a_switch_off() {
    let checker =
        on_unit_intervals(9, 1, Budget::AtMost(1), LocationRules { max_up: Some(3.0), ..Default::default() });
    let shares = [0.9, 0.9, 0.8, 0.7, 0.1, 0.0, 0.0, 0.7, 0.8];
    let deviation = solution(round(&checker, &shares, Scheme::Cia, &Monitor::default())).objective;
    assert!((deviation - 0.4).abs() < 1e-12);
}

#[test]
fn four_of_many_locations_are_decided_on_both_sides_of_the_limit() {
    // A location works 2 intervals in 32, or twice for 3. The first 4 to work have switches for a third run.
    let resting = LocationRules { max_up: Some(2.0), min_down: 30.0, ..Default::default() };
    let wearing = LocationRules { max_up: Some(3.0), max_switches: Some(4), ..Default::default() };
    for (each, enough, too_few) in [(resting, 64, 63), (wearing, 42, 41)] {
        let attempt = |locations| {
            let checker = on_unit_intervals(66, locations, Budget::Exactly(4), each);
            let shares = random_shares(&mut Rng::with_seed(1), 66, locations, 4);
            (round(&checker, &shares, Scheme::MaxSumUp, &Monitor::default()), checker)
        };
        let (rounding, checker) = attempt(enough);
        assert!(checker.allows(&solution(rounding).controls.schedule()));
        let Outcome::Infeasible(conflict) = attempt(too_few).0.outcome else {
            panic!("{each:?} is not refuted")
        };
        assert!(conflict.rules.len() == 2 && conflict.rules.contains(&Rule::MaxUp));
    }
}

#[test]
fn switches_are_saved_for_a_late_outage() {
    let mut checker = on_unit_intervals(
        400,
        3,
        Budget::Exactly(1),
        LocationRules { max_switches: Some(4), ..Default::default() },
    );
    checker.rules.unavailable = [0, 1].map(|location| Outage { location, from: 390.0, to: 395.0 }).to_vec();
    let shares = random_shares(&mut Rng::with_seed(2), 400, 3, 1);
    for scheme in [Scheme::Maximum, Scheme::SumUp, Scheme::MaxSumUp] {
        assert!(
            checker
                .allows(&solution(round(&checker, &shares, scheme, &Monitor::default())).controls.schedule())
        );
    }
    checker.rules.unavailable.push(Outage { location: 2, from: 394.0, to: 400.0 });
    let Outcome::Infeasible(conflict) = round(&checker, &shares, Scheme::Best, &Monitor::default()).outcome
    else {
        panic!()
    };
    let words =
        "no schedule meets the budget and obeys unavailable: too few locations can be on in interval 395";
    assert_eq!(conflict.to_string(), words);
}

#[test]
fn sum_up_stays_within_the_order_of_the_dwell_time_on_any_horizon() {
    for (locations, budget) in
        [(2, Budget::Exactly(1)), (4, Budget::Exactly(1)), (5, Budget::Exactly(2)), (3, Budget::AtMost(1))]
    {
        for (dwell, intervals) in [0.0, 2.0, 5.0].into_iter().flat_map(|dwell| [(dwell, 60), (dwell, 3000)]) {
            let rules = LocationRules { min_up: dwell, min_down: dwell, ..Default::default() };
            let checker = on_unit_intervals(intervals, locations, budget, rules);
            let total = if budget.least() == 0 { 0.8 } else { budget.most() as f64 };
            let steady =
                |i: usize| total * (2 + i % locations) as f64 / (2..locations + 2).sum::<usize>() as f64;
            let steady: Vec<f64> = (0..intervals as usize * locations).map(steady).collect();
            let mut random = Rng::with_seed(7);
            let mut shuffled = steady.clone();
            shuffled.chunks_mut(locations).step_by(3).for_each(|row| random.shuffle(row));
            for shares in [steady, shuffled] {
                let rounding = round(&checker, &shares, Scheme::SumUp, &Monitor::default());
                let schedule = solution(rounding).controls.schedule();
                let (mut residuals, mut deviation) = (vec![0.0; locations], 0.0_f64);
                for (i, (share, &on)) in shares.iter().zip(schedule.flags()).enumerate() {
                    residuals[i % locations] += share - f64::from(on);
                    deviation = deviation.max(residuals[i % locations].abs());
                }
                // Choosing the largest residual stays within a harmonic sum, and the draft adds an interval.
                let harmonic: f64 = (2..=locations).map(|n| 1.0 / n as f64).sum();
                let limit = if (locations, dwell) == (2, 0.0) { 0.5 + 1e-9 } else { harmonic + 1.0 + dwell };
                assert!(checker.allows(&schedule) && deviation <= limit, "{budget:?}, {dwell}: {deviation}");
            }
        }
    }
}
