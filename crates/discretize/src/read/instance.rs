//! The instances of the thesis, written out as problem files.

use mipdeco_core::{Error, Result};
use mipdeco_input::excerpt;

use crate::limits::MAX_CELLS;

const PATTERN: &str = "D-<IE|TR|EE>-<active>-<horizon>-<steps>-<cells>-<intervals>-<u|b>-<kappa 0..3>-<initial 1|2>-<target 0|1>-<Pl|PlOp>";
const WAVE: &str = "\"100 * sin(pi*x) * sin(pi*y)\"";

/// Whether text that is no file's path was meant as an instance name.
pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with("D-") && !text.contains(['/', '\\']) && !text.to_lowercase().ends_with(".toml")
}

pub(crate) fn to_toml(name: &str) -> Result<String> {
    let invalid = |fault: String| {
        Error::input(format!("instance {}", excerpt(name)), fault, format!("follow {PATTERN}"))
    };
    let parts: Vec<&str> = name.split('-').collect();
    let ["D", scheme, active, horizon, steps, cells, intervals, sign, kappa, initial, target, kind] =
        parts[..]
    else {
        return Err(invalid(format!("the name has {} fields, not 12", parts.len())));
    };
    let unknown = |field: &str, value: &str| invalid(format!("`{}` is not a valid {field}", excerpt(value)));
    let count = |field, value: &str| value.parse::<u32>().map_err(|_| unknown(field, value));
    let scheme = match scheme {
        "IE" => "implicit-euler",
        "TR" => "crank-nicolson",
        "EE" => "explicit-euler",
        other => return Err(unknown("scheme", other)),
    };
    let active = count("number of active locations", active)?;
    let horizon = horizon
        .parse()
        .ok()
        .filter(|time: &f64| time.is_finite())
        .ok_or_else(|| unknown("horizon", horizon))?;
    let steps = count("number of steps", steps)?;
    let intervals = count("number of intervals", intervals)?;
    let cells = u64::from(count("number of cells", cells)?);
    let diffusivity = match count("kappa", kappa)? {
        0 => "0.01",
        1 => "\"if(1/3 < x < 2/3 and 2/3 < y < 4/3, 0.1, 0.01)\"",
        2 => "\"if(1/3 < x < 2/3, 0.1, 0.01)\"",
        3 => "\"if(2/3 < y < 4/3, 0.1, 0.01)\"",
        _ => return Err(unknown("kappa", kappa)),
    };
    let initial = match count("initial state", initial)? {
        1 => WAVE.to_owned(),
        2 => polynomial(cells.clamp(2, MAX_CELLS as u64)),
        _ => return Err(unknown("initial state", initial)),
    };
    let target =
        ["0.0", WAVE].get(count("target", target)? as usize).ok_or_else(|| unknown("target", target))?;
    let (intensity, control_weight) = match (kind, sign) {
        ("Pl", "u" | "b") => ("5.0", 0.0),
        ("PlOp", "u") => ("{ min = -2500.0, max = 2500.0 }", 0.002),
        ("PlOp", "b") => ("{ min = 0.0, max = 2500.0 }", 0.002),
        ("Pl" | "PlOp", _) => return Err(unknown("sign", sign)),
        _ => return Err(unknown("kind of problem", kind)),
    };
    let locations: Vec<[f64; 2]> =
        [0.25, 0.5, 0.75].iter().flat_map(|&x| [0.5, 1.0, 1.5].map(|y| [x, y])).collect();
    Ok(format!(
        "[time]
        horizon = {horizon:?}
        steps = {steps}
        control_intervals = {intervals}
        scheme = \"{scheme}\"
        [heat]
        size = [1.0, 2.0]
        cells = [{cells}, {twice}]
        diffusivity = {diffusivity}
        initial = {initial}
        [actuators]
        locations = {locations:?}
        variance = 0.01
        active = {active}
        intensity = {intensity}
        [objective]
        final_target = {target}
        final_weight = 1.0
        state_weight = 2.0
        control_weight = {control_weight:?}",
        twice = 2 * cells
    ))
}

/// The second initial state, scaled to a largest absolute value of 100 on the grid.
fn polynomial(cells: u64) -> String {
    let peak = |length: u64, root: f64| {
        let nodes = (0..=length * cells).map(|node| node as f64 / cells as f64);
        nodes.map(|z| (z * z * (z - length as f64) * (z - root)).abs()).fold(0.0, f64::max)
    };
    let scale = 100.0 / (peak(1, 7.0 / 27.0) * peak(2, -20.0 / 27.0));
    format!("\"-{scale} * x^2 * (x - 1) * (x - 7/27) * y^2 * (y - 2) * (y + 20/27)\"")
}
