//! Numbers and labels as people read them.

use mipdeco_core::Clock;

/// `value` to `digits` significant digits, without trailing zeros. Whole digits are never rounded away.
pub fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    let exponent = value.abs().log10().floor() as i32;
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_owned()
    };
    if (-4..8).contains(&exponent) {
        let decimals = (digits as i32 - 1 - exponent).max(0) as usize;
        return trimmed(&format!("{value:.decimals$}"));
    }
    let scientific = format!("{value:.*e}", digits - 1);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    format!("{}e{exponent}", trimmed(mantissa))
}

pub fn objective(value: f64) -> String {
    significant(value, 7)
}

pub fn seconds(value: f64) -> String {
    significant(value, 2)
}

pub fn percent(fraction: f64) -> String {
    match fraction.abs() {
        // Differences this small are rounding errors.
        ..1e-11 => "0%".to_owned(),
        ..1e-6 if fraction > 0.0 => "< 0.0001%".to_owned(),
        _ => format!("{}%", significant(100.0 * fraction, 3)),
    }
}

/// `x (m)`.
pub fn with_unit(quantity: &str, unit: Option<&str>) -> String {
    unit.map_or_else(|| quantity.to_owned(), |unit| format!("{quantity} ({unit})"))
}

/// The unit in which a horizon is shown.
#[derive(Clone, Copy, Debug)]
pub struct TimeUnit {
    pub name: Option<&'static str>,
    /// In the problem's units.
    pub length: f64,
}

impl TimeUnit {
    /// The problem's own, unless its numbers would run into thousands. It has no name if the problem gives it none.
    pub fn of(clock: &Clock, horizon: f64) -> Self {
        // Each with its seconds, and the count from which the next serves better.
        const UNITS: [(&str, f64, f64); 5] = [
            ("ms", 1e-3, 1e3),
            ("s", 1.0, 1e3),
            ("min", 60.0, 300.0),
            ("h", 3600.0, 300.0),
            ("d", 86_400.0, f64::INFINITY),
        ];
        let own = clock.unit_in_seconds();
        let stated = UNITS.iter().find(|unit| unit.1 == own && horizon < 1000.0);
        match stated.or(UNITS.iter().find(|(_, seconds, most)| horizon * own < seconds * most)) {
            Some(&(name, seconds, _)) if clock.unit.is_some() || clock.start.is_some() => {
                Self { name: Some(name), length: seconds / own }
            }
            _ => Self { name: None, length: 1.0 },
        }
    }
}

/// At most `room` characters that XML can hold. Long text loses its middle, as names often differ at the end.
pub fn label(text: &str, room: usize) -> String {
    let printable = |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
    let characters: Vec<char> = text.chars().map(printable).collect();
    if characters.len() <= room {
        return characters.into_iter().collect();
    }
    let half = room.saturating_sub(1) / 2;
    characters[..half].iter().chain(&['…']).chain(&characters[characters.len() - half..]).collect()
}

/// A part of a file name that is safe on any system.
pub fn slug(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(48).collect()
}

/// The indices of at most `most` evenly spread items of `count`, the first and the last among them.
pub fn spread(count: usize, most: usize) -> Vec<usize> {
    if count <= most {
        return (0..count).collect();
    }
    (0..most).map(|i| (i * (count - 1) + (most - 1) / 2) / (most - 1)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_whole_digits_and_lose_trailing_zeros() {
        let cases = [(8772.94101, 7, "8772.941"), (1560.0, 2, "1560"), (-0.0, 3, "0"), (0.25, 4, "0.25")];
        for (value, digits, text) in cases.into_iter().chain([(2.5e-7, 3, "2.5e-7"), (-1e12, 3, "-1e12")]) {
            assert_eq!(significant(value, digits), text);
        }
    }

    #[test]
    fn long_horizons_are_shown_in_larger_units() {
        let shown = |unit, horizon: f64| {
            let TimeUnit { name, length } = TimeUnit::of(&Clock { unit, ..Clock::default() }, horizon);
            (horizon / length, name)
        };
        assert_eq!([shown(None, 10.0), shown(Some(1.0), 10.0)], [(10.0, None), (10.0, Some("s"))]);
        assert_eq!([shown(None, 1200.0), shown(Some(1.0), 86_400.0)], [(1200.0, None), (24.0, Some("h"))]);
        assert_eq!(
            [shown(Some(3600.0), 2.0), shown(Some(900.0), 96.0)],
            [(2.0, Some("h")), (24.0, Some("h"))]
        );
    }

    #[test]
    fn thinning_keeps_both_ends() {
        assert_eq!(spread(33, 5), [0, 8, 16, 24, 32]);
        assert_eq!(spread(3, 5), [0, 1, 2]);
    }
}
