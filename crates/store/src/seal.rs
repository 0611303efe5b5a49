//! The checksum that marks a file as ours and unchanged: BLAKE3 of all bytes but its own digits. It is found and
//! checked without a Parquet parser, which therefore never meets a damaged file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use mipdeco_core::Stage;
use mipdeco_table::Parts;
use parquet::file::metadata::{KeyValue, ParquetMetaDataReader};
use serde_json::Value;

use crate::{FORMAT, Header};

const MARKER: &str = "mipdeco-blake3:";
const DIGITS: usize = 64;
/// The checksum is the last metadata entry, after which a footer has only a few bytes a column.
const TAIL: u64 = 4096;

/// Why a file cannot be used.
#[derive(Debug)]
pub(crate) enum Flaw {
    Missing,
    Unreadable(io::Error),
    Truncated,
    Foreign,
    Edited,
    Format(u64),
    Misplaced,
}

impl From<io::Error> for Flaw {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Self::Missing,
            _ => Self::Unreadable(error),
        }
    }
}

impl Flaw {
    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Missing => "the file is missing".to_owned(),
            Self::Unreadable(error) => format!("the file cannot be read: {error}"),
            Self::Truncated => "the file is truncated, or is not Parquet".to_owned(),
            Self::Foreign => "the file is foreign: another program wrote or rewrote it".to_owned(),
            Self::Edited => "the file was edited or damaged after mipdeco wrote it".to_owned(),
            Self::Format(format) => {
                format!(
                    "the file has format {format} from a newer mipdeco, and this one reads format {FORMAT}"
                )
            }
            Self::Misplaced => "the file is foreign: it belongs to another run, stage or table".to_owned(),
        }
    }
}

/// The position of the checksum's digits, and the digits.
fn find_checksum(mut file: &File) -> Result<(u64, Vec<u8>), Flaw> {
    let start = file.metadata()?.len().saturating_sub(TAIL);
    let mut tail = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(TAIL).read_to_end(&mut tail)?;
    if !tail.ends_with(b"PAR1") {
        return Err(Flaw::Truncated);
    }
    let marked = tail.windows(MARKER.len() + DIGITS).rposition(|bytes| bytes.starts_with(MARKER.as_bytes()));
    let offset = marked.ok_or(Flaw::Foreign)? + MARKER.len();
    Ok((start + offset as u64, tail[offset..][..DIGITS].to_vec()))
}

fn checksum(mut file: &File, digits_at: u64) -> io::Result<String> {
    let mut hasher = blake3::Hasher::new();
    file.rewind()?;
    hasher.update_reader(file.take(digits_at))?;
    file.seek_relative(DIGITS as i64)?;
    Ok(hasher.update_reader(file)?.finalize().to_hex().to_string())
}

pub(crate) fn write(path: &Path, header: &Header, table: &str, parts: &Parts) -> io::Result<()> {
    let mut metadata = header.to_metadata(table);
    metadata
        .push(KeyValue::new("mipdeco.checksum".to_owned(), format!("\"{MARKER}{}\"", "0".repeat(DIGITS))));
    let mut file = File::create_new(path)?;
    mipdeco_table::parquet::write(&mut file, parts, metadata)?;
    let (digits_at, _) = find_checksum(&file).map_err(|flaw| io::Error::other(flaw.describe()))?;
    let digits = checksum(&file, digits_at)?;
    file.seek(SeekFrom::Start(digits_at))?;
    file.write_all(digits.as_bytes())
}

/// Opens a file if it is, byte for byte, what mipdeco wrote as that stage's table.
pub(crate) fn open(path: &Path, stage: Stage, table: &str) -> Result<(File, Header), Flaw> {
    if !path.metadata()?.is_file() {
        return Err(Flaw::Foreign);
    }
    let file = File::open(path)?;
    let (digits_at, digits) = find_checksum(&file)?;
    if checksum(&file, digits_at)?.as_bytes() != digits {
        return Err(Flaw::Edited);
    }
    let metadata = ParquetMetaDataReader::new().parse_and_finish(&file).map_err(|_| Flaw::Foreign)?;
    let fields = Header::fields(metadata.file_metadata().key_value_metadata().ok_or(Flaw::Foreign)?);
    if let Some(format) = fields.get("format").and_then(Value::as_u64).filter(|&format| format > FORMAT) {
        return Err(Flaw::Format(format));
    }
    let is_that_table = fields.get("table").is_some_and(|name| name == table);
    let header: Header = serde_json::from_value(fields.into()).map_err(|_| Flaw::Foreign)?;
    if is_that_table && header.stage == stage { Ok((file, header)) } else { Err(Flaw::Misplaced) }
}
