//! Each stage's inputs in the folder, and the link of the chain that computes it.

use std::path::Path;

use mipdeco_chain::{
    Evaluated, Problem, Schedule, ScheduleFile, Scheduled, Searched, Settings, StageSummary, Verdict,
};
use mipdeco_core::Stage::{Discretize, Evaluate, Presolve, Relax, Round, Search};
use mipdeco_core::{Error, Monitor, Result, Stage, Status};
use mipdeco_input::InputFile;
use mipdeco_relax::Margin;
use mipdeco_store::{Folder, digest};

use super::products::{Product, is_cut_short};
use super::session::Session;
use crate::contents::{Contents, cached};

impl Session {
    /// Returns the stage that gave the verdict.
    pub fn all_stages(&mut self, problem: &Problem) -> Result<Stage> {
        self.discretize(problem)?;
        self.presolve()?;
        self.relax()?;
        self.round()?;
        let source = if self.settings.search { self.search().map(|()| Search)? } else { Round };
        if self.contents.summary::<Verdict>(source)?.result.objective.is_some() {
            // A schedule that an interrupt has kept is checked too.
            self.monitor = self.monitor.unstoppable();
            self.evaluate(source)?;
        }
        Ok(source)
    }

    pub fn discretize(&mut self, problem: &Problem) -> Result<()> {
        self.step(Discretize, &[], Some(("problem", problem.0.fingerprint())), |contents, settings, _| {
            Ok(Product::of_system(cached(&contents.system, || problem.discretize(settings))?, problem))
        })
    }

    pub fn presolve(&mut self) -> Result<()> {
        // Later stages of this run have the Hessian in memory, so its file must not take their time.
        let hurry = if self.skipped.is_some() { self.monitor.clone() } else { self.monitor.untimed() };
        self.step(Presolve, &[Discretize], None, |contents, settings, monitor| {
            let quadratic = cached(&contents.quadratic, || contents.system()?.presolve(settings, monitor))?;
            Ok(Product::of_quadratic(quadratic, hurry))
        })
    }

    /// Format 1 took its quadratic for exact, and had other faults. Its results stand unless they may be wrong.
    pub fn distrust_old_results(&mut self) {
        let stored = Contents::new(self.contents.folder.path());
        let monitor = Monitor::default();
        let is_sound = || {
            let objective = stored.summary::<Verdict>(stored.source().ok()?).ok()?.result.objective?;
            let presolved = stored.quadratic(&monitor).ok()?;
            let margin =
                Margin::new(&presolved.system.task, Option::as_ref(&presolved.value)?, objective, &monitor);
            Some(margin.below(objective) <= 0.01 * self.settings.gap * objective)
        };
        self.trusts_folder = match stored.record(Presolve).map(|it| it.header.format) {
            Ok(1) => is_sound() == Some(true),
            Ok(2) => !may_be_wrong_in_format_2(&stored),
            _ => true,
        };
    }

    pub fn relax(&mut self) -> Result<()> {
        self.step(Relax, &[Discretize, Presolve], None, |contents, settings, monitor| {
            cached(&contents.relaxation, || contents.quadratic(monitor)?.relax(settings, monitor))
                .map(Product::of_relaxation)
        })
    }

    pub fn round(&mut self) -> Result<()> {
        self.step(Round, &[Discretize, Presolve, Relax], None, |contents, settings, monitor| {
            let round = || {
                contents.quadratic(monitor)?.round(
                    contents.relaxation()?,
                    &settings.with_usual_gap(),
                    monitor,
                )
            };
            cached(&contents.rounded, round).map(Product::of_schedule)
        })
    }

    pub fn round_from(&mut self, coarse: &Path) -> Result<()> {
        let note = format!("rounded from the relaxation in {}, which proves no bound here", coarse.display());
        let coarse = Contents::new(coarse);
        let relaxation = coarse.relaxation()?;
        let outside = ("from", coarse.record(Relax)?.header.id.clone());
        let simulation_suffices = self.settings.simulation_suffices(&self.contents.system()?.system.task);
        let inputs: &[Stage] = if simulation_suffices { &[Discretize] } else { &[Discretize, Presolve] };
        self.step(Round, inputs, Some(outside), |contents, settings, monitor| {
            let unreduced = contents.system()?.with_all_states();
            let quadratic = if simulation_suffices { &unreduced } else { contents.quadratic(monitor)? };
            let mut rounded = quadratic.round_from(relaxation, settings, monitor)?;
            rounded.summary.notes.push(note);
            Ok(Product::of_schedule(contents.rounded.get_or_init(|| rounded)))
        })
    }

