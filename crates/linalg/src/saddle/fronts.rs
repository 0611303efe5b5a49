//! The multifrontal method, on faer's ordering and supernodes.
//!
//! A supernode's *front* is the dense matrix of its columns and the rows below them. It sums the matrix's own entries
//! and what its children have left, eliminates its columns, and leaves the rest to its parent. A program with states
//! has thousands of tiny supernodes, on which faer's general products take several times as long.

use std::ops::Range;

use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use rayon::prelude::*;

use super::dense_front::DenseFront;
use crate::{axpy, dot, vectorized};

/// A subtree with no more than this share of the work is one job for a thread.
const JOBS: usize = 6;
/// With fewer multiplications than this in all, threads gain nothing.
const LEAST_SHARED_WORK: usize = 2_000_000;

/// An entry of the matrix, with its place in a front.
struct Entry {
    value: u32,
    row: u32,
    column: u32,
}

struct Supernode {
    columns: Range<usize>,
    /// The factor's rows below those.
    rows: Vec<u32>,
    /// Where they are in its parent's front.
    places: Vec<u32>,
    children: Vec<usize>,
    entries: Vec<Entry>,
}

impl Supernode {
    fn size(&self) -> usize {
        self.columns.len() + self.rows.len()
    }

    /// Of a row of the factor, in its front.
    fn place_of(&self, row: usize) -> u32 {
        let below = || self.columns.len() + self.rows.partition_point(|&own| (own as usize) < row);
        (if self.columns.contains(&row) { row - self.columns.start } else { below() }) as u32
    }
}

/// Supernodes in an order in which each comes right after its children's subtrees.
#[derive(Default)]
struct Job {
    supernodes: Vec<usize>,
    /// Their columns, each from the diagonal down. The diagonal holds the inverse of `D`.
    factor: Vec<f64>,
    /// The lower triangles that wait for their parents.
    stack: Vec<f64>,
    front: DenseFront,
}

/// `P·M·Pᵀ = L·D·Lᵀ`. The result does not depend on how the work is shared.
pub struct Fronts {
    /// The row of `M` that each row of `L` stands for.
    order: Vec<usize>,
    /// Each pivot's.
    signs: Vec<f64>,
    supernodes: Vec<Supernode>,
    subtrees: Vec<Job>,
    /// The rest, and for each supernode the subtree whose root it is.
    top: Job,
    subtree_of: Vec<Option<usize>>,
}

impl Fronts {
    /// `pattern` is the lower triangle's. The pivots of its first `positive` columns are positive.
    pub fn new(
        pattern: SymbolicSparseColMatRef<usize>,
        symbolic: &SymbolicSupernodalCholesky<usize>,
        order: Vec<usize>,
        positive: usize,
    ) -> Self {
        let supernodes = supernodes(pattern, symbolic, &order);
        let signs = order.iter().map(|&row| if row < positive { 1.0 } else { -1.0 }).collect();
        let subtree_of = vec![None; supernodes.len()];
        let mut fronts =
            Self { order, signs, supernodes, subtrees: Vec::new(), top: Job::default(), subtree_of };
        fronts.share_out();
        fronts
    }

    fn share_out(&mut self) {
        let mut works = Vec::with_capacity(self.supernodes.len());
        for own in &self.supernodes {
            let of_children: usize = own.children.iter().map(|&child| works[child]).sum();
            works.push(of_children + (own.columns.len() + 8) * (own.size() + 8).pow(2) / 2);
        }
        let roots = Vec::from_iter((0..works.len()).filter(|&own| self.supernodes[own].rows.is_empty()));
        let total: usize = roots.iter().map(|&root| works[root]).sum();
        let is_job = |own: usize| {
            total > LEAST_SHARED_WORK && (total / (8 * JOBS)..=total / JOBS).contains(&works[own])
        };
        for own in self.postorder(&roots, &is_job) {
            if is_job(own) {
                self.subtree_of[own] = Some(self.subtrees.len());
                self.subtrees.push(Job { supernodes: self.postorder(&[own], &|_| false), ..Job::default() });
            } else {
                self.top.supernodes.push(own);
            }
        }
    }

    /// It does not go below the leaves that it is given.
    fn postorder(&self, roots: &[usize], is_leaf: &dyn Fn(usize) -> bool) -> Vec<usize> {
        let mut waiting = roots.to_vec();
        let mut order = Vec::new();
        while let Some(own) = waiting.pop() {
            order.push(own);
            waiting.extend(self.supernodes[own].children.iter().filter(|_| !is_leaf(own)));
        }
        order.reverse();
        order
    }

    /// False if a pivot is not finite.
    pub fn factorize(&mut self, values: &[f64]) -> bool {
        let Self { signs, supernodes, subtree_of, .. } = self;
        let of_subtree = |job: &mut Job| job.factorize(supernodes, values, signs, |_| None);
        if !self.subtrees.par_iter_mut().with_max_len(1).all(of_subtree) {
            return false;
        }
        let left_by = |child: usize| subtree_of[child].map(|job| &self.subtrees[job].stack[..]);
        self.top.factorize(supernodes, values, signs, left_by)
    }

