//! One thread's work on a frontier: relax, look for a schedule, and prune or branch.

use mipdeco_core::{Error, Result, Schedule};
use mipdeco_relax::rows::{Bounded, Branch, Convergence, Goal, Node, RowSolver};

use super::branching::{self, Candidate};
use super::frontier::{Frontier, Label, Open, Order};
use crate::problem::Problem;
use crate::pseudocosts::{Pseudocosts, Reliability, Side};
use crate::worker::Turn;

/// Gains scatter widely here, so it takes many to trust their mean.
const RELIABILITY: Reliability = Reliability { observations: 16, trials: 8 };
const TRIAL_PIVOTS: usize = 20;
/// Beyond a start of about this much, trials get four fifths of the work at most.
const FREE_TRIAL_WORK: u64 = 100_000_000;
/// A plunge goes on while its bound is in this lower share of the gap, since a fresh start costs a factorization.
const PLUNGE_SHARE: f64 = 0.2;
/// A solve is not paused before this much work.
const LEAST_WORK_A_SOLVE: u64 = 20_000_000;
/// The most nodes between two whose relaxations are simulated.
const LONGEST_UNWATCHED: u32 = 255;
/// So many hot spots get their rows before those are broken.
const MOST_SPOTS: usize = 32;

pub struct Explorer<'a> {
    problem: &'a Problem<'a>,
    pub solver: RowSolver<'a>,
    pub pseudocosts: Pseudocosts,
    /// The rises that it has seen, until its owner takes them.
    pub observed: Vec<(Side, f64)>,
    /// How many of the shared rows and spots it has had.
    rows_seen: usize,
    spots_seen: usize,
    work: u64,
    /// The part of that which went into trial pivots.
    trial_work: u64,
    /// A simulation costs more than most relaxations, so the longer none shows anything, the rarer they get.
    unwatched: u32,
    patience: u32,
}

