//! A column of numbers, durations, times of day or dates, as times on a problem's clock.

use mipdeco_core::{Clock, Error, Result};

use super::{Cycle, Means, Roles, RowTimes, TIME, names};
use crate::column::Kind;
use crate::text::excerpt;
use crate::time::{ClockTime, DAY, HOUR, Period, Written, parse_duration, time_in_the_week, wall_clock};
use crate::units::seconds_in;

/// What the rows say, before they are tied to the problem's start.
pub(super) enum Reading {
    /// Numbers or durations, with the seconds in their unit.
    Counts(RowTimes<f64>, f64),
    /// Times such as `08:15`, which have no day.
    TimesOfDay,
    /// With the seconds that really pass from each to its row's time, unless the dates are those times.
    Dates(RowTimes<Written>, Vec<f64>),
}

impl Roles<'_> {
    /// A column's times in the clock's unit. A period counts by its start.
    ///
    /// # Errors
    ///
    /// If a cell is no time, if the dates are ambiguous, or if they need a start or a unit that the clock lacks.
    pub fn times(&mut self, column: usize, clock: &Clock) -> Result<Vec<f64>> {
        let reading = self.reading(column, clock, false)?;
        starts(self.on_the_clock(column, reading, clock, false)?)
    }

    /// Like [`Self::times`], where there is no problem to give a start. Dates count from the earliest.
    ///
    /// # Errors
    ///
    /// If a cell is no time, or if the dates are ambiguous.
    pub fn elapsed(&mut self, column: usize) -> Result<Vec<f64>> {
        let clock = Clock { unit: self.directions.time_unit, ..Clock::default() };
        let reading = self.reading(column, &clock, true)?;
        starts(self.on_the_clock(column, reading, &clock, true)?)
    }

    pub(super) fn reading(&mut self, column: usize, clock: &Clock, starts_itself: bool) -> Result<Reading> {
        let sheet = self.sheet;
        let directions = self.directions;
        let kind = sheet.column(column).kind;
        let may_count = kind == Kind::Plain && (clock.start.is_none() || directions.origin.is_some());
        let mut spread = self.spread(column);
        // Without a start there are no dates, and hours that rise are plain times.
        for part in
            spread.take_if(|_| may_count && sheet.is_rising(column)).iter().flat_map(|it| it.columns())
        {
            self.given[part].take_if(|_| part != column);
        }
        let is_in_digits = |row| self.date_in_digits(row, column).is_some();
        let has_dates_in_digits =
            kind == Kind::Plain && !may_count && [0, sheet.rows() - 1].map(is_in_digits) == [true; 2];
        let mut reading = match (&spread, kind) {
            (Some(spread), _) => self.joined_dates(column, spread)?,
            (None, Kind::Plain) if self.names_weekdays(column) => Reading::TimesOfDay,
            (None, Kind::Plain) if !has_dates_in_digits => {
                let numbers = (0..sheet.rows()).map(|row| sheet.number(row, column).map(Period::at));
                match self.unit_of_numbers(column, clock) {
                    HOUR if self.counts_hours_of_weekdays(column) => Reading::TimesOfDay,
                    unit => Reading::Counts(numbers.collect(), unit),
                }
            }
            (None, Kind::Duration) => Reading::Counts(self.durations(column), 1.0),
            (None, Kind::TimeOfDay) => Reading::TimesOfDay,
            (None, _) => Reading::Dates(self.dates(column)?, Vec::new()),
        };
        if let Reading::Dates(dates, _) = &mut reading {
            self.complete(column, dates);
        }
        if let Some(halves) = self.half_column().filter(|_| !matches!(reading, Reading::Counts(..))) {
            self.given[halves].get_or_insert(TIME);
        }
        let is_dated = matches!(reading, Reading::Dates(..));
        let follows_a_zone =
            is_dated || directions.origin.is_some() || directions.repeat.is_some() && clock.start.is_some();
        let idle = [
            ("date_order", directions.date_order.is_some() && !is_dated),
            ("zone", directions.zone.is_some() && !follows_a_zone),
            ("origin", directions.origin.is_some() && !matches!(reading, Reading::Counts(..))),
            (
                "time_unit",
                directions.time_unit.is_some() && !starts_itself && (is_dated || kind == Kind::Duration),
            ),
        ];
        for (key, _) in idle.into_iter().filter(|(_, is_idle)| *is_idle) {
            self.remark(format!("`{key}` has no effect on such times"));
        }
        if !follows_a_zone && sheet.heading(column).zone().is_some() {
            self.remark("the header's zone has no effect on times without a date".to_owned());
        }
        for part in spread.map_or(vec![column], |spread| spread.columns()) {
            let heading = sheet.heading(part);
            let lacks_no_unit = !matches!(reading, Reading::Counts(..));
            match heading.doubtful_zone().filter(|_| follows_a_zone) {
                Some(words) => self.remark_on_heading(Some(words), true),
                None => self.remark_on_heading(heading.unknown_for_times(), follows_a_zone && lacks_no_unit),
            }
        }
        if follows_a_zone {
            self.remark_on_unread_zone(column);
        }
        Ok(reading)
    }

    /// On words that may name a unit or a zone, unless the user has named that.
    fn remark_on_heading(&mut self, unknown: Option<&str>, is_zone: bool) {
        let (is_said, key) = match is_zone {
            true => (self.directions.zone.is_some(), self.directions.spell("zone", "+01:00")),
            false => (self.directions.time_unit.is_some(), self.directions.spell("time_unit", "min")),
        };
        if let Some(words) = unknown.filter(|_| !is_said) {
            let kind = if is_zone { "zone" } else { "unit" };
            let words = excerpt(words);
            self.remark(format!(
                "`{words}` in the header is not understood: if it is the times' {kind}, name that with {key}"
            ));
        }
    }

    /// In the clock's unit, from its start.
    pub(super) fn on_the_clock(
        &mut self,
        column: usize,
        reading: Reading,
        clock: &Clock,
        starts_itself: bool,
    ) -> Result<RowTimes<f64>> {
        let own = clock.unit_in_seconds();
        if self.sheet.is_temporal(column) || matches!(reading, Reading::Dates(..)) {
            self.remark(format!("times count in units of {own} s"));
        }
        let (times, unit, shift) = match reading {
            Reading::Counts(counts, unit) => (counts, unit, self.origin_since_start(column, clock)?),
            Reading::TimesOfDay => (self.stopwatch(column, clock)?, 1.0, 0.0),
            Reading::Dates(dates, leads) => {
                let mut times = self.since_start(column, dates, clock, starts_itself)?;
                for (time, lead) in times.iter_mut().zip(leads) {
                    time.iter_mut().for_each(|period| period.start += lead);
                }
                (times, 1.0, 0.0)
            }
        };
        if unit == own && shift == 0.0 {
            return Ok(times);
        }
        Ok(times.into_iter().map(|period| Ok(period?.map(|time| (time * unit + shift) / own))).collect())
    }

    fn origin_since_start(&mut self, column: usize, clock: &Clock) -> Result<f64> {
        let Some(origin) = self.directions.origin else { return Ok(0.0) };
        let seconds = self.since_start(column, vec![Ok(Period::at(origin.into()))], clock, false)?;
        Ok(starts(seconds)?[0])
    }

    /// The header's unit counts only if the problem has a clock, since otherwise the problem's unit is unknown.
    fn unit_of_numbers(&mut self, column: usize, clock: &Clock) -> f64 {
        let heading = self.sheet.heading(column);
        let directions = self.directions;
        let stated = heading.seconds().or(seconds_in(heading.name).filter(|_| heading.name.len() > 3));
        let name = self.sheet.bare_name(column);
        let stated = stated.or((names::is_hour(&name) && names::is_ending(&name)).then_some(HOUR));
        let unit =
            directions.time_unit.or(stated.filter(|_| !clock.is_unset() || directions.origin.is_some()));
        if let Some(unit) = unit {
            self.remark(format!("the table counts time in units of {unit} s"));
        } else if stated.is_some_and(|seconds| seconds != 1.0) && directions.means != Means::Flags {
            self.remark(
                "the header's unit is taken for the problem's; set time.unit if they differ".to_owned(),
            );
        }
        unit.unwrap_or(clock.unit_in_seconds())
    }

    /// The seconds in a cell, which holds them as they are or as text.
    fn seconds(
        &self,
        row: usize,
        column: usize,
        fault: &str,
        parse: impl Fn(&str) -> Option<Period<f64>>,
    ) -> Result<Period<f64>> {
        match self.sheet.cell(row, column) {
            Ok(value) if value.is_nan() => Err(self.sheet.missing(row, column)),
            Ok(value) if !self.sheet.column(column).is_text() => Ok(Period::at(value)),
            cell => {
                let period = cell.err().and_then(|text| parse(text.trim())).filter(|it| it.start.is_finite());
                period.ok_or_else(|| {
                    self.cell_error(row, column, fault, "write all times of the column in one way")
                })
            }
        }
    }

    fn durations(&self, column: usize) -> RowTimes<f64> {
        let parse = |text: &str| parse_duration(text).map(Period::at);
        (0..self.sheet.rows()).map(|row| self.seconds(row, column, "is no duration", parse)).collect()
    }

    /// The seconds since midnight. In a time of two numbers, the first counts `leading_unit` seconds.
    pub(super) fn times_of_day(&self, column: usize, leading_unit: f64) -> RowTimes<f64> {
        let seconds =
            |time: ClockTime| if time.is_sure { time.seconds } else { time.seconds * leading_unit / HOUR };
        let parse = |text: &str| time_in_the_week(text).map(|(_, period)| period.map(seconds));
        let sheet = self.sheet;
        let is_whole_day = self.names_weekdays(column);
        let time = |row: usize| match sheet.column(column).kind {
            _ if is_whole_day => Ok(Period::at(0.0)),
            Kind::Plain => Ok(Period::at(sheet.number(row, column)? * HOUR)),
            _ => self.seconds(row, column, "is no time such as 08:15:00", parse),
        };
        let mut times = Vec::from_iter((0..sheet.rows()).map(time));
        let moments = times.iter().map(|time| time.as_ref().ok().filter(|it| it.end.is_none()));
        let starts = Vec::from_iter(moments.map(|moment| moment.map(|it| it.start)));
        for (time, shift) in times.iter_mut().zip(self.shifts_by_halves(&starts).unwrap_or_default()) {
            time.iter_mut().for_each(|period| period.start += shift);
        }
        times
    }

    /// Times without a day, as the seconds since the start.
    fn stopwatch(&mut self, column: usize, clock: &Clock) -> Result<RowTimes<f64>> {
        let sheet = self.sheet;
        let has_keys = self.directions.means == Means::Keys;
        let or_repeat = |cycle: &str| match has_keys {
            true => format!("; for a profile, add {}", self.directions.spell("repeat", cycle)),
            false => String::new(),
        };
        let numbers_weekdays = |it: usize| names::is_weekday(&sheet.bare_name(it)) && !sheet.is_constant(it);
        if self.weekdays(column).is_some_and(|days| days.column == column || days.vary())
            || !sheet.is_rising(column) && clock.start.is_some() && self.free().any(numbers_weekdays)
        {
            let has_no_problem = self.directions.means == Means::Flags;
            let start = if clock.start.is_some() || has_no_problem { "" } else { ", and time.start" };
            let remedy = format!("add a column with the date{}{start}", or_repeat("week"));
            return Err(self.cell_error(0, column, "has a weekday, but no date", remedy));
        } else if clock.start.is_some_and(|start| start.format("%T%.f") != "00:00:00") {
            let remedy =
                format!("add a column with the date, or write the times as numbers{}", or_repeat("day"));
            return Err(self.cell_error(
                0,
                column,
                "could be a time of day, or the time since time.start",
                remedy,
            ));
        }
        let is_unsure =
            |&row: &usize| sheet.word(row, column).and_then(ClockTime::parse).is_some_and(|it| !it.is_sure);
        let is_daily = matches!(self.directions.repeat, Some(Cycle::Day | Cycle::Week));
        let said =
            self.directions.time_unit.or(sheet.heading(column).leading_unit()).or(is_daily.then_some(HOUR));
        let times = match (said.filter(|unit| [60.0, HOUR].contains(unit)), (0..sheet.rows()).find(is_unsure))
        {
            (None, Some(row)) => return Err(self.hours_or_minutes(row, column, &or_repeat("day"))),
            (unit, _) => self.times_of_day(column, unit.unwrap_or(HOUR)),
        };
        let latest = times.iter().flatten().map(|period| period.start).fold(0.0, f64::max).min(DAY);
        let offset = |seconds: f64| {
            clock.date(seconds / clock.unit_in_seconds()).map(|it| wall_clock(it) - it.microseconds)
        };
        if offset(0.0) != offset(latest) {
            self.remark(format!(
                "the clocks change on that day, but the times count from the start{}",
                or_repeat("day")
            ));
        }
        Ok(times)
    }

    fn hours_or_minutes(&self, row: usize, column: usize, more: &str) -> Error {
        let remedy = self.directions.say_which("time_unit", ["h", "min"]) + more;
        self.cell_error(row, column, "could be hours and minutes, or minutes and seconds", remedy)
    }
}

fn starts(periods: RowTimes<f64>) -> Result<Vec<f64>> {
    periods.into_iter().map(|period| Ok(period?.start)).collect()
}
