//! A [`System`]: a table for each matrix and vector, with a `level` column where it changes in time, a `step`
//! column too where it jumps, and one row in `problem` for the rest.

use std::iter::repeat_n;
use std::ops::Range;

use mipdeco_core::geometry::AXES;
use mipdeco_core::{Dynamics, Edge, Mesh, Objective, Result, SineGrid, Sparse, System, Task, Timed};
use mipdeco_table::{Columns, Parts, RecordBatch, empty};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Tables, body, limits, terms};
use crate::Record;

/// The most row groups of a table with levels.
const LEVEL_GROUPS: usize = 256;

/// All of a system that is neither its task nor an array.
#[derive(Serialize, Deserialize)]
struct Layout {
    states: usize,
    outputs: usize,
    sine_grid: Option<SineGrid>,
    final_weight: f64,
    state_weight: f64,
    control_weight: f64,
    final_offset: f64,
    state_offset: f64,
    #[serde(flatten)]
    body: body::Outline,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    state_profile: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    limits: Vec<limits::Outline>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    output_names: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    terms: Vec<terms::Outline>,
}

impl Layout {
    fn of(System { dynamics, objective, mesh, limits, output_names, .. }: &System) -> Self {
        Self {
            states: dynamics.states(),
            outputs: objective.norm.rows(),
            sine_grid: dynamics.sine_grid.clone(),
            final_weight: objective.final_weight,
            state_weight: objective.state_weight,
            control_weight: objective.control_weight,
            final_offset: objective.final_offset,
            state_offset: objective.state_offset,
            body: mesh.as_ref().map(body::Outline::of).unwrap_or_default(),
            state_profile: objective.state_profile.clone(),
            limits: limits.iter().map(limits::Outline::of).collect(),
            output_names: output_names.clone(),
            terms: dynamics.terms.iter().map(terms::Outline::of).collect(),
        }
    }
}

/// `text` is the problem file, kept for the reader.
pub fn system_tables<'a>(system: &'a System, text: &str) -> Tables<'a> {
    let System { task, dynamics, objective, mesh, limits, .. } = system;
    let states = dynamics.states();
    let problem = empty().with("text", [text]).with("task", [&*json(task)]);
    let problem = problem.with("layout", [&*json(&Layout::of(system))]);
    let inputs = move |levels: &[Vec<f64>]| {
        let entries = || levels.iter().flat_map(|input| 0..input.len());
        let table = empty().with_indices("location", entries().map(|index| index / states));
        table.with_indices("state", entries().map(|index| index % states)).with("value", levels.concat())
    };
    let by_state = |values| timed(values, Vec::len, |levels| vectors("state", levels));
    let by_output = |values| timed(values, Vec::len, |levels| vectors("output", levels));
    let matrix = |matrix: &'a Sparse| Parts::new(1, move |_| matrices(std::slice::from_ref(matrix)));
    let tables = [
        ("problem", Some(problem.into())),
        ("actuators", Some(actuators(task).into())),
        ("mass", Some(matrix(&dynamics.mass))),
        ("operator", Some(timed(&dynamics.operator, Sparse::nnz, matrices))),
        ("input", Some(timed(&dynamics.input, Vec::len, inputs))),
        ("forcing", dynamics.forcing.as_ref().map(by_state)),
        ("initial", Some(vectors("state", std::slice::from_ref(&dynamics.initial)).into())),
        ("symmetrizer", dynamics.symmetrizer.as_ref().map(by_state)),
        ("output", objective.output.as_ref().map(matrix)),
        ("norm", Some(matrix(&objective.norm))),
        ("final_target", Some(vectors("output", std::slice::from_ref(&objective.final_target)).into())),
        ("tracking", objective.tracking.as_ref().map(by_output)),
        ("limits", (!limits.is_empty()).then(|| limits::table(limits))),
        ("prescribed", mesh.as_ref().map(prescribed)),
    ];
    let given = tables.into_iter().filter_map(|(name, parts)| Some((name, parts?)));
    given.chain(mesh.iter().flat_map(body::tables)).chain(terms::tables(&dynamics.terms)).collect()
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("a system's maps have string keys")
}

