//! A primal-dual interior-point method, with Mehrotra's predictor and corrector, and one of Gondzio's:
//!
//! ```text
//! minimise  constant + costᵀx + ½·xᵀQ x   subject to bounds on x, and on rows A x
//! ```
//!
//! Each finite side of a bound has a slack and a multiplier, and Newton's method drives their products to 0 together.
//! It needs no curvature, and takes as many steps on a stiff problem as on a mild one. Its work follows the sparsity
//! of `Q` and `A`, but it gains nothing from an earlier solution.
//!
//! Nothing here is trusted: the callers turn the multipliers into a bound or a proof by themselves.

mod newton;
mod program;

use mipdeco_core::{Monitor, Result};

use self::newton::{Iterate, Newton};
pub use self::program::{Range, SparseProgram, SparseRow};

const MOST_ITERATIONS: usize = 150;
/// It ends after this many iterations without progress.
const PATIENCE: usize = 10;
/// The rows' residuals count as this much more than a relative gap of the same size.
const STRICTNESS_OF_ROWS: f64 = 100.0;
const WORK: &str = "relaxation, correct digits";

/// The best point that the method has reached.
pub struct Reached {
    pub x: Vec<f64>,
    /// For each row: positive where its upper side binds, and negative where its lower one does.
    pub multipliers: Vec<f64>,
    /// The largest share of its terms by which a row is missed.
    pub infeasibility: f64,
    pub iterations: usize,
    /// In multiplications or their equivalent.
    pub work: u64,
}

/// Until the relative gap is below `accuracy`, the multipliers seem to prove that there is no solution, progress
/// ends, or the monitor says stop.
pub fn solve(program: &SparseProgram, accuracy: f64, monitor: &Monitor) -> Result<Reached> {
    let reduction = program.without_fixed();
    if let Some(multipliers) = reduction.contradiction() {
        let x = reduction.full_point(&reduction.program.nearest_to_zero());
        return Ok(Reached { x, multipliers, infeasibility: f64::INFINITY, iterations: 0, work: 0 });
    }
    let mut newton = Newton::new(&reduction.program)?;
    let mut iterate = newton.start();
    let mut best: Option<(Iterate, newton::Residuals)> = None;
    let mut progress = Progress::default();
    let mut iterations = 0;
    let merit = |it: &newton::Residuals| it.gap.max(STRICTNESS_OF_ROWS * it.infeasibility);
    loop {
        let residuals = newton.residuals(&iterate);
        let is_hopeless = newton.seems_infeasible(&iterate, &residuals);
        if is_hopeless || best.as_ref().is_none_or(|(_, best)| merit(&residuals) < merit(best)) {
            best = Some((iterate.clone(), residuals.clone()));
        }
        let digits = |error: f64| -error.log10().min(0.0) as usize;
        monitor.progress(WORK, digits(merit(&residuals).max(accuracy)), digits(accuracy));
        tracing::trace!(iterations, residuals.gap, residuals.infeasibility, "an interior point");
        let is_solved = residuals.gap <= accuracy && merit(&residuals) <= accuracy.max(1e-11);
        let must_end = progress.is_stalled(&residuals) || iterations == MOST_ITERATIONS;
        if is_solved || is_hopeless || must_end || monitor.stop().is_some() {
            break;
        }
        if !newton.step(&mut iterate, &residuals) {
            break;
        }
        iterations += 1;
    }
    let (iterate, residuals) = best.unwrap_or_else(|| (iterate.clone(), newton.residuals(&iterate)));
    Ok(Reached {
        x: reduction.full_point(&newton.point(&iterate)),
        multipliers: reduction.full_multipliers(&iterate.y),
        infeasibility: residuals.infeasibility,
        iterations,
        work: (iterations as u64 + 3) * newton.work(),
    })
}

/// The least errors so far.
struct Progress {
    infeasibility: f64,
    absolute_gap: f64,
    idle_iterations: usize,
}

impl Default for Progress {
    fn default() -> Self {
        Self { infeasibility: f64::INFINITY, absolute_gap: f64::INFINITY, idle_iterations: 0 }
    }
}

impl Progress {
    /// While rows are missed the multipliers may have to grow by decades, so the gap counts only from then on.
    fn is_stalled(&mut self, residuals: &newton::Residuals) -> bool {
        const NOTABLE: f64 = 0.7;
        const NEARLY_FEASIBLE: f64 = 1e-9;
        if residuals.infeasibility > NEARLY_FEASIBLE && residuals.infeasibility < NOTABLE * self.infeasibility
        {
            *self = Self { infeasibility: residuals.infeasibility, ..Self::default() };
        } else if residuals.absolute_gap < NOTABLE * self.absolute_gap {
            self.absolute_gap = residuals.absolute_gap;
            self.idle_iterations = 0;
        } else {
            self.idle_iterations += 1;
        }
        let is_feasible = residuals.infeasibility <= NEARLY_FEASIBLE;
        self.idle_iterations >= if is_feasible { PATIENCE / 2 } else { 3 * PATIENCE }
    }
}
