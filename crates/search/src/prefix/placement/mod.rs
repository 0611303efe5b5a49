//! Prefix bounds for fixed intensities, where a node costs one vector update.
//!
//! In the form of [`Squares`], `V` is lower triangular, so a prefix settles the rows of its own intervals:
//!
//! ```text
//! bound = base + Σ_{k in the prefix} (cost_k(choice_k) + ‖rows of interval k‖²) + the tail's bound
//! ```

mod rippled;
mod squares;
mod tails;
#[cfg(test)]
mod tests;
mod with_tails;

use mipdeco_linalg::{axpy, dot};

pub use self::rippled::Rippled;
pub use self::squares::Squares;
pub use self::with_tails::TreeWithTails;
use super::choices::{Choice, Choices};
use super::model::Model;
use crate::problem::Problem;

/// Locations whose couplings are summed side by side.
const LANES: usize = 4;

/// What the bounds need to know about a prefix.
#[derive(Clone, Default)]
pub struct State {
    /// What the prefix has cost, plus the squared residual of the next interval.
    cost: f64,
    /// What each location adds to the next interval's cost through that residual.
    couplings: Vec<[f64; LANES]>,
    /// `V·(x − centre)` in the rows of the intervals to come, with `x = 0` in them.
    residual: Vec<f64>,
}

/// [`Squares`], laid out for the walk of the tree.
pub struct Placement<'a> {
    choices: &'a Choices,
    /// Rows an interval.
    width: usize,
    base: f64,
    /// For each interval and coordinate, the column of `V` from that interval's rows on.
    columns: Vec<Vec<f64>>,
    /// For each interval and choice, its own cost plus its cost in the rows, were the residual zero.
    costs: Vec<f64>,
    /// For each interval, twice its diagonal block of `V`, one group of columns after another.
    couplings: Vec<[f64; LANES]>,
    locations: usize,
    start: Vec<f64>,
    /// The intervals from `k` on cost at least `tails[k] − borrowed·(cost of those before)`.
    tails: Vec<f64>,
    borrowed: f64,
    /// The tails hold for schedules that cost less than this.
    valid_below: f64,
}

/// Whether the outages and the quotas allow a choice in an interval. One that they bar costs infinity.
fn is_allowed(problem: &Problem, choices: &Choices, interval: usize, choice: usize) -> bool {
    choices.sets()[choice].iter().all(|&location| problem.book.can_be_on(interval, location))
        && problem.quotas.admits(interval, choices.row(choice as Choice))
}

impl<'a> Placement<'a> {
    /// Without bounds on the tails.
    pub fn new(squares: &Squares, choices: &'a Choices) -> Self {
        let Squares { factor, centre, width, .. } = squares;
        let width = *width;
        let locations = choices.locations();
        let columns: Vec<Vec<f64>> =
            (0..centre.len()).map(|i| factor.col_as_slice(i)[i - i % width..].to_vec()).collect();
        let mut start = vec![0.0; centre.len()];
        for (i, centre) in centre.iter().enumerate() {
            axpy(&mut start, -centre, factor.col_as_slice(i));
        }
        let mut costs = squares.costs.clone();
        let mut couplings = Vec::new();
        for (own, costs) in columns.chunks(width).zip(costs.chunks_mut(choices.len())) {
            for (cost, set) in costs.iter_mut().zip(choices.sets()) {
                let mut rows = vec![0.0; width];
                for column in set.iter().filter_map(|&location| own.get(location)) {
                    axpy(&mut rows, 1.0, column);
                }
                *cost += dot(&rows, &rows);
            }
            let entry =
                |row: usize, location: usize| own.get(location).map_or(0.0, |column| 2.0 * column[row]);
            for first in (0..locations).step_by(LANES) {
                couplings.extend((0..width).map(|row| std::array::from_fn(|lane| entry(row, first + lane))));
            }
        }
        Self {
            choices,
            width,
            base: squares.base,
            columns,
            costs,
            couplings,
            locations,
            start,
            tails: vec![0.0; squares.intervals() + 1],
            borrowed: 0.0,
            valid_below: f64::INFINITY,
        }
    }

    fn with_tails(self, tails: Vec<f64>, borrowed: f64) -> Self {
        Self { tails, borrowed, ..self }
    }

    #[inline(always)]
    fn bound(&self, depth: usize, cost: f64) -> f64 {
        let tail = self.tails[depth] - self.borrowed * cost;
        self.base + cost + if tail > 0.0 { tail } else { 0.0 }
    }

    /// Prepares a state for the pricing of interval `depth`.
    #[inline(always)]
    fn open(&self, depth: usize, state: &mut State) {
        let residual = &state.residual[..self.width];
        state.cost += dot(residual, residual);
        state.couplings.resize(self.locations.div_ceil(LANES), [0.0; LANES]);
        let blocks = self.couplings[depth * self.width * state.couplings.len()..].chunks_exact(self.width);
        for (couplings, block) in state.couplings.iter_mut().zip(blocks) {
            let mut sums = [0.0; LANES];
            for (row, residual) in block.iter().zip(residual) {
                (0..LANES).for_each(|lane| sums[lane] += residual * row[lane]);
            }
            *couplings = sums;
        }
    }
}

impl Model for Placement<'_> {
    type State = State;

    fn intervals(&self) -> usize {
        self.tails.len() - 1
    }

    fn base(&self) -> f64 {
        self.base
    }

    fn valid_below(&self) -> f64 {
        self.valid_below
    }

    fn root(&self) -> State {
        let mut state = State { residual: self.start.clone(), ..State::default() };
        self.open(0, &mut state);
        state
    }

    #[inline(always)]
    fn bound_children(&self, depth: usize, state: &State, bounds: &mut [f64]) {
        let costs = &self.costs[depth * bounds.len()..];
        let couplings = state.couplings.as_flattened();
        if self.choices.are_single_locations() {
            for ((bound, cost), coupling) in bounds.iter_mut().zip(costs).zip(couplings) {
                *bound = self.bound(depth + 1, state.cost + cost + coupling);
            }
            return;
        }
        for ((bound, cost), set) in bounds.iter_mut().zip(costs).zip(self.choices.sets()) {
            let cost = set.iter().fold(state.cost + cost, |sum, &location| sum + couplings[location]);
            *bound = self.bound(depth + 1, cost);
        }
    }

    #[inline(always)]
    fn extend(&self, depth: usize, state: &State, choice: Choice, _: f64, child: &mut State) -> f64 {
        let later = &state.residual[self.width..];
        child.cost = state.cost + self.costs[depth * self.choices.len() + usize::from(choice)];
        child.residual.clear();
        child.residual.extend_from_slice(later);
        for &location in self.choices.active(choice).iter().filter(|&&location| location < self.width) {
            child.cost += state.couplings.as_flattened()[location];
            let column = &self.columns[depth * self.width + location][self.width..];
            child.residual.iter_mut().zip(column).for_each(|(residual, entry)| *residual += entry);
        }
        let bound = self.bound(depth + 1, child.cost);
        if !later.is_empty() {
            self.open(depth + 1, child);
        }
        bound
    }

    fn work(&self, depth: usize) -> u64 {
        (400 + 2 * (self.intervals() - depth) * self.width + 40 * self.choices.len()) as u64
    }

    fn state_bytes(&self) -> usize {
        8 * self.start.len() + 24 * self.intervals()
    }
}
