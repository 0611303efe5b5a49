//! Bodies whose laws depend on the temperature.
//!
//! The body is frozen at its mean initial temperature, and goes through the linear balance. Each law that was frozen
//! then adds a [`Term`] for its difference from that, through the same integrals.

use mipdeco_core::functions::Binary::{Divide, Multiply, Subtract};
use mipdeco_core::geometry::{Geometry, inner};
use mipdeco_core::{Edge, Law, Memo, Result, Sparse, Term, TermKind};

use super::balance::Balance;
use super::domain::{self, Pieces};
use crate::read::actuators::Shape;
use crate::read::field::{Field, Sites};
use crate::read::heat::Body;
use crate::read::heat::boundary::Condition;
use crate::read::range::Range;
use crate::sampling::moment::Moment;

/// For each node and site, what a unit at the site gives the node.
type Shares = Vec<(usize, usize, f64)>;

impl Body {
    /// Those that the linear balance reads, and that may depend on the temperature.
    fn laws_mut(&mut self) -> impl Iterator<Item = &mut Field> {
        let physical = self.material.physical.iter_mut().flat_map(|physical| {
            let loss = physical.loss.iter_mut().flat_map(|loss| [&mut loss.coefficient, &mut loss.ambient]);
            loss.chain([&mut physical.capacity])
        });
        physical.chain([&mut self.material.conductivity]).chain(self.boundary.fields_mut())
    }

    pub(super) fn frozen(&self, temperature: f64) -> Self {
        let mut frozen = self.clone();
        frozen.laws_mut().for_each(|field| field.freeze(temperature));
        frozen.reaction.take_if(|reaction| reaction.depends_on_temperature());
        frozen
    }
}

/// What `body` adds to the `balance` of its copy that was frozen at `reference`.
pub(super) fn terms(body: &Body, balance: &Balance, reference: f64) -> Result<Vec<Term>> {
    check_actuators(body)?;
    let mut terms = Terms { body, balance, reference, found: Vec::new() };
    terms.add_volume_sources()?;
    terms.add_sides()?;
    terms.add_conduction()?;
    terms.add_storage()?;
    Ok(terms.found)
}

/// The equation must stay linear in the intensities.
fn check_actuators(body: &Body) -> Result<()> {
    let conducts_by_temperature = body.material.conductivity.depends_on_temperature();
    for shape in &body.shapes {
        let Shape::OnSide { side, is_ambient, place, .. } = shape else { continue };
        let condition = body.boundary.iter().find(|(own, _)| own == side).map(|(_, condition)| condition);
        let is_a_slope =
            if *is_ambient { condition.is_some_and(Condition::is_a_slope) } else { !body.is_physical() };
        if is_a_slope && conducts_by_temperature {
            let remedy = "use `conductivity` and `heat_capacity`, with `flux` or `convection` on this side";
            return Err(place.error("this actuator sets a slope, whose heat would depend on u", remedy));
        } else if *is_ambient
            && condition.and_then(Condition::coefficient).is_some_and(Field::depends_on_temperature)
        {
            return Err(place.error(
                "this actuator acts through a coefficient that depends on u",
                "take u out of the coefficient",
            ));
        }
    }
    Ok(())
}

struct Terms<'a> {
    body: &'a Body,
    balance: &'a Balance<'a>,
    reference: f64,
    found: Vec<Term>,
}

