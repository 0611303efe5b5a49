//! The section `[system]`: `E u' = A u + B v + f` with outputs `C u`, from files of matrices.

use std::collections::HashSet;

use mipdeco_core::{Result, Sparse, TimeGrid};
use mipdeco_input::InputFile;
use mipdeco_input::document::{Entry, Place, Section};
use serde::Serialize;

use super::actuators::{self, Actuators};
use super::band::{self, Band};
use super::goal::Goal;
use super::keys;
use super::range::Range;
use super::reference::{FILE_KEYS, Reference};
use super::surroundings::Surroundings;
use super::variables;
use super::vector::Vector;
use crate::limits::{Footprint, MAX_LOCATIONS};
use crate::sampling::moment::Sampling;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct MatrixFile {
    pub place: Place,
    attachment: InputFile,
    pub rows: usize,
    pub columns: usize,
}

impl MatrixFile {
    fn open(key: &str, entry: &Entry, surroundings: &Surroundings) -> Result<Self> {
        let file = match entry.value.is_table() {
            true => Reference::read(&entry.section(&FILE_KEYS[..2])?, surroundings)?.file,
            false => entry.attachment()?,
        };
        let attachment = variables::choose(file, key, entry, &surroundings.journal)?;
        let (rows, columns) = attachment.matrix_shape()?;
        Ok(Self { place: entry.place(), attachment, rows, columns })
    }

    /// Refuses a matrix that does not `fit` the shape that is `needed`.
    fn require(self, fits: impl Fn(usize, usize) -> bool, needed: &str) -> Result<Self> {
        if fits(self.rows, self.columns) {
            return Ok(self);
        }
        let remedy = if fits(self.columns, self.rows) {
            "transpose it"
        } else {
            "check that the files belong together"
        };
        Err(self
            .place
            .error(format!("the matrix is {} × {}, but needs {needed}", self.rows, self.columns), remedy))
    }

    pub fn load(&self) -> Result<Sparse> {
        let matrix = self.attachment.matrix()?;
        match matrix.iter().find(|(value, _)| !Range::Any.admits(**value)) {
            Some((&value, (i, j))) => {
                Err(Range::Any.refuse(&self.place, value, &format!("({}, {})", i + 1, j + 1)))
            }
            None => Ok(matrix),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Matrices {
    /// Part of the fingerprint. It rises when the same files get another meaning, so that old results are redone.
    revision: u32,
    pub mass: Option<MatrixFile>,
    pub operator: MatrixFile,
    pub input: MatrixFile,
    pub output: Option<MatrixFile>,
    pub initial: Option<Vector>,
    pub source: Option<Vector>,
    #[serde(skip)]
    sampling: Sampling,
    pub goal: Goal<Vector>,
    pub bands: Vec<Band<Vector>>,
    /// Of the outputs.
    pub names: Vec<String>,
}

impl Matrices {
    pub fn read(root: &Section, time: &TimeGrid, surroundings: &Surroundings) -> Result<(Self, Actuators)> {
        let section = root.require("system")?.section(keys::SYSTEM)?;
        let objective = root.read("objective", |entry| entry.section(keys::OBJECTIVE))?;
        if let Some(entry) = root.get("probes").or(objective.and_then(|it| it.get("outputs"))) {
            let remedy = "give rows of system.output, and weigh them with objective.region";
            return Err(entry.error("a matrix model has no probes", remedy));
        }
        let open = |key| MatrixFile::open(key, &section.require(key)?, surroundings);
        let operator = open("dynamics")?.require(|r, c| r == c, "to be square")?;
        if operator.attachment.part().is_some() {
            surroundings.journal.add(variables::left_out(&operator.attachment, &section)?);
        }
        let states = operator.rows;
        let like_operator = |what: &str| format!("{states} {what}, like system.dynamics");
        let input = open("input")?.require(|r, _| r == states, &like_operator("rows"))?;
        if input.columns > MAX_LOCATIONS {
            let fault = format!("{} columns, one a location, is past the limit", input.columns);
            return Err(input.place.error(fault, format!("reduce them to {MAX_LOCATIONS}")));
        }
        let mass = section.read("mass", |_| {
            open("mass")?.require(|r, c| (r, c) == (states, states), &like_operator("rows and columns"))
        })?;
        let output = section
            .read("output", |_| open("output")?.require(|_, c| c == states, &like_operator("columns")))?;
        if let Some(output) = &output {
            surroundings.journal.add(variables::feedthrough(&output.attachment)?);
        }
        let (outputs, noun) = output.as_ref().map_or((states, "states"), |output| (output.rows, "outputs"));
        let actuators = actuators::for_columns(&root.require("actuators")?, input.columns)?;
        let names =
            section.read("output_names", |entry| read_names(entry, outputs, noun))?.unwrap_or_default();
        let of_outputs = |key: &str, entry: &Entry, may_vary| {
            Vector::read(key, entry, (outputs, noun, &names), may_vary, surroundings)
        };
        let of_some_outputs = |key: &str, entry: &Entry, chosen: &[usize]| {
            Vector::read_for_some(key, entry, (outputs, noun, &names), chosen, true, surroundings)
        };
        let state_names = if output.is_some() { &[][..] } else { &names };
        let of_states = |key, may_vary| {
            section.read(key, |entry| {
                Vector::read(key, entry, (states, "states", state_names), may_vary, surroundings)
            })
        };
        let initial = of_states("initial", false)?;
        let source = of_states("source", true)?;
        let takes_means = source.as_ref().is_some_and(|source| source.takes_means(time));
        let matrices = Self {
            revision: if takes_means { 3 } else { 2 },
            initial,
            source,
            sampling: Sampling::new(takes_means, time),
            goal: Goal::read(root, time, surroundings, of_outputs)?,
            bands: band::read(root, time, (outputs, &names), surroundings, of_outputs, of_some_outputs)?,
            names: names.clone(),
            mass,
            operator,
            input,
            output,
        };
        Ok((matrices, actuators))
    }

    pub fn footprint(&self) -> Footprint {
        let bounds = self.bands.iter().flat_map(|band| &band.bounds);
        let numbers_a_level = [&self.source, &self.goal.state_target]
            .into_iter()
            .chain(bounds)
            .flatten()
            .map(Vector::numbers_a_level);
        Footprint {
            states: self.operator.rows,
            states_in_a_cut: 0,
            states_key: "the size of the matrices",
            numbers_a_level: numbers_a_level.sum::<usize>() * self.sampling.values_a_level(),
            is_time_invariant: self.goal.state_profile.is_empty(),
        }
    }
}

fn read_names(entry: &Entry, count: usize, noun: &str) -> Result<Vec<String>> {
    let items = entry.items("[\"kitchen\", \"hall\"]")?;
    let mut seen = HashSet::new();
    if items.len() != count {
        return Err(
            entry.error(format!("there are {} names for {count} {noun}", items.len()), "give one for each")
        );
    }
    let name = |item: &Entry| match item.text()? {
        name if !name.trim().is_empty() && seen.insert(name.to_lowercase()) => Ok(name.to_owned()),
        _ => Err(item.error("the name is empty or already taken", "give each its own name")),
    };
    items.iter().map(name).collect()
}
