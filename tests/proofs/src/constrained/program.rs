//! The best intensities of one schedule: a small convex program, which Clarabel solves.
//!
//! Its variables are the intensities that are free, then the magnitudes of those, then the excesses over soft limits.
//! It has no huge number: rows that cannot bind are left out, and the others are replaced by what they mean.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{
    DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus,
};
use mipdeco_core::Schedule;
use mipdeco_linalg::axpy;

use super::instance::PROHIBITIVE_PRICE;
use super::judge::Judge;
use super::responses::Affine;

/// Stands for an intensity without an end. It is hundreds of times an ordinary one.
const AMPLE_INTENSITY: f64 = 1e3;
/// Stands for a prohibitive price, where that must be paid.
const DEAR_TARIFF: f64 = 1e6;
/// Clarabel can fail on larger coefficients in the objective, which is then scaled down to this.
const STIFF_COST: f64 = 1e2;
const TOLERANCE: f64 = 1e-11;

/// What becomes of the intensities while the price is prohibitive.
#[derive(Clone, Copy, PartialEq)]
pub enum DearPower {
    /// They are as near to zero as they can be.
    Shunned,
    /// They are free, and dear.
    Needed,
}

#[derive(Clone, Copy)]
struct Range {
    min: f64,
    max: f64,
}

/// The intensities that a schedule leaves possible.
struct Domain {
    /// For each slot.
    ranges: Vec<Range>,
    /// The slots whose range is more than a point.
    free: Vec<usize>,
    /// The intensities of the others, and 0 in the free slots.
    fixed: Vec<f64>,
}

/// Minimises `½ xᵀH x + linear·x`, subject to rows `terms·x ≤ limit`.
#[derive(Default)]
struct Program {
    /// The upper triangle of `H`.
    hessian: Triplets,
    linear: Vec<f64>,
    rows: Triplets,
    limits: Vec<f64>,
}

#[derive(Default)]
struct Triplets {
    rows: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
}

/// Under constraints that are tighter by `margin`. `None` if there are none. The caller must check what it gets.
pub fn best_intensities(
    judge: &Judge,
    schedule: &Schedule,
    margin: f64,
    dear: DearPower,
) -> Option<Vec<f64>> {
    let domain = Domain::of(judge, schedule, margin, dear)?;
    if judge.rows.iter().any(|row| domain.range_of(&row.excess).min > 0.0) {
        return None;
    }
    if domain.free.is_empty() {
        return Some(domain.fixed);
    }
    let mut program = Program::default();
    for (variable, &slot) in domain.free.iter().enumerate() {
        program.add_variable(0.0);
        program.add_row([(variable, 1.0)], domain.ranges[slot].max);
        program.add_row([(variable, -1.0)], -domain.ranges[slot].min);
    }
    program.add_power(judge, &domain, margin);
    program.add_squares(judge, &domain);
    for excess in judge.rows.iter().map(|row| &row.excess).chain(&ramp_excesses(judge, schedule)) {
        let range = domain.range_of(excess);
        if range.max > -margin && range.min < range.max {
            let excess = domain.restrict(excess);
            program.add_row(excess.slopes.into_iter().enumerate(), -excess.constant - margin);
        }
    }
    let x = program.solve()?;
    let mut v = domain.fixed;
    for (&slot, value) in domain.free.iter().zip(x) {
        v[slot] = value.clamp(domain.ranges[slot].min, domain.ranges[slot].max);
    }
    Some(v)
}

/// By how much each intensity rises or falls more than it may.
fn ramp_excesses(judge: &Judge, schedule: &Schedule) -> Vec<Affine> {
    let task = &judge.instance.task;
    let on = schedule.flags();
    let mut excesses = Vec::new();
    for (before, slot) in (task.locations()..task.size()).enumerate() {
        let Some(ramp) = task.actuator_of(slot).max_ramp.filter(|_| on[before] && on[slot]) else { continue };
        for sign in [1.0, -1.0] {
            let mut slopes = vec![0.0; task.size()];
            slopes[slot] = sign;
            slopes[before] = -sign;
            excesses.push(Affine { constant: -ramp * task.interval_length(), slopes });
        }
    }
    excesses
}

