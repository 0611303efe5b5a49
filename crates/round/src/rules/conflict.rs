//! Whether the rules admit a schedule, and if not, which of them are to blame.

use mipdeco_core::{Monitor, Rule, Rules, Schedule};

use super::Constraints;
use super::completion::{Completer, Completion};
use crate::{Conflict, Feasibility};

/// Location states to visit before giving up: a fraction of a second.
const ALLOWANCE: usize = 4_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// A fixed amount of work, so that the result does not depend on the clock.
    Bounded,
    UntilStopped,
}

pub fn decide(constraints: &Constraints, effort: Effort, monitor: &Monitor) -> Feasibility {
    let allowance = if effort == Effort::Bounded { ALLOWANCE } else { usize::MAX };
    match search(constraints, allowance, monitor) {
        Completion::Found(flags) => Feasibility::Found(Schedule::from_flags(constraints.locations(), flags)),
        Completion::Impossible => Feasibility::Infeasible(explain(constraints, monitor)),
        Completion::Unknown => Feasibility::Unknown,
    }
}

fn search(constraints: &Constraints, allowance: usize, monitor: &Monitor) -> Completion {
    let (mut completer, start) = (Completer::new(constraints), constraints.book.start());
    if completer.capacity.short_interval().is_some() || completer.capacity.ever_falls_short(0, &start) {
        return Completion::Impossible;
    }
    completer.complete(0, &start, allowance, monitor)
}

/// Drops one kind of rule after another, for good where the rest is still proven to admit no schedule.
fn explain(constraints: &Constraints, monitor: &Monitor) -> Conflict {
    use Rule::{ForbiddenMoves, MaxSwitches, MaxUp, MinDown, MinUp, Unavailable};
    let under = |rules: &Rules| {
        Constraints::new(&constraints.boundaries, constraints.locations(), constraints.budget, rules)
    };
    let (mut kept, mut rules) = (constraints.book.rules().clone(), Vec::new());
    for rule in [MinUp, MinDown, MaxUp, MaxSwitches, ForbiddenMoves, Unavailable] {
        let fewer = without(rule, kept.clone());
        if fewer == kept || matches!(search(&under(&fewer), ALLOWANCE / 4, monitor), Completion::Impossible) {
            kept = fewer;
        } else {
            rules.push(rule);
        }
    }
    Conflict { rules, interval: Completer::new(&under(&kept)).capacity.short_interval() }
}

fn without(rule: Rule, mut rules: Rules) -> Rules {
    let each = rules.per_location.iter_mut();
    match rule {
        Rule::MinUp => each.for_each(|own| own.min_up = 0.0),
        Rule::MinDown => each.for_each(|own| own.min_down = 0.0),
        Rule::MaxUp => each.for_each(|own| own.max_up = None),
        Rule::MaxSwitches => each.for_each(|own| own.max_switches = None),
        Rule::ForbiddenMoves => rules.forbidden_moves.clear(),
        Rule::Unavailable => rules.unavailable.clear(),
    }
    rules
}
