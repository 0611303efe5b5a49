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

/// A note if the file of the `output` matrix has a `D` beside it that is not zero, as in `y = C u + D v`.
pub(crate) fn feedthrough(output: &InputFile) -> Result<Option<String>> {
    let Some(part) = output.part() else { return Ok(None) };
    let structure = part.rfind('.').map_or("", |at| &part[..=at]);
    let is_beside = |name: &String| {
        name != part && name.strip_prefix(structure).is_some_and(|it| ["D", "d"].contains(&it))
    };
    let acts = |name: &String| {
        let matrix = output.clone().with_part(Some(name.clone())).matrix();
        matrix.is_ok_and(|matrix| matrix.data().iter().any(|&value| value != 0.0))
    };
    Ok(output.variables()?.into_iter().filter(is_beside).find(acts).map(|name| {
        format!(
            "{}: the variable `{}` is not zero and is not used: the outputs are C u, without a feedthrough D v; for \
             that, add states without mass that equal D v",
            output.name(),
            excerpt(&name)
        )
    }))
}
