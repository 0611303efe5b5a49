//! One step of the interior-point method. With `D` the ratios of multipliers to slacks, it solves
//!
//! ```text
//! [ Q + D_variables      Aᵀ       ] [ dx ]
//! [        A         −1 / D_rows  ] [ dy ]  =  the residuals
//! ```
//!
//! Variables and rows are numbered together here, the variables first: each is a *quantity* with up to two sides.

use mipdeco_core::Result;
use mipdeco_linalg::{LowerTriangle, Saddle};

use super::program::{Range, SparseProgram};

/// The share of the way to the boundary that a step may take.
const STEP_SHARE: f64 = 0.995;
/// What the factorization adds to a diagonal that may be 0, at multipliers of unit size. Refinement takes it out again.
const REGULARIZATION: f64 = 1e-9;
const LEAST_REGULARIZATION: f64 = 1e-14;
const MOST_REFINEMENTS: usize = 3;
/// A solve whose residual is below this share of the right-hand side needs no refinement.
const GOOD_SOLVE: f64 = 1e-6;
/// One whose residual stays above this share is done again, with so many times the regularization, up to the most.
const BAD_SOLVE: f64 = 1e-2;
const BOOST: f64 = 10.0;
const MOST_BOOST: f64 = 1e4;
/// A shorter step is corrected once more, to go so much further with all products within a factor of their target.
const LONG_STEP: f64 = 0.9;
const FURTHER: f64 = 0.2;
const STRAY: f64 = 10.0;

/// `sign·(bound − quantity) = slack ≥ 0`.
struct Side {
    quantity: usize,
    /// 1 for an upper bound, and −1 for a lower one.
    sign: f64,
    bound: f64,
}

/// A point with its multipliers, or a change of those.
#[derive(Clone)]
pub struct Iterate {
    x: Vec<f64>,
    /// One a row.
    pub y: Vec<f64>,
    /// One of each a side.
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
}

/// By how much an iterate misses the conditions of optimality.
#[derive(Clone)]
pub struct Residuals {
    /// For a variable the Lagrangian's slope, and for an equation its excess.
    of_quantities: Vec<f64>,
    /// `sign·(bound − quantity) − slack`.
    of_sides: Vec<f64>,
    /// The largest share of its terms by which a row is missed.
    pub infeasibility: f64,
    /// About how far the objective may be from its least, and that as a share of the objective.
    pub absolute_gap: f64,
    pub gap: f64,
}

pub struct Newton<'a> {
    program: &'a SparseProgram,
    sides: Vec<Side>,
    saddle: Saddle,
    own_curvatures: Vec<f64>,
    /// For each quantity, what is added to its diagonal at multipliers of unit size.
    regularizations: Vec<f64>,
    /// What they are multiplied by, since factorizations have failed.
    boost: f64,
    /// The share of its right-hand side by which the last refined solve has missed.
    miss: f64,
    is_linear: bool,
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

impl<'a> Newton<'a> {
    pub fn new(program: &'a SparseProgram) -> Result<Self> {
        let variables = program.cost.len();
        let mut columns = program.curvature.clone();
        let own = |(j, column): (usize, &mut Vec<(usize, f64)>)| match column.first() {
            Some(&(row, _)) if row == j => column.remove(0).1,
            _ => 0.0,
        };
        let own_curvatures = Vec::from_iter(columns.iter_mut().enumerate().map(own));
        let mut strongest_terms = vec![0.0_f64; variables];
        for (index, row) in program.rows.iter().enumerate() {
            for &(j, entry) in &row.terms {
                columns[j].push((variables + index, entry));
                strongest_terms[j] = strongest_terms[j].max(entry.abs());
            }
        }
        let mut matrix = LowerTriangle::default();
        columns.into_iter().for_each(|column| matrix.push_column(column));
        program.rows.iter().for_each(|_| matrix.push_column([]));

        let ranges = || program.bounds.iter().copied().chain(program.rows.iter().map(|row| row.range));
        let mut sides = Vec::new();
        for (quantity, range) in ranges().enumerate().filter(|(_, range)| !range.is_point()) {
            let both =
                [(-1.0, range.lower), (1.0, range.upper)].map(|(sign, bound)| Side { quantity, sign, bound });
            sides.extend(both.into_iter().filter(|side| side.bound.is_finite()));
        }
        let has_equations = program.rows.iter().any(|row| row.range.is_point());
        let regularization = |(quantity, range): (usize, Range)| match strongest_terms.get(quantity) {
            Some(term) if has_equations => REGULARIZATION * term.powi(2).min(1.0),
            Some(term) => LEAST_REGULARIZATION * term.powi(2).min(1.0),
            None if range.is_point() => REGULARIZATION,
            None => LEAST_REGULARIZATION,
        };
        Ok(Self {
            program,
            sides,
            saddle: Saddle::new(matrix, variables)?,
            is_linear: program.curvature.iter().all(Vec::is_empty),
            own_curvatures,
            boost: 1.0,
            miss: 0.0,
            regularizations: ranges().enumerate().map(regularization).collect(),
        })
    }

