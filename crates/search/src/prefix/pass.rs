//! One depth-first pass over all prefixes whose bound is below a threshold.
//!
//! The open nodes lie in a fixed number of stacks. In a round each stack does a fixed amount of work by itself;
//! between rounds they share what they found, and idle stacks take over work. Threads only decide who runs a stack.

use mipdeco_linalg::vectorized;
use rayon::prelude::*;

use super::choices::Choice;
use super::model::Model;
use super::walk::{Prefix, Walk};
use crate::worker::Turn;

const STACKS: usize = 64;
/// A stack's work in a round grows from the first to the second of these, about 0.05 and 1 ms.
const STACK_WORK: [u64; 2] = [500_000, 10_000_000];

/// The true cost of a whole schedule.
pub struct Leaf {
    pub objective: f64,
    /// A proven bound on `objective`, nearly equal to it.
    pub floor: f64,
    /// With this schedule known, nodes whose bound reaches this need no search.
    pub cutoff: f64,
    pub work: u64,
}

/// Gives the cost of a whole schedule, from its choices and its bound.
pub type Judge<'a> = &'a (dyn Fn(&[Choice], f64) -> Leaf + Sync);

#[derive(Clone, Copy)]
struct Open {
    bound: f64,
    depth: u32,
    choice: Choice,
}

/// Open nodes, each a child of a prefix of `path`.
struct Stack {
    path: Vec<Choice>,
    open: Vec<Open>,
}

pub struct Round {
    pub nodes: u64,
    pub work: u64,
    /// The best schedule that was reached, and its objective.
    pub found: Option<(f64, Vec<Choice>)>,
    closed: f64,
}

#[derive(Clone, Copy)]
struct Quota {
    threshold: f64,
    nodes: u64,
    work: u64,
}

pub struct Pass {
    stacks: Vec<Stack>,
    /// The least bound of all that was cut off or settled.
    closed: f64,
    pub nodes: u64,
    pub work: u64,
}

impl Pass {
    pub fn new<M: Model>(walk: &Walk<M>) -> Self {
        let mut stack = Stack { path: Vec::new(), open: Vec::new() };
        let mut bounds = vec![0.0; walk.choices.len()];
        let mut closed = f64::INFINITY;
        walk.bound_children(0, &walk.root(), &mut bounds);
        stack.push_children(0, &bounds, f64::INFINITY, &mut closed);
        Self { stacks: vec![stack], closed, nodes: 0, work: 0 }
    }

    pub fn is_finished(&self) -> bool {
        self.stacks.is_empty()
    }

    /// Valid at any time, for all schedules for which the model's bounds are.
    pub fn bound(&self) -> f64 {
        self.stacks
            .iter()
            .flat_map(|stack| &stack.open)
            .fold(self.closed, |least, open| least.min(open.bound))
    }

    /// The threshold must not rise from round to round.
    pub fn round<M: Model>(
        &mut self,
        walk: &Walk<M>,
        judge: Judge,
        threshold: f64,
        turn: &mut Turn,
    ) -> Round {
        let running = (self.stacks.len() as u64).min(turn.nodes_left());
        let monitor = turn.monitor;
        let work =
            (self.work / 256).min(turn.work_left() / running.max(1)).clamp(STACK_WORK[0], STACK_WORK[1]);
        // Each round begins by retracing its stack's path, which must stay a small part of it.
        let quota = Quota {
            threshold,
            nodes: turn.nodes_left() / running.max(1),
            work: work.max(4 * walk.work_a_path),
        };
        let run = |prefixes: &mut Vec<_>, stack: &mut Stack| {
            let quota = if monitor.stop().is_some() { Quota { nodes: 0, ..quota } } else { quota };
            vectorized(
                #[inline(always)]
                || stack.run(walk, prefixes, judge, quota),
            )
        };
        let rounds: Vec<Round> = match &mut self.stacks[..running as usize] {
            [only] => vec![run(&mut Vec::new(), only)],
            stacks => stacks.par_iter_mut().map_init(Vec::new, run).collect(),
        };
        let total = rounds.into_iter().fold(Round::empty(), Round::merge);
        self.nodes += total.nodes;
        self.work += total.work;
        self.closed = self.closed.min(total.closed);
        self.rebalance();
        turn.spend(total.work, total.nodes);
        total
    }

