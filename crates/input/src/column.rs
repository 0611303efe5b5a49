use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef};
use mipdeco_core::{Date, Zone};
use mipdeco_table::Cell;

use crate::time::{is_dated, parse_duration, time_in_the_week};

/// The words that tell a column's kind, so that a faulty first one does not hide it.
const TELLING_WORDS: usize = 5;

/// What a column's cells stand for. Unless they are text, dates count microseconds and the other times seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Plain,
    Duration,
    TimeOfDay,
    Date(Option<Zone>),
}

/// `count / per_unit * scale`. Whole units are split off, since a float cannot hold a date in nanoseconds.
pub(crate) fn from_ticks(count: i64, per_unit: i64, scale: f64) -> f64 {
    (count / per_unit) as f64 * scale + (count % per_unit) as f64 * scale / per_unit as f64
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    /// Floats or text.
    pub cells: ArrayRef,
    pub kind: Kind,
    /// Whether the file's metadata call it an index.
    pub is_index: bool,
    /// Whether nothing is written in it, not even NaN.
    pub is_blank: bool,
}

impl Column {
    pub fn new(cells: ArrayRef) -> Self {
        let is_blank = cells.null_count() == cells.len();
        let mut column = Self { cells, kind: Kind::Plain, is_index: false, is_blank };
        let kind = |word: &str| {
            let date = is_dated(word).then_some(Kind::Date(None));
            date.or(parse_duration(word).map(|_| Kind::Duration))
                .or(time_in_the_week(word).map(|_| Kind::TimeOfDay))
        };
        if column.is_text() {
            // One date among numbers is a faulty number, as when a spreadsheet has taken 1.5 for the first of May.
            let filled =
                (0..column.len()).map(|row| column.cell(row)).filter(|cell| !cell.is_ok_and(f64::is_nan));
            let kinds = Vec::from_iter(filled.take(TELLING_WORDS).map(|cell| kind(cell.err()?.trim())));
            let found = Vec::from_iter(kinds.iter().flatten());
            column.kind = if 2 * found.len() > kinds.len() { *found[0] } else { Kind::Plain };
        }
        column
    }

    pub fn of_numbers(values: Vec<f64>) -> Self {
        Self::new(Cell::array(values))
    }

    pub fn of_texts(texts: Vec<&str>) -> Self {
        Self::new(Cell::array(texts))
    }

    /// With these rows alone.
    pub fn select(&self, rows: &[usize]) -> Self {
        let Some(texts) = self.cells.as_string_opt::<i32>() else {
            let values = rows.iter().map(|&row| self.cell(row).unwrap_or(f64::NAN));
            return Self { cells: Cell::array(values.collect()), ..*self };
        };
        let texts = rows.iter().map(|&row| if texts.is_null(row) { "" } else { texts.value(row) });
        Self { is_index: self.is_index, ..Self::of_texts(texts.collect()) }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn is_text(&self) -> bool {
        self.cells.data_type().is_string()
    }

    /// A cell's number, which is NaN if the cell is empty, or else its text.
    pub fn cell(&self, row: usize) -> Result<f64, &str> {
        match self.cells.as_string_opt::<i32>().map(|texts| texts.value(row)) {
            _ if self.cells.is_null(row) => Ok(f64::NAN),
            Some(text) if text.trim().is_empty() => Ok(f64::NAN),
            Some(text) => text.trim().parse().map_err(|_| text),
            None => Ok(self.cells.as_primitive::<Float64Type>().value(row)),
        }
    }

    pub fn spelled(&self, row: usize) -> String {
        match (self.cell(row), self.kind) {
            (Err(text), _) => text.to_owned(),
            (Ok(value), _) if value.is_nan() => String::new(),
            (Ok(value), Kind::Date(zone)) if !self.is_text() => {
                Date { microseconds: value.round() as i64, zone }.to_string()
            }
            (Ok(value), _) => value.to_string(),
        }
    }
}
