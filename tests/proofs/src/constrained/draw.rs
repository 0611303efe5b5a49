//! Draws an instance. Its limits and supplies lie near what some lawful controls do, so that most bind and some fail.

use mipdeco_core::{Budget, LocationRules, Outage, Result, Rules, Schedule, TimeGrid, TimeScheme};

use super::instance::{
    Actuator, Body, Group, HUGE, Instance, Limit, Lump, Network, Objective, PROHIBITIVE_PRICE, Plate, ROOM,
    Slot, Supply, Task,
};
use super::responses::Responses;
use crate::dice::Dice;

/// The judge looks at all schedules of this many open slots.
const MOST_OPEN_SLOTS: usize = 12;
/// The most schedules for which it solves a program. Those of a plate have far more rows.
const MOST_PROGRAMS: usize = 80;
const MOST_PROGRAMS_OF_A_PLATE: usize = 32;

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Network,
    Plate,
    /// Many heaters make one sensor follow a target, with no cost of control. The Hessian is far from full rank.
    Room,
}

pub fn instance(dice: &mut Dice) -> Result<(Instance, Responses)> {
    let style = dice.pick(&[Style::Network, Style::Network, Style::Network, Style::Plate, Style::Room]);
    let (task, candidates) = enumerable_task(dice, style);
    let body = match style {
        Style::Plate => Body::Plate(plate(dice, &task)),
        Style::Network | Style::Room => Body::Network(network(dice, &task, style)),
    };
    let objective = if style == Style::Room { tracking_alone(dice, &task) } else { objective(dice, &task) };
    let mut instance = Instance { task, body, objective, limits: Vec::new(), supplies: Vec::new() };
    let responses = Responses::simulate(&instance)?;

    let reference = reference_intensities(dice, &instance.task, &candidates);
    for _ in 0..dice.pick(&[0, 1, 1, 1, 1, 1, 2, 2, 2, 3]) {
        instance.limits.push(limit(dice, &instance, &responses, &reference));
    }
    let locations = instance.task.locations();
    if dice.chance(0.3) || instance.limits.is_empty() {
        instance.supplies.push(supply(dice, &instance.task, Vec::from_iter(0..locations), &reference));
    }
    let circuit = dice.subset(locations);
    if circuit.len() < locations && dice.chance(0.2) {
        instance.supplies.push(supply(dice, &instance.task, circuit, &reference));
    }
    if dice.chance(0.3) {
        add_huge_number(dice, &mut instance);
    }
    Ok((instance, responses))
}

/// One value for each interval: a constant, or one that changes now and then.
fn over_time(dice: &mut Dice, task: &Task, least: f64, most: f64) -> Vec<f64> {
    let change = dice.pick(&[0.0, 0.5, 1.0]);
    let mut value = dice.between(least, most);
    let next = |_| {
        if dice.chance(change) {
            value = dice.between(least, most);
        }
        value
    };
    (0..task.time.intervals).map(next).collect()
}

/// With its candidate schedules. The kinds of actuator stay, and the rest is drawn until the judge can afford it.
fn enumerable_task(dice: &mut Dice, style: Style) -> (Task, Vec<Schedule>) {
    let actuators = actuators(dice, style);
    let most_programs = if style == Style::Plate { MOST_PROGRAMS_OF_A_PLATE } else { MOST_PROGRAMS };
    let most_candidates = if actuators.iter().all(Actuator::is_relay) { usize::MAX } else { most_programs };
    let most_intervals = if style == Style::Room { 12 } else { MOST_OPEN_SLOTS / actuators.len() };
    let mut intervals = dice.0.usize(3..=most_intervals);
    loop {
        let task = task(dice, actuators.clone(), intervals, style);
        let candidates = (task.open_slots().len() <= MOST_OPEN_SLOTS).then(|| task.candidates());
        match candidates.filter(|candidates| candidates.len() <= most_candidates) {
            // Rules that contradict each other are worth only a few seeds.
            Some(candidates) if !candidates.is_empty() || dice.chance(0.2) => return (task, candidates),
            None if intervals > 2 && dice.chance(0.5) => intervals -= 1,
            _ => {}
        }
    }
}

fn actuators(dice: &mut Dice, style: Style) -> Vec<Actuator> {
    if style != Style::Room {
        let common = dice.pick(&[None, None, None, Some(Kind::Relay), Some(Kind::Dimmer)]);
        return (0..dice.pick(&[1, 2, 2, 2, 3, 3])).map(|_| actuator(dice, common)).collect();
    }
    if dice.chance(0.25) {
        return (0..dice.0.usize(3..=4)).map(|_| actuator(dice, Some(Kind::Relay))).collect();
    }
    // Dimmers without a ramp add nothing to enumerate, so there can be many, for many intervals.
    let dimmer = |dice: &mut Dice| Actuator { max_ramp: None, ..actuator(dice, Some(Kind::Dimmer)) };
    let first = if dice.chance(0.5) { actuator(dice, None) } else { dimmer(dice) };
    [first].into_iter().chain((0..dice.0.usize(2..=4)).map(|_| dimmer(dice))).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Relay,
    Dimmer,
    Burner,
    Reversible,
}

