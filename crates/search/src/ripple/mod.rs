//! A bound that sees the ripple of switching: Lagrangian decomposition of a semidefinite relaxation.
//!
//! Real schedules cannot follow the relaxation, and their distance from it costs something in every interval. For
//! any multipliers `θ` on features `f`, such as products of two intensities,
//!
//! ```text
//! J  =  [ J − Σ θ·f ]  +  Σ_parts [ Σ θ·f over the part's features ]
//! ```
//!
//! While the first bracket is convex, one factorization gives its least value over all real intensities. Each part
//! is small, and is minimised exactly over real schedules: an interval under the budget, a location under its rules,
//! or a count. The sum of the least values is a valid bound for every `θ`, and so wherever the work is stopped.
//!
//! To raise it, each minimum is softened at a temperature `τ`, which makes the sum smooth and concave. An ascent
//! follows its maximum while `τ` falls. `docs/ripple-bound.md` derives all of this.

mod ascent;
mod counts;
mod dual;
mod features;
mod groups;
mod histories;
mod intervals;
mod layout;
mod paths;
mod remainder;
mod rounding_error;
mod slacks;
mod split;
mod whitening;
mod windows;

use mipdeco_core::{Relaxation, Task, memory};

use self::ascent::Ascent;
pub use self::counts::CountExcess;
use self::dual::Dual;
pub use self::layout::Layout;
#[cfg(any(test, feature = "audit"))]
pub use self::layout::even_windows;
pub use self::paths::PathExcess;
pub use self::split::Split;
use crate::problem::Problem;
use crate::worker::Turn;

/// Temperatures are in units of the gap for each intensity. Softening costs the bound about half of one, which must
/// become a small part of the gap.
const FIRST_TEMPERATURE: f64 = 2.0;
/// A lower one would only slow the ascent.
const LAST_TEMPERATURE: f64 = 0.05;
/// A stage has at least this share of the temperature before it.
const COOLING: f64 = 0.7;
/// A stage ends when this many steps have gained too little:
const RECENT_STEPS: usize = 10;
/// Less than this share of the softening.
const LEAST_RECENT_GAIN: f64 = 0.03;
/// Or less than this share of their way up to the known bound, which rounding errors can make far longer than the gap.
const CATCHING_UP: f64 = 1e-3;
/// After this many stages, the ascent ends with one that gains too little:
const LEAST_STAGES: usize = 8;
/// Less than this share of the gap.
const LEAST_GAIN_A_STAGE: f64 = 0.003;
/// It ends after so many stages in any case, and a stage after so many steps.
const MOST_STAGES: usize = 48;
const MOST_STEPS: usize = 200;
/// A smaller relative gap is then left to the trees.
const LEAST_GAP: f64 = 2e-4;
/// Under limits, the share of the gap that it is taken to close before it has shown more.
const LEAST_REACH: f64 = 0.2;
/// Of building the parts' tables, whose size hardly depends on the problem's.
const TABLES_WORK: u64 = 100_000_000;
/// For the parts' tables and the ascent's memory.
const OTHER_BYTES: usize = 100 << 20;

/// The bound, raised in stages of falling temperature.
pub struct Ripple<'a> {
    dual: Dual<'a>,
    ascent: Ascent,
    has_counts: bool,
    is_hindered: bool,
    /// The bound that it has started from.
    relaxed: f64,
    size: f64,
    stages: usize,
    /// The soft value after each step of this stage.
    values: Vec<f64>,
    /// The best bound so far, and when the stage began.
    bound: f64,
    bound_before: f64,
    /// Whether further steps would gain too little.
    pub is_over: bool,
}

/// Whether the process has room for the bound's matrices.
pub fn fits(task: &Task) -> bool {
    memory::spare(task.relaxation_bytes() + 2.0 * task.hessian_bytes()) > OTHER_BYTES
}

/// The work of setting up the bound.
pub fn setup_work(task: &Task) -> u64 {
    (task.size() as u64).pow(3) / 10 + 100_000 * task.size() as u64 + TABLES_WORK
}

