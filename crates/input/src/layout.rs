use mipdeco_core::{Error, Result};
use mipdeco_table::{Columns, disarmed, empty, parquet};
use smart_default::SmartDefault;

use crate::text::Encoding;

/// How a table's file was written, so that an answer can be written alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Parquet,
    Text(Dialect),
}

/// The default is plain CSV.
#[derive(Clone, Copy, Debug, PartialEq, Eq, SmartDefault)]
pub struct Dialect {
    /// A space stands for any run of spaces and tabs.
    #[default = b',']
    pub separator: u8,
    pub decimal_comma: bool,
    pub crlf: bool,
    pub encoding: Encoding,
}

impl Layout {
    /// The contents of a file with these columns, which have one length. NaN leaves a cell empty.
    /// Parquet needs names: without a header they are `column_1`, `column_2` and so on.
    pub fn encode(&self, header: Option<&[String]>, columns: &[Vec<f64>]) -> Result<Vec<u8>> {
        let encoded = match self {
            Self::Parquet => to_parquet(header, columns),
            Self::Text(dialect) => dialect.encode(header, columns),
        };
        encoded.map_err(|cause| Error::numerical("writing the table", cause.to_string()))
    }
}

type Encoded = std::result::Result<Vec<u8>, Box<dyn std::error::Error>>;

fn to_parquet(header: Option<&[String]>, columns: &[Vec<f64>]) -> Encoded {
    let table = columns.iter().enumerate().fold(empty(), |table, (index, values)| {
        let name = header.map_or_else(|| format!("column_{}", index + 1), |names| names[index].clone());
        table.with(&name, values.iter().map(|&value| (!value.is_nan()).then_some(value)))
    });
    Ok(parquet::to_bytes(table)?)
}

impl Dialect {
    fn encode(&self, header: Option<&[String]>, columns: &[Vec<f64>]) -> Encoded {
        let terminator = if self.crlf { csv::Terminator::CRLF } else { csv::Terminator::Any(b'\n') };
        let mut writer =
            csv::WriterBuilder::new().delimiter(self.separator).terminator(terminator).from_writer(vec![]);
        if let Some(names) = header {
            writer.write_record(names.iter().map(|name| disarmed(name)))?;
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
