//! The face of the feasible set on which a point lies.

use super::polytope::{Piece, Polytopes, Side, TIGHT, project_on_plane};

/// A way to move within a face: `v[index] += 1` and `v[partner] −= ratio`, which keeps the budget met.
#[derive(Clone, Copy)]
pub struct Direction {
    pub index: usize,
    pub partner: usize,
    pub ratio: f64,
}

pub struct Face<'a> {
    polytopes: &'a Polytopes,
    /// Where each intensity may move; a single point for those at a bound or a kink.
    pieces: Vec<Piece>,
    /// For each interval, the side of the budget that is met exactly.
    tight: Vec<Option<Side>>,
}

impl<'a> Face<'a> {
    pub fn at(polytopes: &'a Polytopes, v: &[f64]) -> Self {
        let mut pieces = Vec::with_capacity(v.len());
        let mut tight = Vec::new();
        for polytope in polytopes.intervals() {
            let v = &v[polytope.range()];
            let side = polytope.side_beyond(-TIGHT, v);
            tight.push(side);
            pieces.extend(polytope.slots.iter().zip(v).map(|(slot, &v)| {
                let whole = Piece { lower: slot.lower, upper: slot.upper, offset: 0.0, slope: 0.0 };
                let piece = side.map_or(whole, |side| slot.piece(side, v));
                if piece.lower < v && v < piece.upper { piece } else { Piece { lower: v, upper: v, ..piece } }
            }));
        }
        Self { polytopes, pieces, tight }
    }

    /// A basis of the face's directions, in time order.
    pub fn directions(&self) -> Vec<Direction> {
        let mut directions = Vec::new();
        for polytope in self.polytopes.intervals() {
            let free = || polytope.range().filter(|&i| self.pieces[i].lower < self.pieces[i].upper);
            let slope = |i: usize| self.pieces[i].slope;
            let partner = free()
                .filter(|&i| slope(i) != 0.0)
                .max_by(|&i, &j| slope(i).abs().total_cmp(&slope(j).abs()));
            directions.extend(free().filter(|&index| Some(index) != partner).map(|index| match partner {
                Some(partner) => Direction { index, partner, ratio: slope(index) / slope(partner) },
                None => Direction { index, partner: index, ratio: 0.0 },
            }));
        }
        directions
    }

    /// The largest share of `step`, up to 1, that stays feasible.
    pub fn reach(&self, v: &[f64], step: &[f64]) -> f64 {
        let to_end = |((piece, v), &step): ((&Piece, &f64), &f64)| match step {
            0.0 => 1.0,
            _ => (if step > 0.0 { piece.upper } else { piece.lower } - v) / step,
        };
        let mut reach = self.pieces.iter().zip(v).zip(step).map(to_end).fold(1.0, f64::min);
        for (polytope, _) in self.polytopes.intervals().zip(&self.tight).filter(|(_, tight)| tight.is_none())
        {
            let feasible = |share: f64| {
                let moved: Vec<f64> = polytope.range().map(|i| v[i] + share * step[i]).collect();
                polytope.side_beyond(0.0, &moved).is_none()
            };
            if !feasible(reach) {
                let mut inside = 0.0;
                while reach - inside > 1e-12 * reach {
                    let middle = 0.5 * (inside + reach);
                    if feasible(middle) { inside = middle } else { reach = middle }
                }
            }
        }
        reach
    }

    /// The point of this face, its boundary included, that is nearest to `v + share·step`.
    pub fn project(&self, v: &[f64], share: f64, step: &[f64], metric: &[f64]) -> Vec<f64> {
        let mut moved: Vec<f64> = v.iter().zip(step).map(|(v, step)| v + share * step).collect();
        for (polytope, tight) in self.polytopes.intervals().zip(&self.tight) {
            let range = polytope.range();
            if step[range.clone()].iter().all(|&step| step == 0.0) {
                continue;
            }
            let pieces = &self.pieces[range.clone()];
            let moved = &mut moved[range.clone()];
            let metric = &metric[range];
            match tight {
                Some(side) => project_on_plane(&mut pieces.to_vec(), polytope.limit(*side), moved, metric),
                None => polytope.project_within(pieces, moved, metric),
            }
        }
        moved
    }
}
