//! The objective of a placement problem as a sum of terms that are never negative:
//!
//! ```text
//! J = base + Σ_k cost_k(choice_k) + ‖V·(x − centre)‖²
//! ```
//!
//! `x` holds the activities, less each interval's last if the budget decides it, and `M` is the Hessian in `x`.
//! The identity is exact for any centre and any block diagonal `D` with `VᵀV = M − D`, as the costs take up the
//! rest. The more of `M` goes into `D`, the more is priced at whole choices and the higher the base. The best
//! centre is the optimum over all mixtures of choices.

use mipdeco_core::{Quadratic, Task};
use mipdeco_linalg::{Mat, axpy, dot, product};
use mipdeco_relax::best_mixture;

use super::is_allowed;
use crate::factor;
use crate::prefix::choices::Choices;
use crate::problem::Problem;

/// The centre is sought among this many of each interval's choices.
const MOST_MIXED: usize = 20;
/// Any centre is valid, so its search gets only this work, and that of a factorization.
const LEAST_MIXING_WORK: u64 = 300_000_000;
/// Shares of the largest possible shift to try.
const SHIFTS: [f64; 4] = [0.97, 0.9, 0.7, 0.3];
/// Negative shifts that make a singular Hessian factorizable, as shares of its largest entry.
const JITTERS: [f64; 3] = [1e-12, 1e-9, 1e-6];

/// The terms of that sum.
pub struct Squares {
    /// A bound on every schedule.
    pub base: f64,
    /// One entry an interval and choice, infinite where an outage or the quotas bar it.
    pub costs: Vec<f64>,
    /// `V`, lower triangular.
    pub factor: Mat<f64>,
    /// In the coordinates `x`.
    pub centre: Vec<f64>,
    /// Coordinates an interval.
    pub width: usize,
}

/// `J` in the coordinates `x`.
struct Reduction<'a> {
    problem: &'a Problem<'a>,
    choices: &'a Choices,
    width: usize,
    hessian: Mat<f64>,
}

impl Squares {
    /// About what the search for the best centre takes, where that matters.
    pub fn mixing_work(problem: &Problem, choices: &Choices) -> u64 {
        500 * ((problem.task.intervals() * choices.len().min(MOST_MIXED)) as u64).pow(2)
    }

    /// `relaxed` holds the relaxation's activities. They are the centre, unless `mixes`.
    /// `None` if the Hessian cannot be factorized, or an interval has no lawful choice.
    pub fn new(problem: &Problem, choices: &Choices, relaxed: &[f64], mixes: bool) -> Option<Self> {
        let reduction = Reduction::new(problem, choices);
        let width = reduction.width;
        let size = reduction.hessian.nrows();
        let centre: Vec<f64> =
            relaxed.chunks(problem.task.locations()).flat_map(|w| &w[..width]).copied().collect();
        let largest = (0..size).map(|i| reduction.hessian[(i, i)]).fold(f64::MIN_POSITIVE, f64::max);
        let identity = vec![Mat::identity(width, width); size / width];
        let mut jitters = [0.0].into_iter().chain(JITTERS).map(|jitter| scaled(&identity, -jitter * largest));
        let plain = jitters
            .find_map(|shift| Some(reduction.squares(reduction.factor(&shift)?, &shift, centre.clone())))?;
        if !plain.base.is_finite() {
            return None;
        }
        if problem.monitor.stop().is_some() {
            return Some(plain);
        }
        let shifted = reduction.shifted(&plain, mixes);
        Some(shifted.filter(|shifted| shifted.base >= plain.base).unwrap_or(plain))
    }

    /// The number of intervals.
    pub fn intervals(&self) -> usize {
        self.centre.len() / self.width
    }
}

fn scaled(blocks: &[Mat<f64>], factor: f64) -> Vec<Mat<f64>> {
    blocks.iter().map(|block| block * factor).collect()
}

