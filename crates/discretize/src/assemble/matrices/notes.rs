//! Remarks on rows that are obeyed as they are written, but may have been meant otherwise.

use mipdeco_core::{Dynamics, Stepping, TimeGrid, TimeScheme};
use mipdeco_linalg::{Factorization, combine, is_plainly_definite};

use super::dirichlet::{has_input, is_cleared, kept_columns};
use crate::assemble::stability::disturbance;

/// An equation holds if its residual is below this share of its terms, which may have been rounded for a file.
const CONSISTENT: f64 = 1e-6;
/// A matrix is singular if, with rows and columns scaled to 1, its inverse is larger than this.
const SINGULAR: f64 = 1e12;

pub(crate) fn on_rows(dynamics: &Dynamics, time: &TimeGrid) -> Vec<String> {
    let notes = [inconsistent_start(dynamics), moving_boundary(dynamics), hidden_constraints(dynamics, time)];
    notes.into_iter().flatten().collect()
}

/// As in "row 3 and 2 more".
fn listed(mut rows: impl Iterator<Item = usize>) -> Option<String> {
    let first = rows.next()? + 1;
    Some(match rows.count() {
        0 => format!("row {first}"),
        more => format!("row {first} and {more} more"),
    })
}

fn inconsistent_start(dynamics: &Dynamics) -> Option<String> {
    let is_broken = |&row: &usize| {
        let source = dynamics.forcing.as_ref().map_or(0.0, |forcing| forcing.at(0)[row]);
        dynamics.operator.at(0).outer_view(row).is_some_and(|entries| {
            let terms = || entries.iter().map(|(j, value)| value * dynamics.initial[j]).chain([source]);
            terms().sum::<f64>().abs() > CONSISTENT * terms().map(f64::abs).sum::<f64>()
        })
    };
    let rows = listed(dynamics.algebraic_rows().filter(|&row| !has_input(dynamics, row)).filter(is_broken))?;
    Some(format!(
        "system.initial breaks the equation without mass in {rows}; it counts as given at time 0, and the \
         equation holds from the first step on"
    ))
}

fn moving_boundary(dynamics: &Dynamics) -> Option<String> {
    let kept = kept_columns(&dynamics.mass);
    let has_both_diagonals = |row: usize| {
        [&dynamics.mass, dynamics.operator.at(0)]
            .iter()
            .all(|it| it.get(row, row).is_some_and(|&it| it != 0.0))
    };
    let moves = |&row: &usize| kept[row] && is_cleared(dynamics, row) && has_both_diagonals(row);
    let rows = listed((0..dynamics.states()).filter(moves))?;
    Some(format!(
        "the matrices are cleared as for a Dirichlet node in {rows}, but the state there moves at the rate that the \
         diagonals give; to prescribe it, put 0 on the diagonal of system.mass, −1 on that of system.dynamics, \
         and its value in system.source"
    ))
}

/// Explicit Euler's implicit matrix is `E` with the rows of `A` where it has none. If that is singular, some state
/// has no mass and no equation of its own, and Crank–Nicolson decides only its mean over each step.
fn hidden_constraints(dynamics: &Dynamics, time: &TimeGrid) -> Option<String> {
    // With a definite symmetric part, no matrix is singular.
    let is_regular =
        || is_plainly_definite(&combine(&dynamics.mass, 1.0, &dynamics.mass.transpose_view().to_csr()));
    if time.scheme != TimeScheme::CrankNicolson || is_regular() {
        return None;
    }
    let stepping = Stepping::new(dynamics, &TimeGrid { scheme: TimeScheme::ExplicitEuler, ..*time });
    let mut matrix = stepping.implicit(0);
    let mut symmetrizer = stepping.symmetrizer(0);
    let mut column_sizes = vec![0.0_f64; matrix.cols()];
    for (i, mut row) in matrix.outer_iterator_mut().enumerate() {
        let size = row.data().iter().fold(f64::MIN_POSITIVE, |size, value| size.max(value.abs()));
        row.map_inplace(|value| value / size);
        symmetrizer.iter_mut().for_each(|scale| scale[i] *= size);
        row.iter().for_each(|(j, value)| column_sizes[j] = column_sizes[j].max(value.abs()));
    }
    let is_regular = Factorization::new(&matrix, symmetrizer.as_deref()).is_ok_and(|factors| {
        let mut probe = disturbance(matrix.rows());
        factors.solve(&mut probe);
        probe.iter().zip(&column_sizes).all(|(value, size)| value.abs() * size < SINGULAR)
    });
    let note = "system.mass is singular, and its zero rows do not decide the states that it leaves open; those can \
                oscillate under Crank–Nicolson, but not with time.scheme = \"implicit-euler\"";
    (!is_regular).then(|| note.to_owned())
}
