use std::collections::HashSet;

use mipdeco_core::{Error, Result};

use crate::column::{Column, Kind};
use crate::heading::{Heading, OPENING};
use crate::layout::{Cells, Layout};
use crate::text::{at_line, excerpt};
use crate::time::Mark;
use crate::units::Scale;
use crate::words::words;

/// What an index without a name is called.
pub(crate) const INDEX: &str = "index";

/// A user's table of at least one row, with where its cells were written. Rows and columns count from 0.
///
/// Columns are checked when they are asked for, so one that nobody needs may hold anything.
#[derive(Clone, Debug)]
pub struct Sheet {
    origin: String,
    /// The header, then any other rows that could be it, such as units. Each is as wide as the table.
    headings: Vec<Vec<String>>,
    columns: Vec<Column>,
    layout: Layout,
    /// Each row's line in a text file.
    pub(crate) lines: Vec<usize>,
    /// Each row's number in its file, if that has more.
    chosen_rows: Vec<usize>,
    /// What the file says of its dates' zone, outside the header. An error has words that are not understood.
    pub(crate) zone: Option<Result<Mark, String>>,
    /// Whether each row has the time at which its period ends, as in files of weather.
    pub(crate) is_dated_by_ends: bool,
    /// For the note on how it was read.
    pub(crate) remarks: Vec<String>,
    /// A row of units below the header.
    pub(crate) units: Option<Vec<String>>,
    /// Of the values, as a line above the header states it.
    pub(crate) stated_unit: Option<String>,
    /// Of all coordinates, as COMSOL states it above the header.
    pub length_unit: Option<String>,
    /// Whether a program laid out an array as this table.
    pub was_array: bool,
}

impl Sheet {
    pub(crate) fn new(
        origin: &str,
        headings: Vec<Vec<String>>,
        columns: Vec<Column>,
        layout: Layout,
    ) -> Result<Self> {
        let rows = columns.first().map_or(0, Column::len);
        if rows == 0 || columns.iter().any(|column| column.len() != rows) {
            return Err(no_rows(origin));
        }
        let origin = origin.to_owned();
        Ok(Self {
            origin,
            headings,
            columns,
            layout,
            lines: Vec::new(),
            chosen_rows: Vec::new(),
            zone: None,
            is_dated_by_ends: false,
            remarks: Vec::new(),
            units: None,
            stated_unit: None,
            length_unit: None,
            was_array: false,
        })
    }

    /// With only the rows that have this text or number in the column.
    pub(crate) fn rows_with(mut self, column: usize, label: &str) -> Result<Self> {
        let number = label.trim().parse::<f64>().ok();
        let has_label = |&row: &usize| match self.cell(row, column) {
            Ok(value) if number == Some(value) => true,
            _ => self.spelled(row, column).trim() == label.trim(),
        };
        let rows = Vec::from_iter((0..self.rows()).filter(has_label));
        if rows.is_empty() {
            let fault = format!("no row has `{}` in column {}", excerpt(label), self.label(column));
            let remedy = format!("choose one of {}", listed_words(&self.distinct(column)));
            return Err(Error::input(&self.origin, fault, remedy));
        }
        self.columns = self.columns.iter().map(|column| column.select(&rows)).collect();
        self.lines = rows.iter().filter_map(|&row| self.lines.get(row).copied()).collect();
        self.chosen_rows = rows.iter().map(|&row| self.row_in_file(row)).collect();
        Ok(self)
    }

    /// The different cells of a column that are not empty, as they first appear.
    pub(crate) fn distinct(&self, column: usize) -> Vec<String> {
        let mut seen = HashSet::new();
        let cells = (0..self.rows()).map(|row| self.spelled(row, column));
        cells.filter(|cell| !cell.is_empty() && seen.insert(cell.clone())).collect()
    }

    fn row_in_file(&self, row: usize) -> usize {
        self.chosen_rows.get(row).copied().unwrap_or(row)
    }

    pub(crate) fn column(&self, column: usize) -> &Column {
        &self.columns[column]
    }

    pub(crate) fn cell(&self, row: usize, column: usize) -> Result<f64, &str> {
        self.columns[column].cell(row)
    }

    /// The file's name.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// The number of rows of data, without the header.
    pub fn rows(&self) -> usize {
        self.columns[0].len()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The columns' names, if the file has any.
    pub fn header(&self) -> Option<&[String]> {
        self.headings.first().map(Vec::as_slice)
    }

    /// How its file was written.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// A row's place for a message: `data.csv, line 7` or `data.parquet, row 6`.
    pub fn place(&self, row: usize) -> String {
        match self.lines.get(row) {
            Some(&line) => at_line(&self.origin, line),
            None => format!("{}, row {}", self.origin, self.row_in_file(row) + 1),
        }
    }

    /// Empty if the column has none.
    pub fn name(&self, column: usize) -> &str {
        self.header().map_or("", |names| &names[column])
    }

    pub(crate) fn heading(&self, column: usize) -> Heading<'_> {
        Heading::parse(self.name(column)).above(self.units.as_ref().map_or("", |units| &units[column]))
    }

