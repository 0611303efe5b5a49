//! A profile that repeats. A day or a week follows the wall clock, and a year ignores the years that its rows name.

use chrono::{DateTime, Datelike, NaiveDateTime, NaiveTime, TimeDelta};
use mipdeco_core::{Clock, Date, Error, MICROSECONDS, Result, Zone};

use super::clock::Reading;
use super::endings::hold_backwards;
use super::history::Horizon;
use super::row::Row;
use super::weekdays::Weekdays;
use super::zones::first_instant;
use super::{Cycle, Roles, RowTimes, names};
use crate::limits::check_size;
use crate::time::{DAY, HOUR, offset_zone, wall_clock};

const WEEK: f64 = 7.0 * DAY;
/// A Monday's midnight on the wall clock, in seconds since 1970.
const MONDAY: f64 = 4.0 * DAY;
/// A year that has every day.
const LEAP_YEAR: i32 = 2000;

/// Between a problem's times and the seconds on a wall clock.
struct Wall {
    start: Date,
    zone: Option<Zone>,
    unit: f64,
}

impl Wall {
    fn at(&self, time: f64) -> f64 {
        let microseconds =
            self.start.microseconds.saturating_add((time * self.unit * MICROSECONDS).round() as i64);
        wall_clock(Date { microseconds, zone: self.zone }) as f64 / MICROSECONDS
    }

    fn time(&self, seconds: f64) -> f64 {
        let wall = (seconds * MICROSECONDS).round() as i64;
        let instant = self.zone.map_or(wall, |zone| first_instant(zone, wall));
        instant.saturating_sub(self.start.microseconds) as f64 / MICROSECONDS / self.unit
    }
}

