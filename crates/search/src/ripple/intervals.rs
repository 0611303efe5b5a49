//! The intervals' parts: all terms within one interval, minimised over what the budget allows.
//!
//! Products are taken within groups of locations. The groups are tied by their counts alone, so a small dynamic
//! program over those keeps the budget exactly.
//!
//! ```text
//! min  Σ_l (on_cost_l·w_l + θ_l·u_l)  +  Σ_groups Σ_{a ≥ b} θ_ab·u_a·u_b
//! ```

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

/// The parts of all intervals, for one partition of the locations.
pub struct Intervals<'a> {
    problem: &'a Problem<'a>,
    parts: Vec<GroupPart>,
}

/// One group's share of the parts.
struct GroupPart {
    group: Group,
    /// Of its multipliers: for one interval after another, its intensities and then its pairs.
    places: Range<usize>,
}

/// The intervals at their least.
pub struct IntervalsMinimum {
    /// Of all together.
    pub value: Minimum,
    /// Of their features, under the soft minimum.
    pub means: Vec<f64>,
    /// The mean activity for each interval and location.
    pub activities: Vec<f64>,
}

/// One interval's part as `vᵀ·block·v + slopesᵀv`, which is at least `floor`.
pub struct IntervalExcess {
    /// Symmetric, with a row a location.
    pub block: Mat<f64>,
    /// One a location.
    pub slopes: Vec<f64>,
    /// The least value over what the budget and the quotas have room for.
    pub floor: f64,
}

impl IntervalExcess {
    /// A part without terms.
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

/// A group's terms, written in its points' columns.
struct Coefficients {
    /// A column an interval.
    of_columns: Mat<f64>,
    /// One an interval.
    constants: Vec<f64>,
}

/// A group's points in all intervals.
struct Weighed {
    /// A column an interval: each point's weight against the best one of its count.
    weights: Mat<f64>,
    /// For each interval and count.
    minima: Vec<Vec<Minimum>>,
}

/// How the groups share one interval's budget.
struct Allotment {
    value: Minimum,
    /// For each group, the probability of each of its counts.
    shares: Vec<Vec<f64>>,
}

impl<'a> Intervals<'a> {
    /// Adds their features.
    pub fn new(problem: &'a Problem<'a>, features: &mut Features, groups: Vec<Group>) -> Self {
        let task = problem.task;
        let with_features = |group: Group| {
            let of_interval = |interval: usize| {
                let index = |place: usize| interval * task.locations() + group.locations[place];
                let linear = (0..group.locations.len()).map(|place| Feature::Linear(index(place)));
                Vec::from_iter(linear.chain(group.pairs().map(|(a, b)| Feature::Product(index(a), index(b)))))
            };
            let places = features.add((0..task.intervals()).flat_map(of_interval));
            GroupPart { group, places }
        };
        Self { problem, parts: groups.into_iter().map(with_features).collect() }
    }

    /// Of all their multipliers.
    pub fn places(&self) -> Range<usize> {
        self.parts[0].places.start..self.parts[self.parts.len() - 1].places.end
    }

    /// One for each group and interval.
    pub fn sequences(&self) -> Vec<Sequence> {
        let task = self.problem.task;
        let mut sequences = Vec::new();
        for GroupPart { group, places } in &self.parts {
            for interval in 0..task.intervals() {
                let first = places.start + interval * places.len() / task.intervals();
                let first_pair = |place: usize| first + group.locations.len() + place * (place + 1) / 2;
                let entry = |(place, location): (usize, &usize)| Entry {
                    index: interval * task.locations() + location,
                    linear: first + place,
                    products: (first_pair(place)..first_pair(place + 1)).rev().collect(),
                };
                let entries = group.locations.iter().enumerate().map(entry).collect();
                sequences.push(Sequence { entries, damping: DAMPING });
            }
        }
        sequences
    }

    /// Of one minimisation.
    pub fn work(&self) -> u64 {
        let of_group = |GroupPart { group, .. }: &GroupPart| {
            (group.points.nrows() + 100) as u64 * groups::work_a_point(group.locations.len())
        };
        self.problem.task.intervals() as u64 * self.parts.iter().map(of_group).sum::<u64>()
    }

