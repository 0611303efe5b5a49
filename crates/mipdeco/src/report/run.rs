//! Gathers what a run folder's current stages hold, for the report.

use std::path::Path;

use mipdeco_chain::{Discretized, Evaluated, Presolved, Relaxed, Rounded, StageSummary, Units, Verdict};
use mipdeco_core::{Controls, Error, Milestone, Result, Stage, Status, System, Task};
use mipdeco_report::Wording;
use mipdeco_report::run::{Band, Run, Simulation, Step};
use mipdeco_store::tables;
use mipdeco_table::{Columns, RecordBatch};

use super::temperatures::{self, Temperatures};
use crate::contents::{Contents, STEPS};

/// As a stage's result, it leaves the part of a summary that all stages share.
#[derive(serde::Deserialize)]
struct Nothing {}

/// What a closed loop adds to the summary of its simulation.
#[derive(serde::Deserialize)]
struct Loop {
    look_ahead: Option<usize>,
}

/// The words for a run folder's times and quantities. It reads no matrix.
///
/// # Errors
///
/// [`Error::Input`] if `discretize` is missing or damaged in the folder.
pub fn wording(folder: &Path) -> Result<Wording> {
    let contents = Contents::new(folder);
    Ok(wording_of(&tables::read_task(contents.record(Stage::Discretize)?)?, contents.stated_units()?))
}

fn wording_of(task: &Task, Units { length, temperature, intensity, power, .. }: Units) -> Wording {
    Wording::new(task, mipdeco_report::Units { length, temperature, intensity, power })
}

pub(super) fn read(folder: &Path) -> Result<Run> {
    let contents = Contents::new(folder);
    if contents.folder.find(Stage::Discretize)?.is_none() {
        let remedy = "name the folder that `mipdeco run` or `mipdeco sweep` was given as --out";
        return Err(Error::input(folder.display().to_string(), "there is no run or sweep here", remedy));
    }
    let system = &*contents.system()?.system;
    let is_loop = contents.is_closed_loop();
    let verdict = match contents.reported::<Verdict>(if is_loop { Stage::Evaluate } else { Stage::Search })? {
        Some(verdict) => Some(verdict),
        None => contents.reported(Stage::Round)?,
    };
    let relaxed = contents.reported::<Relaxed>(Stage::Relax)?;
    let without_verdict = if relaxed.as_ref().is_some_and(|it| it.objective.is_none()) {
        Status::Infeasible
    } else {
        Status::Unknown
    };
    let controls = |stage| -> Result<Option<Controls>> {
        let record = contents.optional(stage)?.filter(|record| record.has("controls"));
        record.map(|_| contents.controls(stage, &system.task)).transpose()
    };
    let search = contents.optional(Stage::Search)?.filter(|record| record.has("history"));
    let has_schedule = verdict.as_ref().is_some_and(|verdict| verdict.objective.is_some());
    let (caveats, remarks): (Vec<_>, Vec<_>) =
        notes(&contents)?.into_iter().partition(|(stage, note)| is_caveat(*stage, note, has_schedule));
    let mut warnings = warnings(&contents, verdict.as_ref())?;
    warnings.extend(caveats.into_iter().map(|(_, note)| note));
    Ok(Run {
        name: contents.summary::<Discretized>(Stage::Discretize)?.result.problem,
        task: temperatures::with_positions(system),
        wording: wording_of(&system.task, contents.units()?),
        status: verdict.as_ref().map_or(without_verdict, |verdict| verdict.status),
        stop: verdict.as_ref().and_then(|verdict| verdict.stop),
        objective: verdict.as_ref().and_then(|verdict| verdict.objective),
        lower_bound: verdict
            .as_ref()
            .and_then(|verdict| verdict.lower_bound)
            .or(relaxed.and_then(|it| it.lower_bound)),
        warnings,
        notes: remarks.into_iter().map(|(_, note)| note).collect(),
        steps: steps(&contents)?,
        relaxed: controls(Stage::Relax)?
            .map(|it| Controls { w: mipdeco_round::shares(&system.task, &it), ..it }),
        rounded: controls(Stage::Round)?,
        searched: controls(Stage::Search)?,
        history: search.map(|record| record.read("history", history)).transpose()?.unwrap_or_default(),
        loop_steps: is_loop
            .then(|| contents.record(Stage::Evaluate)?.read(STEPS, loop_steps))
            .transpose()?
            .unwrap_or_default(),
        look_ahead: contents.reported::<Loop>(Stage::Evaluate)?.and_then(|it| it.look_ahead),
        simulation: controls(Stage::Evaluate)?
            .map(|controls| simulation(&contents, system, controls))
            .transpose()?,
    })
}

