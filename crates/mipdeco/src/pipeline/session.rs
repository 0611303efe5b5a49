use std::path::Path;
use std::time::Instant;

use mipdeco_chain::{Problem, Settings, StageSummary, Summary};
use mipdeco_core::{Monitor, Result, Stage};
use mipdeco_store::{Folder, Header, Writer};
use serde::de::DeserializeOwned;

use super::products::Product;
use crate::contents::Contents;

/// One call's work on a run folder.
pub(super) struct Session {
    pub contents: Contents,
    writer: Writer,
    pub settings: Settings,
    pub monitor: Monitor,
    started: Instant,
    /// The stages that were up to date. `None` if every stage is to be stored.
    pub skipped: Option<Vec<Stage>>,
    pub trusts_folder: bool,
}

impl Session {
    /// On a folder that may not exist yet. A problem that cannot be discretized creates none.
    pub fn create(problem: &Problem, folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<Self> {
        let started = Instant::now();
        let mut contents = Contents::new(folder);
        if !folder.exists() {
            contents.system = problem.discretize(settings)?.into();
        }
        Self::new(contents, settings, monitor, started)
    }

    /// On a run folder. Any other folder is left as it is.
    pub fn resume(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<Self> {
        Folder::new(folder).current(Stage::Discretize)?;
        Self::new(Contents::new(folder), settings, monitor, Instant::now())
    }

    pub fn new(contents: Contents, settings: &Settings, monitor: &Monitor, started: Instant) -> Result<Self> {
        let writer = Writer::lock(contents.folder.path())?;
        let settings = settings.clone();
        let monitor = monitor.limited_to(settings.time_limit - started.elapsed().as_secs_f64());
        Ok(Self { contents, writer, settings, monitor, started, skipped: None, trusts_folder: true })
    }

    /// Computes and stores a stage, unless it may be skipped and is up to date. `outside` identifies the inputs
    /// that are not in the folder.
    pub fn step(
        &mut self,
        stage: Stage,
        inputs: &[Stage],
        outside: Option<(&str, String)>,
        compute: impl for<'a> FnOnce(&'a Contents, &Settings, &Monitor) -> Result<Product<'a>>,
    ) -> Result<()> {
        let inputs = inputs.iter().map(|&input| Ok(&self.contents.record(input)?.header));
        let mut settings = self.settings.recorded(stage);
        settings.extend(outside.map(|(key, hash)| (key.to_owned(), hash.into())));
        let question = Header::new(stage, settings.into(), &inputs.collect::<Result<Vec<_>>>()?);
        let record = if let Some(skipped) = &mut self.skipped
            && self.trusts_folder
            && let Some(record) = self.contents.folder.answer(&question)
        {
            tracing::info!("{stage} is up to date");
            skipped.push(stage);
            record
        } else {
            let Product { summary, tables, answer, complete } =
                compute(&self.contents, &self.settings, &self.monitor)?;
            let header = Header { summary, complete, ..question.answered_by(&answer) };
            tracing::info_span!("write", %stage).in_scope(|| self.writer.commit(header, tables))?
        };
        self.contents.set_record(record);
        Ok(())
    }

    pub fn set_aside_notes(&mut self) -> impl Iterator<Item = String> {
        let note = |path: std::path::PathBuf| {
            format!("a foreign, edited or damaged file stood in the way, and is now {}", path.display())
        };
        self.writer.take_set_aside().into_iter().map(note)
    }

    pub fn finish_stage<T: DeserializeOwned>(mut self, stage: Stage) -> Result<StageSummary<T>> {
        let mut summary = self.contents.summary(stage)?;
        summary.notes.extend(self.set_aside_notes());
        Ok(summary)
    }

    /// Also removes what an earlier run left of stages that this one did not reach, lest it pass for this one's.
    pub fn finish_run(mut self, problem: &Problem, source: Stage) -> Result<Summary> {
        for stage in [Stage::Search, Stage::Evaluate] {
            if self.contents.record(stage).is_err() {
                self.writer.remove(stage)?;
            }
        }
        let mut summary = self.contents.run_summary(source)?;
        summary.notes.extend(self.set_aside_notes());
        if self.contents.record(Stage::Presolve).is_ok_and(|record| !record.header.complete) {
            let note =
                "there was no time to save the Hessian; a later command on this folder computes it again";
            summary.notes.push(note.to_owned());
        }
        summary.problem = problem.name().to_owned();
        summary.skipped = self.skipped.unwrap_or_default();
        Ok(summary.concluded(&self.settings, self.started))
    }
}
