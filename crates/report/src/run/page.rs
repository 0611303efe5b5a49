//! The page of a run.

use maud::{Markup, html};
use mipdeco_core::geometry::Geometry;
use mipdeco_core::{Budget, LocationRules, Status, relative_gap};

use super::pictures::Pictures;
use super::player::Player;
use super::{Run, constraints, figures, outputs};
use crate::page::{self, Cell, Figure};
use crate::{Fallible, format};
use polars_core::prelude::DataFrame;

const STEPS: [(&str, &str, Cell); 7] = [
    ("Stage", "stage", Cell::Text),
    ("Method", "method", Cell::Text),
    ("Objective", "objective", Cell::Number(format::objective)),
    ("Lower bound", "lower_bound", Cell::Number(format::objective)),
    ("Gap", "gap", Cell::Number(format::percent)),
    ("Nodes", "nodes", Cell::Number(format::objective)),
    ("Seconds", "seconds", Cell::Number(format::seconds)),
];

/// The most rules that the page lists.
const MOST_RULES: usize = 40;

pub fn render(run: &Run, table: &DataFrame) -> Fallible<(String, Vec<Figure>)> {
    let simulation = run.simulation.as_ref();
    let body = simulation.and_then(|simulation| simulation.body.as_ref());
    let pictures = body.and_then(|body| Pictures::new(run, body));
    let frames = body.map(|body| &body.frames).or(simulation.map(|it| &it.outputs.frames));
    let player = frames.and_then(|frames| Player::new(run, frames, pictures.as_ref()));
    let state = pictures.as_ref().map(Pictures::over_time).transpose()?;
    let difference = pictures.as_ref().map(Pictures::final_difference).transpose()?.flatten();
    let outputs = simulation.map(|it| outputs::figure(run, &it.outputs, body.is_some())).transpose()?;
    let schedules = figures::schedules(run)?;
    let intensities = run.shown_controls().map(|controls| figures::intensities(run, controls)).transpose()?;
    let limits = simulation.map(|it| constraints::limits(run, &it.bands)).transpose()?.flatten();
    let power = run.shown_controls().map(|controls| constraints::power(run, controls)).transpose()?.flatten();
    let of_objective = [
        simulation.map(|simulation| figures::terms(&simulation.terms)).transpose()?,
        (!run.loop_steps.is_empty()).then(|| figures::loop_steps(run)).transpose()?,
        (!run.history.is_empty()).then(|| figures::search(&run.history)).transpose()?,
    ];
    let body = html! {
        (summary(run))
        @if let Some(schedules) = &schedules {
            section {
                h2 { "Over time" }
                @if let Some(player) = &player { (player.controls()?) }
                div.beside {
                    @if let Some(player) = &player { (player.screen()?) }
                    (schedules)
                }
                @for figure in [&outputs, &state, &difference, &limits, &intensities, &power].into_iter().flatten() { (figure) }
            }
        }
        h2 { "Objective" }
        @for figure in of_objective.iter().flatten() { (figure) }
        (page::listing(table, &STEPS))
        (rules(run))
        @if player.is_some() { (Player::script()) }
    };
    let all = [state, difference, outputs, limits, schedules, intensities, power]
        .into_iter()
        .chain(of_objective)
        .flatten();
    Ok((page::document(&run.name, body), all.collect()))
}

fn summary(run: &Run) -> Markup {
    let (task, time) = (&run.task, run.task.time);
    let budget = match task.budget {
        Budget::Exactly(active) => format!("exactly {active}"),
        Budget::AtMost(active) => format!("at most {active}"),
    };
    let gap = run.objective.zip(run.lower_bound).map(|(objective, bound)| relative_gap(objective, bound));
    html! {
        p.note {
            (task.locations()) " locations, " (budget) " active · " (time.intervals) " control intervals and "
            (time.steps) " time steps up to " (run.instant(time.horizon))
            @if let (Some(start), Some(end)) = (task.clock.start, task.clock.date(time.horizon)) {
                " · " (start) " to " (end)
            }
            @match run.simulation.as_ref().and_then(|simulation| Some(&simulation.body.as_ref()?.geometry)) {
                Some(Geometry::Grid { cells, .. }) => { " · " (Vec::from_iter(cells.iter().map(usize::to_string)).join(" × ")) " cells" }
                Some(Geometry::Elements(mesh)) => { " · " (mesh.positions.len()) " nodes in " (mesh.iter().len()) " elements" }
                None => {}
            }
        }
        (page::facts(&[
            ("Status", Some(run.headline().to_owned())),
            ("Objective", run.objective.map(format::objective)),
            ("Lower bound", run.lower_bound.map(format::objective)),
            ("Gap", gap.map(format::percent)),
            ("Stopped by", run.stop.map(|stop| stop.name().replace('-', " "))),
        ]))
        @if run.status == Status::Infeasible { p.warning { "No schedule obeys the rules and limits." } }
        @for remark in run.simulation.iter().flat_map(|simulation| &simulation.remarks) { p.note { (remark) } }
        @for warning in &run.warnings { p.warning { (warning) } }
    }
}

fn rules(run: &Run) -> Markup {
    let (rules, names) = (&run.task.rules, run.location_names());
    let number = |value: f64| format::significant(value, 6);
    let mut lines: Vec<String> = Vec::new();
    if rules.per_location.windows(2).all(|pair| pair[0] == pair[1]) {
        lines.extend(
            rules
                .per_location
                .first()
                .and_then(|&rules| limits(rules))
                .map(|limits| format!("Every location: {limits}")),
        );
    } else {
        let each = rules.per_location.iter().zip(&names);
        lines.extend(each.filter_map(|(&rules, name)| Some(format!("Location {name}: {}", limits(rules)?))));
    }
    for (location, name) in names.iter().enumerate() {
        let (past, was_on) = (rules.past_of(location), rules.was_on(location));
        let facts = [
            (past.owes_dwell && past.lasted < f64::MAX).then(|| format!(", for {}", number(past.lasted))),
            past.intensity.map(|v| format!(", at the intensity {}", number(v))),
            (past.switches > 0).then(|| format!(", with {} switches used", past.switches)),
        ];
        let (facts, state) =
            (String::from_iter(facts.into_iter().flatten()), if was_on { "on" } else { "off" });
        lines.extend(
            (was_on || !facts.is_empty())
                .then(|| format!("Location {name} is {state} before the start{facts}")),
        );
    }
    lines.extend(
        rules
            .forbidden_moves
            .iter()
            .map(|&[from, to]| format!("No move from {} to {}", names[from], names[to])),
    );
    lines.extend(rules.unavailable.iter().map(|outage| {
        format!(
            "Location {} is unavailable from {} to {}",
            names[outage.location],
            number(outage.from),
            number(outage.to)
        )
    }));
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

/// A location's rules as a problem file spells them, if it has any.
fn limits(rules: LocationRules) -> Option<String> {
    let nonzero = |value: f64| Some(value).filter(|&value| value != 0.0);
    let all = [
        ("min_up", nonzero(rules.min_up)),
        ("min_down", nonzero(rules.min_down)),
        ("max_up", rules.max_up),
        ("max_switches", rules.max_switches.map(f64::from)),
        ("switch_cost", nonzero(rules.switch_cost)),
    ];
    let set =
        all.iter().filter_map(|&(key, value)| Some(format!("{key} = {}", format::significant(value?, 6))));
    set.reduce(|list, next| format!("{list}, {next}"))
}