    /// Of one iteration.
    pub fn work(&self) -> u64 {
        self.saddle.work()
    }

    /// The values of all quantities.
    fn quantities(&self, x: &[f64]) -> Vec<f64> {
        let rows = self.program.rows.iter();
        x.iter()
            .copied()
            .chain(rows.map(|row| row.terms.iter().map(|&(j, it)| it * x[j]).sum::<f64>()))
            .collect()
    }

    /// Inside the bounds and near 0, however far off the other end of a range is.
    pub fn start(&self) -> Iterate {
        let inside = |bounds: &Range| {
            let margin = (0.5 * bounds.width()).min(0.5);
            Range { lower: bounds.lower + margin, upper: bounds.upper - margin }.nearest(0.0)
        };
        let x = Vec::from_iter(self.program.bounds.iter().map(inside));
        let values = self.quantities(&x);
        let slack = |side: &Side| {
            let slack = side.sign * (side.bound - values[side.quantity]);
            if side.quantity < x.len() { slack } else { slack.abs().max(0.5) }
        };
        let slacks = Vec::from_iter(self.sides.iter().map(slack));
        let product = largest(&self.program.gradient(&x)).max(1.0);
        let multipliers = Vec::from_iter(slacks.iter().map(|slack| product / slack));
        let mut y = vec![0.0; self.program.rows.len()];
        for (side, multiplier) in self.sides.iter().zip(&multipliers).filter(|it| it.0.quantity >= x.len()) {
            y[side.quantity - x.len()] += side.sign * multiplier;
        }
        Iterate { x, y, slacks, multipliers }
    }

    /// Within the bounds, and exactly on those that it has all but reached.
    pub fn point(&self, iterate: &Iterate) -> Vec<f64> {
        let mut x = Vec::from_iter(iterate.x.iter().zip(&self.program.bounds).map(|(&x, it)| it.nearest(x)));
        for (side, slack) in self.sides.iter().zip(&iterate.slacks) {
            if side.quantity < x.len() && *slack < 1e-12 {
                x[side.quantity] = side.bound;
            }
        }
        x
    }

    pub fn residuals(&self, iterate: &Iterate) -> Residuals {
        let Iterate { x, y, slacks, multipliers } = iterate;
        let values = self.quantities(x);
        let mut of_quantities = self.program.gradient(x);
        let objective = self.program.value(x, &of_quantities);
        let mut infeasibility = 0.0_f64;
        let mut absolute_gap = 0.0;
        for ((row, &multiplier), &value) in self.program.rows.iter().zip(y).zip(&values[x.len()..]) {
            row.terms.iter().for_each(|&(j, entry)| of_quantities[j] += multiplier * entry);
            let excess = value - row.range.nearest(value);
            of_quantities.push(if row.range.is_point() { excess } else { 0.0 });
            infeasibility = infeasibility.max(excess.abs() / (1.0 + value.abs()));
            absolute_gap += (multiplier * excess).abs();
        }
        let mut of_sides = Vec::with_capacity(self.sides.len());
        for ((side, slack), multiplier) in self.sides.iter().zip(slacks).zip(multipliers) {
            of_sides.push(side.sign * (side.bound - values[side.quantity]) - slack);
            absolute_gap += slack * multiplier;
            if side.quantity < x.len() {
                of_quantities[side.quantity] += side.sign * multiplier;
            }
        }
        for (j, bounds) in self.program.bounds.iter().enumerate() {
            let slope = of_quantities[j].abs();
            // The slopes of free variables, such as states, act only through the rows.
            let reach = if bounds.width().is_finite() { bounds.width().min(1.0 + x[j].abs()) } else { 1e-2 };
            absolute_gap += slope * reach;
        }
        let gap = absolute_gap / objective.abs().max(1e-6 * self.program.constant.abs()).max(1e-12);
        Residuals { of_quantities, of_sides, infeasibility, absolute_gap, gap }
    }

    /// Whether the rows, summed with their multipliers, are broken by far more than any nearby point could mend.
    pub fn seems_infeasible(&self, iterate: &Iterate, residuals: &Residuals) -> bool {
        if residuals.infeasibility < 1e-9 {
            return false;
        }
        let mut slopes = vec![0.0; iterate.x.len()];
        let mut least = 0.0;
        for (row, &multiplier) in self.program.rows.iter().zip(&iterate.y).filter(|(_, it)| **it != 0.0) {
            row.terms.iter().for_each(|&(j, entry)| slopes[j] += multiplier * entry);
            least -= row.range.times(multiplier).upper;
        }
        for (bounds, &slope) in self.program.bounds.iter().zip(&slopes) {
            least += bounds.times(slope).lower.max(-1e9 * slope.abs());
        }
        least > 1e-9 * largest(&iterate.y)
    }

