//! Prefix bounds for free intensities: a least-squares problem in the intensities that the prefix has chosen.

mod limits;
mod order;
mod squares;
mod triangle;

use mipdeco_core::Actuator;

use self::limits::Limited;
pub use self::squares::Squares;
use self::triangle::Triangle;
use super::choices::{Choice, Choices};
use super::model::Model;

/// A linear term is folded into a square only if that moves its centre by less than this many ranges.
const FARTHEST_CENTRE: f64 = 1e3;

/// Up to the prefix's end, the objective is at least `cost + ‖R·x − q‖²` in its free intensities `x`.
#[derive(Clone, Default)]
pub struct State {
    cost: f64,
    /// `R` and `q`, with the next interval's rows worked in.
    triangle: Triangle,
    free: Vec<Limited>,
    /// The chosen locations whose intensity is fixed, by their index over all intervals.
    fixed: Vec<usize>,
}

pub struct Operation<'a> {
    squares: Squares,
    choices: &'a Choices,
    actuators: &'a [Actuator],
}

/// The least-squares problem in one interval's chosen intensities, the earlier ones being at their best.
#[derive(Default)]
struct Block {
    cost: f64,
    free: Vec<Limited>,
    /// The upper triangular factor by rows, each followed by its right-hand side.
    rows: Vec<f64>,
}

impl<'a> Operation<'a> {
    pub fn new(squares: Squares, choices: &'a Choices, actuators: &'a [Actuator]) -> Self {
        Self { squares, choices, actuators }
    }

    /// Works the rows of interval `depth` into a state whose triangle holds the intervals before.
    #[inline(always)]
    fn open(&self, depth: usize, state: &mut State) {
        let locations = self.actuators.len();
        let rows = depth * locations..(depth + 1) * locations;
        let column = |index: usize| &self.squares.factor.col_as_slice(index)[rows.clone()];
        let chosen = state.free.iter().map(|free| free.index);
        for (place, index) in chosen.chain(rows.clone()).enumerate() {
            state.triangle.add_to_new_rows(place, 1.0, column(index));
        }
        let right = state.free.len() + locations;
        state.triangle.add_to_new_rows(right, 1.0, &self.squares.target[rows.clone()]);
        for &index in &state.fixed {
            state.triangle.add_to_new_rows(right, -self.actuators[index % locations].max, column(index));
        }
        state.triangle.absorb_new_rows();
    }

    /// Completes the squares of the chosen intensities, one after another.
    #[inline(always)]
    fn solve_block(&self, depth: usize, state: &State, set: &[usize], block: &mut Block) {
        let locations = self.actuators.len();
        let (gram, slopes) = (
            |i: usize, j: usize| state.triangle.residual_gram(i, j),
            &self.squares.slopes[depth * locations..],
        );
        let fixed = || {
            set.iter()
                .map(|&l| (l, &self.actuators[l]))
                .filter(|(_, a)| a.is_fixed())
                .map(|(l, a)| (l, a.max))
        };
        let pull = |i: usize| gram(i, locations) - fixed().map(|(j, v)| v * gram(i, j)).sum::<f64>();
        block.cost = gram(locations, locations) - self.squares.floors[depth];
        block.cost += fixed().map(|(i, v)| v * (slopes[i] - gram(i, locations) - pull(i))).sum::<f64>();
        block.free.clear();
        block.free.extend(
            set.iter()
                .filter(|&&l| !self.actuators[l].is_fixed())
                .map(|&l| Limited::new(depth * locations + l, &self.actuators[l])),
        );
        let (count, first) = (block.free.len(), depth * locations);
        block.rows.clear();
        block.rows.resize(count * (count + 1), 0.0);
        for (place, free) in block.free.iter().enumerate() {
            let (i, (above, row)) = (free.index - first, block.rows.split_at_mut(place * (count + 1)));
            for column in place..=count {
                let entry =
                    block.free.get(column).map_or_else(|| pull(i), |other| gram(i, other.index - first));
                row[column] =
                    entry - above.chunks(count + 1).map(|above| above[place] * above[column]).sum::<f64>();
            }
            // More curvature than the exact figure can come from rounding error alone.
            let pivot = row[place].max(f64::EPSILON * gram(i, i)).max(f64::MIN_POSITIVE);
            if slopes[i].abs() < FARTHEST_CENTRE * pivot * (free.max - free.min) {
                row[count] -= 0.5 * slopes[i];
            } else {
                block.cost += (slopes[i] * free.min).min(slopes[i] * free.max);
            }
            row[place] = pivot;
            let scale = pivot.sqrt().recip();
            row[place..=count].iter_mut().for_each(|entry| *entry *= scale);
            block.cost -= row[count] * row[count];
        }
    }
}

