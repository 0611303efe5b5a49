//! From a problem file to a system.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use mipdeco_core::{Error, Result};

use crate::settings::Settings;
use crate::summary::{Discretized, StageSummary};
use crate::units::Units;
use crate::values::System;

/// A checked problem, with the contents of the files that it refers to.
#[derive(Clone, Debug)]
pub struct Problem(#[doc(hidden)] pub mipdeco_discretize::Problem);

impl Problem {
    /// From the path of a problem file, or else from the name of a thesis instance.
    ///
    /// # Errors
    /// If there is no such file or instance, or the problem or a file that it refers to is faulty.
    pub fn load(path_or_instance_name: impl AsRef<Path>) -> Result<Self> {
        mipdeco_discretize::Problem::load(path_or_instance_name).map(Self)
    }

    /// From the text of a problem file. `origin` names it in messages, and its paths are relative to `base`.
    ///
    /// # Errors
    /// If the problem or a file that it refers to is faulty.
    pub fn from_toml(text: &str, origin: &str, base: &Path) -> Result<Self> {
        mipdeco_discretize::Problem::from_toml(text, origin, base).map(Self)
    }

    /// Turns the problem into matrices.
    ///
    /// # Errors
    /// If a setting is out of range, the problem is too large, or one of its formulas has no finite value.
    pub fn discretize(&self, settings: &Settings) -> Result<System> {
        self.discretize_for_windows(self.0.task().intervals(), settings)
    }

    /// For work that decides no more than `window` intervals at once.
    #[doc(hidden)]
    pub fn discretize_for_windows(&self, window: usize, settings: &Settings) -> Result<System> {
        let _entered = tracing::info_span!("discretize").entered();
        let started = Instant::now();
        let with_notes = |system| (mipdeco_discretize::notes(&self.0, &system), Arc::new(system));
        let (notes, system) = settings
            .in_pool(|| mipdeco_discretize::discretize_for_windows(&self.0, window).map(with_notes))?;
        let date = |time| system.task.clock.date(time).map(|date| date.to_string());
        let result = Discretized {
            problem: self.name().to_owned(),
            states: system.dynamics.states(),
            steps: system.task.time.steps,
            intervals: system.task.intervals(),
            locations: system.task.locations(),
            dates: date(0.0).zip(date(system.task.time.horizon)).map(Into::into),
            units: Units::of(self.0.units(), &system),
        };
        Ok(System::new(&system, (), StageSummary::new(result, started, notes)))
    }

    /// The instance's name, or the file's without its folder and extension. A `problem.toml` has its folder's.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// Writes a commented problem file to start from. It never replaces a file.
    ///
    /// # Errors
    /// If the file exists, or cannot be written.
    pub fn write_template(path: &Path) -> Result<()> {
        let created =
            path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| File::create_new(path));
        let written = created.and_then(|mut file| file.write_all(mipdeco_discretize::TEMPLATE.as_bytes()));
        written.map_err(|source| match source.kind() {
            ErrorKind::AlreadyExists if path.exists() => Error::input(
                path.display().to_string(),
                "the file exists",
                "choose another name, or remove it",
            ),
            _ => Error::io("write", path, source),
        })
    }
}
