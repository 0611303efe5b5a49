//! A problem as a mixed-integer quadratic program in the MPS or LP format, for users' own solvers:
//!
//! ```text
//! minimise  cᵀx + Σ q[i,j]·x[i]·x[j]   subject to linear rows, bounds, and binary w
//! ```
//!
//! | Variable | Meaning |
//! |---|---|
//! | `w_k_l`, `v_k_l` | location `l` is on in interval `k`, and its intensity unless that is fixed |
//! | `on_k_l`, `off_k_l` | it is switched on or off on entering the interval, where a rule needs that |
//! | `u_n_i`, `y_n_i` | state and output `i` at time level `n`, in the full program |
//! | `one` | fixed at 1; its cost is the objective's constant |
//!
//! Levels count from 0, all else from 1.

mod decisions;
mod full;
mod lp;
mod mps;
mod program;
mod reduced;
mod rules;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use mipdeco_core::{Error, Result};

pub use program::Program;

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
    pub fn from_path(path: &Path) -> Result<Self> {
        match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            Some("mps") => Ok(Self::Mps),
            Some("lp") => Ok(Self::Lp),
            _ => Err(Error::input(
                path.display().to_string(),
                "the name gives no format",
                "end it in .mps or .lp",
            )),
        }
    }
}

impl Program<'_> {
    /// Writes every number with all of its digits.
    pub fn write(self, format: Format, target: &mut impl Write) -> io::Result<()> {
        let mut buffered = BufWriter::new(target as &mut dyn Write);
        match format {
            Format::Mps => mps::write(self, &mut buffered)?,
            Format::Lp => lp::write(self, &mut buffered)?,
        }
        buffered.flush()
    }
}
