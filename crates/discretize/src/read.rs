//! Reading: from the text of a problem file to a checked [`Problem`](problem::Problem).
//!
//! A section of the file has a module, and so has each kind of value that several sections take. Nothing here knows
//! how a problem is assembled.

pub(crate) mod actuators;
pub(crate) mod band;
pub(crate) mod field;
pub(crate) mod forecast;
pub(crate) mod goal;
pub(crate) mod heat;
mod idle;
mod instance;
mod keys;
pub(crate) mod labels;
pub(crate) mod matrices;
mod over_time;
pub(crate) mod problem;
mod quantities;
pub(crate) mod range;
mod reference;
mod scales;
mod schedule;
mod series;
mod supply;
pub(crate) mod surroundings;
mod time;
mod variables;
pub(crate) mod vector;
