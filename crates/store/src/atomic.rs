//! Files outside a run folder, each replaced whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use mipdeco_core::{Error, Result};

use crate::access;
use crate::destination::Destination;

/// Writes so that `path` holds either its old contents or all of the new, and keeps its mode and owner.
/// A link is followed, and a read-only file is refused. A pipe, a device or an open descriptor is appended to.
///
/// # Errors
///
/// [`Error::Input`] if `path` is a folder or is read-only. [`Error::Io`] if `write` or the system fails.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    let failure = |source| Error::io("write", path, source);
    let refuse = |fault, remedy| Err(Error::input(path.display().to_string(), fault, remedy));
    match Destination::of(path).map_err(failure)? {
        Destination::Stream(stream) => fill(stream, write).map_err(failure),
        Destination::File { path, old } => replace(&path, old.as_ref(), write).map_err(failure),
        Destination::ReadOnly => refuse("the file is read-only", "make it writable, or name another file"),
        Destination::Folder => refuse("this is a folder", "name a file"),
    }
}

fn fill(file: File, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> io::Result<()> {
    let mut sink = BufWriter::new(file);
    write(&mut sink).and_then(|()| sink.flush())
}

fn replace(
    path: &Path,
    old: Option<&Metadata>,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let create =
        |draft: &Path| old.map_or_else(|| File::create_new(draft), |old| access::create_like(draft, old));
    let draft = tempfile::Builder::new().prefix(".mipdeco-").suffix(".part").make_in(folder, create)?;
    let (file, draft) = draft.into_parts();
    fill(file, write)?;
    Ok(draft.persist(path)?)
}
