use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use mipdeco_core::{Error, Result, Stage};
use mipdeco_table::parquet::ABANDONED;
use mipdeco_table::{Columns, Parts, RecordBatch, empty};
use rayon::prelude::*;
use serde_json::Value;

use crate::folder::DRAFT_EXTENSION;
use crate::header::SUMMARY;
use crate::lock::Lock;
use crate::seal::{self, Flaw};
use crate::{Folder, Header, Record, access};

const DRAFT: &str = "draft";

/// The one writer of a run folder. The system releases its lock however the process ends.
#[derive(Debug)]
pub struct Writer {
    folder: Folder,
    _lock: Lock,
    set_aside: Vec<PathBuf>,
}

impl Writer {
    /// Creates the folder if need be, and finishes what a killed writer committed.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if a file stands in the folder's place. [`Error::Io`] if another writer holds the lock, or if
    /// the system refuses.
    pub fn lock(path: &Path) -> Result<Self> {
        let place = || path.display().to_string();
        if path.ancestors().any(Path::is_file) {
            return Err(Error::input(
                place(),
                "a file stands where the run folder should be",
                "name a folder",
            ));
        }
        let folder = Folder::new(path);
        let lock = fs::create_dir_all(folder.hidden("")).and_then(|()| Lock::take(&folder.hidden("lock")));
        let busy =
            || io::Error::other("another mipdeco is writing there; wait for it, or choose another folder");
        let lock = lock
            .and_then(|lock| lock.ok_or_else(busy))
            .map_err(|source| Error::io("write to", path, source))?;
        let mut writer = Self { folder, _lock: lock, set_aside: Vec::new() };
        writer.discard_draft();
        Stage::ALL.iter().try_for_each(|&stage| writer.settle(stage))?;
        Ok(writer)
    }

    /// The one that is locked, for reading.
    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    /// The new names of foreign or edited files that stood where a table had to go, since the last call.
    pub fn take_set_aside(&mut self) -> Vec<PathBuf> {
        std::mem::take(&mut self.set_aside)
    }

    /// Replaces a stage by these tables and one of its summary, all at once or not at all. A table that is
    /// no longer wanted is left out, which makes the stage incomplete.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if a file cannot be written or moved into place.
    pub fn commit(&mut self, mut header: Header, mut tables: Vec<(&str, Parts)>) -> Result<Record> {
        let stage = header.stage;
        tables.push((SUMMARY, summary_table(&header.summary).into()));
        loop {
            header.tables = tables.iter().map(|(name, _)| name.to_string()).collect();
            let Err(source) = self.write_draft(&header, &tables) else { break };
            self.discard_draft();
            tables.retain(|(_, parts)| (parts.is_wanted)());
            if source.kind() != ABANDONED || tables.len() == header.tables.len() {
                return Err(Error::io("write", &self.folder.stage_path(stage), source));
            }
            header.complete = false;
        }
        self.settle(stage)?;
        Ok(Record { folder: self.folder.clone(), header })
    }

    /// Removes a stage's own files, and its subfolder unless that holds others.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if a file cannot be removed.
    pub fn remove(&mut self, stage: Stage) -> Result<()> {
        let path = self.folder.stage_path(stage);
        if path.is_dir() {
            self.remove_tables(stage, &[]).map_err(|source| Error::io("clear", &path, source))?;
            _ = fs::remove_dir(&path);
        }
        Ok(())
    }

    fn write_draft(&self, header: &Header, tables: &[(&str, Parts)]) -> io::Result<()> {
        let draft = self.folder.hidden(DRAFT);
        fs::create_dir(&draft)?;
        tables.par_iter().try_for_each(|(name, parts)| {
            seal::write(&draft.join(name).with_extension(DRAFT_EXTENSION), header, name, parts)
        })?;
        fs::create_dir_all(self.folder.stage_path(header.stage))?;
        fs::rename(draft, self.folder.hidden(header.stage.name()))
    }

    /// A draft that cannot be removed makes the next write fail, which reports it.
    fn discard_draft(&self) {
        _ = fs::remove_dir_all(self.folder.hidden(DRAFT));
    }

    /// Moves a committed stage's files to their places. It can be cut short and repeated.
    fn settle(&mut self, stage: Stage) -> Result<()> {
        let committed = self.folder.hidden(stage.name());
        let path = self.folder.stage_path(stage);
        if !committed.exists() {
            return Ok(());
        }
        let tables = self.folder.find(stage).ok().flatten().map(|record| record.header.tables);
        let mut move_files = || {
            fs::create_dir_all(&path)?;
            tables.as_ref().map_or(Ok(()), |tables| self.remove_tables(stage, tables))?;
            for (table, file) in files(&committed, DRAFT_EXTENSION)? {
                let target = self.folder.table_path(stage, &table);
                if !matches!(seal::open(&target, stage, &table), Ok(_) | Err(Flaw::Missing)) {
                    self.set_aside.push(set_aside(&target)?);
                }
                if let Ok(old) = target.metadata() {
                    access::inherit(&File::open(&file)?, &old);
                }
                fs::rename(file, target)?;
            }
            fs::remove_dir_all(&committed)
        };
        move_files().map_err(|source| Error::io("write", &path, source))
    }

    fn remove_tables(&self, stage: Stage, except: &[String]) -> io::Result<()> {
        for (table, file) in files(&self.folder.stage_path(stage), "parquet")? {
            if !except.contains(&table) && seal::open(&file, stage, &table).is_ok() {
                fs::remove_file(file)?;
            }
        }
        Ok(())
    }
}

/// The stem and path of each file with that extension.
fn files(folder: &Path, extension: &str) -> io::Result<Vec<(String, PathBuf)>> {
    let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    let matching = paths.into_iter().filter(|path| path.extension().is_some_and(|own| own == extension));
    Ok(matching.filter_map(|path| Some((path.file_stem()?.to_str()?.to_owned(), path))).collect())
}

/// Renames a file that is in the way, and returns its new path.
///
/// # Errors
///
/// Those of the rename.
pub fn set_aside(path: &Path) -> io::Result<PathBuf> {
    let mut names = (1..).map(|number: u64| path.with_added_extension(format!("kept-{number}")));
    let free =
        names.find(|name| name.symlink_metadata().is_err()).expect("a folder holds finitely many files");
    fs::rename(path, &free).map(|()| free)
}

/// One row of a summary's plain fields.
fn summary_table(summary: &Value) -> RecordBatch {
    summary.as_object().into_iter().flatten().fold(empty(), |table, (name, value)| match value {
        Value::Bool(flag) => table.with(name, [*flag]),
        Value::String(text) => table.with(name, [&**text]),
        Value::Number(number) if number.is_i64() => table.with(name, number.as_i64()),
        Value::Number(number) => table.with(name, number.as_f64()),
        _ => table,
    })
}
