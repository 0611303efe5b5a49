//! Bounds a node: solve, certify, look for broken rows, and repeat.

use std::sync::Arc;

use mipdeco_core::{Controls, Fixings, Monitor, Result, Solution};

use super::active_set::{ActiveSet, End, Quota};
use super::certificate::{Tangent, proves_infeasible};
use super::fallback;
use super::formulation::{Formulation, HIGHEST_COST};
use super::node::{Branch, Node, Subproblem};
use super::row::{Pool, Row, TOLERANCE};
use super::separation::{Separation, broken_by_fixings};
use crate::interior::Range;
use crate::linear::{Linear, Spot};

/// The most rounds of new rows for one relaxation.
pub(super) const MOST_ROUNDS: usize = 400;
/// The share of its way to the cutoff by which the bound of a node that stays open may fall short.
const SHORTFALL_OF_OPEN_NODES: f64 = 1e-3;

/// What a solve is for.
#[derive(Clone, Copy)]
pub struct Goal {
    /// A bound that reaches this is enough.
    pub cutoff: f64,
    /// The relative gap of the whole search.
    pub gap: f64,
    /// Whether the solution is simulated, until it breaks no limit.
    pub separates: bool,
    /// The solve pauses after about this much.
    pub work: u64,
}

impl Goal {
    /// A relaxation for its own sake.
    pub const EXACT: Self = Self { cutoff: f64::INFINITY, gap: 1e-7, separates: true, work: u64::MAX };
}

/// How far a solve has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convergence {
    /// The point is the solution, or the bound has reached the cutoff.
    Solved,
    /// The work or the time ran out. Solving again goes on from there.
    Paused,
    /// Rounding errors keep both methods from the solution.
    Failed,
}

/// A node's bound, which holds however far the solve has come.
pub struct Bounded {
    /// On the computed objective. Infinite if the node is proven to have no solution.
    pub bound: f64,
    /// How far the solve has come.
    pub convergence: Convergence,
    /// The objective at the point that it has reached.
    pub objective: f64,
    /// There, each slot's activity.
    pub activities: Vec<f64>,
    /// For each slot, the bound on the node's schedules in which it is off, and on.
    pub bounds_if: Vec<[f64; 2]>,
    pub(super) x: Vec<f64>,
    pub(super) slopes: Vec<f64>,
    pub(super) multipliers: Vec<(Arc<Row>, f64)>,
    pub(super) shortfall: f64,
    /// The part of the objective that rounding errors hide.
    pub noise: f64,
}

/// What a few pivots in a child have shown. It proves nothing.
pub struct Trial {
    /// Infinite if the child seems to have no solution.
    pub rise: f64,
    /// In multiplications or their equivalent.
    pub work: u64,
}

/// Solves the nodes of one thread, with the rows that it has learned so far.
pub struct RowSolver<'a> {
    pub(super) model: &'a Linear<'a>,
    pub(super) formulation: &'a Formulation,
    pub(super) monitor: Monitor,
    pub(super) pool: Pool,
    /// The rows that it has found, until its owner takes them.
    pub learned: Vec<Arc<Row>>,
    /// In multiplications or their equivalent.
    pub work: u64,
    pub(super) iterations: usize,
}

impl<'a> RowSolver<'a> {
    /// # Errors
    /// If the plant cannot be simulated.
    pub fn new(model: &'a Linear<'a>, monitor: &Monitor) -> Result<Self> {
        let formulation = model.formulation()?;
        let pool = Pool::new(&formulation.rows);
        Ok(Self {
            model,
            formulation,
            monitor: monitor.muted(),
            pool,
            learned: Vec::new(),
            work: 0,
            iterations: 0,
        })
    }

    /// Takes in rows that another solver has found, and forgets old ones if there are too many.
    pub fn share(&mut self, rows: &[Arc<Row>]) {
        rows.iter().for_each(|row| self.pool.learn(row));
        self.pool.trim();
    }

    /// About the memory of a stored node.
    pub fn bytes_a_node(&self) -> usize {
        200 + 8 * self.formulation.variables()
    }

