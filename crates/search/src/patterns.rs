//! A tree over whole locations, for relays that hardly affect one another, as in the rooms of a house.
//!
//! A short horizon leaves each location few lawful *patterns* of on and off. With `d = v − v*` measured from the
//! relaxation, and `D` the locations' own blocks of `H`,
//!
//! ```text
//! dᵀH d ≥ α·dᵀD d = α·Σ_l d_lᵀH_ll d_l
//! ```
//!
//! wherever `H − α·D` is positive definite. So each open location costs at least its best pattern, with all its rules
//! and its ripple, and most patterns are ruled out at the root. The budget enters by the relaxation's multipliers.

use std::ops::ControlFlow;

use mipdeco_core::{LocationState, Relaxation, Schedule};
use mipdeco_linalg::{Mat, axpy, cholesky, dot};

use crate::problem::Problem;
use crate::worker::Turn;

/// What it is tried on.
const MOST_INTERVALS: usize = 32;
const MOST_SIZE: usize = 192;
const MOST_PATTERNS: usize = 30_000;
/// The values of `α` to try.
const SHARES: [f64; 10] = [0.25, 0.35, 0.45, 0.55, 0.65, 0.74, 0.82, 0.88, 0.93, 0.97];

#[derive(Clone, Copy)]
struct Pattern {
    /// A bit an interval.
    on: u32,
    /// `d_lᵀH_ll d_l`.
    square: f64,
    switching: f64,
}

/// A pattern at a node of the tree.
struct Candidate {
    pattern: Pattern,
    /// No schedule below the node that has this pattern costs less.
    bound: f64,
}

/// What the budget leaves to the open locations at a node.
struct Room {
    /// A bit for each interval in which they must all be off.
    full: u32,
    /// A bit for each interval in which they must all be on.
    needed: u32,
    /// The multipliers of the intervals in which they compete, and zero in the others.
    prices: Vec<f64>,
    /// The node's cost, less what the room is worth at those prices.
    cost: f64,
}

struct Tree<'a> {
    problem: &'a Problem<'a>,
    centre: &'a [f64],
    multipliers: Vec<f64>,
    /// For each location, the `α` of it and all later ones.
    shares: Vec<f64>,
    /// The patterns of the locations so far.
    path: Vec<u32>,
    cutoff: f64,
    /// Nothing that was closed costs less.
    closed: f64,
}

/// Raises the turn's bound to the optimum, unless the tree does not apply or the turn ends first.
pub fn cover(problem: &Problem, relaxation: &Relaxation, turn: &mut Turn) -> Option<()> {
    let Problem { task, quadratic, .. } = problem;
    let centre = &relaxation.controls.v[..];
    let is_small = task.intervals() <= MOST_INTERVALS && task.size() <= MOST_SIZE;
    let applies =
        is_small && task.has_only_relays() && problem.has_rules() && problem.neighbourhood.is_none();
    if !applies {
        return None;
    }
    let shares = (0..task.locations()).map(|first| share(problem, first)).collect::<Option<_>>()?;
    let patterns = (0..task.locations())
        .map(|location| patterns(problem, location, centre))
        .collect::<Option<Vec<_>>>()?;
    let least = if task.budget.least() < task.budget.most() { 0.0 } else { f64::NEG_INFINITY };
    let multipliers = relaxation.budget_multipliers.iter().map(|it| it.max(least)).collect();
    let half_gradient =
        Vec::from_iter((0..task.size()).map(|i| quadratic.linear[i] + dot(quadratic.column(i), centre)));
    let cost = quadratic.constant + dot(&quadratic.linear, centre) + dot(&half_gradient, centre);
    let mut tree = Tree {
        problem,
        centre,
        multipliers,
        shares,
        path: Vec::new(),
        cutoff: turn.cutoff(),
        closed: f64::INFINITY,
    };
    tree.visit(cost, &half_gradient, &patterns, turn).continue_value()?;
    turn.raise(tree.closed);
    Some(())
}

