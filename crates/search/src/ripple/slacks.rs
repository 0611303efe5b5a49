//! What makes the bound feel a hard limit.
//!
//! A heater that is 40% on makes a far lower hot spot than one that is on, so a relaxation hardly feels a ceiling. But
//! the limit's slack `s` is never negative, and so neither are `s·x` and `s·(1 − x)` for an intensity `x` in units of
//! its limit (Sherali and Adams's reformulation-linearisation). Both are features whose multipliers are signed. The
//! slack at a heater's own hot spot, at the end of the interval in which it acts, gives nearly all of the gain.

use mipdeco_core::Result;
use mipdeco_relax::Track;

use super::features::{Features, Slack};
use crate::problem::Problem;

/// There must be one window only.
pub fn at_hot_spots(problem: &Problem, features: &Features) -> Result<Vec<Slack>> {
    let task = problem.task;
    let mut slacks = Vec::new();
    for (spot, location) in problem.model.hot_spots()? {
        let actuator = &task.actuators[location];
        if actuator.min * actuator.max < 0.0 {
            continue;
        }
        for track in problem.model.tracks(&[spot])? {
            let slots = (location..task.size()).step_by(task.locations());
            slacks.extend(slots.filter_map(|slot| slack(problem, features, &track, slot)));
        }
    }
    Ok(slacks)
}

/// To the side of the limit that the slot pushes towards. `None` if no schedule can reach that.
fn slack(problem: &Problem, features: &Features, track: &Track, slot: usize) -> Option<Slack> {
    let task = problem.task;
    let locations = task.locations();
    let length = task.time.steps_per_interval();
    let interval = slot / locations;
    let step = (interval + 1) * length - 1;
    let effect = |other: usize| {
        track.effect(other).get(step - other / locations * length).unwrap_or(&0.0) * features.unit(other)
    };
    let pulse = effect(slot);
    let room = track.room[step][usize::from(pulse > 0.0)] / pulse;
    let by_intensity = Vec::from_iter((0..(interval + 1) * locations).map(|other| effect(other) / pulse));
    if !room.is_finite() || by_intensity.iter().map(|it| it.abs()).sum::<f64>() <= room {
        return None;
    }
    // A running sum enters its own `u`, and with the opposite sign the next one.
    let by_sum = |index: usize| by_intensity.get(index + locations).unwrap_or(&0.0) - by_intensity[index];
    let at_relaxation: f64 = by_intensity.iter().zip(&features.origin).map(|(it, x)| it * x).sum();
    Some(Slack {
        slot,
        constant: room - at_relaxation,
        coefficients: (0..by_intensity.len()).map(by_sum).collect(),
    })
}