    /// Multiplies out the features, which are in `u = x − origin`.
    fn coefficients(
        &self,
        part: &GroupPart,
        features: &Features,
        multipliers: &[f64],
        on_costs: &[f64],
    ) -> Coefficients {
        let Problem { task, book, .. } = self.problem;
        let GroupPart { group, places } = part;
        let size = group.locations.len();
        let mut of_columns = Mat::zeros(group.points.ncols(), task.intervals());
        let mut constants = Vec::with_capacity(task.intervals());
        for (interval, own) in multipliers[places.clone()].chunks(places.len() / task.intervals()).enumerate()
        {
            let first = interval * task.locations();
            let origin = |place: usize| features.origin[first + group.locations[place]];
            let column = of_columns.col_as_slice_mut(interval);
            let mut constant = 0.0;
            column[size..].copy_from_slice(own);
            for (place, &location) in group.locations.iter().enumerate() {
                column[place] =
                    if book.can_be_on(interval, location) { on_costs[first + location] } else { BARRED };
                constant -= own[place] * origin(place);
            }
            for ((a, b), multiplier) in group.pairs().zip(&own[size..]) {
                column[size + a] -= multiplier * origin(b);
                column[size + b] -= multiplier * origin(a);
                constant += multiplier * origin(a) * origin(b);
            }
            constants.push(constant);
        }
        Coefficients { of_columns, constants }
    }

    /// One entry a group.
    fn weigh(
        &self,
        features: &Features,
        multipliers: &[f64],
        on_costs: &[f64],
        temperature: f64,
    ) -> Vec<Weighed> {
        let of_group = |part: &GroupPart| {
            let Coefficients { of_columns, constants } =
                self.coefficients(part, features, multipliers, on_costs);
            let mut weights = product(part.group.points.as_ref(), of_columns.as_ref());
            let of_interval = |(interval, constant): (usize, f64)| {
                let column = weights.col_as_slice_mut(interval);
                let of_count = |rows: &Range<usize>| {
                    soften(&mut column[rows.clone()], temperature) + Minimum::constant(constant)
                };
                part.group.by_count.iter().map(of_count).collect()
            };
            let minima = constants.into_iter().enumerate().map(of_interval).collect();
            Weighed { weights, minima }
        };
        self.parts.par_iter().map(of_group).collect()
    }

    /// The dynamic program over the groups' counts in one interval.
    fn share_budget(&self, weighed: &[Weighed], interval: usize, temperature: f64) -> Allotment {
        let budget = self.problem.task.budget;
        let none = Minimum::constant(f64::INFINITY);
        let either = |a: Minimum, b: Minimum| {
            let apart = (a.soft - b.soft).abs() / temperature;
            let gain = if apart < 40.0 { temperature * decay(apart).ln_1p() } else { 0.0 };
            Minimum { exact: a.exact.min(b.exact), soft: a.soft.min(b.soft) - gain }
        };
        // Backwards: for each group, the least cost of it and all later ones, by how many locations are on before it.
        let at_end = |on: usize| if budget.admits(on) { Minimum::default() } else { none };
        let mut rests = vec![Vec::from_iter((0..=budget.most()).map(at_end))];
        for group in weighed.iter().rev() {
            let rest = &rests[rests.len() - 1];
            let after =
                |on: usize| group.minima[interval].iter().zip(&rest[on..]).map(|(own, rest)| *own + *rest);
            rests.push((0..=budget.most()).map(|on| after(on).fold(none, either)).collect());
        }
        rests.reverse();

        // Forwards: the probability of each number of locations being on before a group.
        let mut reached = vec![1.0];
        let mut shares = Vec::with_capacity(weighed.len());
        for (group, rests) in weighed.iter().zip(rests.windows(2)) {
            let minima = &group.minima[interval];
            let mut own_shares = vec![0.0; minima.len()];
            let mut next = vec![0.0; budget.most() + 1];
            for (on, before) in reached.iter().enumerate().filter(|(_, before)| **before > 0.0) {
                for (count, (own, rest)) in minima.iter().zip(&rests[1][on..]).enumerate() {
                    let share = before * (-(own.soft + rest.soft - rests[0][on].soft) / temperature).exp();
                    own_shares[count] += share;
                    next[on + count] += share;
                }
            }
            reached = next;
            shares.push(own_shares);
        }
        Allotment { value: rests[0][0], shares }
    }

