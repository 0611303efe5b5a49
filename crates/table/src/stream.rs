//! One batch in Arrow's streaming format. Unlike Arrow's C interface, it is checked and needs no `unsafe`.

use arrow_array::RecordBatch;
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::ArrowError;

/// The bytes of an Arrow IPC stream with one batch.
///
/// # Errors
///
/// If the format cannot hold one of the columns.
pub fn write(table: &RecordBatch) -> Result<Vec<u8>, ArrowError> {
    let mut writer = StreamWriter::try_new(Vec::new(), table.schema_ref())?;
    writer.write(table)?;
    writer.into_inner()
}

/// The first batch of an Arrow IPC stream, or an empty table if it has none.
///
/// # Errors
///
/// If the bytes are no such stream.
pub fn read(bytes: &[u8]) -> Result<RecordBatch, ArrowError> {
    let mut reader = StreamReader::try_new(bytes, None)?;
    reader.next().unwrap_or_else(|| Ok(RecordBatch::new_empty(reader.schema())))
}
