//! Each stage's inputs, computation and tables.

use std::path::Path;

use mipdeco_core::{Controls, Error, Monitor, Result, Schedule, Status, Task};
use mipdeco_relax::Margin;
use mipdeco_store::Stage::{Discretize, Evaluate, Presolve, Relax, Round, Search};
use mipdeco_store::tables::{controls_tables, quadratic_tables, read_task, relaxation_tables, system_tables};
use mipdeco_store::{Folder, Stage, digest};
use serde::Serialize;
use serde_json::json;

use super::session::{Product, Session, is_cut_short};
use crate::contents::{Contents, cached, stepping_mark};
use crate::schedule_file::ScheduleFile;
use crate::stages::{self, Found, Model};
use crate::{Discretized, Presolved, Problem, Relaxed, Rounded, Searched, Settings, Verdict, tables};

/// The user's hot start, if there is one.
pub(super) fn read_start(settings: &Settings, task: &Task) -> Result<Option<Schedule>> {
    settings.start.as_deref().map(|file| ScheduleFile::read(file, task)?.into_schedule(task)).transpose()
}

impl Session {
    pub fn discretize(&mut self, Problem(problem): &Problem) -> Result<()> {
        self.step(Discretize, &[], Some(("problem", problem.fingerprint())), |contents, _, _| {
            let system = cached(&contents.system, || mipdeco_discretize::discretize(problem))?;
            let summary = Discretized {
                problem: problem.name().to_owned(),
                states: system.dynamics.states(),
                steps: system.task.time.steps,
                intervals: system.task.intervals(),
                locations: system.task.locations(),
            };
            let notes = mipdeco_discretize::notes(problem, system);
            Ok(Product { notes, ..Product::new(summary, system_tables(system, &problem.to_toml())) })
        })
    }

    pub fn presolve(&mut self) -> Result<()> {
        let has_sequel = self.is_whole_run();
        self.step(Presolve, &[Discretize], None, |contents, settings, monitor| {
            let system = contents.system()?;
            let presolved = stages::presolve(system, settings, monitor)?;
            let path = presolved.as_ref().map_or("none", |presolved| presolved.path.name()).to_owned();
            let quadratic = contents.quadratic.get_or_init(|| presolved.map(|it| it.quadratic)).as_ref();
            let constant = quadratic.map(|quadratic| quadratic.constant);
            // Later stages of this run have the Hessian in memory, so its file must not take their time.
            let hurry = if has_sequel { monitor.clone() } else { monitor.untimed() };
            let is_wanted = move || hurry.stop().is_none();
            let tables = quadratic.map(|quadratic| quadratic_tables(&system.task, quadratic, is_wanted));
            let summary = Presolved { path, variables: system.task.size(), constant };
            Ok(Product {
                answer: json!(stepping_mark(system)),
                ..Product::new(summary, tables.unwrap_or_default())
            })
        })
    }

    /// Format 1 took its quadratic for exact, and had other faults. Its results stand unless they may be wrong.
    pub fn distrust_old_results(&mut self) -> Result<()> {
        let stored = Contents::new(self.contents.folder.clone());
        if !stored.record(Presolve).is_ok_and(|record| record.header.format == 1) {
            return Ok(());
        }
        let (monitor, gap) = (Monitor::default(), self.settings.gap);
        let is_sound = || -> Result<bool> {
            let (model, verdict) =
                (stored.model(&monitor)?, stored.summary::<Verdict>(stored.source()?)?.result);
            let Some((quadratic, objective)) = model.quadratic.zip(verdict.objective) else {
                return Ok(false);
            };
            let error = Margin::new(model.task(), quadratic, objective, &monitor).below(objective);
            Ok(error <= 0.01 * gap * objective)
        };
        if !is_sound().unwrap_or(false) {
            self.recompute_all();
        }
        Ok(())
    }

