//! A whole problem: where it comes from, its sections, and its fingerprint.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use mipdeco_core::{Clock, Error, Result, Task};
use mipdeco_input::document::{Document, Place};
use mipdeco_input::{Encoding, InputFile};
use serde::Serialize;

use super::forecast::{self, SeriesForecast};
use super::heat::Body;
use super::idle;
use super::instance;
use super::keys;
use super::labels::{self, StatedUnits};
use super::matrices::Matrices;
use super::scales;
use super::schedule;
use super::series;
use super::supply;
use super::surroundings::{Journal, Surroundings};
use super::time;
use crate::limits::{Footprint, MAX_PROBLEM_BYTES};
use crate::sampling::series::Series;
use crate::sampling::timetable::Timetable;

#[derive(Clone, Debug, Serialize)]
pub(crate) enum Model {
    Heat(Box<Body>),
    Matrices(Box<Matrices>),
}

/// A checked problem, with the contents of the files that it refers to.
#[derive(Clone, Debug)]
pub struct Problem {
    name: String,
    document: Document,
    task: Task,
    units: StatedUnits,
    pub(crate) model: Model,
    pub(crate) steps: Place,
    intervals: Place,
    pub(crate) surroundings: Surroundings,
}

impl Model {
    pub fn footprint(&self) -> Footprint {
        match self {
            Self::Heat(body) => body.footprint(),
            Self::Matrices(matrices) => matrices.footprint(),
        }
    }
}

impl Problem {
    /// From the path of a problem file, or else from the name of a thesis instance.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if this is neither a file nor a valid name, or as [`Self::from_file`].
    pub fn load(path_or_instance_name: impl AsRef<Path>) -> Result<Self> {
        Self::load_in(Path::new(""), path_or_instance_name)
    }

    /// Like [`Self::load`], with a path that is relative to `base_dir`.
    ///
    /// # Errors
    ///
    /// As [`Self::load`].
    pub fn load_in(base_dir: &Path, path_or_instance_name: impl AsRef<Path>) -> Result<Self> {
        let path = &base_dir.join(&path_or_instance_name);
        match path_or_instance_name.as_ref().to_str().filter(|name| instance::is_name(name)) {
            Some(name) if !path.exists() || path.is_dir() => {
                let values = instance::to_toml(name)?.parse().expect("an instance's text is valid");
                Self::from_values(name, &format!("instance {name}"), values, BTreeMap::new())
            }
            _ if path.exists() => Self::from_file(path),
            _ => {
                let remedy =
                    "give a problem file's path, or an instance name such as D-IE-1-10-32-32-08-u-0-2-0-Pl";
                Err(Error::input(path.display().to_string(), "there is no such file", remedy))
            }
        }
    }

    /// Reads a problem file, and the files that it names relative to its own folder.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if a file cannot be read, or as [`Self::from_toml`].
    pub fn from_file(path: &Path) -> Result<Self> {
        let file = InputFile::read_at_most(path, MAX_PROBLEM_BYTES)?;
        Self::from_input(&file, path.parent().unwrap_or(Path::new("")))
    }

    /// `origin` names the text in messages, and paths in it are relative to `base_dir`.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] for the first key that is unknown, missing or out of range, for a file that is absent, and for
    /// a problem past the limits on size.
    pub fn from_toml(text: &str, origin: &str, base_dir: &Path) -> Result<Self> {
        if text.len() as u64 > MAX_PROBLEM_BYTES {
            let fault = format!("the text is larger than the limit of {} MiB", MAX_PROBLEM_BYTES >> 20);
            return Err(Error::input(origin, fault, "move long lists into files"));
        }
        Self::from_input(&InputFile::new(origin, text.into()), base_dir)
    }

    fn from_input(file: &InputFile, base_dir: &Path) -> Result<Self> {
        let text = file.text()?;
        if text.encoding == Encoding::CodePage {
            refuse_guessed_letters(file.name(), &text.content)?;
        }
        Self::new(
            labels::name_of(Path::new(file.name()), base_dir),
            Document::parse(&text.content, file.name(), base_dir, &keys::VOCABULARY)?,
        )
    }

    /// From values that no user wrote as text. A path names one of the `files`, or else a file on disk.
    ///
    /// # Errors
    ///
    /// As [`Self::from_toml`].
    pub fn from_values(
        name: &str,
        origin: &str,
        values: toml::Table,
        files: BTreeMap<String, InputFile>,
    ) -> Result<Self> {
        Self::new(name.to_owned(), Document::new(values, origin, files, &keys::VOCABULARY)?)
    }

    fn new(name: String, document: Document) -> Result<Self> {
        Self::with_series(name, document, None)
    }

    /// Only for assembling: its text still names the tables.
    pub(crate) fn with_forecasts(&self, forecasts: &[SeriesForecast]) -> Result<Self> {
        let series = forecast::spliced(
            &self.surroundings.timetable.series,
            &self.task.time,
            &self.document.root(),
            forecasts,
        )?;
        Self::with_series(self.name.clone(), self.document.clone(), Some(series))
    }

