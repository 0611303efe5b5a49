//! What each stage gives.

use std::sync::Arc;
use std::time::Instant;

use mipdeco_core::{self as core, Error, Milestone, Monitor, Result, Solution};
use tracing::Span;

use crate::settings::Settings;
use crate::summary::{
    Discretized, Evaluated, Presolved, Relaxed, Rounded, Scheduled, Searched, StageSummary,
};

/// A stage's result, which knows the system that it belongs to. Clones share their numbers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Staged<V, S> {
    /// What the stage reports.
    pub summary: StageSummary<S>,
    #[doc(hidden)]
    pub system: Arc<core::System>,
    #[doc(hidden)]
    pub value: Arc<V>,
}

/// A problem as matrices: `E u' = A u + B v + f`, with its objective and rules.
pub type System = Staged<(), Discretized>;
/// The objective in the intensities alone. With [`Presolve::None`](crate::Presolve::None), the states are kept.
pub type Quadratic = Staged<Option<core::Quadratic>, Presolved>;
/// The best controls if actuators may be partly on, and the bound that they prove.
pub type Relaxation = Staged<Option<core::Relaxation>, Relaxed>;
/// What rounding or the search has found.
pub type Schedule = Staged<(Option<Solution>, Vec<Milestone>), Scheduled>;
/// A schedule's simulation.
pub type Evaluation = Staged<(core::Controls, mipdeco_evaluate::Evaluation), Evaluated>;

impl<V: Send + Sync, S: Send + Sync> Staged<V, S> {
    #[doc(hidden)]
    pub fn new(system: &Arc<core::System>, value: V, summary: StageSummary<S>) -> Self {
        Self { summary, system: Arc::clone(system), value: Arc::new(value) }
    }

    /// Times a later stage's `work`, which gets the time limit and a list for its notes.
    pub(crate) fn then<W: Send + Sync, T: Send + Sync>(
        &self,
        span: Span,
        settings: &Settings,
        monitor: &Monitor,
        work: impl FnOnce(&Monitor, &mut Vec<String>) -> Result<(W, T)> + Send,
    ) -> Result<Staged<W, T>> {
        let _entered = span.enter();
        let started = Instant::now();
        let mut notes = Vec::new();
        let (value, result) =
            settings.in_pool(|| work(&monitor.limited_to(settings.time_limit), &mut notes))?;
        Ok(Staged::new(&self.system, value, StageSummary::new(result, started, notes)))
    }

    pub(crate) fn require_same_system<W, T>(&self, name: &str, other: &Staged<W, T>) -> Result<()> {
        let foreign =
            || Error::input(name, "this comes from another system", "compute it from this quadratic");
        Arc::ptr_eq(&self.system, &other.system).then_some(()).ok_or_else(foreign)
    }
}

impl Relaxation {
    /// For one interval after another, each location's intensity. `None` if the relaxation is infeasible.
    pub fn intensities(&self) -> Option<&[f64]> {
        Option::as_ref(&self.value).map(|relaxation| &*relaxation.controls.v)
    }
}

impl Schedule {
    /// For one interval after another, each location's intensity. `None` if no schedule was found.
    pub fn intensities(&self) -> Option<&[f64]> {
        self.solution().map(|solution| &*solution.controls.v)
    }

    /// Gives the verdict the locations' names.
    pub(crate) fn named(mut self) -> Self {
        let (Scheduled::Rounded(Rounded { verdict, .. }) | Scheduled::Searched(Searched { verdict, .. })) =
            &mut self.summary.result;
        verdict.name_locations(&self.system.task);
        self
    }

    #[doc(hidden)]
    pub fn solution(&self) -> Option<&Solution> {
        self.value.0.as_ref()
    }
}

impl Evaluation {
    /// Times, each with the temperature at every node of the body, or with a matrix model's states.
    pub fn snapshots(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.value.1.snapshots.iter().map(|snapshot| (snapshot.time, &*snapshot.values))
    }
}
