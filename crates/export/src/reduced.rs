use mipdeco_core::{Quadratic, Task};

use crate::{Program, decisions};

impl<'a> Program<'a> {
    /// The program in the controls alone, with the objective `c + 2gᵀv + vᵀH v` and the cost of switching.
    pub fn reduced(task: &Task, quadratic: &'a Quadratic) -> Self {
        let mut program = Self::empty();
        let intensities = decisions::add(&mut program, task);
        for (&(variable, factor), linear) in intensities.iter().zip(&quadratic.linear) {
            program.variables[variable].cost += 2.0 * factor * linear;
        }
        let size = quadratic.size();
        let products = (0..size).flat_map(move |i| (i..size).map(move |j| (i, j))).map(move |(i, j)| {
            let ((first, a), (second, b)) = (intensities[i], intensities[j]);
            (first, second, if i == j { 1.0 } else { 2.0 } * a * b * quadratic.column(i)[j])
        });
        program.add_constant(quadratic.constant);
        Self { products: Box::new(products), ..program }
    }
}
