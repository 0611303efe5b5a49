//! The program in the intensities alone, in units in which its variables, rows and usual costs are about 1.

use std::collections::HashMap;
use std::sync::Arc;

use mipdeco_core::{Limit, Result};
use mipdeco_linalg::{Mat, axpy, cholesky, dot, vectorized};

use super::decisions::Decisions;
use super::row::{Row, Source};
use crate::interior::Range;
use crate::linear::{FEW_POINTS, Linear, Sizes, Spot};

/// Costs are shifted by about this much, so that no two steps of the active-set method tie.
const PERTURBATION: f64 = 1e-10;
/// What that method adds to the diagonal of a Hessian that is singular or nearly so. It then never has to tell a
/// small curvature from none.
pub const RIDGE: f64 = 1e-8;
/// Larger costs are scaled down together, until the largest is this, or so many times the stiffest soft limit's. That is
/// prohibitive enough.
pub const HIGHEST_COST: f64 = 1e6;
const BEYOND_SOFT_LIMITS: f64 = 1e3;
/// The most that a soft limit may cost at a level, if an actuator moves a point as far as it can.
const STIFFEST: f64 = 1e7;

/// The variable by which a soft limit is passed. It costs half its square.
#[derive(Clone, Copy)]
pub struct Excess {
    pub variable: usize,
    /// What a unit of it stands for.
    pub size: f64,
}

/// A function of the slots' variables to second order, about a centre.
pub struct Expansion {
    pub centre: Vec<f64>,
    pub value: f64,
    pub slopes: Vec<f64>,
    pub hessian: Vec<f64>,
}

/// `constant + costᵀx + ½·xᵀQ x`, in the decisions' variables and then the soft limits' excesses.
#[derive(Clone)]
pub struct Formulation {
    pub decisions: Decisions,
    pub bounds: Vec<Range>,
    pub constant: f64,
    pub cost: Vec<f64>,
    /// `Q` among the first variables. Empty if that is zero.
    hessian: Vec<f64>,
    /// About its largest entry. Only a stand-in makes that more than 1.
    pub largest_curvature: f64,
    /// What an objective of 1 stands for.
    pub unit: f64,
    /// By point and level. A limit on more than a few points has one a level, for the norm of all its excesses.
    excesses: HashMap<(Spot, usize), Excess>,
    pub rows: Vec<Arc<Row>>,
    /// The active-set method's costs, and what it adds to the diagonal of `Q`. Bounds use the true objective.
    pub working_cost: Vec<f64>,
    pub ridge: Vec<f64>,
    /// The share of their terms by which the limits' rows may be off.
    pub row_error: f64,
}

impl Formulation {
    pub fn new(model: &Linear) -> Result<Self> {
        let sizes = Sizes::new(model, false)?;
        let decisions = Decisions::new(model.task(), &sizes.intensities);
        let factors = &decisions.factors;
        let slots = decisions.slots();
        let quadratic = model.unpriced();
        let of_target = Vec::from_iter(factors.iter().zip(&quadratic.linear).map(|(it, g)| 2.0 * it * g));
        let entry = |i: usize, j: usize| match model.quadratic().has_hessian() {
            true => 2.0 * factors[i] * quadratic.column(i)[j] * factors[j],
            false => 2.0 * factors[i] * factors[j] * quadratic.ridge[i] * f64::from(i == j),
        };
        let curvature = (0..slots).map(|slot| entry(slot, slot)).fold(0.0, f64::max);
        let stiffness = soft_limits(model).map(|(index, limit)| {
            let rate = limit.rate(&model.task().time, 1) * limit.masses.iter().copied().fold(0.0, f64::max);
            rate * sizes.limits[index].powi(2)
        });
        let stiffness = stiffness.fold(0.0, f64::max);
        let usual =
            of_target.iter().fold(curvature.max(decisions.usual_cost()), |most, it| most.max(it.abs()));
        let unit = [usual, 1e-3 * stiffness, 1.0].into_iter().find(|unit| *unit > 0.0).unwrap_or(1.0);
        let unit = unit.max(stiffness / STIFFEST);

        let mut cost = decisions.cost.clone();
        axpy(&mut cost, 1.0, &of_target);
        let entries = if curvature > 0.0 { slots * slots } else { 0 };
        let has_limits = !model.limits().is_empty();
        let mut formulation = Self {
            bounds: decisions.bounds.clone(),
            constant: quadratic.constant / unit,
            cost: cost.into_iter().map(|cost| cost / unit).collect(),
            hessian: (0..entries).map(|at| entry(at / slots, at % slots) / unit).collect(),
            largest_curvature: 1.0,
            unit,
            excesses: HashMap::new(),
            rows: sides_that_can_bind(&decisions),
            working_cost: Vec::new(),
            ridge: Vec::new(),
            row_error: model.plant().filter(|_| has_limits).map_or(Ok(0.0), |it| it.relative_error())?,
            decisions,
        };
        formulation.add_excesses(model);
        formulation.regularize(HIGHEST_COST.max(BEYOND_SOFT_LIMITS * stiffness / unit));
        Ok(formulation)
    }

    fn add_excesses(&mut self, model: &Linear) {
        for (index, limit) in soft_limits(model) {
            let masses = if is_soft_region(limit) { &[1.0] } else { &limit.masses[..] };
            for level in limit.levels.clone() {
                for (at, mass) in masses.iter().enumerate().filter(|(_, mass)| **mass > 0.0) {
                    let size = (self.unit / (2.0 * limit.rate(&model.task().time, level) * mass)).sqrt();
                    let excess = Excess { variable: self.variables(), size };
                    self.excesses.insert((Spot { limit: index, at }, level), excess);
                    self.cost.push(0.0);
                    self.bounds.push(Range { lower: 0.0, ..Range::ANY });
                }
            }
        }
    }

