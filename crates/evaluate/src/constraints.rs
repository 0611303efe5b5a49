use mipdeco_core::{Breach, Budget, Controls, Rule, Task};
use serde::{Deserialize, Serialize};

/// The error that is taken for a solver's noise: in `w`, and in `v` relative to the intensities in use.
const TOLERANCE: f64 = 1e-9;

/// A constraint that a schedule breaks. Intervals and locations count from 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Violation {
    /// `integrality`, `budget`, `intensity`, or a rule's or a limit's key in the problem file.
    pub rule: String,
    /// The one in which it is broken.
    pub interval: usize,
    /// Absent for what binds several locations together.
    pub location: Option<usize>,
    /// For people: the value, and what it should have been.
    pub detail: String,
}

impl std::fmt::Display for Violation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let location = self.location.map_or_else(String::new, |location| format!(", location {location}"));
        write!(formatter, "{} in interval {}{location}: {}", self.rule, self.interval, self.detail)
    }
}

/// Every constraint that controls of the task's size break, in time order. The rules count `w > ½` as on.
pub fn violations(task: &Task, controls: &Controls) -> Vec<Violation> {
    let locations = task.locations();
    let mut found = Vec::new();
    let strongest_used = controls.strongest();
    let mut note = |rule: &str, interval: usize, location: Option<usize>, detail| {
        found.push(Violation {
            rule: rule.to_owned(),
            interval: interval + 1,
            location: location.map(|l| l + 1),
            detail,
        });
    };
    for (interval, (w, v)) in controls.w.chunks(locations).zip(controls.v.chunks(locations)).enumerate() {
        if let Some(detail) = budget_fault(task.budget, w) {
            note("budget", interval, None, detail);
        }
        for (location, ((&w, &v), actuator)) in w.iter().zip(v).zip(&task.actuators).enumerate() {
            if w.abs().min((w - 1.0).abs()) > TOLERANCE {
                note("integrality", interval, Some(location), format!("w = {w} is neither 0 nor 1"));
            }
            let least = actuator.min * w + 0.0;
            let most = actuator.max * w + 0.0;
            let slack = |end: f64| TOLERANCE * end.abs().max(actuator.strongest().min(strongest_used));
            if v < least - slack(least) || v > most + slack(most) {
                let allowed =
                    if least == most { least.to_string() } else { format!("from {least} to {most}") };
                note(
                    "intensity",
                    interval,
                    Some(location),
                    format!("v = {v}, but at w = {w} it must be {allowed}"),
                );
            }
        }
    }
    for broken in task.rule_book().violations(&controls.schedule()) {
        note(
            broken.rule.key(),
            broken.interval,
            Some(broken.location),
            describe(task, broken.rule, broken.location),
        );
    }
    for Breach { key, interval, location, detail } in task.breaches(controls) {
        note(key, interval, location, detail);
    }
    found.sort_by_key(|violation| violation.interval);
    found
}

fn budget_fault(budget: Budget, w: &[f64]) -> Option<String> {
    let active = w.iter().sum::<f64>();
    let slack = TOLERANCE * w.len() as f64;
    let kind = if matches!(budget, Budget::Exactly(_)) { "exactly" } else { "at most" };
    let is_met = (budget.least() as f64 - slack..=budget.most() as f64 + slack).contains(&active);
    (!is_met).then(|| format!("{active} active, but the budget is {kind} {}", budget.most()))
}

fn describe(task: &Task, rule: Rule, location: usize) -> String {
    let own = task.rules.of(location);
    match rule {
        Rule::MinUp => format!("switched off after a run shorter than {}", own.min_up),
        Rule::MinDown => format!("switched on after a rest shorter than {}", own.min_down),
        Rule::MaxUp => format!("on for longer than {}", own.max_up.unwrap_or_default()),
        Rule::MaxSwitches => format!("switched more than {} times", own.max_switches.unwrap_or_default()),
        Rule::ForbiddenMoves => "on after a location that it must not follow".to_owned(),
        Rule::Unavailable => "on while it is unavailable".to_owned(),
    }
}