    /// In lower case, and without its unit.
    pub fn bare_name(&self, column: usize) -> String {
        self.heading(column).name.to_lowercase()
    }

    /// The unit in a column's name, or below it.
    pub fn unit(&self, column: usize) -> Option<&str> {
        self.heading(column).unit()
    }

    /// The column that gives each row's unit, as long tables have one.
    pub(crate) fn unit_column(&self) -> Option<usize> {
        let names = ["unit", "units", "uom", "unit_of_measurement", "einheit"];
        (0..self.width())
            .find(|&column| names.contains(&&*self.bare_name(column)) && !self.has_numbers(column))
    }

    /// The unit in a column's heading, or else in a column of units, or else above the header.
    pub fn unit_of_values(&self, column: usize) -> Option<&str> {
        let in_rows =
            || self.unit_column().and_then(|units| (0..self.rows()).find_map(|row| self.word(row, units)));
        self.unit(column).or_else(in_rows).or(self.stated_unit.as_deref())
    }

    /// The scale of temperature that the table states for a column, if it does.
    pub fn scale(&self, column: usize) -> Option<Scale> {
        let in_heading = self.heading(column).scale().or_else(|| self.scale_after_temperature(column));
        in_heading.or_else(|| Scale::parse(self.unit_of_values(column)?))
    }

    /// The scale that the end of a column's name may stand for, as in `outdoor_F`. It may as well name a sensor.
    pub fn possible_scale(&self, column: usize) -> Option<Scale> {
        self.heading(column).trailing_scale().map(|(_, scale)| scale)
    }

    /// From `Temp F`, unless a column such as `Temp A` shows that the letters name sensors.
    fn scale_after_temperature(&self, column: usize) -> Option<Scale> {
        let (stem, scale) = self.heading(column).trailing_scale()?;
        let is_sibling = |other: usize| {
            words(self.heading(other).name).split_last().is_some_and(|(last, other_stem)| {
                other_stem == stem && last.len() == 1 && Scale::parse(last).is_none()
            })
        };
        let is_temperature = stem.last().is_some_and(|word| word.to_lowercase().starts_with("temp"));
        (is_temperature && !(0..self.width()).any(is_sibling)).then_some(scale)
    }

    /// Whether a column is a data frame's index without a name, which its user does not count among the columns.
    pub(crate) fn is_hidden(&self, column: usize) -> bool {
        self.columns[column].is_index && self.name(column).is_empty()
    }

    /// A column's name for a message, or its number from 1.
    pub fn label(&self, column: usize) -> String {
        match self.name(column) {
            "" if self.is_hidden(column) => format!("`{INDEX}`"),
            "" => (column + 1).to_string(),
            name => format!("`{}`", excerpt(name)),
        }
    }

