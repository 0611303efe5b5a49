//! Seeded random choices.

use fastrand::Rng;

pub struct Dice(pub Rng);

impl Dice {
    pub fn between(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * self.0.f64()
    }

    pub fn decades(&mut self, least: f64, most: f64) -> f64 {
        10f64.powf(self.between(least, most))
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.0.usize(..options.len())]
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    /// Some of `0..count`, at least one, in order.
    pub fn subset(&mut self, count: usize) -> Vec<usize> {
        let certain = self.0.usize(..count);
        (0..count).filter(|&member| member == certain || self.chance(0.6)).collect()
    }
}
