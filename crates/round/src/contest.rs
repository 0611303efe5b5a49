//! Runs variants side by side, scores their schedules and picks the winner.

use mipdeco_core::{Monitor, Result, Schedule, Solution};
use rayon::prelude::*;

use crate::cia::{Goal, least_deviation};
use crate::feed::Feed;
use crate::rules::{Constraints, Effort, Trail, decide};
use crate::schemes::{Criterion, round_forward, sum_up};
use crate::{Attempt, Deviation, Feasibility, Outcome, Rounding, Scheme, Scorer, Variant};

/// Objectives this close, relatively, are tied: mirror images differ by rounding error alone.
const TIE: f64 = 1e-9;

pub struct Contest<'a> {
    pub constraints: &'a Constraints,
    pub feed: &'a (dyn Fn(Variant) -> Feed<'a> + Sync),
    pub score: &'a Scorer<'a>,
    pub goal: Goal,
    pub monitor: &'a Monitor,
}

/// A variant's schedule, if it found one.
struct Entry {
    variant: Variant,
    schedule: Option<Schedule>,
    deviation: Option<Deviation>,
}

impl Contest<'_> {
    pub fn run(&self, variants: &[Variant]) -> Result<Rounding> {
        // Only on its own may `cia` take all the time there is.
        let is_exact = matches!(variants, [Variant { scheme: Scheme::Cia, .. }]);
        let effort = if is_exact { Effort::UntilStopped } else { Effort::Bounded };
        let witness = match decide(self.constraints, effort, self.monitor) {
            Feasibility::Found(schedule) => Some(schedule),
            Feasibility::Unknown => None,
            Feasibility::Infeasible(conflict) => {
                let outcome = Outcome::Infeasible(conflict);
                return Ok(Rounding { outcome, attempts: Vec::new(), stop: None, notes: Vec::new() });
            }
        };
        let mut entries = Vec::new();
        let mut solutions = Vec::new();
        // The quick variants get their intensities before resolving can use up the time.
        for heat in variants.chunk_by(|a, b| a.resolve == b.resolve) {
            let enter = |&variant| self.enter(variant, witness.as_ref(), effort);
            entries.extend(heat.par_iter().with_max_len(1).map(enter).collect::<Result<Vec<_>>>()?);
            self.score_new(&entries, &mut solutions)?;
        }
        let attempt = |(entry, solution): (&Entry, &Option<Solution>)| Attempt {
            variant: entry.variant,
            objective: solution.as_ref().map(|solution| solution.objective),
            deviation: entry.deviation,
        };
        Ok(Rounding {
            attempts: entries.iter().zip(&solutions).map(attempt).collect(),
            outcome: winner(variants, solutions),
            stop: self.monitor.stop(),
            notes: Vec::from_iter(self.note_on_switch_cost(variants)),
        })
    }

    fn enter(&self, variant: Variant, witness: Option<&Schedule>, effort: Effort) -> Result<Entry> {
        let mut feed = (self.feed)(variant);
        let trail = Trail::new(self.constraints, witness, self.monitor);
        let schedule = match variant.scheme {
            Scheme::Maximum => round_forward(Criterion::Share, &mut feed, trail)?,
            Scheme::SumUp => sum_up(&mut feed, trail)?,
            // Max-sum-up, which is also where `cia` starts.
            _ => round_forward(Criterion::Residual, &mut feed, trail)?,
        };
        let (schedule, deviation) = match schedule {
            Some(start) if variant.scheme == Scheme::Cia => {
                let shares = feed.shares.filled_to(self.constraints.budget);
                Some(least_deviation(self.constraints, &shares, start, self.goal, effort, self.monitor))
                    .unzip()
            }
            schedule => (schedule, None),
        };
        Ok(Entry { variant, schedule, deviation })
    }

    /// Extends `solutions` to all entries. Variants often agree, and each schedule is scored once.
    fn score_new(&self, entries: &[Entry], solutions: &mut Vec<Option<Solution>>) -> Result<()> {
        let first_alike =
            |index: usize| (0..index).find(|&other| entries[other].schedule == entries[index].schedule);
        let score = |index: usize| {
            entries[index]
                .schedule
                .as_ref()
                .filter(|_| first_alike(index).is_none())
                .map(self.score)
                .transpose()
                .map(Option::flatten)
        };
        let new = (solutions.len()..entries.len()).into_par_iter().with_max_len(1);
        for scored in new.map(score).collect::<Result<Vec<_>>>()? {
            solutions.push(first_alike(solutions.len()).map_or(scored, |other| solutions[other].clone()));
        }
        Ok(())
    }

    fn note_on_switch_cost(&self, variants: &[Variant]) -> Option<String> {
        let [Variant { scheme, .. }] = variants else { return None };
        let is_priced = self.constraints.book.rules().per_location.iter().any(|own| own.switch_cost > 0.0);
        let is_weighed = *scheme == Scheme::Cia && self.goal == Goal::DeviationAndSwitching;
        let note = "chooses without regard to switch_cost, which the objective includes";
        (is_priced && !is_weighed).then(|| format!("{} {note}", scheme.name()))
    }
}

/// The first variant whose objective is the lowest, or tied with it.
fn winner(variants: &[Variant], solutions: Vec<Option<Solution>>) -> Outcome {
    let lowest = solutions.iter().flatten().map(|solution| solution.objective).fold(f64::INFINITY, f64::min);
    let wins = |(solution, &winner): (Option<Solution>, &Variant)| {
        let solution = solution.filter(|solution| solution.objective <= lowest + TIE * lowest.abs())?;
        Some(Outcome::Found { solution, winner })
    };
    solutions.into_iter().zip(variants).find_map(wins).unwrap_or(Outcome::Unknown)
}
