//! What controls cost and which constraints they break, by the judge's own arithmetic in ordinary units.
//!
//! Its best cost is that of controls which meet every constraint with no tolerance at all. So no valid bound is above
//! it, however well [`program`] has chosen their intensities.

use mipdeco_core::{RuleBook, Schedule};

use super::instance::{Instance, PROHIBITIVE_PRICE, ROOM};
use super::program::{self, DearPower};
use super::responses::{Affine, Responses};

/// The share of a quantity's ordinary size by which a solver may pass a constraint on it.
const ALLOWED_SHARE: f64 = 1e-6;
/// The share of its own bound, in its own units, by which the manual lets a limit be passed on top of that.
const LIMIT_TOLERANCE: f64 = 1e-7;
/// By how much the programs tighten the constraints, until their solution meets the true ones.
const MARGINS: [f64; 3] = [1e-8, 1e-6, 1e-4];

/// `weight·miss²`.
pub struct Square {
    pub weight: f64,
    pub miss: Affine,
}

/// One side of a hard limit, at one point and level.
pub struct Row {
    pub bound: f64,
    pub excess: Affine,
}

pub struct Judge {
    pub instance: Instance,
    book: RuleBook,
    /// The distances from the targets, and the cost of control.
    pub squares: Vec<Square>,
    /// The soft limits. They count where their miss is positive.
    pub penalties: Vec<Square>,
    pub rows: Vec<Row>,
    /// For each slot, the cost of a unit of `|v|`.
    pub tariffs: Vec<f64>,
    /// How far rounding can move a temperature.
    pub noise: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub value: f64,
    /// The sum of its terms' magnitudes.
    pub magnitude: f64,
    /// How far the noise in the temperatures can move it.
    pub error: f64,
}

/// By how much controls may pass the constraints.
#[derive(Clone, Copy)]
pub enum Allowance {
    Nothing,
    /// What a solver may leave that counts temperatures with this offset.
    Rounding {
        offset: f64,
    },
}

impl Judge {
    pub fn new(instance: &Instance, responses: &Responses) -> Self {
        let task = &instance.task;
        let tariff = |slot: usize| {
            let price = instance.objective.prices.get(slot / task.locations()).unwrap_or(&0.0);
            price * task.interval_length() * task.actuator_of(slot).power
        };
        let mut judge = Self {
            instance: instance.clone(),
            book: task.rule_book(),
            squares: squares(instance, responses),
            penalties: Vec::new(),
            rows: Vec::new(),
            tariffs: (0..task.size()).map(tariff).collect(),
            noise: responses.noise(),
        };
        let masses = instance.body.limit_masses();
        for limit in &instance.limits {
            for level in limit.levels.clone() {
                let interval = task.interval_of_level(level);
                for &point in &limit.points {
                    let temperature = &responses.temperatures[level][point];
                    let floor = limit.min.get(interval).map(|&min| (min, temperature.minus(min).negated()));
                    let ceiling = limit.max.get(interval).map(|&max| (max, temperature.minus(max)));
                    for (bound, excess) in floor.into_iter().chain(ceiling) {
                        match limit.weight {
                            Some(weight) => {
                                let weight = weight * task.time.level_weight(level) * masses[point];
                                judge.penalties.push(Square { weight, miss: excess });
                            }
                            None => judge.rows.push(Row { bound, excess }),
                        }
                    }
                }
            }
        }
        judge
    }

    /// The least cost over all candidate schedules, unless none can meet the constraints.
    pub fn best(&self) -> Option<Cost> {
        let candidates = self.instance.task.candidates();
        candidates
            .iter()
            .filter_map(|schedule| self.best_of(schedule))
            .min_by(|a, b| a.value.total_cmp(&b.value))
    }

    fn best_of(&self, schedule: &Schedule) -> Option<Cost> {
        let with = |dear_power| {
            let attempts = MARGINS.iter().map_while(|margin| {
                program::best_intensities(self, schedule, margin + 10.0 * self.noise, dear_power)
            });
            let mut feasible = attempts.filter(|v| self.breach(schedule, v, Allowance::Nothing).is_none());
            feasible.next().map(|v| self.cost(schedule, &v))
        };
        let has_dear_power = self.instance.objective.prices.contains(&PROHIBITIVE_PRICE);
        with(DearPower::Shunned).or_else(|| if has_dear_power { with(DearPower::Needed) } else { None })
    }