impl<'a> Reduction<'a> {
    fn new(problem: &'a Problem<'a>, choices: &'a Choices) -> Self {
        let task = problem.task;
        let locations = task.locations();
        let last = locations - 1;
        let width = if task.budget.least() == task.budget.most() { last } else { locations };
        let last_intensity = if width < locations { task.actuators[last].max } else { 0.0 };
        let size = task.intervals() * width;
        let mut hessian = Mat::zeros(size, size);
        for j in 0..size {
            let [own, other] =
                [j % width, last].map(|location| problem.quadratic.column(j / width * locations + location));
            let column: Vec<f64> = own
                .iter()
                .zip(other)
                .map(|(own, other)| task.actuators[j % width].max * own - last_intensity * other)
                .collect();
            hessian.col_as_slice_mut(j).copy_from_slice(&reduce(task, width, &column));
        }
        Self { problem, choices, width, hessian }
    }

    /// An entry of `M − D`.
    fn remainder(&self, shift: &[Mat<f64>], i: usize, j: usize) -> f64 {
        let width = self.width;
        let interval = j / width;
        let own = (interval * width..(interval + 1) * width).contains(&i);
        self.hessian[(i, j)] - if own { shift[interval][(i - interval * width, j % width)] } else { 0.0 }
    }

    fn factor(&self, shift: &[Mat<f64>]) -> Option<Mat<f64>> {
        factor::time_ordered(self.hessian.nrows(), |i, j| self.remainder(shift, i, j), &self.problem.monitor)
    }

    /// Moves out a multiple of the factor's own pivot blocks, which have the right shape and scale.
    fn shifted(&self, plain: &Squares, mixes: bool) -> Option<Squares> {
        let block = |interval| {
            plain.factor.submatrix(interval * self.width, interval * self.width, self.width, self.width)
        };
        let pivots: Vec<Mat<f64>> =
            (0..plain.intervals()).map(|k| product(block(k).transpose(), block(k))).collect();
        let largest = factor::largest_shift(plain.factor.as_ref(), &pivots);
        let mut shifts = SHIFTS
            .iter()
            .take_while(|_| self.problem.monitor.stop().is_none())
            .map(|share| scaled(&pivots, share * largest));
        let (factor, shift) = shifts.find_map(|shift| Some((self.factor(&shift)?, shift)))?;
        let first = self.squares(factor, &shift, plain.centre.clone());
        if !mixes {
            return Some(first);
        }
        let centre = self.best_mixture(&first, &shift, &plain.costs);
        Some(self.squares(first.factor, &shift, centre))
    }

    fn squares(&self, factor: Mat<f64>, shift: &[Mat<f64>], centre: Vec<f64>) -> Squares {
        let Problem { task, quadratic, .. } = self.problem;
        let width = self.width;
        let intensities = |x: &[f64]| {
            let rest = task.budget.most() as f64 - x.iter().sum::<f64>();
            x.iter()
                .chain([&rest])
                .zip(&task.actuators)
                .map(|(w, actuator)| w * actuator.max)
                .collect::<Vec<f64>>()
        };
        let v: Vec<f64> = centre.chunks(width).flat_map(intensities).collect();
        let half_gradient: Vec<f64> =
            (0..v.len()).map(|i| quadratic.linear[i] + dot(quadratic.column(i), &v)).collect();
        let mut base = quadratic.constant + dot(&quadratic.linear, &v) + dot(&half_gradient, &v);
        let mut costs = Vec::new();
        let slopes = reduce(task, width, &half_gradient);
        for (interval, (slope, centre)) in slopes.chunks(width).zip(centre.chunks(width)).enumerate() {
            let own = self.choice_costs(interval, &shift[interval], slope, centre);
            let least = own.iter().copied().fold(f64::INFINITY, f64::min);
            base += least;
            costs.extend(own.iter().map(|cost| cost - least));
        }
        base -= self.cancellation_error(&half_gradient);
        Squares { base, costs, factor, centre, width }
    }

    /// `2·slopeᵀd + dᵀ·shift·d` for each choice in an interval, where `d` is its distance from the centre.
    fn choice_costs(&self, interval: usize, shift: &Mat<f64>, slope: &[f64], centre: &[f64]) -> Vec<f64> {
        let shifted = Vec::from_iter((0..self.width).map(|i| dot(shift.col_as_slice(i), centre)));
        let at_zero = dot(&shifted, centre) - 2.0 * dot(slope, centre);
        let cost = |choice: usize| {
            if !is_allowed(self.problem, self.choices, interval, choice) {
                return f64::INFINITY;
            }
            let term = |i: usize| {
                2.0 * (slope[i] - shifted[i]) + self.coordinates(choice).map(|j| shift[(i, j)]).sum::<f64>()
            };
            at_zero + self.coordinates(choice).map(term).sum::<f64>()
        };
        (0..self.choices.len()).map(cost).collect()
    }

