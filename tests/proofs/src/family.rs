//! Seeded problem files whose every scale ranges over many decades, and which are small enough to enumerate.

use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;

use crate::dice::Dice;

/// The most schedules of a problem with fixed intensities.
const MOST_SCHEDULES: f64 = 20_000.0;
/// The most pairs of a schedule and a choice of which free intensities are at which limit.
const MOST_FACES: f64 = 60_000.0;

/// Writes `problem.toml` and its matrices into the folder.
pub fn write(seed: u64, folder: &Path) {
    let dice = &mut Dice(Rng::with_seed(seed));
    let (locations, is_fixed, is_at_most) = (dice.0.usize(2..=4), dice.chance(0.3), dice.chance(0.4));
    let active = if dice.chance(0.7) { 1 } else { 2 };
    let faces: f64 = (0u32..1 << locations)
        .map(u32::count_ones)
        .filter(|&count| count == active || (is_at_most && count < active))
        .map(|count| if is_fixed { 1.0 } else { 3f64.powi(count as i32) })
        .sum();
    let longest = if is_fixed { MOST_SCHEDULES } else { MOST_FACES }.log(faces.max(2.0)) as usize;
    let intervals = dice.0.usize(2..=longest.max(2)).max(dice.0.usize(2..=longest.max(2)));

    let (horizon, level) = (dice.decades(-3.0, 4.0), dice.decades(-6.0, 6.0));
    // How many times the slowest mode decays within the horizon.
    let pace = if dice.chance(0.7) { dice.decades(0.0, 2.3) } else { dice.decades(-4.0, 7.0) };
    let steps = intervals * dice.pick(&[1, 2, 5, 20, 60]);
    let scheme = dice.pick(&["implicit-euler", "implicit-euler", "crank-nicolson"]);
    let mut text = format!(
        "time = {{ horizon = {horizon:e}, steps = {steps}, control_intervals = {intervals}, scheme = \"{scheme}\" }}\n"
    );
    text += &if dice.chance(0.7) {
        plate(dice, locations, horizon, pace / horizon, level)
    } else {
        network(dice, locations, pace / horizon, level, folder)
    };
    let natural = level * pace.max(1.0) / horizon;
    let strength = natural
        * if is_fixed || dice.chance(0.3) { dice.decades(-2.0, 2.0) } else { dice.decades(2.0, 16.0) };
    let least = strength * if is_fixed { 1.0 } else { dice.pick(&[-1.0, -1.0, -1.0, 0.0, 1e-9, 0.3]) };
    let budget = if is_at_most { "at-most" } else { "exactly" };
    _ = writeln!(text, "active = {active}\nbudget = \"{budget}\"");
    _ = match is_fixed {
        true => writeln!(text, "intensity = {strength:e}"),
        false => writeln!(text, "intensity = {{ min = {least:e}, max = {strength:e} }}"),
    };
    let weight = dice.decades(-9.0, 9.0);
    text += &objective(dice, horizon, weight, level, natural);
    if dice.chance(0.3) {
        text += &rules(dice, horizon / intervals as f64, weight * level * level);
    }
    std::fs::write(folder.join("problem.toml"), text).unwrap();
}

/// Ends inside the section `[actuators]`.
fn plate(dice: &mut Dice, locations: usize, horizon: f64, rate: f64, level: f64) -> String {
    let in_time = format!("1 + t / {horizon:e}");
    let variation =
        dice.pick(&["1", "1", "1", "1 + 0.03 * x", "1 + 0.03 * x", "1 + 50 * (y > 0.5)", &in_time]);
    let initial = dice.pick(&["0", "0", "1", "sin(2 * pi * x) * y", "1e4 * x * y"]);
    let mut text = format!(
        "[heat]\nsize = [1, 1]\ncells = [{}, {}]\ndiffusivity = \"{:e} * ({variation})\"\ninitial = \"{level:e} * {initial}\"\n",
        dice.0.usize(3..=8),
        dice.0.usize(3..=8),
        rate / 20.0
    );
    let insulated = "{ left.neumann = 0, right.neumann = 0, top.neumann = 0, bottom.neumann = 0 }";
    let cooled =
        format!("{{ left.robin = {{ coefficient = {:e}, ambient = {level:e} }} }}", dice.decades(-2.0, 4.0));
    if dice.chance(0.4) {
        _ = writeln!(text, "boundary = {}", dice.pick(&["{ top.neumann = 0 }", insulated, &cooled]));
    }
    let mirrored = [[0.25, 0.5], [0.75, 0.5], [0.5, 0.25], [0.5, 0.75]];
    let is_mirrored = dice.chance(0.25);
    let place =
        |index: usize| if is_mirrored { mirrored[index] } else { [(); 2].map(|()| 0.1 + 0.8 * dice.0.f64()) };
    let places = Vec::from_iter((0..locations).map(place));
    text + &format!("[actuators]\nlocations = {places:?}\nvariance = {:e}\n", dice.decades(-2.0, 0.0))
}