    pub fn relax(&mut self) -> Result<()> {
        self.step(Relax, &[Discretize, Presolve], None, |contents, _, monitor| {
            let model = contents.model(monitor)?;
            let solved = stages::relax(model, monitor)?;
            let relaxation = contents.relaxation.get_or_init(|| solved).as_ref();
            let converged = relaxation.is_none_or(|relaxation| relaxation.converged);
            let stop = monitor.stop().filter(|_| !converged);
            let summary = Relaxed {
                status: relaxation.is_none().then_some(Status::Infeasible),
                objective: relaxation.map(|relaxation| relaxation.objective),
                lower_bound: relaxation.map(|relaxation| relaxation.lower_bound),
                iterations: relaxation.map_or(0, |relaxation| relaxation.iterations),
                converged,
                stop,
            };
            let tables = relaxation.map(|relaxation| relaxation_tables(model.task(), relaxation));
            let answer = json!(relaxation.map(|relaxation| values(&relaxation.controls)));
            let early = "the relaxation did not converge; its bound is valid, but may be weak";
            let mut notes = Vec::from_iter((!converged).then(|| early.to_owned()));
            let slow =
                "relaxing with all states is slow; the presolve `auto` gives the same relaxation far sooner";
            notes.extend((stop.is_some() && model.quadratic.is_none()).then(|| slow.to_owned()));
            Ok(Product { answer, stop, notes, ..Product::new(summary, tables.unwrap_or_default()) })
        })
    }

    pub fn round(&mut self) -> Result<()> {
        self.step(Round, &[Discretize, Presolve, Relax], None, |contents, settings, monitor| {
            // The files must not depend on the gap, or a search to another gap would round again.
            let settings = Settings { gap: Settings::default().gap, ..settings.clone() };
            let mut found =
                stages::round(contents.model(monitor)?, contents.relaxation()?, &settings, monitor)?;
            let verdict = &mut found.summary.verdict;
            verdict.stop = verdict.stop.or(contents.summary::<Relaxed>(Relax)?.result.stop);
            rounded(contents, found)
        })
    }

    pub fn round_from(&mut self, coarse: &Path) -> Result<()> {
        let coarse = Contents::new(Folder::new(coarse));
        let (task, place) =
            (read_task(coarse.record(Discretize)?)?, coarse.folder.path().display().to_string());
        let infeasible =
            || Error::input(&place, "its relaxation is infeasible", "use a run that has a relaxation");
        let relaxed = &coarse.relaxation()?.ok_or_else(infeasible)?.controls;
        let simulation_suffices = stages::simulation_suffices(&self.contents.system()?.task, &self.settings);
        let inputs: &[Stage] = if simulation_suffices { &[Discretize] } else { &[Discretize, Presolve] };
        let outside = ("from", coarse.record(Relax)?.header.id.clone());
        self.step(Round, inputs, Some(outside), |contents, settings, monitor| {
            let unreduced = Model { system: contents.system()?, quadratic: None };
            let model = if simulation_suffices { unreduced } else { contents.model(monitor)? };
            let mut found = stages::round_from(model, &task, relaxed, settings, monitor)?;
            found.notes.push(format!("rounded from the relaxation in {place}, which proves no bound here"));
            rounded(contents, found)
        })
    }

    pub fn search(&mut self, start: Option<Schedule>) -> Result<()> {
        let has_rounded = self.contents.optional(Round)?.is_some();
        let inputs = [Discretize, Presolve, Relax, Round];
        let outside = start.as_ref().map(|start| ("start", digest(&start.numbered())));
        self.step(Search, &inputs[..3 + usize::from(has_rounded)], outside, |contents, settings, monitor| {
            let rounded = if has_rounded { contents.solution(Round)? } else { None };
            let (model, relaxation) = (contents.model(monitor)?, contents.relaxation()?);
            let (mut found, history) =
                stages::search(model, relaxation, rounded, start.as_ref(), settings, monitor)?;
            if found.summary.verdict.stop.is_some_and(is_cut_short) {
                keep_earlier_progress(&mut found, &contents.folder, settings.gap);
            }
            if !has_rounded && contents.folder.find(Round)?.is_some() {
                found.notes.push(
                    "the rounded schedule is stale and was not used; rerun `round` for that".to_owned(),
                );
            }
            let mut product = scheduled(contents, Search, found, |searched| &searched.verdict)?;
            product.tables.push(("history", tables::history(&history).into()));
            Ok(product)
        })
    }