    /// The column of that name, in any letter case and with or without a unit, as in `X [m]`.
    ///
    /// # Errors
    ///
    /// If two columns have the name.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        let spellings: [fn(&str) -> String; 3] = [str::to_owned, str::to_lowercase, without_unit];
        for names in &self.headings {
            for spell in spellings {
                let wanted = spell(name.trim());
                let mut matches = (0..names.len()).filter(|&column| spell(&names[column]) == wanted);
                match (matches.next(), matches.next()) {
                    (Some(column), None) => return Ok(Some(column)),
                    (Some(first), Some(second)) => {
                        let fault =
                            format!("columns {} and {} are both named `{name}`", first + 1, second + 1);
                        return Err(Error::input(&self.origin, fault, "rename or remove one of them"));
                    }
                    _ => {}
                }
            }
        }
        Ok(None)
    }

    /// Like [`Self::find`], for a column that must be there.
    ///
    /// # Errors
    ///
    /// If no column has the name, or two have.
    pub fn require(&self, name: &str) -> Result<usize> {
        self.find(name)?.ok_or_else(|| {
            let present = match self.header() {
                Some(names) => format!("the columns are {}", listed_words(names)),
                None => "the table has no header".to_owned(),
            };
            let remedy = format!("name that column `{name}` in the line above the numbers");
            Error::input(&self.origin, format!("there is no column `{name}`: {present}"), remedy)
        })
    }

    /// The column that a user means by a name, or by its number from 1.
    ///
    /// # Errors
    ///
    /// As [`Self::require`], unless the word is a column's number.
    pub fn named(&self, word: &str) -> Result<usize> {
        let numbered = word.trim().parse::<usize>().ok().filter(|number| (1..=self.width()).contains(number));
        let index = (0..self.width()).find(|&column| word == INDEX && self.is_hidden(column));
        match (self.find(word)?, numbered.map(|number| number - 1).or(index)) {
            (None, Some(column)) => Ok(column),
            _ => self.require(word),
        }
    }

    /// Whether a column holds dates, durations or times of day.
    pub fn is_temporal(&self, column: usize) -> bool {
        self.columns[column].kind != Kind::Plain
    }

    /// Whether any cell of a column holds a number.
    pub fn has_numbers(&self, column: usize) -> bool {
        (0..self.rows()).any(|row| self.cell(row, column).is_ok_and(|value| !value.is_nan()))
    }

    /// Whether all cells of a column are the same.
    pub fn is_constant(&self, column: usize) -> bool {
        (1..self.rows()).all(|row| self.cell(row, column) == self.cell(0, column))
    }

    fn each_number(&self, column: usize) -> impl Iterator<Item = f64> {
        (0..self.rows()).filter_map(move |row| self.cell(row, column).ok()).filter(|value| !value.is_nan())
    }

    /// Whether a column has numbers, none below the one before it and the last above the first.
    pub(crate) fn is_rising(&self, column: usize) -> bool {
        self.each_number(column).is_sorted() && self.spread(column) > 0.0
    }

    /// From a column's least number to its greatest.
    pub(crate) fn spread(&self, column: usize) -> f64 {
        let end = |pick: fn(f64, f64) -> f64| self.each_number(column).reduce(pick).unwrap_or(0.0);
        end(f64::max) - end(f64::min)
    }

    /// Whether a column counts up from 0 or 1.
    pub fn counts_rows(&self, column: usize) -> bool {
        [0, 1]
            .iter()
            .any(|first| (0..self.rows()).all(|row| self.cell(row, column) == Ok((first + row) as f64)))
    }

    /// Whether a column has another whole number in each row.
    pub(crate) fn numbers_its_rows(&self, column: usize) -> bool {
        let whole = self.each_number(column).filter(|value| value.fract() == 0.0).map(f64::to_bits);
        whole.collect::<HashSet<_>>().len() == self.rows()
    }

    /// A cell's finite number.
    ///
    /// # Errors
    ///
    /// If the cell is empty, infinite or no number.
    pub fn number(&self, row: usize, column: usize) -> Result<f64> {
        self.optional_number(row, column)?.ok_or_else(|| self.missing(row, column))
    }

    /// A cell's number, which may be infinite, as a bound that is absent is.
    ///
    /// # Errors
    ///
    /// If the cell is empty or no number.
    pub fn extended_number(&self, row: usize, column: usize) -> Result<f64> {
        match self.cell(row, column) {
            Ok(value) if value.is_infinite() => Ok(value),
            _ => self.number(row, column),
        }
    }

    /// A column of finite numbers.
    ///
    /// # Errors
    ///
    /// As [`Self::number`], for the first faulty cell.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        (0..self.rows()).map(|row| self.number(row, column)).collect()
    }

    /// `None` where a cell is empty, null or NaN.
    ///
    /// # Errors
    ///
    /// If the cell is infinite, or holds text or a date.
    pub fn optional_number(&self, row: usize, column: usize) -> Result<Option<f64>> {
        let label = || self.label(column);
        let (fault, remedy) = match self.cell(row, column) {
            Ok(_) if self.is_temporal(column) && !self.columns[column].is_text() => {
                (format!("column {} holds a date or time, and no number", label()), "take another column")
            }
            Ok(value) if !value.is_infinite() => return Ok((!value.is_nan()).then_some(value)),
            Ok(_) => (format!("the value in column {} is infinite", label()), "write a finite number"),
            Err(word) => (
                format!("`{}` in column {} is not a number", excerpt(word), label()),
                "write a plain number, without a unit or thousands separators",
            ),
        };
        Err(Error::input(self.place(row), fault, remedy))
    }

    /// The error for a cell that must not be empty.
    pub fn missing(&self, row: usize, column: usize) -> Error {
        let fault = format!("the value in column {} is empty or NaN", self.label(column));
        Error::input(self.place(row), fault, "fill in a number")
    }

    /// A cell's text, if it holds neither a number nor nothing.
    pub fn word(&self, row: usize, column: usize) -> Option<&str> {
        self.cell(row, column).err()
    }

    /// Any cell as text.
    pub fn spelled(&self, row: usize, column: usize) -> String {
        self.columns[column].spelled(row)
    }

    /// A column as it is, to be written again.
    pub fn copy(&self, column: usize) -> Cells {
        Cells(self.columns[column].clone())
    }

    /// The columns in the order in which a person would see them, which has an index first.
    pub fn order(&self, column: usize) -> impl Ord + use<> {
        (!self.columns[column].is_index, column)
    }
}

fn without_unit(name: &str) -> String {
    let before_brackets = name.split(OPENING).next().unwrap_or(name);
    let name = if before_brackets.contains(", ") { Heading::parse(name).name } else { before_brackets };
    name.trim().to_lowercase()
}

/// The first few, for a message.
pub(crate) fn listed_words(words: &[String]) -> String {
    const MOST: usize = 16;
    let words = Vec::from_iter(words.iter().filter(|word| !word.is_empty()));
    let shown = Vec::from_iter(words.iter().take(MOST).map(|word| excerpt(word))).join(", ");
    if words.len() > MOST { format!("{shown} and {} more", words.len() - MOST) } else { shown }
}

pub(crate) fn no_rows(origin: &str) -> Error {
    Error::input(
        origin,
        "the file has no rows of numbers",
        "check that it is the right file and was saved in full",
    )
}
