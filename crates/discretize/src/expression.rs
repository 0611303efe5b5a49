//! Formulas in `x`, `y` and `t`, compiled to postfix order and evaluated for a whole row of `y` at once.

mod grammar;
mod operations;

use serde::Serialize;

use operations::{Operation, Variable};

/// What is wrong with a formula.
#[derive(Clone, Debug)]
pub(crate) struct Flaw {
    pub fault: String,
    pub remedy: String,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Expression(Vec<Operation>);

impl Expression {
    /// Takes only the named ones of the variables `x`, `y` and `t`.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, Flaw> {
        grammar::parse(text, variables).map(Self)
    }

    pub fn constant(value: f64) -> Self {
        Self(vec![Operation::Number(value)])
    }

    pub fn depends_on_time(&self) -> bool {
        self.0.iter().any(|operation| matches!(operation, Operation::Variable(Variable::T)))
    }

    pub fn is_constant(&self) -> bool {
        !self.0.iter().any(|operation| matches!(operation, Operation::Variable(_)))
    }

    /// The value of a formula without `x` and `y`.
    pub fn at_time(&self, t: f64) -> f64 {
        let mut value = [0.0];
        self.fill_row(0.0, &[0.0], t, &mut value);
        value[0]
    }

    /// Writes the value at each of `ys`.
    pub fn fill_row(&self, x: f64, ys: &[f64], t: f64, row: &mut [f64]) {
        self.fill(&[x], ys, t, row);
    }

    /// Writes the value at each pair of `xs` and `ys`. A single `x` stands for all.
    pub fn fill(&self, xs: &[f64], ys: &[f64], t: f64, row: &mut [f64]) {
        // An operand of length 1 is the same along the row, and is computed once.
        let at = |operand: &[f64], index: usize| operand[index.min(operand.len() - 1)];
        let mut stack: Vec<Vec<f64>> = Vec::new();
        for operation in &self.0 {
            let first = stack.len() - operation.arity();
            let length = stack[first..].iter().map(Vec::len).max().unwrap_or(1);
            let result = match (*operation, &stack[first..]) {
                (Operation::Number(value), _) => vec![value],
                (Operation::Variable(Variable::X), _) => xs.to_vec(),
                (Operation::Variable(Variable::Y), _) => ys.to_vec(),
                (Operation::Variable(Variable::T), _) => vec![t],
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
