//! Sparse matrices from their entries.

use mipdeco_core::Sparse;

pub(super) fn diagonal(values: Vec<f64>) -> Sparse {
    let size = values.len();
    Sparse::new((size, size), (0..=size).collect(), (0..size).collect(), values)
}

/// From each row's columns, ascending, with their values.
pub(super) fn from_rows(
    columns: usize,
    rows: impl IntoIterator<Item: IntoIterator<Item = (usize, f64)>>,
) -> Sparse {
    let mut starts = vec![0];
    let mut entries = (Vec::new(), Vec::new());
    for row in rows {
        entries.extend(row);
        starts.push(entries.0.len());
    }
    Sparse::new((starts.len() - 1, columns), starts, entries.0, entries.1)
}
