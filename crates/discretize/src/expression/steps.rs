//! A formula over a whole time step. The rows of its series cut the step into pieces, on each of which they are
//! constant or linear.

use super::Expression;
use super::operations::{Binary, Operation, Variable};
use crate::sampling::moment::Moment;
use crate::sampling::series::Series;
use crate::sampling::span::Span;

/// Gauss's two points on a piece, as shares of its length. They integrate a product of three linear series exactly.
const GAUSS_POINTS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

impl Expression {
    /// Whether it uses a series whose mean a step takes.
    pub fn takes_means(&self) -> bool {
        self.used_series().any(|series| series.is_averaged)
    }

    /// Writes the mean over what the averaged series do in the `step`. All else is read at `t`.
    pub(super) fn fill_with_mean(&self, coordinates: [&[f64]; 3], t: f64, step: Span, means: &mut [f64]) {
        let averaged = || self.used_series().filter(|series| series.is_averaged);
        let points: &[f64] = if averaged().any(Series::is_linear) { &GAUSS_POINTS } else { &[0.5] };
        let mut values = vec![0.0; means.len()];
        let mut total = 0.0;
        means.fill(0.0);
        for piece in pieces(step, averaged()) {
            for &point in points {
                let read = |series: &Series| series.at(if series.is_averaged { piece.at(point) } else { t });
                self.fill_with(coordinates, t, read, &mut values);
                // A running mean leaves a value that does not change exactly as it is.
                total += piece.length();
                let share = piece.length() / total;
                means.iter_mut().zip(&values).for_each(|(mean, value)| *mean += share * (value - *mean));
            }
        }
    }

    /// The least value that the series give a formula without coordinates in the moment's step. NaN is kept.
    pub fn least(&self, Moment { t, step }: Moment) -> f64 {
        let Some(step) = step else { return self.at_time(t) };
        let mut least = f64::INFINITY;
        for piece in pieces(step, self.used_series()) {
            for end in [piece.from, piece.to] {
                let read = |series: &Series| series.at(if series.is_linear() { end } else { piece.at(0.5) });
                let mut value = [0.0];
                self.fill_with([&[0.0]; 3], t, read, &mut value);
                least = Binary::Min.apply(least, value[0]);
            }
        }
        least
    }

    fn used_series(&self) -> impl Iterator<Item = &Series> {
        self.program.iter().filter_map(|operation| match operation {
            Operation::Variable(Variable::Series(index)) => Some(&self.timetable.series[*index]),
            _ => None,
        })
    }
}

fn pieces<'a>(step: Span, series: impl Iterator<Item = &'a Series>) -> Vec<Span> {
    step.split_at(series.flat_map(|series| series.rows_in(step)).copied().collect())
}
