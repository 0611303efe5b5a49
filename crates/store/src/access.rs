//! Gives a new file the mode, owner and group of the one that it replaces.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

/// The file starts private, since whoever opens it early could read all that is written later.
pub(crate) fn create_like(path: &Path, old: &Metadata) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(path).inspect(|file| inherit(file, old))
}

/// Does what the system allows: only root can give a file away, and some file systems have no modes.
#[cfg(unix)]
pub(crate) fn inherit(file: &File, old: &Metadata) {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    // The old group's rights must not go to another group.
    let rights = if fchown(file, None, Some(old.gid())).is_ok() { 0o777 } else { 0o707 };
    _ = file.set_permissions(Permissions::from_mode(old.mode() & rights));
    _ = fchown(file, Some(old.uid()), None);
}

#[cfg(not(unix))]
pub(crate) fn inherit(_: &File, _: &Metadata) {}
