//! Which column of a table is the time, a coordinate, an index or a value.
//!
//! The user's word decides first, then the columns' names, their types and the file's metadata. The cells of a column
//! that has its role never send that role to another: a fault in them is an error.

pub(crate) mod account;
mod calendar;
mod clock;
mod companions;
mod coordinates;
mod coverage;
mod cycles;
mod dates;
mod directions;
mod endings;
mod gaps;
pub(crate) mod history;
mod listing;
mod names;
mod row;
mod sources;
mod time;
mod weekdays;
mod zones;

pub use directions::{Cycle, Directions, Means};
use mipdeco_core::{Error, Result};

use crate::column::Kind;
use crate::sheet::Sheet;
use crate::text::excerpt;
use crate::time::Period;

const TIME: &str = "the time";

/// Each row's time or period, or what is wrong with it. Whether that matters depends on the rows that are needed.
type RowTimes<T> = Vec<Result<Period<T>>>;

/// The roles that a sheet's columns have been given so far.
pub struct Roles<'a> {
    sheet: &'a Sheet,
    directions: &'a Directions,
    /// The values' columns, if the user has named them.
    chosen: Vec<usize>,
    given: Vec<Option<&'static str>>,
    remarks: Vec<String>,
}

impl<'a> Roles<'a> {
    /// Starts with no role given.
    ///
    /// # Errors
    ///
    /// If the directions name a column of values that the sheet lacks.
    pub fn new(sheet: &'a Sheet, directions: &'a Directions) -> Result<Self> {
        let chosen = directions.columns.iter().map(|word| sheet.named(word)).collect::<Result<_>>()?;
        let given = vec![None; sheet.width()];
        let mut roles = Self { sheet, directions, chosen, given, remarks: sheet.remarks.clone() };
        for (name, label) in directions.selection.iter().flatten() {
            let column = roles.give(sheet.named(name)?, "the rows' label")?;
            roles.remark(format!(
                "the rows with `{}` in column {} are read",
                excerpt(label),
                sheet.label(column)
            ));
        }
        Ok(roles)
    }

    /// Records a column's role, for the note, and returns the column.
    ///
    /// # Errors
    ///
    /// If it has a role already.
    pub fn give(&mut self, column: usize, role: &'static str) -> Result<usize> {
        match self.given[column].replace(role) {
            None => Ok(column),
            Some(first) => {
                let label = self.sheet.label(column);
                let fault = format!("column {label} is named twice: as {first} and as {role}");
                Err(Error::input(self.sheet.origin(), fault, "give each column one role"))
            }
        }
    }

    /// Whether a column is taken, and so no candidate for another role.
    pub fn has_role(&self, column: usize) -> bool {
        self.given[column].is_some()
    }