    /// The `series` are read unless they are given.
    fn with_series(name: String, document: Document, series: Option<Vec<Series>>) -> Result<Self> {
        let root = document.root().section(keys::ROOT)?;
        let time = root.require("time")?.section(keys::TIME)?;
        let clock = time::read_clock(&time)?;
        let grid = time::read(&time, &clock)?;
        let mut surroundings = Surroundings {
            clock,
            horizon: grid.horizon,
            scale: scales::of_problem(&root),
            timetable: Arc::default(),
            journal: Journal::default(),
        };
        let series = series.map_or_else(|| series::read(&root, &grid, &surroundings), Ok)?;
        surroundings.timetable = Arc::new(Timetable { series, clock });
        let (model, actuators) = match (root.get("heat"), root.get("system")) {
            (Some(_), Some(system)) => {
                return Err(system.error("there is also a section [heat]", "keep either [heat] or [system]"));
            }
            (None, Some(_)) => Matrices::read(&root, &grid, &surroundings)
                .map(|(model, rest)| (Model::Matrices(model.into()), rest))?,
            (_, None) => Body::read(&root, &grid, &surroundings)
                .map(|(model, rest)| (Model::Heat(model.into()), rest))?,
        };
        let is_physical = matches!(&model, Model::Heat(body) if body.is_physical());
        let task = Task {
            time: grid,
            supply: supply::read(&root, &grid, &actuators.list, &surroundings)?,
            rules: root
                .read("schedule", |entry| schedule::read(entry, &actuators.list, &clock))?
                .unwrap_or_default(),
            actuators: actuators.list,
            budget: actuators.budget,
            clock: Clock { unit: clock.unit.or(is_physical.then_some(1.0)), ..clock },
        };
        surroundings.journal.add(idle::notes(&root, &task));
        model.footprint().check(&task, 1, &document.place(""))?;
        let steps = time.require("steps")?.place();
        let intervals = time.get("control_intervals").map_or_else(|| steps.clone(), |it| it.place());
        let is_in_watts = matches!(&model, Model::Heat(body) if body.units.intensity.is_some());
        let units = StatedUnits::read(&root, &task, is_in_watts)?;
        Ok(Self { name, task, units, model, steps, intervals, surroundings, document })
    }

    /// Refuses a problem that is too large if `window` of its intervals are decided at once.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] past the limit on decisions or on memory. It names what to reduce.
    pub fn check_size(&self, window: usize) -> Result<()> {
        let footprint = self.model.footprint();
        if !footprint.may_be_banded(&self.task, window) {
            time::check_decisions(&self.intervals, window, self.task.locations())?;
        }
        footprint.check(&self.task, window, &self.document.place(""))
    }

    /// A copy in which keys such as `time.steps` or `actuators.locations.2.intensity` have other values.
    /// It is checked once all are set.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if a key leads nowhere, or if the changed problem is not valid.
    pub fn with_overrides<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a str, toml::Value)>,
    ) -> Result<Self> {
        Self::new(self.name.clone(), self.document.with_values(values)?)
    }

    /// The instance's name, or the file's without its folder and extension. A `problem.toml` has its folder's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What its results are labelled with.
    pub fn units(&self) -> StatedUnits {
        self.units
    }

    /// The decisions and their constraints, which are known without assembling anything.
    pub fn task(&self) -> &Task {
        &self.task
    }

    /// A hash of the problem's meaning and the contents of its files. Names of files, comments, the order of keys
    /// and defaults that are written out do not count.
    pub fn fingerprint(&self) -> String {
        let meaning = match &*self.surroundings.timetable.series {
            [] => serde_json::to_vec(&(&self.task, &self.model)),
            series => serde_json::to_vec(&(&self.task, &self.model, series)),
        };
        let mut meaning = meaning.expect("plain data always serializes");
        // Units that are not stated leave the hashes of earlier releases as they are.
        meaning.extend([self.units.temperature, self.units.power].into_iter().flatten().flat_map(str::bytes));
        blake3::hash(&meaning).to_hex().to_string()
    }

    /// The files that the problem refers to, by their paths as written.
    pub fn files(&self) -> &BTreeMap<String, InputFile> {
        &self.document.attachments
    }

    /// The text of a problem file.
    pub fn to_toml(&self) -> String {
        self.document.to_toml()
    }
}

/// In an unknown code page, a comment is harmless, but a name or a path could be misread.
fn refuse_guessed_letters(origin: &str, text: &str) -> Result<()> {
    let is_comment = |line: &str, at: usize| {
        line[..at]
            .match_indices('#')
            .any(|(hash, _)| line[..hash].matches(['"', '\'']).count().is_multiple_of(2))
    };
    let is_guessed = |line: &str| line.find(|c: char| !c.is_ascii()).is_some_and(|at| !is_comment(line, at));
    text.lines().position(is_guessed).map_or(Ok(()), |index| {
        let fault = "the line has letters in an unknown encoding, neither UTF-8 nor UTF-16";
        Err(Error::input(format!("{origin}, line {}", index + 1), fault, "save the file as UTF-8"))
    })
}
