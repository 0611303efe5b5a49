//! The bound as a function of the multipliers, and its smoothed form with a gradient.

use mipdeco_linalg::Mat;
use rayon::prelude::*;

use super::counts::{self, CountExcess};
use super::features::{Feature, Features, Form, Minimum};
use super::intervals::{IntervalExcess, Intervals};
use super::layout::Layout;
use super::paths::Path;
use super::remainder::{self, Gaussian, Remainder};
use super::split::Split;
use super::whitening::{Sequence, Whitening};
use super::{groups, windows};
use crate::problem::Problem;

/// What the remainder gains at the start, in units of the temperature.
const FIRST_CURVATURE: f64 = 3.0;
/// Shares of a diagonal Newton step. Counts overlap, and the whitening adds its own step to the other features'.
const STEP_OF_COUNTS: f64 = 0.4;
const STEP_BESIDE_WHITENING: f64 = 0.2;

pub struct Dual<'a> {
    problem: &'a Problem<'a>,
    /// Those of the intervals, then of the paths, then of the counts.
    features: Features,
    remainder: Remainder,
    /// One for each partition of the locations. The first trades activities with the paths.
    intervals: Vec<Intervals<'a>>,
    paths: Vec<Path<'a>>,
    sequences: Vec<Sequence>,
    first_of_paths: usize,
    first_of_counts: usize,
}

pub struct Point {
    pub multipliers: Vec<f64>,
    /// `exact` is a bound, up to [`Dual::rounding_error`].
    pub value: Minimum,
    /// Of the soft value.
    pub gradient: Vec<f64>,
    /// An estimate of the diagonal of its Hessian, inverted.
    pub compliance: Vec<f64>,
    gaussians: Vec<Gaussian>,
}

impl<'a> Dual<'a> {
    pub fn new(problem: &'a Problem<'a>, relaxed: &[f64], layout: &Layout) -> Option<Self> {
        let task = problem.task;
        let mut features = Features::new(task, relaxed, layout.windows.clone());
        let remainder = windows::remainder(problem, &features)?;
        let partitions = groups::partitions(problem, &features, layout).into_iter();
        let intervals =
            Vec::from_iter(partitions.map(|groups| Intervals::new(problem, &mut features, groups)));
        let first_of_paths = features.list.len();
        let paths = layout.nodes_a_path.and_then(|nodes| Path::all(problem, &mut features, nodes));
        let (paths, first_of_counts) = (paths.unwrap_or_default(), features.list.len());
        let (mut sequences, mut squares, mut first) = (
            Vec::from_iter(intervals.iter().flat_map(Intervals::sequences)),
            vec![0; task.size()],
            first_of_paths,
        );
        sequences
            .iter()
            .flat_map(|sequence| &sequence.entries)
            .for_each(|entry| squares[entry.index] = entry.products[0]);
        for path in &paths {
            sequences.push(path.sequence(&features, first, |index| squares[index]));
            first += path.width() * task.intervals();
        }
        Some(Self {
            problem,
            features,
            remainder,
            intervals,
            paths,
            sequences,
            first_of_paths,
            first_of_counts,
        })
    }

    /// Of one evaluation.
    pub fn work(&self) -> u64 {
        let parts = self.intervals.iter().map(Intervals::work).sum::<u64>()
            + self.paths.iter().map(Path::work).sum::<u64>();
        remainder::work(&self.features.windows) + parts + 600 * self.features.list.len() as u64
    }

    /// The intervals take the relaxation's gradient, and give the remainder enough curvature to be well inside.
    pub fn start(&self, temperature: f64) -> Vec<f64> {
        let locations = self.problem.task.locations();
        let slope = |i: usize| {
            let Form { window, terms, .. } = &self.features.forms[i];
            self.remainder.windows[*window].slope[terms[0].0..].iter().step_by(locations).sum()
        };
        let multiplier = |(place, feature): (usize, &Feature)| match *feature {
            Feature::Linear(i) if place < self.intervals[0].len() => slope(i),
            Feature::Product(i, j) if i == j && place < self.intervals[0].len() => {
                -FIRST_CURVATURE * temperature
            }
            _ => 0.0,
        };
        self.features.list.iter().enumerate().map(multiplier).collect()
    }

    pub fn whitening(&self, point: &Point) -> Whitening {
        Whitening::new(&self.sequences, &self.features, &point.gaussians)
    }

