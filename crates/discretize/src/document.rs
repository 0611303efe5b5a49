//! A problem file as a tree of values that know their lines, with the files that it refers to.

mod entry;

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};

use mipdeco_core::{Error, Result};
use mipdeco_input::{InputFile, excerpt};
use serde::{Serialize, Serializer};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

pub(crate) use entry::{Entry, Place, Section};

/// The keys that take a path as plain text. Elsewhere a path stands under the key `file`.
const MATRIX_KEYS: [&str; 4] = ["system.mass", "system.dynamics", "system.input", "system.output"];

/// A file that a problem refers to. In a fingerprint it stands for its contents.
#[derive(Clone, Debug)]
pub(crate) struct Attachment {
    pub path: PathBuf,
    pub file: InputFile,
}

impl Serialize for Attachment {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&blake3::hash(self.file.bytes()).to_hex())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Document {
    pub origin: String,
    base_dir: PathBuf,
    /// A table, with all keys in lower case.
    root: Value,
    /// By dotted key, with list items as in `locations[1]`.
    lines: HashMap<String, usize>,
    /// By their paths as written.
    attachments: BTreeMap<String, Attachment>,
}

impl Document {
    pub fn parse(text: &str, origin: &str, base_dir: &Path) -> Result<Self> {
        let line_ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line_of = |span: Range<usize>| line_ends.partition_point(|&end| end < span.start) + 1;
        let invalid =
            |error: toml::de::Error| syntax_error(text, origin, error.span().map(line_of), error.message());
        let spanned = DeTable::parse(text).map_err(invalid)?;
        let mut lines = HashMap::new();
        note_lines(&DeValue::Table(spanned.into_inner()), "", &mut |key, span| {
            lines.insert(key.to_owned(), line_of(span));
        });
        let root = Value::Table(text.parse().map_err(invalid)?);
        let (origin, base_dir) = (origin.to_owned(), base_dir.to_owned());
        Self { origin, base_dir, root, lines, attachments: BTreeMap::new() }.completed()
    }

    /// For text that no user wrote, whose line numbers would mislead.
    pub fn without_lines(self) -> Self {
        Self { lines: HashMap::new(), ..self }
    }

    /// A copy in which dotted keys have new values. A number in a key picks an item of a list, from 1.
    pub fn with_values<'a>(&self, values: impl IntoIterator<Item = (&'a str, Value)>) -> Result<Self> {
        let mut document = self.clone();
        for (key, value) in values {
            let (mut target, mut path) = (&mut document.root, String::new());
            for part in key.to_lowercase().split('.') {
                (path, target) = descend(target, &path, part).ok_or_else(|| {
                    let fault = format!("`{}` cannot be set: `{path}` has no part `{part}`", excerpt(key));
                    Error::input(&self.origin, fault, "set the whole value, or count a list's items from 1")
                })?;
            }
            *target = value;
            let is_replaced = |key: &str| {
                key.strip_prefix(&path).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
            };
            document.lines.retain(|key, _| !is_replaced(key));
        }
        document.completed()
    }

    /// Lowers the keys and reads the files.
    fn completed(mut self) -> Result<Self> {
        let mut root = std::mem::replace(&mut self.root, Value::Table(Table::new()));
        self.lower_keys(&mut root, "")?;
        let mut references = Vec::new();
        visit_paths(&mut root, "", &mut |key, written| references.push((key.to_owned(), written.clone())));
        let mut known = std::mem::take(&mut self.attachments);
        for (key, written) in references {
            if !self.attachments.contains_key(&written) {
                let attachment = known.remove(&written).map_or_else(|| self.attach(&key, &written), Ok)?;
                self.attachments.insert(written, attachment);
            }
        }
        Ok(Self { root, ..self })
    }

    fn lower_keys(&self, value: &mut Value, key: &str) -> Result<()> {
        match value {
            Value::Table(table) => {
                for (name, mut child) in std::mem::take(table) {
                    let (name, child_key) = (name.to_lowercase(), member_key(key, &name));
                    self.lower_keys(&mut child, &child_key)?;
                    if table.insert(name, child).is_some() {
                        let fault = "the key is given twice, in different letter case";
                        return Err(self.place(&child_key).error(fault, "remove one of the two"));
                    }
                }
                Ok(())
            }
            Value::Array(items) => items
                .iter_mut()
                .enumerate()
                .try_for_each(|(at, item)| self.lower_keys(item, &item_key(key, at))),
            _ => Ok(()),
        }
    }

    fn attach(&self, key: &str, written: &str) -> Result<Attachment> {
        let path = self.base_dir.join(written);
        if !path.is_file() {
            let fault = format!("there is no file {}", path.display());
            return Err(self.place(key).error(fault, "give the path relative to the problem file"));
        }
        Ok(Attachment { file: InputFile::read(&path)?, path })
    }

    pub fn root(&self) -> Entry<'_> {
        Entry::new(self, String::new(), &self.root)
    }

    pub fn place(&self, key: &str) -> Place {
        let line = self.lines.get(key).map_or_else(String::new, |line| format!(", line {line}"));
        let separator = if key.is_empty() { "" } else { ": " };
        Place::new(format!("{}{line}{separator}{key}", self.origin))
    }

    pub fn attachments(&self) -> impl Iterator<Item = (&str, &Attachment)> {
        self.attachments.iter().map(|(written, attachment)| (written.as_str(), attachment))
    }

    /// The text of a problem file, with each path replaced by what `rename` makes of it.
    pub fn to_toml(&self, rename: impl Fn(&str) -> String) -> String {
        let mut root = self.root.clone();
        visit_paths(&mut root, "", &mut |_, written| *written = rename(written));
        root.as_table().map(Table::to_string).unwrap_or_default()
    }
}

