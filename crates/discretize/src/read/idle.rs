//! Notes on settings that are valid, but have no effect on this problem, or not the one that they seem to have.

use mipdeco_core::{Actuator, Task};
use mipdeco_input::document::{Entry, Section};
use toml::Value;

use super::quantities::Quantities;
use crate::expression::mentions;

/// For a problem that has been read without a fault.
pub(crate) fn notes(root: &Section, task: &Task) -> Vec<String> {
    let get = |path: &str| path.split('.').try_fold(root.entry.clone(), |entry, name| member(&entry, name));
    let weight = |key: &str, default: f64| get(key).and_then(|entry| entry.number().ok()).unwrap_or(default);
    let has_final = weight("objective.final_weight", 1.0) > 0.0;
    let has_state = get("objective.state_weight").is_some() && weight("objective.state_weight", 1.0) > 0.0;
    let locations = get("actuators.locations").and_then(|entry| entry.list());
    let each_has = |keys: &[&str]| {
        let has = |location: &Entry| keys.iter().any(|key| member(location, key).is_some());
        locations.as_ref().is_some_and(|locations| locations.iter().all(has))
    };
    let rules = Vec::from_iter((0..task.locations()).map(|l| task.rules.of(l)));
    let time = task.time;
    let is_brief = |span: f64| span <= time.horizon / time.intervals as f64;
    let brief = "is no longer than one control interval";
    let has_ramp_from_past =
        (0..task.locations()).any(|l| task.max_change(l).and(task.rules.past_of(l).intensity).is_some());
    let causes = [
        ("objective.final_target", !has_final, "objective.final_weight is 0"),
        ("objective.state_target", !has_state, "objective.state_weight is 0"),
        ("objective.region", !has_final && !has_state, "objective.final_weight and state_weight are 0"),
        (
            "actuators.variance",
            each_has(&["shape", "variance", "boundary", "ambient"]),
            "each location has its own, or a shape",
        ),
        ("actuators.intensity", each_has(&["intensity"]), "each location has its own"),
        (
            "schedule.min_up",
            rules.iter().all(|it| is_brief(it.min_up))
                && task.rules.past.is_empty()
                && rules.iter().any(|it| it.min_up > 0.0),
            &format!("it {brief}"),
        ),
        (
            "schedule.min_down",
            rules.iter().all(|it| is_brief(it.min_down))
                && task.rules.past.is_empty()
                && rules.iter().any(|it| it.min_down > 0.0),
            &format!("it {brief}"),
        ),
        (
            "schedule.max_up",
            rules.iter().filter_map(|it| it.max_up).reduce(f64::min).is_some_and(|it| it >= time.horizon)
                && task.rules.past.is_empty(),
            "it is no shorter than the horizon",
        ),
        (
            "schedule.max_switches",
            rules
                .iter()
                .filter_map(|it| it.max_switches)
                .min()
                .is_some_and(|it| it as usize >= time.intervals),
            "there are no more intervals than that",
        ),
        ("actuators.max_ramp", task.has_only_relays(), "all intensities are fixed"),
        ("schedule.initially_on", task.rules.is_empty() && !has_ramp_from_past, "no rule looks at the past"),
        (
            "schedule.unchanged_for",
            rules.iter().all(|it| it.min_up + it.min_down == 0.0 && it.max_up.is_none()),
            "there is no min_up, min_down or max_up",
        ),
        (
            "schedule.switches_used",
            rules.iter().all(|it| it.max_switches.is_none()),
            "there is no max_switches",
        ),
        ("schedule.last_intensity", !has_ramp_from_past, "no location that was on has a max_ramp"),
    ];
    let note = |entry: Entry, cause: &str| entry.place().note(&format!("this has no effect, since {cause}"));
    let mut notes = Vec::from_iter(
        causes.iter().filter(|it| it.1).filter_map(|(key, _, cause)| Some(note(get(key)?, cause))),
    );

    if get("objective.final_target").or(get("objective.final_weight")).is_none() {
        let remark = "the end is pulled towards 0 all the same, since final_target and final_weight default to 0 and 1; \
                      set one of them";
        let is_not_zero = |entry: &Entry| entry.number().ok() != Some(0.0);
        notes.extend(
            get("objective.state_target").filter(is_not_zero).map(|entry| entry.place().note(remark)),
        );
    }
    let outages = get("schedule.unavailable").and_then(|entry| entry.list()).unwrap_or_default();
    let outside = outages
        .into_iter()
        .zip(&task.rules.unavailable)
        .filter(|(_, it)| it.to <= 0.0 || it.from >= time.horizon);
    notes.extend(outside.map(|(entry, _)| note(entry, "the span lies outside the horizon")));
    let series = get("series").and_then(|entry| entry.members()).unwrap_or_default();
    let unused = series.into_iter().filter(|(name, _)| !is_used(root.entry.value, name));
    notes.extend(unused.map(|(_, entry)| note(entry, "no expression uses the series")));
    notes.extend(get("schedule").zip(on_at_zero(task)).map(|(entry, remark)| entry.place().note(&remark)));
    notes
}

/// The rules count whether a location is on. One that may be on at the intensity 0 can stop and start all the same.
fn on_at_zero(task: &Task) -> Option<String> {
    let evaded = |location: usize| {
        let own = task.rules.of(location);
        let rules = [
            ("min_up", own.min_up > task.interval_length()),
            ("min_down", own.min_down > task.interval_length()),
            ("max_switches", own.max_switches.is_some()),
            ("switch_cost", own.switch_cost > 0.0),
        ];
        Vec::from_iter(rules.into_iter().filter(|(_, applies)| *applies).map(|(key, _)| key))
    };
    let may_idle = |actuator: &Actuator| !actuator.is_fixed() && (actuator.min..=actuator.max).contains(&0.0);
    let mut locations =
        (0..task.locations()).filter(|&l| may_idle(&task.actuators[l]) && !evaded(l).is_empty());
    let first = locations.next()?;
    let others = match locations.count() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    Some(format!(
        "location {}{others} may be on at the intensity 0, and so can stop and start in spite of {}; to prevent \
         that, give `intensity` a minimum load, so that its range leaves out 0",
        task.actuators[first].name,
        evaded(first).join(", ")
    ))
}

fn member<'a>(entry: &Entry<'a>, name: &str) -> Option<Entry<'a>> {
    entry.members()?.into_iter().find(|(own, _)| *own == name).map(|(_, member)| member)
}

pub(super) fn is_used(value: &Value, series: &str) -> bool {
    match value {
        Value::String(text) => mentions(text, series),
        Value::Array(items) => items.iter().any(|item| is_used(item, series)),
        Value::Table(table) => {
            !table.contains_key("file") && table.iter().any(|(key, it)| key != "name" && is_used(it, series))
        }
        _ => false,
    }
}
