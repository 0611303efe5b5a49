//! Holds a run's answer against the judge.

use mipdeco::{Settings, Status, Stop};
use mipdeco_core::Schedule;

use super::judge::{Allowance, Cost, Judge};
use super::units::Units;
use crate::run::Run;

/// A smaller `--gap` is sought, but this one is accepted.
const LEAST_GAP: f64 = 1e-8;
/// The share of its terms by which the sum of a cost may be off.
const SUM_ERROR: f64 = 1e-9;
/// An ordinary cost below this is zero.
const ZERO_COST: f64 = 1e-12;
/// So is one that comes from missing the targets by no more than this.
const ZERO_MISS: f64 = 1e-5;
/// The relative error of objectives that are no bounds: the relaxation's, and the one that is claimed for a schedule.
const OBJECTIVE_ERROR: f64 = 1e-6;
/// Costs that differ by more than this share are worth a look.
const NOTABLE_SHARE: f64 = 1e-4;

/// A run's result in ordinary units.
pub struct Answer {
    status: Status,
    stop: Option<Stop>,
    gap: Option<f64>,
    highest_bound: f64,
    /// Absent if it says that it did not converge.
    relaxation: Option<f64>,
    plan: Option<Plan>,
    /// That of the temperatures in the run's own units.
    offset: f64,
}

struct Plan {
    schedule: Schedule,
    intensities: Vec<f64>,
    objective: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FaultKind {
    InvalidBound,
    RelaxationAboveOptimum,
    FalseOptimal,
    OptimalBeyondGap,
    FalseInfeasible,
    NoSchedule,
    BrokenConstraint,
    WrongObjective,
    Error,
    Panic,
    Hang,
}

pub struct Fault {
    pub kind: FaultKind,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    Optimal,
    Infeasible,
    Precision,
    TimeLimit,
    /// By a node limit, or without a search.
    StoppedAsAsked,
    /// Without a proof, and without a reason for that.
    Unexplained,
}

pub struct Findings {
    pub ending: Ending,
    pub faults: Vec<Fault>,
    /// Whether a search that was free to finish has left a schedule notably above the optimum, unproven.
    pub is_poor: bool,
    /// Whether the schedule is feasible and notably better than any of the judge's, so that the check was weak.
    pub is_below_the_judge: bool,
}

impl Fault {
    pub fn new(kind: FaultKind, detail: impl Into<String>) -> Self {
        Self { kind, detail: detail.into() }
    }
}

impl Answer {
    pub fn in_ordinary_units(run: &Run, units: &Units) -> Self {
        let solved = &run.solved;
        let verdict = &solved.summary.verdict;
        let plan = || {
            let intensities = solved.searched.as_ref().unwrap_or(&solved.rounded).intensities()?;
            let from_zero = |active: &Vec<usize>| Vec::from_iter(active.iter().map(|number| number - 1));
            let active = Vec::from_iter(verdict.schedule.as_ref()?.iter().map(from_zero));
            Some(Plan {
                schedule: Schedule::from_active(units.intensities.len(), &active),
                intensities: intensities
                    .iter()
                    .zip(units.intensities.iter().cycle())
                    .map(|(v, unit)| v / unit)
                    .collect(),
                objective: verdict.objective? / units.money,
            })
        };
        let has_converged = solved.relaxation.summary.result.converged;
        Self {
            status: verdict.status,
            stop: verdict.stop,
            gap: verdict.gap,
            highest_bound: run.highest_bound / units.money,
            relaxation: solved.summary.relaxation.filter(|_| has_converged).map(|value| value / units.money),
            plan: plan(),
            offset: units.offset,
        }
    }

