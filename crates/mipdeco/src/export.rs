use std::path::Path;

use mipdeco_core::{Monitor, Result};
use mipdeco_export::{Format, Program};
use mipdeco_store::{Folder, Stage, write_atomically};
use serde::Serialize;

use crate::contents::Contents;
use crate::stages::Model;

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
    let (format, contents) = (Format::from_path(file)?, Contents::new(Folder::new(folder)));
    let (system, mut notes, quadratic) = (contents.system()?, Vec::new(), &mut None);
    let program = match formulation {
        Formulation::Full => Program::full(system)?,
        Formulation::Reduced => {
            let was_presolved = contents.folder.find(Stage::Presolve)?.is_some();
            let model =
                if was_presolved { contents.model(monitor)? } else { Model { system, quadratic: None } };
            Program::reduced(
                &system.task,
                quadratic.insert(model.reduced("the export", &mut notes, monitor)?),
            )
        }
    };
    let (variables, constraints) = (program.variables(), program.constraints());
    write_atomically(file, |sink| program.write(format, sink))?;
    Ok(Exported { file: file.display().to_string(), variables, constraints, notes })
}