fn actuator(dice: &mut Dice, kind: Option<Kind>) -> Actuator {
    let any =
        [Kind::Relay, Kind::Relay, Kind::Dimmer, Kind::Dimmer, Kind::Burner, Kind::Burner, Kind::Reversible];
    let kind = kind.unwrap_or_else(|| dice.pick(&any));
    let max = dice.between(1.0, 4.0);
    let min = match kind {
        Kind::Relay => max,
        Kind::Dimmer => 0.0,
        Kind::Burner => max * dice.between(0.2, 0.6),
        Kind::Reversible => -max * dice.between(0.3, 1.2),
    };
    let has_ramp = kind != Kind::Relay && dice.chance(0.25);
    let max_ramp = has_ramp.then(|| (max - min) * dice.between(0.05, 0.5));
    let heater = Actuator { min, max, power: dice.between(0.5, 2.0), max_ramp };
    let is_cooler = dice.chance(0.15);
    if is_cooler { Actuator { min: -max, max: 0.0 - min, ..heater } } else { heater }
}

fn task(dice: &mut Dice, actuators: Vec<Actuator>, intervals: usize, style: Style) -> Task {
    let locations = actuators.len();
    let length = dice.pick(&[0.5, 1.0, 1.0, 2.0]);
    let steps_per_interval =
        if style == Style::Plate && intervals > 4 { 1 } else { dice.pick(&[1, 1, 2, 3]) };
    let scheme =
        dice.pick(&[TimeScheme::ImplicitEuler, TimeScheme::ImplicitEuler, TimeScheme::CrankNicolson]);
    let time = TimeGrid::new(length * intervals as f64, intervals * steps_per_interval, intervals, scheme);
    let mut task =
        Task { time, actuators, budget: None, rules: Rules::default(), group: None, required: None };
    if locations > 1 && dice.chance(0.25) {
        let active = dice.0.usize(1..locations);
        task.budget = Some(dice.pick(&[Budget::Exactly(active), Budget::AtMost(active)]));
    }
    if locations > 1 && dice.chance(0.15) {
        let first = dice.0.usize(..locations - 1);
        let [least, most] = dice.pick(&[[0, 1], [0, 1], [1, 1], [1, 2]]);
        task.group = Some(Group { locations: vec![first, first + 1], active: least..=most });
    }
    if dice.chance(0.15) {
        task.required =
            Some(Slot { interval: dice.0.usize(..intervals), location: dice.0.usize(..locations) });
    }
    if dice.chance(0.35) {
        task.rules = rules(dice, &task);
    }
    task
}

fn rules(dice: &mut Dice, task: &Task) -> Rules {
    let locations = task.locations();
    let length = task.interval_length();
    let of_a_location = |_| LocationRules {
        min_up: length * dice.pick(&[0.0, 0.0, 1.5, 2.5]),
        min_down: length * dice.pick(&[0.0, 0.0, 1.5]),
        max_up: dice.chance(0.2).then(|| length * dice.pick(&[1.5, 3.5])),
        max_switches: dice.chance(0.25).then(|| dice.0.u32(1..=3)),
        switch_cost: if dice.chance(0.4) { dice.decades(-2.0, 0.5) } else { 0.0 },
    };
    let mut rules = Rules { per_location: (0..locations).map(of_a_location).collect(), ..Rules::default() };
    if dice.chance(0.4) {
        rules.initially_on =
            Some(if dice.chance(0.5) { vec![dice.0.usize(..locations)] } else { Vec::new() });
    }
    if locations > 1 && dice.chance(0.2) {
        rules.forbidden_moves.push(dice.pick(&[[0, 1], [1, 0]]));
    }
    if dice.chance(0.2) {
        let from = (dice.0.usize(..task.time.intervals) as f64 + 0.25) * length;
        rules.unavailable.push(Outage { location: dice.0.usize(..locations), from, to: from + 0.5 * length });
    }
    rules
}