    fn ending(&self, settings: &Settings) -> Ending {
        match (self.status, self.stop) {
            (Status::Optimal, _) => Ending::Optimal,
            (Status::Infeasible, _) => Ending::Infeasible,
            (_, Some(Stop::Precision)) => Ending::Precision,
            (_, Some(Stop::TimeLimit)) => Ending::TimeLimit,
            (_, Some(Stop::NodeLimit)) => Ending::StoppedAsAsked,
            _ if !settings.search => Ending::StoppedAsAsked,
            _ => Ending::Unexplained,
        }
    }
}

impl Cost {
    /// By how much another computation of it may differ, if that has this relative error.
    fn slack(&self, share: f64) -> f64 {
        share * self.magnitude + self.error + ZERO_COST
    }
}

impl Findings {
    pub fn of(answer: &Answer, settings: &Settings, judge: &Judge, optimum: Option<&Cost>) -> Self {
        let ending = answer.ending(settings);
        let mut findings = Self { ending, faults: Vec::new(), is_poor: false, is_below_the_judge: false };
        if let Some(optimum) = optimum {
            findings.check_claims(answer, judge, optimum);
        }
        if let Some(plan) = &answer.plan {
            findings.check_plan(answer, plan, settings.gap.max(LEAST_GAP), judge, optimum);
        }
        findings
    }

    fn add(&mut self, kind: FaultKind, detail: String) {
        self.faults.push(Fault::new(kind, detail));
    }

    /// What the run says about all schedules.
    fn check_claims(&mut self, answer: &Answer, judge: &Judge, optimum: &Cost) {
        let best = optimum.value;
        if self.ending == Ending::Infeasible {
            self.add(FaultKind::FalseInfeasible, format!("a schedule costs {best:e}"));
            return;
        }
        if answer.plan.is_none() && self.ending != Ending::StoppedAsAsked {
            self.add(FaultKind::NoSchedule, format!("one costs {best:e}"));
        }
        if answer.highest_bound > best + optimum.slack(SUM_ERROR) {
            self.add(FaultKind::InvalidBound, format!("{:e} exceeds {best:e}", answer.highest_bound));
        }
        let ceiling = best + optimum.slack(OBJECTIVE_ERROR) + zero(judge);
        if let Some(relaxation) = answer.relaxation.filter(|value| value.is_nan() || *value > ceiling) {
            self.add(FaultKind::RelaxationAboveOptimum, format!("{relaxation:e} exceeds {best:e}"));
        }
    }

    /// What it says about its own schedule.
    fn check_plan(&mut self, answer: &Answer, plan: &Plan, gap: f64, judge: &Judge, optimum: Option<&Cost>) {
        let allowance = Allowance::Rounding { offset: answer.offset };
        let breach = judge.breach(&plan.schedule, &plan.intensities, allowance);
        let is_feasible = breach.is_none();
        self.faults.extend(breach.map(|detail| Fault::new(FaultKind::BrokenConstraint, detail)));

        let cost = judge.cost(&plan.schedule, &plan.intensities);
        let value = cost.value;
        if (plan.objective - value).abs() > cost.slack(OBJECTIVE_ERROR) + zero(judge) {
            self.add(FaultKind::WrongObjective, format!("{:e} is claimed for {value:e}", plan.objective));
        }
        let is_zero = value.abs() <= cost.slack(SUM_ERROR) + zero(judge);
        let printed_gap = answer.gap.unwrap_or(f64::INFINITY);
        if self.ending == Ending::Optimal && printed_gap > gap && !is_zero {
            self.add(FaultKind::OptimalBeyondGap, format!("the gap is {printed_gap:e} at {value:e}"));
        }

        let Some(optimum) = optimum else {
            self.is_below_the_judge = is_feasible;
            return;
        };
        let best = optimum.value;
        let slack = optimum.slack(SUM_ERROR) + cost.slack(SUM_ERROR) + zero(judge);
        let is_above_by = |share: f64| value - best > share * value.abs() + slack;
        match self.ending {
            Ending::Optimal if is_above_by(gap) => {
                self.add(
                    FaultKind::FalseOptimal,
                    format!("{value:e} is called optimal, and {best:e} exists"),
                );
            }
            Ending::Optimal | Ending::Infeasible | Ending::StoppedAsAsked => {}
            _ => self.is_poor = is_above_by(NOTABLE_SHARE),
        }
        // The judge pays for its margins, which shows beside an optimum near zero.
        self.is_below_the_judge = is_feasible && best - value > NOTABLE_SHARE * best.abs().max(1e-2) + slack;
    }
}

/// The cost of missing every target by next to nothing.
fn zero(judge: &Judge) -> f64 {
    judge.squares.iter().map(|square| square.weight).sum::<f64>() * ZERO_MISS.powi(2)
}
