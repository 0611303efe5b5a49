//! An active-set method that changes many constraints a step.
//!
//! Each iteration leaves the current face by a projected gradient step, then descends through ever smaller
//! faces by Newton steps until one ends inside its face. `J` falls in each iteration and each ends at the minimum
//! of a face, so no face comes twice.

use std::ops::Range;

use mipdeco_core::{Actuator, Error, Fixings, Monitor, Quadratic, Relaxation, Relaxer, Result, Task};
use mipdeco_linalg::{accumulate, dot};
use rayon::prelude::*;

use super::certificate::Tangent;
use super::face::Face;
use super::polytope::Polytopes;
use super::{coarse, newton};

/// The digits of the objective that the bound must confirm: near rounding error, so that ties show as ties.
const DIGITS: usize = 13;
const WORK: &str = "relaxation, correct digits";
/// Far more than any regular problem needs; a nearly singular one may creep on for ever.
const MOST_ITERATIONS: usize = 500;
/// A schedule with at most this many intensities is priced in a fraction of a second.
const QUICK_SIZE: usize = 2048;
/// Work that a relaxation from scratch does even past the deadline, some hundredths of a second. Without it there
/// would be nothing to round.
const ASSURED_WORK: u64 = 400_000_000;
/// Rows of the gradient that one thread updates.
const ROWS_A_THREAD: usize = 1024;

struct Plan {
    cutoff: f64,
    /// The deadline counts only after the least.
    work: Range<u64>,
    /// Whether the start's face is nearly the solution's.
    is_near: bool,
}

impl Plan {
    const WHOLE: Self = Self { cutoff: f64::INFINITY, work: 0..u64::MAX, is_near: false };
}

/// Solves relaxations of the problem whose states are eliminated.
pub struct Reduced<'a> {
    task: &'a Task,
    quadratic: &'a Quadratic,
    /// The diagonal of `H`, kept away from zero: the norm for projections, which makes them free of units.
    metric: Vec<f64>,
}

impl<'a> Reduced<'a> {
    /// The quadratic must have its Hessian.
    pub fn new(task: &'a Task, quadratic: &'a Quadratic) -> Self {
        let diagonal: Vec<f64> = quadratic.diagonal().collect();
        let largest = |location| {
            diagonal.iter().skip(location).step_by(task.locations()).fold(0.0, |a: f64, &b| a.max(b))
        };
        // Under wide limits even a tiny entry matters, and a floor far above it would damp its steps to nothing.
        let floor = |(location, actuator): (usize, &Actuator)| match largest(location) {
            top if top > 1e-200 => {
                1e-6 * top.min(quadratic.constant / actuator.strongest().powi(2)).max(1e-100 * top)
            }
            _ => 1.0,
        };
        let floors = Vec::from_iter(task.actuators.iter().enumerate().map(floor));
        let metric = diagonal.iter().zip(floors.iter().cycle()).map(|(own, floor)| own.max(*floor)).collect();
        Self { task, quadratic, metric }
    }

    fn descend(&self, fixings: &Fixings, start: &[f64], plan: Plan, monitor: &Monitor) -> (Relaxation, u64) {
        let Plan { cutoff, work, is_near } = plan;
        let polytopes = Polytopes::new(self.task, fixings);
        let mut descent = Descent { problem: self, polytopes: &polytopes, monitor, work, spent: 0 };
        let mut v = start.to_vec();
        polytopes.project(&mut v, &self.metric);
        let mut point = descent.evaluate(v);
        if is_near {
            // Away from its face's minimum, the gradient would free many constraints that must be found again.
            let settled = descent.descend(point, true);
            point = descent.evaluate(settled.v);
        }
        let mut iterations = 0;
        let mut stalled = false;
        loop {
            let tangent = Tangent::new(&polytopes, &point.v, &point.gradient, &self.quadratic.ridge);
            let finished = tangent.gap <= 0.1f64.powi(DIGITS as i32) * point.objective.abs()
                || point.objective - tangent.gap >= cutoff;
            if finished || stalled || iterations == MOST_ITERATIONS || descent.must_stop() {
                let Point { v, gradient, objective } = point;
                let objective = objective.max(self.quadratic.least);
                let relaxation = tangent.into_relaxation(&polytopes, v, objective, gradient, self.quadratic);
                return (Relaxation { iterations, ..relaxation }, descent.spent);
            }
            let digits = (point.objective.abs() / tangent.gap).log10().max(0.0);
            monitor.progress(WORK, digits as usize, DIGITS);
            let released = descent.gradient_step(&point);
            let leapt = descent.descend(released.clone(), is_near);
            let next =
                if leapt.rise_from(&released) <= 0.0 { leapt } else { descent.descend(released, true) };
            stalled = next.rise_from(&point) >= -1e-3 * self.quadratic.noise();
            // Updates gather rounding error, and the bound needs the true gradient.
            point = descent.evaluate(next.v);
            iterations += 1;
        }
    }
}

