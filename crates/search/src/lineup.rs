//! Which methods take part in a search, and what it costs to set each up.

use mipdeco_core::Relaxation;

use crate::prefix::{self, Choices};
use crate::primal::Primal;
use crate::problem::Problem;
use crate::relaxation_tree::RelaxationTree;
use crate::ripple::{self, Layout, Ripple};
use crate::shares::{Account, Role};
use crate::worker::{Deferred, Turn, Worker};

/// About what the first anneals take.
const PRIMAL_SETUP_WORK: u64 = 5_000_000;

pub struct Method<'a> {
    pub worker: Box<dyn Worker + 'a>,
    pub account: Account,
    /// Entered for each turn.
    pub span: tracing::Span,
}

/// The prefix tree comes first. It takes part if there are `choices`.
pub fn methods<'a>(
    problem: &'a Problem<'a>,
    relaxation: &'a Relaxation,
    choices: Option<&'a Choices>,
) -> Vec<Method<'a>> {
    let (task, mut methods) = (problem.task, Vec::new());
    let mut add = |name: &str, role, setup_work, worker: Box<dyn Worker + 'a>| {
        let (account, span) =
            (Account::new(role, setup_work, relaxation.lower_bound), tracing::info_span!("method", name));
        methods.push(Method { worker, account, span });
    };
    // A factorization of the Hessian is the measure of all setups.
    let cube = (task.size() as u64).pow(3);
    if let Some(choices) = choices {
        let tree = Deferred::new(move |turn| prefix::plain_tree(problem, choices, relaxation, turn));
        add("the prefix tree", Role::PrefixTree, cube / 128, Box::new(tree));
    }
    add(
        "the relaxation tree",
        Role::RelaxationTree,
        cube,
        Box::new(RelaxationTree::new(problem, relaxation)),
    );
    // The others know nothing of a neighbourhood, and have nothing to choose from without a budget.
    if problem.neighbourhood.is_some() || task.budget.most() == 0 {
        return methods;
    }
    let primal = Primal::new(problem, relaxation.lower_bound);
    add("the primal search", Role::Primal, PRIMAL_SETUP_WORK, Box::new(primal));
    if ripple::fits(task) {
        let whole =
            rippled(problem, relaxation, Layout::whole(task), choices.filter(|_| task.is_placement()));
        add("the ripple bound", Role::Ripple, ripple::setup_work(task), whole);
        if choices.is_some() && !task.is_placement() {
            let alone = rippled(problem, relaxation, Layout::intervals_alone(task), choices);
            add("the intervals' ripple", Role::Ripple, ripple::setup_work(task) / 4, alone);
        }
    }
    methods
}

/// The ascent of the ripple bound and then, if there are `choices`, a prefix tree that starts from that bound.
pub fn rippled<'a>(
    problem: &'a Problem<'a>,
    relaxation: &'a Relaxation,
    layout: Layout,
    choices: Option<&'a Choices>,
) -> Box<dyn Worker + 'a> {
    Box::new(Deferred::new(move |turn| {
        let ripple = Some(Ripple::new(problem, relaxation, layout, turn)?);
        Some(Box::new(RippleThenTree { problem, relaxation, choices, ripple, tree: None }))
    }))
}

struct RippleThenTree<'a> {
    problem: &'a Problem<'a>,
    relaxation: &'a Relaxation,
    choices: Option<&'a Choices>,
    ripple: Option<Ripple<'a>>,
    tree: Option<Box<dyn Worker + 'a>>,
}

impl Worker for RippleThenTree<'_> {
    fn step(&mut self, turn: &mut Turn) {
        if let Some(ripple) = self.ripple.take_if(|ripple| ripple.is_over) {
            self.tree = self.choices.and_then(|choices| {
                prefix::rippled_tree(self.problem, choices, self.relaxation, ripple.split(turn)?, turn)
            });
        }
        turn.report.is_preparing = self.ripple.is_some();
        match (&mut self.ripple, &mut self.tree) {
            (Some(ripple), _) => ripple.advance(turn),
            (None, Some(tree)) => tree.step(turn),
            (None, None) => turn.finish(),
        }
    }
}