    /// Adds to the note.
    pub fn remark(&mut self, remark: String) {
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.sheet.width())
            .filter(|&column| self.given[column].is_none() && !self.chosen.contains(&column))
    }

    /// The first of the `names` that a column without a role has.
    pub fn called(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.free().find(|&column| self.sheet.bare_name(column) == *name))
    }

    /// Whether a column only tells the rows apart.
    pub fn is_index(&self, column: usize) -> bool {
        let sheet = self.sheet;
        let name = self.sheet.bare_name(column);
        // Over time, a state or an output is what was measured.
        let is_measured = ["state", "output"].contains(&&*name) && self.given.contains(&Some(TIME));
        let is_counter = || {
            (names::is_index(&name) || names::is_step(&name))
                && !is_measured
                && sheet.numbers_its_rows(column)
        };
        sheet.column(column).is_index || sheet.header().is_some() && (names::is_none(&name) || is_counter())
    }

    /// The columns that could be values: those of numbers, and those that seem meant to be.
    pub fn candidates(&self) -> Vec<usize> {
        let sheet = self.sheet;
        let is_meant = |column: usize| match (0..sheet.rows()).find_map(|row| sheet.word(row, column)) {
            Some(word) => names::is_faulty_number(word),
            None => !sheet.column(column).is_blank || names::is_value(sheet.name(column)),
        };
        let is_candidate = |&column: &usize| {
            sheet.column(column).kind == Kind::Plain
                && !self.is_index(column)
                && (sheet.has_numbers(column) || is_meant(column))
        };
        if self.chosen.is_empty() { self.free().filter(is_candidate).collect() } else { self.chosen.clone() }
    }

    /// Gives all candidates a role. They are in the user's order if the user has named them.
    ///
    /// # Errors
    ///
    /// If the user has named a column that has another role.
    pub fn values(&mut self, role: &'static str) -> Result<Vec<usize>> {
        self.candidates().into_iter().map(|column| self.give(column, role)).collect()
    }

    /// A named column that is empty throughout, and does not seem to be for remarks.
    pub fn empty_column(&self) -> Option<usize> {
        let is_empty = |&column: &usize| self.sheet.column(column).is_blank && !self.is_index(column);
        let mut empty = self.free().filter(is_empty).filter(|_| self.chosen.is_empty());
        empty.find(|&column| !names::is_remark(&self.sheet.bare_name(column)))
    }

    /// The one column of values.
    ///
    /// # Errors
    ///
    /// If no column could be it, or several could.
    pub fn value(&mut self) -> Result<usize> {
        let sheet = self.sheet;
        let mut rivals = self.candidates();
        if self.chosen.is_empty() {
            if let Some(named) = sheet.find("value")?.filter(|&column| self.given[column].is_none()) {
                return self.give(named, "the value");
            }
            let is_aside = |&column: &usize| match sheet.header() {
                Some(_) => names::is_aside(&sheet.bare_name(column), sheet.is_constant(column)),
                None => column == 0 && sheet.counts_rows(column) && !sheet.counts_rows(sheet.width() - 1),
            };
            if !rivals.iter().all(is_aside) {
                rivals.retain(|column| !is_aside(column));
            }
            // Where no column has numbers, the error belongs to the first cell that should.
            if rivals.is_empty() {
                rivals.extend(self.free().filter(|&column| !self.is_index(column)).last());
            }
        }
        let fault = match rivals[..] {
            [only] => return self.give(only, "the value"),
            [] => "no column is left for the values: there is no column `value`".to_owned(),
            _ => format!(
                "there is no column `value`, and the values could be {}",
                self.listed(&rivals, " or ")
            ),
        };
        Err(self.unclear(fault, "column", "NAME"))
    }

    /// For each entry of a vector its row, if a column numbers the entries in another order than the rows'.
    ///
    /// # Errors
    ///
    /// If that column has a cell that is no number.
    pub fn entry_order(&mut self) -> Result<Option<Vec<usize>>> {
        let sheet = self.sheet;
        let numbers_entries =
            |&column: &usize| names::is_entry(&sheet.bare_name(column)) && self.is_index(column);
        let Some(column) = self.free().find(numbers_entries) else { return Ok(None) };
        let numbers = sheet.numbers(self.give(column, "the entries' numbers")?)?;
        let mut rows = Vec::from_iter(0..sheet.rows());
        rows.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        let first = numbers[rows[0]];
        let is_complete = (0..).zip(&rows).all(|(entry, &row)| numbers[row] == first + f64::from(entry));
        if !(is_complete && [0.0, 1.0].contains(&first)) {
            self.remark(
                "those numbers do not count from 0 or 1 without gaps, so the rows' order holds".to_owned(),
            );
            return Ok(None);
        }
        Ok(Some(rows))
    }

    /// The error for a table with several readings, which the setting `key` decides.
    pub fn unclear(&self, fault: String, key: &str, example: &str) -> Error {
        let remedy = format!("say what is meant with {}", self.directions.spell(key, example));
        Error::input(self.sheet.origin(), fault, remedy)
    }

    fn listed(&self, columns: &[usize], joint: &str) -> String {
        listing::listed(&Vec::from_iter(columns.iter().map(|&column| self.sheet.label(column))), joint)
    }

    fn cell_error(&self, row: usize, column: usize, fault: &str, remedy: impl Into<String>) -> Error {
        let text = excerpt(&self.sheet.spelled(row, column));
        Error::input(
            self.sheet.place(row),
            format!("`{text}` in column {} {fault}", self.sheet.label(column)),
            remedy,
        )
    }
}
