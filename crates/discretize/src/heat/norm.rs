use mipdeco_core::{Objective, Result, TimeGrid};

use super::boundary::Boundary;
use super::grid::Grid;
use crate::field::{Field, Range};
use crate::goal::{Goal, diagonal};
use crate::time::{tabulate, unless_zero};

/// Norms follow the trapezoidal rule, times the region of interest. A side held at zero is left out, as in the thesis.
pub(super) fn objective(
    goal: &Goal<Field>,
    grid: &Grid,
    boundary: &Boundary,
    time: &TimeGrid,
) -> Result<Objective> {
    let counted = grid.all.without(|side| boundary.is_held_at_zero(side));
    let points = grid.points(&counted);
    let mut weights: Vec<f64> =
        counted.nodes().map(|node| grid.area(node) * grid.spacing[0] * grid.spacing[1]).collect();
    if let Some(region) = &goal.region {
        let factors = region.sample(&points, 0.0, Range::NonNegative)?;
        if factors.iter().all(|&factor| factor == 0.0) {
            return Err(region.place.error("the region holds no node", "widen it, or use more cells"));
        }
        weights.iter_mut().zip(factors).for_each(|(weight, factor)| *weight *= factor);
    }

    let target = |field: Option<&Field>, level| {
        field.map_or_else(
            || Ok(vec![0.0; counted.len()]),
            |it| it.sample(&points, time.level_time(level), Range::Any),
        )
    };
    let at_states =
        |values: &[f64]| grid.states.nodes().map(|node| values[counted.index(node)]).collect::<Vec<_>>();
    let prescribed: Vec<_> =
        counted.nodes_outside(&grid.states).map(|node| (node, counted.index(node))).collect();
    let offset = |target: &[f64], level| {
        let term = |&(node, at): &(_, usize)| {
            weights[at] * (boundary.prescribed(grid, node, level) - target[at]).powi(2)
        };
        prescribed.iter().map(term).fold(0.0, |sum, term| sum + term)
    };

    let final_target = target(goal.final_target.as_ref(), time.steps)?;
    let state_target = goal.state_target.as_ref();
    let tracked = tabulate(time, state_target.is_some_and(Field::depends_on_time), |level| {
        target(state_target, level)
    })?;
    Ok(Objective {
        final_target: at_states(&final_target),
        tracking: unless_zero(tabulate(time, !tracked.is_constant(), |level| {
            Ok(at_states(tracked.at(level)))
        })?),
        final_offset: offset(&final_target, time.steps),
        state_offset: (0..=time.steps)
            .map(|level| {
                time.level_weight(level)
                    * goal.state_profile.get(level).unwrap_or(&1.0)
                    * offset(tracked.at(level), level)
            })
            .sum(),
        ..goal.untargeted(diagonal(at_states(&weights)))
    })
}
