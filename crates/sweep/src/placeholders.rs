//! `{name}` in an experiment's text stands for the value of the parameter `name`.

use mipdeco_core::{Error, Result};
use mipdeco_input::{excerpt, nearest};
use toml::Value;

use crate::study::{Choice, Listed, Point, Relative, Study};

/// A value as it stands in a name.
pub fn spelled(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

pub fn fill_text(text: &str, point: &Point) -> String {
    point.iter().fold(text.to_owned(), |text, (choice, value)| {
        text.replace(&format!("{{{}}}", choice.key), &spelled(value))
    })
}

/// Text that is one placeholder and no more becomes the parameter's value, of whatever type.
pub fn fill(value: &Value, point: &Point) -> Value {
    match value {
        Value::String(text) => {
            let whole = point.iter().find(|(choice, _)| *text == format!("{{{}}}", choice.key));
            whole.map_or_else(|| fill_text(text, point).into(), |&(_, value)| value.clone())
        }
        Value::Array(items) => Value::Array(items.iter().map(|item| fill(item, point)).collect()),
        Value::Table(table) => {
            Value::Table(table.iter().map(|(key, item)| (key.clone(), fill(item, point))).collect())
        }
        other => other.clone(),
    }
}

fn names_in(text: &str) -> Vec<String> {
    let is_name = |name: &&str| {
        !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.'))
    };
    text.split('{')
        .skip(1)
        .filter_map(|rest| rest.split_once('}').map(|(name, _)| name).filter(is_name))
        .map(str::to_owned)
        .collect()
}

impl Choice {
    /// Whether its one value follows from other parameters.
    pub fn is_derived(&self) -> bool {
        self.values.len() == 1 && !self.placeholders().is_empty()
    }

    /// Each name with its place.
    fn placeholders(&self) -> Vec<(String, &str)> {
        self.values
            .iter()
            .flat_map(|value| names_in(&spelled(value)))
            .map(|name| (name, self.place.as_str()))
            .collect()
    }
}

impl Study {
    /// The parameters that have an effect on the listed problem.
    pub fn parameters_of(&self, listed: &Listed) -> Vec<&Choice> {
        let used = self.placeholders(listed);
        let matters =
            |choice: &&Choice| choice.is_problem_key() || used.iter().any(|(name, _)| *name == choice.key);
        self.parameters.iter().filter(matters).collect()
    }

    /// Refuses a placeholder without a parameter, and a parameter without an effect.
    pub fn check_placeholders(&self) -> Result<()> {
        let used: Vec<_> = self.problems.iter().flat_map(|listed| self.placeholders(listed)).collect();
        let known: Vec<&str> = self.parameters.iter().map(|choice| choice.key.as_str()).collect();
        if let Some((name, place)) = used.iter().find(|(name, _)| !known.contains(&name.as_str())) {
            let guess = nearest(name, &known)
                .map(|meant| format!("did you mean `{meant}`? Else "))
                .unwrap_or_default();
            let name = excerpt(name);
            return Err(Error::input(
                *place,
                format!("there is no parameter `{name}`"),
                format!("{guess}list its values under `parameters`"),
            ));
        }
        let is_idle =
            |choice: &&Choice| !choice.is_problem_key() && used.iter().all(|(name, _)| *name != choice.key);
        self.parameters.iter().find(is_idle).map_or(Ok(()), |idle| {
            let name = excerpt(&idle.key);
            let remedy = format!(
                "write {{{name}}} where its value belongs, or give a problem's key with its section, as in \
                 time.steps; a method's settings go under `methods`"
            );
            Err(Error::input(&idle.place, format!("the parameter `{name}` is used nowhere"), remedy))
        })
    }

    fn placeholders<'a>(&'a self, listed: &'a Listed) -> Vec<(String, &'a str)> {
        let in_text = |text: &str, place: &'a str| names_in(text).into_iter().map(move |name| (name, place));
        let mut used: Vec<_> = in_text(&listed.template, &listed.place).collect();
        used.extend(
            self.parameters.iter().filter(|choice| choice.is_problem_key()).flat_map(Choice::placeholders),
        );
        for relative in listed.relax_on.iter().chain(&listed.evaluate_on) {
            match relative {
                Relative::Other { template, place } => used.extend(in_text(template, place)),
                Relative::Changed(changes) => used.extend(changes.iter().flat_map(Choice::placeholders)),
            }
        }
        used
    }
}
