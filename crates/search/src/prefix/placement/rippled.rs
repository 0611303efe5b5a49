//! Prefix bounds for fixed intensities from a [`Split`] of the objective.
//!
//! Each part of the split costs its least value, plus an excess that is never negative. The root bound is the sum
//! of the least values, and a prefix adds the excesses that it has made certain.

use super::{LANES, Placement, Squares, is_allowed};
use crate::factor;
use crate::prefix::choices::{Choice, Choices};
use crate::prefix::model::Model;
use crate::problem::Problem;
use crate::ripple::{CountExcess, PathExcess, Split};

/// What the bounds need to know about a prefix.
#[derive(Clone, Default)]
pub struct State {
    squares: super::State,
    /// Where each location is in its shortest-path problem.
    paths: Vec<u32>,
    /// For each decided interval and location, how often that has been on.
    counts: Vec<f64>,
}

/// The remainder and the intervals' excesses as a [`Placement`], with the paths' and the counts' on top.
pub struct Rippled<'a> {
    squares: Placement<'a>,
    paths: Vec<PathExcess>,
    /// By the last interval that they concern.
    counts: Vec<Vec<CountExcess>>,
}

impl<'a> Rippled<'a> {
    /// `None` if the remainder cannot be factorized, or an intensity is zero.
    pub fn new(problem: &Problem, choices: &'a Choices, split: Split) -> Option<Self> {
        let task = problem.task;
        let width = task.locations();
        let intensity = |i: usize| task.actuators[i % width].max;
        let mut factor = factor::time_ordered(task.size(), |i, j| split.remainder[(i, j)], &problem.monitor)?;
        // From intensities to activities.
        for j in 0..task.size() {
            factor.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= intensity(j));
        }
        let centre = Vec::from_iter(split.centre.iter().enumerate().map(|(i, v)| v / intensity(i)));
        if !centre.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let excess = |interval: usize, choice: usize| {
            if !is_allowed(problem, choices, interval, choice) {
                return f64::INFINITY;
            }
            let on = Vec::from_iter(
                choices.sets()[choice].iter().map(|&location| (location, intensity(location))),
            );
            split.intervals[interval].excess(&on).max(0.0)
        };
        let mut costs = Vec::new();
        for interval in 0..task.intervals() {
            costs.extend((0..choices.len()).map(|choice| excess(interval, choice)));
        }

        let squares = Placement::new(&Squares { base: split.bound, costs, factor, centre, width }, choices);
        Some(Self { squares, paths: split.paths, counts: split.counts })
    }

    /// Adds the paths' excesses in the next interval to what its choices cost.
    #[inline(always)]
    fn open(&self, state: &mut State) {
        let couplings = state.squares.couplings.as_flattened_mut();
        for ((path, &at), coupling) in self.paths.iter().zip(&state.paths).zip(couplings) {
            let [off, on] = path.excesses(at);
            state.squares.cost += off;
            *coupling += on - off;
        }
    }
}

impl Model for Rippled<'_> {
    type State = State;

    fn intervals(&self) -> usize {
        self.squares.intervals()
    }

    fn base(&self) -> f64 {
        self.squares.base
    }

    fn includes_switching(&self) -> bool {
        true
    }

    fn root(&self) -> State {
        let mut state =
            State { squares: self.squares.root(), paths: vec![0; self.paths.len()], counts: Vec::new() };
        self.open(&mut state);
        state
    }

    #[inline(always)]
    fn bound_children(&self, depth: usize, state: &State, bounds: &mut [f64]) {
        self.squares.bound_children(depth, &state.squares, bounds);
    }

    #[inline(always)]
    fn extend(&self, depth: usize, state: &State, choice: Choice, threshold: f64, child: &mut State) -> f64 {
        let row = self.squares.choices.row(choice);
        child.counts.clone_from(&state.counts);
        let before =
            |location: usize| if depth == 0 { 0.0 } else { state.counts[(depth - 1) * row.len() + location] };
        child.counts.extend(row.iter().enumerate().map(|(location, &on)| before(location) + f64::from(on)));
        let of_counts: f64 = self.counts[depth].iter().map(|count| count.at(&child.counts)).sum();
        let bound =
            self.squares.extend(depth, &state.squares, choice, threshold, &mut child.squares) + of_counts;
        if bound < threshold && depth + 1 < self.intervals() {
            child.squares.cost += of_counts;
            child.paths.clear();
            let moves = self.paths.iter().zip(&state.paths).zip(row);
            child.paths.extend(moves.map(|((path, &at), &on)| path.next(at, on)));
            self.open(child);
        }
        bound
    }

    fn work(&self, depth: usize) -> u64 {
        self.squares.work(depth) + (30 * LANES * self.paths.len() + 50 * self.counts[depth].len()) as u64
    }

    fn state_bytes(&self) -> usize {
        2 * self.squares.state_bytes()
    }
}