impl Reduced<'_> {
    /// A tree's node, from its parent's intensities. It ends once the bound reaches `cutoff`, and returns its work too.
    pub fn solve_up_to(
        &self,
        cutoff: f64,
        fixings: &Fixings,
        start: &[f64],
        monitor: &Monitor,
    ) -> (Relaxation, u64) {
        self.descend(fixings, start, Plan { cutoff, is_near: true, ..Plan::WHOLE }, monitor)
    }

    /// It ends after about this much `work`, and returns what it has spent too.
    pub fn solve_within(
        &self,
        work: u64,
        fixings: &Fixings,
        start: &[f64],
        monitor: &Monitor,
    ) -> (Relaxation, u64) {
        self.descend(fixings, start, Plan { work: 0..work, ..Plan::WHOLE }, monitor)
    }
}

impl Relaxer for Reduced<'_> {
    fn solve(&self, fixings: &Fixings, start: Option<&[f64]>, monitor: &Monitor) -> Result<Relaxation> {
        if let Some(interval) = fixings.overconstrained_interval(self.task) {
            return Err(Error::numerical(
                "the relaxation",
                format!("interval {} cannot meet the budget", interval + 1),
            ));
        }
        let has_choices = (0..self.task.intervals()).any(|k| fixings.row(k).contains(&None));
        let is_quick = !has_choices && self.task.intervals() * self.task.budget.most() <= QUICK_SIZE;
        let monitor = &match (is_quick, start) {
            // A schedule is worth little without its best intensities, so no limit cuts these short.
            (true, _) => Monitor::default(),
            (false, None) if has_choices => monitor.clone(),
            _ => monitor.muted(),
        };
        let assured = if has_choices && start.is_none() { ASSURED_WORK } else { 0 };
        let start = match start {
            Some(start) => Some(start.to_vec()),
            None if has_choices => coarse::guess(self.task, self.quadratic, monitor)?,
            None => None,
        };
        let start = start.unwrap_or_else(|| vec![0.0; self.task.size()]);
        let (relaxation, _) =
            self.descend(fixings, &start, Plan { work: assured..u64::MAX, ..Plan::WHOLE }, monitor);
        monitor.progress(WORK, DIGITS, DIGITS);
        if relaxation.objective.is_finite() && relaxation.gradient.iter().all(|entry| entry.is_finite()) {
            return Ok(relaxation);
        }
        Err(Error::input(
            "actuators.intensity",
            "the objective overflows at these intensities",
            "choose units with smaller numbers",
        ))
    }
}

#[derive(Clone)]
struct Point {
    v: Vec<f64>,
    gradient: Vec<f64>,
    objective: f64,
}

impl Point {
    /// The change of `J`, exact for a quadratic and free of the cancellation in a difference of values.
    fn rise_from(&self, start: &Self) -> f64 {
        (0..self.v.len())
            .map(|i| 0.5 * (self.v[i] - start.v[i]) * (self.gradient[i] + start.gradient[i]))
            .sum()
    }
}

struct Descent<'a> {
    problem: &'a Reduced<'a>,
    polytopes: &'a Polytopes,
    monitor: &'a Monitor,
    work: Range<u64>,
    spent: u64,
}

