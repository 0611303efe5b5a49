//! The words of a heading or a remark, and what they say of a zone or a scale of temperature.

use crate::time::Mark;
use crate::units::Scale;

const DEGREE_SIGNS: [char; 5] = ['°', 'º', '˚', '℃', '℉'];
const REGIONS: [&str; 5] = ["eastern", "central", "mountain", "pacific", "atlantic"];

/// A word ends at punctuation, and before a degree sign or a capital that follows a small letter.
pub(crate) fn words(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for run in text.split(|letter: char| !letter.is_alphanumeric() && !DEGREE_SIGNS.contains(&letter)) {
        let mut start = 0;
        for (before, (at, letter)) in run.chars().zip(run.char_indices().skip(1)) {
            if DEGREE_SIGNS.contains(&letter) || before.is_ascii_lowercase() && letter.is_ascii_uppercase() {
                words.push(&run[start..at]);
                start = at;
            }
        }
        words.push(&run[start..]);
    }
    words.retain(|word| !word.is_empty());
    words
}

/// Few zones are taken in lower case, since `west` and `est` are words too.
pub(crate) fn zone(word: &str) -> Option<Mark> {
    let capitals = word.to_uppercase();
    let is_plain = ["UTC", "GMT", "CET", "CEST"].iter().any(|name| capitals.starts_with(name));
    Mark::parse(if is_plain { &capitals } else { word })
}

/// From `UTC + 2` anywhere in a text. Word by word, that would be UTC.
pub(crate) fn shifted_zone(text: &str) -> Option<Mark> {
    const SIGNS: [char; 3] = ['+', '-', '\u{2212}'];
    let capitals = text.to_ascii_uppercase();
    let (_, rest) = capitals.split_once("UTC").or(capitals.split_once("GMT"))?;
    let rest = rest.trim_start();
    let digits = rest.strip_prefix(SIGNS)?.trim_start();
    let after = digits.trim_start_matches(|letter: char| letter.is_ascii_digit() || ":.".contains(letter));
    let shift = &rest[..rest.len() - after.len()];
    digits.starts_with(|it: char| it.is_ascii_digit()).then(|| Mark::parse(shift).unwrap_or(Mark::Unknown))
}

/// The zone that a text names among other words.
pub(crate) fn zone_within(text: &str) -> Option<Mark> {
    let spaced = text.split([' ', '_']).chain(text.split(' '));
    let candidates = spaced.chain(words(text)).chain(text.ends_with("UTC").then_some("UTC"));
    shifted_zone(text).or(candidates.filter(|word| word.len() > 2).find_map(zone))
}

/// Whether a word may name a zone without saying for sure which: `CST`, `est` or `Eastern`.
pub(crate) fn hints_at_a_zone(word: &str) -> bool {
    let small = word.to_lowercase();
    let is_abbreviation = match word.len() {
        3 => ["st", "dt", "pt"].iter().any(|end| small.ends_with(end)),
        _ => false,
    };
    let is_in_capitals = word.bytes().all(|letter| letter.is_ascii_uppercase());
    is_abbreviation
        || is_in_capitals && (2..=4).contains(&word.len()) && word.ends_with('T') && word != "AT"
        || word.len() > 2 && Mark::parse(&word.to_uppercase()).is_some()
        || REGIONS.contains(&&*small)
}

/// From `°F` or `deg F`, but from no plain letter or word, which could be a name.
pub(crate) fn degrees(text: &str) -> Option<Scale> {
    Scale::parse(text).filter(|_| !text.is_ascii() || text.to_lowercase().starts_with("deg"))
}

/// The degrees that a text names among other words. Those of `0.1 °C` and `°C/h` are another unit.
pub(crate) fn degrees_within(text: &str) -> Option<Scale> {
    let words = words(text);
    let pairs = words.windows(2).map(<[&str]>::concat);
    let found = words.iter().find_map(|word| degrees(word)).or(pairs.into_iter().find_map(|it| degrees(&it)));
    let has_factor = text.contains("0.") || text.contains(['/', '*', '×']);
    found.filter(|_| !has_factor && !words.contains(&"per"))
}