    fn regularize(&mut self, highest_cost: f64) {
        let slots = self.decisions.slots();
        let weakened = |i, j| self.curvature(i, j) - if i == j { RIDGE } else { 0.0 };
        let is_singular = self.has_hessian() && !cholesky(Mat::from_fn(slots, slots, weakened).as_mut());
        // Without any curvature, the method would put a variable at either end of its range, however far off.
        let needs_ridge =
            |j: usize| is_singular && j < slots || j < self.first_excess() && self.decisions.is_wide(j);
        let ridge = Vec::from_iter((0..self.variables()).map(|j| if needs_ridge(j) { RIDGE } else { 0.0 }));
        let mut random = fastrand::Rng::with_seed(1);
        let scale = highest_cost / self.cost.iter().copied().fold(highest_cost, f64::max);
        let capped = |cost: f64| cost.min((scale * cost).max(0.1 * highest_cost));
        let working = |j: usize| {
            let is_flat = self.curvature(j, j) + ridge[j] == 0.0;
            capped(self.cost[j]) + if is_flat { PERTURBATION * (1.0 + random.f64()) } else { 0.0 }
        };
        self.working_cost = (0..self.variables()).map(working).collect();
        self.ridge = ridge;
    }

    /// With `stand_in` in the place of what the soft limits on large regions cost. Its Hessian must be definite.
    pub fn with_stand_in(&self, limits: &[Limit], stand_in: &Expansion) -> Self {
        let mut local = self.clone();
        local.excesses.retain(|(spot, _), _| !is_soft_region(&limits[spot.limit]));
        local.hessian.resize(stand_in.hessian.len(), 0.0);
        axpy(&mut local.hessian, 1.0, &stand_in.hessian);
        local.largest_curvature = local.hessian.iter().copied().fold(1.0, f64::max);
        local.constant += stand_in.value;
        for (slot, column) in stand_in.hessian.chunks(stand_in.centre.len()).enumerate() {
            let bend = dot(column, &stand_in.centre);
            local.constant += stand_in.centre[slot] * (0.5 * bend - stand_in.slopes[slot]);
            local.cost[slot] += stand_in.slopes[slot] - bend;
            local.working_cost[slot] += stand_in.slopes[slot] - bend;
            local.ridge[slot] = 0.0;
        }
        local
    }

    pub fn variables(&self) -> usize {
        self.cost.len()
    }

    /// The variables from this one on are excesses.
    pub fn first_excess(&self) -> usize {
        self.decisions.bounds.len()
    }

    pub fn excess(&self, spot: Spot, level: usize) -> Option<Excess> {
        self.excesses.get(&(spot, level)).copied()
    }

    pub fn has_hessian(&self) -> bool {
        !self.hessian.is_empty()
    }

    /// Of a gradient.
    pub fn work(&self) -> u64 {
        (20 * self.variables() + self.hessian.len()) as u64
    }

    /// An entry of `Q`.
    pub fn curvature(&self, i: usize, j: usize) -> f64 {
        let slots = self.decisions.slots();
        if i.max(j) < slots {
            self.hessian.get(i * slots + j).copied().unwrap_or(0.0)
        } else {
            f64::from(i == j && i >= self.first_excess())
        }
    }

    /// Adds a multiple of a column of `Q`, and returns the work.
    #[inline(always)]
    pub fn add_column(&self, sum: &mut [f64], variable: usize, factor: f64) -> u64 {
        if variable >= self.first_excess() {
            sum[variable] += factor;
        }
        let slots = self.decisions.slots();
        let column = self.hessian.get(variable * slots..(variable + 1) * slots).unwrap_or_default();
        axpy(sum, factor, column);
        10 + column.len() as u64
    }

    /// `Q x`.
    pub fn bend(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        vectorized(
            #[inline(always)]
            || {
                for (variable, &value) in x.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                    self.add_column(&mut product, variable, value);
                }
            },
        );
        product
    }

    /// The objective at `x`, given its [`Self::bend`].
    pub fn value(&self, x: &[f64], bend: &[f64]) -> f64 {
        self.constant + dot(x, &self.cost) + 0.5 * dot(x, bend)
    }
}

/// Whether it is a soft limit with too many points for each to have its own excess.
pub fn is_soft_region(limit: &Limit) -> bool {
    limit.weight.is_some_and(|weight| weight > 0.0) && limit.points.len() > FEW_POINTS
}

fn soft_limits<'a>(model: &'a Linear) -> impl Iterator<Item = (usize, &'a Limit)> {
    model.limits().iter().enumerate().filter(|(_, limit)| limit.weight.is_some_and(|weight| weight > 0.0))
}

fn sides_that_can_bind(decisions: &Decisions) -> Vec<Arc<Row>> {
    let mut rows = Vec::new();
    for (index, own) in decisions.rows.iter().enumerate() {
        let sides = [true, false]
            .map(|is_upper| Row::side_of(&own.row, is_upper, Source::Decision { index, is_upper }));
        for row in sides.into_iter().flatten() {
            let reach: f64 =
                row.sparse.iter().map(|&(j, entry)| decisions.bounds[j].times(entry).upper).sum();
            if reach > row.bound + 1e-3 * row.tolerance {
                rows.push(row);
            }
        }
    }
    rows
}