    pub fn cost(&self, schedule: &Schedule, v: &[f64]) -> Cost {
        let switching = self.book.switching_cost(schedule);
        let mut cost = Cost { value: switching, magnitude: switching, error: 0.0 };
        let misses = self.squares.iter().map(|square| (square.weight, square.miss.at(v).abs()));
        let excesses = self.penalties.iter().map(|square| (square.weight, square.miss.at(v)));
        for (weight, miss) in misses.chain(excesses) {
            let term = weight * miss.max(0.0).powi(2);
            cost.value += term;
            cost.magnitude += term;
            cost.error += weight * (miss + self.noise).max(0.0).powi(2) - term;
        }
        for (tariff, v) in self.tariffs.iter().zip(v) {
            cost.value += tariff * v.abs();
            cost.magnitude += (tariff * v).abs();
        }
        cost
    }

    /// The first constraint that controls break.
    pub fn breach(&self, schedule: &Schedule, v: &[f64], allowance: Allowance) -> Option<String> {
        let task = &self.instance.task;
        let allowed = |size: f64| match allowance {
            Allowance::Nothing => 0.0,
            Allowance::Rounding { .. } => ALLOWED_SHARE * size.abs().max(1.0),
        };
        if v.iter().any(|v| !v.is_finite()) {
            return Some(format!("the intensities are {v:?}"));
        }
        for row in &self.rows {
            let of_the_bound = match allowance {
                Allowance::Nothing => 0.0,
                Allowance::Rounding { offset } => LIMIT_TOLERANCE * (row.bound + offset).abs() + self.noise,
            };
            let excess = row.excess.at(v);
            if excess > allowed(row.bound.abs().max(ROOM)) + of_the_bound {
                return Some(format!("the limit {} is passed by {excess:e}", row.bound));
            }
        }
        let on = schedule.flags();
        for slot in 0..task.size() {
            let actuator = task.actuator_of(slot);
            let [min, max] = if on[slot] { [actuator.min, actuator.max] } else { [0.0; 2] };
            if v[slot] < min - allowed(min) || v[slot] > max + allowed(max) {
                return Some(format!("the intensity {:e} is not from {min} to {max}", v[slot]));
            }
            let before = slot.checked_sub(task.locations()).filter(|&before| on[before] && on[slot]);
            if let (Some(before), Some(ramp)) = (before, actuator.max_ramp) {
                let change = (v[slot] - v[before]).abs();
                let most = ramp * task.interval_length();
                if change > most + allowed(most) {
                    return Some(format!("an intensity changes by {change}, where {most} is allowed"));
                }
            }
        }
        for supply in &self.instance.supplies {
            for (v, &most) in v.chunks(task.locations()).zip(&supply.max_power) {
                let drawn: f64 =
                    supply.locations.iter().map(|&at| task.actuators[at].power * v[at].abs()).sum();
                if drawn > most + allowed(most) {
                    return Some(format!("the power is {drawn}, where {most} is allowed"));
                }
            }
        }
        (!task.is_lawful(&self.book, schedule)).then(|| format!("{:?} is not lawful", schedule.numbered()))
    }
}

fn squares(instance: &Instance, responses: &Responses) -> Vec<Square> {
    let task = &instance.task;
    let objective = &instance.objective;
    let masses = instance.body.tracking_masses();
    let mut squares = Vec::new();
    let mut track = |level: usize, weight: f64, target: f64| {
        for (temperature, mass) in responses.temperatures[level].iter().zip(&masses) {
            squares.push(Square { weight: weight * mass, miss: temperature.minus(target) });
        }
    };
    track(task.time.steps, objective.final_weight, objective.final_target);
    if objective.state_weight > 0.0 {
        for level in 0..=task.time.steps {
            let target = objective.state_target[task.interval_of_level(level)];
            track(level, objective.state_weight * task.time.level_weight(level), target);
        }
    }
    for slot in 0..task.size() {
        let weight = objective.control_weight * task.time.control_quadrature(slot / task.locations());
        let slopes = (0..task.size()).map(|other| f64::from(other == slot)).collect();
        squares.push(Square { weight, miss: Affine { constant: 0.0, slopes } });
    }
    squares.retain(|square| square.weight > 0.0);
    squares
}