impl Terms<'_> {
    fn law(&self, field: &Field, sites: &Sites) -> Result<Law> {
        field.law(sites, self.balance.time, Range::Any)
    }

    /// A material's ratio to its frozen value.
    fn ratio(&self, field: &Field, frozen: &Field, sites: &Sites) -> Result<Law> {
        Ok(self.law(field, sites)?.with(Divide, self.law(frozen, sites)?))
    }

    fn inflow(&self, coefficient: Option<&Field>, value: &Field, sites: &Sites) -> Result<Law> {
        let Some(coefficient) = coefficient else { return self.law(value, sites) };
        Ok(self
            .law(value, sites)?
            .with(Subtract, Law::temperature())
            .with(Multiply, self.law(coefficient, sites)?))
    }

    fn add(
        &mut self,
        key: &str,
        kind: TermKind,
        law: Law,
        nodes: impl Iterator<Item = [usize; 2]>,
        shares: Shares,
    ) {
        let held = self.balance.held;
        let points = Vec::from_iter(nodes.map(|ends| ends.map(|node| held.point(node))));
        let scales = self.balance.in_the_rows(vec![1.0; held.states.indices.len()]);
        let mut matrix = sprs::TriMat::new((scales.len(), points.len()));
        for (row, site, share) in
            shares.into_iter().map(|(node, site, share)| (held.point(node), site, share))
        {
            scales.get(row).into_iter().for_each(|scale| matrix.add_triplet(row, site, scale * share));
        }
        let law = if kind.is_material() { law.with(Subtract, Law::number(1.0)) } else { law };
        self.found.push(Term {
            key: key.to_owned(),
            kind,
            law,
            points,
            shares: matrix.to_csr(),
            landmarks: Memo::default(),
        });
    }

    /// For a law at the pieces' centres. It is taken at each corner's temperature, and integrated as a linear one is.
    fn add_on(
        &mut self,
        key: &str,
        kind: TermKind,
        law: Law,
        pieces: &Pieces,
        weight: impl Fn(usize) -> f64,
    ) {
        let each = pieces.corners_each;
        let mut shares = Shares::new();
        for (piece, corners) in pieces.corners.chunks(each).enumerate() {
            let unit = weight(piece) * pieces.measures[piece] / (each * (each + 1)) as f64;
            for (a, &node) in corners.iter().enumerate() {
                if pieces.is_lumped {
                    shares.push((node, piece * each + a, (each + 1) as f64 * unit));
                } else {
                    shares.extend(
                        (0..each).map(|b| (node, piece * each + b, if a == b { 2.0 * unit } else { unit })),
                    );
                }
            }
        }
        let owners = Vec::from_iter((0..pieces.corners.len()).map(|site| site / each));
        self.add(key, kind, law.picked(&owners), pieces.corners.iter().map(|&node| [node; 2]), shares);
    }

    fn add_volume_sources(&mut self) -> Result<()> {
        let body = self.body;
        let balance = self.balance;
        let cells = &balance.domain.cells(&[]);
        let nodes = balance.nodes_that_heat();
        match body.reaction.as_ref().filter(|reaction| reaction.depends_on_temperature()) {
            Some(reaction) if reaction.names_parts() => {
                self.add_on(
                    "heat.reaction",
                    TermKind::Source,
                    self.law(reaction, &cells.centres)?,
                    cells,
                    |_| 1.0,
                );
            }
            Some(reaction) => {
                let share = |(&mass, (node, other)): (&f64, (usize, usize))| {
                    Some((node, nodes.indices.binary_search(&other).ok()?, mass))
                };
                let law = self.law(reaction, &nodes.sites)?;
                let shares = balance.mass.iter().filter_map(share).collect();
                self.add(
                    "heat.reaction",
                    TermKind::Source,
                    law,
                    nodes.indices.iter().map(|&node| [node; 2]),
                    shares,
                );
            }
            None => {}
        }
        if let Some(radiation) = &body.radiation {
            radiation.check_absolute(&body.initial, &balance.held.states.sites, balance.time)?;
            let law = radiation.law(&cells.centres, balance.time, self.reference)?;
            self.add_on("heat.radiation", TermKind::Source, law, cells, |_| 1.0);
        }
        if let (Some(loss), Some(frozen), Some(physical)) =
            (body.material.loss(), balance.body.material.loss(), &body.material.physical)
            && (loss.coefficient.depends_on_temperature() || loss.ambient.depends_on_temperature())
        {
            let [own, frozen] =
                [loss, frozen].map(|it| self.inflow(Some(&it.coefficient), &it.ambient, &cells.centres));
            self.add_on("heat.loss", TermKind::Source, own?.with(Subtract, frozen?), cells, |_| {
                physical.exposure
            });
        }
        Ok(())
    }

    fn add_sides(&mut self) -> Result<()> {
        let body = self.body;
        let balance = self.balance;
        let time = self.balance.time;
        let conductivities = [&body.material.conductivity, &balance.body.material.conductivity];
        for ((side, condition), (_, frozen)) in body.boundary.iter().zip(balance.body.boundary.iter()) {
            let is_insulated = condition.coefficient().is_none() && condition.value().is_zero();
            let is_scaled =
                condition.is_a_slope() && !is_insulated && conductivities[0].depends_on_temperature();
            if !(is_scaled || condition.depends_on_temperature()) {
                continue;
            }
            let facets = &balance.domain.facets(side);
            let [own, frozen] =
                [condition, frozen].map(|it| self.inflow(it.coefficient(), it.value(), &facets.centres));
            let own = if is_scaled {
                own?.with(Multiply, self.ratio(conductivities[0], conductivities[1], &facets.centres)?)
            } else {
                own?
            };
            let mut law = own.with(Subtract, frozen?);
            if condition.is_a_slope() {
                let behind = |edge| {
                    let all = balance.transport(Moment::at(time, edge))?.conductivities;
                    Ok(facets.indices.iter().map(|&facet| all[facet]).collect())
                };
                law = law.with(
                    Multiply,
                    Law::parameter(body.sampling.tabulate(
                        time,
                        conductivities[1].depends_on_time(),
                        behind,
                    )?),
                );
            }
            self.add_on("heat.boundary", TermKind::Source, law, facets, |_| 1.0);
        }
        for (side, radiation) in &body.boundary.radiations {
            radiation.check_absolute(&body.initial, &balance.held.states.sites, time)?;
            let facets = &balance.domain.facets(*side);
            self.add_on(
                "heat.boundary",
                TermKind::Source,
                radiation.law(&facets.centres, time, self.reference)?,
                facets,
                |_| 1.0,
            );
        }
        Ok(())
    }

    /// The frozen body's flows between its nodes at a moment, if it moved at this velocity.
    fn flows(&self, velocity: &[Field], when: Moment) -> Result<Sparse> {
        let conductivity = &self.balance.body.material.conductivity;
        let capacities = &self.balance.capacities;
        Ok(self
            .balance
            .domain
            .conduction(&domain::Law { conductivity, pointwise_at: None, velocity, capacities }, when)?
            .matrix)
    }

    /// Each edge conducts as at the mean of its ends' temperatures. What one end gains the other loses.
    fn add_conduction(&mut self) -> Result<()> {
        let domain = self.balance.domain;
        let field = &self.body.material.conductivity;
        let frozen = &self.balance.body.material.conductivity;
        if !field.depends_on_temperature() {
            return Ok(());
        }
        let geometry = domain.geometry();
        let mut edges = Vec::new();
        let law = if let Geometry::Elements(elements) = &geometry {
            let conductivities = domain.in_cells(frozen)?;
            let mut owners = Vec::new();
            for (cell, corners) in elements.iter().enumerate() {
                let (measure, gradients) = elements.gradients(corners);
                for (a, b) in (0..corners.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
                    edges.push((
                        [corners[a], corners[b]],
                        -conductivities[cell] * measure * inner(gradients[a], gradients[b]),
                    ));
                    owners.push(cell);
                }
            }
            self.ratio(field, frozen, &domain.cells(&[]).centres)?.picked(&owners)
        } else {
            edges.extend(
                self.flows(&[], Moment::at(self.balance.time, Edge::start_of(0)))?
                    .iter()
                    .filter(|(_, (a, b))| a < b)
                    .map(|(&rate, (a, b))| ([a, b], rate)),
            );
            let middle = |([a, b], _): &([usize; 2], f64)| {
                [0, 1, 2].map(|axis| 0.5 * (geometry.position(*a)[axis] + geometry.position(*b)[axis]))
            };
            self.ratio(field, frozen, &Sites::list(geometry.dimension(), edges.iter().map(middle)))?
        };
        let shares = edges
            .iter()
            .enumerate()
            .flat_map(|(site, &([a, b], rate))| [(a, site, rate), (b, site, -rate)])
            .collect();
        let key = if self.body.is_physical() { "heat.conductivity" } else { "heat.diffusivity" };
        self.add(key, TermKind::Link, law, edges.iter().map(|edge| edge.0), shares);
        Ok(())
    }

    /// The heat that the body stores, and that its flow carries.
    fn add_storage(&mut self) -> Result<()> {
        const KEY: &str = "heat.heat_capacity";
        let balance = self.balance;
        let velocity = &self.body.material.velocity;
        let both = self.body.material.physical.as_ref().zip(balance.body.material.physical.as_ref());
        let Some((physical, frozen)) =
            both.filter(|(physical, _)| physical.capacity.depends_on_temperature())
        else {
            return Ok(());
        };
        let cells = &balance.domain.cells(&[]);
        let law = self.ratio(&physical.capacity, &frozen.capacity, &cells.centres)?;
        self.add_on(KEY, TermKind::Storage, law, cells, |cell| balance.capacities[cell] / physical.seconds);
        if velocity.is_empty() {
            return Ok(());
        }
        let at_rest = |edge| self.flows(&[], Moment::at(balance.time, edge));
        let edges = Vec::from_iter(
            at_rest(Edge::start_of(0))?.iter().filter(|(_, (a, b))| a != b).map(|(_, (a, b))| [a, b]),
        );
        let carried = |end| {
            let moving = self.flows(velocity, Moment::at(balance.time, end))?;
            let at_rest = at_rest(end)?;
            let entry = |matrix: &Sparse, &[a, b]: &[usize; 2]| matrix.get(a, b).copied().unwrap_or(0.0);
            Ok(edges.iter().map(|edge| entry(&moving, edge) - entry(&at_rest, edge)).collect())
        };
        let rates = Law::parameter(self.body.sampling.tabulate(
            balance.time,
            balance.body.material.varies_operator(),
            carried,
        )?);
        let ratio = self
            .ratio(&physical.capacity, &frozen.capacity, &balance.all.sites)?
            .picked(&Vec::from_iter(edges.iter().map(|edge| edge[0])));
        let law = ratio.with(Subtract, Law::number(1.0)).with(Multiply, rates);
        let shares = edges.iter().enumerate().map(|(site, edge)| (edge[0], site, 1.0)).collect();
        self.add("heat.velocity", TermKind::Drift, law, edges.iter().copied(), shares);
        Ok(())
    }
}
