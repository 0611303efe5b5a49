//! A sweep's folder: `sweep.json` lists the cases of the latest plan, and `cases/` holds each case's outcome as
//! `<key>.json` and its schedule as `<key>.parquet`. A key is a hash of all that decides the case, so a case whose
//! file exists need not run again.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use mipdeco_core::{Error, Result};
use mipdeco_report::sweep::{Case, Outcome, Study, Sweep};
use mipdeco_store::{FORMAT, tables, write_atomically};
use serde::{Deserialize, Serialize};

use crate::job::CaseResult;

const CONTENTS: &str = "sweep.json";
const CASES: &str = "cases";

#[derive(Default, Serialize, Deserialize)]
pub struct Contents {
    format: u64,
    title: String,
    pub studies: Vec<StudyContents>,
}

#[derive(Serialize, Deserialize)]
pub struct StudyContents {
    pub name: String,
    pub note: Option<String>,
    pub cases: Vec<Case>,
}

impl Contents {
    pub fn new(title: &str) -> Self {
        Self { format: FORMAT, title: title.to_owned(), studies: Vec::new() }
    }
}

/// A sweep's plan in `sweep.json`, and a file or two for each case that has ended.
pub struct SweepFolder {
    path: PathBuf,
}

impl SweepFolder {
    /// Touches nothing on disk, so the folder need not exist.
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned() }
    }

    /// Whether a sweep has begun there, as its `sweep.json` shows.
    pub fn exists(&self) -> bool {
        self.path.join(CONTENTS).exists()
    }

    /// Makes the plan the folder's. A `sweep.json` that is not ours is refused, not replaced.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] for such a file. [`Error::Io`] if the plan cannot be written.
    pub fn begin(&self, contents: &Contents) -> Result<()> {
        if self.exists() {
            self.contents()?;
        }

        write_json(&self.path.join(CONTENTS), contents)
    }

    fn contents(&self) -> Result<Contents> {
        let path = self.path.join(CONTENTS);
        let bytes = std::fs::read(&path).map_err(|source| Error::io("read", &path, source))?;
        serde_json::from_slice(&bytes)
            .ok()
            .filter(|contents: &Contents| contents.format <= FORMAT)
            .ok_or_else(|| {
                let remedy =
                    "move the file away and run `mipdeco sweep` again, which keeps the finished cases";
                Error::input(
                    path.display().to_string(),
                    "this is no list of cases that this version can read",
                    remedy,
                )
            })
    }

    /// The planned cases with their outcomes so far.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if there is no plan to read. [`Error::Input`] if it is foreign or of a newer format.
    pub fn read(&self) -> Result<Sweep> {
        let contents = self.contents()?;
        let with_outcome = |case: Case| {
            let outcome = self.outcome(&case.key);
            (case, outcome)
        };
        let study = |study: StudyContents| Study {
            name: study.name,
            note: study.note,
            cases: study.cases.into_iter().map(with_outcome).collect(),
        };
        Ok(Sweep { title: contents.title, studies: contents.studies.into_iter().map(study).collect() })
    }

    /// `None` if the case has not run, or if a file of it is missing or unreadable.
    pub fn outcome(&self, key: &str) -> Option<Outcome> {
        let outcome: Outcome =
            serde_json::from_slice(&std::fs::read(self.path.join(file_name(key, "json"))).ok()?).ok()?;
        let is_whole = outcome.status.is_some() != outcome.error.is_some()
            && outcome.controls.iter().all(|file| self.path.join(file).is_file());
        is_whole.then_some(outcome)
    }

    /// Makes a case unfinished, so that an interrupt does not leave its old outcome for a new one.
    pub(crate) fn forget(&self, key: &str) -> Result<()> {
        let path = self.path.join(file_name(key, "json"));
        match std::fs::remove_file(&path) {
            Err(source) if source.kind() != ErrorKind::NotFound => Err(Error::io("remove", &path, source)),
            _ => Ok(()),
        }
    }

    /// Writes the outcome last, as it marks the case as finished.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if a file cannot be written.
    pub fn store(&self, result: &CaseResult) -> Result<()> {
        let mut outcome = result.outcome.clone();
        if let Some((task, controls)) = &result.controls {
            let file = outcome.controls.insert(file_name(&result.key, "parquet"));
            let table = tables::controls_table(task, controls).into();
            write_atomically(&self.path.join(file), |sink| {
                mipdeco_table::parquet::write(sink, &table, Vec::new())
            })?;
        }
        write_json(&self.path.join(file_name(&result.key, "json")), &outcome)
    }
}

fn file_name(key: &str, extension: &str) -> String {
    format!("{CASES}/{key}.{extension}")
}

fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write_atomically(path, |file| {
        serde_json::to_writer_pretty(&mut *file, value)?;
        writeln!(file)
    })
}
