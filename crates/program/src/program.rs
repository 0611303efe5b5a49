use std::fmt;

/// A variable's index and its coefficient.
pub type Term = (usize, f64);

/// Two variables and the coefficient of their product. No pair comes twice, in either order.
pub type Product = (usize, usize, f64);

/// Rows are held in memory, at 40 bytes a coefficient while MPS's columns are gathered.
pub(crate) const MAX_COEFFICIENTS: usize = 100_000_000;

/// A word and up to two numbers, as in `w_3_1`. Users' names stay out, as the formats have no quoting.
#[derive(Clone, Copy)]
pub struct Name {
    /// The kind of variable or row.
    pub word: &'static str,
    /// As they are shown.
    pub numbers: [Option<usize>; 2],
}

impl Name {
    /// With an index from 0, shown from 1.
    pub fn single(word: &'static str, index: usize) -> Self {
        Self { word, numbers: [Some(index + 1), None] }
    }

    /// With an interval and an index from 0, both shown from 1.
    pub fn in_interval(word: &'static str, interval: usize, index: usize) -> Self {
        Self::at_level(word, interval + 1, index)
    }

    /// With a time level, shown as it is, and an index from 0, shown from 1.
    pub fn at_level(word: &'static str, level: usize, index: usize) -> Self {
        Self { word, numbers: [Some(level), Some(index + 1)] }
    }

    /// What [`Self::in_interval`] was given, if it has two numbers.
    pub fn slot(self) -> Option<[usize; 2]> {
        Some([self.numbers[0]?.checked_sub(1)?, self.numbers[1]?.checked_sub(1)?])
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.numbers {
            [None, _] => formatter.pad(self.word),
            [Some(first), None] => formatter.pad(&format!("{}_{first}", self.word)),
            [Some(first), Some(second)] => formatter.pad(&format!("{}_{first}_{second}", self.word)),
        }
    }
}

/// The values that a variable may take.
#[derive(Clone, Copy, PartialEq)]
pub enum Domain {
    /// 0 or 1.
    Binary,
    /// Continuous, from a lower to an upper bound.
    Between(f64, f64),
    /// Continuous, without bounds.
    Free,
}

impl Domain {
    /// Its lower and its upper bound, infinite where there is none.
    pub fn ends(self) -> (f64, f64) {
        match self {
            Self::Binary => (0.0, 1.0),
            Self::Between(least, most) => (least, most),
            Self::Free => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }
}

pub struct Variable {
    pub name: Name,
    pub domain: Domain,
    pub cost: f64,
}

/// How a row's sum relates to its right-hand side.
#[derive(Clone, Copy, PartialEq)]
pub enum Sense {
    /// `≤`.
    AtMost,
    /// `=`.
    Equal,
    /// `≥`.
    AtLeast,
}

pub struct Row {
    pub name: Name,
    /// Not empty, and with no variable twice.
    pub terms: Vec<Term>,
    pub sense: Sense,
    pub bound: f64,
}

/// A program ready to be written. Its quadratic part is streamed, as it can be far larger than the rest.
pub struct Program<'a> {
    /// Each with its domain and its linear cost. A [`Term`] refers to one by its index here.
    pub variables: Vec<Variable>,
    /// The linear constraints.
    pub rows: Vec<Row>,
    /// The objective's quadratic part.
    pub products: Box<dyn Iterator<Item = Product> + 'a>,
}

impl Program<'_> {
    pub(crate) fn empty() -> Self {
        Self { variables: Vec::new(), rows: Vec::new(), products: Box::new(std::iter::empty()) }
    }

    /// The number of columns, binary and continuous.
    pub fn variables(&self) -> usize {
        self.variables.len()
    }

    /// The number of rows. Bounds on variables do not count.
    pub fn constraints(&self) -> usize {
        self.rows.len()
    }

    /// Returns the new variable's index.
    pub(crate) fn add_variable(&mut self, name: Name, domain: Domain) -> usize {
        self.variables.push(Variable { name, domain, cost: 0.0 });
        self.variables.len() - 1
    }

    /// The objective's constant, as the cost of a variable fixed at 1. Readers disagree on a bare number.
    pub(crate) fn add_constant(&mut self, cost: f64) -> usize {
        let name = Name { word: "one", numbers: [None; 2] };
        self.variables.push(Variable { name, domain: Domain::Between(1.0, 1.0), cost });
        self.variables.len() - 1
    }

    pub(crate) fn add_row(
        &mut self,
        name: Name,
        terms: impl IntoIterator<Item = Term>,
        sense: Sense,
        bound: f64,
    ) {
        let terms = terms.into_iter().filter(|(_, coefficient)| *coefficient != 0.0).collect();
        self.rows.push(Row { name, terms, sense, bound: bound + 0.0 });
    }
}
