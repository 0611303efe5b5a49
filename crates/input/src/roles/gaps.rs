//! Rows without a value. A gap lasts from the first of them to the next row that has one.

use std::ops::Range;

use mipdeco_core::{Error, Result};

use super::Roles;
use super::history::{Horizon, spell};
use super::row::Row;
use crate::text::excerpt;
use crate::time::HOUR;

impl Roles<'_> {
    /// Whether a cell is empty, or has a word such as `unavailable`. Text with digits is a faulty number, and no gap.
    pub(super) fn lacks_value(&self, row: Row, column: usize) -> bool {
        row.is_hole
            || match self.sheet.cell(row.row, column) {
                Ok(value) => value.is_nan(),
                Err(word) => !word.contains(|letter: char| letter.is_ascii_digit()) || word.starts_with('#'),
            }
    }

    /// A column's values in the `needed` rows. A gap is filled from the rows around it, as far as `max_gap` allows.
    pub(super) fn bridged(
        &mut self,
        rows: &[Row],
        needed: Range<usize>,
        column: usize,
        horizon: &Horizon,
    ) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(needed.len());
        let mut lengths = Vec::new();
        while values.len() < needed.len() {
            let at = needed.start + values.len();
            if !self.lacks_value(rows[at], column) {
                values.push(self.sheet.extended_number(rows[at].row, column)?);
                continue;
            }
            let has_value = |&other: &usize| !self.lacks_value(rows[other], column);
            let rises = |span: &[Row]| span.is_sorted_by(|a, b| a.time < b.time);
            let before = (0..at).rfind(has_value).filter(|&before| rises(&rows[before..=at]));
            let after = (at..rows.len()).find(has_value).filter(|&after| rises(&rows[at..=after]));
            let Some(before) = before else {
                return Err(self.gap_error(
                    rows[at],
                    column,
                    horizon,
                    "fill in a number: no row before it has one".to_owned(),
                ));
            };
            // A line needs the value after the gap, but a step is not needed past the horizon.
            let end = match after {
                Some(after) if horizon.has_steps => rows[after].time.min(horizon.end),
                Some(after) => rows[after].time,
                None => horizon.end.max(rows[at].time),
            };
            let length = end - rows[before + 1].time;
            if self.directions.max_gap.is_none_or(|most| length > most * (1.0 + 1e-9)) {
                return Err(self.gap_error(rows[at], column, horizon, how_to_bridge(length, horizon)));
            }
            lengths.push(length);
            let value = |at: usize| self.sheet.extended_number(rows[at].row, column);
            let last = value(before)?;
            let slope = match after.filter(|_| !horizon.has_steps && last.is_finite()) {
                Some(after) => (value(after)? - last) / (rows[after].time - rows[before].time),
                None => 0.0,
            };
            let gap = &rows[at..after.unwrap_or(needed.end).min(needed.end)];
            values.extend(gap.iter().map(|row| last + slope * (row.time - rows[before].time)));
        }
        if let Some(longest) = lengths.iter().copied().reduce(f64::max) {
            let gaps = if lengths.len() == 1 {
                "a gap of".to_owned()
            } else {
                format!("{} gaps of up to", lengths.len())
            };
            let label = self.sheet.label(column);
            self.remark(format!("bridged {gaps} {} in column {label}", spell_length(longest, horizon)));
        }
        Ok(values)
    }

    fn gap_error(&self, row: Row, column: usize, horizon: &Horizon, remedy: String) -> Error {
        let label = self.sheet.label(column);
        let fault = match self.sheet.word(row.row, column) {
            _ if row.is_hole => format!("no row follows this one's end, {}", spell(&horizon.clock, row.time)),
            Some(word) => format!("`{}` in column {label} is not a number", excerpt(word)),
            None => format!("the value in column {label} is empty or NaN"),
        };
        Error::input(self.sheet.place(row.row), fault, remedy)
    }
}

fn how_to_bridge(length: f64, horizon: &Horizon) -> String {
    let length = spell_length(length, horizon);
    let value = if horizon.clock.is_unset() { length } else { format!("\"{length}\"") };
    format!(
        "fill in the values, or bridge gaps up to this one's length with max_gap = {value} beside the key `file`"
    )
}

/// Rounded up, so that it serves as a `max_gap`.
fn spell_length(length: f64, horizon: &Horizon) -> String {
    let rounded = |number: f64| (number * 1e3 * (1.0 - 1e-12)).ceil().max(1.0) / 1e3;
    match length * horizon.clock.unit_in_seconds() {
        _ if horizon.clock.is_unset() => rounded(length).to_string(),
        seconds if seconds >= HOUR => format!("{} h", rounded(seconds / HOUR)),
        seconds if seconds >= 60.0 => format!("{} min", rounded(seconds / 60.0)),
        seconds => format!("{} s", rounded(seconds)),
    }
}
