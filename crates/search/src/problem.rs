//! What all methods for a linear model read.

use mipdeco_core::{LocationRules, Monitor, Quadratic, Quotas, RuleBook, Schedule, Solution, Task, memory};
use mipdeco_relax::Linear;

const MOST_MEMORY_SHARE: usize = 192 << 20;

/// The schedules that differ from `centre` in at most `radius` intervals.
pub struct Neighbourhood {
    pub centre: Schedule,
    pub radius: usize,
}

pub struct Problem<'a> {
    pub model: &'a Linear<'a>,
    pub task: &'a Task,
    /// Of the loose form.
    pub quadratic: &'a Quadratic,
    pub book: RuleBook,
    pub quotas: Quotas,
    /// Muted: the record reports the search's progress.
    pub monitor: Monitor,
    /// For each intensity, the curvature that is left if the same location makes up for a change in the
    /// neighbouring intervals. It estimates what a forced change costs. Empty without a Hessian.
    pub stiffness: Vec<f64>,
    /// Limits the search, in local branching.
    pub neighbourhood: Option<Neighbourhood>,
    /// The bytes that one method may hold in open nodes, or in a beam.
    pub memory_share: usize,
}

/// A schedule with its best intensities in the loose form.
pub struct Fitted {
    pub solution: Solution,
    /// No intensities give this schedule a lower objective.
    pub floor: f64,
    pub work: u64,
}

impl<'a> Problem<'a> {
    pub fn new(model: &'a Linear<'a>, monitor: &Monitor) -> Self {
        let task = model.task();
        let quadratic = model.quadratic();
        let curved = if quadratic.has_hessian() { task.size() } else { 0 };
        let held = if quadratic.has_hessian() { task.relaxation_bytes() } else { 0.0 };
        Self {
            model,
            task,
            quadratic,
            book: model.book().clone(),
            quotas: Quotas::of(task),
            monitor: monitor.muted(),
            stiffness: (0..curved).map(|index| stiffness(quadratic, task.locations(), index)).collect(),
            neighbourhood: None,
            memory_share: MOST_MEMORY_SHARE.min(memory::spare(held) / 8),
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

    /// Whether a schedule meets the budget, the quotas and the rules, and belongs to the search.
    pub fn allows(&self, schedule: &Schedule) -> bool {
        let intervals = 0..self.task.intervals();
        let fits =
            |k| self.task.budget.admits(schedule.active(k).count()) && self.quotas.admits(k, schedule.row(k));
        let is_near = |Neighbourhood { centre, radius }: &Neighbourhood| {
            intervals.clone().filter(|&k| centre.row(k) != schedule.row(k)).count() <= *radius
        };
        intervals.clone().all(fits)
            && self.neighbourhood.as_ref().is_none_or(is_near)
            && (!self.has_rules() || self.book.violations(schedule).is_empty())
    }

    /// In the loose form. `guess` need not be feasible.
    pub fn fit(&self, schedule: &Schedule, guess: &[f64]) -> Fitted {
        let (fit, work) = self.model.fit_loosely(schedule, guess);
        Fitted { solution: fit.checked, floor: fit.floor, work }
    }
}

fn stiffness(quadratic: &Quadratic, locations: usize, index: usize) -> f64 {
    let entry = |i: usize, j: usize| quadratic.column(i)[j];
    let neighbours =
        [index.checked_sub(locations), Some(index + locations).filter(|&next| next < quadratic.size())];
    let relief = match neighbours {
        [Some(a), Some(b)] => {
            let carried = entry(a, b) / entry(a, a);
            let coupling = entry(index, b) - carried * entry(index, a);
            let curvature = entry(b, b) - carried * entry(a, b);
            entry(index, a).powi(2) / entry(a, a) + coupling * coupling / curvature.max(1e-9 * entry(b, b))
        }
        [Some(a), None] | [None, Some(a)] => entry(index, a).powi(2) / entry(a, a),
        [None, None] => 0.0,
    };
    // Limits keep the neighbours from making up for everything, as they would with a singular Hessian.
    (entry(index, index) - relief).max(0.01 * entry(index, index)).max(0.0)
}
