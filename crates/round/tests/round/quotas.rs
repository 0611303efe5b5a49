//! Groups, supplies and required spans, against enumeration and `Task::breaches`.

use fastrand::Rng;
use mipdeco_core::{
    Actuator, Budget, Controls, Group, LocationRules, Monitor, Outage, Quotas, Rules, Schedule, Solution,
    Supply, Task, TimeGrid,
};
use mipdeco_round::{Feasibility, Outcome, Rounding, Scheme, Settings, feasibility, round_scored};

use crate::checker::Checker;
use crate::generator;
use crate::pipeline::solution;

const SCHEMES: [Scheme; 4] = [Scheme::Maximum, Scheme::SumUp, Scheme::MaxSumUp, Scheme::Cia];

/// Intervals have unit length.
fn relays(intervals: usize, intensities: &[f64], budget: Budget) -> Task {
    let relay = |&v: &f64| Actuator { name: String::new(), position: None, min: v, max: v };
    Task {
        time: TimeGrid::new(intervals as f64, intervals, intervals, Default::default()),
        actuators: intensities.iter().map(relay).collect(),
        budget,
        rules: Rules::default(),
        clock: Default::default(),
        supply: Supply::default(),
    }
}

fn group(locations: impl IntoIterator<Item = usize>, min_active: usize, max_active: usize) -> Group {
    Group { name: None, locations: Vec::from_iter(locations), min_active, max_active, max_power: Vec::new() }
}

fn fuse(task: &Task, max_power: f64) -> Group {
    Group { max_power: vec![max_power; task.time.steps], ..group(0..task.locations(), 0, task.locations()) }
}

fn random_task(random: &mut Rng) -> Task {
    let locations = random.usize(2..5);
    let budget = if random.bool() { Budget::AtMost(locations) } else { generator::budget(random, locations) };
    let intervals = random.usize(1..=12 / locations);
    let intensities = Vec::from_iter((0..locations).map(|_| [1.0, 1.0, -2.0][random.usize(..3)]));
    let mut task = relays(intervals, &intensities, budget);
    if random.u8(..3) > 0 {
        task.rules = generator::rules(random, locations, intervals as f64);
    }
    if random.bool() {
        task.supply.power = (0..locations).map(|_| 0.5 * f64::from(random.u8(..3))).collect();
    }
    for _ in 0..random.usize(1..4) {
        let members = Vec::from_iter((0..locations).filter(|_| random.u8(..3) > 0));
        let most = random.usize(members.len().min(1)..=members.len());
        let mut group = group(members, usize::from(random.u8(..3) == 0).min(most), most);
        let levels = [1.0, 2.0, 2.5, 4.0];
        group.max_power = match random.u8(..4) {
            0 => vec![levels[random.usize(..4)]; intervals],
            1 => (0..intervals).map(|_| levels[random.usize(..4)]).collect(),
            _ => Vec::new(),
        };
        task.supply.groups.push(group);
    }
    for _ in 0..random.usize(..4).saturating_sub(1) {
        let from = random.usize(..intervals) as f64;
        let to = from + 0.5 * f64::from(random.u8(1..4));
        task.supply.required.push(Outage { location: random.usize(..locations), from, to });
    }
    task
}

fn checker(task: &Task) -> Checker {
    Checker {
        boundaries: task.time.boundaries(),
        locations: task.locations(),
        budget: task.budget,
        rules: task.rules.clone(),
    }
}

fn meets_supply(task: &Task, schedule: &Schedule) -> bool {
    task.breaches(&Controls::at_full_intensity(task, schedule)).is_empty()
}

fn lawful_schedules(task: &Task) -> Vec<Schedule> {
    checker(task).enumerate().into_iter().filter(|schedule| meets_supply(task, schedule)).collect()
}

fn round(task: &Task, shares: &[f64], scheme: Scheme) -> Rounding {
    let v = shares.iter().zip(task.actuators.iter().cycle()).map(|(w, actuator)| w * actuator.max).collect();
    let relaxed = Controls { locations: task.locations(), w: shares.to_vec(), v };
    let score = |schedule: &Schedule| {
        let objective = checker(task).deviation(shares, schedule);
        Ok(Some(Solution { controls: Controls::at_full_intensity(task, schedule), objective }))
    };
    round_scored(task, &relaxed, &score, &Settings { scheme, ..crate::USUAL }, &Monitor::default()).unwrap()
}

/// Checks that every scheme's schedule is lawful, and returns their deviations.
fn deviations(task: &Task, shares: &[f64]) -> [f64; 4] {
    SCHEMES.map(|scheme| {
        let found = solution(round(task, shares, scheme));
        let schedule = found.controls.schedule();
        assert!(checker(task).allows(&schedule) && meets_supply(task, &schedule), "{scheme:?}: {task:?}");
        found.objective
    })
}

