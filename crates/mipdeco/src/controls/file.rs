//! Relaxed controls from a file, and their schedule in a file like it.

use std::io::Write;
use std::path::Path;

use mipdeco_core::{Error, Monitor, Result};
use mipdeco_input::{Cells, DateOrder, Dialect, Directions, InputFile, Layout, Means, Sheet, seconds_in};

use super::table::Relaxed;
use super::{ControlSettings, Input, RoundedControls};

/// What a table of relaxed controls does not say itself. A column is given by its name, or by its number from 1.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TableSettings {
    /// The modes' columns; all others with numbers if empty.
    pub columns: Vec<String>,
    /// Where neither its name nor its type tells it.
    pub time_column: Option<String>,
    /// The length of each interval, in a table without times.
    pub interval: Option<f64>,
    /// The unit in which dates and durations are counted, such as `h`; a second if absent.
    pub time_unit: Option<String>,
    /// `day-first`, `month-first` or `year-first`.
    pub date_order: Option<String>,
    /// Of dates that name none, such as `Europe/Berlin`.
    pub zone: Option<String>,
    /// A workbook's sheet, or a variable of a MATLAB or NumPy file.
    pub part: Option<String>,
}

impl TableSettings {
    fn directions(&self) -> Result<Directions> {
        fn parsed<T>(
            key: &str,
            word: &Option<String>,
            parse: fn(&str) -> Result<T, &'static str>,
        ) -> Result<Option<T>> {
            let refuse = |word, remedy| Error::input(format!("{key} = {word}"), "this is not known", remedy);
            word.as_ref().map(|word| parse(word).map_err(|remedy| refuse(word, remedy))).transpose()
        }
        if let Some(length) = self.interval.filter(|length| !(length.is_finite() && *length > 0.0)) {
            return Err(Error::input(
                format!("interval = {length}"),
                "this is out of range",
                "give a length above 0",
            ));
        }
        Ok(Directions {
            columns: self.columns.clone(),
            time_column: self.time_column.clone(),
            time_unit: parsed("time_unit", &self.time_unit, |word| {
                seconds_in(word).ok_or("give s, min, h or d")
            })?,
            date_order: parsed("date_order", &self.date_order, |word| {
                let named = DateOrder::NAMED.iter().find(|(name, _)| *name == word);
                named.map(|(_, order)| *order).ok_or("give day-first, month-first or year-first")
            })?,
            zone: parsed("zone", &self.zone, str::parse)?,
            means: Means::Flags,
            ..Directions::default()
        })
    }
}

/// [`round_table`] for a table of which only the modes' `columns` need be said, if anything.
///
/// # Errors
///
/// As [`round_table`].
pub fn round_controls(
    file: &Path,
    columns: &[String],
    out: &Path,
    settings: &ControlSettings,
    monitor: &Monitor,
) -> Result<RoundedControls> {
    round_table(
        file,
        &TableSettings { columns: columns.to_vec(), ..TableSettings::default() },
        out,
        settings,
        monitor,
    )
}

/// Rounds the relaxed controls in a table, and writes the schedule to `out` if there is one.
///
/// The table has a column for each mode, or a row for each time and mode. Its last time only ends the last interval.
///
/// # Errors
///
/// [`Error::Input`] if the table cannot be read or is ambiguous, if `out` is the same file, or as
/// [`round_array`](crate::round_array). [`Error::Io`] if `out` cannot be written.
pub fn round_table(
    file: &Path,
    reading: &TableSettings,
    out: &Path,
    settings: &ControlSettings,
    monitor: &Monitor,
) -> Result<RoundedControls> {
    let directions = reading.directions()?;
    let input = InputFile::read(file)?.with_part(reading.part.clone());
    let table = input.table()?;
    if out.canonicalize().is_ok_and(|out| file.canonicalize().is_ok_and(|file| file == out)) {
        let fault = "the schedule would replace the relaxed controls";
        return Err(Error::input(table.origin(), fault, "write it to another file"));
    }
    let layout = layout_for(out, &table, &input)?;
    let relaxed = Relaxed::read(&table, &directions, reading.interval, settings)?;
    let times = &relaxed.times;
    let modes = &relaxed.modes;
    let labels = &relaxed.labels;
    let place = &|interval| table.place(relaxed.row(interval));
    let mut rounded =
        Input { times, modes, origin: table.origin(), place, labels }.round(settings, monitor)?;
    rounded.notes.splice(..0, relaxed.notes.iter().cloned());
    if let Some(schedule) = &rounded.schedule {
        let (positions, columns): (Vec<usize>, Vec<Cells>) =
            relaxed.with_schedule(&table, schedule).into_iter().unzip();
        // Only the time can have been an index without a name.
        let name =
            |&at: &usize| Some(table.name(at)).filter(|name| !name.is_empty()).unwrap_or("time").to_owned();
        let header = table.header().map(|_| Vec::from_iter(positions.iter().map(name)));
        let bytes = layout.encode(header.as_deref(), &columns)?;
        mipdeco_store::write_atomically(out, |file| file.write_all(&bytes))?;
    }
    Ok(rounded)
}

/// The table's own dialect, unless the name of `out` asks for the other format.
fn layout_for(out: &Path, table: &Sheet, input: &InputFile) -> Result<Layout> {
    let extension = out.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    match (extension.as_str(), table.layout()) {
        ("parquet" | "pq", _) => Ok(Layout::Parquet),
        ("csv" | "txt", Layout::Parquet) => Ok(Layout::Text(Dialect::default())),
        ("xlsx" | "mat" | "npy" | "npz" | "gz", own) if own == Layout::Other || input.is_gzipped() => {
            Err(Error::input(
                out.display().to_string(),
                "this format is not written",
                "end the name in .csv or .parquet",
            ))
        }
        (_, own) => Ok(own),
    }
}
