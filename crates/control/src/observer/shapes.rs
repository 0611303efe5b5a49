//! Where the error of a sensor is taken to lie: in the temperatures that a source at its place would cause within the
//! look-ahead.

use mipdeco_core::{Result, Sparse, System};
use mipdeco_linalg::{Factorization, combine, multiply_sparse};

/// A combination of states.
type Row = Vec<(usize, f64)>;

/// A body's probe or a matrix model's output.
pub struct Sensor {
    row: Row,
    /// The states that a source at its place causes.
    pub shape: Vec<f64>,
}

impl Sensor {
    /// The sensor of one state, whose error lies there alone.
    pub fn of_state(state: usize, states: usize) -> Self {
        Self { row: vec![(state, 1.0)], shape: (0..states).map(|other| f64::from(other == state)).collect() }
    }

    /// By how much its output moves with a `change` of the states.
    pub fn sees(&self, change: &[f64]) -> f64 {
        self.row.iter().map(|&(state, weight)| weight * change[state]).sum()
    }
}

pub struct Shapes {
    /// Absent if every state is an output.
    pub sensors: Option<Vec<Sensor>>,
    /// From a change of the state to the source that causes it in one interval.
    to_source: Sparse,
    /// The states before those of probes that lag.
    heated: usize,
}

impl Shapes {
    pub fn new(system: &System, look_ahead: usize) -> Result<Self> {
        let dynamics = &system.dynamics;
        let length = system.task.interval_length();
        let implicit = |span: f64| combine(&dynamics.mass, -span, dynamics.operator.at(0));
        let count = system.outputs(0, &dynamics.initial).map(|outputs| outputs.len());
        let sensors = count.map(|count| sensors(system, count, &implicit(length * look_ahead as f64)));
        Ok(Self {
            sensors: sensors.transpose()?,
            to_source: implicit(length).map(|entry| entry / length),
            heated: system.mesh.as_ref().map_or(dynamics.states(), |mesh| mesh.state_nodes.len()),
        })
    }

    /// The source that causes a `change` in one interval. A probe that lags gets none, or it would be off for good.
    pub fn source_of(&self, change: &[f64]) -> Vec<f64> {
        let mut source = multiply_sparse(&self.to_source, change);
        source[self.heated..].fill(0.0);
        source
    }
}

fn sensors(system: &System, count: usize, implicit: &Sparse) -> Result<Vec<Sensor>> {
    let scale = system.dynamics.symmetrizer.as_ref().map(|it| &it.at(0)[..]);
    let factors = Factorization::new(implicit, scale)?;
    let sensor = |output: usize| {
        let (row, place) = match &system.mesh {
            Some(mesh) => {
                (mesh.states_shown_by(&mesh.probes[output]), mesh.on_states(&mesh.probes[output].weights))
            }
            None => (system.states_of(output), system.states_of(output)),
        };
        let mut shape = vec![0.0; system.dynamics.states()];
        place.iter().for_each(|&(state, weight)| shape[state] += weight / scale.map_or(1.0, |it| it[state]));
        factors.solve(&mut shape);
        Sensor { row, shape }
    };
    Ok((0..count).map(sensor).collect())
}
