//! The locations' parts: products of a location's intensity with its own last few, and its cost of switching,
//! minimised under its rules by a shortest path. The soft minimum's means come from a forward and a backward pass.

use std::sync::Arc;

use mipdeco_linalg::vectorized;

use super::features::{Feature, Features, Minimum, decay};
use super::histories::{CODES, Graph, MOST_CODE, Node};
use super::whitening::{Entry, Sequence};
use crate::problem::Problem;

/// Flows below this share of an interval's are left out of the soft minimum.
const NEGLIGIBLE: f64 = 1e-10;
/// See [`Sequence::damping`].
const DAMPING: f64 = 0.045;

/// For each code of a history, what its intensities add to the slope of the next.
type Slopes = [[f64; MOST_CODE]; CODES];

pub struct Path<'a> {
    problem: &'a Problem<'a>,
    location: usize,
    graph: Arc<Graph>,
}

/// What each step adds to the least cost of the rest of the way.
pub struct PathExcess {
    graph: Arc<Graph>,
    /// For each node, of being off and of being on.
    excesses: Vec<[f64; 2]>,
}

impl PathExcess {
    #[inline(always)]
    pub fn excesses(&self, node: u32) -> [f64; 2] {
        self.excesses[node as usize]
    }

    /// The rules must allow the step.
    #[inline(always)]
    pub fn next(&self, node: u32, on: bool) -> u32 {
        self.graph.nodes[node as usize].next[usize::from(on)]
    }
}

impl<'a> Path<'a> {
    /// One for each location, in order, with its features. `None` if a graph is too large.
    pub fn all(problem: &'a Problem<'a>, features: &mut Features, most_nodes: usize) -> Option<Vec<Self>> {
        let (task, mut paths) = (problem.task, Vec::<Self>::new());
        let start = problem.book.start();
        for location in 0..task.locations() {
            let kind = |l: usize| {
                let barred = Vec::from_iter((0..task.intervals()).filter(|&k| !problem.book.can_be_on(k, l)));
                (
                    [task.actuators[l].min, task.actuators[l].max].map(|v| v / features.units[l]),
                    task.rules.of(l),
                    start[l],
                    barred,
                )
            };
            let own = kind(location);
            let graph = match paths.iter().find(|path| kind(path.location) == own) {
                Some(twin) => Arc::clone(&twin.graph),
                None => Arc::new(Graph::new(problem, location, features.units[location], most_nodes)?),
            };
            paths.push(Self { problem, location, graph });
        }
        for path in &paths {
            features.add(Vec::from_iter(
                (0..task.intervals()).flat_map(|interval| path.features(features, interval)),
            ));
        }
        Some(paths)
    }

    fn is_fixed(&self) -> bool {
        self.problem.task.actuators[self.location].is_fixed()
    }

    /// Only where the intensity does not tell the activity.
    pub fn trades_activity(&self) -> bool {
        self.graph.steps.len() == 3
    }

    /// An interval's first feature, after a step of this distance.
    #[inline(always)]
    fn first_feature(&self, on: bool, distance: f64) -> f64 {
        if self.is_fixed() { distance * distance } else { f64::from(on) }
    }

    /// `first` is the place of its first multiplier, and `square` gives that of an interval's part for an intensity.
    pub fn sequence(&self, features: &Features, first: usize, square: impl Fn(usize) -> usize) -> Sequence {
        let entry = |interval: usize| {
            let (index, place) =
                (interval * self.problem.task.locations() + self.location, first + interval * self.width());
            let lags = (place + 2..place + self.width())
                .take_while(|&place| matches!(features.list[place], Feature::Product(..)));
            let products =
                [if self.is_fixed() { place } else { square(index) }].into_iter().chain(lags).collect();
            Entry { index, linear: place + 1, products }
        };
        Sequence { entries: (0..self.problem.task.intervals()).map(entry).collect(), damping: DAMPING }
    }

