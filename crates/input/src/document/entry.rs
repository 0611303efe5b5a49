//! The values of a document, read as the kinds that their keys need.

use std::ops::RangeInclusive;

use mipdeco_core::{Error, Result};
use toml::{Table, Value};

use super::place::{Place, item_key, member_key};
use super::tree::Document;
use crate::file::InputFile;
use crate::text::excerpt;

/// A value of a document, with its key.
#[derive(Clone)]
pub struct Entry<'a> {
    document: &'a Document,
    key: String,
    /// As TOML parsed it.
    pub value: &'a Value,
}

impl Document {
    /// The table that holds all sections.
    pub fn root(&self) -> Entry<'_> {
        Entry::new(self, String::new(), &self.root)
    }
}

impl<'a> Entry<'a> {
    fn new(document: &'a Document, key: String, value: &'a Value) -> Self {
        Self { document, key, value }
    }

    /// Its dotted key, with list items as in `limits[1].max`.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The file and the line.
    pub fn line(&self) -> String {
        self.document.line(&self.key)
    }

    /// What comes later in the file has a larger one.
    pub fn offset(&self) -> Option<usize> {
        self.document.spots.get(&self.key).map(|spot| spot.offset)
    }

    /// Whether it was written as an inline table, `{ … }`.
    pub fn is_in_braces(&self) -> bool {
        self.document.spots.get(&self.key).is_some_and(|spot| spot.is_in_braces)
    }

    /// The members with their names, if the value is a table.
    pub fn members(&self) -> Option<Vec<(&'a str, Self)>> {
        let member = |(name, value): (&'a String, _)| {
            (&**name, Self::new(self.document, member_key(&self.key, name), value))
        };
        self.value.as_table().map(|table| table.iter().map(member).collect())
    }

    /// The file, the line, the key and the value.
    pub fn place(&self) -> Place {
        let Place(key) = self.document.place(&self.key);
        match self.value {
            Value::Table(table) if table.len() > 2 || !self.key.contains('.') => Place(key),
            value => Place(format!("{key} = {}", excerpt(&value.to_string()))),
        }
    }

    /// An [`Error::Input`] that cites its [place](Self::place).
    pub fn error(&self, fault: impl Into<String>, remedy: impl Into<String>) -> Error {
        self.place().error(fault, remedy)
    }

    /// The error for a value of the wrong kind.
    pub fn expected(&self, kind: &str) -> Error {
        self.error("this value is not allowed here", format!("write {kind}"))
    }

    /// The value as a string.
    ///
    /// # Errors
    ///
    /// If it is of another kind.
    pub fn text(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    /// The value as a boolean.
    ///
    /// # Errors
    ///
    /// If it is of another kind.
    pub fn flag(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false, without quotes"))
    }

    /// The meaning of one of the given words, in any letter case, with spaces or underscores for hyphens.
    ///
    /// # Errors
    ///
    /// If the value is none of the words. The message lists them.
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
    ///
    /// # Errors
    ///
    /// If the value is no list.
    pub fn items(&self, example: &str) -> Result<Vec<Self>> {
        self.list().ok_or_else(|| self.expected(&format!("a list such as {example}")))
    }

    /// Both items of a list of two, which `example` illustrates.
    ///
    /// # Errors
    ///
    /// If the value is no such list, or if `read` refuses an item.
    pub fn pair<T>(&self, example: &str, read: impl Fn(&Self) -> Result<T>) -> Result<[T; 2]> {
        match self.items(example)?.as_slice() {
            [first, second] => Ok([read(first)?, read(second)?]),
            _ => Err(self.expected(&format!("a list of two, such as {example}"))),
        }
    }

    /// A list with an item for each axis, of which there are so many.
    ///
    /// # Errors
    ///
    /// If the value is no list of such a length, or if `read` refuses an item.
    pub fn coordinates<T>(
        &self,
        axes: RangeInclusive<usize>,
        read: impl Fn(&Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let forms =
            Vec::from_iter(axes.clone().map(|count| format!("[{}]", ["x", "y", "z"][..count].join(", "))));
        let items = self.list().filter(|items| axes.contains(&items.len()));
        let wanted = || self.expected(&format!("a list with an entry for each axis: {}", forms.join(" or ")));
        items.ok_or_else(wanted)?.iter().map(read).collect()
    }

    /// The file that this path names.
    ///
    /// # Errors
    ///
    /// If the value is not the path of one of the document's attachments.
    pub fn attachment(&self) -> Result<InputFile> {
        let attachment = self.value.as_str().and_then(|written| self.document.attachments.get(written));
        attachment.cloned().ok_or_else(|| self.expected("a file's path in quotes"))
    }

    /// A table that has none but the given keys.
    ///
    /// # Errors
    ///
    /// If the value is no table, or has another key. The vocabulary's advice is then the remedy.
    pub fn section(&self, valid: &[&str]) -> Result<Section<'a>> {
        let not_a_table =
            || self.expected(&format!("a table {{ key = value }} with keys from {}", valid.join(", ")));
        let table = self.value.as_table().ok_or_else(not_a_table)?;
        if let Some((unknown, value)) = table.iter().find(|(name, _)| !valid.contains(&name.as_str())) {
            let entry = Self::new(self.document, member_key(&self.key, unknown), value);
            return Err(
                entry.error("unknown key", (self.document.vocabulary.advice)(unknown, &self.key, valid))
            );
        }
        Ok(Section { entry: self.clone(), table })
    }
}

/// A table whose keys are all known.
pub struct Section<'a> {
    /// The table as a value, for messages on the whole of it.
    pub entry: Entry<'a>,
    table: &'a Table,
}

impl<'a> Section<'a> {
    /// The value of an optional key.
    pub fn get(&self, name: &str) -> Option<Entry<'a>> {
        self.table
            .get(name)
            .map(|value| Entry::new(self.entry.document, member_key(&self.entry.key, name), value))
    }

    /// The value of a key that must be there.
    ///
    /// # Errors
    ///
    /// [`Self::missing`] if it is not.
    pub fn require(&self, name: &str) -> Result<Entry<'a>> {
        self.get(name).ok_or_else(|| self.missing(name))
    }

    /// The error for an absent key, or at the root for an absent section.
    pub fn missing(&self, name: &str) -> Error {
        let fault = match self.entry.key.as_str() {
            "" => format!("the section [{name}] is missing"),
            _ => format!("the key `{name}` is missing"),
        };
        self.entry.error(fault, "add it; `mipdeco init` writes a problem file that shows how")
    }

    /// A key's value as `read` takes it, if the key is there.
    ///
    /// # Errors
    ///
    /// Those of `read`.
    pub fn read<T>(&self, name: &str, read: impl FnOnce(&Entry<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(name).as_ref().map(read).transpose()
    }
}
