//! Solves seeded, badly scaled problem files, and holds every bound on the way against enumeration.
//!
//! `just proofs` checks seeds 0 to 4,999, and `just proofs FIRST COUNT` any others. The tests check a share. Each seed
//! has a problem of the plain [`family`], which this file checks, and one of the [`constrained`] family.

mod constrained;
mod cores;
mod dice;
mod family;
mod judge;
#[cfg(test)]
mod known;
mod ripple;
mod run;
mod watchdog;

use std::ops::Range;
use std::path::Path;
use std::process::ExitCode;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mipdeco::{Event, Monitor, Presolve, Problem, Settings, Status, Stop, Summary};

/// The judge's own simulation is this accurate, relatively.
const SIMULATION_ERROR: f64 = 1e-9;
/// An objective below this share of the uncontrolled one counts as zero.
const ZERO: f64 = 1e-13;
/// A plain seed that takes longer hangs: it has four runs with the default time limit.
const PATIENCE: Duration = Duration::from_secs(4 * 60 + 10);

const USAGE: &str = "give the first seed and a count to check, or a seed and a folder for its files; \
                     then `plain` or `constrained` for that family alone";

#[derive(Debug, Default)]
struct Tally {
    /// Of the runs with the default settings.
    optimal: usize,
    precision: usize,
    presolved_again: usize,
    /// Problems where the ripple bound by itself is above the relaxation's.
    raised_by_ripple: usize,
    /// Of all runs.
    runs: usize,
    faults: Vec<String>,
}

/// The default, then other ways to stop.
fn ways_to_run(seed: u64) -> [Settings; 4] {
    let mut ways = [(); 4].map(|()| Settings::default());
    ways[1].gap = [0.3, 0.05, 1e-3][seed as usize % 3];
    ways[2].node_limit = Some([1, 4, 30, 200][seed as usize % 4]);
    (ways[3].presolve, ways[3].search) = (Presolve::Simple, seed.is_multiple_of(2));
    ways.iter_mut().for_each(|way| way.threads = Some(1));
    ways
}

/// The result, and the highest bound that was shown or returned.
fn solve(problem: &Problem, folder: &Path, settings: &Settings) -> mipdeco::Result<(Summary, f64)> {
    let highest = Arc::new(Mutex::new(0.0_f64));
    let shown = Arc::clone(&highest);
    let monitor = Monitor::with_listener(move |event| {
        if let (Event::Search { bound, .. }, Ok(mut highest)) = (event, shown.lock()) {
            *highest = highest.max(bound);
        }
    });
    let summary = mipdeco::run(problem, folder, settings, &monitor)?;
    let bound = summary.verdict.lower_bound.unwrap_or(0.0).max(*highest.lock().unwrap());
    Ok((summary, bound))
}

fn check(seed: u64, tally: &mut Tally) -> mipdeco::Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    family::write(seed, scratch.path());
    let (file, folder) = (scratch.path().join("problem.toml"), scratch.path().join("run"));
    let system = mipdeco_discretize::discretize(&mipdeco_discretize::Problem::from_file(&file)?)?;
    let (problem, (optimum, middling)) = (Problem::load(&file)?, judge::enumerate(&system));
    if let Some(start) = middling {
        let [relaxed, bound] = ripple::bounds(&system, &start, None, seed)?;
        tally.raised_by_ripple += usize::from(bound > relaxed);
        if bound > optimum * (1.0 + SIMULATION_ERROR) {
            tally.faults.push(format!("seed {seed}: the ripple bound {bound:e} exceeds {optimum:e}"));
        }
    }
    let zero = ZERO * judge::uncontrolled(&system);
    for (way, settings) in ways_to_run(seed).iter().enumerate() {
        let (Summary { verdict, simulated, notes, .. }, bound) = solve(&problem, &folder, settings)?;
        let (objective, is_optimal) = (simulated.unwrap_or(f64::INFINITY), verdict.status == Status::Optimal);
        if bound > optimum * (1.0 + SIMULATION_ERROR) {
            tally.faults.push(format!("seed {seed}, way {way}: the bound {bound:e} exceeds {optimum:e}"));
        }
        if is_optimal && objective * (1.0 - settings.gap - SIMULATION_ERROR) > optimum && objective > zero {
            tally.faults.push(format!(
                "seed {seed}, way {way}: {objective:e} is called optimal, and {optimum:e} exists"
            ));
        }
        tally.runs += 1;
        if way == 0 {
            tally.optimal += usize::from(is_optimal);
            tally.precision += usize::from(!is_optimal && verdict.stop == Some(Stop::Precision));
            tally.presolved_again += usize::from(notes.iter().any(|note| note.contains("did it again")));
        }
    }
    Ok(())
}