    /// A fixed intensity's square or a free one's activity, then the intensity, and its products with the earlier ones.
    fn features(&self, features: &Features, interval: usize) -> Vec<Feature> {
        let locations = self.problem.task.locations();
        let index = interval * locations + self.location;
        let first = match (self.is_fixed(), self.trades_activity()) {
            (true, _) => Feature::Product(index, index),
            (_, true) => Feature::Activity,
            _ => Feature::Unused,
        };
        let product = |lag: usize| {
            index.checked_sub(lag * locations).map_or(Feature::Unused, |j| features.product(index, j))
        };
        [first, Feature::Linear(index)].into_iter().chain((1..=self.graph.length).map(product)).collect()
    }

    /// Multipliers an interval.
    pub fn width(&self) -> usize {
        2 + self.graph.length
    }

    pub fn work(&self) -> u64 {
        (50 * self.graph.steps.len() * self.graph.nodes.len() + 3000 * self.problem.task.intervals()) as u64
    }

    /// The `u` that a value means in an interval.
    #[inline(always)]
    fn distance(&self, features: &Features, interval: usize, value: usize) -> f64 {
        self.graph.values[value] - features.origin[interval * self.problem.task.locations() + self.location]
    }

    fn slopes(&self, features: &Features, interval: usize, own: &[f64]) -> Slopes {
        let (base, mut slopes) = (self.graph.values.len(), [[0.0; MOST_CODE]; CODES]);
        slopes[0][0] = own[1];
        let digits = self.graph.digits_a_code();
        for (code, (table, multipliers)) in slopes.iter_mut().zip(own[2..].chunks(digits)).enumerate() {
            for (digit, multiplier) in multipliers.iter().enumerate() {
                let (earlier, filled) =
                    (interval.saturating_sub(code * digits + digit + 1), base.pow(digit as u32));
                for value in (0..base).rev() {
                    let term = multiplier * self.distance(features, earlier, value);
                    (0..filled).for_each(|lower| table[value * filled + lower] = table[lower] + term);
                }
            }
        }
        slopes
    }

    /// For each node and step, the least cost from the node on that begins with the step.
    fn costs_to_go(&self, features: &Features, multipliers: &[f64]) -> (Vec<[f64; 3]>, Vec<f64>) {
        let Graph { steps, nodes, starts, .. } = &*self.graph;
        let (mut by_step, mut least) = (vec![[f64::INFINITY; 3]; nodes.len()], vec![0.0; nodes.len()]);
        let price = self.problem.task.rules.of(self.location).switch_cost;
        for (interval, own) in multipliers.chunks(self.width()).enumerate().rev() {
            let slopes = self.slopes(features, interval, own);
            let price = if self.problem.book.counts_switches(interval) { price } else { 0.0 };
            // Each step's distance, and its other costs after being off and after being on.
            let terms: [_; 3] = std::array::from_fn(|index| {
                let step = steps[index.min(steps.len() - 1)];
                let distance = self.distance(features, interval, step.value);
                let fixed = |was_on: bool| {
                    own[0] * self.first_feature(step.on, distance) + price * f64::from(step.on != was_on)
                };
                (distance, [fixed(false), fixed(true)])
            });
            for index in starts[interval]..starts[interval + 1] {
                let Node { codes, on, next } = nodes[index];
                let slope: f64 = slopes.iter().zip(codes).map(|(table, code)| table[usize::from(code)]).sum();
                let cost = |step: usize| {
                    let rest = least.get(next[step] as usize).copied().unwrap_or(f64::INFINITY);
                    slope * terms[step].0 + terms[step].1[usize::from(on)] + rest
                };
                by_step[index] = std::array::from_fn(cost);
                least[index] =
                    by_step[index].into_iter().fold(f64::INFINITY, |a, b| if b < a { b } else { a });
            }
        }
        (by_step, least)
    }

