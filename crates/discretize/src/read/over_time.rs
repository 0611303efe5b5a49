//! Keys that take one number at each time: a number, an expression in `t`, or a table.

use mipdeco_core::{Result, TimeGrid};
use mipdeco_input::document::{Entry, Place};

use super::quantities::Quantities;
use super::range::Range;
use super::series;
use super::surroundings::Surroundings;
use crate::expression::Expression;
use crate::sampling::moment::Moment;

pub(crate) struct OverTime<'a> {
    place: Place,
    expression: Expression,
    range: Range,
    time: &'a TimeGrid,
}

impl<'a> OverTime<'a> {
    pub fn read(
        entry: &Entry,
        range: Range,
        time: &'a TimeGrid,
        surroundings: &Surroundings,
    ) -> Result<Self> {
        let expression = if entry.value.is_table() {
            Expression::of_series(series::read_unnamed(entry, time, surroundings)?)
        } else {
            entry.expression(&["t"], &surroundings.timetable)?
        };
        Ok(Self { place: entry.place(), expression, range, time })
    }

    pub fn at_levels(&self) -> Result<Vec<f64>> {
        let times = (0..=self.time.steps).map(|level| self.time.level_time(level));
        times.map(|t| self.checked(self.expression.at_time(t), t)).collect()
    }

    /// As a price counts.
    pub fn mean_in_steps(&self) -> Result<Vec<f64>> {
        self.middles().map(|middle| self.checked(self.expression.at_time(middle), middle.t)).collect()
    }

    /// As a supply counts.
    pub fn least_in_steps(&self) -> Result<Vec<f64>> {
        self.middles().map(|middle| self.checked(self.expression.least(middle), middle.t)).collect()
    }

    fn middles(&self) -> impl Iterator<Item = Moment> {
        (0..self.time.steps).map(|step| Moment::middle_of(self.time, step))
    }

    fn checked(&self, value: f64, t: f64) -> Result<f64> {
        if self.range.admits(value) {
            return Ok(value);
        }
        Err(self.range.refuse(&self.place, value, &format!("t = {t}")))
    }
}
