//! The prefix tree: branch and bound in time order.

mod beam;
mod choices;
mod deepening;
mod factor;
mod model;
mod operation;
mod pass;
mod placement;
mod symmetry;
mod tree;
mod walk;

use self::choices::Choices;
use self::operation::Operation;
use self::placement::{Placement, Tails};
use self::symmetry::Symmetries;
use self::tree::Tree;
use self::walk::Limits;
use crate::record::Flow;
use crate::session::Session;

/// Beyond this many intervals × locations, the factorizations would take seconds and gigabytes.
const LARGEST_SIZE: usize = 4608;
/// The most memory for the states along one path, and for those of a beam.
const MOST_STATE_BYTES: usize = 512 << 20;
/// Work after which a placement search first turns to its tails, at the earliest.
const WORK_BEFORE_TAILS: u64 = 100_000_000;
/// All tail problems together get this many times the work of the search before them.
const TAIL_SHARE: u64 = 8;

/// Ends the search, unless the problem is too large for this tree.
pub fn prove(session: &mut Session) -> Flow {
    let (problem, task) = (session.problem, session.problem.task);
    let Some(choices) = Choices::new(task).filter(|choices| choices.len() > 1 && task.size() <= LARGEST_SIZE)
    else {
        return Flow::Continue(());
    };
    let symmetries = Symmetries::find(problem, &choices, session.record.tolerance.asymmetry);
    let limits = Limits { problem, symmetries: &symmetries };
    if task.is_placement() {
        prove_placement(session, &choices, limits)
    } else {
        prove_operation(session, &choices, limits)
    }
}

fn prove_placement(session: &mut Session, choices: &Choices, limits: Limits) -> Flow {
    let Some(squares) = placement::Squares::new(session.problem, choices, &session.relaxation.controls.w)
    else {
        return Flow::Continue(());
    };
    let state_bytes = 8 * squares.centre.len() + 24 * squares.intervals();
    let mut tree = Tree::new(choices, limits, squares.base, MOST_STATE_BYTES / 2 / state_bytes);
    let mut tails = Tails::new(&squares, choices);
    let mut work = tails.overhead().max(WORK_BEFORE_TAILS);
    loop {
        tree.search(session, &tails.apply_to(Placement::new(&squares, choices)), work)?;
        // Without an incumbent nothing limits what a tail may borrow.
        if session.record.best.is_some() {
            tails.strengthen(session, work / squares.intervals() as u64 * TAIL_SHARE)?;
        }
        // Once the tails are settled, a new start would gain nothing.
        work = if tails.are_settled() { u64::MAX } else { work.saturating_mul(4) };
    }
}

fn prove_operation(session: &mut Session, choices: &Choices, limits: Limits) -> Flow {
    let task = session.problem.task;
    let state_bytes = 8 * (task.intervals() * task.budget.most() + task.locations() + 8).pow(2);
    let fits = state_bytes * task.intervals() / 3 <= MOST_STATE_BYTES;
    let Some(squares) = fits.then(|| operation::Squares::new(session.problem, session.relaxation)).flatten()
    else {
        return Flow::Continue(());
    };
    let mut tree = Tree::new(choices, limits, squares.base, MOST_STATE_BYTES / 2 / state_bytes);
    tree.search(session, &Operation::new(squares, choices, &task.actuators), u64::MAX)
}
