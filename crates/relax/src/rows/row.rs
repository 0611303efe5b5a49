//! The inequalities `aᵀx ≤ bound`, and the pool of those that are known.

use std::collections::HashSet;
use std::sync::Arc;

use mipdeco_linalg::{axpy, dot};

use crate::interior::{Range, SparseRow};
use crate::linear::Spot;

/// By how much a row of length 1 may be broken in a solve, at most and at least.
pub const TOLERANCE: f64 = 1e-9;
const LEAST_TOLERANCE: f64 = 1e-13;
/// The share of a limit's own tolerance that a solve may use.
const SOLVER_SHARE: f64 = 0.01;
/// With more rows of limits than this, a pool forgets the older half. They come back if they are broken again.
const MOST_LEARNED: usize = 3000;

/// Where a row comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// One side of the decisions' row with this index.
    Decision {
        /// Among the decisions' rows.
        index: usize,
        /// Whether it is the upper side.
        is_upper: bool,
    },
    /// It holds in one node of a tree, and below that.
    Node,
    /// One side of a limit at one of its points.
    Point {
        /// The point.
        spot: Spot,
        /// The time level.
        level: usize,
        /// Whether it is `max`.
        is_upper: bool,
    },
    /// A tangent to the excess of a soft limit over its whole region.
    Tangent,
}

/// How exactly a row's bound is meant and known, in the row's own units.
#[derive(Clone, Copy, Default)]
pub struct Exactness {
    /// By how much a lawful schedule may pass it.
    pub leeway: f64,
    /// By how much rounding errors may have moved it.
    pub error: f64,
}

/// An inequality of length 1.
#[derive(Debug)]
pub struct Row {
    pub(super) source: Source,
    /// The coefficients of the first variables, which carry the intensities.
    pub(super) dense: Vec<f64>,
    /// Those of later variables, ascending.
    pub(super) sparse: Vec<(usize, f64)>,
    pub(super) bound: f64,
    /// By how much it may be broken in a solve.
    pub(super) tolerance: f64,
    pub(super) leeway: f64,
    pub(super) error: f64,
}

impl Row {
    pub(super) fn new(
        source: Source,
        mut dense: Vec<f64>,
        mut sparse: Vec<(usize, f64)>,
        bound: f64,
        exactness: Exactness,
    ) -> Arc<Self> {
        let length = (dot(&dense, &dense) + sparse.iter().map(|(_, it)| it * it).sum::<f64>()).sqrt();
        // A row that the controls all but fail to reach must not grow to a size at which its noise counts.
        let norm = length.max(1e-6 * bound.abs()).max(1e-150);
        dense.iter_mut().chain(sparse.iter_mut().map(|(_, it)| it)).for_each(|entry| *entry /= norm);
        sparse.sort_by_key(|(variable, _)| *variable);
        let leeway = exactness.leeway / norm;
        let tolerance =
            if leeway > 0.0 { (SOLVER_SHARE * leeway).clamp(LEAST_TOLERANCE, TOLERANCE) } else { TOLERANCE };
        Arc::new(Self {
            source,
            dense,
            sparse,
            bound: bound / norm,
            tolerance,
            leeway,
            error: exactness.error / norm,
        })
    }

    /// One side of a row of the decisions, if that is finite.
    pub(super) fn side_of(row: &SparseRow, is_upper: bool, source: Source) -> Option<Arc<Self>> {
        let sign = if is_upper { 1.0 } else { -1.0 };
        let bound = row.range.times(sign).upper;
        let terms = row.terms.iter().map(|&(variable, entry)| (variable, sign * entry));
        let exactness = Exactness { leeway: mipdeco_core::tolerance(bound, 0.0), error: 0.0 };
        bound.is_finite().then(|| Self::new(source, Vec::new(), terms.collect(), bound, exactness))
    }

    pub(super) fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.dense.iter().copied().enumerate().filter(|(_, it)| *it != 0.0).chain(self.sparse.iter().copied())
    }

    pub(super) fn to_sparse(&self) -> SparseRow {
        SparseRow { terms: self.terms().collect(), range: Range::at_most(self.bound) }
    }

    pub(super) fn coefficient(&self, variable: usize) -> f64 {
        let sparse =
            || self.sparse.binary_search_by_key(&variable, |it| it.0).map_or(0.0, |at| self.sparse[at].1);
        self.dense.get(variable).copied().unwrap_or_else(sparse)
    }

    /// `aᵀx`.
    #[inline(always)]
    pub(super) fn times(&self, x: &[f64]) -> f64 {
        let sparse: f64 = self.sparse.iter().map(|&(variable, entry)| entry * x[variable]).sum();
        dot(&self.dense, &x[..self.dense.len()]) + sparse
    }

    /// Positive if the row is broken.
    #[inline(always)]
    pub(super) fn excess(&self, x: &[f64]) -> f64 {
        self.times(x) - self.bound
    }

    /// `sum += factor·a`.
    #[inline(always)]
    pub(super) fn add_to(&self, sum: &mut [f64], factor: f64) {
        axpy(sum, factor, &self.dense);
        self.sparse.iter().for_each(|&(variable, entry)| sum[variable] += factor * entry);
    }

    /// In multiplications or their equivalent.
    pub(super) fn work(&self) -> u64 {
        (40 + self.dense.len() + 10 * self.sparse.len()) as u64
    }

    /// The point of a limit that it binds, if it binds one.
    pub fn spot(&self) -> Option<Spot> {
        if let Source::Point { spot, .. } = self.source { Some(spot) } else { None }
    }
}

/// The decisions' rows, then those of limits in the order in which they were learned.
#[derive(Clone)]
pub struct Pool {
    pub rows: Vec<Arc<Row>>,
    permanent: usize,
    known: HashSet<Source>,
}

impl Pool {
    pub fn new(permanent: &[Arc<Row>]) -> Self {
        Self { rows: permanent.to_vec(), permanent: permanent.len(), known: HashSet::new() }
    }

    pub fn learned(&self) -> &[Arc<Row>] {
        &self.rows[self.permanent..]
    }

    pub fn has(&self, source: Source) -> bool {
        self.known.contains(&source)
    }

    pub fn learn(&mut self, row: &Arc<Row>) {
        if row.source == Source::Tangent || self.known.insert(row.source) {
            self.rows.push(Arc::clone(row));
        }
    }

    pub fn trim(&mut self) {
        if self.learned().len() > MOST_LEARNED {
            let old = self.permanent..self.rows.len() - MOST_LEARNED / 2;
            self.rows.drain(old).for_each(|row| _ = self.known.remove(&row.source));
        }
    }
}
