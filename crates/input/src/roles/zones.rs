//! From dates on wall clocks to the time that really passes since a problem's start.
//!
//! A cell's own offset decides its zone. Then come the key `zone`, the zone that the cell, the header or the lines
//! above it name, and last the problem's.

use chrono::{DateTime, Datelike, Timelike, Weekday};
use mipdeco_core::{Clock, Date, Error, MICROSECONDS, Result, Zone};

use super::{Means, Roles, RowTimes};
use crate::text::excerpt;
use crate::time::{Mark, Period, Written};

/// In microseconds.
const HOUR: i64 = 3_600_000_000;

/// The instant at which a zone's clocks first show `wall`, or leap over it.
pub(super) fn first_instant(zone: Zone, wall: i64) -> i64 {
    let next_hour = wall.saturating_add(HOUR - wall.rem_euclid(HOUR));
    zone.instants(wall).or(zone.instants(next_hour)).map_or(wall, |[first, _]| first)
}

impl Roles<'_> {
    /// What the header of a time's columns, or the file above it, says of the zone.
    pub(super) fn written_zone(&self, column: usize) -> Option<Mark> {
        let columns = self.spread(column).map_or(vec![column], |spread| spread.columns());
        let in_header = columns.into_iter().find_map(|column| self.sheet.heading(column).zone());
        in_header.or(self.sheet.zone.clone().and_then(Result::ok))
    }

    /// Likewise, or else what a column of zones says.
    fn stated_zone(&self, column: usize) -> Option<Mark> {
        self.written_zone(column).or(self.zone_column().map(|(_, first)| first))
    }

    /// On words above the header or in a column that may name the zone, unless that is known.
    pub(super) fn remark_on_unread_zone(&mut self, column: usize) {
        if self.directions.zone.is_some() || self.stated_zone(column).is_some() {
            return;
        }
        self.remark_on_unknown_zones();
        if let Some(Err(words)) = &self.sheet.zone {
            let key = self.directions.spell("zone", "+01:00");
            let words = excerpt(words);
            self.remark(format!(
                "the zone `{words}` above the header is not understood, so name it with {key}"
            ));
        }
    }

    /// The zone of a table's own clock, if the user or the table names one.
    pub(super) fn own_zone(&self, column: usize) -> Option<Zone> {
        self.directions.zone.or(match self.stated_zone(column) {
            Some(Mark::Zone(zone) | Mark::Season { region: zone, .. }) => Some(zone),
            _ => None,
        })
    }

    /// The date of time 0. One without a zone is read on the clock that the table names.
    pub(super) fn start_for(&mut self, column: usize, start: Date) -> Date {
        let is_open = start.zone.is_none() && self.directions.zone.is_none();
        let Some(mark) = self.stated_zone(column).filter(|_| is_open) else { return start };
        let Some(zone) = mark.zone_at(start.microseconds).or(self.own_zone(column)) else { return start };
        self.remark("time.start has no zone, and is taken to be in the table's".to_owned());
        Date { microseconds: first_instant(zone, start.microseconds), zone: Some(zone) }
    }

    /// The seconds from the clock's start to each date. If the table `starts_itself`, its earliest date is the start.
    pub(super) fn since_start(
        &mut self,
        column: usize,
        written: RowTimes<Written>,
        clock: &Clock,
        starts_itself: bool,
    ) -> Result<RowTimes<f64>> {
        let start = clock.start.map(|start| self.start_for(column, start));
        let mut dates = self.placed(column, written, start, clock.zone);
        let starts = || dates.iter().flatten().map(|period| period.start);
        let Some(first) = starts().next() else {
            return Err(dates.swap_remove(0).expect_err("no row has a date"));
        };
        let earliest = starts().min_by_key(|date| date.microseconds).filter(|_| starts_itself);
        let Some(start) = start.or(earliest) else {
            let fault = format!("the table has dates from {first}, but the problem's time 0 has none");
            return Err(Error::input(
                self.sheet.origin(),
                fault,
                "give the date of time 0 as `start` under [time]",
            ));
        };
        for (row, date) in dates.iter_mut().enumerate() {
            if date.as_ref().is_ok_and(|period| period.start.zone.is_some() != start.zone.is_some()) {
                *date = Err(self.zone_on_one_side(row, column, start, starts_itself));
            }
        }
        if start.zone.is_none() {
            // Neither of the rows around such a leap is sure.
            for rows in clock_changes(&dates) {
                rows.into_iter().for_each(|row| dates[row] = Err(self.leap(rows[1], column)));
            }
        }
        self.remark(format!("time 0 is {start}"));
        let seconds = |date: Date| date.microseconds.saturating_sub(start.microseconds) as f64 / MICROSECONDS;
        Ok(dates.into_iter().map(|period| Ok(period?.map(seconds))).collect())
    }

    fn zone_on_one_side(&self, row: usize, column: usize, start: Date, starts_itself: bool) -> Error {
        let zone_key = self.directions.spell("zone", "Europe/Berlin");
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
        self.cell_error(row, column, &fault, remedy)
    }

    fn leap(&self, row: usize, column: usize) -> Error {
        let key = self.directions.spell("zone", "Europe/Berlin");
        let remedy = match self.directions.means == Means::Flags {
            true => format!("name the time zone, as in {key}, or UTC if the clocks did not change"),
            false => "name the `zone` under [time], such as \"Europe/Berlin\", or \"UTC\" if the clocks did not change".to_owned(),
        };
        self.cell_error(row, column, "jumps by an hour: the clocks changed, or rows are amiss", remedy)
    }

    /// Gives a zone to the dates without one. In the hour that autumn repeats, the rows' order tells which is meant.
    fn placed(
        &mut self,
        column: usize,
        mut written: RowTimes<Written>,
        start: Option<Date>,
        local: Option<Zone>,
    ) -> RowTimes<Date> {
        let walls = Vec::from_iter(written.iter().flatten().map(|period| period.start.date.microseconds));
        let steps_back = walls.windows(2).filter(|pair| pair[1] < pair[0]).count();
        let falls = steps_back > walls.windows(2).filter(|pair| pair[1] > pair[0]).count();
        // Rows may share a time, as those of several modes do. Then only a step back shows the repeated hour.
        let repeats = walls.windows(2).filter(|pair| pair[0] == pair[1]).count() * 4 > walls.len();
        let stated = self.stated_zone(column);
        let mut rows = Vec::from_iter(0..written.len());
        if falls {
            rows.reverse();
            written.reverse();
        }
        let mut before = i64::MIN;
        // The rows in a repeated hour whose second pass no row shows, with their instants.
        let mut unsure: Vec<(usize, i64)> = Vec::new();
        let mut place = |(row, period): (usize, Result<Period<Written>>)| {
            let Period { start: from, end } = period?;
            let mut date = from.date;
            if let Some(zone) =
                self.zone_of(row, column, from, stated, [local, start.and_then(|it| it.zone)])?
            {
                let [first, last] =
                    zone.instants(date.microseconds).ok_or_else(|| self.skipped(row, column, zone))?;
                let is_passed = first < before || first == before && !repeats;
                if is_passed {
                    unsure.retain(|(_, other)| other.abs_diff(first) > HOUR.unsigned_abs());
                } else if first != last {
                    unsure.push((row, first));
                }
                date = Date { microseconds: if is_passed { last } else { first }, zone: Some(zone) };
            }
            before = date.microseconds;
            let end = end.map(|end| end_of(from, date, end));
            if end.is_some_and(|end| end.microseconds <= date.microseconds) {
                return Err(self.cell_error(
                    row,
                    column,
                    "does not end after it starts",
                    "correct the period",
                ));
            }
            Ok(Period { start: date, end })
        };
        let mut dates = Vec::from_iter(rows.into_iter().zip(written).map(&mut place));
        if falls {
            dates.reverse();
        }
        if let Some(&(row, _)) = unsure.first() {
            let place = self.sheet.place(row);
            self.remark(format!(
                "the clocks show the time in {place} twice, and the first is taken; for the second, add its offset from UTC"
            ));
        }
        dates
    }

    /// The zone that a date still needs, if one is known. `problem` has `time.zone` and the zone of the start.
    fn zone_of(
        &mut self,
        row: usize,
        column: usize,
        Written { date, mark }: Written,
        stated: Option<Mark>,
        problem: [Option<Zone>; 2],
    ) -> Result<Option<Zone>> {
        let wall = date.microseconds;
        if date.zone.is_some() {
            return Ok(None);
        } else if let Some(zone) = mark.and_then(|mark| mark.zone_at(wall)) {
            return Ok(Some(zone));
        }
        let zone = match (self.directions.zone, mark.or(stated)) {
            (Some(said), _) => Some(said),
            (None, None) => problem[0],
            (None, Some(named)) => match (named.zone_at(wall), named) {
                (Some(zone), _) => Some(zone),
                // A header that says CET all year often means the clocks that the problem keeps too.
                (None, Mark::Season { offset, region })
                    if mark.is_none()
                        && problem[1].is_some_and(|own| own.instants(wall) == region.instants(wall)) =>
                {
                    let key = self.directions.spell("zone", &String::from(offset));
                    self.remark(format!(
                        "the header's zone is taken to follow the seasons; if it does not, add {key}"
                    ));
                    Some(region)
                }
                _ => return Err(self.doubtful_zone(row, column, named)),
            },
        };
        if let Some(zone) = zone {
            self.remark(format!("dates without a zone are those of {}", String::from(zone)));
        }
        Ok(zone)
    }

    fn doubtful_zone(&self, row: usize, column: usize, mark: Mark) -> Error {
        let Mark::Season { offset, region } = mark else {
            let remedy = format!("name it with {}", self.directions.spell("zone", "America/Chicago"));
            return self.cell_error(
                row,
                column,
                "has a zone that is unknown, or that several places use",
                remedy,
            );
        };
        let [offset, region] = [offset, region].map(String::from);
        let fault =
            format!("is out of its zone's season, so it could be at {offset} or on the clocks of {region}");
        let remedy = self.directions.say_which("zone", [&offset, &region]);
        self.cell_error(row, column, &fault, remedy)
    }

    fn skipped(&self, row: usize, column: usize, zone: Zone) -> Error {
        let fault = format!("never shows on the clocks of {}, which skip that hour", String::from(zone));
        let key = self.directions.spell("zone", "+01:00");
        self.cell_error(row, column, &fault, format!("if the table keeps winter time, say so with {key}"))
    }
}