impl<'a> Ripple<'a> {
    /// `None` if the objective cannot be factorized. There must be an incumbent.
    pub fn new(
        problem: &'a Problem<'a>,
        relaxation: &Relaxation,
        layout: Layout,
        turn: &mut Turn,
    ) -> Option<Self> {
        let bound = relaxation.lower_bound;
        let size = problem.task.size() as f64;
        let mut dual = Dual::new(problem, &relaxation.controls.v, &layout)?;
        if turn.knowledge.is_hindered {
            turn.attempt(dual.add_slacks())?;
        }
        let reach = if turn.knowledge.is_hindered { LEAST_REACH } else { 1.0 };
        let temperature = FIRST_TEMPERATURE * reach * (turn.objective() - bound) / size;
        let start = dual.evaluate(dual.start(temperature), temperature)?;
        Some(Self {
            ascent: Ascent::new(&dual, start, temperature),
            dual,
            is_hindered: turn.knowledge.is_hindered,
            relaxed: bound,
            has_counts: layout.nodes_a_path.is_some(),
            size,
            stages: 0,
            values: Vec::new(),
            bound,
            bound_before: bound,
            is_over: false,
        })
    }

    /// One step of the ascent.
    pub fn advance(&mut self, turn: &mut Turn) {
        let search = self.ascent.step(&self.dual);
        turn.spend(search.evaluations * self.dual.work(), 0);
        let point = &self.ascent.point;
        if point.value.exact > self.bound {
            self.bound = self.bound.max(point.value.exact - self.dual.rounding_error(point));
        }
        turn.raise(self.bound);
        self.values.push(point.value.soft);
        let is_overlong = self.values.len() >= MOST_STEPS;
        if turn.objective() - self.bound < LEAST_GAP * turn.objective().abs() {
            self.is_over = true;
        } else if search.is_stuck || is_overlong || self.has_stalled() {
            self.is_over = !self.start_next_stage(turn);
        }
    }

    /// Whether the last steps have gained too little to go on at this temperature.
    fn has_stalled(&self) -> bool {
        let Some(earlier) = self.values.iter().rev().nth(RECENT_STEPS) else { return false };
        let value = self.ascent.point.value;
        let softening = self.ascent.temperature * self.size;
        let shortfall = self.bound - value.exact;
        value.soft - earlier < (LEAST_RECENT_GAIN * softening).max(CATCHING_UP * shortfall)
    }

    /// Lowers the temperature, and renews the counts. False if that is not worth the work, or fails.
    fn start_next_stage(&mut self, turn: &mut Turn) -> bool {
        tracing::debug!(bound = self.bound, steps = self.values.len(), "a stage of the ripple's ascent ends");
        // Under limits it starts from a poor schedule, and may long be below the known bound while it gains.
        let reached = if self.is_hindered { self.ascent.point.value.exact } else { self.bound };
        let gain = reached - std::mem::replace(&mut self.bound_before, reached);
        let mut gap = turn.objective() - self.bound;
        if self.is_hindered {
            // Most of such a gap is out of its reach.
            gap = gap.min((self.bound - self.relaxed).max(LEAST_REACH * gap));
        }
        self.stages += 1;
        self.values.clear();
        let is_worthwhile = self.stages < LEAST_STAGES || gain > LEAST_GAIN_A_STAGE * gap.max(0.0);
        if !is_worthwhile || self.stages == MOST_STAGES {
            return false;
        }
        let point = &self.ascent.point;
        let multipliers =
            if self.has_counts { self.dual.renew_counts(point) } else { point.multipliers.clone() };
        let before = self.ascent.temperature;
        let mut temperature = (LAST_TEMPERATURE * gap / self.size).min(before).max(COOLING * before);
        if self.is_hindered {
            temperature = temperature.min(FIRST_TEMPERATURE * gap / self.size).max(COOLING.powi(3) * before);
        }
        turn.spend(3 * self.dual.work(), 0);
        let Some(point) = self.dual.evaluate(multipliers, temperature) else { return false };
        self.ascent.restart(&self.dual, point, temperature);
        true
    }

    /// The objective's terms where the ascent stands. `None` if there are several windows.
    pub fn split(&self, turn: &Turn) -> Option<Split> {
        self.dual.split(&self.ascent.point, turn.objective())
    }
}