    pub fn search(&mut self) -> Result<()> {
        let has_rounded = self.contents.optional(Round)?.is_some();
        let inputs = &[Discretize, Presolve, Relax, Round][..3 + usize::from(has_rounded)];
        let start = || self.settings.start_for(&self.contents.system()?.system.task, &mut Vec::new());
        let start = self.settings.start_file.is_some().then(start).transpose()?.flatten();
        self.step(
            Search,
            inputs,
            start.map(|it| ("start", digest(&it.numbered()))),
            |contents, settings, monitor| {
                let search = || {
                    let rounded = has_rounded.then(|| contents.schedule(Round)).transpose()?;
                    let mut found = contents.quadratic(monitor)?.search(
                        contents.relaxation()?,
                        rounded,
                        settings,
                        monitor,
                    )?;
                    keep_earlier_progress(&mut found, &contents.folder, settings.gap);
                    let stale = "the rounded schedule is stale and was not used; rerun `round` for that";
                    found.summary.notes.extend(
                        (!has_rounded && contents.folder.find(Round)?.is_some()).then(|| stale.to_owned()),
                    );
                    Ok(found)
                };
                cached(&contents.searched, search).map(Product::of_schedule)
            },
        )
    }

    /// Simulates the schedule of `source`, and fails if that contradicts what it claims.
    pub fn evaluate(&mut self, source: Stage) -> Result<()> {
        self.step(Evaluate, &[Discretize, source], None, |contents, settings, monitor| {
            let evaluate = || contents.system()?.evaluate(contents.schedule(source)?, settings, monitor);
            cached(&contents.evaluation, evaluate).map(Product::of_evaluation)
        })
    }

    /// A closed loop's result lies where this would write, and only running the loop again brings that back. So the
    /// summary is returned in place of being stored.
    pub fn evaluate_file(&mut self, file: &InputFile) -> Result<Option<StageSummary<Evaluated>>> {
        let units = self.contents.units()?;
        let mut schedule = ScheduleFile::read(file, &self.contents.system()?.system.task, Some(&units))?;
        let note = schedule.note.take();
        let controls = schedule.into_controls()?;
        let simulate = |contents: &Contents, settings: &Settings, monitor: &Monitor| {
            let mut evaluation = contents.system()?.simulate(&controls, file.name(), settings, monitor)?;
            evaluation.summary.notes.extend(note);
            Ok::<_, Error>(evaluation)
        };
        if self.contents.is_closed_loop() {
            let mut summary = simulate(&self.contents, &self.settings, &self.monitor)?.summary;
            let note =
                "the folder keeps its closed loop; to store this simulation, `discretize` into another one";
            summary.notes.push(note.to_owned());
            return Ok(Some(summary));
        }
        let outside = ("controls", digest(&[&controls.w, &controls.v]));
        self.step(Evaluate, &[Discretize], Some(outside), |contents, settings, monitor| {
            cached(&contents.evaluation, || simulate(contents, settings, monitor)).map(Product::of_evaluation)
        })?;
        Ok(None)
    }
}

/// A search that is cut short again must not lose what the last one, also cut short, had reached.
fn keep_earlier_progress(found: &mut Schedule, folder: &Folder, gap: f64) -> Option<()> {
    let stored = Contents::new(folder.path());
    let own = found.summary.result.verdict();
    (own.stop.is_some_and(is_cut_short) && !stored.record(Search).ok()?.header.complete).then_some(())?;
    let earlier = stored.schedule(Search).ok()?;
    let both = found.solution().into_iter().chain(earlier.solution());
    let best = both.min_by(|a, b| a.objective.total_cmp(&b.objective)).cloned();
    let bound =
        own.lower_bound.into_iter().chain(earlier.summary.result.verdict().lower_bound).reduce(f64::max);
    let mut merged = Verdict::new(best.as_ref(), bound, own.stop).judged(gap);
    merged.names.clone_from(&own.names);
    ((merged.objective, merged.lower_bound) != (own.objective, own.lower_bound)).then_some(())?;
    if let Scheduled::Searched(Searched { verdict, .. }) = &mut found.summary.result {
        (*verdict, std::sync::Arc::make_mut(&mut found.value).0) = (merged, best);
    }
    found
        .summary
        .notes
        .push("the last search in this folder got further, so its schedule or bound was kept".to_owned());
    Some(())
}

/// Its solver under limits could be wrong without a sign, and it said `optimal` beside any gap of a small objective.
fn may_be_wrong_in_format_2(stored: &Contents) -> bool {
    let verdict = stored.source().and_then(|source| stored.summary::<Verdict>(source)).map(|it| it.result);
    let is_optimal_beside_gap =
        |it: Verdict| it.status == Status::Optimal && it.gap > Some(Settings::default().gap);
    stored.system().is_ok_and(|it| it.system.is_constrained()) || verdict.is_ok_and(is_optimal_beside_gap)
}
