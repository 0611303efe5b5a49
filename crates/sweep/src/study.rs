//! A study as its file states it, before any product is expanded.

use mipdeco_core::{Error, Result};
use mipdeco_input::{did_you_mean, excerpt};
use toml::Value;

/// One value of each choice.
pub type Point<'a> = [(&'a Choice, &'a Value)];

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

    pub fn unknown_among(&self, known: &[String]) -> Error {
        let remedy = did_you_mean(&self.key, &Vec::from_iter(known.iter().map(String::as_str)));
        Error::input(&self.place, format!("unknown key `{}`", excerpt(&self.key)), remedy)
    }

    /// From `KEY=VALUE`, where the value is TOML, or words with commas between them.
    pub fn from_assignment(assignment: &str) -> Result<Self> {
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

    pub fn replace_in(&self, choices: &mut Vec<Self>) {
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
