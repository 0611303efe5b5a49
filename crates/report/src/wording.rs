//! A problem's times, places and quantities as people read them: with their units, and without idle digits.

use std::collections::BTreeMap;

use mipdeco_core::geometry::AXES;
use mipdeco_core::{Clock, Date, Task, TimeGrid};
use mipdeco_evaluate::{LimitMargin, Violation};

use crate::format::{TimeUnit, label, significant};

/// The names of the units that are known.
#[derive(Clone, Debug, Default)]
pub struct Units {
    /// Of a body's coordinates.
    pub length: Option<String>,
    /// `°C` or `K`.
    pub temperature: Option<String>,
    /// Of the intensities.
    pub intensity: Option<String>,
    /// `W`, `kW` or `MW`.
    pub power: Option<String>,
}

/// Puts one problem's numbers into words.
#[derive(Clone, Debug)]
pub struct Wording {
    /// Those of the problem.
    pub units: Units,
    clock: Clock,
    time: TimeGrid,
    time_unit: TimeUnit,
    names: Vec<String>,
}

/// `value` with the digits given, and any unit.
fn quantity(value: f64, digits: usize, unit: Option<&str>) -> String {
    let number = significant(value, digits);
    unit.map_or_else(|| number.clone(), |unit| format!("{number} {unit}"))
}

/// Whether two decimals hold it exactly.
fn is_round(value: f64) -> bool {
    (100.0 * value - (100.0 * value).round()).abs() < 1e-6
}

impl Wording {
    /// For a problem with this task.
    pub fn new(task: &Task, units: Units) -> Self {
        let names = task.actuators.iter().map(|actuator| label(&actuator.name, 40)).collect();
        let time_unit = TimeUnit::of(&task.clock, task.time.horizon);
        Self { units, clock: task.clock, time: task.time, time_unit, names }
    }

    /// Whether times have a unit or dates.
    pub fn has_clock(&self) -> bool {
        self.time_unit.name.is_some()
    }

    /// The time of the last level.
    pub fn horizon(&self) -> f64 {
        self.time.horizon
    }

    /// A location's name, or `location 3` if it has only its number. They count from 0 here.
    pub fn location(&self, location: usize) -> String {
        let number = (location + 1).to_string();
        self.names
            .get(location)
            .filter(|name| **name != number)
            .cloned()
            .unwrap_or(format!("location {number}"))
    }

    /// `45 min`, `2 h 30 min` or `3 min 20 s`.
    pub fn duration(&self, time: f64) -> String {
        if !self.has_clock() {
            return significant(time, 6);
        }
        let seconds = time * self.clock.unit_in_seconds();
        let (size, name, part, part_name) = match seconds * (1.0 + 1e-9) {
            3600.0.. => (3600.0, "h", 60.0, "min"),
            120.0.. => (60.0, "min", 1.0, "s"),
            _ if seconds == 0.0 => return quantity(0.0, 1, self.time_unit.name),
            _ => return quantity(seconds, 4, Some("s")),
        };
        let whole = (seconds / size + 1e-9).floor();
        match (seconds - whole * size) / part {
            ..1e-6 => format!("{whole} {name}"),
            rest => format!("{whole} {name} {} {part_name}", significant(rest, 4)),
        }
    }

    /// `20 Jan 22:00` if the problem has a start, else `t = 20 min`.
    pub fn instant(&self, time: f64) -> String {
        match self.clock.date(time) {
            Some(date) => format!("{} {}", date.format("%-d %b"), self.time_of_day(date)),
            None => format!("t = {}", self.duration(time)),
        }
    }

    /// With seconds only if the time levels need them.
    fn time_of_day(&self, date: Date) -> String {
        let minutes = self.time.step_length() * self.clock.unit_in_seconds() / 60.0;
        let has_whole_minutes = minutes >= 0.5 && (minutes - minutes.round()).abs() < 1e-6;
        let is_short = has_whole_minutes && date.format("%S%.f") == "00";
        date.format(if is_short { "%H:%M" } else { "%H:%M:%S%.f" }) + &offset_if_repeated(date)
    }

    /// The whole horizon: `20 Jan 2025 00:00 to 21 Jan 00:00`, or its length.
    pub(crate) fn period(&self) -> String {
        match self.clock.start {
            Some(start) => {
                let from = format!("{} {}", start.format("%-d %b %Y"), self.time_of_day(start));
                let zone = start.zone.map(|zone| format!(" ({})", String::from(zone))).unwrap_or_default();
                format!("{from} to {}{zone}", self.instant(self.horizon()))
            }
            None if self.has_clock() => self.duration(self.horizon()),
            None => format!("t = 0 to {}", self.duration(self.horizon())),
        }
    }

