//! Turns the results of a [`run`] or a [`sweep`] into the contents of a report's files:
//!
//! - `results.parquet` and `results.csv`, one table whose columns each module lists;
//! - `index.html`, a page that loads nothing and whose size does not grow with the problem's;
//! - `figures/*.svg`, the page's figures.
//!
//! [`Wording`] puts times and quantities into words, for the pages and the terminal alike.
//!
//! Users' text stays text: the page's templates escape it, and the CSV file disarms formulas.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod chart;
mod format;
mod frame;
mod page;
pub mod run;
pub mod sweep;
mod wording;

use mipdeco_core::{Error, Result};

use crate::page::Figure;
pub use crate::wording::{Units, Wording};
use polars_core::prelude::DataFrame;

/// The result of work with the table, plot and image libraries, each of which has its own error type.
type Fallible<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The contents of a report's files, which the caller writes.
#[derive(Clone, Debug)]
pub struct Report {
    /// HTML, with its figures inline.
    pub page: String,
    /// The results table, with typed columns.
    pub parquet: Vec<u8>,
    /// The same table as text.
    pub csv: Vec<u8>,
    /// File names and SVG documents.
    pub figures: Vec<(String, String)>,
}

impl Report {
    fn new(page: String, table: &DataFrame, figures: Vec<Figure>) -> Fallible<Self> {
        let figures =
            figures.into_iter().map(|figure| (format!("{}.svg", figure.name), figure.svg)).collect();
        Ok(Self { page, parquet: frame::to_parquet(table)?, csv: frame::to_csv(table)?, figures })
    }
}

fn built(build: impl FnOnce() -> Fallible<Report> + Send) -> Result<Report> {
    frame::without_pool(|| build().map_err(|error| Error::numerical("the report", error.to_string())))
}
