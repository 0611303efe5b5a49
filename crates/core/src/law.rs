//! A function of the temperature at each of some sites: a formula in which all else is already a number.

mod integral;
mod seams;

use serde::{Deserialize, Serialize};

use crate::functions::{Binary, Unary, choose};
use crate::{Edge, Timed};
pub use integral::Landmarks;

/// In postfix order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Instruction {
    /// Pushes the temperature `u`.
    Temperature,
    /// The next of the law's parameters.
    Parameter,
    /// Replaces the last value by its function.
    Unary(Unary),
    /// Replaces the last two values by their function.
    Binary(Binary),
    /// Replaces a condition and two values by the one that it [chooses](crate::functions::choose).
    If,
}

/// A formula in the temperature `u`, whose parameters may differ by site and change in time.
#[derive(Clone, Debug, PartialEq)]
pub struct Law {
    /// In postfix order.
    pub program: Vec<Instruction>,
    /// Each has one value for all sites, or one for each.
    pub parameters: Vec<Timed<Vec<f64>>>,
}

/// Values and their derivatives by the temperature. One entry stands for all, and no slope for 0.
struct Dual {
    values: Vec<f64>,
    slopes: Vec<f64>,
}

fn at(values: &[f64], index: usize) -> f64 {
    values[index.min(values.len() - 1)]
}

fn zipped(a: &[f64], b: &[f64], combine: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    match (a, b) {
        (&[a], _) => b.iter().map(|&b| combine(a, b)).collect(),
        (_, &[b]) => a.iter().map(|&a| combine(a, b)).collect(),
        _ => a.iter().zip(b).map(|(&a, &b)| combine(a, b)).collect(),
    }
}

impl Dual {
    /// What the slope adds by the chain rule. Without one, even an infinite factor adds nothing.
    fn times(&self, index: usize, factor: f64) -> f64 {
        if self.slopes.is_empty() || at(&self.slopes, index) == 0.0 {
            0.0
        } else {
            factor * at(&self.slopes, index)
        }
    }

    fn of(values: Vec<f64>, operands: &[Self], slope: impl Fn(usize, f64) -> f64) -> Self {
        let varies = operands.iter().any(|operand| !operand.slopes.is_empty());
        Self {
            slopes: if varies {
                values.iter().enumerate().map(|(i, &it)| slope(i, it)).collect()
            } else {
                Vec::new()
            },
            values,
        }
    }

    fn binary(function: Binary, operands: &[Self]) -> Self {
        let [a, b] = [&operands[0], &operands[1]];
        let values = match (function, &b.values[..]) {
            (Binary::Add, right) => zipped(&a.values, right, |a, b| a + b),
            (Binary::Subtract, right) => zipped(&a.values, right, |a, b| a - b),
            (Binary::Multiply, right) => zipped(&a.values, right, |a, b| a * b),
            (Binary::Divide, right) => zipped(&a.values, right, |a, b| a / b),
            (Binary::Power, &[power]) if b.slopes.is_empty() && [2.0, 3.0, 4.0].contains(&power) => {
                let lower = |a: f64| {
                    if power == 2.0 {
                        a
                    } else if power == 3.0 {
                        a * a
                    } else {
                        a * a * a
                    }
                };
                let values = a.values.iter().map(|&a| a * lower(a)).collect();
                return Self::of(values, operands, |i, _| a.times(i, power * lower(a.values[i])));
            }
            (_, right) => zipped(&a.values, right, |a, b| function.apply(a, b)),
        };
        Self::of(values, operands, |i, value| {
            let [by_a, by_b] = function.slopes(at(&a.values, i), at(&b.values, i), value);
            a.times(i, by_a) + b.times(i, by_b)
        })
    }

    fn chosen(operands: &[Self]) -> Self {
        let length = operands.iter().map(|operand| operand.values.len()).max().unwrap_or(1);
        let values =
            (0..length).map(|i| choose([0, 1, 2].map(|operand| at(&operands[operand].values, i)))).collect();
        Self::of(values, operands, |i, _| {
            operands[if at(&operands[0].values, i) == 0.0 { 2 } else { 1 }].times(i, 1.0)
        })
    }
}

impl Law {
    /// The identity `u`.
    pub fn temperature() -> Self {
        Self { program: vec![Instruction::Temperature], parameters: Vec::new() }
    }

    /// A law without `u`. Values that all sites share are kept once.
    pub fn parameter(values: Timed<Vec<f64>>) -> Self {
        let shortened = |values: Vec<f64>| {
            if values.windows(2).all(|it| it[0] == it[1]) {
                values.into_iter().take(1).collect()
            } else {
                values
            }
        };
        Self { program: vec![Instruction::Parameter], parameters: vec![values.map(shortened)] }
    }

