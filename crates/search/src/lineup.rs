//! Which methods take part in a search, when each is due, and what it costs to set it up.

use std::sync::LazyLock;

use mipdeco_core::{Monitor, Relaxation, System};

use crate::nonlinear::{self, Covering, Guess, LocalModels};
use crate::parts::Parts;
use crate::patterns;
use crate::penalised::Penalised;
use crate::prefix::{self, Choices};
use crate::primal::{self, Primal};
use crate::problem::Problem;
use crate::record::Record;
use crate::relaxation_tree::RelaxationTree;
use crate::ripple::{self, Layout, Ripple};
use crate::row_tree::{Neighbourhoods, RowTree};
use crate::settings::Settings;
use crate::shares::{Account, Role};
use crate::worker::{Deferred, Opener, Turn, Worker};

/// About what the first anneals take.
const PRIMAL_SETUP_WORK: u64 = 5_000_000;
/// Where a banded relaxation is at hand, dense rows are tried up to this many intervals × locations.
const MOST_DENSE_ROWS: usize = 4096;
/// Up to this many, they are cheap enough for a search of neighbourhoods, and for a start without delay.
const MOST_QUICK_ROWS: usize = 640;

/// For the benchmarks: the names of the methods that take no part.
static LEFT_OUT: LazyLock<String> = LazyLock::new(|| std::env::var("MIPDECO_WITHOUT").unwrap_or_default());

/// Whether a method is due, given what is known.
type When = fn(&Record) -> bool;

const ALWAYS: When = |_| true;
const UNTIL_HINDERED: When = |record| !record.knowledge.is_hindered;
const ONCE_HINDERED: When = |record| record.knowledge.is_hindered;
const FROM_A_SCHEDULE: When = |record| record.best.is_some();
const HINDERED_FROM_A_SCHEDULE: When = |record| record.knowledge.is_hindered && record.best.is_some();

pub struct Method<'a> {
    pub name: &'static str,
    pub worker: Box<dyn Worker + 'a>,
    pub is_due: When,
    pub account: Account,
    /// Entered for each turn.
    pub span: tracing::Span,
}

impl<'a> Method<'a> {
    fn new(name: &'static str, is_due: When, account: Account, worker: impl Worker + 'a) -> Self {
        Self { name, worker: Box::new(worker), is_due, account, span: tracing::info_span!("method", name) }
    }
}

/// `loose` is the relaxation of the loose form. The prefix trees take part if there are `choices`.
pub fn linear<'a>(
    problem: &'a Problem<'a>,
    relaxation: &'a Relaxation,
    loose: &'a Relaxation,
    choices: Option<&'a Choices>,
) -> Vec<Method<'a>> {
    let mut methods = Vec::new();
    if problem.quadratic.has_hessian() {
        methods.extend(on_the_loose_form(problem, loose, choices));
    }
    if !(problem.model.is_plain() && problem.quadratic.has_hessian()) {
        methods.extend(on_all_terms(problem, relaxation));
    }
    methods.retain(|method| !LEFT_OUT.split(',').any(|name| name == method.name));
    methods
}

fn on_the_loose_form<'a>(
    problem: &'a Problem<'a>,
    loose: &'a Relaxation,
    choices: Option<&'a Choices>,
) -> Vec<Method<'a>> {
    let task = problem.task;
    let account = |role, setup_work| Account::new(role, setup_work, loose.lower_bound);
    let descend = move |turn: &mut Turn| {
        if let Some(best) = turn.best().cloned() {
            turn.propose(problem.model, primal::descend(problem, best));
        }
    };
    let cover = move |turn: &mut Turn| _ = patterns::cover(problem, loose, turn);
    let mut methods = vec![
        Method::new("descent", UNTIL_HINDERED, account(Role::Alone, 0), Opener(descend)),
        Method::new("patterns", UNTIL_HINDERED, account(Role::Alone, 0), Opener(cover)),
    ];
    // Once they are hindered, the trees on relays start again with the limits, and so does the ripple bound.
    let is_plain = problem.model.is_plain();
    let phases: &[When] = match task.has_only_relays() {
        true if !is_plain => &[UNTIL_HINDERED, ONCE_HINDERED],
        _ => &[ALWAYS],
    };
    // A factorization of the Hessian is the measure of all setups.
    let cube = (task.size() as u64).pow(3);
    for (choices, &when) in choices.into_iter().cycle().zip(phases) {
        let tree = Deferred::new(move |turn| prefix::plain_tree(problem, choices, loose, turn));
        let account = account(Role::PrefixTree, cube / 128);
        let account = if task.has_only_relays() { account.of_size(task.size()) } else { account };
        methods.push(Method::new("prefix-tree", when, account, tree));
    }
    if !problem.model.has_rows_on_controls() {
        let tree = RelaxationTree::new(problem, loose);
        methods.push(Method::new(
            "relaxation-tree",
            UNTIL_HINDERED,
            account(Role::RelaxationTree, cube),
            tree,
        ));
    }
    // The others know nothing of a neighbourhood, and have nothing to choose from without a budget.
    if problem.neighbourhood.is_some() || task.budget.most() == 0 {
        return methods;
    }
    let primal = Primal::new(problem, loose.lower_bound);
    let when = if task.has_only_relays() { UNTIL_HINDERED } else { FROM_A_SCHEDULE };
    methods.push(Method::new(
        "anneal",
        when,
        account(Role::Primal, PRIMAL_SETUP_WORK).with_weight(0.7),
        primal,
    ));
    if ripple::fits(task) {
        let setup_work = ripple::setup_work(task);
        // Under limits, a tree settles the smallest problems before an ascent has begun to pay.
        let of_ascent = (task.size() as f64 / 100.0).powi(2).min(1.0);
        let phases: &[When] = if is_plain { &[ALWAYS] } else { &[UNTIL_HINDERED, HINDERED_FROM_A_SCHEDULE] };
        for &when in phases {
            let whole =
                rippled(problem, loose, Layout::whole(task), choices.filter(|_| task.has_only_relays()));
            methods.push(Method::new(
                "ripple",
                when,
                account(Role::Ripple, setup_work).with_weight(of_ascent),
                whole,
            ));
        }
        if choices.is_some() && !task.has_only_relays() {
            let alone = rippled(problem, loose, Layout::intervals_alone(task), choices);
            methods.push(Method::new("ripple", UNTIL_HINDERED, account(Role::Ripple, setup_work / 4), alone));
        }
    }
    methods
}