/// The task without the kinds of quota that `keys` does not name.
fn only(keys: &[&str], mut task: Task) -> Task {
    task.supply.required.retain(|_| keys.contains(&"required"));
    for group in &mut task.supply.groups {
        group.max_power.retain(|_| keys.contains(&"max_power"));
        if !keys.contains(&"groups") {
            group.min_active = 0;
            group.max_active = group.locations.len();
        }
    }
    task
}

#[test]
fn all_schemes_obey_the_quotas_and_cia_finds_the_optimum() {
    let mut blamed = 0;
    let mut solved = 0;
    for seed in 0..1500 {
        let mut random = Rng::with_seed(seed);
        let task = random_task(&mut random);
        let lawful = lawful_schedules(&task);
        match feasibility(&task, &Monitor::default()) {
            Feasibility::Found(schedule) => assert!(lawful.contains(&schedule), "seed {seed}"),
            Feasibility::Infeasible(conflict) => {
                assert!(
                    lawful_schedules(&only(&conflict.keys(), task)).is_empty(),
                    "seed {seed}: {conflict}"
                );
                blamed += usize::from(!conflict.quotas.is_empty());
                continue;
            }
            Feasibility::Unknown => panic!("seed {seed} is undecided"),
        }
        // A mixture of lawful schedules meets the budget, so `cia` takes its shares as they are.
        let mixed = [(); 3].map(|()| &lawful[random.usize(..lawful.len())]);
        let share =
            |i: usize| mixed.iter().zip([0.45, 0.35, 0.2]).map(|(it, w)| w * f64::from(it.flags()[i])).sum();
        let shares: Vec<f64> = (0..task.size()).map(share).collect();
        let checker = checker(&task);
        let optimum = lawful.iter().map(|it| checker.deviation(&shares, it)).fold(f64::INFINITY, f64::min);
        let [.., of_cia] = deviations(&task, &shares);
        let reported = round(&task, &shares, Scheme::Cia).attempts[0].deviation.unwrap();
        assert!((of_cia - optimum).abs() < 1e-9, "seed {seed}: {of_cia} is not {optimum}");
        assert!(reported.proven && reported.bound <= optimum + 1e-9, "seed {seed}");
        solved += 1;
    }
    assert!(blamed > 100 && solved > 500, "{blamed} blamed, {solved} solved");
}

#[test]
fn the_quotas_admit_the_rows_that_breach_nothing() {
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let task = random_task(&mut random);
        let quotas = Quotas::of(&task);
        for _ in 0..20 {
            let schedule =
                Schedule::from_flags(task.locations(), (0..task.size()).map(|_| random.bool()).collect());
            let breaches = task.breaches(&Controls::at_full_intensity(&task, &schedule));
            for interval in 0..task.intervals() {
                let is_lawful = breaches.iter().all(|breach| breach.interval != interval);
                assert_eq!(quotas.admits(interval, schedule.row(interval)), is_lawful, "seed {seed}");
                assert!(!is_lawful || quotas.has_room_for(&Vec::from_iter(schedule.active(interval))));
            }
        }
    }
}

#[test]
fn a_tightened_task_has_the_same_lawful_controls() {
    let is_lawful = |task: &Task, controls: &Controls| {
        let schedule = controls.schedule();
        let is_in_range = |i: usize| {
            let actuator = &task.actuators[i % task.locations()];
            !schedule.flags()[i] || (actuator.min..=actuator.max).contains(&controls.v[i])
        };
        (0..task.size()).all(is_in_range)
            && (0..task.intervals()).all(|k| task.budget.admits(schedule.active(k).count()))
            && task.breaches(controls).is_empty()
    };
    let mut lawful = 0;
    for seed in 0..1000 {
        let mut random = Rng::with_seed(seed);
        let mut task = random_task(&mut random);
        for actuator in task.actuators.iter_mut().filter(|_| seed % 2 == 0) {
            (actuator.min, actuator.max) =
                [(0.0, 3.0), (1.5, 5.0), (-3.0, 2.0), (-4.0, -1.0)][random.usize(..4)];
        }
        let tightened = task.tightened();
        // A lawful schedule is changed in one interval, since few random ones are lawful in all.
        let Feasibility::Found(start) = feasibility(&task, &Monitor::default()) else { continue };
        for _ in 0..60 {
            let changed = random.usize(..task.intervals());
            let mut schedule = start.clone();
            let mut v = vec![0.0; task.size()];
            for (i, v) in v.iter_mut().enumerate() {
                let (interval, location) = (i / task.locations(), i % task.locations());
                let Actuator { min, max, .. } = task.actuators[location];
                let mut intensity = 0.0_f64.clamp(min, max);
                if interval == changed {
                    schedule.set(interval, location, random.bool());
                    intensity = min + (max - min) * f64::from(random.u8(..=8)) / 8.0;
                }
                *v = intensity * f64::from(schedule.is_on(interval, location));
            }
            let controls = Controls::new(&schedule, v);
            assert_eq!(is_lawful(&task, &controls), is_lawful(&tightened, &controls), "seed {seed}");
            lawful += usize::from(is_lawful(&task, &controls));
        }
    }
    assert!(lawful > 5000, "only {lawful} controls were lawful");
}

