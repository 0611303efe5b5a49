//! A value for each state or output of a model: a number, a list, an expression in `t`, or a table in a file.

use std::sync::{Arc, OnceLock};

use mipdeco_core::{Error, Result, TimeGrid, Timed};
use mipdeco_input::document::{Entry, Place};
use mipdeco_input::{History, Horizon, Roles, Sheet};
use serde::Serialize;

use super::field::lattice::Axis;
use super::quantities::Quantities;
use super::range::Range;
use super::reference::{FILE_KEYS, Reference, TIME_KEYS, VALUE_KEYS};
use super::surroundings::Surroundings;
use super::variables;
use crate::expression::Expression;
use crate::sampling::levels::tabulate;
use crate::sampling::moment::{Moment, Sampling};
use crate::sampling::span::{Span, is_finer_than_steps};

#[derive(Clone, Debug, Serialize)]
enum Source {
    /// One formula in `t` for all entries, or one for each.
    Formulas(Vec<Expression>),
    File(Box<Reference>),
}

/// One value for each state or output of a matrix model, or for each probe that the objective measures.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Vector {
    place: Place,
    source: Source,
    length: usize,
    /// What the entries stand for, in the plural.
    noun: &'static str,
    /// Of the entries, if they have any.
    names: Vec<String>,
    may_vary: bool,
    /// The entries that it may give alone, in this order. The others are then 0.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    chosen: Vec<usize>,
    #[serde(skip)]
    surroundings: Surroundings,
    #[serde(skip)]
    loaded: Arc<OnceLock<Values>>,
}

/// A vector whose file has been read.
#[derive(Debug)]
enum Values {
    Formulas(Vec<Expression>),
    Fixed(Vec<f64>),
    /// A column an entry, with a row for each tick.
    Series(Axis, Vec<Vec<f64>>),
}

impl Values {
    fn varies(&self) -> bool {
        match self {
            Self::Formulas(formulas) => formulas.iter().any(Expression::depends_on_time),
            Self::Fixed(_) => false,
            Self::Series(..) => true,
        }
    }

    fn takes_means(&self, time: &TimeGrid) -> bool {
        match self {
            Self::Formulas(formulas) => formulas.iter().any(Expression::takes_means),
            Self::Fixed(_) => false,
            Self::Series(times, _) => is_finer_than_steps(times.ticks(), slack(times, time), time),
        }
    }
}

/// A table's times that are this close to a level are at it.
fn slack(times: &Axis, time: &TimeGrid) -> f64 {
    mipdeco_input::time_noise(times.ticks()).max(1e-9 * time.horizon)
}

/// A limit's bounds may be infinite. Whoever samples the vector checks its range.
fn numbers(table: &Sheet, column: usize) -> Result<Vec<f64>> {
    (0..table.rows()).map(|row| table.extended_number(row, column)).collect()
}

/// Of columns that are linear between their rows.
fn means(times: &Axis, columns: &[Vec<f64>], step: Span, slack: f64) -> Result<Vec<f64>> {
    let mut means = vec![0.0; columns.len()];
    for piece in step.split_at(step.inner(times.ticks(), slack).to_vec()) {
        for end in [times.locate(piece.from)?, times.locate(piece.to)?] {
            let share = 0.5 * piece.length() / step.length();
            means
                .iter_mut()
                .zip(columns)
                .for_each(|(mean, column)| *mean += share * end.blend(|row| column[row]));
        }
    }
    Ok(means)
}