    /// An estimate of Newton's step for a gradient, at a temperature of 1.
    #[inline(always)]
    pub fn precondition(&self, whitening: &Whitening, point: &Point, gradient: &[f64]) -> Vec<f64> {
        let mut step = Vec::from_iter(
            gradient.iter().zip(&point.compliance).map(|(slope, compliance)| slope * compliance),
        );
        for (step, feature) in step.iter_mut().zip(&self.features.list) {
            *step *= match feature {
                Feature::Activity => 1.0,
                Feature::Count(_) => STEP_OF_COUNTS,
                _ => STEP_BESIDE_WHITENING,
            };
        }
        whitening.apply(&self.sequences, gradient, &mut step);
        step
    }

    /// The multipliers from this place on must not be negative.
    pub fn first_signed(&self) -> usize {
        self.first_of_counts
    }

    /// Each path's share of a vector with an entry a feature.
    fn by_path<'b>(&self, all: &'b [f64]) -> impl Iterator<Item = &'b [f64]> {
        let mut rest = &all[self.first_of_paths..];
        self.paths
            .iter()
            .filter_map(move |path| rest.split_off(..path.width() * self.problem.task.intervals()))
    }

    /// `None` if the remainder is not strictly convex.
    pub fn evaluate(&self, multipliers: Vec<f64>, temperature: f64) -> Option<Point> {
        let remainder = || {
            let (value, gaussians) =
                self.remainder.less(&self.features, &multipliers).factorized()?.minimise(temperature);
            Some((value, remainder::moments(&self.features, &gaussians), gaussians))
        };
        let (remainder, (of_parts, means)) =
            rayon::join(remainder, || self.minimise_parts(&multipliers, temperature));
        let (of_remainder, (gaussian_means, variances), gaussians) = remainder?;
        let gradient = means.iter().zip(gaussian_means).map(|(own, other)| own - other).collect();
        let compliance = variances.into_iter().map(|variance| 1.0 / variance).collect();
        let value: Minimum = [of_remainder, of_parts].into_iter().sum();
        value.soft.is_finite().then_some(Point { multipliers, value, gradient, compliance, gaussians })
    }

    /// With the features' means. A count's part is zero at its least, and so is its mean.
    fn minimise_parts(&self, multipliers: &[f64], temperature: f64) -> (Minimum, Vec<f64>) {
        let (task, features) = (self.problem.task, &self.features);
        let own = Vec::from_iter(self.paths.iter().zip(self.by_path(multipliers)));
        // What a path pays for being on, its interval gains.
        let on_cost = |i: usize| {
            own.get(i % task.locations())
                .filter(|(path, _)| path.trades_activity())
                .map_or(0.0, |(path, own)| -own[i / task.locations() * path.width()])
        };
        let on_costs = [Vec::from_iter((0..task.size()).map(on_cost)), vec![0.0; task.size()]];
        let of_partition = |(index, intervals): (usize, &Intervals)| {
            intervals.minimise(features, multipliers, &on_costs[index.min(1)], temperature)
        };
        let of_path = |(path, own): &(&Path, &[f64])| {
            let mut means = vec![0.0; own.len()];
            (path.minimise(features, own, temperature, &mut means), means)
        };
        let (partitions, paths): (Vec<_>, Vec<_>) = rayon::join(
            || self.intervals.par_iter().enumerate().map(of_partition).collect(),
            || own.par_iter().map(of_path).collect(),
        );
        let (mut value, activities) = (partitions.iter().map(|part| part.0).sum(), &partitions[0].2);
        let mut means = Vec::from_iter(partitions.iter().flat_map(|part| &part.1).copied());
        for (location, (of_path, mut own_means)) in paths.into_iter().enumerate() {
            let pairs = own_means
                .iter_mut()
                .step_by(self.paths[location].width())
                .zip(activities[location..].iter().step_by(task.locations()));
            pairs.filter(|_| self.paths[location].trades_activity()).for_each(|(own, other)| *own -= other);
            means.extend(own_means);
            value = [value, of_path].into_iter().sum();
        }
        means.resize(multipliers.len(), 0.0);
        (value, means)
    }

    /// Drops the counts whose multipliers are zero, and adds some that the point's Gaussians fall short of. Returns
    /// the multipliers that stand for the same point.
    pub fn renew_counts(&mut self, point: &Point) -> Vec<f64> {
        let (first_form, mut multipliers) = (self.problem.task.size(), point.multipliers.clone());
        let new = counts::separate(self.problem.task, &self.features, &point.gaussians);
        let old = self
            .features
            .forms
            .split_off(first_form)
            .into_iter()
            .zip(multipliers.split_off(self.first_of_counts));
        self.features.list.truncate(self.first_of_counts);
        for (form, multiplier) in
            old.filter(|(_, multiplier)| *multiplier > 0.0).chain(new.into_iter().map(|form| (form, 0.0)))
        {
            self.features.list.push(Feature::Count(self.features.forms.len()));
            self.features.forms.push(form);
            multipliers.push(multiplier);
        }
        multipliers
    }

    /// The most by which rounding can have raised a point's value above the true least of its terms.
    pub fn rounding_error(&self, point: &Point) -> f64 {
        let (task, Features { list, forms, origin, units, windows }) = (self.problem.task, &self.features);
        // How far each running sum can be from zero, on a schedule or at the remainder's minimum.
        let farthest = |i: usize| {
            let (actuator, unit) = (&task.actuators[i % units.len()], units[i % units.len()]);
            [0.0, actuator.min / unit, actuator.max / unit]
                .map(|x| (x - origin[i]).abs())
                .into_iter()
                .fold(0.0, f64::max)
        };
        let (mut reaches, mut of_objective) = (Vec::new(), 0.0);
        for (range, gaussian) in windows.iter().zip(&point.gaussians) {
            let mut reach = Vec::from_iter(range.clone().map(farthest));
            (units.len()..reach.len()).for_each(|i| reach[i] += reach[i - units.len()]);
            reach.iter_mut().zip(&gaussian.mean).for_each(|(reach, mean)| *reach = reach.max(mean.abs()));
            let root =
                |i: usize| self.problem.quadratic.column(i)[i].abs().sqrt() * units[i % units.len()].abs();
            // The entries' errors are independent, and so add up in their squares.
            of_objective +=
                range.clone().zip(&reach).map(|(i, reach)| (root(i) * reach).powi(2)).sum::<f64>();
            reaches.push(reach);
        }
        let of_form = |form: &Form| {
            form.constant.abs()
                + form.terms.iter().map(|&(i, c)| c.abs() * reaches[form.window][i]).sum::<f64>()
        };
        let sizes = Vec::from_iter(forms.iter().map(of_form));
        let size = |feature: &Feature| match *feature {
            Feature::Linear(form) => sizes[form],
            Feature::Product(first, second) => sizes[first] * sizes[second],
            Feature::Count(form) => sizes[form].powi(2),
            Feature::Activity | Feature::Unused => 1.0,
        };
        let of_features: f64 = list
            .iter()
            .zip(&point.multipliers)
            .map(|(feature, multiplier)| size(feature) * multiplier.abs())
            .sum();
        64.0 * f64::EPSILON * (of_objective + of_features)
    }

    /// The objective's terms at a point, for a tree. `None` if there are several windows.
    pub fn split(&self, point: &Point, ceiling: f64) -> Option<Split> {
        let (task, features, multipliers) = (self.problem.task, &self.features, &point.multipliers);
        let (size, locations) = (task.size(), task.locations());
        let [window] = &self.remainder.less(features, multipliers).windows[..] else { return None };
        // Back from the running sums: an intensity enters its own and all later ones.
        let mut remainder = Mat::from_fn(size, size, |i, j| window.hessian[(i.max(j), i.min(j))]);
        for _ in 0..2 {
            (0..size).for_each(|j| {
                (locations..size).rev().for_each(|i| remainder[(i - locations, j)] += remainder[(i, j)])
            });
            remainder = remainder.transpose().to_owned();
        }
        let unit = |i: usize| features.units[i % locations];
        let mean = |form: &Form| form.terms.iter().map(|&(i, c)| c * point.gaussians[0].mean[i]).sum::<f64>();
        let (relaxed, mut counts) =
            (counts::relaxed_counts(features, 0), Vec::from_iter((0..task.intervals()).map(|_| Vec::new())));
        for (Form { terms, constant, .. }, &multiplier) in
            features.forms[size..].iter().zip(&multipliers[self.first_of_counts..])
        {
            let middle = (terms.iter().map(|&(i, c)| c * relaxed[i]).sum::<f64>() - constant).floor() + 0.5;
            let last = terms.last()?.0 / locations;
            counts[last].extend((multiplier > 0.0).then(|| CountExcess {
                multiplier,
                terms: terms.clone(),
                middle,
            }));
        }
        let bound = point.value.exact - self.rounding_error(point);
        let mut intervals = Vec::from_iter((0..task.intervals()).map(|_| IntervalExcess::zero(locations)));
        self.intervals.iter().for_each(|part| part.add_excesses(features, multipliers, &mut intervals));
        let cap = 2.0 * (ceiling - bound).max(0.0);
        Some(Split {
            bound,
            remainder: Mat::from_fn(size, size, |i, j| remainder[(i, j)] / (unit(i) * unit(j))),
            centre: (0..size).map(|i| (features.origin[i] + mean(&features.forms[i])) * unit(i)).collect(),
            intervals,
            paths: self
                .paths
                .iter()
                .zip(self.by_path(multipliers))
                .map(|(path, own)| path.excess(features, own, cap))
                .collect(),
            counts,
        })
    }
}
