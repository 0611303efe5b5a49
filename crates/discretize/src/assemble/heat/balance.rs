//! The heat balance of every node, on any geometry:
//!
//! ```text
//! c·(∂u/∂t + b·∇u) = ∇·(k∇u) − loss·(u − ambient) + source + Σ f_l·v_l
//! ```
//!
//! Where the capacities form a diagonal matrix, each row is divided by its own, which leaves `E = I`.

use mipdeco_core::geometry::Geometry;
use mipdeco_core::{Edge, Result, SineGrid, Sparse, TimeGrid};
use mipdeco_linalg::{axpy, combine, multiply_sparse_add};

use super::domain::{Domain, Law, Nodes, Pieces, common};
use super::held::Held;
use crate::read::field::Field;
use crate::read::heat::Body;
use crate::read::heat::boundary::Condition;
use crate::read::range::Range;
use crate::sampling::moment::Moment;

pub(super) struct Balance<'a> {
    pub body: &'a Body,
    pub domain: &'a dyn Domain,
    pub held: &'a Held<'a>,
    pub time: &'a TimeGrid,
    pub all: Nodes<'a>,
    cells: Pieces<'a>,
    /// `∫ φ_i·φ_j`.
    pub mass: Sparse,
    /// Each cell's.
    pub capacities: Vec<f64>,
    /// The states' rows of the capacities' matrix: their columns of states, and their other columns.
    pub storage: [Sparse; 2],
    /// The sides that are not held.
    sides: Vec<(&'a Condition, Pieces<'a>)>,
}

/// How heat moves at one time.
#[derive(PartialEq)]
pub(super) struct Transport {
    pub operator: Sparse,
    /// The columns of the held nodes.
    coupling: Sparse,
    /// For each facet, the conductivity behind it, and the heat that a degree of the ambient temperature drives in.
    pub conductivities: Vec<f64>,
    pub transfers: Vec<f64>,
    /// For each cell, if there is a loss.
    losses: Vec<f64>,
    pub symmetrizer: Vec<f64>,
    uniform: Option<f64>,
}

impl<'a> Balance<'a> {
    pub fn new(body: &'a Body, domain: &'a dyn Domain, held: &'a Held, time: &'a TimeGrid) -> Result<Self> {
        let cells = domain.cells(&[]);
        let physical = body.material.physical.as_ref();
        let ones = vec![1.0; cells.measures.len()];
        let mass = cells.mass(&ones, domain.size());
        let (storage, capacities) = match physical {
            None => (held.split(&mass), ones),
            Some(physical) => {
                let capacities = domain.in_cells(&physical.capacity)?;
                let per_unit_of_time = Vec::from_iter(capacities.iter().map(|it| it / physical.seconds));
                (held.split(&cells.mass(&per_unit_of_time, domain.size())), capacities)
            }
        };
        let free = body.boundary.iter().filter(|(_, condition)| !condition.is_held());
        let sides = free.map(|(side, condition)| (condition, domain.facets(side))).collect();
        Ok(Self {
            body,
            domain,
            held,
            time,
            all: domain.nodes_off(&[]),
            cells,
            mass,
            capacities,
            storage,
            sides,
        })
    }

    pub fn transport(&self, when: Moment) -> Result<Transport> {
        let material = &self.body.material;
        let size = self.domain.size();
        let states = &self.held.states;
        let law = Law {
            conductivity: &material.conductivity,
            pointwise_at: (!material.conservative).then_some(states),
            velocity: &material.velocity,
            capacities: &self.capacities,
        };
        let conduction = self.domain.conduction(&law, when)?;
        let mut matrix = conduction.matrix;
        let conductivities = conduction.at_facets;
        let mut transfers = vec![0.0; conductivities.len()];
        let mut losses = Vec::new();
        for (condition, facets) in &self.sides {
            let Some(coefficient) = condition.coefficient() else { continue };
            let mut own = coefficient.sample(&facets.centres, when, Range::NonNegative)?;
            for (transfer, &facet) in own.iter_mut().zip(&facets.indices) {
                *transfer *= if condition.is_a_slope() { conductivities[facet] } else { 1.0 };
                transfers[facet] = *transfer;
            }
            matrix = combine(&matrix, -1.0, &facets.mass(&own, size));
        }
        if let Some((loss, physical)) = material.loss().zip(material.physical.as_ref()) {
            losses = loss.coefficient.sample(&self.cells.centres, when, Range::NonNegative)?;
            losses.iter_mut().for_each(|loss| *loss *= physical.exposure);
            matrix = combine(&matrix, -1.0, &self.cells.mass(&losses, size));
        }
        let [mut operator, coupling] = self.held.split(&matrix);
        let mut symmetrizer = vec![1.0; states.indices.len()];
        if self.domain.is_lumped() {
            symmetrizer.copy_from_slice(self.storage[0].data());
            for (mut row, capacity) in operator.outer_iterator_mut().zip(&symmetrizer) {
                row.map_inplace(|value| value / capacity);
            }
        }
        if !conduction.row_factors.is_empty() {
            symmetrizer
                .iter_mut()
                .zip(states.pick(&conduction.row_factors))
                .for_each(|(own, factor)| *own /= factor);
        }
        Ok(Transport {
            operator,
            coupling,
            conductivities,
            transfers,
            losses,
            symmetrizer,
            uniform: conduction.uniform,
        })
    }

