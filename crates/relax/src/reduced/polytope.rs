//! The intensities that one interval admits.
//!
//! An intensity `v` is possible with any activity from `need(v)` to `room(v)`. So a vector of them is feasible
//! exactly if `Σ need ≤ budget.most` and `Σ room ≥ budget.least`. Both functions are linear but for one kink.

use mipdeco_core::{Actuator, Budget, Fixings, Task};

/// Sums of activities this near the budget count as meeting it.
pub const TIGHT: f64 = 1e-12;

/// One location in one interval.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub min: f64,
    pub max: f64,
    pub fixed: Option<bool>,
    pub lower: f64,
    pub upper: f64,
}

/// A range of intensities on which the activity is `offset + slope·v`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    pub lower: f64,
    pub upper: f64,
    pub offset: f64,
    pub slope: f64,
}

/// The side of the budget that a sum of activities is held to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Most,
    Least,
}

impl Slot {
    fn new(&Actuator { min, max, .. }: &Actuator, fixed: Option<bool>) -> Self {
        let (lower, upper) = match fixed {
            Some(true) => (min, max),
            Some(false) => (0.0, 0.0),
            None => (min.min(0.0), max.max(0.0)),
        };
        Self { min, max, fixed, lower, upper }
    }

    /// The piece of `need` (for [`Side::Most`]) or of `room` that holds `v`.
    pub fn piece(&self, side: Side, v: f64) -> Piece {
        let flat = |lower, upper, offset| Piece { lower, upper, offset, slope: 0.0 };
        let ramp = |to: f64| Piece { lower: to.min(0.0), upper: to.max(0.0), offset: 0.0, slope: 1.0 / to };
        match (self.fixed, side) {
            (Some(on), _) => flat(self.lower, self.upper, f64::from(u8::from(on))),
            (None, Side::Most) if self.max > 0.0 && (v >= 0.0 || self.min >= 0.0) => ramp(self.max),
            (None, Side::Most) if self.min < 0.0 => ramp(self.min),
            (None, Side::Most) => flat(0.0, 0.0, 0.0),
            (None, Side::Least) if self.min > 0.0 && v < self.min => ramp(self.min),
            (None, Side::Least) if self.max < 0.0 && v > self.max => ramp(self.max),
            (None, Side::Least) => flat(self.min, self.max, 1.0),
        }
    }

    /// `need(v)` or `room(v)`.
    pub fn activity(&self, side: Side, v: f64) -> f64 {
        let piece = self.piece(side, v);
        piece.offset + piece.slope * v
    }
}

/// The product of all intervals' polytopes.
pub struct Polytopes {
    pub slots: Vec<Slot>,
    pub locations: usize,
    pub budget: Budget,
}

impl Polytopes {
    pub fn new(task: &Task, fixings: &Fixings) -> Self {
        let row = |k| {
            task.actuators.iter().zip(fixings.row(k)).map(|(actuator, &fixed)| Slot::new(actuator, fixed))
        };
        Self {
            slots: (0..task.intervals()).flat_map(row).collect(),
            locations: task.locations(),
            budget: task.budget,
        }
    }

    pub fn intervals(&self) -> impl Iterator<Item = Polytope<'_>> {
        let polytope = |(k, slots)| Polytope { slots, budget: self.budget, start: k * self.locations };
        self.slots.chunks(self.locations).enumerate().map(polytope)
    }

    /// Moves `v` to the nearest feasible point, in the norm with the given weights.
    pub fn project(&self, v: &mut [f64], metric: &[f64]) {
        self.intervals()
            .for_each(|polytope| polytope.project(&mut v[polytope.range()], &metric[polytope.range()]));
    }
}

#[derive(Clone, Copy)]
pub struct Polytope<'a> {
    pub slots: &'a [Slot],
    pub budget: Budget,
    start: usize,
}

