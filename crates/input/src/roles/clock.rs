//! A column of numbers, durations or dates, as times on a problem's clock.

use chrono::{DateTime, Datelike, Timelike, Weekday};
use mipdeco_core::{Clock, Date, Error, MICROSECONDS, Result, Zone};

use super::Roles;
use crate::column::Kind;
use crate::time::{ClockTime, DateOrder, Spelled, parse_duration};
use crate::units::seconds_in;

const HOUR: i64 = 3_600_000_000;

impl Roles<'_> {
    /// A column's times in the clock's unit.
    ///
    /// # Errors
    ///
    /// If a cell is no time, if the dates are ambiguous, or if they need a start or a unit that the clock lacks.
    pub fn times(&mut self, column: usize, clock: &Clock) -> Result<Vec<f64>> {
        self.times_from(column, clock, false)
    }

    /// Like [`Self::times`], where there is no problem to give a start. Dates count from the earliest.
    ///
    /// # Errors
    ///
    /// If a cell is no time, or if the dates are ambiguous.
    pub fn elapsed(&mut self, column: usize) -> Result<Vec<f64>> {
        self.times_from(column, &Clock { unit: self.directions.time_unit, ..Clock::default() }, true)
    }

    fn times_from(&mut self, column: usize, clock: &Clock, starts_itself: bool) -> Result<Vec<f64>> {
        let (sheet, directions) = (self.sheet, self.directions);
        let kind = sheet.column(column).kind;
        let day = (kind == Kind::TimeOfDay).then(|| self.day_column()).flatten();
        let is_dated = day.is_some() || matches!(kind, Kind::Date(_));
        let idle = [
            ("date_order", directions.date_order.is_some() && !is_dated),
            ("zone", directions.zone.is_some() && !is_dated && directions.origin.is_none()),
            ("origin", directions.origin.is_some() && kind != Kind::Plain),
            (
                "time_unit",
                directions.time_unit.is_some() && !starts_itself && (is_dated || kind == Kind::Duration),
            ),
        ];
        for (key, _) in idle.into_iter().filter(|(_, is_idle)| *is_idle) {
            self.remark(format!("`{key}` has no effect on such times"));
        }
        let seconds = match (kind, day) {
            (Kind::Plain, _) => return self.counted(column, clock),
            (Kind::Duration, _) => self.each(column, "is no duration", parse_duration)?,
            (Kind::TimeOfDay, None) => self.stopwatch(column, clock)?,
            (Kind::TimeOfDay, Some(day)) => {
                let (mut dates, times) = (self.dates(day)?, self.clock_times(column)?);
                let later = |(date, seconds): (&mut Date, f64)| {
                    date.microseconds =
                        date.microseconds.saturating_add((seconds * MICROSECONDS).round() as i64);
                };
                dates.iter_mut().zip(times).for_each(later);
                self.given[day] = Some("the day");
                self.since_start(column, dates, clock, starts_itself)?
            }
            (Kind::Date(_), _) => {
                let dates = self.dates(column)?;
                self.since_start(column, dates, clock, starts_itself)?
            }
        };
        self.remark(format!("times count in units of {} s", clock.unit_in_seconds()));
        Ok(seconds.into_iter().map(|seconds| seconds / clock.unit_in_seconds()).collect())
    }

    /// The only column of dates, if those are days without a time.
    fn day_column(&self) -> Option<usize> {
        let sheet = self.sheet;
        let is_day = |&column: &usize| {
            let is_midnight = |row| match sheet.cell(row, column) {
                Ok(microseconds) => microseconds.is_nan() || microseconds % (24 * HOUR) as f64 == 0.0,
                Err(text) => !text.contains(':') || text.ends_with(" 00:00:00"),
            };
            sheet.column(column).kind == Kind::Date(None) && (0..sheet.rows()).all(is_midnight)
        };
        let mut days = (0..sheet.width()).filter(is_day);
        days.next().filter(|_| days.next().is_none())
    }

    /// The seconds in each cell, which holds them as they are or as text.
    fn each(&self, column: usize, fault: &str, parse: impl Fn(&str) -> Option<f64>) -> Result<Vec<f64>> {
        let is_text = self.sheet.column(column).is_text();
        let seconds = |row| match self.sheet.cell(row, column) {
            Ok(value) if value.is_nan() => Err(self.sheet.missing(row, column)),
            Ok(value) if !is_text => Ok(value),
            cell => {
                cell.err().and_then(|text| parse(text.trim())).filter(|it| it.is_finite()).ok_or_else(|| {
                    self.cell_error(row, column, fault, "write all times of the column in one way")
                })
            }
        };
        (0..self.sheet.rows()).map(seconds).collect()
    }

    fn clock_times(&self, column: usize) -> Result<Vec<f64>> {
        self.each(column, "is no time such as 08:15:00", |text| {
            ClockTime::parse(text).map(|time| time.seconds)
        })
    }

    /// Plain numbers. Their header's unit counts only if the problem has a clock, since otherwise its unit is unknown.
    fn counted(&mut self, column: usize, clock: &Clock) -> Result<Vec<f64>> {
        let (sheet, directions) = (self.sheet, self.directions);
        let (numbers, name) = (sheet.numbers(column)?, sheet.bare_name(column));
        let stated = sheet.unit(column).or((name.len() > 3).then_some(&*name)).and_then(seconds_in);
        let unit =
            directions.time_unit.or(stated.filter(|_| !clock.is_unset() || directions.origin.is_some()));
        if let Some(unit) = unit {
            self.remark(format!("the table counts time in units of {unit} s"));
        } else if stated.is_some_and(|seconds| seconds != 1.0) && !directions.are_flags {
            self.remark(
                "the header's unit is taken for the problem's; set time.unit if they differ".to_owned(),
            );
        }
        let own = clock.unit_in_seconds();
        let shift = directions
            .origin
            .map(|origin| self.since_start(column, vec![origin], clock, false))
            .transpose()?;
        let (unit, shift) = (unit.unwrap_or(own), shift.map_or(0.0, |shift| shift[0]));
        if unit == own && shift == 0.0 {
            return Ok(numbers);
        }
        Ok(numbers.into_iter().map(|number| (number * unit + shift) / own).collect())
    }

    /// Times such as `08:15:00` that have no day.
    fn stopwatch(&mut self, column: usize, clock: &Clock) -> Result<Vec<f64>> {
        let (sheet, seconds) = (self.sheet, self.clock_times(column)?);
        if clock.start.is_some_and(|start| start.format("%T%.f") != "00:00:00") {
            let fault = "could be a time of day, or the time since time.start";
            return Err(self.cell_error(
                0,
                column,
                fault,
                "add a column with the date, or write the times as numbers",
            ));
        }
        let is_unsure =
            |row: &usize| sheet.word(*row, column).and_then(ClockTime::parse).is_some_and(|it| !it.is_sure);
        let Some(row) = (0..sheet.rows()).find(is_unsure) else { return Ok(seconds) };
        let Some(unit) = self.directions.time_unit.filter(|unit| [60.0, 3600.0].contains(unit)) else {
            let remedy = format!("say which with {}, or with min", self.directions.spell("time_unit", "h"));
            return Err(self.cell_error(
                row,
                column,
                "could be hours and minutes, or minutes and seconds",
                remedy,
            ));
        };
        let scaled =
            |(row, seconds): (usize, f64)| if is_unsure(&row) { seconds * unit / 3600.0 } else { seconds };
        Ok(seconds.into_iter().enumerate().map(scaled).collect())
    }

    fn dates(&mut self, column: usize) -> Result<Vec<Date>> {
        let sheet = self.sheet;
        if let (Kind::Date(zone), false) = (sheet.column(column).kind, sheet.column(column).is_text()) {
            let stamps = self.each(column, "is no date", |_| None)?;
            return Ok(stamps.into_iter().map(|it| Date { microseconds: it.round() as i64, zone }).collect());
        }
        let no_date = |row| match sheet.cell(row, column) {
            Ok(value) if value.is_nan() => sheet.missing(row, column),
            _ => self.cell_error(row, column, "is no date", "write it as in 2024-03-30 08:15:00+01:00"),
        };
        let spell = |row| sheet.word(row, column).and_then(Spelled::parse).ok_or_else(|| no_date(row));
        let spelled = (0..sheet.rows()).map(spell).collect::<Result<Vec<_>>>()?;
        let open =
            spelled.iter().map(|date| date.orders).max_by_key(|orders| orders.len()).unwrap_or_default();
        let orders = match self.directions.date_order {
            None if !open.is_empty() => open.to_vec(),
            said => vec![said.unwrap_or(DateOrder::YearFirst)],
        };
        let (mut readings, mut furthest_fault) = (Vec::<(DateOrder, Vec<Date>)>::new(), 0);
        for order in orders {
            match spelled.iter().enumerate().map(|(row, date)| date.date(order).ok_or(row)).collect() {
                Ok(dates) if readings.iter().any(|(_, known)| *known == dates) => {}
                Ok(dates) => readings.push((order, dates)),
                Err(row) => furthest_fault = furthest_fault.max(row),
            }
        }
        if let [(one, dates), (other, others), ..] = &readings[..] {
            let row = (0..dates.len()).find(|&row| dates[row] != others[row]).unwrap_or(0);
            let [first, second] = [dates[row], others[row]].map(|date| date.format("%-d %B %Y"));
            let remedy = format!(
                "say which with {}, or with {}",
                self.directions.spell("date_order", one.name()),
                other.name()
            );
            return Err(self.cell_error(row, column, &format!("could be {first} or {second}"), remedy));
        }
        let (order, dates) = readings.pop().ok_or_else(|| no_date(furthest_fault))?;
        if !open.is_empty() {
            self.remark(format!("dates are {}", order.name()));
        }
        Ok(dates)
    }

    /// The seconds that really pass from the clock's start to each date.
    fn since_start(
        &mut self,
        column: usize,
        mut dates: Vec<Date>,
        clock: &Clock,
        starts_itself: bool,
    ) -> Result<Vec<f64>> {
        if let Some(zone) = self.directions.zone.or(clock.zone) {
            self.place_in(zone, column, &mut dates)?;
        }
        let earliest = dates.iter().copied().min_by_key(|date| date.microseconds).filter(|_| starts_itself);
        let Some(start) = clock.start.or(earliest) else {
            let fault = format!("the table has dates from {}, but the problem's time 0 has none", dates[0]);
            return Err(Error::input(
                self.sheet.origin(),
                fault,
                "give the date of time 0 as `start` under [time]",
            ));
        };
        let zone_key = self.directions.spell("zone", "Europe/Berlin");
        if let Some(row) = dates.iter().position(|date| date.zone.is_some() != start.zone.is_some()) {
            let (fault, remedy) = match start.zone {
                Some(_) => (
                    format!("has no time zone, but the start {start} has"),
                    format!("name the table's with {zone_key}"),
                ),
                None if starts_itself => {
                    (format!("has a time zone, but {start} has none"), format!("add {zone_key}"))
                }
                None => (
                    format!("has a time zone, but the start {start} has none"),
                    "name the start's as `zone` under [time]".to_owned(),
                ),
            };
            return Err(self.cell_error(row, column, &fault, remedy));
        }
        if let Some(row) = start.zone.is_none().then(|| clock_change(&dates)).flatten() {
            let remedy = match self.directions.are_flags {
                true => format!("name the time zone, as in {zone_key}, or UTC if the clocks did not change"),
                false => "name the `zone` under [time], such as \"Europe/Berlin\", or \"UTC\" if the clocks did not change".to_owned(),
            };
            return Err(self.cell_error(
                row,
                column,
                "jumps by an hour: the clocks changed, or rows are amiss",
                remedy,
            ));
        }
        self.remark(format!("time 0 is {start}"));
        Ok(dates
            .iter()
            .map(|date| date.microseconds.saturating_sub(start.microseconds) as f64 / MICROSECONDS)
            .collect())
    }

    /// Gives a zone to the dates without one. In the hour that autumn repeats, the rows' order tells which is meant.
    fn place_in(&mut self, zone: Zone, column: usize, dates: &mut [Date]) -> Result<()> {
        let mut rows = Vec::from_iter(0..dates.len());
        if dates[0].microseconds > dates[dates.len() - 1].microseconds {
            rows.reverse();
        }
        // Rows may share a time, as those of several modes do. Then only a step back shows the repeated hour.
        let repeats = dates.windows(2).filter(|pair| pair[0] == pair[1]).count() * 4 > dates.len();
        let mut before = i64::MIN;
        for row in rows {
            let date = &mut dates[row];
            if date.zone.is_none() {
                let Some([first, last]) = zone.instants(date.microseconds) else {
                    let fault =
                        format!("never shows on the clocks of {}, which skip that hour", String::from(zone));
                    let remedy = format!(
                        "if the table keeps winter time, give its offset with {}",
                        self.directions.spell("zone", "+01:00")
                    );
                    return Err(self.cell_error(row, column, &fault, remedy));
                };
                let is_passed = first < before || first == before && !repeats;
                *date = Date { microseconds: if is_passed { last } else { first }, zone: Some(zone) };
                self.remark(format!("dates without a zone are those of {}", String::from(zone)));
            }
            before = date.microseconds;
        }
        Ok(())
    }
}

/// The row at which wall-clock dates leap or fall back by an hour from their pace, in a night in which clocks may change.
fn clock_change(dates: &[Date]) -> Option<usize> {
    let step = |row: usize| dates[row].microseconds.saturating_sub(dates[row - 1].microseconds);
    let is_such_a_night = |row: usize| {
        DateTime::from_timestamp_micros(dates[row].microseconds).is_some_and(|date| {
            date.weekday() == Weekday::Sun && date.hour() <= 4 && [3, 4, 9, 10, 11].contains(&date.month())
        })
    };
    (1..dates.len()).find(|&row| {
        let around = [row - 1, row + 1].into_iter().filter(|other| (1..dates.len()).contains(other));
        let mut paces = around.map(step).peekable();
        let is_leap =
            |pace: i64| (1..=HOUR).contains(&pace.abs()) && step(row).abs_diff(pace) == HOUR.unsigned_abs();
        paces.peek().is_some() && paces.all(is_leap) && is_such_a_night(row)
    })
}
