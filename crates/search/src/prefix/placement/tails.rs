//! Lower bounds on the cost of the intervals after a prefix, from searches of the tails alone, shortest first:
//! Russian-doll search (Verfaillie, Lemaître and Schiex).
//!
//! A tail's cost depends on the prefix. If the prefix were free to be anything, it could cancel the cost of many
//! intervals. So the tail problem pays a small share `α` of the prefix's cost, with the prefix's activities real
//! numbers. They can be eliminated, which leaves a problem of the same form as the whole. If its optimum is `G`,
//! then in every schedule `tail ≥ G − α·prefix`.
//!
//! The search for `G` uses the shorter tails' bounds in a form that holds only below the cutoff. So the same goes
//! for `G`, and no pass that uses it reports a bound above that cutoff.

use std::ops::ControlFlow;

use mipdeco_core::Monitor;
use mipdeco_linalg::{Mat, Shape, cholesky, multiply_add, product, solve_lower, solve_upper};

use super::{Placement, Squares};
use crate::factor;
use crate::prefix::choices::{Choice, Choices};
use crate::prefix::deepening::Deepening;
use crate::prefix::pass::{Leaf, Pass};
use crate::prefix::walk::Walk;
use crate::worker::Turn;

/// `α`. More weakens each bound by its share of the prefix; less lets the prefix cancel more of the tail.
const BORROWED: f64 = 0.03;

/// The tails' bounds, and the sweep that raises them.
pub struct Tails<'a> {
    squares: Squares,
    choices: &'a Choices,
    /// `G` for the tail from each interval on, or a bound on it.
    bounds: Vec<f64>,
    /// Whether that is the tail problem's optimum.
    solved: Vec<bool>,
    /// The least cutoff that any bound has relied on.
    valid_below: f64,
    /// The first interval of the tail that the sweep has reached, and its search while that lasts.
    first: usize,
    search: Option<TailSearch<'a>>,
}

struct TailSearch<'a> {
    model: Placement<'a>,
    deepening: Deepening,
    pass: Option<RunningPass>,
    bound: f64,
    /// Only points that cost less matter.
    most: f64,
    work_left: u64,
}

struct RunningPass {
    pass: Pass,
    threshold: f64,
}

impl TailSearch<'_> {
    fn advance(&mut self, turn: &mut Turn) {
        let walk = Walk::new(&self.model, self.model.choices, None);
        let judge = |_: &[Choice], objective| Leaf {
            objective,
            floor: objective,
            cutoff: objective * (1.0 - 1e-13),
            work: 0,
        };
        let RunningPass { pass, threshold } = self.pass.get_or_insert_with(|| RunningPass {
            pass: Pass::new(&walk),
            threshold: self.deepening.next(self.most),
        });
        let round = pass.round(&walk, &judge, threshold.min(self.most), turn);
        self.most = round.found.map_or(self.most, |(objective, _)| self.most.min(objective * (1.0 - 1e-12)));
        self.work_left = self.work_left.saturating_sub(round.work.max(1));
        self.bound = self.bound.max(pass.bound());
        if let Some(RunningPass { pass, .. }) = self.pass.take_if(|running| running.pass.is_finished()) {
            self.deepening.observe(pass.nodes, self.bound);
        }
    }
}

impl<'a> Tails<'a> {
    /// Every bound starts at zero.
    pub fn new(squares: Squares, choices: &'a Choices) -> Self {
        let first = squares.intervals();
        let bounds = vec![0.0; first + 1];
        let solved = vec![false; first + 1];
        Self { squares, choices, bounds, solved, valid_below: f64::INFINITY, first, search: None }
    }

