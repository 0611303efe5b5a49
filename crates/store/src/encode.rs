//! Tables to Parquet and back.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{DataType, Schema};
use mipdeco_core::{Error, Result};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves,
};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::Encoding;
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use rayon::prelude::*;

use crate::{Parts, Table};

/// Values in one call to an encoder, and in one batch of a scan.
const BATCH: usize = 1 << 16;

/// Dictionaries, compression and statistics cost much and gain nothing on computed numbers. Indices mostly
/// rise by 0 or 1, so their differences take almost no room.
fn properties(schema: &Schema, metadata: Vec<KeyValue>) -> WriterProperties {
    let builder = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true)
        .set_write_batch_size(BATCH)
        .set_data_page_row_count_limit(BATCH)
        .set_key_value_metadata(Some(metadata));
    let integers = schema.fields().iter().filter(|field| *field.data_type() == DataType::Int64);
    integers
        .fold(builder, |builder, field| {
            builder.set_column_encoding(field.name().as_str().into(), Encoding::DELTA_BINARY_PACKED)
        })
        .build()
}

fn encode_row_group(
    factory: &ArrowRowGroupWriterFactory,
    index: usize,
    batch: &RecordBatch,
) -> ParquetResult<Vec<ArrowColumnChunk>> {
    let columns = batch.schema_ref().fields().iter().zip(batch.columns());
    let encoders = factory.create_column_writers(index)?.into_iter().zip(columns);
    encoders
        .map(|(mut encoder, (field, column))| {
            compute_leaves(field, column)?.iter().try_for_each(|leaf| encoder.write(leaf))?;
            encoder.close()
        })
        .collect()
}

/// Writes a row group for each part, encoding as many at a time as there are threads.
pub(crate) fn encode(sink: impl Write + Send, parts: &Parts, metadata: Vec<KeyValue>) -> io::Result<()> {
    let batch = |index| (parts.make)(index).into_batch().map_err(ParquetError::from);
    let write = || {
        let first = batch(0)?;
        let properties = properties(first.schema_ref(), metadata);
        let options = ArrowWriterOptions::new().with_properties(properties).with_skip_arrow_metadata(true);
        let writer = ArrowWriter::try_new_with_options(sink, first.schema(), options)?;
        let (mut writer, factory) = writer.into_serialized_writer()?;
        let encoded = |&index: &usize| {
            encode_row_group(&factory, index, &if index == 0 { first.clone() } else { batch(index)? })
        };
        let filled = if first.num_rows() == 0 && parts.count == 1 { 0 } else { parts.count };
        for indices in Vec::from_iter(0..filled).chunks(rayon::current_num_threads().min(8)) {
            for chunks in indices.par_iter().map(encoded).collect::<ParquetResult<Vec<_>>>()? {
                let mut group = writer.next_row_group()?;
                chunks.into_iter().try_for_each(|chunk| chunk.append_to_row_group(&mut group))?;
                group.close()?;
            }
        }
        writer.close().map(drop)
    };
    write().map_err(|error| match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |cause| *cause),
        other => other.into(),
    })
}

pub(crate) fn decode(file: File) -> ParquetResult<Table> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(file)?;
    let rows = builder.metadata().file_metadata().num_rows().max(1) as usize;
    let mut reader = builder.with_batch_size(rows).build()?;
    let batch = reader.next().transpose()?.unwrap_or_else(|| RecordBatch::new_empty(reader.schema()));
    Ok(Table::from_batch(&batch))
}

/// Passes one column of floats to `visit`, piece by piece.
pub(crate) fn scan(file: File, column: &str, mut visit: impl FnMut(&[f64])) -> ParquetResult<()> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(file)?;
    let mask = ProjectionMask::columns(builder.parquet_schema(), [column]);
    for batch in builder.with_projection(mask).with_batch_size(BATCH).build()? {
        visit(Table::from_batch(&batch?).get_floats(column).unwrap_or_default());
    }
    Ok(())
}

/// Writes a file outside a run folder, so that `path` holds either its old contents or all of the new.
/// A link is followed, and a pipe or device is written to, not replaced.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    let fill = |file: &Path| {
        let mut sink = BufWriter::new(File::create(file)?);
        write(&mut sink).and_then(|()| sink.flush())
    };
    let written = if path.exists() && !path.is_file() {
        fill(path)
    } else {
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let name = target.file_name().unwrap_or_default().to_string_lossy();
        let draft = target.with_file_name(format!(".{name}.{}.part", std::process::id()));
        let filled = target.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fill(&draft));
        filled.and_then(|()| fs::rename(&draft, &target)).inspect_err(|_| _ = fs::remove_file(&draft))
    };
    written.map_err(|source| Error::io("write", path, source))
}

/// Writes a table outside a run folder, atomically and without a header.
pub fn write_parquet(path: &Path, table: &Table) -> Result<()> {
    write_atomically(path, |sink| encode(sink, &table.clone().into(), Vec::new()))
}
