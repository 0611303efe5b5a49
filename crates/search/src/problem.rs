//! What all parts of the search read, and the exact cost of a schedule.

use mipdeco_core::{
    Controls, Error, Fixings, LocationRules, Monitor, NodeRelaxer, Quadratic, Quotas, Relaxation, Result,
    RuleBook, Schedule, Solution, Task, memory,
};
use mipdeco_linalg::{Mat, cholesky, cholesky_solve, dot};

const MOST_MEMORY_SHARE: usize = 192 << 20;
/// A schedule's bound that is further than this share below its objective is worth a factorization.
const LOOSE_FLOOR: f64 = 1e-10;

/// The schedules that differ from `centre` in at most `radius` intervals.
pub struct Neighbourhood {
    pub centre: Schedule,
    pub radius: usize,
}

/// What is searched. Nodes' bounds and schedules' intensities come from the relaxer.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub task: &'a Task,
    pub quadratic: &'a Quadratic,
    pub relaxer: &'a dyn NodeRelaxer,
}

pub struct Problem<'a> {
    pub task: &'a Task,
    pub quadratic: &'a Quadratic,
    pub book: RuleBook,
    pub quotas: Quotas,
    pub relaxer: &'a dyn NodeRelaxer,
    /// Muted: the record reports the search's progress.
    pub monitor: Monitor,
    /// For each intensity, the curvature that is left if the same location makes up for a change in the
    /// neighbouring intervals. It estimates what a forced change costs.
    pub stiffness: Vec<f64>,
    /// Limits the search, in local branching.
    pub neighbourhood: Option<Neighbourhood>,
    /// The bytes that one method may hold in open nodes, or in a beam.
    pub memory_share: usize,
}

/// A schedule with the best intensities found for it.
pub struct Priced {
    pub solution: Solution,
    /// No intensities give this schedule a lower objective.
    pub floor: f64,
    pub work: u64,
}

impl<'a> Problem<'a> {
    pub fn new(Subject { task, quadratic, relaxer }: Subject<'a>, monitor: &Monitor) -> Self {
        Self {
            task,
            quadratic,
            book: task.rule_book(),
            quotas: Quotas::of(task),
            relaxer,
            monitor: monitor.muted(),
            stiffness: (0..task.size()).map(|index| stiffness(quadratic, task.locations(), index)).collect(),
            neighbourhood: None,
            memory_share: MOST_MEMORY_SHARE.min(memory::spare(task.relaxation_bytes()) / 8),
        }
    }

    pub fn has_rules(&self) -> bool {
        !self.task.rules.is_empty()
    }

    /// Whether a location's switches are limited or priced.
    pub fn has_own_rules(&self, location: usize) -> bool {
        self.task.rules.of(location) != LocationRules::default()
    }

    /// An estimate of what it costs to switch off all of an interval's locations that the budget has no room for.
    pub fn crowding(&self, interval: usize, v: &[f64]) -> f64 {
        let indices = interval * self.task.locations()..(interval + 1) * self.task.locations();
        let mut costs: Vec<f64> = indices.map(|i| self.stiffness[i] * v[i] * v[i]).collect();
        costs.sort_by(|a, b| b.total_cmp(a));
        costs.iter().skip(self.task.budget.most()).sum()
    }

    /// Prices a schedule from outside the search, which may be wrong in any way.
    pub fn accept(&self, start: &Schedule) -> Result<Solution> {
        let refuse = |fault| {
            Err(Error::input(
                "the starting schedule",
                fault,
                "start from a feasible schedule of this problem, or from none",
            ))
        };
        let (intervals, locations) = (self.task.intervals(), self.task.locations());
        if (start.intervals(), start.locations()) != (intervals, locations) {
            let found = format!("{} intervals and {} locations", start.intervals(), start.locations());
            return refuse(format!("it has {found}, and the problem has {intervals} and {locations}"));
        }
        if let Some(interval) = (0..intervals).find(|&k| !self.task.budget.admits(start.active(k).count())) {
            let active = start.active(interval).count();
            return refuse(format!(
                "{active} locations are active in interval {}, which breaks the budget",
                interval + 1
            ));
        }
        if let Some(broken) = self.book.violations(start).first() {
            let place = format!("location {} in interval {}", broken.location + 1, broken.interval + 1);
            return refuse(format!("{place} breaks the rule {}", broken.rule.key()));
        }
        Ok(self.price(start, &vec![0.0; self.task.size()]).solution)
    }

