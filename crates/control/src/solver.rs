//! The best plan for a window, on a Hessian that is kept for as long as it holds.

use mipdeco_core::{Controls, Monitor, Quadratic, Result, System};
use mipdeco_presolve::{Method, presolve, renew};
use mipdeco_relax::Model;
use mipdeco_search::{Outcome, Settings, search_afresh};

/// The most intervals × locations for which a constrained window with few states gets its Hessian.
const MOST_DENSE: usize = 1024;

#[derive(Default)]
pub struct Solver {
    /// The last window, with its quadratic.
    kept: Option<(System, Quadratic)>,
}

impl Solver {
    /// `start` obeys the budget and the switching rules. A search that has no plan after half of the time ends, and
    /// leaves the rest to the caller's second thoughts.
    pub fn best(
        &mut self,
        window: System,
        start: &Controls,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Outcome> {
        let monitor = &monitor.patient_for_half();
        if window.is_nonlinear() || window.is_banded() || does_without_hessian(&window) {
            return search_afresh(&Model::new(&window, None), Some(start), settings, monitor);
        }
        let patient = &Monitor::default();
        let renewed =
            |(before, mut kept)| renew(&mut kept, &before, &window, patient).is_ok().then_some(kept);
        let quadratic = match self.kept.take().and_then(renewed) {
            Some(renewed) => renewed,
            None => presolve(&window, Method::Stepping, patient)?.quadratic,
        };
        let (window, quadratic) = self.kept.insert((window, quadratic));
        search_afresh(&Model::new(window, Some(quadratic)), Some(start), settings, monitor)
    }
}

/// Whether its Hessian is zero, or would take up the time of a step.
fn does_without_hessian(window: &System) -> bool {
    let is_flat = !window.has_target() && window.objective.control_weight == 0.0;
    window.is_constrained() && (is_flat || window.task.size() > MOST_DENSE && window.can_be_banded())
}
