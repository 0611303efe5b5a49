//! A table for people: as CSV, as an Excel workbook, or as an Arrow batch.

use std::io::{self, Write};

use mipdeco_core::Date;
use mipdeco_table::{Columns, RecordBatch, disarmed, empty};
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

/// Excel counts days, and gives this number to the first day of 1970.
const EXCEL_EPOCH: f64 = 25_569.0;
/// Before March 1900, Excel's calendar is wrong.
const EXCEL_FIRST_DAY: f64 = 61.0;

/// The cells of one column.
#[derive(Clone, Debug)]
pub enum Cells {
    /// With a unit, which a workbook shows beside each of them.
    Numbers(Vec<f64>, Option<String>),
    /// All in one zone, or all in none.
    Dates(Vec<Date>),
    /// They never become formulas.
    Texts(Vec<String>),
}

impl Cells {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers, _) => numbers.len(),
            Self::Dates(dates) => dates.len(),
            Self::Texts(texts) => texts.len(),
        }
    }

    fn spelled(&self, row: usize) -> String {
        match self {
            Self::Numbers(numbers, _) if numbers[row] != 0.0 && numbers[row].abs() < 1e-6 => {
                format!("{:e}", numbers[row])
            }
            Self::Numbers(numbers, _) => numbers[row].to_string(),
            Self::Dates(dates) => dates[row].to_string(),
            Self::Texts(texts) => disarmed(&texts[row]),
        }
    }
}

/// Columns of one length, each with its heading.
#[derive(Clone, Debug)]
pub struct Sheet(pub Vec<(String, Cells)>);

impl Sheet {
    /// Without the headings.
    pub fn rows(&self) -> usize {
        self.0.first().map_or(0, |(_, cells)| cells.len())
    }

    /// Dates with a zone are in UTC.
    pub fn to_batch(&self) -> RecordBatch {
        self.0.iter().fold(empty(), |batch, (heading, cells)| match cells {
            Cells::Numbers(numbers, _) => batch.with(heading, numbers.iter().copied()),
            Cells::Texts(texts) => batch.with(heading, texts.iter().map(String::as_str)),
            Cells::Dates(dates) => {
                let has_zone = dates.iter().any(|date| date.zone.is_some());
                batch.with_dates(heading, dates.iter().map(|date| date.microseconds).collect(), has_zone)
            }
        })
    }

    /// Writes UTF-8 text, and every number with all of its digits.
    ///
    /// # Errors
    ///
    /// Those of `target`.
    pub fn write_csv(&self, target: &mut dyn Write) -> io::Result<()> {
        let is_ascii = |(heading, cells): &(String, Cells)| {
            heading.is_ascii()
                && !matches!(cells, Cells::Texts(texts) if texts.iter().any(|it| !it.is_ascii()))
        };
        // Excel needs the mark to read letters beyond ASCII, and simple parsers stumble over it.
        if !self.0.iter().all(is_ascii) {
            target.write_all("\u{feff}".as_bytes())?;
        }
        let mut writer = csv::Writer::from_writer(target);
        writer.write_record(self.0.iter().map(|(heading, _)| disarmed(heading)))?;
        for row in 0..self.rows() {
            writer.write_record(self.0.iter().map(|(_, cells)| cells.spelled(row)))?;
        }
        writer.flush()
    }

    /// Writes a workbook with one sheet of that `name`.
    ///
    /// # Errors
    ///
    /// Those of `target`, and if the table is larger than a sheet can be.
    pub fn write_workbook(&self, name: &str, target: &mut dyn Write) -> io::Result<()> {
        target.write_all(&self.workbook(name).map_err(io::Error::other)?)
    }

    fn workbook(&self, name: &str) -> Result<Vec<u8>, XlsxError> {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet().set_name(name)?.set_freeze_panes(1, 0)?;
        for (column, (heading, cells)) in (0..).zip(&self.0) {
            sheet.write_string_with_format(0, column, heading, &Format::new().set_bold())?;
            fill(sheet, column, cells)?;
            let widest = (0..cells.len()).map(|row| cells.spelled(row).chars().count()).max().unwrap_or(0);
            sheet.set_column_width(column, widest.max(heading.chars().count()).clamp(8, 40) as f64 + 3.0)?;
        }
        workbook.save_to_buffer()
    }
}

fn fill(sheet: &mut Worksheet, column: u16, cells: &Cells) -> Result<(), XlsxError> {
    let format = Format::new().set_num_format(match cells {
        Cells::Numbers(_, Some(unit)) => format!("General\" {unit}\""),
        Cells::Dates(_) => "yyyy-mm-dd hh:mm:ss".to_owned(),
        _ => "General".to_owned(),
    });
    for (row, at) in (1..).zip(0..cells.len()) {
        match cells {
            Cells::Numbers(numbers, _) => sheet.write_number_with_format(row, column, numbers[at], &format),
            Cells::Texts(texts) => sheet.write_string(row, column, &texts[at]),
            Cells::Dates(dates) => match in_days(dates[at]) {
                Some(days) => sheet.write_number_with_format(row, column, days, &format),
                None => sheet.write_string(row, column, dates[at].to_string()),
            },
        }?;
    }
    Ok(())
}

/// A date as Excel holds it, if it can. It knows no zones.
fn in_days(date: Date) -> Option<f64> {
    let days = EXCEL_EPOCH + date.microseconds as f64 / 86_400e6;
    (date.zone.is_none() && days >= EXCEL_FIRST_DAY).then_some(days)
}
