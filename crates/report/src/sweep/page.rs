//! The page of a sweep.

use std::collections::{BTreeMap, HashSet};

use maud::{Markup, html};

use super::pivot::{Block, Pivot};
use super::{Study, Sweep, figures, results};
use crate::frame::{self, Row};
use crate::page::{self, Cell, Figure};
use crate::{Fallible, format};
use polars_core::prelude::DataFrame;

const CASES: [(&str, &str, Cell); 19] = [
    ("Problem", "problem", Cell::Text),
    ("Method", "series", Cell::Text),
    ("Status", "status", Cell::Text),
    ("Found by", "found_by", Cell::Text),
    ("Stopped by", "stop", Cell::Text),
    ("Objective", "objective", Cell::Number(format::objective)),
    ("published", "published_objective", Cell::Number(format::objective)),
    ("Lower bound", "lower_bound", Cell::Number(format::objective)),
    ("Excess", "excess", Cell::Number(format::percent)),
    ("published", "published_excess", Cell::Number(format::percent)),
    ("Nodes", "nodes", Cell::Number(format::objective)),
    ("published", "published_nodes", Cell::Number(format::objective)),
    ("Total (s)", "seconds_total", Cell::Number(format::seconds)),
    ("published", "published_seconds_total", Cell::Number(format::seconds)),
    ("Presolve (s)", "seconds_presolve", Cell::Number(format::seconds)),
    ("Relax (s)", "seconds_relax", Cell::Number(format::seconds)),
    ("Round (s)", "seconds_round", Cell::Number(format::seconds)),
    ("Search (s)", "seconds_search", Cell::Number(format::seconds)),
    ("Published: note", "published_note", Cell::Text),
];

const FAILURES: [(&str, &str, Cell); 4] = [
    ("Study", "study", Cell::Text),
    ("Problem", "problem", Cell::Text),
    ("Method", "method", Cell::Text),
    ("Error", "error", Cell::Text),
];

/// A larger study has its list of cases alone.
const MOST_PIVOT_COLUMNS: usize = 12;

pub fn render(sweep: &Sweep, table: &DataFrame) -> Fallible<(String, Vec<Figure>)> {
    let mut sections = Vec::new();
    let mut all_figures = Vec::new();
    let mut start = 0;
    for (number, study) in (1..).zip(&sweep.studies) {
        let pivot = Pivot::new(study, &table.slice(start as i64, study.cases.len()))?;
        start += study.cases.len();
        let anchor = format::slug(&format!("{number} {}", study.name));
        let figures = figures::all(&pivot, &anchor, published_table(&pivot.table)?.as_deref())?;
        sections.push((anchor, &study.name, section(study, &pivot, &figures)));
        all_figures.extend(figures);
    }
    let body = html! {
        (summary(sweep, table))
        @if sections.len() > 1 {
            nav { @for (anchor, name, _) in &sections { a href={"#" (anchor)} { (name) } } }
        }
        @if frame::has(table, "error") {
            section.failures { h2 { "Failed cases" } (page::listing(&frame::having(table, "error")?, &FAILURES)) }
        }
        @for (anchor, name, content) in &sections { section id=(anchor) { h2 { (name) } (content) } }
    };
    Ok((page::document(&sweep.title, body), all_figures))
}

/// The table of the thesis that the most rows repeat, if they are a third of all.
fn published_table(rows: &DataFrame) -> Fallible<Option<String>> {
    if !frame::has(rows, "published_table") {
        return Ok(None);
    }
    let groups = frame::groups(rows, "published_table")?;
    let largest = groups.into_iter().max_by_key(|(_, group)| group.height());
    Ok(largest.filter(|(_, group)| 3 * group.height() >= rows.height()).map(|(name, _)| name))
}