/// `α` for the locations from `first` on.
fn share(Problem { task, quadratic, .. }: &Problem, first: usize) -> Option<f64> {
    let locations = task.locations();
    let slots = Vec::from_iter((0..task.size()).filter(|slot| slot % locations >= first));
    let holds = |share: &f64| {
        // A little more than is used, for the factorization's rounding errors.
        let kept = |i: usize, j: usize| if i % locations == j % locations { 0.99 - share } else { 1.0 };
        let entry = |i: usize, j: usize| kept(slots[i], slots[j]) * quadratic.column(slots[j])[slots[i]];
        cholesky(Mat::from_fn(slots.len(), slots.len(), entry).as_mut())
    };
    if first + 1 == locations {
        Some(1.0)
    } else {
        holds(&SHARES[0]).then(|| SHARES[SHARES[1..].partition_point(holds)])
    }
}

/// All that obey the location's own rules, unless they are too many.
fn patterns(
    Problem { task, quadratic, book, .. }: &Problem,
    location: usize,
    centre: &[f64],
) -> Option<Vec<Pattern>> {
    let slot = |interval: usize| interval * task.locations() + location;
    let intensity = task.actuators[location].max;
    let block = Vec::from_iter(
        (0..task.intervals())
            .map(|k| Vec::from_iter((0..task.intervals()).map(|j| quadratic.column(slot(k))[slot(j)]))),
    );
    let own = Vec::from_iter((0..task.intervals()).map(|k| centre[slot(k)]));
    let pulls = Vec::from_iter(block.iter().map(|row| dot(row, &own)));
    let mut open: Vec<(LocationState, Pattern)> =
        vec![(book.start()[location], Pattern { on: 0, square: dot(&pulls, &own), switching: 0.0 })];
    for (interval, row) in block.iter().enumerate() {
        let price = if book.counts_switches(interval) { task.rules.of(location).switch_cost } else { 0.0 };
        let longer = |&(state, mut pattern): &(LocationState, Pattern), on: bool| {
            let mut is_lawful = true;
            let next = book.step(interval, location, state, on, |_| is_lawful = false);
            if on && is_lawful {
                pattern.square += intensity
                    * (intensity * (row[interval] + 2.0 * sum_where(pattern.on, row))
                        - 2.0 * pulls[interval]);
                pattern.on |= 1 << interval;
            }
            pattern.switching += if on == state.on { 0.0 } else { price };
            is_lawful.then_some((next, pattern))
        };
        open =
            open.iter().flat_map(|prefix| [longer(prefix, false), longer(prefix, true)]).flatten().collect();
        if open.len() > MOST_PATTERNS {
            return None;
        }
    }
    Some(open.into_iter().map(|(_, pattern)| pattern).collect())
}

fn intervals_of(mut on: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (on != 0).then(|| on.trailing_zeros() as usize);
        on &= on.wrapping_sub(1);
        first
    })
}

fn sum_where(on: u32, values: &[f64]) -> f64 {
    intervals_of(on).map(|interval| values[interval]).sum()
}

