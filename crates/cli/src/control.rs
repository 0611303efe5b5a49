//! `control`: the closed loop over a problem's horizon, on a simulated plant or served to a real one.

use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use mipdeco::{
    Controlled, Controller, ControllerSettings, Monitor, Plant, Problem, Result, Status, StepStatistics,
};

use crate::reply::Reply;
use crate::text::{self, Describe, Lines};

#[derive(Args)]
#[command(group(ArgGroup::new("measuring").args(["observe", "serve"])))]
#[command(after_help = "\
Examples:
  mipdeco control house.toml --look-ahead 8 --out runs/loop
  mipdeco control model.toml --look-ahead 16 --plant real.toml --observe --out runs/loop
  echo '{\"outputs\": [20.4, null]}' | mipdeco control house.toml --look-ahead 8 --serve --state house.json

After Ctrl-C, each remaining step of a simulated loop takes the first plan that it has, and --serve ends.")]
pub struct Control {
    /// A problem file, or a thesis instance's name
    problem: PathBuf,
    /// The control intervals that each step plans
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    look_ahead: usize,
    /// The run folder
    #[arg(long, value_name = "DIR", required_unless_present = "serve")]
    out: Option<PathBuf>,
    /// Control a real plant: answer each line of JSON on stdin with a decision on stdout
    #[arg(long, conflicts_with_all = ["out", "plant", "noise", "seed"])]
    pub serve: bool,
    /// With --serve, go on from this file if it exists, and save the controller there at each step
    #[arg(long, value_name = "FILE", requires = "serve", conflicts_with = "out")]
    state: Option<PathBuf>,
    /// A second problem that stands for the real plant [default: the model itself]
    #[arg(long, value_name = "PROBLEM")]
    plant: Option<PathBuf>,
    /// Measure only the plant's outputs, and estimate the state and an offset from them
    #[arg(long)]
    observe: bool,
    /// Add Gaussian noise of this standard deviation to the simulated plant's outputs
    #[arg(long, value_name = "SIGMA", allow_hyphen_values = true, default_value_t = 0.0)]
    noise: f64,
    /// The seed of that noise
    #[arg(long, value_name = "N", allow_negative_numbers = true, default_value_t = 0)]
    seed: u64,
    /// Observe with a Kalman filter: the standard deviation of a reading, for all outputs or as a,b,c for each
    #[arg(long, value_name = "SIGMA", value_delimiter = ',', allow_hyphen_values = true)]
    sensor_noise: Vec<f64>,
    /// How much the model's error over one interval changes from one to the next [default: sensor noise / 50]
    #[arg(long, value_name = "SIGMA", value_delimiter = ',', allow_hyphen_values = true)]
    model_drift: Vec<f64>,
    /// Set aside a lower reading [default: one far below the prediction]
    #[arg(long, value_name = "VALUE", value_delimiter = ',', allow_hyphen_values = true)]
    min_reading: Vec<f64>,
    /// Set aside a higher reading [default: one far above the prediction]
    #[arg(long, value_name = "VALUE", value_delimiter = ',', allow_hyphen_values = true)]
    max_reading: Vec<f64>,
    /// Without --sensor-noise, the share of the outputs' error that the observer corrects at once
    #[arg(long, value_name = "SHARE", requires = "measuring", allow_hyphen_values = true, default_value_t = ControllerSettings::default().observer_gain)]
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
        let problem = Problem::load(&self.problem)?;
        let other = self.plant.as_ref().map(Problem::load).transpose()?;
        let mut plant = Plant::default();
        plant.problem = other.as_ref();
        plant.outputs_only = self.observe;
        plant.noise = self.noise;
        plant.seed = self.seed;
        let out = self.out.as_deref().expect("only --serve does without a folder");
        Ok(Reply::of(
            &mipdeco::control(&problem, self.look_ahead, plant, out, &self.settings(), monitor)?,
            out,
        ))
    }

    /// Only answers go to stdout, so the notes on the problem go to stderr.
    pub fn serve(&self) -> Result<()> {
        let mut controller =
            Controller::new(&Problem::load(&self.problem)?, self.look_ahead, &self.settings())?;
        controller.notes().iter().for_each(|note| _ = writeln!(io::stderr(), "note: {note}"));
        let input = BufReader::new(io::stdin());
        mipdeco::serve(&mut controller, self.state.as_deref(), input, io::stdout(), &Monitor::default())
    }

    fn settings(&self) -> ControllerSettings {
        let mut settings = ControllerSettings::default();
        settings.gap = self.gap;
        settings.time_limit = self.time_limit;
        settings.node_limit = self.node_limit;
        settings.terminal_weight = self.terminal_weight;
        settings.observer_gain = self.observer_gain;
        settings.sensor_noise = self.sensor_noise.clone();
        settings.model_drift = self.model_drift.clone();
        settings.min_reading = self.min_reading.clone();
        settings.max_reading = self.max_reading.clone();
        settings.threads = self.threads;
        settings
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
