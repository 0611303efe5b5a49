//! The results table of a sweep.

use mipdeco_core::relative_gap;
use polars_core::prelude::{Column, DataFrame, SortMultipleOptions};

use super::{Case, Outcome, Sweep, published};
use crate::Fallible;
use crate::frame::{self, Row, column};

pub fn table(sweep: &Sweep) -> Fallible<DataFrame> {
    let all = || sweep.studies.iter().flat_map(|study| study.cases.iter().map(move |case| (study, case)));
    let cases: Vec<&Case> = all().map(|(_, (case, _))| case).collect();
    let outcomes: Vec<Option<&Outcome>> = all().map(|(_, (_, outcome))| outcome.as_ref()).collect();

    let mut columns = vec![column("study", all().map(|(study, _)| study.name.clone()))];
    columns.extend(case_columns(&cases));
    columns.extend(outcome_columns(&outcomes));
    columns.push(column("yardstick", cases.iter().map(|case| case.yardstick.clone())));
    let table = with_excess(&DataFrame::new_infer_height(columns)?, &outcomes)?;
    Ok(table.hstack(published::columns(&cases)?.unwrap_or_default().columns())?)
}

fn case_columns(cases: &[&Case]) -> Vec<Column> {
    let text = |name, get: fn(&Case) -> Option<String>| column(name, cases.iter().map(|case| get(case)));
    let flag = |name, get: fn(&Case) -> bool| column(name, cases.iter().map(|case| get(case)));
    let mut columns = vec![text("problem", |case| Some(case.problem.clone()))];
    columns.extend(parameter_columns(cases));
    columns.extend([
        text("relaxed_on", |case| case.relaxed_on.clone()),
        text("evaluated_on", |case| case.evaluated_on.clone()),
        text("method", |case| Some(case.method.name())),
        text("presolve", |case| Some(case.method.presolve.clone())),
        text("scheme", |case| case.method.scheme.clone()),
        flag("spatial", |case| case.method.spatial),
        flag("resolve", |case| case.method.resolve),
        flag("search", |case| case.method.search),
    ]);
    columns
}

/// One column a parameter, of whole numbers, numbers or text as its values allow.
fn parameter_columns(cases: &[&Case]) -> Vec<Column> {
    let mut names: Vec<&str> = Vec::new();
    for (name, _) in cases.iter().flat_map(|case| &case.parameters) {
        if !names.contains(&name.as_str()) {
            names.push(name);
        }
    }
    let to_column = |name: &str| {
        let values = || cases.iter().map(|case| case.parameter(name));
        let name = format!("param_{name}");
        if values().flatten().all(|value| value.parse::<i64>().is_ok()) {
            column(&name, values().map(|value| value?.parse::<i64>().ok()))
        } else if values().flatten().all(|value| value.parse::<f64>().is_ok()) {
            column(&name, values().map(|value| value?.parse::<f64>().ok()))
        } else {
            column(&name, values().map(|value| value.map(str::to_owned)))
        }
    };
    names.into_iter().map(to_column).collect()
}

pub fn status(outcome: Option<&Outcome>) -> &'static str {
    outcome.map_or("pending", |outcome| outcome.status.map_or("failed", |status| status.name()))
}

fn outcome_columns(outcomes: &[Option<&Outcome>]) -> Vec<Column> {
    let number =
        |name, get: fn(&Outcome) -> Option<f64>| column(name, outcomes.iter().map(|&done| get(done?)));
    let text = |name, get: fn(&Outcome) -> Option<&str>| {
        column(name, outcomes.iter().map(|&done| get(done?).map(str::to_owned)))
    };
    let mut columns = vec![
        column("status", outcomes.iter().map(|&done| status(done).to_owned())),
        text("stop", |done| done.stop.map(|stop| stop.name())),
        column("error", outcomes.iter().map(|&done| Some(done?.error.as_ref()?.replace("\n  ", "; ")))),
        text("controls", |done| done.controls.as_deref()),
        number("objective", |done| done.objective),
        number("lower_bound", |done| done.lower_bound),
        number("gap", |done| Some(relative_gap(done.objective?, done.lower_bound?))),
        number("relaxation", |done| done.relaxation),
        column("nodes", outcomes.iter().map(|&done| done?.nodes.map(|nodes| nodes as i64))),
        number("seconds_presolve", |done| done.seconds.presolve),
        number("seconds_relax", |done| done.seconds.relax),
        number("seconds_round", |done| done.seconds.round),
        number("seconds_search", |done| done.seconds.search),
        number("seconds_evaluate", |done| done.seconds.evaluate),
        number("seconds_total", |done| done.seconds.total()),
    ];
    // Cases that an earlier release has finished do not say.
    if outcomes.iter().flatten().any(|done| done.found_by.is_some()) {
        columns.push(text("found_by", |done| done.found_by.as_deref()));
    }
    if outcomes.iter().flatten().any(|done| done.violations.is_some()) {
        columns.push(column(
            "violations",
            outcomes.iter().map(|&done| done?.violations.map(|count| count as i64)),
        ));
    }
    columns
}

/// Each objective against the best that any case of the sweep found for the same problem without breaking it.
fn with_excess(table: &DataFrame, outcomes: &[Option<&Outcome>]) -> Fallible<DataFrame> {
    let lawful = outcomes.iter().map(|done| done.filter(|done| done.violations.unwrap_or(0) == 0)?.objective);
    let mut best_first = table
        .select(["yardstick"])?
        .hstack(&[column("objective", lawful)])?
        .sort(["objective"], SortMultipleOptions::new().with_nulls_last(true))?;
    let table = frame::look_up(table, best_first.rename("objective", "best_objective".into())?, "yardstick")?;
    let excess = |row: Row| {
        Some(row.number("objective")? / row.number("best_objective").filter(|&best| best > 0.0)? - 1.0)
    };
    Ok(table.hstack(&[column("excess", frame::rows(&table).map(excess))])?)
}
