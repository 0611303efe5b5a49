//! The section `[system]`: `E u' = A u + B v + f` with outputs `C u`, from files of matrices.

mod dirichlet;
pub(crate) mod notes;
mod symmetry;

use std::collections::HashSet;

use mipdeco_core::{Dynamics, Objective, Result, Sparse, System, Task, TimeGrid, Timed};
use mipdeco_input::InputFile;
use mipdeco_input::document::{Entry, Place, Section};
use mipdeco_linalg::{Factorization, combine, is_plainly_definite};
use serde::Serialize;

use crate::actuators::{self, Actuators};
use crate::band::{self, Band};
use crate::field::Range;
use crate::goal::{Goal, diagonal};
use crate::keys;
use crate::limits::{Footprint, MAX_LOCATIONS};
use crate::moment::Sampling;
use crate::reference::{FILE_KEYS, Reference};
use crate::surroundings::Surroundings;
use crate::time::unless_zero;
use crate::variables;
use crate::vector::Vector;
use dirichlet::ClearedRows;

#[derive(Clone, Debug, Serialize)]
struct MatrixFile {
    place: Place,
    attachment: InputFile,
    rows: usize,
    columns: usize,
}

impl MatrixFile {
    fn open(key: &str, entry: &Entry, Surroundings { clock, journal, .. }: &Surroundings) -> Result<Self> {
        let file = match entry.value.is_table() {
            true => Reference::read(&entry.section(&FILE_KEYS[..2])?, clock)?.file,
            false => entry.attachment()?,
        };
        let attachment = variables::choose(file, key, entry, journal)?;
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

    fn load(&self) -> Result<Sparse> {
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
    mass: Option<MatrixFile>,
    operator: MatrixFile,
    input: MatrixFile,
    output: Option<MatrixFile>,
    initial: Option<Vector>,
    source: Option<Vector>,
    #[serde(skip)]
    sampling: Sampling,
    goal: Goal<Vector>,
    bands: Vec<Band<Vector>>,
    /// Of the outputs.
    names: Vec<String>,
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
        let (outputs, noun) = output.as_ref().map_or((states, "states"), |output| (output.rows, "outputs"));
        let actuators = actuators::for_columns(&root.require("actuators")?, input.columns)?;
        let names =
            section.read("output_names", |entry| read_names(entry, outputs, noun))?.unwrap_or_default();
        let of_outputs = |key: &str, entry: &Entry, may_vary| {
            Vector::read(key, entry, (outputs, noun, &names), may_vary, surroundings)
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
            bands: band::read(root, time, (outputs, &names), &surroundings.journal, of_outputs)?,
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

    pub fn discretize(&self, task: Task) -> Result<System> {
        let (states, time) = (self.operator.rows, &task.time);
        let mass = || self.mass.as_ref().map_or_else(|| Ok(diagonal(vec![1.0; states])), MatrixFile::load);
        let (mass, operator) = rayon::join(mass, || self.operator.load());
        let mut input = vec![0.0; states * self.input.columns];
        self.input.load()?.iter().for_each(|(&value, (row, column))| input[column * states + row] = value);
        let initial = self.initial.as_ref().map(|initial| initial.at_time(0.0, Range::Any)).transpose()?;
        let written = Dynamics {
            mass: mass?,
            operator: Timed::Constant(operator?),
            input: Timed::Constant(input),
            forcing: self.source.as_ref().map(|source| source.in_steps(time)).transpose()?,
            initial: initial.unwrap_or_else(|| vec![0.0; states]),
            symmetrizer: None,
            sine_grid: None,
            masses: Vec::new(),
            terms: Vec::new(),
            factors: Default::default(),
        };
        let cleared = ClearedRows::find(&written, time, &self.operator.place)?;
        let objective = self.objective(&written.mass, &cleared, time);
        let mut dynamics = cleared.rewrite(written);
        let (mass, operator) = (&dynamics.mass, dynamics.operator.at(0));
        self.check_signs(mass, operator, time)?;
        dynamics.symmetrizer = symmetry::symmetrizer([mass, operator]).map(Timed::Constant);
        dynamics.forcing = dynamics.forcing.and_then(unless_zero);
        band::check_room(&self.bands, |_| self, time)?;
        let limits = self.bands.iter().map(|band| band.sample(self, time)).collect::<Result<_>>()?;
        Ok(System {
            objective: objective?,
            task,
            dynamics,
            mesh: None,
            limits,
            output_names: self.names.clone(),
        })
    }

    /// Catches a stiffness matrix given for its negative: every state would grow faster than a step can follow.
    fn check_signs(&self, mass: &Sparse, operator: &Sparse, time: &TimeGrid) -> Result<()> {
        let on_diagonal = |matrix: &Sparse, i: usize| matrix.get(i, i).copied().unwrap_or(0.0);
        let explodes = |i: &usize| {
            on_diagonal(mass, *i) > 0.0
                && time.step_length() * on_diagonal(operator, *i) > on_diagonal(mass, *i)
        };
        if 2 * (0..mass.rows()).filter(explodes).count() <= mass.rows() {
            return Ok(());
        }
        let fault = "the diagonal is positive and so large that the states blow up within one time step";
        let remedy = "for a stiffness matrix K give A = −K; if the growth is meant, use more time.steps";
        Err(self.operator.place.error(fault, remedy))
    }

    fn objective(&self, mass: &Sparse, cleared: &ClearedRows, time: &TimeGrid) -> Result<Objective> {
        let output = self.output.as_ref().map(MatrixFile::load).transpose()?;
        let mut norm = match &output {
            Some(output) => diagonal(vec![1.0; output.rows()]),
            None => self.energy_norm(mass, cleared)?,
        };
        if let Some(region) = &self.goal.region {
            let weights = region.at_time(0.0, Range::NonNegative)?;
            for (i, mut row) in norm.outer_iterator_mut().enumerate() {
                row.iter_mut().for_each(|(j, value)| *value *= (weights[i] * weights[j]).sqrt());
            }
        }
        let mut objective = Objective { output, ..self.goal.untargeted(norm) };
        if let Some(target) = &self.goal.final_target {
            objective.final_target = target.at_time(time.horizon, Range::Any)?;
        }
        if let Some(target) = &self.goal.state_target {
            objective.tracking = unless_zero(target.on_levels(time)?);
        }
        Ok(objective)
    }

    /// The symmetric matrix of `uᵀE u`, which must not be negative for any `u`.
    fn energy_norm(&self, mass: &Sparse, cleared: &ClearedRows) -> Result<Sparse> {
        let Some(file) = &self.mass else { return Ok(mass.clone()) };
        let symmetric =
            |mass: Sparse| combine(&mass, 1.0, &mass.transpose_view().to_csr()).map(|value| 0.5 * value);
        cleared.masses_for_norm(mass).map(symmetric).find(is_semidefinite).ok_or_else(|| {
            let remedy = "check the matrix, or give system.output for the objective to measure";
            file.place.error("the matrix is not positive semidefinite, so uᵀE u is no norm", remedy)
        })
    }
}

impl band::Points<Vector> for Matrices {
    fn masses(&self) -> Vec<f64> {
        vec![1.0; self.output.as_ref().unwrap_or(&self.operator).rows]
    }

    fn sample(&self, vector: &Vector, t: f64, range: Range) -> Result<Vec<f64>> {
        vector.at_time(t, range)
    }

    fn varies(&self, vector: &Vector) -> bool {
        vector.numbers_a_level() > 0
    }
}

fn read_names(entry: &Entry, count: usize, noun: &str) -> Result<Vec<String>> {
    let (items, mut seen) = (entry.items("[\"kitchen\", \"hall\"]")?, HashSet::new());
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

fn is_semidefinite(norm: &Sparse) -> bool {
    let largest = norm.data().iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let ones = vec![1.0; norm.rows()];
    let shifted = combine(norm, 1e-13 * largest, &diagonal(ones.clone()));
    is_plainly_definite(norm)
        || Factorization::new(&shifted, Some(&ones)).is_ok_and(|factors| factors.is_positive_definite())
}
