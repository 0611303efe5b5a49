use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, TimestampMicrosecondArray};
use mipdeco_core::{Error, Result};
use mipdeco_table::{Cell, disarmed, parquet};
use smart_default::SmartDefault;

use crate::column::{Column, Kind};
use crate::text::Encoding;

/// How a table's file was written, so that an answer can be written alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Typed columns, which always have names.
    Parquet,
    /// Delimited text, such as CSV.
    Text(Dialect),
    /// A format that is read but not written. The answer is plain CSV.
    Other,
}

/// A column to be written. NaN leaves a cell empty, and durations are written as seconds.
pub struct Cells(pub(crate) Column);

impl From<Vec<f64>> for Cells {
    fn from(values: Vec<f64>) -> Self {
        Self(Column::of_numbers(values))
    }
}

/// The default is plain CSV.
#[derive(Clone, Copy, Debug, PartialEq, Eq, SmartDefault)]
pub struct Dialect {
    /// A space stands for any run of spaces and tabs.
    #[default = b',']
    pub separator: u8,
    /// Whether a half is written `0,5`.
    pub decimal_comma: bool,
    /// Whether lines end as on Windows.
    pub crlf: bool,
    /// With the byte order mark, if there is one.
    pub encoding: Encoding,
}

impl Layout {
    /// The contents of a file with these columns, which have one length.
    /// Parquet needs names: without a header they are `column_1`, `column_2` and so on.
    ///
    /// # Errors
    ///
    /// [`Error::Numerical`] if the CSV or Parquet writer refuses the columns.
    pub fn encode(&self, header: Option<&[String]>, columns: &[Cells]) -> Result<Vec<u8>> {
        let encoded = match self {
            Self::Parquet => to_parquet(header, columns),
            Self::Text(dialect) => dialect.encode(header, columns),
            Self::Other => Dialect::default().encode(header, columns),
        };
        encoded.map_err(|cause| Error::numerical("writing the table", cause.to_string()))
    }
}

type Encoded = std::result::Result<Vec<u8>, Box<dyn std::error::Error>>;

fn to_parquet(header: Option<&[String]>, columns: &[Cells]) -> Encoded {
    let named = |(index, Cells(column)): (usize, &Cells)| {
        let name = header.map_or_else(|| format!("column_{}", index + 1), |names| names[index].clone());
        let values = (0..column.len()).map(|row| column.cell(row).ok().filter(|value| !value.is_nan()));
        let array: ArrayRef = match column.kind {
            _ if column.is_text() => column.cells.clone(),
            Kind::Date(zone) => {
                let stamps = TimestampMicrosecondArray::from_iter(values.map(|it| Some(it?.round() as i64)));
                Arc::new(stamps.with_timezone_opt(zone.map(|_| "UTC")))
            }
            _ => Cell::array(values.collect()),
        };
        (name, array, true)
    };
    Ok(parquet::to_bytes(RecordBatch::try_from_iter_with_nullable(columns.iter().enumerate().map(named))?)?)
}

impl Dialect {
    fn encode(&self, header: Option<&[String]>, columns: &[Cells]) -> Encoded {
        let terminator = if self.crlf { csv::Terminator::CRLF } else { csv::Terminator::Any(b'\n') };
        let mut writer =
            csv::WriterBuilder::new().delimiter(self.separator).terminator(terminator).from_writer(vec![]);
        if let Some(names) = header {
            writer.write_record(names.iter().map(|name| disarmed(name)))?;
        }
        for row in 0..columns.first().map_or(0, |cells| cells.0.len()) {
            writer.write_record(columns.iter().map(|Cells(column)| {
                match (column.cell(row), column.kind) {
                    (Ok(_), Kind::Date(_)) | (Err(_), _) => disarmed(&column.spelled(row)),
                    (Ok(value), _) => self.spell(value),
                }
            }))?;
        }
        Ok(self.encoding.encode(&String::from_utf8(writer.into_inner()?)?))
    }

    fn spell(&self, value: f64) -> String {
        let text = match value.abs() {
            size if size.is_nan() => if self.separator == b' ' { "nan" } else { "" }.to_owned(),
            size if size == 0.0 || (1e-5..1e16).contains(&size) => value.to_string(),
            _ => format!("{value:e}"),
        };
        if self.decimal_comma { text.replace('.', ",") } else { text }
    }
}
