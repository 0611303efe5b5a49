//! What a problem's times mean in seconds and dates. No solver reads it.

use std::fmt::{self, Display};
use std::str::FromStr;

use chrono::{DateTime, FixedOffset, NaiveDateTime, Offset, TimeZone};
use chrono_tz::{TZ_VARIANTS, Tz};
use serde::{Deserialize, Serialize};

/// Dates count in microseconds, of which a second has this many.
pub const MICROSECONDS: f64 = 1e6;

/// A time zone, in which dates are read and shown.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Zone {
    /// One of the IANA database, such as `Europe/Berlin`, with its daylight saving.
    Named(Tz),
    /// A fixed offset from UTC.
    Offset(FixedOffset),
}

impl Zone {
    /// The zone of dates that end in `Z`.
    pub const UTC: Self = Self::Named(Tz::UTC);

    fn offset_at(self, instant: NaiveDateTime) -> FixedOffset {
        match self {
            Self::Named(zone) => zone.offset_from_utc_datetime(&instant).fix(),
            Self::Offset(offset) => offset,
        }
    }

    /// The first and the last instant at which the zone's clocks show `wall`. They differ in the hour that autumn
    /// repeats, and there are none in the hour that spring skips.
    pub fn instants(self, wall: i64) -> Option<[i64; 2]> {
        let wall = DateTime::from_timestamp_micros(wall)?.naive_utc();
        let instants = match self {
            Self::Named(zone) => zone.from_local_datetime(&wall).map(|it| it.timestamp_micros()),
            Self::Offset(offset) => offset.from_local_datetime(&wall).map(|it| it.timestamp_micros()),
        };
        Some([instants.earliest()?, instants.latest()?])
    }
}

impl FromStr for Zone {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let named = TZ_VARIANTS.iter().find(|zone| zone.name().eq_ignore_ascii_case(text.trim()));
        let offset = || text.trim().parse().ok().filter(|_| text.trim().len() <= 6).map(Self::Offset);
        let remedy = "name a zone such as \"Europe/Berlin\" or \"UTC\", or an offset such as \"+01:00\"";
        named.copied().map(Self::Named).or_else(offset).ok_or(remedy)
    }
}

impl TryFrom<String> for Zone {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<Zone> for String {
    fn from(zone: Zone) -> Self {
        match zone {
            Zone::Named(zone) => zone.name().to_owned(),
            Zone::Offset(offset) => offset.to_string(),
        }
    }
}

/// An instant, or a reading of a wall clock whose zone is not known.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Date {
    /// Since 1970 began: in UTC if there is a zone, else on the wall clock.
    pub microseconds: i64,
    /// The zone in which it is shown.
    pub zone: Option<Zone>,
}

impl Date {
    /// What its zone's clocks show, and how far they are from UTC.
    fn on_the_wall(self) -> (NaiveDateTime, Option<FixedOffset>) {
        let plain = DateTime::from_timestamp_micros(self.microseconds).unwrap_or_default().naive_utc();
        let offset = self.zone.map(|zone| zone.offset_at(plain));
        (offset.and_then(|offset| plain.checked_add_offset(offset)).unwrap_or(plain), offset)
    }

    /// The wall clock in a `strftime` format.
    pub fn format(self, format: &str) -> String {
        self.on_the_wall().0.format(format).to_string()
    }
}

/// ISO 8601, with a space before the time.
impl Display for Date {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (wall, offset) = self.on_the_wall();
        write!(formatter, "{wall}{}", offset.map(|offset| offset.to_string()).unwrap_or_default())
    }
}

/// What ties a problem's time to seconds and to dates. The mathematics needs none of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    /// The seconds in a unit of time, if the user has said.
    pub unit: Option<f64>,
    /// The date of time 0.
    pub start: Option<Date>,
    /// Where dates that name no zone were read off the wall.
    pub zone: Option<Zone>,
}

impl Clock {
    /// Whether the problem states no unit, start or zone.
    pub fn is_unset(&self) -> bool {
        *self == Self::default()
    }

    /// The unit of time, which is a second unless the user has said.
    pub fn unit_in_seconds(&self) -> f64 {
        self.unit.unwrap_or(1.0)
    }

    /// The date at a time of the problem, if the problem has a start.
    pub fn date(&self, time: f64) -> Option<Date> {
        let elapsed = (time * self.unit_in_seconds() * MICROSECONDS).round() as i64;
        self.start.map(|start| Date { microseconds: start.microseconds.saturating_add(elapsed), ..start })
    }
}
