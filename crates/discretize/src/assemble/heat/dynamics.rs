//! The matrices and vectors of `E u' = A u + B v + f`, from the heat balance at every time that a step reads.

use mipdeco_core::{Dynamics, Result};

use super::balance::Balance;
use super::sources;
use crate::assemble::sparse::diagonal;
use crate::read::range::Range;
use crate::sampling::levels::unless_zero;
use crate::sampling::moment::Moment;

pub(super) fn of(balance: &Balance) -> Result<Dynamics> {
    let Balance { body, time, .. } = *balance;
    let states = &balance.held.states;
    let sampling = body.sampling;
    let transport =
        sampling.tabulate(time, body.varies_operator(), |edge| balance.transport(Moment::at(time, edge)))?;
    let forcing_varies = !transport.is_constant() || body.varies_forcing();
    let forcing =
        sampling.tabulate(time, forcing_varies, |edge| balance.forcing(transport.at(edge), edge))?;
    let symmetrizer = || {
        sampling.tabulate(time, !transport.is_constant(), |edge| Ok(transport.at(edge).symmetrizer.clone()))
    };
    Ok(Dynamics {
        mass: if balance.domain.is_lumped() {
            diagonal(vec![1.0; states.indices.len()])
        } else {
            balance.storage[0].clone()
        },
        input: sources::input(balance, &transport)?,
        forcing: unless_zero(forcing),
        initial: body.initial.sample(&states.sites, 0.0, Range::Any)?,
        symmetrizer: body.material.velocity.is_empty().then(symmetrizer).transpose()?,
        sine_grid: transport.is_constant().then(|| balance.sine_grid(transport.at(0))).flatten(),
        masses: Vec::new(),
        terms: Vec::new(),
        factors: Default::default(),
        operator: transport.map(|transport| transport.operator),
    })
}