/// The end of a period that starts at `from`, which has been placed as `start`.
fn end_of(from: Written, start: Date, end: Written) -> Date {
    let wall = end.date.microseconds;
    let zone = match (end.date.zone, end.mark, start.zone) {
        (Some(_), ..) | (.., None) => return end.date,
        (_, Some(Mark::Season { offset, .. }), _) if end.mark != from.mark => offset,
        (.., Some(zone)) => zone,
    };
    // `02:00 - 03:00` lasts an hour each time, even in the night that has it twice.
    let length = wall.saturating_sub(from.date.microseconds);
    let is_brief = (1..=HOUR).contains(&length) && end.mark == from.mark;
    let showings = zone.instants(wall).filter(|_| !is_brief).into_iter().flatten();
    let next = showings.filter(|&instant| instant > start.microseconds).min();
    Date { microseconds: next.unwrap_or(start.microseconds.saturating_add(length)), zone: Some(zone) }
}

/// The pairs of rows between which wall-clock dates leap or fall back by an hour from their pace, in a night in which
/// clocks may change.
fn clock_changes(dates: &RowTimes<Date>) -> Vec<[usize; 2]> {
    let dated =
        |(row, date): (usize, &Result<Period<Date>>)| Some((row, date.as_ref().ok()?.start.microseconds));
    let (rows, walls): (Vec<usize>, Vec<i64>) = dates.iter().enumerate().filter_map(dated).unzip();
    let step = |at: usize| walls[at].saturating_sub(walls[at - 1]);
    let is_such_a_night = |at: usize| {
        DateTime::from_timestamp_micros(walls[at]).is_some_and(|date| {
            date.weekday() == Weekday::Sun && date.hour() <= 4 && [3, 4, 9, 10, 11].contains(&date.month())
        })
    };
    let is_change = |&at: &usize| {
        let around = [at - 1, at + 1].into_iter().filter(|other| (1..walls.len()).contains(other));
        let mut paces = around.map(step).peekable();
        let is_leap = |pace: i64| {
            (1..=HOUR).contains(&pace.saturating_abs()) && step(at).abs_diff(pace) == HOUR.unsigned_abs()
        };
        paces.peek().is_some() && paces.all(is_leap) && is_such_a_night(at)
    };
    (1..walls.len()).filter(is_change).map(|at| [rows[at - 1], rows[at]]).collect()
}
