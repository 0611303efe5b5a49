//! The proof for fixed intensities: a walk through all schedules in time order, by simulation.
//!
//! No later level costs less than nothing, and no later interval's intensities cost less than its cheapest row. So
//! what a prefix has cost, with those, bounds all of its completions.

use std::collections::BTreeMap;
use std::sync::Arc;

use mipdeco_core::{
    Controls, Ledger, LocationState, Monitor, Result, RuleBook, Schedule, Stop, System, Task,
};
use mipdeco_evaluate::Stepper;
use mipdeco_linalg::Factorization;
use mipdeco_relax::nonlinear::unless_failed;
use rayon::prelude::*;

use crate::tolerance::INSIDE_THE_GAP;

/// What counts as small: the choices in one interval, and the lawful schedules.
const MOST_ROWS: usize = 1024;
const MOST_SCHEDULES: f64 = 1e10;
/// Counting them gives up after this many steps of the rules.
const MOST_COUNTING: usize = 1_000_000;
/// The subtrees that are walked side by side, each with what was known before them.
const BATCH: usize = 8;
const LEAST_SUBTREES: usize = 64;

/// One interval's choice.
pub(super) struct Row {
    on: Vec<bool>,
    pub v: Vec<f64>,
    cost: f64,
}

pub struct Tree<'a> {
    pub(super) system: &'a System,
    book: RuleBook,
    /// For each interval, those that the budget and the supply allow.
    pub(super) rows: Vec<Vec<Row>>,
    /// For each interval, the least that it and all later ones can add.
    floors: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Node {
    /// A row's index for each interval so far.
    pub path: Vec<usize>,
    pub state: Vec<f64>,
    /// With these, its children are what a simulation from the start gives, to the last bit.
    factors: Option<Arc<Factorization>>,
    rules: Vec<LocationState>,
    /// With the cost of its switches and intensities.
    pub ledger: Ledger,
}

/// What a walk has seen.
#[derive(Clone)]
pub struct Covered {
    /// The best schedule below the ceiling, with its objective.
    pub best: Option<(Schedule, f64)>,
    /// Nothing that was cut off costs less.
    pub bound: f64,
    /// The least bound of a prefix whose next step failed.
    pub failed: f64,
    pub nodes: u64,
    pub stop: Option<Stop>,
}

impl Covered {
    pub fn is_out_of_nodes(&self) -> bool {
        self.stop == Some(Stop::NodeLimit)
    }
}

pub(super) struct Walk<'a> {
    tree: &'a Tree<'a>,
    stepper: Stepper<'a>,
    ceiling: f64,
    gap: f64,
    node_limit: u64,
    monitor: &'a Monitor,
    pub covered: Covered,
}

fn choices(task: &Task) -> Option<Vec<Vec<bool>>> {
    let mut rows = vec![Vec::new()];
    for decided in 1..=task.locations() {
        let longer = rows.iter().flat_map(|row| [false, true].map(|on| [&row[..], &[on]].concat()));
        let can_fit = |active: usize| {
            active <= task.budget.most() && active + task.locations() - decided >= task.budget.least()
        };
        rows = longer.filter(|row| can_fit(row.iter().filter(|&&on| on).count())).collect();
        if rows.len() > MOST_ROWS {
            return None;
        }
    }
    Some(rows)
}

impl<'a> Tree<'a> {
    /// `None` unless the intensities are fixed, and an interval has few choices.
    pub fn new(system: &'a System) -> Option<Self> {
        let task = &system.task;
        let mut rows = Vec::from_iter((0..task.intervals()).map(|_| Vec::new()));
        for on in choices(task).filter(|_| task.has_only_relays())? {
            let always = Controls::at_full_intensity(
                task,
                &Schedule::from_flags(on.len(), on.repeat(task.intervals())),
            );
            let v = &always.v[..on.len()];
            let breaches = task.breaches(&always);
            for (k, rows) in rows
                .iter_mut()
                .enumerate()
                .filter(|(k, _)| breaches.binary_search_by_key(k, |it| it.interval).is_err())
            {
                rows.push(Row { on: on.clone(), v: v.to_vec(), cost: system.cost_of_intensities(k, v) });
            }
        }
        let mut floors = vec![0.0; task.intervals() + 1];
        for (interval, rows) in rows.iter().enumerate().rev() {
            floors[interval] =
                floors[interval + 1] + rows.iter().map(|row| row.cost).fold(f64::INFINITY, f64::min);
        }
        Some(Self { system, book: task.rule_book(), rows, floors })
    }

    /// The number of lawful schedules, if that is small.
    pub fn count(&self, monitor: &Monitor) -> Option<f64> {
        let mut counts = BTreeMap::from([(self.book.start(), 1.0)]);
        let mut work = 0;
        for (interval, rows) in self.rows.iter().enumerate() {
            work += counts.len() * rows.len();
            if work > MOST_COUNTING || counts.values().sum::<f64>() > MOST_SCHEDULES {
                return None;
            }
            for (states, count) in std::mem::take(&mut counts) {
                if work >= MOST_ROWS && monitor.stop().is_some() {
                    return None;
                }
                let mut next = states.clone();
                for row in rows {
                    if self.book.advance(interval, &states, &row.on, &mut next).is_some() {
                        *counts.entry(next.clone()).or_insert(0.0) += count;
                    }
                }
            }
        }
        Some(counts.values().sum()).filter(|&count| count <= MOST_SCHEDULES)
    }

    pub(super) fn root(&self) -> Node {
        let state = self.system.dynamics.initial.clone();
        Node {
            path: Vec::new(),
            ledger: Ledger::new(self.system),
            state,
            factors: None,
            rules: self.book.start(),
        }
    }

