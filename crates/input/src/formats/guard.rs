//! Keeps a damaged or swollen file from taking the process down.

use std::cell::Cell;
use std::io::{Cursor, Read};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use bytes::Bytes;
use mipdeco_core::{Error, Result};

use crate::limits::MAX_FILE_BYTES;

thread_local! {
    static EXPECTS_PANIC: Cell<bool> = const { Cell::new(false) };
}

/// Runs a library's decoder that may panic on a damaged file. A panic gives `None` and prints nothing.
pub(crate) fn without_panic<T>(decode: impl FnOnce() -> T) -> Option<T> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !EXPECTS_PANIC.get() {
                usual(info);
            }
        }));
    });
    let before = EXPECTS_PANIC.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    EXPECTS_PANIC.set(before);
    outcome.ok()
}

pub(crate) fn damaged(origin: &str, cause: impl std::fmt::Display) -> Error {
    Error::input(origin, format!("the file is cut short or damaged ({cause})"), "write it again")
}

/// Unpacks the parts of one file, which together must stay within the limit of a file.
pub(crate) struct Unpacker<'a> {
    origin: &'a str,
    room: u64,
}

impl<'a> Unpacker<'a> {
    pub fn new(origin: &'a str) -> Self {
        Self { origin, room: MAX_FILE_BYTES }
    }

    pub fn unpack(&mut self, decoder: impl Read) -> Result<Bytes> {
        let mut bytes = Vec::new();
        decoder.take(self.room + 1).read_to_end(&mut bytes).map_err(|cause| damaged(self.origin, cause))?;
        self.room = self.room.checked_sub(bytes.len() as u64).ok_or_else(|| {
            let fault =
                format!("unpacked, the file is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20);
            Error::input(self.origin, fault, "save only what is needed, and large matrices as sparse ones")
        })?;
        Ok(bytes.into())
    }

    /// The names and contents of a zip archive's members.
    pub fn unzip(&mut self, bytes: &[u8]) -> Result<Vec<(String, Bytes)>> {
        let origin = self.origin;
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|cause| damaged(origin, cause))?;
        let count = archive.len();
        let member = |index| {
            let member = archive.by_index(index).map_err(|cause| damaged(origin, cause))?;
            Ok((String::from_utf8_lossy(member.name_raw()).into_owned(), self.unpack(member)?))
        };
        (0..count).map(member).collect()
    }
}
