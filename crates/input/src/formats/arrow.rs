//! Sheets and matrices from Arrow tables, in a Parquet file or in memory.

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef};
use arrow_cast::cast;
use arrow_schema::{DataType, Field, Schema, TimeUnit};
use bytes::Bytes;
use mipdeco_core::{Error, MICROSECONDS, Result, Sparse, Zone};
use mipdeco_table::{Cell, Columns, RecordBatch, parquet, stream};
use serde_json::Value;

use super::arrays;
use super::guard::without_panic;
use crate::column::{Column, Kind, from_ticks};
use crate::layout::Layout;
use crate::limits::{MAX_FILE_BYTES, check_size};
use crate::sheet::Sheet;
use crate::time::Mark;

pub(crate) fn parquet_sheet(origin: &str, bytes: Bytes) -> Result<Sheet> {
    let damaged = |cause: &dyn std::fmt::Display| {
        let fault = format!("this Parquet file is cut short, damaged or of an unsupported kind ({cause})");
        Error::input(origin, fault, "write it again, with Snappy, Zstandard, gzip, LZ4 or no compression")
    };
    // Parquet's own types are the safer to decode, but only Arrow's tell durations, zones and pandas' index.
    let arrow_schema = || parquet::Reader::open(bytes.clone(), true).ok().map(|it| it.schema().clone());
    let described = without_panic(arrow_schema).flatten();
    let decode = || {
        let reader = parquet::Reader::open(bytes, false).map_err(|error| damaged(&error))?;
        let schema = reader.schema().clone();
        let rows = reader.rows();
        check_size(origin, rows, schema.fields().len())?;
        // The largest table of numbers fills a file's limit, so this leaves room for some text.
        if reader.unpacked_bytes() > 2 * MAX_FILE_BYTES {
            let fault =
                format!("unpacked, the file is larger than the limit of {} MiB", MAX_FILE_BYTES >> 19);
            return Err(Error::input(origin, fault, "remove rows, or columns that are not needed"));
        }
        let is_in_utc = reader.has_bare_int96();
        let table = reader.whole(&is_read).map_err(|error| damaged(&error))?;
        (table.num_rows() == rows).then_some(()).ok_or_else(|| damaged(&"rows are missing"))?;
        let mut read = table.columns().iter();
        let columns = schema.fields().iter().map(|field| is_read(field).then(|| read.next()).flatten());
        let described = described.as_ref().filter(|it| it.fields().len() == schema.fields().len());
        let mut sheet = sheet(origin, described.unwrap_or(&schema), rows, columns)?;
        sheet.zone = is_in_utc.then_some(Ok(Mark::Zone(Zone::UTC)));
        Ok(sheet)
    };
    without_panic(decode).unwrap_or_else(|| Err(damaged(&"its data are inconsistent")))
}

pub(crate) fn stream_sheet(origin: &str, bytes: &[u8]) -> Result<Sheet> {
    let unreadable = |cause: String| Error::input(origin, cause, "give a table of numbers and text");
    let table = stream::read(bytes).map_err(|cause| unreadable(cause.to_string()))?;
    check_size(origin, table.num_rows(), table.num_columns())?;
    let mut sheet = sheet(origin, table.schema_ref(), table.num_rows(), table.columns().iter().map(Some))?;
    sheet.was_array = table.schema_ref().metadata().contains_key("array");
    Ok(sheet)
}

fn is_read(field: &Field) -> bool {
    !field.data_type().is_nested() && !matches!(field.data_type(), DataType::Interval(_))
}

