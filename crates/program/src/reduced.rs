use mipdeco_core::{Quadratic, Result, System};
use mipdeco_presolve::Plant;

use crate::Program;

impl<'a> Program<'a> {
    /// The program in the controls alone, with the objective `c + 2gᵀv + vᵀH v` and all further costs.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if the limits' rows would have too many coefficients. [`Error::Numerical`] if a time step is
    /// singular.
    ///
    /// [`Error::Input`]: mipdeco_core::Error::Input
    /// [`Error::Numerical`]: mipdeco_core::Error::Numerical
    pub fn reduced(system: &System, quadratic: &'a Quadratic) -> Result<Self> {
        let (mut program, intensities) = Self::of_decisions(&system.task);
        for (&(variable, factor), linear) in intensities.iter().zip(&quadratic.linear) {
            program.variables[variable].cost += 2.0 * factor * linear;
        }
        let size = quadratic.size();
        let one = program.add_constant(quadratic.constant);
        let plant = Plant::new(system);
        let mut unheated = vec![Vec::new()];
        if !system.limits.is_empty() {
            let keep = |level, states: &[f64]| unheated.push(system.at_points(level, states).into_owned());
            plant.simulate(&vec![0.0; size], keep)?;
        }
        let excesses = program.add_limits(system, one, |level, point| {
            let slopes = intensities.iter().zip(plant.slopes(level, &[(point, 1.0)])?);
            Ok((
                slopes.map(|(&(variable, factor), slope)| (variable, factor * slope)).collect(),
                unheated[level][point],
            ))
        })?;
        let products = (0..size).flat_map(move |i| (i..size).map(move |j| (i, j))).map(move |(i, j)| {
            let ((first, a), (second, b)) = (intensities[i], intensities[j]);
            (first, second, if i == j { 1.0 } else { 2.0 } * a * b * quadratic.column(i)[j])
        });
        Ok(Self { products: Box::new(products.chain(excesses)), ..program })
    }
}
