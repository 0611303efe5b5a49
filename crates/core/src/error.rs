use std::path::{Path, PathBuf};

/// A result whose error is an [`Error`] unless another is named.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why work could not be done. A problem without a schedule is no error: see [`crate::Status`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, key or setting that the user must change.
    #[error("{place}: {fault}\n  remedy: {remedy}")]
    #[non_exhaustive]
    Input {
        /// Where the fault is: a file with its line and key, or a setting.
        place: String,
        /// What is wrong there.
        fault: String,
        /// What the user can do about it.
        remedy: String,
    },

    /// The operating system refused, as on a full disk.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The verb of the message, such as `read` or `write`.
        action: &'static str,
        /// The file or folder that it was tried on.
        path: PathBuf,
        /// The operating system's own error.
        source: std::io::Error,
    },

    /// A computation broke down or failed its own check.
    #[error("{work} failed: {cause}")]
    #[non_exhaustive]
    Numerical {
        /// What was being computed, such as `the time step`.
        work: &'static str,
        /// How it failed.
        cause: String,
    },

    /// The user interrupted work that has no partial result.
    #[error("interrupted before there was a result")]
    Interrupted,
}

impl Error {
    /// Other crates cannot write [`Self::Input`] out, since it may gain fields.
    #[doc(hidden)]
    pub fn input(place: impl Into<String>, fault: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Input { place: place.into(), fault: fault.into(), remedy: remedy.into() }
    }

    /// A [`Self::Io`], which reads "cannot `action` `path`".
    #[doc(hidden)]
    pub fn io(action: &'static str, path: &Path, source: std::io::Error) -> Self {
        Self::Io { action, path: path.to_owned(), source }
    }

    /// A [`Self::Numerical`], which reads "`work` failed: `cause`".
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

    /// Whether the user must change something. The command line exits with 2 for these, and with 1 for the others.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Input { .. })
    }
}
