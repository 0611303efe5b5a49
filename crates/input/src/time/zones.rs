//! What a cell or a header says of its zone.

use chrono::{DateTime, FixedOffset, Offset, TimeZone};
use mipdeco_core::{Date, Zone};

use super::lengths::HOUR;

/// The names of winter and summer time, the winter's hours east of Greenwich, and a place that keeps both. Names that
/// several parts of the world use, such as CST and IST, are left out.
const SEASONS: [(&str, &str, f64, &str); 10] = [
    ("GMT", "BST", 0.0, "Europe/London"),
    ("WET", "WEST", 0.0, "Europe/Lisbon"),
    ("CET", "CEST", 1.0, "Europe/Berlin"),
    ("MEZ", "MESZ", 1.0, "Europe/Berlin"),
    ("EET", "EEST", 2.0, "Europe/Athens"),
    ("AEST", "AEDT", 10.0, "Australia/Sydney"),
    ("NZST", "NZDT", 12.0, "Pacific/Auckland"),
    ("EST", "EDT", -5.0, "America/New_York"),
    ("MST", "MDT", -7.0, "America/Denver"),
    ("PST", "PDT", -8.0, "America/Los_Angeles"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    /// `UTC`, `+01:00`, `Europe/Berlin` or `CET/CEST`.
    Zone(Zone),
    /// `CET` or `CEST`. Out of its season, it may mean that offset or, loosely, the region's clocks.
    Season { offset: Zone, region: Zone },
    /// Capitals that look like a zone's.
    Unknown,
}

impl Mark {
    /// A known zone, which is all of the text.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let shift = ["UTC", "GMT", "Z"].iter().find_map(|name| text.strip_prefix(name)).unwrap_or(text);
        let shift = &shift.replace(' ', "").replace('\u{2212}', "-");
        if shift.is_empty() && !text.is_empty() {
            return offset_zone(0.0).map(Self::Zone);
        } else if shift.starts_with(['+', '-']) {
            return offset_zone(offset_hours(shift)?).map(Self::Zone);
        }
        for (winter, summer, hours, region) in SEASONS {
            if text.split_once('/') == Some((winter, summer)) {
                return region.parse().ok().map(Self::Zone);
            } else if text == winter || text == summer {
                let offset = offset_zone(hours + f64::from(text == summer))?;
                return Some(Self::Season { offset, region: region.parse().ok()? });
            }
        }
        text.contains('/').then(|| text.parse().ok().map(Self::Zone)).flatten()
    }

    /// An offset decides alone, as in `+01:00[Europe/Berlin]` and `+0100 CET`.
    pub(super) fn after_a_time(text: &str) -> Option<Self> {
        let text = text.trim().trim_start_matches(['(', '[']).trim_end_matches([')', ']']);
        let before_name = || {
            let (offset, name) = text.split_once(['[', '(', ' '])?;
            let is_name =
                name.trim_start_matches('(').starts_with(char::is_alphabetic) && !name.contains(':');
            Self::parse(offset).filter(|_| is_name)
        };
        let is_abbreviation = (3..=5).contains(&text.len()) && text.bytes().all(|it| it.is_ascii_uppercase());
        Self::parse(text).or_else(before_name).or(is_abbreviation.then_some(Self::Unknown))
    }

    /// The zone of a wall clock's reading that has this mark, unless that is in doubt.
    pub fn zone_at(self, wall: i64) -> Option<Zone> {
        match self {
            Self::Zone(zone) => Some(zone),
            Self::Season { offset, region } => {
                let in_the_region = Date { microseconds: offset.instants(wall)?[0], zone: Some(region) };
                (wall_clock(in_the_region) == wall).then_some(offset)
            }
            Self::Unknown => None,
        }
    }
}

/// From `+1`, `-05`, `+0530` or `+05:30`.
fn offset_hours(text: &str) -> Option<f64> {
    let (sign, digits) = text.split_at(1);
    if !digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b':') {
        return None;
    }
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at(2),
        None => (digits, "00"),
    };
    let minutes = minutes.parse::<u8>().ok().filter(|&count| count < 60 && minutes.len() == 2)?;
    let hours = f64::from(hours.parse::<u8>().ok()?) + f64::from(minutes) / 60.0;
    Some(if sign == "-" { -hours } else { hours })
}

/// The zone so many hours east of Greenwich, if there is one on earth.
pub(crate) fn offset_zone(hours: f64) -> Option<Zone> {
    let offset = FixedOffset::east_opt((hours * HOUR).round() as i32);
    offset.filter(|_| (-12.0..=14.0).contains(&hours)).map(Zone::Offset)
}

/// What the clocks of a date's zone show, in microseconds since they showed the start of 1970.
pub fn wall_clock(date: Date) -> i64 {
    let instant = DateTime::from_timestamp_micros(date.microseconds).unwrap_or_default().naive_utc();
    let offset = match date.zone {
        Some(Zone::Named(zone)) => zone.offset_from_utc_datetime(&instant).fix(),
        Some(Zone::Offset(offset)) => offset,
        None => return date.microseconds,
    };
    date.microseconds.saturating_add(i64::from(offset.local_minus_utc()) * 1_000_000)
}