    /// At the multipliers of all parts. `on_costs` has an entry an interval and location.
    pub fn minimise(
        &self,
        features: &Features,
        multipliers: &[f64],
        on_costs: &[f64],
        temperature: f64,
    ) -> IntervalsMinimum {
        let task = self.problem.task;
        let weighed = self.weigh(features, multipliers, on_costs, temperature);
        let allotments =
            Vec::from_iter((0..task.intervals()).map(|k| self.share_budget(&weighed, k, temperature)));
        let of_group = |(index, weighed)| self.column_means(index, weighed, &allotments, temperature);
        let column_means: Vec<Mat<f64>> = weighed.into_par_iter().enumerate().map(of_group).collect();

        // From the columns, which are in `x`, back to the features.
        let mut means = Vec::with_capacity(self.places().len());
        let mut activities = vec![0.0; task.size()];
        for (GroupPart { group, .. }, column_means) in self.parts.iter().zip(column_means) {
            let size = group.locations.len();
            for interval in 0..task.intervals() {
                let index = |place: usize| interval * task.locations() + group.locations[place];
                let origin = |place: usize| features.origin[index(place)];
                let (w, rest) = column_means.col_as_slice(interval).split_at(size);
                let (x, products) = rest.split_at(size);
                for place in 0..size {
                    activities[index(place)] = w[place];
                    means.push(x[place] - origin(place));
                }
                for ((a, b), product) in group.pairs().zip(products) {
                    means.push(product - origin(a) * x[b] - origin(b) * (x[a] - origin(a)));
                }
            }
        }
        IntervalsMinimum {
            value: allotments.iter().map(|allotment| allotment.value).sum(),
            means,
            activities,
        }
    }

    /// The means of one group's columns, with a column an interval.
    fn column_means(
        &self,
        index: usize,
        weighed: Weighed,
        allotments: &[Allotment],
        temperature: f64,
    ) -> Mat<f64> {
        let group = &self.parts[index].group;
        let Weighed { mut weights, minima } = weighed;
        for (interval, allotment) in allotments.iter().enumerate() {
            let column = weights.col_as_slice_mut(interval);
            for ((rows, &share), own) in
                group.by_count.iter().zip(&allotment.shares[index]).zip(&minima[interval])
            {
                // Turns the weights of this count into probabilities.
                let factor =
                    if share > 1e-30 { share * decay((own.exact - own.soft) / temperature) } else { 0.0 };
                column[rows.clone()].iter_mut().for_each(|weight| *weight *= factor);
            }
        }
        product(group.points.transpose(), weights.as_ref())
    }

    /// Adds the parts, written in the intensities themselves. No activity may have a cost.
    pub fn add_excesses(&self, features: &Features, multipliers: &[f64], excesses: &mut [IntervalExcess]) {
        let free = vec![0.0; self.problem.task.size()];
        let weighed = self.weigh(features, multipliers, &free, 1.0);
        for (interval, excess) in excesses.iter_mut().enumerate() {
            excess.floor += self.share_budget(&weighed, interval, 1.0).value.exact;
        }
        for part in &self.parts {
            let locations = &part.group.locations;
            let Coefficients { of_columns, constants } =
                self.coefficients(part, features, multipliers, &free);
            for (interval, excess) in excesses.iter_mut().enumerate() {
                let (slopes, products) =
                    of_columns.col_as_slice(interval)[locations.len()..].split_at(locations.len());
                excess.floor -= constants[interval];
                for (&location, slope) in locations.iter().zip(slopes) {
                    excess.slopes[location] += slope / features.units[location];
                }
                for ((a, b), multiplier) in part.group.pairs().zip(products) {
                    let i = locations[a];
                    let j = locations[b];
                    let half = 0.5 * multiplier / (features.units[i] * features.units[j]);
                    excess.block[(i, j)] += half;
                    excess.block[(j, i)] += half;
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
            let exact = least.iter().chain(rest).copied().fold(f64::INFINITY, lower);
            let coldness = temperature.recip();
            costs.iter_mut().for_each(|cost| *cost = decay((*cost - exact) * coldness));
            let (lanes, rest) = costs.as_chunks::<8>();
            let sums =
                lanes.iter().fold([0.0; 8], |sums, weights| std::array::from_fn(|i| sums[i] + weights[i]));
            Minimum { exact, soft: exact - temperature * sums.iter().chain(rest).sum::<f64>().ln() }
        },
    )
}
