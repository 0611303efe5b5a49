//! What the plant really got, if not the decision.

use mipdeco_core::{Actuator, Error, Result};

use super::Controller;
use super::estimate::miscounted;
use crate::history::Row;

/// The share of an actuator's strongest intensity by which a value may miss its range, as in single precision.
const TOLERANCE: f64 = 1e-6;

impl Controller {
    /// Says what the plant really got in the interval that was decided last. Without `on`, a location is on if its
    /// intensity is not 0, or if it is as it was decided. It may have broken a rule: the rules go on from there.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] before the first step, and unless each location is off or within its range of intensities.
    pub fn applied(&mut self, intensities: &[f64], on: Option<&[bool]>) -> Result<()> {
        let actuators = &self.system.task.actuators;
        let Some(decided) = &mut self.memory.applied else {
            return Err(Error::input(
                "applied",
                "no interval has been decided yet",
                "state the past under [schedule] in the problem",
            ));
        };
        if intensities.len() != actuators.len() {
            return Err(miscounted("the applied intensities", intensities, actuators.len()));
        }
        let is_on = |(l, &v): (usize, &f64)| v != 0.0 || (decided.on[l] && decided.intensities[l] == 0.0);
        let on = on.map_or_else(|| intensities.iter().enumerate().map(is_on).collect(), <[bool]>::to_vec);
        if on.len() != actuators.len() || on.iter().zip(intensities).any(|(&on, &v)| !on && v != 0.0) {
            return Err(Error::input(
                "the applied `on`",
                "it does not fit the intensities",
                "give one flag a location, set wherever the intensity is not 0",
            ));
        }
        let own = |l: usize| if on[l] { within_range(&actuators[l], intensities[l]) } else { Ok(0.0) };
        let intensities = (0..actuators.len()).map(own).collect::<Result<_>>()?;
        *decided = Row { on, intensities };
        Ok(())
    }
}

/// The intensity of a location that is on.
fn within_range(actuator: &Actuator, intensity: f64) -> Result<f64> {
    let Actuator { name, min, max, .. } = actuator;
    let nearest = intensity.clamp(*min, *max);
    if (intensity - nearest).abs() <= TOLERANCE * actuator.strongest() {
        return Ok(nearest);
    }
    let range = if actuator.is_fixed() { format!("{max}") } else { format!("a number from {min} to {max}") };
    Err(Error::input(
        format!("the applied intensity of location {name}"),
        format!("it cannot be on at {intensity:?}"),
        format!(
            "give {range}, or 0 if it was off; if the actuator can do more, widen its `intensity` in the problem"
        ),
    ))
}
