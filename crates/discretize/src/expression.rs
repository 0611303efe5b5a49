//! Formulas in `x`, `y`, `z` and `t`, compiled to postfix order and evaluated for a whole row of points at once.

mod grammar;
mod lines;
mod operations;
mod steps;
mod temperature;

use std::sync::Arc;

use serde::Serialize;

use crate::sampling::moment::Moment;
use crate::sampling::series::Series;
use crate::sampling::timetable::Timetable;
pub(crate) use grammar::{Flaw, is_free_name, mentions};
use operations::{Operation, Unary, Variable};

#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub(crate) struct Expression {
    program: Vec<Operation>,
    #[serde(skip)]
    timetable: Arc<Timetable>,
}

impl Expression {
    /// Takes only the named ones of the variables `x`, `y`, `z`, `t` and `u`.
    pub fn parse(text: &str, variables: &[&str], timetable: &Arc<Timetable>) -> Result<Self, Flaw> {
        let names = Vec::from_iter(timetable.series.iter().map(|series| &*series.name));
        let program = grammar::parse(text, variables, &names, timetable.clock.start.is_some())?;
        Ok(Self { program, timetable: Arc::clone(timetable) })
    }

    pub fn constant(value: f64) -> Self {
        // The fingerprint's JSON has no sign for an infinite number.
        let program = match value {
            f64::NEG_INFINITY => vec![Operation::Number(f64::INFINITY), Operation::Unary(Unary::Negate)],
            _ => vec![Operation::Number(value)],
        };
        Self { program, timetable: Arc::default() }
    }

    pub fn of_series(series: Series) -> Self {
        let timetable = Arc::new(Timetable { series: vec![series], ..Timetable::default() });
        Self { program: vec![Operation::Variable(Variable::Series(0))], timetable }
    }

    pub fn mentions_infinity(&self) -> bool {
        self.program.iter().any(|it| matches!(it, Operation::Number(value) if value.is_infinite()))
    }

    pub fn depends_on_time(&self) -> bool {
        self.program.iter().any(|operation| operation.is_in_time())
    }

    pub fn is_constant(&self) -> bool {
        !self.program.iter().any(|operation| matches!(operation, Operation::Variable(_)))
    }

    /// The value of a formula without coordinates.
    pub fn at_time(&self, when: impl Into<Moment>) -> f64 {
        let mut value = [0.0];
        self.fill([&[0.0]; 3], when, &mut value);
        value[0]
    }

    /// Writes the value at each point. A single coordinate along an axis stands for all points.
    pub fn fill(&self, coordinates: [&[f64]; 3], when: impl Into<Moment>, row: &mut [f64]) {
        let Moment { t, step } = when.into();
        match step.filter(|_| self.takes_means()) {
            Some(step) => self.fill_with_mean(coordinates, t, step, row),
            None => self.fill_with(coordinates, t, |series| series.at(t), row),
        }
    }

    /// `read` gives each series its value.
    fn fill_with(&self, [xs, ys, zs]: [&[f64]; 3], t: f64, read: impl Fn(&Series) -> f64, row: &mut [f64]) {
        // An operand of length 1 is the same along the row, and is computed once.
        let at = |operand: &[f64], index: usize| operand[index.min(operand.len() - 1)];
        let mut stack: Vec<Vec<f64>> = Vec::new();
        for operation in &self.program {
            let first = stack.len() - operation.arity();
            let length = stack[first..].iter().map(Vec::len).max().unwrap_or(1);
            let result = match (*operation, &stack[first..]) {
                (Operation::Number(value), _) => vec![value],
                (Operation::Variable(Variable::X), _) => xs.to_vec(),
                (Operation::Variable(Variable::Y), _) => ys.to_vec(),
                (Operation::Variable(Variable::Z), _) => zs.to_vec(),
                (Operation::Variable(Variable::T), _) => vec![t],
                (Operation::Variable(Variable::Hour), _) => vec![self.timetable.hour(t)],
                (Operation::Variable(Variable::Weekday), _) => vec![self.timetable.weekday(t)],
                (Operation::Variable(Variable::U), _) => {
                    unreachable!("a formula in u is frozen, or made a law")
                }
                (Operation::Variable(Variable::Series(index)), _) => {
                    vec![read(&self.timetable.series[index])]
                }
                (Operation::Unary(function), operands) => {
                    operands[0].iter().map(|&a| function.apply(a)).collect()
                }
                (Operation::Binary(function), operands) => {
                    (0..length).map(|i| function.apply(at(&operands[0], i), at(&operands[1], i))).collect()
                }
                (Operation::If, operands) => (0..length)
                    .map(|i| operations::choose([0, 1, 2].map(|operand| at(&operands[operand], i))))
                    .collect(),
            };
            stack.truncate(first);
            stack.push(result);
        }
        row.iter_mut().enumerate().for_each(|(index, value)| *value = at(&stack[0], index));
    }
}

#[cfg(test)]
mod tests;
