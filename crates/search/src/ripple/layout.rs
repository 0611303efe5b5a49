//! How the objective is cut up. Larger parts give a better bound, and make each step of the ascent dearer.

use std::ops::Range;

use mipdeco_core::Task;

use super::remainder;

/// The most intervals × locations in one window, and in each of several.
const LARGEST_WHOLE: usize = 1000;
const WINDOW_SIZE: usize = 480;
/// The parts get as much work a step as the remainder, beside which they run, and at least these.
const LEAST_WORK_OF_INTERVALS: u64 = 30_000_000;
const LEAST_WORK_OF_PATHS: u64 = 10_000_000;
/// The first of those, where the intervals are all that there is.
const LEAST_WORK_OF_INTERVALS_ALONE: u64 = 2_000_000;
const WORK_A_NODE: u64 = 100;
const MOST_NODES_AN_INTERVAL: usize = 600;
/// Free intensities have small groups, and gain from overlapping ones. Relays gain more from their counts.
const PARTITIONS_OF_FREE: usize = 3;

/// The sizes of the windows and of the parts.
pub struct Layout {
    /// By index over all intervals and locations.
    pub windows: Vec<Range<usize>>,
    /// What one partition of the locations may cost a step, in all intervals together.
    pub work_of_intervals: u64,
    /// How many different partitions to use, if the locations do not fit into one group.
    pub partitions: usize,
    /// The size of a location's graph. Without it there are no paths and no counts.
    pub nodes_a_path: Option<usize>,
}

impl Layout {
    /// Intervals, paths and counts.
    pub fn whole(task: &Task) -> Self {
        let alone = Self::intervals_alone(task);
        let work = remainder::work(&alone.windows);
        let nodes = (work.max(LEAST_WORK_OF_PATHS) / WORK_A_NODE) as usize / task.locations();
        Self {
            work_of_intervals: work.max(LEAST_WORK_OF_INTERVALS),
            nodes_a_path: Some(nodes.min(MOST_NODES_AN_INTERVAL * task.intervals())),
            ..alone
        }
    }

    /// Weaker, but a tree with free intensities can use it.
    pub fn intervals_alone(task: &Task) -> Self {
        let count = if task.size() <= LARGEST_WHOLE { 1 } else { task.size().div_ceil(WINDOW_SIZE) };
        let windows = even_windows(task, count);
        Self {
            work_of_intervals: remainder::work(&windows).max(LEAST_WORK_OF_INTERVALS_ALONE),
            partitions: if task.has_only_relays() { 1 } else { PARTITIONS_OF_FREE },
            nodes_a_path: None,
            windows,
        }
    }
}

/// At most `count`, each of whole intervals.
pub fn even_windows(task: &Task, count: usize) -> Vec<Range<usize>> {
    let count = count.min(task.intervals());
    let start = |window: usize| window * task.intervals() / count * task.locations();
    (0..count).map(|window| start(window)..start(window + 1)).collect()
}