fn member_key(parent: &str, name: &str) -> String {
    let name = excerpt(&name.to_lowercase());
    if parent.is_empty() { name } else { format!("{parent}.{name}") }
}

fn item_key(parent: &str, index: usize) -> String {
    format!("{parent}[{}]", index + 1)
}

fn note_lines(value: &DeValue, key: &str, note: &mut impl FnMut(&str, Range<usize>)) {
    let mut visit = |key: String, span, child| {
        note(&key, span);
        note_lines(child, &key, note);
    };
    match value {
        DeValue::Table(table) => {
            table.iter().for_each(|(name, child)| {
                visit(member_key(key, name.get_ref()), name.span(), child.get_ref())
            });
        }
        DeValue::Array(items) => {
            items
                .iter()
                .enumerate()
                .for_each(|(at, item)| visit(item_key(key, at), item.span(), item.get_ref()));
        }
        _ => {}
    }
}

fn visit_paths(value: &mut Value, key: &str, visit: &mut impl FnMut(&str, &mut String)) {
    match value {
        Value::String(path) if key.ends_with(".file") || MATRIX_KEYS.contains(&key) => visit(key, path),
        Value::Table(table) => {
            table.iter_mut().for_each(|(name, child)| visit_paths(child, &member_key(key, name), visit));
        }
        Value::Array(items) => {
            items.iter_mut().enumerate().for_each(|(at, item)| visit_paths(item, &item_key(key, at), visit));
        }
        _ => {}
    }
}

/// One step down a dotted key, which adds a table's missing member.
fn descend<'a>(value: &'a mut Value, key: &str, part: &str) -> Option<(String, &'a mut Value)> {
    match value {
        Value::Table(table) => {
            Some((member_key(key, part), table.entry(part).or_insert(Value::Table(Table::new()))))
        }
        Value::Array(items) => {
            let index = part.parse::<usize>().ok()?.checked_sub(1)?;
            Some((item_key(key, index), items.get_mut(index)?))
        }
        _ => None,
    }
}

fn syntax_error(text: &str, origin: &str, line: Option<usize>, cause: &str) -> Error {
    let Some(line) = line else {
        return Error::input(origin, format!("this is not valid TOML: {cause}"), "correct the file");
    };
    let written = text.lines().nth(line - 1).unwrap_or_default().trim();
    let has_decimal_comma =
        written.as_bytes().windows(3).any(|part| matches!(part, [b'0'..=b'9', b',', b'0'..=b'9']));
    let remedy = if has_decimal_comma {
        "write decimals with a point, as in 0.5"
    } else {
        "write `key = value`, once a key, with text and expressions in straight quotes and comments after #"
    };
    Error::input(
        format!("{origin}, line {line}"),
        format!("`{}` is not valid TOML: {cause}", excerpt(written)),
        remedy,
    )
}
