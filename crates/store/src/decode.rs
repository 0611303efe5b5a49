//! Our own Parquet files back to tables. Their checksum has vouched for them.

use std::fs::File;

use parquet::basic::Type as Physical;
use parquet::column::reader::get_typed_column_reader;
use parquet::data_type::{BoolType, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::Table;

/// Values in one piece of a scan.
const PIECE: usize = 1 << 16;

type Reader = SerializedFileReader<File>;

/// A column's values, and for an optional column a 1 for each row that has one.
fn read_column<T: DataType>(reader: &Reader, column: usize) -> Result<(Vec<T::T>, Vec<i16>)> {
    let rows = reader.metadata().file_metadata().num_rows() as usize;
    let (mut values, mut presence) = (Vec::with_capacity(rows), Vec::new());
    for group in 0..reader.num_row_groups() {
        let mut chunk = get_typed_column_reader::<T>(reader.get_row_group(group)?.get_column_reader(column)?);
        chunk.read_records(rows, Some(&mut presence), None, &mut values)?;
    }
    Ok((values, presence))
}

fn with_gaps<T>(values: Vec<T>, presence: Vec<i16>) -> impl Iterator<Item = Option<T>> {
    let mut values = values.into_iter();
    presence.into_iter().map(move |level| if level > 0 { values.next() } else { None })
}

pub(crate) fn decode(file: File) -> Result<Table> {
    let reader = Reader::new(file)?;
    let mut columns = reader.metadata().file_metadata().schema_descr().columns().iter().enumerate();
    columns.try_fold(Table::new(), |table, (index, column)| {
        let (name, is_optional) = (column.name(), column.max_def_level() > 0);
        Ok(match column.physical_type() {
            Physical::DOUBLE => match read_column::<DoubleType>(&reader, index)? {
                (values, presence) if is_optional => table.optional_floats(name, with_gaps(values, presence)),
                (values, _) => table.floats(name, values),
            },
            Physical::INT64 => match read_column::<Int64Type>(&reader, index)? {
                (values, presence) if is_optional => {
                    table.optional_integers(name, with_gaps(values, presence))
                }
                (values, _) => table.integers(name, values),
            },
            Physical::BOOLEAN => match read_column::<BoolType>(&reader, index)? {
                (values, presence) if is_optional => table.optional_flags(name, with_gaps(values, presence)),
                (values, _) => table.flags(name, values),
            },
            Physical::BYTE_ARRAY => {
                let (values, presence) = read_column::<ByteArrayType>(&reader, index)?;
                let texts = values.iter().map(|text| text.as_utf8()).collect::<Result<Vec<_>>>()?;
                if is_optional {
                    table.optional_texts(name, with_gaps(texts, presence))
                } else {
                    table.texts(name, texts)
                }
            }
            other => return Err(ParquetError::General(format!("`{name}` has the type {other}"))),
        })
    })
}

/// Passes one column of floats to `visit`, piece by piece.
pub(crate) fn scan(file: File, name: &str, mut visit: impl FnMut(&[f64])) -> Result<()> {
    let reader = Reader::new(file)?;
    let mut columns = reader.metadata().file_metadata().schema_descr().columns().iter();
    let column =
        columns.position(|column| column.name() == name && column.physical_type() == Physical::DOUBLE);
    let column =
        column.ok_or_else(|| ParquetError::General(format!("there are no floats named `{name}`")))?;
    let mut piece = Vec::new();
    for group in 0..reader.num_row_groups() {
        let chunk = reader.get_row_group(group)?.get_column_reader(column)?;
        let mut chunk = get_typed_column_reader::<DoubleType>(chunk);
        while chunk.read_records(PIECE, None, None, &mut piece)?.0 > 0 {
            visit(&piece);
            piece.clear();
        }
    }
    Ok(())
}
