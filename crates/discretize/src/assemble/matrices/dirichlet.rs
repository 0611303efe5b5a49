//! Finite-element codes prescribe a node by clearing its row in `E` and `A`. They often keep its column, and leave
//! any `e` and `a` on the diagonals. What remains is `e·u' = a·u + B v + f`, which is always obeyed: rows are
//! rewritten only into forms with the same solution, in which those two numbers can do no harm.

use mipdeco_core::{Dynamics, Result, Sparse, TimeGrid, Timed};
use mipdeco_input::document::Place;
use mipdeco_linalg::combine;

use crate::assemble::sparse::diagonal;

/// A diagonal entry this many times the rest of its row is a penalty, which stands for clearing the row.
const PENALTY: f64 = 1e20;
/// Terms that differ by this factor do not affect each other, within the digits that files have.
const SWAMPING: f64 = 1e12;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// The state keeps its initial value.
    Held,
    /// The mass is zero, or too small to delay the state.
    Massless,
    Moving,
}

pub(super) struct ClearedRows {
    kinds: Vec<Kind>,
    /// The cleared rows whose entries in `E` cannot be a mass matrix's own.
    artificial: Vec<usize>,
}

/// A row's diagonal entry, and the sum of the others' magnitudes.
fn split(matrix: &Sparse, i: usize) -> (f64, f64) {
    let add = |(own, rest), (j, &value): (usize, &f64)| {
        if j == i { (value, rest) } else { (own, rest + value.abs()) }
    };
    matrix.outer_view(i).map_or((0.0, 0.0), |row| row.iter().fold((0.0, 0.0), add))
}

pub(super) fn is_cleared(dynamics: &Dynamics, row: usize) -> bool {
    let rows = [&dynamics.mass, dynamics.operator.at(0)].map(|matrix| split(matrix, row));
    rows.iter().all(|(own, rest)| PENALTY * rest <= own.abs())
}

/// For each column, whether it has an entry off the diagonal.
pub(super) fn kept_columns(matrix: &Sparse) -> Vec<bool> {
    let mut kept = vec![false; matrix.cols()];
    matrix.iter().for_each(|(&value, (i, j))| kept[j] |= i != j && value != 0.0);
    kept
}

pub(super) fn has_input(dynamics: &Dynamics, row: usize) -> bool {
    dynamics.input.at(0)[row..].iter().step_by(dynamics.states()).any(|&value| value != 0.0)
}

/// Whether a cleared row's right-hand side vanishes at the initial value, at all times.
fn is_at_rest(dynamics: &Dynamics, row: usize) -> bool {
    let own = split(dynamics.operator.at(0), row).0 * dynamics.initial[row];
    let balances = |source: f64| SWAMPING * (own + source).abs() <= own.abs();
    let at_all_levels =
        |forcing: &Timed<Vec<f64>>| forcing.distinct().iter().all(|source: &Vec<f64>| balances(source[row]));
    !has_input(dynamics, row) && dynamics.forcing.as_ref().map_or(balances(0.0), at_all_levels)
}

impl ClearedRows {
    /// `place` is that of `A`.
    pub fn find(dynamics: &Dynamics, time: &TimeGrid, place: &Place) -> Result<Self> {
        let mass = &dynamics.mass;
        let rows = 0..dynamics.states();
        let cleared: Vec<bool> = rows.clone().map(|row| is_cleared(dynamics, row)).collect();
        let kind = |row: usize| {
            let ((e, other_masses), (a, couplings)) = (split(mass, row), split(dynamics.operator.at(0), row));
            // A mass that is lost beside the diagonal of `A`, or beside its excess over the couplings.
            let negligible =
                (f64::EPSILON * a.abs()).max((a.abs() - couplings) / SWAMPING) * time.step_length();
            if cleared[row] && is_at_rest(dynamics, row) {
                Ok(Kind::Held)
            } else if cleared[row] && e == 0.0 && a == 0.0 {
                let fault =
                    format!("row {} is zero here and in system.mass, but has a source or an input", row + 1);
                Err(place.error(
                    fault,
                    "put −1 on its diagonal to make the state equal to them, or clear them too",
                ))
            } else {
                Ok(if e.abs() + other_masses <= negligible { Kind::Massless } else { Kind::Moving })
            }
        };
        let kinds = rows.clone().map(kind).collect::<Result<_>>()?;
        let heaviest =
            rows.clone().filter(|&row| !cleared[row]).map(|row| split(mass, row).0).reduce(f64::max);
        let kept = kept_columns(mass);
        let is_artificial = |&row: &usize| {
            let e = split(mass, row).0;
            cleared[row]
                && (kept[row] || e < 0.0 || heaviest.is_some_and(|mass| mass > 0.0 && e > SWAMPING * mass))
        };
        Ok(Self { kinds, artificial: rows.filter(is_artificial).collect() })
    }

    /// `E` without the prescribed nodes, whose true mass is lost. A cleared row whose state moves may be an equation
    /// in its own right, so only a second candidate leaves out those too.
    pub fn masses_for_norm(&self, mass: &Sparse) -> impl Iterator<Item = Sparse> {
        [false, true].into_iter().map(move |moving_too| {
            let mut counts = vec![true; mass.rows()];
            self.artificial
                .iter()
                .for_each(|&row| counts[row] = self.kinds[row] == Kind::Moving && !moving_too);
            keeping(mass, |i, j| counts[i] && counts[j])
        })
    }

    /// A state at rest gets `u' = 0`, and a negligible mass becomes none.
    pub fn rewrite(&self, mut dynamics: Dynamics) -> Dynamics {
        if self.kinds.iter().all(|&kind| kind == Kind::Moving) {
            return dynamics;
        }
        let is_held = |row: usize| self.kinds[row] == Kind::Held;
        let ones = diagonal((0..self.kinds.len()).map(|row| f64::from(is_held(row))).collect());
        dynamics.mass = combine(&keeping(&dynamics.mass, |i, _| self.kinds[i] == Kind::Moving), 1.0, &ones);
        dynamics.operator = Timed::Constant(keeping(dynamics.operator.at(0), |i, _| !is_held(i)));
        let sources = match &mut dynamics.forcing {
            Some(Timed::Constant(source)) => std::slice::from_mut(source),
            Some(Timed::PerLevel(sources) | Timed::PerStep(sources)) => sources.as_mut_slice(),
            None => &mut [],
        };
        for source in sources {
            source
                .iter_mut()
                .enumerate()
                .filter(|(row, _)| is_held(*row))
                .for_each(|(_, value)| *value = 0.0);
        }
        dynamics
    }
}

fn keeping(matrix: &Sparse, keeps: impl Fn(usize, usize) -> bool) -> Sparse {
    let mut starts = vec![0];
    let mut columns = Vec::new();
    let mut values = Vec::new();
    for (i, row) in matrix.outer_iterator().enumerate() {
        for (j, &value) in row.iter().filter(|(j, _)| keeps(i, *j)) {
            columns.push(j);
            values.push(value);
        }
        starts.push(columns.len());
    }
    Sparse::new(matrix.shape(), starts, columns, values)
}
