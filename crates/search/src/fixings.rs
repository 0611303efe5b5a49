//! What the budget and the rules say about activities that are fixed in any order.

use mipdeco_core::{Fixings, LocationState};

use crate::problem::{Neighbourhood, Problem};

/// Decides the interval's open activities if the budget leaves them no choice.
pub fn propagate(problem: &Problem, fixings: &mut Fixings, interval: usize) {
    let count = |value| fixings.row(interval).iter().filter(|&&fixed| fixed == value).count();
    let on = count(Some(true));
    let open = count(None);
    let budget = problem.task.budget;
    if on >= budget.most() || on + open <= budget.least() {
        for location in 0..problem.task.locations() {
            fixings.set(interval, location, fixings.get(interval, location).or(Some(on < budget.most())));
        }
    }
}

/// A bound on the cost of switching, or `None` if the fixings rule out every schedule. Exact once all is fixed.
pub fn least_switching_cost(problem: &Problem, fixings: &Fixings) -> Option<f64> {
    let task = problem.task;
    let too_far = |Neighbourhood { centre, radius }: &Neighbourhood| {
        let differs =
            |&k: &usize| fixings.row(k).iter().zip(centre.row(k)).any(|(fixed, on)| *fixed == Some(!on));
        (0..task.intervals()).filter(differs).count() > *radius
    };
    if fixings.overconstrained_interval(task).is_some() || problem.neighbourhood.as_ref().is_some_and(too_far)
    {
        return None;
    }
    if !problem.has_rules() {
        return Some(0.0);
    }
    let start = problem.book.start();
    let is_on = |interval: usize, location| fixings.get(interval, location) == Some(true);
    let was_on = |interval: usize, location: usize| {
        if interval == 0 { start[location].on } else { is_on(interval - 1, location) }
    };
    let is_made = |&[from, to]: &[usize; 2]| (0..task.intervals()).any(|k| was_on(k, from) && is_on(k, to));
    if task.rules.forbidden_moves.iter().any(is_made) {
        return None;
    }
    start.iter().enumerate().map(|(location, &state)| of_location(problem, fixings, location, state)).sum()
}

/// Follows every way for one location to fill its open intervals, keeping the states that no other dominates.
fn of_location(problem: &Problem, fixings: &Fixings, location: usize, start: LocationState) -> Option<f64> {
    let book = &problem.book;
    let price = problem.task.rules.of(location).switch_cost;
    let mut reached = vec![(start, 0.0)];
    let mut next = Vec::<(LocationState, f64)>::new();
    for interval in 0..book.intervals() {
        let open = [false, true].into_iter().filter(|&on| fixings.get(interval, location) != Some(!on));
        for (on, &(state, cost)) in open.flat_map(|on| reached.iter().map(move |before| (on, before))) {
            let mut allowed = true;
            let after = book.step(interval, location, state, on, |_| allowed = false);
            let cost = cost + if on != state.on && book.counts_switches(interval) { price } else { 0.0 };
            if allowed && !next.iter().any(|other| other.0.dominates(&after) && other.1 <= cost) {
                next.retain(|other| !(after.dominates(&other.0) && cost <= other.1));
                next.push((after, cost));
            }
        }
        std::mem::swap(&mut reached, &mut next);
        next.clear();
    }
    reached.into_iter().map(|(_, cost)| cost).min_by(f64::total_cmp)
}