fn sheet<'a>(
    origin: &str,
    schema: &Schema,
    rows: usize,
    arrays: impl Iterator<Item = Option<&'a ArrayRef>>,
) -> Result<Sheet> {
    let pandas = schema.metadata().get("pandas").and_then(|text| serde_json::from_str::<Value>(text).ok());
    let indices =
        pandas.as_ref().and_then(|it| it["index_columns"].as_array()).map_or(&[][..], Vec::as_slice);
    let mut names = Vec::new();
    let mut columns = Vec::new();
    for (field, array) in schema.fields().iter().zip(arrays) {
        let unread = || Column::of_texts(vec!["a list or record"; rows]);
        let column = array.and_then(|array| column(array, field.data_type())).unwrap_or_else(unread);
        let is_unnamed = field.name().starts_with("__index_level_");
        names.push(if is_unnamed { "" } else { field.name().trim() }.to_owned());
        columns
            .push(Column { is_index: is_unnamed || indices.iter().any(|it| it == field.name()), ..column });
    }
    // pandas stores an evenly spaced index of whole numbers as its start and step alone.
    for range in indices.iter().take(1) {
        let (Some(start), Some(step)) = (range["start"].as_f64(), range["step"].as_f64()) else { continue };
        let name = range["name"].as_str().unwrap_or_default();
        let stop = range["stop"].as_f64().unwrap_or(start);
        let is_current = ((stop - start) / step).ceil() == rows as f64 && !names.iter().any(|it| it == name);
        if is_current && (!name.is_empty() || step != 1.0) {
            let values = (0..rows).map(|row| start + step * row as f64).collect();
            names.push(name.trim().to_owned());
            columns.push(Column { is_index: true, ..Column::of_numbers(values) });
        }
    }
    Sheet::new(origin, vec![names], columns, Layout::Parquet)
}

/// `None` unless it holds numbers, times or text. `described` is the type that its writer gave it.
fn column(array: &ArrayRef, described: &DataType) -> Option<Column> {
    let per_second = |unit: &TimeUnit| match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => 1_000_000_000_i64,
    };
    let ticks = |kind: Kind, per_second: i64, scale: f64| {
        let ticks = cast(array, &DataType::Int64).ok()?;
        let convert = |tick| from_ticks(tick, per_second, scale);
        let values = ticks.as_primitive::<Int64Type>().iter().map(|tick| tick.map(convert));
        Some(Column { kind, ..Column::new(Cell::array(values.collect())) })
    };
    match (array.data_type(), described) {
        (DataType::Dictionary(_, values), _) => column(&cast(array, values).ok()?, values),
        (DataType::Duration(unit), _) | (DataType::Int64, DataType::Duration(unit)) => {
            ticks(Kind::Duration, per_second(unit), 1.0)
        }
        (DataType::Time32(unit) | DataType::Time64(unit), _) => ticks(Kind::TimeOfDay, per_second(unit), 1.0),
        (DataType::Timestamp(unit, zone), _) => {
            // Parquet's old type INT96 has no room for a zone, so only the description may show one.
            let zone = match described {
                DataType::Timestamp(_, Some(name)) => Some(name.parse().unwrap_or(Zone::UTC)),
                _ => zone.as_ref().map(|_| Zone::UTC),
            };
            ticks(Kind::Date(zone), per_second(unit), MICROSECONDS)
        }
        (DataType::Date32, _) => ticks(Kind::Date(None), 1, 86_400.0 * MICROSECONDS),
        (DataType::Date64, _) => ticks(Kind::Date(None), 1_000, MICROSECONDS),
        (kind, _) if kind.is_string() || kind.is_binary() => {
            cast(array, &DataType::Utf8).ok().map(Column::new)
        }
        (kind, _) if kind.is_numeric() || matches!(kind, DataType::Boolean | DataType::Null) => {
            cast(array, &DataType::Float64).ok().map(Column::new)
        }
        _ => None,
    }
}

/// From the columns `row`, `column` and `value`, with `rows` and `columns` in the metadata.
pub(crate) fn matrix(origin: &str, bytes: &[u8]) -> Option<Result<Sparse>> {
    let table: RecordBatch = stream::read(bytes).ok()?;
    let side = |key: &str| table.schema_ref().metadata().get(key)?.parse::<usize>().ok();
    let shape = (side("rows")?, side("columns")?);
    let values = table.floats("value")?.to_vec();
    let entries = [table.indices("row")?, table.indices("column")?];
    Some(arrays::Array::sparse(origin, shape, entries, values).and_then(|array| array.into_matrix(origin)))
}
