//! A problem whose states are affine in its intensities.
//!
//! Its *loose* form keeps the quadratic, the budget and the switching rules, and what can be folded into those: prices,
//! and the counts that supplies imply. That form bounds the whole problem, and is all of it until something *hinders*
//! it: a limit, a ramp or a supply that its solutions break.

mod fit;
mod prices;
mod relaxation;
mod sizes;
mod tracks;

use std::borrow::Cow;
use std::sync::OnceLock;

use mipdeco_core::{Limit, Quadratic, Result, RuleBook, System, Task};
use mipdeco_presolve::Plant;

pub use self::fit::{Checked, Fit};
pub use self::sizes::Sizes;
use self::tracks::KeptTracks;
pub use self::tracks::Track;
use crate::banded::Banded;
use crate::rows::Formulation;

/// A limit on no more points than this has them all watched. Of a larger region, only the worst are.
pub const FEW_POINTS: usize = 16;

/// One point of a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Spot {
    /// The limit's place among the system's.
    pub limit: usize,
    /// The point's place among the limit's.
    pub at: usize,
}

/// What it builds on demand depends on the problem alone, so threads may share it.
pub struct Linear<'a> {
    task: Cow<'a, Task>,
    book: RuleBook,
    plant: Option<Plant<'a>>,
    unpriced: Cow<'a, Quadratic>,
    /// Absent without prices.
    priced: Option<Quadratic>,
    keeps_states: bool,
    is_plain: bool,
    formulation: OnceLock<Formulation>,
    banded: OnceLock<Banded>,
    half_widths: OnceLock<Option<Vec<f64>>>,
    tracks: KeptTracks,
}

impl<'a> Linear<'a> {
    pub(crate) fn new(system: &'a System, quadratic: Option<&'a Quadratic>) -> Self {
        let is_plain = !system.is_constrained();
        let effort_alone = || Quadratic {
            linear: vec![0.0; system.task.size()],
            ridge: mipdeco_presolve::ridge(system),
            ..Quadratic::default()
        };
        let is_of_use = |quadratic: &&Quadratic| is_plain || quadratic.diagonal().any(|entry| entry != 0.0);
        let unpriced = match quadratic {
            Some(quadratic) if is_of_use(&quadratic) => Cow::Borrowed(quadratic),
            Some(flat) => Cow::Owned(Quadratic { constant: flat.constant, ..effort_alone() }),
            None => Cow::Owned(effort_alone()),
        };
        Self {
            plant: Some(Plant::new(system)),
            keeps_states: quadratic.is_none() && system.has_target(),
            is_plain,
            ..Self::without_plant(&system.task, unpriced)
        }
    }

    pub(crate) fn of_quadratic(task: &'a Task, quadratic: &'a Quadratic) -> Self {
        let is_plain = quadratic.has_hessian() && !task.supply.matters();
        Self { is_plain, ..Self::without_plant(task, Cow::Borrowed(quadratic)) }
    }

    fn without_plant(task: &'a Task, unpriced: Cow<'a, Quadratic>) -> Self {
        let task =
            if task.supply.groups.is_empty() { Cow::Borrowed(task) } else { Cow::Owned(task.tightened()) };
        Self {
            book: task.rule_book(),
            priced: prices::folded_into(&unpriced, &task),
            task,
            plant: None,
            unpriced,
            keeps_states: false,
            is_plain: false,
            formulation: OnceLock::new(),
            banded: OnceLock::new(),
            half_widths: OnceLock::new(),
            tracks: KeptTracks::default(),
        }
    }

    /// With the ranges, counts and budget that its supplies imply.
    pub fn task(&self) -> &Task {
        &self.task
    }

    /// The task's.
    pub fn book(&self) -> &RuleBook {
        &self.book
    }

    /// Absent for a task without physics.
    pub fn system(&self) -> Option<&'a System> {
        self.plant.as_ref().map(|plant| plant.system)
    }

    /// The loose objective, switching aside. No controls cost less than it says. If the states are kept, it lacks the
    /// distances from the targets.
    pub fn quadratic(&self) -> &Quadratic {
        self.priced.as_ref().unwrap_or(&self.unpriced)
    }

    /// Whether the problem states nothing but its targets, its budget and its switching rules.
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// Whether only a simulation gives the distances from the targets.
    pub fn keeps_states(&self) -> bool {
        self.keeps_states
    }

    /// Whether the relaxation of its loose form may break a constraint on the controls, or miss a cost of theirs.
    pub fn has_rows_on_controls(&self) -> bool {
        let supply = &self.task.supply;
        let has_ramps = supply.max_ramp.iter().any(Option::is_some) && !self.task.has_only_relays();
        has_ramps || !supply.groups.is_empty() || !self.prices_of_magnitudes().is_empty()
    }

    /// For each slot, what a unit of `|v|` costs beyond the quadratic. Empty if nothing does.
    pub fn prices_of_magnitudes(&self) -> Vec<f64> {
        prices::of_magnitudes(&self.task)
    }

    /// The system's, or none.
    pub fn limits(&self) -> &'a [Limit] {
        self.system().map_or(&[], |system| &system.limits)
    }

    pub(crate) fn unpriced(&self) -> &Quadratic {
        &self.unpriced
    }

    pub(crate) fn plant(&self) -> Option<&Plant<'a>> {
        self.plant.as_ref()
    }

    pub(crate) fn formulation(&self) -> Result<&Formulation> {
        built_once(&self.formulation, || Formulation::new(self))
    }
}

/// It holds no lock while it builds: a thread that waits for parallel work may take up a job that asks for the same.
fn built_once<T>(cell: &OnceLock<T>, build: impl FnOnce() -> Result<T>) -> Result<&T> {
    if let Some(built) = cell.get() {
        return Ok(built);
    }
    let built = build()?;
    Ok(cell.get_or_init(|| built))
}
