//! Columns that complete a time: one with AM or PM, and one with the zone.

use mipdeco_core::MICROSECONDS;

use super::{Roles, RowTimes, TIME, names};
use crate::text::excerpt;
use crate::time::{DAY, HOUR, Mark, Written};

impl Roles<'_> {
    fn is_afternoon(&self, row: usize, column: usize) -> Option<bool> {
        match &*self.sheet.word(row, column)?.trim().replace('.', "").to_lowercase() {
            "am" => Some(false),
            "pm" => Some(true),
            _ => None,
        }
    }

    /// The column that says AM or PM.
    pub(super) fn half_column(&self) -> Option<usize> {
        (0..self.sheet.width()).find(|&column| self.is_afternoon(0, column).is_some())
    }

    /// The seconds by which a column of AM and PM moves each time of day. Beside a 24-hour clock it is only a label.
    pub(super) fn shifts_by_halves(&self, times: &[Option<f64>]) -> Option<Vec<f64>> {
        let has_twelve_hours = times.iter().flatten().all(|time| (HOUR..13.0 * HOUR).contains(time));
        let column = self.half_column().filter(|_| has_twelve_hours)?;
        let noon = DAY / 2.0;
        let shift = |(row, time): (usize, &Option<f64>)| match (self.is_afternoon(row, column), *time) {
            (Some(true), Some(time)) if time < noon => noon,
            (Some(false), Some(time)) if time >= noon => -noon,
            _ => 0.0,
        };
        Some(times.iter().enumerate().map(shift).collect())
    }

    fn mark(&self, row: usize, column: usize) -> Option<Mark> {
        self.sheet.word(row, column).and_then(crate::words::zone)
    }

    fn columns_named_for_zones(&self) -> impl Iterator<Item = usize> {
        (0..self.sheet.width()).filter(|&column| names::is_zone(&self.sheet.bare_name(column)))
    }

    /// The column of zones, with the first row's.
    pub(super) fn zone_column(&self) -> Option<(usize, Mark)> {
        self.columns_named_for_zones().find_map(|column| Some((column, self.mark(0, column)?)))
    }

    /// On a column that may hold zones, but none that is known. Under `zone` alone, it may as well name rooms.
    pub(super) fn remark_on_unknown_zones(&mut self) {
        let sheet = self.sheet;
        let may_hold_zones = |&column: &usize| {
            sheet.bare_name(column) != "zone"
                || sheet.word(0, column).is_some_and(crate::words::hints_at_a_zone)
        };
        let Some(column) = self.columns_named_for_zones().find(may_hold_zones) else { return };
        let key = self.directions.spell("zone", "+01:00");
        let words = excerpt(&sheet.spelled(0, column));
        let label = sheet.label(column);
        self.remark(format!("the zone `{words}` in column {label} is not understood, so name it with {key}"));
    }

    /// Adds what these columns say to the dates that name no zone themselves.
    pub(super) fn complete(&mut self, time_column: usize, dates: &mut RowTimes<Written>) {
        let is_bare = |written: &Written| written.date.zone.is_none() && written.mark.is_none();
        let time_of_day =
            |written: Written| (written.date.microseconds as f64 / MICROSECONDS).rem_euclid(DAY);
        let moments =
            dates.iter().map(|it| it.as_ref().ok().filter(|it| it.end.is_none() && is_bare(&it.start)));
        let times = Vec::from_iter(moments.map(|moment| moment.map(|it| time_of_day(it.start))));
        for (date, shift) in dates.iter_mut().zip(self.shifts_by_halves(&times).unwrap_or_default()) {
            if let Ok(period) = date {
                let wall = &mut period.start.date.microseconds;
                *wall = wall.saturating_add((shift * MICROSECONDS) as i64);
            }
        }
        let is_open = self.directions.zone.is_none() && self.written_zone(time_column).is_none();
        let Some((column, _)) = self.zone_column().filter(|_| is_open) else { return };
        for (row, date) in dates.iter_mut().enumerate() {
            let Some(period) = date.as_mut().ok().filter(|it| is_bare(&it.start)) else { continue };
            let mark = self.mark(row, column).or(Some(Mark::Unknown));
            *period = period.map(|written| Written { mark, ..written });
            self.given[column].get_or_insert(TIME);
        }
    }
}