fn on_all_terms<'a>(problem: &'a Problem<'a>, relaxation: &'a Relaxation) -> Vec<Method<'a>> {
    let Problem { model, task, .. } = *problem;
    let account = |role, setup_work| Account::new(role, setup_work, relaxation.lower_bound);
    let size = task.size();
    let is_banded = model.system().is_some_and(System::has_few_states);
    let has_tree = !model.keeps_states() && (size <= MOST_DENSE_ROWS || !is_banded);
    let is_quick = size <= MOST_QUICK_ROWS || !is_banded;
    let mut methods = Vec::new();
    if has_tree {
        let when = if model.has_rows_on_controls() { ALWAYS } else { ONCE_HINDERED };
        let setup_work = if is_quick { 0 } else { 2 * (size as u64).pow(3) };
        let tree = Deferred::new(move |turn| boxed(RowTree::new(problem, turn)));
        methods.push(Method::new(
            "row-tree",
            when,
            account(Role::RelaxationTree, setup_work).of_size(size),
            tree,
        ));
    }
    let parts = model.system().map(System::parts).unwrap_or_default();
    if let Some(largest) = parts.iter().map(|part| part.system.task.size()).max() {
        let account = account(Role::RelaxationTree, 0).of_size(largest);
        methods.push(Method::new("parts", ONCE_HINDERED, account, Parts::new(problem, parts)));
    }
    // The annealer knows little of what free intensities could do, which is what the small trees are good at.
    let [of_trees, of_anneals] = if task.has_only_relays() { [0.05, 1.0] } else { [0.7, 1.0] };
    if has_tree && is_quick {
        let trees =
            Deferred::new(move |turn| boxed(Neighbourhoods::new(problem, &relaxation.controls.w, turn)));
        let account = account(Role::Primal, PRIMAL_SETUP_WORK).with_weight(of_trees);
        methods.push(Method::new("neighbourhoods", HINDERED_FROM_A_SCHEDULE, account, trees));
    }
    let has_start: When =
        |record| record.knowledge.is_hindered && (record.best.is_some() || record.knowledge.hint.is_some());
    let mut account = account(Role::Primal, 0).with_weight(of_anneals);
    // Without a tree that is sure to get a turn, nothing else would ever reach a node limit.
    account.counts_nodes = !(has_tree && is_quick);
    let anneals = Penalised::new(problem, relaxation, account.counts_nodes);
    methods.push(Method::new("anneal-under-limits", has_start, account, anneals));
    methods
}

/// First the local models, and then the tree, if the schedules are few enough.
pub fn nonlinear<'a>(
    system: &'a System,
    guess: Guess<'a>,
    tree: Option<&'a nonlinear::Tree<'a>>,
    settings: &Settings,
    monitor: &Monitor,
) -> Vec<Method<'a>> {
    let account = || Account::new(Role::Alone, 0, f64::NEG_INFINITY);
    let schedules = tree.filter(|_| !settings.is_brief()).and_then(|tree| tree.count(monitor));
    let local = LocalModels::new(system, guess, tree, schedules, settings, monitor);
    let mut methods = vec![Method::new("local-models", ALWAYS, account(), local)];
    let covering = tree.filter(|_| schedules.is_some()).map(Covering);
    methods.extend(covering.map(|covering| Method::new("simulation-tree", ALWAYS, account(), covering)));
    methods
}

fn boxed<'a>(worker: Option<impl Worker + 'a>) -> Option<Box<dyn Worker + 'a>> {
    worker.map(|worker| Box::new(worker) as _)
}

/// The ascent of the ripple bound and then, if there are `choices`, a prefix tree that starts from that bound.
pub fn rippled<'a>(
    problem: &'a Problem<'a>,
    relaxation: &'a Relaxation,
    layout: Layout,
    choices: Option<&'a Choices>,
) -> Deferred<'a> {
    Deferred::new(move |turn| {
        let ripple = Some(Ripple::new(problem, relaxation, layout, turn)?);
        Some(Box::new(RippleThenTree { problem, relaxation, choices, ripple, tree: None }))
    })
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