impl Roles<'_> {
    /// The table's rows in rising order, as often as it takes to pass both ends of the horizon.
    pub(super) fn repeated(
        &mut self,
        column: usize,
        cycle: Cycle,
        horizon: &Horizon,
        matters: &dyn Fn(usize) -> bool,
    ) -> Result<Vec<Row>> {
        let clock = &horizon.clock;
        let reading = self.reading(column, clock, false)?;
        let seconds = if cycle == Cycle::Week { WEEK } else { DAY };
        let start = match (cycle, clock.start) {
            (Cycle::Day | Cycle::Week | Cycle::Year, Some(start)) => self.start_for(column, start),
            _ => {
                let length = self.fixed_length(cycle, clock)?;
                let rows = match self.days_that_count(column, &reading, cycle) {
                    Some(weekdays) => {
                        let in_seconds =
                            weekdays.on_each_day(sound_rows(self.times_of_week(column)?, matters)?);
                        self.remark("time 0 is taken for Monday's midnight".to_owned());
                        in_seconds
                            .into_iter()
                            .map(|row| row.map(|time| time / clock.unit_in_seconds()))
                            .collect()
                    }
                    None => sound_rows(self.on_the_clock(column, reading, clock, false)?, matters)?,
                };
                self.remark(format!("the rows repeat after a time of {length}"));
                return self.tiled(column, rows, length, [0.0, horizon.end]);
            }
        };
        let mut wall =
            Wall { start, zone: self.own_zone(column).or(start.zone), unit: clock.unit_in_seconds() };
        if start.zone.is_none() {
            wall.zone = None;
        } else if cycle == Cycle::Year {
            // The sun keeps no summer time.
            let ahead = wall.at(0.0) - start.microseconds as f64 / MICROSECONDS;
            wall.zone = offset_zone(ahead / HOUR);
        }
        let weekdays = self.days_that_count(column, &reading, cycle);
        let mut rows = sound_rows(self.on_the_wall(column, reading, cycle, clock, &wall)?, matters)?;
        if let Some(weekdays) = weekdays {
            rows = weekdays.on_each_day(rows);
        }
        if horizon.has_steps && cycle != Cycle::Year && self.is_dated_by_ends(column, true) {
            hold_backwards(&mut rows, HOUR);
        }
        let span = [wall.at(0.0), wall.at(horizon.end)];
        let tiled = match cycle {
            Cycle::Year => self.in_each_year(column, rows, span)?,
            _ => self.tiled(column, rows, seconds, span)?,
        };
        let name = Cycle::NAMED.iter().find(|(_, named)| *named == cycle).map_or("", |(name, _)| name);
        self.remark(format!("the rows repeat each {name}"));
        let mut rows = Vec::from_iter(tiled.into_iter().map(|row| row.map(|seconds| wall.time(seconds))));
        // Of the rows in the hour that spring skips, the last one counts.
        rows.reverse();
        rows.dedup_by(|earlier, later| earlier.time == later.time);
        rows.reverse();
        Ok(rows)
    }

    /// The weekdays of a weekly profile, or those that show a daily one to be none.
    fn days_that_count(&self, column: usize, reading: &Reading, cycle: Cycle) -> Option<Weekdays> {
        let weekdays = self.weekdays(column).filter(|_| matches!(reading, Reading::TimesOfDay))?;
        (cycle == Cycle::Week || cycle == Cycle::Day && weekdays.vary()).then_some(weekdays)
    }

    /// Of a cycle that follows no calendar, in the problem's unit.
    fn fixed_length(&self, cycle: Cycle, clock: &Clock) -> Result<f64> {
        let (fault, remedy) = match (cycle, clock.unit) {
            (Cycle::Every(length), _) => return Ok(length),
            (Cycle::Day, Some(unit)) => return Ok(DAY / unit),
            (Cycle::Week, Some(unit)) => return Ok(WEEK / unit),
            (Cycle::Year, _) => ("a year's rows need the date of time 0", "add `start` under [time]"),
            _ => (
                "it is not known how long a day is in the problem's time",
                "add `unit` under [time], or give the length as a number, as in repeat = 24",
            ),
        };
        Err(Error::input(self.sheet.origin(), fault, remedy))
    }

    /// The seconds that the wall clock shows at each row, on some day or in some week.
    fn on_the_wall(
        &mut self,
        column: usize,
        reading: Reading,
        cycle: Cycle,
        clock: &Clock,
        wall: &Wall,
    ) -> Result<RowTimes<f64>> {
        let (times, unit, zero) = match reading {
            Reading::TimesOfDay
                if cycle == Cycle::Day && !self.weekdays(column).is_some_and(|it| it.vary()) =>
            {
                (self.times_of_day(column, HOUR), 1.0, MONDAY)
            }
            Reading::TimesOfDay => (self.times_of_week(column)?, 1.0, MONDAY),
            Reading::Counts(counts, unit) if cycle != Cycle::Year && self.directions.origin.is_none() => {
                (counts, unit, self.start_of_cycle(column, cycle, wall)?)
            }
            Reading::Counts(counts, unit)
                if let Some(origin) = self.directions.origin
                    && counts.iter().flatten().all(|count| (count.start * unit).abs() <= WEEK) =>
            {
                let wall = wall_clock(Date { zone: origin.zone.and(wall.zone), ..origin });
                (counts, unit, wall as f64 / MICROSECONDS)
            }
            Reading::Counts(..) if self.directions.origin.is_none() => {
                return Err(self.no_origin(wall.start, "1 January"));
            }
            reading => {
                let times = self.on_the_clock(column, reading, clock, false)?;
                return Ok(times.into_iter().map(|period| Ok(period?.map(|time| wall.at(time)))).collect());
            }
        };
        Ok(times.into_iter().map(|period| Ok(period?.map(|time| zero + time * unit))).collect())
    }

    /// Plain numbers count from time 0 and from the cycle's start alike, unless those differ.
    fn start_of_cycle(&self, column: usize, cycle: Cycle, wall: &Wall) -> Result<f64> {
        let is_hour = names::is_hour(&self.sheet.bare_name(column));
        let (length, beginning) =
            if cycle == Cycle::Day { (DAY, "midnight") } else { (WEEK, "Monday's midnight") };
        if (wall.at(0.0) - MONDAY) % length == 0.0 || is_hour && cycle == Cycle::Day {
            return Ok(MONDAY);
        }
        Err(self.no_origin(wall.start, beginning))
    }

    fn no_origin(&self, start: Date, beginning: &str) -> Error {
        let fault = format!("the table's times could count from {beginning}, or from time.start");
        let example = start.format("%FT%T");
        let remedy =
            format!("give a date from which they count, as in origin = {example} beside the key `file`");
        Error::input(self.sheet.origin(), fault, remedy)
    }

    /// One cycle's rows, again and again from before the span's start to past its end.
    fn tiled(
        &mut self,
        column: usize,
        mut rows: Vec<Row>,
        length: f64,
        [from, to]: [f64; 2],
    ) -> Result<Vec<Row>> {
        rows.sort_by(|a, b| a.time.total_cmp(&b.time));
        let first = rows[0].time;
        let noise = 1e-9 * length;
        if let Some(late) = rows.iter().find(|row| row.time > first + length + noise) {
            return Err(self.second_cycle(late.row, column));
        } else if rows.pop_if(|row| row.time >= first + length - noise).is_some() {
            self.remark("the last row only ends the cycle".to_owned());
        }
        self.refuse_shared_times(column, &rows)?;
        let [earliest, latest] =
            [((from - first) / length).floor() - 1.0, ((to - first) / length).floor() + 1.0];
        let cycles = (latest - earliest + 1.0) as usize;
        check_size(self.sheet.origin(), rows.len(), cycles)?;
        let shifts = (0..cycles).map(|count| (earliest + count as f64) * length);
        Ok(shifts.flat_map(|shift| rows.iter().map(move |row| row.map(|time| time + shift))).collect())
    }

    /// Each row at its day and time in the years around the span. A table without 29 February has the 28th twice.
    fn in_each_year(&mut self, column: usize, rows: Vec<Row>, span: [f64; 2]) -> Result<Vec<Row>> {
        let mut rows = Vec::from_iter(rows.into_iter().filter_map(|row| in_year(row, LEAP_YEAR)));
        if rows.len() > 1 && rows[0].time == rows[rows.len() - 1].time {
            rows.pop();
        }
        rows.sort_by(|a, b| a.time.total_cmp(&b.time));
        self.refuse_shared_times(column, &rows)?;
        let is_on = |row: &Row, day: u32| (calendar(row.time).month(), calendar(row.time).day()) == (2, day);
        let leap_day = Vec::from_iter((0..rows.len()).filter(|&at| is_on(&rows[at], 29)));
        // 24:00 on 28 February has that date too, and then a whole day is missing after it.
        let is_lone = |at: usize| {
            calendar(rows[at].time).time() == NaiveTime::MIN
                && rows
                    .get(at + 1)
                    .is_some_and(|next| (DAY..2.0 * DAY).contains(&(next.time - rows[at].time - 1.0)))
        };
        let lone = matches!(leap_day[..], [at] if is_lone(at)).then(|| leap_day[0]);
        if let Some(at) = lone {
            rows[at] = rows[at].map(|time| time + DAY);
        }
        if leap_day.is_empty() || lone.is_some() {
            let copies = rows.iter().filter(|row| is_on(row, 28)).map(|row| row.map(|time| time + DAY));
            rows.extend(Vec::from_iter(copies));
            rows.sort_by(|a, b| a.time.total_cmp(&b.time));
        }
        // A few days of rows say nothing about the rest of the year.
        let longest = rows.windows(2).map(|pair| pair[1].time - pair[0].time).fold(0.0, f64::max);
        if let [first, .., last] = &mut rows[..]
            && first.time + 366.0 * DAY - last.time > 12.0 * longest
        {
            last.end.get_or_insert(last.time + longest);
        }
        let [from, to] = span.map(|seconds| calendar(seconds).year());
        check_size(self.sheet.origin(), rows.len(), from.abs_diff(to) as usize + 3)?;
        let years = from - 1..=to + 1;
        Ok(years.flat_map(|year| rows.iter().filter_map(move |&row| in_year(row, year))).collect())
    }

    fn refuse_shared_times(&self, column: usize, rows: &[Row]) -> Result<()> {
        match rows.windows(2).find(|pair| pair[0].time == pair[1].time) {
            Some(pair) => Err(self.second_cycle(pair[1].row, column)),
            None => Ok(()),
        }
    }

    fn second_cycle(&self, row: usize, column: usize) -> Error {
        let remedy = "keep the rows of one cycle, each time once, or choose another `repeat`";
        self.cell_error(row, column, "lies past the first cycle, or has been there before", remedy)
    }
}

/// Every row of a cycle is needed, so a fault in any that `matters` is an error.
fn sound_rows(times: RowTimes<f64>, matters: &dyn Fn(usize) -> bool) -> Result<Vec<Row>> {
    let has_any = times.iter().any(Result::is_ok);
    let kept = times.into_iter().enumerate().filter(|(row, time)| time.is_ok() || !has_any || matters(*row));
    kept.map(|(row, period)| Ok(Row::new(row, period?))).collect()
}

fn calendar(seconds: f64) -> NaiveDateTime {
    DateTime::from_timestamp_micros((seconds * MICROSECONDS).round() as i64).unwrap_or_default().naive_utc()
}

/// The row on the same day of another year, if that has the day.
fn in_year(row: Row, year: i32) -> Option<Row> {
    let date = calendar(row.time);
    let shift: TimeDelta = date.with_year(year)? - date;
    Some(row.map(|time| time + shift.num_seconds() as f64))
}
