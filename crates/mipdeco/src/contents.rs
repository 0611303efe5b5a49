//! A run folder's results, each read when it is first needed, unless this process has just computed it.

use std::cell::OnceCell;
use std::path::Path;
use std::sync::Arc;

use mipdeco_chain::{
    Discretized, Evaluation, Quadratic, Relaxation, Schedule, Scheduled, Settings, Solved, StageSummary,
    Summary, System, Units,
};
use mipdeco_core::{Controls, Error, Monitor, Result, Solution, Stage, Stepping, Task};
use mipdeco_evaluate::Snapshot;
use mipdeco_relax::Margin;
use mipdeco_store::{Folder, Record, tables};
use mipdeco_table::Columns;
use serde::de::DeserializeOwned;

/// The table that `control` adds to those of `evaluate`.
pub(crate) const STEPS: &str = "steps";

#[derive(Default)]
pub(crate) struct Contents {
    pub folder: Folder,
    records: [OnceCell<Record>; Stage::ALL.len()],
    pub system: OnceCell<System>,
    pub quadratic: OnceCell<Quadratic>,
    pub relaxation: OnceCell<Relaxation>,
    pub rounded: OnceCell<Schedule>,
    pub searched: OnceCell<Schedule>,
    pub evaluation: OnceCell<Evaluation>,
}

pub(crate) fn cached<T>(cell: &OnceCell<T>, load: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => load().map(|value| cell.get_or_init(|| value)),
    }
}

/// What a presolve's id must answer to if rows without mass are stepped by another θ than the scheme's. The first
/// release did not step them so, and its ids lack the mark.
pub(crate) fn stepping_mark(system: &mipdeco_core::System) -> Option<&'static str> {
    (!Stepping::new(&system.dynamics, &system.task.time).is_uniform()).then_some("implicit algebraic rows")
}

impl Contents {
    pub fn new(folder: &Path) -> Self {
        Self { folder: Folder::new(folder), ..Self::default() }
    }

    /// With values that need only be stored.
    pub fn holding(folder: &Path, solved: Solved) -> Self {
        let is_own = |it: &Quadratic| Arc::ptr_eq(&it.system, &solved.system.system);
        Self {
            quadratic: solved.quadratic.filter(is_own).map(OnceCell::from).unwrap_or_default(),
            system: solved.system.into(),
            relaxation: solved.relaxation.into(),
            rounded: solved.rounded.into(),
            searched: solved.searched.map(OnceCell::from).unwrap_or_default(),
            evaluation: solved.evaluation.map(OnceCell::from).unwrap_or_default(),
            ..Self::new(folder)
        }
    }

