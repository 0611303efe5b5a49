//! A quick descent by moves whose gain follows from the gradient: one location gives way to another in an
//! interval, or two nearby intervals trade locations.

use mipdeco_core::{Schedule, Solution};
use mipdeco_linalg::axpy;

use crate::problem::Problem;

/// How many later intervals a trade may reach.
const REACH: usize = 4;
const MOST_SWEEPS: usize = 30;

/// A location, by its index over all intervals, takes this intensity, or goes off.
type Change = (usize, Option<f64>);

struct Descent<'a> {
    problem: &'a Problem<'a>,
    schedule: Schedule,
    v: Vec<f64>,
    /// `g + H v`.
    half_gradient: Vec<f64>,
}

pub fn descend(problem: &Problem, mut best: Solution) -> Solution {
    for _ in 0..MOST_SWEEPS {
        let mut descent = Descent::new(problem, &best);
        let intervals = (0..problem.task.intervals()).take_while(|_| problem.monitor.stop().is_none());
        if intervals.filter(|&interval| descent.improve(interval)).count() == 0 {
            break;
        }
        let next = problem.fit(&descent.schedule, &descent.v).solution;
        if next.objective >= best.objective {
            break;
        }
        best = next;
    }
    best
}

impl<'a> Descent<'a> {
    fn new(problem: &'a Problem<'a>, start: &Solution) -> Self {
        let v = start.controls.v.clone();
        let mut half_gradient = problem.quadratic.linear.clone();
        for (index, &v) in v.iter().enumerate().filter(|(_, v)| **v != 0.0) {
            axpy(&mut half_gradient, v, problem.quadratic.column(index));
        }
        Self { problem, schedule: start.controls.schedule(), v, half_gradient }
    }

    /// Makes the best move that starts in `interval`, if one gains and obeys the rules.
    fn improve(&mut self, interval: usize) -> bool {
        let least_gain = 10.0 * self.problem.quadratic.noise();
        let mut moves: Vec<(f64, Vec<Change>)> = Vec::new();
        self.each_move(interval, |changes| {
            let gain = -self.rise(changes);
            if gain > least_gain {
                moves.push((gain, changes.to_vec()));
            }
        });
        moves.sort_by(|a, b| b.0.total_cmp(&a.0));
        let book = &self.problem.book;
        let locations = self.schedule.locations();
        for (gain, changes) in moves.into_iter().take(8) {
            let mut schedule = self.schedule.clone();
            changes
                .iter()
                .for_each(|&(index, v)| schedule.set(index / locations, index % locations, v.is_some()));
            let switching = || book.switching_cost(&schedule) - book.switching_cost(&self.schedule);
            if self.problem.allows(&schedule)
                && (!self.problem.has_rules() || gain - switching() > least_gain)
            {
                self.schedule = schedule;
                for (index, v) in changes.into_iter().map(|(index, v)| (index, v.unwrap_or(0.0))) {
                    axpy(&mut self.half_gradient, v - self.v[index], self.problem.quadratic.column(index));
                    self.v[index] = v;
                }
                return true;
            }
        }
        false
    }

    fn each_move(&self, interval: usize, mut visit: impl FnMut(&[Change])) {
        let task = self.problem.task;
        let flags = self.schedule.flags();
        let indices = interval * task.locations()..(interval + 1) * task.locations();
        let (on, off): (Vec<usize>, Vec<usize>) = indices.partition(|&index| flags[index]);
        if on.len() > task.budget.least() {
            on.iter().for_each(|&from| visit(&[(from, None)]));
        }
        if on.len() < task.budget.most() {
            off.iter().for_each(|&to| visit(&[self.switch_on(to, None)]));
        }
        for (&from, &to) in on.iter().flat_map(|from| off.iter().map(move |to| (from, to))) {
            visit(&[(from, None), self.switch_on(to, Some(from))]);
            for ahead in
                (1..=REACH.min(task.intervals() - 1 - interval)).map(|later| later * task.locations())
            {
                if flags[to + ahead] && !flags[from + ahead] {
                    visit(&[
                        (from, None),
                        (from + ahead, Some(self.v[from])),
                        (to + ahead, None),
                        (to, Some(self.v[to + ahead])),
                    ]);
                }
            }
        }
    }

    /// At the best intensity, given that `replaced` goes off and all else stays.
    fn switch_on(&self, index: usize, replaced: Option<usize>) -> Change {
        let column = self.problem.quadratic.column(index);
        let task = self.problem.task;
        let slope = self.half_gradient[index] - replaced.map_or(0.0, |other| column[other] * self.v[other]);
        let actuator = &task.actuators[index % task.locations()];
        let best = if column[index] > 0.0 { -slope / column[index] } else { 0.0 };
        (index, Some(best.clamp(actuator.min, actuator.max)))
    }

    fn rise(&self, changes: &[Change]) -> f64 {
        let steps = || changes.iter().map(|&(index, v)| (index, v.unwrap_or(0.0) - self.v[index]));
        let coupling =
            |i: usize| steps().map(|(j, step)| self.problem.quadratic.column(i)[j] * step).sum::<f64>();
        steps().map(|(i, step)| step * (2.0 * self.half_gradient[i] + coupling(i))).sum()
    }
}
