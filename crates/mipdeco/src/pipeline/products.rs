//! What each stage's value leaves in a run folder.

use std::iter::repeat_n;

use mipdeco_chain::{Evaluation, Problem, Quadratic, Relaxation, Schedule, Scheduled, System};
use mipdeco_core::geometry::Geometry;
use mipdeco_core::{Clock, Controls, Mesh, Monitor, Stop, relative_gap};
use mipdeco_evaluate::{Envelope, Snapshot};
use mipdeco_store::tables::{
    Tables, controls_tables, dated, positions, quadratic_tables, relaxation_tables, system_tables,
};
use mipdeco_table::{Columns, Parts, RecordBatch, empty};
use serde::Serialize;
use serde_json::{Value, json};

use crate::contents::stepping_mark;

/// About this many rows of a table over time are in memory at once for each thread.
const PART_ROWS: usize = 1 << 13;

pub(super) struct Product<'a> {
    pub summary: Value,
    pub tables: Tables<'a>,
    /// The result, where the settings and inputs alone do not decide it.
    pub answer: Value,
    pub complete: bool,
}

/// Whether the same question may get a better answer next time.
pub(super) fn is_cut_short(stop: Stop) -> bool {
    matches!(stop, Stop::TimeLimit | Stop::Interrupted)
}

impl<'a> Product<'a> {
    fn new(summary: impl Serialize, tables: Tables<'a>) -> Self {
        Self { summary: json!(summary), tables, answer: Value::Null, complete: true }
    }

    fn answered_by(self, controls: Option<&Controls>, stop: Option<Stop>) -> Self {
        Self {
            answer: json!(controls.map(|it| [&it.w, &it.v])),
            complete: !stop.is_some_and(is_cut_short),
            ..self
        }
    }

    pub fn of_system(System { system, summary, .. }: &'a System, problem: &Problem) -> Self {
        Self::new(summary, system_tables(system, &problem.0.to_toml()))
    }

    /// A large Hessian is left out if `hurry` stops while it is written.
    pub fn of_quadratic(Quadratic { system, value, summary, .. }: &'a Quadratic, hurry: Monitor) -> Self {
        let tables = Option::as_ref(value)
            .map(|it| quadratic_tables(&system.task, it, move || hurry.stop().is_none()));
        Self { answer: json!(stepping_mark(system)), ..Self::new(summary, tables.unwrap_or_default()) }
    }

    pub fn of_relaxation(Relaxation { system, value, summary, .. }: &Relaxation) -> Self {
        let tables = Option::as_ref(value).map(|it| relaxation_tables(&system.task, it)).unwrap_or_default();
        Self::new(summary, tables)
            .answered_by(Option::as_ref(value).map(|it| &it.controls), summary.result.stop)
    }

    pub fn of_schedule(schedule @ Schedule { system, value, summary, .. }: &Schedule) -> Self {
        let controls = schedule.solution().map(|solution| &solution.controls);
        let history = || value.1.iter();
        let mut tables = controls.map(|controls| controls_tables(&system.task, controls)).unwrap_or_default();
        let (name, table) = if let Scheduled::Rounded(rounded) = &summary.result {
            let table = empty()
                .with("scheme", rounded.schemes.iter().map(|tried| &*tried.scheme))
                .with("objective", rounded.schemes.iter().map(|tried| tried.objective))
                .with("deviation", rounded.schemes.iter().map(|tried| tried.deviation))
                .with("deviation_bound", rounded.schemes.iter().map(|tried| tried.deviation_bound));
            ("schemes", table)
        } else {
            let table = empty()
                .with("seconds", history().map(|at| at.seconds))
                .with("nodes", history().map(|at| at.nodes as i64))
                .with("incumbent", history().map(|at| at.incumbent))
                .with("bound", history().map(|at| at.bound))
                .with("gap", history().map(|at| Some(relative_gap(at.incumbent?, at.bound))));
            ("history", table)
        };
        tables.push((name, table.into()));
        Self::new(summary, tables).answered_by(controls, summary.result.verdict().stop)
    }

