//! Large neighbourhood search: most of the best schedule is kept, and a small tree searches the rest.

use fastrand::Rng;
use mipdeco_core::{Fixings, Solution};
use mipdeco_relax::rows::Subproblem;

use super::explorer::Explorer;
use super::frontier::{Frontier, Label, Open};
use crate::problem::Problem;
use crate::worker::{Turn, Worker};

const MOST_NODES: u64 = 400;
/// The activities that are left open, at first and at least.
const FIRST_SIZE: f64 = 24.0;
const LEAST_SIZE: f64 = 4.0;

#[derive(Clone, Copy)]
enum Shape {
    /// All locations, over a span of time.
    Window,
    /// A few locations, over a longer span.
    Locations,
    /// Where the schedule differs from the relaxation, over a span.
    Differences,
}

const SHAPES: [Shape; 3] = [Shape::Window, Shape::Locations, Shape::Differences];

pub struct Neighbourhoods<'a> {
    problem: &'a Problem<'a>,
    explorer: Explorer<'a>,
    random: Rng,
    /// The relaxation's `w`.
    relaxed: &'a [f64],
    /// For each shape, how many `w` are left open. It grows if trees end, and shrinks if they do not.
    sizes: [f64; 3],
    current: Option<(Shape, Frontier<'a>)>,
}

impl<'a> Neighbourhoods<'a> {
    /// `None` after a failure.
    pub fn new(problem: &'a Problem<'a>, relaxed: &'a [f64], turn: &mut Turn) -> Option<Self> {
        let explorer = turn.attempt(Explorer::new(problem))?;
        Some(Self {
            problem,
            explorer,
            random: Rng::with_seed(2),
            relaxed,
            sizes: [FIRST_SIZE; 3],
            current: None,
        })
    }

    fn choose(&mut self, best: &Solution) -> (Shape, Frontier<'a>) {
        let task = self.problem.task;
        let w = &best.controls.w;
        let shape = SHAPES[self.random.usize(..SHAPES.len())];
        let size = self.sizes[shape as usize] as usize;
        let mut locations = Vec::from_iter(0..task.locations());
        if let Shape::Locations = shape {
            self.random.shuffle(&mut locations);
            locations.truncate(self.random.usize(1..=3).max(size.div_ceil(task.intervals())));
        }
        let is_eligible = |&slot: &usize| match shape {
            Shape::Differences => (w[slot] - self.relaxed[slot]).abs() > 1e-6,
            _ => locations.contains(&(slot % task.locations())),
        };
        let eligible = Vec::from_iter((0..w.len()).filter(is_eligible));
        // Spans that hang over either end are moved in, so that the ends are searched as often as the middle.
        let centre = self.random.usize(..eligible.len() + size / 2);
        let first = centre.saturating_sub(size / 2 + size / 4).min(eligible.len().saturating_sub(size));
        let mut fixings = Fixings::from_schedule(&best.controls.schedule());
        eligible.iter().skip(first).take(size).for_each(|&slot| fixings.set_slot(slot, None));
        let root =
            Open { label: Label::new(self.problem.quadratic.least), subproblem: Subproblem::new(fixings) };
        (shape, Frontier::new(Some(root)))
    }
}

impl Worker for Neighbourhoods<'_> {
    fn step(&mut self, turn: &mut Turn) {
        let Some(best) = turn.best() else { return turn.finish() };
        let (shape, mut frontier) = self.current.take().unwrap_or_else(|| self.choose(best));
        self.explorer.explore(&mut frontier, MOST_NODES, turn);
        self.explorer.observed.clear();
        turn.spend(10_000, 0);
        if frontier.is_empty() || frontier.nodes >= MOST_NODES {
            let factor = if frontier.is_empty() { 1.1 } else { 0.9 };
            let size = &mut self.sizes[shape as usize];
            *size = (factor * *size).min(self.relaxed.len() as f64).max(LEAST_SIZE);
        } else {
            self.current = Some((shape, frontier));
        }
    }
}
