//! The program in the solver's units, in which variables, rows and the objective's largest terms are about 1.

use std::collections::HashMap;
use std::sync::Arc;

use mipdeco_core::{Monitor, Quadratic, System, Task};
use mipdeco_linalg::{axpy, dot, vectorized};
use mipdeco_program::{Program, Sense};
use mipdeco_relax::Margin;

use crate::row::{Row, Source};

/// A soft limit on at most this many points has a variable for each one's excess, and else one for their norm.
pub const FEW_POINTS: usize = 16;
/// Costs are shifted by about this much, so that no two steps of the solver tie. Bounds use the true ones.
const PERTURBATION: f64 = 1e-10;

/// What is minimised.
#[derive(Clone, Copy)]
pub enum Aim<'a> {
    Cost(&'a Quadratic),
    /// The largest excess over a hard limit.
    LeastExcess,
    /// Nothing, and the limits are left out.
    AnySchedule,
}

/// For each interval and location, whether it is on, if that is decided.
pub type Fixed = Vec<Option<bool>>;

/// The first variables carry the intensities: each is a `v`, or the `w` of a fixed one.
pub struct Model<'a> {
    pub system: &'a System,
    pub task: &'a Task,
    pub aim: Aim<'a>,
    /// The intensity that a unit of each first variable stands for.
    pub factors: Vec<f64>,
    /// The variable of each `w`.
    pub activities: Vec<usize>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub cost: Vec<f64>,
    pub perturbation: Vec<f64>,
    /// `Q` among the first variables. Empty if that is zero.
    hessian: Vec<f64>,
    /// The variables from this one on are excesses of soft limits, and each costs half its square.
    pub first_excess: usize,
    /// By limit, level and point, the variable of an excess and what a unit of it stands for.
    pub excesses: HashMap<[usize; 3], (usize, f64)>,
    /// The same for the excess that [`Aim::LeastExcess`] minimises.
    pub largest_excess: Option<(usize, f64)>,
    constant: f64,
    /// What an objective of 1 stands for.
    pub unit: f64,
    /// No schedule costs less, whatever the constraints are.
    pub least: f64,
    pub rows: Vec<Arc<Row>>,
}

impl<'a> Model<'a> {
    pub fn new(system: &'a System, task: &'a Task, aim: Aim<'a>) -> Self {
        let ((program, intensities), size) = (Program::of_decisions(task), task.size());
        let quadratic = if let Aim::Cost(quadratic) = aim { Some(quadratic) } else { None };
        let mut order = Vec::from_iter(intensities.iter().map(|&(variable, _)| variable));
        let mut place = vec![usize::MAX; program.variables.len()];
        order.iter().enumerate().for_each(|(j, &variable)| place[variable] = j);
        for (variable, place) in place.iter_mut().enumerate().filter(|(_, place)| **place == usize::MAX) {
            *place = order.len();
            order.push(variable);
        }
        let ends = Vec::from_iter(order.iter().map(|&variable| program.variables[variable].domain.ends()));
        let scale = |j: usize| {
            // Limits that are far wider than any useful intensity say nothing of its size.
            let useful = quadratic
                .filter(|_| j < size && order[j] >= size)
                .map(|it| (it.constant / it.column(j)[j]).sqrt());
            let widest = ends[j].0.abs().max(ends[j].1.abs());
            useful
                .filter(|&useful| useful > 0.0)
                .map_or(widest, |useful| useful.clamp(1e-3 * widest, widest))
                .max(1e-150)
        };
        let scales = Vec::from_iter((0..order.len()).map(scale));
        let factors =
            Vec::from_iter(intensities.iter().zip(&scales).map(|((_, factor), scale)| factor * scale));
        let mut cost =
            Vec::from_iter(order.iter().zip(&scales).map(|(&it, scale)| program.variables[it].cost * scale));
        let least = quadratic.map_or(0.0, |_| {
            (0..cost.len()).map(|j| (cost[j] * ends[j].0).min(cost[j] * ends[j].1) / scales[j]).sum()
        });
        let mut hessian = Vec::new();
        match quadratic {
            Some(quadratic) if quadratic.diagonal().any(|entry| entry != 0.0) => {
                (0..size).for_each(|j| cost[j] += 2.0 * factors[j] * quadratic.linear[j]);
                let entry =
                    |(at, entry): (usize, &f64)| 2.0 * factors[at / size] * entry * factors[at % size];
                hessian = quadratic.hessian.iter().enumerate().map(entry).collect();
            }
            Some(_) => {}
            None => cost.fill(0.0),
        }
        let soft = || {
            system
                .limits
                .iter()
                .enumerate()
                .filter(|(_, it)| quadratic.is_some() && it.weight.is_some_and(|it| it > 0.0))
        };
        let largest = cost
            .iter()
            .chain(hessian.iter().step_by(size + 1))
            .fold(0.0, |largest: f64, it| largest.max(it.abs()));
        // A soft limit alone sets the unit by an excess of a hundredth of its size.
        let by_limits =
            soft().map(|(_, it)| it.rate(&task.time, 1) * it.masses[0] * (1e5 * it.tolerance()).powi(2));
        let unit = Some(largest).filter(|&it| it > 0.0).or(by_limits.reduce(f64::max)).unwrap_or(1.0);
        cost.iter_mut().chain(&mut hessian).for_each(|entry| *entry /= unit);

        let mut model = Self {
            system,
            task,
            aim,
            factors,
            activities: place[..size].to_vec(),
            lower: ends.iter().zip(&scales).map(|(ends, scale)| ends.0 / scale).collect(),
            upper: ends.iter().zip(&scales).map(|(ends, scale)| ends.1 / scale).collect(),
            cost,
            perturbation: Vec::new(),
            hessian,
            first_excess: 0,
            excesses: HashMap::new(),
            largest_excess: None,
            constant: quadratic.map_or(0.0, |it| it.constant / unit),
            unit,
            least,
            rows: Vec::new(),
        };
        for row in &program.rows {
            for sign in [(1, Sense::AtLeast), (-1, Sense::AtMost)]
                .iter()
                .filter(|it| it.1 != row.sense)
                .map(|it| it.0)
            {
                let source = match (row.name.word, row.name.numbers[0]) {
                    ("budget", Some(number)) => Source::Budget { interval: number - 1, sign },
                    _ => Source::Rule,
                };
                let terms = row
                    .terms
                    .iter()
                    .map(|&(it, entry)| (place[it], f64::from(sign) * entry * scales[place[it]]));
                let row =
                    Row::new(source, Vec::new(), terms.collect(), f64::from(sign) * row.bound, f64::INFINITY);
                let reach: f64 =
                    row.sparse.iter().map(|&(j, it)| (it * model.lower[j]).max(it * model.upper[j])).sum();
                model.rows.extend((reach > row.bound + 1e-3 * row.tolerance).then_some(row));
            }
        }
        if let Aim::LeastExcess = aim {
            let size = system.limits.iter().map(|limit| 1e5 * limit.tolerance()).fold(0.0, f64::max);
            (model.largest_excess, model.unit) = (Some((model.add_variable(1.0, 1e8), size)), size);
        }
        model.first_excess = model.variables();
        for (index, limit) in soft() {
            let masses = if limit.points.len() <= FEW_POINTS { &limit.masses[..] } else { &[1.0] };
            for (level, (at, mass)) in
                limit.levels.clone().flat_map(|level| std::iter::repeat(level).zip(masses.iter().enumerate()))
            {
                let size = (unit / (2.0 * limit.rate(&task.time, level) * mass)).sqrt();
                let variable = model.add_variable(0.0, f64::INFINITY);
                model.excesses.insert([index, level, at], (variable, size));
            }
        }
        let mut random = fastrand::Rng::with_seed(1);
        let shift = |j| {
            if model.curvature(j, j) > 0.0 || model.upper[j] > 1e7 {
                0.0
            } else {
                PERTURBATION * (1.0 + random.f64())
            }
        };
        model.perturbation = (0..model.variables()).map(shift).collect();
        model
    }

