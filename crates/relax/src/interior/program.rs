//! A sparse quadratic program, and what is left of it once its fixed variables are constants.

/// Rows that fixed variables miss by less than this share of their terms count as met.
const NEGLIGIBLE: f64 = 1e-11;

/// Either end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub lower: f64,
    pub upper: f64,
}

impl Range {
    pub const ANY: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    pub fn only(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    pub fn at_most(upper: f64) -> Self {
        Self { upper, ..Self::ANY }
    }

    pub fn is_point(self) -> bool {
        self.lower == self.upper
    }

    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    /// The values of `factor·x`.
    pub fn times(self, factor: f64) -> Self {
        if factor == 0.0 {
            return Self::only(0.0);
        }
        let ends = [factor * self.lower, factor * self.upper];
        Self { lower: ends[0].min(ends[1]), upper: ends[0].max(ends[1]) }
    }

    pub fn shifted(self, by: f64) -> Self {
        Self { lower: self.lower + by, upper: self.upper + by }
    }
}

/// `Σ coefficient·x[variable]` lies in the `range`. No variable comes twice.
#[derive(Clone)]
pub struct SparseRow {
    pub terms: Vec<(usize, f64)>,
    pub range: Range,
}

/// Its variables and rows should be of about unit size.
#[derive(Default)]
pub struct SparseProgram {
    pub constant: f64,
    pub cost: Vec<f64>,
    /// For each variable, its entries of `Q` from the diagonal down, by ascending row.
    pub curvature: Vec<Vec<(usize, f64)>>,
    pub bounds: Vec<Range>,
    pub rows: Vec<SparseRow>,
}

/// A program without fixed variables, and without rows that their bounds already ensure.
pub struct Reduction<'a> {
    pub program: SparseProgram,
    full: &'a SparseProgram,
    /// Where each of its variables and rows comes from.
    variables: Vec<usize>,
    rows: Vec<usize>,
    /// A row that no values within the bounds meet, and the sign of its multiplier.
    broken: Option<(usize, f64)>,
}

impl SparseProgram {
    /// Returns the new variable's index.
    pub fn add_variable(&mut self, bounds: Range, cost: f64) -> usize {
        self.cost.push(cost);
        self.bounds.push(bounds);
        self.curvature.push(Vec::new());
        self.cost.len() - 1
    }

    pub fn nearest_to_zero(&self) -> Vec<f64> {
        self.bounds.iter().map(|bounds| bounds.nearest(0.0)).collect()
    }

    /// `cost + Q x`.
    pub fn gradient(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = self.cost.clone();
        for (column, entries) in self.curvature.iter().enumerate() {
            for &(row, entry) in entries {
                gradient[row] += entry * x[column];
                if row != column {
                    gradient[column] += entry * x[row];
                }
            }
        }
        gradient
    }

    pub fn value(&self, x: &[f64], gradient: &[f64]) -> f64 {
        self.constant + 0.5 * (0..x.len()).map(|j| x[j] * (gradient[j] + self.cost[j])).sum::<f64>()
    }

    pub fn without_fixed(&self) -> Reduction<'_> {
        let fixed = Vec::from_iter(self.bounds.iter().map(|it| if it.is_point() { it.lower } else { 0.0 }));
        let gradient = self.gradient(&fixed);
        let mut program = Self { constant: self.value(&fixed, &gradient), ..Self::default() };
        let variables = Vec::from_iter((0..fixed.len()).filter(|&j| !self.bounds[j].is_point()));
        let mut places = vec![None; fixed.len()];
        for &j in &variables {
            places[j] = Some(program.add_variable(self.bounds[j], gradient[j]));
        }
        let open = |terms: &[(usize, f64)]| {
            Vec::from_iter(terms.iter().filter_map(|&(j, entry)| Some((places[j]?, entry))))
        };
        program.curvature = variables.iter().map(|&j| open(&self.curvature[j])).collect();
        let mut reduction = Reduction { program, full: self, variables, rows: Vec::new(), broken: None };
        for (index, row) in self.rows.iter().enumerate() {
            let parts = || row.terms.iter().map(|&(j, entry)| entry * fixed[j]);
            let shifted =
                SparseRow { terms: open(&row.terms), range: row.range.shifted(-parts().sum::<f64>()) };
            reduction.add_row(index, shifted, NEGLIGIBLE * parts().map(f64::abs).sum::<f64>().max(1e-2));
        }
        reduction
    }
}

impl Reduction<'_> {
    fn add_row(&mut self, index: usize, mut row: SparseRow, noise: f64) {
        let mut reach = Range::only(0.0);
        for &(j, entry) in &row.terms {
            let own = self.program.bounds[j].times(entry);
            reach = Range { lower: reach.lower + own.lower, upper: reach.upper + own.upper };
        }
        if reach.lower > row.range.upper + noise {
            self.broken = Some((index, 1.0));
        } else if reach.upper < row.range.lower - noise {
            self.broken = Some((index, -1.0));
        }
        let is_equation = row.range.is_point() && !row.terms.is_empty();
        if !is_equation && reach.lower >= row.range.lower - noise {
            row.range.lower = f64::NEG_INFINITY;
        }
        if !is_equation && reach.upper <= row.range.upper + noise {
            row.range.upper = f64::INFINITY;
        }
        if row.range != Range::ANY {
            self.rows.push(index);
            self.program.rows.push(row);
        }
    }

    /// Multipliers for the full program that show one of its rows to be out of reach, if one is.
    pub fn contradiction(&self) -> Option<Vec<f64>> {
        let (index, sign) = self.broken?;
        let mut multipliers = vec![0.0; self.full.rows.len()];
        multipliers[index] = sign;
        Some(multipliers)
    }

    pub fn full_point(&self, x: &[f64]) -> Vec<f64> {
        let mut full = self.full.nearest_to_zero();
        self.variables.iter().zip(x).for_each(|(&j, &value)| full[j] = value);
        full
    }

    pub fn full_multipliers(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut full = vec![0.0; self.full.rows.len()];
        self.rows.iter().zip(multipliers).for_each(|(&row, &value)| full[row] = value);
        full
    }
}
