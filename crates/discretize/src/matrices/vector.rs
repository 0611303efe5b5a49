use mipdeco_core::{Error, Result, TimeGrid, Timed};
use mipdeco_input::document::{Entry, Place};
use mipdeco_input::{InputFile, Sheet};
use serde::Serialize;

use crate::expression::Expression;
use crate::field::{Axis, Range};
use crate::quantities::Quantities;
use crate::time::tabulate;

#[derive(Clone, Debug, Serialize)]
enum Source {
    /// One formula in `t` for all entries, or one for each.
    Formulas(Vec<Expression>),
    File(InputFile),
}

/// One value for each state or output of a matrix model.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Vector {
    place: Place,
    source: Source,
    length: usize,
    /// What the entries stand for, in the plural.
    noun: &'static str,
    may_vary: bool,
}

/// A vector whose file has been read.
enum Values<'a> {
    Formulas(&'a [Expression]),
    Fixed(Vec<f64>),
    /// A column an entry, with a row for each tick.
    Series(Axis, Vec<Vec<f64>>),
}

impl Vector {
    pub fn read(entry: &Entry, length: usize, noun: &'static str, may_vary: bool) -> Result<Self> {
        let formula = |entry: &Entry| entry.expression(if may_vary { &["t"] } else { &[] });
        let source = match entry.list() {
            Some(items) => Source::Formulas(items.iter().map(formula).collect::<Result<_>>()?),
            None if entry.value.is_table() => Source::File(entry.attachment()?),
            None => Source::Formulas(vec![formula(entry)?]),
        };
        let vector = Self { place: entry.place(), source, length, noun, may_vary };
        entry.value.as_array().map_or(Ok(()), |items| vector.check_length(items.len()))?;
        Ok(vector)
    }

    fn check_length(&self, found: usize) -> Result<()> {
        if found == self.length {
            return Ok(());
        }
        let fault = format!("there are {found} values for {} {}", self.length, self.noun);
        Err(self.place.error(fault, "give one number for all, or one value for each"))
    }

    /// What it may take to keep the vector at every level.
    pub fn numbers_a_level(&self) -> usize {
        match &self.source {
            Source::Formulas(formulas) if !formulas.iter().any(Expression::depends_on_time) => 0,
            Source::File(attachment) if !attachment.table().is_ok_and(|table| is_series(&table)) => 0,
            _ => self.length,
        }
    }

    pub fn at_time(&self, t: f64, range: Range) -> Result<Vec<f64>> {
        self.evaluate(&self.load()?, t, range)
    }

    pub fn on_levels(&self, time: &TimeGrid) -> Result<Timed<Vec<f64>>> {
        let values = self.load()?;
        let varies = match values {
            Values::Formulas(formulas) => formulas.iter().any(Expression::depends_on_time),
            Values::Fixed(_) => false,
            Values::Series(..) => true,
        };
        tabulate(time, varies, |level| self.evaluate(&values, time.level_time(level), Range::Any))
    }

    fn evaluate(&self, values: &Values, t: f64, range: Range) -> Result<Vec<f64>> {
        let vector: Vec<f64> = match values {
            Values::Formulas([common]) => vec![common.at_time(t); self.length],
            Values::Formulas(formulas) => formulas.iter().map(|formula| formula.at_time(t)).collect(),
            Values::Fixed(vector) => vector.clone(),
            Values::Series(times, columns) => {
                let between = times.locate(t)?;
                columns.iter().map(|column| between.blend(|row| column[row])).collect()
            }
        };
        match vector.iter().position(|&value| !range.admits(value)) {
            Some(at) => Err(range.refuse(&self.place, vector[at], &format!("entry {}, t = {t}", at + 1))),
            None => Ok(vector),
        }
    }

    fn load(&self) -> Result<Values<'_>> {
        let file = match &self.source {
            Source::Formulas(formulas) => return Ok(Values::Formulas(formulas)),
            Source::File(attachment) => attachment,
        };
        if file.is_matrix() {
            return self.load_matrix(file).map(Values::Fixed);
        }
        let table = file.table()?;
        if self.may_vary && is_series(&table) {
            return self.load_series(&table);
        }
        let columns = named_columns(&table);
        let vector = match columns[..] {
            [column] => table.numbers(column)?,
            _ if table.rows() == 1 && table.header().is_none() => in_entry_order(&table, columns)?.concat(),
            _ => table.numbers(table.require("value")?)?,
        };
        self.check_length(vector.len())?;
        Ok(Values::Fixed(vector))
    }

    fn load_matrix(&self, file: &InputFile) -> Result<Vec<f64>> {
        let (rows, columns) = file.matrix_shape()?;
        if rows.min(columns) != 1 {
            let fault = format!("the file holds a {rows} × {columns} matrix");
            return Err(self.place.error(fault, "give a single row or column"));
        }
        self.check_length(rows.max(columns))?;
        let mut vector = vec![0.0; self.length];
        file.matrix()?.iter().for_each(|(&value, (row, column))| vector[row + column] = value);
        Ok(vector)
    }

    fn load_series(&self, table: &Sheet) -> Result<Values<'_>> {
        let time_column = time_column(table).map_or_else(|| table.require("t"), Ok)?;
        let times = table.numbers(time_column)?;
        let axis = Axis::new(table, "t", &times);
        if let Some(row) = (0..times.len()).find(|&row| axis.index(times[row]) != row) {
            let fault = format!("the time {} is out of order or repeated", times[row]);
            return Err(Error::input(table.place(row), fault, "list each time once, in ascending order"));
        }
        let others = named_columns(table).into_iter().filter(|&column| column != time_column);
        let columns = in_entry_order(table, others.collect())?;
        self.check_length(columns.len())?;
        Ok(Values::Series(axis, columns))
    }
}

/// The numbers of columns that each stand for an entry. A header orders them by the numbers that end its names.
fn in_entry_order(table: &Sheet, mut columns: Vec<usize>) -> Result<Vec<Vec<f64>>> {
    if let Some(names) = table.header().filter(|_| columns.len() > 1) {
        let number = |&column: &usize| {
            let name = names[column].split(['[', '(']).next()?.trim_end();
            name.rsplit(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
        };
        columns.sort_by_key(number);
        let is_unordered =
            |pair: &&[usize]| number(&pair[0]).is_none() || number(&pair[0]) == number(&pair[1]);
        if let Some(pair) = columns.windows(2).find(is_unordered) {
            let fault = format!("it is not clear which entry column {} stands for", table.label(pair[0]));
            return Err(Error::input(
                table.origin(),
                fault,
                "end each name in its entry's number, as in t, y1, y2",
            ));
        }
    }
    columns.into_iter().map(|column| table.numbers(column)).collect()
}

fn time_column(table: &Sheet) -> Option<usize> {
    ["t", "time"].iter().find_map(|name| table.find(name).ok().flatten())
}

/// A lone column `T` holds temperatures, not times.
fn is_series(table: &Sheet) -> bool {
    time_column(table).is_some() && named_columns(table).len() > 1
}

/// The columns with numbers, but for the unnamed index that pandas and R write.
fn named_columns(table: &Sheet) -> Vec<usize> {
    let is_named = |column: usize| table.header().is_none_or(|names| !names[column].is_empty());
    (0..table.width()).filter(|&column| is_named(column) && table.has_numbers(column)).collect()
}
