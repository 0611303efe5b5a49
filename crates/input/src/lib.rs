//! The one reader of users' files: text, TOML, tables (delimited text or Parquet) and Matrix Market.
//!
//! Whatever a file marks or makes plain is detected: its encoding, line ends, separator, decimal mark, and titles
//! above the header. Whatever is ambiguous is an error that names the file, the line and the cause.

mod arrow;
mod delimited;
pub mod document;
mod file;
mod layout;
mod matrix_market;
mod number;
mod sheet;
mod spelling;
mod text;

pub use file::{InputFile, MAX_FILE_BYTES};
pub use layout::{Dialect, Layout};
pub use matrix_market::{MAX_MATRIX_ENTRIES, MAX_MATRIX_SIDE};
pub use sheet::{MAX_TABLE_CELLS, Sheet};
pub use spelling::{did_you_mean, nearest};
pub use text::{Encoding, Text, excerpt};
