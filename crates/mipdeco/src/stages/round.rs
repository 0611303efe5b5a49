use mipdeco_core::{Controls, Monitor, Relaxation, Result, Task};

use super::{Found, Model};
use crate::{Rounded, Settings, Verdict};

/// The verdict on rules that are known to admit no schedule.
pub(super) fn infeasible(_: &Task, _: &Monitor) -> Verdict {
    Verdict::infeasible(Vec::new())
}

pub(crate) fn round(
    model: Model,
    relaxation: Option<&Relaxation>,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Found<Rounded>> {
    let verdict = match relaxation {
        Some(relaxation) => Verdict::new(None, Some(relaxation.lower_bound), None).judged(settings.gap),
        None => infeasible(model.task(), monitor),
    };
    let notes = vec!["rounding is not connected yet".to_owned()];
    Ok(Found { summary: Rounded { verdict, scheme: None, schemes: Vec::new() }, solution: None, notes })
}

pub(crate) fn round_from(
    model: Model,
    _: &Task,
    _: &Controls,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Found<Rounded>> {
    round(model, None, settings, monitor)
}
