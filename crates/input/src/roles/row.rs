//! A table's rows in time.

use crate::time::Period;

/// A row of the table at one of its times.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub row: usize,
    pub time: f64,
    /// Of its period, if it states one.
    pub end: Option<f64>,
    /// Whether it stands for the time between that row's period and the next.
    pub is_hole: bool,
}

impl Row {
    pub fn new(row: usize, period: Period<f64>) -> Self {
        Self { row, time: period.start, end: period.end, is_hole: false }
    }

    pub fn map(self, convert: impl Fn(f64) -> f64) -> Self {
        Self { time: convert(self.time), end: self.end.map(convert), ..self }
    }
}

pub(super) fn distinct_times(rows: &[Row]) -> Vec<f64> {
    let mut times = Vec::from_iter(rows.iter().map(|row| row.time));
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}