impl Tree<'_> {
    /// `cost` and `half_gradient` are those with the open locations at the centre. `open` has their patterns.
    /// Breaks if the turn has ended.
    fn visit(
        &mut self,
        cost: f64,
        half_gradient: &[f64],
        open: &[Vec<Pattern>],
        turn: &mut Turn,
    ) -> ControlFlow<()> {
        if turn.work_left() == 0 || turn.nodes_left() == 0 || turn.monitor.stop().is_some() {
            return ControlFlow::Break(());
        }
        turn.spend(4000 + 150 * open.iter().map(Vec::len).sum::<usize>() as u64, 1);
        if open.is_empty() {
            self.judge(cost, turn);
            return ControlFlow::Continue(());
        }
        let (bound, mut candidates) = self.bound(cost, half_gradient, open);
        if self.closes(bound) {
            return ControlFlow::Continue(());
        }
        if self.path.is_empty() {
            turn.raise(bound);
        }
        for own in &mut candidates {
            own.retain(|candidate| !self.closes(candidate.bound));
        }
        let mut branches = candidates.remove(0);
        branches.sort_by(|a, b| a.bound.total_cmp(&b.bound));
        for Candidate { pattern, bound } in branches {
            if self.closes(bound) {
                break;
            }
            // The cutoff may have fallen since the last branch.
            let mut later = Vec::new();
            for own in &mut candidates {
                own.retain(|candidate| !self.closes(candidate.bound));
                later.push(Vec::from_iter(own.iter().map(|candidate| candidate.pattern)));
            }
            self.descend(pattern, cost, half_gradient, &later, turn)?;
        }
        ControlFlow::Continue(())
    }

    /// Visits the child in which the next location has this pattern.
    fn descend(
        &mut self,
        pattern: Pattern,
        cost: f64,
        half_gradient: &[f64],
        later: &[Vec<Pattern>],
        turn: &mut Turn,
    ) -> ControlFlow<()> {
        let Problem { task, quadratic, .. } = self.problem;
        let location = self.path.len();
        let mut cost = cost + pattern.square + pattern.switching;
        let mut moved = half_gradient.to_vec();
        for (interval, slot) in (location..task.size()).step_by(task.locations()).enumerate() {
            let change =
                f64::from(pattern.on >> interval & 1) * task.actuators[location].max - self.centre[slot];
            cost += 2.0 * half_gradient[slot] * change;
            axpy(&mut moved, change, quadratic.column(slot));
        }
        self.path.push(pattern.on);
        self.visit(cost, &moved, later, turn)?;
        self.path.pop();
        ControlFlow::Continue(())
    }

    fn room(&self, cost: f64, open: usize) -> Room {
        let budget = self.problem.task.budget;
        let mut room = Room { full: 0, needed: 0, prices: self.multipliers.clone(), cost };
        for (interval, price) in room.prices.iter_mut().enumerate() {
            let active = self.path.iter().filter(|&&on| on >> interval & 1 == 1).count();
            let left = budget.most() - active;
            room.full |= u32::from(left == 0) << interval;
            room.needed |= u32::from(active + open <= budget.least()) << interval;
            if left >= open {
                *price = 0.0;
            }
            room.cost -= *price * left as f64;
        }
        room
    }

    /// A node's bound, and for each open location the patterns that the budget still allows.
    fn bound(&self, cost: f64, half_gradient: &[f64], open: &[Vec<Pattern>]) -> (f64, Vec<Vec<Candidate>>) {
        let task = self.problem.task;
        let first = self.path.len();
        let room = self.room(cost, open.len());
        let mut bound = room.cost;
        let mut candidates = Vec::new();
        let mut cheapest = Vec::new();
        for (location, patterns) in (first..).zip(open) {
            let own = || half_gradient.iter().zip(self.centre).skip(location).step_by(task.locations());
            let intensity = task.actuators[location].max;
            let slopes = Vec::from_iter(
                own().zip(&room.prices).map(|((slope, _), price)| 2.0 * slope * intensity + price),
            );
            let fits =
                |pattern: &&Pattern| pattern.on & room.full == 0 && pattern.on & room.needed == room.needed;
            // So far a candidate has only its own cost.
            let candidate = |&pattern: &Pattern| Candidate {
                pattern,
                bound: sum_where(pattern.on, &slopes)
                    + self.shares[first] * pattern.square
                    + pattern.switching,
            };
            let fitting = Vec::from_iter(patterns.iter().filter(fits).map(candidate));
            let least = fitting.iter().map(|candidate| candidate.bound).fold(f64::INFINITY, f64::min);
            bound += least - 2.0 * own().map(|(slope, centre)| slope * centre).sum::<f64>();
            candidates.push(fitting);
            cheapest.push(least);
        }
        for (own, least) in candidates.iter_mut().zip(cheapest) {
            own.iter_mut().for_each(|candidate| candidate.bound += bound - least);
        }
        (bound, candidates)
    }

    /// Whether a bound reaches the cutoff. If so, it counts for the tree's own bound.
    fn closes(&mut self, bound: f64) -> bool {
        let is_closed = bound >= self.cutoff;
        if is_closed {
            self.closed = self.closed.min(bound);
        }
        is_closed
    }

    fn judge(&mut self, cost: f64, turn: &mut Turn) {
        let task = self.problem.task;
        let path = &self.path;
        let flags =
            (0..task.intervals()).flat_map(|interval| path.iter().map(move |on| on >> interval & 1 == 1));
        let schedule = Schedule::from_flags(task.locations(), flags.collect());
        if !self.closes(cost) && self.problem.allows(&schedule) {
            let fitted = self.problem.fit(&schedule, self.centre);
            self.closed = self.closed.min(fitted.floor);
            turn.spend(fitted.work, 0);
            // If other terms hinder the schedule, this still settles the loose form.
            self.cutoff = self.cutoff.min(turn.tolerance.cutoff(fitted.solution.objective));
            turn.propose(self.problem.model, fitted.solution);
        }
    }
}
