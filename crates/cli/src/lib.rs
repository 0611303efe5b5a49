//! The `mipdeco` command. It turns arguments into the library's settings, draws progress on stderr, and prints
//! the result on stdout. The binary and the Python package's command both call [`main`].

#![warn(missing_docs, clippy::missing_errors_doc)]

mod arguments;
mod control;
mod flags;
mod progress;
mod reply;
mod round_controls;
mod schedule;
mod sweep;
mod text;

use std::ffi::OsString;
use std::path::Path;

use clap::Parser;
use mipdeco::{Formulation, Monitor, Problem, Result, ScheduleRows};
use serde_json::json;

use crate::arguments::{Arguments, Command};
use crate::progress::Display;
use crate::reply::Reply;

/// Runs a command line, whose first argument is the program's name, and returns the exit code: 0 for a result,
/// 1 for no schedule or a failure, 2 for bad input. It takes over the process's Ctrl-C.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Vec::from_iter(arguments);
    let Arguments { command, json, verbose } = match Arguments::try_parse_from(&arguments) {
        Ok(parsed) => parsed,
        Err(error) => return reply::usage(&error, arguments.iter().any(|argument| argument == "--json")),
    };
    if let Command::Control(control) = &command
        && control.serve
    {
        progress::start_without_display(verbose);
        return control.serve().map_or_else(|error| reply::failure(&error, json), |()| 0);
    }
    let display = Display::start(verbose);
    let outcome = execute(command, display.monitor());
    drop(display);
    match outcome {
        Ok(reply) => reply.print(json),
        Err(error) => reply::failure(&error, json),
    }
}

fn execute(command: Command, monitor: &Monitor) -> Result<Reply> {
    Ok(match command {
        Command::Init { file } => init(&file)?,
        Command::Run { problem, out, flags } => {
            Reply::of(&mipdeco::run(&Problem::load(problem)?, &out, &flags.0, monitor)?, &out)
        }
        Command::Discretize { problem, out, flags } => {
            Reply::of(&mipdeco::discretize(&Problem::load(problem)?, &out, &flags.0, monitor)?, &out)
        }
        Command::Presolve { folder, flags } => {
            Reply::of(&mipdeco::presolve(&folder, &flags.0, monitor)?, &folder)
        }
        Command::Relax { folder, flags } => Reply::of(&mipdeco::relax(&folder, &flags.0, monitor)?, &folder),
        Command::Round { folder: None, outside, flags, .. } => outside.execute(&flags.0, monitor)?,
        Command::Round { folder: Some(folder), from: None, flags, .. } => {
            Reply::of(&mipdeco::round(&folder, &flags.0, monitor)?, &folder)
        }
        Command::Round { folder: Some(folder), from: Some(coarse), flags, .. } => {
            Reply::of(&mipdeco::round_from(&folder, &coarse, &flags.0, monitor)?, &folder)
        }
        Command::Search { folder, flags } => {
            Reply::of(&mipdeco::search(&folder, &flags.0, monitor)?, &folder)
        }
        Command::Evaluate { folder, controls: None, flags } => {
            Reply::of(&mipdeco::evaluate(&folder, &flags.0, monitor)?, &folder)
        }
        Command::Evaluate { folder, controls: Some(file), flags } => {
            Reply::of(&mipdeco::evaluate_controls(&folder, &file, &flags.0, monitor)?, &folder)
        }
        Command::Export { folder, out, events: true, .. } => {
            Reply::of(&mipdeco::export_schedule(&folder, &out, ScheduleRows::Events)?, &folder)
        }
        Command::Export { folder, out, full, .. } => {
            let formulation = if full { Formulation::Full } else { Formulation::Reduced };
            Reply::of(&mipdeco::export(&folder, &out, formulation, monitor)?, &folder)
        }
        Command::Control(arguments) => arguments.execute(monitor)?,
        Command::Sweep(arguments) => arguments.execute(monitor)?,
        Command::Report(arguments) => arguments.execute()?,
    })
}

fn init(file: &Path) -> Result<Reply> {
    Problem::write_template(file)?;
    let file = file.display();
    let text = format!("wrote {file}; edit it, then: mipdeco run {file} --out runs/first\n");
    Ok(Reply::new(json!({ "file": file.to_string() }), text))
}