    /// Those of an interval's coordinates that are 1 in a choice.
    fn coordinates(&self, choice: usize) -> impl Iterator<Item = usize> {
        self.choices.sets()[choice].iter().copied().filter(|&location| location < self.width)
    }

    /// The eliminated location's slope enters every other one's, and cancels in each choice without that location.
    /// A prohibitive price makes it so large that the rounding errors which it leaves would raise the bounds.
    fn cancellation_error(&self, half_gradient: &[f64]) -> f64 {
        let task = self.problem.task;
        let Some(eliminated) = task.actuators.get(self.width) else { return 0.0 };
        let slopes: f64 = half_gradient.chunks(task.locations()).map(|own| own[self.width].abs()).sum();
        let cancelling = 2.0 * task.budget.most() as f64 * eliminated.max.abs() * slopes;
        // They are added in the base and taken away in the costs, each time in a sum over the coordinates.
        2.0 * (self.width + 2) as f64 * f64::EPSILON * cancelling
    }

    /// Minimises the sum over mixtures of the choices that `ranking` finds cheapest. That is a relaxation with
    /// one location for each choice, and one of them active.
    fn best_mixture(&self, squares: &Squares, shift: &[Mat<f64>], ranking: &[f64]) -> Vec<f64> {
        let task = self.problem.task;
        let count = self.choices.len();
        // For each interval and choice that is mixed, its cost and the coordinates that are 1 in it.
        let mut costs = Vec::new();
        let mut supports: Vec<Vec<usize>> = Vec::new();
        for (interval, ranking) in ranking.chunks(count).enumerate() {
            let mut order: Vec<usize> = (0..count).collect();
            order.sort_by(|&a, &b| ranking[a].total_cmp(&ranking[b]));
            for &choice in order.iter().take(MOST_MIXED) {
                // Every interval needs equally many, so the best stands in for one that is barred.
                let choice = if ranking[choice].is_finite() { choice } else { order[0] };
                costs.push(squares.costs[interval * count + choice]);
                supports.push(self.coordinates(choice).map(|i| interval * self.width + i).collect());
            }
        }
        let size = self.hessian.nrows();
        let remainder = Mat::from_fn(size, size, |i, j| self.remainder(shift, i, j));
        let pull: Vec<f64> = (0..size).map(|i| dot(remainder.col_as_slice(i), &squares.centre)).collect();
        let sum = |values: &[f64], support: &[usize]| support.iter().map(|&i| values[i]).sum::<f64>();
        let mut hessian = Vec::with_capacity(supports.len().pow(2));
        for support in &supports {
            let mut column = vec![0.0; size];
            support.iter().for_each(|&i| axpy(&mut column, 1.0, remainder.col_as_slice(i)));
            hessian.extend(supports.iter().map(|other| sum(&column, other)));
        }
        let linear =
            supports.iter().zip(costs).map(|(support, cost)| 0.5 * cost - sum(&pull, support)).collect();
        let constant = squares.base + dot(&pull, &squares.centre);
        let quadratic =
            Quadratic { constant, linear, hessian, ridge: vec![0.0; supports.len()], ..Quadratic::default() };
        let work = LEAST_MIXING_WORK + (task.size() as u64).pow(3) / 8;
        let mixture = best_mixture(&quadratic, task.time, work, &self.problem.monitor);
        let mut centre = vec![0.0; size];
        for (support, share) in supports.iter().zip(mixture) {
            support.iter().for_each(|&i| centre[i] += share);
        }
        centre
    }
}

/// Turns a derivative by the intensities into one by the coordinates.
fn reduce(task: &Task, width: usize, by_intensity: &[f64]) -> Vec<f64> {
    let mut reduced = Vec::with_capacity(task.intervals() * width);
    for interval in by_intensity.chunks(task.locations()) {
        let last = task.actuators.get(width).map_or(0.0, |actuator| actuator.max * interval[width]);
        reduced.extend(
            interval
                .iter()
                .zip(&task.actuators)
                .take(width)
                .map(|(entry, actuator)| actuator.max * entry - last),
        );
    }
    reduced
}
