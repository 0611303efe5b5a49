//! What `write_atomically` does to each kind of path.

use std::fs::{self, File, Permissions};
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};

use mipdeco_core::Result;
use mipdeco_store::write_atomically;
use tempfile::TempDir;

fn write_new(path: &Path) -> Result<()> {
    write_atomically(path, |sink| sink.write_all(b"new"))
}

fn old_file(mode: u32) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("file");
    fs::write(&file, "old").unwrap();
    fs::set_permissions(&file, Permissions::from_mode(mode)).unwrap();
    (folder, file)
}

fn text(path: &Path) -> String {
    fs::read_to_string(path).unwrap()
}

fn descriptor(open: &impl AsRawFd) -> PathBuf {
    format!("/dev/fd/{}", open.as_raw_fd()).into()
}

#[test]
fn a_file_keeps_its_mode_and_owner_from_the_first_byte() {
    let access = |it: fs::Metadata| (it.mode(), it.uid(), it.gid());
    for mode in [0o600, 0o666, 0o750] {
        let (_folder, file) = old_file(mode);
        // Only root can give it away. For all others, the owner to keep is their own.
        _ = chown(&file, Some(1234), Some(5678));
        let before = access(file.metadata().unwrap());
        write_atomically(&file, |sink| {
            assert_eq!(access(sink.get_ref().metadata()?), before);
            sink.write_all(b"new")
        })
        .unwrap();
        assert_eq!((access(file.metadata().unwrap()), text(&file)), (before, "new".to_owned()));
    }
}

#[test]
fn a_new_file_has_the_usual_mode_and_may_have_the_longest_name() {
    let folder = TempDir::new().unwrap();
    let (ours, usual) = (folder.path().join("x".repeat(255)), folder.path().join("usual"));
    write_new(&ours).unwrap();
    assert_eq!(ours.metadata().unwrap().mode(), File::create(usual).unwrap().metadata().unwrap().mode());
}

#[test]
fn a_read_only_file_and_a_folder_are_refused() {
    let (folder, file) = old_file(0o444);
    for (path, fault) in [(file.as_path(), "read-only"), (folder.path(), "is a folder")] {
        let error = write_new(path).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(fault), "{error}");
    }
    assert_eq!(text(&file), "old");
}

#[test]
fn links_stay_links_even_if_they_lead_nowhere() {
    let folder = TempDir::new().unwrap();
    let at = |name| folder.path().join(name);
    for (link, target) in [("first", "second"), ("second", "absent"), ("loop", "loop")] {
        symlink(target, at(link)).unwrap();
    }
    write_new(&at("first")).unwrap();
    assert_eq!(text(&at("absent")), "new");
    assert!(write_new(&at("loop")).is_err());
    assert!(["first", "second", "loop"].iter().all(|link| at(link).is_symlink()));
}

#[test]
fn a_descriptor_is_appended_to_unless_it_is_for_reading() {
    let (folder, file) = old_file(0o644);
    let (mut log, link) = (File::options().append(true).open(&file).unwrap(), folder.path().join("link"));
    symlink(descriptor(&log), &link).unwrap();
    write_new(&descriptor(&log)).and_then(|()| write_new(&link)).unwrap();
    log.write_all(b"end").unwrap();
    assert!(write_new(&descriptor(&File::open(&file).unwrap())).unwrap_err().is_bad_input());
    assert_eq!(text(&file), "oldnewnewend");
}

#[test]
fn a_pipe_is_written_to() {
    let (mut reader, writer) = io::pipe().unwrap();
    write_new(&descriptor(&writer)).unwrap();
    let mut received = [0; 3];
    reader.read_exact(&mut received).unwrap();
    assert_eq!(&received, b"new");
}

#[test]
fn two_writers_of_one_file_do_not_mix() {
    let (_folder, file) = old_file(0o644);
    write_atomically(&file, |sink| write_new(&file).map_err(io::Error::other).and(sink.write_all(b"last")))
        .unwrap();
    assert_eq!(text(&file), "last");
}