    /// Simulates the schedule of `source`, and fails if that contradicts what it claims.
    pub fn evaluate(&mut self, source: Stage) -> Result<()> {
        self.step(Evaluate, &[Discretize, source], None, |contents, settings, monitor| {
            let status = contents.summary::<Verdict>(source)?.result.status.name();
            let absent = || {
                Error::numerical("evaluate", format!("`{source}` has no schedule: its status is {status}"))
            };
            let (system, solution) = (contents.system()?, contents.solution(source)?.ok_or_else(absent)?);
            let (summary, evaluation) =
                stages::simulate(system, &solution.controls, source.name(), settings, monitor)?;
            let has_presolve = contents.record(source)?.header.inputs.contains_key(&Presolve);
            let model =
                || if has_presolve { contents.model(monitor) } else { Ok(Model { system, quadratic: None }) };
            stages::check_agreement(solution, &summary, model)?;
            Ok(Product::new(&summary, tables::simulation(system, &solution.controls, evaluation, &summary)))
        })
    }

    pub fn evaluate_file(&mut self, file: &Path) -> Result<()> {
        let controls = ScheduleFile::read(file, &self.contents.system()?.task)?.into_controls()?;
        let outside = ("controls", digest(&values(&controls)));
        self.step(Evaluate, &[Discretize], Some(outside), |contents, settings, monitor| {
            let (own, used) = (contents.system()?.task.intervals(), controls.intervals());
            let system = stages::on_grid_of(contents.system()?, &controls)?;
            let source = file.display().to_string();
            let (summary, evaluation) = stages::simulate(&system, &controls, &source, settings, monitor)?;
            let finer =
                || format!("simulated on {used} intervals, so bounds for the problem's {own} do not apply");
            let tables = tables::simulation(&system, &controls, evaluation, &summary);
            Ok(Product { notes: Vec::from_iter((used != own).then(finer)), ..Product::new(summary, tables) })
        })
    }
}

/// A search that is cut short again must not lose what the last one, also cut short, had reached.
fn keep_earlier_progress(found: &mut Found<Searched>, folder: &Folder, gap: f64) {
    let earlier = Contents::new(folder.clone());
    let is_unfinished = earlier.record(Search).is_ok_and(|record| !record.header.complete);
    let (true, Ok(solution), Ok(reached)) =
        (is_unfinished, earlier.solution(Search), earlier.summary::<Verdict>(Search))
    else {
        return;
    };
    let own = &found.summary.verdict;
    let best =
        found.solution.iter().chain(solution).min_by(|a, b| a.objective.total_cmp(&b.objective)).cloned();
    let bound = own.lower_bound.into_iter().chain(reached.result.lower_bound).reduce(f64::max);
    let merged = Verdict::new(best.as_ref(), bound, own.stop).judged(gap);
    if (merged.objective, merged.lower_bound) != (own.objective, own.lower_bound) {
        found
            .notes
            .push("the last search in this folder got further, so its schedule or bound was kept".to_owned());
        (found.summary.verdict, found.solution) = (merged, best);
    }
}

fn values(controls: &Controls) -> [&[f64]; 2] {
    [&controls.w, &controls.v]
}

fn rounded(contents: &Contents, found: Found<Rounded>) -> Result<Product<'static>> {
    let schemes = tables::schemes(&found.summary.schemes);
    let mut product = scheduled(contents, Round, found, |rounded| &rounded.verdict)?;
    product.tables.push(("schemes", schemes.into()));
    Ok(product)
}

/// The product of a stage that looks for a schedule, which it also keeps for the next stage.
fn scheduled<T: Serialize>(
    contents: &Contents,
    stage: Stage,
    Found { summary, solution, notes }: Found<T>,
    verdict: fn(&T) -> &Verdict,
) -> Result<Product<'static>> {
    let controls = contents.set_solution(stage, solution).map(|solution| &solution.controls);
    let task = &contents.system()?.task;
    let tables = controls.map(|controls| controls_tables(task, controls)).unwrap_or_default();
    let (answer, stop) = (json!(controls.map(values)), verdict(&summary).stop);
    Ok(Product { answer, stop, notes, ..Product::new(summary, tables) })
}