impl Descent<'_> {
    fn must_stop(&self) -> bool {
        if self.spent < self.work.start {
            self.monitor.check().is_err()
        } else {
            self.spent > self.work.end || self.monitor.stop().is_some()
        }
    }

    /// `gradient += 2·H·change`, from the columns that matter.
    fn update_gradient(&mut self, gradient: &mut [f64], change: impl Iterator<Item = f64>) {
        let changes: Vec<(usize, f64)> = change.enumerate().filter(|(_, change)| *change != 0.0).collect();
        self.spent += (gradient.len() * (changes.len() + 200)) as u64;
        let quadratic = self.problem.quadratic;
        let update = |(part, rows): (usize, &mut [f64])| {
            let first = part * ROWS_A_THREAD;
            let terms = changes.iter().map(|&(i, by)| (2.0 * by, &quadratic.column(i)[first..]));
            accumulate(rows, &Vec::from_iter(terms));
        };
        if gradient.len() > ROWS_A_THREAD {
            gradient.par_chunks_mut(ROWS_A_THREAD).enumerate().for_each(update);
        } else {
            update((0, gradient));
        }
    }

    fn evaluate(&mut self, v: Vec<f64>) -> Point {
        let quadratic = self.problem.quadratic;
        let mut gradient: Vec<f64> = quadratic.linear.iter().map(|g| 2.0 * g).collect();
        self.update_gradient(&mut gradient, v.iter().copied());
        let objective = quadratic.constant + dot(&quadratic.linear, &v) + 0.5 * dot(&gradient, &v);
        Point { v, gradient, objective }
    }

    fn move_to(&mut self, start: &Point, v: Vec<f64>) -> Point {
        let mut gradient = start.gradient.clone();
        self.update_gradient(&mut gradient, v.iter().zip(&start.v).map(|(end, start)| end - start));
        let point = Point { v, gradient, objective: 0.0 };
        Point { objective: start.objective + point.rise_from(start), ..point }
    }

    /// The least point on the way to the projected gradient step. It frees every constraint whose multiplier
    /// has the wrong sign.
    fn gradient_step(&mut self, start: &Point) -> Point {
        let metric = &self.problem.metric;
        let mut v: Vec<f64> =
            (0..metric.len()).map(|i| start.v[i] - 0.5 * start.gradient[i] / metric[i]).collect();
        self.polytopes.project(&mut v, metric);
        let mut end = self.move_to(start, v);
        let slope_at = |point: &Point| {
            (0..metric.len()).map(|i| (end.v[i] - start.v[i]) * point.gradient[i]).sum::<f64>()
        };
        let first = slope_at(start);
        let last = slope_at(&end);
        if first >= 0.0 {
            return start.clone();
        }
        if last > 0.0 {
            let share = first / (first - last);
            for (end, start) in [(&mut end.v, &start.v), (&mut end.gradient, &start.gradient)] {
                end.iter_mut().zip(start).for_each(|(end, start)| *end = start + share * (*end - start));
            }
            end.objective = start.objective + 0.5 * share * first;
        }
        end
    }

    /// Newton steps, each projected back onto its face, until one needs no projection. Unless `careful`, `J`
    /// may rise on the way, which lets a step fix many intensities at once.
    fn descend(&mut self, mut point: Point, careful: bool) -> Point {
        let quadratic = self.problem.quadratic;
        let metric = &self.problem.metric;
        for _ in 0..=2 * metric.len() {
            let face = Face::at(self.polytopes, &point.v);
            let directions = face.directions();
            if directions.is_empty() || self.must_stop() {
                break;
            }
            self.spent += (directions.len().pow(2) * (directions.len() / 12 + 16)) as u64;
            let Some(step) =
                newton::step(quadratic, &directions, &point.gradient, metric, &|| !self.must_stop())
            else {
                break;
            };
            let reach = face.reach(&point.v, &step);
            // Slightly past the first constraint, so that the projection lands on it exactly.
            let shortest = (reach * (1.0 + 1e-9)).min(1.0);
            let mut share = 1.0;
            point = loop {
                let next = self.move_to(&point, face.project(&point.v, share, &step, metric));
                if !careful || share == shortest || next.rise_from(&point) < 0.0 {
                    break next;
                }
                share = shortest.max(if share > 1e-3 { 0.25 * share } else { 0.0 });
            };
            if reach == 1.0 {
                break;
            }
        }
        point
    }
}
