//! Simulated annealing under limits. It finds schedules, and proves nothing.
//!
//! The good schedules lie along a limit, and the way between them leads outside it. So a hard limit costs a weight
//! times its excess, and the weight adapts until the anneal ends inside. Of a large region only the hot spots and the
//! points that have been passed are followed; a simulation checks each result, and names more if it must.

mod anneal;
mod intensities;
mod lane;
mod penalties;
mod sheet;

use std::sync::Arc;

use mipdeco_core::{Actuator, Relaxation, Result};
use mipdeco_relax::Spot;
use rayon::prelude::*;

use self::anneal::Terms;
use self::intensities::Intensities;
use self::lane::Lane;
use self::sheet::Sheet;
use crate::problem::Problem;
use crate::report::Report;
use crate::worker::{Allowance, Turn, Worker};

/// The most points at which limits have been passed that are followed.
const MOST_SPOTS: usize = 300;
/// A lane's work in one step.
const LEAST_STEP_WORK: u64 = 1_000_000;
const MOST_STEP_WORK: u64 = 100_000_000;
/// If it counts nodes, this much work is one.
const WORK_A_NODE: u64 = 100_000;

pub struct Penalised<'a> {
    terms: Terms<'a>,
    counts_nodes: bool,
    /// Those that are followed, ascending.
    spots: Vec<Spot>,
    sheet: Option<Arc<Sheet>>,
    lanes: Vec<Lane<'a>>,
}

impl<'a> Penalised<'a> {
    pub fn new(problem: &'a Problem<'a>, relaxation: &Relaxation, counts_nodes: bool) -> Self {
        let task = problem.task;
        let relaxed = &relaxation.controls;
        let size = |(location, actuator): (usize, &Actuator)| {
            let own = relaxed.v.iter().skip(location).step_by(task.locations());
            let used = own.fold(0.1 * relaxed.strongest(), |most, v| v.abs().max(most));
            let size = (2.0 * used).max(actuator.least_load());
            actuator.strongest().min(if size > 0.0 { size } else { 1.0 })
        };
        let terms = Terms {
            problem,
            intensities: Intensities::new(problem),
            sizes: task.actuators.iter().enumerate().map(size).collect(),
            relaxed: relaxation.lower_bound.max(problem.quadratic.least),
        };
        Self { terms, counts_nodes, spots: Vec::new(), sheet: None, lanes: Lane::all(task) }
    }

    /// With all the points at which limits are known to be passed.
    fn sheet(&mut self, turn: &Turn) -> Result<Arc<Sheet>> {
        let Problem { model, task, .. } = *self.terms.problem;
        let known = &turn.knowledge.spots[..turn.knowledge.spots.len().min(MOST_SPOTS)];
        let is_body = model.system().is_some_and(|system| system.mesh.is_some());
        match &self.sheet {
            Some(sheet) if known.iter().all(|spot| self.spots.binary_search(spot).is_ok()) => {
                return Ok(Arc::clone(sheet));
            }
            Some(_) => {}
            None if is_body => {
                self.spots = model.few_spots();
                self.spots.extend(model.hot_spots()?.into_iter().map(|(spot, _)| spot));
            }
            None => self.spots = model.few_spots(),
        }
        self.spots.extend(known);
        self.spots.sort_unstable();
        self.spots.dedup();
        let tracks = [model.tracks(&self.spots)?, model.target_tracks()?].concat();
        let sheet = Sheet::new(task, tracks, &self.terms.sizes, is_body);
        Ok(Arc::clone(self.sheet.insert(Arc::new(sheet))))
    }
}

/// Whether a turn has found points that the lanes get only with the next round.
fn has_news(turn: &Turn) -> bool {
    turn.report.spots.iter().any(|spot| !turn.knowledge.spots.contains(spot))
}

impl<'a> Worker for Penalised<'a> {
    fn step(&mut self, turn: &mut Turn) {
        let sheet = self.sheet(turn);
        let Some(sheet) = turn.attempt(sheet) else { return };
        let work = (turn.work_left() / self.lanes.len() as u64).clamp(LEAST_STEP_WORK, MOST_STEP_WORK);
        let advance = |lane: &mut Lane<'a>| {
            let mut fork = turn.fork(Allowance { work, ..Allowance::ANY });
            while fork.goes_on() && !has_news(&fork) {
                lane.advance(&self.terms, &sheet, &mut fork);
            }
            fork.report
        };
        let reports: Vec<Report> = self.lanes.par_iter_mut().with_max_len(1).map(advance).collect();
        for report in reports {
            let nodes = if self.counts_nodes { report.work.div_ceil(WORK_A_NODE) } else { 0 };
            turn.spend(0, nodes.min(turn.nodes_left()));
            turn.join(report);
        }
        if has_news(turn) {
            turn.pause();
        }
    }
}
