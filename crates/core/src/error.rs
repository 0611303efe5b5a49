use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why work could not be done. A problem without a schedule is no error: see [`crate::Status`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, key or setting that the user must change.
    #[error("{place}: {fault}\n  remedy: {remedy}")]
    #[non_exhaustive]
    Input { place: String, fault: String, remedy: String },

    /// The operating system refused, as on a full disk.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io { action: &'static str, path: PathBuf, source: std::io::Error },

    /// A computation broke down or failed its own check.
    #[error("{work} failed: {cause}")]
    #[non_exhaustive]
    Numerical { work: &'static str, cause: String },

    /// The user interrupted work that has no partial result.
    #[error("interrupted before there was a result")]
    Interrupted,
}

impl Error {
    #[doc(hidden)]
    pub fn input(place: impl Into<String>, fault: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Input { place: place.into(), fault: fault.into(), remedy: remedy.into() }
    }

    #[doc(hidden)]
    pub fn io(action: &'static str, path: &Path, source: std::io::Error) -> Self {
        Self::Io { action, path: path.to_owned(), source }
    }

    #[doc(hidden)]
    pub fn numerical(work: &'static str, cause: impl Into<String>) -> Self {
        Self::Numerical { work, cause: cause.into() }
    }

    /// `input`, `io`, `numerical` or `interrupted`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Input { .. } => "input",
            Self::Io { .. } => "io",
            Self::Numerical { .. } => "numerical",
            Self::Interrupted => "interrupted",
        }
    }

    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Input { .. })
    }
}
