//! The units of time, length and temperature that headers and problem files may name.

use serde::Serialize;

const SECONDS: [(&[&str], f64); 8] = [
    (&["ns", "nsec", "nanosecond"], 1e-9),
    (&["us", "µs", "μs", "usec", "µsec", "μsec", "microsec", "microsecond"], 1e-6),
    (&["ms", "msec", "millis", "millisec", "millisecond"], 1e-3),
    (&["s", "sec", "second", "sek", "sekunde", "sekunden"], 1.0),
    (&["min", "minute", "minuten"], 60.0),
    (&["h", "hr", "hour", "stunde", "stunden"], 3_600.0),
    (&["d", "day", "tage"], 86_400.0),
    (&["wk", "week"], 604_800.0),
];

const METRES: [(&[&str], f64); 9] = [
    (&["nm", "nanometre", "nanometer"], 1e-9),
    (&["um", "µm", "μm", "micrometre", "micrometer"], 1e-6),
    (&["mm", "millimetre", "millimeter"], 1e-3),
    (&["cm", "centimetre", "centimeter"], 1e-2),
    (&["dm"], 0.1),
    (&["m", "metre", "meter"], 1.0),
    (&["km", "kilometre", "kilometer"], 1e3),
    (&["in", "inch", "inches"], 0.0254),
    (&["ft", "foot", "feet"], 0.3048),
];

fn look_up(units: &[(&[&str], f64)], word: &str) -> Option<f64> {
    let word = word.trim().to_lowercase();
    let singular = word.strip_suffix('s').filter(|rest| rest.len() > 1).unwrap_or(&word);
    units.iter().find(|(names, _)| names.contains(&&*word) || names.contains(&singular)).map(|unit| unit.1)
}

/// The seconds in a unit such as `h`, or in a multiple such as `15 min`.
pub fn seconds_in(unit: &str) -> Option<f64> {
    let (count, word) = unit.split_at(unit.find(char::is_alphabetic)?);
    let count = if count.trim().is_empty() { 1.0 } else { count.trim().parse().ok()? };
    Some(count * look_up(&SECONDS, word)?).filter(|&seconds: &f64| seconds > 0.0 && seconds.is_finite())
}

/// The length of a unit such as `mm`, if it is a known one.
pub fn metres_in(unit: &str) -> Option<f64> {
    look_up(&METRES, unit)
}

/// A scale of temperature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Scale {
    /// °C.
    Celsius,
    /// K.
    Kelvin,
    /// °F.
    Fahrenheit,
}

impl Scale {
    /// From a spelling such as `°C`, `K`, `deg F` or `Celsius`.
    pub fn parse(unit: &str) -> Option<Self> {
        let letters = unit.to_lowercase().replace([' ', '_', '.', '°', 'º', '˚'], "");
        let degrees = ["degrees", "degree", "deg", "grad"];
        match degrees.iter().find_map(|word| letters.strip_prefix(word)).unwrap_or(&letters) {
            "c" | "℃" | "celsius" => Some(Self::Celsius),
            "k" | "kelvin" => Some(Self::Kelvin),
            "f" | "℉" | "fahrenheit" => Some(Self::Fahrenheit),
            _ => None,
        }
    }

    /// As messages write it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Celsius => "°C",
            Self::Kelvin => "K",
            Self::Fahrenheit => "°F",
        }
    }

    /// A temperature of this scale on another.
    pub fn convert(self, temperature: f64, other: Self) -> f64 {
        let (zero, degree) = self.against_celsius();
        let (other_zero, other_degree) = other.against_celsius();
        (temperature - zero) / degree * other_degree + other_zero
    }

    /// What it shows at 0 °C, and how many of its degrees make a kelvin.
    fn against_celsius(self) -> (f64, f64) {
        match self {
            Self::Celsius => (0.0, 1.0),
            Self::Kelvin => (273.15, 1.0),
            Self::Fahrenheit => (32.0, 1.8),
        }
    }
}
