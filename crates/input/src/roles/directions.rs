use mipdeco_core::{Date, Zone};
use serde::Serialize;

use crate::time::DateOrder;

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
        ];
        given.into_iter().find(|(_, is_given)| *is_given).map(|(key, _)| key)
    }
}