impl Vector {
    pub fn read(
        key: &str,
        entry: &Entry,
        entries: (usize, &'static str, &[String]),
        may_vary: bool,
        surroundings: &Surroundings,
    ) -> Result<Self> {
        Self::read_for_some(key, entry, entries, &[], may_vary, surroundings)
    }

    /// One of which only the `chosen` entries count, so that it may have a value for all or for each of those.
    pub fn read_for_some(
        key: &str,
        entry: &Entry,
        (length, noun, names): (usize, &'static str, &[String]),
        chosen: &[usize],
        may_vary: bool,
        surroundings: &Surroundings,
    ) -> Result<Self> {
        let formula =
            |entry: &Entry| entry.expression(if may_vary { &["t"] } else { &[] }, &surroundings.timetable);
        let source = match entry.list() {
            Some(items) => Source::Formulas(items.iter().map(formula).collect::<Result<_>>()?),
            None if entry.value.is_table() => {
                let over_time = if may_vary { [&["columns"], TIME_KEYS].concat() } else { Vec::new() };
                let section = entry.section(&[FILE_KEYS, VALUE_KEYS, &over_time].concat())?;
                let mut reference = Reference::read(&section, surroundings)?;
                if !is_read_as_a_table(&reference) {
                    reference.file = variables::choose(reference.file, key, entry, &surroundings.journal)?;
                }
                Source::File(reference.into())
            }
            None => Source::Formulas(vec![formula(entry)?]),
        };
        let are_distinct = (1..chosen.len()).all(|at| !chosen[..at].contains(&chosen[at]));
        let has_all =
            matches!(&source, Source::Formulas(all) if all.len() == length || entry.list().is_none());
        if entry.list().is_some() && chosen.len() == length && !chosen.is_sorted() {
            let remark =
                format!("a list for all {noun} is in the model's order, and not in that of `outputs`");
            surroundings.journal.add([entry.place().note(&remark)]);
        }
        let vector = Self {
            place: entry.place(),
            source,
            length,
            noun,
            names: names.to_vec(),
            may_vary,
            chosen: if are_distinct && !has_all && chosen.len() < length {
                chosen.to_vec()
            } else {
                Vec::new()
            },
            surroundings: surroundings.clone(),
            loaded: Arc::default(),
        };
        entry.value.as_array().map_or(Ok(()), |items| vector.check_length(items.len()))?;
        Ok(vector)
    }

    fn check_length(&self, found: usize) -> Result<()> {
        if found == self.length || found == self.chosen.len() && found > 0 {
            return Ok(());
        }
        let listed = match self.chosen.len() {
            0 => String::new(),
            count => format!(", of which the limit names {count}"),
        };
        let fault = format!("there are {found} values for {} {}{listed}", self.length, self.noun);
        Err(self.place.error(fault, "give one number for all, or one value for each"))
    }

    /// What it may take to keep the vector at every level.
    pub fn numbers_a_level(&self) -> usize {
        if self.may_vary && self.load().is_ok_and(Values::varies) { self.length } else { 0 }
    }

    pub fn at_time(&self, t: f64, range: Range) -> Result<Vec<f64>> {
        self.evaluate(self.load()?, t.into(), range)
    }

    pub fn on_levels(&self, time: &TimeGrid) -> Result<Timed<Vec<f64>>> {
        let values = self.load()?;
        tabulate(time, values.varies(), |level| {
            self.evaluate(values, time.level_time(level).into(), Range::Any)
        })
    }

    /// Whether it has a table whose mean a step takes. One that cannot be read fails where it is used.
    pub fn takes_means(&self, time: &TimeGrid) -> bool {
        self.load().is_ok_and(|values| values.takes_means(time))
    }

    /// As a source of heat counts.
    pub fn in_steps(&self, time: &TimeGrid) -> Result<Timed<Vec<f64>>> {
        let values = self.load()?;
        if !values.takes_means(time) {
            return self.on_levels(time);
        }
        let sampling = Sampling::new(true, time);
        let Values::Series(times, columns) = values else {
            return sampling
                .tabulate(time, true, |edge| self.evaluate(values, Moment::at(time, edge), Range::Any));
        };
        let slack = slack(times, time);
        sampling.tabulate(time, true, |edge| {
            let step = Span::of_step(time, edge.step());
            self.checked(means(times, columns, step, slack)?, step.from, Range::Any)
        })
    }

    fn evaluate(&self, values: &Values, when: Moment, range: Range) -> Result<Vec<f64>> {
        let vector: Vec<f64> = match values {
            Values::Formulas(common) if common.len() == 1 => vec![common[0].at_time(when); self.length],
            Values::Formulas(formulas) => formulas.iter().map(|formula| formula.at_time(when)).collect(),
            Values::Fixed(vector) => vector.clone(),
            Values::Series(times, columns) => {
                let between = times.locate(when.t)?;
                columns.iter().map(|column| between.blend(|row| column[row])).collect()
            }
        };
        self.checked(vector, when.t, range)
    }

    fn checked(&self, mut vector: Vec<f64>, t: f64, range: Range) -> Result<Vec<f64>> {
        if vector.len() < self.length {
            let given = std::mem::replace(&mut vector, vec![0.0; self.length]);
            self.chosen.iter().zip(given).for_each(|(&entry, value)| vector[entry] = value);
        }
        match vector.iter().position(|&value| !range.admits(value)) {
            Some(at) => Err(range.refuse(&self.place, vector[at], &format!("entry {}, t = {t}", at + 1))),
            None => Ok(vector),
        }
    }

    fn load(&self) -> Result<&Values> {
        if let Some(values) = self.loaded.get() {
            return Ok(values);
        }
        let values = match &self.source {
            Source::Formulas(formulas) => Values::Formulas(formulas.clone()),
            Source::File(reference) => self.load_file(reference)?,
        };
        Ok(self.loaded.get_or_init(|| values))
    }

    fn load_file(&self, reference: &Reference) -> Result<Values> {
        let Reference { file, directions, conversion } = reference;
        if file.is_matrix() && !is_read_as_a_table(reference) {
            let (rows, columns) = file.matrix_shape()?;
            if rows.min(columns) != 1 {
                let remedy = "give a single row or column, or name the `column`; if one holds times, the `time_column`";
                return Err(self.place.error(format!("the file holds a {rows} × {columns} matrix"), remedy));
            }
            self.check_length(rows.max(columns))?;
            let mut vector = vec![0.0; rows.max(columns)];
            file.matrix()?.iter().for_each(|(&value, (row, column))| vector[row + column] = value);
            conversion.apply_as_said(&mut vector);
            return Ok(Values::Fixed(vector));
        }
        let table = reference.table()?;
        let mut roles = Roles::new(&table, directions)?;
        let time = match directions.about_time() {
            Some(_) => Some(roles.required_time()?),
            None if self.may_vary => roles.time()?,
            None => None,
        };
        let is_one_row = table.rows() == 1 && (table.header().is_none() || directions.columns.len() > 1);
        let numbers = |roles: &mut Roles, column| {
            let mut values = numbers(&table, column)?;
            conversion.apply(&table, roles, column, &mut values);
            Ok::<_, Error>(values)
        };
        let values = if let Some(column) = time {
            self.load_over_time(reference, &table, &mut roles, column)?
        } else if is_one_row {
            let columns = self.entries(&table, &mut roles, directions.columns.is_empty())?;
            let entries = columns.into_iter().map(|column| numbers(&mut roles, column));
            Values::Fixed(entries.collect::<Result<Vec<_>>>()?.concat())
        } else {
            let column = roles.value()?;
            let numbers = numbers(&mut roles, column)?;
            self.check_length(numbers.len())?;
            let order = roles.entry_order()?;
            Values::Fixed(order.map(|rows| rows.iter().map(|&row| numbers[row]).collect()).unwrap_or(numbers))
        };
        self.surroundings.journal.record(roles);
        Ok(values)
    }

    /// It need cover only the times at which it is read, as a final target is at the end.
    fn load_over_time(
        &self,
        reference: &Reference,
        table: &Sheet,
        roles: &mut Roles,
        time_column: usize,
    ) -> Result<Values> {
        let Surroundings { clock, horizon: end, .. } = self.surroundings;
        let horizon = Horizon { clock, end, has_steps: false, must_be_covered: false };
        let columns = self.entries(table, roles, reference.directions.columns.is_empty())?;
        let History { times, mut values, .. } = roles.history(time_column, &columns, &horizon)?;
        for (&column, values) in columns.iter().zip(&mut values) {
            reference.conversion.apply(table, roles, column, values);
        }
        let mut axis = Axis::new(table, "t", &times);
        axis.remedy = "extend the table, or check its units and its columns; beside the key `file`, hold_last = true \
                       holds the last row, and repeat = \"day\" or a length of time repeats the rows";
        if axis.len() < times.len() {
            let remedy = "for a jump, use a series with interpolation = \"steps\"";
            return Err(Error::input(table.origin(), "some times are too close to tell apart", remedy));
        }
        Ok(Values::Series(axis, values))
    }

    /// The columns that each stand for an entry. If it `sorts`, their names or the numbers that end those order them.
    fn entries(&self, table: &Sheet, roles: &mut Roles, sorts: bool) -> Result<Vec<usize>> {
        let named = self.names.iter().map(|name| table.find(name)).collect::<Result<Vec<_>>>()?;
        let of_chosen = || self.chosen.iter().map(|&entry| *named.get(entry)?).collect::<Option<Vec<_>>>();
        let named = named.iter().copied().collect::<Option<Vec<_>>>().or_else(of_chosen);
        if let Some(columns) = named.filter(|columns| sorts && !columns.is_empty()) {
            return columns.into_iter().map(|column| roles.give(column, "the entries")).collect();
        }
        let mut columns = roles.values("the entries")?;
        if sorts && table.header().is_some() {
            let number = |&column: &usize| {
                table.bare_name(column).rsplit(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
            };
            columns.sort_by_key(number);
            // Fewer columns than entries must bear the numbers of those that they stand for.
            if columns.len() == self.chosen.len() && columns.iter().any(|column| number(column).is_some()) {
                let of_entry =
                    |entry: &usize| columns.iter().copied().find(|it| number(it) == Some(entry + 1));
                let fault = "the columns' numbers are not those of the limit's outputs";
                let unclear =
                    || Error::input(table.origin(), fault, "list the `columns` in the order of `outputs`");
                return self.chosen.iter().map(of_entry).collect::<Option<_>>().ok_or_else(unclear);
            }
            let is_unordered =
                |pair: &&[usize]| number(&pair[0]).is_none() || number(&pair[0]) == number(&pair[1]);
            if let Some(pair) = columns.windows(2).find(is_unordered) {
                let fault = format!("it is not clear which entry column {} stands for", table.label(pair[0]));
                let remedy =
                    "end each name in its entry's number, as in t, y1, y2, or list the `columns` in order";
                return Err(Error::input(table.origin(), fault, remedy));
            }
        }
        self.check_length(columns.len()).map(|()| columns)
    }
}

/// Whether a key speaks of columns or rows, which a plain matrix has no use for.
fn is_read_as_a_table(Reference { directions, .. }: &Reference) -> bool {
    !directions.columns.is_empty() || directions.about_time().is_some() || directions.selection.is_some()
}
