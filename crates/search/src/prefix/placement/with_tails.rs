//! A placement tree that takes turns with the searches of its tails, which make its next start stronger.

use super::tails::Tails;
use super::{Placement, Squares};
use crate::prefix::choices::Choices;
use crate::prefix::tree::Tree;
use crate::problem::Problem;
use crate::worker::{Turn, Worker};

/// Work after which the tree first turns to its tails, at the earliest.
const WORK_BEFORE_TAILS: u64 = 100_000_000;
/// All tail problems together get this many times the work of the search before them.
const TAIL_SHARE: u64 = 8;
/// Each spell of the tree is this many times as long as the last.
const GROWTH: u64 = 4;

/// If the best centre takes less work than this, the problem may be settled sooner without it. So the tree first spends
/// a share of that work on the relaxation's centre.
const SMALL_MIXING_WORK: u64 = 40_000_000;
const TRIAL_SHARE: u64 = 3;

/// The time in which the tree has the relaxation's centre, with what the best centre is made from.
struct Trial<'a> {
    /// The tree's work when it is over.
    end: u64,
    problem: &'a Problem<'a>,
    choices: &'a Choices,
    relaxed: Vec<f64>,
}

/// The prefix tree for fixed intensities, on the objective as it is.
pub struct TreeWithTails<'a> {
    tree: Tree<'a, Placement<'a>>,
    tails: Tails<'a>,
    trial: Option<Trial<'a>>,
    /// The length of the tree's spell, and its work when that is over.
    spell: u64,
    spell_end: u64,
}

impl<'a> TreeWithTails<'a> {
    /// `relaxed` holds the relaxation's activities. `None` if there are no [`Squares`].
    pub fn new(problem: &'a Problem<'a>, choices: &'a Choices, relaxed: &[f64], turn: &Turn) -> Option<Self> {
        let work = Squares::mixing_work(problem, choices);
        let trial = (work < SMALL_MIXING_WORK).then(|| Trial {
            end: work / TRIAL_SHARE,
            problem,
            choices,
            relaxed: relaxed.to_vec(),
        });
        let tails = Tails::new(Squares::new(problem, choices, relaxed, trial.is_none())?, choices);
        let spell = tails.overhead().max(WORK_BEFORE_TAILS);
        Some(Self {
            tree: Tree::new(problem, choices, tails.model(), turn),
            tails,
            trial,
            spell,
            spell_end: spell,
        })
    }
}

impl Worker for TreeWithTails<'_> {
    fn step(&mut self, turn: &mut Turn) {
        if let Some(Trial { problem, choices, relaxed, .. }) =
            self.trial.take_if(|trial| self.tree.work >= trial.end)
            && let Some(squares) = Squares::new(problem, choices, &relaxed, true)
        {
            self.tails = Tails::new(squares, choices);
            self.tree.replace_model(self.tails.model());
        }
        // Without an incumbent nothing limits what a tail may borrow.
        if self.tree.work < self.spell_end || turn.best().is_none() {
            return self.tree.step(turn);
        }
        if self.tails.strengthen(self.spell.saturating_mul(TAIL_SHARE), turn).is_break() {
            self.tree.replace_model(self.tails.model());
            // Once the tails are settled, a new start would gain nothing.
            self.spell = if self.tails.are_settled() { u64::MAX } else { self.spell.saturating_mul(GROWTH) };
            self.spell_end = self.tree.work.saturating_add(self.spell);
        }
    }

    fn polish(&mut self, turn: &mut Turn) {
        self.tree.polish(turn);
    }
}
