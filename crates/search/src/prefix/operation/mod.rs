//! Prefix bounds for free intensities: a least-squares problem in the intensities that the prefix has chosen.

mod block;
mod limits;
mod order;
mod squares;
mod triangle;

use mipdeco_core::{Actuator, Task};

use self::block::Block;
use self::limits::Limited;
pub use self::squares::Squares;
use self::triangle::Triangle;
use super::choices::{Choice, Choices};
use super::model::Model;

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

/// [`Squares`], laid out for the walk of the tree.
pub struct Operation<'a> {
    squares: Squares,
    choices: &'a Choices,
    actuators: &'a [Actuator],
    state_bytes: usize,
}

/// The most memory that a [`State`] takes.
pub fn state_bytes(task: &Task) -> usize {
    8 * (task.intervals() * task.budget.most() + task.locations() + 8).pow(2)
}

impl<'a> Operation<'a> {
    /// For the task's actuators.
    pub fn new(squares: Squares, choices: &'a Choices, task: &'a Task) -> Self {
        Self { squares, choices, actuators: &task.actuators, state_bytes: state_bytes(task) }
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
}

thread_local! {
/// Work space, which spares each node an allocation.
    static BLOCK: std::cell::Cell<Block> = std::cell::Cell::default();
}

impl Model for Operation<'_> {
    type State = State;

    fn intervals(&self) -> usize {
        self.squares.floors.len()
    }

    fn base(&self) -> f64 {
        self.squares.base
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
    fn bound_children(&self, depth: usize, state: &State, bounds: &mut [f64]) {
        let mut block = BLOCK.take();
        for (bound, set) in bounds.iter_mut().zip(self.choices.sets()) {
            block.solve(&self.squares, self.actuators, depth, &state.triangle, set);
            *bound = state.cost + block.cost + block.cost_of_limits();
        }
        BLOCK.set(block);
    }

    #[inline(always)]
    fn extend(&self, depth: usize, state: &State, choice: Choice, threshold: f64, child: &mut State) -> f64 {
        let set = self.choices.active(choice);
        let locations = self.actuators.len();
        let mut block = BLOCK.take();
        block.solve(&self.squares, self.actuators, depth, &state.triangle, set);
        let fixed = || set.iter().copied().filter(|&location| self.actuators[location].is_fixed());
        child.free.clone_from(&state.free);
        child.free.extend_from_slice(&block.free);
        child.fixed.clone_from(&state.fixed);
        child.fixed.extend(fixed().map(|location| depth * locations + location));

        // The parent's rows keep the chosen columns, and the block's rows follow them.
        let before = state.free.len();
        let count = child.free.len();
        child.triangle.reset(count, locations);
        for place in 0..before {
            let old = state.triangle.row(place);
            let new = child.triangle.row_mut(place);
            new[place..before].copy_from_slice(&old[place..before]);
            for (entry, free) in new[before..].iter_mut().zip(&block.free) {
                *entry = old[before + free.index - depth * locations];
            }
            new[count + locations] = old[before + locations]
                - fixed().map(|l| self.actuators[l].max * old[before + l]).sum::<f64>();
        }
        for (place, row) in (before..).zip(block.rows()) {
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
        let locations = self.actuators.len();
        let active = self.choices.sets().last().map_or(1, Vec::len).max(self.choices.active(0).len());
        let count = (depth + 1) * active;
        let limits = if self.squares.limits_bind { count * count * (count / 6 + 16) } else { 0 };
        (2000
            + count * (400 + (count + 2 * locations) * locations)
            + (50 + 100 * active) * active * self.choices.len()
            + limits) as u64
    }

    fn state_bytes(&self) -> usize {
        self.state_bytes
    }
}
