//! One material on a grid whose sides are held: in the sine basis the operator is diagonal, and needs no solve.
//!
//! If the norm weighs all nodes alike, `2·T_p·T_q = T_{p+q} + T_{|p−q|}` reduces the Gram matrix to the moments
//! `Σ_modes T_q(x)·seed_i·seed_j`.

use std::f64::consts::PI;
use std::ops::Range;

use mipdeco_core::{SineGrid, System};
use mipdeco_linalg::{Mat, MatMut, MatRef, Shape, multiply, multiply_add, vectorized};
use rayon::prelude::*;

use super::series::{Rates, Series};
use super::{Expansion, InnerProducts, diagonal};

/// The transform is a dense product, which beats an FFT up to about this many nodes a side.
const LONGEST_SIDE: usize = 2048;
const MOST_TERMS: usize = 400;
/// Modes whose polynomials and seed products fit the cache together.
const MODES_A_BLOCK: usize = 256;

/// `None` unless the system is such a grid, with such a norm.
pub(super) fn expand(system: &System) -> Option<Expansion> {
    let System { dynamics, objective, .. } = system;
    let grid =
        dynamics.sine_grid.as_ref().filter(|grid| grid.shape.iter().all(|&side| side <= LONGEST_SIDE))?;
    let weights = diagonal(&objective.norm).filter(|_| objective.output.is_none())?;
    let weight = weights[0];
    if weights.iter().any(|&other| other != weight) {
        return None;
    }

    let rates = (0..grid.shape.len()).fold(vec![grid.loss], |rates, axis| {
        let own = decay_rates(grid, axis);
        rates.iter().flat_map(|a| own.iter().map(move |b| a + b)).collect()
    });
    let range = Rates { slowest: rates[0], fastest: rates[rates.len() - 1] };
    let series = Series::new(system.task.time, range, MOST_TERMS)?;
    let x: Vec<f64> = rates.into_iter().map(|rate| series.variable.at(rate)).collect();

    let shapes = dynamics.input.at(0).chunks(dynamics.states());
    let fields: Vec<&[f64]> = shapes.chain([&dynamics.initial[..], &objective.final_target[..]]).collect();
    let bases = Vec::from_iter(grid.shape.iter().copied().map(sine_basis));
    let seeds: Vec<Vec<f64>> = fields.par_iter().map(|field| transform(&bases, field)).collect();
    let moments = moments(&x, &seeds, 2 * series.terms() - 1, 0..x.len());

    // The target comes after the seeds proper.
    let count = seeds.len() - 1;
    let target = count;
    let moment =
        |q: usize, i: usize, j: usize| weight * moments[(q, i.max(j) * (i.max(j) + 1) / 2 + i.min(j))];
    let size = series.terms() * count;
    let gram = Mat::from_fn(size, size, |row, column| {
        let p = row / count;
        let i = row % count;
        let q = column / count;
        let j = column % count;
        0.5 * (moment(p + q, i, j) + moment(p.abs_diff(q), i, j))
    });
    let with_target = (0..size).map(|row| moment(row / count, row % count, target)).collect();
    let products = InnerProducts { gram, with_target, target_squared: moment(0, target, target) };
    Some(Expansion { series, products })
}

/// Minus the eigenvalues of one axis's second difference, ascending.
fn decay_rates(grid: &SineGrid, axis: usize) -> Vec<f64> {
    let cells = (grid.shape[axis] + 1) as f64;
    (1..=grid.shape[axis])
        .map(|mode| 4.0 * grid.rates[axis] * (0.5 * PI * mode as f64 / cells).sin().powi(2))
        .collect()
}

/// Symmetric and orthogonal.
fn sine_basis(nodes: usize) -> Mat<f64> {
    let cells = nodes + 1;
    let scale = (2.0 / cells as f64).sqrt();
    let sines: Vec<f64> = (0..2 * cells).map(|i| scale * (PI * i as f64 / cells as f64).sin()).collect();
    Mat::from_fn(nodes, nodes, |i, j| sines[(i + 1) * (j + 1) % (2 * cells)])
}

/// Each product transforms the axis that runs fastest, and makes it the slowest.
fn transform(bases: &[Mat<f64>], field: &[f64]) -> Vec<f64> {
    let mut values = field.to_vec();
    if field.iter().any(|&value| value != 0.0) {
        let mut modes = vec![0.0; field.len()];
        for basis in bases.iter().rev() {
            let own = basis.nrows();
            let others = field.len() / own;
            multiply(
                MatMut::from_column_major_slice_mut(&mut modes, others, own),
                MatRef::from_row_major_slice(&values, others, own),
                basis.as_ref(),
            );
            std::mem::swap(&mut values, &mut modes);
        }
    }
    values
}

/// A row for each degree, and a column for each pair of seeds `j ≤ i`.
fn moments(x: &[f64], seeds: &[Vec<f64>], degrees: usize, modes: Range<usize>) -> Mat<f64> {
    if modes.len() > 16 * MODES_A_BLOCK {
        let middle = modes.start + modes.len() / 2;
        let part = |modes| moments(x, seeds, degrees, modes);
        let (first, second) = rayon::join(|| part(modes.start..middle), || part(middle..modes.end));
        return first + second;
    }
    let pairs = seeds.len() * (seeds.len() + 1) / 2;
    let mut sums = Mat::zeros(degrees, pairs);
    let mut polynomials = Vec::new();
    let mut products = Vec::new();
    for start in modes.clone().step_by(MODES_A_BLOCK) {
        let block = start..modes.end.min(start + MODES_A_BLOCK);
        polynomials.resize(degrees * block.len(), 0.0);
        products.resize(pairs * block.len(), 0.0);
        vectorized(
            #[inline(always)]
            || {
                tabulate(&x[block.clone()], &mut polynomials);
                multiply_pairs(seeds, block.clone(), &mut products);
            },
        );
        let polynomials = MatRef::from_row_major_slice(&polynomials, degrees, block.len());
        let products = MatRef::from_column_major_slice(&products, block.len(), pairs);
        multiply_add(sums.as_mut(), Shape::Full, 1.0, polynomials, products);
    }
    sums
}

#[inline(always)]
fn multiply_pairs(seeds: &[Vec<f64>], modes: Range<usize>, products: &mut [f64]) {
    let pairs = (0..seeds.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
    for ((i, j), products) in pairs.zip(products.chunks_mut(modes.len())) {
        for ((product, first), second) in
            products.iter_mut().zip(&seeds[i][modes.clone()]).zip(&seeds[j][modes.clone()])
        {
            *product = first * second;
        }
    }
}

/// `T_0(x), T_1(x), …`, one after another.
#[inline(always)]
fn tabulate(x: &[f64], polynomials: &mut [f64]) {
    let length = x.len();
    polynomials[..length].fill(1.0);
    polynomials[length..2 * length].copy_from_slice(x);
    for start in (2 * length..polynomials.len()).step_by(length) {
        let (known, next) = polynomials.split_at_mut(start);
        let (before, last) = known[start - 2 * length..].split_at(length);
        for (((next, x), last), before) in next.iter_mut().zip(x).zip(last).zip(before) {
            *next = 2.0 * x * last - before;
        }
    }
}
