//! A schedule under change. It keeps its gradient, so a move of `m` entries is priced in `O(m²)`, and only one
//! that is made costs `O(m·n)`. It obeys the budget, the quotas and the rules at all times.

use std::ops::Range;

use mipdeco_core::{LocationState, Schedule, Solution};
use mipdeco_linalg::{accumulate, axpy};

use crate::problem::Problem;

/// What a move does to one entry. No move has two for the same.
#[derive(Clone, Copy)]
pub struct Change {
    pub interval: usize,
    pub location: usize,
    pub index: usize,
    pub is_switch: bool,
    /// Of the intensity.
    pub step: f64,
}

#[derive(Clone)]
pub struct Draft<'a> {
    pub problem: &'a Problem<'a>,
    pub on: Vec<bool>,
    pub v: Vec<f64>,
    /// `g + H v`, up to date in `rows`.
    pub half_gradient: Vec<f64>,
    rows: Range<usize>,
    /// In each interval.
    pub active: Vec<usize>,
    /// Under rules, each location's state before each interval and after the last. They do not count switches.
    pub states: Vec<LocationState>,
    switches_left: Vec<i64>,
    /// The dearest switch.
    switch_cost: f64,
    pub objective: f64,
    pub work: u64,
    /// For [`Self::switching_rise`].
    touched: Vec<Touched>,
}

/// A location that a move switches, from one interval to another.
#[derive(Clone, Copy)]
struct Touched {
    location: usize,
    intervals: [usize; 2],
    more_switches: i64,
}

impl<'a> Draft<'a> {
    pub fn new(problem: &'a Problem<'a>, start: &Solution) -> Self {
        let Problem { task, quadratic, book, .. } = problem;
        let schedule = start.controls.schedule();
        let v = start.controls.v.clone();
        let mut half_gradient = quadratic.linear.clone();
        let in_use = v.iter().enumerate().filter(|(_, v)| **v != 0.0 && quadratic.has_hessian());
        let columns = Vec::from_iter(in_use.map(|(i, &v)| (v, quadratic.column(i))));
        accumulate(&mut half_gradient, &columns);
        if !quadratic.has_hessian() {
            half_gradient
                .iter_mut()
                .zip(&quadratic.ridge)
                .zip(&v)
                .for_each(|((sum, ridge), v)| *sum += ridge * v);
        }
        let mut states = Vec::from_iter(
            book.start().into_iter().map(|state| LocationState { switches_left: u32::MAX, ..state }),
        );
        for (index, &on) in schedule.flags().iter().enumerate().filter(|_| problem.has_rules()) {
            states.push(book.step(
                index / task.locations(),
                index % task.locations(),
                states[index],
                on,
                |_| {},
            ));
        }
        let left = |l: usize| {
            task.rules.of(l).max_switches.map_or(i64::from(u32::MAX), i64::from)
                - book.switches(&schedule, l) as i64
        };
        Self {
            problem,
            on: schedule.flags().to_vec(),
            rows: 0..task.size(),
            active: (0..task.intervals()).map(|k| schedule.active(k).count()).collect(),
            states: if problem.has_rules() { states } else { Vec::new() },
            switches_left: (0..task.locations()).map(left).collect(),
            switch_cost: (0..task.locations()).map(|l| task.rules.of(l).switch_cost).fold(0.0, f64::max),
            objective: start.objective,
            work: (task.size() * (columns.len() + 200)) as u64,
            touched: Vec::new(),
            v,
            half_gradient,
        }
    }

    /// From now on, moves stay within these intervals.
    pub fn confine(&mut self, intervals: &Range<usize>) {
        self.rows =
            intervals.start * self.problem.task.locations()..intervals.end * self.problem.task.locations();
    }

    /// Counts the work that led to this draft as its own.
    pub fn after(self, work: u64) -> Self {
        Self { work: self.work + work, ..self }
    }

    /// With the best intensities and the exact objective.
    pub fn solution(&mut self) -> Solution {
        let schedule = Schedule::from_flags(self.problem.task.locations(), self.on.clone());
        let fitted = self.problem.fit(&schedule, &self.v);
        self.work += fitted.work;
        fitted.solution
    }

    /// Of the quadratic.
    #[inline(always)]
    pub fn rise(&self, changes: &[Change]) -> f64 {
        let quadratic = self.problem.quadratic;
        if !quadratic.has_hessian() {
            let slope =
                |it: &Change| 2.0 * self.half_gradient[it.index] + quadratic.ridge[it.index] * it.step;
            return changes.iter().map(|change| change.step * slope(change)).sum();
        }
        let mut rise = 0.0;
        for (place, change) in changes.iter().enumerate() {
            let column = quadratic.column(change.index);
            let earlier: f64 = changes[..place].iter().map(|other| column[other.index] * other.step).sum();
            rise += change.step
                * (2.0 * (self.half_gradient[change.index] + earlier) + column[change.index] * change.step);
        }
        rise
    }

    /// Makes a move if it obeys all constraints and raises the objective by less than `allowed`.
    #[inline(always)]
    pub fn attempt(&mut self, changes: &[Change], allowed: f64) -> bool {
        self.attempt_if(changes, allowed, |_, _| true)
    }