    /// Spans of time in their order: `0–4, 8–12 min`, or `20 Jan 06:00–08:30, 22:00–01:00, 21 Jan 06:00–08:00`.
    pub fn spans(&self, spans: &[[f64; 2]]) -> String {
        let mut day = String::new();
        let mut dated = |&[from, to]: &[f64; 2]| {
            let (start, end) = self.clock.date(from).zip(self.clock.date(to))?;
            let is_new_day = std::mem::replace(&mut day, start.format("%F")) != day;
            // An hour less than a day, since one day in a year has 23.
            let is_long = (to - from) * self.clock.unit_in_seconds() >= 23.0 * 3600.0;
            let start = if is_new_day { self.instant(from) } else { self.time_of_day(start) };
            Some(format!("{start}–{}", if is_long { self.instant(to) } else { self.time_of_day(end) }))
        };
        if let Some(spans) = spans.iter().map(&mut dated).collect::<Option<Vec<_>>>() {
            return spans.join(", ");
        }
        let TimeUnit { name, length } = self.unit_of_intervals();
        let span = |span: &[f64; 2]| span.map(|time| significant(time / length, 6)).join("–");
        Vec::from_iter(spans.iter().map(span)).join(", ")
            + &name.map(|it| format!(" {it}")).unwrap_or_default()
    }

    /// That of the horizon, or a smaller one in which an interval's length is round.
    fn unit_of_intervals(&self) -> TimeUnit {
        let interval = self.time.horizon / self.time.intervals as f64;
        let smaller = [("h", 3600.0), ("min", 60.0), ("s", 1.0)].map(|(name, seconds)| TimeUnit {
            name: Some(name),
            length: seconds / self.clock.unit_in_seconds(),
        });
        let smaller =
            smaller.into_iter().filter(|unit| self.has_clock() && unit.length < self.time_unit.length);
        [self.time_unit]
            .into_iter()
            .chain(smaller)
            .find(|unit| is_round(interval / unit.length))
            .unwrap_or(self.time_unit)
    }

    /// `150 °C`.
    pub(crate) fn temperature(&self, value: f64) -> String {
        quantity(value, 4, self.units.temperature.as_deref())
    }

