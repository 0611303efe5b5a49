//! From each location's changes over time to controls on equal intervals.

use mipdeco_core::{Controls, Task};

use super::cells::Reading;

/// What a table says.
pub(super) struct Given {
    /// On the task's intervals, or on finer ones where the table needs them.
    pub controls: Controls,
    pub has_intensities: bool,
}

/// From `moment` on, which is counted in time steps, a location has this state and intensity.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Change {
    pub moment: f64,
    pub is_on: bool,
    pub intensity: f64,
}

/// Each location's changes are in time order, and it is off before the first. A time step within which it changes
/// gets the mean.
pub(super) fn controls(reading: &mut Reading, mut tracks: Vec<Vec<Change>>) -> Controls {
    let task = reading.task;
    let end = task.time.steps as f64;
    if tracks.iter().flatten().any(|change| !(0.0..=end).contains(&change.moment)) {
        reading.roles.remark(format!("only the time from 0 to the horizon {} counts", task.time.horizon));
    }
    for track in &mut tracks {
        track.dedup_by(|next, last| (next.is_on, next.intensity) == (last.is_on, last.intensity));
    }
    let moments = || tracks.iter().flatten().map(|change| change.moment).filter(|&it| 0.0 < it && it < end);
    let mut length = interval_length(task, moments().map(|moment| moment as usize));
    if moments().any(|moment| moment.fract() != 0.0) {
        reading.roles.remark("a time step within which a location changes has its mean".to_owned());
        length = 1;
    }
    let locations = task.locations();
    let size = task.time.steps / length * locations;
    let mut controls = Controls { locations, w: vec![0.0; size], v: vec![0.0; size] };
    let place = |moment: f64| moment.clamp(0.0, end) / length as f64;
    for (location, track) in tracks.iter().enumerate() {
        for (at, change) in track.iter().enumerate() {
            let from = place(change.moment);
            let to = place(track.get(at + 1).map_or(end, |next| next.moment));
            for interval in from as usize..to.ceil() as usize {
                let share = to.min(interval as f64 + 1.0) - from.max(interval as f64);
                controls.w[interval * locations + location] += share * f64::from(change.is_on);
                controls.v[interval * locations + location] += share * change.intensity;
            }
        }
    }
    controls
}

/// The time steps in the longest interval that divides the task's, and has all these levels among its ends.
pub(super) fn interval_length(task: &Task, levels: impl Iterator<Item = usize>) -> usize {
    levels.fold(task.time.steps_per_interval(), greatest_common_divisor)
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// The rows in time order. Those of one time keep theirs.
pub(super) fn in_time_order(moments: &[f64]) -> Vec<usize> {
    let mut rows = Vec::from_iter(0..moments.len());
    rows.sort_by(|&a, &b| moments[a].total_cmp(&moments[b]));
    rows
}