    pub(super) fn walk(&'a self, ceiling: f64, gap: f64, node_limit: u64, monitor: &'a Monitor) -> Walk<'a> {
        let covered =
            Covered { best: None, bound: f64::INFINITY, failed: f64::INFINITY, nodes: 0, stop: None };
        Walk { tree: self, stepper: Stepper::new(self.system), ceiling, gap, node_limit, monitor, covered }
    }

    pub(super) fn schedule(&self, node: &Node) -> Schedule {
        let flags = node.path.iter().zip(&self.rows).flat_map(|(&index, rows)| &rows[index].on);
        Schedule::from_flags(node.rules.len(), flags.copied().collect())
    }

    /// Looks for schedules below the `ceiling`, and leaves out those that cannot be lower by more than the `gap`.
    pub fn cover(&self, ceiling: f64, gap: f64, node_limit: u64, monitor: &Monitor) -> Result<Covered> {
        let mut all = self.walk(ceiling, gap, node_limit, monitor);
        let mut open = vec![self.root()];
        while open.len() < LEAST_SUBTREES
            && open.first().is_some_and(|node| node.path.len() + 3 < self.rows.len())
        {
            open = open.iter().map(|node| all.children(node)).collect::<Result<Vec<_>>>()?.concat();
        }
        open.sort_by(|a, b| a.ledger.cost.total_cmp(&b.ledger.cost));
        // The most promising subtree goes alone, so that the others start from its schedule.
        for (done, batch) in [&open[..open.len().min(1)]]
            .into_iter()
            .chain(open.get(1..).unwrap_or_default().chunks(BATCH))
            .enumerate()
        {
            let ceiling = all.ceiling;
            let node_limit = node_limit.saturating_sub(all.covered.nodes) / batch.len().max(1) as u64;
            let below = |node| {
                let mut walk = self.walk(ceiling, gap, node_limit, monitor);
                walk.descend(node).map(|()| walk.covered)
            };
            for part in batch.par_iter().with_max_len(1).map(below).collect::<Result<Vec<_>>>()? {
                all.merge(part);
            }
            monitor.progress("covering all schedules", done * BATCH + 1, open.len());
        }
        Ok(all.covered)
    }
}

impl Walk<'_> {
    fn merge(&mut self, part: Covered) {
        let own = &mut self.covered;
        own.bound = own.bound.min(part.bound);
        own.failed = own.failed.min(part.failed);
        own.nodes += part.nodes;
        own.stop = own.stop.or(part.stop);
        if let Some(best) = part.best.filter(|best| best.1 < self.ceiling) {
            self.ceiling = best.1;
            own.best = Some(best);
        }
    }

    /// Whether all schedules with this bound are left out.
    fn cuts(&mut self, bound: f64) -> bool {
        let is_cut = self.ceiling.is_finite()
            && bound >= self.ceiling - INSIDE_THE_GAP * self.gap * self.ceiling.abs();
        if is_cut {
            self.covered.bound = self.covered.bound.min(bound);
        }
        is_cut
    }

    /// Those that may still lead below the ceiling, the cheapest first.
    pub(super) fn children(&mut self, node: &Node) -> Result<Vec<Node>> {
        let mut children = Vec::new();
        for index in 0..self.tree.rows[node.path.len()].len() {
            let limit = (self.covered.nodes >= self.node_limit).then_some(Stop::NodeLimit);
            self.covered.stop = self.covered.stop.or(self.monitor.stop()).or(limit);
            if self.covered.stop.is_some() {
                return Ok(Vec::new());
            }
            children.extend(self.child(node, index)?);
        }
        children.sort_by(|a, b| a.ledger.cost.total_cmp(&b.ledger.cost));
        Ok(children)
    }

    /// The prefix with one more row, unless that breaks a rule or a limit, fails, or is cut off.
    pub(super) fn child(&mut self, node: &Node, index: usize) -> Result<Option<Node>> {
        let tree = self.tree;
        let interval = node.path.len();
        let mut child = node.clone();
        let row = &tree.rows[interval][index];
        let floor = tree.floors[interval + 1];
        let Some(switching) = tree.book.advance(interval, &node.rules, &row.on, &mut child.rules) else {
            return Ok(None);
        };
        child.path.push(index);
        child.ledger.cost += switching + row.cost;
        self.covered.nodes += 1;
        self.stepper.factors.clone_from(&node.factors);
        let steps = tree.system.task.time.steps_per_interval();
        for step in interval * steps..(interval + 1) * steps {
            if self.cuts(child.ledger.cost + floor) {
                return Ok(None);
            }
            let Some(state) = unless_failed(self.stepper.advance(step, &child.state, &row.v))? else {
                self.covered.failed = self.covered.failed.min(child.ledger.cost + floor);
                return Ok(None);
            };
            child.ledger.book(tree.system, step + 1, &state, &row.v);
            if child.ledger.excess > 1.0 {
                return Ok(None);
            }
            child.state = state;
        }
        Ok(Some(Node { factors: self.stepper.factors.take(), ..child }))
    }

    fn descend(&mut self, start: &Node) -> Result<()> {
        let rows = &self.tree.rows;
        let mut open = vec![start.clone()];
        while let Some(node) = open.pop() {
            if node.path.len() == rows.len() && node.ledger.cost < self.ceiling {
                self.ceiling = node.ledger.cost;
                self.covered.best = Some((self.tree.schedule(&node), node.ledger.cost));
            } else if !self.cuts(node.ledger.cost + self.tree.floors[node.path.len()]) {
                open.extend(self.children(&node)?.into_iter().rev());
            }
        }
        Ok(())
    }
}
