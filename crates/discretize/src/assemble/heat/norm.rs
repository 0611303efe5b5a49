//! The objective of a body: the distance of its temperature, or of its probes, from the targets.

use mipdeco_core::{Mesh, Objective, Result, Sparse, TimeGrid};

use super::balance::Balance;
use super::region;
use crate::assemble::sparse::{diagonal, from_rows};
use crate::read::field::Field;
use crate::read::goal::Goal;
use crate::read::heat::aim::Aim;
use crate::read::heat::space::Space;
use crate::read::range::Range;
use crate::read::vector::Vector;
use crate::sampling::levels::{tabulate, unless_zero};

pub(super) fn objective(aim: &Aim, balance: &Balance, mesh: &Mesh) -> Result<Objective> {
    match aim {
        Aim::Field(goal) => of_field(goal, balance, mesh.states()),
        Aim::Probes(_, goal) => of_probes(goal, mesh, balance.time),
    }
}

/// On a grid, a side that is held at zero is left out, as in the thesis.
fn of_field(
    goal: &Goal<Field>,
    Balance { body, domain, held, time, mass, .. }: &Balance,
    states: usize,
) -> Result<Objective> {
    let left_out = if matches!(body.space, Space::Grid { .. }) { &held.sides_at_zero[..] } else { &[] };
    let counted = domain.nodes_off(left_out);
    let size = domain.size();
    let weighted = goal.region.as_ref().map(|region| region::mass(*domain, region, left_out)).transpose()?;
    let norm = weighted.as_ref().unwrap_or(mass);
    // At each node, the target less what is prescribed there.
    let remainder = |target: Option<&Field>, level: usize| {
        let sampled = target.map(|it| counted.sample(it, size, time.level_time(level), Range::Any));
        let mut values = sampled.transpose()?.unwrap_or_else(|| vec![0.0; size]);
        held.nodes.iter().zip(held.values.at(level)).for_each(|(&node, value)| values[node] -= value);
        Ok(values)
    };
    let last = remainder(goal.final_target.as_ref(), time.steps)?;
    let tracked = goal.state_target.as_ref();
    let varies = tracked.is_some_and(Field::depends_on_time);
    if !domain.is_lumped() && !held.nodes.is_empty() || states > held.states.indices.len() {
        // The norm couples states with held nodes, or some states are no temperatures. So the nodes are the outputs.
        let state = |node| held.states.indices.binary_search(&node).ok().map(|state| (state, 1.0));
        let tracking =
            tabulate(time, varies || !held.values.is_constant(), |level| remainder(tracked, level))?;
        return Ok(Objective {
            output: Some(from_rows(states, (0..size).map(state))),
            final_target: last,
            tracking: unless_zero(tracking),
            ..goal.untargeted(norm.clone())
        });
    }
    let is_counted = |node: &&usize| counted.indices.binary_search(node).is_ok();
    let weigh = |&node: &usize| (node, norm.get(node, node).copied().unwrap_or(0.0));
    let weights = Vec::from_iter(held.nodes.iter().filter(is_counted).map(weigh));
    let parts = |values: Vec<f64>| {
        let offset = weights.iter().fold(0.0, |sum, &(node, weight)| sum + weight * values[node].powi(2));
        (held.states.pick(&values), offset)
    };
    let running =
        tabulate(time, varies || !held.values.is_constant(), |level| remainder(tracked, level).map(parts))?;
    let profile = |level: usize| time.level_weight(level) * goal.state_profile.get(level).unwrap_or(&1.0);
    let ((final_target, final_offset), [own, _]) = (parts(last), held.split(norm));
    Ok(Objective {
        final_target,
        final_offset,
        state_offset: (0..=time.steps).map(|level| profile(level) * running.at(level).1).sum(),
        tracking: unless_zero(running.map(|(at_states, _)| at_states)),
        ..goal.untargeted(own)
    })
}

fn of_probes(goal: &Goal<Vector>, mesh: &Mesh, time: &TimeGrid) -> Result<Objective> {
    let probes = Vec::from_iter(mesh.measured.iter().map(|&at| &mesh.probes[at]));
    let states = mesh.states();
    let remainder = |target: Option<&Vector>, level: usize| {
        let values = target.map(|it| it.at_time(time.level_time(level), Range::Any)).transpose()?;
        let prescribed = mesh.field(level, &vec![0.0; states]);
        let targets = values.unwrap_or_else(|| vec![0.0; probes.len()]).into_iter().zip(&probes);
        Ok(Vec::from_iter(targets.map(|(target, probe)| target - probe.prescribed_part(&prescribed))))
    };
    let weights = goal.region.as_ref().map(|region| region.at_time(0.0, Range::NonNegative)).transpose()?;
    let output: Sparse = from_rows(states, probes.iter().map(|probe| mesh.states_shown_by(probe)));
    Ok(Objective {
        output: Some(output),
        final_target: remainder(goal.final_target.as_ref(), time.steps)?,
        tracking: unless_zero(tabulate(time, true, |level| remainder(goal.state_target.as_ref(), level))?),
        ..goal.untargeted(diagonal(weights.unwrap_or_else(|| vec![1.0; probes.len()])))
    })
}
