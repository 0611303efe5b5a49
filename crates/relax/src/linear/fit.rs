//! From a schedule to its best intensities, and from controls to their true cost.

use mipdeco_core::{
    Controls, Fixings, Ledger, Magnitudes, Monitor, Relaxation, Result, Schedule, Solution, System, tolerance,
};
use mipdeco_linalg::{Mat, cholesky, cholesky_solve, dot};

use super::relaxation::Whole;
use super::{FEW_POINTS, Linear, Spot};

/// The share of a hard limit's tolerance that a solution may use. The rest is for the errors of another simulation.
const USABLE_TOLERANCE: f64 = 0.9;
/// A schedule's bound that is further than this share below its objective is worth a factorization.
const LOOSE_FLOOR: f64 = 1e-10;
/// A matrix model's points differ too much for the worst to stand for the others, so up to this many are all watched.
const FEW_OUTPUTS: usize = 256;
/// The share of an intensity that a relaxation may be off by, and still need no rounding.
const NEARLY_WHOLE: f64 = 1e-7;
/// Of a large region, one check names so many points.
const MOST_NAMED: usize = 6;

/// What has become of some controls under all terms.
#[derive(Default)]
pub struct Checked {
    /// Absent if they break a constraint.
    pub solution: Option<Solution>,
    /// Where they pass a limit, hard or soft.
    pub spots: Vec<Spot>,
    /// Whether the loose form is wrong about them: they break a constraint, or cost more than it says.
    pub is_hindered: bool,
    /// In multiplications or their equivalent.
    pub work: u64,
}

/// A schedule with the best intensities found for it.
pub struct Fit<T = Checked> {
    /// The result.
    pub checked: T,
    /// No intensities give this schedule a lower objective. Infinite if none are lawful.
    pub floor: f64,
}

/// A simulation's sums, and the limits' points that it passes.
struct Simulated {
    ledger: Ledger,
    spots: Vec<Spot>,
}

