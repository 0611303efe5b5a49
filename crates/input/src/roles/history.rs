//! The rows of a table over time that a horizon needs. A fault in any other row stops nothing.

use std::ops::Range;

use mipdeco_core::{Clock, Error, Result};

use super::endings::hold_backwards;
use super::row::{Row, distinct_times};
use super::{Cycle, Roles};
use crate::precision::time_noise;
use crate::time::HOUR;

/// So many rows at a table's end may hold sums or means in place of times.
const MOST_TOTALS: usize = 8;

/// The span from time 0 over which values are needed, and how they are read.
#[derive(Clone, Copy, Debug)]
pub struct Horizon {
    /// The problem's.
    pub clock: Clock,
    /// In the clock's unit.
    pub end: f64,
    /// Whether a value holds until the next row, and is not interpolated.
    pub has_steps: bool,
    /// Whether a table that covers only a part is refused.
    pub must_be_covered: bool,
}

/// Values over time, from the last row at or before a horizon's start.
#[derive(Debug)]
pub struct History {
    /// They rise.
    pub times: Vec<f64>,
    /// For each column a value at each time. It may be infinite.
    pub values: Vec<Vec<f64>>,
    /// Times this close are the same.
    pub slack: f64,
}

/// A table's rows in the order of the file, or against it if their times fall.
struct Timeline {
    rows: Vec<Row>,
    /// The errors of rows without a time, each with the number of `rows` before it.
    faults: Vec<(usize, Error)>,
}

impl Roles<'_> {
    /// The values of some columns over a horizon.
    ///
    /// # Errors
    ///
    /// If the times are ambiguous, if rows of several sensors are mixed, if the horizon is not covered, or if a row
    /// that it needs is faulty, out of order, or without a value that the directions do not bridge.
    pub fn history(&mut self, time_column: usize, columns: &[usize], horizon: &Horizon) -> Result<History> {
        let Timeline { mut rows, faults } = self.timeline(time_column, columns, horizon)?;
        if rows.is_empty() || rows.iter().any(|row| !row.time.is_finite()) {
            let remedy = "check the column of times, and its unit";
            return Err(Error::input(self.sheet.origin(), "the table's times are out of range", remedy));
        }
        self.check_sources(rows.is_sorted_by(|a, b| a.time < b.time))?;
        self.check_units()?;
        if horizon.has_steps && self.is_dated_by_ends(time_column, horizon.clock.start.is_some()) {
            // A profile on the wall clock had its periods before it was repeated.
            let is_daily = matches!(self.directions.repeat, Some(Cycle::Day | Cycle::Week));
            if !is_daily || horizon.clock.start.is_none() {
                hold_backwards(&mut rows, HOUR / horizon.clock.unit_in_seconds());
            }
            self.remark(format!("in {}, each value holds up to its row's time", self.listed(columns, ", ")));
        }
        let slack = time_noise(&distinct_times(&rows)).max(1e-9 * horizon.end);
        let (rows, faults) = with_holes(rows, faults, slack);
        let times = distinct_times(&rows);
        let needed = needed(&rows, &times, horizon.end, slack);

        let is_open = [times[0] > slack, times[times.len() - 1] < horizon.end - slack];
        let is_inside = |&(before, _): &(usize, Error)| {
            (is_open[0] || before > needed.start) && (is_open[1] || before < needed.end)
        };
        let (inside, outside): (Vec<_>, Vec<_>) = faults.into_iter().partition(is_inside);
        if let Some((_, error)) = inside.into_iter().next() {
            return Err(error);
        }
        let is_covered = self.check_cover(time_column, &rows, &times, horizon, slack)?;
        self.check_order(time_column, &rows[needed.clone()], &times, horizon, slack)?;
        if !outside.is_empty() || !rows.is_sorted_by(|a, b| a.time < b.time) {
            self.remark("outside the horizon, some times are faulty or out of order".to_owned());
        }

        let needed = self.without_idle_end(&rows, needed, columns, horizon, slack);
        let values = columns.iter().map(|&column| self.bridged(&rows, needed.clone(), column, horizon));
        let values = values.collect::<Result<_>>()?;
        let mut history = History { times: rows[needed].iter().map(|row| row.time).collect(), values, slack };
        if is_covered
            && is_open[1]
            && !horizon.has_steps
            && history.times.last() < Some(&(horizon.end - 2.0 * slack))
        {
            history.times.push(horizon.end);
            history.values.iter_mut().for_each(|values| values.push(values[values.len() - 1]));
        }
        Ok(history)
    }

    /// A row with neither a time nor a value is no row: a legend below the table, or the hour that spring skips.
    fn timeline(&mut self, time_column: usize, columns: &[usize], horizon: &Horizon) -> Result<Timeline> {
        let sheet = self.sheet;
        let is_total = |row: usize| {
            let is_word = |row| {
                sheet.word(row, time_column).is_some_and(|it| !it.contains(|c: char| c.is_ascii_digit()))
            };
            (row..sheet.rows()).all(is_word)
        };
        let has_value =
            |row: usize| columns.iter().any(|&it| sheet.cell(row, it).is_ok_and(|value| !value.is_nan()));
        let matters = |row: usize| has_value(row) && (sheet.rows() - row > MOST_TOTALS || !is_total(row));
        if let Some(cycle) = self.directions.repeat {
            return Ok(Timeline {
                rows: self.repeated(time_column, cycle, horizon, &matters)?,
                faults: Vec::new(),
            });
        }
        let reading = self.reading(time_column, &horizon.clock, false)?;
        let mut times = Vec::from_iter(
            self.on_the_clock(time_column, reading, &horizon.clock, false)?.into_iter().enumerate(),
        );
        let starts = Vec::from_iter(times.iter().filter_map(|(_, period)| Some(period.as_ref().ok()?.start)));
        if 2 * starts.windows(2).filter(|pair| pair[1] < pair[0]).count() >= starts.len().max(1) {
            times.reverse();
        }
        let mut timeline = Timeline { rows: Vec::new(), faults: Vec::new() };
        let mut passed_over = 0;
        for (row, period) in times {
            match period {
                Ok(period) => timeline.rows.push(Row::new(row, period)),
                Err(error) if starts.is_empty() => return Err(error),
                Err(error) if matters(row) => timeline.faults.push((timeline.rows.len(), error)),
                Err(_) => passed_over += 1,
            }
        }
        if passed_over > 0 {
            self.remark(format!("passed over {passed_over} of the rows, which are no data"));
        }
        Ok(timeline)
    }

    /// A step that starts after the horizon's end is not needed, nor is one without a value that starts at it.
    fn without_idle_end(
        &self,
        rows: &[Row],
        needed: Range<usize>,
        columns: &[usize],
        horizon: &Horizon,
        slack: f64,
    ) -> Range<usize> {
        let last = rows[needed.end - 1];
        let is_empty = || columns.iter().any(|&column| self.lacks_value(last, column));
        let is_idle = last.time > horizon.end + slack || last.time >= horizon.end - slack && is_empty();
        if horizon.has_steps && is_idle && needed.len() > 1 { needed.start..needed.end - 1 } else { needed }
    }
}