fn warnings(contents: &Contents, verdict: Option<&Verdict>) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    if let Some(verdict) = verdict.filter(|verdict| !verdict.conflict.is_empty()) {
        warnings.push(format!("These rules are in conflict: {}.", verdict.conflict.join(", ")));
    }
    for &stage in Stage::ALL {
        if contents.optional(stage)?.is_none() && contents.folder.find(stage)?.is_some() {
            warnings
                .push(format!("The result of {stage} is stale and not shown. Run `mipdeco {stage}` again."));
        }
    }
    match contents.reported::<Evaluated>(Stage::Evaluate)? {
        Some(Evaluated { source, .. }) if is_foreign(contents, &source) => {
            warnings.extend(contents.source().ok().map(|stage| {
                format!("The solver's details are those of {stage}, but the simulation shows the schedule of {source}.")
            }));
        }
        None if verdict.is_some_and(|verdict| verdict.objective.is_some()) => {
            warnings
                .push("Run `mipdeco evaluate` to add the temperatures and the limits' margins.".to_owned());
        }
        _ => {}
    }
    Ok(warnings)
}

/// Whether the schedule of `source`, which was simulated, is another than the folder's result.
fn is_foreign(contents: &Contents, source: &str) -> bool {
    !contents.is_closed_loop() && !contents.source().is_ok_and(|stage| stage.name() == source)
}

/// Whether a note belongs at the top: it casts doubt on the model, or says why there is no schedule. One that says how
/// a table was read does neither.
fn is_caveat(stage: Stage, note: &str, has_schedule: bool) -> bool {
    !note.contains(": read ") && (stage == Stage::Discretize || !has_schedule)
}

fn notes(contents: &Contents) -> Result<Vec<(Stage, String)>> {
    let source = contents.source().ok();
    let mut notes = Vec::new();
    for &stage in Stage::ALL {
        let is_current =
            |note: &String| source.is_none_or(|source| !mipdeco_chain::is_outdated(note, stage, source));
        let summary = contents.reported::<StageSummary<Nothing>>(stage)?;
        let own = summary.into_iter().flat_map(|summary| summary.notes).filter(is_current);
        notes.extend(own.map(|note| (stage, note)));
    }
    Ok(notes)
}

fn steps(contents: &Contents) -> Result<Vec<Step>> {
    let mut steps = Vec::new();
    for &stage in Stage::ALL {
        let Some(record) = contents.optional(stage)? else { continue };
        let mut step = Step { stage: stage.to_string(), ..record.summary()? };
        let mut others = Vec::new();
        step.method = match stage {
            Stage::Presolve => Some(record.summary::<Presolved>()?.path),
            Stage::Relax => record.summary::<Relaxed>()?.is_local.then(|| "local".to_owned()),
            Stage::Evaluate => Some(format!("schedule of {}", record.summary::<Evaluated>()?.source)),
            Stage::Round => {
                let Rounded { scheme, schemes, .. } = record.summary()?;
                others.extend(schemes.into_iter().filter(|tried| Some(&tried.scheme) != scheme.as_ref()));
                scheme
            }
            _ => None,
        };
        steps.push(step.clone());
        for tried in others {
            steps.push(Step {
                method: Some(tried.scheme),
                objective: tried.objective,
                seconds: None,
                ..step.clone()
            });
        }
    }
    Ok(steps)
}

fn history(table: &RecordBatch) -> Option<Vec<Milestone>> {
    let seconds = table.floats("seconds")?;
    let nodes = table.integers("nodes")?;
    let bounds = table.floats("bound")?;
    let at = |(row, incumbent): (usize, _)| Milestone {
        seconds: seconds[row],
        nodes: nodes[row] as u64,
        incumbent,
        bound: bounds[row],
    };
    Some(table.optional_floats("incumbent")?.into_iter().enumerate().map(at).collect())
}

fn loop_steps(table: &RecordBatch) -> Option<Vec<(f64, Option<f64>)>> {
    Some(table.floats("seconds")?.iter().copied().zip(table.optional_floats("gap")?).collect())
}

fn simulation(contents: &Contents, system: &System, controls: Controls) -> Result<Simulation> {
    let record = contents.record(Stage::Evaluate)?;
    let Evaluated { terms, limits, violations, source, .. } = record.summary()?;
    let Temperatures { outputs, body, tracking } = temperatures::read(contents, system, &controls, &limits)?;
    Ok(Simulation {
        controls,
        terms: terms.named().into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
        outputs,
        body,
        bands: record
            .has("limits")
            .then(|| record.read("limits", |table| bands(table, system)))
            .transpose()?
            .unwrap_or_default(),
        margins: limits,
        violations,
        tracking,
        foreign_source: is_foreign(contents, &source).then_some(source),
    })
}

fn bands(table: &RecordBatch, system: &System) -> Option<Vec<Band>> {
    let mut bands =
        Vec::from_iter(system.limits.iter().map(|limit| Band { name: limit.name.clone(), rows: Vec::new() }));
    let [lowest, highest, min, max] =
        ["lowest", "highest", "min", "max"].map(|column| table.optional_floats(column));
    let columns = [lowest?, highest?, min?, max?];
    for (row, (limit, &time)) in table.indices("limit")?.into_iter().zip(table.floats("time")?).enumerate() {
        bands.get_mut(limit)?.rows.push((time, columns.each_ref().map(|column| column[row])));
    }
    Some(bands)
}
