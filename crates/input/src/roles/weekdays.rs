//! Rows that name days of the week in place of dates.

use mipdeco_core::Result;

use super::row::Row;
use super::{Cycle, Roles, RowTimes, TIME, names};
use crate::column::Kind;
use crate::time::{DAY, HOUR, Period, days_of_the_week, time_in_the_week};

/// The column that names the rows' days.
pub(super) struct Weekdays {
    pub column: usize,
    /// For each row at least one, as the days since Monday, or `None` if its cell names none.
    days: Vec<Option<Vec<u32>>>,
}

impl Weekdays {
    pub fn vary(&self) -> bool {
        self.days.iter().any(|days| *days != self.days[0])
    }

    /// Repeats each row, whose time is in seconds, on the days that it names after its first.
    pub fn on_each_day(&self, rows: Vec<Row>) -> Vec<Row> {
        let copies = |row: Row| {
            let days = self.days[row.row].as_deref().unwrap_or_default();
            days.iter().map(move |&day| row.map(|time| time + (f64::from(day) - f64::from(days[0])) * DAY))
        };
        rows.into_iter().flat_map(copies).collect()
    }
}

impl Roles<'_> {
    /// The rows' weekdays, which stand before the times of this column or in a column of their own.
    pub(super) fn weekdays(&self, time_column: usize) -> Option<Weekdays> {
        let sheet = self.sheet;
        let is_open =
            |&it: &usize| self.given[it].is_none_or(|role| role == TIME) && !self.chosen.contains(&it);
        let mut columns = [time_column].into_iter().chain((0..sheet.width()).filter(is_open));
        let before_time = |row: usize| {
            let (weekday, _) = time_in_the_week(sheet.word(row, time_column)?.trim())?;
            Some(vec![weekday?.num_days_from_monday()])
        };
        let rows = 0..sheet.rows();
        if before_time(0).is_some() {
            return Some(Weekdays { column: time_column, days: rows.map(before_time).collect() });
        }
        let column = columns.find(|&column| self.names_weekdays(column))?;
        let in_cell = |row: usize| match sheet.cell(row, column) {
            Ok(number) => (0..7).find(|&day| f64::from(day + 1) == number).map(|day| vec![day]),
            Err(text) => days_of_the_week(text),
        };
        Some(Weekdays { column, days: rows.map(in_cell).collect() })
    }

    /// Whether a column holds weekdays alone. Numbers need a heading that says so, and a weekly profile.
    pub(super) fn names_weekdays(&self, column: usize) -> bool {
        match self.sheet.cell(0, column) {
            Ok(_) => {
                self.directions.repeat == Some(Cycle::Week)
                    && names::is_weekday(&self.sheet.bare_name(column))
            }
            Err(text) => days_of_the_week(text).is_some(),
        }
    }

    /// The time of a table that has weekdays, though its times of day do not rise or are absent.
    pub(super) fn time_beside_weekdays(&self) -> Option<usize> {
        let days = self.free().find(|&column| self.names_weekdays(column))?;
        let clock = self.free().find(|&column| self.sheet.column(column).kind == Kind::TimeOfDay);
        let hours = self.free().find(|&column| names::is_hour(&self.sheet.bare_name(column)));
        clock.or(hours).or(Some(days))
    }

    /// Whether a column of hours counts those of the weekday beside it, and not those since the start.
    pub(super) fn counts_hours_of_weekdays(&self, column: usize) -> bool {
        let sheet = self.sheet;
        let is_in_a_day = |row| sheet.cell(row, column).is_ok_and(|hour| (0.0..=DAY / HOUR).contains(&hour));
        let is_profile = matches!(self.directions.repeat, Some(Cycle::Day | Cycle::Week));
        self.directions.origin.is_none()
            && (is_profile || !sheet.is_rising(column))
            && (0..sheet.rows()).all(is_in_a_day)
            && self.weekdays(column).is_some()
    }

    /// The seconds since Monday began, on the first day that each row names.
    pub(super) fn times_of_week(&mut self, column: usize) -> Result<RowTimes<f64>> {
        let Some(weekdays) = self.weekdays(column) else {
            let remedy = "add the date or the weekday, as in Mon 06:00, or write repeat = \"day\"";
            return Err(self.cell_error(0, column, "names no day", remedy));
        };
        self.given[weekdays.column] = Some(TIME);
        if self.sheet.has_numbers(weekdays.column) && !self.sheet.is_temporal(weekdays.column) {
            self.remark("weekday 1 is taken for Monday; if it is not, write the days' names".to_owned());
        }
        let later = |(row, time): (usize, Result<Period<f64>>)| {
            let remedy = "write one such as Mon or Mon-Fri, or count from 1 for Monday";
            let first = weekdays.days[row].as_ref().and_then(|days| days.first());
            let days =
                *first.ok_or_else(|| self.cell_error(row, weekdays.column, "has no weekday", remedy))?;
            Ok(time?.map(|seconds| f64::from(days) * DAY + seconds))
        };
        Ok(self.times_of_day(column, HOUR).into_iter().enumerate().map(later).collect())
    }
}