fn check_watched(seed: u64) -> Tally {
    let work = move || {
        let mut tally = Tally::default();
        if let Err(error) = check(seed, &mut tally) {
            tally.faults.push(format!("seed {seed}: {error}"));
        }
        tally
    };
    let failed = |failure| Tally { faults: vec![format!("seed {seed}: {failure:?}")], ..Tally::default() };
    watchdog::watch(PATIENCE, work).unwrap_or_else(failed)
}

fn check_all(seeds: Range<u64>) -> Tally {
    let mut sum = Tally::default();
    for tally in cores::each_seed(seeds, check_watched) {
        sum.optimal += tally.optimal;
        sum.precision += tally.precision;
        sum.presolved_again += tally.presolved_again;
        sum.raised_by_ripple += tally.raised_by_ripple;
        sum.runs += tally.runs;
        sum.faults.extend(tally.faults);
    }
    sum
}

#[derive(Clone, Copy)]
enum Family {
    Plain,
    Constrained,
}

impl Family {
    /// Prints the tally, and returns whether it is free of faults.
    fn passes(self, seeds: Range<u64>) -> bool {
        match self {
            Self::Plain => {
                let tally = check_all(seeds);
                println!("The plain family\n{tally:#?}");
                tally.faults.is_empty()
            }
            Self::Constrained => {
                let tally = constrained::check_all(seeds);
                println!("The constrained family\n{tally}");
                tally.faults.is_empty()
            }
        }
    }

    fn write(self, seed: u64, folder: &Path) {
        std::fs::create_dir_all(folder).unwrap();
        match self {
            Self::Plain => family::write(seed, folder),
            Self::Constrained => constrained::write(seed, folder).unwrap(),
        }
    }
}

/// `None` if the arguments make no sense.
fn obey(arguments: &[&str]) -> Option<ExitCode> {
    let ([seed, count_or_folder], choice) = arguments.split_first_chunk()?;
    let families: &[Family] = match choice {
        [] => &[Family::Plain, Family::Constrained],
        ["plain"] => &[Family::Plain],
        ["constrained"] => &[Family::Constrained],
        _ => return None,
    };
    let seed: u64 = seed.parse().ok()?;
    let mut is_sound = true;
    for family in families {
        match count_or_folder.parse() {
            Ok(count) => is_sound &= family.passes(seed..seed.checked_add(count)?),
            Err(_) => family.write(seed, Path::new(count_or_folder)),
        }
    }
    Some(ExitCode::from(u8::from(!is_sound)))
}

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    obey(&Vec::from_iter(arguments.iter().map(String::as_str))).unwrap_or_else(|| {
        eprintln!("{USAGE}");
        ExitCode::FAILURE
    })
}

#[test]
fn no_bound_is_invalid_and_no_proof_false() {
    let tally = check_all(0..200);
    assert!(tally.faults.is_empty(), "{tally:#?}");
    assert!(tally.optimal >= 160 && tally.precision > 0 && tally.raised_by_ripple >= 30, "{tally:#?}");
}

#[test]
fn stiff_networks_under_crank_nicolson_stay_within_their_error() {
    for seed in [489, 1642] {
        assert_eq!(check_all(seed..seed + 1).faults, [""; 0]);
    }
}

#[test]
fn an_ascent_that_starts_far_below_a_tiny_gap_ends() {
    assert_eq!(check_all(3865..3866).faults, [""; 0]);
}
