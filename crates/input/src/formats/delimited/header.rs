//! Where the data start, and which rows above them name the columns.

use mipdeco_core::{Error, Result};

use super::records::{Record, data_rows, is_value, most_common};
use crate::heading::Heading;
use crate::sheet::no_rows;
use crate::text::at_line;
use crate::time::is_temporal;
use crate::units::{Scale, metres_in, seconds_in};
use crate::words::{degrees, zone};

/// The last rows of the sample that show whether the data are dated.
const TELLING_ROWS: usize = 5;

pub(super) struct Split {
    /// The rows that could name the columns, likeliest first.
    pub headings: Vec<Vec<String>>,
    /// The number of rows that may hold details. Any comment may.
    pub above: usize,
    pub first_row: usize,
}

/// What most rows of data look like.
struct Shape {
    numbers: usize,
    width: usize,
    /// The first column of dates or times.
    dated: Option<usize>,
    /// Whether dated rows start with a word, such as a sensor's name.
    is_labelled: bool,
}

impl Shape {
    fn of(rows: &[Record]) -> Self {
        let mut data = data_rows(rows);
        let telling = &data[data.len().saturating_sub(TELLING_ROWS)..];
        let widest = telling.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let has_times =
            |&at: &usize| 2 * telling.iter().filter(|row| has_time(row, at)).count() > telling.len();
        let dated = (0..widest).find(has_times);
        data.retain(|row| dated.is_none_or(|at| has_time(row, at)));
        Self {
            numbers: most_common(data.iter().map(|row| row.numbers())),
            width: most_common(data.iter().map(|row| row.cells.len())),
            dated,
            is_labelled: dated.is_some()
                && 2 * data.iter().filter(|row| opens_with_word(row)).count() > data.len(),
        }
    }

    fn is_dated(&self, row: &Record) -> bool {
        has_time(row, 0) || self.dated.is_some_and(|at| has_time(row, at))
    }

    fn is_full(&self, row: &Record) -> bool {
        let is_filled = match self.numbers {
            0 => self.dated.is_some_and(|at| has_time(row, at)) && row.cells.len() >= self.width,
            usual => row.numbers() >= usual,
        };
        !row.is_comment && is_filled
    }

    /// Details above the header have numbers too, but no row of names follows one like this.
    fn is_typical(&self, row: &Record) -> bool {
        let is_alike = self.dated.map_or(row.cells.len() == self.width, |at| has_time(row, at));
        self.is_full(row) && is_alike && (self.is_labelled || !opens_with_word(row))
    }
}

fn has_time(row: &Record, column: usize) -> bool {
    row.cells.get(column).is_some_and(|cell| is_temporal(cell))
}

fn opens_with_word(row: &Record) -> bool {
    row.cells.first().is_some_and(|cell| !cell.is_empty() && !is_value(cell) && !is_temporal(cell))
}

/// A row above the data is passed over only if it cannot be data with a fault in it.
pub(super) fn split(origin: &str, rows: &[Record], separator: u8) -> Result<Split> {
    let shape = Shape::of(rows);
    let first_full = rows.iter().position(|row| shape.is_full(row)).ok_or_else(|| no_rows(origin))?;
    let reach = rows.iter().position(|row| shape.is_typical(row)).unwrap_or(first_full);
    let mut candidates = candidates(rows, reach, &shape, separator);
    let below_header = candidates.first().map_or(0, |(at, _)| at + 1);
    let could_be_data = |row: &Record| {
        !row.is_comment
            && (row.numbers() > 0 || (below_header > 0 || shape.is_labelled) && shape.is_dated(row))
            && (below_header > 0 || row.cells.len() == shape.width || !opens_with_word(row))
    };
    let first_row = (below_header..rows.len()).find(|&at| could_be_data(&rows[at])).unwrap_or(reach);
    if candidates.is_empty() && separator != b' ' {
        let above = first_row.checked_sub(1).map(|at| &rows[at]);
        let is_short_header = |row: &&Record| {
            !row.is_comment
                && row.numbers() == 0
                && row.cells.len() > 1
                && row.line + 1 == rows[first_row].line
        };
        if let Some(header) = above.filter(is_short_header) {
            return Err(too_many_cells(origin, &rows[reach], header.cells.len()));
        }
    }
    candidates.sort_by_key(|(_, names)| looks_like_units(names));
    let above = candidates.first().map(|(at, _)| *at).filter(|&at| !rows[at].is_comment).unwrap_or(first_row);
    Ok(Split { headings: candidates.into_iter().map(|(_, names)| names).collect(), above, first_row })
}

