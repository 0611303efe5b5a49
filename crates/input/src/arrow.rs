//! Sheets and matrices from Arrow tables, in a Parquet file or in memory.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Once};

use arrow_array::{ArrayRef, StringArray};
use arrow_cast::cast;
use arrow_schema::{DataType, Field, Schema};
use bytes::Bytes;
use mipdeco_core::{Error, Result, Sparse};
use mipdeco_table::{Columns, RecordBatch, parquet, stream};

use crate::layout::Layout;
use crate::matrix_market::check_shape;
use crate::sheet::{Sheet, check_size};

thread_local! {
    static EXPECTS_PANIC: Cell<bool> = const { Cell::new(false) };
}

/// Runs a decoder that may panic on a damaged file, as Parquet's does. A panic gives `None` and prints nothing.
fn without_panic<T>(decode: impl FnOnce() -> T) -> Option<T> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !EXPECTS_PANIC.get() {
                usual(info);
            }
        }));
    });
    let before = EXPECTS_PANIC.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    EXPECTS_PANIC.set(before);
    outcome.ok()
}

pub(crate) fn parquet_sheet(origin: &str, bytes: Bytes) -> Result<Sheet> {
    let damaged = |cause: &dyn std::fmt::Display| {
        let fault = format!("this Parquet file is cut short, damaged or of an unsupported kind ({cause})");
        Error::input(origin, fault, "write it again, with Snappy, Zstandard, gzip, LZ4 or no compression")
    };
    let decode = || {
        let reader = parquet::Reader::open(bytes, false).map_err(|error| damaged(&error))?;
        let (schema, rows) = (reader.schema().clone(), reader.rows());
        check_size(origin, rows, schema.fields().len())?;
        let table = reader.whole(&|field| unread_kind(field).is_none()).map_err(|error| damaged(&error))?;
        (table.num_rows() == rows).then_some(()).ok_or_else(|| damaged(&"rows are missing"))?;
        sheet(origin, &schema, rows, table.columns().iter())
    };
    without_panic(decode).unwrap_or_else(|| Err(damaged(&"its data are inconsistent")))
}

fn unreadable(origin: &str, cause: impl ToString) -> Error {
    Error::input(origin, cause.to_string(), "give a table of numbers and text")
}

pub(crate) fn stream_sheet(origin: &str, bytes: &[u8]) -> Result<Sheet> {
    let table = stream::read(bytes).map_err(|error| unreadable(origin, error))?;
    check_size(origin, table.num_rows(), table.num_columns())?;
    let read =
        table.columns().iter().zip(table.schema_ref().fields()).filter(|(_, it)| unread_kind(it).is_none());
    sheet(origin, table.schema_ref(), table.num_rows(), read.map(|(column, _)| column))
}

/// `read` has the columns that hold numbers or text.
fn sheet<'a>(
    origin: &str,
    schema: &Schema,
    rows: usize,
    mut read: impl Iterator<Item = &'a ArrayRef>,
) -> Result<Sheet> {
    let (mut names, mut columns) = (Vec::new(), Vec::<ArrayRef>::new());
    for field in schema.fields() {
        let column = match unread_kind(field).ok_or_else(|| read.next()) {
            Err(Some(column)) => {
                let kind = plain_type(field);
                let is_text = kind.is_string() || kind.is_binary();
                cast(column, if is_text { &DataType::Utf8 } else { &DataType::Float64 })
                    .map_err(|error| unreadable(origin, error))?
            }
            kind => Arc::new(StringArray::new_repeated(kind.unwrap_or_default(), rows)),
        };
        // pandas stores a frame's index under such a name.
        if !field.name().starts_with("__index_level_") {
            names.push(field.name().trim().to_owned());
            columns.push(column);
        }
    }
    Sheet::new(origin, vec![names], columns, Vec::new(), Layout::Parquet)
}

fn plain_type(field: &Field) -> &DataType {
    if let DataType::Dictionary(_, values) = field.data_type() { values } else { field.data_type() }
}

/// What a column holds, unless that is numbers or text. Times count in units that a problem does not know.
fn unread_kind(field: &Field) -> Option<&'static str> {
    match plain_type(field) {
        DataType::Duration(_) => None,
        DataType::FixedSizeBinary(_) => Some("binary data"),
        kind if kind.is_temporal() => Some("a date or time"),
        kind => kind.is_nested().then_some("a list or record"),
    }
}

/// From the columns `row`, `column` and `value`, with `rows` and `columns` in the metadata. Repeated entries add up.
pub(crate) fn matrix(origin: &str, bytes: &[u8]) -> Option<Result<Sparse>> {
    let table: RecordBatch = stream::read(bytes).ok()?;
    let side = |key: &str| table.schema_ref().metadata().get(key)?.parse::<usize>().ok();
    let (shape, values) = ((side("rows")?, side("columns")?), table.floats("value")?);
    let (rows, columns) = (table.indices("row")?, table.indices("column")?);
    (rows.iter().all(|&row| row < shape.0) && columns.iter().all(|&column| column < shape.1)).then_some(())?;
    let matrix = |()| sprs::TriMat::from_triplets(shape, rows, columns, values.to_vec()).to_csr();
    Some(check_shape(origin, shape, values.len()).map(matrix))
}
