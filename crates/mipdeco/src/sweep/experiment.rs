//! An experiment as its file states it, before any product is expanded.

use std::path::{Path, PathBuf};

use mipdeco_core::{Error, Result};
use mipdeco_input::{InputFile, excerpt, nearest};
use toml::Value;

use super::placeholders::Point;
use super::{document, list, method};

const MAX_BYTES: u64 = 4 << 20;

pub struct Experiment {
    pub title: String,
    /// What the paths of problem files are relative to.
    pub base_dir: PathBuf,
    pub studies: Vec<Study>,
}

/// Every problem, with every combination of the parameters, by every method.
#[derive(Default)]
pub struct Study {
    pub name: String,
    pub note: Option<String>,
    pub problems: Vec<Listed>,
    /// Keys of problem files, which have a dot, and names of placeholders, which have none.
    pub parameters: Vec<Choice>,
    /// Each stands for all combinations of its settings.
    pub methods: Vec<Vec<Choice>>,
}

pub struct Listed {
    /// An instance's name or a file's path, with placeholders.
    pub template: String,
    pub place: String,
    pub relax_on: Option<Relative>,
    pub evaluate_on: Option<Relative>,
}

/// A problem that serves a case beside its own.
#[derive(Clone)]
pub enum Relative {
    Other {
        template: String,
        place: String,
    },
    /// The case's own, with one other value for each of these keys.
    Changed(Vec<Choice>),
}

/// A key and the values that it takes in turn.
#[derive(Clone)]
pub struct Choice {
    pub key: String,
    pub values: Vec<Value>,
    /// Where the user wrote it.
    pub place: String,
}

impl Choice {
    pub fn is_problem_key(&self) -> bool {
        self.key.contains('.')
    }

    /// The choice whose key the error spells out furthest. There must be one.
    pub fn blamed<'a>(point: &Point<'a>, error: &Error) -> &'a Self {
        let place = if let Error::Input { place, .. } = error { place.as_str() } else { "" };
        let spelled_out = |choice: &&Self| {
            let ends = choice.key.match_indices('.').map(|(end, _)| end).chain([choice.key.len()]);
            ends.take_while(|&end| place.contains(&choice.key[..end])).count()
        };
        point.iter().rev().map(|&(choice, _)| choice).max_by_key(spelled_out).expect("defaults are valid")
    }

    /// From `KEY=VALUE`, where the value is TOML, or words with commas between them.
    fn from_assignment(assignment: &str) -> Result<Self> {
        let place = format!("--set {}", excerpt(assignment));
        let malformed = || Error::input(&place, "this sets no value", "write KEY=VALUE, as in cells=16,32");
        let (key, text) = assignment.split_once('=').ok_or_else(malformed)?;
        let word = |word: &str| word.trim().parse().unwrap_or_else(|_| Value::from(word.trim()));
        let values = match text.trim().parse() {
            Ok(Value::Array(values)) => values,
            Ok(value) => vec![value],
            Err(_) => text.split(',').filter(|word| !word.trim().is_empty()).map(word).collect(),
        };
        if values.is_empty() {
            Err(malformed())
        } else {
            Ok(Self { key: key.trim().to_owned(), values, place })
        }
    }

    fn replace_in(&self, choices: &mut Vec<Self>) {
        match choices.iter_mut().find(|choice| choice.key == self.key) {
            Some(choice) => *choice = self.clone(),
            None => choices.push(self.clone()),
        }
    }
}

/// One value of each choice, for all combinations. The last choice changes fastest.
pub fn combinations<'a>(choices: &[&'a Choice]) -> Vec<Vec<(&'a Choice, &'a Value)>> {
    choices.iter().fold(vec![Vec::new()], |partial, &choice| {
        let extend = |so_far: &Vec<_>, value| [so_far.as_slice(), &[(choice, value)]].concat();
        partial
            .iter()
            .flat_map(|so_far| choice.values.iter().map(move |value| extend(so_far, value)))
            .collect()
    })
}

pub fn count_combinations<'a>(choices: impl IntoIterator<Item = &'a Choice>) -> usize {
    choices.into_iter().fold(1, |count, choice| count.saturating_mul(choice.values.len()))
}

/// Adds the experiment's line to the place of an error.
pub fn within(line: &str, error: Error) -> Error {
    match error {
        Error::Input { place, fault, remedy, .. } => Error::input(format!("{line}: {place}"), fault, remedy),
        other => other,
    }
}

pub fn unknown_key(place: &str, key: &str, known: &[&str]) -> Error {
    let remedy = format!("did you mean `{}`? The keys here are {}", nearest(key, known), known.join(", "));
    Error::input(place, format!("unknown key `{}`", excerpt(key)), remedy)
}

impl Experiment {
    /// Reads an experiment file or a plain list of problems, whichever the contents are.
    pub fn read(path: &Path) -> Result<Self> {
        let file = InputFile::read_at_most(path, MAX_BYTES)?;
        let text = file.text()?.content;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let is_toml =
            text.lines().any(|line| line.split('#').next().is_some_and(|code| code.contains(['=', '['])));
        let (title, studies) = if is_toml {
            document::read(&text, file.name())?
        } else {
            (None, vec![list::read(&text, file.name(), &stem)?])
        };
        let base_dir = path.parent().unwrap_or(Path::new("")).to_owned();
        Ok(Self { title: title.unwrap_or_else(|| stem.into_owned()), base_dir, studies })
    }

    /// Applies `KEY=VALUE`: a setting to all methods, a problem's key to all studies, a parameter to those that have it.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let choice = Choice::from_assignment(assignment)?;
        let has_key = |study: &Study| study.parameters.iter().any(|parameter| parameter.key == choice.key);
        let mut known = method::keys();
        if choice.is_problem_key() || self.studies.iter().any(has_key) {
            let studies = self.studies.iter_mut().filter(|study| choice.is_problem_key() || has_key(study));
            studies.for_each(|study| choice.replace_in(&mut study.parameters));
        } else if known.contains(&choice.key) {
            self.studies
                .iter_mut()
                .flat_map(|study| &mut study.methods)
                .for_each(|method| choice.replace_in(method));
        } else {
            known.extend(
                self.studies
                    .iter()
                    .flat_map(|study| &study.parameters)
                    .map(|parameter| parameter.key.clone()),
            );
            known.sort();
            known.dedup();
            return Err(unknown_key(
                &choice.place,
                &choice.key,
                &known.iter().map(String::as_str).collect::<Vec<_>>(),
            ));
        }
        Ok(())
    }
}
