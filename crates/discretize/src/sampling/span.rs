//! A span of time, and the rows of a table that lie in it.

use mipdeco_core::TimeGrid;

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
