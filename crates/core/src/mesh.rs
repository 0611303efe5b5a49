use serde::{Deserialize, Serialize};

use crate::Timed;
use crate::geometry::{Geometry, Point};

/// How the states of a heat problem lie in its body, for limits, snapshots and pictures.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    /// All nodes, states or not.
    pub geometry: Geometry,
    /// The node of each state, ascending.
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
    /// Its reading of a `field` with a value at every node.
    pub fn read(&self, field: &[f64]) -> f64 {
        self.weights.iter().map(|&(node, weight)| weight * field[node]).sum()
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

    /// The part of a combination of nodes that falls on states.
    pub fn on_states(&self, weights: &[(usize, f64)]) -> Vec<(usize, f64)> {
        let state =
            |&(node, weight): &(usize, f64)| Some((self.state_nodes.binary_search(&node).ok()?, weight));
        weights.iter().filter_map(state).collect()
    }
}
