//! Energy costs `price·power·|v|`. Where an intensity has one sign, that is a linear term.

use mipdeco_core::{Quadratic, Task};

/// 1 for a location that only heats, −1 for one that only cools, and 0 for one that does both.
fn sign(task: &Task, location: usize) -> f64 {
    let actuator = &task.actuators[location];
    if actuator.min >= 0.0 { 1.0 } else { -f64::from(actuator.max <= 0.0) }
}

/// What a unit of `|v|` costs in each slot.
pub fn by_slot(task: &Task) -> impl Iterator<Item = f64> {
    let of_interval = move |interval| {
        let price = task.price(interval);
        (0..task.locations()).map(move |location| price * task.power(location))
    };
    (0..task.intervals()).flat_map(of_interval)
}

/// The quadratic with those linear terms. `None` without prices.
pub fn folded_into(quadratic: &Quadratic, task: &Task) -> Option<Quadratic> {
    if task.supply.prices.is_empty() {
        return None;
    }
    let mut priced = quadratic.clone();
    for (slot, price) in by_slot(task).enumerate() {
        let location = slot % task.locations();
        priced.linear[slot] += 0.5 * sign(task, location) * price;
        priced.least += (1.0 + 1e-12) * price.min(0.0) * task.actuators[location].strongest();
    }
    Some(priced)
}

/// The prices that cannot be folded, by slot. Empty if there is none.
pub fn of_magnitudes(task: &Task) -> Vec<f64> {
    let has_both_signs = |location| sign(task, location) == 0.0;
    if task.supply.prices.is_empty() || !(0..task.locations()).any(has_both_signs) {
        return Vec::new();
    }
    let unfolded = |(slot, price)| if has_both_signs(slot % task.locations()) { price } else { 0.0 };
    by_slot(task).enumerate().map(unfolded).collect()
}
