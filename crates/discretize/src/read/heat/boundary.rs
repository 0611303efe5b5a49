//! The section `[heat.boundary]`.

use mipdeco_core::Result;
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use super::exchange::Exchange;
use super::material::Material;
use super::radiation::Radiation;
use super::space::Space;
use crate::read::field::{Canvas, Field};
use crate::read::keys;

/// With `n` the outward normal.
#[derive(Clone, Debug, Serialize)]
pub(crate) enum Condition {
    /// `u = g`.
    Dirichlet(Field),
    /// `∂u/∂n = g`.
    Neumann(Field),
    /// `∂u/∂n` is the exchange.
    Robin(Exchange),
    /// `k·∂u/∂n = g`.
    Flux(Field),
    /// `k·∂u/∂n` is the exchange.
    Convection(Exchange),
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Boundary {
    conditions: Vec<Condition>,
    /// The surface of each condition. A grid's are its sides in order.
    #[serde(skip_serializing_if = "are_in_order")]
    pub sides: Vec<usize>,
    /// The surfaces that radiate as well.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub radiations: Vec<(usize, Radiation)>,
}

fn are_in_order(sides: &[usize]) -> bool {
    sides.iter().copied().eq(0..sides.len())
}

impl Condition {
    fn read(entry: &Entry, canvas: &Canvas, material: &Material) -> Result<Self> {
        let radiation = entry
            .section(&["dirichlet", "neumann", "robin", "flux", "convection", "radiation"])?
            .get("radiation");
        let mut members = entry.members().unwrap_or_default();
        members.retain(|(kind, _)| *kind != "radiation");
        let (kind, entry) = match (&members[..], &radiation) {
            ([], Some(_)) => return Ok(Self::Flux(Field::zero(entry))),
            ([("dirichlet", _)], Some(radiation)) => {
                return Err(radiation.error(
                    "a side that is held keeps its temperature whatever it radiates",
                    "keep one of the two",
                ));
            }
            ([only], _) => only,
            _ => {
                let remedy = "give one of dirichlet, flux, convection, neumann and robin; only radiation can be added to another";
                return Err(entry.error("a side has exactly one condition", remedy));
            }
        };
        let field = || Field::read_in(entry, canvas, &["t", "u"]);
        Ok(match *kind {
            "dirichlet" => Self::Dirichlet(Field::read(entry, canvas, true)?),
            "neumann" => Self::Neumann(field()?),
            "robin" => Self::Robin(Exchange::read(entry, canvas)?),
            "flux" if field()?.is_zero() => Self::Flux(field()?),
            "flux" => Self::Flux(material.require_units(entry, "neumann").and_then(|()| field())?),
            _ => Self::Convection(
                material.require_units(entry, "robin").and_then(|()| Exchange::read(entry, canvas))?,
            ),
        })
    }

    /// For a surface that has the body on both sides. It could be taken for a contact resistance, or for insulation.
    fn note_inside(&self, entry: &Entry) -> Option<String> {
        let radiates = entry.value.get("radiation").is_some();
        let effect = if self.coefficient().is_some() || radiates {
            "this exchanges heat with the ambient there, as a cooling channel would, and is no contact resistance"
        } else if !self.is_held() && self.value().is_zero() {
            "this does not insulate it"
        } else {
            return None;
        };
        Some(entry.place().note(&format!(
            "this surface lies inside the body, and heat crosses it freely: {effect}; for a resistance between two \
             parts, mesh a thin layer whose conductivity is its thickness times the contact's coefficient"
        )))
    }

    pub fn coefficient(&self) -> Option<&Field> {
        if let Self::Robin(exchange) | Self::Convection(exchange) = self {
            Some(&exchange.coefficient)
        } else {
            None
        }
    }

    /// The temperature, the inflow or the ambient temperature.
    pub fn value(&self) -> &Field {
        match self {
            Self::Dirichlet(value) | Self::Neumann(value) | Self::Flux(value) => value,
            Self::Robin(exchange) | Self::Convection(exchange) => &exchange.ambient,
        }
    }

    pub fn depends_on_temperature(&self) -> bool {
        self.coefficient().into_iter().chain([self.value()]).any(Field::depends_on_temperature)
    }