    /// The same, with the last word to `agrees`. That sees the new activities with the old intensities, and the rise.
    #[inline(always)]
    pub fn attempt_if(
        &mut self,
        changes: &[Change],
        allowed: f64,
        agrees: impl FnOnce(&Self, f64) -> bool,
    ) -> bool {
        let quadratic = self.problem.quadratic;
        let rise = self.rise(changes);
        self.work += (150 + 12 * changes.len() * (changes.len() + 3)) as u64;
        // Each entry can spare two switches.
        if rise - 2.0 * self.switch_cost * (changes.len() as f64) >= allowed || changes.is_empty() {
            return false;
        }
        let switching = self.switch(changes);
        let Some(switching) = switching.filter(|&it| it < allowed - rise && agrees(self, rise + it)) else {
            changes.iter().filter(|change| change.is_switch).for_each(|change| self.flip(change));
            return false;
        };
        for place in (0..self.touched.len()).filter(|_| self.problem.has_rules()) {
            self.switches_left[self.touched[place].location] -= self.touched[place].more_switches;
            self.follow::<true>(self.touched[place]);
        }
        for change in changes {
            self.v[change.index] =
                if self.on[change.index] { self.v[change.index] + change.step } else { 0.0 };
            if quadratic.has_hessian() {
                let column = &quadratic.column(change.index)[self.rows.clone()];
                axpy(&mut self.half_gradient[self.rows.clone()], change.step, column);
                self.work += self.rows.len() as u64;
            } else {
                self.half_gradient[change.index] += change.step * quadratic.ridge[change.index];
            }
        }
        self.objective += rise + switching;
        self.work += 100 * changes.len() as u64;
        true
    }

    /// Sets the activities. Returns the rise in the cost of switching, or `None` if they break a constraint.
    fn switch(&mut self, changes: &[Change]) -> Option<f64> {
        self.touched.clear();
        for change in changes.iter().filter(|change| change.is_switch) {
            self.flip(change);
            match self.touched.iter_mut().find(|touched| touched.location == change.location) {
                Some(Touched { intervals: [first, last], .. }) => {
                    (*first, *last) = (change.interval.min(*first), change.interval.max(*last))
                }
                None => self.touched.push(Touched {
                    location: change.location,
                    intervals: [change.interval; 2],
                    more_switches: 0,
                }),
            }
        }
        self.work += 60 * changes.len() as u64;
        let Problem { task, quotas, .. } = self.problem;
        let row = |interval: usize| &self.on[interval * task.locations()..][..task.locations()];
        let fits = changes.iter().all(|change| task.budget.admits(self.active[change.interval]))
            && (quotas.is_empty()
                || changes.iter().all(|it| !it.is_switch || quotas.admits(it.interval, row(it.interval))));
        if fits && !self.states.is_empty() { self.switching_rise(changes) } else { fits.then_some(0.0) }
    }

    fn flip(&mut self, change: &Change) {
        self.on[change.index] ^= true;
        let active = &mut self.active[change.interval];
        *active = if self.on[change.index] { *active + 1 } else { *active - 1 };
    }

    /// `None` if the new activities break a rule.
    fn switching_rise(&mut self, changes: &[Change]) -> Option<f64> {
        let task = self.problem.task;
        let mut rise = 0.0;
        for place in 0..self.touched.len() {
            let location = self.touched[place].location;
            let more = self.follow::<false>(self.touched[place])?;
            if more > self.switches_left[location] {
                return None;
            }
            self.touched[place].more_switches = more;
            rise += task.rules.of(location).switch_cost * more as f64;
        }
        let is_on = |interval: usize, location: usize| {
            self.on.get(interval * task.locations() + location) == Some(&true)
        };
        let was_on = |interval: usize, location: usize| {
            if interval == 0 { self.states[location].on } else { is_on(interval - 1, location) }
        };
        let is_made = |&[from, to]: &[usize; 2]| {
            changes
                .iter()
                .flat_map(|change| [change.interval, change.interval + 1])
                .any(|k| is_on(k, to) && was_on(k, from))
        };
        (!task.rules.forbidden_moves.iter().any(is_made)).then_some(rise)
    }

    /// Follows a location's rules from its first change until it is back in its old state. Returns how many more
    /// switches it makes, or `None` if it breaks a rule.
    #[inline(always)]
    fn follow<const KEEP: bool>(
        &mut self,
        Touched { location, intervals: [first, last], .. }: Touched,
    ) -> Option<i64> {
        let book = &self.problem.book;
        let locations = self.problem.task.locations();
        let mut state = self.states[first * locations + location];
        let mut was_on = state.on;
        let mut more = 0;
        let mut is_allowed = true;
        for interval in first..self.active.len() {
            let on = self.on[interval * locations + location];
            let old = &mut self.states[(interval + 1) * locations + location];
            if book.counts_switches(interval) {
                more += i64::from(on != state.on) - i64::from(old.on != was_on);
            }
            state = book.step(interval, location, state, on, |_| is_allowed = false);
            was_on = old.on;
            self.work += 50;
            if !is_allowed || (interval >= last && state == *old) {
                break;
            }
            if KEEP {
                *old = state;
            }
        }
        is_allowed.then_some(more)
    }
}