/// A chain of lumps of very different sizes, with inputs and outputs of either sign. Ends inside `[actuators]`.
fn network(dice: &mut Dice, locations: usize, rate: f64, level: f64, folder: &Path) -> String {
    let (states, outputs, spread) = (dice.0.usize(2..=7), dice.0.usize(1..=3), dice.pick(&[0.5, 2.0, 4.0]));
    let drift = dice.pick(&[1.0, 1.0, 0.3]);
    let mut operator = vec![0.0; states * states];
    for state in 0..states {
        operator[state * (states + 1)] -= rate * dice.decades(-1.0, 0.0);
        if state > 0 {
            let link = rate * dice.decades(-1.0, spread);
            for (row, column, share) in [(state, state - 1, 1.0), (state - 1, state, drift)] {
                operator[column * states + row] += share * link;
                operator[row * (states + 1)] -= share * link;
            }
        }
    }
    let mass =
        (0..states * states).map(|at| if at % (states + 1) == 0 { dice.decades(-spread, 0.0) } else { 0.0 });
    let mass = Vec::from_iter(mass);
    let [input, output] = [states * locations, outputs * states].map(|count| {
        let offset = dice.pick(&[0.0, 0.0, 0.5]);
        Vec::from_iter((0..count).map(|_| dice.0.f64() - offset))
    });
    for (name, rows, entries) in
        [("A", states, operator), ("E", states, mass), ("B", states, input), ("C", outputs, output)]
    {
        let header = format!("%%MatrixMarket matrix array real general\n{rows} {}\n", entries.len() / rows);
        let text = entries.iter().fold(header, |text, entry| text + &format!("{entry:e}\n"));
        std::fs::write(folder.join(name).with_extension("mtx"), text).unwrap();
    }
    format!(
        "[system]\nmass = \"E.mtx\"\ndynamics = \"A.mtx\"\ninput = \"B.mtx\"\noutput = \"C.mtx\"\ninitial = {:e}\n[actuators]\n",
        level * dice.pick(&[0.0, 1.0, 1e3])
    )
}

fn objective(dice: &mut Dice, horizon: f64, weight: f64, level: f64, intensity: f64) -> String {
    let mut text = format!("[objective]\nfinal_target = {level:e}\nfinal_weight = {weight:e}\n");
    if dice.chance(0.5) {
        _ = writeln!(text, "state_weight = {:e}", weight / horizon * dice.decades(-8.0, 3.0));
        if dice.chance(0.5) {
            _ = writeln!(text, "state_target = \"{level:e} * t / {horizon:e}\"");
        }
    }
    if dice.chance(0.3) {
        let natural = weight * (level / intensity).powi(2) / horizon;
        _ = writeln!(text, "control_weight = {:e}", natural * dice.decades(-16.0, 0.0));
    }
    text
}

fn rules(dice: &mut Dice, interval: f64, cost: f64) -> String {
    let options = [
        format!("min_up = {:e}\n", 2.0 * interval),
        format!("min_down = {:e}\n", 2.0 * interval),
        format!("max_switches = {}\n", dice.0.usize(1..=3)),
        format!("switch_cost = {:e}\n", cost * dice.decades(-8.0, -1.0)),
    ];
    options
        .into_iter()
        .filter(|_| dice.chance(0.4))
        .fold("[schedule]\n".to_owned(), |text, rule| text + &rule)
}
