//! Takes over the spans of time in which another schedule is better.
//!
//! Far parts of a long horizon hardly touch, so a schedule that is worse as a whole still has better parts. The
//! rise for every span follows from the products of the two schedules' differences in each pair of intervals.

use super::draft::{Change, Draft};

/// The best spans that are tried, in case the rules bar some.
const MOST_TRIALS: usize = 8;

/// Improves `draft`, whose gradient must be up to date in all rows.
pub fn splice(draft: &mut Draft, donor: &Draft, least_gain: f64) {
    while splice_once(draft, donor, least_gain) {}
}

fn splice_once(draft: &mut Draft, donor: &Draft, least_gain: f64) -> bool {
    let quadratic = draft.problem.quadratic;
    let locations = draft.problem.task.locations();
    let change = |index: usize| Change {
        interval: index / locations,
        location: index % locations,
        index,
        is_switch: draft.on[index] != donor.on[index],
        step: donor.v[index] - draft.v[index],
    };
    let changes = Vec::from_iter(
        (0..draft.on.len()).map(change).filter(|change| change.is_switch || change.step != 0.0),
    );
    let by_interval = Vec::from_iter(changes.chunk_by(|a, b| a.interval == b.interval));
    // For each first interval, the rise of the span from there to the current one, and its first change.
    let mut spans = Vec::<(f64, usize)>::new();
    let mut gainful = Vec::new();
    let mut end = 0;
    for (last, own) in by_interval.iter().enumerate() {
        let interval = own[0].interval;
        let [entry, exit] = [seam(draft, donor, interval), seam(donor, draft, interval + 1)];
        let inside = switching(donor, donor, interval) - switching(draft, draft, interval);
        spans.iter_mut().for_each(|(rise, _)| *rise += inside);
        spans.push((entry - switching(draft, draft, interval), end));
        end += own.len();
        let mut added = draft.rise(own);
        let leaving = exit - switching(draft, draft, interval + 1);
        for (first, (rise, start)) in spans.iter_mut().enumerate().rev() {
            for change in own.iter().filter(|_| first < last) {
                let column = quadratic.column(change.index);
                added += 2.0
                    * change.step
                    * by_interval[first].iter().map(|other| column[other.index] * other.step).sum::<f64>();
            }
            *rise += added;
            if *rise + leaving < -least_gain {
                gainful.push((*rise + leaving, *start..end));
            }
        }
        // An interval without a difference may still have another switch into it.
        if by_interval.get(last + 1).is_some_and(|next| next[0].interval > interval + 1) {
            let inside = switching(donor, donor, interval + 1) - switching(draft, draft, interval + 1);
            spans.iter_mut().for_each(|(rise, _)| *rise += inside);
        }
    }
    draft.work += (6 * changes.len().pow(2) + 200 * draft.on.len()) as u64;
    gainful.sort_by(|a, b| a.0.total_cmp(&b.0));
    gainful.into_iter().take(MOST_TRIALS).any(|(_, span)| draft.attempt(&changes[span], -least_gain))
}

/// The cost of the switches into an interval, where one schedule gives way to another.
fn switching(before: &Draft, after: &Draft, interval: usize) -> f64 {
    let task = before.problem.task;
    let first = interval * before.problem.task.locations();
    if before.states.is_empty()
        || interval == task.intervals()
        || !before.problem.book.counts_switches(interval)
    {
        return 0.0;
    }
    let switched = (0..task.locations()).filter(|l| before.states[first + l].on != after.on[first + l]);
    switched.map(|location| task.rules.of(location).switch_cost).sum()
}

/// The same, but infinite if that breaks a location's dwell times.
fn seam(before: &Draft, after: &Draft, interval: usize) -> f64 {
    let task = before.problem.task;
    let book = &before.problem.book;
    let is_allowed = |location: usize| {
        let mut state = before.states[interval * task.locations() + location];
        let mut is_allowed = true;
        for (later, index) in
            (interval..task.intervals()).map(|later| (later, later * task.locations() + location))
        {
            if state == after.states[index] {
                break;
            }
            state = book.step(later, location, state, after.on[index], |_| is_allowed = false);
        }
        is_allowed
    };
    if before.states.is_empty() || (0..task.locations()).all(is_allowed) {
        switching(before, after, interval)
    } else {
        f64::INFINITY
    }
}
