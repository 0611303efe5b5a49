//! The locations' parts: products of a location's intensity with its own last few, and its cost of switching,
//! minimised under its rules by a shortest path. The soft minimum's means come from a forward and a backward pass.
//!
//! ```text
//! min  Σ_k  θ_k·first_k  +  u_k·(θ'_k + Σ_lag θ_{k,lag}·u_{k−lag})  +  switch_cost·[a switch in k]
//! ```
//!
//! `first` is `u²` for a fixed intensity, and the activity for a free one.

use std::ops::Range;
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

/// One location's part.
pub struct Path<'a> {
    problem: &'a Problem<'a>,
    location: usize,
    graph: Arc<Graph>,
    /// Of its multipliers, one interval after another.
    places: Range<usize>,
}

/// An activity that a path trades with its interval.
pub struct Trade {
    /// Over all intervals and locations.
    pub index: usize,
    /// Of its multiplier.
    pub place: usize,
}

/// The least cost from each node to the horizon's end.
struct CostsToGo {
    /// If it begins with a given step.
    by_step: Vec<[f64; 3]>,
    least: Vec<f64>,
}

/// What a step costs in one interval.
struct StepCost {
    /// Its `u`, which the history's slope multiplies.
    distance: f64,
    /// All the rest, after being off and after being on.
    fixed: [f64; 2],
}

/// The soft minimum's distribution over the paths, from the forward pass. Each interval is scaled to a sum of about 1.
struct Flows {
    /// For each node, the flow along each step.
    along: Vec<[f64; 3]>,
    /// The flow into each node, or zero if it is negligible.
    into: Vec<f64>,
    /// The flow into the last level.
    total: f64,
    /// `log Σ exp(−excess/τ)` over all paths.
    entropy: f64,
}

/// What each step adds to the least cost of the rest of the way.
pub struct PathExcess {
    graph: Arc<Graph>,
    /// For each node, of being off and of being on.
    excesses: Vec<[f64; 2]>,
}

impl PathExcess {
    /// Of being off and of being on next.
    #[inline(always)]
    pub fn excesses(&self, node: u32) -> [f64; 2] {
        self.excesses[node as usize]
    }

    /// The node after a step, which the rules must allow.
    #[inline(always)]
    pub fn next(&self, node: u32, on: bool) -> u32 {
        self.graph.nodes[node as usize].next[usize::from(on)]
    }
}

impl<'a> Path<'a> {
    /// One for each location, in order, with its features. `None` if a graph is too large.
    pub fn all(problem: &'a Problem<'a>, features: &mut Features, most_nodes: usize) -> Option<Vec<Self>> {
        let mut paths: Vec<Self> = Vec::new();
        for location in 0..problem.task.locations() {
            let graph = match paths.iter().find(|path| path.has_graph_of(features, location)) {
                Some(twin) => Arc::clone(&twin.graph),
                None => Arc::new(Graph::new(problem, location, features.units[location], most_nodes)?),
            };
            paths.push(Self { problem, location, graph, places: 0..0 });
        }
        // Only now is it certain that the features are needed.
        for path in &mut paths {
            let own = (0..problem.task.intervals()).flat_map(|interval| path.features(features, interval));
            path.places = features.add(Vec::from_iter(own));
        }
        Some(paths)
    }

    /// Whether another location has the same limits in its own unit, and the same rules, past and outages.
    fn has_graph_of(&self, features: &Features, other: usize) -> bool {
        let Problem { task, book, .. } = self.problem;
        let own = self.location;
        let limits = |l: usize| [task.actuators[l].min, task.actuators[l].max].map(|v| v / features.units[l]);
        let start = book.start();
        limits(own) == limits(other)
            && task.rules.of(own) == task.rules.of(other)
            && start[own] == start[other]
            && (0..task.intervals()).all(|k| book.can_be_on(k, own) == book.can_be_on(k, other))
    }

    /// Of its multipliers.
    pub fn places(&self) -> Range<usize> {
        self.places.clone()
    }

    /// Of its intensity in an interval, over all intervals and locations.
    #[inline(always)]
    fn index(&self, interval: usize) -> usize {
        interval * self.problem.task.locations() + self.location
    }

    fn is_fixed(&self) -> bool {
        self.problem.task.actuators[self.location].is_fixed()
    }

    /// Only where the intensity does not tell the activity.
    fn trades_activity(&self) -> bool {
        self.graph.steps.len() == 3
    }

    /// One an interval, or none.
    pub fn trades(&self) -> impl Iterator<Item = Trade> {
        let intervals = if self.trades_activity() { self.problem.task.intervals() } else { 0 };
        (0..intervals).map(|k| Trade { index: self.index(k), place: self.places.start + k * self.width() })
    }

