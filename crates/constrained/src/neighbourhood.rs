//! Large neighbourhood search: most of the best schedule is kept, and a small tree searches the rest.

use fastrand::Rng;
use mipdeco_core::Result;

use crate::tree::{Frontier, Lane, Node};

const MOST_NODES: u64 = 400;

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
    random: Rng,
    /// The relaxation's `w`.
    relaxed: Vec<f64>,
    /// For each shape, how many `w` are left open. It grows if trees end, and shrinks if they do not.
    sizes: [f64; 3],
    current: Option<(usize, Frontier<'a>)>,
}

impl<'a> Neighbourhoods<'a> {
    pub fn new(relaxed: Vec<f64>) -> Self {
        Self { random: Rng::with_seed(2), relaxed, sizes: [24.0; 3], current: None }
    }

    /// Until the lane's work reaches `work`.
    pub fn advance(&mut self, lane: &mut Lane<'a>, work: u64) -> Result<()> {
        while lane.work() < work && lane.monitor.stop().is_none() {
            let Some((shape, mut frontier)) = self.current.take().or_else(|| self.choose(lane)) else {
                break;
            };
            lane.explore(&mut frontier, work, MOST_NODES)?;
            lane.spend(10_000);
            if frontier.is_empty() || frontier.nodes >= MOST_NODES {
                let factor = if frontier.is_empty() { 1.1 } else { 0.9 };
                self.sizes[shape] = (factor * self.sizes[shape]).clamp(4.0, self.relaxed.len().max(4) as f64);
            } else {
                self.current = Some((shape, frontier));
            }
        }
        Ok(())
    }

    fn choose(&mut self, lane: &Lane) -> Option<(usize, Frontier<'a>)> {
        let (w, task, shape) =
            (&lane.best.as_ref()?.controls.w, lane.model.task, self.random.usize(..SHAPES.len()));
        let (mut locations, size) = (Vec::from_iter(0..task.locations()), self.sizes[shape] as usize);
        if let Shape::Locations = SHAPES[shape] {
            self.random.shuffle(&mut locations);
            locations.truncate(self.random.usize(1..=3).max(size.div_ceil(task.intervals())));
        }
        let is_eligible = |slot: &usize| match SHAPES[shape] {
            Shape::Differences => (w[*slot] - self.relaxed[*slot]).abs() > 1e-6,
            _ => locations.contains(&(slot % task.locations())),
        };
        let eligible = Vec::from_iter((0..w.len()).filter(is_eligible));
        // Spans that hang over either end are moved in, so that the ends are searched as often as the middle.
        let first = self
            .random
            .usize(..eligible.len() + size / 2)
            .saturating_sub(size / 2 + size / 4)
            .min(eligible.len().saturating_sub(size));
        let mut fixed = Vec::from_iter(w.iter().map(|&w| Some(w > 0.5)));
        eligible.iter().skip(first).take(size).for_each(|&slot| fixed[slot] = None);
        Some((shape, Frontier::new([Node::new(fixed, lane.model.least, None)])))
    }
}
