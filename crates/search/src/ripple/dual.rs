//! The Lagrangian dual: the bound as a function of the multipliers `θ`, and its softened form with a gradient.
//!
//! ```text
//! exact(θ)  =  min_y [J − θ·f]  +  Σ_parts min [θ·f]                         ≤  the optimum
//! soft(θ)   =  min_y [J − θ·f]  +  τ/2·log det G  +  Σ_parts softmin_τ [θ·f]
//! ∂soft/∂θ  =  mean of f in its part  −  mean of f under the remainder's Gaussian
//! ```
//!
//! `G` is the Hessian of the remainder `J − θ·f`. So `soft` is highest where remainder and parts agree on every mean.

use std::ops::Range;

use mipdeco_core::Result;
use mipdeco_linalg::Mat;
use rayon::prelude::*;

use super::counts::{self, CountExcess};
use super::features::{Feature, Features, Minimum};
use super::intervals::{IntervalExcess, Intervals};
use super::layout::Layout;
use super::paths::Path;
use super::remainder::{self, Gaussian, Remainder};
use super::split::Split;
use super::whitening::{Sequence, Whitening};
use super::{groups, rounding_error, slacks, windows};
use crate::problem::Problem;

/// What the remainder gains at the start, in units of the temperature.
const FIRST_CURVATURE: f64 = 3.0;
/// Shares of a diagonal Newton step. Counts overlap, and the whitening adds its own step to the other features'.
const STEP_OF_COUNTS: f64 = 0.4;
const STEP_BESIDE_WHITENING: f64 = 0.2;

/// The objective, cut into a remainder and parts.
pub struct Dual<'a> {
    problem: &'a Problem<'a>,
    /// Those of the intervals, then of the paths, the slacks and the counts.
    features: Features,
    remainder: Remainder,
    /// One for each partition of the locations. The first trades activities with the paths.
    intervals: Vec<Intervals<'a>>,
    /// One a location, or none.
    paths: Vec<Path<'a>>,
    sequences: Vec<Sequence>,
    first_of_slacks: usize,
    first_of_counts: usize,
}

/// The dual at some multipliers and temperature.
pub struct Point {
    /// One a feature.
    pub multipliers: Vec<f64>,
    /// `exact` is a bound, up to [`Dual::rounding_error`].
    pub value: Minimum,
    /// Of the soft value.
    pub gradient: Vec<f64>,
    /// An estimate of the diagonal of its Hessian, inverted.
    compliance: Vec<f64>,
    /// One a window.
    gaussians: Vec<Gaussian>,
}

/// The least value of one or more parts, and their features' means under the soft minimum.
struct PartsMinimum {
    value: Minimum,
    means: Vec<f64>,
}

impl<'a> Dual<'a> {
    /// About the `relaxed` intensities. `None` if the objective cannot be cut into the layout's windows.
    pub fn new(problem: &'a Problem<'a>, relaxed: &[f64], layout: &Layout) -> Option<Self> {
        let mut features = Features::new(problem.task, relaxed, layout.windows.clone());
        let remainder = windows::remainder(problem, &features)?;
        let partitions = groups::partitions(problem, &features, layout).into_iter();
        let intervals =
            Vec::from_iter(partitions.map(|groups| Intervals::new(problem, &mut features, groups)));
        let paths = layout
            .nodes_a_path
            .and_then(|nodes| Path::all(problem, &mut features, nodes))
            .unwrap_or_default();
        let first_of_counts = features.list.len();
        let first_of_slacks = first_of_counts;

        let mut sequences = Vec::from_iter(intervals.iter().flat_map(Intervals::sequences));
        let mut squares = vec![0; problem.task.size()];
        for entry in sequences.iter().flat_map(|sequence| &sequence.entries) {
            squares[entry.index] = entry.products[0];
        }
        sequences.extend(paths.iter().map(|path| path.sequence(&features, &squares)));
        Some(Self {
            problem,
            features,
            remainder,
            intervals,
            paths,
            sequences,
            first_of_slacks,
            first_of_counts,
        })
    }

