//! Parsing a document, changing its values, and reading the files that it names.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use mipdeco_core::{Error, Result};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::place::{Place, item_key, member_key};
use crate::file::InputFile;
use crate::text::{at_line, excerpt};

/// What sets one kind of document apart.
#[derive(Debug)]
pub struct Vocabulary {
    /// Whether keys may be written in any letter case.
    pub ignores_case: bool,
    /// Whether the text under a dotted key is the path of a file to read.
    pub is_path: fn(&str) -> bool,
    /// The remedy for an unknown key, given its table's key and that table's valid ones.
    pub advice: fn(&str, &str, &[&str]) -> String,
}

/// Where a value was written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spot {
    pub offset: usize,
    line: usize,
    pub is_in_braces: bool,
}

/// Parsed TOML that remembers the line of each value, and holds the files that its paths name.
#[derive(Clone, Debug)]
pub struct Document {
    origin: String,
    pub(super) vocabulary: &'static Vocabulary,
    base_dir: PathBuf,
    /// A table. If case is ignored, all keys are in lower case.
    pub(super) root: Value,
    /// By dotted key, with list items as in `locations[1]`.
    pub(super) spots: HashMap<String, Spot>,
    /// By their paths as written.
    pub attachments: BTreeMap<String, InputFile>,
}

impl Document {
    /// `origin` names the text in messages, and paths in it are relative to `base_dir`.
    ///
    /// # Errors
    ///
    /// If the text is not TOML, has a key twice, or names a file that cannot be read.
    pub fn parse(text: &str, origin: &str, base_dir: &Path, vocabulary: &'static Vocabulary) -> Result<Self> {
        let line_ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line_of = |offset: usize| line_ends.partition_point(|&end| end < offset) + 1;
        let invalid = |error: toml::de::Error| {
            syntax_error(text, origin, line_of(error.span().map_or(0, |span| span.start)), error.message())
        };
        let spanned = DeTable::parse(text).map_err(invalid)?;
        let mut spots = HashMap::new();
        visit_spans(&DeValue::Table(spanned.into_inner()), "", &mut |key, offset, value| {
            let key = if vocabulary.ignores_case { key.to_lowercase() } else { key.to_owned() };
            spots.insert(
                key,
                Spot { offset, line: line_of(offset), is_in_braces: text[value..].starts_with('{') },
            );
        });
        let root = Value::Table(text.parse().map_err(invalid)?);
        let base_dir = base_dir.to_owned();
        Self { origin: origin.to_owned(), vocabulary, base_dir, root, spots, attachments: BTreeMap::new() }
            .completed()
    }

    /// From values that were never text. Paths that are not among the `attachments` are relative to the working directory.
    ///
    /// # Errors
    ///
    /// If a key is there twice in different letter case, or if a file cannot be read.
    pub fn new(
        root: Table,
        origin: &str,
        attachments: BTreeMap<String, InputFile>,
        vocabulary: &'static Vocabulary,
    ) -> Result<Self> {
        let origin = origin.to_owned();
        let root = Value::Table(root);
        Self { origin, vocabulary, base_dir: PathBuf::new(), root, spots: HashMap::new(), attachments }
            .completed()
    }

    /// A copy in which dotted keys have new values. A number in a key picks an item of a list, from 1.
    ///
    /// # Errors
    ///
    /// If a key leads through a plain value or past a list's end, or if a new file cannot be read.
    pub fn with_values<'a>(&self, values: impl IntoIterator<Item = (&'a str, Value)>) -> Result<Self> {
        let mut document = self.clone();
        for (key, value) in values {
            let mut target = &mut document.root;
            let mut path = String::new();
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
            document.spots.retain(|key, _| !is_replaced(key));
        }
        document.completed()
    }

    /// Lowers the keys and reads the files.
    fn completed(mut self) -> Result<Self> {
        let mut root = std::mem::replace(&mut self.root, Value::Table(Table::new()));
        if self.vocabulary.ignores_case {
            self.lower_keys(&mut root, "")?;
        }
        let mut references = Vec::new();
        visit_texts(&root, "", &mut |key, text| {
            references.extend((self.vocabulary.is_path)(key).then(|| (key.to_owned(), text.to_owned())))
        });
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
                    let (name, child_key) = (name.to_lowercase(), member_key(key, &name.to_lowercase()));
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

    fn attach(&self, key: &str, written: &str) -> Result<InputFile> {
        let path = self.base_dir.join(written);
        if !path.is_file() {
            let fault = format!("there is no file {}", path.display());
            return Err(self.place(key).error(fault, "give the path relative to the problem file"));
        }
        InputFile::read(&path)
    }

    pub(super) fn line(&self, key: &str) -> String {
        self.spots.get(key).map_or_else(|| self.origin.clone(), |spot| at_line(&self.origin, spot.line))
    }

    /// The file, the line and the dotted key. The empty key stands for the whole document.
    pub fn place(&self, key: &str) -> Place {
        Place(format!("{}{}{key}", self.line(key), if key.is_empty() { "" } else { ": " }))
    }

    /// Its present values as text, without the comments and the layout of the original.
    pub fn to_toml(&self) -> String {
        self.root.as_table().map(Table::to_string).unwrap_or_default()
    }
}

/// Gives each key the offsets of itself and of its value.
fn visit_spans(value: &DeValue, key: &str, visit: &mut impl FnMut(&str, usize, usize)) {
    let members = value
        .as_table()
        .into_iter()
        .flatten()
        .map(|(name, child)| (member_key(key, name.get_ref()), name.span(), child));
    let items = value
        .as_array()
        .into_iter()
        .flat_map(|items| items.iter())
        .enumerate()
        .map(|(at, item)| (item_key(key, at), item.span(), item));
    for (key, span, child) in members.chain(items) {
        visit(&key, span.start, child.span().start);
        visit_spans(child.get_ref(), &key, visit);
    }
}

fn visit_texts(value: &Value, key: &str, visit: &mut impl FnMut(&str, &str)) {
    match value {
        Value::String(text) => visit(key, text),
        Value::Table(table) => {
            table.iter().for_each(|(name, child)| visit_texts(child, &member_key(key, name), visit))
        }
        Value::Array(items) => {
            (0..).zip(items).for_each(|(at, item)| visit_texts(item, &item_key(key, at), visit))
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

fn syntax_error(text: &str, origin: &str, line: usize, cause: &str) -> Error {
    let written = text.lines().nth(line - 1).unwrap_or_default().trim();
    let has_decimal_comma =
        written.as_bytes().windows(3).any(|part| matches!(part, [b'0'..=b'9', b',', b'0'..=b'9']));
    let remedy = if has_decimal_comma {
        "write decimals with a point, as in 0.5"
    } else {
        "write `key = value`, once a key, with text and expressions in straight quotes and comments after #"
    };
    Error::input(at_line(origin, line), format!("`{}` is not valid TOML: {cause}", excerpt(written)), remedy)
}
