/// Runs `work` compiled for the processor's widest SIMD instructions. Only what is inlined into it gains.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// `y += Σ factor·x` over the terms, with the widest SIMD instructions.
pub fn accumulate(y: &mut [f64], terms: &[(f64, &[f64])]) {
    vectorized(
        #[inline(always)]
        || {
            // Four at a time, since loading and storing `y` costs more than the arithmetic.
            let (fours, rest) = terms.as_chunks::<4>();
            for [(a, p), (b, q), (c, r), (d, s)] in fours {
                for ((((y, p), q), r), s) in y.iter_mut().zip(*p).zip(*q).zip(*r).zip(*s) {
                    *y = *y + a * p + b * q + c * r + d * s;
                }
            }
            for &(factor, x) in rest {
                axpy(y, factor, x);
            }
        },
    );
}

/// Multiplies each row by its factor, in columns that are stored one after another.
pub fn scale_rows(columns: &mut [f64], factors: &[f64]) {
    for column in columns.chunks_mut(factors.len()) {
        column.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
    }
}

/// `y += factor·x`.
#[inline(always)]
pub fn axpy(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// The inner product of two slices of one length.
#[inline(always)]
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    // Separate sums let the compiler use SIMD without reordering any addition.
    let ((x_lanes, x_rest), (y_lanes, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (x, y) in x_lanes.iter().zip(y_lanes) {
        (0..8).for_each(|lane| sums[lane] += x[lane] * y[lane]);
    }
    let rest: f64 = x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum();
    ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7])) + rest
}
