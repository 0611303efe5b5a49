//! Small plants of decaying modes, with every kind of actuator, budget, singularity, symmetry and rule.

use fastrand::Rng;
use mipdeco_core::{
    Actuator, Budget, LocationRules, Monitor, Outage, Past, Quadratic, Rules, Task, TimeGrid,
};
use mipdeco_relax::Model;

use crate::problem::Problem;

pub struct Case {
    pub task: Task,
    pub quadratic: Quadratic,
}

#[derive(Clone, Copy, PartialEq)]
enum Plant {
    Regular,
    FinalCostOnly,
    /// The last interval matters most, so the tree leaves time order.
    HeavyFinalCost,
    TwoEqualLocations,
    /// Reversing the locations reverses the modes, with this sign on the initial state.
    Mirrored(f64),
}

impl Case {
    /// It is leaked, which a test can afford.
    pub fn model(&self) -> &Model<'_> {
        Box::leak(Box::new(Model::of_quadratic(&self.task, &self.quadratic)))
    }

    pub fn problem(&self) -> Problem<'_> {
        let Model::Linear(linear) = self.model() else { unreachable!() };
        Problem::new(linear, &Monitor::default())
    }

    /// Intervals have unit length.
    pub fn random(seed: u64, with_rules: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        let locations = random.usize(2..=4);
        let active = if random.bool() { 1 } else { random.usize(0..=locations) };
        let budget = if random.u8(..3) == 0 { Budget::AtMost(active) } else { Budget::Exactly(active) };
        let choices = (0u32..1 << locations).filter(|set| budget.admits(set.count_ones() as usize)).count();
        let intervals =
            random.usize(1..=9).max(random.usize(1..=9)).min(700usize.ilog(choices.max(2)) as usize);
        let shared_kind = random.usize(..9);
        let limits = (0..locations).map(|_| {
            let kinds = [
                (1.0, 1.0),
                (-0.7, -0.7),
                (-0.4, 0.9),
                (0.0, 0.8),
                (0.5, 1.5),
                (-1.2, -0.3),
                (-500.0, 500.0),
            ];
            kinds[if shared_kind < 7 {
                shared_kind
            } else {
                random.usize(..if shared_kind == 7 { 2 } else { 7 })
            }]
        });
        let mut task = task(intervals, limits.collect(), budget);
        if with_rules {
            task.rules = rules(&mut random, &task);
        }
        let plants = [
            Plant::Regular,
            Plant::FinalCostOnly,
            Plant::HeavyFinalCost,
            Plant::TwoEqualLocations,
            Plant::Mirrored(1.0),
            Plant::Mirrored(-1.0),
        ];
        let plant = plants[random.usize(..plants.len())];
        let ridge = if random.bool() { 0.0 } else { 0.05 };
        Self { quadratic: quadratic(&mut random, &task, plant, ridge), task }
    }

    /// Too large to finish: placement for even seeds, else operation.
    pub fn large(seed: u64) -> Self {
        let task = task(
            40,
            vec![if seed.is_multiple_of(2) { (0.3, 0.3) } else { (-0.5, 2.0) }; 6],
            Budget::Exactly(2),
        );
        Self { quadratic: quadratic(&mut Rng::with_seed(seed), &task, Plant::Regular, 0.01), task }
    }
}

fn task(intervals: usize, limits: Vec<(f64, f64)>, budget: Budget) -> Task {
    let actuators = limits
        .into_iter()
        .map(|(min, max)| Actuator { name: String::new(), position: None, min, max })
        .collect();
    let time = TimeGrid::new(intervals as f64, intervals, intervals, Default::default());
    Task {
        time,
        actuators,
        budget,
        rules: Rules::default(),
        clock: Default::default(),
        supply: Default::default(),
    }
}

