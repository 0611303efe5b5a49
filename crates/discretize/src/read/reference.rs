//! `{ file = "…" }`, with the keys that say how to read it.

use mipdeco_core::Result;
use mipdeco_input::document::{Entry, Section};
use mipdeco_input::{Cycle, DateOrder, Directions, InputFile, Means, Sheet};
use serde::Serialize;
use toml::Value;

use super::scales::{Conversion, SCALE_KEY};
use super::surroundings::Surroundings;
use super::time::{read_date, read_duration, read_unit, read_zone};

pub(crate) const FILE_KEYS: &[&str] = &["file", "variable", "sheet"];
pub(crate) const VALUE_KEYS: &[&str] = &["column", "where", SCALE_KEY];
pub(crate) const TIME_KEYS: &[&str] =
    &["time_column", "time_unit", "origin", "date_order", "zone", "max_gap", "hold_last", "repeat"];

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Reference {
    pub file: InputFile,
    pub directions: Directions,
    pub conversion: Conversion,
}

impl Reference {
    /// From a table with none but the keys that its reader allows.
    pub fn read(section: &Section, surroundings: &Surroundings) -> Result<Self> {
        let clock = &surroundings.clock;
        for [one, other] in [["variable", "sheet"], ["column", "columns"], ["repeat", "hold_last"]] {
            if let (Some(_), Some(second)) = (section.get(one), section.get(other)) {
                return Err(second.error(format!("there is also `{one}`"), "keep one of the two"));
            }
        }
        let part = section.get("variable").or(section.get("sheet")).as_ref().map(word).transpose()?;
        let listed = |entry: &Entry| entry.items("[\"left\", \"right\"]")?.iter().map(word).collect();
        let zone = section.read("zone", read_zone)?;
        let cycle = |entry: &Entry| {
            let fixed = || read_duration(entry, clock).map(Cycle::Every);
            let kinds = "\"day\", \"week\", \"year\", or a length of time such as 24 or \"90 min\"";
            entry.choice(&Cycle::NAMED).or_else(|_| fixed()).map_err(|_| entry.expected(kinds))
        };
        let directions = Directions {
            columns: section
                .read("columns", listed)?
                .unwrap_or(Vec::from_iter(section.read("column", word)?)),
            time_column: section.read("time_column", word)?,
            x_column: section.read("x_column", word)?,
            y_column: section.read("y_column", word)?,
            time_unit: section.read("time_unit", read_unit)?,
            origin: section.read("origin", |entry| read_date(entry, zone))?,
            date_order: section.read("date_order", |entry| entry.choice(&DateOrder::NAMED))?,
            zone,
            selection: section.read("where", read_selection)?,
            max_gap: section.read("max_gap", |entry| read_duration(entry, clock))?,
            holds_last: section.read("hold_last", Entry::flag)?.unwrap_or(false),
            repeat: section.read("repeat", cycle)?,
            means: Means::Keys,
        };
        let file = section.require("file")?.attachment()?.with_part(part);
        Ok(Self { file, directions, conversion: Conversion::read(section, surroundings.scale)? })
    }

    pub fn table(&self) -> Result<Sheet> {
        self.file.table_for(&self.directions)
    }
}

fn read_selection(entry: &Entry) -> Result<Vec<(String, String)>> {
    let members = entry
        .members()
        .ok_or_else(|| entry.expected("a column and its label, as in { sensor = \"hall\" }"))?;
    let label = |entry: &Entry| match entry.value {
        Value::String(label) => Ok(label.clone()),
        Value::Integer(_) | Value::Float(_) => Ok(entry.value.to_string()),
        _ => Err(entry.expected("a label in quotes, or a number")),
    };
    members.iter().map(|(column, entry)| Ok(((*column).to_owned(), label(entry)?))).collect()
}

fn word(entry: &Entry) -> Result<String> {
    match entry.value {
        Value::Integer(number) => Ok(number.to_string()),
        Value::String(name) => Ok(name.clone()),
        _ => Err(entry.expected("a name in quotes, or a column's number")),
    }
}
