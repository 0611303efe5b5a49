use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef};
use mipdeco_core::{Error, Result};
use mipdeco_table::RecordBatch;

use crate::layout::Layout;
use crate::text::{at_line, excerpt};

pub const MAX_TABLE_CELLS: usize = 1 << 25;

/// A user's table of at least one row, with where its cells were written. Rows and columns count from 0.
///
/// Columns are checked when they are asked for, so one that nobody needs may hold anything.
#[derive(Clone, Debug)]
pub struct Sheet {
    origin: String,
    /// The header, then any other rows that could be it, such as units. Each is as wide as the table.
    headings: Vec<Vec<String>>,
    /// Each column holds floats or text.
    table: RecordBatch,
    /// Each row's line in a text file.
    lines: Vec<usize>,
    layout: Layout,
}

impl Sheet {
    pub(crate) fn new(
        origin: &str,
        headings: Vec<Vec<String>>,
        columns: Vec<ArrayRef>,
        lines: Vec<usize>,
        layout: Layout,
    ) -> Result<Self> {
        let table = RecordBatch::try_from_iter(columns.into_iter().map(|column| ("", column))).ok();
        let table = table.filter(|table| table.num_rows() > 0).ok_or_else(|| no_rows(origin))?;
        Ok(Self { origin: origin.to_owned(), headings, table, lines, layout })
    }

    /// A cell's number, which is NaN if the cell is empty, or else its text.
    fn cell(&self, row: usize, column: usize) -> Result<f64, &str> {
        let column = self.table.column(column);
        match column.as_string_opt::<i32>() {
            _ if column.is_null(row) => Ok(f64::NAN),
            Some(texts) => texts.value(row).trim().parse().map_err(|_| texts.value(row)),
            None => Ok(column.as_primitive::<Float64Type>().value(row)),
        }
    }

    /// The file's name.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    pub fn rows(&self) -> usize {
        self.table.num_rows()
    }

    pub fn width(&self) -> usize {
        self.table.num_columns()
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
        (0..self.rows()).any(|row| self.cell(row, column).is_ok_and(|value| !value.is_nan()))
    }

    /// A column of finite numbers.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let required = |(row, cell): (usize, Option<f64>)| cell.ok_or_else(|| self.missing(row, column));
        self.optional_numbers(column)?.into_iter().enumerate().map(required).collect()
    }

    /// A column of finite numbers, with `None` where a cell is empty, null or NaN.
    pub fn optional_numbers(&self, column: usize) -> Result<Vec<Option<f64>>> {
        let number = |row: usize| {
            let (fault, remedy) = match self.cell(row, column) {
                Ok(value) if !value.is_infinite() => return Ok((!value.is_nan()).then_some(value)),
                Ok(_) => (
                    format!("the value in column {} is infinite", self.label(column)),
                    "write a finite number",
                ),
                Err(word) => (
                    format!("`{}` in column {} is not a number", excerpt(word), self.label(column)),
                    "write a plain number, without a unit or thousands separators",
                ),
            };
            Err(Error::input(self.place(row), fault, remedy))
        };
        (0..self.rows()).map(number).collect()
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
