//! Searches one local model after another, until they have nothing new that the simulation confirms.

use std::collections::HashSet;

use mipdeco_core::{Controls, Error, Monitor, Result, Schedule, System};
use mipdeco_evaluate::violations;
use mipdeco_relax::Model;
use mipdeco_relax::nonlinear::{Local, Trajectory, polish, rough_fit, unless_failed};
use rayon::prelude::*;

use super::tree::Tree;
use crate::record::Outcome;
use crate::settings::Settings;
use crate::worker::{Turn, Worker};

/// The work of a local model's search, which grows whenever a round brings nothing: from milliseconds to seconds.
const WORKS: [u64; 4] = [100_000_000, 500_000_000, 2_500_000_000, 10_000_000_000];
const MOST_ROUNDS: usize = 60;
/// A tree with no more schedules than this needs no good one to start from.
const FEW_SCHEDULES: f64 = 300.0;
/// The share of the objective that counts as progress.
const PROGRESS: f64 = 1e-5;

/// What the search starts from.
#[derive(Clone, Copy)]
pub struct Guess<'a> {
    /// Any controls to linearise along first.
    pub near: &'a Controls,
    pub start: Option<&'a Controls>,
}

pub struct LocalModels<'a> {
    system: &'a System,
    guess: Guess<'a>,
    tree: Option<&'a Tree<'a>>,
    /// How many lawful schedules there are, if the tree is to cover them.
    schedules: Option<f64>,
    settings: Settings,
    /// With the time that the tree leaves.
    monitor: Monitor,
    /// The one to search next.
    model: Option<Local>,
    /// Whether that is the leader's own.
    is_at_leader: bool,
    /// A place in [`WORKS`].
    effort: usize,
    rounds: usize,
    /// The best so far. It may pass hard limits, until one is found that does not.
    leader: Option<Trajectory>,
    tried: HashSet<Schedule>,
    /// The first step that failed.
    failure: Option<Error>,
}

/// What has become of some schedules.
#[derive(Default)]
struct Tried {
    has_progress: bool,
    first: Option<Trajectory>,
}

