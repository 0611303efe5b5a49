//! What a command prints, and its exit code.

use std::io::{self, ErrorKind, Write};
use std::path::Path;

use mipdeco::Error;
use serde::Serialize;
use serde_json::{Value, json};

use crate::text::{Describe, Lines};

pub const NO_RESULT: u8 = 1;
const BAD_INPUT: u8 = 2;

pub struct Reply {
    pub json: Value,
    pub text: String,
    pub code: u8,
}

impl Reply {
    pub fn new(json: Value, text: String) -> Self {
        Self { json, text, code: 0 }
    }

    /// For a summary of work on a folder.
    pub fn of(summary: &(impl Describe + Serialize), folder: &Path) -> Self {
        let mut json = json!(summary);
        let mut lines = Lines::about(folder);
        json["folder"] = folder.to_string_lossy().into();
        summary.describe(&mut lines, folder);
        Self { json, text: lines.into_text(), code: if summary.has_result() { 0 } else { NO_RESULT } }
    }

    pub fn print(self, as_json: bool) -> u8 {
        match print(&if as_json { format!("{}\n", self.json) } else { self.text }) {
            Ok(()) => self.code,
            Err(error) => {
                _ = writeln!(io::stderr(), "error: cannot print the result: {error}");
                NO_RESULT
            }
        }
    }
}

/// A reader that has seen enough, as `head` has, is no failure.
fn print(text: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    let printed = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
    printed.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}

pub fn failure(error: &Error, as_json: bool) -> u8 {
    _ = writeln!(io::stderr(), "error: {error}");
    let mut json = json!({ "error": error.to_string(), "kind": error.kind() });
    if let Error::Input { place, remedy, .. } = error {
        (json["place"], json["remedy"]) = (place.as_str().into(), remedy.as_str().into());
    }
    let code = if error.is_bad_input() { BAD_INPUT } else { NO_RESULT };
    Reply { json, text: String::new(), code }.print(as_json)
}

/// Help, the version, or a command line that cannot be parsed.
pub fn usage(error: &clap::Error, as_json: bool) -> u8 {
    _ = error.print();
    if !error.use_stderr() {
        return 0;
    }
    let json =
        json!({ "error": error.to_string().trim_start_matches("error: ").trim_end(), "kind": "input" });
    Reply { json, text: String::new(), code: BAD_INPUT }.print(as_json)
}