    /// Gives each idle stack the shallowest open node, which likely has the most work below it.
    fn rebalance(&mut self) {
        self.stacks.retain(|stack| !stack.open.is_empty());
        while self.stacks.len() < STACKS {
            let donors = self.stacks.iter_mut().filter(|stack| stack.open.len() > 1);
            let Some(donor) = donors.min_by_key(|stack| stack.open[0].depth) else { break };
            let open = donor.open.remove(0);
            let path = donor.path[..open.depth as usize].to_vec();
            self.stacks.push(Stack { path, open: vec![open] });
        }
    }
}

impl Round {
    fn empty() -> Self {
        Self { nodes: 0, work: 0, found: None, closed: f64::INFINITY }
    }

    fn merge(self, other: Self) -> Self {
        let found = self.found.into_iter().chain(other.found).min_by(|a, b| a.0.total_cmp(&b.0));
        Self {
            nodes: self.nodes + other.nodes,
            work: self.work + other.work,
            found,
            closed: self.closed.min(other.closed),
        }
    }
}

impl Stack {
    #[inline(always)]
    fn run<M: Model>(
        &mut self,
        walk: &Walk<M>,
        prefixes: &mut Vec<Prefix<M::State>>,
        judge: Judge,
        quota: Quota,
    ) -> Round {
        let mut round = Round::empty();
        let mut threshold = quota.threshold;
        let intervals = walk.model.intervals();
        if quota.nodes == 0 {
            return round;
        }
        round.work += self.retrace(walk, prefixes);
        let mut bounds = vec![0.0; walk.choices.len()];
        while round.nodes < quota.nodes && round.work < quota.work {
            let Some(Open { mut bound, depth, choice }) = self.open.pop() else { break };
            let depth = depth as usize;
            let [parent, child] = &mut prefixes[depth..depth + 2] else { break };
            let Some(surcharge) = walk.admit(depth, parent, choice, child) else { continue };
            bound += surcharge;
            if bound < threshold {
                bound = bound.max(walk.extend(depth, parent, choice, threshold, child));
                round.nodes += 1;
                round.work += walk.work(depth);
            }
            if bound >= threshold {
                round.closed = round.closed.min(bound);
                continue;
            }
            self.path.truncate(depth);
            self.path.push(choice);
            if depth + 1 < intervals {
                walk.bound_children(depth + 1, child, &mut bounds);
                self.push_children(depth + 1, &bounds, threshold, &mut round.closed);
                continue;
            }
            let leaf = judge(&self.path, bound);
            threshold = threshold.min(leaf.cutoff);
            let found = Some((leaf.objective, self.path.clone()));
            round = round.merge(Round { nodes: 0, work: leaf.work, found, closed: leaf.floor.max(bound) });
        }
        round
    }

    /// Rebuilds the prefixes along the path, and returns the work.
    #[inline(always)]
    fn retrace<M: Model>(&mut self, walk: &Walk<M>, prefixes: &mut Vec<Prefix<M::State>>) -> u64 {
        if prefixes.is_empty() {
            prefixes.push(walk.root());
            prefixes.resize_with(walk.model.intervals() + 1, Prefix::default);
        }
        self.path.truncate(self.open.last().map_or(0, |open| open.depth as usize));
        for (depth, &choice) in self.path.iter().enumerate() {
            if let [parent, child] = &mut prefixes[depth..depth + 2] {
                walk.admit(depth, parent, choice, child);
                walk.extend(depth, parent, choice, f64::INFINITY, child);
            }
        }
        (0..self.path.len()).map(|depth| walk.work(depth)).sum()
    }

    /// Leaves the cheapest child on top.
    #[inline(always)]
    fn push_children(&mut self, depth: usize, bounds: &[f64], threshold: f64, closed: &mut f64) {
        let first = self.open.len();
        for (choice, &bound) in bounds.iter().enumerate() {
            if bound >= threshold {
                *closed = if bound < *closed { bound } else { *closed };
            } else {
                // A bound that broke down prunes nothing.
                let bound = if bound.is_nan() { f64::NEG_INFINITY } else { bound };
                self.open.push(Open { bound, depth: depth as u32, choice: choice as Choice });
            }
        }
        self.open[first..].sort_unstable_by(|a, b| b.bound.total_cmp(&a.bound));
    }
}
