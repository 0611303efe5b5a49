//! Substitution with a solid's factor, whose supernodes are large dense panels.
//!
//! Its speed is that of the memory, so the branches of the elimination tree are shared among threads. They are chosen
//! from the matrix alone, and so results do not depend on the thread count.

use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{SymbolicCholesky, SymbolicCholeskyRaw};
use rayon::prelude::*;

use super::MOST_LANES;
use super::kernels::{Panel, backward, forward};
use crate::vectorized;

const BRANCHES: usize = 2;
/// The tree is cut until no subtree has a larger share of the entries.
const LARGEST_SHARE: f64 = 0.3;

pub struct Panels {
    symbolic: SymbolicCholesky<usize>,
    /// The row of `M` that each row of `L` stands for.
    order: Vec<usize>,
    values: Vec<f64>,
    /// Supernodes, ascending. Those of a branch reach only their own rows and the trunk's.
    branches: Vec<Vec<usize>>,
    trunk: Vec<usize>,
}

impl Panels {
    /// The factor must be supernodal.
    pub fn new(symbolic: SymbolicCholesky<usize>, order: Vec<usize>, values: Vec<f64>) -> Self {
        let mut factor = Self { symbolic, order, values, branches: Vec::new(), trunk: Vec::new() };
        let count = factor.supernodes().symbolic().n_supernodes();
        let starts = Vec::from_iter((0..count).map(|node| factor.panel(node).start));
        let parent = |node: usize| {
            factor.panel(node).rows.first().map(|row| starts.partition_point(|start| start <= row) - 1)
        };
        let parents = Vec::from_iter((0..count).map(parent));
        let mut sizes = vec![0; count];
        for node in 0..count {
            sizes[node] += factor.panel(node).values.len();
            parents[node].into_iter().for_each(|parent| sizes[parent] += sizes[node]);
        }
        let is_trunk = |node: usize| sizes[node] as f64 > LARGEST_SHARE * factor.values.len() as f64;
        let mut roots =
            Vec::from_iter((0..count).filter(|&node| !is_trunk(node) && parents[node].is_none_or(is_trunk)));
        roots.sort_by_key(|&root| std::cmp::Reverse(sizes[root]));
        let mut owners = vec![None; count];
        let mut loads = [0; BRANCHES];
        for root in roots {
            let lightest = (0..BRANCHES).min_by_key(|&branch| loads[branch]).unwrap_or(0);
            owners[root] = Some(lightest);
            loads[lightest] += sizes[root];
        }
        (0..count)
            .rev()
            .for_each(|node| owners[node] = owners[node].or(parents[node].and_then(|parent| owners[parent])));
        let owned_by = |owner| Vec::from_iter((0..count).filter(|&node| owners[node] == owner));
        factor.branches = (0..BRANCHES).map(Some).map(owned_by).collect();
        factor.trunk = owned_by(None);
        factor
    }

    fn supernodes(&self) -> SupernodalLltRef<'_, usize, f64> {
        let SymbolicCholeskyRaw::Supernodal(pattern) = self.symbolic.raw() else {
            unreachable!("checked by the caller")
        };
        SupernodalLltRef::new(pattern, &self.values)
    }

    fn panel(&self, node: usize) -> Panel<'_> {
        let supernodes = self.supernodes();
        let own = self.supernodes().supernode(node);
        let starts = supernodes.symbolic().col_ptr_for_val();
        let values = &self.values[starts[node]..starts[node + 1]];
        Panel { start: own.start(), width: own.val().ncols(), rows: own.pattern(), values }
    }

    pub fn solve(&self, columns: &mut [f64]) {
        for pass in columns.chunks_mut(MOST_LANES * self.order.len()) {
            match pass.len() / self.order.len() {
                1 => self.solve_lanes::<1>(pass),
                2..=4 => self.solve_lanes::<4>(pass),
                5..=8 => self.solve_lanes::<8>(pass),
                _ => self.solve_lanes::<MOST_LANES>(pass),
            }
        }
    }

    fn rows_of(&self, nodes: &[usize]) -> impl Iterator<Item = usize> {
        let pattern = self.supernodes().symbolic();
        nodes.iter().flat_map(|&node| pattern.supernode_begin()[node]..pattern.supernode_end()[node])
    }

    fn solve_lanes<const N: usize>(&self, columns: &mut [f64]) {
        let size = self.order.len();
        // Each branch works on a copy that holds its own rows, and what it adds to the trunk's.
        let gather = |nodes: &[usize]| {
            let mut x = vec![[0.0; N]; size];
            for row in self.rows_of(nodes) {
                x[row] = std::array::from_fn(|lane| {
                    columns.get(lane * size + self.order[row]).copied().unwrap_or(0.0)
                });
            }
            x
        };
        let mut copies: Vec<_> =
            self.branches.par_iter().map(|nodes| self.sweep(nodes, gather(nodes), true)).collect();
        let mut x = gather(&self.trunk);
        for (row, copy) in
            self.rows_of(&self.trunk).flat_map(|row| copies.iter().map(move |copy| (row, copy)))
        {
            x[row].iter_mut().zip(copy[row]).for_each(|(sum, part)| *sum += part);
        }
        let x = self.sweep(&self.trunk, self.sweep(&self.trunk, x, true), false);
        copies.par_iter_mut().zip(&self.branches).for_each(|(copy, nodes)| {
            self.rows_of(&self.trunk).for_each(|row| copy[row] = x[row]);
            *copy = self.sweep(nodes, std::mem::take(copy), false);
        });
        columns.par_chunks_mut(size).enumerate().for_each(|(lane, column)| {
            for (x, nodes) in copies.iter().zip(&self.branches).chain([(&x, &self.trunk)]) {
                self.rows_of(nodes).for_each(|row| column[self.order[row]] = x[row][lane]);
            }
        });
    }

    fn sweep<const N: usize>(
        &self,
        nodes: &[usize],
        mut x: Vec<[f64; N]>,
        is_forward: bool,
    ) -> Vec<[f64; N]> {
        let mut front = Vec::new();
        for at in 0..nodes.len() {
            let panel = self.panel(nodes[if is_forward { at } else { nodes.len() - 1 - at }]);
            let own = panel.start..panel.start + panel.width;
            front.clear();
            front.extend_from_slice(&x[own.clone()]);
            front.extend(panel.rows.iter().map(|&row| x[row]));
            if is_forward {
                vectorized(
                    #[inline(always)]
                    || forward(&panel, &mut front),
                );
                panel.rows.iter().zip(&front[panel.width..]).for_each(|(&row, lanes)| x[row] = *lanes);
            } else {
                vectorized(
                    #[inline(always)]
                    || backward(&panel, &mut front),
                );
            }
            x[own].copy_from_slice(&front[..panel.width]);
        }
        x
    }
}
