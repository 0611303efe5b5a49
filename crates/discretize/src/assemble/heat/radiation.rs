//! The law of grey surfaces in large surroundings: they gain `emissivity·σ·(ambient⁴ − u⁴)`, in absolute temperatures.

use mipdeco_core::functions::{Binary, Unary};
use mipdeco_core::{Instruction, Law, Result, TimeGrid};

use crate::read::field::{Field, Sites};
use crate::read::heat::radiation::Radiation;
use crate::read::range::Range;

/// In W/(m²·K⁴), from the constants that define the SI.
const STEFAN_BOLTZMANN: f64 = 5.670_374_419_184_431e-8;

impl Radiation {
    /// Refuses temperatures of this `field` below absolute zero.
    pub(super) fn check_absolute(&self, field: &Field, sites: &Sites, time: &TimeGrid) -> Result<Law> {
        let law = field.law(sites, time, Range::Any)?;
        match extreme(&law, f64::min) {
            lowest if lowest + self.zero >= 0.0 => Ok(law),
            lowest => Err(field
                .place
                .error(format!("{lowest} is below absolute zero"), "check heat.temperature_unit")),
        }
    }

    /// `reference` is a temperature at which the emissivity must make sense.
    pub(super) fn law(&self, sites: &Sites, time: &TimeGrid, reference: f64) -> Result<Law> {
        let mut typical = self.emissivity.clone();
        typical.freeze(reference);
        if extreme(&typical.law(sites, time, Range::NonNegative)?, f64::max) > 1.0 {
            return Err(typical.place.error("the emissivity is above 1", "give a share from 0 to 1"));
        }
        let absolute = |law: Law| law.with(Binary::Add, Law::number(self.zero));
        // With its sign, so that Newton's method finds no second root below absolute zero.
        let fourth_power = |law: Law| {
            let size = Law::apply(Instruction::Unary(Unary::Abs), [law.clone()]);
            law.with(Binary::Power, Law::number(3.0)).with(Binary::Multiply, size)
        };
        let [ambient, own] = [self.check_absolute(&self.ambient, sites, time)?, Law::temperature()]
            .map(absolute)
            .map(fourth_power);
        let factor = self
            .emissivity
            .law(sites, time, Range::Any)?
            .with(Binary::Multiply, Law::number(STEFAN_BOLTZMANN * self.exposure));
        Ok(ambient.with(Binary::Subtract, own).with(Binary::Multiply, factor))
    }
}

/// Of a law that is one parameter.
fn extreme(law: &Law, pick: fn(f64, f64) -> f64) -> f64 {
    law.parameters.iter().flat_map(|it| it.distinct()).flatten().copied().fold(f64::NAN, pick)
}