    /// The unit of a difference of temperatures.
    pub(crate) fn kelvin(&self) -> Option<&'static str> {
        self.units.temperature.as_ref().map(|_| "K")
    }

    /// A difference of temperatures: `2.1 K`.
    pub(crate) fn difference(&self, value: f64) -> String {
        match self.kelvin() {
            Some(_) if value != 0.0 && value.abs() < 1e-3 => "under 0.001 K".to_owned(),
            unit => quantity(value, 2, unit),
        }
    }

    /// `148.5 to 150.5 °C`, with the digits that tell the ends apart.
    pub(crate) fn range(&self, [low, high]: [f64; 2]) -> String {
        let lost = (low.abs().max(high.abs()).log10().floor() - (high - low).log10().floor()).clamp(0.0, 4.0);
        let digits = 4.max(lost as usize + 2);
        format!(
            "{} to {}",
            significant(low, digits),
            quantity(high, digits, self.units.temperature.as_deref())
        )
    }

    /// `900 W`, `7.2 kW`.
    pub fn power(&self, value: f64) -> String {
        match self.units.power.as_deref() {
            Some("W") if value.abs() >= 1e3 => quantity(value / 1e3, 3, Some("kW")),
            unit => quantity(value, 3, unit),
        }
    }

    /// A power's integral over the problem's time: in kWh, if both have a unit.
    pub fn energy(&self, value: f64) -> String {
        let kilowatts = match self.units.power.as_deref().filter(|_| self.has_clock()) {
            Some("W") => 1e-3,
            Some("kW") => 1.0,
            Some("MW") => 1e3,
            _ => return significant(value, 4),
        };
        quantity(value * kilowatts * self.clock.unit_in_seconds() / 3600.0, 3, Some("kWh"))
    }

    /// Money: with cents, or with three digits if that is more.
    pub fn cost(&self, value: f64) -> String {
        if (1.0..1e4).contains(&value.abs()) { format!("{value:.2}") } else { significant(value, 3) }
    }

    /// A point's name, or its coordinates with four digits and their unit.
    pub(crate) fn place(&self, place: &str) -> String {
        let coordinate = |(part, axis): (&str, &str)| {
            let value = part.strip_prefix(axis)?.strip_prefix(" = ")?.parse().ok()?;
            Some(format!("{axis} = {}", quantity(value, 4, self.units.length.as_deref())))
        };
        let coordinates = place.split(", ").zip(AXES).map(coordinate).collect::<Option<Vec<_>>>();
        coordinates.map_or_else(|| label(place, 40), |it| it.join(", "))
    }

    /// `at least 20 °C`.
    pub(crate) fn bound(&self, limit: &LimitMargin) -> String {
        let side = if limit.side == "min" { "at least" } else { "at most" };
        format!("{side} {}", quantity(limit.bound, 6, self.units.temperature.as_deref()))
    }

    /// `comfort: met with 0.4 K to spare (at least 20 °C at study, 20 Jan 22:00)`. The `violations` are the same simulation's.
    pub fn limit(&self, limit: &LimitMargin, violations: &[Violation]) -> String {
        let margin = self.difference(limit.margin.abs());
        let outcome = match Compliance::of(limit, violations) {
            Compliance::Met => format!("met with {margin} to spare"),
            Compliance::Reached => "met with nothing to spare".to_owned(),
            Compliance::Missed => format!("soft, and missed by {margin}"),
            Compliance::Broken => format!("BROKEN by {margin}"),
        };
        let place = self.place(&limit.place);
        format!(
            "{}: {outcome} ({} at {place}, {})",
            label(&limit.name, 60),
            self.bound(limit),
            self.instant(limit.time)
        )
    }

    /// What a schedule breaks and when: a line for each limit, then one for each other violation. The schedule has so
    /// many equal `intervals`, or else the problem's.
    pub fn violations(&self, violations: &[Violation], intervals: Option<usize>) -> Vec<String> {
        let length = self.horizon() / intervals.unwrap_or(self.time.intervals) as f64;
        let start = |interval: usize| self.instant(length * (interval - 1) as f64);
        let mut limits = BTreeMap::<&str, Vec<usize>>::new();
        let mut others = Vec::new();
        for violation @ Violation { rule, interval, location, detail, .. } in violations {
            if let Some(name) = broken_limit(violation) {
                limits.entry(name).or_default().push(*interval);
                continue;
            }
            let location =
                location.map(|number| format!(", {}", self.location(number - 1))).unwrap_or_default();
            others.push(format!("{rule} at {}{location}: {detail}", start(*interval)));
        }
        let of_limit = |(name, intervals): (&str, Vec<usize>)| {
            let count = intervals.len();
            let often = if count == 1 { "once".to_owned() } else { format!("in {count} time steps") };
            let [from, to] = [intervals[0], intervals[count - 1] + 1].map(start);
            format!("the limit {}, {often} between {from} and {to}", label(name, 60))
        };
        limits.into_iter().map(of_limit).chain(others).collect()
    }
}

/// The name of the limit that a violation is about.
fn broken_limit(violation: &Violation) -> Option<&str> {
    let (name, _) = violation.detail.strip_prefix('`')?.split_once("` has ")?;
    (violation.rule == "limits").then_some(name)
}

/// How a schedule stands to a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Compliance {
    Met,
    /// Met, with no margin but rounding errors.
    Reached,
    /// A soft limit, at its price.
    Missed,
    Broken,
}

impl Compliance {
    /// The simulation's `violations` decide on a hard limit, since only it knows the tolerance.
    pub fn of(limit: &LimitMargin, violations: &[Violation]) -> Self {
        let is_own = |violation| broken_limit(violation) == Some(&limit.name);
        match limit.shown() {
            shown if shown > 0.0 => Self::Met,
            shown if shown < 0.0 && limit.soft => Self::Missed,
            _ if !limit.soft && violations.iter().any(is_own) => Self::Broken,
            _ => Self::Reached,
        }
    }
}

/// ` (+01:00)` within the hour that autumn repeats, and else nothing.
fn offset_if_repeated(date: Date) -> String {
    const HOUR: i64 = 3_600_000_000;
    let wall =
        |shift: i64| Date { microseconds: date.microseconds.saturating_add(shift), ..date }.format("%F %T");
    let full = date.to_string();
    match full.rfind(['+', '-']).filter(|_| [wall(-HOUR), wall(HOUR)].contains(&wall(0))) {
        Some(sign) => format!(" ({})", &full[sign..]),
        None => String::new(),
    }
}
