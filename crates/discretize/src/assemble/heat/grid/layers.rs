//! The means of a field with thin layers over the boxes of a grid.
//!
//! Each box is cut at the planes where the field has seams, and ever more finely towards those of a thin feature. The
//! parts are integrated by Gauss's rule. A box that no plane cuts keeps its one sample.

use mipdeco_core::Result;

use crate::read::field::Sites;
use crate::read::field::survey::{Survey, Window};

/// Gauss's rule on the unit interval: positions and weights.
const GAUSS: [[f64; 2]; 3] =
    [[0.112_701_665_379_258_3, 5.0 / 18.0], [0.5, 8.0 / 18.0], [0.887_298_334_620_741_7, 5.0 / 18.0]];
/// How often the parts are halved towards a plane, in a rod, a plate and a block.
const HALVINGS: [i32; 3] = [24, 16, 8];
/// More planes than this along an axis come from a table or a laminate, and have nothing smooth to resolve.
const MOST_GRADED: usize = 16;
/// That integrating may add to the grid's own.
const MOST_SAMPLES: f64 = 3e7;

/// For each axis, where to cut the boxes, ascending. There are none unless straight features are thin and few enough.
pub(in crate::assemble::heat) fn cuts(survey: &Survey, window: &Window) -> Option<Vec<Vec<f64>>> {
    if !survey.features.iter().any(|feature| feature.is_straight) {
        return None;
    }
    let cuts = Vec::from_iter((0..window.dimension).map(|axis| cuts_along(axis, survey, window)));
    let own = |axis: usize| 2.0 * window.length(axis) / window.spacing[axis];
    let refined = |axis: usize| own(axis) + (GAUSS.len() * cuts[axis].len()) as f64;
    let axes = 0..window.dimension;
    let added = axes.clone().map(refined).product::<f64>() - axes.map(own).product::<f64>();
    (added <= MOST_SAMPLES).then_some(cuts)
}

fn cuts_along(axis: usize, survey: &Survey, window: &Window) -> Vec<f64> {
    let features = Vec::from_iter(survey.features.iter().filter(|it| it.axis == axis && it.is_straight));
    let mut graded = window.stops(axis, &survey.planes[axis]);
    graded.retain(|plane| features.iter().any(|it| (it.position[axis] - plane).abs() < window.reach(axis)));
    let mut cuts = survey.planes[axis].clone();
    if graded.len() <= MOST_GRADED {
        for halvings in 0..=HALVINGS[window.dimension - 1] {
            let distance = window.reach(axis) * 0.5_f64.powi(halvings);
            cuts.extend(graded.iter().flat_map(|plane| [plane - distance, plane + distance]));
        }
    }
    cuts.sort_by(f64::total_cmp);
    cuts
}

/// A box along one axis.
pub(super) struct Stretch {
    pub from: f64,
    pub to: f64,
    /// Where it is sampled unless it is cut.
    pub sample: f64,
}

/// The samples along one axis.
#[derive(Default)]
struct Rule {
    coordinates: Vec<f64>,
    /// For each stretch, the weights of its samples, which sum to 1.
    weights: Vec<Vec<f64>>,
}

impl Rule {
    fn new(stretches: &[Stretch], cuts: &[f64]) -> Self {
        let mut rule = Self::default();
        for &Stretch { from, to, sample } in stretches {
            // A seam on a box's face is known only to rounding error.
            let margin = 1e-8 * (to - from);
            let first = cuts.partition_point(|&cut| cut <= from + margin);
            let inside = Vec::from_iter(cuts[first..].iter().copied().take_while(|&cut| cut < to - margin));
            if inside.is_empty() {
                rule.coordinates.push(sample);
                rule.weights.push(vec![1.0]);
                continue;
            }
            let mut weights = Vec::new();
            for part in [&[from], &inside[..], &[to]].concat().windows(2) {
                let length = part[1] - part[0];
                rule.coordinates.extend(GAUSS.map(|[share, _]| part[0] + share * length));
                weights.extend(GAUSS.map(|[_, weight]| weight * length / (to - from)));
            }
            rule.weights.push(weights);
        }
        rule
    }
}

pub(super) struct Layers {
    rules: Vec<Rule>,
    /// On the lattice of the rules' coordinates.
    values: Vec<f64>,
}

impl Layers {
    /// If the survey has found any. `stretches` gives the boxes along an axis, and `sample` the field.
    pub fn new(
        survey: &Survey,
        window: &Window,
        stretches: impl Fn(usize) -> Vec<Stretch>,
        sample: impl Fn(&Sites) -> Result<Vec<f64>>,
    ) -> Result<Option<Self>> {
        let Some(cuts) = cuts(survey, window) else { return Ok(None) };
        let rules =
            Vec::from_iter(cuts.iter().enumerate().map(|(axis, cuts)| Rule::new(&stretches(axis), cuts)));
        let sites = Sites::lattice(rules.iter().map(|rule| rule.coordinates.clone()).collect());
        Ok(Some(Self { values: sample(&sites)?, rules }))
    }

    /// In each box.
    pub fn means(&self) -> Vec<f64> {
        let mut lattice = self.lattice();
        for (axis, rule) in self.rules.iter().enumerate() {
            lattice.average(axis, rule, |value| value);
        }
        lattice.values
    }

    /// Of each box, for heat that flows along an axis: layers conduct in series along it, and in parallel across it.
    pub fn conductivities(&self, flow: usize) -> Vec<f64> {
        let mut lattice = self.lattice();
        lattice.average(flow, &self.rules[flow], f64::recip);
        for (axis, rule) in self.rules.iter().enumerate().filter(|(axis, _)| *axis != flow) {
            lattice.average(axis, rule, |value| value);
        }
        lattice.values
    }

    fn lattice(&self) -> Lattice {
        Lattice {
            shape: self.rules.iter().map(|rule| rule.coordinates.len()).collect(),
            values: self.values.clone(),
        }
    }
}

/// With the last axis running fastest.
struct Lattice {
    shape: Vec<usize>,
    values: Vec<f64>,
}

impl Lattice {
    /// Leaves one value a stretch along an axis. The mean is taken of `transform`, which is its own inverse.
    fn average(&mut self, axis: usize, rule: &Rule, transform: impl Fn(f64) -> f64) {
        let stride: usize = self.shape[axis + 1..].iter().product();
        let mut means = Vec::new();
        for mut slab in self.values.chunks(self.shape[axis] * stride) {
            for weights in &rule.weights {
                means.extend((0..stride).map(|at| {
                    let samples = slab[at..].iter().step_by(stride).zip(weights);
                    // A box of one material keeps its value to the last digit.
                    if samples.clone().all(|(&value, _)| value == slab[at]) {
                        return slab[at];
                    }
                    transform(samples.map(|(&value, weight)| weight * transform(value)).sum())
                }));
                slab = &slab[weights.len() * stride..];
            }
        }
        self.shape[axis] = rule.weights.len();
        self.values = means;
    }
}