fn plate(dice: &mut Dice, task: &Task) -> Plate {
    Plate {
        cells: dice.pick(&[[3, 2], [3, 3], [4, 3], [4, 4], [5, 4]]),
        diffusivity: dice.decades(-2.0, -0.5),
        initial: ROOM + dice.between(-2.0, 2.0),
        ambient: ROOM - dice.between(1.0, 8.0),
        cooling: dice.decades(-1.0, 0.5),
        is_held: dice.chance(0.2),
        centres: (0..task.locations()).map(|_| [(); 2].map(|()| dice.between(0.1, 0.9))).collect(),
    }
}

fn network(dice: &mut Dice, task: &Task, style: Style) -> Network {
    let states = dice.0.usize(1..=4);
    // Actuators that all heat the same lump can stand in for each other exactly.
    let heated = dice.chance(0.2).then(|| dice.0.usize(..states));
    let lump = |state: usize| {
        let reach = f64::from(heated.is_none_or(|heated| heated == state));
        Lump {
            mass: dice.between(0.5, 3.0),
            loss: dice.between(0.05, 0.5),
            initial: ROOM + dice.between(-2.0, 2.0),
            gains: (0..task.locations()).map(|_| reach * dice.decades(-1.0, 0.3)).collect(),
        }
    };
    let lumps = (0..states).map(lump).collect();
    let sensors = if style == Style::Room { 1 } else { dice.pick(&[0, 1, 1, 2, 3]).min(states) };
    let mut network = Network {
        lumps,
        links: (1..states).map(|_| dice.decades(-1.0, 0.5)).collect(),
        ambient: ROOM - dice.between(2.0, 12.0),
        sensors: (0..sensors).map(|_| sensor(dice, states)).collect(),
    };
    if dice.chance(0.08) {
        destabilize(dice, &mut network, &task.time);
    }
    network
}

fn sensor(dice: &mut Dice, states: usize) -> Vec<f64> {
    let mut weights = vec![0.0; states];
    for state in dice.subset(states) {
        weights[state] = dice.between(0.1, 1.0);
    }
    let sum: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / sum).collect()
}

/// Lets the lumps heat themselves, so that a departure from the ambient grows up to a millionfold.
fn destabilize(dice: &mut Dice, network: &mut Network, time: &TimeGrid) {
    let growth_in_a_step = dice.decades(1.0, 6.0).powf(1.0 / time.steps as f64).min(4.0);
    let rate = (1.0 - 1.0 / growth_in_a_step) / time.step_length();
    for lump in &mut network.lumps {
        lump.loss = -rate * lump.mass;
    }
    network.ambient = ROOM + dice.between(-1.0, 2.0);
}

fn tracking_alone(dice: &mut Dice, task: &Task) -> Objective {
    let state_target = over_time(dice, task, ROOM - 2.0, ROOM + 12.0);
    Objective { state_weight: dice.decades(-1.0, 1.0), state_target, ..Objective::default() }
}

fn objective(dice: &mut Dice, task: &Task) -> Objective {
    let mut objective = Objective::default();
    let is_linear = dice.chance(0.35);
    if !is_linear {
        let [has_final_target, has_state_target] = dice.pick(&[[true, false], [false, true], [true, true]]);
        objective.final_weight = f64::from(has_final_target) * dice.decades(-1.0, 1.0);
        objective.final_target = ROOM + dice.between(-2.0, 6.0);
        objective.state_weight = f64::from(has_state_target) * dice.decades(-1.0, 1.0);
        objective.state_target = over_time(dice, task, ROOM - 2.0, ROOM + 6.0);
        if dice.chance(0.3) {
            objective.control_weight = dice.pick(&[1.0, 1.0, 1e-8]) * dice.decades(-3.0, 0.0);
        }
    }
    if is_linear || dice.chance(0.4) {
        // A negative price is refused beside an actuator that heats and cools.
        let may_pay = !task.actuators.iter().any(Actuator::heats_and_cools) && dice.chance(0.3);
        objective.prices = over_time(dice, task, if may_pay { -0.6 } else { 0.1 }, 1.0);
    }
    objective
}

/// Those of a random candidate. They obey the ramps.
fn reference_intensities(dice: &mut Dice, task: &Task, candidates: &[Schedule]) -> Vec<f64> {
    let mut v = vec![0.0; task.size()];
    if candidates.is_empty() {
        return v;
    }
    let on = candidates[dice.0.usize(..candidates.len())].flags();
    for slot in (0..task.size()).filter(|&slot| on[slot]) {
        let actuator = task.actuator_of(slot);
        v[slot] = dice.between(actuator.min, actuator.max);
        let before = slot.checked_sub(task.locations()).filter(|&before| on[before]);
        if let (Some(before), Some(ramp)) = (before, actuator.max_ramp) {
            let change = ramp * task.interval_length();
            v[slot] = v[slot].clamp(v[before] - change, v[before] + change);
        }
    }
    v
}

