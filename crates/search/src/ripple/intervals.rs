//! The intervals' parts: all terms within one interval, minimised over what the budget allows.
//!
//! Products are taken within groups of locations. The groups are tied by their counts alone, so a small dynamic
//! program over those keeps the budget exactly.

use std::ops::Range;

use mipdeco_linalg::{Mat, product, vectorized};
use rayon::prelude::*;

use super::features::{Feature, Features, Minimum, decay};
use super::groups::{self, Group};
use super::whitening::{Entry, Sequence};
use crate::problem::Problem;

/// The cost of being on where the rules bar it. It is finite, so that being off stays free.
const BARRED: f64 = 1e200;
/// See [`Sequence::damping`].
const DAMPING: f64 = 0.012;

pub struct Intervals<'a> {
    problem: &'a Problem<'a>,
    /// Each with the places of its multipliers: for one interval after another, its intensities and then its pairs.
    groups: Vec<(Group, Range<usize>)>,
}

/// One interval's part as `vᵀ·block·v + slopesᵀv`, which is at least `floor`.
pub struct IntervalExcess {
    pub block: Mat<f64>,
    pub slopes: Vec<f64>,
    pub floor: f64,
}

impl IntervalExcess {
    pub fn zero(locations: usize) -> Self {
        Self { block: Mat::zeros(locations, locations), slopes: vec![0.0; locations], floor: 0.0 }
    }

    /// For the locations that are on, each with its intensity.
    pub fn excess(&self, on: &[(usize, f64)]) -> f64 {
        let of = |&(i, v): &(usize, f64)| {
            v * (self.slopes[i] + on.iter().map(|&(j, other)| self.block[(i, j)] * other).sum::<f64>())
        };
        on.iter().map(of).sum::<f64>() - self.floor
    }
}

/// A group's points in all intervals.
struct Weighed {
    /// A column an interval: each point's weight against the best one of its count.
    weights: Mat<f64>,
    /// For each interval and count.
    minima: Vec<Vec<Minimum>>,
}

impl<'a> Intervals<'a> {
    pub fn new(problem: &'a Problem<'a>, features: &mut Features, groups: Vec<Group>) -> Self {
        let task = problem.task;
        let with_features = |group: Group| {
            let of_interval = |interval: usize| {
                let index = |place: usize| interval * task.locations() + group.locations[place];
                let linear = (0..group.locations.len()).map(|place| Feature::Linear(index(place)));
                Vec::from_iter(linear.chain(group.pairs().map(|(a, b)| Feature::Product(index(a), index(b)))))
            };
            let places = features.add((0..task.intervals()).flat_map(of_interval));
            (group, places)
        };
        Self { problem, groups: groups.into_iter().map(with_features).collect() }
    }

    /// The number of multipliers.
    pub fn len(&self) -> usize {
        self.groups.iter().map(|(_, places)| places.len()).sum()
    }

    /// One for each group and interval.
    pub fn sequences(&self) -> Vec<Sequence> {
        let task = self.problem.task;
        let sequence = |((group, places), interval): (&(Group, Range<usize>), usize)| {
            let (size, first) =
                (group.locations.len(), places.start + interval * places.len() / task.intervals());
            let entry = |(place, location): (usize, &usize)| Entry {
                index: interval * task.locations() + location,
                linear: first + place,
                products: (0..=place)
                    .rev()
                    .map(|other| first + size + place * (place + 1) / 2 + other)
                    .collect(),
            };
            Sequence { entries: group.locations.iter().enumerate().map(entry).collect(), damping: DAMPING }
        };
        self.groups
            .iter()
            .flat_map(|group| (0..task.intervals()).map(move |interval| (group, interval)))
            .map(sequence)
            .collect()
    }

    pub fn work(&self) -> u64 {
        let of_group = |(group, _): &(Group, _)| {
            (group.points.nrows() + 100) as u64 * groups::work_a_point(group.locations.len())
        };
        self.problem.task.intervals() as u64 * self.groups.iter().map(of_group).sum::<u64>()
    }

