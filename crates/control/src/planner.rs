//! A plan for every window: the best one, or else the one that breaks the least.

use std::collections::BTreeSet;

use mipdeco_chain::Verdict;
use mipdeco_core::{Controls, Limit, Monitor, Outage, Result, Solution, Status, Stop, System, Timed};
use mipdeco_evaluate::{Stepper, Violation, evaluate, violations};
use mipdeco_round::{Feasibility, feasibility};
use mipdeco_search::{Outcome, Settings};

use crate::history::Row;
use crate::lawful::{self, GRACE_SECONDS};
use crate::solver::Solver;

/// A window for which no plan was found in time gives way to one that is so many times shorter, and at most this long.
const SHORTENING: usize = 4;
const LONGEST_FALLBACK: usize = 24;
/// A limit gives way by this share more than the least excess needs. Else that excess may leave a single plan, and a
/// relaxation without an interior proves nothing before the time is up.
const LEEWAY: f64 = 1e-4;

pub struct Plan {
    pub controls: Controls,
    pub verdict: Verdict,
    pub nodes: u64,
    /// What the plan breaks, with intervals counted from the window's start.
    pub violations: Vec<Violation>,
    /// Whether it is for a shorter window than was asked for.
    pub is_short: bool,
}

/// A search of a window, and the controls that it started from. Both are absent if none obey the rules.
struct Attempt {
    start: Option<Controls>,
    outcome: Option<Outcome>,
}

impl Plan {
    fn of(outcome: &Outcome) -> Option<Self> {
        let controls = outcome.best.as_ref()?.controls.clone();
        Some(Self {
            controls,
            verdict: Verdict::of_search(outcome),
            nodes: outcome.nodes,
            violations: Vec::new(),
            is_short: false,
        })
    }

    /// Its bound says nothing of the longer window, whose search has ended with `stop`.
    fn in_place_of_longer(mut self, stop: Option<Stop>) -> Self {
        self.verdict.status = Status::Feasible;
        self.verdict.stop = stop;
        self.verdict.lower_bound = None;
        self.verdict.gap = None;
        Self { is_short: true, ..self }
    }

    /// Judged by its simulation alone.
    pub fn unproven(window: &System, controls: Controls) -> Result<Self> {
        let simulated = evaluate(window, &controls, 2, &Monitor::default())?;
        let solution = Solution { objective: simulated.objective(), controls };
        let mut verdict = Verdict::new(Some(&solution), None, None);
        verdict.status = if simulated.is_feasible() { Status::Feasible } else { Status::Unknown };
        Ok(Self {
            controls: solution.controls,
            verdict,
            nodes: 0,
            violations: simulated.violations,
            is_short: false,
        })
    }
}

pub struct Planner {
    settings: Settings,
    solver: Solver,
    /// For the windows that ask only how little the limits can be broken.
    of_excesses: Solver,
}

impl Planner {
    pub fn new(settings: Settings) -> Self {
        Self { settings, solver: Solver::default(), of_excesses: Solver::default() }
    }

    /// `planned` is what is left of the last plan. `window` makes the window of a length, the same whenever it is called.
    pub fn plan(
        &mut self,
        window: &dyn Fn(usize) -> System,
        length: usize,
        planned: &[Row],
        monitor: &Monitor,
    ) -> Result<Plan> {
        let whole = window(length);
        let shortest = lawful::longest_commitment(&whole.task).max(1);
        let Attempt { start, outcome } = self.attempt(whole, planned, monitor)?;
        if let Some(plan) = outcome.as_ref().and_then(Plan::of) {
            return Ok(plan);
        }
        // A plan that obeys everything for a while is worth more than one that breaks the least for longer.
        let is_undecided = |outcome: &Outcome| outcome.status == Status::Unknown && outcome.stop.is_some();
        let mut shorter = length;
        while outcome.as_ref().is_some_and(is_undecided) && shorter > shortest {
            shorter = (shorter / SHORTENING).min(LONGEST_FALLBACK).max(shortest);
            let found =
                self.attempt(window(shorter), planned, &monitor.lasting_at_least(GRACE_SECONDS))?.outcome;
            if let Some(plan) = found.as_ref().and_then(Plan::of) {
                let stop = outcome.and_then(|outcome| outcome.stop);
                return Ok(plan.in_place_of_longer(stop));
            } else if found.is_none_or(|found| found.status == Status::Infeasible) {
                break;
            }
        }
        self.break_least(&|| window(length), Attempt { start, outcome }, planned, monitor)
    }

    fn attempt(&mut self, window: System, planned: &[Row], monitor: &Monitor) -> Result<Attempt> {
        let start = lawful::start(&window, planned, monitor)?;
        let outcome = start
            .as_ref()
            .map(|start| self.solver.best(window, start, &self.settings, monitor))
            .transpose()?;
        Ok(Attempt { start, outcome })
    }