    /// An interval's first feature, after a step of this distance.
    #[inline(always)]
    fn first_feature(&self, on: bool, distance: f64) -> f64 {
        if self.is_fixed() { distance * distance } else { f64::from(on) }
    }

    /// Its intensities over time. `squares` has, for each intensity, the place of its square in an interval's part.
    pub fn sequence(&self, features: &Features, squares: &[usize]) -> Sequence {
        let entry = |interval: usize| {
            let index = self.index(interval);
            let place = self.places.start + interval * self.width();
            let square = if self.is_fixed() { place } else { squares[index] };
            let lags = (place + 2..place + self.width())
                .take_while(|&place| matches!(features.list[place], Feature::Product(..)));
            let products = [square].into_iter().chain(lags).collect();
            Entry { index, linear: place + 1, products }
        };
        Sequence { entries: (0..self.problem.task.intervals()).map(entry).collect(), damping: DAMPING }
    }

    /// A fixed intensity's square or a free one's activity, then the intensity, and its products with the earlier ones.
    fn features(&self, features: &Features, interval: usize) -> Vec<Feature> {
        let locations = self.problem.task.locations();
        let index = self.index(interval);
        let first = if self.is_fixed() {
            Feature::Product(index, index)
        } else if self.trades_activity() {
            Feature::Activity
        } else {
            Feature::Unused
        };
        let product = |lag: usize| {
            index.checked_sub(lag * locations).map_or(Feature::Unused, |j| features.product(index, j))
        };
        [first, Feature::Linear(index)].into_iter().chain((1..=self.graph.length).map(product)).collect()
    }

    /// Multipliers an interval.
    fn width(&self) -> usize {
        2 + self.graph.length
    }

    /// Of one minimisation.
    pub fn work(&self) -> u64 {
        (50 * self.graph.steps.len() * self.graph.nodes.len() + 3000 * self.problem.task.intervals()) as u64
    }

    /// The `u` that a value means in an interval.
    #[inline(always)]
    fn distance(&self, features: &Features, interval: usize, value: usize) -> f64 {
        self.graph.values[value] - features.origin[self.index(interval)]
    }

    /// `own` holds the interval's multipliers.
    fn slopes(&self, features: &Features, interval: usize, own: &[f64]) -> Slopes {
        let base = self.graph.values.len();
        let mut slopes = [[0.0; MOST_CODE]; CODES];
        slopes[0][0] = own[1];
        let digits = self.graph.digits_a_code();
        for (code, (table, multipliers)) in slopes.iter_mut().zip(own[2..].chunks(digits)).enumerate() {
            for (digit, multiplier) in multipliers.iter().enumerate() {
                let earlier = interval.saturating_sub(code * digits + digit + 1);
                let filled = base.pow(digit as u32);
                for value in (0..base).rev() {
                    let term = multiplier * self.distance(features, earlier, value);
                    for lower in 0..filled {
                        table[value * filled + lower] = table[lower] + term;
                    }
                }
            }
        }
        slopes
    }

    fn costs_to_go(&self, features: &Features, multipliers: &[f64]) -> CostsToGo {
        let Graph { steps, nodes, starts, .. } = &*self.graph;
        let mut by_step = vec![[f64::INFINITY; 3]; nodes.len()];
        let mut least = vec![0.0; nodes.len()];
        let switch_cost = self.problem.task.rules.of(self.location).switch_cost;
        for (interval, own) in multipliers[self.places()].chunks(self.width()).enumerate().rev() {
            let slopes = self.slopes(features, interval, own);
            let switch_cost = if self.problem.book.counts_switches(interval) { switch_cost } else { 0.0 };
            let costs: [_; 3] = std::array::from_fn(|index| {
                let step = steps[index.min(steps.len() - 1)];
                let distance = self.distance(features, interval, step.value);
                let fixed = |was_on: bool| {
                    own[0] * self.first_feature(step.on, distance)
                        + switch_cost * f64::from(step.on != was_on)
                };
                StepCost { distance, fixed: [fixed(false), fixed(true)] }
            });
            for index in starts[interval]..starts[interval + 1] {
                let Node { codes, on, next } = nodes[index];
                let slope: f64 = slopes.iter().zip(codes).map(|(table, code)| table[usize::from(code)]).sum();
                let cost = |step: usize| {
                    let rest = least.get(next[step] as usize).copied().unwrap_or(f64::INFINITY);
                    slope * costs[step].distance + costs[step].fixed[usize::from(on)] + rest
                };
                by_step[index] = std::array::from_fn(cost);
                least[index] =
                    by_step[index].into_iter().fold(f64::INFINITY, |a, b| if b < a { b } else { a });
            }
        }
        CostsToGo { by_step, least }
    }

