use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mipdeco_core::{Error, Result, Stage};
use mipdeco_table::RecordBatch;
use mipdeco_table::parquet::Reader;
use serde::de::DeserializeOwned;

use crate::header::{Header, SUMMARY};
use crate::seal::{self, Flaw};

/// Of files that are not in their place yet, so that no search for `*.parquet` finds half a file.
pub(crate) const DRAFT_EXTENSION: &str = "part";

/// A run folder, for reading. It takes no lock and changes nothing.
#[derive(Clone, Debug, Default)]
pub struct Folder {
    path: PathBuf,
}

impl Folder {
    /// Touches nothing on disk, so the folder need not exist.
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned() }
    }

    /// As it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The subfolder of a stage's tables.
    pub fn stage_path(&self, stage: Stage) -> PathBuf {
        self.path.join(stage.name())
    }

    /// The Parquet file of a table, whether it exists or not.
    pub fn table_path(&self, stage: Stage, table: &str) -> PathBuf {
        self.stage_path(stage).join(table).with_extension("parquet")
    }

    pub(crate) fn hidden(&self, name: &str) -> PathBuf {
        self.path.join(".mipdeco").join(name)
    }

    fn open(&self, stage: Stage, table: &str) -> Result<(File, Header), Flaw> {
        let committed = self.hidden(stage.name()).join(table).with_extension(DRAFT_EXTENSION);
        match seal::open(&committed, stage, table) {
            Err(Flaw::Missing) => seal::open(&self.table_path(stage, table), stage, table),
            opened => opened,
        }
    }

    fn refusal(&self, stage: Stage, place: &Path, fault: impl Into<String>) -> Error {
        let folder = self.path.display();
        let command = match stage {
            Stage::Discretize => format!("discretize PROBLEM --out {folder}"),
            _ => format!("{stage} {folder}"),
        };
        let remedy =
            format!("rerun `mipdeco {command}`, or `mipdeco run PROBLEM --out {folder}` for all stages");
        Error::input(place.display().to_string(), fault, remedy)
    }

    /// A stage as it stands, or `None` if it has not been run.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if its summary is damaged, foreign or of a newer format.
    pub fn find(&self, stage: Stage) -> Result<Option<Record>> {
        match self.open(stage, SUMMARY) {
            Ok((_, header)) => Ok(Some(Record { folder: self.clone(), header })),
            Err(Flaw::Missing) => Ok(None),
            Err(flaw) => Err(self.refusal(stage, &self.table_path(stage, SUMMARY), flaw.describe())),
        }
    }

    /// A stage that exists and is current. Otherwise the error names the first stage to rerun.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if it or one of its inputs is missing, stale or damaged.
    pub fn current(&self, stage: Stage) -> Result<Record> {
        if self.path.is_file() {
            let remedy = "name a run folder: the `--out` of `mipdeco run` or `mipdeco discretize`";
            return Err(Error::input(self.path.display().to_string(), "this is a file", remedy));
        }
        let place = self.stage_path(stage);
        let absent = || self.refusal(stage, &place, format!("there is no result of `{stage}` here"));
        let record = self.find(stage)?.ok_or_else(absent)?;
        let inputs = record.header.inputs.keys().filter(|&&input| input < stage);
        let inputs = inputs.map(|&input| self.current(input)).collect::<Result<Vec<_>>>()?;
        match inputs
            .iter()
            .map(|input| &input.header)
            .find(|input| record.header.inputs[&input.stage] != input.id)
        {
            Some(Header { stage: input, .. }) => {
                let fault =
                    format!("stale: it comes from another result of `{input}` than the folder now holds");
                Err(self.refusal(stage, &place, fault))
            }
            None => Ok(record),
        }
    }

    /// The stored answer to `question`, if it is complete and all its files are whole.
    pub fn answer(&self, question: &Header) -> Option<Record> {
        let record = self.find(question.stage).ok()??;
        let Header { input_hash, complete, tables, .. } = &record.header;
        let usable = *input_hash == question.input_hash && *complete;
        (usable && tables.iter().all(|table| record.open(table).is_ok())).then_some(record)
    }
}

/// One stage's result in a folder. Each table is checked when it is read.
#[derive(Clone, Debug)]
pub struct Record {
    pub(crate) folder: Folder,
    /// That of its summary, which all of its tables must match.
    pub header: Header,
}

impl Record {
    /// Whether the stage wrote this table. The file is not looked at.
    pub fn has(&self, table: &str) -> bool {
        self.header.tables.iter().any(|name| name == table)
    }

    fn refusal(&self, table: &str, flaw: &Flaw) -> Error {
        let stage = self.header.stage;
        self.folder.refusal(stage, &self.folder.table_path(stage, table), flaw.describe())
    }

    /// The error for a table that lacks what its stage writes.
    pub fn malformed(&self, table: &str) -> Error {
        self.refusal(table, &Flaw::Edited)
    }

    /// A table's file, after checking that it is whole and part of this result.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if it is missing, damaged or from another result. The remedy names the stage to rerun.
    pub fn open(&self, table: &str) -> Result<File> {
        match self.folder.open(self.header.stage, table) {
            Ok((file, header)) if header.id == self.header.id => Ok(file),
            Ok(_) => Err(self.refusal(table, &Flaw::Misplaced)),
            Err(flaw) => Err(self.refusal(table, &flaw)),
        }
    }

    /// The stage's JSON, or those of its fields that `T` has.
    ///
    /// # Errors
    ///
    /// [`Self::malformed`] if it does not fit `T`.
    pub fn summary<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(&self.header.summary).map_err(|_| self.malformed(SUMMARY))
    }

    /// Reads a table and converts it. `convert` gives `None` if the table lacks what it needs.
    ///
    /// # Errors
    ///
    /// As [`Self::open`], and [`Self::malformed`] if `convert` gives `None`.
    pub fn read<T>(&self, table: &str, convert: impl FnOnce(&RecordBatch) -> Option<T>) -> Result<T> {
        let contents = Reader::open(self.open(table)?, false).and_then(|reader| reader.whole(&|_| true)).ok();
        contents.as_ref().and_then(convert).ok_or_else(|| self.malformed(table))
    }

    /// Passes a table, or one column of it, to `visit` batch by batch. There is at least one batch.
    ///
    /// # Errors
    ///
    /// As [`Self::open`], and [`Self::malformed`] if a batch cannot be decoded.
    pub fn scan(&self, table: &str, column: Option<&str>, mut visit: impl FnMut(RecordBatch)) -> Result<()> {
        let reader = Reader::open(self.open(table)?, true).map_err(|_| self.malformed(table))?;
        let schema = Arc::new(reader.schema().clone());
        if reader.rows() == 0 {
            visit(RecordBatch::new_empty(Arc::clone(&schema)));
        }
        let batches = reader.scan(&|field| column.is_none_or(|name| field.name() == name));
        for batch in batches.map_err(|_| self.malformed(table))? {
            // Only the file's own schema has the metadata.
            let batch = batch
                .and_then(|it| if column.is_none() { it.with_schema(Arc::clone(&schema)) } else { Ok(it) });
            visit(batch.map_err(|_| self.malformed(table))?);
        }
        Ok(())
    }
}
