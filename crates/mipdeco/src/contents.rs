//! A run folder's results, each read when it is first needed, unless this process has just computed it.

use std::cell::OnceCell;

use mipdeco_core::{Error, Monitor, Quadratic, Relaxation, Result, Solution, Stepping, System};
use mipdeco_store::{Folder, Record, Stage, tables};
use serde::de::DeserializeOwned;

use crate::stages::{self, Model};
use crate::{
    Discretized, Evaluated, Presolved, Relaxed, Rounded, Searched, Settings, StageSummary, Summary, Verdict,
};

pub(crate) struct Contents {
    pub folder: Folder,
    records: [OnceCell<Record>; Stage::ALL.len()],
    solutions: [OnceCell<Option<Solution>>; Stage::ALL.len()],
    pub system: OnceCell<System>,
    pub quadratic: OnceCell<Option<Quadratic>>,
    pub relaxation: OnceCell<Option<Relaxation>>,
}

pub(crate) fn cached<T>(cell: &OnceCell<T>, load: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => load().map(|value| cell.get_or_init(|| value)),
    }
}

/// What a presolve's id must answer to if rows without mass are stepped by another θ than the scheme's. The first
/// release did not step them so, and its ids lack the mark.
pub(crate) fn stepping_mark(system: &System) -> Option<&'static str> {
    (!Stepping::new(&system.dynamics, &system.task.time).is_uniform()).then_some("implicit algebraic rows")
}

impl Contents {
    pub fn new(folder: Folder) -> Self {
        Self {
            folder,
            records: Default::default(),
            solutions: Default::default(),
            system: OnceCell::new(),
            quadratic: OnceCell::new(),
            relaxation: OnceCell::new(),
        }
    }

    pub fn set_record(&mut self, record: Record) {
        let index = record.header.stage as usize;
        self.records[index] = record.into();
    }

    pub fn set_solution(&self, stage: Stage, solution: Option<Solution>) -> Option<&Solution> {
        self.solutions[stage as usize].get_or_init(|| solution).as_ref()
    }

    /// A stage that must be current.
    pub fn record(&self, stage: Stage) -> Result<&Record> {
        cached(&self.records[stage as usize], || self.folder.current(stage))
    }

    /// A stage that may be absent or stale, but not damaged.
    pub fn optional(&self, stage: Stage) -> Result<Option<&Record>> {
        let exists = self.records[stage as usize].get().is_some() || self.folder.find(stage)?.is_some();
        Ok(exists.then(|| self.record(stage).ok()).flatten())
    }

    pub fn summary<T: DeserializeOwned>(&self, stage: Stage) -> Result<StageSummary<T>> {
        self.record(stage)?.summary()
    }

    /// What a stage that may be absent or stale reported.
    pub fn reported<T: DeserializeOwned>(&self, stage: Stage) -> Result<Option<T>> {
        self.optional(stage)?.map(Record::summary).transpose()
    }

    pub fn system(&self) -> Result<&System> {
        cached(&self.system, || tables::read_system(self.record(Stage::Discretize)?))
    }

