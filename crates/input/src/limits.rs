//! What a file may hold, also once it is unpacked.

use mipdeco_core::{Error, Result};

pub(crate) const MAX_FILE_BYTES: u64 = 256 << 20;
const MAX_TABLE_CELLS: usize = 1 << 25;
const MAX_MATRIX_SIDE: usize = 1 << 22;
const MAX_MATRIX_ENTRIES: usize = 1 << 25;

pub(crate) fn check_size(origin: &str, rows: usize, width: usize) -> Result<()> {
    if rows.saturating_mul(width) <= MAX_TABLE_CELLS {
        return Ok(());
    }
    let fault = format!("the table has more than the limit of {MAX_TABLE_CELLS} cells");
    Err(Error::input(origin, fault, "remove rows, or columns that are not needed"))
}

pub(crate) fn check_shape(place: &str, (rows, columns): (usize, usize), entries: usize) -> Result<()> {
    if rows.min(columns) > 0 && rows.max(columns) <= MAX_MATRIX_SIDE && entries <= MAX_MATRIX_ENTRIES {
        return Ok(());
    }
    let fault = format!("a {rows} × {columns} matrix with {entries} entries is empty or too large");
    let limit = format!("{MAX_MATRIX_SIDE} rows and columns and {MAX_MATRIX_ENTRIES} entries");
    Err(Error::input(place, fault, format!("keep the model within the limit of {limit}")))
}
