//! The summaries as people read them.

use std::fmt::{Display, Write};
use std::path::Path;

use mipdeco::{
    Discretized, Energy, Evaluated, Exported, LimitMargin, Presolved, Relaxed, Rounded, SchemeValue,
    Searched, Stage, StageSummary, Status, Summary, Verdict, Violation, Wording,
};

const VIOLATIONS_SHOWN: usize = 50;

/// Labelled lines.
#[derive(Default)]
pub struct Lines {
    text: String,
    /// Absent unless they are about a run folder.
    wording: Option<Wording>,
}

impl Lines {
    /// With the times and units of the problem in `folder`.
    pub fn about(folder: &Path) -> Self {
        Self { text: String::new(), wording: mipdeco::wording(folder).ok() }
    }

    pub fn add(&mut self, label: &str, value: impl Display) {
        _ = writeln!(self.text, "{label:<12} {value}");
    }

    fn number(&mut self, label: &str, value: Option<f64>) {
        self.list(label, value.map(number));
    }

    /// Only the first line has the label.
    pub fn list(&mut self, label: &str, values: impl IntoIterator<Item = impl Display>) {
        values
            .into_iter()
            .enumerate()
            .for_each(|(at, value)| self.add(if at == 0 { label } else { "" }, value));
    }

    fn files(&mut self, folder: &Path, stage: Stage) {
        self.add("files", folder.join(stage.name()).display());
    }

    pub fn into_text(self) -> String {
        self.text
    }
}

/// Ten significant digits.
pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e9 => format!("{value:.*}", (9.0 - size.log10().floor()) as usize),
        _ => format!("{value:.9e}"),
    }
}

pub trait Describe {
    fn describe(&self, lines: &mut Lines, folder: &Path);

    /// False if a schedule was sought and none was found.
    fn has_result(&self) -> bool {
        true
    }
}

impl<T: Describe> Describe for StageSummary<T> {
    fn describe(&self, lines: &mut Lines, folder: &Path) {
        self.result.describe(lines, folder);
        lines.add("time", format_args!("{:.3} s", self.seconds));
        lines.list("note", &self.notes);
    }

    fn has_result(&self) -> bool {
        self.result.has_result()
    }
}

impl Describe for Summary {
    fn describe(&self, lines: &mut Lines, folder: &Path) {
        lines.add("problem", &self.problem);
        lines.list("dates", self.dates.as_ref().map(|dates| dates.join(" to ")));
        verdict(lines, &self.verdict);
        relaxation(lines, self.relaxation, self.relaxation_is_local);
        schemes(lines, &self.schemes, self.scheme.as_deref());
        lines.list("nodes", self.nodes);
        lines.number("simulated", self.simulated);
        energy_and_limits(lines, self.energy, &self.limits, &[]);
        let skipped = Vec::from_iter(self.skipped.iter().map(|stage| stage.name()));
        lines.list("up to date", (!skipped.is_empty()).then(|| skipped.join(", ")));
        lines.list("time", self.seconds.get("total").map(|total| format!("{total:.3} s")));
        match self.verdict.schedule {
            Some(_) => {
                let controls = folder.join(self.source.name()).join("controls.parquet");
                lines.add(
                    "files",
                    format_args!("{}; the schedule is {}", folder.display(), controls.display()),
                );
                let folder = folder.display();
                lines.add(
                    "next",
                    format_args!("mipdeco report {folder}; mipdeco export {folder} --out schedule.xlsx"),
                );
            }
            None => lines.add("files", folder.display()),
        }
        lines.list("note", &self.notes);
    }

    fn has_result(&self) -> bool {
        self.verdict.schedule.is_some()
    }
}

impl Describe for Discretized {
    fn describe(&self, lines: &mut Lines, folder: &Path) {
        let Self { problem, states, steps, intervals, locations, .. } = self;
        lines.add("problem", problem);
        lines.list("dates", self.dates.as_ref().map(|dates| dates.join(" to ")));
        lines.add(
            "size",
            format_args!("{states} states, {steps} steps, {intervals} intervals, {locations} locations"),
        );
        lines.files(folder, Stage::Discretize);
    }
}

impl Describe for Presolved {
    fn describe(&self, lines: &mut Lines, folder: &Path) {
        lines.add("presolve", &self.path);
        lines.add("intensities", self.variables);
        lines.files(folder, Stage::Presolve);
    }
}

impl Describe for Relaxed {
    fn describe(&self, lines: &mut Lines, folder: &Path) {
        let cause =
            "no controls obey the constraints, not even relaxed ones; `round` says which are in conflict";
        lines.list("status", self.status.map(|status| format!("{}: {cause}", status.name())));
        lines.list("stopped by", self.stop.map(|stop| stop.name()));
        relaxation(lines, self.objective, self.is_local);
        lines.number("lower bound", self.lower_bound);
        lines.add("iterations", self.iterations);
        lines.files(folder, Stage::Relax);
    }

    fn has_result(&self) -> bool {
        self.objective.is_some()
    }
}