    pub fn set_record(&mut self, record: Record) {
        let index = record.header.stage as usize;
        self.records[index] = record.into();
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

    /// Those that `discretize` reported, which are known without reading the system.
    pub fn stated_units(&self) -> Result<Units> {
        Ok(self.summary::<Discretized>(Stage::Discretize)?.result.units)
    }

    /// The same, and for a folder of an earlier release those of its body.
    pub fn units(&self) -> Result<Units> {
        Ok(self.stated_units()?.completed(&self.system()?.system))
    }

    /// A stage's controls. A simulation's may have finer intervals than the task.
    pub fn controls(&self, stage: Stage, task: &Task) -> Result<Controls> {
        self.record(stage)?.read("controls", |table| {
            let w = table.floats("w")?.to_vec();
            let v = table.floats("v")?.to_vec();
            (!w.is_empty() && w.len().is_multiple_of(task.size())).then(|| Controls {
                locations: task.locations(),
                w,
                v,
            })
        })
    }

    /// The simulation's `snapshots` or `outputs`.
    pub fn over_time(&self, table: &str) -> Result<Vec<Snapshot>> {
        self.record(Stage::Evaluate)?.read(table, |table| {
            let levels = table.integers("level")?;
            let times = table.floats("time")?;
            let values = table.floats("value")?;
            let each = levels.chunk_by(i64::eq).next()?.len();
            let snapshot = |(at, values): (usize, &[f64])| Snapshot {
                level: levels[at * each] as usize,
                time: times[at * each],
                values: values.to_vec(),
            };
            Some(values.chunks(each).enumerate().map(snapshot).collect())
        })
    }

    pub fn system(&self) -> Result<&System> {
        cached(&self.system, || {
            let record = self.record(Stage::Discretize)?;
            Ok(System::new(&tables::read_system(record)?.into(), (), record.summary()?))
        })
    }

    /// It is computed again if there was no time to save all of it.
    pub fn quadratic(&self, monitor: &Monitor) -> Result<&Quadratic> {
        cached(&self.quadratic, || {
            let (discretized @ System { system, .. }, record) =
                (self.system()?, self.record(Stage::Presolve)?);
            let is_marked = |mark| record.header.clone().answered_by(&mark).id == record.header.id;
            if !stepping_mark(system).is_none_or(is_marked) {
                let fault = "an earlier release wrote `presolve`, and let the states without mass oscillate";
                let place = self.folder.path().display().to_string();
                return Err(Error::input(place, fault, "rerun `presolve` and the stages after it"));
            }
            if !record.header.complete {
                let settings = serde_json::from_value::<Settings>(record.header.settings.clone());
                return discretized.presolve(&settings.map_err(|_| record.malformed("summary"))?, monitor);
            }
            let read = || tables::read_quadratic(record, &system.task);
            Ok(Quadratic::new(system, record.has("hessian").then(read).transpose()?, record.summary()?))
        })
    }

    pub fn relaxation(&self) -> Result<&Relaxation> {
        cached(&self.relaxation, || {
            let system = &self.system()?.system;
            let record = self.record(Stage::Relax)?;
            let monitor = Monitor::default();
            let mut relaxation =
                record.has("controls").then(|| tables::read_relaxation(record, &system.task)).transpose()?;
            // Format 1 took the quadratic for exact.
            if let Some(relaxation) = relaxation.as_mut().filter(|_| record.header.format == 1)
                && let Some(quadratic) = &*self.quadratic(&monitor)?.value
            {
                Margin::allow_for(&system.task, quadratic, relaxation, &monitor);
            }
            Ok(Relaxation::new(system, relaxation, record.summary()?))
        })
    }

    /// Of `round` or `search`, without the search's history.
    pub fn schedule(&self, stage: Stage) -> Result<&Schedule> {
        cached(if stage == Stage::Round { &self.rounded } else { &self.searched }, || {
            let system = &self.system()?.system;
            let record = self.record(stage)?;
            let summary: StageSummary<Scheduled> = record.summary()?;
            let read = |objective| {
                tables::read_controls(record, &system.task).map(|controls| Solution { controls, objective })
            };
            Ok(Schedule::new(
                system,
                (summary.result.verdict().objective.map(read).transpose()?, Vec::new()),
                summary,
            ))
        })
    }

    /// Whether `control` wrote the simulation, which then carries the folder's verdict.
    pub fn is_closed_loop(&self) -> bool {
        self.record(Stage::Evaluate).is_ok_and(|record| record.has(STEPS))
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

    /// Of the stages that led to the verdict of `source`, and of the simulation if it is of that schedule.
    pub fn run_summary(&self, source: Stage) -> Result<Summary> {
        let is_checked = self.record(Stage::Evaluate).is_ok_and(|it| it.header.inputs.contains_key(&source));
        let stages = self
            .record(source)?
            .header
            .inputs
            .keys()
            .copied()
            .chain([source])
            .chain(is_checked.then_some(Stage::Evaluate));
        Summary::of(
            source,
            stages
                .map(|stage| Ok((stage, self.record(stage)?.header.summary.clone())))
                .collect::<Result<_>>()?,
        )
    }
}
