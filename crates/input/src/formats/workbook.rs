//! Excel's `.xlsx`. A sheet's rows become records as those of delimited text do, so titles and headers are found alike.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use mipdeco_core::{Error, Result};

use super::delimited::{self, Record};
use super::guard::{damaged, without_panic};
use crate::layout::Layout;
use crate::limits::{MAX_FILE_BYTES, check_size};
use crate::number::Number;
use crate::sheet::{Sheet, no_rows};
use crate::text::excerpt;
use crate::time::is_temporal;

const FEWEST_NUMBERS: usize = 3;
const MOST_COLUMNS: u32 = 1 << 14;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;
/// Row, column and text.
type Cell = (u32, u32, String);

pub(crate) fn is_workbook(member: &str) -> bool {
    member.eq_ignore_ascii_case("xl/workbook.xml")
}

/// The sheet that the user has `named`, or else the only one that is visible and has a table.
pub(crate) fn read(origin: &str, bytes: &[u8], named: Option<&str>) -> Result<Sheet> {
    let chosen = without_panic(|| choose(origin, bytes, named));
    let (name, mut cells) = chosen.unwrap_or_else(|| Err(damaged(origin, "its cells are inconsistent")))?;
    cells.sort_by_key(|(row, column, _)| (*row, *column));
    let origin = format!("{origin}, sheet `{}`", excerpt(&name));
    let first_column = cells.iter().map(|cell| cell.1).min().unwrap_or(0);
    let record = |row: &[Cell]| {
        let mut texts = Vec::new();
        for (_, column, text) in row {
            texts.resize((column - first_column) as usize, String::new());
            texts.push(text.clone());
        }
        Record::new(row[0].0 as usize + 1, texts)
    };
    let records = cells.chunk_by(|a, b| a.0 == b.0).map(record).filter(|record| !record.cells.is_empty());
    delimited::sheet(&origin, records, b'\t', |_| Layout::Other)
}

fn choose(origin: &str, bytes: &[u8], named: Option<&str>) -> Result<(String, Vec<Cell>)> {
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(|cause| damaged(origin, cause))?;
    let all = workbook.sheets_metadata().to_vec();
    let wanted = Vec::from_iter(all.iter().filter(|sheet| match named {
        Some(name) => sheet.name.trim().to_lowercase() == name.trim().to_lowercase(),
        None => sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible,
    }));
    let mut filled = Vec::new();
    let mut dated = Vec::new();
    for sheet in &wanted {
        let cells = cells(origin, &mut workbook, &sheet.name)?;
        // A sheet of notes may have a number or two, such as a version.
        let numbers =
            cells.iter().filter(|cell| Number::parse(&cell.2).is_some()).take(FEWEST_NUMBERS).count();
        let is_table = numbers == FEWEST_NUMBERS || !cells.is_empty() && wanted.len() == 1;
        if is_table {
            filled.push((sheet.name.clone(), cells));
        } else if dated.len() < 2 && cells.iter().filter(|cell| is_temporal(&cell.2)).nth(1).is_some() {
            dated.push((sheet.name.clone(), cells));
        }
        if filled.len() > 1 {
            break;
        }
    }
    // A schedule may have dates and words alone.
    if filled.is_empty() {
        filled = dated;
    }
    let names = excerpt(&Vec::from_iter(all.iter().map(|sheet| &*sheet.name)).join(", "));
    let fault = match (filled.len(), named) {
        (1, _) => return Ok(filled.remove(0)),
        (0, None) if wanted.len() < 2 => return Err(no_rows(origin)),
        (0, Some(name)) => format!("the sheet `{}` is empty, or none of {names}", excerpt(name)),
        _ => format!("it is not clear which of the sheets {names} is meant"),
    };
    Err(Error::input(
        origin,
        fault,
        "name the `sheet`, as in { file = \"…\", sheet = \"Data\" } or --sheet Data, or keep that sheet alone",
    ))
}

/// Cell by cell, since two far corners would make a sheet's whole range enormous.
fn cells(origin: &str, workbook: &mut Workbook, sheet: &str) -> Result<Vec<Cell>> {
    let broken = |cause: XlsxError| damaged(origin, cause);
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(broken)?;
    let mut cells = Vec::new();
    let mut bytes = 0;
    while let Some(cell) = reader.next_cell().map_err(broken)? {
        let ((row, column), text) = (cell.get_position(), spell(cell.get_value()));
        // Many cells can share one long text.
        bytes += text.len() as u64;
        if column >= MOST_COLUMNS || bytes > MAX_FILE_BYTES {
            return Err(damaged(origin, "a sheet is larger than it can be"));
        }
        cells.extend((!text.is_empty()).then_some((row, column, text)));
        check_size(origin, cells.len(), 1)?;
    }
    Ok(cells)
}

fn spell(cell: &DataRef) -> String {
    match cell {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => u8::from(*flag).to_string(),
        DataRef::SharedString(text) => text.trim().to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.trim().to_owned()
        }
        DataRef::DateTime(moment) => spell_moment(moment),
        DataRef::Error(code) => code.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// Excel counts days, which leaves noise below a millisecond. A time without a date lies in its first days.
fn spell_moment(moment: &ExcelDateTime) -> String {
    const DAYS_WITHOUT_DATE: f64 = 366.0;
    let milliseconds = (moment.as_f64() * 864e5).round();
    if moment.is_duration() {
        return format!("PT{}S", milliseconds / 1e3);
    }
    if moment.as_f64() < DAYS_WITHOUT_DATE {
        let minutes = (milliseconds / 6e4).floor();
        return format!(
            "{}:{:02}:{:06.3}",
            (minutes / 60.0).floor(),
            minutes % 60.0,
            milliseconds % 6e4 / 1e3
        );
    }
    moment.as_datetime().map_or_else(|| "#NUM!".to_owned(), |date| date.to_string())
}
