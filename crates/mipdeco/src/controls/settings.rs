use mipdeco_core::{Error, LocationRules, Outage, Past, Result, Rules};
use serde::{Deserialize, Deserializer, Serialize};
use smart_default::SmartDefault;

use crate::{Scheme, Settings};

/// How relaxed controls from outside are rounded.
///
/// The rules are those of a problem file's `[schedule]`. Those with numbers are empty, or hold one number for all
/// modes, or one for each; infinity lifts a cap. Modes count from 1, and an implied "off" is bound by no rule.
#[derive(Clone, Debug, PartialEq, SmartDefault, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ControlSettings {
    /// `Cia` minimises the deviation and can prove that it has. `Best` tries several.
    pub scheme: Scheme,
    /// How many modes are on in each interval.
    #[default = 1]
    pub active: usize,
    /// What a row lacks to 1 is the share of a further mode, "off". A single mode always has that.
    pub implied_off: bool,
    /// The shortest run that a switch-on starts, in the unit of the times.
    #[serde(deserialize_with = "one_or_many")]
    pub min_up: Vec<f64>,
    /// The shortest rest that a switch-off starts.
    #[serde(deserialize_with = "one_or_many")]
    pub min_down: Vec<f64>,
    /// The longest unbroken run.
    #[serde(deserialize_with = "one_or_many")]
    pub max_up: Vec<f64>,
    /// The most changes of a mode, on and off alike.
    #[serde(deserialize_with = "one_or_many")]
    pub max_switches: Vec<f64>,
    /// Added to the deviation for each change.
    #[serde(deserialize_with = "one_or_many")]
    pub switch_cost: Vec<f64>,
    /// The modes that were on before the start. If absent, the first interval is free.
    pub initially_on: Option<Vec<usize>>,
    /// How long each mode has been on or off before the start. This and the next need `initially_on`.
    #[serde(deserialize_with = "one_or_many")]
    pub unchanged_for: Vec<f64>,
    /// How much of `max_switches` is spent.
    #[serde(deserialize_with = "one_or_many")]
    pub switches_used: Vec<f64>,
    /// `[from, to]`: the mode `to` is off in an interval if `from` was on in the one before.
    pub forbidden_moves: Vec<[usize; 2]>,
    /// Spans of time in which a mode must be off.
    pub unavailable: Vec<Unavailable>,
    /// In seconds.
    #[default(Settings::default().time_limit)]
    pub time_limit: f64,
    /// All cores if absent.
    pub threads: Option<usize>,
}

/// A mode is off in every interval that overlaps the span.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Unavailable {
    /// The mode, counted from 1.
    #[serde(alias = "mode")]
    pub location: usize,
    /// The span's start, in the unit of the times.
    pub from: f64,
    /// The span's end. An interval that starts there is free again.
    pub to: f64,
}

/// JSON writes infinity as null.
fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a rule takes one number, or a list with one for each mode")]
    enum Numbers {
        One(Option<f64>),
        Many(Vec<Option<f64>>),
    }
    Ok(match Numbers::deserialize(deserializer)? {
        Numbers::One(number) => Vec::from_iter(number),
        Numbers::Many(numbers) => numbers.into_iter().map(|number| number.unwrap_or(f64::INFINITY)).collect(),
    })
}

