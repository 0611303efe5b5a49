use serde::{Deserialize, Serialize};

use crate::Timed;
use crate::geometry::{Geometry, Point};

/// How the states of a heat problem lie in its body, for limits, snapshots and pictures.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    /// All nodes, states or not.
    pub geometry: Geometry,
    /// The node of each state, ascending. The states of probes that lag come after these.
    pub state_nodes: Vec<usize>,
    /// The values at all other nodes, in the nodes' order.
    pub prescribed: Timed<Vec<f64>>,
    /// In the order of the problem file.
    pub probes: Vec<Probe>,
    /// The probes that are the objective's outputs. If there are none, its outputs are the states, or with an output
    /// matrix the nodes. In each case the part that is prescribed has been taken from the targets.
    pub measured: Vec<usize>,
    /// For the labels of figures and tables.
    pub units: Units,
}

/// The temperature at a point, or its mean over a region.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    /// The user's own text, which is unique in the problem.
    pub name: String,
    /// Nodes with their weights, which sum to 1.
    pub weights: Vec<(usize, f64)>,
    /// If it lags, the state that it shows, which follows the temperature at those nodes.
    pub state: Option<usize>,
}

/// The names of those units that the user has stated.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Units {
    /// Of the coordinates, such as `m`.
    pub length: Option<String>,
    /// `°C` or `K`.
    pub temperature: Option<String>,
    /// `W`, if the intensities are powers.
    pub intensity: Option<String>,
}

impl Units {
    /// Whether no unit is known.
    pub fn is_unset(&self) -> bool {
        *self == Self::default()
    }
}

impl Probe {
    /// The temperature at its place, in a `field` with a value at every node.
    pub fn read(&self, field: &[f64]) -> f64 {
        self.weights.iter().map(|&(node, weight)| weight * field[node]).sum()
    }

    /// Its output, given the `states` and their `field`.
    pub fn shown(&self, field: &[f64], states: &[f64]) -> f64 {
        self.state.map_or_else(|| self.read(field), |state| states[state])
    }

    /// The part of its output that is no combination of states, given the `field` with all states at zero.
    pub fn prescribed_part(&self, field: &[f64]) -> f64 {
        if self.state.is_some() { 0.0 } else { self.read(field) }
    }

    /// Its point, or its region's centre.
    pub fn centre(&self, geometry: &Geometry) -> Point {
        [0, 1, 2].map(|axis| {
            self.weights.iter().map(|&(node, weight)| weight * geometry.position(node)[axis]).sum()
        })
    }
}

impl Mesh {
    /// The values at all nodes, given the states at a level.
    pub fn field(&self, level: usize, states: &[f64]) -> Vec<f64> {
        let mut states = self.state_nodes.iter().zip(states).peekable();
        let mut prescribed = self.prescribed.at(level).iter();
        (0..self.geometry.nodes())
            .filter_map(|node| match states.next_if(|(at, _)| **at == node) {
                Some((_, &value)) => Some(value),
                None => prescribed.next().copied(),
            })
            .collect()
    }

    /// The number of all states: those of its nodes, and one for each probe that lags.
    pub fn states(&self) -> usize {
        self.state_nodes.len() + self.probes.iter().filter(|probe| probe.state.is_some()).count()
    }

    /// The rest of a probe's output beside its [prescribed part](Probe::prescribed_part), as a combination of states.
    pub fn states_shown_by(&self, probe: &Probe) -> Vec<(usize, f64)> {
        probe.state.map_or_else(|| self.on_states(&probe.weights), |state| vec![(state, 1.0)])
    }

    /// The part of a combination of nodes that falls on states.
    pub fn on_states(&self, weights: &[(usize, f64)]) -> Vec<(usize, f64)> {
        let state =
            |&(node, weight): &(usize, f64)| Some((self.state_nodes.binary_search(&node).ok()?, weight));
        weights.iter().filter_map(state).collect()
    }
}
