//! One depth-first pass over all prefixes whose bound is below a threshold.
//!
//! The open nodes lie in a fixed number of lanes. In a round each lane does a fixed amount of work by itself;
//! between rounds they share what they found, and idle lanes take over work. Threads only decide who runs a lane.

use mipdeco_core::Monitor;
use mipdeco_linalg::vectorized;
use rayon::prelude::*;

use super::choices::Choice;
use super::model::Model;
use super::walk::{Prefix, Walk};

const LANES: usize = 64;
/// A lane's work in a round grows from the first to the second of these, about 0.05 and 1 ms.
const LANE_WORK: [u64; 2] = [500_000, 10_000_000];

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

/// A stack of open nodes, each a child of a prefix of `path`.
struct Lane {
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
struct Allowance {
    threshold: f64,
    nodes: u64,
    work: u64,
}

pub struct Pass<'a, M> {
    walk: &'a Walk<'a, M>,
    judge: Judge<'a>,
    lanes: Vec<Lane>,
    /// The least bound of all that was cut off or settled.
    closed: f64,
    pub nodes: u64,
    pub work: u64,
}

impl<'a, M: Model> Pass<'a, M> {
    pub fn new(walk: &'a Walk<'a, M>, judge: Judge<'a>) -> Self {
        let (mut lane, mut bounds, mut closed) =
            (Lane { path: Vec::new(), open: Vec::new() }, vec![0.0; walk.choices.len()], f64::INFINITY);
        walk.price(0, &walk.root(), &mut bounds);
        lane.push_children(0, &bounds, f64::INFINITY, &mut closed);
        Self { walk, judge, lanes: vec![lane], closed, nodes: 0, work: 0 }
    }

    pub fn is_finished(&self) -> bool {
        self.lanes.is_empty()
    }

    /// Valid for all schedules, at any time.
    pub fn bound(&self) -> f64 {
        let open = self.lanes.iter().flat_map(|lane| &lane.open);
        open.fold(self.closed, |least, open| least.min(open.bound)).min(self.walk.model.valid_below())
    }

    /// The threshold must not rise from round to round.
    pub fn round(&mut self, threshold: f64, most_nodes: u64, monitor: &Monitor) -> Round {
        let running = (self.lanes.len() as u64).min(most_nodes);
        let work = (self.work / 256).clamp(LANE_WORK[0], LANE_WORK[1]);
        // Each round begins by retracing its lane's path, which must stay a small part of it.
        let allowance = Allowance {
            threshold,
            nodes: most_nodes / running.max(1),
            work: work.max(4 * self.walk.work_a_path),
        };
        let (walk, judge) = (self.walk, self.judge);
        let run = |prefixes: &mut Vec<_>, lane: &mut Lane| {
            let allowance =
                if monitor.stop().is_some() { Allowance { nodes: 0, ..allowance } } else { allowance };
            vectorized(
                #[inline(always)]
                || lane.run(walk, prefixes, judge, allowance),
            )
        };
        let rounds: Vec<Round> = match &mut self.lanes[..running as usize] {
            [only] => vec![run(&mut Vec::new(), only)],
            lanes => lanes.par_iter_mut().map_init(Vec::new, run).collect(),
        };
        let total = rounds.into_iter().fold(Round::empty(), Round::merge);
        (self.nodes, self.work, self.closed) =
            (self.nodes + total.nodes, self.work + total.work, self.closed.min(total.closed));
        self.rebalance();
        total
    }

    /// Gives each idle lane the shallowest open node, which likely has the most work below it.
    fn rebalance(&mut self) {
        self.lanes.retain(|lane| !lane.open.is_empty());
        while self.lanes.len() < LANES {
            let donors = self.lanes.iter_mut().filter(|lane| lane.open.len() > 1);
            let Some(donor) = donors.min_by_key(|lane| lane.open[0].depth) else { break };
            let open = donor.open.remove(0);
            let path = donor.path[..open.depth as usize].to_vec();
            self.lanes.push(Lane { path, open: vec![open] });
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

impl Lane {
    #[inline(always)]
    fn run<M: Model>(
        &mut self,
        walk: &Walk<M>,
        prefixes: &mut Vec<Prefix<M::State>>,
        judge: Judge,
        allowance: Allowance,
    ) -> Round {
        let (mut round, mut threshold, intervals) =
            (Round::empty(), allowance.threshold, walk.model.intervals());
        if allowance.nodes == 0 {
            return round;
        }
        round.work += self.retrace(walk, prefixes);
        let mut bounds = vec![0.0; walk.choices.len()];
        while round.nodes < allowance.nodes && round.work < allowance.work {
            let Some(Open { mut bound, depth, choice }) = self.open.pop() else { break };
            let depth = depth as usize;
            let [parent, child] = &mut prefixes[depth..depth + 2] else { break };
            let Some(switching) = walk.admit(depth, parent, choice, child) else { continue };
            bound += switching;
            if bound < threshold {
                bound = bound.max(walk.extend(depth, parent, choice, threshold, child));
                (round.nodes, round.work) = (round.nodes + 1, round.work + walk.work(depth));
            }
            if bound >= threshold {
                round.closed = round.closed.min(bound);
                continue;
            }
            self.path.truncate(depth);
            self.path.push(choice);
            if depth + 1 < intervals {
                walk.price(depth + 1, child, &mut bounds);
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
