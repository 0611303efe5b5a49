//! A quantity over a body: a number, an expression, a table in a file, or one of those for each named part.

mod canvas;
mod cloud;
pub(crate) mod lattice;
mod named;
mod picture;
mod scatter;
mod sites;
pub(crate) mod survey;
pub(crate) mod table;
mod temperature;

use mipdeco_core::geometry::AXES;
use mipdeco_core::{Memo, Result};
use mipdeco_input::document::{Entry, Place};
use rayon::prelude::*;
use serde::Serialize;

use super::quantities::Quantities;
use super::range::Range;
use crate::expression::Expression;
use crate::sampling::moment::Moment;
pub(crate) use canvas::{Canvas, PartName};
pub(crate) use sites::Sites;
use table::Table;

/// Fewer values than this are not worth a thread.
const VALUES_A_TASK: usize = 8192;

#[derive(Clone, Debug, Serialize)]
enum Source {
    Expression(Expression),
    Table(Box<Table>),
    Named(Box<Named>),
    /// A formula for each of some sites, with its index. The others have the value 0.
    Listed(Vec<(usize, Expression)>),
}

/// A field for each of some named parts.
#[derive(Clone, Debug, Serialize)]
struct Named {
    parts: Vec<(usize, Field)>,
    /// What holds outside them.
    rest: Option<Field>,
    is_on_surfaces: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Field {
    pub place: Place,
    source: Source,
    /// Keeps the survey's lines from one time level to the next.
    #[serde(skip)]
    lines: Memo,
}

impl Field {
    fn new(entry: &Entry, source: Source) -> Self {
        Self { place: entry.place(), source, lines: Memo::default() }
    }

    pub fn read(entry: &Entry, canvas: &Canvas, may_vary: bool) -> Result<Self> {
        Self::read_in(entry, canvas, &["t"][..usize::from(may_vary)])
    }

    /// One that may change in time, and may be a list with a formula for each of these sites.
    pub fn read_for_sites(entry: &Entry, canvas: &Canvas, sites: &[usize]) -> Result<Self> {
        let Some(items) = entry.list() else { return Self::read(entry, canvas, true) };
        if items.len() != sites.len() {
            let fault = format!("there are {} values for {} outputs", items.len(), sites.len());
            return Err(entry.error(fault, "give one number for all, or one value for each"));
        } else if (1..sites.len()).any(|at| sites[..at].contains(&sites[at])) {
            return Err(
                entry.error("an output is listed twice, so it would have two values", "list each once")
            );
        }
        let formula =
            |(&site, item): (_, &Entry)| Ok((site, item.expression(&["t"], &canvas.surroundings.timetable)?));
        Ok(Self::new(entry, Source::Listed(sites.iter().zip(&items).map(formula).collect::<Result<_>>()?)))
    }

    /// One that may depend on these variables beside the coordinates.
    pub fn read_in(entry: &Entry, canvas: &Canvas, variables: &[&str]) -> Result<Self> {
        let is_word =
            |text: &str| text.chars().all(|letter| letter.is_alphanumeric() || " _-".contains(letter));
        let named = match (entry.value, Self::read_unnamed(entry, canvas, variables)) {
            (toml::Value::Table(table), _)
                if !table.contains_key("file")
                    && (canvas.is_mesh || table.keys().any(|key| canvas.has_part(key))) =>
            {
                Named::read(entry, canvas, variables)?
            }
            (toml::Value::String(text), Ok(_)) if canvas.has_part(text) => {
                let remedy = format!(
                    "write {{ \"{text}\" = 1, all = 0 }} for the part, or \"({text})\" for the expression"
                );
                return Err(entry.error("this is both a part's name and an expression", remedy));
            }
            (toml::Value::String(text), Err(_))
                if canvas.has_part(text) || canvas.is_mesh && text.len() > 1 && is_word(text) =>
            {
                Named::indicator(entry, canvas)?
            }
            (_, field) => return field,
        };
        Ok(Self::new(entry, Source::Named(named.into())))
    }