impl ControlSettings {
    /// Checks the settings against the number of modes.
    pub(super) fn rules(&self, modes: usize) -> Result<Rules> {
        let most_active = if self.implied_off { 1 } else { modes };
        if !(1..=most_active).contains(&self.active) {
            let remedy = "give 1 up to the number of modes, and 1 with `implied_off`";
            return Err(Error::input(format!("active = {}", self.active), "this is out of range", remedy));
        }
        let index = |key: &str, mode: usize| {
            let unknown = || {
                Error::input(
                    key,
                    format!("there is no mode {mode}"),
                    format!("use a number from 1 to {modes}"),
                )
            };
            mode.checked_sub(1).filter(|&index| index < modes).ok_or_else(unknown)
        };
        let outage = |&Unavailable { location, from, to }: &Unavailable| {
            let backwards = || {
                Error::input(
                    "unavailable",
                    format!("the span from {from} to {to} is empty"),
                    "write a later end",
                )
            };
            (from < to)
                .then_some(Outage { location: index("unavailable", location)?, from, to })
                .ok_or_else(backwards)
        };
        let forbidden =
            |&[from, to]: &[usize; 2]| Ok([index("forbidden_moves", from)?, index("forbidden_moves", to)?]);
        let initially_on =
            |active: &Vec<usize>| active.iter().map(|&mode| index("initially_on", mode)).collect();
        Ok(Rules {
            per_location: (0..modes).map(|mode| self.rules_of(mode, modes)).collect::<Result<_>>()?,
            past: self.past(modes)?,
            initially_on: self.initially_on.as_ref().map(initially_on).transpose()?,
            forbidden_moves: self.forbidden_moves.iter().map(forbidden).collect::<Result<_>>()?,
            unavailable: self.unavailable.iter().map(outage).collect::<Result<_>>()?,
        })
    }

    fn past(&self, modes: usize) -> Result<Vec<Past>> {
        let owes_dwell = !self.unchanged_for.is_empty();
        if !owes_dwell && self.switches_used.is_empty() {
            return Ok(Vec::new());
        } else if self.initially_on.is_none() {
            let key = if owes_dwell { "unchanged_for" } else { "switches_used" };
            let remedy = "add `initially_on`, without any mode if all were off";
            return Err(Error::input(key, "this needs to know which modes were on", remedy));
        }
        let of = |mode| {
            let lasted = Kind::Cap.of_mode("unchanged_for", &self.unchanged_for, mode, modes)?;
            let switches = Kind::Count.of_mode("switches_used", &self.switches_used, mode, modes)?;
            let lasted = lasted.unwrap_or(if owes_dwell { f64::MAX } else { 0.0 });
            Ok(Past { lasted, owes_dwell, switches: switches.unwrap_or(0.0) as u32, intensity: None })
        };
        (0..modes).map(of).collect()
    }

    fn rules_of(&self, mode: usize, modes: usize) -> Result<LocationRules> {
        let own = |key: &str, values: &[f64], kind: Kind| kind.of_mode(key, values, mode, modes);
        Ok(LocationRules {
            min_up: own("min_up", &self.min_up, Kind::Amount)?.unwrap_or_default(),
            min_down: own("min_down", &self.min_down, Kind::Amount)?.unwrap_or_default(),
            max_up: own("max_up", &self.max_up, Kind::Cap)?,
            max_switches: own("max_switches", &self.max_switches, Kind::WholeCap)?.map(|most| most as u32),
            switch_cost: own("switch_cost", &self.switch_cost, Kind::Amount)?.unwrap_or_default(),
        })
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Amount,
    Cap,
    WholeCap,
    Count,
}

impl Kind {
    fn of_mode(self, key: &str, values: &[f64], mode: usize, modes: usize) -> Result<Option<f64>> {
        if values.len() > 1 && values.len() != modes {
            let fault = format!("the list has {} values for {modes} modes", values.len());
            return Err(Error::input(key, fault, "give one number for all, or one for each mode"));
        }
        values.get(mode).or(values.first()).map_or(Ok(None), |&value| self.check(key, value))
    }

    /// `None` for a cap that is lifted.
    fn check(self, key: &str, value: f64) -> Result<Option<f64>> {
        let (is_valid, remedy) = match self {
            Self::Amount => (value.is_finite(), "give a finite number, at least 0"),
            Self::Count => (value.fract() == 0.0, "give a whole number, at least 0"),
            Self::Cap => (true, "give a time of at least 0, or inf"),
            Self::WholeCap => (value == value.floor(), "give a whole number, at least 0, or inf"),
        };
        if is_valid && value >= 0.0 {
            Ok(value.is_finite().then_some(value))
        } else {
            Err(Error::input(format!("{key} = {value}"), "this is out of range", remedy))
        }
    }
}
