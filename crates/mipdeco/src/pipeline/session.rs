use std::path::Path;
use std::time::Instant;

use mipdeco_core::{Monitor, Result, Stop};
use mipdeco_store::tables::Tables;
use mipdeco_store::{Folder, Header, Stage, Writer};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::contents::Contents;
use crate::{Problem, Settings, StageSummary, Summary};

/// The share of the time limit by which a run may pass it without a note.
const TOLERATED_OVERRUN: f64 = 0.05;

/// One call's work on a run folder.
pub(super) struct Session {
    pub contents: Contents,
    writer: Writer,
    pub settings: Settings,
    monitor: Monitor,
    started: Instant,
    /// When the previous stage was done.
    lap: Instant,
    /// The stages that were up to date. `None` for a single stage, which is always computed.
    skipped: Option<Vec<Stage>>,
    trusts_folder: bool,
    /// The stages that were at work after the time limit, each with those seconds.
    overruns: Vec<(Stage, f64)>,
}

/// What a stage leaves in the folder.
pub(super) struct Product<'a> {
    pub summary: Value,
    pub tables: Tables<'a>,
    pub notes: Vec<String>,
    /// The result, where the settings and inputs alone do not decide it.
    pub answer: Value,
    pub stop: Option<Stop>,
}

impl<'a> Product<'a> {
    pub fn new(summary: impl Serialize, tables: Tables<'a>) -> Self {
        Self { summary: json!(summary), tables, notes: Vec::new(), answer: Value::Null, stop: None }
    }
}

/// Whether the same question may get a better answer next time.
pub(super) fn is_cut_short(stop: Stop) -> bool {
    matches!(stop, Stop::TimeLimit | Stop::Interrupted)
}

impl Session {
    /// On a folder that may not exist yet. A problem that cannot be discretized creates none.
    pub fn create(problem: &Problem, folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<Self> {
        Self::new(folder, settings, monitor, |contents| {
            if !folder.exists() {
                contents.system = mipdeco_discretize::discretize(&problem.0)?.into();
            }
            Ok(())
        })
    }

    /// On a run folder. Any other folder is left as it is.
    pub fn resume(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<Self> {
        Self::new(folder, settings, monitor, |contents| contents.folder.current(Stage::Discretize).map(drop))
    }

    fn new(
        folder: &Path,
        settings: &Settings,
        monitor: &Monitor,
        before_writing: impl FnOnce(&mut Contents) -> Result<()>,
    ) -> Result<Self> {
        let (started, monitor) = (Instant::now(), monitor.limited_to(settings.time_limit));
        let mut contents = Contents::new(Folder::new(folder));
        before_writing(&mut contents)?;
        let (writer, settings) = (Writer::lock(folder)?, settings.clone());
        Ok(Self {
            contents,
            writer,
            settings,
            monitor,
            started,
            lap: started,
            skipped: None,
            trusts_folder: true,
            overruns: Vec::new(),
        })
    }

    pub fn skipping(self) -> Self {
        Self { skipped: Some(Vec::new()), ..self }
    }

    pub fn is_whole_run(&self) -> bool {
        self.skipped.is_some()
    }

    pub fn recompute_all(&mut self) {
        self.trusts_folder = false;
    }

    /// Lets later stages finish despite an interrupt, so that a schedule that was kept is also checked.
    pub fn shield(&mut self) {
        self.monitor = self.monitor.unstoppable();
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
            tracing::info!("{stage} starts");
            let Product { summary, tables, notes, answer, stop } =
                compute(&self.contents, &self.settings, &self.monitor)?;
            let header = Header {
                summary: json!(StageSummary {
                    result: summary,
                    seconds: self.lap.elapsed().as_secs_f64(),
                    notes
                }),
                complete: !stop.is_some_and(is_cut_short),
                ..question.answered_by(&answer)
            };
            tracing::info!("{stage} writes its files");
            self.writer.commit(header, tables)?
        };
        self.contents.set_record(record);
        let late = self.started.elapsed().as_secs_f64() - self.settings.time_limit;
        self.overruns.push((stage, late.min(self.lap.elapsed().as_secs_f64())));
        self.lap = Instant::now();
        Ok(())
    }

    /// Says what kept the call past its time limit, if that was by much.
    fn overrun_note(&self) -> Option<String> {
        let limit = self.settings.time_limit;
        let late = self.started.elapsed().as_secs_f64() - limit;
        let culprits = self.overruns.iter().filter(|(_, seconds)| *seconds >= 0.1 * late);
        let culprits = Vec::from_iter(culprits.map(|(stage, seconds)| format!("{stage} {seconds:.3} s")));
        (late > TOLERATED_OVERRUN * limit && !culprits.is_empty()).then(|| {
            format!(
                "the time limit was passed by {late:.3} s, for work without which there is no checked schedule: {}",
                culprits.join(", ")
            )
        })
    }

    fn set_aside_notes(&mut self) -> impl Iterator<Item = String> {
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
        if source == Stage::Round {
            summary.verdict = summary.verdict.judged(self.settings.gap);
        }
        summary.problem = problem.name().to_owned();
        summary.notes.extend(self.set_aside_notes());
        if self.contents.record(Stage::Presolve).is_ok_and(|record| !record.header.complete) {
            let note =
                "there was no time to save the Hessian; a later command on this folder computes it again";
            summary.notes.push(note.to_owned());
        }
        summary.notes.extend(self.overrun_note());
        summary.skipped = self.skipped.unwrap_or_default();
        summary.seconds.extend(summary.skipped.iter().map(|stage| (stage.to_string(), 0.0)));
        let (total, computing) =
            (self.started.elapsed().as_secs_f64(), summary.seconds.values().sum::<f64>());
        summary.seconds.extend([("files".to_owned(), total - computing), ("total".to_owned(), total)]);
        Ok(summary)
    }
}
