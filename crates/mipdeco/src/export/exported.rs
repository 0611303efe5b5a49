//! What every export reports.

use std::path::Path;

use serde::Serialize;

/// What [`export`](crate::export) has written.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Exported {
    /// Its path, as it was given.
    pub file: String,
    /// A program's binary and continuous ones.
    pub variables: usize,
    /// A program's linear rows, without the variables' bounds.
    pub constraints: usize,
    /// The number of times whose temperatures were written.
    pub snapshots: usize,
    /// A schedule's intervals or events.
    pub rows: usize,
    /// What the user should know, such as that the quadratic had to be computed first.
    pub notes: Vec<String>,
}

impl Exported {
    /// With nothing counted yet.
    pub(super) fn to(file: &Path) -> Self {
        let file = file.display().to_string();
        Self { file, variables: 0, constraints: 0, snapshots: 0, rows: 0, notes: Vec::new() }
    }
}
