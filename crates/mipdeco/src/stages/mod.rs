//! The stages in memory, apart from any folder, so that a sweep can share their results between cases.
//! The monitor carries the time limit.

mod round;
mod search;
mod simulate;

use std::borrow::Cow;

use mipdeco_core::{Fixings, Monitor, Quadratic, Relaxation, Relaxer, Result, Solution, System, Task};
use mipdeco_presolve::{Method, Presolved};
use mipdeco_relax::{AllStates, Margin, Reduced};
pub(crate) use round::{round, round_from};
pub(crate) use search::search;
pub(crate) use simulate::{check_agreement, on_grid_of, simulate};

use crate::{Presolve, Settings};

/// A system, with its reduced objective unless the states are kept.
#[derive(Clone, Copy)]
pub(crate) struct Model<'a> {
    pub system: &'a System,
    pub quadratic: Option<&'a Quadratic>,
}

/// What rounding or the search gave.
pub(crate) struct Found<T> {
    pub summary: T,
    pub solution: Option<Solution>,
    pub notes: Vec<String>,
}

impl<'a> Model<'a> {
    pub fn task(self) -> &'a Task {
        &self.system.task
    }

    fn relaxer(self) -> Result<Box<dyn Relaxer + 'a>> {
        Ok(match self.quadratic {
            Some(quadratic) => Box::new(Reduced::new(self.task(), quadratic)),
            None => Box::new(AllStates::new(self.system)?),
        })
    }

    /// The reduced objective for `work` that cannot do without it. If it has to be built, a note says so.
    pub fn reduced(
        self,
        work: &str,
        notes: &mut Vec<String>,
        monitor: &Monitor,
    ) -> Result<Cow<'a, Quadratic>> {
        if let Some(quadratic) = self.quadratic {
            return Ok(Cow::Borrowed(quadratic));
        }
        let Presolved { quadratic, path } = mipdeco_presolve::presolve(self.system, Method::Auto, monitor)?;
        notes.push(format!(
            "{work} needs the reduced quadratic, so it built that in memory ({})",
            path.name()
        ));
        Ok(Cow::Owned(quadratic))
    }
}

/// Whether rounding another problem's relaxation needs no presolve of this one.
pub(crate) fn simulation_suffices(task: &Task, settings: &Settings) -> bool {
    task.is_placement() && settings.local_branching.is_none()
}

/// `None` if the states are to be kept.
pub(crate) fn presolve(system: &System, settings: &Settings, monitor: &Monitor) -> Result<Option<Presolved>> {
    let method = match settings.presolve {
        Presolve::Auto => Method::Auto,
        Presolve::Convolution => Method::Convolution,
        Presolve::Simple => Method::Simple,
        Presolve::None => return Ok(None),
    };
    mipdeco_presolve::presolve(system, method, monitor).map(Some)
}

/// `None` if, in some interval, the rules leave fewer locations than must be active.
pub(crate) fn relax(model: Model, monitor: &Monitor) -> Result<Option<Relaxation>> {
    let fixings = Fixings::from_rules(model.task());
    if fixings.overconstrained_interval(model.task()).is_some() {
        return Ok(None);
    }
    let mut relaxation = model.relaxer()?.solve(&fixings, None, monitor)?;
    allow_for_errors(model, &mut relaxation, monitor);
    Ok(Some(relaxation))
}

/// Turns a relaxation's bound on the computed quadratic into one on the true objective.
pub(crate) fn allow_for_errors(model: Model, relaxation: &mut Relaxation, monitor: &Monitor) {
    if let Some(quadratic) = model.quadratic {
        let margin = Margin::new(model.task(), quadratic, relaxation.objective, monitor);
        relaxation.lower_bound = margin.lower(relaxation.lower_bound, relaxation.objective);
    }
}
