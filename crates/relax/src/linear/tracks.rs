//! One value through time, as an affine function of the intensities. Methods that build schedules piece by piece
//! follow a few of those, and leave the rest of the plant to a simulation at the end.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use mipdeco_core::{Magnitudes, Result, System, tolerance};
use mipdeco_presolve::{Plant, Readout};

use super::{Linear, Spot};

/// A response is cut off where it has fallen to this share of its peak for good.
const FADED: f64 = 1e-14;

/// A value with the room that a limit or a target leaves it. Its entries go by time step, each for the level at which
/// that ends.
pub struct Track {
    /// The least and the most that the intensities may add. A hard limit's includes its tolerance.
    pub room: Vec<[f64; 2]>,
    /// What a squared excess over the room costs. Empty if there must be none.
    pub rates: Vec<f64>,
    /// One for each location if they are the same in all intervals, and else one for each slot.
    effects: Vec<Vec<f64>>,
}

impl Track {
    /// Whether the room must not be passed.
    pub fn is_hard(&self) -> bool {
        self.rates.is_empty()
    }

    /// What a unit of a slot's intensity adds, from the first step of its interval on. Past its end it adds nothing,
    /// and it may run on beyond the horizon.
    #[inline(always)]
    pub fn effect(&self, slot: usize) -> &[f64] {
        &self.effects[slot % self.effects.len()]
    }

    /// Slots whose indices differ by a multiple of this have the same effect.
    pub fn period(&self) -> usize {
        self.effects.len()
    }
}

/// The tracks that have been built.
#[derive(Default)]
pub struct KeptTracks(Mutex<HashMap<Spot, Arc<Track>>>);

impl Linear<'_> {
    /// One for each spot.
    ///
    /// # Errors
    /// If the plant cannot be simulated.
    pub fn tracks(&self, spots: &[Spot]) -> Result<Vec<Arc<Track>>> {
        let kept = || self.tracks.0.lock().unwrap_or_else(PoisonError::into_inner);
        let missing = Vec::from_iter(spots.iter().copied().filter(|spot| !kept().contains_key(spot)));
        if let Some(plant) = self.plant().filter(|_| !missing.is_empty()) {
            for (spot, rooms) in missing.iter().zip(rooms(plant, &missing)?) {
                let track = of_spot(plant, *spot, rooms)?;
                kept().insert(*spot, Arc::new(track));
            }
        }
        Ok(spots.iter().filter_map(|spot| kept().get(spot).cloned()).collect())
    }

    /// The distances from the targets that the quadratic lacks, as soft limits without any room. The outputs must
    /// count separately.
    ///
    /// # Errors
    /// If the plant cannot be simulated.
    pub fn target_tracks(&self) -> Result<Vec<Arc<Track>>> {
        let Some(plant) = self.plant().filter(|_| self.keeps_states()) else { return Ok(Vec::new()) };
        let system = plant.system;
        let mut uncontrolled = Vec::new();
        plant.simulate(&vec![0.0; system.task.size()], |_, states| {
            uncontrolled.push(system.measured(states))
        })?;
        let mut tracks = Vec::new();
        for (output, &mass) in system.objective.norm.diag().iter().filter(|(_, mass)| **mass > 0.0) {
            // Two distances at one level are one from their weighted mean, and a constant.
            let merged = |(step, values): (usize, &Vec<f64>)| {
                let weight: f64 = system.distances(step + 1).map(|it| it.weight).sum();
                let pull: f64 = system.distances(step + 1).map(|it| it.weight * it.target_of(output)).sum();
                let wanted = if weight > 0.0 { pull / weight - values[output] } else { 0.0 };
                ([wanted; 2], mass * weight)
            };
            let (room, rates) = uncontrolled.iter().enumerate().map(merged).unzip();
            let readout = match system.objective.output.as_ref().and_then(|it| it.outer_view(output)) {
                Some(row) => row.iter().map(|(state, &weight)| (state, weight)).collect(),
                None => vec![(output, 1.0)],
            };
            tracks.push(Arc::new(Track { room, rates, effects: effects(plant, &readout)? }));
        }
        Ok(tracks)
    }

    /// For each hard limit and location, the point that a pulse of that location moves most.
    ///
    /// # Errors
    /// If the plant cannot be simulated.
    pub fn hot_spots(&self) -> Result<Vec<(Spot, usize)>> {
        let Some(plant) = self.plant().filter(|plant| plant.system.has_hard_limits()) else {
            return Ok(Vec::new());
        };
        let system = plant.system;
        let task = &system.task;
        let level = task.time.steps_per_interval();
        let at_rest = system.at_points(level, &vec![0.0; system.dynamics.states()]).into_owned();
        let mut spots = Vec::new();
        for location in 0..task.locations() {
            let pulse = Vec::from_iter((0..task.locations()).map(|other| f64::from(other == location)));
            let mut values = Vec::new();
            plant.respond(&pulse, |_, states| values = system.at_points(level, states).into_owned())?;
            for (index, limit) in system.limits.iter().enumerate().filter(|(_, it)| it.weight.is_none()) {
                let moved = |at: usize| (values[limit.points[at]] - at_rest[limit.points[at]]).abs();
                let most = (0..limit.points.len()).max_by(|&a, &b| moved(a).total_cmp(&moved(b)));
                spots.extend(
                    most.filter(|&at| moved(at) > 0.0).map(|at| (Spot { limit: index, at }, location)),
                );
            }
        }
        Ok(spots)
    }
}

