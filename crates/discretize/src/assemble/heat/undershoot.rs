//! Heating can make a coarse mesh colder. The consistent mass matrix, and obtuse elements, couple a node to its
//! neighbours with the wrong sign, and that shows where heat has not yet crossed an element.
//!
//! The note solves one implicit step, `(E − τA)·rise = τ·load`, for a load of one sign, and looks for a rise of the other.

use mipdeco_core::geometry::{Geometry, spelled};
use mipdeco_core::{Dynamics, Mesh, Sparse, Task};
use mipdeco_linalg::{axpy, combine, multiply_sparse};

use super::balance::Balance;

/// The share of the largest rise by which a node may fall without a note.
const TOLERATED: f64 = 0.02;
/// Without limits, a dip that is gone after this share of the horizon does no harm.
const BRIEF: f64 = 0.01;
/// Gauss–Seidel converges fast where the mass outweighs the conduction, which is where nodes undershoot.
const SWEEPS: usize = 12;

struct Dip {
    state: usize,
    /// Of the largest rise.
    share: f64,
}

pub(super) fn note(balance: &Balance, mesh: &Mesh, dynamics: &Dynamics, task: &Task) -> Option<String> {
    let Geometry::Elements(elements) = &mesh.geometry else { return None };
    let step = task.time.step_length();
    let span = if balance.body.bands.is_empty() { step.max(BRIEF * task.time.horizon) } else { step };
    let matrix = combine(&dynamics.mass, -span, dynamics.operator.at(1));
    let (switched_on, at_the_start) = rayon::join(
        || dip(&matrix, &actuators_load(dynamics, task)),
        || dip(&matrix, &first_imbalance(dynamics)?),
    );
    let worst = switched_on.into_iter().chain(at_the_start).max_by(|a, b| a.share.total_cmp(&b.share))?;
    let remedy = match balance.domain.is_lumped() {
        true => "mesh it there with fewer obtuse angles",
        false => "add mass_matrix = \"lumped\" under [heat], or refine the mesh there",
    };
    Some(format!(
        "the mesh undershoots near {}: as heat enters or leaves, the temperature there first moves the wrong way, by \
         {:.0}% of the largest change, which can break a limit or distort the objective; {remedy}",
        spelled(&elements.positions[mesh.state_nodes[worst.state]][..elements.dimension]),
        100.0 * worst.share,
    ))
}

/// Of all at full intensity, as if all heated.
fn actuators_load(dynamics: &Dynamics, task: &Task) -> Vec<f64> {
    let mut load = vec![0.0; dynamics.states()];
    for (actuator, column) in task.actuators.iter().zip(dynamics.input.at(1).chunks(dynamics.states())) {
        if column.iter().all(|&entry| entry >= 0.0) {
            axpy(&mut load, actuator.max.abs().max(actuator.min.abs()), column);
        }
    }
    load
}

/// The size of what the sides and the sources put in at the start, if they only heat or only cool, as in a quench.
fn first_imbalance(dynamics: &Dynamics) -> Option<Vec<f64>> {
    let operator = dynamics.operator.at(1);
    let mut imbalance = multiply_sparse(operator, &dynamics.initial);
    if let Some(forcing) = &dynamics.forcing {
        axpy(&mut imbalance, 1.0, forcing.at(1));
    }
    let noise = 1e-9 * largest(operator.data()) * largest(&dynamics.initial);
    let heats = imbalance.iter().any(|&gain| gain > noise);
    let cools = imbalance.iter().any(|&gain| gain < -noise);
    (heats != cools).then(|| imbalance.iter().map(|gain| gain.abs()).collect())
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

fn dip(matrix: &Sparse, load: &[f64]) -> Option<Dip> {
    let diagonal = Vec::from_iter((0..load.len()).map(|state| matrix[[state, state]]));
    let mut rise = vec![0.0; load.len()];
    for _ in 0..SWEEPS {
        for (state, row) in matrix.outer_iterator().enumerate() {
            let balance: f64 = row.iter().map(|(other, entry)| entry * rise[other]).sum();
            rise[state] += (load[state] - balance) / diagonal[state];
        }
    }
    let state = (0..rise.len()).min_by(|&a, &b| rise[a].total_cmp(&rise[b]))?;
    let share = -rise[state] / largest(&rise);
    (share > TOLERATED).then_some(Dip { state, share })
}
