//! What a run's page opens with: whether the schedule does its job, what that takes, and how near the best it is.

use maud::{Markup, html};
use mipdeco_core::{Group, Status, Stop, relative_gap, tolerance};
use mipdeco_evaluate::{LimitMargin, Violation};

use super::data::{Arrival, Run, Simulation, Tracking};
use super::usage::Usage;
use crate::format;
use crate::page::MOST_ROWS;
use crate::wording::{Compliance, Wording};

/// The most broken constraints that the page lists.
const MOST_VIOLATIONS: usize = 10;

/// A headline figure.
struct Tile {
    name: &'static str,
    value: String,
    detail: String,
}

/// A limit, where and when the schedule comes nearest to it.
struct LimitRow {
    name: String,
    compliance: Compliance,
    margin: String,
    bound: String,
    place: String,
    time: f64,
}

pub fn render(run: &Run) -> Markup {
    let usage = run.shown_controls().map(|controls| Usage::new(&run.task, controls));
    let simulation = run.simulation.as_ref();
    let violations = simulation.map_or(&[][..], |it| &it.violations);
    let margins = simulation.iter().flat_map(|it| &it.margins);
    let mut limits = Vec::from_iter(margins.map(|it| temperature_row(&run.wording, it, violations)));
    let mut tiles =
        simulation.and_then(|it| Some(tracking_tiles(run, it.tracking.as_ref()?, it))).unwrap_or_default();
    if let Some(usage) = &usage {
        limits
            .extend(run.task.supply.groups.iter().filter_map(|group| supply_row(&run.wording, usage, group)));
        tiles.extend(energy_tiles(run, usage));
    }
    let is_sound = usage.is_some() && violations.is_empty();
    html! {
        p.verdict.bad[!is_sound].doubtful[limits.iter().any(|it| it.compliance == Compliance::Missed)] { strong { (outcome(run, &limits)) } " " (quality(run)) }
        @for warning in &run.warnings { p.warning { (warning) } }
        @if let Some(simulation) = simulation.filter(|_| !violations.is_empty()) { (broken(&run.wording, simulation)) }
        dl.facts.tiles {
            @for Tile { name, value, detail } in tiles { div { dt { (name) } dd { (value) } dd.note { (unbroken(&detail)) } } }
        }
        div.tables {
            @if !limits.is_empty() { (limit_table(&run.wording, &limits)) }
            @if let Some(usage) = &usage { (duty_table(run, usage)) }
        }
    }
}

/// Whether the schedule does its job.
fn outcome(run: &Run, limits: &[LimitRow]) -> String {
    if run.shown_controls().is_none() {
        let has_looked = run.steps.iter().any(|step| ["round", "search"].contains(&&*step.stage));
        let text = match run.status {
            Status::Infeasible => "No schedule obeys the rules and limits.",
            _ if has_looked => "No schedule was found, and none is ruled out.",
            _ => "There is no schedule yet.",
        };
        return text.to_owned();
    }
    let simulation = run.simulation.as_ref();
    let subject = match simulation.and_then(|it| it.foreign_source.as_ref()) {
        Some(source) => format!("The schedule of {source}"),
        None => "This schedule".to_owned(),
    };
    let count = |compliance| limits.iter().filter(|limit| limit.compliance == compliance).count();
    let is_lawful = simulation.is_none_or(|it| it.violations.is_empty());
    match (count(Compliance::Broken), count(Compliance::Missed)) {
        (0, _) if !is_lawful => format!("{subject} breaks a rule."),
        (0, 0) if limits.is_empty() || simulation.is_none() => format!("{subject} obeys every rule."),
        (0, 0) => format!("{subject} meets every limit and obeys every rule."),
        (0, 1) => format!("{subject} obeys every rule and hard limit, but misses a soft limit."),
        (0, soft) => format!("{subject} obeys every rule and hard limit, but misses {soft} soft limits."),
        (1, _) => format!("{subject} breaks a limit."),
        (hard, _) => format!("{subject} breaks {hard} limits."),
    }
}