    /// The system with the presolve's result, which is computed again if there was no time to save all of it.
    pub fn model(&self, monitor: &Monitor) -> Result<Model<'_>> {
        let system = self.system()?;
        let quadratic = cached(&self.quadratic, || {
            let record = self.record(Stage::Presolve)?;
            let is_marked = |mark| record.header.clone().answered_by(&mark).id == record.header.id;
            if !stepping_mark(system).is_none_or(is_marked) {
                let fault = "an earlier release wrote `presolve`, and let the states without mass oscillate";
                let place = self.folder.path().display().to_string();
                return Err(Error::input(place, fault, "rerun `presolve` and the stages after it"));
            }
            if !record.header.complete {
                let settings: Settings = serde_json::from_value(record.header.settings.clone())
                    .map_err(|_| record.malformed("summary"))?;
                return Ok(stages::presolve(system, &settings, monitor)?.map(|it| it.quadratic));
            }
            record.has("hessian").then(|| tables::read_quadratic(record, &system.task)).transpose()
        })?;
        Ok(Model { system, quadratic: quadratic.as_ref() })
    }

    /// `None` if the relaxation is infeasible.
    pub fn relaxation(&self) -> Result<Option<&Relaxation>> {
        let load = || {
            let record = self.record(Stage::Relax)?;
            let read =
                || tables::read_relaxation(record, &tables::read_task(self.record(Stage::Discretize)?)?);
            let mut relaxation = record.has("controls").then(read).transpose()?;
            // Format 1 took the quadratic for exact.
            if let Some(relaxation) = relaxation.as_mut().filter(|_| record.header.format == 1) {
                let monitor = Monitor::default();
                stages::allow_for_errors(self.model(&monitor)?, relaxation, &monitor);
            }
            Ok(relaxation)
        };
        cached(&self.relaxation, load).map(Option::as_ref)
    }

    /// The schedule of `round` or `search`, if that found one.
    pub fn solution(&self, stage: Stage) -> Result<Option<&Solution>> {
        let load = || {
            let record = self.record(stage)?;
            let read = |objective| {
                Ok(Solution { controls: tables::read_controls(record, &self.system()?.task)?, objective })
            };
            record.summary::<Verdict>()?.objective.map(read).transpose()
        };
        cached(&self.solutions[stage as usize], load).map(Option::as_ref)
    }

    /// The stage with the folder's verdict: `search` if that is current, else `round`.
    pub fn source(&self) -> Result<Stage> {
        self.record(Stage::Discretize)?;
        if self.optional(Stage::Search)?.is_some() {
            return Ok(Stage::Search);
        }
        let only_searched =
            self.folder.find(Stage::Round)?.is_none() && self.folder.find(Stage::Search)?.is_some();
        let source = if only_searched { Stage::Search } else { Stage::Round };
        self.record(source).map(|_| source)
    }

    /// The stages that led to the verdict of `source`, and the simulation if it is of that schedule.
    fn lineage(&self, source: Stage) -> Result<Vec<Stage>> {
        let mut stages = Vec::from_iter(self.record(source)?.header.inputs.keys().copied().chain([source]));
        let checks = |evaluation: &Record| evaluation.header.inputs.contains_key(&source);
        stages.extend(self.record(Stage::Evaluate).is_ok_and(checks).then_some(Stage::Evaluate));
        Ok(stages)
    }

    fn result_among<T: DeserializeOwned>(&self, stages: &[Stage], stage: Stage) -> Result<Option<T>> {
        stages.contains(&stage).then(|| self.record(stage)?.summary()).transpose()
    }

    /// The run that led to the verdict of `source`.
    pub fn run_summary(&self, source: Stage) -> Result<Summary> {
        let stages = self.lineage(source)?;
        let common =
            stages.iter().map(|&stage| self.summary::<Nothing>(stage)).collect::<Result<Vec<_>>>()?;
        let rounded: Option<Rounded> = self.result_among(&stages, Stage::Round)?;
        let evaluated: Option<Evaluated> = self.result_among(&stages, Stage::Evaluate)?;
        let mut notes = Vec::from_iter(common.iter().flat_map(|summary| summary.notes.clone()));
        notes.dedup();
        Ok(Summary {
            problem: self.summary::<Discretized>(Stage::Discretize)?.result.problem,
            verdict: self.summary::<Verdict>(source)?.result,
            source,
            relaxation: self.result_among(&stages, Stage::Relax)?.and_then(|it: Relaxed| it.objective),
            presolve: self.result_among(&stages, Stage::Presolve)?.map(|it: Presolved| it.path),
            scheme: rounded.as_ref().and_then(|rounded| rounded.scheme.clone()),
            schemes: rounded.map(|rounded| rounded.schemes).unwrap_or_default(),
            nodes: self.result_among(&stages, Stage::Search)?.map(|it: Searched| it.nodes),
            simulated: evaluated.as_ref().map(|evaluated| evaluated.objective),
            terms: evaluated.map(|evaluated| evaluated.terms),
            seconds: stages.iter().zip(&common).map(|(stage, it)| (stage.to_string(), it.seconds)).collect(),
            skipped: Vec::new(),
            notes,
        })
    }
}

/// As a stage's result, it leaves the part of a summary that all stages share.
#[derive(serde::Deserialize)]
pub(crate) struct Nothing {}