    /// A node that is yet to be solved.
    pub fn open(&self, subproblem: Subproblem) -> Node<'a> {
        Node { formulation: self.formulation, subproblem, set: None, needs_fallback: false }
    }

    /// # Errors
    /// If the plant cannot be simulated, or the memory is short.
    pub fn bound(&mut self, node: &mut Node<'a>, goal: Goal) -> Result<Bounded> {
        self.bound_within(node, goal, MOST_ROUNDS)
    }

    /// It fails after so many rounds of new rows.
    pub(super) fn bound_within(
        &mut self,
        node: &mut Node<'a>,
        goal: Goal,
        most_rounds: usize,
    ) -> Result<Bounded> {
        let last_work = self.work.saturating_add(goal.work);
        let mut best = self.model.quadratic().least;
        let mut rounds = 0;
        loop {
            let mut bounded = self.solve(node, goal, last_work)?;
            best = best.max(bounded.bound);
            bounded.bound = best;
            if best >= goal.cutoff {
                return Ok(Bounded { convergence: Convergence::Solved, ..bounded });
            } else if bounded.convergence != Convergence::Solved || !self.separate(node, &bounded, goal)? {
                return Ok(bounded);
            }
            rounds += 1;
            if rounds == most_rounds {
                return Ok(Bounded { convergence: Convergence::Failed, ..bounded });
            }
        }
    }

    /// Brings in the rows that a solution breaks. False if there is none.
    ///
    /// # Errors
    /// If the plant cannot be simulated.
    pub fn separate(&mut self, node: &mut Node, bounded: &Bounded, goal: Goal) -> Result<bool> {
        let local = broken_by_fixings(self.model, self.formulation, node.fixings(), &bounded.x);
        if !local.is_empty() {
            node.subproblem.rows.extend(local);
            return Ok(true);
        }
        if goal.separates { self.learn_broken_rows(&bounded.x, slack(goal, bounded)) } else { Ok(false) }
    }

    /// Those of limits. Soft limits on large regions may cost `slack` more than `x` admits to.
    pub(super) fn learn_broken_rows(&mut self, x: &[f64], slack: f64) -> Result<bool> {
        let Some(plant) = self.model.plant().filter(|_| !self.model.limits().is_empty()) else {
            return Ok(false);
        };
        let separation = Separation { formulation: self.formulation, plant, pool: &self.pool, x, slack };
        let rows = separation.broken_rows(&mut self.work)?;
        rows.iter().for_each(|row| self.pool.learn(row));
        let is_news = !rows.is_empty();
        self.learned.extend(rows);
        Ok(is_news)
    }

    /// Learns the rows of hot spots for all times. A relaxation breaks them only deep in a tree, which branches far better
    /// if it knows them from the start.
    ///
    /// # Errors
    /// If the plant cannot be simulated.
    pub fn watch(&mut self, spots: &[Spot]) -> Result<()> {
        let Some(plant) = self.model.plant() else { return Ok(()) };
        let separation =
            Separation { formulation: self.formulation, plant, pool: &self.pool, x: &[], slack: 0.0 };
        let rows = separation.rows_at(spots, &mut self.work)?;
        rows.iter().for_each(|row| self.pool.learn(row));
        self.learned.extend(rows);
        Ok(())
    }

    /// With the rows that are known: warm if it can, else cold, and else by the interior-point method.
    fn solve(&mut self, node: &mut Node<'a>, goal: Goal, last_work: u64) -> Result<Bounded> {
        let task = self.model.task();
        if let (None, Some(basis)) = (&node.set, node.subproblem.basis.take()) {
            node.set = ActiveSet::warm(self.formulation, task, node.fixings(), &basis);
        }
        while !node.needs_fallback {
            let is_cold = node.set.is_none();
            let cold = || ActiveSet::cold(self.formulation, task, &node.subproblem.fixings, &self.monitor);
            let mut set = node.set.take().unwrap_or_else(cold);
            if let Some(bounded) = self.pivot(node, &mut set, goal, last_work) {
                node.set = Some(set);
                return Ok(bounded);
            }
            node.needs_fallback = is_cold;
        }
        tracing::trace!("the interior-point method takes over a node");
        let point = fallback::solve(node, task, &self.pool, &self.monitor)?;
        self.work += point.work;
        self.iterations += point.iterations;
        let is_infeasible = !point.is_feasible && self.is_proof(node.fixings(), &point.multipliers);
        let bounded = self.certify(node.fixings(), point.x, point.multipliers);
        let convergence = match self.monitor.stop() {
            Some(_) => Convergence::Paused,
            None if point.is_feasible => Convergence::Solved,
            None => Convergence::Failed,
        };
        Ok(Bounded {
            bound: if is_infeasible { f64::INFINITY } else { bounded.bound },
            convergence,
            ..bounded
        })
    }

    /// `None` if the active-set method has lost its way.
    fn pivot(&mut self, node: &Node, set: &mut ActiveSet, goal: Goal, last_work: u64) -> Option<Bounded> {
        let most_pivots = 1000 + 50 * self.formulation.variables();
        let mut cutoff = goal.cutoff / self.formulation.unit;
        // The second pass has no cutoff, and so is the last.
        loop {
            let quota = Quota {
                cutoff,
                pivots: most_pivots,
                work: set.work + last_work.saturating_sub(self.work).min(u64::MAX / 2),
            };
            let pivots_before = set.pivots;
            let end = set.solve([&self.pool.rows, &node.subproblem.rows], quota, &self.monitor);
            self.work += std::mem::take(&mut set.work);
            self.iterations += set.pivots - pivots_before;
            let bounded = self.certify_set(node.fixings(), set);
            match end {
                _ if bounded.bound >= goal.cutoff => return Some(bounded),
                End::Ray(ray) => {
                    return self
                        .is_proof(node.fixings(), &ray)
                        .then_some(Bounded { bound: f64::INFINITY, ..bounded });
                }
                End::CutOff if cutoff.is_finite() => cutoff = f64::INFINITY,
                End::Paused if set.pivots - pivots_before < most_pivots => {
                    return Some(Bounded { convergence: Convergence::Paused, ..bounded });
                }
                End::Solved => return self.tightened(node, set, bounded, goal),
                _ => return None,
            }
        }
    }

    /// A solution whose bound is as near its objective as the goal needs, if there is one.
    fn tightened(
        &mut self,
        node: &Node,
        set: &ActiveSet,
        mut bounded: Bounded,
        goal: Goal,
    ) -> Option<Bounded> {
        let is_open = goal.cutoff.is_finite() && self.whole_controls(&bounded).is_none();
        let room = if is_open { SHORTFALL_OF_OPEN_NODES * (goal.cutoff - bounded.objective) } else { 0.0 };
        let allowed = slack(goal, &bounded).max(room);
        if bounded.shortfall > allowed || !is_open {
            let unperturbed = self.certify_set(node.fixings(), &set.unperturbed());
            bounded.bound = bounded.bound.max(unperturbed.bound);
            let nearby_bound = unperturbed.objective - unperturbed.shortfall;
            bounded.shortfall = bounded.shortfall.min(bounded.objective - nearby_bound);
        }
        (bounded.shortfall <= allowed || bounded.bound >= goal.cutoff).then_some(bounded)
    }

    /// The bounds of the decisions' variables.
    fn bounds_under(&self, fixings: &Fixings) -> Vec<Range> {
        let decisions = &self.formulation.decisions;
        let mut bounds = decisions.bounds.clone();
        decisions.narrow(self.model.task(), fixings, &mut bounds);
        bounds
    }

    fn is_proof(&self, fixings: &Fixings, ray: &[(Arc<Row>, f64)]) -> bool {
        let ray = ray.iter().map(|(row, multiplier)| (&**row, *multiplier));
        proves_infeasible(self.formulation, &self.bounds_under(fixings), ray)
    }

    fn certify_set(&mut self, fixings: &Fixings, set: &ActiveSet) -> Bounded {
        self.certify(
            fixings,
            set.x.clone(),
            set.multipliers().map(|(row, it)| (Arc::clone(row), it)).collect(),
        )
    }

    fn certify(&mut self, fixings: &Fixings, mut x: Vec<f64>, multipliers: Vec<(Arc<Row>, f64)>) -> Bounded {
        let formulation = self.formulation;
        let decisions = &formulation.decisions;
        let unit = formulation.unit;
        // At a prohibitive price, even the rounding error of an intensity that should be 0 would cost much.
        for (x, _) in x
            .iter_mut()
            .zip(&formulation.cost)
            .filter(|(x, cost)| x.abs() < TOLERANCE && **cost > HIGHEST_COST)
        {
            *x = 0.0;
        }
        let mut tangent = Tangent::of(formulation, &x);
        self.work += 3 * formulation.work();
        for (row, multiplier) in multipliers.iter().filter(|(_, multiplier)| *multiplier > 0.0) {
            tangent.add_row(&x, row, *multiplier, formulation.row_error);
            self.work += 3 * row.work();
        }
        let objective = unit * tangent.objective;
        let mut bounds = self.bounds_under(fixings);
        let ceiling = self.model.narrow_below(decisions, objective, &mut bounds);
        let certificate = tangent.certify(&x, &bounds);
        let bound = unit * certificate.bound;
        let bounds_if = |&variable: &usize| {
            let slope = tangent.slopes[variable];
            let error = tangent.slope_errors[variable];
            let rise = if bounds[variable].is_point() { 0.0 } else { (slope.abs() - 2.0 * error).max(0.0) };
            [slope < 0.0, slope > 0.0]
                .map(|is_dearer| (bound + f64::from(is_dearer) * unit * rise).min(ceiling))
        };
        Bounded {
            bound: bound.min(ceiling),
            convergence: Convergence::Solved,
            objective,
            activities: decisions.activities.iter().map(|&variable| x[variable].clamp(0.0, 1.0)).collect(),
            bounds_if: decisions.activities.iter().map(bounds_if).collect(),
            shortfall: unit * certificate.shortfall,
            noise: unit * (tangent.value_error + 1e-13),
            slopes: tangent.slopes,
            multipliers,
            x,
        }
    }

    /// What a few pivots gain in a child. `None` if the node has no solution to go on from.
    pub fn try_branch(&mut self, node: &Node, branch: &Branch, cutoff: f64, pivots: usize) -> Option<Trial> {
        let unit = self.formulation.unit;
        let before = node.set.as_ref()?.estimate;
        let mut child = node.clone();
        child.impose(branch);
        let mut set = child.set?;
        let quota = Quota { cutoff: cutoff / unit, pivots, work: u64::MAX };
        let end = set.solve([&self.pool.rows, &child.subproblem.rows], quota, &self.monitor);
        let work = set.work + 8 * set.multipliers().count().pow(2) as u64;
        self.work += work;
        let reached = if matches!(end, End::Ray(_)) { f64::INFINITY } else { set.estimate };
        Some(Trial { rise: ((unit * reached).min(cutoff) - unit * before).max(0.0), work })
    }

    /// The controls of a solution, if they need no rounding.
    pub fn whole_controls(&self, bounded: &Bounded) -> Option<Controls> {
        self.formulation.decisions.whole_controls(self.model.task(), &bounded.x)
    }

    /// The intensities at a node's point.
    pub fn intensities(&self, bounded: &Bounded) -> Vec<f64> {
        self.formulation.decisions.intensities(&bounded.x)
    }

    /// Whether a lawful solution breaks a row by more than the row allows for. No row may ever do that.
    pub fn cuts_off(&self, row: &Row, solution: &Solution) -> bool {
        let decisions = &self.formulation.decisions;
        let mut x = vec![0.0; self.formulation.variables()];
        for (slot, v) in solution.controls.v.iter().enumerate() {
            x[slot] = if decisions.is_relay(slot) {
                solution.controls.w[slot]
            } else {
                v / decisions.factors[slot]
            };
        }
        // No excess can be larger than one that costs the whole objective.
        let largest_excess =
            (2.0 * (solution.objective - self.model.quadratic().least) / self.formulation.unit).sqrt();
        x[self.formulation.first_excess()..].fill(largest_excess);
        row.excess(&x) > row.leeway + row.error + row.tolerance
    }
}

/// By how much a bound may fall short of a solution's objective.
pub(super) fn slack(goal: Goal, bounded: &Bounded) -> f64 {
    (0.1 * goal.gap.clamp(1e-8, 1e-4) * bounded.objective.abs()).max(bounded.noise)
}
