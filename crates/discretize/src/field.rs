//! A quantity over the plate: a number, an expression, or a table in a file.

mod lattice;
mod picture;
mod scatter;
mod table;

use mipdeco_core::{Error, Result};
use mipdeco_input::document::{Entry, Place};
use rayon::prelude::*;
use serde::Serialize;

use crate::expression::Expression;
use crate::limits::MAX_MAGNITUDE;
use crate::quantities::Quantities;
pub(crate) use lattice::Axis;
use table::Table;
pub(crate) use table::read_length_unit;

use crate::surroundings::Surroundings;

/// Fewer values than this are not worth a thread.
const VALUES_A_TASK: usize = 8192;

/// The coordinates along `x` and along `y` of a grid of points. Values on it are stored with `y` running fastest.
pub(crate) type Points = [Vec<f64>; 2];

/// The plate that fields lie on.
pub(crate) struct Canvas<'a> {
    pub size: [f64; 2],
    /// The metres in its unit of length, if the user has said.
    pub unit: Option<f64>,
    pub surroundings: &'a Surroundings,
}

/// The values that a field may take.
#[derive(Clone, Copy)]
pub(crate) enum Range {
    Any,
    NonNegative,
    Positive,
}

impl Range {
    pub fn admits(self, value: f64) -> bool {
        let has_the_sign = match self {
            Self::Any => true,
            Self::NonNegative => value >= 0.0,
            Self::Positive => value >= MAX_MAGNITUDE.recip(),
        };
        has_the_sign && value.abs() <= MAX_MAGNITUDE
    }

    /// The error for a value that is not admitted, found at `location`.
    pub fn refuse(self, place: &Place, value: f64, location: &str) -> Error {
        let wanted = match self {
            _ if value.is_finite() && value.abs() > MAX_MAGNITUDE => {
                &format!("smaller than {MAX_MAGNITUDE:e}")
            }
            Self::Any => "a finite number",
            Self::NonNegative => "finite and at least 0",
            Self::Positive => "finite and above 0",
        };
        place.error(format!("the value is {value:?} at {location}"), format!("make it {wanted} everywhere"))
    }
}

#[derive(Clone, Debug, Serialize)]
enum Source {
    Expression(Expression),
    Table(Box<Table>),
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Field {
    pub place: Place,
    source: Source,
}

impl Field {
    pub fn read(entry: &Entry, canvas: &Canvas, may_vary_in_time: bool) -> Result<Self> {
        let source = match entry.value {
            toml::Value::Table(_) => Source::Table(Table::read(entry, canvas)?.into()),
            toml::Value::Array(_) | toml::Value::Boolean(_) | toml::Value::Datetime(_) => {
                return Err(entry.expected("a number, an expression in quotes, or { file = \"…\" }"));
            }
            _ => {
                let variables = &["x", "y", "t"][..2 + usize::from(may_vary_in_time)];
                Source::Expression(entry.expression(variables, &canvas.surroundings.series)?)
            }
        };
        Ok(Self { place: entry.place(), source })
    }

    /// Zero everywhere, as the default of a key in the table `parent`.
    pub fn zero(parent: &Entry) -> Self {
        Self { place: parent.place(), source: Source::Expression(Expression::constant(0.0)) }
    }

    pub fn depends_on_time(&self) -> bool {
        matches!(&self.source, Source::Expression(expression) if expression.depends_on_time())
    }

    /// Whether the field is written as a plain number.
    pub fn is_constant(&self) -> bool {
        matches!(&self.source, Source::Expression(expression) if expression.is_constant())
    }

    /// The value at each pair of `xs` and `ys`, unchecked, and NaN where a table does not reach.
    pub fn at_pairs(&self, xs: &[f64], ys: &[f64], t: f64) -> Vec<f64> {
        if let Source::Expression(expression) = &self.source {
            let mut values = vec![0.0; xs.len()];
            expression.fill(xs, ys, t, &mut values);
            return values;
        }
        let at =
            |(&x, &y)| self.sample(&[vec![x], vec![y]], t, Range::Any).map_or(f64::NAN, |value| value[0]);
        xs.iter().zip(ys).map(at).collect()
    }

    pub fn sample(&self, points: &Points, t: f64, range: Range) -> Result<Vec<f64>> {
        let [xs, ys] = points;
        let values = match &self.source {
            Source::Expression(expression) => {
                let mut values = vec![0.0; xs.len() * ys.len()];
                let rows =
                    values.par_chunks_mut(ys.len()).zip(xs).with_min_len(VALUES_A_TASK.div_ceil(ys.len()));
                rows.for_each(|(row, &x)| expression.fill_row(x, ys, t, row));
                values
            }
            Source::Table(table) => table.sample(points)?,
        };
        let Some(at) = values.iter().position(|&value| !range.admits(value)) else { return Ok(values) };
        let time = if self.depends_on_time() { format!(", t = {t}") } else { String::new() };
        Err(range.refuse(
            &self.place,
            values[at],
            &format!("x = {}, y = {}{time}", xs[at / ys.len()], ys[at % ys.len()]),
        ))
    }
}
