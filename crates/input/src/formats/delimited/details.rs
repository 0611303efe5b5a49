//! What the lines above a header say about the whole table.

use mipdeco_core::Zone;

use super::records::Record;
use crate::number::Number;
use crate::time::{HOUR, Mark, offset_zone};

/// Names in lower case, with their values.
pub(super) struct Details(Vec<(String, String)>);

impl Details {
    /// A detail is a line `name: value` or `name,value`, or stands in a row of values below a row of names.
    pub fn read(rows: &[Record]) -> Self {
        let mut details = Vec::new();
        for row in rows {
            let line = row.cells.join(" ");
            let is_name_end = |at: usize| !line[..at].contains(|letter: char| letter.is_ascii_digit());
            match (line.find([':', '=']).filter(|&at| is_name_end(at)), &row.cells[..]) {
                (Some(at), _) => details.push((line[..at].to_owned(), line[at + 1..].to_owned())),
                (None, [name, value]) => details.push((name.clone(), value.clone())),
                _ => {}
            }
        }
        // A row of units may stand between the names and their values.
        for block in rows.split_inclusive(|row| row.numbers() > 0) {
            let Some((values, above)) = block.split_last().filter(|(last, _)| last.numbers() > 0) else {
                continue;
            };
            for names in above {
                details.extend(names.cells.iter().cloned().zip(values.cells.iter().cloned()));
            }
        }
        let tidy = |(name, value): (String, String)| {
            (name.trim().to_lowercase().replace('_', " "), value.trim_matches([',', ' ', '\t']).to_owned())
        };
        Self(details.into_iter().map(tidy).collect())
    }

    fn values<'a>(&'a self, names: &'a [&str]) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(|(name, _)| names.contains(&name.as_str())).map(|(_, value)| value.as_str())
    }

    /// From COMSOL's `% Length unit: mm`.
    pub fn length_unit(&self) -> Option<String> {
        self.values(&["length unit"]).next().map(str::to_owned)
    }

    /// The zone of the table's dates, or the words for it that are not understood.
    pub fn zone(&self) -> Option<Result<Mark, String>> {
        let number = |text: &str| Number::parse(text).map(|number| number.value);
        // Open-Meteo names a zone too, but keeps this one offset through a change of the clocks.
        let offset = self.values(&["utc offset seconds"]).find_map(|it| offset_zone(number(it)? / HOUR));
        // PVGIS keeps UTC, and its hourly series do not say so.
        let is_pvgis = self.values(&["radiation database"]).any(|name| name.starts_with("PVGIS"));
        if let Some(zone) = offset.or(is_pvgis.then_some(Zone::UTC)) {
            return Some(Ok(Mark::Zone(zone)));
        }
        // Two rows of two cells may be two details, or names above values, so both readings are tried.
        let stated = || self.values(&["time zone", "timezone", "tz", "utc offset", "zeitzone"]);
        let mark = |text: &str| Mark::parse(text).or_else(|| offset_zone(number(text)?).map(Mark::Zone));
        let first = stated().next()?;
        Some(stated().find_map(mark).ok_or_else(|| first.to_owned()))
    }
}