#[test]
fn what_a_fuse_or_disjoint_groups_imply_is_stated() {
    let mut fused = relays(30, &[0.0643; 6], Budget::AtMost(6));
    fused.supply.groups = vec![fuse(&fused, 0.14789)];
    assert_eq!(fused.tightened(), relays(30, &[0.0643; 6], Budget::AtMost(2)));

    let mut grouped = relays(4, &[1.0; 6], Budget::AtMost(6));
    grouped.supply.groups =
        vec![group(0..3, 0, 1), Group { locations: vec![3, 4], max_active: 2, ..fuse(&grouped, 1.5) }];
    let tightened = grouped.tightened();
    assert_eq!(tightened.budget, Budget::AtMost(3));
    assert_eq!(tightened.supply.groups, [group(0..3, 0, 1), group(3..5, 0, 1)]);

    let mut dimmer = relays(4, &[5.0], Budget::AtMost(1));
    dimmer.actuators[0].min = -1.0;
    dimmer.supply.groups = vec![fuse(&dimmer, 2.0)];
    let tightened = dimmer.tightened();
    assert_eq!([tightened.actuators[0].min, tightened.actuators[0].max], [-1.0, 2.0]);
    assert!(tightened.supply.groups.is_empty());
}

#[test]
fn a_cold_store_is_defrosted_in_time_and_follows_its_shares() {
    // Two compressors of a chill room, the freezer's, its defrost heater, and the time between two defrosts.
    let mut task = relays(96, &[-5.0, -5.0, -8.0, 3.0, 1.0], Budget::AtMost(5));
    let compressor = LocationRules { min_up: 2.0, min_down: 1.0, ..Default::default() };
    let defrost = LocationRules { min_up: 2.0, max_up: Some(2.0), ..Default::default() };
    let frosting = LocationRules { max_up: Some(30.0), ..Default::default() };
    task.rules.per_location = vec![compressor, compressor, compressor, defrost, frosting];
    task.rules.initially_on = Some(vec![4]);
    task.rules.forbidden_moves = vec![[3, 2]];
    task.supply.groups = vec![group([3, 4], 1, 1), group([2, 3], 0, 1)];
    let [_, of_sum_up, of_max_sum_up, of_cia] = deviations(&task, &[0.6, 0.3, 0.55, 0.06, 0.94].repeat(96));
    assert!(of_sum_up < 4.0 && of_max_sum_up < 4.0 && of_cia < 2.0, "{of_sum_up}, {of_max_sum_up}, {of_cia}");
}

#[test]
fn cia_proves_by_counting_what_a_group_adds_to_the_deviation() {
    let mut task = relays(96, &[1.0; 6], Budget::AtMost(6));
    task.supply.groups = vec![group([4, 5], 1, 1)];
    let shares = [0.6, 0.3, 0.55, 0.2, 0.0, 0.0].repeat(96);
    let deviation = round(&task, &shares, Scheme::Cia).attempts[0].deviation.unwrap();
    assert!(deviation.proven && deviation.value == 48.0, "{deviation:?}");
}

#[test]
fn many_groups_are_met_or_refuted_without_trying_every_row() {
    let mut task = relays(50, &[1.0; 64], Budget::AtMost(8));
    task.supply.groups = (0..8).map(|index| group(8 * index..8 * index + 8, 1, 2)).collect();
    let shares = Vec::from_iter((0..task.size()).map(|i| if i % 64 < 16 { 0.5 } else { 0.0 }));
    for scheme in [Scheme::Maximum, Scheme::SumUp, Scheme::MaxSumUp] {
        assert!(meets_supply(&task, &solution(round(&task, &shares, scheme)).controls.schedule()));
    }
    task.supply.required = [0, 1].map(|location| Outage { location, from: 47.0, to: 48.0 }).to_vec();
    let Outcome::Infeasible(conflict) = round(&task, &shares, Scheme::Best).outcome else {
        panic!("not refuted")
    };
    let words = "no schedule meets the budget and obeys required and groups together: \
        no set of locations fits in interval 48";
    assert_eq!(conflict.to_string(), words);
}
