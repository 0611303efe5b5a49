use std::path::Path;

use mipdeco_core::{Monitor, Result, Stage};
use mipdeco_export::{Format, Program};
use mipdeco_store::write_atomically;
use serde::Serialize;

use crate::contents::Contents;

/// Which variables an exported program has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formulation {
    /// The controls alone, with a dense objective.
    Reduced,
    /// All states too, with the time steps as sparse constraints.
    Full,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Exported {
    pub file: String,
    pub variables: usize,
    pub constraints: usize,
    pub notes: Vec<String>,
}

/// Writes a run folder's problem as a mixed-integer quadratic program. The file's extension, `.mps` or `.lp`,
/// chooses the format. The folder needs no stage but `discretize`.
pub fn export(folder: &Path, file: &Path, formulation: Formulation, monitor: &Monitor) -> Result<Exported> {
    crate::Settings::default().in_pool(|| write(folder, file, formulation, monitor))
}

fn write(folder: &Path, file: &Path, formulation: Formulation, monitor: &Monitor) -> Result<Exported> {
    let (format, contents) = (Format::from_path(file)?, Contents::new(folder));
    let (discretized, mut notes) = (contents.system()?, Vec::new());
    let (unreduced, reduced) = (discretized.with_all_states(), &mut None);
    let program = match formulation {
        Formulation::Full => Program::full(&discretized.system)?,
        Formulation::Reduced => {
            let was_presolved = contents.folder.find(Stage::Presolve)?.is_some();
            let quadratic = if was_presolved { contents.quadratic(monitor)? } else { &unreduced };
            Program::reduced(
                &discretized.system,
                reduced.insert(quadratic.reduced("the export", &mut notes, monitor)?),
            )?
        }
    };
    let (variables, constraints) = (program.variables(), program.constraints());
    write_atomically(file, |sink| format.write(program, sink))?;
    Ok(Exported { file: file.display().to_string(), variables, constraints, notes })
}
