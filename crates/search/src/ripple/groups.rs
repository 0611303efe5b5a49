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

/// The pieces that a free intensity has at least, and at most.
const LEAST_PIECES: usize = 4;
const MOST_PIECES: usize = 16;

/// Locations whose products an interval's part holds.
pub struct Group {
    /// In the order of the columns.
    pub locations: Vec<usize>,
    /// A row for each point. The columns are each location's activity, then its intensity, then [`Self::pairs`].
    pub points: Mat<f64>,
    /// The rows with each number of active locations.
    pub by_count: Vec<Range<usize>>,
}

/// A corner of a location's polygon.
#[derive(Clone, Copy, Default)]
struct Corner {
    x: f64,
    /// What stands for `x²`.
    square: f64,
}

/// For each of a group's locations, its corner if it is on.
type Point = Vec<Option<Corner>>;

fn count_active(point: &Point) -> usize {
    point.iter().flatten().count()
}

impl Group {
    /// Places in `locations`, the second not after the first.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.locations.len()).flat_map(|a| (0..=a).map(move |b| (a, b)))
    }

    /// `corners` has those of every location of the task.
    fn new(problem: &Problem, locations: Vec<usize>, corners: &[Vec<Corner>]) -> Self {
        let points = points(problem, &locations, corners);
        let start = |active: usize| points.partition_point(|point| count_active(point) < active);
        let most = points.last().map_or(0, count_active);
        let by_count = (0..=most).map(|active| start(active)..start(active + 1)).collect();
        let group = Self { locations, points: Mat::new(), by_count };
        let size = group.locations.len();
        let pairs = Vec::from_iter(group.pairs());
        let entry = |row: usize, column: usize| {
            let corner = |place: usize| points[row][place].unwrap_or_default();
            if column < size {
                f64::from(points[row][column].is_some())
            } else if column < 2 * size {
                corner(column - size).x
            } else {
                let (a, b) = pairs[column - 2 * size];
                if a == b { corner(a).square } else { corner(a).x * corner(b).x }
            }
        };
        Self { points: Mat::from_fn(points.len(), 2 * size + pairs.len(), entry), ..group }
    }
}

/// All that the budget and the quotas ever have room for, those with the fewest active locations first.
fn points(problem: &Problem, locations: &[usize], corners: &[Vec<Corner>]) -> Vec<Point> {
    let has_room = |point: &Point, next: usize| {
        let active =
            locations.iter().zip(point).filter(|(_, corner)| corner.is_some()).map(|(&location, _)| location);
        count_active(point) < problem.task.budget.most()
            && (problem.quotas.is_empty()
                || problem.quotas.has_room_for(&Vec::from_iter(active.chain([next]))))
    };
    let mut points = vec![Point::new()];
    for &location in locations {
        let mut longer = Vec::new();
        for point in &points {
            let with = |corner: Option<Corner>| [&point[..], &[corner]].concat();
            longer.push(with(None));
            if has_room(point, location) {
                longer.extend(corners[location].iter().map(|&corner| with(Some(corner))));
            }
        }
        points = longer;
    }
    points.sort_by_key(count_active);
    points
}

/// As few groups, and then as many pieces, as the layout's work allows. If that parts the
/// locations, further partitions join those that were apart.
pub fn partitions(problem: &Problem, features: &Features, layout: &Layout) -> Vec<Vec<Group>> {
    let task = problem.task;
    let fits = |groups: &[Vec<usize>], pieces: usize| {
        let corners = corners(problem, features, pieces);
        let of_group = |group: &Vec<usize>| {
            count_points(group, &corners, task.budget.most()) * work_a_point(group.len()) as f64
        };
        task.intervals() as f64 * groups.iter().map(of_group).sum::<f64>() <= layout.work_of_intervals as f64
    };
    let mut sizes = Vec::from_iter((1..=task.locations()).map(|count| task.locations().div_ceil(count)));
    sizes.dedup();
    let size =
        sizes.into_iter().find(|&size| fits(&neighbours(problem, size, &[]), LEAST_PIECES)).unwrap_or(1);
    let mut partitions = vec![neighbours(problem, size, &[])];
    if 1 < size && size < task.locations() {
        for _ in 1..layout.partitions {
            partitions.push(neighbours(problem, size, &partitions.concat()));
        }
    }
    let pieces =
        (LEAST_PIECES..=MOST_PIECES).rfind(|&pieces| fits(&partitions[0], pieces)).unwrap_or(LEAST_PIECES);
    let corners = corners(problem, features, pieces);
    let with_points =
        |groups: Vec<_>| groups.into_iter().map(|group| Group::new(problem, group, &corners)).collect();
    partitions.into_iter().map(with_points).collect()
}

