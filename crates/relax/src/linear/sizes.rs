//! How large a problem's intensities and states are, so that solvers can work with numbers near 1.
//!
//! An intensity's range may say nothing of that, since people write 1e9 for "no limit". What the target and the
//! limits ask for does.

use mipdeco_core::{Result, System};
use mipdeco_presolve::Plant;
use rayon::prelude::*;

use super::Linear;

/// A useful intensity may be this many times one that, held throughout, would move a point as far as it must go.
const ALLOWANCE: f64 = 100.0;

pub struct Sizes {
    /// One entry a location: the largest magnitude that is likely to be of use. Above 0.
    pub intensities: Vec<f64>,
    /// How far each state moves from its initial value. Empty if nothing was simulated.
    pub states: Vec<f64>,
    /// For each limit, how far an actuator can move its points.
    pub limits: Vec<f64>,
}

/// The largest magnitudes in one simulation.
struct Peaks {
    states: Vec<f64>,
    points: Vec<f64>,
}

impl Peaks {
    fn new() -> Self {
        Self { states: Vec::new(), points: Vec::new() }
    }

    fn raise(peaks: &mut Vec<f64>, values: impl ExactSizeIterator<Item = f64>) {
        peaks.resize(values.len(), 0.0);
        peaks.iter_mut().zip(values).for_each(|(peak, value)| *peak = peak.max(value.abs()));
    }

    /// Of a unit of intensity at one location, held throughout.
    fn of_step_response(plant: &Plant, location: usize) -> Result<Self> {
        let system = plant.system;
        let locations = system.task.locations();
        let held =
            Vec::from_iter((0..system.task.size()).map(|slot| f64::from(slot % locations == location)));
        let at_rest = system.at_points(1, &vec![0.0; system.dynamics.states()]).into_owned();
        let mut peaks = Self::new();
        plant.respond(&held, |_, states| {
            Self::raise(&mut peaks.states, states.iter().copied());
            let points = system.at_points(1, states);
            Self::raise(&mut peaks.points, points.iter().zip(&at_rest).map(|(own, rest)| own - rest));
        })?;
        Ok(peaks)
    }

    /// With all actuators off: how far the states drift, and how far each point drifts or is from a bound.
    fn of_needs(plant: &Plant) -> Result<Self> {
        let system = plant.system;
        let initial = &system.dynamics.initial;
        let first = system.at_points(0, initial).into_owned();
        let mut peaks = Self::new();
        plant.simulate(&vec![0.0; system.task.size()], |level, states| {
            Self::raise(&mut peaks.states, states.iter().zip(initial).map(|(own, first)| own - first));
            let points = system.at_points(level, states);
            Self::raise(&mut peaks.points, points.iter().zip(&first).map(|(own, first)| own - first));
            for limit in &system.limits {
                for ([below, above], &point) in limit.excesses(level, &points).zip(&limit.points) {
                    peaks.points[point] = peaks.points[point].max(below).max(above);
                }
            }
        })?;
        Ok(peaks)
    }
}

