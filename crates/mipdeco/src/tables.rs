//! The tables that only people and reports read: the search's history and the simulation.

use std::iter::repeat_n;

use mipdeco_core::{Controls, System};
use mipdeco_evaluate::{Evaluation, Snapshot};
use mipdeco_search::Milestone;
use mipdeco_store::Table;
use mipdeco_store::tables::{Tables, controls_tables};

use crate::{Evaluated, SchemeValue};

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
    evaluation: &Evaluation,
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
        Some(mesh) => over_time(&evaluation.snapshots, |nodes| {
            let along = |axis: usize| nodes.iter().map(move |&node| mesh.position(node)[axis]);
            Table::new().floats("x", along(0)).floats("y", along(1))
        }),
        None => over_time(&evaluation.snapshots, |states| Table::new().indices("state", states)),
    };
    let mut tables = controls_tables(&system.task, controls);
    tables.push(("terms", Table::new().texts("term", names).floats("value", values).into()));
    tables.extend([("violations", broken.into()), ("snapshots", snapshots.into())]);
    if !evaluation.outputs.is_empty() {
        let outputs = over_time(&evaluation.outputs, |outputs| Table::new().indices("output", outputs));
        tables.push(("outputs", outputs.into()));
    }
    tables
}

/// `level, time`, the columns that `places` makes of each value's index in its snapshot, and `value`.
fn over_time(snapshots: &[Snapshot], places: impl FnOnce(Vec<usize>) -> Table) -> Table {
    let each = || snapshots.iter().map(|snapshot| (snapshot, snapshot.values.len()));
    Table::new()
        .integers("level", each().flat_map(|(snapshot, rows)| repeat_n(snapshot.level as i64, rows)))
        .floats("time", each().flat_map(|(snapshot, rows)| repeat_n(snapshot.time, rows)))
        .beside(places(each().flat_map(|(_, rows)| 0..rows).collect()))
        .floats("value", snapshots.iter().flat_map(|snapshot| snapshot.values.iter().copied()))
}