impl Domain {
    fn of(judge: &Judge, schedule: &Schedule, margin: f64, dear: DearPower) -> Option<Self> {
        let instance = &judge.instance;
        let task = &instance.task;
        let mut ranges = vec![Range { min: 0.0, max: 0.0 }; task.size()];
        for slot in (0..task.size()).filter(|&slot| schedule.flags()[slot]) {
            let interval = slot / task.locations();
            let location = slot % task.locations();
            let actuator = &task.actuators[location];
            // A supply of 0 must fix an intensity here, since no row can be tighter than that.
            let supplies = instance.supplies.iter().filter(|supply| supply.locations.contains(&location));
            let supplied =
                supplies.map(|supply| (supply.max_power[interval] - margin).max(0.0) / actuator.power);
            let strongest = supplied.fold(AMPLE_INTENSITY, f64::min);
            let mut range = Range { min: actuator.min.max(-strongest), max: actuator.max.min(strongest) };
            if range.min > range.max {
                return None;
            }
            if dear == DearPower::Shunned
                && instance.objective.prices.get(interval) == Some(&PROHIBITIVE_PRICE)
            {
                let weakest = 0f64.clamp(range.min, range.max);
                range = Range { min: weakest, max: weakest };
            }
            ranges[slot] = range;
        }
        let free = (0..task.size()).filter(|&slot| ranges[slot].min < ranges[slot].max).collect();
        let fixed = ranges.iter().map(|range| if range.min < range.max { 0.0 } else { range.min }).collect();
        Some(Self { ranges, free, fixed })
    }

    /// As a function of the free intensities alone.
    fn restrict(&self, function: &Affine) -> Affine {
        let slopes = self.free.iter().map(|&slot| function.slopes[slot]).collect();
        Affine { constant: function.at(&self.fixed), slopes }
    }

    fn range_of(&self, function: &Affine) -> Range {
        let mut sum = Range { min: function.constant, max: function.constant };
        for (slope, range) in function.slopes.iter().zip(&self.ranges) {
            sum.min += f64::min(slope * range.min, slope * range.max);
            sum.max += f64::max(slope * range.min, slope * range.max);
        }
        sum
    }
}

impl Program {
    fn add_variable(&mut self, cost: f64) -> usize {
        self.linear.push(cost);
        self.linear.len() - 1
    }

    fn add_row(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, limit: f64) {
        for (variable, coefficient) in terms {
            self.rows.push(self.limits.len(), variable, coefficient);
        }
        self.limits.push(limit);
    }

    /// The price of energy, and the supplies.
    fn add_power(&mut self, judge: &Judge, domain: &Domain, margin: f64) {
        let task = &judge.instance.task;
        // For each free slot: the variable that gives its `|v|`, and the sign with which it does.
        let mut magnitudes = vec![None; task.size()];
        for (variable, &slot) in domain.free.iter().enumerate() {
            let range = domain.ranges[slot];
            let tariff = judge.tariffs[slot].min(DEAR_TARIFF);
            if range.min < 0.0 && range.max > 0.0 {
                let magnitude = self.add_variable(tariff);
                self.add_row([(variable, 1.0), (magnitude, -1.0)], 0.0);
                self.add_row([(variable, -1.0), (magnitude, -1.0)], 0.0);
                self.add_row([(magnitude, 1.0)], range.max.max(-range.min));
                magnitudes[slot] = Some((magnitude, 1.0));
            } else {
                let sign = if range.max > 0.0 { 1.0 } else { -1.0 };
                self.linear[variable] += sign * tariff;
                magnitudes[slot] = Some((variable, sign));
            }
        }
        for supply in &judge.instance.supplies {
            for (interval, max_power) in supply.max_power.iter().enumerate() {
                let mut terms = Vec::new();
                let mut left = max_power - margin;
                let mut peak = 0.0;
                for &location in &supply.locations {
                    let slot = interval * task.locations() + location;
                    let power = task.actuators[location].power;
                    terms.extend(magnitudes[slot].map(|(variable, sign)| (variable, sign * power)));
                    left -= power * domain.fixed[slot].abs();
                    peak += power * domain.ranges[slot].max.max(-domain.ranges[slot].min);
                }
                if !terms.is_empty() && peak > max_power - margin {
                    self.add_row(terms, left);
                }
            }
        }
    }