fn limit(dice: &mut Dice, instance: &Instance, responses: &Responses, reference: &[f64]) -> Limit {
    let task = &instance.task;
    let all_points = responses.temperatures[0].len();
    let points = match &instance.body {
        Body::Network(_) => dice.subset(all_points),
        Body::Plate(plate) => {
            Vec::from_iter(dice.pick(&[0, 0, 1, 2]) * plate.nodes_in_a_column()..all_points)
        }
    };
    let steps = task.time.steps;
    let first = if dice.chance(0.3) { dice.0.usize(1..=steps) } else { 1 };
    let last = if dice.chance(0.2) { dice.0.usize(first..=steps) } else { steps };

    // In each stretch of intervals, the bounds follow the reference's lowest and highest temperature.
    let stretch = dice.pick(&[task.time.intervals, task.time.intervals, 2, 1]);
    let extreme = |interval: usize, pick: fn(f64, f64) -> f64| {
        let nearest = interval.clamp(task.interval_of_level(first), task.interval_of_level(last));
        let levels =
            (first..=last).filter(|&level| task.interval_of_level(level) / stretch == nearest / stretch);
        let temperatures =
            levels.flat_map(|level| points.iter().map(move |&at| &responses.temperatures[level][at]));
        temperatures.map(|temperature| temperature.at(reference)).reduce(pick).expect("the span has a level")
    };
    let is_soft = dice.chance(0.3);
    let is_too_tight = dice.chance(if is_soft { 0.7 } else { 0.12 });
    let [below, above] = [(); 2].map(|()| dice.decades(-2.0, 0.2) * if is_too_tight { -1.0 } else { 1.0 });
    let mut min =
        Vec::from_iter((0..task.time.intervals).map(|interval| extreme(interval, f64::min) - below));
    let mut max =
        Vec::from_iter((0..task.time.intervals).map(|interval| extreme(interval, f64::max) + above));
    for (min, max) in min.iter().zip(&mut max) {
        *max = max.max(min + 0.01);
    }
    match dice.0.usize(..4) {
        0 => min.clear(),
        1 => max.clear(),
        _ => {}
    }
    let weight =
        is_soft.then(|| if dice.chance(0.4) { dice.decades(3.0, 10.0) } else { dice.decades(-1.0, 2.0) });
    Limit { points, levels: first..=last, min, max, weight }
}

fn supply(dice: &mut Dice, task: &Task, locations: Vec<usize>, reference: &[f64]) -> Supply {
    let draw = |v: &[f64]| locations.iter().map(|&at| task.actuators[at].power * v[at].abs()).sum::<f64>();
    let draws = Vec::from_iter(reference.chunks(task.locations()).map(draw));
    let peak = draws.iter().copied().fold(0.5, f64::max);
    let max_power = match dice.chance(0.6) {
        true => vec![peak * dice.between(0.85, 1.3); draws.len()],
        // This is 0 where the reference is off.
        false => draws.iter().map(|draw| draw * dice.between(1.01, 1.5)).collect(),
    };
    Supply { locations, max_power }
}

/// Tries kinds of huge number until one has a place. A supply always has.
fn add_huge_number(dice: &mut Dice, instance: &mut Instance) {
    let intervals = instance.task.time.intervals;
    let locations = instance.task.locations();
    let prices = &mut instance.objective.prices;
    loop {
        let interval = dice.0.usize(..intervals);
        let actuator = &mut instance.task.actuators[dice.0.usize(..locations)];
        match dice.0.usize(..9) {
            0 | 1 if !instance.limits.is_empty() => {
                let limit = &mut instance.limits[0];
                if limit.min.is_empty() {
                    limit.min = vec![-HUGE; intervals];
                } else if limit.max.is_empty() || dice.chance(0.5) {
                    limit.max = vec![HUGE; intervals];
                } else {
                    limit.max[interval] = HUGE;
                }
            }
            // If drawing power paid, the huge end would be reached, and would no longer mean "none".
            2..=4 if !actuator.is_relay() && prices.iter().all(|&price| price > 0.0) => {
                if actuator.max > 0.0 {
                    actuator.max = HUGE;
                } else {
                    actuator.min = -HUGE;
                }
            }
            5 | 6 if !prices.is_empty() => prices[interval] = PROHIBITIVE_PRICE,
            7 if actuator.max_ramp.is_some() => actuator.max_ramp = Some(HUGE),
            8 => match instance.supplies.first_mut() {
                Some(supply) => supply.max_power[interval] = HUGE,
                None => {
                    let max_power = vec![HUGE; intervals];
                    instance.supplies.push(Supply { locations: Vec::from_iter(0..locations), max_power });
                }
            },
            _ => continue,
        }
        return;
    }
}
