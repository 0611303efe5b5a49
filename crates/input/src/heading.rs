//! The grammar of a column's heading: a name, and words that qualify it.
//!
//! These words stand in brackets, as in `x [mm]` and `time (UTC)`, or in a row below. After a comma, a slash, an
//! underscore, a space or `in`, they count only if they are known: `Temp, °F`, `x/mm`, `time_s`, `Date UTC`.

use crate::time::{DateOrder, HOUR, Mark};
use crate::units::{Scale, metres_in, seconds_in};

/// Brackets, also as East Asian keyboards type them.
pub(crate) const OPENING: [char; 5] = ['[', '(', '（', '［', '【'];
const CLOSING: [char; 5] = [']', ')', '）', '］', '】'];
/// These say that there is no unit, or that the times are the local ones.
const NEUTRAL: [&str; 8] = ["-", "1", "ts", "local", "time", "iso", "8601", "iso8601"];

#[derive(Debug)]
pub(crate) struct Heading<'a> {
    pub name: &'a str,
    /// The unit is first.
    qualifiers: Vec<&'a str>,
}

impl<'a> Heading<'a> {
    pub fn parse(text: &'a str) -> Self {
        let mut parts = text.split(OPENING);
        let name = parts.next().unwrap_or(text).trim();
        let bracketed = parts.filter_map(|part| part.split(CLOSING).next()).map(str::trim);
        let mut heading = Self { name, qualifiers: bracketed.filter(|words| !words.is_empty()).collect() };
        if !heading.qualifiers.iter().any(|words| is_known(words)) {
            heading.take_suffix();
        }
        heading
    }

    /// With the unit that a row below gives.
    pub fn above(mut self, unit: &'a str) -> Self {
        self.qualifiers.extend(
            Some(unit.trim_start_matches(OPENING).trim_end_matches(CLOSING)).filter(|unit| !unit.is_empty()),
        );
        self
    }

    fn take_suffix(&mut self) {
        for joint in [", ", " in ", "/", "_", " "] {
            let Some((stem, suffix)) = self.name.rsplit_once(joint) else { continue };
            let suffix = suffix.trim();
            let is_measure = is_unit_of_time(suffix) || metres_in(suffix).is_some() && joint != " ";
            // In `T_c` and `sensor F`, the letter is a name.
            let is_letter = suffix.chars().count() == 1
                && (joint == " " || joint == "_" && !stem.to_lowercase().contains("temp"));
            let is_scale = Scale::parse(suffix).is_some() && !is_letter;
            if is_measure || is_scale || joint != "/" && zone(suffix).is_some() {
                // `T_s` and `t_min` are temperatures as often as times.
                let is_subscript = joint == "_" && stem.eq_ignore_ascii_case("t");
                if joint == ", " || is_measure && joint != " " && !is_subscript {
                    self.name = stem.trim();
                }
                return self.qualifiers.insert(0, suffix);
            }
        }
    }

    pub fn unit(&self) -> Option<&'a str> {
        self.qualifiers.first().copied()
    }

    /// Each qualifier, or its words if it has no meaning as a whole, as `ms, UTC` has none.
    fn words(&self) -> impl Iterator<Item = &'a str> {
        let split = |&qualifier: &&'a str| match is_known(qualifier) {
            true => vec![qualifier],
            false => qualifier.split([' ', ',', ';']).filter(|word| !word.is_empty()).collect(),
        };
        self.qualifiers.iter().flat_map(split)
    }

    /// The seconds in its unit of time.
    pub fn seconds(&self) -> Option<f64> {
        self.words().find_map(seconds_in)
    }

    pub fn scale(&self) -> Option<Scale> {
        self.qualifiers.iter().find_map(|qualifier| Scale::parse(qualifier))
    }

    /// It may also be a part of the name, as in `utc_time` and `HourUTC`.
    pub fn zone(&self) -> Option<Mark> {
        let in_name = self.name.split([' ', '_']).chain(self.name.ends_with("UTC").then_some("UTC"));
        self.words().chain(in_name.filter(|word| word.len() > 2)).find_map(zone)
    }

    /// From a pattern such as `MM/DD/YYYY`.
    pub fn date_order(&self) -> Option<DateOrder> {
        self.words().find_map(date_order)
    }

    /// The seconds that the first number of `01:30` counts, from a unit or a pattern such as `mm:ss`.
    pub fn leading_unit(&self) -> Option<f64> {
        self.words().find_map(leading_unit).or(self.seconds())
    }

    /// The first qualifier with a word that means nothing for a time.
    pub fn unknown_for_times(&self) -> Option<&'a str> {
        let is_understood = |word: &str| {
            is_known(word) && metres_in(word).is_none() && Scale::parse(word).is_none()
                || NEUTRAL.contains(&&*word.to_lowercase())
        };
        let unknown = self.words().find(|word| !is_understood(word))?;
        self.qualifiers.iter().copied().find(|qualifier| qualifier.contains(unknown))
    }

    /// Whether a word of its name is one for a time or a date.
    pub fn speaks_of_time(&self) -> bool {
        let name = self.name.to_lowercase();
        let words = ["time", "date", "timestamp", "datetime", "zeit", "datum"];
        name == "t" || name.split([' ', '_', '/']).any(|word| words.contains(&word))
    }
}

fn is_known(word: &str) -> bool {
    seconds_in(word).or(metres_in(word)).or(leading_unit(word)).is_some()
        || Scale::parse(word).is_some()
        || zone(word).is_some()
        || date_order(word).is_some()
}

/// Without a count: in `mean_10min`, that is no unit.
fn is_unit_of_time(word: &str) -> bool {
    word.starts_with(char::is_alphabetic) && seconds_in(word).is_some()
}

/// Few zones are taken in lower case, since `west` and `est` are words too.
fn zone(word: &str) -> Option<Mark> {
    let capitals = word.to_uppercase();
    let is_plain = ["UTC", "GMT", "CET", "CEST"].iter().any(|name| capitals.starts_with(name));
    Mark::parse(if is_plain { &capitals } else { word })
}

fn date_order(word: &str) -> Option<DateOrder> {
    let pattern = word.to_lowercase();
    if !pattern.chars().all(|letter| "dmy./-".contains(letter)) {
        return None;
    }
    let [day, month, year] = [pattern.find('d')?, pattern.find('m')?, pattern.find('y')?];
    Some(match (year < day, day < month) {
        (true, _) => DateOrder::YearFirst,
        (false, true) => DateOrder::DayFirst,
        (false, false) => DateOrder::MonthFirst,
    })
}

fn leading_unit(word: &str) -> Option<f64> {
    match word.to_lowercase().split_once(':')?.0 {
        "h" | "hh" => Some(HOUR),
        "m" | "mm" | "min" => Some(60.0),
        _ => None,
    }
}
