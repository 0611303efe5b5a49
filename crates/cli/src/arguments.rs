use std::path::PathBuf;

use clap::{Parser, Subcommand};
use mipdeco::Stage;

use crate::flags::{ALL, Flags};
use crate::round_controls::Outside;

/// Decides which actuators to switch on, when and how strongly, and proves how good that is.
#[derive(Parser)]
#[command(
    name = "mipdeco",
    bin_name = "mipdeco",
    version,
    after_help = "\
Examples:
  mipdeco run D-IE-1-10-32-32-32-u-0-2-0-Pl --out runs/thesis
  mipdeco init plate.toml && mipdeco run plate.toml --out runs/plate

Exit codes: 0 a result, 1 no schedule or a failure, 2 bad input."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object on stdout, for errors too
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
    /// Log where the time goes on stderr; twice for the search's progress too
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 101)]
    pub verbose: u8,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a commented problem file to start from
    #[command(after_help = "Example:\n  mipdeco init plate.toml")]
    Init {
        /// The file to write, which must not exist
        #[arg(default_value = "problem.toml")]
        file: PathBuf,
    },

    /// Solve a problem: all stages, skipping those that are up to date
    #[command(after_help = "\
Examples:
  mipdeco run D-IE-1-10-32-32-32-u-0-1-0-PlOp --out runs/thesis
  mipdeco run plate.toml --out runs/plate --gap 1e-4 --time-limit 600 --json
  mipdeco run plate.toml --out runs/plate --no-search --scheme max-sum-up --resolve

Ctrl-C saves the best schedule and its bound.")]
    Run {
        /// A problem file, or a thesis instance's name
        problem: PathBuf,
        /// The run folder
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        #[command(flatten)]
        flags: Flags<ALL>,
    },

    /// Turn a problem into matrices, which starts a run folder
    #[command(after_help = "Example:\n  mipdeco discretize plate.toml --out runs/plate")]
    Discretize {
        /// A problem file, or a thesis instance's name
        problem: PathBuf,
        /// The run folder
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        #[command(flatten)]
        flags: Flags<{ Stage::Discretize as usize }>,
    },

    /// Eliminate the states, which leaves a quadratic in the intensities
    #[command(
        after_help = "Examples:\n  mipdeco presolve runs/plate\n  mipdeco presolve runs/plate --presolve none"
    )]
    Presolve {
        /// The run folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        #[command(flatten)]
        flags: Flags<{ Stage::Presolve as usize }>,
    },

    /// Solve the continuous relaxation, for a lower bound
    #[command(after_help = "Example:\n  mipdeco relax runs/plate")]
    Relax {
        /// The run folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        #[command(flatten)]
        flags: Flags<{ Stage::Relax as usize }>,
    },

    /// Round relaxed controls to a schedule
    #[command(after_help = "\
Examples:
  mipdeco round runs/plate --scheme maximum --resolve
  mipdeco round runs/plate --scheme sum-up --local-branching 3
  mipdeco round runs/fine --from runs/coarse
  mipdeco round --controls relaxed.csv --out binary.csv --scheme cia --max-switches 5,2,3")]
    Round {
        /// The run folder
        #[arg(value_name = "DIR", required_unless_present = "controls")]
        folder: Option<PathBuf>,
        /// Round the relaxation of this run, whose grids may be coarser
        #[arg(long, value_name = "COARSE_DIR")]
        from: Option<PathBuf>,
        #[command(flatten)]
        flags: Flags<{ Stage::Round as usize }>,
        #[command(flatten)]
        outside: Box<Outside>,
    },

    /// Search for the optimal schedule and its proof
    #[command(after_help = "\
Examples:
  mipdeco search runs/plate --gap 1e-4 --time-limit 600
  mipdeco search runs/plate --start schedule.csv --node-limit 100000

Ctrl-C saves the best schedule and its bound.")]
    Search {
        /// The run folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        #[command(flatten)]
        flags: Flags<{ Stage::Search as usize }>,
    },

    /// Simulate a schedule, and list the constraints that it breaks
    #[command(after_help = "\
Examples:
  mipdeco evaluate runs/plate
  mipdeco evaluate runs/fine --controls runs/coarse/search/controls.parquet")]
    Evaluate {
        /// The run folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// A schedule, a list of events or a log, in place of the folder's own
        #[arg(long, value_name = "FILE")]
        controls: Option<PathBuf>,
        #[command(flatten)]
        flags: Flags<{ Stage::Evaluate as usize }>,
    },

    /// Write the schedule as a table, the problem for another solver, or the temperatures for ParaView
    #[command(after_help = "\
Examples:
  mipdeco export runs/plate --out schedule.xlsx
  mipdeco export runs/plate --out events.csv --events
  mipdeco export runs/plate --out plate.mps
  mipdeco export runs/plate --out plate.lp --full
  mipdeco export runs/plate --out plate.pvd")]
    Export {
        /// The run folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// The file to write, ending in .csv or .xlsx for the schedule, .mps or .lp for the problem, .pvd for the temperatures over time, or .vtu for those at the end
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        /// Keep all states as variables
        #[arg(long)]
        full: bool,
        /// Give the schedule a row for each change, in place of one for each interval
        #[arg(long, conflicts_with = "full")]
        events: bool,
    },

    /// Control in closed loop: plan a few intervals ahead, apply the first, and repeat
    Control(crate::control::Control),

    /// Run many methods on many problems, resuming where an earlier sweep stopped
    Sweep(crate::sweep::Sweep),

    /// Write the results table, figures and page of a run or a sweep
    Report(crate::sweep::Report),
}
