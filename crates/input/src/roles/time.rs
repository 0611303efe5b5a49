//! Which column is the time.

use mipdeco_core::{Error, Result};

use super::calendar::Spread;
use super::{Roles, TIME, names};
use crate::column::Kind;
use crate::sheet::INDEX;
use crate::units::seconds_in;

impl Roles<'_> {
    /// The column that the user, its name or its type makes the time.
    ///
    /// # Errors
    ///
    /// If the column that the user has named is absent, or if several could be it.
    pub fn time(&mut self) -> Result<Option<usize>> {
        let column = self.find_time()?;
        for part in column.and_then(|column| self.spread(column)).iter().flat_map(Spread::columns) {
            self.given[part].get_or_insert(TIME);
        }
        // Weekdays in numbers must not be taken for values.
        let days = self.free().find(|&it| self.sheet.has_numbers(it) && self.names_weekdays(it));
        if let Some(days) = column.and(days) {
            self.given[days] = Some(TIME);
        }
        Ok(column)
    }

    fn find_time(&mut self) -> Result<Option<usize>> {
        let sheet = self.sheet;
        if let Some(word) = &self.directions.time_column {
            return self.give(sheet.named(word)?, TIME).map(Some);
        }
        let candidates = self.candidates();
        let is_named = |&column: &usize| {
            let name = sheet.bare_name(column);
            let unit = sheet.unit(column);
            // A `t` that has no time's unit, or no values beside it, is a temperature.
            let is_temperature = || {
                unit.is_some_and(|unit| !["", "-", "1"].contains(&unit))
                    && sheet.heading(column).seconds().is_none()
                    || candidates.iter().all(|&other| other == column) && candidates.contains(&column)
            };
            names::TIMES.contains(&&*name) && !(name == "t" && !sheet.is_temporal(column) && is_temperature())
        };
        let is_capital = |column: &usize| {
            sheet.bare_name(*column) == "t"
                && sheet.name(*column).starts_with('T')
                && sheet.column(*column).kind == Kind::Plain
                && sheet.heading(*column).seconds().is_none()
        };
        let is_likely = |&column: &usize| match (sheet.column(column).kind, sheet.bare_name(column)) {
            (Kind::Plain, name) => {
                let is_unit = name.len() > 3 && seconds_in(&name).is_some() || names::is_ending(&name);
                (is_unit || names::FURTHER_TIMES.contains(&&*name)) && sheet.is_rising(column)
            }
            _ => !sheet.is_constant(column) || sheet.rows() == 1,
        };
        let (capitals, named): (Vec<usize>, Vec<usize>) = self.free().filter(is_named).partition(is_capital);
        let mut likely = Vec::from_iter(self.free().filter(is_likely));
        // A column of days only completes the times of day.
        if let [a, b] = likely[..] {
            let is_clock = |column: &usize| sheet.column(*column).kind == Kind::TimeOfDay;
            let is_day = |column: usize| matches!(sheet.column(column).kind, Kind::Date(_));
            if is_clock(&a) && is_day(b) || is_clock(&b) && is_day(a) {
                likely.retain(is_clock);
            }
        }
        // The numbers of a date count together, and only if no column has the whole of it.
        if let Some(parts) = self.date_in_numbers() {
            likely.retain(|column| !parts.contains(column));
            if likely.is_empty() {
                likely.extend(parts.get(3).or(parts.last()));
            }
        }
        // Beside a weekday's hours, a `T` that happens to rise is a temperature.
        let has_hours = self.time_beside_weekdays().is_some_and(|it| names::is_hour(&sheet.bare_name(it)));
        let capitals =
            Vec::from_iter(capitals.into_iter().filter(|&column| !has_hours && sheet.is_rising(column)));
        let rivals =
            [named, likely, capitals].into_iter().find(|rivals| !rivals.is_empty()).unwrap_or_default();
        let Some((&first, others)) = rivals.split_first() else { return Ok(None) };
        let is_copy = |&other: &usize| {
            (0..sheet.rows()).all(|row| sheet.spelled(row, other) == sheet.spelled(row, first))
        };
        if !others.iter().all(is_copy) {
            let fault = format!("the time could be {}", self.listed(&rivals, " or "));
            return Err(self.unclear(fault, "time_column", "NAME"));
        }
        rivals.iter().try_for_each(|&column| self.give(column, TIME).map(drop))?;
        Ok(Some(first))
    }

    /// Like [`Self::time`], for a table that must have one.
    ///
    /// # Errors
    ///
    /// As [`Self::time`], and if there is none.
    pub fn required_time(&mut self) -> Result<usize> {
        if let Some(column) = self.time()? {
            return Ok(column);
        } else if let Some(column) = self.time_beside_weekdays() {
            if let Some(weekdays) = self.weekdays(column).filter(|it| it.column != column) {
                self.given[weekdays.column] = Some(TIME);
            }
            return self.give(column, TIME);
        }
        let sheet = self.sheet;
        let fault = "no column is named `t` or `time`, or holds dates or durations";
        let is_unnamed = |&column: &usize| self.is_index(column) && names::is_none(&sheet.bare_name(column));
        let Some(index) = self.free().filter(is_unnamed).find(|&column| sheet.is_rising(column)) else {
            return Err(self.unclear(fault.to_owned(), "time_column", "NAME"));
        };
        // Whole numbers may only count the rows.
        if !sheet.numbers_its_rows(index) {
            return self.give(index, TIME);
        }
        let name = if sheet.is_hidden(index) { INDEX.to_owned() } else { (index + 1).to_string() };
        let remedy = format!(
            "if the index in column {} is the time, add {}; or else name that column",
            sheet.label(index),
            self.directions.spell("time_column", &name)
        );
        Err(Error::input(sheet.origin(), fault, remedy))
    }

    /// Like [`Self::time`], for a table of shares from 0 to 1 whose first column may be the time without saying so.
    /// `fills_row` tells whether shares of this sum are a whole row.
    ///
    /// # Errors
    ///
    /// As [`Self::time`], and if the first column could be the time as well as something else.
    pub fn time_beside_shares(&mut self, fills_row: impl Fn(f64) -> bool) -> Result<Option<usize>> {
        if let Some(column) = self.time()? {
            return Ok(Some(column));
        }
        let sheet = self.sheet;
        let unclear = |column: usize, otherwise: &str| {
            let fault = format!("column {} could be the time, or {otherwise}", sheet.label(column));
            let named = self.directions.spell("time_column", &(column + 1).to_string());
            let number = "--interval 1";
            Error::input(
                sheet.origin(),
                fault,
                format!("add {named} if it is the time, or else give the intervals' length, as in {number}"),
            )
        };
        let is_step = |column: usize| names::is_step(&sheet.bare_name(column));
        let first = self.free().find(|&column| {
            sheet.has_numbers(column)
                && sheet.column(column).kind == Kind::Plain
                && (!self.is_index(column) || is_step(column))
        });
        let leads = |&first: &usize| self.chosen.iter().all(|&chosen| first < chosen);
        let is_share = |column: usize| {
            let is_inside =
                |row| sheet.number(row, column).map_or(true, |value| (-1e-3..=1.001).contains(&value));
            (0..sheet.rows()).all(is_inside)
        };
        let Some(first) = first.filter(leads).filter(|&first| sheet.is_rising(first) || !is_share(first))
        else {
            let is_spaced = |&column: &usize| {
                self.is_index(column) && sheet.is_rising(column) && !sheet.counts_rows(column)
            };
            return self
                .free()
                .find(is_spaced)
                .map_or(Ok(None), |index| Err(unclear(index, "an index that means nothing")));
        };
        let mut modes = self.candidates();
        modes.retain(|&column| column != first);
        let sum = |row: usize| {
            [first].iter().chain(&modes).map(|&column| sheet.number(row, column)).sum::<Result<f64>>()
        };
        let stem =
            |column: usize| sheet.bare_name(column).trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
        let is_named_like_a_mode = sheet.header().is_some()
            && (modes.first().is_some_and(|&next| stem(next) == stem(first))
                || sheet.number(0, first)? != 0.0);
        // A last row without shares gives the end time.
        let could_be_mode = self.chosen.is_empty()
            && is_share(first)
            && sum(sheet.rows() - 1).is_ok()
            && (modes.is_empty()
                || is_named_like_a_mode
                || (0..sheet.rows()).all(|row| sum(row).is_ok_and(&fills_row)));
        if could_be_mode {
            Err(unclear(first, "a mode in a table without times"))
        } else {
            self.give(first, TIME).map(Some)
        }
    }
}
