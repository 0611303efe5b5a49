//! Tables C.1 to C.5 of the thesis, joined to the cases that repeat their rows.

use polars_core::prelude::{ChunkCompareEq, DataFrame, IntoColumn};
use serde::Deserialize;

use super::{Case, Method};
use crate::Fallible;
use crate::frame::{column, has, look_up, rows};

const TABLES: &str = include_str!("../../../../data/reference/thesis-tables.csv");

/// The place of the space grid among the fields of an instance's name.
const CELLS_FIELD: usize = 5;

#[derive(Deserialize)]
struct Published {
    table: String,
    instance: String,
    presolve: String,
    scheme: Option<String>,
    spatial: bool,
    resolve: bool,
    search: bool,
    relaxed_on: Option<String>,
    evaluated_on: Option<String>,
    objective: Option<f64>,
    gap: Option<f64>,
    nodes: Option<i64>,
    seconds_solve: Option<f64>,
    seconds_total: Option<f64>,
    note: Option<String>,
}

/// The columns `published_…` with a row a case, unless no case has a published row.
pub fn columns(cases: &[&Case]) -> Fallible<Option<DataFrame>> {
    let all: Vec<Published> =
        csv::Reader::from_reader(TABLES.as_bytes()).deserialize().collect::<Result<_, _>>()?;
    let published = DataFrame::new_infer_height(vec![
        column("key", all.iter().map(|row| key(&row.case()))),
        column("published_table", all.iter().map(|row| row.table.clone())),
        column("published_same_grid", all.iter().map(|row| grid(&row.instance))),
        column("published_note", all.iter().map(|row| row.note.clone())),
        column("published_objective", all.iter().map(|row| row.objective)),
        column("published_excess", all.iter().map(|row| row.gap)),
        column("published_nodes", all.iter().map(|row| row.nodes)),
        column(
            "published_seconds_search",
            all.iter().map(|row| row.seconds_solve.filter(|_| row.table == "C.1")),
        ),
        column("published_seconds_total", all.iter().map(|row| row.seconds_total)),
    ])?;
    let keys = DataFrame::new_infer_height(vec![column("key", cases.iter().map(|case| key(case)))])?;
    let mut joined = look_up(&keys, &published, "key")?;
    let is_same = joined
        .column("published_same_grid")?
        .equal(&column("", cases.iter().map(|case| grid(&case.problem))))?;
    joined.with_column(is_same.into_column())?;
    let notes = rows(&joined).map(|row| {
        let other_grid = (!row.flag("published_same_grid")?).then_some("on 32 × 64 cells");
        other_grid
            .into_iter()
            .chain(row.text("published_note"))
            .map(str::to_owned)
            .reduce(|a, b| format!("{a}, {b}"))
    });
    joined.with_column(column("published_note", notes))?;
    Ok(has(&joined, "published_table").then_some(joined))
}

impl Published {
    fn case(&self) -> Case {
        let Self { spatial, resolve, search, .. } = *self;
        let presolve = self.presolve.clone();
        let scheme = self.scheme.clone();
        let method = Method { presolve, scheme, spatial, resolve, search, settings: Vec::new() };
        let relaxed_on = self.relaxed_on.clone();
        let evaluated_on = self.evaluated_on.clone();
        Case { problem: self.instance.clone(), relaxed_on, evaluated_on, method, ..Case::default() }
    }
}

/// Equal for cases that stand for one another. `None` if the thesis has no such settings.
fn key(Case { problem, relaxed_on, evaluated_on, method, .. }: &Case) -> Option<String> {
    let Method { presolve, scheme, spatial, resolve, search, settings } = method;
    (*search || settings.iter().all(|setting| setting.starts_with("time_limit"))).then_some(())?;
    // Any hot start leads to the same optimum, and a reused relaxation is the same after any presolve.
    let scheme = scheme.as_ref().map(|scheme| if *search { "any" } else { scheme });
    let presolve = relaxed_on.is_none().then_some(if presolve == "auto" { "convolution" } else { presolve });
    let [problem, relaxed_on, evaluated_on] =
        [Some(problem), relaxed_on.as_ref(), evaluated_on.as_ref()].map(|name| name.map(|name| fields(name)));
    // Without elimination, a case on another space grid stands in.
    let problem = (0..).zip(problem?).filter(|(place, _)| presolve != Some("none") || *place != CELLS_FIELD);
    Some(format!(
        "{:?}",
        (Vec::from_iter(problem), relaxed_on, evaluated_on, presolve, scheme, spatial, resolve, search)
    ))
}

fn grid(name: &str) -> Option<&str> {
    fields(name).get(CELLS_FIELD).copied()
}

/// Leading zeros do not count in an instance's name.
fn fields(name: &str) -> Vec<&str> {
    name.split('-').map(|field| field.trim_start_matches('0')).collect()
}