fn actuators(task: &Task) -> RecordBatch {
    let each = || task.actuators.iter();
    let axes = each().flat_map(|actuator| &actuator.position).map(Vec::len).fold(2, usize::max);
    let mut table =
        empty().with_indices("location", 0..task.locations()).with("name", each().map(|it| &*it.name));
    for (axis, name) in AXES[..axes].iter().enumerate() {
        table = table.with(name, each().map(|actuator| actuator.position.as_ref()?.get(axis).copied()));
    }
    table.with("min", each().map(|actuator| actuator.min)).with("max", each().map(|actuator| actuator.max))
}

fn prescribed(mesh: &Mesh) -> Parts<'_> {
    let mut states = mesh.state_nodes.iter().peekable();
    let nodes: Vec<usize> =
        (0..mesh.geometry.nodes()).filter(|node| states.next_if_eq(&node).is_none()).collect();
    timed(&mesh.prescribed, Vec::len, move |levels| {
        empty().with_indices("node", nodes.repeat(levels.len())).with("value", levels.concat())
    })
}

fn vectors(index: &str, levels: &[Vec<f64>]) -> RecordBatch {
    empty()
        .with_indices(index, levels.iter().flat_map(|values| 0..values.len()))
        .with("value", levels.concat())
}

fn matrices(levels: &[Sparse]) -> RecordBatch {
    let mut rows = Vec::new();
    let mut columns = Vec::new();
    let mut values = Vec::new();
    for matrix in levels {
        for (row, entries) in matrix.outer_iterator().enumerate() {
            rows.extend(repeat_n(row, entries.nnz()));
        }
        columns.extend_from_slice(matrix.indices());
        values.extend_from_slice(matrix.data());
    }
    empty().with_indices("row", rows).with_indices("column", columns).with("value", values)
}

/// `table` gives the rows of several levels, one after another, and `rows` counts those of one.
fn timed<'a, T: Sync>(
    values: &'a Timed<T>,
    rows: fn(&T) -> usize,
    table: impl Fn(&[T]) -> RecordBatch + Send + Sync + 'a,
) -> Parts<'a> {
    let all = values.distinct();
    if values.is_constant() {
        return Parts::new(1, move |_| table(all));
    }
    let together = all.len().div_ceil(LEVEL_GROUPS);
    Parts::new(all.len().div_ceil(together), move |part| {
        let own = part * together..all.len().min((part + 1) * together);
        let edges = || own.clone().flat_map(|index| repeat_n(values.edge(index), rows(&all[index])));
        let steps =
            if values.jumps() { empty().with_indices("step", edges().map(Edge::step)) } else { empty() };
        steps.with("level", edges().map(|edge| edge.level as i64)).beside(table(&all[own.clone()]))
    })
}

fn read_json<T: DeserializeOwned>(record: &Record, column: &str) -> Result<T> {
    record.read("problem", |table| serde_json::from_str(table.texts(column)?.first()?).ok())
}

/// The task in the result of `discretize`, without reading any matrix. Earlier formats are migrated.
///
/// # Errors
///
/// As [`Record::read`].
pub fn read_task(record: &Record) -> Result<Task> {
    let mut task: Task = read_json(record, "task")?;
    if record.header.format == 2 {
        move_supply_to_steps(&mut task);
    }
    Ok(task)
}

/// Format 2 has a `max_power` at every half step, and obeyed it at the middle of each interval. Each step gets that
/// value, so that the folder's results stay those of its problem.
fn move_supply_to_steps(task: &mut Task) {
    let steps = task.time.steps;
    let per_interval = task.time.steps_per_interval();
    let middle_of_interval = |step: usize| (2 * (step / per_interval) + 1) * per_interval;
    for group in task.supply.groups.iter_mut().filter(|group| group.max_power.len() == 2 * steps + 1) {
        group.max_power = (0..steps).map(|step| group.max_power[middle_of_interval(step)]).collect();
    }
}