    /// `right ← M⁻¹·right`.
    pub fn solve(&self, right: &mut [f64]) {
        let mut x = Vec::from_iter(self.order.iter().map(|&row| right[row]));
        let jobs = || self.subtrees.iter().chain([&self.top]);
        vectorized(
            #[inline(always)]
            || {
                for job in jobs() {
                    job.substitute_forwards(&self.supernodes, &mut x);
                }
                for job in jobs().rev() {
                    job.substitute_backwards(&self.supernodes, &mut x);
                }
            },
        );
        self.order.iter().zip(x).for_each(|(&row, value)| right[row] = value);
    }
}

impl Job {
    /// `left_by` gives the triangle of a child in another job.
    fn factorize<'a>(
        &mut self,
        supernodes: &[Supernode],
        values: &[f64],
        signs: &[f64],
        left_by: impl Fn(usize) -> Option<&'a [f64]>,
    ) -> bool {
        let Self { factor, stack, front, .. } = self;
        factor.clear();
        stack.clear();
        vectorized(
            #[inline(always)]
            || {
                for own in self.supernodes.iter().map(|&own| &supernodes[own]) {
                    front.clear(own.size());
                    for entry in &own.entries {
                        *front.at(entry.row as usize, entry.column as usize) = values[entry.value as usize];
                    }
                    for &child in own.children.iter().rev() {
                        let places = &supernodes[child].places;
                        if let Some(triangle) = left_by(child) {
                            front.add(places, triangle);
                        } else {
                            let start = stack.len() - places.len() * (places.len() + 1) / 2;
                            front.add(places, &stack[start..]);
                            stack.truncate(start);
                        }
                    }
                    if !front.eliminate(&signs[own.columns.clone()]) {
                        return false;
                    }
                    front.append_columns(0..own.columns.len(), factor);
                    front.append_columns(own.columns.len()..own.size(), stack);
                }
                true
            },
        )
    }

    /// With `L`, and then `D`.
    #[inline(always)]
    fn substitute_forwards(&self, supernodes: &[Supernode], x: &mut [f64]) {
        let mut factor = &self.factor[..];
        let mut local = Vec::new();
        for own in self.supernodes.iter().map(|&own| &supernodes[own]) {
            gather(own, x, &mut local);
            for (place, x) in x[own.columns.clone()].iter_mut().enumerate() {
                let column;
                (column, factor) = factor.split_at(own.size() - place);
                let value = local[place];
                axpy(&mut local[place + 1..], -value, &column[1..]);
                *x = value * column[0];
            }
            own.rows
                .iter()
                .zip(&local[own.columns.len()..])
                .for_each(|(&row, value)| x[row as usize] = *value);
        }
    }

    #[inline(always)]
    fn substitute_backwards(&self, supernodes: &[Supernode], x: &mut [f64]) {
        let mut factor = &self.factor[..];
        let mut local = Vec::new();
        for own in self.supernodes.iter().rev().map(|&own| &supernodes[own]) {
            gather(own, x, &mut local);
            for (place, x) in x[own.columns.clone()].iter_mut().enumerate().rev() {
                let column;
                (factor, column) = factor.split_at(factor.len() - (own.size() - place));
                local[place] -= dot(&column[1..], &local[place + 1..]);
                *x = local[place];
            }
        }
    }
}

/// The entries of `x` that belong to a front.
#[inline(always)]
fn gather(own: &Supernode, x: &[f64], local: &mut Vec<f64>) {
    local.clear();
    local.extend(x[own.columns.clone()].iter().copied().chain(own.rows.iter().map(|&row| x[row as usize])));
}

/// Children come before their parents.
fn supernodes(
    pattern: SymbolicSparseColMatRef<usize>,
    symbolic: &SymbolicSupernodalCholesky<usize>,
    order: &[usize],
) -> Vec<Supernode> {
    let bare = |index: usize| Supernode {
        columns: symbolic.supernode_begin()[index]..symbolic.supernode_end()[index],
        rows: symbolic.supernode(index).pattern().iter().map(|&row| row as u32).collect(),
        places: Vec::new(),
        children: Vec::new(),
        entries: Vec::new(),
    };
    let mut supernodes = Vec::from_iter((0..symbolic.n_supernodes()).map(bare));
    let owners =
        supernodes.iter().enumerate().flat_map(|(index, own)| own.columns.clone().map(move |_| index));
    let owners = Vec::from_iter(owners);
    for child in 0..supernodes.len() {
        let Some(parent) = supernodes[child].rows.first().map(|&row| owners[row as usize]) else { continue };
        let places = supernodes[child].rows.iter().map(|&row| supernodes[parent].place_of(row as usize));
        supernodes[child].places = places.collect();
        supernodes[parent].children.push(child);
    }
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &row)| positions[row] = position);
    for (column, &first) in positions.iter().enumerate() {
        for value in pattern.col_range(column) {
            let second = positions[pattern.row_idx()[value]];
            let own = &mut supernodes[owners[first.min(second)]];
            let row = own.place_of(first.max(second));
            own.entries.push(Entry { value: value as u32, row, column: own.place_of(first.min(second)) });
        }
    }
    supernodes
}