    /// False if the factorization has broken down. Without pivoting, it loses its digits once the diagonal is small on
    /// both sides, and more regularization brings them back.
    pub fn step(&mut self, iterate: &mut Iterate, residuals: &Residuals) -> bool {
        while !self.try_step(iterate, residuals) {
            if self.boost >= MOST_BOOST {
                return false;
            }
            self.boost *= BOOST;
        }
        true
    }

    fn try_step(&mut self, iterate: &mut Iterate, residuals: &Residuals) -> bool {
        let variables = iterate.x.len();
        let mut ratios = vec![0.0; residuals.of_quantities.len()];
        for ((side, slack), multiplier) in self.sides.iter().zip(&iterate.slacks).zip(&iterate.multipliers) {
            ratios[side.quantity] += multiplier / slack;
        }
        let entry = |(quantity, &ratio): (usize, &f64)| match self.own_curvatures.get(quantity) {
            Some(own) => own + ratio,
            None if ratio > 0.0 => -ratio.recip(),
            None => 0.0,
        };
        let diagonal = Vec::from_iter(ratios.iter().enumerate().map(entry));
        let size = largest(&iterate.y).max(1e-3);
        let regularized = |(quantity, (entry, added)): (usize, (&f64, &f64))| {
            (1.0 + 1e-14) * entry
                + self.boost * if quantity < variables { added * size } else { -added / size }
        };
        let regularized =
            Vec::from_iter(diagonal.iter().zip(&self.regularizations).enumerate().map(regularized));
        if !self.saddle.factorize(&regularized) {
            return false;
        }

        let products = || iterate.slacks.iter().zip(&iterate.multipliers).map(|(slack, it)| slack * it);
        let mut wanted = Vec::from_iter(products().map(|product| -product));
        let predictor = self.direction(iterate, residuals, &diagonal, &wanted, 0);
        let lengths = self.lengths(iterate, &predictor, 1.0);
        let predicted = |i: usize| {
            (iterate.slacks[i] + lengths.primal * predictor.slacks[i])
                * (iterate.multipliers[i] + lengths.dual * predictor.multipliers[i])
        };
        let total: f64 = products().sum();
        let centring = ((0..wanted.len()).map(predicted).sum::<f64>() / total).powi(3).clamp(1e-4, 1.0);
        let target = centring * total / wanted.len() as f64;
        // After a short predictor, its second-order term would lead astray.
        let trust = if lengths.primal.min(lengths.dual) > 0.1 { 1.0 } else { lengths.primal * lengths.dual };
        for (i, wanted) in wanted.iter_mut().enumerate() {
            *wanted += target - trust * predictor.slacks[i] * predictor.multipliers[i];
        }
        let corrector = self.direction(iterate, residuals, &diagonal, &wanted, MOST_REFINEMENTS);
        if !self.is_sound(&corrector) {
            return false;
        }
        let corrector = self.centred(iterate, residuals, &diagonal, Aim { wanted, target }, corrector);
        let Lengths { primal, dual } = self.lengths(iterate, &corrector, STEP_SHARE);
        mipdeco_linalg::axpy(&mut iterate.x, primal, &corrector.x);
        mipdeco_linalg::axpy(&mut iterate.slacks, primal, &corrector.slacks);
        mipdeco_linalg::axpy(&mut iterate.y, dual, &corrector.y);
        mipdeco_linalg::axpy(&mut iterate.multipliers, dual, &corrector.multipliers);
        // A sum of changes would keep the rounding errors of the large first ones.
        let of_rows = || self.sides.iter().zip(&iterate.multipliers).filter(|it| it.0.quantity >= variables);
        of_rows().for_each(|(side, _)| iterate.y[side.quantity - variables] = 0.0);
        of_rows().for_each(|(side, it)| iterate.y[side.quantity - variables] += side.sign * it);
        true
    }

    /// Of the direction that was solved for last.
    fn is_sound(&self, direction: &Iterate) -> bool {
        let is_finite = direction.x.iter().chain(&direction.y).all(|change| change.is_finite());
        is_finite && !(self.miss > BAD_SOLVE && self.boost < MOST_BOOST)
    }

