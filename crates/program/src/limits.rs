//! All rows of the limits, for solvers that cannot ask for them one at a time.

use mipdeco_core::{Error, Result, System};

use crate::program::{Domain, MAX_COEFFICIENTS, Name, Product, Program, Sense, Term};

impl Program<'_> {
    /// `value` gives a point's value at a level, as terms and a constant. `one` is the variable that is fixed at 1.
    /// Returns the soft limits' costs. A row that the variables' bounds already ensure is left out.
    pub(crate) fn add_limits(
        &mut self,
        system: &System,
        one: usize,
        mut value: impl FnMut(usize, usize) -> Result<(Vec<Term>, f64)>,
    ) -> Result<Vec<Product>> {
        let mut costs = Vec::new();
        let mut coefficients = 0;
        let mut first = 0;
        for limit in &system.limits {
            for (at, &point) in limit.points.iter().enumerate() {
                for level in limit.levels.clone().filter(|_| limit.weight != Some(0.0)) {
                    let ((terms, constant), mut excess) = (value(level, point)?, None);
                    for (side, (word, sign)) in [("min", -1.0), ("max", 1.0)].into_iter().enumerate() {
                        let bound = sign * (limit.band.at(level)[at][side] - constant);
                        let mut terms =
                            Vec::from_iter(terms.iter().map(|&(variable, slope)| (variable, sign * slope)));
                        if bound == f64::INFINITY
                            || terms.iter().map(|&term| self.largest(term)).sum::<f64>() <= bound
                        {
                            continue;
                        }
                        if limit.weight.is_some() {
                            let excess = *excess.get_or_insert_with(|| {
                                let excess = self
                                    .add_variable(Name::at_level("excess", level, first + at), Domain::Free);
                                costs.push((
                                    excess,
                                    excess,
                                    limit.rate(&system.task.time, level) * limit.masses[at],
                                ));
                                excess
                            });
                            terms.push((excess, -1.0));
                        }
                        coefficients += terms.len();
                        // A row needs a variable, even if no control reaches its point.
                        let is_bare = terms.iter().all(|(_, slope)| *slope == 0.0);
                        let terms = terms.into_iter().chain(is_bare.then_some((one, 1.0)));
                        self.add_row(
                            Name::at_level(word, level, first + at),
                            terms,
                            Sense::AtMost,
                            bound + f64::from(is_bare),
                        );
                    }
                }
                if coefficients > MAX_COEFFICIENTS {
                    let fault =
                        format!("their rows have more than the limit of {MAX_COEFFICIENTS} coefficients");
                    return Err(Error::input(
                        "the limits",
                        fault,
                        "narrow their regions, or export with --full",
                    ));
                }
            }
            first += limit.points.len();
        }
        Ok(costs)
    }

    fn largest(&self, (variable, slope): Term) -> f64 {
        let (least, most) = self.variables[variable].domain.ends();
        if slope == 0.0 { 0.0 } else { (slope * least).max(slope * most) }
    }
}