    /// Brings in the hard limits, unless there are several windows. It must come before the first evaluation.
    pub fn add_slacks(&mut self) -> Result<()> {
        if self.features.windows.len() == 1 {
            self.features.slacks = slacks::at_hot_spots(self.problem, &self.features)?;
            let both = |index| [true, false].map(|is_on| Feature::Slack { index, is_on });
            self.first_of_counts = self.features.add((0..self.features.slacks.len()).flat_map(both)).end;
        }
        Ok(())
    }

    /// Of one evaluation.
    pub fn work(&self) -> u64 {
        let parts = self.intervals.iter().map(Intervals::work).sum::<u64>()
            + self.paths.iter().map(Path::work).sum::<u64>();
        let slacks =
            60 * self.features.slacks.iter().map(|slack| slack.coefficients.len() as u64).sum::<u64>();
        remainder::work(&self.features.windows) + parts + slacks + 600 * self.features.list.len() as u64
    }

    /// The first multipliers. The intervals take the relaxation's gradient, and give the remainder enough curvature
    /// to be well inside the region where it is convex.
    pub fn start(&self, temperature: f64) -> Vec<f64> {
        let locations = self.problem.task.locations();
        let slope = |i: usize| {
            let form = &self.features.forms[i];
            self.remainder.windows[form.window].slope[form.terms[0].index..].iter().step_by(locations).sum()
        };
        let mut multipliers = vec![0.0; self.features.list.len()];
        for place in self.intervals[0].places() {
            match self.features.list[place] {
                Feature::Linear(i) => multipliers[place] = slope(i),
                Feature::Product(i, j) if i == j => multipliers[place] = -FIRST_CURVATURE * temperature,
                _ => {}
            }
        }
        multipliers
    }

