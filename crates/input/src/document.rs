//! A TOML file as a tree of values that know their places, with the files that it refers to.

mod entry;
mod place;
mod tree;

pub use entry::{Entry, Section};
pub use place::Place;
pub use tree::{Document, Vocabulary};
