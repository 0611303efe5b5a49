//! Fields that depend on the temperature `u`. They cannot be sampled: they are frozen, or made laws.

use mipdeco_core::functions::Binary;
use mipdeco_core::{Instruction, Law, Result, TimeGrid};

use super::sites::Sites;
use super::{Field, Source, evaluate};
use crate::expression::Expression;
use crate::read::range::Range;
use crate::sampling::moment::{Moment, Sampling};

impl Field {
    pub fn depends_on_temperature(&self) -> bool {
        match &self.source {
            Source::Expression(expression) => expression.depends_on_temperature(),
            Source::Table(_) | Source::Listed(_) => false,
            Source::Named(named) => named.fields().any(Self::depends_on_temperature),
        }
    }

    /// If it depends on the temperature, it becomes its value at this one and at time 0.
    pub fn freeze(&mut self, temperature: f64) {
        if self.depends_on_temperature() {
            self.rewrite(&mut |field| {
                if let Source::Expression(expression) = &mut field.source {
                    *expression = expression.frozen(temperature);
                }
            });
        }
    }

    /// Changes the field, or each of its parts in order.
    fn rewrite(&mut self, change: &mut dyn FnMut(&mut Self)) {
        match &mut self.source {
            Source::Named(named) => {
                named.parts.iter_mut().map(|(_, field)| field).chain(&mut named.rest).for_each(change)
            }
            _ => change(self),
        }
    }

    /// `range` applies to a field without `u`.
    pub fn law(&self, sites: &Sites, time: &TimeGrid, range: Range) -> Result<Law> {
        let sampling = Sampling::new(self.takes_means(), time);
        match &self.source {
            Source::Expression(expression) if expression.depends_on_temperature() => {
                expression.to_law(|part| {
                    let at = |edge| {
                        Ok(if part.is_constant() {
                            vec![part.at_time(0.0)]
                        } else {
                            evaluate(part, sites, Moment::at(time, edge))
                        })
                    };
                    sampling.tabulate(time, part.depends_on_time(), at).map(Law::parameter)
                })
            }
            Source::Named(named) if self.depends_on_temperature() => {
                named.fields().enumerate().try_fold(Law::number(0.0), |sum, (index, part)| {
                    let share = self.indicator(index).law(sites, time, Range::Any)?;
                    let own = share.clone().with(Binary::Multiply, part.law(sites, time, Range::Any)?);
                    // A part's formula need not make sense outside it.
                    Ok(sum.with(Binary::Add, Law::apply(Instruction::If, [share, own, Law::number(0.0)])))
                })
            }
            _ => sampling
                .tabulate(time, self.depends_on_time(), |edge| {
                    self.sample(sites, Moment::at(time, edge), range)
                })
                .map(Law::parameter),
        }
    }

    /// 1 in one of its parts, and 0 in the others.
    fn indicator(&self, part: usize) -> Self {
        let mut indicator = self.clone();
        let mut indices = 0..;
        indicator.rewrite(&mut |field| {
            field.source = Source::Expression(Expression::constant((indices.next() == Some(part)).into()))
        });
        indicator
    }
}