impl<'a> LocalModels<'a> {
    /// A brief search ends at the first feasible schedule.
    pub fn new(
        system: &'a System,
        guess: Guess<'a>,
        tree: Option<&'a Tree<'a>>,
        schedules: Option<f64>,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Self {
        Self {
            system,
            guess,
            tree,
            schedules,
            settings: *settings,
            monitor: if schedules.is_some() { monitor.halved() } else { monitor.clone() },
            model: None,
            is_at_leader: false,
            effort: 0,
            rounds: 0,
            leader: None,
            tried: HashSet::new(),
            failure: None,
        }
    }

    fn has_schedule(&self) -> bool {
        self.leader.as_ref().is_some_and(Trajectory::is_feasible)
    }

    fn begin(&mut self, turn: &mut Turn) -> Result<()> {
        let system = self.system;
        let simulate = |controls: &Controls| {
            unless_failed(Trajectory::of(system, controls.clone(), &Monitor::default()))
        };
        let lawful = self.guess.start.filter(|start| violations(&system.task, start).is_empty());
        if let Some(known) = lawful.map(simulate).transpose()?.flatten() {
            self.offer(known, turn);
        }
        let near = simulate(self.guess.near)?;
        let is_tiny = self.schedules.is_some_and(|count| count <= FEW_SCHEDULES);
        // A local model is slow to find any schedule within hard limits.
        if let (Some(tree), Some(near)) = (self.tree, &near)
            && system.has_hard_limits()
            && !is_tiny
            && !self.has_schedule()
        {
            self.try_all(Vec::from_iter(tree.follow(near, turn.monitor)?), turn)?;
        }
        // Relaxed temperatures are smoother than any schedule's, so a good schedule's own model is the better one.
        let along = self.leader.as_ref().filter(|leader| leader.is_feasible()).or(near.as_ref());
        let is_late = turn.monitor.stop().is_some() && self.has_schedule();
        self.model = if is_tiny || is_late { None } else { Local::near(system, along)? };
        let book = system.task.rule_book();
        let start =
            self.guess.start.map(Controls::schedule).filter(|start| book.violations(start).is_empty());
        self.try_all(Vec::from_iter(start), turn)?;
        self.is_at_leader = self.has_schedule();
        Ok(())
    }

    /// Returns whether that is progress.
    fn offer(&mut self, trajectory: Trajectory, turn: &mut Turn) -> bool {
        let task = &self.system.task;
        let rank = |it: &Trajectory| (it.excess.max(1.0), it.objective(task));
        let own = rank(&trajectory);
        let (excess, objective) = self.leader.as_ref().map_or((f64::INFINITY, 0.0), rank);
        self.tried.insert(trajectory.controls.schedule());
        if own < (excess, objective) {
            trajectory.solution(task).into_iter().for_each(|solution| turn.offer(solution));
            self.leader = Some(trajectory);
        }
        own < (excess, objective - PROGRESS * objective.abs())
    }

    fn try_all(&mut self, mut schedules: Vec<Schedule>, turn: &mut Turn) -> Result<Tried> {
        schedules.retain(|schedule| self.tried.insert(schedule.clone()));
        let attempt = |(rank, schedule): (usize, &Schedule)| match self.monitor.stop() {
            Some(_) if rank > 0 => Ok(None),
            _ => rough_fit(self.system, self.model.as_ref(), schedule, &self.monitor),
        };
        let attempts: Vec<_> = schedules.par_iter().enumerate().with_max_len(1).map(attempt).collect();
        let mut tried = Tried::default();
        for attempt in attempts {
            match attempt {
                Ok(Some(trajectory)) => {
                    tried.first.get_or_insert_with(|| trajectory.clone());
                    tried.has_progress |= self.offer(trajectory, turn);
                }
                Ok(None) => {}
                Err(failure) if failure.is_bad_input() => _ = self.failure.get_or_insert(failure),
                Err(error) => return Err(error),
            }
        }
        Ok(tried)
    }

    /// The local model's best schedule, or else the one that comes nearest to its limits.
    fn search(&self, local: &Local, turn: &Turn) -> Result<Outcome> {
        let node_limit = self.settings.node_limit.map(|_| turn.nodes_left());
        let limits =
            Settings { gap: self.settings.gap.max(PROGRESS), node_limit, work_limit: WORKS[self.effort] };
        let start = self.leader.as_ref().map(|leader| &leader.controls);
        let of = |local: &Local| {
            crate::search_afresh(
                &Model::new(&local.system, Some(&local.quadratic)),
                start,
                &limits,
                &self.monitor,
            )
        };
        let outcome = of(local)?;
        if outcome.best.is_none() && self.system.has_hard_limits() {
            return of(&local.nearest_to_limits(&Monitor::default())?);
        }
        Ok(outcome)
    }

    /// Searches the local model, and makes the next. Returns whether that is worth a search.
    fn take_round(&mut self, turn: &mut Turn) -> Result<bool> {
        let is_done = self.has_schedule() || WORKS[self.effort] > self.settings.work_limit;
        let must_end = self.rounds == MOST_ROUNDS
            || self.monitor.stop().is_some()
            || self.settings.is_brief() && is_done;
        let Some(local) = self.model.as_ref().filter(|_| !must_end) else { return Ok(false) };
        let outcome = self.search(local, turn)?;
        self.rounds += 1;
        turn.spend(0, outcome.nodes);
        let leading = self.leader.as_ref().map(|leader| leader.controls.schedule());
        let proposed = outcome.best.map(|best| best.controls.schedule());
        let Tried { mut has_progress, first: rejected } =
            self.try_all(Vec::from_iter(proposed.clone()), turn)?;
        if let (false, Some(leading), Some(proposed)) = (has_progress, &leading, &proposed) {
            has_progress = self.try_all(self.blends(leading, proposed), turn)?.has_progress;
        }
        let goes_to_leader = has_progress || !self.is_at_leader;
        if !goes_to_leader {
            self.effort += 1;
            if self.effort == WORKS.len() || (rejected.is_none() && outcome.stop.is_none()) {
                return Ok(false);
            }
        }
        // A rejected schedule's own model corrects what misled the last one.
        let next = if goes_to_leader { self.leader.as_ref() } else { rejected.as_ref() };
        let along =
            |it: &Trajectory| unless_failed(Local::along(self.system, &it.states, &Monitor::default()));
        match next.map(along).transpose()? {
            Some(Some(next)) => {
                self.model = Some(next);
                self.is_at_leader = goes_to_leader;
            }
            None if self.is_at_leader => {}
            _ if self.leader.is_none() && self.effort + 1 < WORKS.len() && outcome.stop.is_some() => {
                self.effort += 1
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The lawful schedules that take a half, a quarter or an eighth of the `proposed` changes: shorter steps.
    fn blends(&self, leading: &Schedule, proposed: &Schedule) -> Vec<Schedule> {
        let book = self.system.task.rule_book();
        let changed = Vec::from_iter((0..leading.intervals()).filter(|&k| leading.row(k) != proposed.row(k)));
        let parts =
            [2, 4, 8].into_iter().flat_map(|count| changed.chunks(changed.len().div_ceil(count).max(1)));
        let blend = |part: &[usize]| {
            let rows = (0..leading.intervals())
                .flat_map(|k| if part.contains(&k) { proposed } else { leading }.row(k));
            Schedule::from_flags(leading.locations(), rows.copied().collect())
        };
        parts.map(blend).filter(|schedule| book.violations(schedule).is_empty()).collect()
    }
}

impl Worker for LocalModels<'_> {
    fn open(&mut self, turn: &mut Turn) {
        let begun = self.begin(turn);
        turn.attempt(begun);
    }

    fn step(&mut self, turn: &mut Turn) {
        let goes_on = self.take_round(turn);
        // One round ends the turn, so that its schedule is reported.
        turn.pause();
        if turn.attempt(goes_on) != Some(true) {
            turn.finish();
        }
    }

    fn conclude(&mut self, turn: &mut Turn) {
        if self.schedules.is_none() {
            let note = "the model is nonlinear, so nothing bounds the objective; only small problems with fixed \
                        intensities are proven";
            turn.report.notes.push(note.to_owned());
        }
        match (self.leader.take(), self.failure.take()) {
            (Some(leader), _) => {
                let polished = turn.attempt(polish(self.system, leader, turn.monitor));
                polished.into_iter().for_each(|polished| _ = self.offer(polished, turn));
            }
            (None, Some(failure)) if turn.best().is_none() && turn.known_bound < f64::INFINITY => {
                turn.fail(failure)
            }
            (None, _) => {}
        }
    }
}
