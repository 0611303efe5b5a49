//! Gathers what a run folder's current stages hold, for the report.

use std::path::Path;

use mipdeco_core::{Controls, Error, Milestone, Result, Stage, Status, System};
use mipdeco_report::run::{Band, Run, Simulation, Step};
use mipdeco_store::tables;
use mipdeco_table::{Columns, RecordBatch};

use super::temperatures;
use crate::contents::{Contents, STEPS};
use crate::{Discretized, Evaluated, Presolved, Relaxed, Rounded, StageSummary, Verdict};

/// The most broken constraints that the page lists.
const MOST_VIOLATIONS: usize = 20;

/// As a stage's result, it leaves the part of a summary that all stages share.
#[derive(serde::Deserialize)]
struct Nothing {}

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
        record.map(|record| tables::read_controls(record, &system.task)).transpose()
    };
    let search = contents.optional(Stage::Search)?.filter(|record| record.has("history"));
    Ok(Run {
        name: contents.summary::<Discretized>(Stage::Discretize)?.result.problem,
        task: temperatures::with_positions(system),
        units: system.mesh.as_ref().map(|mesh| mesh.units.clone()).unwrap_or_default(),
        status: verdict.as_ref().map_or(without_verdict, |verdict| verdict.status),
        stop: verdict.as_ref().and_then(|verdict| verdict.stop),
        objective: verdict.as_ref().and_then(|verdict| verdict.objective),
        lower_bound: verdict
            .as_ref()
            .and_then(|verdict| verdict.lower_bound)
            .or(relaxed.and_then(|it| it.lower_bound)),
        warnings: warnings(&contents, verdict.as_ref())?,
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
    let source = contents.source().ok();
    let is_current =
        |note: &str, stage| source.is_none_or(|source| !mipdeco_chain::is_outdated(note, stage, source));
    for &stage in Stage::ALL {
        match contents.reported::<StageSummary<Nothing>>(stage)? {
            Some(summary) => {
                warnings.extend(summary.notes.into_iter().filter(|note| is_current(note, stage)))
            }
            None if contents.folder.find(stage)?.is_some() => {
                warnings.push(format!(
                    "The result of {stage} is stale and not shown. Run `mipdeco {stage}` again."
                ));
            }
            None => {}
        }
    }
    match contents.reported::<Evaluated>(Stage::Evaluate)? {
        Some(evaluated) => warnings.extend(simulation_warnings(
            &evaluated,
            contents.source().ok().filter(|_| !contents.is_closed_loop()),
        )),
        None if verdict.is_some_and(|verdict| verdict.objective.is_some()) => {
            warnings.push(
                "Run `mipdeco evaluate` to add the states over time and the objective's terms.".to_owned(),
            );
        }
        None => {}
    }
    Ok(warnings)
}

/// `headline` is the stage whose objective the page opens with.
fn simulation_warnings(
    Evaluated { source, violations, .. }: &Evaluated,
    headline: Option<Stage>,
) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(stage) = headline.filter(|stage| stage.name() != source) {
        warnings.push(format!(
            "The numbers above are those of {stage}, but the simulation shows the schedule of {source}."
        ));
    }
    if !violations.is_empty() {
        let listed: Vec<String> = violations.iter().take(MOST_VIOLATIONS).map(ToString::to_string).collect();
        warnings.push(format!(
            "The schedule of {source} has {} violations:\n{}",
            violations.len(),
            listed.join("\n")
        ));
    }
    warnings
}

fn steps(contents: &Contents) -> Result<Vec<Step>> {
    let mut steps = Vec::new();
    for &stage in Stage::ALL {
        let Some(record) = contents.optional(stage)? else { continue };
        let (mut step, mut others) = (Step { stage: stage.to_string(), ..record.summary()? }, Vec::new());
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
    let (seconds, nodes, bounds) =
        (table.floats("seconds")?, table.integers("nodes")?, table.floats("bound")?);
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
    let Evaluated { terms, energy, limits, .. } = record.summary()?;
    let energy = energy.map(|it| {
        let [total, cost, peak, time] =
            [it.total, it.cost, it.peak_power, it.peak_time].map(|number| number as f32);
        format!("Energy {total}, which costs {cost} · peak power {peak} from t = {time}")
    });
    let margins = limits
        .iter()
        .map(|limit| format!("Limit {}: least margin {}, with {limit}", limit.name, limit.shown()));
    let (outputs, body) = temperatures::read(contents, system)?;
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
        remarks: energy.into_iter().chain(margins).collect(),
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
