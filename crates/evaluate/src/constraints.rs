use std::fmt;

use mipdeco_core::{Budget, Controls, Rule, Task};

/// The error that is taken for a solver's noise: in `w`, and in `v` relative to its largest bound.
const TOLERANCE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constraint {
    Integrality,
    Budget,
    Intensity,
    Rule(Rule),
}

impl Constraint {
    /// The constraint's name in files. A rule has its key in the problem file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Integrality => "integrality",
            Self::Budget => "budget",
            Self::Intensity => "intensity",
            Self::Rule(rule) => rule.key(),
        }
    }
}

/// A broken constraint. Intervals and locations count from 0 here, and from 1 when displayed.
#[derive(Clone, Debug, PartialEq)]
pub struct Violation {
    pub constraint: Constraint,
    pub interval: usize,
    /// Absent for the budget, which concerns all locations.
    pub location: Option<usize>,
    pub detail: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let location =
            self.location.map_or_else(String::new, |location| format!(", location {}", location + 1));
        write!(
            formatter,
            "{} in interval {}{location}: {}",
            self.constraint.name(),
            self.interval + 1,
            self.detail
        )
    }
}

/// Every constraint that controls of the task's size break, in time order. The rules count `w > ½` as on.
pub fn violations(task: &Task, controls: &Controls) -> Vec<Violation> {
    let (locations, mut found) = (task.locations(), Vec::new());
    for (interval, (w, v)) in controls.w.chunks(locations).zip(controls.v.chunks(locations)).enumerate() {
        let mut note =
            |constraint, location, detail| found.push(Violation { constraint, interval, location, detail });
        if let Some(detail) = budget_fault(task.budget, w) {
            note(Constraint::Budget, None, detail);
        }
        for (location, ((&w, &v), actuator)) in w.iter().zip(v).zip(&task.actuators).enumerate() {
            if w.abs().min((w - 1.0).abs()) > TOLERANCE {
                note(Constraint::Integrality, Some(location), format!("w = {w} is neither 0 nor 1"));
            }
            let (least, most) = (actuator.min * w + 0.0, actuator.max * w + 0.0);
            let slack = TOLERANCE * actuator.min.abs().max(actuator.max.abs());
            if v < least - slack || v > most + slack {
                let allowed =
                    if least == most { least.to_string() } else { format!("from {least} to {most}") };
                note(
                    Constraint::Intensity,
                    Some(location),
                    format!("v = {v}, but at w = {w} it must be {allowed}"),
                );
            }
        }
    }
    found.extend(task.rule_book().violations(&controls.schedule()).into_iter().map(|broken| Violation {
        constraint: Constraint::Rule(broken.rule),
        interval: broken.interval,
        location: Some(broken.location),
        detail: describe(task, broken.rule, broken.location),
    }));
    found.sort_by_key(|violation| violation.interval);
    found
}

fn budget_fault(budget: Budget, w: &[f64]) -> Option<String> {
    let (active, slack) = (w.iter().sum::<f64>(), TOLERANCE * w.len() as f64);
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
