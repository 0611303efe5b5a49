//! Tells a file that may be replaced from all else that an output's path can name.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{self, Path, PathBuf};

pub(crate) enum Destination {
    /// A pipe, a device or an open descriptor, ready to be appended to.
    Stream(File),
    /// A plain file or a free name, at the end of all links.
    File {
        path: PathBuf,
        old: Option<Metadata>,
    },
    ReadOnly,
    Folder,
}

impl Destination {
    pub fn of(path: &Path) -> io::Result<Self> {
        // A loop of links is an error here, so following them ends.
        let old = match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            found => Some(found?),
        };
        let path = follow_links(path::absolute(path)?);
        let Some(old) = old else { return Ok(Self::File { path, old: None }) };
        if old.is_dir() {
            return Ok(Self::Folder);
        }
        if let Some(stream) = standard_stream(&old) {
            return Ok(Self::Stream(stream));
        }
        // A descriptor's own mode says whether it was opened for writing.
        if path.symlink_metadata()?.permissions().readonly() {
            return Ok(Self::ReadOnly);
        }
        // Renaming needs no right to the old file, so this is also the test for that right.
        match File::options().append(true).open(&path) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(Self::ReadOnly),
            opened if !old.is_file() || is_descriptor(&path) => opened.map(Self::Stream),
            _ => Ok(Self::File { path, old: Some(old) }),
        }
    }
}

/// Unlike `canonicalize`, it follows a link to a file that does not exist yet, and stops at a descriptor.
fn follow_links(mut path: PathBuf) -> PathBuf {
    while let Ok(target) = path.read_link()
        && !is_descriptor(&path)
    {
        path.pop();
        path.push(target);
    }
    path
}

fn is_descriptor(path: &Path) -> bool {
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
    folder.is_some_and(|it| it == Path::new("/dev/fd") || it.starts_with("/proc") && it.ends_with("fd"))
}

/// Standard output or error, if it is this file. Sharing its position keeps later output from overwriting ours.
#[cfg(unix)]
fn standard_stream(file: &Metadata) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let streams = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    let is_file =
        |stream: &File| stream.metadata().is_ok_and(|it| (it.dev(), it.ino()) == (file.dev(), file.ino()));
    streams.into_iter().flatten().map(File::from).find(is_file)
}

#[cfg(not(unix))]
fn standard_stream(_: &Metadata) -> Option<File> {
    None
}