impl Describe for Rounded {
    fn describe(&self, lines: &mut Lines, folder: &Path) {
        verdict(lines, &self.verdict);
        schemes(lines, &self.schemes, self.scheme.as_deref());
        lines.files(folder, Stage::Round);
    }

    fn has_result(&self) -> bool {
        self.verdict.schedule.is_some()
    }
}

impl Describe for Searched {
    fn describe(&self, lines: &mut Lines, folder: &Path) {
        verdict(lines, &self.verdict);
        lines.add("nodes", self.nodes);
        lines.files(folder, Stage::Search);
    }

    fn has_result(&self) -> bool {
        self.verdict.schedule.is_some()
    }
}

impl Describe for Evaluated {
    fn describe(&self, lines: &mut Lines, folder: &Path) {
        lines.add("schedule of", &self.source);
        lines.add("objective", number(self.objective));
        lines.list(
            "terms",
            self.terms.named().into_iter().map(|(name, value)| format!("{name:<10} {}", number(value))),
        );
        energy_and_limits(lines, self.energy, &self.limits, &self.violations);
        lines.add("feasible", if self.feasible { "yes" } else { "no" });
        let broken = lines
            .wording
            .as_ref()
            .map(|it| it.violations(&self.violations, self.intervals))
            .unwrap_or_default();
        lines.list("breaks", broken.iter().take(VIOLATIONS_SHOWN));
        if broken.len() > VIOLATIONS_SHOWN {
            let rules = std::collections::BTreeSet::from_iter(
                self.violations.iter().map(|broken| broken.rule.as_str()),
            );
            let count = self.violations.len();
            let rules = Vec::from_iter(rules).join(", ");
            lines.add("", format_args!("… violations.parquet lists all {count}, of {rules}"));
        }
        lines.files(folder, Stage::Evaluate);
    }
}

impl Describe for Exported {
    fn describe(&self, lines: &mut Lines, _: &Path) {
        lines.add("wrote", &self.file);
        match self.snapshots {
            0 if self.rows > 0 => lines.add("rows", self.rows),
            0 => lines
                .add("size", format_args!("{} variables, {} constraints", self.variables, self.constraints)),
            count => lines.add("snapshots", count),
        }
        lines.list("note", &self.notes);
    }
}

fn relaxation(lines: &mut Lines, objective: Option<f64>, is_local: bool) {
    let remark = if is_local { " (local, so no bound)" } else { "" };
    lines.list("relaxation", objective.map(|objective| format!("{}{remark}", number(objective))));
}

pub fn energy_and_limits(
    lines: &mut Lines,
    energy: Option<Energy>,
    limits: &[LimitMargin],
    violations: &[Violation],
) {
    let Some(wording) = lines.wording.clone() else { return };
    if let Some(Energy { total, cost, peak_power, peak_time, .. }) = energy {
        let cost = if cost == 0.0 { String::new() } else { format!(", which costs {}", wording.cost(cost)) };
        lines.add("energy", wording.energy(total) + &cost);
        lines.add(
            "peak power",
            format_args!("{}, first at {}", wording.power(peak_power), wording.instant(peak_time)),
        );
    }
    lines.list("limit", limits.iter().map(|limit| wording.limit(limit, violations)));
}

fn verdict(lines: &mut Lines, verdict: &Verdict) {
    let meaning = match verdict.status {
        Status::Infeasible => ": no schedule obeys the rules and limits",
        Status::Unknown => ": no schedule was found, and none is ruled out",
        _ => "",
    };
    verdict_under(lines, &format!("{}{meaning}", verdict.status.name()), verdict);
}

/// With a `headline` for its status.
pub fn verdict_under(lines: &mut Lines, headline: &str, verdict: &Verdict) {
    lines.add("status", headline);
    lines.list("stopped by", verdict.stop.map(|stop| stop.name()));
    lines.list("in conflict", &verdict.conflict);
    lines.number("objective", verdict.objective);
    lines.number("lower bound", verdict.lower_bound);
    lines.list("gap", verdict.gap.map(|gap| if gap == 0.0 { "0".to_owned() } else { format!("{gap:.2e}") }));
    let schedule = verdict.schedule.as_ref().map(|intervals| match &lines.wording {
        Some(wording) => crate::schedule::over_time(intervals, &verdict.names, wording),
        None => crate::schedule::in_runs(intervals),
    });
    lines.list("schedule", schedule.unwrap_or_default());
}

pub fn schemes(lines: &mut Lines, values: &[SchemeValue], winner: Option<&str>) {
    let width = values.iter().map(|value| value.scheme.len()).max().unwrap_or(0);
    let line = |SchemeValue { scheme, objective, deviation, deviation_bound, .. }: &SchemeValue| {
        let deviation = deviation.zip(*deviation_bound).map_or_else(String::new, |(value, bound)| {
            format!("  deviation {value:.6}, at least {bound:.6}")
        });
        let mark = if values.len() > 1 && Some(scheme.as_str()) == winner { "  (best)" } else { "" };
        format!(
            "{scheme:<width$}  {}{deviation}{mark}",
            objective.map_or_else(|| "no schedule".to_owned(), number)
        )
    };
    lines.list("rounding", values.iter().map(line));
}
