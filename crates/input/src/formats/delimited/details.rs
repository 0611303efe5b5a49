//! What the lines above a header say about the whole table.

use mipdeco_core::Zone;

use super::records::Record;
use crate::number::Number;
use crate::time::{HOUR, Mark, offset_zone};
use crate::words::{hints_at_a_zone, words, zone, zone_within};

const ZONE_NAMES: [&str; 9] = [
    "time zone",
    "timezone",
    "tz",
    "utc offset",
    "zeitzone",
    "time zone offset",
    "timezone offset",
    "time zone (utc offset)",
    "timezone (utc offset)",
];
/// A sentence with one of these speaks of all rows, and not of the time of an export.
const SUBJECTS: [&str; 4] = ["times", "timestamps", "dates", "timezone"];
/// These leave the meaning of such a sentence as it is.
const FILLERS: [&str; 10] = ["all", "the", "and", "are", "is", "in", "given", "note", "time", "zone"];

pub(super) struct Details {
    /// Names in lower case, with their values.
    pairs: Vec<(String, String)>,
    lines: Vec<String>,
}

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
            // One line may hold several.
            let parts = Vec::from_iter(row.cells.iter().flat_map(|cell| cell.split([',', ';'])));
            let pairs =
                parts.iter().filter_map(|part| part.split_once([':', '='])).filter(|_| parts.len() > 1);
            details.extend(pairs.map(|(name, value)| (name.to_owned(), value.to_owned())));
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
        let lines = rows.iter().map(|row| row.cells.join(" ")).collect();
        Self { pairs: details.into_iter().map(tidy).collect(), lines }
    }

    fn values<'a>(&'a self, names: &'a [&str]) -> impl Iterator<Item = &'a str> {
        self.pairs.iter().filter(|(name, _)| names.contains(&name.as_str())).map(|(_, value)| value.as_str())
    }

    /// From COMSOL's `% Length unit: mm`.
    pub fn length_unit(&self) -> Option<String> {
        self.values(&["length unit"]).next().map(str::to_owned)
    }

    /// Of the values, from `Unit: °F`.
    pub fn unit(&self) -> Option<String> {
        self.values(&["unit", "units", "temperature unit", "einheit"]).next().map(str::to_owned)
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
        let stated = || self.values(&ZONE_NAMES);
        let mark = |text: &str| Mark::parse(text).or_else(|| offset_zone(number(text)?).map(Mark::Zone));
        let Some(first) = stated().next() else {
            return self.lines.iter().find_map(|it| zone_in_sentence(it));
        };
        Some(stated().find_map(mark).ok_or_else(|| first.to_owned()))
    }
}

/// From `All times are UTC`. Any further word may change the meaning, and so the line is not understood.
fn zone_in_sentence(line: &str) -> Option<Result<Mark, String>> {
    let is_among = |word: &str, list: &[&str]| list.contains(&&*word.to_lowercase());
    let all = words(line);
    let small = line.to_lowercase();
    let names_a_zone = small.contains("time zone") || small.contains("timezone");
    let has_subject = all.iter().any(|word| is_among(word, &SUBJECTS));
    let has_hint = zone_within(line).is_some() || all.iter().any(|word| hints_at_a_zone(word));
    if !(names_a_zone || has_subject && has_hint) {
        return None;
    }
    let tokens = line.split(' ').map(|token| token.trim_matches(['.', ',', ':', '(', ')']));
    let rest = Vec::from_iter(tokens.filter(|it| !is_among(it, &SUBJECTS) && !is_among(it, &FILLERS)));
    Some(zone(rest.join(" ").trim()).ok_or_else(|| line.to_owned()))
}