    pub fn of_evaluation(Evaluation { system, value, summary, .. }: &'a Evaluation) -> Self {
        let ((controls, simulated), violations) = (&**value, || summary.result.violations.iter());
        let (names, values): (Vec<_>, Vec<_>) = simulated.terms.named().into_iter().unzip();
        let broken = empty()
            .with("rule", violations().map(|broken| &*broken.rule))
            .with("interval", violations().map(|broken| broken.interval as i64))
            .with("location", violations().map(|broken| broken.location.map(|number| number as i64)))
            .with("detail", violations().map(|broken| &*broken.detail));
        let snapshots = over_time(&simulated.snapshots, system.task.clock, |indices| match &system.mesh {
            Some(Mesh { geometry: grid @ Geometry::Grid { .. }, .. }) => positions(grid, &indices),
            Some(mesh) => named("node", indices.clone(), &[]).beside(positions(&mesh.geometry, &indices)),
            None => named(
                "state",
                indices,
                if system.objective.output.is_some() { &[] } else { &system.output_names },
            ),
        });
        let mut tables = controls_tables(&system.task, controls);
        tables.push(("terms", empty().with("term", names).with("value", values).into()));
        tables.extend([("violations", broken.into()), ("snapshots", snapshots)]);
        if !simulated.outputs.is_empty() {
            tables.push((
                "outputs",
                over_time(&simulated.outputs, system.task.clock, |outputs| {
                    named("output", outputs, &system.output_names)
                }),
            ));
        }
        if !system.limits.is_empty() {
            tables.push(("limits", envelopes(system, &simulated.envelopes).into()));
        }
        Self::new(summary, tables)
    }
}

/// A column of indices, and one of their `names` if they have any.
fn named(column: &str, indices: Vec<usize>, names: &[String]) -> RecordBatch {
    let table = empty().with_indices(column, indices.iter().copied());
    if names.is_empty() { table } else { table.with("name", indices.iter().map(|&index| &*names[index])) }
}

fn envelopes(system: &mipdeco_core::System, envelopes: &[Envelope]) -> RecordBatch {
    let each = || envelopes.iter();
    let table = empty()
        .with_indices("limit", each().map(|it| it.limit))
        .with("name", each().map(|it| &*system.limits[it.limit].name))
        .with("level", each().map(|it| it.level as i64))
        .with("time", each().map(|it| system.task.time.level_time(it.level)))
        .with("lowest", each().map(|it| it.values[0]))
        .with("highest", each().map(|it| it.values[1]))
        .with("min", each().map(|it| it.bounds[0]))
        .with("max", each().map(|it| it.bounds[1]));
    dated(table, &system.task.clock, "time", "date")
}

/// `level, time`, the columns that `places` makes of each value's index in its snapshot, `value`, and any `date`.
fn over_time(
    snapshots: &[Snapshot],
    clock: Clock,
    places: impl FnOnce(Vec<usize>) -> RecordBatch,
) -> Parts<'_> {
    let rows = snapshots[0].values.len();
    let together = PART_ROWS.div_ceil(rows).min(snapshots.len());
    let places = places((0..rows).cycle().take(together * rows).collect());
    Parts::new(snapshots.len().div_ceil(together), move |part| {
        let own = &snapshots[part * together..snapshots.len().min((part + 1) * together)];
        let table = empty()
            .with("level", own.iter().flat_map(|snapshot| repeat_n(snapshot.level as i64, rows)))
            .with("time", own.iter().flat_map(|snapshot| repeat_n(snapshot.time, rows)))
            .beside(places.slice(0, own.len() * rows))
            .with("value", own.iter().flat_map(|snapshot| snapshot.values.iter().copied()));
        dated(table, &clock, "time", "date")
    })
}
