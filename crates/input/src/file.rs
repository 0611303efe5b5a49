use std::io::Read;
use std::path::Path;

use bytes::Bytes;
use mipdeco_core::{Error, Result, Sparse};
use serde::{Serialize, Serializer};

use crate::sheet::Sheet;
use crate::text::Text;
use crate::{arrow, delimited, matrix_market};

pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// A file's contents, with the name that messages use. Clones share the contents.
/// The format is told from the contents, never from the extension.
#[derive(Clone, Debug, PartialEq)]
pub struct InputFile {
    name: String,
    bytes: Bytes,
    is_stream: bool,
}

/// In a fingerprint, a file stands for its contents.
impl Serialize for InputFile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&blake3::hash(&self.bytes).to_hex())
    }
}

impl InputFile {
    pub fn new(name: impl Into<String>, bytes: Vec<u8>) -> Self {
        Self { name: name.into(), bytes: bytes.into(), is_stream: false }
    }

    /// A table or a matrix that was never a file, as [`mipdeco_table::stream`] has it.
    pub fn stream(name: impl Into<String>, bytes: Vec<u8>) -> Self {
        Self { is_stream: true, ..Self::new(name, bytes) }
    }

    fn stream_matrix(&self) -> Option<Result<Sparse>> {
        self.is_stream.then(|| arrow::matrix(&self.name, &self.bytes))?
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::read_at_most(path, MAX_FILE_BYTES)
    }

    /// Refuses a file of more than `limit` bytes.
    pub fn read_at_most(path: &Path, limit: u64) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable = |cause| Error::input(&name, format!("cannot be read: {cause}"), "check the path");
        let too_large = || {
            let fault = format!("the file is larger than the limit of {} MiB", limit >> 20);
            Error::input(&name, fault, "reduce its size, or check that it is the right file")
        };
        let file = std::fs::File::open(path).map_err(unreadable)?;
        if file.metadata().map_err(unreadable)?.len() > limit {
            return Err(too_large());
        }
        // A pipe does not know its length.
        let mut bytes = Vec::new();
        file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(Self::new(name, bytes)) }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn text(&self) -> Result<Text> {
        Text::decode(&self.name, &self.bytes)
    }

    pub fn table(&self) -> Result<Sheet> {
        if self.is_stream {
            arrow::stream_sheet(&self.name, &self.bytes)
        } else if self.bytes.starts_with(b"PAR1") {
            arrow::parquet_sheet(&self.name, self.bytes.clone())
        } else {
            delimited::read(&self.name, &self.text()?)
        }
    }

    /// Whether the file is a matrix, and no table.
    pub fn is_matrix(&self) -> bool {
        self.stream_matrix().is_some() || self.opening().is_ok_and(|text| matrix_market::has_banner(&text))
    }

    /// The rows and columns that a Matrix Market file declares.
    pub fn matrix_shape(&self) -> Result<(usize, usize)> {
        if let Some(matrix) = self.stream_matrix() {
            return Ok(matrix?.shape());
        }
        let shape = |text: Text| matrix_market::shape(&self.name, &text);
        self.opening().and_then(shape).or_else(|_| self.text().and_then(shape))
    }

    pub fn matrix(&self) -> Result<Sparse> {
        self.stream_matrix().unwrap_or_else(|| matrix_market::read(&self.name, &self.text()?))
    }

    /// The first whole lines, which spares a large file from being decoded for its header.
    fn opening(&self) -> Result<Text> {
        let length = self.bytes.len().min(1 << 16);
        let mut text = Text::decode(&self.name, &self.bytes[..length])?;
        if length < self.bytes.len() {
            text.content.truncate(text.content.rfind('\n').unwrap_or(0));
        }
        Ok(text)
    }
}
