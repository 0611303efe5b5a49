//! `B`: what a unit of each intensity adds to each state.

use std::f64::consts::TAU;

use mipdeco_core::{Result, Timed};
use mipdeco_linalg::multiply_sparse;

use super::balance::{Balance, Transport};
use crate::read::actuators::Shape;
use crate::read::field::Sites;
use crate::read::range::Range;
use crate::sampling::moment::Moment;

/// A Gaussian's tail is cut here, as products of smaller numbers are subnormal and slow.
const NEGLIGIBLE: f64 = 1e-70;

pub(super) fn input(balance: &Balance, transport: &Timed<Transport>) -> Result<Timed<Vec<f64>>> {
    let shapes = &balance.body.shapes;
    let states = &balance.held.states;
    let time = balance.time;
    let is_on_a_side = |shape: &Shape| matches!(shape, Shape::OnSide { .. });
    let varies =
        shapes.iter().any(|shape| shape.depends_on_time() || is_on_a_side(shape) && !transport.is_constant());
    let input = balance.body.sampling.tabulate(time, varies, |edge| {
        let mut columns = Vec::with_capacity(states.indices.len() * shapes.len());
        for shape in shapes {
            let loads = loads(balance, shape, transport.at(edge), Moment::at(time, edge))?;
            columns.extend(balance.in_the_rows(states.pick(&loads)));
        }
        Ok(columns)
    })?;
    for (location, shape) in shapes.iter().enumerate() {
        let (fault, remedy) = match shape {
            Shape::Field(field) if field.is_constant() => continue,
            Shape::OnSide { is_ambient: true, .. } => (
                "no heat passes from the ambient to this side",
                "give the side a `convection` or `robin` condition",
            ),
            Shape::OnSide { .. } => ("the actuator reaches no free node", "choose a side that is not held"),
            _ => (
                "the actuator is zero at every free node, so it has no effect",
                "widen or move it, or use more cells",
            ),
        };
        let length = states.indices.len();
        if input
            .distinct()
            .iter()
            .flat_map(|columns| &columns[location * length..][..length])
            .all(|&it| it == 0.0)
        {
            return Err(shape.place().error(fault, remedy));
        }
    }
    Ok(input)
}

/// At all nodes. In physical units they sum to a watt, unless the intensity is a temperature.
fn loads(balance: &Balance, shape: &Shape, transport: &Transport, when: Moment) -> Result<Vec<f64>> {
    let physical = balance.body.material.physical.as_ref();
    let size = balance.domain.size();
    let nodes = if physical.is_some() { &balance.all } else { balance.nodes_that_heat() };
    let mut loads = match shape {
        Shape::Field(field) if physical.is_some() || field.names_parts() => {
            balance.loads_of(field, nodes, when)?
        }
        Shape::Field(_) | Shape::Gaussian { .. } => {
            multiply_sparse(&balance.mass, &nodes.among_all(sample(shape, &nodes.sites, when)?, size))
        }
        Shape::OnSide { side, is_ambient, .. } => {
            let facets = balance.domain.facets(*side);
            let mut loads = vec![0.0; size];
            let factor = |&facet: &usize| match physical {
                _ if *is_ambient => transport.transfers[facet],
                Some(_) => 1.0,
                None => transport.conductivities[facet],
            };
            let values = sample(shape, &facets.centres, when)?;
            facets.spread(
                facets.indices.iter().map(factor).zip(values).map(|(factor, value)| factor * value),
                &mut loads,
            );
            loads
        }
    };
    let Some(physical) = physical.filter(|_| !shape.is_ambient()) else { return Ok(loads) };
    let (total, magnitude): (f64, f64) = (loads.iter().sum(), loads.iter().map(|load| load.abs()).sum());
    if total.abs() <= 1e-9 * magnitude {
        let time = if shape.depends_on_time() { format!(" at t = {}", when.t) } else { String::new() };
        let fault =
            format!("the shape's integral over the nodes is 0{time}, so the watts have nowhere to go");
        return Err(shape.place().error(fault, "widen or move it, or use more cells"));
    }
    loads.iter_mut().for_each(|load| *load /= total * physical.depth);
    Ok(loads)
}

/// A Gaussian is `exp(−r²/(2·variance)) / sqrt(2π·variance)`, which is a product of one factor an axis.
pub(super) fn sample(shape: &Shape, sites: &Sites, when: impl Into<Moment>) -> Result<Vec<f64>> {
    match shape {
        Shape::Gaussian { centre, variance, .. } => {
            Ok(sites.product((TAU * variance).sqrt().recip(), |axis, at| {
                let factor = (-(at - centre[axis]).powi(2) / (2.0 * variance)).exp();
                if factor < NEGLIGIBLE { 0.0 } else { factor }
            }))
        }
        Shape::Field(field) => field.sample(sites, when, Range::Any),
        Shape::OnSide { shape, .. } => sample(shape, sites, when),
    }
}