    /// The coefficients of a group's columns in each interval, and each interval's constant.
    fn coefficients(
        &self,
        group: &Group,
        features: &Features,
        own: &[f64],
        on_costs: &[f64],
    ) -> (Mat<f64>, Vec<f64>) {
        let (task, size) = (self.problem.task, group.locations.len());
        let mut coefficients = Mat::zeros(group.points.ncols(), task.intervals());
        let of_interval = |(interval, own): (usize, &[f64])| {
            let (column, first) = (coefficients.col_as_slice_mut(interval), interval * task.locations());
            let (origin, mut constant) =
                (|place: usize| features.origin[first + group.locations[place]], 0.0);
            column[size..].copy_from_slice(own);
            for (place, &location) in group.locations.iter().enumerate() {
                column[place] = if self.problem.book.can_be_on(interval, location) {
                    on_costs[first + location]
                } else {
                    BARRED
                };
                constant -= own[place] * origin(place);
            }
            for ((a, b), multiplier) in group.pairs().zip(&own[size..]) {
                column[size + a] -= multiplier * origin(b);
                column[size + b] -= multiplier * origin(a);
                constant += multiplier * origin(a) * origin(b);
            }
            constant
        };
        let constants = own.chunks(own.len() / task.intervals()).enumerate().map(of_interval).collect();
        (coefficients, constants)
    }

    fn weigh(
        &self,
        features: &Features,
        multipliers: &[f64],
        on_costs: &[f64],
        temperature: f64,
    ) -> Vec<Weighed> {
        let of_group = |(group, places): &(Group, Range<usize>)| {
            let (coefficients, constants) =
                self.coefficients(group, features, &multipliers[places.clone()], on_costs);
            let mut weights = product(group.points.as_ref(), coefficients.as_ref());
            let of_interval = |(interval, constant): (usize, f64)| {
                let column = weights.col_as_slice_mut(interval);
                let of_count = |rows: &Range<usize>| {
                    let Minimum { exact, soft } = soften(&mut column[rows.clone()], temperature);
                    Minimum { exact: exact + constant, soft: soft + constant }
                };
                group.by_count.iter().map(of_count).collect()
            };
            let minima = constants.into_iter().enumerate().map(of_interval).collect();
            Weighed { weights, minima }
        };
        self.groups.par_iter().map(of_group).collect()
    }

    /// One interval's minimum, and for each group the probability of each of its counts.
    fn share_budget(
        &self,
        weighed: &[Weighed],
        interval: usize,
        temperature: f64,
    ) -> (Minimum, Vec<Vec<f64>>) {
        let budget = self.problem.task.budget;
        let none = Minimum { exact: f64::INFINITY, soft: f64::INFINITY };
        let either = |a: Minimum, b: Minimum| {
            let apart = (a.soft - b.soft).abs() / temperature;
            let gain = if apart < 40.0 { temperature * decay(apart).ln_1p() } else { 0.0 };
            Minimum { exact: a.exact.min(b.exact), soft: a.soft.min(b.soft) - gain }
        };
        // For each group, the least cost of it and all later ones, by how many locations are on before it.
        let mut rests = vec![Vec::from_iter(
            (0..=budget.most()).map(|on| if budget.admits(on) { Minimum::default() } else { none }),
        )];
        for group in weighed.iter().rev() {
            let rest = &rests[rests.len() - 1];
            let after = |on: usize| {
                group.minima[interval]
                    .iter()
                    .zip(&rest[on..])
                    .map(|(own, rest)| [*own, *rest].into_iter().sum())
            };
            rests.push((0..=budget.most()).map(|on| after(on).fold(none, either)).collect());
        }
        rests.reverse();
        let mut reached = vec![1.0];
        let of_group = |(group, rests): (&Weighed, &[Vec<Minimum>])| {
            let (own, mut next) = (&group.minima[interval], vec![0.0; budget.most() + 1]);
            let mut shares = vec![0.0; own.len()];
            for (on, before) in reached.iter().enumerate().filter(|(_, before)| **before > 0.0) {
                for (count, (own, rest)) in own.iter().zip(&rests[1][on..]).enumerate() {
                    let share = before * (-(own.soft + rest.soft - rests[0][on].soft) / temperature).exp();
                    (shares[count], next[on + count]) = (shares[count] + share, next[on + count] + share);
                }
            }
            reached = next;
            shares
        };
        (rests[0][0], weighed.iter().zip(rests.windows(2)).map(of_group).collect())
    }