/// The whole result of `discretize`.
///
/// # Errors
///
/// As [`Record::read`], for any of its tables.
pub fn read_system(record: &Record) -> Result<System> {
    let (task, layout): (Task, Layout) = (read_task(record)?, read_json(record, "layout")?);
    let levels = task.time.steps + 1;
    let states = layout.states;
    let outputs = layout.outputs;
    let vector = |name| record.read(name, |table| Some(table.floats("value")?.to_vec()));
    let matrix = |name, shape| record.read(name, |table| to_matrix(table, shape, all_rows(table)));
    let vectors = |name| {
        let convert =
            |table: &RecordBatch, rows: Range<usize>| Some(table.floats("value")?.get(rows)?.to_vec());
        record.read(name, |table| to_timed(table, levels, convert))
    };
    let optional_vectors = |name| record.has(name).then(|| vectors(name)).transpose();
    let operator =
        |table: &RecordBatch| to_timed(table, levels, |table, rows| to_matrix(table, (states, states), rows));
    let mesh = || layout.body.read(record, &layout.output_names, || vectors("prescribed"));
    let dynamics = || -> Result<_> {
        let (operator, input) = rayon::join(|| record.read("operator", operator), || vectors("input"));
        Ok(Dynamics {
            mass: matrix("mass", (states, states))?,
            operator: operator?,
            input: input?,
            forcing: optional_vectors("forcing")?,
            initial: vector("initial")?,
            symmetrizer: optional_vectors("symmetrizer")?,
            sine_grid: layout.sine_grid.clone(),
            masses: Vec::new(),
            terms: Vec::new(),
            factors: Default::default(),
        })
    };
    let objective = || -> Result<_> {
        Ok(Objective {
            output: record.has("output").then(|| matrix("output", (outputs, states))).transpose()?,
            norm: matrix("norm", (outputs, outputs))?,
            final_target: vector("final_target")?,
            tracking: optional_vectors("tracking")?,
            final_weight: layout.final_weight,
            state_weight: layout.state_weight,
            state_profile: layout.state_profile.clone(),
            control_weight: layout.control_weight,
            final_offset: layout.final_offset,
            state_offset: layout.state_offset,
        })
    };
    let (dynamics, (objective, mesh)) = rayon::join(dynamics, || rayon::join(objective, mesh));
    let limits = || record.read("limits", |table| limits::read(table, &layout.limits, task.time.steps));
    let limits = if layout.limits.is_empty() { Vec::new() } else { limits()? };
    let mut dynamics = dynamics?;
    let mesh = mesh?;
    let points = mesh.as_ref().map_or(states, |mesh| states + mesh.prescribed.at(0).len());
    dynamics.terms = terms::read(record, &layout.terms, [states, points, levels])?;
    Ok(System { task, dynamics, objective: objective?, mesh, limits, output_names: layout.output_names })
}

fn to_timed<T>(
    table: &RecordBatch,
    levels: usize,
    convert: impl Fn(&RecordBatch, Range<usize>) -> Option<T>,
) -> Option<Timed<T>> {
    let Some(numbers) = table.integers("level") else {
        return convert(table, all_rows(table)).map(Timed::Constant);
    };
    if let Some(steps) = table.indices("step") {
        // The sum counts the ends of all steps in order.
        let ends = Vec::from_iter(steps.iter().zip(numbers).map(|(step, &level)| step + level as usize));
        let start = |end: usize| ends.partition_point(|&earlier| earlier < end);
        let values = (0..2 * (levels - 1)).map(|end| convert(table, start(end)..start(end + 1)));
        return values.collect::<Option<_>>().map(Timed::PerStep);
    }
    let start = |level: usize| numbers.partition_point(|&number| number < level as i64);
    let values = (0..levels).map(|level| convert(table, start(level)..start(level + 1)));
    values.collect::<Option<_>>().map(Timed::PerLevel)
}

fn all_rows(table: &RecordBatch) -> Range<usize> {
    0..table.floats("value").map_or(0, <[f64]>::len)
}

fn to_matrix(table: &RecordBatch, shape: (usize, usize), entries: Range<usize>) -> Option<Sparse> {
    let rows = table.integers("row")?.get(entries.clone())?;
    let mut end = 0;
    let starts = (0..=shape.0 as i64).map(|row| {
        end += rows[end..].iter().take_while(|&&number| number <= row).count();
        end
    });
    let columns = table.integers("column")?.get(entries.clone())?.iter().map(|&number| (number - 1) as usize);
    let values = table.floats("value")?.get(entries)?.to_vec();
    Sparse::try_new(shape, starts.collect(), columns.collect(), values).ok()
}
