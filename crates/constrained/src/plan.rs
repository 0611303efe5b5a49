//! The main loop. In each round, every lane has the same work for one method, on what was known at the round's start.

use std::sync::Arc;
use std::time::Instant;

use mipdeco_core::{Milestone, Monitor, Result, Schedule, Solution, Status, Stop, memory};
use mipdeco_relax::Reduced;
use mipdeco_search::{Outcome, Settings, Subject};
use rayon::prelude::*;

use crate::active_set::Solver;
use crate::beam::Beam;
use crate::dive::Dive;
use crate::model::{Aim, Model};
use crate::neighbourhood::Neighbourhoods;
use crate::tree::{Frontier, Lane, Node};

const LANES: usize = 4;
/// A lane's work in a round is one part in this many of all work so far, within the limits below.
const ROUND_SHARE: u64 = 24;
const ROUND_WORK: [u64; 2] = [2_000_000, 200_000_000];
/// The open nodes that are dealt out in a round.
const DEALT: usize = 256;
/// The share of all work that a method which only looks for schedules keeps, however long it finds none.
/// It is the larger one where nodes are so slow that the tree gains little.
const PRIMAL_SHARES: [f64; 2] = [0.06, 0.3];
const SLOW_NODE_WORK: u64 = 30_000_000;
const MOST_NODE_BYTES: usize = 256 << 20;
/// The first work that the search without limits gets. Each further time it gets four times as much.
const FIRST_BORROWED_WORK: u64 = 200_000_000;

enum Primal<'a> {
    Beam(Box<Beam>),
    Dive(Box<Dive<'a>>),
    Neighbourhoods(Box<Neighbourhoods<'a>>),
}

/// A method that only looks for schedules, with its work in all and up to its last success.
struct Seeker<'a> {
    method: Primal<'a>,
    work: u64,
    until_success: u64,
}

enum Job<'s, 'a> {
    Tree(Box<Frontier<'a>>, u64),
    Seek(&'s mut Seeker<'a>),
}

struct Search<'a> {
    model: &'a Model<'a>,
    settings: Settings,
    monitor: &'a Monitor,
    lanes: Vec<Lane<'a>>,
    frontier: Frontier<'a>,
    seekers: Vec<Seeker<'a>>,
    /// The most work of a tree's lane in the last round. A node is never left half done, so it can be more than was asked.
    longest_turn: u64,
    /// On the true objective.
    bound: f64,
    /// The next work of the search without limits, and the work here at which it is due. Absent once it has nothing
    /// more to give.
    borrowed: Option<[u64; 2]>,
    history: Vec<Milestone>,
    started: Instant,
}

