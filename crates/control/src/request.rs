//! A step as one JSON object, with the keywords and the shapes that `step` has in Python.

use std::collections::BTreeMap;

use mipdeco_core::{Error, Monitor, Result};
use mipdeco_input::{did_you_mean, excerpt};
use serde_json::{Map, Value};

use crate::controller::{Controller, Measurement};
use crate::decision::Decision;
use crate::forecast::{Forecast, GroupForecast, LimitForecast};

const KEYS: [&str; 11] = [
    "interval",
    "applied",
    "state",
    "outputs",
    "source",
    "target",
    "price",
    "limits",
    "max_power",
    "groups",
    "series",
];

#[derive(Default)]
enum Measured {
    State(Vec<f64>),
    Outputs(Vec<f64>),
    Named(BTreeMap<String, f64>),
    #[default]
    Missing,
}

struct Applied {
    intensities: Vec<f64>,
    on: Option<Vec<bool>>,
}

/// What a line asks for.
#[doc(hidden)]
#[derive(Default)]
pub struct Request {
    /// The interval that the sender takes to be the coming one, counted from 1.
    pub interval: Option<usize>,
    applied: Option<Applied>,
    measured: Measured,
    forecast: Forecast,
}

impl Request {
    /// A key whose value is `null` counts as absent.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] for a line that is no such object. It names the key.
    pub fn parse(line: &[u8]) -> Result<Self> {
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        let parsed = serde_json::from_slice(line).or_else(|_| serde_json::from_slice(&in_strict_json(line)));
        let value: Value = parsed.map_err(|fault| {
            let remedy = "send one object a line, such as {\"outputs\": [20.5, 19.8]}";
            Error::input("the line", format!("this is no JSON: {fault}"), remedy)
        })?;
        let mut request = Self::default();
        for (key, value) in members("the line", &value, &KEYS)? {
            request.read(key, value)?;
        }
        Ok(request)
    }

    fn read(&mut self, key: &str, value: &Value) -> Result<()> {
        let forecast = &mut self.forecast;
        match key {
            "state" | "outputs" if !matches!(self.measured, Measured::Missing) => {
                return Err(Error::input("outputs", "there is also a state", "give one of the two"));
            }
            "state" => self.measured = Measured::State(readings(key, value)?),
            "outputs" if value.is_object() => self.measured = Measured::Named(by_name(key, value, reading)?),
            "outputs" => self.measured = Measured::Outputs(readings(key, value)?),
            "interval" => self.interval = Some(interval(value)?),
            "applied" => self.applied = Some(applied(value)?),
            "source" => forecast.source = rows(key, value)?,
            "target" => forecast.target = rows(key, value)?,
            "price" => forecast.price = numbers(key, value)?,
            "max_power" => forecast.max_power = numbers(key, value)?,
            "limits" => forecast.limits = by_name(key, value, limit)?,
            "groups" => forecast.groups = by_name(key, value, group)?,
            _ => forecast.series = by_name(key, value, series)?,
        }
        Ok(())
    }

    /// Tells the controller what was applied, and takes the step.
    ///
    /// # Errors
    ///
    /// Those of [`Controller::applied`] and [`Controller::step`]. After either, the controller is as it was.
    pub fn step(&self, controller: &mut Controller, monitor: &Monitor) -> Result<Decision> {
        let decided = controller.memory.applied.clone();
        if let Some(Applied { intensities, on }) = &self.applied {
            controller.applied(intensities, on.as_deref())?;
        }
        let measured = match &self.measured {
            Measured::State(values) => Measurement::State(values),
            Measured::Outputs(values) => Measurement::Outputs(values),
            Measured::Named(readings) => Measurement::Named(readings),
            Measured::Missing => Measurement::Missing,
        };
        controller
            .step(measured, &self.forecast, monitor)
            .inspect_err(|_| controller.memory.applied = decided)
    }
}

/// With what Python's `json` writes for numbers that are not finite, in the terms that JSON has.
fn in_strict_json(line: &[u8]) -> Vec<u8> {
    const WORDS: [(&[u8], &[u8]); 2] = [(b"NaN", b"null"), (b"Infinity", b"1e308")];
    let mut strict = Vec::with_capacity(line.len());
    let mut rest = line;
    let mut is_in_text = false;
    while let Some(&byte) = rest.first() {
        let word = WORDS.into_iter().find(|(word, _)| !is_in_text && rest.starts_with(word));
        let plain = &rest[..if is_in_text && byte == b'\\' { rest.len().min(2) } else { 1 }];
        let (read, written) = word.unwrap_or((plain, plain));
        is_in_text ^= byte == b'"';
        strict.extend_from_slice(written);
        rest = &rest[read.len()..];
    }
    strict
}

