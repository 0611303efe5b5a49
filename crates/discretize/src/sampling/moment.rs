//! When data in time are read.
//!
//! A time step samples its data at its two levels. That would shift a table of steps, and miss the rows of a table
//! between the levels. So where such a table feeds heat or a price, a step takes its mean.

use mipdeco_core::{Edge, Result, TimeGrid, TimeScheme, Timed};

use super::levels::{in_order, tabulate};
use super::series::Series;
use super::span::Span;

/// A time, with the step that reads its data there, if one does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub t: f64,
    pub step: Option<Span>,
}

impl Moment {
    pub fn at(time: &TimeGrid, edge: Edge) -> Self {
        Self { t: time.level_time(edge.level), step: Some(Span::of_step(time, edge.step())) }
    }

    pub fn middle_of(time: &TimeGrid, step: usize) -> Self {
        Self { t: 0.5 * time.level_time(2 * step + 1), step: Some(Span::of_step(time, step)) }
    }
}

impl From<f64> for Moment {
    fn from(t: f64) -> Self {
        Self { t, step: None }
    }
}

/// Where the data of the equation are needed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sampling {
    /// The two steps at a level read the same there, or only the one that ends there reads at all.
    Levels,
    /// Each step has its own values at both ends.
    Edges,
}

impl Sampling {
    pub fn new(takes_means: bool, time: &TimeGrid) -> Self {
        if takes_means && time.scheme != TimeScheme::ImplicitEuler { Self::Edges } else { Self::Levels }
    }

    /// For data that may use any of these series.
    pub fn with_series(series: &[Series], time: &TimeGrid) -> Self {
        Self::new(series.iter().any(|series| series.is_averaged), time)
    }

    pub fn values_a_level(self) -> usize {
        if self == Self::Edges { 2 } else { 1 }
    }

    /// A quantity wherever a step needs it if it `may_vary` and does, or else once.
    pub fn tabulate<T: PartialEq + Send>(
        self,
        time: &TimeGrid,
        may_vary: bool,
        at_edge: impl Fn(Edge) -> Result<T> + Sync,
    ) -> Result<Timed<T>> {
        if self == Self::Levels || !may_vary {
            return tabulate(time, may_vary, |level| at_edge(level.into()));
        }
        let edges = Vec::from_iter(Edge::all(time.steps));
        Ok(Timed::PerStep(in_order(edges.len(), |index| at_edge(edges[index]))?).simplified())
    }
}