impl<'a> Explorer<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Result<Self> {
        Ok(Self {
            problem,
            solver: RowSolver::new(problem.model, &problem.monitor)?,
            pseudocosts: Pseudocosts::new(branching::places(problem.task), RELIABILITY),
            observed: Vec::new(),
            rows_seen: 0,
            spots_seen: 0,
            work: 0,
            trial_work: 0,
            unwatched: 0,
            patience: 0,
        })
    }

    /// Until the frontier is empty or has had `most_nodes`, or the turn is over.
    pub fn explore(&mut self, frontier: &mut Frontier<'a>, most_nodes: u64, turn: &mut Turn) {
        self.solver.share(&turn.knowledge.rows_since(&mut self.rows_seen));
        let spots = &turn.knowledge.spots[..turn.knowledge.spots.len().min(MOST_SPOTS)];
        let watched = self.solver.watch(&spots[self.spots_seen..]);
        self.spots_seen = spots.len();
        turn.attempt(watched);
        while turn.goes_on() && frontier.nodes < most_nodes {
            let waiting = || frontier.open.pop().map(|open| (open.label, self.solver.open(open.subproblem)));
            let Some((label, node)) = frontier.next.take().or_else(waiting) else { break };
            let visited = self.visit(label, node, frontier, turn);
            turn.attempt(visited);
            let work = std::mem::take(&mut self.solver.work) + 2000;
            self.work += work;
            turn.spend(work, 0);
        }
        let learned = std::mem::take(&mut self.solver.learned);
        if turn.optimum.is_some_and(|optimum| learned.iter().any(|row| self.solver.cuts_off(row, optimum))) {
            turn.fail(Error::numerical("the audit", "a row cuts off the optimum"));
        }
        turn.watch(learned.iter().filter_map(|row| row.spot()));
        turn.report.rows.extend(learned);
    }

    fn visit(
        &mut self,
        mut label: Label,
        mut node: Node<'a>,
        frontier: &mut Frontier<'a>,
        turn: &mut Turn,
    ) -> Result<()> {
        if label.bound >= turn.cutoff() {
            frontier.floor = frontier.floor.min(label.bound);
            return Ok(());
        }
        let (bounded, is_settled) = self.solve(&mut label, &mut node, turn)?;
        audit(&node, label.bound, &bounded, turn)?;
        if bounded.convergence == Convergence::Paused && label.bound < turn.cutoff() {
            frontier.next = Some((label, node));
            return Ok(());
        }
        frontier.nodes += 1;
        let reached = label.bound.min(turn.cutoff());
        if let Some((side, before)) = label.origin.filter(|_| reached.is_finite()) {
            self.observe(side, (reached - before).max(0.0));
        }
        if label.bound >= turn.cutoff() || is_settled {
            frontier.floor = frontier.floor.min(label.bound);
            return Ok(());
        }
        self.fix_by_reduced_costs(&mut node, &bounded, frontier, turn.cutoff());
        match self.choose(&node, &bounded, turn.cutoff()) {
            Some((candidate, sides)) => self.branch(label, node, candidate, sides, frontier, turn.cutoff()),
            None => frontier.floor = frontier.floor.min(self.floor_of_leaf(&node, turn)?.max(label.bound)),
        }
        Ok(())
    }

    /// Raises the label's bound, and offers the solution if that is a schedule. Also returns whether that schedule is
    /// the node's best.
    fn solve(&mut self, label: &mut Label, node: &mut Node<'a>, turn: &mut Turn) -> Result<(Bounded, bool)> {
        let known_rows = self.solver.learned.len();
        let is_watched = self.unwatched >= self.patience || label.origin.is_none();
        let work = turn.work_left().max(LEAST_WORK_A_SOLVE);
        let mut goal = Goal { cutoff: turn.cutoff(), gap: turn.tolerance.gap, separates: is_watched, work };
        let (bounded, whole) = loop {
            let bounded = self.solver.bound(node, goal)?;
            label.bound = label.bound.max(bounded.bound);
            let is_open = bounded.convergence == Convergence::Solved && label.bound < goal.cutoff;
            let whole = if is_open { self.solver.whole_controls(&bounded) } else { None };
            let was_watched = std::mem::replace(&mut goal.separates, true);
            if was_watched || whole.is_none() || !self.solver.separate(node, &bounded, goal)? {
                break (bounded, whole);
            }
        };
        (self.unwatched, self.patience) = match (self.solver.learned.len() > known_rows, is_watched) {
            (true, _) => (0, self.patience / 2),
            (false, true) => (0, (2 * self.patience + 1).min(LONGEST_UNWATCHED)),
            (false, false) => (self.unwatched + 1, self.patience),
        };
        let Some(controls) = whole else { return Ok((bounded, false)) };
        let checked = self.problem.model.check(controls)?;
        turn.spend(checked.work, 0);
        let Some(solution) = checked.solution else { return Ok((bounded, false)) };
        let is_settled = bounded.objective >= turn.tolerance.cutoff(solution.objective) - bounded.noise;
        turn.offer(solution);
        Ok((bounded, is_settled))
    }

    /// Of a node whose activities are all decided.
    fn floor_of_leaf(&self, node: &Node, turn: &mut Turn) -> Result<f64> {
        let flags = node.fixings().slots().iter().map(|&fixed| fixed == Some(true)).collect();
        let schedule = Schedule::from_flags(self.problem.task.locations(), flags);
        if !self.problem.allows(&schedule) {
            return Ok(f64::INFINITY);
        }
        let fit = self.problem.model.fit(&schedule, turn.monitor)?;
        turn.spend(fit.checked.work, 0);
        fit.checked.solution.into_iter().for_each(|solution| turn.offer(solution));
        Ok(fit.floor)
    }

    /// A `w` is decided if its other value would lift the node's bound past the cutoff.
    fn fix_by_reduced_costs(&self, node: &mut Node, bounded: &Bounded, frontier: &mut Frontier, cutoff: f64) {
        for (slot, &activity) in bounded.activities.iter().enumerate() {
            let on = activity > 0.5;
            let otherwise = bounded.bounds_if[slot][usize::from(!on)];
            if otherwise >= cutoff && activity == f64::from(on) && node.fixings().slots()[slot].is_none() {
                frontier.floor = frontier.floor.min(otherwise);
                node.impose(&Branch::Activity { slot, on });
            }
        }
    }

    /// `None` if all activities are decided. The sides are absent if they say nothing of pseudocosts.
    fn choose(
        &mut self,
        node: &Node,
        bounded: &Bounded,
        cutoff: f64,
    ) -> Option<(Candidate, Option<[Side; 2]>)> {
        let task = self.problem.task;
        let with_split = |least| branching::candidates(task, node.fixings(), &bounded.activities, least);
        let candidates = with_split(1e-6);
        if candidates.is_empty() || bounded.convergence != Convergence::Solved {
            let resort = || {
                branching::last_resort(node.fixings(), &bounded.activities, &self.solver.intensities(bounded))
            };
            return Some((with_split(1e-13).first().copied().or_else(resort)?, None));
        }
        let of_place = |place: usize| candidates.iter().copied().find(|candidate| candidate.place == place);
        let shares = Vec::from_iter(candidates.iter().map(|it| (it.place, it.fraction())));
        let mut rises = Vec::new();
        let sides = self.pseudocosts.choose(&shares, |side| {
            let is_affordable = 5 * self.trial_work <= 4 * (self.work + self.solver.work) + FREE_TRIAL_WORK;
            let candidate = of_place(side.index).filter(|_| is_affordable && candidates.len() > 1)?;
            let trial =
                self.solver.try_branch(node, &candidate.branch(task, side.on), cutoff, TRIAL_PIVOTS)?;
            self.trial_work += trial.work;
            // Without a cutoff, a side that has no solution counts as a good one, but says nothing of others.
            let rise =
                if trial.rise.is_finite() { trial.rise } else { 1e3 * self.pseudocosts.expected_rise(side) };
            rises.extend(trial.rise.is_finite().then_some((side, rise)));
            Some(rise)
        })?;
        rises.into_iter().for_each(|(side, rise)| self.observe(side, rise));
        Some((of_place(sides[0].index)?, Some(sides)))
    }

    fn branch(
        &mut self,
        label: Label,
        mut node: Node<'a>,
        candidate: Candidate,
        sides: Option<[Side; 2]>,
        frontier: &mut Frontier<'a>,
        cutoff: f64,
    ) {
        let task = self.problem.task;
        let is_deep = frontier.order != Order::BestFirst;
        let child = |is_up: bool| Label {
            origin: sides.map(|sides| (sides[usize::from(is_up)], label.bound)),
            urgency: if is_deep { label.urgency + 1 } else { 0 },
            ..Label::new(label.bound)
        };
        let is_up = candidate.fraction() > if task.has_only_relays() { 0.5 } else { 0.3 };
        let lowest = frontier.open.peek().map_or(label.bound, |best| best.label.bound.min(label.bound));
        frontier
            .open
            .push(Open { label: child(!is_up), subproblem: node.child(&candidate.branch(task, !is_up)) });
        self.solver.work += 3000 + 80 * task.size() as u64;
        let near = candidate.branch(task, is_up);
        if is_deep || label.bound - lowest <= PLUNGE_SHARE * (cutoff - lowest) {
            node.impose(&near);
            frontier.next = Some((child(is_up), node));
        } else {
            frontier.open.push(Open { label: child(is_up), subproblem: node.child(&near) });
        }
    }

    fn observe(&mut self, side: Side, rise: f64) {
        self.pseudocosts.observe(side, rise);
        self.observed.push((side, rise));
    }
}

/// In an audit, fails if the node holds the optimum and one of its bounds would lose that.
fn audit(node: &Node, bound: f64, bounded: &Bounded, turn: &Turn) -> Result<()> {
    let Some(optimum) = turn.optimum else { return Ok(()) };
    let schedule = optimum.controls.schedule();
    let of_slots =
        bounded.bounds_if.iter().zip(schedule.flags()).map(|(bounds, &on)| bounds[usize::from(on)]);
    let highest = of_slots.fold(bound, f64::max);
    if node.contains(&schedule) && turn.tolerance.loses(optimum, highest) {
        return Err(Error::numerical(
            "the audit",
            format!("a node with the optimum has the bound {highest}"),
        ));
    }
    Ok(())
}