impl Sizes {
    /// `with_states` asks for the states' sizes even where the intensities need no simulation.
    pub fn new(model: &Linear, with_states: bool) -> Result<Self> {
        let task = model.task();
        let mut wanted = Vec::from_iter((0..task.locations()).map(|location| by_data(model, location)));
        let is_in_doubt =
            |(wanted, actuator): (&f64, &mipdeco_core::Actuator)| *wanted < actuator.strongest();
        let needs_simulation = |system: &System| {
            let has_soft_limits = system.limits.iter().any(|limit| limit.weight.is_some());
            let may_be_wide =
                !system.limits.is_empty() && wanted.iter().zip(&task.actuators).any(is_in_doubt);
            with_states || has_soft_limits || may_be_wide
        };
        let Some(plant) = model.plant().filter(|plant| needs_simulation(plant.system)) else {
            return Ok(Self {
                intensities: within_ranges(model, &wanted),
                states: Vec::new(),
                limits: Vec::new(),
            });
        };
        let system = plant.system;
        let needs = Peaks::of_needs(plant)?;
        let respond = |location| Peaks::of_step_response(plant, location);
        let responses = (0..task.locations()).into_par_iter().map(respond).collect::<Result<Vec<_>>>()?;
        let limited = || system.limits.iter().flat_map(|limit| limit.points.iter().copied());
        for (wanted, response) in wanted.iter_mut().zip(&responses) {
            let to_move = limited().map(|point| needs.points[point] / response.points[point]);
            let by_limits = to_move.filter(|it| *it > 0.0 && it.is_finite()).reduce(f64::min).unwrap_or(0.0);
            *wanted = wanted.max(ALLOWANCE * by_limits).max(ALLOWANCE * by_targets(model, system, response));
        }
        let intensities = within_ranges(model, &wanted);
        let strongest = |effect: &dyn Fn(&Peaks) -> f64| {
            responses
                .iter()
                .zip(&intensities)
                .map(|(response, size)| size * effect(response))
                .fold(0.0, f64::max)
        };
        let of_state = |state: usize| strongest(&|it| it.states[state]).max(needs.states[state]);
        let of_limit =
            |points: &[usize]| strongest(&|it| points.iter().map(|&p| it.points[p]).fold(0.0, f64::max));
        let mut states = Vec::from_iter((0..needs.states.len()).map(of_state));
        if system.mesh.is_some() {
            let largest = states.iter().copied().fold(0.0, f64::max);
            states.fill(largest);
        }
        let limits = system.limits.iter().map(|limit| of_limit(&limit.points)).collect();
        Ok(Self { intensities, states, limits })
    }
}

/// What the location's own numbers and the Hessian say.
fn by_data(model: &Linear, location: usize) -> f64 {
    let task = model.task();
    let actuator = &task.actuators[location];
    let quadratic = model.quadratic();
    let curvature = quadratic.diagonal().skip(location).step_by(task.locations()).fold(0.0, f64::max);
    // One pulse of this size costs as much as leaving all actuators off.
    let by_target = if curvature > 0.0 { (quadratic.constant / curvature).sqrt() } else { 0.0 };
    let is_symmetric = actuator.min == -actuator.max;
    let nearer_end = if is_symmetric { 0.0 } else { actuator.min.abs().min(actuator.max.abs()) };
    let past = task.rules.past_of(location).intensity.map_or(0.0, f64::abs);
    by_target.max(10.0 * nearer_end.max(past))
}

/// The same for targets that the Hessian does not hold: held throughout, this intensity moves the outputs as far as
/// they are off.
fn by_targets(model: &Linear, system: &System, response: &Peaks) -> f64 {
    if !model.keeps_states() {
        return 0.0;
    }
    let moved = Vec::from_iter(system.dynamics.initial.iter().zip(&response.states).map(|(it, by)| it + by));
    let outputs = [&system.dynamics.initial, &moved].map(|states| system.measured(states));
    let effect = outputs[0].iter().zip(&outputs[1]).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    let distances = (0..=system.task.time.steps).flat_map(|level| system.distances(level));
    let farthest = |distance: mipdeco_core::Distance| {
        let own = outputs[0].iter().enumerate();
        own.map(|(output, first)| (first - distance.target_of(output)).abs()).fold(0.0, f64::max)
    };
    let need = distances.filter(|distance| distance.weight > 0.0).map(farthest).fold(0.0, f64::max);
    if effect > 0.0 { need / effect } else { 0.0 }
}

fn within_ranges(model: &Linear, wanted: &[f64]) -> Vec<f64> {
    let size = |(actuator, &wanted): (&mipdeco_core::Actuator, &f64)| match actuator.strongest() {
        0.0 => 1.0,
        strongest if wanted > 0.0 => wanted.min(strongest),
        strongest => strongest,
    };
    model.task().actuators.iter().zip(wanted).map(size).collect()
}
