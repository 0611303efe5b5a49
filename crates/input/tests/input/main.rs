mod arrays;
mod calendars;
mod downloads;
mod fuzz;
mod headings;
mod histories;
mod matrices;
mod meshes;
mod roles;
mod schedules;
mod tables;
mod times;

use mipdeco_input::{Cells, InputFile, Sheet};

fn file(contents: impl AsRef<[u8]>) -> InputFile {
    InputFile::new("sample", contents.as_ref().to_vec())
}

fn cells(columns: &[Vec<f64>]) -> Vec<Cells> {
    columns.iter().cloned().map(Cells::from).collect()
}

fn optional_numbers(table: &Sheet, column: usize) -> Vec<Option<f64>> {
    (0..table.rows()).map(|row| table.optional_number(row, column).unwrap()).collect()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: mipdeco_core::Result<T>, expected: &str) {
    let error = outcome.unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains(expected), "`{expected}` is not in: {error}");
}
