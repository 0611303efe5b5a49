//! The family with limits, prices and supplies.
//!
//! A seed draws one [`Instance`] in ordinary units. The [judge](Judge) finds its optimum there. It is then written in
//! three systems of [`Units`] and solved in each, and the results are converted back and [examined](findings).

mod draw;
mod file;
mod findings;
mod instance;
mod judge;
mod program;
mod responses;
mod tally;
mod units;

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use fastrand::Rng;
use mipdeco::{Problem, Result, Scheme, Settings};

use self::findings::{Answer, Fault, FaultKind, Findings};
use self::instance::Instance;
use self::judge::Judge;
pub use self::tally::Tally;
use self::units::Units;
use crate::dice::Dice;
use crate::watchdog::{Failure, watch};
use crate::{cores, ripple, run};

/// Hundreds of times what these problems take.
const TIME_LIMIT: Duration = Duration::from_secs(2);
/// A run that passes its time limit by this much hangs.
const OVERRUN: Duration = Duration::from_secs(5);
/// Runs that hang keep their cores busy. Beside more than these, sound runs would be late too.
const MOST_HANGS: usize = 8;

/// All that a seed stands for.
struct Sample {
    instance: Instance,
    judge: Judge,
    systems: [Units; 3],
}

impl Sample {
    fn draw(seed: u64) -> Result<Self> {
        // The plain family has the same seeds, and this one should not repeat its choices.
        let dice = &mut Dice(Rng::with_seed(!seed));
        let (instance, responses) = draw::instance(dice)?;
        let systems = Units::draw(dice, &instance);
        Ok(Self { judge: Judge::new(&instance, &responses), instance, systems })
    }
}

/// Writes a subfolder for each system of units. Its problem file begins with the optimum and the way to run it.
pub fn write(seed: u64, folder: &Path) -> Result<()> {
    let sample = Sample::draw(seed)?;
    let optimum = sample.judge.best();
    for (system, units) in sample.systems.iter().enumerate() {
        let subfolder = folder.join(units.name);
        std::fs::create_dir_all(&subfolder).unwrap();
        let known = match &optimum {
            Some(cost) => format!("The judge's best schedule costs {:e}.", cost.value * units.money),
            None => "The judge finds no schedule.".to_owned(),
        };
        let flags = flags(&way_to_run(seed, system));
        let text = file::text(&sample.instance, units, &subfolder);
        let commented = format!("# {known}\n# Run with {flags}\n{text}");
        std::fs::write(subfolder.join("problem.toml"), commented).unwrap();
    }
    Ok(())
}

/// One system of each seed runs by default, and the other two stop early or take the defaults too.
fn way_to_run(seed: u64, system: usize) -> Settings {
    let mut settings = Settings::default();
    settings.threads = Some(1);
    settings.time_limit = TIME_LIMIT.as_secs_f64();
    if seed % 3 == system as u64 {
        return settings;
    }
    let dice = &mut Dice(Rng::with_seed(seed.wrapping_mul(3).wrapping_add(system as u64)));
    let schemes = [Scheme::Maximum, Scheme::SumUp, Scheme::MaxSumUp, Scheme::Cia];
    match dice.0.usize(..8) {
        0 | 1 => settings.gap = dice.pick(&[0.3, 0.05, 1e-3]),
        2 => settings.gap = 0.0,
        3 | 4 => settings.node_limit = Some(dice.pick(&[1, 4, 30])),
        5 | 6 => {
            settings.scheme = dice.pick(&schemes);
            settings.search = dice.chance(0.5);
        }
        _ => {}
    }
    settings
}

fn flags(settings: &Settings) -> String {
    let mut flags = format!("--threads 1 --gap {:e} --scheme {}", settings.gap, settings.scheme.name());
    if let Some(limit) = settings.node_limit {
        flags += &format!(" --node-limit {limit}");
    }
    if !settings.search {
        flags += " --no-search";
    }
    flags
}

fn solve(instance: &Instance, units: &Units, settings: &Settings, seed: u64) -> Result<Answer, Fault> {
    let scratch = tempfile::tempdir().unwrap();
    let text = file::text(instance, units, scratch.path());
    let settings = settings.clone();
    let work = move || {
        let run = run::solve(&Problem::from_toml(&text, "problem.toml", scratch.path())?, &settings)?;
        // The ripple bound by itself fails if any of its steps passes the objective of a lawful schedule.
        let system = &run.solved.system.system;
        if let Some(best) = run.solved.searched.as_ref().and_then(|searched| searched.solution())
            && system.has_target()
            && system.has_hard_limits()
        {
            ripple::bounds(system, &best.controls.schedule(), Some(best), seed)?;
        }
        Ok::<_, mipdeco::Error>(run)
    };
    match watch(TIME_LIMIT + OVERRUN, work) {
        Ok(Ok(run)) => Ok(Answer::in_ordinary_units(&run, units)),
        Ok(Err(error)) => Err(Fault::new(FaultKind::Error, error.to_string())),
        Err(Failure::Panic) => Err(Fault::new(FaultKind::Panic, "its message is on stderr")),
        Err(Failure::Hang) => Err(Fault::new(FaultKind::Hang, format!("{OVERRUN:?} past its time limit"))),
    }
}

fn check(seed: u64) -> Tally {
    let mut tally = Tally::default();
    let sample = match Sample::draw(seed) {
        Ok(sample) => sample,
        Err(error) => {
            tally.add_fault(seed, "drawing", &Fault::new(FaultKind::Error, error.to_string()));
            return tally;
        }
    };
    let optimum = sample.judge.best();
    tally.add_problem(optimum.is_some());
    for (system, units) in sample.systems.iter().enumerate() {
        let settings = way_to_run(seed, system);
        match solve(&sample.instance, units, &settings, seed) {
            Ok(answer) => {
                let findings = Findings::of(&answer, &settings, &sample.judge, optimum.as_ref());
                tally.add_run(seed, units.name, &findings);
            }
            Err(fault) => tally.add_fault(seed, units.name, &fault),
        }
    }
    tally
}

pub fn check_all(seeds: Range<u64>) -> Tally {
    let hangs = AtomicUsize::new(0);
    let tallies = cores::each_seed(seeds, |seed| {
        if hangs.load(Ordering::Relaxed) >= MOST_HANGS {
            return Tally::skipped();
        }
        let tally = check(seed);
        hangs.fetch_add(tally.count_of(FaultKind::Hang), Ordering::Relaxed);
        tally
    });
    tallies.into_iter().fold(Tally::default(), Tally::merge)
}

#[test]
fn no_answer_under_limits_is_wrong_in_any_units() {
    let tally = check_all(0..150);
    assert!(tally.faults.is_empty(), "{tally}");
    // Neither a solver that proves nothing nor a judge that finds nothing may pass.
    assert!(tally.count_ending(findings::Ending::Optimal) >= 250, "{tally}");
    assert!(tally.count_ending(findings::Ending::Infeasible) >= 15, "{tally}");
    assert!(tally.below_the_judge.len() <= 8, "{tally}");
}
