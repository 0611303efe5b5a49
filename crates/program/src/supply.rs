//! Prices, groups, ramps and required spans, as costs and linear rows.

use mipdeco_core::Task;

use crate::program::{Domain, Name, Program, Sense, Term};

/// `intensities` has each `v` as a multiple of one variable. The `w` are the first variables.
pub(crate) fn add(program: &mut Program, task: &Task, intensities: &[Term]) {
    let locations = task.locations();
    let supply = &task.supply;
    let name = |word, w: usize| Name::in_interval(word, w / locations, w % locations);
    let is_metered =
        !supply.prices.is_empty() || supply.groups.iter().any(|group| !group.max_power.is_empty());
    let mut draws = Vec::new();
    for (w, &(variable, factor)) in intensities.iter().enumerate() {
        let interval = w / locations;
        let location = w % locations;
        let actuator = &task.actuators[location];
        let power = task.power(location);
        if task.is_required(interval, location) {
            program.add_row(name("required", w), [(w, 1.0)], Sense::AtLeast, 1.0);
        }
        let draw = if actuator.min >= 0.0 || !is_metered {
            (variable, power * factor)
        } else if actuator.max <= 0.0 {
            (variable, -power * factor)
        } else {
            // It need not equal |v|: a larger one only draws more, and its price is never negative.
            let size = program.add_variable(name("size", w), Domain::Between(0.0, actuator.strongest()));
            program.add_row(name("heating", w), [(size, 1.0), (variable, -1.0)], Sense::AtLeast, 0.0);
            program.add_row(name("cooling", w), [(size, 1.0), (variable, 1.0)], Sense::AtLeast, 0.0);
            (size, power)
        };
        program.variables[draw.0].cost += task.price(interval) * draw.1;
        draws.push(draw);

        let Some(most) = task.max_change(location).filter(|_| !actuator.is_fixed()) else { continue };
        if let Some(last) = task.rules.past_of(location).intensity.filter(|_| interval == 0) {
            program.add_row(name("rise", w), [(variable, 1.0), (w, -last - most)], Sense::AtMost, 0.0);
            program.add_row(name("fall", w), [(variable, -1.0), (w, last - most)], Sense::AtMost, 0.0);
        }
        if interval == 0 || most >= actuator.max - actuator.min {
            continue;
        }
        // The plane through the largest rise with both on, and with either one off.
        for (word, high, low) in [("rise", w, w - locations), ("fall", w - locations, w)] {
            let terms = [
                (intensities[high].0, 1.0),
                (intensities[low].0, -1.0),
                (high, -most - actuator.min),
                (low, actuator.max - most),
            ];
            program.add_row(name(word, w), terms, Sense::AtMost, actuator.max - actuator.min - most);
        }
    }
    for (index, group) in supply.groups.iter().enumerate() {
        for interval in 0..task.intervals() {
            let name = |word| Name::in_interval(word, interval, index);
            let slots = || group.locations.iter().map(|location| interval * locations + location);
            if group.min_active > 0 {
                program.add_row(
                    name("min_active"),
                    slots().map(|w| (w, 1.0)),
                    Sense::AtLeast,
                    group.min_active as f64,
                );
            }
            if group.max_active < group.locations.len() {
                program.add_row(
                    name("max_active"),
                    slots().map(|w| (w, 1.0)),
                    Sense::AtMost,
                    group.max_active as f64,
                );
            }
            if let Some(most) = task.max_power(group, interval).filter(|_| slots().any(|w| draws[w].1 != 0.0))
            {
                program.add_row(name("max_power"), slots().map(|w| draws[w]), Sense::AtMost, most);
            }
        }
    }
}
