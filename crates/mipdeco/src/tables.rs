//! The tables that only people and reports read: the search's history and the simulation.

use std::iter::repeat_n;

use mipdeco_core::{Controls, System};
use mipdeco_evaluate::{Evaluation, Snapshot};
use mipdeco_search::Milestone;
use mipdeco_store::tables::{Tables, controls_tables};
use mipdeco_store::{Parts, Table};

use crate::{Evaluated, SchemeValue};

/// About this many rows of a table over time are in memory at once for each thread.
const PART_ROWS: usize = 1 << 13;

pub(crate) fn schemes(values: &[SchemeValue]) -> Table {
    Table::new()
        .texts("scheme", values.iter().map(|value| &value.scheme))
        .optional_floats("objective", values.iter().map(|value| value.objective))
        .optional_floats("deviation", values.iter().map(|value| value.deviation))
        .optional_floats("deviation_bound", values.iter().map(|value| value.deviation_bound))
}

pub(crate) fn history(history: &[Milestone]) -> Table {
    let gap = |at: &Milestone| Some(mipdeco_core::relative_gap(at.incumbent?, at.bound));
    Table::new()
        .floats("seconds", history.iter().map(|at| at.seconds))
        .integers("nodes", history.iter().map(|at| at.nodes as i64))
        .optional_floats("incumbent", history.iter().map(|at| at.incumbent))
        .floats("bound", history.iter().map(|at| at.bound))
        .optional_floats("gap", history.iter().map(gap))
}

pub(crate) fn simulation(
    system: &System,
    controls: &Controls,
    Evaluation { snapshots, outputs, .. }: Evaluation,
    Evaluated { terms, violations, .. }: &Evaluated,
) -> Tables<'static> {
    let (names, values): (Vec<_>, Vec<_>) = terms.named().into_iter().unzip();
    let broken = Table::new()
        .texts("rule", violations.iter().map(|broken| &broken.rule))
        .integers("interval", violations.iter().map(|broken| broken.interval as i64))
        .optional_integers(
            "location",
            violations.iter().map(|broken| broken.location.map(|number| number as i64)),
        )
        .texts("detail", violations.iter().map(|broken| &broken.detail));
    let snapshots = match &system.mesh {
        Some(mesh) => over_time(snapshots, |nodes| {
            let along = |axis: usize| nodes.iter().map(move |&node| mesh.position(node)[axis]);
            Table::new().floats("x", along(0)).floats("y", along(1))
        }),
        None => over_time(snapshots, |states| Table::new().indices("state", states)),
    };
    let mut tables = controls_tables(&system.task, controls);
    tables.push(("terms", Table::new().texts("term", names).floats("value", values).into()));
    tables.extend([("violations", broken.into()), ("snapshots", snapshots)]);
    if !outputs.is_empty() {
        let outputs = over_time(outputs, |outputs| Table::new().indices("output", outputs));
        tables.push(("outputs", outputs));
    }
    tables
}

/// `level, time`, the columns that `places` makes of each value's index in its snapshot, and `value`.
fn over_time(snapshots: Vec<Snapshot>, places: impl FnOnce(Vec<usize>) -> Table) -> Parts<'static> {
    let rows = snapshots[0].values.len();
    let together = PART_ROWS.div_ceil(rows).min(snapshots.len());
    let places = places((0..rows).cycle().take(together * rows).collect());
    Parts::new(snapshots.len().div_ceil(together), move |part| {
        let own = &snapshots[part * together..snapshots.len().min((part + 1) * together)];
        Table::new()
            .integers("level", own.iter().flat_map(|snapshot| repeat_n(snapshot.level as i64, rows)))
            .floats("time", own.iter().flat_map(|snapshot| repeat_n(snapshot.time, rows)))
            .beside(places.head(own.len() * rows))
            .floats("value", own.iter().flat_map(|snapshot| snapshot.values.iter().copied()))
    })
}
