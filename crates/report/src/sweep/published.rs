//! Tables C.1 to C.5 of the thesis, and which of their rows a case repeats.

use serde::Deserialize;

use super::Case;
use crate::Fallible;

const TABLES: &str = include_str!("../../../../data/reference/thesis-tables.csv");

/// The place of the space grid among the fields of an instance's name.
const CELLS_FIELD: usize = 5;

#[derive(Clone, Debug, Deserialize)]
pub struct Published {
    pub table: String,
    instance: String,
    presolve: String,
    scheme: Option<String>,
    spatial: bool,
    resolve: bool,
    search: bool,
    relaxed_on: Option<String>,
    evaluated_on: Option<String>,
    pub objective: Option<f64>,
    pub gap: Option<f64>,
    pub nodes: Option<i64>,
    pub seconds_solve: Option<f64>,
    pub seconds_total: Option<f64>,
    note: Option<String>,
}

/// A published row with a case's method and instance.
#[derive(Clone, Copy, Debug)]
pub struct Counterpart<'a> {
    pub row: &'a Published,
    /// False where a case without elimination stands in for the row on another space grid.
    pub same_grid: bool,
}

impl Counterpart<'_> {
    pub fn note(&self) -> Option<String> {
        let grid = (!self.same_grid).then_some("on 32 × 64 cells");
        grid.into_iter().chain(self.row.note.as_deref()).map(str::to_owned).reduce(|a, b| format!("{a}, {b}"))
    }
}

pub fn rows() -> Fallible<Vec<Published>> {
    Ok(csv::Reader::from_reader(TABLES.as_bytes()).deserialize().collect::<Result<_, _>>()?)
}

pub fn counterpart<'a>(rows: &'a [Published], case: &Case) -> Option<Counterpart<'a>> {
    rows.iter().filter(|row| row.has_method_of(case)).find_map(|row| {
        let (theirs, ours) = (fields(&row.instance), fields(&case.problem));
        let agree = |place: usize| theirs[place] == ours[place];
        let similar =
            theirs.len() == ours.len() && (0..ours.len()).all(|place| place == CELLS_FIELD || agree(place));
        let same_grid = similar && agree(CELLS_FIELD);
        let stands_in = similar && case.method.presolve == "none" && case.relaxed_on.is_none();
        (same_grid || stands_in).then_some(Counterpart { row, same_grid })
    })
}

impl Published {
    fn has_method_of(&self, case: &Case) -> bool {
        let method = &case.method;
        let same = |ours: &Option<String>, theirs: &Option<String>| {
            ours.as_deref().map(fields) == theirs.as_deref().map(fields)
        };
        let presolve = if method.presolve == "auto" { "convolution" } else { &method.presolve };
        // Any hot start leads to the same optimum, and a reused relaxation is the same after any presolve.
        let scheme =
            method.scheme == self.scheme || (self.search && method.scheme.is_some() && self.scheme.is_some());
        scheme
            && (presolve == self.presolve || self.relaxed_on.is_some())
            && (method.spatial, method.resolve, method.search) == (self.spatial, self.resolve, self.search)
            && (method.settings.iter().all(|setting| setting.starts_with("time_limit")) || self.search)
            && same(&case.relaxed_on, &self.relaxed_on)
            && same(&case.evaluated_on, &self.evaluated_on)
    }
}

/// Leading zeros do not count in an instance's name.
fn fields(name: &str) -> Vec<&str> {
    name.split('-').map(|field| field.trim_start_matches('0')).collect()
}
