//! Reads a plain list of problems, one a line, as the thesis's scripts take them.

use mipdeco_core::{Error, Result};

use crate::study::{Choice, Listed, Relative, Study};

const KINDS: [&str; 2] = ["Pl", "PlOp"];

/// The fields of an instance's name without its kind.
const BARE_FIELDS: usize = 11;

/// The thesis's lists leave out each instance's kind, and are named after it, as in `RunModelPlOp.txt`. Here the
/// kind is a parameter, which takes both values unless the file's `stem` ends in one.
pub fn read(text: &str, origin: &str, stem: &str) -> Result<Study> {
    let mut problems = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.split('#').next().unwrap_or_default();
        let line = line.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | ',' | ';'));
        if !line.is_empty() {
            problems.push(listed(line, format!("{origin}, line {number}")));
        }
    }
    if problems.is_empty() {
        return Err(Error::input(
            origin,
            "the file lists no problem",
            "write an instance name or a path on each line",
        ));
    }
    let named = KINDS.into_iter().find(|kind| stem.ends_with(kind));
    let values = named.map_or(KINDS.to_vec(), |kind| vec![kind]).into_iter().map(Into::into).collect();
    let is_open = problems.iter().any(|listed| listed.template.ends_with("{kind}"));
    let parameters =
        Vec::from_iter(is_open.then(|| Choice { key: "kind".to_owned(), values, place: origin.to_owned() }));
    Ok(Study { name: "Results".to_owned(), note: None, problems, parameters, methods: vec![Vec::new()] })
}

fn listed(line: &str, place: String) -> Listed {
    // For rounding on a finer grid, a line is `FINE ipopt-COARSE STEPS`.
    let (name, coarse) = match line.split_whitespace().collect::<Vec<_>>()[..] {
        [fine, coarse, _] if coarse.starts_with("ipopt-") => (fine, coarse.strip_prefix("ipopt-")),
        _ => (line, None),
    };
    let is_bare =
        name.starts_with("D-") && name.split('-').count() == BARE_FIELDS && !name.ends_with(".toml");
    let kind = coarse.and_then(|coarse| coarse.rsplit('-').next()).unwrap_or("{kind}");
    let template = if is_bare { format!("{name}-{kind}") } else { name.to_owned() };
    let relax_on = coarse.map(|coarse| Relative::Other { template: coarse.to_owned(), place: place.clone() });
    Listed { template, place, relax_on, evaluate_on: None }
}
