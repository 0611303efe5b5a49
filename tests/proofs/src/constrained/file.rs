//! An instance as a problem file, in any units.

use std::fmt::Write;
use std::path::Path;

use mipdeco_core::{Budget, LocationRules, TimeScheme};

use super::instance::{Body, Instance, Limit, Network, Plate, Task};
use super::units::Units;

/// Returns the problem file, and writes its matrices into the folder.
pub fn text(instance: &Instance, units: &Units, folder: &Path) -> String {
    let task = &instance.task;
    let body = match &instance.body {
        Body::Network(network) => system(network, units, folder),
        Body::Plate(plate) => heat(plate, units),
    };
    let mut sections = vec![
        time(task, units),
        body,
        actuators(instance, units),
        objective(instance, units),
        rules(task, units),
    ];
    sections.extend(instance.limits.iter().map(|own| limit(instance, own, units)));
    sections.join("\n")
}

fn list(numbers: impl IntoIterator<Item = f64>) -> String {
    format!("[{}]", Vec::from_iter(numbers.into_iter().map(|number| format!("{number:e}"))).join(", "))
}

/// Counted from 1.
fn numbered(indices: &[usize]) -> String {
    format!("{:?}", Vec::from_iter(indices.iter().map(|index| index + 1)))
}

/// One value for each interval. It changes a quarter of a step into the interval, where nothing is sampled.
fn piecewise(task: &Task, units: &Units, values: &[f64], convert: impl Fn(f64) -> f64) -> String {
    let mut expression = format!("{:e}", convert(values[values.len() - 1]));
    for interval in (1..values.len()).rev().filter(|&interval| values[interval] != values[interval - 1]) {
        let change = interval as f64 * task.interval_length() + 0.25 * task.time.step_length();
        let before = convert(values[interval - 1]);
        expression = format!("if(t < {:e}, {before:e}, {expression})", change * units.time);
    }
    format!("\"{expression}\"")
}

fn time(task: &Task, units: &Units) -> String {
    let scheme = match task.time.scheme {
        TimeScheme::ImplicitEuler => "implicit-euler",
        TimeScheme::CrankNicolson => "crank-nicolson",
        TimeScheme::ExplicitEuler => "explicit-euler",
    };
    let mut text = format!("[time]\nhorizon = {:e}\n", task.time.horizon * units.time);
    _ = writeln!(text, "steps = {}\ncontrol_intervals = {}", task.time.steps, task.time.intervals);
    _ = writeln!(text, "scheme = \"{scheme}\"");
    text
}

fn write_matrix(file: &Path, rows: &[Vec<f64>]) {
    let columns = rows[0].len();
    let mut text = format!("%%MatrixMarket matrix array real general\n{} {columns}\n", rows.len());
    for column in 0..columns {
        for row in rows {
            _ = writeln!(text, "{:e}", row[column]);
        }
    }
    std::fs::write(file, text).unwrap();
}

fn system(network: &Network, units: &Units, folder: &Path) -> String {
    let lumps = &network.lumps;
    let mut mass = vec![vec![0.0; lumps.len()]; lumps.len()];
    let mut dynamics = mass.clone();
    let mut input = Vec::new();
    for (state, lump) in lumps.iter().enumerate() {
        mass[state][state] = lump.mass;
        dynamics[state][state] = -lump.loss / units.time;
        input.push(
            lump.gains.iter().enumerate().map(|(location, gain)| gain * units.gain(location)).collect(),
        );
    }
    for (state, link) in network.links.iter().enumerate() {
        for [own, other] in [[state, state + 1], [state + 1, state]] {
            dynamics[own][own] -= link / units.time;
            dynamics[own][other] += link / units.time;
        }
    }
    let mut text = "[system]\n".to_owned();
    let matrices =
        [("mass", &mass), ("dynamics", &dynamics), ("input", &input), ("output", &network.sensors)];
    for (key, rows) in matrices.into_iter().filter(|(_, rows)| !rows.is_empty()) {
        write_matrix(&folder.join(key).with_extension("mtx"), rows);
        _ = writeln!(text, "{key} = \"{key}.mtx\"");
    }
    let ambient = units.temperature(network.ambient);
    _ = writeln!(text, "initial = {}", list(lumps.iter().map(|lump| units.temperature(lump.initial))));
    _ = writeln!(text, "source = {}", list(lumps.iter().map(|lump| lump.loss / units.time * ambient)));
    text
}

fn heat(plate: &Plate, units: &Units) -> String {
    let ambient = units.temperature(plate.ambient);
    let mut text = format!("[heat]\nsize = [1, 1]\ncells = {:?}\n", plate.cells);
    _ = writeln!(text, "diffusivity = {:e}", plate.diffusivity / units.time);
    _ = writeln!(text, "initial = {:e}", units.temperature(plate.initial));
    _ = writeln!(text, "boundary.all.robin = {{ coefficient = {:e}, ambient = {ambient:e} }}", plate.cooling);
    if plate.is_held {
        _ = writeln!(text, "boundary.left.dirichlet = {ambient:e}");
    }
    text
}