impl Block {
    /// What the limits of the last intensity add to the least cost.
    #[inline(always)]
    fn cost_of_limits(&self) -> f64 {
        let (Some(free), [.., pivot, right]) = (self.free.last(), self.rows.as_slice()) else { return 0.0 };
        (pivot * free.min - right).max(right - pivot * free.max).max(0.0).powi(2)
    }
}

thread_local! {
    static BLOCK: std::cell::Cell<Block> = std::cell::Cell::default();
}

impl Model for Operation<'_> {
    type State = State;

    fn intervals(&self) -> usize {
        self.squares.floors.len()
    }

    fn interval_at(&self, depth: usize) -> usize {
        self.squares.order[depth]
    }

    fn root(&self) -> State {
        let mut state = State { cost: self.squares.base, ..State::default() };
        state.triangle.reset(0, self.actuators.len());
        self.open(0, &mut state);
        state
    }

    #[inline(always)]
    fn price(&self, depth: usize, state: &State, bounds: &mut [f64]) {
        let mut block = BLOCK.take();
        for (bound, set) in bounds.iter_mut().zip(self.choices.sets()) {
            self.solve_block(depth, state, set, &mut block);
            *bound = state.cost + block.cost + block.cost_of_limits();
        }
        BLOCK.set(block);
    }

    #[inline(always)]
    fn extend(&self, depth: usize, state: &State, choice: Choice, threshold: f64, child: &mut State) -> f64 {
        let (set, locations, mut block) = (self.choices.active(choice), self.actuators.len(), BLOCK.take());
        self.solve_block(depth, state, set, &mut block);
        let fixed = || set.iter().copied().filter(|&location| self.actuators[location].is_fixed());
        child.free.clone_from(&state.free);
        child.free.extend_from_slice(&block.free);
        child.fixed.clone_from(&state.fixed);
        child.fixed.extend(fixed().map(|location| depth * locations + location));

        let (before, count) = (state.free.len(), child.free.len());
        child.triangle.reset(count, locations);
        for place in 0..before {
            let (old, new) = (state.triangle.row(place), child.triangle.row_mut(place));
            new[place..before].copy_from_slice(&old[place..before]);
            for (entry, free) in new[before..].iter_mut().zip(&block.free) {
                *entry = old[before + free.index - depth * locations];
            }
            new[count + locations] = old[before + locations]
                - fixed().map(|l| self.actuators[l].max * old[before + l]).sum::<f64>();
        }
        for (place, row) in (before..).zip(block.rows.chunks(block.free.len() + 1)) {
            let new = child.triangle.row_mut(place);
            new[before..count].copy_from_slice(&row[..count - before]);
            new[count + locations] = row[count - before];
        }
        child.cost = state.cost + block.cost;
        BLOCK.set(block);

        child.cost += limits::enforce(&mut child.triangle, &mut child.free, threshold - child.cost);
        if child.cost < threshold && depth + 1 < self.intervals() {
            self.open(depth + 1, child);
        }
        child.cost
    }

    fn work(&self, depth: usize) -> u64 {
        let (locations, active) = (
            self.actuators.len(),
            self.choices.sets().last().map_or(1, Vec::len).max(self.choices.active(0).len()),
        );
        let count = (depth + 1) * active;
        let limits = if self.squares.limits_bind { count * count * (count / 6 + 16) } else { 0 };
        (2000
            + count * (400 + (count + 2 * locations) * locations)
            + 150 * active * self.choices.len()
            + limits) as u64
    }
}
