//! The page of a run: the answer, then what happens over time, and the solver's details last.

use maud::{Markup, html};
use mipdeco_core::geometry::Geometry;
use mipdeco_core::relative_gap;

use super::data::Run;
use super::pictures::Pictures;
use super::player::Player;
use super::{answer, constraints, figures, outputs, regions, rules};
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

pub fn render(run: &Run, table: &DataFrame) -> Fallible<(String, Vec<Figure>)> {
    let simulation = run.simulation.as_ref();
    let body = simulation.and_then(|simulation| simulation.body.as_ref());
    let pictures = body.and_then(|body| Pictures::new(run, body));
    let frames = body.map(|body| &body.frames).or(simulation.map(|it| &it.outputs.frames));
    let player = frames.and_then(|frames| Player::new(run, frames, pictures.as_ref()));
    let over_time = over_time(run)?;
    let mut in_the_body = body.map(|body| regions::figures(run, body)).transpose()?.unwrap_or_default();
    if let Some(pictures) = &pictures {
        in_the_body.extend(pictures.final_difference()?);
        in_the_body.push(pictures.over_time()?);
    }
    let of_solver = of_solver(run)?;
    let page = html! {
        p.note {
            (run.wording.period()) " · a decision every " (run.wording.duration(run.task.interval_length()))
            @if !run.notes.is_empty() { " · " a href="#notes" { "notes on the input and the solver (" (run.notes.len()) ")" } }
        }
        (answer::render(run))
        @if !over_time.is_empty() {
            section {
                h2 { "Over time" }
                @if let Some(player) = &player { (player.controls()?) (player.screen()?) }
                @for figure in &over_time { (figure) }
            }
        }
        @if !in_the_body.is_empty() { h2 { "In the body" } @for figure in &in_the_body { (figure) } }
        (rules::render(run))
        h2 { "The solver's details" }
        (details(run))
        ul #notes .note { @for note in &run.notes { li { (note) } } }
        @for figure in &of_solver { (figure) }
        (page::listing(table, &STEPS))
        @if player.is_some() { (Player::script()) }
    };
    let all = over_time.into_iter().chain(in_the_body).chain(of_solver);
    Ok((page::document(&run.name, page), all.collect()))
}

fn over_time(run: &Run) -> Fallible<Vec<Figure>> {
    let Some(controls) = run.shown_controls() else { return Ok(Vec::new()) };
    let mut all = vec![figures::schedule(run, controls)?];
    if let Some(simulation) = &run.simulation {
        all.push(outputs::figure(run, &simulation.outputs, simulation.body.is_some())?);
        all.extend(constraints::limits(run, &simulation.bands)?);
    }
    all.push(figures::intensities(run, controls)?);
    all.extend(constraints::power(run, controls)?);
    Ok(all)
}

fn of_solver(run: &Run) -> Fallible<Vec<Figure>> {
    let all = [
        run.simulation.as_ref().map(|simulation| figures::terms(&simulation.terms)).transpose()?,
        figures::stages(run)?,
        (!run.loop_steps.is_empty()).then(|| figures::loop_steps(run)).transpose()?,
        (!run.history.is_empty()).then(|| figures::search(&run.history)).transpose()?,
    ];
    Ok(all.into_iter().flatten().collect())
}

fn details(run: &Run) -> Markup {
    let time = run.task.time;
    let gap = run.objective.zip(run.lower_bound).map(|(objective, bound)| relative_gap(objective, bound));
    html! {
        p.note {
            (run.task.locations()) " locations · " (time.intervals) " control intervals · " (time.steps) " time steps"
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
    }
}