/// The rows of names above the row `reach`, from the lowest upwards. Names above details with numbers belong to those.
fn candidates(rows: &[Record], reach: usize, shape: &Shape, separator: u8) -> Vec<(usize, Vec<String>)> {
    let fits =
        |names: &Vec<String>| names.len() == shape.width || separator != b' ' && names.len() > shape.width;
    let mut found = Vec::new();
    for (at, row) in rows[..reach].iter().enumerate().rev() {
        let stands_apart = row.line + 1 < rows[at + 1].line;
        if row.numbers() == 0 || found.is_empty() && numbers_its_columns(rows, at, shape) {
            let names = Some(names(row, separator)).filter(|names| fits(names) && !shape.is_dated(row));
            found.extend(names.map(|names| (at, names)));
        } else if !found.is_empty() && !row.is_comment && (stands_apart || !opens_with_word(row)) {
            break;
        }
    }
    found
}

/// Whether a row with numbers is a header all the same: `mode,1,2,3`, a logger's `time,101,102`, or pandas' `,0`.
fn numbers_its_columns(rows: &[Record], at: usize, shape: &Shape) -> bool {
    let row = &rows[at];
    let [first, rest @ ..] = row.cells.as_slice() else { return false };
    let counts_from =
        |start: usize| rest.iter().zip(start..).all(|(cell, number)| *cell == number.to_string());
    let is_name = first.chars().all(char::is_alphabetic) && !is_value(first);
    if is_name && rest.len() > 1 && (counts_from(0) || counts_from(1)) {
        return true;
    } else if row.is_comment || row.cells.iter().any(|cell| is_temporal(cell)) {
        return false;
    }
    let has_names_above = rows[..at].iter().any(|row| row.numbers() == 0 && row.cells.len() >= shape.width);
    let heads_dates = shape.dated == Some(0) && !first.contains(|letter: char| letter.is_ascii_digit());
    let heads_index = first.is_empty() && counts_from(0) && !rows[at + 1].cells[0].is_empty();
    row.cells.iter().any(|cell| Heading::parse(cell).speaks_of_time())
        || !has_names_above && (heads_dates || heads_index)
}

/// A row's cells as names of columns.
fn names(row: &Record, separator: u8) -> Vec<String> {
    // Between spaces, `T (K) @ t=0, p=1` is one name, and so is `date time`, whose cells have been joined.
    let continues = |name: &str, cell: &str| {
        is_unit(cell) && !is_unit(name)
            || cell == "@"
            || name.contains(" @") && name.ends_with(['@', ',', ':'])
            || name.eq_ignore_ascii_case("date") && cell.eq_ignore_ascii_case("time")
    };
    let mut names: Vec<String> = Vec::new();
    for cell in &row.cells {
        match names.last_mut() {
            Some(name) if separator == b' ' && continues(name, cell) => *name += &format!(" {cell}"),
            _ => names.push(cell.clone()),
        }
    }
    names
}

fn is_unit(cell: &str) -> bool {
    cell.starts_with(['[', '(']) || cell == "-"
}

fn is_symbol(name: &str) -> bool {
    name.len() <= 3 && seconds_in(name).or(metres_in(name)).is_some()
}

fn looks_like_units(names: &[String]) -> bool {
    let distinct: std::collections::HashSet<&String> = names.iter().collect();
    distinct.len() < names.len()
        || names.iter().any(|name| is_unit(name) || degrees(name).is_some() || name == "%")
        || names.iter().all(|name| name.is_empty() || is_symbol(name) || ["C", "F", "K"].contains(&&**name) || zone(name).is_some() && name != "Z")
        // Campbell's loggers mark their dates and their counter so.
        || names.iter().take(2).eq(["TS", "RN"])
}

/// Of the rows that are not the header, the one with the most units.
pub(super) fn units(headings: &[Vec<String>]) -> Option<Vec<String>> {
    let is_known = |name: &&String| is_unit(name) || is_symbol(name) || Scale::parse(name).is_some();
    let rows = headings.iter().skip(1).rev().filter(|names| looks_like_units(names));
    rows.max_by_key(|names| names.iter().filter(is_known).count()).cloned()
}

pub(super) fn too_many_cells(origin: &str, row: &Record, width: usize) -> Error {
    let fault = format!("the row has {} cells, but the header names {width}", row.cells.len());
    let remedy = "name every column; with decimal commas, separate the cells by semicolons";
    Error::input(at_line(origin, row.line), fault, remedy)
}