impl Polytope<'_> {
    /// This interval's entries in a vector over all intervals.
    pub fn range(&self) -> std::ops::Range<usize> {
        self.start..self.start + self.slots.len()
    }

    pub fn limit(&self, side: Side) -> f64 {
        (if side == Side::Most { self.budget.most() } else { self.budget.least() }) as f64
    }

    /// By how much `v` breaks a side of the budget; negative where there is slack.
    pub fn excess(&self, side: Side, v: &[f64]) -> f64 {
        let sum: f64 = self.slots.iter().zip(v).map(|(slot, &v)| slot.activity(side, v)).sum();
        if side == Side::Most { sum - self.limit(side) } else { self.limit(side) - sum }
    }

    /// The side of the budget whose excess is above `threshold`.
    pub fn side_beyond(&self, threshold: f64, v: &[f64]) -> Option<Side> {
        [Side::Most, Side::Least].into_iter().find(|&side| self.excess(side, v) > threshold)
    }

    pub fn project(&self, v: &mut [f64], metric: &[f64]) {
        let pieces = self.slots.iter().map(|slot| Piece {
            lower: slot.lower,
            upper: slot.upper,
            offset: 0.0,
            slope: 0.0,
        });
        self.project_within(&pieces.collect::<Vec<_>>(), v, metric);
    }

    /// Projects onto the part of the polytope that lies within the given ranges.
    pub fn project_within(&self, ranges: &[Piece], v: &mut [f64], metric: &[f64]) {
        let clamped: Vec<f64> =
            v.iter().zip(ranges).map(|(v, range)| v.clamp(range.lower, range.upper)).collect();
        let Some(side) = self.side_beyond(TIGHT, &clamped) else { return v.copy_from_slice(&clamped) };
        // The budget's multiplier pushes each intensity towards its kink and never across it.
        let pieces = self.slots.iter().zip(&clamped).zip(ranges).map(|((slot, &v), range)| {
            let piece = slot.piece(side, v);
            Piece { lower: piece.lower.max(range.lower), upper: piece.upper.min(range.upper), ..piece }
        });
        project_on_plane(&mut pieces.collect::<Vec<_>>(), self.limit(side), v, metric);
    }
}

/// Projects `v` onto `Σ (offset + slope·v) = total` within the pieces, by Bitran and Hax's variable fixing.
pub fn project_on_plane(pieces: &mut [Piece], total: f64, v: &mut [f64], metric: &[f64]) {
    let is_open = |piece: &Piece| piece.slope != 0.0 && piece.lower < piece.upper;
    loop {
        let mut excess = -total;
        let mut compliance = 0.0;
        for ((piece, v), metric) in pieces.iter().zip(&mut *v).zip(metric) {
            if is_open(piece) {
                compliance += piece.slope * piece.slope / metric;
            } else {
                *v = v.clamp(piece.lower, piece.upper);
            }
            excess += piece.offset + piece.slope * *v;
        }
        if compliance == 0.0 {
            return;
        }
        let mut overshoot = 0.0;
        let mut inside = true;
        for ((piece, v), metric) in
            pieces.iter().zip(&mut *v).zip(metric).filter(|((piece, _), _)| is_open(piece))
        {
            *v -= excess / compliance * piece.slope / metric;
            let beyond = *v - v.clamp(piece.lower, piece.upper);
            overshoot += piece.slope * beyond;
            inside &= beyond == 0.0;
        }
        // A large correction leaves a rounding error of its own, which one more pass removes.
        if inside && excess.abs() <= 16.0 * (1.0 + total) {
            break;
        }
        for (piece, &v) in pieces.iter_mut().zip(&*v).filter(|(piece, _)| is_open(piece)) {
            let nearest = v.clamp(piece.lower, piece.upper);
            if v != nearest && piece.slope * (v - nearest) * overshoot >= 0.0 {
                piece.lower = nearest;
                piece.upper = nearest;
            }
        }
        if !excess.is_finite() {
            return;
        }
    }
    for (piece, v) in pieces.iter().zip(v).filter(|(piece, _)| is_open(piece)) {
        let near = |end: &f64| ((*v - end) * piece.slope).abs() < 4.0 * f64::EPSILON;
        *v = [piece.lower, piece.upper].into_iter().find(near).unwrap_or(*v);
    }
}