    /// The targets, the cost of control and the soft limits.
    fn add_squares(&mut self, judge: &Judge, domain: &Domain) {
        let size = domain.free.len();
        let mut hessian = vec![vec![0.0; size]; size];
        for square in &judge.squares {
            let miss = domain.restrict(&square.miss);
            for (row, slope) in miss.slopes.iter().enumerate() {
                self.linear[row] += 2.0 * square.weight * miss.constant * slope;
                axpy(&mut hessian[row], 2.0 * square.weight * slope, &miss.slopes);
            }
        }
        for (row, entries) in hessian.iter().enumerate() {
            for (column, &entry) in entries.iter().enumerate().skip(row) {
                self.hessian.push(row, column, entry);
            }
        }
        for penalty in &judge.penalties {
            let range = domain.range_of(&penalty.miss);
            if range.max > 0.0 && range.min < range.max {
                let miss = domain.restrict(&penalty.miss);
                let excess = self.add_variable(0.0);
                self.hessian.push(excess, excess, 2.0 * penalty.weight);
                self.add_row(miss.slopes.into_iter().enumerate().chain([(excess, -1.0)]), -miss.constant);
            }
        }
    }

    /// An iterate that has not converged is returned too, since it may well be feasible.
    fn solve(&self) -> Option<Vec<f64>> {
        let mut solution = self.solve_scaled(1.0);
        let largest =
            self.hessian.values.iter().chain(&self.linear).fold(0.0, |it: f64, cost| it.max(cost.abs()));
        if solution.status != SolverStatus::Solved && largest > STIFF_COST {
            solution = self.solve_scaled(STIFF_COST / largest);
        }
        let is_infeasible =
            matches!(solution.status, SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible);
        (!is_infeasible).then_some(solution.x)
    }

    /// With the objective multiplied by `scale`.
    fn solve_scaled(&self, scale: f64) -> DefaultSolution<f64> {
        let settings = DefaultSettings {
            verbose: false,
            max_iter: 60,
            tol_gap_abs: TOLERANCE * scale,
            tol_gap_rel: TOLERANCE,
            tol_feas: TOLERANCE,
            // Else a stiff weight passes for a proof that there is no solution.
            tol_infeas_rel: 1e-14,
            ..DefaultSettings::default()
        };
        let variables = self.linear.len();
        let mut hessian = self.hessian.matrix(variables, variables);
        hessian.nzval.iter_mut().for_each(|entry| *entry *= scale);
        let linear = Vec::from_iter(self.linear.iter().map(|cost| cost * scale));
        let rows = self.rows.matrix(self.limits.len(), variables);
        let cones = [NonnegativeConeT(self.limits.len())];
        let mut solver = DefaultSolver::new(&hessian, &linear, &rows, &self.limits, &cones, settings)
            .expect("the sizes agree");
        solver.solve();
        solver.solution
    }
}

impl Triplets {
    fn push(&mut self, row: usize, column: usize, value: f64) {
        if value != 0.0 {
            self.rows.push(row);
            self.columns.push(column);
            self.values.push(value);
        }
    }

    fn matrix(&self, rows: usize, columns: usize) -> CscMatrix<f64> {
        if self.values.is_empty() {
            return CscMatrix::zeros((rows, columns));
        }
        CscMatrix::new_from_triplets(
            rows,
            columns,
            self.rows.clone(),
            self.columns.clone(),
            self.values.clone(),
        )
    }
}
