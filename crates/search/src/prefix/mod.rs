//! The prefix tree: branch and bound in time order, as in sphere decoding (Fincke and Pohst).
//!
//! With a triangular factor of the Hessian, `J` is a sum of squares whose first terms depend on the first intervals
//! alone. So what a prefix has cost bounds all its completions, and no node solves a relaxation.

mod beam;
mod causal;
mod choices;
mod deepening;
mod model;
mod operation;
mod pass;
mod passes;
mod placement;
mod symmetry;
mod tree;
mod walk;

use mipdeco_core::Relaxation;

pub use self::choices::Choices;
use self::operation::Operation;
use self::placement::{Rippled, TreeWithTails};
use self::tree::Tree;
use crate::problem::Problem;
use crate::ripple::Split;
use crate::worker::{Turn, Worker};

/// Beyond this many intervals × locations, the factorizations would take seconds and gigabytes.
const LARGEST_SIZE: usize = 4608;
/// Matrices of the Hessian's size that the setup holds at once.
const MATRICES: f64 = 6.0;

/// Each interval's choices, unless the problem is too large for this tree.
pub fn choices_if_it_fits(problem: &Problem) -> Option<Choices> {
    let task = problem.task;
    let path_bytes =
        if task.has_only_relays() { 0 } else { operation::state_bytes(task) * task.intervals() / 3 };
    let fits = problem.quadratic.has_hessian()
        && task.size() <= LARGEST_SIZE
        && path_bytes <= 2 * problem.memory_share
        && mipdeco_core::memory::spare((1.0 + MATRICES) * task.hessian_bytes()) > 0;
    fits.then(|| Choices::new(task)).flatten().filter(|choices| choices.len() > 1)
}

/// The tree on the objective as it is. `None` if that cannot be factorized.
pub fn plain_tree<'a>(
    problem: &'a Problem<'a>,
    choices: &'a Choices,
    relaxation: &Relaxation,
    turn: &Turn,
) -> Option<Box<dyn Worker + 'a>> {
    Some(if problem.task.has_only_relays() {
        Box::new(TreeWithTails::new(problem, choices, &relaxation.controls.w, turn)?)
    } else {
        let squares = operation::Squares::new(problem, relaxation)?;
        Box::new(Tree::new(problem, choices, Operation::new(squares, choices, problem.task), turn))
    })
}

/// The tree in which the open intervals cost at least their ripple.
pub fn rippled_tree<'a>(
    problem: &'a Problem<'a>,
    choices: &'a Choices,
    relaxation: &Relaxation,
    split: Split,
    turn: &Turn,
) -> Option<Box<dyn Worker + 'a>> {
    Some(if problem.task.has_only_relays() {
        Box::new(Tree::new(problem, choices, Rippled::new(problem, choices, split)?, turn))
    } else {
        let squares = operation::Squares::of_split(problem, relaxation, &split)?;
        Box::new(Tree::new(problem, choices, Operation::new(squares, choices, problem.task), turn))
    })
}
