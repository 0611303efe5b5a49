//! A date that is spread over columns: a day in one or in three, and a time of day in one or in its numbers.

use mipdeco_core::{Date, MICROSECONDS, Result};

use super::clock::Reading;
use super::endings::anchor_hours;
use super::{Roles, RowTimes, names};
use crate::column::Kind;
use crate::time::{DAY, HOUR, Period, Spelled, Written, is_dated, midnight};

#[derive(Clone, Copy)]
enum Day {
    Dates(usize),
    /// Year, month and day.
    Numbers([usize; 3]),
}

enum TimeOfDay {
    Clock(usize),
    /// The hour, and maybe the minute and the second, each with its seconds.
    Numbers(Vec<(usize, f64)>),
}

pub(super) struct Spread {
    day: Day,
    time: TimeOfDay,
}

impl Spread {
    pub fn columns(&self) -> Vec<usize> {
        let mut columns = match self.day {
            Day::Dates(column) => vec![column],
            Day::Numbers(columns) => columns.to_vec(),
        };
        match &self.time {
            TimeOfDay::Clock(column) => columns.push(*column),
            TimeOfDay::Numbers(parts) => columns.extend(parts.iter().map(|(column, _)| column)),
        }
        columns
    }

    /// The column of hours, if no other gives the time of day.
    pub fn whole_hours(&self) -> Option<usize> {
        match &self.time {
            TimeOfDay::Numbers(parts) if parts.len() == 1 => Some(parts[0].0),
            _ => None,
        }
    }
}

