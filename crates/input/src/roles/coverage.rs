//! Whether a table's rows cover a horizon in order, and which key helps if they do not.

use std::ops::Range;

use mipdeco_core::{Clock, Error, Result};

use super::Roles;
use super::history::{Horizon, spell};
use super::row::Row;
use crate::time::DAY;

/// Numbers that may be dates of our days, with the keys that read them so.
const ORIGINS: [(Range<f64>, &str); 3] = [
    (4e4..6e4, "origin = 1899-12-30 and time_unit = \"d\" read a spreadsheet's numbers as dates"),
    (1e9..3e9, "origin = 1970-01-01T00:00:00Z and time_unit = \"s\" read Unix times"),
    (1e12..3e12, "origin = 1970-01-01T00:00:00Z and time_unit = \"ms\" read Unix times"),
];

impl Roles<'_> {
    /// Whether the rows cover the horizon. The last step lasts as long as the one before it.
    pub(super) fn check_cover(
        &mut self,
        column: usize,
        rows: &[Row],
        times: &[f64],
        horizon: &Horizon,
        slack: f64,
    ) -> Result<bool> {
        let first = times[0];
        let last = times[times.len() - 1];
        let before_last = times.iter().nth_back(1).filter(|_| horizon.has_steps);
        let stated_end = rows.iter().rfind(|row| row.time == last).and_then(|row| row.end);
        let end = stated_end.or(before_last.map(|before| 2.0 * last - before)).unwrap_or(last);
        let reaches_the_end = end >= horizon.end - 2.0 * slack;
        if self.directions.holds_last && !reaches_the_end {
            self.remark(format!("the last row, at {}, holds to the end", spell(&horizon.clock, last)));
        }
        let reaches_the_end = reaches_the_end || self.directions.holds_last;
        if first <= slack && reaches_the_end || !horizon.must_be_covered {
            return Ok(reaches_the_end);
        }
        let [from, to, start, finish] =
            [first, end, 0.0, horizon.end].map(|time| spell(&horizon.clock, time));
        let fault = format!("the table covers {from} to {to}, but the horizon is {start} to {finish}");
        let mut keys = Vec::new();
        if first <= slack && rows.is_sorted_by(|a, b| a.time < b.time) {
            keys.push("hold_last = true holds the last row to the end".to_owned());
        }
        let may_be_dates = horizon.clock.start.is_some() && !self.sheet.is_temporal(column);
        keys.push(match ORIGINS.iter().find(|(numbers, _)| may_be_dates && numbers.contains(&first)) {
            Some((_, keys)) => (*keys).to_owned(),
            None => format!("repeat = {} repeats the rows", likely_cycle(&horizon.clock, last - first)),
        });
        let remedy = format!(
            "add rows, or check time.horizon, time.unit and time.start; beside the key `file`, {}",
            keys.join(", and ")
        );
        Err(Error::input(self.sheet.origin(), fault, remedy))
    }

    /// The `needed` rows must follow one another. `times` are those of all rows.
    pub(super) fn check_order(
        &self,
        column: usize,
        needed: &[Row],
        times: &[f64],
        horizon: &Horizon,
        slack: f64,
    ) -> Result<()> {
        let unit = horizon.clock.unit_in_seconds();
        let spacing = |pair: &[f64]| (pair[1] - pair[0]) * unit;
        let is_daily = 2 * times.windows(2).filter(|pair| spacing(pair) <= DAY).count() >= times.len();
        // An end such as 08:59 was taken for 09:00.
        let allowed_overlap = slack + 60.0 / unit;
        for pair in needed.windows(2) {
            let row = pair[0];
            let next = pair[1];
            let is_a_year_off = spacing(&[row.time, next.time]).abs() > 360.0 * DAY;
            let (fault, remedy) = if is_a_year_off
                && is_daily
                && horizon.clock.start.is_some()
                && self.directions.repeat.is_none()
            {
                let key = self.directions.spell("repeat", "year");
                (
                    "is a year or more from the row before",
                    format!(
                        "correct it; for a typical year, whose months are from different years, add {key}"
                    ),
                )
            } else if next.time <= row.time {
                let usual = "list each time once, in ascending order; if the clocks changed, name the `zone` under [time]";
                ("is out of order or repeated", self.how_to_pick_a_source().unwrap_or(usual.to_owned()))
            } else if row.end.is_some_and(|end| end > next.time + allowed_overlap) {
                ("starts before the period before it ends", "let the periods follow one another".to_owned())
            } else {
                continue;
            };
            return Err(self.cell_error(next.row, column, fault, remedy));
        }
        Ok(())
    }
}

/// The value of `repeat` that suits rows over this long a time.
fn likely_cycle(clock: &Clock, length: f64) -> String {
    let days = length * clock.unit_in_seconds() / DAY;
    match clock.is_unset() {
        false if days <= 1.0 => "\"day\"".to_owned(),
        false if days <= 7.0 => "\"week\"".to_owned(),
        false if clock.start.is_some() => "\"year\"".to_owned(),
        _ => [24.0, 168.0]
            .into_iter()
            .find(|&hours| length <= hours)
            .unwrap_or(length.floor() + 1.0)
            .to_string(),
    }
}
