//! `{ file = "…" }`, with the keys that say how to read it.

use mipdeco_core::{Clock, Result};
use mipdeco_input::document::{Entry, Section};
use mipdeco_input::{DateOrder, Directions, InputFile};
use serde::Serialize;
use toml::Value;

use super::time::{read_date, read_unit, read_zone};

pub(crate) const FILE_KEYS: &[&str] = &["file", "variable", "sheet"];
pub(crate) const TIME_KEYS: &[&str] = &["time_column", "time_unit", "origin", "date_order", "zone"];

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Reference {
    pub file: InputFile,
    pub directions: Directions,
}

impl Reference {
    /// From a table with none but the keys that its reader allows.
    pub fn read(section: &Section, clock: &Clock) -> Result<Self> {
        for [one, other] in [["variable", "sheet"], ["column", "columns"]] {
            if let (Some(_), Some(second)) = (section.get(one), section.get(other)) {
                return Err(second.error(format!("there is also `{one}`"), "keep one of the two"));
            }
        }
        let part = section.get("variable").or(section.get("sheet")).as_ref().map(word).transpose()?;
        let listed = |entry: &Entry| entry.items("[\"left\", \"right\"]")?.iter().map(word).collect();
        let zone = section.read("zone", read_zone)?;
        let directions = Directions {
            columns: section
                .read("columns", listed)?
                .unwrap_or(Vec::from_iter(section.read("column", word)?)),
            time_column: section.read("time_column", word)?,
            x_column: section.read("x_column", word)?,
            y_column: section.read("y_column", word)?,
            time_unit: section.read("time_unit", read_unit)?,
            origin: section.read("origin", |entry| read_date(entry, zone.or(clock.zone)))?,
            date_order: section.read("date_order", |entry| entry.choice(&DateOrder::NAMED))?,
            zone,
            are_flags: false,
        };
        Ok(Self { file: section.require("file")?.attachment()?.with_part(part), directions })
    }
}

fn word(entry: &Entry) -> Result<String> {
    match entry.value {
        Value::Integer(number) => Ok(number.to_string()),
        Value::String(name) => Ok(name.clone()),
        _ => Err(entry.expected("a name in quotes, or a column's number")),
    }
}
