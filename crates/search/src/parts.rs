//! Searches the independent parts of a problem apart. Their trees then add up, where in the whole they multiply.

use mipdeco_core::{Controls, Monitor, Part, Quadratic, Result, Stop};
use mipdeco_presolve::{Method, presolve};
use mipdeco_relax::Model;

use crate::problem::Problem;
use crate::record::Outcome;
use crate::settings::Settings;
use crate::worker::{Turn, Worker};

/// The work of a part's first search. Each further one starts afresh, with so many times as much.
const FIRST_WORK: u64 = 20_000_000;
const GROWTH: u64 = 4;

struct Piece {
    part: Part,
    quadratic: Option<Quadratic>,
    /// Of its last search, with the best bound of all.
    outcome: Option<Outcome>,
    work: u64,
}

pub struct Parts<'a> {
    problem: &'a Problem<'a>,
    pieces: Vec<Piece>,
}

impl<'a> Parts<'a> {
    pub fn new(problem: &'a Problem<'a>, parts: Vec<Part>) -> Self {
        let piece = |part| Piece { part, quadratic: None, outcome: None, work: FIRST_WORK };
        Self { problem, pieces: parts.into_iter().map(piece).collect() }
    }

    /// The parts' best controls side by side, if all have some.
    fn joined(&self) -> Option<Controls> {
        let task = self.problem.task;
        let mut joined =
            Controls { locations: task.locations(), w: vec![0.0; task.size()], v: vec![0.0; task.size()] };
        for piece in &self.pieces {
            let own = &piece.outcome.as_ref()?.best.as_ref()?.controls;
            for (index, slot) in piece.slots(task.locations()).enumerate() {
                joined.w[slot] = own.w[index];
                joined.v[slot] = own.v[index];
            }
        }
        Some(joined)
    }
}

impl Piece {
    /// Those of the whole problem, which has so many `locations`.
    fn slots(&self, locations: usize) -> impl Iterator<Item = usize> {
        let intervals = 0..self.part.system.task.intervals();
        intervals
            .flat_map(move |interval| self.part.locations.iter().map(move |it| interval * locations + it))
    }

    fn is_open(&self) -> bool {
        self.outcome.as_ref().is_none_or(|outcome| outcome.stop == Some(Stop::NodeLimit))
    }

    fn search(&mut self, turn: &mut Turn) -> Result<()> {
        let system = &self.part.system;
        if self.outcome.is_none() && !system.is_banded() {
            self.quadratic = Some(presolve(system, Method::Stepping, &Monitor::default())?.quadratic);
        }
        let of_whole = |whole: &Controls| {
            let pick = |values: &[f64]| self.slots(whole.locations).map(|slot| values[slot]).collect();
            Controls { locations: self.part.locations.len(), w: pick(&whole.w), v: pick(&whole.v) }
        };
        let own =
            self.outcome.as_ref().and_then(|outcome| outcome.best.as_ref()).map(|best| best.controls.clone());
        let whole = turn.best().map(|best| &best.controls).or(turn.knowledge.hint.as_ref());
        let start = own.or_else(|| whole.map(of_whole));
        let settings = Settings {
            gap: 0.5 * turn.tolerance.gap,
            node_limit: Some(turn.nodes_left()),
            work_limit: self.work,
        };
        let model = Model::new(system, self.quadratic.as_ref());
        let mut outcome = crate::search_afresh(&model, start.as_ref(), &settings, turn.monitor)?;
        turn.spend(if outcome.stop.is_some() { self.work } else { self.work / GROWTH }, outcome.nodes);
        outcome.lower_bound =
            self.outcome.iter().map(|it| it.lower_bound).fold(outcome.lower_bound, f64::max);
        self.outcome = Some(outcome);
        self.work = self.work.saturating_mul(GROWTH);
        Ok(())
    }
}

impl Worker for Parts<'_> {
    /// Searches the open part that has had the least work.
    fn step(&mut self, turn: &mut Turn) {
        let open = self.pieces.iter_mut().filter(|piece| piece.is_open());
        let Some(piece) = open.min_by_key(|piece| piece.work) else { return turn.finish() };
        let searched = piece.search(turn);
        turn.attempt(searched);
        let bounds =
            self.pieces.iter().map(|piece| piece.outcome.as_ref().map(|outcome| outcome.lower_bound));
        bounds.sum::<Option<f64>>().into_iter().for_each(|bound| turn.raise(bound));
        if let Some(checked) = self.joined().and_then(|joined| turn.attempt(self.problem.model.check(joined)))
        {
            turn.take_checked(checked);
        }
    }
}
