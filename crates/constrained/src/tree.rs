//! Branch and bound: relax, look for a schedule, prune or branch.

mod branching;
mod schedules;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use mipdeco_core::{Monitor, Result, Solution};

use crate::active_set::{Basis, End, Solver};
use crate::certificate::{Certificate, certify};
use crate::model::{Fixed, Model};
use crate::pseudocosts::{Observation, Pseudocosts};
use crate::row::{Pool, Row};
use crate::watch::Watch;

/// A dive goes on while its bound is in this lower share of the gap, since a fresh start costs a factorization.
const DIVE_SHARE: f64 = 0.2;
/// The most simulations for one relaxation.
const MOST_LOOKS: usize = 400;

pub struct Node {
    /// On the model, for every schedule that agrees with `fixed`.
    pub bound: f64,
    fixed: Fixed,
    /// The decisions on counts.
    branches: Vec<Arc<Row>>,
    /// The parent's solution.
    basis: Option<Arc<Basis>>,
    /// The last decision: its place among the pseudocosts, its direction, and how far it pushed.
    pushed: Option<(usize, bool, f64)>,
    /// Higher ones are taken first, whatever their bounds.
    urgency: usize,
}

impl Node {
    pub fn new(fixed: Fixed, bound: f64, basis: Option<Arc<Basis>>) -> Self {
        Self { bound, fixed, branches: Vec::new(), basis, pushed: None, urgency: 0 }
    }
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        self.urgency.cmp(&other.urgency).then(other.bound.total_cmp(&self.bound))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

/// The part of the schedules that a tree has yet to search, and a bound on the rest.
pub struct Frontier<'a> {
    pub open: BinaryHeap<Node>,
    /// The child that is next, with its parent's state.
    pub next: Option<(Node, Solver<'a>)>,
    /// Whether it goes depth first and in time order, for a schedule and not for a bound.
    pub is_dive: bool,
    pub floor: f64,
    pub nodes: u64,
}

impl Frontier<'_> {
    pub fn is_empty(&self) -> bool {
        self.open.is_empty() && self.next.is_none()
    }

    pub fn new(open: impl IntoIterator<Item = Node>) -> Self {
        Self { open: open.into_iter().collect(), next: None, is_dive: false, floor: f64::INFINITY, nodes: 0 }
    }
}

/// One thread's means. What it learns in a round reaches the other lanes after it.
pub struct Lane<'a> {
    pub model: &'a Model<'a>,
    pub monitor: Monitor,
    pub watch: Watch<'a>,
    pub pool: Pool,
    pub costs: Pseudocosts,
    pub best: Option<Solution>,
    pub learned: Vec<Arc<Row>>,
    pub observed: Vec<Observation>,
    /// Whether memory is short, so that nodes are searched depth first.
    pub is_cramped: bool,
    /// What the quadratic's rounding errors take of the gap.
    pub error: f64,
    gap: f64,
    work: u64,
    /// The part of that which went into trial pivots.
    trial_work: u64,
    /// The nodes since a relaxation was last simulated, and how many are to lie between.
    unwatched: [u32; 2],
}

impl<'a> Lane<'a> {
    pub fn new(model: &'a Model<'a>, number: usize, gap: f64, monitor: &Monitor) -> Self {
        Self {
            model,
            monitor: monitor.muted(),
            watch: Watch::new(model, number),
            pool: Pool::new(&model.rows),
            costs: Pseudocosts::new(branching::choices(model)),
            best: None,
            learned: Vec::new(),
            observed: Vec::new(),
            is_cramped: false,
            error: 0.0,
            gap,
            work: 0,
            trial_work: 0,
            unwatched: [0, 0],
        }
    }

    /// In multiplications or their equivalent.
    pub fn work(&self) -> u64 {
        self.work + self.watch.plant.work
    }

    pub fn spend(&mut self, work: u64) {
        self.work += work;
    }

