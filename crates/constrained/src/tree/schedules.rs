//! From a relaxation's solution to a schedule that is checked and has its exact cost.

use mipdeco_core::{Controls, Result, Schedule, Solution};

use super::Lane;
use crate::active_set::Solver;
use crate::model::Aim;

/// A variable this near a value, in the solver's units, is moved there.
const NEAR: f64 = 1e-8;

impl<'a> Lane<'a> {
    /// Offers the solution if it needs no rounding. Returns whether its simulation has brought in new rows.
    pub fn try_solution(&mut self, x: &[f64]) -> Result<bool> {
        let model = self.model;
        let (mut on, mut v) = (Vec::new(), model.intensities(x));
        for (slot, (v, actuator)) in v.iter_mut().zip(model.task.actuators.iter().cycle()).enumerate() {
            // Nothing holds a `w` up at 1 where any intensity down to 0 is allowed.
            let is_on = x[model.activities[slot]] > 0.5 || x[slot].abs() > NEAR;
            let nearest = if is_on { v.clamp(actuator.min, actuator.max) } else { 0.0 };
            if (nearest - *v).abs() > NEAR * model.factors[slot].abs() {
                return Ok(false);
            }
            *v = nearest;
            on.push(is_on);
        }
        self.check(Controls::new(&Schedule::from_flags(model.task.locations(), on), v), x)
    }

    /// Keeps controls that obey everything and are better than the best. Returns whether they break rows that are new.
    pub fn check(&mut self, controls: Controls, x: &[f64]) -> Result<bool> {
        let (model, task, schedule) = (self.model, self.model.task, controls.schedule());
        let book = task.rule_book();
        self.work += 1000 * task.size() as u64;
        let meets_budget = (0..task.intervals()).all(|k| task.budget.admits(schedule.active(k).count()));
        if !meets_budget || !book.violations(&schedule).is_empty() || !task.breaches(&controls).is_empty() {
            return Ok(false);
        }
        let plain = match model.aim {
            Aim::Cost(it) => {
                it.value(&controls.v) + task.energy_cost(&controls.v) + book.switching_cost(&schedule)
            }
            _ => 0.0,
        };
        let sight = self.watch.look(&controls.v, x, &self.pool, self.slack(model.unit * model.value(x)))?;
        let objective = match model.aim {
            Aim::LeastExcess => Some(sight.largest_excess),
            _ => (!sight.breaks_a_limit).then_some(plain + sight.cost),
        };
        objective
            .into_iter()
            .for_each(|objective| self.offer(&Solution { controls: controls.clone(), objective }));
        Ok(self.learn(sight.rows))
    }

    pub fn offer(&mut self, solution: &Solution) {
        if self
            .best
            .as_ref()
            .is_none_or(|best| solution.objective < best.objective - 0.5 * self.model.noise())
        {
            self.best = Some(solution.clone());
        }
    }

    /// Gives a schedule its best intensities, and returns the lane's best solution.
    pub fn price(&mut self, schedule: &Schedule) -> Result<Option<Solution>> {
        let model = self.model;
        let fixed = Vec::from_iter(schedule.flags().iter().copied().map(Some));
        if model.task.is_placement() {
            let mut x = Vec::from_iter(schedule.flags().iter().copied().map(f64::from));
            x.resize(model.variables(), 0.0);
            self.check(Controls::new(schedule, model.intensities(&x)), &x)?;
        } else {
            let mut solver = Solver::cold(model, &fixed, &self.monitor);
            self.bound_and_look(&mut super::Node::new(fixed, model.least, None), &mut solver)?;
        }
        Ok(self.best.clone())
    }
}