    pub fn is_held(&self) -> bool {
        matches!(self, Self::Dirichlet(_))
    }

    /// Whether the conductivity turns it into a flow of heat.
    pub fn is_a_slope(&self) -> bool {
        matches!(self, Self::Neumann(_) | Self::Robin(_))
    }
}

impl Boundary {
    pub fn read(heat: &Section, space: &Space, canvas: &Canvas, material: &Material) -> Result<Self> {
        let mut named = Vec::new();
        let mut all = None;
        if let Some(entry) = heat.get("boundary") {
            if !canvas.is_mesh || !entry.value.is_table() {
                entry.section(&[&keys::SIDES[..2 * canvas.dimension], &["all"]].concat())?;
            }
            for (name, member) in entry.members().unwrap_or_default() {
                let condition = Condition::read(&member, canvas, material)?;
                match name {
                    "all" => all = Some((condition, member)),
                    _ => named.push((canvas.part(name, Some(true), &member)?, condition, member)),
                }
            }
        }
        let mut sides = Vec::from_iter(named.iter().map(|(side, ..)| *side));
        let unnamed = match space {
            Space::Grid { .. } => {
                Vec::from_iter((0..canvas.names.len()).filter(|side| !sides.contains(side)))
            }
            Space::Mesh { part, .. } => {
                let mut owners = vec![None; part.facets.len()];
                for (side, condition, entry) in &named {
                    if part.groups[*side].iter().any(|&facet| !part.facets[facet].is_outside) {
                        canvas.surroundings.journal.add(condition.note_inside(entry));
                    }
                    if let Some(other) =
                        part.groups[*side].iter().find_map(|&facet| owners[facet].replace(*side))
                    {
                        let fault = format!(
                            "this boundary overlaps `{}`, which has a condition too",
                            part.names[other].name
                        );
                        return Err(
                            entry.error(fault, "keep one of the two, and use `all` for what is not named")
                        );
                    }
                }
                // The rest of the outside counts as one more group.
                if part.outside_but(&sides).is_empty() { Vec::new() } else { vec![part.groups.len()] }
            }
        };
        let note = match &all {
            Some((_, entry)) if unnamed.is_empty() => {
                Some(entry.place().note("this has no effect, since all sides are named"))
            }
            None if !unnamed.is_empty() && (canvas.is_mesh || material.physical.is_some()) => {
                let remark = "sides without a condition are held at 0; to insulate them, add all = { flux = 0 } under [heat.boundary]";
                Some(heat.entry.place().note(remark))
            }
            _ => None,
        };
        canvas.surroundings.journal.add(note);
        sides.extend(unnamed);
        sides.sort_unstable();
        let mut radiations = Vec::new();
        for &side in &sides {
            let entry = named.iter().find(|it| it.0 == side).map(|it| &it.2).or(all.as_ref().map(|it| &it.1));
            if let Some((_, entry)) =
                entry.and_then(Entry::members).into_iter().flatten().find(|it| it.0 == "radiation")
            {
                radiations.push((side, Radiation::of_side(&entry, heat, canvas, material)?));
            }
        }
        let rest =
            all.map_or_else(|| Condition::Dirichlet(Field::zero(&heat.entry)), |(condition, _)| condition);
        let condition =
            |side: &usize| named.iter().find(|it| it.0 == *side).map_or(&rest, |it| &it.1).clone();
        Ok(Self { conditions: sides.iter().map(condition).collect(), sides, radiations })
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, &Condition)> {
        self.sides.iter().copied().zip(&self.conditions)
    }

    pub fn fields_mut(&mut self) -> impl Iterator<Item = &mut Field> {
        self.conditions.iter_mut().flat_map(|condition| match condition {
            Condition::Dirichlet(value) | Condition::Neumann(value) | Condition::Flux(value) => vec![value],
            Condition::Robin(it) | Condition::Convection(it) => vec![&mut it.coefficient, &mut it.ambient],
        })
    }

    pub fn varies_operator(&self) -> bool {
        self.conditions.iter().filter_map(Condition::coefficient).any(Field::depends_on_time)
    }

    pub fn varies_values(&self) -> bool {
        self.conditions.iter().any(|condition| condition.value().depends_on_time())
    }
}
