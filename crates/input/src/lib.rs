//! The one reader of users' files: text, TOML, tables, matrices and meshes.
//!
//! An [`InputFile`] tells its format from its contents, and gives a matrix or a [`Sheet`] of cells. [`Roles`] alone
//! decides what a sheet's columns mean. Whatever a file marks or makes plain is detected. Whatever is ambiguous is an
//! error that names the place, both readings, and the setting that decides between them.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod column;
pub mod document;
mod file;
mod formats;
mod heading;
mod layout;
mod limits;
mod number;
mod precision;
mod roles;
mod sheet;
mod spelling;
mod text;
mod time;
mod units;
mod words;

pub use file::InputFile;
pub use formats::gmsh::{Element, MeshFile};
pub use layout::{Cells, Dialect, Layout};
pub use precision::{last_digit, time_noise};
pub use roles::account::Account;
pub use roles::history::{History, Horizon};
pub use roles::{Cycle, Directions, Means, Roles};
pub use sheet::Sheet;
pub use spelling::{did_you_mean, nearest};
pub use text::{Encoding, Text, excerpt};
pub use time::{DateOrder, parse_date, parse_duration, wall_clock};
pub use units::{Scale, metres_in, seconds_in};