    /// Gondzio's corrector: it moves the products that would stray at the end of a longer step, if that gives one.
    fn centred(
        &mut self,
        iterate: &Iterate,
        residuals: &Residuals,
        diagonal: &[f64],
        aim: Aim,
        direction: Iterate,
    ) -> Iterate {
        let Aim { mut wanted, target } = aim;
        let before = self.lengths(iterate, &direction, 1.0);
        if before.primal.min(before.dual) > LONG_STEP {
            return direction;
        }
        let [primal, dual] = [before.primal, before.dual].map(|length| (length + FURTHER).min(1.0));
        for (i, wanted) in wanted.iter_mut().enumerate() {
            let slack = iterate.slacks[i] + primal * direction.slacks[i];
            let product = slack * (iterate.multipliers[i] + dual * direction.multipliers[i]);
            let inside = product.max(target / STRAY).min(STRAY * target);
            *wanted += (inside - product).max(-STRAY * target);
        }
        let centred = self.direction(iterate, residuals, diagonal, &wanted, MOST_REFINEMENTS);
        let after = self.lengths(iterate, &centred, 1.0);
        let is_longer = after.primal + after.dual > before.primal + before.dual + 0.1 * FURTHER;
        if is_longer && self.is_sound(&centred) { centred } else { direction }
    }

    /// Newton's step, which changes each side's product of slack and multiplier by what is `wanted`.
    fn direction(
        &mut self,
        iterate: &Iterate,
        residuals: &Residuals,
        diagonal: &[f64],
        wanted: &[f64],
        refinements: usize,
    ) -> Iterate {
        let variables = iterate.x.len();
        // What each side's multiplier changes by if its quantity stays.
        let push =
            |i: usize| (wanted[i] - iterate.multipliers[i] * residuals.of_sides[i]) / iterate.slacks[i];
        let mut pushes = vec![0.0; diagonal.len()];
        self.sides.iter().enumerate().for_each(|(i, side)| pushes[side.quantity] += side.sign * push(i));
        let entry = |quantity: usize| {
            let factor = if quantity < variables { -1.0 } else { diagonal[quantity] };
            factor * pushes[quantity] - residuals.of_quantities[quantity]
        };
        let mut x = self.solve(diagonal, Vec::from_iter((0..diagonal.len()).map(entry)), refinements);
        let y = x.split_off(variables);
        // A row's change follows from its multiplier's with less cancellation than from those of its variables.
        let change = |quantity: usize| match quantity.checked_sub(variables) {
            Some(row) => diagonal[quantity] * (pushes[quantity] - y[row]),
            None => x[quantity],
        };
        let slack = |(side, residual): (&Side, &f64)| residual - side.sign * change(side.quantity);
        let slacks = Vec::from_iter(self.sides.iter().zip(&residuals.of_sides).map(slack));
        let multiplier = |i: usize| (wanted[i] - iterate.multipliers[i] * slacks[i]) / iterate.slacks[i];
        Iterate { multipliers: (0..slacks.len()).map(multiplier).collect(), x, y, slacks }
    }

    fn solve(&mut self, diagonal: &[f64], right: Vec<f64>, refinements: usize) -> Vec<f64> {
        let mut solution = right.clone();
        self.saddle.solve(&mut solution);
        if refinements == 0 {
            return solution;
        }
        // In units in which the diagonal is at most 1.
        let norm = |values: &[f64]| {
            values.iter().zip(diagonal).map(|(it, entry)| it * it / entry.abs().max(1.0)).sum::<f64>().sqrt()
        };
        let missed = |saddle: &Saddle, solution: &[f64]| {
            Vec::from_iter(right.iter().zip(saddle.multiply(diagonal, solution)).map(|(a, b)| a - b))
        };
        let enough = GOOD_SOLVE * norm(&right);
        let mut residual = missed(&self.saddle, &solution);
        for _ in 0..refinements {
            let before = norm(&residual);
            if before <= enough {
                break;
            }
            let mut refined = residual;
            self.saddle.solve(&mut refined);
            mipdeco_linalg::axpy(&mut refined, 1.0, &solution);
            residual = missed(&self.saddle, &refined);
            if norm(&residual) < before {
                solution = refined;
            }
            if norm(&residual) > 0.5 * before {
                break;
            }
        }
        self.miss = norm(&missed(&self.saddle, &solution)) / norm(&right);
        solution
    }

    /// This `share` of the way to where a slack or a multiplier would reach 0, and at most 1.
    fn lengths(&self, iterate: &Iterate, direction: &Iterate, share: f64) -> Lengths {
        let length = |values: &[f64], changes: &[f64]| {
            let steepest =
                values.iter().zip(changes).fold(0.0, |most: f64, (it, change)| most.max(-change / it));
            share / steepest.max(share)
        };
        let primal = length(&iterate.slacks, &direction.slacks);
        let dual = length(&iterate.multipliers, &direction.multipliers);
        let common = primal.min(dual);
        if self.is_linear { Lengths { primal, dual } } else { Lengths { primal: common, dual: common } }
    }
}

/// Of a step in the variables and slacks, and in the multipliers.
struct Lengths {
    primal: f64,
    dual: f64,
}

/// By how much each side's product of slack and multiplier is to change, and where all are to end.
struct Aim {
    wanted: Vec<f64>,
    target: f64,
}
