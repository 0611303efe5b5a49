//! Files outside a run folder, each replaced whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use mipdeco_core::{Error, Result};

use crate::Table;
use crate::encode::encode;

/// Writes so that `path` holds either its old contents or all of the new.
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

/// Writes a table without a header.
pub fn write_parquet(path: &Path, table: &Table) -> Result<()> {
    write_atomically(path, |sink| encode(sink, &table.clone().into(), Vec::new()))
}
