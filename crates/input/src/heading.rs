//! The grammar of a column's heading: a name, and words that qualify it.
//!
//! These words stand in brackets, as in `x [mm]` and `time (UTC)`, or in a row below. After a comma, a slash, an
//! underscore, a space or `in`, they count only if they are known: `Temp, °F`, `x/mm`, `time_s`, `Date UTC`.
//! So do those that a name holds in other ways: `TimeMin`, `time.utc`, `Outdoor °F avg`.

use crate::time::{DateOrder, HOUR, Mark};
use crate::units::{Scale, metres_in, seconds_in};
use crate::words::{degrees_within, hints_at_a_zone, shifted_zone, words, zone, zone_within};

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
        if let [stem, unit] = words(self.name)[..]
            && ["time", "timestamp", "elapsed", "zeit"].contains(&&*stem.to_lowercase())
            && is_unit_of_time(unit)
        {
            self.qualifiers.insert(0, unit);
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
        let whole = self.qualifiers.iter().find_map(|qualifier| Scale::parse(qualifier));
        whole.or_else(|| self.qualifiers.iter().chain([&self.name]).find_map(|text| degrees_within(text)))
    }

    /// The scale that its name's last word may be, as in `TempF`, with the words before that.
    pub fn trailing_scale(&self) -> Option<(Vec<&'a str>, Scale)> {
        let mut stem = words(self.name);
        let scale = Scale::parse(stem.pop()?)?;
        (!stem.is_empty() && self.qualifiers.is_empty()).then_some((stem, scale))
    }

    /// It may also be a part of the name, as in `utc_time` and `HourUTC`.
    pub fn zone(&self) -> Option<Mark> {
        let shifted = self.qualifiers.iter().chain([&self.name]).find_map(|text| shifted_zone(text));
        shifted.or(self.words().find_map(zone)).or(zone_within(self.name))
    }

    /// A word of its name that seems to be a zone, if none is known.
    pub fn doubtful_zone(&self) -> Option<&'a str> {
        match self.zone() {
            Some(Mark::Unknown) => Some(self.unit().unwrap_or(self.name)),
            Some(_) => None,
            None => {
                words(self.name).into_iter().skip(1).chain(self.words()).find(|word| hints_at_a_zone(word))
            }
        }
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
