//! The report of a sweep: figures and tables for each study, with the thesis's values beside ours where a case
//! is one of its own.
//!
//! The results table has one row a case. `docs/report.md` describes its columns, which `results.rs` builds.

mod figures;
mod page;
mod pivot;
mod published;
mod results;

#[cfg(doc)]
use mipdeco_core::Error;
use mipdeco_core::{Result, Status, Stop};
use serde::{Deserialize, Serialize};

use crate::{Fallible, Report};

/// All that a sweep's report shows, whether the sweep is finished or not.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// The page's heading.
    pub title: String,
    /// Each is a section of the page.
    pub studies: Vec<Study>,
}

/// Cases that are shown together.
#[derive(Clone, Debug)]
pub struct Study {
    /// The heading of its section.
    pub name: String,
    /// The text below that heading.
    pub note: Option<String>,
    /// Each with its outcome, unless it has not run yet.
    pub cases: Vec<(Case, Option<Outcome>)>,
}

/// One method on one problem.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Case {
    /// Equal for cases that compute the same.
    pub key: String,
    /// The problem as the experiment lists it, with `{parameter}` for the parts that vary.
    pub template: String,
    /// Names and values.
    pub parameters: Vec<(String, String)>,
    /// An instance's name only if the problem is that instance, unchanged.
    pub problem: String,
    /// The problem whose relaxation was rounded, if another.
    pub relaxed_on: Option<String>,
    /// The problem whose simulation gives the objective, if another.
    pub evaluated_on: Option<String>,
    /// Equal for cases whose objectives are those of one problem.
    pub yardstick: String,
    /// The settings that it is solved with.
    pub method: Method,
}

/// The settings of a case, as the report tells methods apart.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Method {
    /// How the states are eliminated, as the setting spells it.
    pub presolve: String,
    /// Absent if nothing is rounded.
    pub scheme: Option<String>,
    /// Whether neighbouring locations pool their shares before rounding.
    pub spatial: bool,
    /// Whether it relaxes again after each interval is rounded.
    pub resolve: bool,
    /// Whether the search follows.
    pub search: bool,
    /// The other settings that differ from their defaults, each as `key = value`.
    pub settings: Vec<String>,
}

/// What a case has given. It is the JSON that a sweep's folder keeps of the case.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Outcome {
    /// Absent if the case failed.
    pub status: Option<Status>,
    /// Why the work ended early, if it did.
    pub stop: Option<Stop>,
    /// The message, if the case failed.
    pub error: Option<String>,
    /// What produced the schedule: a rounding scheme, `repair`, `local-branching` or `search`, among others.
    pub found_by: Option<String>,
    /// Of the schedule, on the case's [yardstick](Case::yardstick).
    pub objective: Option<f64>,
    /// No schedule has a smaller objective.
    pub lower_bound: Option<f64>,
    /// The value of the continuous relaxation.
    pub relaxation: Option<f64>,
    /// How many constraints a closed loop has broken, counted at each time. Absent for other methods.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub violations: Option<u64>,
    /// Those that the search visited, if it ran.
    pub nodes: Option<u64>,
    /// The wall time of each stage that ran.
    pub seconds: Seconds,
    /// The file of the schedule, relative to the sweep's folder.
    pub controls: Option<String>,
}

/// Work that cases share counts in full for each of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Seconds {
    /// To eliminate the states.
    pub presolve: Option<f64>,
    /// To solve the relaxation.
    pub relax: Option<f64>,
    /// To round it.
    pub round: Option<f64>,
    /// To search from the rounded schedule.
    pub search: Option<f64>,
    /// To simulate the schedule.
    pub evaluate: Option<f64>,
}

impl Seconds {
    /// The time to a schedule, without the simulation that checks it.
    pub fn total(&self) -> Option<f64> {
        [self.presolve, self.relax, self.round, self.search]
            .into_iter()
            .flatten()
            .reduce(|sum, part| sum + part)
    }
}

impl Method {
    /// All settings that differ from the defaults, in words.
    pub fn name(&self) -> String {
        self.label(&[&Self { presolve: "auto".to_owned(), ..Self::default() }])
    }

    /// Leaves out the presolve and the other settings that all of `others` have too.
    fn label(&self, others: &[&Self]) -> String {
        let with_presolve = others.iter().any(|other| other.presolve != self.presolve);
        let tells_apart = |setting: &&String| others.iter().any(|other| !other.settings.contains(setting));
        let mut parts = vec![match (&self.scheme, self.search) {
            (Some(scheme), true) => format!("search from {scheme}"),
            (Some(scheme), false) => scheme.clone(),
            (None, true) => "search".to_owned(),
            (None, false) => "relaxation only".to_owned(),
        }];
        parts.extend(self.spatial.then(|| "spatial".to_owned()));
        parts.extend(self.resolve.then(|| "resolve".to_owned()));
        parts.extend(self.settings.iter().filter(tells_apart).cloned());
        parts.extend(with_presolve.then(|| match self.presolve.as_str() {
            "none" => "no elimination".to_owned(),
            "convolution" => "convolution".to_owned(),
            other => format!("{other} elimination"),
        }));
        parts.join(", ")
    }
}

impl Sweep {
    /// Draws the page and its figures, and builds the results table.
    ///
    /// # Errors
    ///
    /// [`Error::Numerical`] if a table or a figure cannot be built.
    pub fn report(&self) -> Result<Report> {
        crate::built(|| self.build())
    }

    fn build(&self) -> Fallible<Report> {
        let table = results::table(self)?;
        let (page, figures) = page::render(self, &table)?;
        Report::new(page, &table, figures)
    }
}