pub fn run(
    model: &Model,
    start: Option<Solution>,
    bound: f64,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Outcome> {
    let mut search = Search {
        model,
        settings: *settings,
        monitor,
        lanes: (0..LANES).map(|number| Lane::new(model, number, settings.gap, monitor)).collect(),
        frontier: Frontier::new([Node::new(model.open(), model.least, None)]),
        seekers: Vec::new(),
        longest_turn: 0,
        bound: bound.max(model.least),
        borrowed: (model.has_hessian() && model.least == 0.0).then_some([FIRST_BORROWED_WORK; 2]),
        history: Vec::new(),
        started: Instant::now(),
    };
    start.into_iter().for_each(|start| search.lanes[0].offer(&start));
    if search.incumbent().is_none() {
        // Under a ceiling this is always feasible, and the neighbourhoods need a start.
        search.lanes[0].price(&Schedule::all_off(model.task.intervals(), model.task.locations()))?;
    }
    let mut has_root = false;
    let stop = loop {
        search.share();
        if let Some(stop) = search.reason_to_end() {
            break stop;
        } else if !std::mem::replace(&mut has_root, true) {
            tracing::info_span!("root").in_scope(|| search.solve_root())?;
        } else if search.is_time_to_borrow() {
            tracing::info_span!("without limits").in_scope(|| search.borrow())?;
        } else {
            search.take_turns()?;
        }
    };
    let best = search.lanes.swap_remove(0).best;
    let status = match (&best, stop) {
        (Some(_), None) => Status::Optimal,
        (Some(_), Some(_)) => Status::Feasible,
        (None, None) => Status::Infeasible,
        (None, Some(_)) => Status::Unknown,
    };
    // Prices of both signs can leave an optimum of 0, to which no rounding error is relatively small.
    let is_zero = |best: &Solution| best.objective == 0.0 && stop.is_none();
    let lower_bound = best
        .as_ref()
        .map_or(search.bound, |best| if is_zero(best) { 0.0 } else { search.bound.min(best.objective) });
    Ok(Outcome { status, stop, best, lower_bound, nodes: search.frontier.nodes, history: search.history })
}

impl<'a> Search<'a> {
    fn incumbent(&self) -> Option<f64> {
        self.lanes[0].best.as_ref().map(|best| best.objective)
    }

    fn work(&self) -> u64 {
        self.lanes.iter().map(Lane::work).sum()
    }

    /// `Some(None)` is the end with a proof.
    fn reason_to_end(&self) -> Option<Option<Stop>> {
        let is_within = |gap: f64| {
            let is_near = |objective: f64| {
                objective - self.bound <= (gap * objective.abs()).max(2.0 * self.model.noise())
            };
            self.incumbent().map_or(self.bound == f64::INFINITY, is_near)
        };
        if is_within(self.settings.gap) {
            Some(None)
        } else if self.frontier.open.is_empty() {
            Some((!is_within(self.settings.attainable_gap())).then_some(Stop::Precision))
        } else if self.settings.node_limit.is_some_and(|limit| self.frontier.nodes >= limit)
            || self.work() >= self.settings.work_limit
        {
            Some(Some(Stop::NodeLimit))
        } else {
            self.monitor.stop().map(Some)
        }
    }

    /// Gives all lanes what any has learned, and brings the bound and the history up to date.
    fn share(&mut self) {
        for index in 0..LANES {
            let lane = &mut self.lanes[index];
            let (rows, observed, best) =
                (std::mem::take(&mut lane.learned), std::mem::take(&mut lane.observed), lane.best.clone());
            for (_, other) in self.lanes.iter_mut().enumerate().filter(|(other, _)| *other != index) {
                rows.iter().for_each(|row| other.pool.learn(row));
                observed.iter().for_each(|&observation| other.costs.record(observation));
                best.iter().for_each(|best| other.offer(best));
            }
        }
        let (open, incumbent, last) = (&self.frontier.open, self.incumbent(), self.history.last().copied());
        let is_cramped =
            open.len() * (200 + 8 * self.model.variables()) > MOST_NODE_BYTES.min(memory::spare(0.0) / 4);
        let lowest = if self.lanes[0].is_cramped {
            open.iter().map(|node| node.bound).reduce(f64::min)
        } else {
            open.peek().map(|node| node.bound)
        };
        let lowest = lowest.map_or(self.frontier.floor, |lowest| lowest.min(self.frontier.floor));
        let mut error = self.lanes[0].error;
        if let Some(objective) = incumbent.filter(|_| last.is_none_or(|last| last.incumbent.is_none())) {
            // Better schedules have smaller errors, so that of the first holds for all.
            error = self.model.error(objective, self.monitor);
        }
        let unproven =
            || if lowest.is_finite() { self.model.true_bound(lowest, lowest, self.monitor) } else { lowest };
        self.bound =
            self.bound.max(incumbent.map_or_else(unproven, |objective| lowest.min(objective) - error));
        for lane in &mut self.lanes {
            (lane.error, lane.is_cramped) = (error, lane.is_cramped || is_cramped);
            lane.pool.trim();
        }
        let (bound, nodes) =
            (incumbent.map_or(self.bound, |objective| self.bound.min(objective)), self.frontier.nodes);
        self.monitor.searching(incumbent, bound, nodes);
        if last.is_none_or(|last| (last.incumbent, last.bound) != (incumbent, bound)) {
            self.history.push(Milestone {
                seconds: self.started.elapsed().as_secs_f64(),
                nodes,
                incumbent,
                bound,
            });
        }
    }

    fn solve_root(&mut self) -> Result<()> {
        let (model, lane) = (self.model, &mut self.lanes[0]);
        // Without a cutoff, since the other methods need the relaxation's solution.
        let (best, mut solver) = (lane.best.take(), Solver::cold(model, &model.open(), self.monitor));
        let (bound, is_solved) = lane.relax(&mut solver, true)?;
        lane.best = best;
        lane.try_solution(&solver.x)?;
        let basis = is_solved.then(|| Arc::new(solver.basis()));
        let root = || Node::new(model.open(), bound, basis.clone());
        self.frontier = Frontier::new([root()]);
        let relaxed = model.activities.iter().map(|&j| solver.x[j]).collect();
        let beam = matches!(model.aim, Aim::Cost(_)).then(|| Beam::new(&solver)).flatten();
        let others = [
            Primal::Dive(Dive::new(root(), model.size()).into()),
            Primal::Neighbourhoods(Neighbourhoods::new(relaxed).into()),
        ];
        let methods = beam.map(|beam| Primal::Beam(beam.into())).into_iter().chain(others);
        self.seekers = methods.map(|method| Seeker { method, work: 0, until_success: 0 }).collect();
        Ok(())
    }

    fn take_turns(&mut self) -> Result<()> {
        let (total, incumbent) = (self.work(), self.incumbent().unwrap_or(f64::INFINITY));
        let work = (total / ROUND_SHARE).clamp(ROUND_WORK[0], ROUND_WORK[1]);
        let share = if total > SLOW_NODE_WORK * (self.frontier.nodes + 20) {
            PRIMAL_SHARES[1]
        } else {
            PRIMAL_SHARES[0]
        };
        let is_due = |seeker: &&mut Seeker| match &seeker.method {
            Primal::Dive(dive) => !dive.is_over(),
            Primal::Neighbourhoods(_) if incumbent.is_infinite() => false,
            _ => {
                incumbent.is_infinite()
                    || seeker.work <= (share * total as f64) as u64 + 2 * seeker.until_success
            }
        };
        let mut jobs = Vec::from_iter(self.seekers.iter_mut().filter(is_due).map(Job::Seek));
        let (trees, left) =
            (LANES - jobs.len(), self.settings.node_limit.unwrap_or(u64::MAX) - self.frontier.nodes);
        let mut hands = Vec::from_iter((0..trees).map(|_| Vec::new()));
        (0..DEALT)
            .map_while(|dealt| Some((dealt, self.frontier.open.pop()?)))
            .for_each(|(dealt, node)| hands[dealt % trees].push(node));
        let nodes = |tree: u64| left / trees as u64 + u64::from(tree < left % trees as u64);
        jobs.extend((0..).zip(hands).map(|(tree, hand)| Job::Tree(Frontier::new(hand).into(), nodes(tree))));
        let (longest_turn, starts) =
            (self.longest_turn.max(work), Vec::from_iter(self.lanes.iter().map(Lane::work)));
        let take_turn = |(lane, job): (&mut Lane<'a>, &mut Job<'_, 'a>)| {
            let before = lane.work();
            let seeker = match job {
                Job::Tree(frontier, nodes) => return lane.explore(frontier, before + work, *nodes),
                Job::Seek(seeker) => seeker,
            };
            match &mut seeker.method {
                Primal::Beam(beam) => beam.advance(lane, before + longest_turn)?,
                Primal::Dive(dive) => dive.advance(lane, before + longest_turn)?,
                Primal::Neighbourhoods(neighbourhoods) => {
                    neighbourhoods.advance(lane, before + longest_turn)?
                }
            }
            seeker.work += lane.work() - before;
            if lane.best.as_ref().is_some_and(|best| best.objective < incumbent) {
                seeker.until_success = seeker.work;
            }
            Ok(())
        };
        self.lanes.par_iter_mut().zip(&mut jobs).with_max_len(1).map(take_turn).collect::<Result<()>>()?;
        self.longest_turn = 0;
        for ((job, lane), start) in jobs.into_iter().zip(&self.lanes).zip(starts) {
            if let Job::Tree(frontier, _) = job {
                let Frontier { open, next, floor, nodes, .. } = *frontier;
                self.longest_turn = self.longest_turn.max(lane.work() - start);
                self.frontier.open.extend(open.into_iter().chain(next.map(|(node, _)| node)));
                (self.frontier.floor, self.frontier.nodes) =
                    (self.frontier.floor.min(floor), self.frontier.nodes + nodes);
            }
        }
        Ok(())
    }

    fn is_time_to_borrow(&self) -> bool {
        self.borrowed.is_some_and(|[_, due]| self.work() >= due)
    }

    /// The search without limits and prices sees the ripple of switching, which no relaxation here does. Its bound
    /// holds here too, and its schedule may obey the limits.
    fn borrow(&mut self) -> Result<()> {
        let (Aim::Cost(quadratic), Some([work_limit, _]), task) =
            (self.model.aim, self.borrowed, self.model.task)
        else {
            return Ok(());
        };
        let (relaxer, muted) = (Reduced::new(task, quadratic), self.monitor.muted());
        let settings = Settings { node_limit: None, work_limit, ..self.settings };
        let start = self.lanes[0].best.as_ref().map(|best| best.controls.schedule());
        let outcome = mipdeco_search::search_afresh(
            Subject { task, quadratic, relaxer: &relaxer },
            start.as_ref(),
            &settings,
            &muted,
        )?;
        if let Some(best) = &outcome.best {
            self.lanes[0].price(&best.controls.schedule())?;
        }
        // Its bound can never pass its own best schedule.
        let gap = self.incumbent().map_or(0.0, |objective| objective - self.bound);
        let could_help = |best: &Solution| best.objective > self.bound + 0.5 * gap.min(self.bound);
        let goes_on = outcome.stop == Some(Stop::NodeLimit) && outcome.best.as_ref().is_some_and(could_help);
        // It leads for as long as the limits cost its schedule nothing.
        let is_unhindered = outcome
            .best
            .as_ref()
            .zip(self.incumbent())
            .is_some_and(|(its, own)| own <= its.objective * (1.0 + 1e-6));
        self.borrowed =
            goes_on.then_some([4 * work_limit, if is_unhindered { work_limit } else { 12 * work_limit }]);
        self.bound = self.bound.max(outcome.lower_bound);
        Ok(())
    }
}
