use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Once};

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float16Type, Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, Float64Array, RecordBatch, downcast_integer_array};
use arrow_schema::DataType;
use bytes::Bytes;
use mipdeco_core::{Error, Result};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};

use crate::layout::Encoded;
use crate::table::{Column, check_size, no_rows};
use crate::{Layout, Table};

thread_local! {
    static EXPECTS_PANIC: Cell<bool> = const { Cell::new(false) };
}

/// Runs a decoder that may panic on a damaged file, as Parquet's does. A panic gives `None` and prints nothing.
pub fn without_panic<T>(decode: impl FnOnce() -> T) -> Option<T> {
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

pub(crate) fn read(origin: &str, bytes: Bytes) -> Result<Table> {
    without_panic(|| decode(origin, bytes))
        .unwrap_or_else(|| Err(damaged(origin, "its data are inconsistent")))
}

fn damaged(origin: &str, cause: impl std::fmt::Display) -> Error {
    let fault = format!("this Parquet file is cut short, damaged or of an unsupported kind ({cause})");
    Error::input(origin, fault, "write it again, with Snappy, Zstandard, gzip, LZ4 or no compression")
}

fn decode(origin: &str, bytes: Bytes) -> Result<Table> {
    // Without the writer's Arrow schema, categories and string views arrive as plain columns.
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let builder = ParquetRecordBatchReaderBuilder::try_new_with_options(bytes, options)
        .map_err(|e| damaged(origin, e))?;
    let names: Vec<String> =
        builder.schema().fields().iter().map(|field| field.name().trim().to_owned()).collect();
    let claimed = usize::try_from(builder.metadata().file_metadata().num_rows()).unwrap_or(usize::MAX);
    check_size(origin, claimed, names.len())?;
    let mut columns = vec![Column::default(); names.len()];
    let mut rows = 0;
    for batch in builder.build().map_err(|e| damaged(origin, e))? {
        let batch = batch.map_err(|e| damaged(origin, e))?;
        rows += batch.num_rows();
        check_size(origin, rows, names.len().max(1))?;
        columns.iter_mut().zip(batch.columns()).for_each(|(column, array)| append(column, array));
    }
    // pandas stores a frame's index under such a name.
    let (names, columns): (Vec<_>, Vec<_>) =
        names.into_iter().zip(columns).filter(|(name, _)| !name.starts_with("__index_level_")).unzip();
    if rows == 0 || names.is_empty() {
        return Err(no_rows(origin));
    }
    Ok(Table {
        origin: origin.to_owned(),
        headings: vec![names],
        columns,
        lines: Vec::new(),
        layout: Layout::Parquet,
    })
}

fn append(column: &mut Column, array: &dyn Array) {
    for row in 0..array.len() {
        if array.is_null(row) {
            column.values.push(f64::NAN);
        } else if let Some(value) = number(array, row) {
            column.values.push(value);
        } else if let Some(strings) = array.as_string_opt::<i32>() {
            column.push_word(strings.value(row));
        } else {
            column.push_word(&array.data_type().to_string());
        }
    }
}

fn number(array: &dyn Array, row: usize) -> Option<f64> {
    Some(downcast_integer_array!(
        array => array.value(row) as f64,
        DataType::Float64 => array.as_primitive::<Float64Type>().value(row),
        DataType::Float32 => array.as_primitive::<Float32Type>().value(row).into(),
        DataType::Float16 => array.as_primitive::<Float16Type>().value(row).into(),
        DataType::Boolean => u8::from(array.as_boolean().value(row)).into(),
        DataType::Decimal128(_, scale) => {
            array.as_primitive::<Decimal128Type>().value(row) as f64 / 10f64.powi((*scale).into())
        }
        DataType::Utf8 => array.as_string::<i32>().value(row).trim().parse().ok()?,
        _ => return None,
    ))
}

pub(crate) fn encode(header: Option<&[String]>, columns: &[Vec<f64>]) -> Encoded {
    let named = columns.iter().enumerate().map(|(index, values)| {
        let name = header.and_then(|names| names.get(index).cloned());
        let array: Float64Array = values.iter().map(|&value| (!value.is_nan()).then_some(value)).collect();
        (name.unwrap_or_else(|| format!("column_{}", index + 1)), Arc::new(array) as ArrayRef)
    });
    let batch = RecordBatch::try_from_iter(named)?;
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None)?;
    writer.write(&batch)?;
    Ok(writer.into_inner()?)
}