    /// The preconditioner that suits a point.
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
                Feature::Count(_) | Feature::Slack { .. } => STEP_OF_COUNTS,
                _ => STEP_BESIDE_WHITENING,
            };
        }
        whitening.apply(&self.sequences, gradient, &mut step);
        step
    }

    /// The multipliers from this place on must not be negative.
    pub fn first_signed(&self) -> usize {
        self.first_of_slacks
    }

    /// The features from this place on change between stages.
    pub fn first_renewed(&self) -> usize {
        self.first_of_counts
    }

    /// `None` if the remainder is not strictly convex, or a part allows nothing.
    pub fn evaluate(&self, multipliers: Vec<f64>, temperature: f64) -> Option<Point> {
        let (remainder, parts) = rayon::join(
            || self.remainder.less(&self.features, &multipliers).minimise(&self.features, temperature),
            || self.minimise_parts(&multipliers, temperature),
        );
        let remainder = remainder?;
        let value = remainder.value + parts.value;
        if !value.soft.is_finite() {
            return None;
        }
        let gradient =
            parts.means.iter().zip(&remainder.moments).map(|(own, other)| own - other.mean).collect();
        let compliance = remainder.moments.iter().map(|moments| 1.0 / moments.variance).collect();
        Some(Point { multipliers, value, gradient, compliance, gaussians: remainder.gaussians })
    }

    /// A count's part is zero at its least, and so is its mean.
    fn minimise_parts(&self, multipliers: &[f64], temperature: f64) -> PartsMinimum {
        let features = &self.features;
        let size = self.problem.task.size();
        // What a path pays for being on, its interval in the first partition gains.
        let mut traded = vec![0.0; size];
        for trade in self.paths.iter().flat_map(Path::trades) {
            traded[trade.index] = -multipliers[trade.place];
        }
        let free = vec![0.0; size];
        let of_partition = |(index, intervals): (usize, &Intervals)| {
            intervals.minimise(features, multipliers, if index == 0 { &traded } else { &free }, temperature)
        };
        let of_path = |path: &Path| {
            let mut means = vec![0.0; path.places().len()];
            let value = path.minimise(features, multipliers, temperature, &mut means);
            PartsMinimum { value, means }
        };
        let (partitions, paths): (Vec<_>, Vec<_>) = rayon::join(
            || self.intervals.par_iter().enumerate().map(of_partition).collect(),
            || self.paths.par_iter().map(of_path).collect(),
        );

        let mut all = PartsMinimum { value: Minimum::default(), means: vec![0.0; multipliers.len()] };
        let mut add = |places: Range<usize>, value: Minimum, means: &[f64]| {
            all.value = all.value + value;
            all.means[places].copy_from_slice(means);
        };
        for (intervals, own) in self.intervals.iter().zip(&partitions) {
            add(intervals.places(), own.value, &own.means);
        }
        for (path, own) in self.paths.iter().zip(&paths) {
            add(path.places(), own.value, &own.means);
        }
        for trade in self.paths.iter().flat_map(Path::trades) {
            all.means[trade.place] -= partitions[0].activities[trade.index];
        }
        all
    }

    /// Drops the counts whose multipliers are zero, and adds some that the point's Gaussians fall short of. Returns
    /// the multipliers that stand for the same point.
    pub fn renew_counts(&mut self, point: &Point) -> Vec<f64> {
        let new = counts::separate(self.problem.task, &self.features, &point.gaussians);
        let mut multipliers = point.multipliers.clone();
        let old_multipliers = multipliers.split_off(self.first_of_counts);
        let old_forms = self.features.forms.split_off(self.problem.task.size());
        self.features.list.truncate(self.first_of_counts);
        let kept = old_forms.into_iter().zip(old_multipliers).filter(|(_, multiplier)| *multiplier > 0.0);
        for (form, multiplier) in kept.chain(new.into_iter().map(|form| (form, 0.0))) {
            self.features.list.push(Feature::Count(self.features.forms.len()));
            self.features.forms.push(form);
            multipliers.push(multiplier);
        }
        multipliers
    }

    /// The most by which rounding can have raised a point's value above the true least of its terms.
    pub fn rounding_error(&self, point: &Point) -> f64 {
        rounding_error::allowance(self.problem, &self.features, &point.multipliers, &point.gaussians)
    }

    /// The objective's terms at a point, for a tree that looks for schedules below `ceiling`. `None` if there are
    /// several windows.
    pub fn split(&self, point: &Point, ceiling: f64) -> Option<Split> {
        let task = self.problem.task;
        let features = &self.features;
        let multipliers = &point.multipliers;
        let [window] = &self.remainder.less(features, multipliers).windows[..] else { return None };
        let hessian = window.hessian_in_distances(task.locations());
        let remainder = Mat::from_fn(task.size(), task.size(), |i, j| {
            hessian[(i, j)] / (features.unit(i) * features.unit(j))
        });
        let centre = |i: usize| {
            (features.origin[i] + features.forms[i].sum_at(&point.gaussians[0].mean)) * features.unit(i)
        };

        let mut intervals =
            Vec::from_iter((0..task.intervals()).map(|_| IntervalExcess::zero(task.locations())));
        for partition in &self.intervals {
            partition.add_excesses(features, multipliers, &mut intervals);
        }
        let bound = point.value.exact - self.rounding_error(point);
        let cap = 2.0 * (ceiling - bound).max(0.0);
        Some(Split {
            bound,
            remainder,
            centre: (0..task.size()).map(centre).collect(),
            intervals,
            paths: self.paths.iter().map(|path| path.excess(features, multipliers, cap)).collect(),
            counts: self.count_excesses(multipliers),
        })
    }

    /// By the last interval that they concern. There must be one window only.
    fn count_excesses(&self, multipliers: &[f64]) -> Vec<Vec<CountExcess>> {
        let task = self.problem.task;
        let relaxed = counts::relaxed_counts(&self.features, 0);
        let mut excesses = Vec::from_iter((0..task.intervals()).map(|_| Vec::new()));
        let forms = self.features.count_forms();
        for (form, &multiplier) in forms.iter().zip(&multipliers[self.first_of_counts..]) {
            if multiplier > 0.0
                && let Some(last) = form.terms.last()
            {
                let middle = (form.sum_at(&relaxed) - form.constant).floor() + 0.5;
                let excess = CountExcess { multiplier, terms: form.terms.clone(), middle };
                excesses[last.index / task.locations()].push(excess);
            }
        }
        excesses
    }
}
