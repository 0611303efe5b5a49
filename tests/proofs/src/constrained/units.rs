//! Systems of units. Each field is what one ordinary unit measures in the system.

use super::instance::Instance;
use crate::dice::Dice;

const KELVIN_OFFSET: f64 = 273.15;

#[derive(Clone)]
pub struct Units {
    pub name: &'static str,
    pub time: f64,
    pub degree: f64,
    /// Added to an ordinary temperature before it is scaled.
    pub offset: f64,
    /// For each actuator.
    pub intensities: Vec<f64>,
    pub power: f64,
    pub money: f64,
}

impl Units {
    pub fn ordinary(locations: usize) -> Self {
        let intensities = vec![1.0; locations];
        Self { name: "ordinary", time: 1.0, degree: 1.0, offset: 0.0, intensities, power: 1.0, money: 1.0 }
    }

    /// The ordinary units, those of an engineer, and ones that range over many decades.
    pub fn draw(dice: &mut Dice, instance: &Instance) -> [Self; 3] {
        let locations = instance.task.locations();
        let technical = Self {
            name: "technical",
            time: dice.pick(&[60.0, 3600.0, 86_400.0]),
            degree: dice.pick(&[1.0, 1.0, 1.8]),
            offset: KELVIN_OFFSET,
            intensities: vec![dice.pick(&[1e3, 1e3, 1e6]); locations],
            power: dice.pick(&[1e3, 1e6]),
            money: dice.pick(&[1e-3, 1.0, 100.0]),
        };
        // Counting from a bound makes it exactly 0. Counting from a far one would round the temperatures away.
        let mut bounds = instance.limits.iter().flat_map(|limit| limit.min.iter().chain(&limit.max));
        let from_bound = bounds.find(|bound| bound.abs() < KELVIN_OFFSET).map_or(0.0, |bound| -bound);
        let mut extreme = Self {
            name: "extreme",
            time: dice.decades(-4.0, 6.0),
            degree: dice.decades(-6.0, 9.0),
            offset: dice.pick(&[0.0, KELVIN_OFFSET, from_bound, from_bound]),
            intensities: (0..locations).map(|_| dice.decades(-7.0, 9.0)).collect(),
            power: dice.decades(-6.0, 9.0),
            money: dice.decades(-9.0, 12.0),
        };
        // One weight serves all intensities, so they need one unit.
        if instance.objective.control_weight > 0.0 {
            extreme.intensities = vec![extreme.intensities[0]; locations];
        }
        [Self::ordinary(locations), technical, extreme]
    }

    pub fn temperature(&self, ordinary: f64) -> f64 {
        self.degree * (ordinary + self.offset)
    }

    /// Of a weight on a squared temperature.
    pub fn weight(&self) -> f64 {
        self.money / self.degree.powi(2)
    }

    /// Of the rate at which a unit of an actuator's intensity changes a temperature.
    pub fn gain(&self, location: usize) -> f64 {
        self.degree / (self.time * self.intensities[location])
    }
}
