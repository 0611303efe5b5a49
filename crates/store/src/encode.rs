//! Tables to Parquet, through its column writers: its Arrow layer would add a fifth to the build.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use bytes::Bytes;
use parquet::basic::{Encoding, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::{ColumnCloseResult, ColumnWriter, get_column_writer};
use parquet::data_type::ByteArray;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesPtr};
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{ColumnDescPtr, Type, TypePtr};
use rayon::prelude::*;

use crate::{Parts, Table};

/// Values in a page.
const PAGE: usize = 1 << 16;

/// The error with which the writing of a table ends once that is no longer wanted.
pub(crate) const ABANDONED: io::ErrorKind = io::ErrorKind::TimedOut;

/// One column of a row group, encoded.
type Chunk = (Bytes, ColumnCloseResult);

/// Dictionaries, compression and statistics cost much and gain nothing on computed numbers. Indices mostly
/// rise by 0 or 1, so their differences take almost no room.
fn properties(schema: &Schema, metadata: Vec<KeyValue>) -> WriterProperties {
    let builder = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true)
        .set_write_batch_size(PAGE)
        .set_data_page_row_count_limit(PAGE)
        .set_key_value_metadata(Some(metadata));
    let integers = schema.fields().iter().filter(|field| *field.data_type() == DataType::Int64);
    integers
        .fold(builder, |builder, field| {
            builder.set_column_encoding(field.name().as_str().into(), Encoding::DELTA_BINARY_PACKED)
        })
        .build()
}

fn column_type(field: &Field) -> Result<TypePtr> {
    let (physical, logical) = match field.data_type() {
        DataType::Float64 => (Physical::DOUBLE, None),
        DataType::Int64 => (Physical::INT64, None),
        DataType::Boolean => (Physical::BOOLEAN, None),
        _ => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
    };
    let repetition = if field.is_nullable() { Repetition::OPTIONAL } else { Repetition::REQUIRED };
    let builder = Type::primitive_type_builder(field.name(), physical);
    builder.with_repetition(repetition).with_logical_type(logical).build().map(Arc::new)
}

fn encode_column(
    array: &dyn Array,
    column: &ColumnDescPtr,
    properties: &WriterPropertiesPtr,
) -> Result<Chunk> {
    // Parquet stores which rows have a value, and those values alone.
    let presence = (column.max_def_level() > 0)
        .then(|| Vec::from_iter((0..array.len()).map(|row| i16::from(array.is_valid(row)))));
    let (levels, is_full) = (presence.as_deref(), array.null_count() == 0);
    let mut sink = TrackedWrite::new(Vec::new());
    let pages = Box::new(SerializedPageWriter::new(&mut sink));
    let mut writer = get_column_writer(column.clone(), properties.clone(), pages);
    match &mut writer {
        ColumnWriter::DoubleColumnWriter(writer) => {
            let floats = array.as_primitive::<Float64Type>();
            let present = if is_full { floats.values().clone() } else { floats.iter().flatten().collect() };
            writer.write_batch(&present, levels, None)
        }
        ColumnWriter::Int64ColumnWriter(writer) => {
            let integers = array.as_primitive::<Int64Type>();
            let present =
                if is_full { integers.values().clone() } else { integers.iter().flatten().collect() };
            writer.write_batch(&present, levels, None)
        }
        ColumnWriter::BoolColumnWriter(writer) => {
            writer.write_batch(&Vec::from_iter(array.as_boolean().iter().flatten()), levels, None)
        }
        ColumnWriter::ByteArrayColumnWriter(writer) => {
            let present = array.as_string::<i32>().iter().flatten().map(ByteArray::from);
            writer.write_batch(&Vec::from_iter(present), levels, None)
        }
        _ => unreachable!("`column_type` gives no other type"),
    }?;
    let closed = writer.close()?;
    Ok((sink.into_inner()?.into(), closed))
}

fn append(writer: &mut SerializedFileWriter<impl Write + Send>, groups: Vec<Vec<Chunk>>) -> Result<()> {
    groups.into_iter().try_for_each(|chunks| {
        let mut group = writer.next_row_group()?;
        chunks.into_iter().try_for_each(|(bytes, closed)| group.append_column(&bytes, closed))?;
        group.close().map(drop)
    })
}

/// A row group for each part. While one thread writes, the others encode the next parts.
fn write_parts(sink: &mut (dyn Write + Send), parts: &Parts, metadata: Vec<KeyValue>) -> Result<()> {
    let batch =
        |index| (parts.make)(index).into_batch().map_err(|error| ParquetError::External(error.into()));
    let first = batch(0)?;
    let types = first.schema_ref().fields().iter().map(|field| column_type(field)).collect::<Result<_>>()?;
    let schema = Type::group_type_builder("schema").with_fields(types).build()?;
    let properties = Arc::new(properties(first.schema_ref(), metadata));
    let mut writer = SerializedFileWriter::new(sink, schema.into(), properties.clone())?;
    let columns = writer.schema_descr().columns().to_vec();
    let encoded = |&index: &usize| -> Result<Vec<Chunk>> {
        let batch: RecordBatch = if index == 0 { first.clone() } else { batch(index)? };
        let arrays = batch.columns().iter().zip(&columns);
        arrays.map(|(array, column)| encode_column(array, column, &properties)).collect()
    };
    let filled = if first.num_rows() == 0 && parts.count == 1 { 0 } else { parts.count };
    let mut ready = Vec::new();
    if filled == 1 {
        // One part needs no thread pool, and so starts none for a caller that has none.
        ready.push(encoded(&0)?);
    } else if filled > 1 {
        for indices in Vec::from_iter(0..filled).chunks(2 * rayon::current_num_threads().min(8)) {
            if !(parts.is_wanted)() {
                return Err(ParquetError::External(Box::new(io::Error::from(ABANDONED))));
            }
            let (appended, next) = rayon::join(
                || append(&mut writer, std::mem::take(&mut ready)),
                || indices.par_iter().map(encoded).collect::<Result<_>>(),
            );
            ready = appended.and(next)?;
        }
    }
    append(&mut writer, ready)?;
    writer.close().map(drop)
}

pub(crate) fn encode(
    sink: &mut (dyn Write + Send),
    parts: &Parts,
    metadata: Vec<KeyValue>,
) -> io::Result<()> {
    write_parts(sink, parts, metadata).map_err(|error| match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |cause| *cause),
        other => other.into(),
    })
}

impl Table {
    /// The contents of a Parquet file without a header, for use outside a run folder.
    pub fn into_parquet(self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        encode(&mut bytes, &self.into(), Vec::new()).map(|()| bytes)
    }
}
