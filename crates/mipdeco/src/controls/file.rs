//! Relaxed controls from a table, and their schedule in a table like it.

use std::io::Write;
use std::path::Path;

use mipdeco_core::{Error, Monitor, Result};
use mipdeco_input::{Dialect, InputFile, Layout, Sheet};

use super::{ControlSettings, Input, RoundedControls};

const TIME_NAMES: [&str; 4] = ["t", "time", "times", "t_start"];

/// Rounds the relaxed controls in a CSV or Parquet `file`, and writes the schedule to `out` if there is one.
///
/// The times are the column `t` or `time`, or else the first. The modes are the given `columns`, by name or by
/// number from 1, or else all others. The last row gives only the end time.
pub fn round_controls(
    file: &Path,
    columns: &[String],
    out: &Path,
    settings: &ControlSettings,
    monitor: &Monitor,
) -> Result<RoundedControls> {
    let table = InputFile::read(file)?.table()?;
    if out.canonicalize().is_ok_and(|out| file.canonicalize().is_ok_and(|file| file == out)) {
        return Err(Error::input(
            table.origin(),
            "the schedule would replace the relaxed controls",
            "write it to another file",
        ));
    }
    let time = time_column(&table)?;
    let chosen = mode_columns(&table, time, columns)?;
    let times = table.numbers(time)?;
    let modes = chosen.iter().map(|&column| values(&table, column)).collect::<Result<Vec<_>>>()?;
    let labels = chosen.iter().map(|&column| table.label(column)).collect();
    let input = Input {
        times: &times,
        modes: &modes,
        origin: table.origin(),
        place: &|row| table.place(row),
        labels,
    };
    let rounded = input.round(settings, monitor)?;
    if let Some(schedule) = &rounded.schedule {
        // The end time's row repeats the last interval, as step plots need.
        let binary = |mode| {
            schedule.iter().chain(schedule.last()).map(|active| f64::from(active.contains(&mode))).collect()
        };
        let written = chosen.into_iter().zip((1..).map(binary)).chain([(time, times)]).collect();
        write_like(&table, written, out)?;
    }
    Ok(rounded)
}

fn time_column(table: &Sheet) -> Result<usize> {
    Ok(TIME_NAMES.iter().find_map(|name| table.find(name).transpose()).transpose()?.unwrap_or(0))
}

/// pandas writes its row numbers as a column of no name, or of its own.
fn is_row_index(table: &Sheet, column: usize) -> bool {
    let counts_rows =
        |numbers: Vec<f64>| numbers.iter().zip(0..).all(|(&number, row)| number == f64::from(row));
    table
        .header()
        .is_some_and(|names| ["", "Unnamed: 0", "__index_level_0__"].contains(&names[column].as_str()))
        && table.numbers(column).is_ok_and(counts_rows)
}

fn is_text(table: &Sheet, column: usize) -> bool {
    !table.has_numbers(column) && (0..table.rows()).any(|row| table.word(row, column).is_some())
}

fn mode_columns(table: &Sheet, time: usize, names: &[String]) -> Result<Vec<usize>> {
    if names.is_empty() {
        return Ok((0..table.width())
            .filter(|&column| column != time && !is_row_index(table, column) && !is_text(table, column))
            .collect());
    }
    let mut columns = Vec::new();
    for name in names {
        let numbered =
            name.trim().parse::<usize>().ok().filter(|number| (1..=table.width()).contains(number));
        let column = match (table.find(name)?, numbered) {
            (None, Some(number)) => number - 1,
            _ => table.require(name)?,
        };
        if column == time || columns.contains(&column) {
            let fault = format!("column {} holds the times, or is listed twice", table.label(column));
            return Err(Error::input("columns", fault, "list each mode's column once"));
        }
        columns.push(column);
    }
    Ok(columns)
}

/// One value an interval: the last row may be empty.
fn values(table: &Sheet, column: usize) -> Result<Vec<f64>> {
    let cells = table.optional_numbers(column)?.into_iter().take(table.rows() - 1);
    cells.enumerate().map(|(row, cell)| cell.ok_or_else(|| table.missing(row, column))).collect()
}

/// Keeps the table's order of columns, header and dialect, unless the name of `out` asks for the other format.
fn write_like(table: &Sheet, mut columns: Vec<(usize, Vec<f64>)>, out: &Path) -> Result<()> {
    columns.sort_by_key(|(position, _)| *position);
    let (positions, columns): (Vec<usize>, Vec<Vec<f64>>) = columns.into_iter().unzip();
    let header = table.header().map(|names| Vec::from_iter(positions.iter().map(|&at| names[at].clone())));
    let extension = out.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let layout = match (extension.as_str(), table.layout()) {
        ("parquet" | "pq", _) => Layout::Parquet,
        ("csv" | "txt", Layout::Parquet) => Layout::Text(Dialect::default()),
        (_, own) => own,
    };
    let bytes = layout.encode(header.as_deref(), &columns)?;
    mipdeco_store::write_atomically(out, |file| file.write_all(&bytes))
}
