//! A run folder's schedule, problem or temperatures, in a file for another program.

mod exported;
mod schedule;
mod temperatures;

use std::path::Path;

use mipdeco_chain::Settings;
use mipdeco_core::{Error, Monitor, Result, Stage};
use mipdeco_export::{Format, Program};
use mipdeco_store::write_atomically;

pub use self::exported::Exported;
pub use self::schedule::{ScheduleRows, export_schedule, solved_schedule, stored_schedule};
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

/// Writes a run folder's problem as a mixed-integer quadratic program. The file's extension, `.mps` or `.lp`,
/// chooses the format. The folder needs no stage but `discretize`.
///
/// The extensions `.pvd` and `.vtu` ask for the simulated temperatures instead, at all snapshots or at the last.
/// With `.csv` or `.xlsx`, this is [`export_schedule`] with a row an interval.
///
/// # Errors
///
/// [`Error::Input`] for another extension, for a stage that is missing, stale or damaged, and for a program that is
/// nonlinear or too large. [`Error::Io`] if the file cannot be written.
pub fn export(folder: &Path, file: &Path, formulation: Formulation, monitor: &Monitor) -> Result<Exported> {
    let extension = file.extension().map(|extension| extension.to_string_lossy().to_lowercase());
    Settings::default().in_pool(|| match extension.as_deref() {
        Some("pvd" | "vtu" | "csv" | "xlsx") if formulation == Formulation::Full => Err(Error::input(
            "--full",
            "this chooses a program's variables, and this file holds no program",
            "remove it",
        )),
        Some("csv" | "xlsx") => export_schedule(folder, file, ScheduleRows::Intervals),
        Some(kind @ ("pvd" | "vtu")) => {
            temperatures::write(&Contents::new(folder), file, kind == "pvd", monitor)
        }
        _ => write(folder, file, formulation, monitor),
    })
}

fn write(folder: &Path, file: &Path, formulation: Formulation, monitor: &Monitor) -> Result<Exported> {
    let format = Format::from_path(file)?;
    let contents = Contents::new(folder);
    let discretized = contents.system()?;
    let mut notes = Vec::new();
    discretized.system.require_linear("the export to MPS or LP")?;
    let unreduced = discretized.with_all_states();
    let reduced = &mut None;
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
    let variables = program.variables();
    let constraints = program.constraints();
    write_atomically(file, |sink| format.write(program, sink))?;
    Ok(Exported { variables, constraints, notes, ..Exported::to(file) })
}
