//! What a problem may ask for. Each limit is checked before anything of that size is allocated.

use mipdeco_core::{Group, MAX_DECISIONS, Result, Task, has_few_states, memory};
use mipdeco_input::document::Place;

pub(crate) const MAX_PROBLEM_BYTES: u64 = 4 << 20;
pub(crate) const MAX_CELLS: usize = 1 << 22;
pub(crate) const MAX_STEPS: usize = 100_000;
pub(crate) const MAX_LOCATIONS: usize = 1024;
pub(crate) const MAX_EXPRESSION_LENGTH: usize = 10_000;
pub(crate) const MAX_EXPRESSION_DEPTH: usize = 64;
/// Squares and sums of larger numbers could overflow.
pub(crate) const MAX_MAGNITUDE: f64 = 1e50;
const MAX_GIB: f64 = 8.0;

/// Numbers a state in the matrices and a sparse factor, as measured on a plate of half a million nodes.
const FACTOR_NUMBERS: f64 = 170.0;
/// In a solid the factor has more: this many for each node along the edge of a cut.
const SOLID_FILL: f64 = 9.0;
/// The Hessian, its factor and a working copy.
const HESSIAN_COPIES: f64 = 3.0;
/// A decision or a state in a program that is banded in time, with its rows and its part of the factor.
const BYTES_A_BANDED_VARIABLE: f64 = 4000.0;

/// A limit's point with its mass and its bounds, in the system and in the stages' copies of it.
pub(crate) const BYTES_A_BOUNDED_POINT: f64 = 96.0;
/// What the simulation records of a limit at a level, and its row in the table.
pub(crate) const BYTES_A_BOUNDED_LEVEL: f64 = 256.0;
/// A node of a probe's region, in the system, its copies and its table.
pub(crate) const BYTES_A_PROBED_NODE: f64 = 96.0;
/// A probe's value at a level.
pub(crate) const BYTES_A_READING: f64 = 16.0;
/// A group's `max_power` in a step, in the task's copies and in its JSON.
pub(crate) const BYTES_A_SUPPLY_VALUE: f64 = 128.0;
/// A constraint's row in an interval and each of its terms, in the program and in the solver.
const BYTES_A_ROW: f64 = 400.0;
const BYTES_A_TERM: f64 = 48.0;

/// Refuses a part of a problem that is past the limit, or that this process has no room for.
pub(crate) fn require_memory(bytes: f64, place: &Place, reduce: &str) -> Result<()> {
    check_bytes(bytes, place, reduce)?;
    memory::require(bytes, place.to_string(), reduce)
}

fn check_bytes(bytes: f64, place: &Place, reduce: &str) -> Result<()> {
    let gib = bytes / f64::from(1 << 30);
    if gib <= MAX_GIB {
        return Ok(());
    }
    Err(place.error(
        format!("the problem needs about {gib:.1} GiB of memory, past the limit of {MAX_GIB} GiB"),
        format!("reduce {reduce}"),
    ))
}

/// The bytes of the rows that groups add to one interval. A problem with a supply has rows for its forbidden moves too.
fn rows_of_an_interval(task: &Task) -> f64 {
    let row = |terms: usize| BYTES_A_ROW + BYTES_A_TERM * terms as f64;
    let of_group = |group: &Group| {
        let members = group.locations.len();
        let rows = [group.min_active > 0, group.max_active < members, !group.max_power.is_empty()];
        rows.into_iter().map(f64::from).sum::<f64>() * row(members)
    };
    let moves = if task.supply.matters() { task.rules.forbidden_moves.len() } else { 0 };
    task.supply.groups.iter().map(of_group).sum::<f64>() + moves as f64 * row(2)
}

/// What the memory of a solve depends on, beside the task.
pub(crate) struct Footprint {
    pub states: usize,
    /// Those in a cut that halves the body, if it is known to be a solid.
    pub states_in_a_cut: usize,
    /// What the user reduces to have fewer of them.
    pub states_key: &'static str,
    /// The numbers kept for each time level, for quantities that change in time.
    pub numbers_a_level: usize,
    pub is_time_invariant: bool,
}

impl Footprint {
    /// Whether the whole horizon is decided at once, and has so few states that it needs no dense Hessian.
    pub fn may_be_banded(&self, task: &Task, window: usize) -> bool {
        window == task.intervals()
            && self.is_time_invariant
            && has_few_states(self.states, &task.time, task.locations())
    }

    /// Refuses a problem whose estimated memory is past the limit, if this many intervals are decided at once.
    pub fn check(&self, task: &Task, window: usize, place: &Place) -> Result<()> {
        let decisions = window * task.locations();
        let of_solver = match self.may_be_banded(task, window) && decisions > MAX_DECISIONS {
            true => BYTES_A_BANDED_VARIABLE * (decisions + task.time.steps * self.states) as f64,
            false => HESSIAN_COPIES * 8.0 * (decisions as f64).powi(2),
        };
        let (bytes, largest) = self.estimate(task, window, of_solver);
        check_bytes(bytes, place, &largest)
    }

    /// Refuses matrices that this process has no room for. The presolve does the same for the Hessian.
    pub fn check_room(&self, task: &Task, window: usize, name: &str) -> Result<()> {
        let (bytes, largest) = self.estimate(task, window, 0.0);
        memory::require(bytes, name, &largest)
    }

    /// The bytes in all, and the keys that decide their largest share.
    fn estimate(&self, task: &Task, window: usize, hessian_bytes: f64) -> (f64, String) {
        let size = self.states as f64;
        let states = self.states_key;
        // Without convolution, the response to every decision is stepped at once.
        let responses =
            if self.is_time_invariant { 4 * task.locations() } else { 3 * window * task.locations() };
        let shares = [
            (
                8.0 * size * (FACTOR_NUMBERS + SOLID_FILL * (self.states_in_a_cut as f64).sqrt()),
                states.to_owned(),
            ),
            (
                8.0 * size * responses as f64,
                format!("{states}, actuators.locations or time.control_intervals"),
            ),
            (
                8.0 * self.numbers_a_level as f64 * (task.time.steps + 1) as f64,
                format!("time.steps, {states}, or the number of values that depend on t"),
            ),
            (
                window as f64 * rows_of_an_interval(task),
                "actuators.groups, schedule.forbidden_moves or time.control_intervals".to_owned(),
            ),
            (hessian_bytes, "time.control_intervals or actuators.locations".to_owned()),
        ];
        let total = shares.iter().map(|(bytes, _)| bytes).sum();
        (total, shares.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1)
    }
}
