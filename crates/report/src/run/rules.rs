//! The switching rules, in words.

use maud::{Markup, html};
use mipdeco_core::{Budget, LocationRules, Outage};

use super::data::Run;
use crate::format;
use crate::wording::Wording;

/// The most rules that the page lists.
const MOST_RULES: usize = 40;

pub fn render(run: &Run) -> Markup {
    let lines = lines(run);
    html! {
        @if !lines.is_empty() {
            h2 { "Rules" }
            ul {
                @for line in lines.iter().take(MOST_RULES) { li { (line) } }
                @if lines.len() > MOST_RULES { li { "and " (lines.len() - MOST_RULES) " more" } }
            }
        }
    }
}

fn lines(run @ Run { task, wording, .. }: &Run) -> Vec<String> {
    let rules = &task.rules;
    let mut lines = Vec::from_iter(match task.budget {
        Budget::Exactly(active) => Some(format!("exactly {active} on at a time")),
        Budget::AtMost(active) => {
            (active < task.locations()).then(|| format!("at most {active} on at a time"))
        }
    });
    for group in
        task.supply.groups.iter().filter(|it| it.min_active > 0 || it.max_active < it.locations.len())
    {
        let members = Vec::from_iter(group.locations.iter().map(|&it| wording.location(it))).join(", ");
        let count = match (group.min_active, group.max_active) {
            (0, most) => format!("at most {most}"),
            (least, most) if least == most => format!("exactly {most}"),
            (least, most) => format!("from {least} to {most}"),
        };
        lines.push(format!("of {}, {count} on at a time", format::label(&members, 200)));
    }
    if rules.per_location.windows(2).all(|pair| pair[0] == pair[1]) {
        let common = rules.per_location.first().and_then(|&own| of_location(wording, own));
        lines.extend(common.map(|text| format!("every location {text}")));
    } else {
        let named =
            |(location, &own)| Some(format!("{} {}", wording.location(location), of_location(wording, own)?));
        lines.extend(rules.per_location.iter().enumerate().filter_map(named));
    }
    lines.extend((0..task.locations()).filter_map(|location| past(run, location)));
    for &[from, to] in &rules.forbidden_moves {
        lines.push(format!("{} must not follow {}", wording.location(to), wording.location(from)));
    }
    for (spans, state) in [(&rules.unavailable, "is unavailable"), (&task.supply.required, "must be on")] {
        for &Outage { location, from, to } in spans {
            let [from, to] = [from, to].map(|time| wording.instant(time.clamp(0.0, task.time.horizon)));
            lines.push(format!("{} {state} from {from} to {to}", wording.location(location)));
        }
    }
    lines
}

/// A location's rules, if it has any.
fn of_location(wording: &Wording, rules: LocationRules) -> Option<String> {
    let nonzero = |value: f64| Some(value).filter(|&value| value != 0.0);
    let all = [
        nonzero(rules.min_up).map(|time| format!("runs for at least {}", wording.duration(time))),
        rules.max_up.map(|time| format!("runs for at most {}", wording.duration(time))),
        nonzero(rules.min_down).map(|time| format!("rests for at least {}", wording.duration(time))),
        rules.max_switches.map(|count| format!("switches at most {count} times")),
        nonzero(rules.switch_cost).map(|cost| format!("costs {} a switch", format::significant(cost, 6))),
    ];
    all.into_iter().flatten().reduce(|list, next| format!("{list}, {next}"))
}

/// How a location stands before the start, if that matters.
fn past(Run { task, wording, .. }: &Run, location: usize) -> Option<String> {
    let past = task.rules.past_of(location);
    let was_on = task.rules.was_on(location);
    let facts = [
        (past.owes_dwell && past.lasted < f64::MAX)
            .then(|| format!(", for {}", wording.duration(past.lasted))),
        past.intensity.map(|v| format!(", at the intensity {}", format::significant(v, 6))),
        (past.switches > 0).then(|| format!(", with {} switches used", past.switches)),
    ];
    let facts = String::from_iter(facts.into_iter().flatten());
    let state = if was_on { "on" } else { "off" };
    (was_on || !facts.is_empty())
        .then(|| format!("{} is {state} before the start{facts}", wording.location(location)))
}
