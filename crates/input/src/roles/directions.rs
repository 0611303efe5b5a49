use mipdeco_core::{Date, Zone};
use serde::Serialize;

use crate::time::DateOrder;

/// The length of a profile that repeats.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Cycle {
    /// On the wall clock.
    Day,
    /// Likewise.
    Week,
    /// Whatever years the rows name.
    Year,
    /// A fixed time, in the problem's unit.
    Every(f64),
}

impl Cycle {
    /// The words that the key takes.
    pub const NAMED: [(&str, Self); 3] = [("day", Self::Day), ("week", Self::Week), ("year", Self::Year)];
}

/// What the user has said about a table. A column is given by its name, or by its number from 1.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Directions {
    /// Those of the values.
    pub columns: Vec<String>,
    /// Where neither its name nor its type tells it.
    pub time_column: Option<String>,
    /// That of the first coordinate.
    pub x_column: Option<String>,
    /// That of the second coordinate.
    pub y_column: Option<String>,
    /// The seconds in the unit of the time column's numbers.
    pub time_unit: Option<f64>,
    /// The date from which those numbers count.
    pub origin: Option<Date>,
    /// For dates such as `01/02/2024`, which do not show it.
    pub date_order: Option<DateOrder>,
    /// Of dates that name none.
    pub zone: Option<Zone>,
    /// Only the rows count that have these words in these columns. An empty list says that all rows are meant.
    pub selection: Option<Vec<(String, String)>>,
    /// The longest time without values that is bridged, in the problem's unit.
    pub max_gap: Option<f64>,
    /// Whether the last row holds to the end of the horizon.
    pub holds_last: bool,
    /// After which the rows come again.
    pub repeat: Option<Cycle>,
    /// Whether the user has flags to say more, and no keys.
    #[serde(skip)]
    pub are_flags: bool,
}

impl Directions {
    /// A setting as this user would write it.
    pub fn spell(&self, key: &str, example: &str) -> String {
        match (self.are_flags, key) {
            (true, "column") => format!("--columns {example}"),
            (true, _) => format!("--{} {example}", key.replace('_', "-")),
            (false, _) => format!("{key} = \"{example}\" beside the key `file`"),
        }
    }

    /// The first setting that concerns times.
    pub fn about_time(&self) -> Option<&'static str> {
        let given = [
            ("time_column", self.time_column.is_some()),
            ("time_unit", self.time_unit.is_some()),
            ("origin", self.origin.is_some()),
            ("date_order", self.date_order.is_some()),
            ("zone", self.zone.is_some()),
            ("max_gap", self.max_gap.is_some()),
            ("hold_last", self.holds_last),
            ("repeat", self.repeat.is_some()),
        ];
        given.into_iter().find(|(_, is_given)| *is_given).map(|(key, _)| key)
    }
}