impl Roles<'_> {
    /// The columns that make up a date together with this one, if some do.
    pub(super) fn spread(&self, column: usize) -> Option<Spread> {
        let sheet = self.sheet;
        let kind = sheet.column(column).kind;
        if kind == Kind::TimeOfDay {
            let day = self.day_column().map(Day::Dates).or(self.day_in_numbers().map(Day::Numbers))?;
            return Some(Spread { day, time: TimeOfDay::Clock(column) });
        }
        let time = self.time_in_numbers();
        let day = match self.day_in_numbers().filter(|_| kind == Kind::Plain) {
            Some(columns) => Day::Numbers(columns),
            None => {
                let &(hour, _) = time.first()?;
                let day = self.day_column()?;
                // Beside a day that never changes, hours may count on. Beside days that never repeat, they are values.
                let counts_on = sheet.is_constant(day) && sheet.spread(hour) > DAY / HOUR;
                let is_value = column == day && sheet.distinct(day).len() == sheet.rows();
                (!counts_on && !is_value).then_some(Day::Dates(day))?
            }
        };
        Some(Spread { day, time: TimeOfDay::Numbers(time) })
            .filter(|spread| spread.columns().contains(&column))
    }

    /// The columns of year, month and day, and then those of the time.
    pub(super) fn date_in_numbers(&self) -> Option<Vec<usize>> {
        let day = Day::Numbers(self.day_in_numbers()?);
        Some(Spread { day, time: TimeOfDay::Numbers(self.time_in_numbers()) }.columns())
    }

    fn part(&self, names: &[&str]) -> Option<usize> {
        let sheet = self.sheet;
        (0..sheet.width()).find(|&column| {
            names.contains(&&*sheet.bare_name(column))
                && !self.chosen.contains(&column)
                && !sheet.is_temporal(column)
                && sheet.has_numbers(column)
                && !self.is_minimum(column)
        })
    }

    /// Whether a column `min` holds least values, and no minutes.
    fn is_minimum(&self, column: usize) -> bool {
        let sheet = self.sheet;
        let is_no_minute =
            |number: f64| number.fract() > 0.0 || !(number.is_nan() || (0.0..=60.0).contains(&number));
        sheet.bare_name(column) == "min"
            && ((0..sheet.width()).any(|other| sheet.bare_name(other) == "max")
                || (0..sheet.rows()).any(|row| sheet.cell(row, column).is_ok_and(is_no_minute)))
    }

    fn day_in_numbers(&self) -> Option<[usize; 3]> {
        let [year, month, day] = names::DATE_PARTS;
        Some([self.part(year)?, self.part(month)?, self.part(day)?])
    }

    fn time_in_numbers(&self) -> Vec<(usize, f64)> {
        names::TIME_PARTS.iter().map_while(|&(names, seconds)| Some((self.part(names)?, seconds))).collect()
    }

    /// The only column of dates, if those are days without a time.
    fn day_column(&self) -> Option<usize> {
        let sheet = self.sheet;
        let is_day = |&column: &usize| {
            let is_midnight = |row| match sheet.cell(row, column) {
                Ok(microseconds) => microseconds.is_nan() || microseconds % (DAY * MICROSECONDS) == 0.0,
                Err(text) if !text.contains(':') => Spelled::parse(text).is_none_or(|it| it.seconds == 0.0),
                Err(text) => text.ends_with(" 00:00:00") || !is_dated(text),
            };
            sheet.column(column).kind == Kind::Date(None) && (0..sheet.rows()).all(is_midnight)
        };
        let mut days = (0..sheet.width()).filter(is_day);
        days.next().filter(|_| days.next().is_none())
    }

    pub(super) fn joined_dates(&mut self, time_column: usize, spread: &Spread) -> Result<Reading> {
        let has_ends = self.is_dated_by_ends(time_column, true) && !self.sheet.is_dated_by_ends;
        // The day on which the clocks go back has 25 hours.
        let longest_day = if has_ends { DAY + HOUR } else { DAY };
        let rows = 0..self.sheet.rows();
        let days = match spread.day {
            Day::Dates(column) => self.dates(column)?,
            Day::Numbers(columns) => rows.clone().map(|row| self.numbered_day(row, columns)).collect(),
        };
        let mut times = match &spread.time {
            TimeOfDay::Clock(column) => self.times_of_day(*column, HOUR),
            TimeOfDay::Numbers(parts) => {
                rows.map(|row| self.numbered_time(row, parts, longest_day)).collect()
            }
        };
        let leads = if has_ends { anchor_hours(&days, &mut times) } else { Vec::new() };
        let is_counted_twice = counts_days_twice(&days, &times);
        if is_counted_twice {
            self.remark(
                "the times run past 24:00 as the days go on, so they count as times of day".to_owned(),
            );
        }
        let join = |(day, time): (Result<Period<Written>>, Result<Period<f64>>)| {
            let day = day?.start;
            let time = time?;
            let whole_days = if is_counted_twice { (time.start / DAY).floor() * DAY } else { 0.0 };
            Ok(time.map(|seconds| {
                let later = ((seconds - whole_days) * MICROSECONDS).round() as i64;
                Written {
                    date: Date { microseconds: day.date.microseconds.saturating_add(later), ..day.date },
                    ..day
                }
            }))
        };
        Ok(Reading::Dates(days.into_iter().zip(times).map(join).collect(), leads))
    }

    fn numbered_day(&self, row: usize, columns: [usize; 3]) -> Result<Period<Written>> {
        let whole = |column: usize| match self.sheet.number(row, column)? {
            number if number.fract() == 0.0 && (0.0..1e4).contains(&number) => Ok(number as u32),
            _ => Err(self.cell_error(row, column, "is no part of a date", "write a whole number")),
        };
        let [year, month, day] = [whole(columns[0])?, whole(columns[1])?, whole(columns[2])?];
        let no_day =
            || self.cell_error(row, columns[2], &format!("is no day of month {month}"), "correct the date");
        let microseconds = midnight(year, month, day).ok_or_else(no_day)?;
        Ok(Period::at(Date { microseconds, zone: None }.into()))
    }

    fn numbered_time(&self, row: usize, parts: &[(usize, f64)], longest_day: f64) -> Result<Period<f64>> {
        let mut sum = 0.0;
        for &(column, unit) in parts {
            let seconds = self.sheet.number(row, column)? * unit;
            if !(0.0..=longest_day.min(60.0 * unit)).contains(&seconds) {
                let remedy = "count hours up to 24, and minutes and seconds up to 60";
                return Err(self.cell_error(row, column, "is no part of a time of day", remedy));
            }
            sum += seconds;
        }
        Ok(Period::at(sum))
    }
}

/// A spreadsheet's times that were filled down past midnight hold the days too, though they do not show them.
fn counts_days_twice(days: &RowTimes<Written>, times: &RowTimes<f64>) -> bool {
    let in_days = |(day, time): (&Result<Period<Written>>, &Result<Period<f64>>)| {
        let day = day.as_ref().ok()?.start.date.microseconds as f64 / MICROSECONDS / DAY;
        Some([day.round(), (time.as_ref().ok()?.start / DAY).floor()])
    };
    let rows = Vec::from_iter(days.iter().zip(times).filter_map(in_days));
    let midnights = Vec::from_iter(rows.windows(2).filter(|pair| pair[0][1] != pair[1][1]));
    let move_together = |pair: &&&[[f64; 2]]| pair[1][0] - pair[0][0] == pair[1][1] - pair[0][1];
    2 * midnights.iter().filter(move_together).count() > midnights.len()
}