    /// Whether a schedule that meets the budget belongs to the search.
    pub fn allows(&self, schedule: &Schedule) -> bool {
        let near = |Neighbourhood { centre, radius }: &Neighbourhood| {
            (0..centre.intervals()).filter(|&k| centre.row(k) != schedule.row(k)).count() <= *radius
        };
        self.neighbourhood.as_ref().is_none_or(near)
            && (!self.has_rules() || self.book.violations(schedule).is_empty())
    }

    /// `guess` need not be feasible. The clock never cuts this short, so a saved schedule has its best intensities.
    pub fn price(&self, schedule: &Schedule, guess: &[f64]) -> Priced {
        let fixings = Fixings::from_schedule(schedule);
        let (best, work) = self.relaxer.solve_within(u64::MAX, &fixings, guess, &Monitor::default());
        let is_loose = best.objective - best.lower_bound > LOOSE_FLOOR * best.objective;
        let floor = is_loose.then(|| self.floor_by_curvature(schedule, &best)).flatten().unwrap_or(0.0);
        let switching = self.book.switching_cost(schedule);
        let solution = Solution {
            controls: Controls::new(schedule, best.controls.v),
            objective: best.objective + switching,
        };
        Priced { solution, floor: floor.max(best.lower_bound) + switching, work }
    }

    /// The relaxation's bound follows the gradient to the limits, so very wide ones magnify its rounding errors.
    /// But `J` can fall by at most `¼·sᵀH⁻¹s`, where `s` is the gradient less its pull against limits that bind.
    fn floor_by_curvature(&self, schedule: &Schedule, best: &Relaxation) -> Option<f64> {
        let actuator = |i: usize| &self.task.actuators[i % self.task.locations()];
        let free =
            Vec::from_iter((0..self.task.size()).filter(|&i| schedule.flags()[i] && !actuator(i).is_fixed()));
        let slopes = Vec::from_iter(free.iter().map(|&i| {
            let (slope, v) = (best.gradient[i], best.controls.v[i]);
            if v == if slope > 0.0 { actuator(i).min } else { actuator(i).max } { 0.0 } else { slope }
        }));
        let mut factor = Mat::from_fn(free.len(), free.len(), |i, j| self.quadratic.column(free[j])[free[i]]);
        let mut step = slopes.clone();
        cholesky(factor.as_mut()).then(|| cholesky_solve(factor.as_ref(), &mut step))?;
        Some(best.objective - 0.25 * dot(&slopes, &step))
    }
}

fn stiffness(quadratic: &Quadratic, locations: usize, index: usize) -> f64 {
    let entry = |i: usize, j: usize| quadratic.column(i)[j];
    let neighbours =
        [index.checked_sub(locations), Some(index + locations).filter(|&next| next < quadratic.size())];
    let relief = match neighbours {
        [Some(a), Some(b)] => {
            let carried = entry(a, b) / entry(a, a);
            let (coupling, curvature) =
                (entry(index, b) - carried * entry(index, a), entry(b, b) - carried * entry(a, b));
            entry(index, a).powi(2) / entry(a, a) + coupling * coupling / curvature.max(1e-9 * entry(b, b))
        }
        [Some(a), None] | [None, Some(a)] => entry(index, a).powi(2) / entry(a, a),
        [None, None] => 0.0,
    };
    // Limits keep the neighbours from making up for everything, as they would with a singular Hessian.
    (entry(index, index) - relief).max(0.01 * entry(index, index)).max(0.0)
}
