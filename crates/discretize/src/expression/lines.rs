//! A formula along lines through the body.

use mipdeco_core::{Law, Result};

use super::Expression;
use super::operations::{Binary, Operation, Unary, Variable};

/// What a part of a formula depends on.
#[derive(Clone, Copy)]
struct Inputs {
    position: bool,
    time: bool,
}

impl Inputs {
    fn are_mixed(self) -> bool {
        self.position && self.time
    }
}

impl Expression {
    /// Whether its edges and peaks may move. They stay if time only scales and switches its parts, as in `load * (x < 1)`.
    pub fn moves(&self) -> bool {
        let mut stack: Vec<Inputs> = Vec::new();
        for &operation in &self.program {
            let operands = stack.split_off(stack.len() - operation.arity());
            let inputs = Inputs {
                position: operands.iter().any(|it| it.position) || is_a_coordinate(&operation),
                time: operands.iter().any(|it| it.time) || operation.is_in_time(),
            };
            let moves = match operation {
                Operation::Binary(
                    Binary::Add | Binary::Subtract | Binary::Multiply | Binary::And | Binary::Or,
                )
                | Operation::Unary(Unary::Negate | Unary::Not)
                | Operation::If => false,
                Operation::Binary(Binary::Divide) => operands[1].are_mixed(),
                _ => inputs.are_mixed(),
            };
            if moves {
                return true;
            }
            stack.push(inputs);
        }
        false
    }

    /// A formula without `u` as a law in one coordinate, which takes the temperature's place. `sample` gives the parts
    /// that do not depend on that coordinate.
    pub fn along(&self, axis: usize, sample: impl Fn(&Self) -> Result<Law>) -> Result<Law> {
        let rename = |&operation: &Operation| match (operation, axis) {
            (Operation::Variable(Variable::X), 0)
            | (Operation::Variable(Variable::Y), 1)
            | (Operation::Variable(Variable::Z), 2) => Operation::Variable(Variable::U),
            _ => operation,
        };
        Self { program: self.program.iter().map(rename).collect(), ..self.clone() }.to_law(sample)
    }

    pub fn depends_on_position(&self) -> bool {
        self.program.iter().any(is_a_coordinate)
    }
}

fn is_a_coordinate(operation: &Operation) -> bool {
    matches!(operation, Operation::Variable(Variable::X | Variable::Y | Variable::Z))
}
