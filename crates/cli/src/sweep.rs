//! The commands `sweep` and `report`.

use std::path::{Path, PathBuf};

use clap::Args;
use mipdeco::{Monitor, Reported, Result, SweepSettings, SweepSummary};

use crate::flags::Flags;
use crate::reply::Reply;
use crate::text::{Describe, Lines};

const FAILURES_SHOWN: usize = 10;

#[derive(Args)]
#[command(after_help = "\
Examples:
  mipdeco sweep study.toml --out runs/study && mipdeco report runs/study
  mipdeco sweep instances.txt --out runs/list --set scheme=maximum,sum-up --set search=false

An experiment file:
  problems = [\"plate.toml\", \"D-IE-1-10-32-16-{n}-u-0-2-0-Pl\"]
  parameters = { n = [4, 8], actuators.active = [1, 2] }
  methods = [{ scheme = [\"maximum\", \"max-sum-up\"], search = false }, { time_limit = 10 }]

The same command resumes a sweep that was interrupted. It exits with 1 if a case failed.")]
pub struct Sweep {
    /// An experiment file, or a list with one instance name or problem file a line
    experiment: PathBuf,
    /// The sweep's folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace a parameter, a problem's key or a setting of all methods; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    threads: Flags<{ mipdeco::Stage::Discretize as usize }>,
}

impl Sweep {
    pub fn execute(self, monitor: &Monitor) -> Result<Reply> {
        let mut settings = SweepSettings::default();
        settings.set = self.set;
        settings.threads = self.threads.0.threads;
        Ok(Reply::of(&mipdeco::sweep(&self.experiment, &self.out, &settings, monitor)?, &self.out))
    }
}

#[derive(Args)]
#[command(after_help = "Example:\n  mipdeco report runs/plate    # then open runs/plate/report/index.html")]
pub struct Report {
    /// The folder of a run or a sweep
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Report {
    pub fn execute(self) -> Result<Reply> {
        Ok(Reply::of(&mipdeco::report(&self.folder)?, &self.folder))
    }
}

impl Describe for SweepSummary {
    fn describe(&self, lines: &mut Lines, folder: &Path) {
        let counts = self.statuses.iter().map(|(status, &count)| (status.as_str(), count));
        let counts = counts
            .chain([("failed", self.failed), ("pending", self.pending)])
            .filter(|&(_, count)| count > 0);
        let counts: Vec<String> = counts.map(|(status, count)| format!("{count} {status}")).collect();
        lines.add("cases", format!("{}: {}", self.cases, counts.join(", ")));
        lines.list(
            "skipped",
            (self.skipped > 0).then(|| format!("{} that were finished before", self.skipped)),
        );
        for case in self.failures.iter().take(FAILURES_SHOWN) {
            lines.list("failed", format!("{} ({})\n{}", case.problem, case.method, case.error).lines());
        }
        lines.list(
            "failed",
            (self.failed > FAILURES_SHOWN).then(|| format!("and {} more", self.failed - FAILURES_SHOWN)),
        );
        lines.add("seconds", format!("{:.2}", self.seconds));
        lines.list("next", (self.pending > 0).then_some("the same command resumes the sweep"));
        lines.add("results", format!("mipdeco report {}", folder.display()));
    }

    fn has_result(&self) -> bool {
        self.finished == self.cases
    }
}

impl Describe for Reported {
    fn describe(&self, lines: &mut Lines, _: &Path) {
        lines.add("page", self.page.display());
        lines.list("table", [self.parquet.display(), self.csv.display()]);
        let folder = self.figures.first().and_then(|figure| figure.parent());
        lines.list("figures", folder.map(|folder| format!("{} in {}", self.figures.len(), folder.display())));
        lines.list(
            "note",
            self.set_aside.iter().map(|file| format!("a file in the way is now {}", file.display())),
        );
    }
}