/// A bound with the room that it leaves beside the uncontrolled value.
#[derive(Clone, Copy)]
struct Side {
    bound: f64,
    room: f64,
}

/// A spot's room at one level.
#[derive(Clone, Copy)]
struct Room {
    sides: [Side; 2],
    /// Of the uncontrolled value's terms, and of what the least loads add in a step.
    magnitude: f64,
}

/// For each spot and time step.
fn rooms(plant: &Plant, spots: &[Spot]) -> Result<Vec<Vec<Room>>> {
    let system = plant.system;
    let mut rooms = vec![Vec::new(); spots.len()];
    let mut magnitudes = Magnitudes::new(system);
    let loads = least_loads(system);
    plant.simulate(&vec![0.0; system.task.size()], |level, states| {
        magnitudes.grow(system, states, &loads);
        let values = system.at_points(level, states);
        for (spot, rooms) in spots.iter().zip(&mut rooms) {
            let limit = &system.limits[spot.limit];
            let point = limit.points[spot.at];
            let band = match limit.levels.contains(&level) {
                true => limit.band.at(level)[spot.at],
                false => [f64::NEG_INFINITY, f64::INFINITY],
            };
            let sides = band.map(|bound| Side { bound, room: bound - values[point] });
            rooms.push(Room { sides, magnitude: magnitudes.at(point) });
        }
    })?;
    Ok(rooms)
}

/// The least that each location adds while it is on, which for a relay is all.
fn least_loads(system: &System) -> Vec<f64> {
    system.task.actuators.iter().map(|actuator| actuator.least_load()).collect()
}

fn of_spot(plant: &Plant, spot: Spot, rooms: Vec<Room>) -> Result<Track> {
    let system = plant.system;
    let limit = &system.limits[spot.limit];
    let effects = effects(plant, &system.states_of(limit.points[spot.at]))?;
    if limit.weight.is_some() {
        let rate = |step: usize| limit.rate(&system.task.time, step + 1) * limit.masses[spot.at];
        let room = rooms.iter().map(|room| room.sides.map(|side| side.room)).collect();
        return Ok(Track { room, rates: (0..rooms.len()).map(rate).collect(), effects });
    }
    let reach = |(effect, load): (&Vec<f64>, f64)| load * effect.iter().map(|it| it.abs()).sum::<f64>();
    let added: f64 = effects.iter().zip(least_loads(system)).map(reach).sum();
    let widened = |room: &Room| {
        let [below, above] = room.sides.map(|side| 2.0 * tolerance(side.bound, room.magnitude + added));
        [room.sides[0].room - below, room.sides[1].room + above]
    };
    Ok(Track { room: rooms.iter().map(widened).collect(), rates: Vec::new(), effects })
}

/// See [`Track::effects`].
fn effects(plant: &Plant, readout: &Readout) -> Result<Vec<Vec<f64>>> {
    let task = &plant.system.task;
    let steps = task.time.steps;
    let locations = task.locations();
    let length = task.time.steps_per_interval();
    if plant.system.dynamics.is_time_invariant() {
        let slopes = plant.slopes_by_step(steps, readout)?;
        let of_location = |location: usize| {
            let of_one_step = |lag: usize| slopes[(steps - 1 - lag) * locations + location];
            let of_interval = |lag: usize| ((lag + 1).saturating_sub(length)..=lag).map(of_one_step).sum();
            until_faded((0..steps).map(of_interval).collect())
        };
        return Ok((0..locations).map(of_location).collect());
    }
    let first_step = |slot: usize| slot / locations * length;
    let mut effects = Vec::from_iter((0..task.size()).map(|slot| vec![0.0; steps - first_step(slot)]));
    for step in 0..steps {
        for (index, slope) in plant.slopes_by_step(step + 1, readout)?.into_iter().enumerate() {
            let slot = index / locations / length * locations + index % locations;
            effects[slot][step - first_step(slot)] += slope;
        }
    }
    Ok(effects)
}

fn until_faded(mut effect: Vec<f64>) -> Vec<f64> {
    let peak = effect.iter().fold(0.0, |peak: f64, entry| peak.max(entry.abs()));
    effect.truncate(effect.iter().rposition(|entry| entry.abs() > FADED * peak).map_or(0, |last| last + 1));
    effect
}
