//! Groups of flags, from which each command takes those that it reads. Defaults are the library's.

use std::path::PathBuf;

use clap::Args;
use mipdeco::{Presolve, Scheme, Settings};

pub trait Flags: Args + Sized {
    fn apply(self, settings: &mut Settings);

    fn settings(self) -> Settings {
        let mut settings = Settings::default();
        self.apply(&mut settings);
        settings
    }
}

// Two groups as one. A doc comment on any group would become the help of the commands that use it.
#[derive(Args)]
#[group(skip)]
pub struct Then<A: Flags, B: Flags> {
    #[command(flatten)]
    first: A,
    #[command(flatten)]
    second: B,
}

impl<A: Flags, B: Flags> Flags for Then<A, B> {
    fn apply(self, settings: &mut Settings) {
        self.first.apply(settings);
        self.second.apply(settings);
    }
}

#[derive(Args)]
pub struct Threads {
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    threads: Option<usize>,
}

impl Flags for Threads {
    fn apply(self, settings: &mut Settings) {
        settings.threads = self.threads;
    }
}

#[derive(Args)]
pub struct Limit {
    /// Stop after this many seconds, and keep the best so far
    #[arg(long, value_name = "S", allow_negative_numbers = true, default_value_t = Settings::default().time_limit)]
    time_limit: f64,
    #[command(flatten)]
    threads: Threads,
}

impl Flags for Limit {
    fn apply(self, settings: &mut Settings) {
        settings.time_limit = self.time_limit;
        self.threads.apply(settings);
    }
}

#[derive(Args)]
pub struct Eliminating {
    /// How the states are eliminated
    #[arg(long, value_name = "METHOD", value_enum, default_value_t = Settings::default().presolve)]
    presolve: Presolve,
}

impl Flags for Eliminating {
    fn apply(self, settings: &mut Settings) {
        settings.presolve = self.presolve;
    }
}

#[derive(Args)]
pub struct Rounding {
    /// The rounding scheme
    #[arg(long, value_enum, default_value_t = Settings::default().scheme)]
    scheme: Scheme,
    /// Relax again after each interval is rounded
    #[arg(long)]
    resolve: bool,
    /// Pool the shares of neighbouring locations before rounding
    #[arg(long)]
    spatial: bool,
    /// The weight of a location itself, against its neighbours
    #[arg(long, requires = "spatial", allow_negative_numbers = true, default_value_t = Settings::default().sigma1)]
    sigma1: f64,
    /// The weight of horizontal and vertical neighbours, against diagonal ones
    #[arg(long, requires = "spatial", allow_negative_numbers = true, default_value_t = Settings::default().sigma2)]
    sigma2: f64,
    /// Let maximum rounding rank by |w·v|
    #[arg(long)]
    weighted: bool,
    /// Improve the rounded schedule, changing up to this many intervals at a time
    #[arg(long, value_name = "RADIUS", allow_negative_numbers = true)]
    local_branching: Option<usize>,
}

impl Flags for Rounding {
    fn apply(self, settings: &mut Settings) {
        (settings.scheme, settings.resolve, settings.weighted) = (self.scheme, self.resolve, self.weighted);
        (settings.spatial, settings.sigma1, settings.sigma2) = (self.spatial, self.sigma1, self.sigma2);
        settings.local_branching = self.local_branching;
    }
}

#[derive(Args)]
pub struct Searching {
    /// The relative gap within which a schedule is called optimal
    #[arg(long, allow_hyphen_values = true, default_value_t = Settings::default().gap)]
    gap: f64,
    /// Stop the search after this many nodes
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    node_limit: Option<u64>,
    /// Start the search from this CSV or Parquet schedule, in place of the rounded one
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
}

impl Flags for Searching {
    fn apply(self, settings: &mut Settings) {
        (settings.gap, settings.node_limit, settings.start) = (self.gap, self.node_limit, self.start);
    }
}

#[derive(Args)]
pub struct Simulating {
    /// The most time levels at which all temperatures are saved
    #[arg(long, value_name = "N", allow_negative_numbers = true, default_value_t = Settings::default().snapshots)]
    snapshots: usize,
}

impl Flags for Simulating {
    fn apply(self, settings: &mut Settings) {
        settings.snapshots = self.snapshots;
    }
}

#[derive(Args)]
pub struct Whole {
    /// Keep the rounded schedule, with the relaxation's bound
    #[arg(long)]
    no_search: bool,
    #[command(flatten)]
    search: Then<Searching, Limit>,
    #[command(flatten)]
    others: Then<Eliminating, Then<Rounding, Simulating>>,
}

impl Flags for Whole {
    fn apply(self, settings: &mut Settings) {
        settings.search = !self.no_search;
        self.search.apply(settings);
        self.others.apply(settings);
    }
}
