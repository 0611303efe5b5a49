//! The inequalities `aᵀx ≤ bound`, and the pool of those that are known.

use std::collections::HashSet;
use std::sync::Arc;

use mipdeco_linalg::{axpy, dot};

/// By how much a row of length 1 may be broken.
pub const TOLERANCE: f64 = 1e-9;
/// With more rows of limits than this, a pool forgets the older half. They come back if they are broken again.
const MOST_LEARNED: usize = 3000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Budget {
        interval: usize,
        sign: i8,
    },
    /// Any other row of the decisions, or a branch of the tree.
    Rule,
    /// One side of a limit, at one of its points.
    Point {
        limit: usize,
        level: usize,
        at: usize,
        side: usize,
    },
    /// A tangent to the excess of a soft limit over its whole region.
    Tangent {
        lane: usize,
        number: usize,
    },
}

/// It is scaled to length 1.
#[derive(Debug)]
pub struct Row {
    pub source: Source,
    /// The coefficients of the first variables, which carry the intensities.
    pub dense: Vec<f64>,
    /// Those of later variables, ascending.
    pub sparse: Vec<(usize, f64)>,
    pub bound: f64,
    pub tolerance: f64,
    /// What it has been divided by.
    pub norm: f64,
}

impl Row {
    /// `tolerance` is in the row's own units.
    pub fn new(
        source: Source,
        mut dense: Vec<f64>,
        mut sparse: Vec<(usize, f64)>,
        bound: f64,
        tolerance: f64,
    ) -> Arc<Self> {
        let length = (dot(&dense, &dense) + sparse.iter().map(|(_, it)| it * it).sum::<f64>()).sqrt();
        // A row that the controls all but fail to reach must not grow to a size at which its noise counts.
        let norm = length.max(1e-6 * bound.abs()).max(1e-150);
        dense.iter_mut().chain(sparse.iter_mut().map(|(_, it)| it)).for_each(|entry| *entry /= norm);
        sparse.sort_by_key(|(variable, _)| *variable);
        let tolerance = (tolerance / norm).clamp(1e-3 * TOLERANCE, TOLERANCE);
        Arc::new(Self { source, dense, sparse, bound: bound / norm, tolerance, norm })
    }

    pub fn coefficient(&self, variable: usize) -> f64 {
        let sparse =
            || self.sparse.binary_search_by_key(&variable, |it| it.0).map_or(0.0, |at| self.sparse[at].1);
        self.dense.get(variable).copied().unwrap_or_else(sparse)
    }

    /// Positive if the row is broken.
    #[inline(always)]
    pub fn excess(&self, x: &[f64]) -> f64 {
        let sparse: f64 = self.sparse.iter().map(|&(variable, entry)| entry * x[variable]).sum();
        dot(&self.dense, &x[..self.dense.len()]) + sparse - self.bound
    }

    /// `sum += factor·a`.
    #[inline(always)]
    pub fn add_to(&self, sum: &mut [f64], factor: f64) {
        axpy(sum, factor, &self.dense);
        self.sparse.iter().for_each(|&(variable, entry)| sum[variable] += factor * entry);
    }

    /// In multiplications or their equivalent.
    pub fn work(&self) -> u64 {
        (40 + self.dense.len() + 10 * self.sparse.len()) as u64
    }
}

#[derive(Clone)]
pub struct Pool {
    /// The decisions' rows, then those of limits in the order in which they were learned.
    pub rows: Vec<Arc<Row>>,
    permanent: usize,
    known: HashSet<Source>,
}

impl Pool {
    pub fn new(permanent: &[Arc<Row>]) -> Self {
        Self { rows: permanent.to_vec(), permanent: permanent.len(), known: HashSet::new() }
    }

    pub fn has(&self, source: Source) -> bool {
        self.known.contains(&source)
    }

    pub fn learn(&mut self, row: &Arc<Row>) {
        if self.known.insert(row.source) {
            self.rows.push(Arc::clone(row));
        }
    }

    pub fn trim(&mut self) {
        if self.rows.len() > self.permanent + MOST_LEARNED {
            let old = self.permanent..self.rows.len() - MOST_LEARNED / 2;
            self.rows.drain(old).for_each(|row| _ = self.known.remove(&row.source));
        }
    }
}
