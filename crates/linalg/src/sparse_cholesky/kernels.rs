//! Substitution with one dense panel, on the right-hand sides of its rows. Columns go four at a time, since loading and
//! storing those costs more than the arithmetic.

use crate::{axpy, dot};

/// Columns of `L` that have the same rows below their triangle.
pub struct Panel<'a> {
    pub start: usize,
    pub width: usize,
    pub rows: &'a [usize],
    /// By columns, each from the triangle's top.
    pub values: &'a [f64],
}

impl Panel<'_> {
    #[inline(always)]
    fn column(&self, index: usize) -> &[f64] {
        let height = self.width + self.rows.len();
        &self.values[index * height..][..height]
    }

    /// Four columns from `first`, below the row `end`. Those from `end` on repeat the one before.
    #[inline(always)]
    fn below(&self, first: usize, end: usize) -> [&[f64]; 4] {
        let column = |k: usize| &self.column((first + k).min(end - 1))[end..];
        [column(0), column(1), column(2), column(3)]
    }

    /// Where the four columns lie that come after those from `first`, or before them. That may be in a neighbouring
    /// panel, or nowhere.
    #[inline(always)]
    fn upcoming(&self, first: usize, is_forward: bool) -> Upcoming {
        let height = self.width + self.rows.len();
        let end = self.width.min(first + 4);
        let start =
            if is_forward { end * height + end } else { (first * height + first).wrapping_sub(4 * height) };
        Upcoming { start: self.values.as_ptr().wrapping_add(start), height }
    }
}

/// The factor is far larger than the cache, and its columns are too short for the processor to see them coming.
struct Upcoming {
    start: *const f64,
    height: usize,
}

impl Upcoming {
    /// Asks for an entry to be brought into the cache. It is only a hint, so any address will do.
    #[inline(always)]
    fn fetch(&self, row: usize, column: usize) {
        let _address = self.start.wrapping_add(column * self.height + row);
        #[cfg(target_arch = "x86_64")]
        if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
        }
    }
}

#[inline(always)]
fn add<const N: usize>(mut sum: [f64; N], factor: f64, lanes: [f64; N]) -> [f64; N] {
    for lane in 0..N {
        sum[lane] = factor.mul_add(lanes[lane], sum[lane]);
    }
    sum
}

/// A single right-hand side fills the SIMD lanes with its rows.
#[inline(always)]
fn add_four(x: &mut [f64], terms: [(f64, &[f64]); 4], upcoming: &Upcoming) {
    let (blocks, rest) = x.as_chunks_mut::<8>();
    let done = 8 * blocks.len();
    for (at, block) in blocks.iter_mut().enumerate() {
        let mut sum = *block;
        for (k, (factor, column)) in terms.into_iter().enumerate() {
            upcoming.fetch(8 * at, k);
            sum = add(sum, factor, column.as_chunks().0[at]);
        }
        *block = sum;
    }
    for (factor, column) in terms {
        axpy(rest, factor, &column[done..]);
    }
}

#[inline(always)]
fn dot_four(x: &[f64], columns: [&[f64]; 4], upcoming: &Upcoming) -> [f64; 4] {
    let ((blocks, rest), mut sums) = (x.as_chunks::<8>(), [[0.0; 8]; 4]);
    for (at, block) in blocks.iter().enumerate() {
        for k in 0..4 {
            upcoming.fetch(8 * at, k);
            let entries: [f64; 8] = columns[k].as_chunks().0[at];
            for lane in 0..8 {
                sums[k][lane] = entries[lane].mul_add(block[lane], sums[k][lane]);
            }
        }
    }
    let mut totals = [0.0; 4];
    for k in 0..4 {
        totals[k] = sums[k].iter().sum::<f64>() + dot(rest, &columns[k][8 * blocks.len()..]);
    }
    totals
}

#[inline(always)]
pub fn forward<const N: usize>(panel: &Panel, x: &mut [[f64; N]]) {
    for first in (0..panel.width).step_by(4) {
        let end = panel.width.min(first + 4);
        let mut negated = [[0.0; N]; 4];
        for j in first..end {
            let column = panel.column(j);
            x[j] = add([0.0; N], column[j].recip(), x[j]);
            negated[j - first] = add([0.0; N], -1.0, x[j]);
            for i in j + 1..end {
                x[i] = add(x[i], column[i], negated[j - first]);
            }
        }
        let ([a, b, c, d], [p, q, r, s]) = (panel.below(first, end), negated);
        let upcoming = panel.upcoming(first, true);
        if N == 1 {
            add_four(x[end..].as_flattened_mut(), [(p[0], a), (q[0], b), (r[0], c), (s[0], d)], &upcoming);
            continue;
        }
        for (row, ((((x, &a), &b), &c), &d)) in x[end..].iter_mut().zip(a).zip(b).zip(c).zip(d).enumerate() {
            upcoming.fetch(row, row % 4);
            *x = add(add(add(add(*x, a, p), b, q), c, r), d, s);
        }
    }
}

#[inline(always)]
pub fn backward<const N: usize>(panel: &Panel, x: &mut [[f64; N]]) {
    for first in (0..panel.width).step_by(4).rev() {
        let end = panel.width.min(first + 4);
        let mut sums = [[0.0; N]; 4];
        let ([a, b, c, d], upcoming) = (panel.below(first, end), panel.upcoming(first, false));
        if N == 1 {
            sums.as_flattened_mut().copy_from_slice(&dot_four(
                x[end..].as_flattened(),
                [a, b, c, d],
                &upcoming,
            ));
        } else {
            for (row, ((((&x, &a), &b), &c), &d)) in x[end..].iter().zip(a).zip(b).zip(c).zip(d).enumerate() {
                upcoming.fetch(row, row % 4);
                sums = [add(sums[0], a, x), add(sums[1], b, x), add(sums[2], c, x), add(sums[3], d, x)];
            }
        }
        for j in (first..end).rev() {
            let column = panel.column(j);
            let mut own = add(x[j], -1.0, sums[j - first]);
            for i in j + 1..end {
                own = add(own, -column[i], x[i]);
            }
            x[j] = add([0.0; N], column[j].recip(), own);
        }
    }
}
