use mipdeco_core::{Error, Result};

use crate::{Encoding, parquet_table};

/// How a table's file was written, so that an answer can be written alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Parquet,
    Text(Dialect),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    /// A space stands for any run of spaces and tabs.
    pub separator: u8,
    pub decimal_comma: bool,
    pub crlf: bool,
    pub encoding: Encoding,
}

impl Default for Dialect {
    /// Plain CSV.
    fn default() -> Self {
        Self { separator: b',', decimal_comma: false, crlf: false, encoding: Encoding::Utf8 }
    }
}

impl Layout {
    /// The contents of a file with these columns, which have one length. NaN leaves a cell empty.
    /// Parquet needs names: without a header they are `column_1`, `column_2` and so on.
    pub fn encode(&self, header: Option<&[String]>, columns: &[Vec<f64>]) -> Result<Vec<u8>> {
        let encoded = match self {
            Self::Parquet => parquet_table::encode(header, columns),
            Self::Text(dialect) => dialect.encode(header, columns),
        };
        encoded.map_err(|cause| Error::numerical("writing the table", cause.to_string()))
    }
}

pub(crate) type Encoded = std::result::Result<Vec<u8>, Box<dyn std::error::Error>>;

impl Dialect {
    fn encode(&self, header: Option<&[String]>, columns: &[Vec<f64>]) -> Encoded {
        let terminator = if self.crlf { csv::Terminator::CRLF } else { csv::Terminator::Any(b'\n') };
        let mut writer =
            csv::WriterBuilder::new().delimiter(self.separator).terminator(terminator).from_writer(vec![]);
        if let Some(names) = header {
            writer.write_record(names.iter().map(|name| inert(name)))?;
        }
        for row in 0..columns.first().map_or(0, Vec::len) {
            writer.write_record(columns.iter().map(|column| self.spell(column[row])))?;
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

/// A name that no spreadsheet takes for a formula.
fn inert(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.to_owned() }
}
