//! The nodes that a Dirichlet condition prescribes. All others are the states.

use mipdeco_core::{Edge, Result, Sparse, TimeGrid, TimeScheme, Timed};

use super::domain::{Domain, Nodes};
use crate::read::heat::boundary::Boundary;
use crate::read::range::Range;
use crate::sampling::levels::is_zero;
use crate::sampling::moment::{Moment, Sampling};

pub(super) struct Held<'a> {
    pub states: Nodes<'a>,
    /// The other nodes, ascending.
    pub nodes: Vec<usize>,
    /// At those. Where sides meet it is their mean.
    pub values: Timed<Vec<f64>>,
    pub sides_at_zero: Vec<usize>,
    /// For each node its index among the states, or else among the others.
    places: Vec<(bool, usize)>,
}

impl<'a> Held<'a> {
    pub fn new(
        domain: &'a dyn Domain,
        boundary: &Boundary,
        time: &TimeGrid,
        sampling: Sampling,
    ) -> Result<Self> {
        let mut sides = Vec::new();
        for (side, condition) in boundary.iter().filter(|(_, condition)| condition.is_held()) {
            let nodes = domain.nodes_on(side);
            let field = condition.value();
            let at_edge = |edge| field.sample(&nodes.sites, Moment::at(time, edge), Range::Any);
            sides.push((side, sampling.tabulate(time, field.depends_on_time(), at_edge)?, nodes.indices));
        }
        let states = domain.nodes_off(&Vec::from_iter(sides.iter().map(|(side, ..)| *side)));
        let mut places = vec![(false, 0); domain.size()];
        states.indices.iter().enumerate().for_each(|(state, &node)| places[node] = (true, state));
        let nodes = Vec::from_iter((0..places.len()).filter(|&node| !places[node].0));
        nodes.iter().enumerate().for_each(|(index, &node)| places[node].1 = index);
        let varies = sides.iter().any(|(_, values, _)| !values.is_constant());
        let values = sampling.tabulate(time, varies, |edge| {
            let mut sums = vec![(0.0, 0.0); nodes.len()];
            for (value, &node) in
                sides.iter().flat_map(|(_, values, nodes)| values.at(edge).iter().zip(nodes))
            {
                let (sum, count) = &mut sums[places[node].1];
                *sum += value;
                *count += 1.0;
            }
            Ok(sums.into_iter().map(|(sum, count)| sum / count).collect())
        })?;
        let sides_at_zero =
            sides.iter().filter(|(_, values, _)| is_zero(values)).map(|(side, ..)| *side).collect();
        Ok(Self { states, nodes, values, sides_at_zero, places })
    }

    /// A node's index among the states, which the other nodes follow.
    pub fn point(&self, node: usize) -> usize {
        let (is_state, index) = self.places[node];
        if is_state { index } else { self.states.indices.len() + index }
    }

    /// The states' rows of a matrix over all nodes: their columns of states, and their other columns.
    pub fn split(&self, matrix: &Sparse) -> [Sparse; 2] {
        let starts = matrix.proper_indptr();
        let rows = self.states.indices.len();
        let mut parts =
            [matrix.nnz(), 0].map(|room| (vec![0], Vec::with_capacity(room), Vec::with_capacity(room)));
        for &node in &self.states.indices {
            for at in starts[node]..starts[node + 1] {
                let (is_state, column) = self.places[matrix.indices()[at]];
                let (_, columns, values) = &mut parts[usize::from(!is_state)];
                columns.push(column);
                values.push(matrix.data()[at]);
            }
            parts.iter_mut().for_each(|(starts, columns, _)| starts.push(columns.len()));
        }
        let [own, others] = parts;
        [(own, rows), (others, self.nodes.len())]
            .map(|((starts, columns, values), width)| Sparse::new((rows, width), starts, columns, values))
    }

    /// How fast the values change at a level, as the scheme sees it.
    pub fn rates(&self, time: &TimeGrid, edge: Edge) -> Vec<f64> {
        let before = edge.level.max(1) - 1;
        let after = (edge.level + 1).min(time.steps);
        let [from, to] = match time.scheme {
            // A jump belongs to the step that it starts.
            _ if self.values.jumps() => [edge.step(), edge.step() + 1],
            TimeScheme::ImplicitEuler => [before, before + 1],
            TimeScheme::CrankNicolson => [before, after],
            TimeScheme::ExplicitEuler => [after - 1, after],
        };
        let ends = self.values.at(from).iter().zip(self.values.at(to));
        ends.map(|(first, last)| (last - first) / (time.step_length() * (to - from) as f64)).collect()
    }
}