/// How many points a group has with at most `most` locations on, the quotas aside.
fn count_points(locations: &[usize], corners: &[Vec<Corner>], most: usize) -> f64 {
    let mut by_count = vec![0.0; most + 1];
    by_count[0] = 1.0;
    for &location in locations {
        for on in (1..=most).rev() {
            by_count[on] += by_count[on - 1] * corners[location].len() as f64;
        }
    }
    by_count.iter().sum()
}

/// Of pricing and weighing one point of a group of this size, in one interval.
pub fn work_a_point(size: usize) -> u64 {
    (20 + size * (size + 5) / 3) as u64
}

/// Those of each location, in its own unit.
fn corners(problem: &Problem, features: &Features, pieces: usize) -> Vec<Vec<Corner>> {
    let task = problem.task;
    let of_location = |(location, unit): (usize, &f64)| {
        let least = task.actuators[location].min / unit;
        let most = task.actuators[location].max / unit;
        let on_parabola = |x: f64| Corner { x, square: x * x };
        if least == most {
            return vec![on_parabola(most)];
        }
        let at = |piece: usize| least + (most - least) * piece as f64 / pieces as f64;
        let between = (0..pieces)
            .map(|piece| Corner { x: 0.5 * (at(piece) + at(piece + 1)), square: at(piece) * at(piece + 1) });
        // On at zero is then no different from off.
        let is_needless = |x: f64| x == 0.0 && task.budget.least() == 0 && !problem.has_own_rules(location);
        [least, most].into_iter().filter(|&x| !is_needless(x)).map(on_parabola).chain(between).collect()
    };
    features.units.iter().enumerate().map(of_location).collect()
}

/// Groups of at most `size` locations whose responses are alike, and which share none of the `earlier` groups.
fn neighbours(problem: &Problem, size: usize, earlier: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let locations = problem.task.locations();
    let last = problem.task.size() - locations;
    let entry = |a: usize, b: usize| problem.quadratic.column(last + a)[last + b];
    let mut alike = Mat::from_fn(locations, locations, |a, b| {
        entry(a, b).abs() / (entry(a, a) * entry(b, b)).sqrt().max(f64::MIN_POSITIVE)
    });
    for group in earlier {
        for &a in group {
            for &b in group {
                alike[(a, b)] = 0.0;
            }
        }
    }
    let likeness = |a: usize, others: &[usize]| others.iter().map(|&b| alike[(a, b)]).sum::<f64>();
    let mut left = Vec::from_iter(0..locations);
    let mut groups = Vec::new();
    while !left.is_empty() {
        let mut group = Vec::new();
        while group.len() < size && !left.is_empty() {
            // A group starts at the rim, so that what is left holds together.
            let merit = |place: usize| {
                if group.is_empty() && size > 1 {
                    -likeness(left[place], &left)
                } else {
                    likeness(left[place], &group)
                }
            };
            let merits = Vec::from_iter((0..left.len()).map(merit));
            let next = (0..left.len()).max_by(|&a, &b| merits[a].total_cmp(&merits[b])).unwrap_or(0);
            group.push(left.remove(next));
        }
        groups.push(group);
    }
    groups
}
