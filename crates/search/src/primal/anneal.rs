//! One anneal: random moves within a window of intervals, taken by Metropolis's rule while the temperature falls.

use std::ops::Range;
use std::sync::LazyLock;

use fastrand::Rng;
use mipdeco_linalg::vectorized;

use super::draft::Draft;
use super::moves::Moves;
use crate::problem::Problem;

/// Temperatures in an anneal, before a last stage that only descends.
const STAGES: usize = 16;
const WINDOW_LENGTHS: [f64; 2] = [14.0, 80.0];
/// The range of first temperatures, and the last one, in units of the gap for each run of a location.
const HOT: [f64; 2] = [0.6, 3.0];
const COLD: f64 = 0.08;
const MOVES_AN_ENTRY: usize = 100;
/// The first anneals are short, for an early schedule. They grow by a move for each such amount of work.
const FIRST_MOVES: usize = 2000;
const WORK_A_FURTHER_MOVE: u64 = 20_000;

/// Quantiles of the exponential distribution. A move may raise the objective by one of them times the temperature.
pub static LUCK: LazyLock<[f64; 1024]> =
    LazyLock::new(|| std::array::from_fn(|rank| -((rank as f64 + 0.5) / 1024.0).ln()));

pub struct Anneal {
    window: Range<usize>,
    temperatures: [f64; 2],
    moves: usize,
    seed: u64,
}

impl Anneal {
    /// Of the whole horizon. `gap` is between the best schedule and the relaxation.
    pub fn whole(problem: &Problem, gap: f64, random: &mut Rng) -> Self {
        let task = problem.task;
        let dwell = (0..task.locations()).map(|l| problem.book.up_until(0, l)).fold(1, usize::max) as f64;
        let unit = gap * dwell / (task.intervals() * task.budget.most()) as f64;
        // Adding or dropping a whole run costs the square of its length.
        let hot = log_uniform([HOT[0], HOT[1] * dwell], random);
        Self {
            window: 0..task.intervals(),
            temperatures: [hot * unit, COLD * unit],
            moves: MOVES_AN_ENTRY * task.size(),
            seed: random.u64(..),
        }
    }

    /// Of a random window. `work` is what all anneals so far have taken.
    pub fn of_a_window(problem: &Problem, gap: f64, work: u64, random: &mut Rng) -> Self {
        let intervals = problem.task.intervals();
        let length = log_uniform(WINDOW_LENGTHS, random) as usize;
        // Windows may stick out at both ends, so that the ends get their share.
        let end = random.usize(length / 2..intervals + length / 2);
        let window = end.saturating_sub(length)..end.min(intervals);
        let earned = FIRST_MOVES + (work / WORK_A_FURTHER_MOVE) as usize;
        let moves = earned.min(MOVES_AN_ENTRY * window.len() * problem.task.locations());
        Self { window, moves, ..Self::whole(problem, gap, random) }
    }

    /// Afterwards the draft's gradient is up to date only within the window.
    pub fn run(self, draft: &mut Draft, least_gain: f64) {
        draft.confine(&self.window);
        let (mut moves, [hot, cold]) = (Moves::new(draft, self.window, self.seed), self.temperatures);
        let cooling = (0..STAGES).map(|stage| hot * (cold / hot).powf(stage as f64 / (STAGES - 1) as f64));
        let luck = &*LUCK;
        let monitor = &draft.problem.monitor;
        for temperature in cooling.chain([0.0]).take_while(|_| monitor.stop().is_none()) {
            vectorized(
                #[inline(always)]
                || {
                    for _ in 0..self.moves / STAGES {
                        moves.propose(draft);
                        let allowed = temperature * luck[moves.below(luck.len())] - least_gain;
                        draft.attempt(&moves.changes, allowed);
                    }
                },
            );
        }
    }
}

pub fn log_uniform([least, most]: [f64; 2], random: &mut Rng) -> f64 {
    least * (most / least).powf(random.f64())
}
