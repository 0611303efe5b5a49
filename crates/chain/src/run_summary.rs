//! A whole run's summary, from those of its stages.

use std::collections::BTreeMap;
use std::time::Instant;

use mipdeco_core::{Error, Result, Stage};
use mipdeco_evaluate::{Energy, LimitMargin, Terms};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::diagnosis::is_outdated;
use crate::settings::Settings;
use crate::summary::{SchemeValue, Verdict};
use crate::units::Units;

/// The share of the time limit by which a run may pass it without a note.
const TOLERATED_OVERRUN: f64 = 0.05;

/// The result of a whole run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The problem's name.
    pub problem: String,
    /// The dates of time 0 and of the horizon, if the problem has a start.
    #[serde(default)]
    pub dates: Option<[String; 2]>,
    /// Of the results.
    #[serde(default)]
    pub units: Units,
    /// The best schedule, and what is proven about it.
    #[serde(flatten)]
    pub verdict: Verdict,
    /// The stage that gave the verdict: `search` or `round`, or `evaluate` for a closed loop.
    pub source: Stage,
    /// The relaxation's objective.
    pub relaxation: Option<f64>,
    /// Whether that is only a local optimum of a nonlinear model, and so no bound.
    #[serde(default)]
    pub relaxation_is_local: bool,
    /// How the states were eliminated.
    pub presolve: Option<String>,
    /// The rounding scheme that won.
    pub scheme: Option<String>,
    /// Every rounding scheme that was tried.
    pub schemes: Vec<SchemeValue>,
    /// How many nodes the search visited, if it ran.
    pub nodes: Option<u64>,
    /// The schedule's objective by the independent simulation.
    pub simulated: Option<f64>,
    /// The simulated objective, term by term.
    pub terms: Option<Terms>,
    /// What the schedule draws, if the problem speaks of power, prices or limits.
    #[serde(default)]
    pub energy: Option<Energy>,
    /// Each limit's least margin.
    #[serde(default)]
    pub limits: Vec<LimitMargin>,
    /// The time of each stage, 0 if it was skipped. After a run, `files` is that of writing and checking
    /// files, and `total` the sum of all.
    pub seconds: BTreeMap<String, f64>,
    /// The stages that were up to date.
    pub skipped: Vec<Stage>,
    /// What the user should know about how the result came about, from all stages.
    pub notes: Vec<String>,
}

impl Summary {
    /// From the summaries of the stages that led to the verdict of `source`.
    #[doc(hidden)]
    pub fn of(source: Stage, stages: BTreeMap<Stage, Value>) -> Result<Self> {
        let field = |stage, name: &str| stages.get(&stage).map_or(&Value::Null, |summary| &summary[name]);
        let is_current =
            |stage, note: &Value| !note.as_str().is_some_and(|note| is_outdated(note, stage, source));
        let notes = stages.iter().flat_map(|(&stage, it)| {
            it["notes"].as_array().into_iter().flatten().filter(move |note| is_current(stage, note))
        });
        let mut notes = Vec::from_iter(notes);
        notes.dedup();
        let own = json!({
            "problem": field(Stage::Discretize, "problem"),
            "dates": field(Stage::Discretize, "dates"),
            "units": field(Stage::Discretize, "units").as_object().cloned().unwrap_or_default(),
            "source": source,
            "relaxation": field(Stage::Relax, "objective"),
            "relaxation_is_local": field(Stage::Relax, "is_local") == true,
            "presolve": field(Stage::Presolve, "path"),
            "scheme": field(Stage::Round, "scheme"),
            "schemes": field(Stage::Round, "schemes").as_array().unwrap_or(&Vec::new()),
            "nodes": field(source, "nodes"),
            "simulated": field(Stage::Evaluate, "objective"),
            "terms": field(Stage::Evaluate, "terms"),
            "energy": field(Stage::Evaluate, "energy"),
            "limits": field(Stage::Evaluate, "limits").as_array().unwrap_or(&Vec::new()),
            "seconds": BTreeMap::from_iter(stages.iter().map(|(stage, it)| (stage, &it["seconds"]))),
            "skipped": [],
            "notes": notes,
        });
        let fields = stages.get(&source).into_iter().chain([&own]).filter_map(Value::as_object).flatten();
        serde_json::from_value(fields.map(|(key, value)| (key, value.clone())).collect())
            .map_err(|error| Error::numerical("summing up the run", error.to_string()))
    }

    /// For a run that has just ended.
    #[doc(hidden)]
    pub fn concluded(mut self, settings: &Settings, started: Instant) -> Self {
        if self.source == Stage::Round {
            self.verdict = self.verdict.judged(settings.gap);
        }
        self.seconds.extend(self.skipped.iter().map(|stage| (stage.to_string(), 0.0)));
        let total = started.elapsed().as_secs_f64();
        let computing = self.seconds.values().sum::<f64>();
        self.seconds.extend([("files".to_owned(), total - computing), ("total".to_owned(), total)]);
        self.notes.extend(self.overrun_note(total - settings.time_limit, settings.time_limit));
        self
    }

    /// Says what kept the run past its time limit, if that was by much.
    fn overrun_note(&self, late: f64, limit: f64) -> Option<String> {
        let mut culprits = Vec::new();
        let mut past = -limit;
        for part in Stage::ALL.iter().map(|stage| stage.name()).chain(["files"]) {
            let seconds = self.seconds.get(part).copied().unwrap_or(0.0);
            past += seconds;
            culprits.extend(
                (seconds.min(past) >= 0.1 * late).then(|| format!("{part} {:.3} s", seconds.min(past))),
            );
        }
        let cause = "for work without which there is no checked schedule";
        (late > TOLERATED_OVERRUN * limit)
            .then(|| format!("the time limit was passed by {late:.3} s, {cause}: {}", culprits.join(", ")))
    }
}