    /// After an attempt that has found no plan.
    fn break_least(
        &mut self,
        window: &dyn Fn() -> System,
        attempt: Attempt,
        planned: &[Row],
        monitor: &Monitor,
    ) -> Result<Plan> {
        let Attempt { start, outcome } = attempt;
        let mut eased = window();
        let mut found =
            if eased.has_hard_limits() { self.least_breaking(&eased, planned, monitor)? } else { None };
        // There may only have been no time to price the start.
        found = found.or(start.filter(|start| violations(&eased.task, start).is_empty()));
        if found.is_none() {
            lawful::drop_demands(&mut eased.task);
            found = self.least_breaking(&eased, planned, monitor)?;
        }
        let mut plan =
            Plan::unproven(&window(), found.unwrap_or_else(|| lawful::least_activity(&eased.task)))?;
        let is_hopeless = match &outcome {
            Some(outcome) => outcome.status == Status::Infeasible,
            None => matches!(feasibility(&window().task, monitor), Feasibility::Infeasible(_)),
        };
        if is_hopeless && !plan.violations.is_empty() {
            plan.verdict.status = Status::Infeasible;
        }
        (plan.verdict.stop, plan.nodes) = outcome.map_or((None, 0), |outcome| (outcome.stop, outcome.nodes));
        Ok(plan)
    }

    /// The least squared excess over the hard limits of the highest priority, within that the least over those of the
    /// next, and so on. Then the least cost within all those excesses.
    fn least_breaking(
        &mut self,
        window: &System,
        planned: &[Row],
        monitor: &Monitor,
    ) -> Result<Option<Controls>> {
        let Some(start) = lawful::start(window, planned, monitor)? else { return Ok(None) };
        if !window.has_hard_limits() {
            return Ok(self
                .solver
                .best(window.clone(), &start, &self.settings, monitor)?
                .best
                .map(|it| it.controls));
        }
        let hard = window.limits.iter().filter(|limit| limit.weight.is_none());
        let priorities = BTreeSet::from_iter(hard.map(|limit| limit.priority));
        let mut eased = window.clone();
        let mut nearest = None;
        for &priority in priorities.iter().rev() {
            let from = nearest.as_ref().unwrap_or(&start);
            let mut share = monitor.halved();
            if priorities.first() != Some(&priority) {
                // What is not to be traded must not be left to a search that has no time.
                share = share.lasting_at_least(GRACE_SECONDS);
            }
            let outcome = self.of_excesses.best(excess_of(&eased, priority), from, &self.settings, &share)?;
            nearest = outcome.best.map(|best| best.controls).or(nearest);
            let Some(controls) = &nearest else { return Ok(None) };
            eased = widened(&eased, priority, controls)?;
        }
        let Some(controls) = nearest else { return Ok(None) };
        let cheapest = self.solver.best(eased, &controls, &self.settings, monitor)?;
        Ok(Some(cheapest.best.map_or(controls, |best| best.controls)))
    }
}

/// The problem of coming nearest to the hard limits of one priority, while those of a higher one hold.
fn excess_of(window: &System, priority: u32) -> System {
    let mut system = window.with_excess_as_cost();
    system.limits.retain(|limit| limit.priority >= priority);
    system.limits.iter_mut().filter(|limit| limit.priority > priority).for_each(|limit| limit.weight = None);
    system
}

/// With the hard limits of one priority giving way as far as these controls need.
fn widened(window: &System, priority: u32, controls: &Controls) -> Result<System> {
    let time = &window.task.time;
    let mut state = window.dynamics.initial.clone();
    let mut stepper = Stepper::new(window);
    let mut values = vec![window.at_points(0, &state).into_owned()];
    for step in 0..time.steps {
        state = stepper.advance(
            step,
            &state,
            &controls.v[step / time.steps_per_interval() * controls.locations..],
        )?;
        values.push(window.at_points(step + 1, &state).into_owned());
    }
    let mut system = window.clone();
    let gives_way = |limit: &&mut Limit| limit.weight.is_none() && limit.priority == priority;
    for Limit { band, points, .. } in system.limits.iter_mut().filter(gives_way) {
        let at = |(level, values): (usize, &Vec<f64>)| {
            let widen = |(&[min, max], &point): (&[f64; 2], &usize)| {
                let [below, above] = [min - values[point], values[point] - max].map(|excess| excess.max(0.0));
                [min - (1.0 + LEEWAY) * below, max + (1.0 + LEEWAY) * above]
            };
            band.at(level).iter().zip(&*points).map(widen).collect()
        };
        *band = Timed::PerLevel(values.iter().enumerate().map(at).collect());
    }
    Ok(system)
}

/// Leaves a window no choice of locations in its first interval but that of `row`.
pub fn pin_first_row(System { task, .. }: &mut System, row: &Row) {
    for (location, &on) in row.on.iter().enumerate() {
        let span = Outage { location, from: 0.0, to: 0.5 * task.interval_length() };
        if !on {
            task.rules.unavailable.push(span);
        } else if task.budget.least() == 0 {
            task.supply.required.push(span);
        }
    }
}
