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

type Entry = (Option<Schedule>, Option<Deviation>);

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
        let entries =
            variants.par_iter().with_max_len(1).map(|&variant| self.enter(variant, witness.as_ref(), effort));
        let entries: Vec<Entry> = entries.collect::<Result<_>>()?;
        let solutions = self.score_all(&entries)?;
        let attempt = |index: usize| Attempt {
            variant: variants[index],
            objective: solutions[index].as_ref().map(|solution| solution.objective),
            deviation: entries[index].1,
        };
        let attempts: Vec<Attempt> = (0..variants.len()).map(attempt).collect();
        let lowest = attempts.iter().filter_map(|attempt| attempt.objective).fold(f64::INFINITY, f64::min);
        let mut finishers =
            solutions.into_iter().zip(variants).filter_map(|(solution, &variant)| Some((solution?, variant)));
        let outcome = finishers
            .find(|(solution, _)| solution.objective <= lowest + TIE * lowest.abs())
            .map_or(Outcome::Unknown, |(solution, winner)| Outcome::Found { solution, winner });
        Ok(Rounding { outcome, attempts, stop: self.monitor.stop(), notes: Vec::new() })
    }

    fn enter(&self, variant: Variant, witness: Option<&Schedule>, effort: Effort) -> Result<Entry> {
        let (mut feed, trail) = ((self.feed)(variant), Trail::new(self.constraints, witness, self.monitor));
        let schedule = match variant.scheme {
            Scheme::Maximum => round_forward(Criterion::Share, &mut feed, trail)?,
            Scheme::SumUp => sum_up(&mut feed, trail)?,
            Scheme::MaxSumUp | Scheme::Cia | Scheme::Best => {
                round_forward(Criterion::Residual, &mut feed, trail)?
            }
        };
        Ok(match schedule {
            Some(start) if variant.scheme == Scheme::Cia => {
                let shares = if self.goal == Goal::Deviation {
                    feed.shares.filled_to(self.constraints.budget)
                } else {
                    feed.shares
                };
                let (schedule, deviation) =
                    least_deviation(self.constraints, &shares, start, self.goal, effort, self.monitor);
                (Some(schedule), Some(deviation))
            }
            schedule => (schedule, None),
        })
    }

    /// Variants often agree, and each schedule is scored once.
    fn score_all(&self, entries: &[Entry]) -> Result<Vec<Option<Solution>>> {
        let first_alike = |index: usize| (0..index).find(|&other| entries[other].0 == entries[index].0);
        let score = |index: usize| {
            entries[index].0.as_ref().filter(|_| first_alike(index).is_none()).map(self.score).transpose()
        };
        let scored: Vec<_> =
            (0..entries.len()).into_par_iter().with_max_len(1).map(score).collect::<Result<_>>()?;
        Ok((0..entries.len()).map(|index| scored[first_alike(index).unwrap_or(index)].clone()).collect())
    }
}
