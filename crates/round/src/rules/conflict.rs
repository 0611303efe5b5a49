//! Whether the constraints admit a schedule, and if not, which of them are to blame.

use mipdeco_core::{Monitor, QuotaKind, Quotas, Rule, Rules, Schedule};

use super::Constraints;
use super::completion::{Completer, Completion};
use crate::{Conflict, Feasibility};

/// Location states to visit before giving up: a fraction of a second.
const ALLOWANCE: usize = 4_000_000;

/// How long a search may go on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// A fixed amount of work, so that the result does not depend on the clock.
    Bounded,
    /// Until it has its answer, or the monitor stops it.
    UntilStopped,
}

/// Finds a lawful schedule, or proves that there is none.
pub fn decide(constraints: &Constraints, effort: Effort, monitor: &Monitor) -> Feasibility {
    let allowance = if effort == Effort::Bounded { ALLOWANCE } else { usize::MAX };
    match search(constraints, allowance, monitor) {
        Completion::Found(flags) => Feasibility::Found(Schedule::from_flags(constraints.locations(), flags)),
        Completion::Impossible => Feasibility::Infeasible(explain(constraints, monitor)),
        Completion::Unknown => Feasibility::Unknown,
    }
}

fn search(constraints: &Constraints, allowance: usize, monitor: &Monitor) -> Completion {
    let mut completer = Completer::new(constraints);
    let start = constraints.book.start();
    if impossible_interval(&completer).is_some() || completer.capacity.ever_falls_short(0, &start) {
        return Completion::Impossible;
    }
    completer.complete(0, &start, allowance, monitor)
}

/// An interval that has no lawful row, whatever comes before it.
fn impossible_interval(completer: &Completer) -> Option<usize> {
    let constraints = completer.constraints;
    let breaks_quotas = |&interval: &usize| {
        let decided = |location| (!constraints.book.can_be_on(interval, location)).then_some(false);
        !constraints.may_meet_quotas(interval, decided)
    };
    completer.capacity.short_interval().or_else(|| (0..constraints.intervals()).find(breaks_quotas))
}

/// Drops one kind of rule or quota after another, for good where the rest is still proven to admit no schedule.
fn explain(constraints: &Constraints, monitor: &Monitor) -> Conflict {
    use Rule::{ForbiddenMoves, MaxSwitches, MaxUp, MinDown, MinUp, Unavailable};
    let is_impossible = |rules: &Rules, quotas: &Quotas| {
        matches!(search(&constraints.under(rules, quotas), ALLOWANCE / 4, monitor), Completion::Impossible)
    };
    let mut rules = constraints.book.rules().clone();
    let mut quotas = constraints.quotas().clone();
    let mut conflict = Conflict { rules: Vec::new(), quotas: Vec::new(), interval: None };
    for rule in [MinUp, MinDown, MaxUp, MaxSwitches, ForbiddenMoves, Unavailable] {
        let fewer = without(rule, rules.clone());
        if fewer == rules || is_impossible(&fewer, &quotas) {
            rules = fewer;
        } else {
            conflict.rules.push(rule);
        }
    }
    for kind in [QuotaKind::Required, QuotaKind::MaxPower, QuotaKind::Groups] {
        let fewer = quotas.without(kind);
        if fewer == quotas || is_impossible(&rules, &fewer) {
            quotas = fewer;
        } else {
            conflict.quotas.push(kind);
        }
    }
    conflict.interval = impossible_interval(&Completer::new(&constraints.under(&rules, &quotas)));
    conflict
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