    /// Nodes whose bound reaches this need no search.
    pub fn cutoff(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |&Solution { objective, .. }| {
            // A little inside the gap, so that the reported gap does not round to just above it.
            let gap = 0.9999 * self.gap * objective.abs();
            objective - (gap - 2.0 * self.error).max(0.5 * gap).max(self.model.noise())
        })
    }

    /// What soft limits may cost more than a relaxation of about this value admits.
    fn slack(&self, value: f64) -> f64 {
        (0.1 * self.gap.clamp(1e-8, 1e-4) * value.abs()).max(0.1 * self.model.noise())
    }

    /// False if there is none.
    fn learn(&mut self, rows: Vec<Arc<Row>>) -> bool {
        rows.iter().for_each(|row| self.pool.learn(row));
        let is_news = !rows.is_empty();
        self.learned.extend(rows);
        is_news
    }

    /// Solves with the rows that are known. The certificate is absent if there is proven to be no solution.
    fn solve(&mut self, solver: &mut Solver<'a>) -> (Option<Certificate>, bool) {
        let (model, mut cutoff, mut may_restart) = (self.model, self.cutoff() / self.model.unit, true);
        loop {
            let end = solver.solve(&self.pool.rows, cutoff, 1000 + 50 * model.variables(), &self.monitor);
            let certificate = (end != End::Infeasible).then(|| certify(solver));
            self.work += std::mem::take(&mut solver.work);
            let Some(Certificate { bound, .. }) = certificate.as_ref().filter(|it| it.bound < self.cutoff())
            else {
                return (certificate, true);
            };
            let shortfall = model.unit * solver.estimate - bound;
            let is_tight = shortfall <= self.slack(*bound).max(1e-7 * model.unit);
            if end == End::CutOff {
                cutoff = f64::INFINITY;
            } else if end == End::Solved && is_tight || !may_restart || self.monitor.stop().is_some() {
                return (certificate, end == End::Solved);
            } else {
                tracing::trace!(?end, shortfall, "the relaxation starts afresh");
                let decided =
                    |&j: &usize| (solver.lower[j] == solver.upper[j]).then_some(solver.lower[j] > 0.5);
                let branches = std::mem::take(&mut solver.branches);
                (*solver, may_restart) = (
                    Solver::cold(model, &model.activities.iter().map(decided).collect(), &self.monitor),
                    false,
                );
                solver.branches = branches;
            }
        }
    }

    /// Solves, and if it is `thorough` brings in the rows that the solution breaks until there are none.
    /// Returns the bound, and whether all has converged.
    pub fn relax(&mut self, solver: &mut Solver<'a>, thorough: bool) -> Result<(f64, bool)> {
        let mut bound = self.model.least;
        for _ in 0..MOST_LOOKS {
            let (certificate, is_solved) = self.solve(solver);
            bound = bound.max(certificate.map_or(f64::INFINITY, |it| it.bound));
            // The perturbation costs the bound a little, which matters only when it is all that is missing.
            if is_solved
                && bound < self.cutoff()
                && (thorough || self.model.unit * solver.estimate >= self.cutoff())
            {
                bound = bound.max(certify(&mut solver.unperturbed()).bound);
            }
            if bound >= self.cutoff() || !is_solved || !thorough {
                return Ok((bound, is_solved));
            }
            let sight = self.watch.look(
                &self.model.intensities(&solver.x),
                &solver.x,
                &self.pool,
                self.slack(bound),
            )?;
            if !self.learn(sight.rows) {
                return Ok((bound, true));
            }
        }
        Ok((bound, false))
    }

    /// Searches best first, until the frontier is empty or the lane's work or the frontier's nodes reach these.
    pub fn explore(&mut self, frontier: &mut Frontier<'a>, work: u64, nodes: u64) -> Result<()> {
        while self.work() < work && frontier.nodes < nodes && self.monitor.stop().is_none() {
            let (node, solver) = match frontier
                .next
                .take()
                .map(|(node, solver)| (node, Some(solver)))
                .or_else(|| Some((frontier.open.pop()?, None)))
            {
                Some((node, _)) if node.bound >= self.cutoff() => {
                    frontier.floor = frontier.floor.min(node.bound);
                    continue;
                }
                Some(next) => next,
                None => break,
            };
            let warm = || Solver::warm(self.model, &node.fixed, node.basis.as_ref()?);
            let mut solver =
                solver.or_else(warm).unwrap_or_else(|| Solver::cold(self.model, &node.fixed, &self.monitor));
            solver.branches.clone_from(&node.branches);
            frontier.nodes += 1;
            frontier.next = self.visit(node, solver, frontier)?;
        }
        Ok(())
    }

    /// Closes a node, or branches. Returns the child to dive into.
    fn visit(
        &mut self,
        mut node: Node,
        mut solver: Solver<'a>,
        frontier: &mut Frontier<'a>,
    ) -> Result<Option<(Node, Solver<'a>)>> {
        let before = node.bound;
        let is_solved = self.bound_and_look(&mut node, &mut solver)?;
        if let Some((place, is_up, distance)) =
            node.pushed.filter(|_| node.bound.min(self.cutoff()).is_finite())
        {
            self.observe(place, is_up, (node.bound.min(self.cutoff()) - before).max(0.0) / distance);
        }
        if node.bound < self.cutoff() && self.monitor.stop().is_some() {
            frontier.open.push(Node { pushed: None, ..node });
            return Ok(None);
        }
        let choice = (node.bound < self.cutoff())
            .then(|| self.choose(&mut node, &mut solver, is_solved, frontier))
            .flatten();
        let Some(choice) = choice else {
            if node.bound < self.cutoff() && is_solved {
                node.bound = node.bound.max(certify(&mut solver.unperturbed()).bound);
            }
            frontier.floor = frontier.floor.min(node.bound);
            return Ok(None);
        };
        let is_depth_first = self.is_cramped || frontier.is_dive;
        let basis = is_solved.then(|| Arc::new(solver.basis()));
        let is_up = choice.fraction() > if self.model.task.is_placement() { 0.5 } else { 0.3 };
        let [near, far] = [is_up, !is_up].map(|is_up| {
            let (mut fixed, mut branches) = (node.fixed.clone(), node.branches.clone());
            choice.record(self.model, &mut fixed, &mut branches, is_up);
            let pushed = is_solved.then(|| (choice.place, is_up, choice.distance(is_up)));
            let urgency = if is_depth_first { node.urgency + 1 } else { 0 };
            Node { bound: node.bound, fixed, branches, basis: basis.clone(), pushed, urgency }
        });
        let lowest = frontier.open.peek().map_or(node.bound, |best| best.bound.min(node.bound));
        frontier.open.push(far);
        self.work += 5000 + 40 * self.model.variables() as u64;
        if basis.is_some() && (is_depth_first || node.bound - lowest <= DIVE_SHARE * (self.cutoff() - lowest))
        {
            choice.impose(&mut solver, is_up);
            return Ok(Some((near, solver)));
        }
        frontier.open.push(near);
        Ok(None)
    }

    /// Raises the node's bound, and offers its solution if that is a schedule. Returns whether it is solved.
    fn bound_and_look(&mut self, node: &mut Node, solver: &mut Solver<'a>) -> Result<bool> {
        // A simulation costs more than most relaxations, so the longer none shows anything, the rarer they get.
        let ([waited, wait], known) = (self.unwatched, self.learned.len());
        let is_thorough = waited >= wait || node.pushed.is_none();
        for _ in 0..MOST_LOOKS {
            let (bound, is_solved) = self.relax(solver, is_thorough)?;
            node.bound = node.bound.max(bound);
            if node.bound >= self.cutoff() || !is_solved || !self.try_solution(&solver.x)? {
                self.unwatched = match (self.learned.len() > known, is_thorough) {
                    (true, _) => [0, wait / 2],
                    (false, true) => [0, (2 * wait + 1).min(255)],
                    (false, false) => [waited + 1, wait],
                };
                return Ok(is_solved);
            }
        }
        Ok(false)
    }

    fn observe(&mut self, place: usize, is_up: bool, gain: f64) {
        self.costs.record((place, is_up, gain));
        self.observed.push((place, is_up, gain));
    }
}
