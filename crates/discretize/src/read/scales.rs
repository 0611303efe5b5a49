//! A table's temperatures, on the scale of `heat.temperature_unit`.
//!
//! Only values that are surely temperatures are converted unasked. A series within a formula may be a difference, or
//! be converted by that formula.

use mipdeco_core::Result;
use mipdeco_input::document::{Entry, Section};
use mipdeco_input::{Roles, Scale, Sheet, excerpt};
use serde::Serialize;

pub(crate) const SCALE_KEY: &str = "temperature_unit";
const TEMPERATURE_KEYS: [&str; 7] =
    ["initial", "dirichlet", "ambient", "final_target", "state_target", "min", "max"];

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Conversion {
    /// The table's scale, if the user has named it.
    said: Option<Scale>,
    /// The problem's.
    own: Option<Scale>,
    pub is_temperature: bool,
}

/// The problem's scale. A word that is none is refused with the rest of `[heat]`.
pub(crate) fn of_problem(root: &Section) -> Option<Scale> {
    Scale::parse(root.get("heat")?.value.get(SCALE_KEY)?.as_str()?)
}

fn takes_temperatures(entry: &Entry) -> bool {
    let mut parts = entry.key().split(['.', '[']);
    parts.next() != Some("series") && parts.any(|part| TEMPERATURE_KEYS.contains(&part))
}

/// Whether a series' name alone is the value of some key that takes a temperature.
pub(crate) fn stands_for_a_temperature(entry: &Entry, series: &str) -> bool {
    let members = entry.members().into_iter().flatten().map(|(_, member)| member);
    match entry.value.as_str() {
        Some(text) => {
            takes_temperatures(entry) && text.trim().to_lowercase().trim_end_matches("(t)") == series
        }
        None if entry.value.get("file").is_some() => false,
        None => {
            members.chain(entry.list().into_iter().flatten()).any(|it| stands_for_a_temperature(&it, series))
        }
    }
}

impl Conversion {
    /// From the keys beside `file`.
    pub fn read(section: &Section, own: Option<Scale>) -> Result<Self> {
        let read = |entry: &Entry| match Scale::parse(entry.text()?) {
            None => Err(entry.expected("one of \"°C\", \"K\" and \"°F\"")),
            Some(_) if own.is_none() => {
                let remedy = "add temperature_unit under [heat], or convert a series in its expression";
                Err(entry.error("the problem's own unit of temperature is not known", remedy))
            }
            Some(scale) => Ok(scale),
        };
        Ok(Self {
            said: section.read(SCALE_KEY, read)?,
            own,
            is_temperature: takes_temperatures(&section.entry),
        })
    }

    /// Converts the values of a column, or says why it does not.
    pub fn apply(self, table: &Sheet, roles: &mut Roles, column: usize, values: &mut [f64]) {
        let label = table.label(column);
        let remark = match (self.said.or(table.scale(column)), self.own, table.unit_of_values(column)) {
            (Some(stated), Some(own), _) if stated == own => return,
            (Some(stated), Some(own), _) if self.is_temperature || self.said.is_some() => {
                values.iter_mut().for_each(|value| *value = stated.convert(*value, own));
                format!("column {label} is converted from {} to {}", stated.symbol(), own.symbol())
            }
            (Some(stated), Some(own), _) => format!(
                "column {label} is in {0} and is not converted to {1}: if it holds temperatures that no formula \
                 converts, add temperature_unit = \"{0}\" beside the key `file`",
                stated.symbol(),
                own.symbol()
            ),
            (Some(stated), None, _) if stated != Scale::Celsius => {
                format!(
                    "column {label} stays in {}, since the problem names no unit of temperature",
                    stated.symbol()
                )
            }
            (None, Some(own), Some(unit)) if self.is_temperature => format!(
                "`{}` is no known unit of temperature, so column {label} is taken to be in {}",
                excerpt(unit),
                own.symbol()
            ),
            (None, Some(own), None) if self.is_temperature => {
                let Some(possible) = table.possible_scale(column).filter(|&it| it != own) else { return };
                format!(
                    "column {label} is taken to be in {}: if its name means {1}, add temperature_unit = \"{1}\" beside \
                     the key `file`",
                    own.symbol(),
                    possible.symbol()
                )
            }
            _ => return,
        };
        roles.remark(remark);
    }

    /// For values without a header.
    pub fn apply_as_said(self, values: &mut [f64]) {
        if let Some((said, own)) = self.said.zip(self.own).filter(|(said, own)| said != own) {
            values.iter_mut().for_each(|value| *value = said.convert(*value, own));
        }
    }
}