    /// The whole problem's model, with the tails' bounds as they stand.
    pub fn model(&self) -> Placement<'a> {
        let model = Placement::new(&self.squares, self.choices).with_tails(self.bounds.clone(), BORROWED);
        Placement { valid_below: self.valid_below, ..model }
    }

    /// Whether every tail problem is solved.
    pub fn are_settled(&self) -> bool {
        self.solved[1..self.squares.intervals()].iter().all(|&solved| solved)
    }

    /// The work of setting up all tail problems.
    pub fn overhead(&self) -> u64 {
        (self.squares.intervals() * self.squares.centre.len().pow(3) / 16) as u64
    }

    /// One step of a sweep over all tails that takes about `work` in all. Breaks when the sweep is over.
    pub fn strengthen(&mut self, work: u64, turn: &mut Turn) -> ControlFlow<()> {
        let intervals = self.squares.intervals();
        match &mut self.search {
            Some(search) if search.bound < search.most && search.work_left > 0 => search.advance(turn),
            Some(TailSearch { bound, most, .. }) => {
                self.bounds[self.first] = bound.min(*most);
                self.solved[self.first] = bound >= most;
                self.search = None;
            }
            None => {
                let Some(first) = (1..self.first).rfind(|&first| !self.solved[first]) else {
                    self.first = intervals;
                    return ControlFlow::Break(());
                };
                self.valid_below = self.valid_below.min(turn.cutoff());
                self.first = first;
                self.search = self.start(first, work / intervals as u64, turn.monitor);
                turn.spend(self.overhead() / intervals as u64, 0);
            }
        }
        ControlFlow::Continue(())
    }

    fn start(&self, first: usize, work: u64, monitor: &Monitor) -> Option<TailSearch<'a>> {
        let most = self.valid_below - self.squares.base;
        let shorter =
            Vec::from_iter(self.bounds[first..].iter().map(|&bound| without_borrowing(bound, most)));
        let bound = self.bounds[first].max(shorter[1]);
        let model =
            Placement::new(&self.tail_problem(first, monitor)?, self.choices).with_tails(shorter, 0.0);
        let deepening = Deepening::new(bound, 0.5 * most / self.squares.intervals() as f64);
        Some(TailSearch { model, deepening, pass: None, bound, most, work_left: work.max(1) })
    }

    /// With `Π` the prefix's Hessian, eliminating it turns the tail's rows `r` into `rᵀ(I + V_tp·Π⁻¹·V_tpᵀ/α)⁻¹r`.
    fn tail_problem(&self, first: usize, monitor: &Monitor) -> Option<Squares> {
        let Squares { factor, centre, costs, width, .. } = &self.squares;
        let split = first * width;
        let (own, _, coupling, tail) = factor.as_ref().split_at(split, split);
        let mut prefix = product(own.transpose(), own);
        (0..first).for_each(|interval| self.add_choice_costs(interval, &mut prefix));
        let mut reach = coupling.transpose().to_owned();
        let prefix_factor = factor::time_ordered(split, |i, j| prefix[(i, j)], monitor)?;
        solve_upper(prefix_factor.transpose(), reach.as_mut());
        let mut spread = Mat::identity(tail.nrows(), tail.nrows());
        multiply_add(spread.as_mut(), Shape::Lower, 1.0 / BORROWED, reach.transpose(), reach.as_ref());
        if !cholesky(spread.as_mut()) {
            return None;
        }
        let mut factor = tail.to_owned();
        solve_lower(spread.as_ref(), factor.as_mut());
        let centre = centre[split..].to_vec();
        let costs = costs[first * self.choices.len()..].to_vec();
        Some(Squares { base: 0.0, costs, factor, centre, width: *width })
    }

    /// Adds `price·w²` for each location that the centre leaves off, at prices that no choice's cost falls below.
    fn add_choice_costs(&self, interval: usize, hessian: &mut Mat<f64>) {
        let width = self.squares.width;
        let count = self.choices.len();
        let centre = &self.squares.centre[interval * width..][..width];
        let costs = &self.squares.costs[interval * count..][..count];
        for location in 0..self.choices.locations() {
            let with = self.choices.sets().iter().zip(costs).filter(|(set, _)| set.contains(&location));
            let price = with.map(|(set, cost)| cost / set.len() as f64).fold(f64::INFINITY, f64::min);
            // The eliminated location's activity is the budget less all others.
            let (coordinates, activity) = match centre.get(location) {
                Some(&activity) => (location..location + 1, activity),
                None => (0..width, self.choices.active(0).len() as f64 - centre.iter().sum::<f64>()),
            };
            if activity.abs() < 1e-14 && price.is_finite() {
                for i in coordinates.clone() {
                    for j in coordinates.clone() {
                        hessian[(interval * width + i, interval * width + j)] += price;
                    }
                }
            }
        }
    }
}

/// From `tail ≥ G − α·prefix` and `prefix + tail < most` follows `tail ≥ (G − α·most) / (1 − α)`.
fn without_borrowing(optimum: f64, most: f64) -> f64 {
    ((optimum - BORROWED * most) / (1.0 - BORROWED)).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;
    use crate::prefix::model::Model;
    use crate::record::Record;
    use crate::tests::generator::Case;
    use crate::tests::{enumerate, relax};

    #[test]
    fn no_prefix_of_any_schedule_is_reported_above_its_cost() {
        let monitor = Monitor::default();
        let mut raised = 0;
        for seed in 0..900 {
            let case = Case::random(seed, false);
            let Some(choices) =
                Choices::new(&case.task).filter(|choices| case.task.has_only_relays() && choices.len() > 1)
            else {
                continue;
            };
            let relaxation = relax(&case);
            let mut all = enumerate(&case);
            all.sort_by(|a, b| a.1.total_cmp(&b.1));
            let problem = case.problem();
            let settings = Settings { gap: 1e-6, node_limit: None, work_limit: u64::MAX };
            let mut record = Record::new(case.model(), &settings, 0.0, &monitor);
            record.offer(crate::accept(case.model(), &all[all.len() / 16].0, &monitor).unwrap()).unwrap();
            let mut turn = Turn::new(&record, crate::worker::Allowance::ANY);
            let mut tails =
                Tails::new(Squares::new(&problem, &choices, &relaxation.controls.w, true).unwrap(), &choices);
            let work = if seed % 2 == 0 { 1 } else { u64::MAX };
            while tails.strengthen(work, &mut turn).is_continue() {}
            raised += usize::from(tails.bounds.iter().any(|&bound| bound > 1e-3));

            let model = tails.model();
            for (schedule, objective) in &all {
                let mut state = model.root();
                let mut bound = 0.0;
                for depth in 0..schedule.intervals() {
                    let choice =
                        choices.sets().iter().position(|set| schedule.active(depth).eq(set.iter().copied()));
                    bound = model.extend(
                        depth,
                        &state.clone(),
                        choice.unwrap() as Choice,
                        f64::INFINITY,
                        &mut state,
                    );
                    assert!(bound.min(model.valid_below()) <= objective * (1.0 + 1e-11), "seed {seed}");
                }
                assert!(bound >= objective * (1.0 - 1e-11), "seed {seed}");
            }
        }
        assert!(raised > 50, "only {raised} problems had tail bounds");
    }
}
