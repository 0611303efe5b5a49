//! The run folder: `DIR/<stage>/<table>.parquet`. `docs/run-folder.md` lists every table's columns.
//!
//! Each file carries its stage's [`Header`] in its Parquet metadata, and a checksum of all its other bytes. Only
//! files with the right checksum are parsed, replaced or removed. A stage is *current* if the ids of its inputs
//! are those of current stages.
//!
//! A [`Writer`] fills `DIR/.mipdeco/draft` and commits all of a stage by renaming that to `DIR/.mipdeco/<stage>`.
//! It then moves the files to their places. If it is killed, a [`Folder`] reads them where they are, and the next
//! writer finishes the move.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod access;
mod atomic;
mod destination;
mod folder;
mod header;
mod lock;
mod seal;
pub mod tables;
mod writer;

pub use atomic::write_atomically;
pub use folder::{Folder, Record};
pub use header::{FORMAT, Header, digest};
pub use lock::{after_fork, before_fork};
pub use writer::{Writer, set_aside};
