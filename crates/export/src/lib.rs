//! A [`sheet`] for people, a [`Program`] in the MPS or LP format for users' own solvers, and temperatures in the formats of [`vtk`].

#![warn(missing_docs, clippy::missing_errors_doc)]

mod lp;
mod mps;
pub mod sheet;
pub mod vtk;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use mipdeco_core::{Error, Result};

pub use mipdeco_program::Program;

/// A file format for mixed-integer quadratic programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Free MPS with a `QUADOBJ` section.
    Mps,
    /// CPLEX's LP format.
    Lp,
}

impl Format {
    /// The format that a file's extension names.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] unless it is `.mps` or `.lp`, in any letter case.
    pub fn from_path(path: &Path) -> Result<Self> {
        match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            Some("mps") => Ok(Self::Mps),
            Some("lp") => Ok(Self::Lp),
            _ => Err(Error::input(
                path.display().to_string(),
                "the name gives no format",
                "end it in .csv or .xlsx for the schedule, in .mps or .lp for the problem, or for the temperatures in .pvd or .vtu",
            )),
        }
    }

    /// Writes every number with all of its digits.
    ///
    /// # Errors
    ///
    /// Those of `target`.
    pub fn write(self, program: Program, target: &mut impl Write) -> io::Result<()> {
        let mut buffered = BufWriter::new(target as &mut dyn Write);
        match self {
            Format::Mps => mps::write(program, &mut buffered)?,
            Format::Lp => lp::write(program, &mut buffered)?,
        }
        buffered.flush()
    }
}
