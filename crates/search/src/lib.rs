//! Finds the best schedule and proves it, by two branch and bound trees that share one incumbent.
//!
//! The prefix tree branches in time order and solves no relaxation: `J` is written as a sum of squares whose
//! first terms depend on the first intervals alone, so what a prefix has cost bounds all its completions. That
//! bound is weak where early intervals cost nothing by themselves, as with a singular Hessian, or limits bind.
//! There the relaxation tree takes over, which solves a warm-started relaxation at each node. The tree whose
//! bound is ahead gets most of the work.
//!
//! A node is closed only by a valid bound, and a schedule is accepted only at its exact cost: no tolerance on
//! integrality enters the proof. Work is counted, not timed, and is shared out in rounds of a fixed shape, so
//! the result is the same at any thread count unless the clock ends the search.
//!
//! The stage writes `controls.parquet` (`interval, t_start, t_end, location, w, v`) and the history
//! (`seconds, nodes, incumbent, bound`).

mod exchange;
mod fixings;
mod prefix;
mod problem;
mod record;
mod relaxation_tree;
mod session;
#[cfg(test)]
mod tests;
mod tolerance;

use mipdeco_core::{
    Fixings, Monitor, Quadratic, Relaxation, Relaxer, Result, Schedule, Solution, Status, Stop, Task,
};

use crate::problem::{Neighbourhood, Problem};
use crate::record::Record;
use crate::session::Session;

/// Nodes that local branching spends on one neighbourhood.
const NODES_A_NEIGHBOURHOOD: u64 = 200_000;
/// No bound in double precision is exact, so a smaller gap is sought, but this one is accepted.
const LEAST_GAP: f64 = 1e-8;

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The search ends once `objective − bound ≤ gap·objective`.
    pub gap: f64,
    pub node_limit: Option<u64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gap: 1e-6, node_limit: None }
    }
}

impl Settings {
    pub fn attainable_gap(&self) -> f64 {
        self.gap.max(LEAST_GAP)
    }

    /// Whether a valid bound proves an objective. One that is zero up to rounding error needs none.
    pub fn accepts(&self, quadratic: &Quadratic, objective: f64, bound: f64) -> bool {
        objective - bound <= self.attainable_gap() * objective || objective <= quadratic.noise()
    }
}

/// The search's state when the incumbent or the bound had improved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Milestone {
    pub seconds: f64,
    pub nodes: u64,
    pub incumbent: Option<f64>,
    pub bound: f64,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub status: Status,
    /// Absent if the search ended with its proof.
    pub stop: Option<Stop>,
    pub best: Option<Solution>,
    /// Infinite if there is no schedule.
    pub lower_bound: f64,
    pub nodes: u64,
    pub history: Vec<Milestone>,
}

/// Searches until the proof, the node limit or the monitor's stop. `start` must obey the budget and the rules.
pub fn search(
    task: &Task,
    quadratic: &Quadratic,
    relaxation: &Relaxation,
    start: Option<&Schedule>,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Outcome> {
    let problem = Problem::new(task, quadratic, monitor);
    let mut record = Record::new(&problem, settings, relaxation.lower_bound, monitor);
    if let Some(start) = start {
        record.offer(problem.accept(start)?);
    }
    Ok(Session::new(&problem, relaxation, record).run())
}

/// Local branching: moves to a better schedule that differs in at most `radius` intervals, for as long as a
/// search of bounded size finds one.
pub fn improve(
    task: &Task,
    quadratic: &Quadratic,
    start: &Schedule,
    radius: usize,
    monitor: &Monitor,
) -> Result<Solution> {
    let mut problem = Problem::new(task, quadratic, monitor);
    let mut best = problem.accept(start)?;
    let relaxation = problem.relaxer.solve(&Fixings::from_rules(task), None, monitor)?;
    let (settings, muted) =
        (Settings { node_limit: Some(NODES_A_NEIGHBOURHOOD), ..Settings::default() }, monitor.muted());
    while radius > 0 && monitor.stop().is_none() {
        problem.neighbourhood = Some(Neighbourhood { centre: best.controls.schedule(), radius });
        let mut record = Record::new(&problem, &settings, relaxation.lower_bound, &muted);
        record.offer(best.clone());
        match Session::new(&problem, &relaxation, record).run().best {
            Some(better) if better.objective < best.objective => best = better,
            _ => break,
        }
    }
    Ok(best)
}
