//! Clarabel, on a thread of its own: it can be stopped only between iterations, and one may take minutes.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver};
use mipdeco_core::{Error, Monitor, Result};

use super::program::Program;

/// Near rounding error, so that equal intensities come out equal.
const TOLERANCE: f64 = 1e-14;
/// How often the monitor is asked, and how long an iteration may go on after it says stop.
const POLL: Duration = Duration::from_millis(50);
const PATIENCE: Duration = Duration::from_secs(2);

/// The last intensities, and the number of iterations.
type Iterate = (Vec<f64>, usize);

/// `None` if the solver did not stop in time. Its thread then ends with its iteration.
pub fn solve(program: Program, monitor: &Monitor) -> Result<Option<Iterate>> {
    let failure = |cause: String| Error::numerical("Clarabel", cause);
    let ((sender, receiver), own) = (mpsc::channel(), monitor.clone());
    let work = move || _ = sender.send(iterate(&program, own));
    std::thread::Builder::new().spawn(work).map_err(|error| failure(error.to_string()))?;
    loop {
        let is_late = monitor.stop().is_some();
        match receiver.recv_timeout(if is_late { PATIENCE } else { POLL }) {
            Ok(result) => return result.map(Some),
            Err(RecvTimeoutError::Timeout) if is_late => return Ok(None),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(failure("it ended without a result".to_owned()));
            }
        }
    }
}

fn iterate(program: &Program, monitor: Monitor) -> Result<Iterate> {
    let settings = DefaultSettings {
        verbose: false,
        tol_gap_abs: 0.0,
        tol_gap_rel: TOLERANCE,
        tol_feas: 1e-10,
        // The problem always has a solution, so no iterate may pass for a proof that it has none.
        tol_infeas_abs: 0.0,
        tol_infeas_rel: 0.0,
        ..Default::default()
    };
    let (hessian, (constraints, limits, cones)) = (program.hessian(), program.constraints());
    let mut solver = DefaultSolver::new(&hessian, program.linear(), &constraints, &limits, &cones, settings)
        .map_err(|error| Error::numerical("setting up Clarabel", error.to_string()))?;
    solver.set_termination_callback(move |info: &DefaultInfo<f64>| {
        if monitor.stop().is_some() {
            return true;
        }
        // Each digit of the gap is a step of progress.
        let digits = |gap: f64| -gap.log10() as usize;
        monitor.progress("relaxing with all states", digits(info.gap_rel.max(TOLERANCE)), digits(TOLERANCE));
        false
    });
    solver.solve();
    Ok((program.intensities(&solver.solution.x), solver.solution.iterations as usize))
}