/// A time for a message.
pub(super) fn spell(clock: &Clock, time: f64) -> String {
    clock.date(time).map_or_else(|| time.to_string(), |date| date.to_string())
}

/// Adds a row without values wherever a period ends before the next starts.
fn with_holes(
    rows: Vec<Row>,
    mut faults: Vec<(usize, Error)>,
    slack: f64,
) -> (Vec<Row>, Vec<(usize, Error)>) {
    let mut all = Vec::with_capacity(rows.len());
    let mut places = Vec::with_capacity(rows.len() + 1);
    for (at, &row) in rows.iter().enumerate() {
        places.push(all.len());
        all.push(row);
        let hole = row.end.filter(|end| rows.get(at + 1).is_some_and(|next| end + slack < next.time));
        all.extend(hole.map(|time| Row { time, end: None, is_hole: true, ..row }));
    }
    places.push(all.len());
    faults.iter_mut().for_each(|(before, _)| *before = places[*before]);
    (all, faults)
}

/// From the last row at or before time 0 to the first at or after the `end`, with all that the file has between them.
/// Where there is no such row, all on that side are needed.
fn needed(rows: &[Row], times: &[f64], end: f64, slack: f64) -> Range<usize> {
    let from = times.iter().rfind(|&&time| time <= slack).copied();
    let to = times.iter().find(|&&time| time >= end - slack && Some(time) >= from).copied();
    let span = from.unwrap_or(f64::NEG_INFINITY)..=to.unwrap_or(f64::INFINITY);
    let is_within = |row: &Row| span.contains(&row.time);
    let first = from.and(rows.iter().position(is_within)).unwrap_or(0);
    let last = to.and(rows.iter().rposition(is_within)).unwrap_or(rows.len() - 1);
    first..last + 1
}
