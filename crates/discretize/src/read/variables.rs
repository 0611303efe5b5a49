//! Which variable of a MATLAB or NumPy file a key means, where the user has not said.

use mipdeco_core::Result;
use mipdeco_input::document::{Entry, Section};
use mipdeco_input::{InputFile, excerpt};

use super::keys;
use super::surroundings::Journal;

/// The names of the equation `E u' = A u + B v + f`, `y = C u`. A key's own name will do too.
const USUAL: [(&str, &[&str]); 6] = [
    ("mass", &["E", "M"]),
    ("dynamics", &["A"]),
    ("input", &["B"]),
    ("output", &["C"]),
    ("initial", &["u0", "x0"]),
    ("source", &["f"]),
];

fn is_usual(key: &str, variable: &str) -> bool {
    let own = variable.rsplit('.').next().unwrap_or(variable);
    own == key || USUAL.iter().any(|(known, names)| *known == key && names.contains(&own))
}

/// The file, with the variable that has the usual name for `key` if there is just one.
pub(crate) fn choose(file: InputFile, key: &str, entry: &Entry, journal: &Journal) -> Result<InputFile> {
    let variables = if file.part().is_some() { Vec::new() } else { file.variables()? };
    let usual = Vec::from_iter(variables.iter().filter(|variable| is_usual(key, variable)));
    let is_matrix_key = |key: &str| keys::SYSTEM[..4].contains(&key);
    let name = match (&usual[..], &variables[..]) {
        (&[name], _) => name,
        (_, [only]) if is_matrix_key(key) && USUAL.iter().any(|(other, _)| is_usual(other, only)) => {
            let fault =
                format!("the file's only variable is `{}`, whose name suggests another key", excerpt(only));
            return Err(entry.error(fault, "if it is meant, write { file = \"…\", variable = \"…\" }"));
        }
        (_, [only]) => only,
        _ => return Ok(file),
    };
    journal.add([format!("{}: read the variable `{}` as `{key}`", file.name(), excerpt(name))]);
    Ok(file.with_part(Some(name.clone())))
}

/// Notes on the parts of a model that its `file` has, but that `[system]` does not ask for.
pub(crate) fn left_out(file: &InputFile, system: &Section) -> Result<Vec<String>> {
    let note = |variable: &String| {
        let (key, _) = USUAL.iter().find(|(key, _)| is_usual(key, variable) && system.get(key).is_none())?;
        Some(format!(
            "{}: the variable `{}` is not used, since there is no system.{key}",
            file.name(),
            excerpt(variable)
        ))
    };
    Ok(file.variables()?.iter().filter_map(note).collect())
}
