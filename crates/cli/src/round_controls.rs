//! `round --controls`: a schedule for relaxed controls from any model.

use std::path::PathBuf;

use clap::Args;
use mipdeco::{
    ControlSettings, Error, Monitor, Result, RoundedControls, Settings, TableSettings, Unavailable,
};
use serde_json::json;

use crate::reply::{NO_RESULT, Reply};
use crate::text::{self, Lines, number};

#[derive(Args)]
#[command(next_help_heading = "Relaxed controls from a file")]
#[group(conflicts_with_all = ["folder", "from", "resolve", "spatial", "sigma1", "sigma2", "weighted", "local_branching"])]
pub struct Outside {
    /// A table with the times and a column for each mode, or with a row for each time and mode
    #[arg(long, value_name = "FILE")]
    controls: Option<PathBuf>,
    /// Where to write the schedule, in the same layout
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The modes' columns, by name or number [default: all but the time]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Vec<String>,
    /// The column of the times, by name or number
    #[arg(long, value_name = "NAME", conflicts_with = "interval")]
    time_column: Option<String>,
    /// The length of each row's interval, in a table without times
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    interval: Option<f64>,
    /// The unit in which dates and durations are counted, such as h [default: s]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// How to read dates such as 01/02/2024: day-first, month-first or year-first
    #[arg(long, value_name = "ORDER")]
    date_order: Option<String>,
    /// The time zone of dates that name none, such as Europe/Berlin
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    zone: Option<String>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME", conflicts_with = "variable")]
    sheet: Option<String>,
    /// The variable of a MATLAB or NumPy file
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// How many modes are on in each interval
    #[arg(long, value_name = "N", default_value_t = ControlSettings::default().active)]
    active: usize,
    /// Rows may add up to less than 1: the rest is "off", which no rule binds
    #[arg(long)]
    implied_off: bool,
    /// The shortest run. This and the next four take one number, or one for each mode
    #[arg(long, value_name = "TIME", value_delimiter = ',', allow_hyphen_values = true)]
    min_up: Vec<f64>,
    /// The shortest rest after a switch-off
    #[arg(long, value_name = "TIME", value_delimiter = ',', allow_hyphen_values = true)]
    min_down: Vec<f64>,
    /// The longest unbroken run, or inf
    #[arg(long, value_name = "TIME", value_delimiter = ',', allow_hyphen_values = true)]
    max_up: Vec<f64>,
    /// The most changes of a mode, on and off alike, or inf
    #[arg(long, value_name = "N", value_delimiter = ',', allow_hyphen_values = true)]
    max_switches: Vec<f64>,
    /// Added to the deviation for each change
    #[arg(long, value_name = "COST", value_delimiter = ',', allow_hyphen_values = true)]
    switch_cost: Vec<f64>,
    /// The modes that were on before the start, counted from 1; without a value, none
    #[arg(long, value_name = "MODES", value_delimiter = ',', num_args = 0..=1)]
    initially_on: Option<Vec<usize>>,
    /// How long each mode has been on or off before the start, or inf
    #[arg(long, value_name = "TIME", value_delimiter = ',', allow_hyphen_values = true)]
    unchanged_for: Vec<f64>,
    /// How many of each mode's switches are spent before the start
    #[arg(long, value_name = "N", value_delimiter = ',', allow_hyphen_values = true)]
    switches_used: Vec<f64>,
    /// Pairs of modes of which the second must not follow the first, such as 1:3,3:1
    #[arg(long, value_name = "FROM:TO", value_delimiter = ',', value_parser = parse_move)]
    forbidden_moves: Vec<[usize; 2]>,
    /// Spans of time in which a mode is off, such as 2:0:1.5
    #[arg(long, value_name = "MODE:FROM:TO", value_delimiter = ',', value_parser = parse_outage)]
    unavailable: Vec<Unavailable>,
}

fn parse_move(text: &str) -> Result<[usize; 2], &'static str> {
    let pair = text
        .split_once(':')
        .and_then(|(from, to)| Some([from.trim().parse().ok()?, to.trim().parse().ok()?]));
    pair.ok_or("write two modes' numbers with a colon between them, such as 1:3")
}

fn parse_outage(text: &str) -> Result<Unavailable, &'static str> {
    let parse = || {
        let [mode, from, to] = Vec::from_iter(text.split(':').map(str::trim)).try_into().ok()?;
        Some(Unavailable { location: mode.parse().ok()?, from: from.parse().ok()?, to: to.parse().ok()? })
    };
    parse().ok_or("write a mode's number and two times with colons between them, such as 2:0:1.5")
}

impl Outside {
    /// Takes the scheme and the limits from the settings that `round` has for run folders too.
    pub fn execute(self, shared: &Settings, monitor: &Monitor) -> Result<Reply> {
        let (Some(file), Some(out)) = (&self.controls, &self.out) else {
            let remedy = "add --out FILE, such as --out schedule.csv";
            return Err(Error::input("--controls", "the schedule has nowhere to go", remedy));
        };
        let mut settings = ControlSettings::default();
        settings.scheme = shared.scheme;
        settings.time_limit = shared.time_limit;
        settings.threads = shared.threads;
        settings.active = self.active;
        settings.implied_off = self.implied_off;
        settings.min_up = self.min_up;
        settings.min_down = self.min_down;
        settings.max_up = self.max_up;
        settings.max_switches = self.max_switches;
        settings.switch_cost = self.switch_cost;
        settings.initially_on = self.initially_on;
        settings.forbidden_moves = self.forbidden_moves;
        settings.unchanged_for = self.unchanged_for;
        settings.switches_used = self.switches_used;
        settings.unavailable = self.unavailable;

        let mut reading = TableSettings::default();
        reading.columns = self.columns;
        reading.time_column = self.time_column;
        reading.interval = self.interval;
        reading.time_unit = self.time_unit;
        reading.date_order = self.date_order;
        reading.zone = self.zone;
        reading.part = self.sheet.or(self.variable);

        let rounded = mipdeco::round_table(file, &reading, out, &settings, monitor)?;
        let written = rounded.schedule.is_some().then(|| out.to_string_lossy());
        let mut json = json!(rounded);
        let mut lines = describe(&rounded);
        json["file"] = json!(written);
        lines.list("file", &written);
        lines.list("note", &rounded.notes);
        Ok(Reply { json, text: lines.into_text(), code: if written.is_some() { 0 } else { NO_RESULT } })
    }
}

fn describe(rounded: &RoundedControls) -> Lines {
    let mut lines = Lines::default();
    lines.add("status", rounded.status.name());
    lines.list("stopped by", rounded.stop.map(|stop| stop.name()));
    lines.list("in conflict", &rounded.conflict);
    lines.list("deviation", rounded.deviation.map(number));
    lines
        .list("with costs", rounded.objective.filter(|_| rounded.objective != rounded.deviation).map(number));
    lines.list("lower bound", rounded.lower_bound.map(number));
    let counts = |switches: &Vec<usize>| Vec::from_iter(switches.iter().map(usize::to_string)).join(", ");
    lines.list("switches", rounded.switches.as_ref().map(counts));
    lines.list("schedule", rounded.schedule.iter().flat_map(|intervals| crate::schedule::in_runs(intervals)));
    text::schemes(&mut lines, &rounded.schemes, rounded.scheme.as_deref());
    lines
}
