//! Several dated tables in one file, as Open-Meteo writes hourly and daily values.

use std::iter::Peekable;

use super::records::Record;
use crate::heading::Heading;
use crate::time::is_dated;

/// The rows up to the next table, whose header follows a blank line and a dated row. A header that is only repeated
/// starts none.
pub(super) fn next_table(rows: &mut Peekable<impl Iterator<Item = Record>>) -> impl Iterator<Item = Record> {
    let mut header: Option<Vec<String>> = None;
    let mut before = (0, String::new());
    std::iter::from_fn(move || {
        let is_header = |row: &Record| {
            !row.is_comment && Heading::parse(&row.cells[0]).speaks_of_time() && row.numbers() == 0
        };
        let starts_another = |row: &Record| {
            row.line > before.0 + 1
                && header.as_ref().is_some_and(|names| *names != row.cells)
                && row.cells.len() > 1
                && is_header(row)
                && is_dated(&before.1)
        };
        let row = rows.next_if(|row| !starts_another(row))?;
        if row.cells[0].starts_with(char::is_alphabetic) && is_header(&row) {
            header = Some(row.cells.clone());
        }
        before.0 = row.line;
        before.1.clone_from(&row.cells[0]);
        Some(row)
    })
}
