use mipdeco_core::{Error, Result};

use super::records::{Record, is_value, most_common};
use crate::sheet::no_rows;
use crate::text::at_line;
use crate::time::is_temporal;
use crate::units::{metres_in, seconds_in};

/// The rows that could name the columns, likeliest first, and the index of the first row of data.
///
/// A row above the data is passed over only if it cannot be data with a fault in it.
pub(super) fn split(origin: &str, rows: &[Record], separator: u8) -> Result<(Vec<Vec<String>>, usize)> {
    let with_numbers = || rows.iter().filter(|row| !row.is_comment && row.numbers() > 0);
    let numbers = most_common(with_numbers().map(Record::numbers));
    let width = most_common(with_numbers().map(|row| row.cells.len()));
    // `Exported,2024` above the header has a number too, but no row of names follows real data.
    let opens_with_word = |row: &Record| {
        row.cells.first().is_some_and(|cell| !cell.is_empty() && !is_value(cell) && !is_temporal(cell))
    };
    let is_data = |row: &Record| !row.is_comment && row.numbers() >= numbers.max(1);
    let first_full = rows.iter().position(is_data).ok_or_else(|| no_rows(origin))?;
    let reach = rows.iter().position(|row| is_data(row) && !opens_with_word(row)).unwrap_or(first_full);

    let fits =
        |names: &Vec<String>| if separator == b' ' { names.len() == width } else { names.len() >= width };
    let candidates: Vec<(usize, Vec<String>)> =
        (0..reach).filter_map(|at| Some((at, names(&rows[at], separator).filter(fits)?))).collect();
    let below_header = candidates.last().map_or(0, |(at, _)| at + 1);
    let could_be_data = |row: &Record| {
        !row.is_comment
            && (row.numbers() > 0 || below_header > 0 && is_temporal(&row.cells[0]))
            && (below_header > 0 || row.cells.len() == width || !opens_with_word(row))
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
    let mut headings: Vec<Vec<String>> = candidates.into_iter().rev().map(|(_, names)| names).collect();
    headings.sort_by_key(|names| looks_like_units(names));
    Ok((headings, first_row))
}

/// A row's cells as names of columns, unless it holds numbers.
fn names(row: &Record, separator: u8) -> Option<Vec<String>> {
    if row.numbers() > 0 && !numbers_its_columns(row) || row.cells.first().is_some_and(|it| is_temporal(it)) {
        return None;
    }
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
    Some(names)
}

/// Whether a row is a header like `time,1,2,3`.
fn numbers_its_columns(row: &Record) -> bool {
    let [first, rest @ ..] = row.cells.as_slice() else { return false };
    let counts_from =
        |start: usize| rest.iter().zip(start..).all(|(cell, number)| *cell == number.to_string());
    let is_name = first.chars().all(char::is_alphabetic) && !is_value(first);
    is_name && rest.len() > 1 && (counts_from(0) || counts_from(1))
}

fn is_unit(cell: &str) -> bool {
    cell.starts_with(['[', '(']) || cell == "-"
}

pub(super) fn looks_like_units(names: &[String]) -> bool {
    let distinct: std::collections::HashSet<&String> = names.iter().collect();
    let is_symbol = |name: &String| name.len() <= 3 && (seconds_in(name).or(metres_in(name))).is_some();
    let is_temperature = |name: &String| ["K", "°C", "°F", "degC"].contains(&name.as_str());
    distinct.len() < names.len()
        || names.iter().any(|name| is_unit(name))
        || names.iter().all(|name| name.is_empty() || is_symbol(name) || is_temperature(name))
}

/// From COMSOL's `% Length unit: mm`.
pub(super) fn length_unit(rows: &[Record]) -> Option<String> {
    rows.iter().find_map(|row| {
        Some(row.cells.join(" ").strip_prefix("Length unit")?.trim_matches([':', ',', ' ']).to_owned())
    })
}

pub(super) fn too_many_cells(origin: &str, row: &Record, width: usize) -> Error {
    let fault = format!("the row has {} cells, but the header names {width}", row.cells.len());
    let remedy = "name every column; with decimal commas, separate the cells by semicolons";
    Error::input(at_line(origin, row.line), fault, remedy)
}
