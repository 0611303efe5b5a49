//! Iterative deepening (Korf's IDA*): depth-first passes under a rising threshold, each of which proves it.
//!
//! The thresholds are forecasts. A pass that turns out far too large is not thrown away, since it may be the one
//! that ends the proof. It goes on as the *long shot*, while passes with lower thresholds keep the bound rising.

use super::deepening::Deepening;
use super::model::Model;
use super::pass::{Judge, Pass, Round};
use super::walk::Walk;
use crate::worker::Turn;

/// The long shot's work for each unit of the lower passes'.
const LONG_SHOT_SHARE: u64 = 4;

struct Attempt {
    pass: Pass,
    /// The bound that the pass is to prove.
    threshold: f64,
}

pub struct Passes {
    deepening: Deepening,
    current: Attempt,
    long_shot: Option<Attempt>,
    /// Of the lower passes, since the long shot fell behind its forecast.
    lower_work: u64,
    pub bound: f64,
    /// Whether a pass has covered everything below the cutoff.
    pub is_exhausted: bool,
}

impl Passes {
    /// `rise` is a cautious guess at a step of the threshold that matters.
    pub fn new<M: Model>(walk: &Walk<M>, bound: f64, rise: f64, cutoff: f64) -> Self {
        let mut deepening = Deepening::new(bound, rise);
        let current = Attempt { pass: Pass::new(walk), threshold: deepening.next(cutoff) };
        Self { deepening, current, long_shot: None, lower_work: 0, bound, is_exhausted: false }
    }

    /// One round of the pass whose turn it is.
    pub fn advance<M: Model>(&mut self, walk: &Walk<M>, judge: Judge, cutoff: f64, turn: &mut Turn) -> Round {
        let is_due = |long_shot: &&mut Attempt| long_shot.pass.work < LONG_SHOT_SHARE * self.lower_work;
        let long_shot = self.long_shot.as_mut().filter(is_due);
        let is_lower = long_shot.is_none();
        let Attempt { pass, threshold } = long_shot.unwrap_or(&mut self.current);
        let round = pass.round(walk, judge, threshold.min(cutoff), turn);
        self.lower_work += if is_lower { round.work } else { 0 };
        self.bound = self.bound.max(pass.bound().min(walk.model.valid_below()));
        self.is_exhausted = pass.is_finished() && *threshold >= cutoff;
        round
    }

    /// Starts the next pass if the current one is finished, or has outgrown its forecast.
    pub fn plan<M: Model>(&mut self, walk: &Walk<M>, cutoff: f64) {
        if let Some(finished) = self.long_shot.take_if(|long_shot| long_shot.pass.is_finished()) {
            self.current = finished;
        }
        let Attempt { pass, threshold } = &self.current;
        if pass.is_finished() {
            self.deepening.observe(pass.nodes, self.bound);
            let halfway = |long_shot: &Attempt| 0.5 * (self.bound + long_shot.threshold.min(cutoff));
            let threshold = self.deepening.next(self.long_shot.as_ref().map_or(cutoff, halfway));
            self.current = Attempt { pass: Pass::new(walk), threshold };
        } else if self.deepening.is_overrun_by(pass.nodes) && threshold.is_finite() {
            let lower =
                Attempt { pass: Pass::new(walk), threshold: self.deepening.retreat(self.bound, cutoff) };
            let overrun = std::mem::replace(&mut self.current, lower);
            if self.long_shot.is_none() {
                self.long_shot = Some(overrun);
                self.lower_work = 0;
            }
        }
    }
}