    fn read_unnamed(entry: &Entry, canvas: &Canvas, variables: &[&str]) -> Result<Self> {
        match entry.value {
            toml::Value::Table(_) => Ok(Self::new(entry, Source::Table(Table::read(entry, canvas)?.into()))),
            toml::Value::Array(_) | toml::Value::Boolean(_) | toml::Value::Datetime(_) => {
                Err(entry.expected("a number, an expression in quotes, or { file = \"…\" }"))
            }
            _ => {
                let variables = [&AXES[..canvas.dimension], variables].concat();
                Ok(Self::of(entry, entry.expression(&variables, &canvas.surroundings.timetable)?))
            }
        }
    }

    pub fn of(entry: &Entry, expression: Expression) -> Self {
        Self::new(entry, Source::Expression(expression))
    }

    /// Zero everywhere, as the default of a key in the table `parent`.
    pub fn zero(parent: &Entry) -> Self {
        Self::of(parent, Expression::constant(0.0))
    }

    /// Refuses a field that is given on boundaries.
    pub fn in_the_volume(self) -> Result<Self> {
        if self.surfaces().is_empty() {
            return Ok(self);
        }
        let remedy = "name a part of the body; an actuator acts on a side with the key `boundary`";
        Err(self.place.error("this names a boundary, which has no volume", remedy))
    }

    pub fn names_parts(&self) -> bool {
        matches!(self.source, Source::Named(_))
    }

    /// Those that it names.
    pub fn surfaces(&self) -> Vec<usize> {
        match &self.source {
            Source::Named(named) if named.is_on_surfaces => named.parts().collect(),
            _ => Vec::new(),
        }
    }

    pub fn depends_on_time(&self) -> bool {
        match &self.source {
            Source::Expression(expression) => expression.depends_on_time(),
            Source::Table(_) => false,
            Source::Named(named) => named.depends_on_time(),
            Source::Listed(formulas) => formulas.iter().any(|(_, formula)| formula.depends_on_time()),
        }
    }

    /// Whether it uses a series whose mean a step takes.
    pub fn takes_means(&self) -> bool {
        match &self.source {
            Source::Expression(expression) => expression.takes_means(),
            Source::Table(_) => false,
            Source::Named(named) => named.fields().any(Self::takes_means),
            Source::Listed(formulas) => formulas.iter().any(|(_, formula)| formula.takes_means()),
        }
    }

    /// Whether the field is written as a plain number.
    pub fn is_constant(&self) -> bool {
        matches!(&self.source, Source::Expression(expression) if expression.is_constant())
    }

    pub fn is_zero(&self) -> bool {
        matches!(&self.source, Source::Expression(it) if it.is_constant() && it.at_time(0.0) == 0.0)
    }

    pub fn sample(&self, sites: &Sites, when: impl Into<Moment>, range: Range) -> Result<Vec<f64>> {
        let when = when.into();
        let values = match &self.source {
            Source::Expression(expression) => evaluate(expression, sites, when),
            Source::Table(table) => table.sample(sites)?,
            Source::Named(named) => named.sample(&self.place, sites, when, range)?,
            Source::Listed(formulas) => {
                let mut values = vec![0.0; sites.len()];
                formulas.iter().for_each(|(site, formula)| values[*site] = formula.at_time(when));
                values
            }
        };
        let Some(at) = values.iter().position(|&value| !range.admits(value)) else { return Ok(values) };
        let time = if self.depends_on_time() { format!(", t = {}", when.t) } else { String::new() };
        Err(range.refuse(&self.place, values[at], &format!("{}{time}", sites.spelled(at))))
    }
}

/// In a lattice, what is the same along a row is computed once.
fn evaluate(expression: &Expression, sites: &Sites, when: Moment) -> Vec<f64> {
    let mut values = vec![0.0; sites.len()];
    let last = sites.coordinates.len() - 1;
    let length = if sites.is_lattice { sites.coordinates[last].len().max(1) } else { VALUES_A_TASK };
    values.par_chunks_mut(length).enumerate().with_min_len(VALUES_A_TASK.div_ceil(length)).for_each(
        |(row, values)| {
            let first = sites.indices(row * length);
            let along = |axis: usize| {
                let count = if sites.is_lattice && axis < last { 1 } else { values.len() };
                sites.coordinates.get(axis).map_or(&[0.0][..], |along| &along[first[axis]..][..count])
            };
            expression.fill([0, 1, 2].map(along), when, values);
        },
    );
    values
}
