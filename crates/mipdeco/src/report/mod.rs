//! Writes the report of a run or a sweep into its folder.

mod regions;
mod run;
mod temperatures;
mod tracking;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use mipdeco_chain::Settings;
use mipdeco_core::{Error, Result};
use mipdeco_report::Report;
use mipdeco_store::{set_aside, write_atomically};
use mipdeco_sweep::SweepFolder;
use serde::Serialize;

pub use self::run::wording;

/// Holds a hash of each file of the last report, which tells ours from the user's.
const RECEIPT: &str = ".mipdeco/report.json";

/// The files of a report.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reported {
    /// `index.html`, for a browser.
    pub page: PathBuf,
    /// The results table, with typed columns.
    pub parquet: PathBuf,
    /// The same table as text.
    pub csv: PathBuf,
    /// The page's figures, each as an SVG file.
    pub figures: Vec<PathBuf>,
    /// The new names of edited or foreign files that were in the way.
    pub set_aside: Vec<PathBuf>,
}

/// Writes the results table, the page and its figures to `folder/report`. The folder is a run's or a sweep's,
/// finished or not.
///
/// # Errors
///
/// As [`report_page`], and [`Error::Io`] if a file cannot be written.
pub fn report(folder: &Path) -> Result<Reported> {
    let Report { page, parquet, csv, figures } = build(folder)?;
    let mut files = Files::open(folder);
    let figures = figures.iter().map(|(name, svg)| files.write(&format!("figures/{name}"), svg.as_bytes()));
    let reported = Reported {
        figures: figures.collect::<Result<_>>()?,
        parquet: files.write("results.parquet", &parquet)?,
        csv: files.write("results.csv", &csv)?,
        page: files.write("index.html", page.as_bytes())?,
        set_aside: std::mem::take(&mut files.set_aside),
    };
    files.close().map(|()| reported)
}

/// The page of [`report`], without writing anything.
///
/// # Errors
///
/// [`Error::Input`] if the folder holds neither a run nor a sweep that can be read.
pub fn report_page(folder: &Path) -> Result<String> {
    build(folder).map(|report| report.page)
}

fn build(folder: &Path) -> Result<Report> {
    let sweep = SweepFolder::new(folder);
    Settings::default()
        .in_pool(|| if sweep.exists() { sweep.read()?.report() } else { run::read(folder)?.report() })
}

/// Replaces the last report's files, and keeps any that the user changed or added.
struct Files<'a> {
    folder: &'a Path,
    /// Hashes by file name.
    before: BTreeMap<String, String>,
    now: BTreeMap<String, String>,
    set_aside: Vec<PathBuf>,
}

impl<'a> Files<'a> {
    fn open(folder: &'a Path) -> Self {
        let before =
            std::fs::read(folder.join(RECEIPT)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        Self { folder, before: before.unwrap_or_default(), now: BTreeMap::new(), set_aside: Vec::new() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join("report").join(name)
    }

    fn hash_on_disk(&self, name: &str) -> Option<String> {
        std::fs::read(self.path(name)).ok().map(|contents| hash(&contents))
    }

    fn write(&mut self, name: &str, contents: &[u8]) -> Result<PathBuf> {
        let path = self.path(name);
        let new = hash(contents);
        if self.hash_on_disk(name).is_some_and(|found| found != new && self.before.get(name) != Some(&found))
        {
            self.set_aside.push(set_aside(&path).map_err(|source| Error::io("rename", &path, source))?);
        }
        write_atomically(&path, |file| file.write_all(contents))?;
        self.now.insert(name.to_owned(), new);
        Ok(path)
    }

    /// Removes the figures that this report no longer has.
    fn close(self) -> Result<()> {
        let figures = std::fs::read_dir(self.path("figures")).into_iter().flatten().flatten();
        for name in figures.map(|file| format!("figures/{}", file.file_name().to_string_lossy())) {
            let is_ours =
                self.before.get(&name).is_some_and(|old| self.hash_on_disk(&name).as_ref() == Some(old));
            if is_ours && !self.now.contains_key(&name) {
                let path = self.path(&name);
                std::fs::remove_file(&path).map_err(|source| Error::io("remove", &path, source))?;
            }
        }
        write_atomically(&self.folder.join(RECEIPT), |file| Ok(serde_json::to_writer(file, &self.now)?))
    }
}

fn hash(contents: &[u8]) -> String {
    blake3::hash(contents).to_string()
}