    pub fn forcing(&self, transport: &Transport, edge: Edge) -> Result<Vec<f64>> {
        let when = Moment::at(self.time, edge);
        let mut loads = self.loads_of(&self.body.source, self.nodes_that_heat(), when)?;
        if let Some(reaction) = &self.body.reaction {
            axpy(&mut loads, 1.0, &self.loads_of(reaction, self.nodes_that_heat(), when)?);
        }
        if let Some(loss) = self.body.material.loss() {
            let ambient = loss.ambient.sample(&self.cells.centres, when, Range::Any)?;
            self.cells.spread(
                ambient.iter().zip(&transport.losses).map(|(ambient, loss)| ambient * loss),
                &mut loads,
            );
        }
        for (condition, facets) in &self.sides {
            let factor = |&facet: &usize| match condition.coefficient() {
                Some(_) => transport.transfers[facet],
                None if condition.is_a_slope() => transport.conductivities[facet],
                None => 1.0,
            };
            let values = condition.value().sample(&facets.centres, when, Range::Any)?;
            facets.spread(
                facets.indices.iter().map(factor).zip(values).map(|(factor, value)| factor * value),
                &mut loads,
            );
        }
        let mut forcing = self.held.states.pick(&loads);
        multiply_sparse_add(&mut forcing, 1.0, &transport.coupling, self.held.values.at(edge));
        multiply_sparse_add(&mut forcing, -1.0, &self.storage[1], &self.held.rates(self.time, edge));
        Ok(self.in_the_rows(forcing))
    }

    /// Those at which a source reaches a state.
    pub fn nodes_that_heat(&self) -> &Nodes<'a> {
        if self.domain.is_lumped() { &self.held.states } else { &self.all }
    }

    /// Each node's share of a source, which is taken at `nodes`. One that names parts fills just those.
    pub fn loads_of(&self, source: &Field, nodes: &Nodes, when: Moment) -> Result<Vec<f64>> {
        let mut loads = vec![0.0; self.domain.size()];
        if source.names_parts() {
            self.cells.spread(source.sample(&self.cells.centres, when, Range::Any)?, &mut loads);
        } else if !source.is_zero() {
            multiply_sparse_add(&mut loads, 1.0, &self.mass, &self.domain.at_nodes(source, nodes, when)?);
        }
        Ok(loads)
    }

    /// The states' loads, scaled as their rows are.
    pub fn in_the_rows(&self, mut loads: Vec<f64>) -> Vec<f64> {
        if self.domain.is_lumped() {
            loads.iter_mut().zip(self.storage[0].data()).for_each(|(load, capacity)| *load /= capacity);
        }
        loads
    }

    pub fn sine_grid(&self, transport: &Transport) -> Option<SineGrid> {
        let conductivity = transport.uniform?;
        let material = &self.body.material;
        let Geometry::Grid { size, cells } = self.domain.geometry() else { return None };
        let capacity = common(&self.capacities)? / material.physical.as_ref().map_or(1.0, |it| it.seconds);
        let loss = if transport.losses.is_empty() { 0.0 } else { common(&transport.losses)? };
        let spacings = size.iter().zip(&cells).map(|(size, &cells)| size / cells as f64);
        (self.sides.is_empty() && material.velocity.is_empty()).then(|| SineGrid {
            shape: cells.iter().map(|cells| cells - 1).collect(),
            rates: spacings.map(|spacing| conductivity / capacity / spacing / spacing).collect(),
            loss: loss / capacity,
        })
    }
}
