//! `control`: the closed loop over a problem's horizon.

use std::path::{Path, PathBuf};

use clap::Args;
use mipdeco::{Controlled, ControllerSettings, Monitor, Plant, Problem, Result, Status, StepStatistics};

use crate::reply::Reply;
use crate::text::{self, Describe, Lines};

#[derive(Args)]
#[command(after_help = "\
Examples:
  mipdeco control house.toml --look-ahead 8 --out runs/loop
  mipdeco control model.toml --look-ahead 16 --plant real.toml --observe --out runs/loop

After Ctrl-C, each remaining step takes the first plan that it has.")]
pub struct Control {
    /// A problem file, or a thesis instance's name
    problem: PathBuf,
    /// The control intervals that each step plans
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    look_ahead: usize,
    /// The run folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// A second problem that stands for the real plant [default: the model itself]
    #[arg(long, value_name = "PROBLEM")]
    plant: Option<PathBuf>,
    /// Measure only the plant's outputs, and estimate the state and an offset from them
    #[arg(long)]
    observe: bool,
    /// The share of the outputs' error that the observer corrects at once
    #[arg(long, value_name = "SHARE", requires = "observe", allow_hyphen_values = true, default_value_t = ControllerSettings::default().observer_gain)]
    observer_gain: f64,
    /// The weight of the distance from the target at the end of a window that ends before the horizon
    #[arg(long, value_name = "WEIGHT", allow_hyphen_values = true, default_value_t = ControllerSettings::default().terminal_weight)]
    terminal_weight: f64,
    /// The relative gap within which a step's plan is called optimal
    #[arg(long, allow_hyphen_values = true, default_value_t = ControllerSettings::default().gap)]
    gap: f64,
    /// Stop each step after this many seconds, and apply the best so far
    #[arg(long, value_name = "S", allow_negative_numbers = true, default_value_t = ControllerSettings::default().time_limit)]
    time_limit: f64,
    /// Stop each step after this many nodes
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    node_limit: Option<u64>,
    /// The number of threads [default: one for small windows, else all cores]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    threads: Option<usize>,
}

impl Control {
    pub fn execute(self, monitor: &Monitor) -> Result<Reply> {
        let mut settings = ControllerSettings::default();
        (settings.gap, settings.time_limit, settings.node_limit) =
            (self.gap, self.time_limit, self.node_limit);
        (settings.terminal_weight, settings.observer_gain, settings.threads) =
            (self.terminal_weight, self.observer_gain, self.threads);
        let (problem, other) = (Problem::load(&self.problem)?, self.plant.map(Problem::load).transpose()?);
        let mut plant = Plant::default();
        (plant.problem, plant.outputs_only) = (other.as_ref(), self.observe);
        Ok(Reply::of(
            &mipdeco::control(&problem, self.look_ahead, plant, &self.out, &settings, monitor)?,
            &self.out,
        ))
    }
}

/// The status of a loop whose applied schedule has so many violations.
fn violated(count: usize, status: Status) -> String {
    let others = match status {
        Status::Infeasible => "the problem is infeasible",
        _ => "it is unknown whether another has none",
    };
    format!("violated: the applied schedule has {count} violations, and {others}")
}

impl Describe for Controlled {
    fn describe(&self, lines: &mut Lines, folder: &Path) {
        let (summary, StepStatistics { count, proven, median_seconds, worst_seconds, worst_gap, .. }) =
            (&self.summary, self.steps);
        lines.add("problem", &summary.problem);
        lines.list("dates", summary.dates.as_ref().map(|dates| dates.join(" to ")));
        let status = summary.verdict.status;
        let headline =
            if self.feasible { status.name().to_owned() } else { violated(self.violations.len(), status) };
        text::verdict_under(lines, &headline, &summary.verdict);
        text::energy_and_limits(lines, summary.energy, &summary.limits, &self.violations);
        let gap = worst_gap
            .filter(|_| proven < count)
            .map(|gap| format!(", the largest gap {gap:.2e}"))
            .unwrap_or_default();
        lines.add(
            "steps",
            format_args!("{count} with a look-ahead of {}, {proven} proven{gap}", self.look_ahead),
        );
        lines.add(
            "a step",
            format_args!("median {:.3} ms, worst {:.3} ms", 1e3 * median_seconds, 1e3 * worst_seconds),
        );
        lines.list("time", summary.seconds.get("total").map(|total| format!("{total:.3} s")));
        let controls = folder.join("evaluate").join("controls.parquet");
        lines.add("files", format_args!("{}; the schedule is {}", folder.display(), controls.display()));
        lines.list("note", &summary.notes);
    }
}
