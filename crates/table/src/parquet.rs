//! Tables to and from Parquet.

use std::io::{self, Write};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{DataType, Field, Schema};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowWriter, ArrowWriterOptions, compute_leaves};
use parquet::basic::{Encoding, Type};
use parquet::errors::{ParquetError, Result};
pub use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::reader::ChunkReader;
use rayon::prelude::*;

use crate::Parts;

/// Values in a page, and in a batch of a scan.
const PAGE: usize = 1 << 16;

/// The error with which the writing of a table ends once that is no longer wanted.
pub const ABANDONED: io::ErrorKind = io::ErrorKind::TimedOut;

/// A file whose footer has been read.
pub struct Reader<T: ChunkReader>(ParquetRecordBatchReaderBuilder<T>);

impl<T: ChunkReader + 'static> Reader<T> {
    /// Without `metadata`, the columns have Parquet's own types, whatever Arrow's were.
    ///
    /// # Errors
    ///
    /// If the footer cannot be read as Parquet's.
    pub fn open(source: T, metadata: bool) -> Result<Self> {
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(!metadata);
        ParquetRecordBatchReaderBuilder::try_new_with_options(source, options).map(Self)
    }

    /// The columns' names and types, known before any is decoded.
    pub fn schema(&self) -> &Schema {
        self.0.schema()
    }

    /// As the footer states them.
    pub fn rows(&self) -> usize {
        usize::try_from(self.0.metadata().file_metadata().num_rows()).unwrap_or(usize::MAX)
    }

    /// The size of all columns without compression, as the footer states it.
    pub fn unpacked_bytes(&self) -> u64 {
        let sizes = self.0.metadata().row_groups().iter().map(|group| group.total_byte_size().unsigned_abs());
        sizes.fold(0, u64::saturating_add)
    }

    /// Whether it has timestamps of the old type INT96 that neither Arrow nor pandas describes. Spark and Hive write
    /// those, in UTC.
    pub fn has_bare_int96(&self) -> bool {
        let mut entries = self.0.metadata().file_metadata().key_value_metadata().into_iter().flatten();
        self.0.parquet_schema().columns().iter().any(|column| column.physical_type() == Type::INT96)
            && !entries.any(|entry| ["ARROW:schema", "pandas"].contains(&entry.key.as_str()))
    }

    fn in_batches(self, rows: usize, is_wanted: &dyn Fn(&Field) -> bool) -> Result<ParquetRecordBatchReader> {
        let wanted = (0..).zip(self.schema().fields()).filter(|(_, field)| is_wanted(field));
        let mask = ProjectionMask::roots(self.0.parquet_schema(), wanted.map(|(index, _)| index));
        self.0.with_projection(mask).with_batch_size(rows).build()
    }

    /// The wanted columns in batches, so that a large table is never in memory.
    ///
    /// # Errors
    ///
    /// If the columns cannot be decoded. A damaged page shows only in its batch.
    pub fn scan(self, is_wanted: &dyn Fn(&Field) -> bool) -> Result<ParquetRecordBatchReader> {
        self.in_batches(PAGE, is_wanted)
    }

    /// The wanted columns in one batch.
    ///
    /// # Errors
    ///
    /// If a page is damaged, or cannot be decoded.
    pub fn whole(self, is_wanted: &dyn Fn(&Field) -> bool) -> Result<RecordBatch> {
        let rows = self.rows();
        let mut batches = self.in_batches(rows, is_wanted)?;
        Ok(batches.next().unwrap_or_else(|| Ok(RecordBatch::new_empty(batches.schema())))?)
    }
}

/// Dictionaries, compression and statistics cost much and gain nothing on computed numbers. Indices mostly
/// rise by 0 or 1, so their differences take almost no room.
fn options(schema: &Schema, metadata: Vec<KeyValue>) -> ArrowWriterOptions {
    let mut builder = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true)
        .set_write_batch_size(PAGE)
        .set_data_page_row_count_limit(PAGE)
        .set_key_value_metadata(Some(metadata));
    for field in schema.fields().iter().filter(|field| *field.data_type() == DataType::Int64) {
        builder = builder.set_column_encoding(field.name().as_str().into(), Encoding::DELTA_BINARY_PACKED);
    }
    // Arrow's own entry would come last, where a run folder has its checksum.
    ArrowWriterOptions::new().with_properties(builder.build()).with_skip_arrow_metadata(true)
}

/// A row group for each part. While one thread writes, the others encode the next parts.
fn write_parts(sink: &mut (dyn Write + Send), parts: &Parts, metadata: Vec<KeyValue>) -> Result<()> {
    let first = (parts.make)(0);
    let mut writer =
        ArrowWriter::try_new_with_options(sink, first.schema(), options(first.schema_ref(), metadata))?;
    if parts.count == 1 {
        // One part needs no thread pool, and so starts none for a caller that has none.
        return writer.write(&first).and_then(|()| writer.close()).map(drop);
    }
    let (mut file, factory) = writer.into_serialized_writer()?;
    let encode = |&index: &usize| -> Result<Vec<ArrowColumnChunk>> {
        let batch = if index == 0 { first.clone() } else { (parts.make)(index) };
        let columns = factory.create_column_writers(index)?.into_iter().zip(batch.schema_ref().fields());
        let chunks = columns.zip(batch.columns()).map(|((mut writer, field), column)| {
            compute_leaves(field, column)?.iter().try_for_each(|leaf| writer.write(leaf))?;
            writer.close()
        });
        chunks.collect()
    };
    let mut append = |chunks: Vec<ArrowColumnChunk>| {
        let mut group = file.next_row_group()?;
        chunks.into_iter().try_for_each(|chunk| chunk.append_to_row_group(&mut group))?;
        group.close().map(drop)
    };
    let mut ready = Vec::new();
    for indices in Vec::from_iter(0..parts.count).chunks(2 * rayon::current_num_threads().min(8)) {
        (parts.is_wanted)().then_some(()).ok_or(io::Error::from(ABANDONED))?;
        let next = || indices.par_iter().map(encode).collect::<Result<_>>();
        let (appended, next) = rayon::join(|| ready.into_iter().try_for_each(&mut append), next);
        ready = appended.and(next)?;
    }
    ready.into_iter().try_for_each(append)?;
    file.close().map(drop)
}

/// Writes a table while its batches are made, with `metadata` in the footer.
///
/// # Errors
///
/// Those of `sink`, and one that tells that the table is [no longer wanted](Parts::is_wanted).
pub fn write(sink: &mut (dyn Write + Send), parts: &Parts, metadata: Vec<KeyValue>) -> io::Result<()> {
    write_parts(sink, parts, metadata).map_err(|error| match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |cause| *cause),
        other => other.into(),
    })
}

/// The contents of a file without metadata.
///
/// # Errors
///
/// If Parquet cannot hold one of the columns' types.
pub fn to_bytes(table: RecordBatch) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write(&mut bytes, &table.into(), Vec::new()).map(|()| bytes)
}
