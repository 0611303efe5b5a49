use std::path::Path;

use mipdeco_core::{Error, Result};

use crate::file::at_line;
use crate::{InputFile, Layout, excerpt};

pub const MAX_TABLE_CELLS: usize = 1 << 25;

/// Columns are checked when they are asked for, so one that nobody needs may hold anything.
#[derive(Clone, Debug, Default)]
pub(crate) struct Column {
    /// NaN where a cell is empty or holds text.
    pub values: Vec<f64>,
    /// The cells that hold text, by ascending row.
    pub words: Vec<(usize, String)>,
}

impl Column {
    pub fn push_word(&mut self, word: &str) {
        self.words.push((self.values.len(), word.to_owned()));
        self.values.push(f64::NAN);
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty() && self.values.iter().all(|value| value.is_nan())
    }
}

/// A table of at least one row, from delimited text or Parquet. Rows and columns count from 0.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) origin: String,
    /// The header, then any other rows that could be it, such as units. Each is as wide as the table.
    pub(crate) headings: Vec<Vec<String>>,
    pub(crate) columns: Vec<Column>,
    /// Each row's line in a text file.
    pub(crate) lines: Vec<usize>,
    pub(crate) layout: Layout,
}

impl Table {
    pub fn read(path: &Path) -> Result<Self> {
        InputFile::read(path)?.table()
    }

    /// The file's name.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.values.len())
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The columns' names, if the file has any.
    pub fn header(&self) -> Option<&[String]> {
        self.headings.first().map(Vec::as_slice)
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// A row's place for a message: `data.csv, line 7` or `data.parquet, row 6`.
    pub fn place(&self, row: usize) -> String {
        match self.lines.get(row) {
            Some(&line) => at_line(&self.origin, line),
            None => format!("{}, row {}", self.origin, row + 1),
        }
    }

    /// A column's name for a message, or its number from 1.
    pub fn label(&self, column: usize) -> String {
        let name = self.header().map(|names| &names[column]).filter(|name| !name.is_empty());
        name.map_or_else(|| (column + 1).to_string(), |name| format!("`{}`", excerpt(name)))
    }

    /// The column of that name, in any letter case and with or without a unit, as in `X [m]`.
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
    pub fn require(&self, name: &str) -> Result<usize> {
        self.find(name)?.ok_or_else(|| {
            let present = match self.header() {
                Some(names) => format!("the columns are {}", excerpt(&names.join(", "))),
                None => "the table has no header".to_owned(),
            };
            let remedy = format!("name that column `{name}` in the line above the numbers");
            Error::input(&self.origin, format!("there is no column `{name}`: {present}"), remedy)
        })
    }

    /// Whether any cell of a column holds a number.
    pub fn has_numbers(&self, column: usize) -> bool {
        self.columns[column].values.iter().any(|value| !value.is_nan())
    }

    /// A column of finite numbers.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let required = |(row, cell): (usize, Option<f64>)| cell.ok_or_else(|| self.missing(row, column));
        self.optional_numbers(column)?.into_iter().enumerate().map(required).collect()
    }

    /// A column of finite numbers, with `None` where a cell is empty, null or NaN.
    pub fn optional_numbers(&self, column: usize) -> Result<Vec<Option<f64>>> {
        let Column { values, words } = &self.columns[column];
        if let Some((row, word)) = words.first() {
            let fault = format!("`{}` in column {} is not a number", excerpt(word), self.label(column));
            let remedy = "write a plain number, without a unit or thousands separators";
            return Err(Error::input(self.place(*row), fault, remedy));
        }
        if let Some(row) = values.iter().position(|value| value.is_infinite()) {
            let fault = format!("the value in column {} is infinite", self.label(column));
            return Err(Error::input(self.place(row), fault, "write a finite number"));
        }
        Ok(values.iter().map(|&value| (!value.is_nan()).then_some(value)).collect())
    }

    /// The error for a cell that must not be empty.
    pub fn missing(&self, row: usize, column: usize) -> Error {
        let fault = format!("the value in column {} is empty or NaN", self.label(column));
        Error::input(self.place(row), fault, "fill in a number")
    }

    /// A cell's text, if it holds neither a number nor nothing.
    pub fn word(&self, row: usize, column: usize) -> Option<&str> {
        let words = &self.columns[column].words;
        words.binary_search_by_key(&row, |(row, _)| *row).ok().map(|at| words[at].1.as_str())
    }
}

fn without_unit(name: &str) -> String {
    name.split(['[', '(']).next().unwrap_or(name).trim().to_lowercase()
}

pub(crate) fn check_size(origin: &str, rows: usize, width: usize) -> Result<()> {
    if rows.saturating_mul(width) <= MAX_TABLE_CELLS {
        return Ok(());
    }
    let fault = format!("the table has more than the limit of {MAX_TABLE_CELLS} cells");
    Err(Error::input(origin, fault, "remove rows, or columns that are not needed"))
}

pub(crate) fn no_rows(origin: &str) -> Error {
    Error::input(
        origin,
        "the file has no rows of numbers",
        "check that it is the right file and was saved in full",
    )
}
