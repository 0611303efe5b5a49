mod fuzz;
mod matrices;
mod tables;

use mipdeco_input::InputFile;

fn file(contents: impl AsRef<[u8]>) -> InputFile {
    InputFile::new("sample", contents.as_ref().to_vec())
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: mipdeco_core::Result<T>, expected: &str) {
    let error = outcome.unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains(expected), "`{expected}` is not in: {error}");
}
