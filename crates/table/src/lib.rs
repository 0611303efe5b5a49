//! The one table layer. A table is an Arrow [`RecordBatch`], whether it comes from a user's file, a stage or Python.
//!
//! [`Columns`] builds and reads one by its columns' names, [`parquet`] has its files, and [`stream`] the bytes in
//! which it passes to and from Python.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod columns;
pub mod parquet;
mod parts;
pub mod stream;

pub use arrow_array::RecordBatch;
pub use columns::{Cell, Columns, empty};
pub use parts::Parts;

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
pub fn disarmed(text: &str) -> String {
    let formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if formula { format!("'{text}") } else { text.to_owned() }
}
