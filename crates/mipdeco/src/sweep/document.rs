//! Reads an experiment's TOML, keeping the order and the line of every key.

use mipdeco_core::{Error, Result};
use mipdeco_input::excerpt;
use serde::Deserialize;
use toml::de::{DeTable, DeValue, ValueDeserializer};
use toml::{Spanned, Value};

use super::experiment::{Choice, Listed, Relative, Study, unknown_key};

const STUDY_KEYS: [&str; 7] =
    ["name", "note", "problems", "parameters", "methods", "relax_on", "evaluate_on"];

/// The title, if there is one, and the studies. A file without `[[study]]` is one study.
pub fn read(text: &str, origin: &str) -> Result<(Option<String>, Vec<Study>)> {
    let source = Source { text, origin };
    let table = DeTable::parse(text).map_err(|error| {
        let place = source.place(error.span().map_or(0, |span| span.start));
        let remedy =
            "write `key = value`, once a key, with text in straight quotes and decimals with a point";
        Error::input(place, format!("this is not valid TOML: {}", error.message()), remedy)
    })?;
    let root = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
    let root = Node { source, key: String::new(), start: 0, value: &root };
    if root.get("actuators").is_some() && root.get("problems").is_none() {
        let remedy = "solve it with `mipdeco run`, or list it in an experiment: problems = [\"…\"]";
        return Err(Error::input(origin, "this is a problem file, not an experiment", remedy));
    }
    root.check_keys(&[&["title", "study"], &STUDY_KEYS[..]].concat())?;
    let title = root.get("title").map(|title| title.text()).transpose()?;
    let Some(studies) = root.get("study") else { return Ok((title, vec![study(&root, "Results")?])) };
    if let Some(stray) = STUDY_KEYS.iter().find_map(|key| root.get(key)) {
        return Err(
            stray.error("this belongs to no study", "move it below a [[study]], as in [[study.methods]]")
        );
    }
    let read = |(number, node): (usize, Node)| {
        node.check_keys(&STUDY_KEYS)?;
        study(&node, &format!("Study {number}"))
    };
    Ok((title, (1..).zip(studies.items()?).map(read).collect::<Result<_>>()?))
}

fn study(node: &Node, default_name: &str) -> Result<Study> {
    let text = |key| node.get(key).map(|value| value.text()).transpose();
    let relative = |key| node.get(key).map(|value| value.relative()).transpose();
    let (relax_on, evaluate_on) = (relative("relax_on")?, relative("evaluate_on")?);
    let listed = |item: &Node| {
        let (relax_on, evaluate_on) = (relax_on.clone(), evaluate_on.clone());
        Ok(Listed { template: item.text()?, place: item.place(), relax_on, evaluate_on })
    };
    let missing =
        || node.error("no problems are listed", "add problems = [\"plate.toml\"], before any [table]");
    let methods = match node.get("methods") {
        Some(methods) => methods.items()?.iter().map(Node::choices).collect::<Result<_>>()?,
        None => vec![Vec::new()],
    };
    Ok(Study {
        name: text("name")?.unwrap_or_else(|| default_name.to_owned()),
        note: text("note")?,
        parameters: node.get("parameters").map(|table| table.choices()).transpose()?.unwrap_or_default(),
        problems: node
            .get("problems")
            .ok_or_else(missing)?
            .items()?
            .iter()
            .map(listed)
            .collect::<Result<_>>()?,
        methods,
    })
}

#[derive(Clone, Copy)]
struct Source<'a> {
    text: &'a str,
    origin: &'a str,
}

impl Source<'_> {
    fn place(self, offset: usize) -> String {
        let line = self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        format!("{}, line {line}", self.origin)
    }
}

/// A value with its key.
#[derive(Clone)]
struct Node<'a> {
    source: Source<'a>,
    key: String,
    start: usize,
    value: &'a Spanned<DeValue<'a>>,
}

impl Node<'_> {
    fn place(&self) -> String {
        self.source.place(self.start)
    }

    fn error(&self, fault: &str, remedy: &str) -> Error {
        let key = if self.key.is_empty() { String::new() } else { format!(": {}", excerpt(&self.key)) };
        Error::input(self.place() + &key, fault, remedy)
    }

    /// A table's members in the file's order.
    fn members(&self) -> Result<Vec<Self>> {
        let table = self.value.get_ref().as_table().ok_or_else(|| {
            self.error(
                "this is no table",
                "write keys with values, as in { scheme = \"maximum\" } for a method",
            )
        })?;
        let member = |(key, value): (&Spanned<_>, _)| Self {
            source: self.source,
            key: format!("{}", key.get_ref()),
            start: key.span().start,
            value,
        };
        let mut members: Vec<Self> = table.iter().map(member).collect();
        members.sort_by_key(|member| member.start);
        Ok(members)
    }

    fn get(&self, key: &str) -> Option<Self> {
        self.members().ok()?.into_iter().find(|member| member.key == key)
    }

    fn check_keys(&self, known: &[&str]) -> Result<()> {
        let unknown = self.members()?.into_iter().find(|member| !known.contains(&member.key.as_str()));
        unknown.map_or(Ok(()), |member| Err(unknown_key(&member.place(), &member.key, known)))
    }

    /// A list's items. Any other value is a list of one.
    fn items(&self) -> Result<Vec<Self>> {
        match self.value.get_ref().as_array() {
            None => Ok(vec![self.clone()]),
            Some(items) if items.is_empty() => {
                Err(self.error("the list is empty", "give at least one value"))
            }
            Some(items) => Ok(items
                .iter()
                .map(|value| Self { start: value.span().start, value, ..self.clone() })
                .collect()),
        }
    }

    fn text(&self) -> Result<String> {
        self.value
            .get_ref()
            .as_str()
            .map(str::to_owned)
            .ok_or_else(|| self.error("this is no text", "write it in quotes"))
    }

    fn plain(&self) -> Result<Value> {
        let value = Value::deserialize(ValueDeserializer::from(self.value.clone()));
        value.map_err(|error| self.error(error.message(), "correct the value"))
    }

    /// A table's values under their dotted keys. A table in braces after a dotted key is one value.
    fn leaves(&self, prefix: &str) -> Result<Vec<Self>> {
        let mut leaves = Vec::new();
        for member in self.members()? {
            let member = Self { key: format!("{prefix}{}", member.key), ..member };
            let in_braces = self.source.text[member.value.span().start..].starts_with('{');
            if member.value.get_ref().is_table() && !(in_braces && member.key.contains('.')) {
                leaves.extend(member.leaves(&format!("{}.", member.key))?);
            } else {
                leaves.push(member);
            }
        }
        leaves.sort_by_key(|leaf| leaf.start);
        Ok(leaves)
    }

    fn choices(&self) -> Result<Vec<Choice>> {
        let choice = |leaf: Self| {
            let values = leaf.items()?.iter().map(Self::plain).collect::<Result<_>>()?;
            Ok(Choice { place: leaf.place(), key: leaf.key, values })
        };
        self.leaves("")?.into_iter().map(choice).collect()
    }

    fn relative(&self) -> Result<Relative> {
        if !self.value.get_ref().is_table() {
            return Ok(Relative::Other { template: self.text()?, place: self.place() });
        }
        let change =
            |leaf: Self| Ok(Choice { values: vec![leaf.plain()?], place: leaf.place(), key: leaf.key });
        self.leaves("")?.into_iter().map(change).collect::<Result<_>>().map(Relative::Changed)
    }
}
