//! Reads an experiment's TOML.

use std::path::Path;

use mipdeco_core::{Error, Result};
use mipdeco_input::did_you_mean;
use mipdeco_input::document::{Document, Entry, Section, Vocabulary};

use crate::study::{Choice, Listed, Relative, Study};

const STUDY_KEYS: [&str; 7] =
    ["name", "note", "problems", "parameters", "methods", "relax_on", "evaluate_on"];
const VOCABULARY: Vocabulary = Vocabulary {
    ignores_case: false,
    is_path: |_| false,
    advice: |unknown, _, valid| did_you_mean(unknown, valid),
};

/// The title, if there is one, and the studies. A file without `[[study]]` is one study.
pub fn read(text: &str, origin: &str) -> Result<(Option<String>, Vec<Study>)> {
    let document = Document::parse(text, origin, Path::new(""), &VOCABULARY)?;
    if document.root().value.get("actuators").is_some() && document.root().value.get("problems").is_none() {
        let remedy = "solve it with `mipdeco run`, or list it in an experiment: problems = [\"…\"]";
        return Err(Error::input(origin, "this is a problem file, not an experiment", remedy));
    }
    let root = document.root().section(&[&["title", "study"], &STUDY_KEYS[..]].concat())?;
    let title = root.read("title", Entry::text)?.map(str::to_owned);
    let Some(studies) = root.get("study") else { return Ok((title, vec![study(&root, "Results")?])) };
    if let Some(stray) = STUDY_KEYS.iter().find_map(|key| root.get(key)) {
        return Err(
            stray.error("this belongs to no study", "move it below a [[study]], as in [[study.methods]]")
        );
    }
    let read =
        |(number, entry): (usize, Entry)| study(&entry.section(&STUDY_KEYS)?, &format!("Study {number}"));
    Ok((title, (1..).zip(items(&studies)?).map(read).collect::<Result<_>>()?))
}

fn study(section: &Section, default_name: &str) -> Result<Study> {
    let relax_on = section.read("relax_on", relative)?;
    let evaluate_on = section.read("evaluate_on", relative)?;
    let listed = |item: &Entry| {
        let relax_on = relax_on.clone();
        let evaluate_on = evaluate_on.clone();
        Ok(Listed { template: item.text()?.to_owned(), place: item.line(), relax_on, evaluate_on })
    };
    let missing = || {
        section.entry.error("no problems are listed", "add problems = [\"plate.toml\"], before any [table]")
    };
    let methods = section.read("methods", |methods| items(methods)?.iter().map(choices).collect())?;
    Ok(Study {
        name: section.read("name", Entry::text)?.unwrap_or(default_name).to_owned(),
        note: section.read("note", Entry::text)?.map(str::to_owned),
        parameters: section.read("parameters", choices)?.unwrap_or_default(),
        problems: items(&section.get("problems").ok_or_else(missing)?)?
            .iter()
            .map(listed)
            .collect::<Result<_>>()?,
        methods: methods.unwrap_or_else(|| vec![Vec::new()]),
    })
}

/// A list's items. Any other value is a list of one.
fn items<'a>(entry: &Entry<'a>) -> Result<Vec<Entry<'a>>> {
    let items = entry.list().unwrap_or_else(|| vec![entry.clone()]);
    if items.is_empty() {
        Err(entry.error("the list is empty", "give at least one value"))
    } else {
        Ok(items)
    }
}

/// A table's values under their dotted keys, in the file's order. A table in braces after a dotted key is one value.
fn leaves<'a>(entry: &Entry<'a>, prefix: &str) -> Result<Vec<(String, Entry<'a>)>> {
    let no_table = || {
        entry.error("this is no table", "write keys with values, as in { scheme = \"maximum\" } for a method")
    };
    let mut found = Vec::new();
    for (name, member) in entry.members().ok_or_else(no_table)? {
        let key = format!("{prefix}{name}");
        if member.value.is_table() && !(member.is_in_braces() && key.contains('.')) {
            found.extend(leaves(&member, &format!("{key}."))?);
        } else {
            found.push((key, member));
        }
    }
    found.sort_by_key(|(_, leaf)| leaf.offset());
    Ok(found)
}

fn choices(entry: &Entry) -> Result<Vec<Choice>> {
    let choice = |(key, leaf): (String, Entry)| {
        Ok(Choice {
            key,
            values: items(&leaf)?.iter().map(|item| item.value.clone()).collect(),
            place: leaf.line(),
        })
    };
    leaves(entry, "")?.into_iter().map(choice).collect()
}

fn relative(entry: &Entry) -> Result<Relative> {
    if !entry.value.is_table() {
        return Ok(Relative::Other { template: entry.text()?.to_owned(), place: entry.line() });
    }
    let change =
        |(key, leaf): (String, Entry)| Choice { key, values: vec![leaf.value.clone()], place: leaf.line() };
    Ok(Relative::Changed(leaves(entry, "")?.into_iter().map(change).collect()))
}