    /// A constant, the same at all sites and times.
    pub fn number(value: f64) -> Self {
        Self::parameter(Timed::Constant(vec![value]))
    }

    /// The instruction's result on other laws, which must be as many as it takes.
    pub fn apply(instruction: Instruction, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut program = Vec::new();
        let mut parameters = Vec::new();
        for operand in operands {
            program.extend(operand.program);
            parameters.extend(operand.parameters);
        }
        program.push(instruction);
        Self { program, parameters }
    }

    /// `function(self, other)`.
    pub fn with(self, function: Binary, other: Self) -> Self {
        Self::apply(Instruction::Binary(function), [self, other])
    }

    /// On new sites, each of which copies one of the old.
    pub fn picked(self, sites: &[usize]) -> Self {
        let pick = |values: Vec<f64>| {
            if values.len() == 1 { values } else { sites.iter().map(|&site| values[site]).collect() }
        };
        Self { parameters: self.parameters.into_iter().map(|it| it.map(pick)).collect(), ..self }
    }

    /// Whether it can be evaluated at so many sites.
    pub fn is_whole(&self, sites: usize) -> bool {
        let depth =
            self.program.iter().try_fold(0_usize, |depth, it| Some(depth.checked_sub(it.arity())? + 1));
        let fits = |parameter: &Timed<Vec<f64>>| {
            parameter.distinct().iter().all(|values| [1, sites].contains(&values.len()))
        };
        let count = self.program.iter().filter(|&&it| it == Instruction::Parameter).count();
        depth == Some(1) && count == self.parameters.len() && self.parameters.iter().all(fits)
    }

    /// At one temperature a site.
    pub fn values(&self, edge: impl Into<Edge>, temperatures: Vec<f64>) -> Vec<f64> {
        self.evaluate(edge.into(), temperatures, None, false).values
    }

    /// The values, and their exact derivatives. One that is infinite, as a root's is at 0, counts as 0.
    pub fn tangents(&self, edge: impl Into<Edge>, temperatures: Vec<f64>) -> [Vec<f64>; 2] {
        let Dual { values, mut slopes } = self.evaluate(edge.into(), temperatures, None, true);
        slopes.resize(values.len(), slopes.first().copied().unwrap_or(0.0));
        slopes.iter_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
        [values, slopes]
    }

    /// `sites` says whose each temperature is, unless there is one for each in order.
    fn evaluate(
        &self,
        edge: Edge,
        temperatures: Vec<f64>,
        sites: Option<&[usize]>,
        with_slopes: bool,
    ) -> Dual {
        self.evaluate_watched(edge, temperatures, sites, with_slopes, |_, _| ())
    }

    /// Shows `watch` each instruction with its operands.
    fn evaluate_watched(
        &self,
        edge: Edge,
        temperatures: Vec<f64>,
        sites: Option<&[usize]>,
        with_slopes: bool,
        mut watch: impl FnMut(Instruction, &[Dual]),
    ) -> Dual {
        let mut stack = Vec::<Dual>::new();
        let mut parameters = self.parameters.iter();
        for &instruction in self.program.iter() {
            let first = stack.len() - instruction.arity();
            let operands = &stack[first..];
            watch(instruction, operands);
            let result = match instruction {
                Instruction::Temperature => {
                    Dual { values: temperatures.clone(), slopes: vec![1.0; with_slopes.into()] }
                }
                Instruction::Parameter => {
                    let own = parameters.next().expect("a whole law has them all").at(edge);
                    let sites = sites.filter(|_| own.len() > 1);
                    Dual {
                        values: sites
                            .map_or_else(|| own.clone(), |it| it.iter().map(|&site| own[site]).collect()),
                        slopes: Vec::new(),
                    }
                }
                Instruction::Unary(function) => {
                    let (a, values) =
                        (&operands[0], operands[0].values.iter().map(|&a| function.apply(a)).collect());
                    Dual::of(values, operands, |i, value| a.times(i, function.slope(a.values[i], value)))
                }
                Instruction::Binary(function) => Dual::binary(function, operands),
                Instruction::If => Dual::chosen(operands),
            };
            stack.truncate(first);
            stack.push(result);
        }
        let mut result = stack.swap_remove(0);
        result.values.resize(temperatures.len(), result.values[0]);
        result
    }
}

impl Instruction {
    fn arity(self) -> usize {
        match self {
            Self::Temperature | Self::Parameter => 0,
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::If => 3,
        }
    }
}
