//! The ways in which a group of locations can spend an interval, as a table of points.
//!
//! A free intensity `x` enters the terms as `x` and as `x²`. Points on a grid would give bounds above the optimum.
//! So `(x, x²)` is enclosed in a polygon: both ends, and for each piece `[a, b]` the point `((a + b)/2, a·b)` where
//! its tangents meet. All terms are linear in each location's pair, so their least value is at the corners.

use std::ops::Range;

use mipdeco_linalg::Mat;

use super::features::Features;
use super::layout::Layout;
use crate::problem::Problem;

/// The pieces that a free intensity has at least, where groups are larger than one location, and at most.
const PIECES: [usize; 2] = [4, 16];

pub struct Group {
    pub locations: Vec<usize>,
    /// A row for each point. The columns are each location's activity, then its intensity, then [`Self::pairs`].
    pub points: Mat<f64>,
    /// The rows with each number of active locations.
    pub by_count: Vec<Range<usize>>,
}

/// A location's `[x, x²]` while it is on.
type Corners = Vec<[f64; 2]>;

impl Group {
    /// Places in `locations`, the second not after the first.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.locations.len()).flat_map(|a| (0..=a).map(move |b| (a, b)))
    }

    /// Leaves out the points that the budget or the quotas never have room for.
    fn new(problem: &Problem, locations: Vec<usize>, corners: &[Corners]) -> Self {
        let mut points: Vec<Vec<Option<[f64; 2]>>> = vec![Vec::new()];
        let count = |point: &[Option<[f64; 2]>]| point.iter().flatten().count();
        for &location in &locations {
            let extend = |point: &Vec<Option<[f64; 2]>>| {
                let active = locations.iter().zip(point).filter_map(|(&other, corner)| corner.map(|_| other));
                let has_room = count(point) < problem.task.budget.most()
                    && (problem.quotas.is_empty()
                        || problem.quotas.has_room_for(&Vec::from_iter(active.chain([location]))));
                let on = corners[location].iter().filter(|_| has_room).copied().map(Some);
                Vec::from_iter([None].into_iter().chain(on).map(|corner| [&point[..], &[corner]].concat()))
            };
            points = points.iter().flat_map(extend).collect();
        }
        points.sort_by_key(|point| count(point));
        let start = |active: usize| points.partition_point(|point| count(point) < active);
        let most = points.last().map_or(0, |point| count(point));
        let by_count = (0..=most).map(|active| start(active)..start(active + 1)).collect();
        let group = Self { locations, points: Mat::new(), by_count };
        let (size, pairs) = (group.locations.len(), Vec::from_iter(group.pairs()));
        let entry = |row: usize, column: usize| {
            let corner = |place: usize| points[row][place].unwrap_or_default();
            match column.checked_sub(2 * size).map(|pair| pairs[pair]) {
                None if column < size => f64::from(points[row][column].is_some()),
                None => corner(column - size)[0],
                Some((a, b)) if a == b => corner(a)[1],
                Some((a, b)) => corner(a)[0] * corner(b)[0],
            }
        };
        Self { points: Mat::from_fn(points.len(), 2 * size + pairs.len(), entry), ..group }
    }
}

/// As few groups, and then as many pieces, as the layout's work allows. If that parts the
/// locations, further partitions join those that were apart.
pub fn partitions(problem: &Problem, features: &Features, layout: &Layout) -> Vec<Vec<Group>> {
    let task = problem.task;
    let work = |groups: &[Vec<usize>], pieces: usize| {
        let corners = corners(problem, features, pieces);
        let of_group = |group: &Vec<usize>| {
            let mut by_count = vec![0.0; task.budget.most() + 1];
            by_count[0] = 1.0;
            for &location in group {
                (1..by_count.len())
                    .rev()
                    .for_each(|on| by_count[on] += by_count[on - 1] * corners[location].len() as f64);
            }
            by_count.iter().sum::<f64>() * work_a_point(group.len()) as f64
        };
        task.intervals() as f64 * groups.iter().map(of_group).sum::<f64>()
    };
    let fits = |groups: &[Vec<usize>], pieces| work(groups, pieces) <= layout.work_of_intervals as f64;
    let mut sizes = Vec::from_iter((1..=task.locations()).map(|count| task.locations().div_ceil(count)));
    sizes.dedup();
    let size = sizes.into_iter().find(|&size| fits(&neighbours(problem, size, &[]), PIECES[0])).unwrap_or(1);
    let mut partitions = vec![neighbours(problem, size, &[])];
    for _ in (1..layout.partitions).filter(|_| 1 < size && size < task.locations()) {
        partitions.push(neighbours(problem, size, &partitions.concat()));
    }
    let pieces = (PIECES[0]..=PIECES[1]).rfind(|&pieces| fits(&partitions[0], pieces)).unwrap_or(PIECES[0]);
    let corners = corners(problem, features, pieces);
    let with_points =
        |groups: Vec<_>| groups.into_iter().map(|group| Group::new(problem, group, &corners)).collect();
    partitions.into_iter().map(with_points).collect()
}

/// Of pricing and weighing one point of a group of this size, in one interval.
pub fn work_a_point(size: usize) -> u64 {
    (20 + size * (size + 5) / 3) as u64
}

fn corners(problem: &Problem, features: &Features, pieces: usize) -> Vec<Corners> {
    let task = problem.task;
    let of_location = |(location, unit): (usize, &f64)| {
        let [least, most] = [task.actuators[location].min / unit, task.actuators[location].max / unit];
        if least == most {
            return vec![[most, most * most]];
        }
        let at = |piece: usize| least + (most - least) * piece as f64 / pieces as f64;
        let between = (0..pieces).map(|piece| [0.5 * (at(piece) + at(piece + 1)), at(piece) * at(piece + 1)]);
        // On at zero is then no different from off.
        let is_needless = |x: f64| x == 0.0 && task.budget.least() == 0 && !problem.has_own_rules(location);
        [least, most].into_iter().filter(|&x| !is_needless(x)).map(|x| [x, x * x]).chain(between).collect()
    };
    features.units.iter().enumerate().map(of_location).collect()
}

/// Groups of at most `size` locations whose responses are alike, and which share none of the `earlier` groups.
fn neighbours(problem: &Problem, size: usize, earlier: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let (locations, last) = (problem.task.locations(), problem.task.size() - problem.task.locations());
    let entry = |a: usize, b: usize| problem.quadratic.column(last + a)[last + b];
    let mut alike = Mat::from_fn(locations, locations, |a, b| {
        entry(a, b).abs() / (entry(a, a) * entry(b, b)).sqrt().max(f64::MIN_POSITIVE)
    });
    for group in earlier {
        group.iter().for_each(|&a| group.iter().for_each(|&b| alike[(a, b)] = 0.0));
    }
    let likeness = |a: usize, others: &[usize]| others.iter().map(|&b| alike[(a, b)]).sum::<f64>();
    let (mut left, mut groups) = (Vec::from_iter(0..problem.task.locations()), Vec::new());
    while !left.is_empty() {
        let mut group = Vec::new();
        while group.len() < size && !left.is_empty() {
            // A group starts at the rim, so that what is left holds together.
            let merit = |&place: &usize| {
                if group.is_empty() && size > 1 {
                    -likeness(left[place], &left)
                } else {
                    likeness(left[place], &group)
                }
            };
            let merits = (0..left.len()).map(|place| (merit(&place), place));
            let next = merits.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1);
            group.push(left.remove(next));
        }
        groups.push(group);
    }
    groups
}
