//! The file that lets a served controller outlive its process: what [`Controller::save`] gives, with the last answer
//! as one more field.
//!
//! Each step appends such a line, and the last whole one counts. Replacing a file takes longer than most steps do, so that
//! is done only at the start, at the end, and when the file has grown large.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use mipdeco_control::Controller;
use mipdeco_core::{Error, Result};
use mipdeco_store::write_atomically;
use serde_json::Value;

const LAST_ANSWER: &str = "last_answer";
const MOST_BYTES: u64 = 1 << 20;

pub(super) struct StateFile {
    path: PathBuf,
    /// A file beside it, since the state file itself gets replaced.
    _lock: File,
    /// As it was last written. Absent after a failure, which may have left half a line.
    length: Option<u64>,
}

impl StateFile {
    /// Two processes on one file would each undo the other's history.
    pub fn lock(path: &Path) -> Result<Self> {
        let refuse = |fault, remedy| Err(Error::input(path.display().to_string(), fault, remedy));
        if path.exists() && !path.is_file() {
            return refuse("this is no plain file", "name a file for the controller's state");
        }
        let beside = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()).with_added_extension("lock");
        let created = beside.parent().map_or(Ok(()), fs::create_dir_all);
        let opened = created.and_then(|()| File::options().append(true).create(true).open(&beside));
        let lock = opened.map_err(|source| Error::io("write", &beside, source))?;
        // Any other error means a file system without locks.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return refuse(
                "another controller is using this state file",
                "end that process, or name another file",
            );
        }
        Ok(Self { path: path.to_owned(), _lock: lock, length: None })
    }

    /// Gives the controller what the file holds, if there is one, and returns the last answer. It saves at once, so
    /// that a file that cannot be written is found before the plant depends on it.
    pub fn restore(
        &mut self,
        controller: &mut Controller,
        notes: &mut Vec<String>,
    ) -> Result<Option<String>> {
        let last_answer = match fs::read(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(source) => return Err(Error::io("read", &self.path, source)),
            Ok(bytes) if bytes.is_empty() => {
                notes.push(format!("{} was empty, so the controller has started anew", self.path.display()));
                None
            }
            Ok(bytes) => {
                let text = String::from_utf8_lossy(&bytes);
                let saved = latest(&text);
                controller.restore(saved).map_err(|error| self.unusable(error))?;
                let fields: Value = serde_json::from_str(saved).unwrap_or_default();
                let answer = &fields[LAST_ANSWER];
                (answer["interval"] == controller.interval() - 1).then(|| answer.to_string())
            }
        };
        self.save(controller, last_answer.as_deref())?;
        Ok(last_answer)
    }

    /// The last whole line is either the old state or the new, whenever the process ends.
    pub fn save(&mut self, controller: &Controller, last_answer: Option<&str>) -> Result<()> {
        let saved = controller.save();
        let fields = saved.strip_suffix('}').expect("a saved controller is an object");
        let answer = last_answer.unwrap_or("null");
        let line = format!("{fields},\"{LAST_ANSWER}\":{answer}}}\n");
        let kept = self.length.take().filter(|&length| length < MOST_BYTES && self.append(&line, length));
        if kept.is_none() {
            write_atomically(&self.path, |file| file.write_all(line.as_bytes()))?;
        }
        self.length = Some(kept.unwrap_or(0) + line.len() as u64);
        Ok(())
    }

    /// Leaves only the latest line, so that the file is a saved controller like any other.
    pub fn close(mut self, controller: &Controller, last_answer: Option<&str>) {
        self.length = None;
        // Each step is saved already, or its answer has said that it is not.
        _ = self.save(controller, last_answer);
    }

    /// False if that fails, or if someone else has changed the file's `length`.
    fn append(&self, line: &str, length: u64) -> bool {
        File::options().append(true).open(&self.path).is_ok_and(|mut file| {
            let is_ours = file.metadata().is_ok_and(|it| it.len() == length && !it.permissions().readonly());
            is_ours && file.write_all(line.as_bytes()).is_ok()
        })
    }

    fn unusable(&self, error: Error) -> Error {
        let Error::Input { place, fault, .. } = error else { return error };
        let remedy = "give the problem and the release that wrote this file, or move it away to start anew";
        Error::input(format!("{}: {place}", self.path.display()), fault, remedy)
    }
}

/// The last whole line, unless all of the text is one saved controller.
fn latest(text: &str) -> &str {
    if serde_json::from_str::<Value>(text).is_ok() {
        return text;
    }
    text.split_inclusive('\n').rfind(|line| line.ends_with("}\n")).unwrap_or(text)
}
