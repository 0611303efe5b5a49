//! What the report shows of the simulated values, and of their targets.

use mipdeco_core::geometry::{Point, inner, offset};
use mipdeco_core::{Controls, Mesh, Probe, Result, System, Task};
use mipdeco_evaluate::{LimitMargin, Snapshot, Stepper};
use mipdeco_report::run::{Body, Frame, Outputs, Region, Tracking};

use super::regions::{Regions, is_a_point};
use super::tracking::{Tracker, region, weight};
use crate::contents::Contents;

/// The curves have at most so many times, and so many values in all.
const MOST_TIMES: usize = 800;
const MOST_VALUES: usize = 1 << 21;

pub(super) struct Temperatures {
    pub outputs: Outputs,
    pub body: Option<Body>,
    pub tracking: Option<Tracking>,
}

/// Simulates the controls once more, since the largest error and a limit's worst moment seldom fall on a snapshot.
pub(super) fn read(
    contents: &Contents,
    system: &System,
    controls: &Controls,
    margins: &[LimitMargin],
) -> Result<Temperatures> {
    let time = system.task.time;
    let curves = Curves::of(system);
    let stride = time.steps.div_ceil(MOST_TIMES.min(MOST_VALUES / curves.count()).max(1));
    let mut tracker = Tracker::new(system);
    let mut regions = Regions::new(system, margins);
    let mut rows = Vec::new();
    let mut stepper = Stepper::new(system);
    let mut state = system.dynamics.initial.clone();
    for level in 0..=time.steps {
        if let Some(step) = level.checked_sub(1) {
            let interval = step / (time.steps / controls.intervals());
            state = stepper.advance(
                step,
                &state,
                &controls.v[interval * controls.locations..][..controls.locations],
            )?;
        }
        let values = system.at_points(level, &state);
        tracker.iter_mut().for_each(|tracker| tracker.offer(level, &values));
        regions.offer(level, &values);
        if level % stride == 0 || level == time.steps {
            rows.push(Snapshot { level, time: time.level_time(level), values: curves.read(&values) });
        }
    }
    Ok(Temperatures {
        outputs: curves.with_targets(system, rows),
        body: system
            .mesh
            .as_ref()
            .map(|mesh| body(contents, system, mesh, regions.into_drawn()))
            .transpose()?,
        tracking: tracker.map(Tracker::into_tracking),
    })
}

fn body(contents: &Contents, system: &System, mesh: &Mesh, regions: Vec<Region>) -> Result<Body> {
    let frame = |Snapshot { level, time, values }| Frame { time, values, target: system.target_field(level) };
    let frames = contents.over_time("snapshots")?.into_iter().map(frame).collect();
    let probes = mesh
        .probes
        .iter()
        .filter(|probe| is_a_point(mesh, probe))
        .map(|it| (it.name.clone(), it.centre(&mesh.geometry)))
        .collect();
    Ok(Body { geometry: mesh.geometry.clone(), frames, probes, regions })
}

/// What is drawn over time.
enum Curves<'a> {
    /// So many of a matrix model.
    Outputs(usize),
    Probes(&'a Mesh),
    /// The mean, the highest and the lowest value of the nodes that count, each of which has its share.
    Region(Vec<(usize, f64)>),
}

impl<'a> Curves<'a> {
    fn of(system: &'a System) -> Self {
        match &system.mesh {
            None => Self::Outputs(system.objective.norm.rows()),
            Some(mesh) if mesh.probes.is_empty() => Self::Region(region(system, mesh)),
            Some(mesh) => Self::Probes(mesh),
        }
    }

    fn count(&self) -> usize {
        match self {
            Self::Outputs(count) => *count,
            Self::Probes(mesh) => mesh.probes.len(),
            Self::Region(_) => 3,
        }
    }

    /// From the values at all points.
    fn read(&self, values: &[f64]) -> Vec<f64> {
        let Self::Region(region) = self else { return values[values.len() - self.count()..].to_vec() };
        let extreme = |pick: fn(f64, f64) -> f64| region.iter().map(|it| values[it.0]).fold(f64::NAN, pick);
        vec![
            region.iter().map(|&(node, share)| share * values[node]).sum(),
            extreme(f64::max),
            extreme(f64::min),
        ]
    }

    fn with_targets(&self, system: &System, rows: Vec<Snapshot>) -> Outputs {
        match self {
            Self::Outputs(_) => {
                let counts = |(output, target)| if weight(system, output) > 0.0 { target } else { f64::NAN };
                let counted = |target: Vec<f64>| target.into_iter().enumerate().map(counts).collect();
                outputs(system, system.output_names.clone(), rows, counted)
            }
            Self::Probes(mesh) => at_probes(system, mesh, rows),
            Self::Region(_) => {
                let names = ["mean where it counts", "highest", "lowest"].map(str::to_owned).to_vec();
                outputs(system, names, rows, |target| vec![self.read(&target)[0], f64::NAN, f64::NAN])
            }
        }
    }
}

/// `seen` turns the objective's targets into those of the rows.
fn outputs(
    system: &System,
    names: Vec<String>,
    rows: Vec<Snapshot>,
    seen: impl Fn(Vec<f64>) -> Vec<f64>,
) -> Outputs {
    let frame = |Snapshot { level, time, values }| Frame {
        time,
        values,
        target: system.running_target(level).map(&seen),
    };
    Outputs {
        names,
        frames: rows.into_iter().map(frame).collect(),
        final_target: system.final_target().map(&seen),
    }
}

fn at_probes(system: &System, mesh: &Mesh, rows: Vec<Snapshot>) -> Outputs {
    let region = if mesh.measured.is_empty() { region(system, mesh) } else { Vec::new() };
    let is_inside = |(node, _): &(usize, f64)| region.binary_search_by_key(node, |it| it.0).is_ok();
    let counts = Vec::from_iter(mesh.probes.iter().map(|probe| probe.weights.iter().any(is_inside)));
    outputs(system, system.output_names.clone(), rows, |target| {
        let of_probe = |(at, probe): (usize, &Probe)| match mesh.measured.iter().position(|&it| it == at) {
            Some(output) => target[output],
            None if counts[at] => probe.read(&target),
            None => f64::NAN,
        };
        mesh.probes.iter().enumerate().map(of_probe).collect()
    })
}

/// The task, in which an actuator in a body that has only a shape stands where that is strongest at the start.
pub(super) fn with_positions(system: &System) -> Task {
    let mut task = system.task.clone();
    let dynamics = &system.dynamics;
    let Some(Mesh { geometry, state_nodes, .. }) = &system.mesh else { return task };
    let masses = Vec::from_iter(dynamics.mass.outer_iterator().map(|row| row.data().iter().sum::<f64>()));
    let shapes = task.actuators.iter_mut().zip(dynamics.input.at(0).chunks(dynamics.states()));
    for (actuator, shape) in shapes.filter(|(actuator, _)| actuator.position.is_none()) {
        let rates = Vec::from_iter(shape.iter().zip(&masses).map(|(load, mass)| (load / mass).abs()));
        let peak = rates.iter().copied().fold(0.0, f64::max);
        let strong = rates.iter().zip(state_nodes).filter(|(rate, _)| **rate >= 0.2 * peak);
        let points: Vec<Point> = strong.map(|(_, &node)| geometry.position(node)).collect();
        let centre =
            [0, 1, 2].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64);
        // The centre of a ring is not on it.
        let distance = |point: &Point| inner(offset(centre, *point), offset(centre, *point));
        actuator.position =
            points.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map(Vec::from);
    }
    task
}
