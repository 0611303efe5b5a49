//! When data in time are read.
//!
//! A time step samples its data at its two levels. That would shift a table of steps, and miss the rows of a table
//! between the levels. So where such a table feeds heat or a price, a step takes its mean.

use mipdeco_core::{Edge, Result, TimeGrid, TimeScheme, Timed};

use crate::series::Series;
use crate::time::{in_order, tabulate};

/// A span of time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub from: f64,
    pub to: f64,
}

impl Span {
    pub fn of_step(time: &TimeGrid, step: usize) -> Self {
        Self { from: time.level_time(step), to: time.level_time(step + 1) }
    }

    pub fn length(self) -> f64 {
        self.to - self.from
    }

    /// The time at this share of the way through it.
    pub fn at(self, share: f64) -> f64 {
        self.from + share * self.length()
    }

    /// Its pieces between these times, which lie inside it.
    pub fn split_at(self, mut times: Vec<f64>) -> Vec<Self> {
        times.extend([self.from, self.to]);
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();
        times.windows(2).map(|pair| Self { from: pair[0], to: pair[1] }).collect()
    }

    /// Of a table's ascending times, those that are further than `slack` from both ends, and between them.
    pub fn inner(self, times: &[f64], slack: f64) -> &[f64] {
        let later = &times[times.partition_point(|&time| time <= self.from + slack)..];
        &later[..later.partition_point(|&time| time < self.to - slack)]
    }
}

/// Whether some step holds several of a table's ascending times, other than just its two ends.
pub(crate) fn is_finer_than_steps(times: &[f64], slack: f64, time: &TimeGrid) -> bool {
    (0..time.steps)
        .map(|step| Span::of_step(time, step))
        .any(|step| !step.inner(times, slack).is_empty() && step.inner(times, -slack).len() > 1)
}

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
