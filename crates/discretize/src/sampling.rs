//! Data in time, and when the time steps read them. Reading and assembling both rest on it.

pub(crate) mod levels;
pub(crate) mod moment;
pub(crate) mod series;
pub(crate) mod span;
pub(crate) mod timetable;