impl Linear<'_> {
    /// The best intensities in the loose form, with the work. They may break what that leaves out.
    ///
    /// `guess` need not be feasible. The clock never cuts this short, so a saved schedule has its best intensities.
    pub fn fit_loosely(&self, schedule: &Schedule, guess: &[f64]) -> (Fit<Solution>, u64) {
        let fixings = Fixings::from_schedule(schedule);
        let (best, work) = self.loose_relaxer().solve_within(u64::MAX, &fixings, guess, &Monitor::default());
        let is_loose = best.objective - best.lower_bound > LOOSE_FLOOR * best.objective.abs();
        let by_curvature = is_loose.then(|| self.floor_by_curvature(schedule, &best)).flatten();
        let switching = self.book.switching_cost(schedule);
        let floor = by_curvature.map_or(best.lower_bound, |floor| floor.max(best.lower_bound)) + switching;
        let controls = Controls::new(schedule, best.controls.v);
        (Fit { checked: Solution { controls, objective: best.objective + switching }, floor }, work)
    }

    /// The relaxation's bound follows the gradient to the limits, so very wide ones magnify its rounding errors.
    /// But `J` can fall by at most `¼·sᵀH⁻¹s`, where `s` is the gradient less its pull against limits that bind.
    fn floor_by_curvature(&self, schedule: &Schedule, best: &Relaxation) -> Option<f64> {
        let task = self.task();
        let actuator = |slot: usize| &task.actuators[slot % task.locations()];
        let is_free = |&slot: &usize| schedule.flags()[slot] && !actuator(slot).is_fixed();
        let free = Vec::from_iter((0..task.size()).filter(is_free));
        let unopposed = |&slot: &usize| {
            let slope = best.gradient[slot];
            let end = if slope > 0.0 { actuator(slot).min } else { actuator(slot).max };
            if best.controls.v[slot] == end { 0.0 } else { slope }
        };
        let slopes = Vec::from_iter(free.iter().map(unopposed));
        let mut factor =
            Mat::from_fn(free.len(), free.len(), |i, j| self.quadratic().column(free[j])[free[i]]);
        let mut step = slopes.clone();
        cholesky(factor.as_mut()).then(|| cholesky_solve(factor.as_ref(), &mut step))?;
        Some(best.objective - 0.25 * dot(&slopes, &step))
    }

    /// The best intensities under all terms. The schedule must meet the budget.
    ///
    /// # Errors
    /// If the plant cannot be simulated, or the memory is short.
    pub fn fit(&self, schedule: &Schedule, monitor: &Monitor) -> Result<Fit> {
        let task = self.task();
        if task.has_only_relays() {
            let checked = self.check(Controls::at_full_intensity(task, schedule))?;
            let floor = checked.solution.as_ref().map_or(f64::INFINITY, |solution| solution.objective);
            return Ok(Fit { checked, floor });
        }
        let mut first = Fit { checked: Checked::default(), floor: self.quadratic().least };
        if self.quadratic().has_hessian() {
            let (loose, work) = self.fit_loosely(schedule, &vec![0.0; task.size()]);
            first = Fit { checked: self.check(loose.checked.controls)?, floor: loose.floor };
            first.checked.work += work;
            if !first.checked.is_hindered {
                return Ok(first);
            }
        }
        let Whole { relaxation, spots, work } =
            self.relax_wholly(Fixings::from_schedule(schedule), &monitor.muted())?;
        let floor = relaxation.as_ref().map_or(f64::INFINITY, |it| it.lower_bound.max(first.floor));
        let controls = relaxation.map(|relaxation| task.within_ramps(schedule, &relaxation.controls.v));
        let second = controls.map(|controls| self.check(controls)).transpose()?.unwrap_or_default();
        let solutions = first.checked.solution.into_iter().chain(second.solution);
        let checked = Checked {
            solution: solutions.min_by(|a, b| a.objective.total_cmp(&b.objective)),
            spots: [first.checked.spots, spots, second.spots].concat(),
            is_hindered: true,
            work: first.checked.work + work + second.work,
        };
        Ok(Fit { checked, floor })
    }

    /// A relaxation's controls, if they need no rounding and obey all constraints.
    ///
    /// # Errors
    /// As for [`Self::fit`].
    pub fn adopt(&self, relaxed: &Controls, monitor: &Monitor) -> Result<Option<Solution>> {
        let task = self.task();
        let strongest = relaxed.strongest();
        let mut flags = Vec::new();
        for ((&w, &v), actuator) in relaxed.w.iter().zip(&relaxed.v).zip(task.actuators.iter().cycle()) {
            let noise = NEARLY_WHOLE * strongest.min(actuator.strongest());
            let is_on = w > 1.0 - NEARLY_WHOLE || v.abs() > noise;
            if is_on && (v.clamp(actuator.min, actuator.max) - v).abs() > noise {
                return Ok(None);
            }
            flags.push(is_on);
        }
        let schedule = Schedule::from_flags(task.locations(), flags);
        let checked = self.check(task.within_ramps(&schedule, &relaxed.v))?;
        // Only a limit that the last digits pass is worth a second try.
        if checked.solution.is_some() || checked.spots.is_empty() || task.has_only_relays() {
            return Ok(checked.solution);
        }
        Ok(self.fit(&schedule, monitor)?.checked.solution)
    }

    /// Holds controls against all constraints, and sums up all their costs. Their intensities must be within their
    /// ranges.
    ///
    /// # Errors
    /// If the plant cannot be simulated.
    pub fn check(&self, controls: Controls) -> Result<Checked> {
        let task = self.task();
        let schedule = controls.schedule();
        let mut checked = Checked { is_hindered: true, work: 300 * task.size() as u64, ..Checked::default() };
        let meets_budget = (0..task.intervals()).all(|k| task.budget.admits(schedule.active(k).count()));
        if !meets_budget
            || !self.book.violations(&schedule).is_empty()
            || !task.breaches(&controls).is_empty()
        {
            return Ok(checked);
        }
        let mut objective = self.book.switching_cost(&schedule);
        match self.plant().filter(|_| self.keeps_states() || !self.limits().is_empty()) {
            Some(plant) => {
                let Simulated { ledger, spots } = self.simulate(&controls.v)?;
                checked.work += plant.work();
                checked.spots = spots;
                if ledger.excess > USABLE_TOLERANCE {
                    return Ok(checked);
                }
                let by_interval = controls.v.chunks(task.locations()).enumerate();
                let of_intensities =
                    by_interval.map(|(interval, v)| plant.system.cost_of_intensities(interval, v));
                objective += ledger.cost + of_intensities.sum::<f64>();
                checked.is_hindered = ledger.of_soft_limits > 0.0;
            }
            None => {
                objective += self.unpriced().value(&controls.v) + task.energy_cost(&controls.v);
                checked.is_hindered = false;
            }
        }
        checked.is_hindered |=
            self.prices_of_magnitudes().iter().zip(&controls.v).any(|(price, v)| price * v != 0.0);
        checked.solution = objective.is_finite().then_some(Solution { controls, objective });
        Ok(checked)
    }

    /// Where these intensities, which may be relaxed, pass a limit.
    ///
    /// # Errors
    /// If the plant cannot be simulated.
    pub fn spots_passed_by(&self, v: &[f64]) -> Result<Vec<Spot>> {
        if self.limits().is_empty() { Ok(Vec::new()) } else { Ok(self.simulate(v)?.spots) }
    }

    /// The points of all limits that have so few that they are watched together.
    pub fn few_spots(&self) -> Vec<Spot> {
        let Some(system) = self.system() else { return Vec::new() };
        let small = (0..system.limits.len()).filter(|&limit| is_watched_whole(system, limit));
        small.flat_map(|limit| all_spots(system, limit)).collect()
    }

    /// There must be a plant.
    fn simulate(&self, v: &[f64]) -> Result<Simulated> {
        let plant = self.plant().expect("only a plant has limits or states");
        let system = plant.system;
        let mut ledger = Ledger::new(system);
        let mut worst = Vec::new();
        plant.simulate(v, |level, states| {
            let interval = (level - 1) / system.task.time.steps_per_interval();
            let values = ledger.book(system, level, states, &v[interval * system.task.locations()..]);
            worst.extend(worst_spots(system, level, &values, &ledger.magnitudes));
        })?;
        worst.sort_by(|a: &(Spot, f64), b| b.1.total_cmp(&a.1));
        let mut spots = Vec::<Spot>::new();
        for (spot, _) in worst {
            let named = spots.iter().filter(|named| named.limit == spot.limit).count();
            if is_watched_whole(system, spot.limit) {
                spots.extend(all_spots(system, spot.limit).filter(|_| named == 0));
            } else if named < MOST_NAMED && !spots.contains(&spot) {
                spots.push(spot);
            }
        }
        Ok(Simulated { ledger, spots })
    }
}

fn is_watched_whole(system: &System, limit: usize) -> bool {
    system.limits[limit].points.len() <= if system.mesh.is_some() { FEW_POINTS } else { FEW_OUTPUTS }
}

fn all_spots(system: &System, limit: usize) -> impl Iterator<Item = Spot> {
    (0..system.limits[limit].points.len()).map(move |at| Spot { limit, at })
}

/// For each limit that is passed at a level, the point that passes it most, and by how much.
fn worst_spots(system: &System, level: usize, values: &[f64], magnitudes: &Magnitudes) -> Vec<(Spot, f64)> {
    let mut worst = Vec::new();
    for (index, limit) in system.limits.iter().enumerate().filter(|(_, limit)| limit.weight != Some(0.0)) {
        let counts = limit.passed(level, values).filter(|passed| {
            let allowed = tolerance(passed.bound, magnitudes.at(limit.points[passed.at]));
            limit.weight.is_some() || passed.excess > USABLE_TOLERANCE * allowed
        });
        let most = counts.max_by(|a, b| a.excess.total_cmp(&b.excess));
        worst.extend(most.map(|passed| (Spot { limit: index, at: passed.at }, passed.excess)));
    }
    worst
}
