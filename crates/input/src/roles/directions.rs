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

/// How a user can say more about a table. A remedy asks for nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Means {
    /// Only by changing the table, as with a schedule.
    #[default]
    TableAlone,
    /// By keys beside `file` in a problem.
    Keys,
    /// By a command's flags.
    Flags,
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
    /// How the user can say more.
    #[serde(skip)]
    pub means: Means,
}

impl Directions {
    /// A setting as this user would write it.
    pub fn spell(&self, key: &str, example: &str) -> String {
        match (self.means, key) {
            (Means::Flags, "column") => format!("--columns {example}"),
            (Means::Flags, _) => format!("--{} {example}", key.replace('_', "-")),
            (Means::Keys, _) => format!("{key} = \"{example}\" beside the key `file`"),
            (Means::TableAlone, "time_unit") => format!("the heading `time [{example}]`"),
            (Means::TableAlone, "zone") => "each date's offset, as in 2025-01-20T06:00+01:00".to_owned(),
            (Means::TableAlone, "date_order") => {
                "dates that have the year first, as in 2025-01-20".to_owned()
            }
            (Means::TableAlone, _) => {
                let name = if key == "column" { "value" } else { key.trim_end_matches("_column") };
                format!("the heading `{name}`, for that column alone")
            }
        }
    }

    /// The remedy for a table with two readings, between which a setting decides.
    pub(super) fn say_which(&self, key: &str, [one, other]: [&str; 2]) -> String {
        let first = self.spell(key, one);
        match self.means {
            Means::TableAlone if first == self.spell(key, other) => format!("say which with {first}"),
            Means::TableAlone => format!("say which with {first}, or with {}", self.spell(key, other)),
            _ => format!("say which with {first}, or with {other}"),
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