    /// At the multipliers of all parts. Writes the means of its own features.
    pub fn minimise(
        &self,
        features: &Features,
        multipliers: &[f64],
        temperature: f64,
        means: &mut [f64],
    ) -> Minimum {
        let costs = self.costs_to_go(features, multipliers);
        let exact = costs.least[0];
        let flows = self.flows(costs, temperature);
        let soft = exact - temperature * flows.entropy;
        self.write_means(features, flows, means);
        Minimum { exact, soft }
    }

    /// The forward pass.
    fn flows(&self, costs: CostsToGo, temperature: f64) -> Flows {
        let Graph { steps, nodes, starts, .. } = &*self.graph;
        // Each step's weight against its node's best one, which then becomes its flow.
        let mut along = costs.by_step;
        for (costs, least) in along.iter_mut().zip(&costs.least) {
            *costs = costs.map(|cost| (cost - least) / temperature);
        }
        vectorized(
            #[inline(always)]
            || along.as_flattened_mut().iter_mut().for_each(|excess| *excess = decay(*excess)),
        );

        let mut into = vec![0.0; nodes.len()];
        into[0] = 1.0;
        let mut total: f64 = 1.0;
        let mut entropy = 0.0;
        for level in starts.windows(2).take(self.problem.task.intervals()) {
            let scale = 1.0 / total;
            total = 0.0;
            for from in level[0]..level[1] {
                let share = into[from] * scale;
                if share < NEGLIGIBLE {
                    into[from] = 0.0;
                    continue;
                }
                for (flow, &to) in along[from].iter_mut().zip(&nodes[from].next).take(steps.len()) {
                    *flow *= share;
                    if let Some(into) = into.get_mut(to as usize) {
                        *into += *flow;
                    }
                }
                total += along[from][..steps.len()].iter().sum::<f64>();
            }
            entropy += total.ln();
        }
        Flows { along, into, total, entropy }
    }

    /// The backward pass.
    fn write_means(&self, features: &Features, flows: Flows, means: &mut [f64]) {
        let Graph { steps, nodes, starts, .. } = &*self.graph;
        // Level by level, the flow into a node gives way to the node's probability for each unit of that flow.
        let mut mass = flows.into;
        mass[starts[starts.len() - 2]..].fill(1.0 / flows.total);
        let codes = self.graph.length.div_ceil(self.graph.digits_a_code());
        for (interval, means) in means.chunks_mut(self.width()).enumerate().rev() {
            let distances: [_; 3] = std::array::from_fn(|step| {
                self.distance(features, interval, steps[step.min(steps.len() - 1)].value)
            });
            let mut by_code = [[0.0; MOST_CODE]; CODES];
            let mut by_step = [0.0; 3];
            for from in starts[interval]..starts[interval + 1] {
                if mass[from] == 0.0 {
                    continue;
                }
                let node = nodes[from];
                let taken: [_; 3] = std::array::from_fn(|step| {
                    mass.get(node.next[step] as usize).map_or(0.0, |later| flows.along[from][step] * later)
                });
                let distance: f64 = (0..3).map(|step| taken[step] * distances[step]).sum();
                (0..3).for_each(|step| by_step[step] += taken[step]);
                (0..codes).for_each(|code| by_code[code][usize::from(node.codes[code])] += distance);
                mass[from] = taken.iter().sum::<f64>() / mass[from];
            }
            means[0] = (0..steps.len())
                .map(|step| by_step[step] * self.first_feature(steps[step].on, distances[step]))
                .sum();
            means[1] = by_code[0].iter().sum();
            self.product_means(features, interval, by_code, &mut means[2..]);
        }
    }

    /// The transpose of [`Self::slopes`].
    fn product_means(&self, features: &Features, interval: usize, mut by_code: Slopes, means: &mut [f64]) {
        let base = self.graph.values.len();
        let digits = self.graph.digits_a_code();
        for (code, (table, means)) in by_code.iter_mut().zip(means.chunks_mut(digits)).enumerate() {
            for (digit, mean) in means.iter_mut().enumerate().rev() {
                let earlier = interval.saturating_sub(code * digits + digit + 1);
                let filled = base.pow(digit as u32);
                let with = |value: usize| {
                    table[value * filled..][..filled].iter().sum::<f64>()
                        * self.distance(features, earlier, value)
                };
                *mean = (0..base).map(with).sum();
                for higher in filled..base * filled {
                    table[higher % filled] += table[higher];
                }
            }
        }
    }

    /// For a fixed intensity. No excess is above `cap`, which keeps dead ends finite.
    pub fn excess(&self, features: &Features, multipliers: &[f64], cap: f64) -> PathExcess {
        let CostsToGo { by_step, least } = self.costs_to_go(features, multipliers);
        let excesses =
            by_step.iter().zip(least).map(|(costs, least)| [0, 1].map(|step| (costs[step] - least).min(cap)));
        PathExcess { graph: Arc::clone(&self.graph), excesses: excesses.collect() }
    }
}