    fn add_variable(&mut self, cost: f64, upper: f64) -> usize {
        self.cost.push(cost);
        self.lower.push(0.0);
        self.upper.push(upper);
        self.cost.len() - 1
    }

    pub fn variables(&self) -> usize {
        self.cost.len()
    }

    pub fn size(&self) -> usize {
        self.factors.len()
    }

    pub fn has_hessian(&self) -> bool {
        !self.hessian.is_empty()
    }

    pub fn open(&self) -> Fixed {
        vec![None; self.size()]
    }

    /// An entry of `Q`.
    pub fn curvature(&self, i: usize, j: usize) -> f64 {
        if i.max(j) < self.size() {
            self.hessian.get(i * self.size() + j).copied().unwrap_or(0.0)
        } else {
            f64::from(i == j && i >= self.first_excess)
        }
    }

    /// Adds a multiple of a column of `Q`, and returns the work.
    #[inline(always)]
    pub fn add_column(&self, sum: &mut [f64], variable: usize, factor: f64) -> u64 {
        if variable >= self.first_excess {
            sum[variable] += factor;
        }
        let column =
            self.hessian.get(variable * self.size()..(variable + 1) * self.size()).unwrap_or_default();
        axpy(sum, factor, column);
        10 + column.len() as u64
    }

    pub fn gradient(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = self.cost.clone();
        vectorized(
            #[inline(always)]
            || {
                x.iter()
                    .enumerate()
                    .filter(|(_, x)| **x != 0.0)
                    .for_each(|(j, &x)| _ = self.add_column(&mut gradient, j, x))
            },
        );
        gradient
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.value_by(x, &self.gradient(x))
    }

    pub fn value_by(&self, x: &[f64], gradient: &[f64]) -> f64 {
        self.constant + 0.5 * (dot(x, gradient) + dot(x, &self.cost))
    }

    pub fn intensities(&self, x: &[f64]) -> Vec<f64> {
        self.factors.iter().zip(x).map(|(factor, x)| factor * x + 0.0).collect()
    }

    /// Objectives this close are tied.
    pub fn noise(&self) -> f64 {
        self.unit * (1e-13 * self.constant).max(1e-12)
    }

    /// What rounding errors in the quadratic can amount to, at schedules that cost at most `objective`.
    pub fn error(&self, objective: f64, monitor: &Monitor) -> f64 {
        let Aim::Cost(quadratic) = self.aim else { return 0.0 };
        let ceiling = (objective - self.least).max(0.0);
        let error =
            self.has_hessian().then(|| Margin::new(self.task, quadratic, ceiling, monitor).below(ceiling));
        error.unwrap_or(0.0)
    }

    /// A bound on the true objective, from one on the model that was found at points up to `objective`.
    pub fn true_bound(&self, bound: f64, objective: f64, monitor: &Monitor) -> f64 {
        (bound - self.error(objective.max(bound), monitor)).max(self.least) + 0.0
    }
}
