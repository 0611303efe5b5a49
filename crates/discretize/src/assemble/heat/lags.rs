//! Probes that lag. Each is one more state `s`, after those of the body:
//!
//! ```text
//! lag·s' = (the temperature at its place) − s
//! ```
//!
//! It starts from that temperature, and gives nothing back to the body.

use mipdeco_core::{Dynamics, Edge, Mesh, Probe, Result, Sparse, Term, TimeGrid, TimeScheme};

use crate::assemble::sparse::from_rows;
use crate::read::heat::Body;
use crate::read::heat::probes::{Lag, Sensor};
use crate::read::surroundings::Journal;
use crate::sampling::levels::unless_zero;

type Row = Vec<(usize, f64)>;

/// Gives each probe that lags its state.
pub(super) fn number_states(sensors: &[Sensor], mesh: &mut Mesh) {
    let lagging = mesh.probes.iter_mut().zip(sensors).filter(|(_, sensor)| sensor.lag.is_some());
    for (state, (probe, _)) in (mesh.state_nodes.len()..).zip(lagging) {
        probe.state = Some(state);
    }
}

/// Adds those states to the `dynamics` of the body alone. Its symmetrizer stays that of the body.
pub(super) fn add_rows(
    body: &Body,
    mesh: &Mesh,
    time: &TimeGrid,
    dynamics: &mut Dynamics,
    journal: &Journal,
) -> Result<()> {
    let each = mesh.probes.iter().zip(&body.probes);
    let lagging = Vec::from_iter(each.filter_map(|(probe, sensor)| Some((probe, sensor.lag.as_ref()?))));
    if lagging.is_empty() {
        return Ok(());
    }
    lagging.iter().try_for_each(|(_, lag)| check_step(lag, time, journal))?;
    let own = dynamics.states();
    let all = mesh.states();

    let masses = Vec::from_iter((own..all).map(|state| vec![(state, 1.0)]));
    dynamics.mass = with_rows(&dynamics.mass, all, &masses);
    let rates = Vec::from_iter(lagging.iter().map(|(probe, lag)| rates(mesh, probe, lag)));
    dynamics.operator = dynamics.operator.clone().map(|operator| with_rows(&operator, all, &rates));
    let padded = |column: &[f64]| [column, &vec![0.0; all - own]].concat();
    dynamics.input = dynamics.input.clone().map(|input| input.chunks(own).flat_map(padded).collect());

    let before = dynamics.forcing.take();
    let varies = before.iter().chain([&mesh.prescribed]).any(|values| !values.is_constant());
    let forcing = body.sampling.tabulate(time, varies, |edge| {
        let mut forcing = before.as_ref().map_or_else(|| vec![0.0; own], |it| it.at(edge).clone());
        forcing.extend(lagging.iter().map(|(probe, lag)| held_part(mesh, probe, edge) / lag.time));
        Ok(forcing)
    })?;
    dynamics.forcing = unless_zero(forcing);

    let first = mesh.field(0, &dynamics.initial);
    dynamics.initial.extend(lagging.iter().map(|(probe, _)| probe.read(&first)));
    dynamics.terms.iter_mut().for_each(|term| make_room(term, own, all));
    dynamics.sine_grid = None;
    Ok(())
}

/// A step multiplies the sensor's error by `1 − ht/lag` under explicit Euler, and under Crank–Nicolson by a factor that
/// turns negative at the same `ht = 2·lag` at which that one passes −1.
fn check_step(lag: &Lag, time: &TimeGrid, journal: &Journal) -> Result<()> {
    if time.step_length() <= 2.0 * lag.time {
        return Ok(());
    }
    let fault = format!("the time step of {} is over twice the lag", time.step_length());
    let remedy = "use more time.steps, or time.scheme = \"implicit-euler\"";
    match time.scheme {
        TimeScheme::ExplicitEuler => {
            return Err(lag.place.error(format!("{fault}, which is unstable"), remedy));
        }
        TimeScheme::CrankNicolson => {
            journal.add([lag.place.note(&format!("{fault}, so the reading oscillates; {remedy}"))]);
        }
        TimeScheme::ImplicitEuler => {}
    }
    Ok(())
}

/// The probe's row of `A`.
fn rates(mesh: &Mesh, probe: &Probe, lag: &Lag) -> Row {
    let own = probe.state.map(|state| (state, -1.0));
    let entries = mesh.on_states(&probe.weights).into_iter().chain(own);
    entries.map(|(state, weight)| (state, weight / lag.time)).collect()
}

/// What the held nodes add to the temperature at the probe's place.
fn held_part(mesh: &Mesh, probe: &Probe, edge: Edge) -> f64 {
    let part = |&(node, weight): &(usize, f64)| match mesh.state_nodes.binary_search(&node) {
        Ok(_) => 0.0,
        Err(states_before) => weight * mesh.prescribed.at(edge)[node - states_before],
    };
    probe.weights.iter().map(part).sum()
}

/// The held nodes are numbered after all states.
fn make_room(term: &mut Term, own: usize, all: usize) {
    for point in term.points.iter_mut().flatten().filter(|point| **point >= own) {
        *point += all - own;
    }
    term.shares = with_rows(&term.shares, term.shares.cols(), &vec![Row::new(); all - own]);
}

fn with_rows(matrix: &Sparse, columns: usize, more: &[Row]) -> Sparse {
    let rows =
        matrix.outer_iterator().map(|row| row.iter().map(|(column, &value)| (column, value)).collect());
    from_rows(columns, rows.chain(more.iter().cloned()))
}