fn summary(sweep: &Sweep, table: &DataFrame) -> Markup {
    let all = sweep.studies.iter().flat_map(|study| &study.cases);
    let distinct: HashSet<_> =
        all.map(|(case, outcome)| (&case.key, results::status(outcome.as_ref()))).collect();
    let mut counts = BTreeMap::<&str, usize>::new();
    distinct.iter().for_each(|(_, status)| *counts.entry(status).or_default() += 1);
    let mut facts = vec![("cases", Some(distinct.len().to_string()))];
    facts.extend(counts.iter().map(|(&status, count)| (status, Some(count.to_string()))));
    html! {
        (page::facts(&facts))
        @if counts.contains_key("pending") {
            p.warning { "The sweep is not finished. Run the same command again to resume it." }
        }
        p.note {
            "A case's excess is how far its objective lies above the best that the sweep found for the same problem. "
            "Times are wall-clock seconds while cases share the cores, and shared work counts in full for each case."
            @if frame::has(table, "published_table") {
                " Published values are from Anna Thünen, "
                cite { "Solving Mixed-Integer Partial Differential Equation Constrained Optimization" }
                ", master's thesis, Magdeburg 2017. Its times are CPU seconds of AMPL, Ipopt and CPLEX on a server "
                "of that day, and its Table C.3 prints only three digits."
            }
        }
    }
}

fn section(study: &Study, pivot: &Pivot, figures: &[Figure]) -> Markup {
    let table = &pivot.table;
    let widest = pivot.panels.iter().map(|block| block.ticks.len()).max().unwrap_or(0);
    let parameter = pivot
        .parameter
        .as_deref()
        .filter(|_| widest <= MOST_PIVOT_COLUMNS && table.height() <= page::MOST_ROWS);
    html! {
        @if let Some(note) = &study.note { p { (note) } }
        @if frame::rows(table).any(|row| row.flag("published_same_grid") == Some(false)) {
            p.warning {
                "These cases use a smaller or otherwise different space grid than the thesis's 32 × 64 cells. "
                "Published values marked † belong to the thesis's grid and are not expected to match."
            }
        }
        @let repaired = frame::rows(table).filter(|&row| is_repaired(row)).count();
        @if repaired > 0 {
            p.warning {
                "In " (repaired) " of these cases the rounding scheme found no schedule. "
                "The figures and tables show the one that a brief search, “repair”, found in its place."
            }
        }
        @for figure in figures { (figure) }
        @if let Some(parameter) = parameter {
            (objectives(pivot, parameter))
            details { summary { "All " (table.height()) " cases, with bounds and times" } (page::listing(table, &CASES)) }
        } @else {
            (page::listing(table, &CASES))
        }
    }
}

/// The objectives with a row a method and a column a value of the parameter.
fn objectives(pivot: &Pivot, parameter: &str) -> Markup {
    let published = frame::has(&pivot.table, "published_table");
    let block = |block: &Block| {
        html! {
            h3 { (block.title) }
            div.scroll { table {
                thead { tr {
                    th { "Objective" }
                    @for (_, tick) in &block.ticks {
                        th.number { (parameter) " = " (tick) }
                        @if published { th.number.published { "published" } }
                    }
                } }
                tbody { @for (index, rows) in &block.series { tr {
                    td { (pivot.series[*index]) }
                    @for (position, _) in &block.ticks {
                        @let row = frame::rows(rows).find(|row| row.number("position") == Some(*position));
                        td.number { (row.and_then(our_objective).unwrap_or_default()) }
                        @if published { td.number.published { (row.and_then(published_objective).unwrap_or_default()) } }
                    }
                } } }
            } }
        }
    };
    html! {
        @for panel in &pivot.panels { (block(panel)) }
        @if frame::has(&pivot.table, "stop") { p.note { "* A limit stopped this case early." } }
    }
}

/// Whether a case asked for one scheme, and has another's schedule.
fn is_repaired(row: Row) -> bool {
    row.text("found_by") == Some("repair") && row.text("scheme") != Some("best")
}

fn our_objective(row: Row) -> Option<String> {
    let relaxed = || {
        row.number("relaxation").filter(|_| row.text("scheme").is_none() && row.flag("search") == Some(false))
    };
    let mark = if row.text("stop").is_some() { "*" } else { "" };
    let finder = if is_repaired(row) { " (repair)" } else { "" };
    let value = row.number("objective").or_else(relaxed).map(format::objective);
    Some(value.or_else(|| row.text("status").map(str::to_owned))? + mark + finder)
}

fn published_objective(row: Row) -> Option<String> {
    let same_grid = row.flag("published_same_grid")?;
    match row.number("published_objective") {
        Some(value) => Some(format::objective(value) + if same_grid { "" } else { "†" }),
        None => row.text("published_note").filter(|_| same_grid).map(str::to_owned),
    }
}
