//! Formulas in the temperature `u`.

use mipdeco_core::{Instruction, Law, Result};

use super::Expression;
use super::operations::{Operation, Variable};

/// A part of a formula.
enum Part {
    WithoutTemperature(Vec<Operation>),
    Law(Law),
}

impl Expression {
    pub fn depends_on_temperature(&self) -> bool {
        self.program.iter().any(|it| matches!(it, Operation::Variable(Variable::U)))
    }

    /// At this temperature, and at time 0.
    pub fn frozen(&self, temperature: f64) -> Self {
        let freeze = |&operation: &Operation| match operation {
            Operation::Variable(Variable::U) => Operation::Number(temperature),
            _ if operation.is_in_time() => Operation::Number(
                Self { program: vec![operation], timetable: self.timetable.clone() }.at_time(0.0),
            ),
            other => other,
        };
        Self { program: self.program.iter().map(freeze).collect(), timetable: Default::default() }
    }

    /// `sample` turns each largest part without `u` into a parameter.
    pub fn to_law(&self, sample: impl Fn(&Self) -> Result<Law>) -> Result<Law> {
        let settle = |part| match part {
            Part::WithoutTemperature(program) => sample(&Self { program, timetable: self.timetable.clone() }),
            Part::Law(law) => Ok(law),
        };
        let mut stack = Vec::new();
        for &operation in &self.program {
            let operands = stack.split_off(stack.len() - operation.arity());
            let plain = |part: &Part| {
                if let Part::WithoutTemperature(program) = part { Some(program.clone()) } else { None }
            };
            let instruction = match operation {
                Operation::Unary(function) => Instruction::Unary(function),
                Operation::Binary(function) => Instruction::Binary(function),
                _ => Instruction::If,
            };
            stack.push(match (operation, operands.iter().map(plain).collect::<Option<Vec<_>>>()) {
                (Operation::Variable(Variable::U), _) => Part::Law(Law::temperature()),
                (_, Some(programs)) => {
                    Part::WithoutTemperature([programs.concat(), vec![operation]].concat())
                }
                _ => Part::Law(Law::apply(
                    instruction,
                    operands.into_iter().map(settle).collect::<Result<Vec<_>>>()?,
                )),
            });
        }
        settle(stack.swap_remove(0))
    }
}