/// One sentence on how near the best it is.
fn quality(run: &Run) -> String {
    let Some(controls) = run.shown_controls() else { return String::new() };
    let simulation = run.simulation.as_ref();
    let terms = simulation.map_or(&[][..], |it| &it.terms);
    let is_foreign = simulation.is_some_and(|it| it.foreign_source.is_some());
    let objective = if is_foreign { Some(terms.iter().map(|term| term.1).sum()) } else { run.objective };
    // The bound is for lawful schedules on the problem's own intervals.
    let is_comparable =
        controls.intervals() == run.task.intervals() && simulation.is_none_or(|it| it.violations.is_empty());
    let gap =
        objective.zip(run.lower_bound).filter(|_| is_comparable).map(|(it, bound)| relative_gap(it, bound));
    let is_bill =
        !terms.is_empty() && terms.iter().all(|(name, value)| (name == "energy") == (*value != 0.0));
    let lower = if is_bill { "is cheaper" } else { "has a lower objective" };
    match (gap, run.look_ahead) {
        (gap, _) if run.status == Status::Optimal && !is_foreign => {
            match gap.filter(|&gap| (1.1e-6..1.0).contains(&gap)) {
                Some(gap) => format!("It is proven to be within {} of the best.", percent_at_most(gap)),
                None => "It is proven to be the best for this model.".to_owned(),
            }
        }
        (Some(..=1e-6), _) => "It is proven to be the best for this model.".to_owned(),
        (Some(gap @ ..1.0), _) => {
            let hope = match run.stop.filter(|_| !is_foreign) {
                Some(Stop::TimeLimit | Stop::NodeLimit | Stop::Interrupted) => {
                    "; a longer search may narrow that"
                }
                _ => "",
            };
            format!("No other {lower} by more than {}{hope}.", percent_at_most(gap))
        }
        (_, Some(intervals)) => {
            let ahead = run.wording.duration(intervals as f64 * run.task.interval_length());
            format!(
                "A controller chose it step by step, looking {ahead} ahead; a better one is not ruled out."
            )
        }
        _ if simulation.is_some_and(|it| !it.violations.is_empty()) => String::new(),
        _ => "A better one is not ruled out.".to_owned(),
    }
}

/// With two digits, rounded up, since it is a promise.
fn percent_at_most(share: f64) -> String {
    let last_digit = 10f64.powf(share.log10().floor() - 1.0);
    format!("{}%", format::significant(100.0 * (share / last_digit - 1e-9).ceil() * last_digit, 2))
}

fn broken(wording: &Wording, Simulation { violations, controls, .. }: &Simulation) -> Markup {
    let lines = wording.violations(violations, Some(controls.intervals()));
    html! {
        ul.warning {
            @for line in lines.iter().take(MOST_VIOLATIONS) { li { "Breaks " (line) } }
            @if lines.len() > MOST_VIOLATIONS { li { "and " (lines.len() - MOST_VIOLATIONS) " more" } }
        }
    }
}

/// Keeps each number on one line with the word after it.
fn unbroken(text: &str) -> String {
    let before = [' '].into_iter().chain(text.chars());
    before
        .zip(text.chars())
        .map(|(before, c)| if c == ' ' && before.is_ascii_digit() { '\u{a0}' } else { c })
        .collect()
}

fn tracking_tiles(Run { wording, .. }: &Run, tracking: &Tracking, simulation: &Simulation) -> Vec<Tile> {
    let Tracking { at_end, throughout, range_at_end: [lowest, highest], arrival } = *tracking;
    let mut tiles = vec![Tile {
        name: "Error at the end",
        value: wording.difference(at_end.root_mean_square),
        detail: format!("root mean square; at worst {}", wording.difference(at_end.largest)),
    }];
    tiles.extend(throughout.map(|error| Tile {
        name: "Error on the way",
        value: wording.difference(error.root_mean_square),
        detail: format!(
            "root mean square; at worst {}, at {}",
            wording.difference(error.largest),
            wording.instant(error.time)
        ),
    }));
    tiles.extend((simulation.body.is_some() && highest > lowest).then(|| Tile {
        name: "Spread at the end",
        value: wording.difference(highest - lowest),
        detail: format!("{} where it counts", wording.range([lowest, highest])),
    }));
    tiles.extend(arrival.map(|Arrival { goal, tolerance, time }| Tile {
        name: "Time to temperature",
        value: time.map_or("not reached".to_owned(), |time| wording.duration(time)),
        detail: format!(
            "until the mean is within {} of {}",
            wording.difference(tolerance),
            wording.temperature(goal)
        ),
    }));
    tiles
}

/// Whether the problem says that its intensities draw power.
fn draws_power(run: &Run) -> bool {
    run.wording.units.power.is_some() || !run.task.supply.is_unset()
}

fn energy_tiles(run @ Run { wording, task, .. }: &Run, usage: &Usage) -> Vec<Tile> {
    if !draws_power(run) {
        return Vec::new();
    }
    let powers = usage.total_powers();
    let energy = usage.task.interval_length() * powers.iter().sum::<f64>();
    let cost = powers.iter().enumerate().map(|(interval, power)| usage.task.price(interval) * power).sum();
    let peak = powers.iter().copied().fold(0.0, f64::max);
    let first_peak = powers.iter().position(|&power| power >= peak * (1.0 - 1e-9)).unwrap_or(0);
    let mean = format!("{} on average", wording.power(energy / task.time.horizon));
    let mut tiles = vec![Tile { name: "Energy", value: wording.energy(energy), detail: mean }];
    tiles.extend((!task.supply.prices.is_empty()).then(|| Tile {
        name: "Cost of energy",
        value: wording.cost(cost),
        detail: "in the currency of the price".to_owned(),
    }));
    let detail = format!("first at {}", wording.instant(usage.start_of(first_peak)));
    tiles.push(Tile { name: "Peak power", value: wording.power(peak), detail });
    tiles
}