    /// Writes the features' means.
    pub fn minimise(
        &self,
        features: &Features,
        multipliers: &[f64],
        temperature: f64,
        means: &mut [f64],
    ) -> Minimum {
        let Graph { steps, nodes, starts, .. } = &*self.graph;
        let (mut weights, least) = self.costs_to_go(features, multipliers);
        weights
            .iter_mut()
            .zip(&least)
            .for_each(|(costs, least)| *costs = costs.map(|cost| (cost - least) / temperature));
        vectorized(
            #[inline(always)]
            || weights.as_flattened_mut().iter_mut().for_each(|excess| *excess = decay(*excess)),
        );

        // Forwards, `weights` become the flows of the soft minimum, scaled to a sum of about 1 in each interval.
        let (mut mass, mut total, mut entropy) = (vec![0.0; nodes.len()], 1.0, 0.0);
        mass[0] = 1.0;
        for level in starts.windows(2).take(self.problem.task.intervals()) {
            let scale = 1.0 / std::mem::take(&mut total);
            for from in level[0]..level[1] {
                let share = mass[from] * scale;
                if share < NEGLIGIBLE {
                    mass[from] = 0.0;
                    continue;
                }
                for (weight, &to) in weights[from].iter_mut().zip(&nodes[from].next).take(steps.len()) {
                    *weight *= share;
                    mass.get_mut(to as usize).into_iter().for_each(|mass| *mass += *weight);
                }
                total += weights[from][..steps.len()].iter().sum::<f64>();
            }
            entropy += total.ln();
        }

        // Backwards, `mass` becomes the probability of a node for each unit of flow into it.
        mass[starts[starts.len() - 2]..].fill(1.0 / total);
        let codes = self.graph.length.div_ceil(self.graph.digits_a_code());
        for (interval, means) in means.chunks_mut(self.width()).enumerate().rev() {
            let distances: [_; 3] = std::array::from_fn(|step| {
                self.distance(features, interval, steps[step.min(steps.len() - 1)].value)
            });
            let (mut by_code, mut by_step) = ([[0.0; MOST_CODE]; CODES], [0.0; 3]);
            for from in starts[interval]..starts[interval + 1] {
                if mass[from] == 0.0 {
                    continue;
                }
                let node = nodes[from];
                let taken: [_; 3] = std::array::from_fn(|step| {
                    mass.get(node.next[step] as usize).map_or(0.0, |later| weights[from][step] * later)
                });
                let distance: f64 = (0..3).map(|step| taken[step] * distances[step]).sum();
                (0..3).for_each(|step| by_step[step] += taken[step]);
                (0..codes).for_each(|code| by_code[code][usize::from(node.codes[code])] += distance);
                mass[from] = taken.iter().sum::<f64>() / mass[from];
            }
            let first = (0..steps.len())
                .map(|step| by_step[step] * self.first_feature(steps[step].on, distances[step]))
                .sum();
            (means[0], means[1]) = (first, by_code[0].iter().sum());
            self.product_means(features, interval, by_code, &mut means[2..]);
        }
        Minimum { exact: least[0], soft: least[0] - temperature * entropy }
    }

    /// The transpose of [`Self::slopes`].
    fn product_means(&self, features: &Features, interval: usize, mut by_code: Slopes, means: &mut [f64]) {
        let (base, digits) = (self.graph.values.len(), self.graph.digits_a_code());
        for (code, (table, means)) in by_code.iter_mut().zip(means.chunks_mut(digits)).enumerate() {
            for (digit, mean) in means.iter_mut().enumerate().rev() {
                let (earlier, filled) =
                    (interval.saturating_sub(code * digits + digit + 1), base.pow(digit as u32));
                let with = |value: usize| {
                    table[value * filled..][..filled].iter().sum::<f64>()
                        * self.distance(features, earlier, value)
                };
                *mean = (0..base).map(with).sum();
                (filled..base * filled).for_each(|higher| table[higher % filled] += table[higher]);
            }
        }
    }

    /// For a fixed intensity. No excess is above `cap`, which keeps dead ends finite.
    pub fn excess(&self, features: &Features, multipliers: &[f64], cap: f64) -> PathExcess {
        let (by_step, least) = self.costs_to_go(features, multipliers);
        let excesses =
            by_step.iter().zip(least).map(|(costs, least)| [0, 1].map(|step| (costs[step] - least).min(cap)));
        PathExcess { graph: Arc::clone(&self.graph), excesses: excesses.collect() }
    }
}
