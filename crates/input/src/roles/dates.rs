//! The cells of a column of dates, in the one order of day and month that fits them all.

use mipdeco_core::{Date, Error, Result};

use super::{Roles, RowTimes};
use crate::column::Kind;
use crate::time::{DateOrder, Period, Spelled, Written, dates_of_column};

/// In microseconds. A spreadsheet shows whole milliseconds, so its drift grows by at most this from row to row.
const MILLISECOND: i64 = 1_000;
const SECOND: i64 = 1_000 * MILLISECOND;

type Reading = Vec<Option<Period<Written>>>;

impl Roles<'_> {
    pub(super) fn dates(&mut self, column: usize) -> Result<RowTimes<Written>> {
        let sheet = self.sheet;
        let rows = 0..sheet.rows();
        let mut dates: Reading = match sheet.column(column).kind {
            Kind::Date(zone) if !sheet.column(column).is_text() => {
                let stamps = rows.map(|row| sheet.cell(row, column).ok().filter(|stamp| stamp.is_finite()));
                let date = |stamp: f64| Period::at(Date { microseconds: stamp.round() as i64, zone }.into());
                stamps.map(|stamp| stamp.map(date)).collect()
            }
            Kind::Date(_) => {
                let cells = Vec::from_iter(rows.map(|row| sheet.word(row, column).unwrap_or_default()));
                self.in_one_order(column, &dates_of_column(&cells))?
            }
            _ => rows.map(|row| self.date_in_digits(row, column).map(Period::at)).collect(),
        };
        if remove_drift(&mut dates) {
            self.remark(
                "the dates drift by fractions of a second, as filled-down ones do, and are rounded"
                    .to_owned(),
            );
        }
        Ok((0..).zip(dates).map(|(row, date)| date.ok_or_else(|| self.no_date(row, column))).collect())
    }

    /// From a number such as 2025012008.
    pub(super) fn date_in_digits(&self, row: usize, column: usize) -> Option<Written> {
        Spelled::of_number(self.sheet.cell(row, column).ok()?)?.date(DateOrder::YearFirst)
    }

    fn no_date(&self, row: usize, column: usize) -> Error {
        match self.sheet.cell(row, column) {
            Ok(value) if value.is_nan() => self.sheet.missing(row, column),
            _ => self.cell_error(row, column, "is no date", "write it as in 2024-03-30 08:15:00+01:00"),
        }
    }

    fn in_one_order(&mut self, column: usize, spelled: &[Option<Period<Spelled>>]) -> Result<Reading> {
        let spellings = spelled.iter().flatten().map(|period| period.start.orders);
        let open = spellings.max_by_key(|orders| orders.len()).unwrap_or_default();
        let orders = match self.directions.date_order {
            None if !open.is_empty() => open.to_vec(),
            said => vec![said.unwrap_or(DateOrder::YearFirst)],
        };
        let read =
            |order| Vec::from_iter(spelled.iter().map(|period| (*period)?.try_map(|date| date.date(order))));
        let all = Vec::from_iter(orders.into_iter().map(|order| (order, read(order))));
        // A cell that is no date in any order tells nothing about the order.
        let is_date = |row: usize| all.iter().any(|(_, dates)| dates[row].is_some());
        let misfits = Vec::from_iter(
            all.iter().map(|(_, dates)| (0..dates.len()).find(|&row| dates[row].is_none() && is_date(row))),
        );
        let fitting = all.into_iter().zip(&misfits).filter(|(_, misfit)| misfit.is_none());
        let mut readings = Vec::from_iter(fitting.map(|(reading, _)| reading));
        let stated = self.sheet.heading(column).date_order();
        if readings.iter().any(|(order, _)| Some(*order) == stated) {
            readings.retain(|(order, _)| Some(*order) == stated);
        }
        readings.dedup_by(|later, earlier| later.1 == earlier.1);
        if let [one, other, ..] = &readings[..] {
            return Err(self.two_orders(column, one, other));
        }
        let furthest_misfit = misfits.into_iter().flatten().max().unwrap_or(0);
        let (order, dates) = readings.pop().ok_or_else(|| self.no_date(furthest_misfit, column))?;
        if !open.is_empty() {
            self.remark(format!("dates are {}", order.name()));
        }
        Ok(dates)
    }

    fn two_orders(&self, column: usize, one: &(DateOrder, Reading), other: &(DateOrder, Reading)) -> Error {
        let days =
            |period: Option<Period<Written>>| period.map(|it| it.map(|it| it.date.format("%-d %B %Y")));
        let row = (0..one.1.len()).find(|&row| one.1[row] != other.1[row]).unwrap_or(0);
        let fault = match (days(one.1[row]), days(other.1[row])) {
            (Some(first), Some(second)) if first.start != second.start => {
                format!("could be {} or {}", first.start, second.start)
            }
            _ => "could end on two days".to_owned(),
        };
        self.cell_error(
            row,
            column,
            &fault,
            self.directions.say_which("date_order", [one.0.name(), other.0.name()]),
        )
    }
}

/// Rounds dates to whole seconds if they creep away from those, as a spreadsheet's do when each adds to the one above.
/// They must be off by less than a thousandth of their spacing. Returns whether any has changed.
fn remove_drift(dates: &mut Reading) -> bool {
    let stamps = Vec::from_iter(dates.iter().flatten().map(|period| period.start.date.microseconds));
    let drift = |stamp: i64| (stamp.rem_euclid(SECOND) + SECOND / 2) % SECOND - SECOND / 2;
    let largest = stamps.iter().map(|&stamp| drift(stamp).abs()).max().unwrap_or(0);
    let creeps = |pair: &[i64]| {
        let spacing = pair[1].saturating_sub(pair[0]).saturating_abs();
        (drift(pair[1]) - drift(pair[0])).abs() <= MILLISECOND && (spacing == 0 || spacing >= 1_000 * largest)
    };
    if largest == 0 || largest > SECOND / 4 || stamps.len() < 2 || !stamps.windows(2).all(creeps) {
        return false;
    }
    for period in dates.iter_mut().flatten() {
        let stamp = &mut period.start.date.microseconds;
        *stamp = stamp.saturating_sub(drift(*stamp));
    }
    true
}
