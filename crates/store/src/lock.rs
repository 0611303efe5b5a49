//! A folder's lock. It belongs to an open file, which a forked child shares: the lock would last until the child
//! ends too. So it is released explicitly, and a program that forks has the child close its copies.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, process};

/// The locked files of this process, by their lock's number.
type Files = BTreeMap<u64, File>;

static FILES: Mutex<Files> = Mutex::new(Files::new());

thread_local! {
    static FORKING: Cell<Option<MutexGuard<'static, Files>>> = const { Cell::new(None) };
}

fn files() -> MutexGuard<'static, Files> {
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Debug)]
pub(crate) struct Lock {
    number: u64,
    process: u32,
}

impl Lock {
    /// `None` if another holds it.
    pub fn take(path: &Path) -> io::Result<Option<Self>> {
        let mut files = files();
        let file = File::create(path)?;
        // Any other error means a file system without locks, as some clusters have. That must not bar all work.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Ok(None);
        }
        let number = files.last_key_value().map_or(0, |(last, _)| last + 1);
        files.insert(number, file);
        Ok(Some(Self { number, process: process::id() }))
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if self.process == process::id()
            && let Some(file) = files().remove(&self.number)
        {
            _ = file.unlock();
        }
    }
}

/// Keeps other threads from taking or releasing a lock until this one calls [`after_fork`].
pub fn before_fork() {
    FORKING.set(Some(files()));
}

/// A child closes its copies, so that a parent that is killed leaves no folder locked.
pub fn after_fork(is_child: bool) {
    if let Some(mut files) = FORKING.take()
        && is_child
    {
        files.clear();
    }
}