fn rules(random: &mut Rng, task: &Task) -> Rules {
    let locations = task.locations();
    let own = |random: &mut Rng| LocationRules {
        min_up: [0.0, 0.0, 0.0, 1.5, 2.0, 3.0][random.usize(..6)],
        min_down: [0.0, 0.0, 0.0, 2.0, 2.5][random.usize(..5)],
        max_up: [None, None, None, None, None, Some(1.0), Some(2.5), Some(3.0), Some(0.5)][random.usize(..9)],
        max_switches: random.bool().then(|| random.u32(..4)),
        switch_cost: if random.bool() { 0.0 } else { random.f64() },
    };
    let per_location = if random.bool() {
        vec![own(random); locations]
    } else {
        (0..locations).map(|_| own(random)).collect()
    };
    let outage = |random: &mut Rng| {
        let from = 0.5 * random.usize(..2 * task.intervals()) as f64;
        Outage { location: random.usize(..locations), from, to: from + 0.5 * random.usize(1..5) as f64 }
    };
    let how_many = |random: &mut Rng| 0..random.usize(..5).saturating_sub(2);
    let initially_on = random.bool().then(|| (0..locations).filter(|_| random.u8(..3) == 0).collect());
    let has_past = Option::is_some(&initially_on) && random.u8(..3) > 0;
    let past = |_| Past {
        lasted: 0.5 * f64::from(random.u8(..6)),
        owes_dwell: random.u8(..4) > 0,
        switches: random.u32(..2),
        intensity: None,
    };
    let past = (0..locations).filter(|_| has_past).map(past).collect();
    Rules {
        per_location,
        initially_on,
        past,
        forbidden_moves: how_many(random)
            .map(|_| [random.usize(..locations), random.usize(..locations)])
            .collect(),
        unavailable: how_many(random).map(|_| outage(random)).collect(),
    }
}

fn quadratic(random: &mut Rng, task: &Task, plant: Plant, ridge: f64) -> Quadratic {
    let size = task.size();
    let locations = task.locations();
    let mode = |_| {
        let shapes: Vec<f64> = (0..locations).map(|_| 2.0 * random.f64() - 0.7).collect();
        (0.5 + 0.5 * random.f64(), 8.0 * random.f64() - 4.0, shapes)
    };
    let mut modes: Vec<(f64, f64, Vec<f64>)> = (0..locations + 1).map(mode).collect();
    if plant == Plant::TwoEqualLocations {
        modes.iter_mut().for_each(|(_, _, shapes)| shapes[1] = shapes[0]);
    }
    if let Plant::Mirrored(sign) = plant {
        let mirror = |(decay, initial, shapes): (f64, f64, Vec<f64>)| {
            (decay, sign * initial, shapes.into_iter().rev().collect())
        };
        modes.extend(modes.clone().into_iter().map(mirror));
    }
    let mut quadratic = Quadratic {
        constant: 1.0,
        linear: vec![0.0; size],
        hessian: vec![0.0; size * size],
        ridge: vec![ridge; size],
        ..Quadratic::default()
    };
    (0..size).for_each(|i| quadratic.hessian[i * (size + 1)] = ridge);
    for (decay, mut free, shapes) in modes {
        let mut row = vec![0.0; size];
        for interval in 0..task.intervals() {
            row.iter_mut().chain([&mut free]).for_each(|entry| *entry *= decay);
            row[interval * locations..][..locations].copy_from_slice(&shapes);
            if plant == Plant::HeavyFinalCost && interval + 1 == task.intervals() {
                free += 5.0;
            }
            if plant != Plant::FinalCostOnly || interval + 1 == task.intervals() {
                (0..size * size).for_each(|i| quadratic.hessian[i] += row[i / size] * row[i % size]);
                (0..size).for_each(|i| quadratic.linear[i] += free * row[i]);
                quadratic.constant += free * free;
            }
        }
    }
    if let Plant::Mirrored(sign) = plant {
        // The mirror images were summed in another order, and must agree to the last bit.
        let (mirror, Quadratic { linear, hessian, .. }) =
            (|i: usize| i + locations - 1 - 2 * (i % locations), quadratic.clone());
        (0..size).for_each(|i| quadratic.linear[i] = 0.5 * (linear[i] + sign * linear[mirror(i)]));
        for (i, entry) in quadratic.hessian.iter_mut().enumerate() {
            *entry = 0.5 * (hessian[i] + hessian[mirror(i / size) * size + mirror(i % size)]);
        }
    }
    // This quadratic is the problem itself, and so has no error.
    quadratic.accuracy.products.per_intensity = vec![0.0; size];
    quadratic
}