fn temperature_row(wording: &Wording, limit: &LimitMargin, violations: &[Violation]) -> LimitRow {
    let compliance = Compliance::of(limit, violations);
    LimitRow {
        name: format::label(&limit.name, 60),
        compliance,
        margin: match compliance {
            Compliance::Met => wording.difference(limit.margin),
            Compliance::Reached => wording.difference(0.0),
            Compliance::Missed | Compliance::Broken => format!("by {}", wording.difference(-limit.margin)),
        },
        bound: wording.bound(limit),
        place: wording.place(&limit.place),
        time: limit.time,
    }
}

fn supply_row(wording: &Wording, usage: &Usage, group: &Group) -> Option<LimitRow> {
    let drawn = usage.powers(&group.locations);
    let most = usage.most_powers(group);
    let spare = |interval: usize| most[interval] - drawn[interval];
    let nearest =
        (0..drawn.len()).filter(|&it| most[it].is_finite()).min_by(|&a, &b| spare(a).total_cmp(&spare(b)))?;
    let (compliance, margin) = match spare(nearest) {
        spare if spare.abs() <= tolerance(most[nearest], drawn[nearest]) => (Compliance::Reached, 0.0),
        spare if spare > 0.0 => (Compliance::Met, spare),
        spare => (Compliance::Broken, spare),
    };
    Some(LimitRow {
        name: "supply".to_owned(),
        compliance,
        margin: if margin < 0.0 { format!("by {}", wording.power(-margin)) } else { wording.power(margin) },
        bound: format!("at most {}", wording.power(most[nearest])),
        place: group.name.as_deref().map_or("all locations".to_owned(), |name| format::label(name, 40)),
        time: usage.start_of(nearest),
    })
}

fn limit_table(wording: &Wording, limits: &[LimitRow]) -> Markup {
    let verdict = |compliance| match compliance {
        Compliance::Met | Compliance::Reached => html! { td.met { "met" } },
        Compliance::Missed => html! { td.missed { "missed (soft)" } },
        Compliance::Broken => html! { td.broken { "broken" } },
    };
    html! {
        div.scroll { table #margins {
            thead { tr { th { "Limit" } th {} th.number { "Margin" } th { "Bound" } th { "Where" } th { "When" } } }
            tbody {
                @for limit in limits.iter().take(MOST_ROWS) {
                    tr {
                        td { (limit.name) } (verdict(limit.compliance)) td.number { (limit.margin) }
                        td { (limit.bound) } td { (limit.place) } td { (wording.instant(limit.time)) }
                    }
                }
                @if limits.len() > MOST_ROWS { tr { td { "and " (limits.len() - MOST_ROWS) " more" } } }
            }
        } }
    }
}

fn duty_table(run @ Run { wording, task, .. }: &Run, usage: &Usage) -> Markup {
    let duties = (0..task.locations()).map(|location| (location, usage.duty(location)));
    let (used, idle): (Vec<_>, Vec<_>) =
        duties.partition(|(_, duty)| duty.running_time > 0.0 || duty.energy > 0.0);
    let has_prices = !task.supply.prices.is_empty();
    let idle = Vec::from_iter(idle.iter().map(|(location, _)| wording.location(*location))).join(", ");
    html! {
        div.scroll {
            table #duties {
                thead { tr {
                    th { "Location" } th.number { "Starts" } th.number { "Running time" } th.number { "Share" }
                    @if draws_power(run) { th.number { "Energy" } }
                    @if has_prices { th.number { "Cost" } }
                } }
                tbody {
                    @for (location, duty) in used.iter().take(MOST_ROWS) {
                        tr {
                            td { (wording.location(*location)) }
                            td.number { (duty.starts) }
                            td.number { (wording.duration(duty.running_time)) }
                            td.number { (format::significant(100.0 * duty.running_time / task.time.horizon, 2)) "%" }
                            @if draws_power(run) { td.number { (wording.energy(duty.energy)) } }
                            @if has_prices { td.number { (wording.cost(duty.cost)) } }
                        }
                    }
                    @if used.len() > MOST_ROWS { tr { td { "and " (used.len() - MOST_ROWS) " more" } } }
                }
            }
            @if !idle.is_empty() { p.note { "Never on: " (format::label(&idle, 300)) } }
        }
    }
}
