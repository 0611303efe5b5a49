use mipdeco_core::{Error, Result};
use mipdeco_input::excerpt;
use serde::{Serialize, Serializer};
use toml::{Table, Value};

use super::{Attachment, Document, item_key, member_key};
use crate::expression::Expression;
use crate::keys;
use crate::limits::MAX_MAGNITUDE;

/// Where a value was written, kept for faults that show only later. It is no part of a fingerprint.
#[derive(Clone, Debug)]
pub(crate) struct Place(String);

impl Place {
    pub(super) fn new(description: String) -> Self {
        Self(description)
    }

    pub fn error(&self, fault: impl Into<String>, remedy: impl Into<String>) -> Error {
        Error::input(&self.0, fault, remedy)
    }
}

impl Serialize for Place {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit()
    }
}

/// A value of a problem file, with its key.
#[derive(Clone)]
pub(crate) struct Entry<'a> {
    document: &'a Document,
    key: String,
    pub value: &'a Value,
}

impl<'a> Entry<'a> {
    pub(super) fn new(document: &'a Document, key: String, value: &'a Value) -> Self {
        Self { document, key, value }
    }

    /// The file, the line, the key and the value.
    pub fn place(&self) -> Place {
        let Place(key) = self.document.place(&self.key);
        match self.value {
            Value::Table(table) if table.len() > 2 || !self.key.contains('.') => Place(key),
            value => Place(format!("{key} = {}", excerpt(&value.to_string()))),
        }
    }

    pub fn error(&self, fault: impl Into<String>, remedy: impl Into<String>) -> Error {
        self.place().error(fault, remedy)
    }

    /// The error for a value of the wrong kind.
    pub fn expected(&self, kind: &str) -> Error {
        self.error("this value is not allowed here", format!("write {kind}"))
    }

    /// A finite number, which may be written as an expression without variables.
    pub fn number(&self) -> Result<f64> {
        let number = match self.value {
            Value::Integer(number) => *number as f64,
            Value::Float(number) => *number,
            Value::String(_) => self.expression(&[])?.at_time(0.0),
            _ => return Err(self.expected("a number")),
        };
        if number.abs() <= MAX_MAGNITUDE {
            return Ok(number);
        }
        Err(self.error(
            "the value is not finite, or too large",
            format!("write a number within ±{MAX_MAGNITUDE:e}"),
        ))
    }

    /// A number that it is safe to divide by.
    pub fn positive(&self) -> Result<f64> {
        match self.number()? {
            number if number >= MAX_MAGNITUDE.recip() => Ok(number),
            number if number > 0.0 => Err(self.error("the value is too small", "choose other units")),
            _ => Err(self.error("the value is not positive", "write a number above 0")),
        }
    }

    pub fn non_negative(&self) -> Result<f64> {
        let number = self.number()?;
        if number >= 0.0 { Ok(number) } else { Err(self.error("the value is negative", "write 0 or more")) }
    }

    /// A whole number from `least` to `limit`.
    pub fn count(&self, least: usize, limit: usize) -> Result<usize> {
        let number = self.number()?;
        if number.fract() != 0.0 || number < least as f64 {
            let fault =
                if number < least as f64 { "the value is too small" } else { "the value is not whole" };
            return Err(self.error(fault, format!("write a whole number of at least {least}")));
        }
        if number > limit as f64 {
            return Err(self.error("the value is past the limit", format!("reduce it to at most {limit}")));
        }
        Ok(number as usize)
    }

    /// A number, or an expression in these variables.
    pub fn expression(&self, variables: &[&str]) -> Result<Expression> {
        match self.value {
            Value::String(text) => {
                Expression::parse(text, variables).map_err(|flaw| self.error(flaw.fault, flaw.remedy))
            }
            _ => self.number().map(Expression::constant),
        }
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    pub fn flag(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false, without quotes"))
    }

    /// The meaning of one of the given words, in any letter case, with spaces or underscores for hyphens.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let word = self.value.as_str().unwrap_or_default().trim().to_lowercase().replace([' ', '_'], "-");
        let names: Vec<String> = choices.iter().map(|(name, _)| format!("\"{name}\"")).collect();
        let chosen = choices.iter().find(|(name, _)| *name == word);
        chosen
            .map(|(_, meaning)| *meaning)
            .ok_or_else(|| self.expected(&format!("one of {}", names.join(", "))))
    }

    /// The items, if the value is a list.
    pub fn list(&self) -> Option<Vec<Self>> {
        let item = |(at, item)| Self::new(self.document, item_key(&self.key, at), item);
        self.value.as_array().map(|items| items.iter().enumerate().map(item).collect())
    }

    /// The items of what must be a list, which `example` illustrates.
    pub fn items(&self, example: &str) -> Result<Vec<Self>> {
        self.list().ok_or_else(|| self.expected(&format!("a list such as {example}")))
    }

    pub fn pair<T>(&self, example: &str, read: impl Fn(&Self) -> Result<T>) -> Result<[T; 2]> {
        match self.items(example)?.as_slice() {
            [first, second] => Ok([read(first)?, read(second)?]),
            _ => Err(self.expected(&format!("a list of two, such as {example}"))),
        }
    }

    /// The file of `{ file = "…" }`, or of a matrix's path.
    pub fn attachment(&self) -> Result<Attachment> {
        let path =
            if self.value.is_table() { self.section(&["file"])?.require("file")? } else { self.clone() };
        let attachment = path.value.as_str().and_then(|written| self.document.attachments.get(written));
        attachment.cloned().ok_or_else(|| path.expected("a file's path in quotes"))
    }

    /// A table that has none but the given keys.
    pub fn section(&self, valid: &[&str]) -> Result<Section<'a>> {
        let not_a_table =
            || self.expected(&format!("a table {{ key = value }} with keys from {}", valid.join(", ")));
        let table = self.value.as_table().ok_or_else(not_a_table)?;
        if let Some((unknown, value)) = table.iter().find(|(name, _)| !valid.contains(&name.as_str())) {
            let entry = Self::new(self.document, member_key(&self.key, unknown), value);
            return Err(entry.error("unknown key", keys::advice(unknown, &self.key, valid)));
        }
        Ok(Section { entry: self.clone(), table })
    }
}

/// A table whose keys are all known.
pub(crate) struct Section<'a> {
    pub entry: Entry<'a>,
    table: &'a Table,
}

impl<'a> Section<'a> {
    pub fn get(&self, name: &str) -> Option<Entry<'a>> {
        self.table
            .get(name)
            .map(|value| Entry::new(self.entry.document, member_key(&self.entry.key, name), value))
    }

    pub fn require(&self, name: &str) -> Result<Entry<'a>> {
        self.get(name).ok_or_else(|| self.missing(name))
    }

    pub fn missing(&self, name: &str) -> Error {
        let fault = match self.entry.key.as_str() {
            "" => format!("the section [{name}] is missing"),
            _ => format!("the key `{name}` is missing"),
        };
        self.entry.error(fault, "add it; `mipdeco init` writes a problem file that shows how")
    }

    /// A key's value as `read` takes it, if the key is there.
    pub fn read<T>(&self, name: &str, read: impl FnOnce(&Entry<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(name).as_ref().map(read).transpose()
    }
}
