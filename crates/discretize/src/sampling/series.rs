//! A column of a table as a function of time.

use serde::{Serialize, Serializer};

use super::span::Span;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) enum Interpolation {
    Linear,
    Steps,
}

/// The rows that the horizon needs.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Series {
    pub name: String,
    pub interpolation: Interpolation,
    pub times: Vec<f64>,
    #[serde(serialize_with = "keeping_infinite_signs")]
    pub values: Vec<f64>,
    /// Times this close are the same.
    pub slack: f64,
    /// Whether a step takes its mean: if it holds steps, or is finer than the time steps.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_averaged: bool,
}

/// JSON would write the same for both infinities, and the fingerprint must tell them apart.
fn keeping_infinite_signs<S: Serializer>(
    values: &[f64],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_seq(values.iter().map(|value| value.clamp(f64::MIN, f64::MAX)))
}

impl Series {
    pub fn at(&self, t: f64) -> f64 {
        let row = self.times.partition_point(|&time| time <= t + self.slack).max(1) - 1;
        let Some(next) = self.times.get(row + 1).filter(|_| self.is_linear()) else {
            return self.values[row];
        };
        let [start, end] = [self.values[row], self.values[row + 1]];
        if start.is_infinite() || end.is_infinite() {
            // A line to infinity is infinite everywhere but at its other end.
            return if t <= self.times[row] + self.slack { start } else { start + end };
        }
        start + ((t - self.times[row]) / (next - self.times[row])).max(0.0) * (end - start)
    }

    pub fn is_linear(&self) -> bool {
        self.interpolation == Interpolation::Linear
    }

    /// The times of its rows inside a span.
    pub fn rows_in(&self, span: Span) -> &[f64] {
        span.inner(&self.times, self.slack)
    }
}