    /// With the means of its features, and of the activities. `on_costs` has an entry an interval and location.
    pub fn minimise(
        &self,
        features: &Features,
        multipliers: &[f64],
        on_costs: &[f64],
        temperature: f64,
    ) -> (Minimum, Vec<f64>, Vec<f64>) {
        let (task, weighed) = (self.problem.task, self.weigh(features, multipliers, on_costs, temperature));
        let (minima, shares): (Vec<_>, Vec<_>) =
            (0..task.intervals()).map(|k| self.share_budget(&weighed, k, temperature)).unzip();
        let sum_up = |(index, mut weighed): (usize, Weighed)| {
            let group = &self.groups[index].0;
            for (interval, shares) in shares.iter().enumerate() {
                for ((rows, share), own) in
                    group.by_count.iter().zip(&shares[index]).zip(&weighed.minima[interval])
                {
                    let factor = if *share > 1e-30 {
                        share * decay((own.exact - own.soft) / temperature)
                    } else {
                        0.0
                    };
                    weighed.weights.col_as_slice_mut(interval)[rows.clone()]
                        .iter_mut()
                        .for_each(|weight| *weight *= factor);
                }
            }
            product(group.points.transpose(), weighed.weights.as_ref())
        };
        let sums: Vec<Mat<f64>> = weighed.into_par_iter().enumerate().map(sum_up).collect();
        let (mut means, mut activities) = (vec![0.0; self.len()], vec![0.0; task.size()]);
        let offset = self.groups[0].1.start;
        for ((group, places), sums) in self.groups.iter().zip(sums) {
            let size = group.locations.len();
            for (interval, own) in
                means[places.start - offset..places.end - offset].chunks_mut(sums.nrows() - size).enumerate()
            {
                let (column, first) = (sums.col_as_slice(interval), interval * task.locations());
                let origin = |place: usize| features.origin[first + group.locations[place]];
                for (place, &location) in group.locations.iter().enumerate() {
                    (activities[first + location], own[place]) =
                        (column[place], column[size + place] - origin(place));
                }
                for (((a, b), mean), raw) in group.pairs().zip(&mut own[size..]).zip(&column[2 * size..]) {
                    *mean = raw - origin(a) * column[size + b] - origin(b) * (column[size + a] - origin(a));
                }
            }
        }
        (minima.into_iter().sum(), means, activities)
    }

    /// Adds the parts, written in the intensities themselves. No activity may have a cost.
    pub fn add_excesses(&self, features: &Features, multipliers: &[f64], excesses: &mut [IntervalExcess]) {
        let free = vec![0.0; self.problem.task.size()];
        let weighed = self.weigh(features, multipliers, &free, 1.0);
        for (interval, excess) in excesses.iter_mut().enumerate() {
            excess.floor += self.share_budget(&weighed, interval, 1.0).0.exact;
        }
        for (group, places) in &self.groups {
            let (coefficients, constants) =
                self.coefficients(group, features, &multipliers[places.clone()], &free);
            for (interval, excess) in excesses.iter_mut().enumerate() {
                let (slopes, products) = coefficients.col_as_slice(interval)[group.locations.len()..]
                    .split_at(group.locations.len());
                excess.floor -= constants[interval];
                group
                    .locations
                    .iter()
                    .zip(slopes)
                    .for_each(|(&l, slope)| excess.slopes[l] += slope / features.units[l]);
                for ((a, b), multiplier) in group.pairs().zip(products) {
                    let (i, j) = (group.locations[a], group.locations[b]);
                    let half = 0.5 * multiplier / (features.units[i] * features.units[j]);
                    [(i, j), (j, i)].into_iter().for_each(|entry| excess.block[entry] += half);
                }
            }
        }
    }
}

/// Replaces costs by their weights against the least.
fn soften(costs: &mut [f64], temperature: f64) -> Minimum {
    vectorized(
        #[inline(always)]
        || {
            let (lanes, rest) = costs.as_chunks::<8>();
            let lower = |a: f64, b: f64| if b < a { b } else { a };
            let least = lanes
                .iter()
                .fold([f64::INFINITY; 8], |least, costs| std::array::from_fn(|i| lower(least[i], costs[i])));
            let (exact, coldness) =
                (least.iter().chain(rest).copied().fold(f64::INFINITY, lower), temperature.recip());
            costs.iter_mut().for_each(|cost| *cost = decay((*cost - exact) * coldness));
            let (lanes, rest) = costs.as_chunks::<8>();
            let sums =
                lanes.iter().fold([0.0; 8], |sums, weights| std::array::from_fn(|i| sums[i] + weights[i]));
            Minimum { exact, soft: exact - temperature * sums.iter().chain(rest).sum::<f64>().ln() }
        },
    )
}