fn actuators(instance: &Instance, units: &Units) -> String {
    let task = &instance.task;
    let mut text = "[actuators]\n".to_owned();
    match task.budget {
        Some(Budget::Exactly(active)) => _ = writeln!(text, "active = {active}"),
        Some(Budget::AtMost(active)) => _ = writeln!(text, "active = {active}\nbudget = \"at-most\""),
        None => {}
    }
    let mut groups = String::new();
    for supply in &instance.supplies {
        let max_power = piecewise(task, units, &supply.max_power, |power| power * units.power);
        if supply.locations.len() == task.locations() {
            _ = writeln!(text, "max_power = {max_power}");
        } else {
            let locations = numbered(&supply.locations);
            _ = writeln!(groups, "[[actuators.groups]]\nlocations = {locations}\nmax_power = {max_power}");
        }
    }
    if let Some(group) = &task.group {
        _ = writeln!(groups, "[[actuators.groups]]\nlocations = {}", numbered(&group.locations));
        _ = writeln!(groups, "min_active = {}\nmax_active = {}", group.active.start(), group.active.end());
    }
    for (location, actuator) in task.actuators.iter().enumerate() {
        let unit = units.intensities[location];
        let [min, max] = [actuator.min, actuator.max].map(|end| end * unit);
        _ = writeln!(text, "[[actuators.locations]]\nintensity = {{ min = {min:e}, max = {max:e} }}");
        _ = writeln!(text, "power = {:e}", actuator.power * units.power / unit);
        if let Some(ramp) = actuator.max_ramp {
            _ = writeln!(text, "max_ramp = {:e}", ramp * unit / units.time);
        }
        if let Body::Plate(plate) = &instance.body {
            let [x, y] = plate.centres[location];
            let peak = 2.0 * units.gain(location);
            _ = writeln!(text, "shape = \"{peak:e} * exp(-5 * ((x - {x})^2 + (y - {y})^2))\"");
        }
    }
    text + &groups
}

fn objective(instance: &Instance, units: &Units) -> String {
    let task = &instance.task;
    let objective = &instance.objective;
    let mut text = format!("[objective]\nfinal_weight = {:e}\n", objective.final_weight * units.weight());
    if objective.final_weight > 0.0 {
        _ = writeln!(text, "final_target = {:e}", units.temperature(objective.final_target));
    }
    if objective.state_weight > 0.0 {
        let target = piecewise(task, units, &objective.state_target, |target| units.temperature(target));
        _ = writeln!(text, "state_target = {target}");
        _ = writeln!(text, "state_weight = {:e}", objective.state_weight * units.weight() / units.time);
    }
    if objective.control_weight > 0.0 {
        let unit = units.money / (units.intensities[0].powi(2) * units.time);
        _ = writeln!(text, "control_weight = {:e}", objective.control_weight * unit);
    }
    if !objective.prices.is_empty() {
        let unit = units.money / (units.power * units.time);
        _ = writeln!(text, "price = {}", piecewise(task, units, &objective.prices, |price| price * unit));
    }
    text
}

fn rules(task: &Task, units: &Units) -> String {
    let rules = &task.rules;
    let mut text = "[schedule]\n".to_owned();
    let mut for_each_location = |key: &str, value: &dyn Fn(&LocationRules) -> f64| {
        if !rules.per_location.is_empty() {
            _ = writeln!(text, "{key} = {}", list(rules.per_location.iter().map(value)));
        }
    };
    for_each_location("min_up", &|own| own.min_up * units.time);
    for_each_location("min_down", &|own| own.min_down * units.time);
    for_each_location("max_up", &|own| own.max_up.unwrap_or(f64::INFINITY) * units.time);
    for_each_location("max_switches", &|own| own.max_switches.map_or(f64::INFINITY, f64::from));
    for_each_location("switch_cost", &|own| own.switch_cost * units.money);
    if let Some(locations) = &rules.initially_on {
        _ = writeln!(text, "initially_on = {}", numbered(locations));
    }
    if !rules.forbidden_moves.is_empty() {
        let moves = Vec::from_iter(rules.forbidden_moves.iter().map(|pair| numbered(pair)));
        _ = writeln!(text, "forbidden_moves = [{}]", moves.join(", "));
    }
    let mut span = |key: &str, location: usize, ends: [f64; 2]| {
        let [from, to] = ends.map(|end| end * units.time);
        _ = writeln!(text, "[[schedule.{key}]]\nlocation = {}\nfrom = {from:e}\nto = {to:e}", location + 1);
    };
    for outage in &rules.unavailable {
        span("unavailable", outage.location, [outage.from, outage.to]);
    }
    if let Some(slot) = task.required {
        let ends = [0.25, 0.75].map(|share| (slot.interval as f64 + share) * task.interval_length());
        span("required", slot.location, ends);
    }
    text
}

fn limit(instance: &Instance, limit: &Limit, units: &Units) -> String {
    let task = &instance.task;
    let mut text = "[[limits]]\n".to_owned();
    match &instance.body {
        Body::Network(_) => _ = writeln!(text, "outputs = {}", numbered(&limit.points)),
        Body::Plate(plate) => {
            let first_column = limit.points[0] / plate.nodes_in_a_column();
            _ = writeln!(text, "region = \"x > {}\"", (first_column as f64 - 0.25) / plate.cells[0] as f64);
        }
    }
    let step = task.time.step_length() * units.time;
    if *limit.levels.start() > 1 {
        _ = writeln!(text, "from = {:e}", (*limit.levels.start() as f64 - 0.25) * step);
    }
    if *limit.levels.end() < task.time.steps {
        _ = writeln!(text, "to = {:e}", (*limit.levels.end() as f64 + 0.25) * step);
    }
    for (key, bounds) in [("min", &limit.min), ("max", &limit.max)] {
        if !bounds.is_empty() {
            _ = writeln!(
                text,
                "{key} = {}",
                piecewise(task, units, bounds, |bound| units.temperature(bound))
            );
        }
    }
    if let Some(weight) = limit.weight {
        _ = writeln!(text, "weight = {:e}", weight * units.weight() / units.time);
    }
    text
}