fn expected(place: &str, value: &Value, what: &str) -> Error {
    Error::input(
        place,
        format!("`{}` cannot stand here", excerpt(&value.to_string())),
        format!("give {what}"),
    )
}

fn object<'a>(place: &str, value: &'a Value) -> Result<&'a Map<String, Value>> {
    value.as_object().ok_or_else(|| expected(place, value, "an object, in braces"))
}

/// Those of an object that are not `null`. It may have only the `known` keys.
fn members<'a>(place: &str, value: &'a Value, known: &[&str]) -> Result<Vec<(&'a str, &'a Value)>> {
    let all = object(place, value)?;
    if let Some(unknown) = all.keys().find(|key| !known.contains(&key.as_str())) {
        return Err(Error::input(
            place,
            format!("unknown key `{}`", excerpt(unknown)),
            did_you_mean(unknown, known),
        ));
    }
    Ok(all.iter().filter(|(_, value)| !value.is_null()).map(|(key, value)| (key.as_str(), value)).collect())
}

fn by_name<T>(
    place: &str,
    value: &Value,
    read: fn(&str, &Value) -> Result<T>,
) -> Result<BTreeMap<String, T>> {
    let member =
        |(name, value): (&String, &Value)| Ok((name.clone(), read(&format!("{place}.{name}"), value)?));
    object(place, value)?.iter().map(member).collect()
}

/// A list's items, of which it must have some. Any other value is a list of one.
fn items<'a>(place: &str, value: &'a Value) -> Result<&'a [Value]> {
    match value {
        Value::Array(items) if items.is_empty() => Err(expected(place, value, "at least one number")),
        Value::Array(items) => Ok(items),
        single => Ok(std::slice::from_ref(single)),
    }
}

fn numbers(place: &str, value: &Value) -> Result<Vec<f64>> {
    let number =
        |item: &Value| item.as_f64().ok_or_else(|| expected(place, item, "a number, or a list of numbers"));
    items(place, value)?.iter().map(number).collect()
}

/// One number, one for each interval, or a row for each.
fn rows(place: &str, value: &Value) -> Result<Vec<Vec<f64>>> {
    items(place, value)?.iter().map(|row| numbers(place, row)).collect()
}

fn reading(place: &str, value: &Value) -> Result<f64> {
    match value {
        Value::Null => Ok(f64::NAN),
        _ => value.as_f64().ok_or_else(|| expected(place, value, "a number, or null if there is no reading")),
    }
}

/// The lists within a list, as of a field on a grid, follow one another.
fn readings(place: &str, value: &Value) -> Result<Vec<f64>> {
    let Value::Array(items) = value else { return Ok(vec![reading(place, value)?]) };
    Ok(items.iter().map(|item| readings(place, item)).collect::<Result<Vec<_>>>()?.concat())
}

fn interval(value: &Value) -> Result<usize> {
    let whole = value.as_f64().filter(|number| number.fract() == 0.0 && *number >= 1.0);
    whole
        .map(|number| number as usize)
        .ok_or_else(|| expected("interval", value, "a whole number, counted from 1"))
}

/// The intensities alone, or the keywords of `applied`.
fn applied(value: &Value) -> Result<Applied> {
    if !value.is_object() {
        return Ok(Applied { intensities: numbers("applied", value)?, on: None });
    }
    let flag = |item: &Value| match item.as_f64() {
        Some(number) => Ok(number != 0.0),
        None => item.as_bool().ok_or_else(|| expected("applied.on", item, "true or false for each location")),
    };
    let mut applied = Applied { intensities: Vec::new(), on: None };
    for (key, member) in members("applied", value, &["intensities", "on"])? {
        match key {
            "on" => applied.on = Some(items("applied.on", member)?.iter().map(flag).collect::<Result<_>>()?),
            _ => applied.intensities = numbers("applied.intensities", member)?,
        }
    }
    Ok(applied)
}

fn limit(place: &str, value: &Value) -> Result<LimitForecast> {
    let mut limit = LimitForecast::default();
    for (side, bounds) in members(place, value, &["min", "max"])? {
        let own = if side == "min" { &mut limit.min } else { &mut limit.max };
        *own = rows(&format!("{place}.{side}"), bounds)?;
    }
    Ok(limit)
}

fn group(place: &str, value: &Value) -> Result<GroupForecast> {
    let given = members(place, value, &["max_power"])?.pop();
    let max_power = given.map(|(key, values)| numbers(&format!("{place}.{key}"), values)).transpose()?;
    Ok(GroupForecast { max_power: max_power.unwrap_or_default() })
}

/// An empty list withdraws a forecast.
fn series(place: &str, value: &Value) -> Result<Vec<f64>> {
    if value.as_array().is_some_and(Vec::is_empty) { Ok(Vec::new()) } else { numbers(place, value) }
}
