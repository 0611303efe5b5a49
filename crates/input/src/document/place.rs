//! Places in a document: dotted keys, and how messages name them.

use mipdeco_core::Error;
use serde::{Serialize, Serializer};

use crate::text::excerpt;

/// Where a value was written, kept for faults that show only later. It is no part of a fingerprint.
#[derive(Clone, Debug)]
pub struct Place(pub(super) String);

impl Place {
    /// A remark on the value, for a stage's notes.
    pub fn note(&self, remark: &str) -> String {
        format!("{}: {remark}", self.0)
    }

    /// An [`Error::Input`] at this place.
    pub fn error(&self, fault: impl Into<String>, remedy: impl Into<String>) -> Error {
        Error::input(&self.0, fault, remedy)
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl Serialize for Place {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit()
    }
}

pub(super) fn member_key(parent: &str, name: &str) -> String {
    if parent.is_empty() { excerpt(name) } else { format!("{parent}.{}", excerpt(name)) }
}

pub(super) fn item_key(parent: &str, index: usize) -> String {
    format!("{parent}[{}]", index + 1)
}
