use mipdeco_core::{Result, TimeGrid, Timed};
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use super::grid::{Grid, Node, Side};
use crate::field::{Canvas, Field, Range};
use crate::keys;
use crate::time::{is_zero, tabulate};

/// A side's condition, with `F` a field or its values at the side's nodes.
#[derive(Clone, Debug, Serialize)]
pub(super) enum Condition<F = Field> {
    /// `u = g`.
    Dirichlet(F),
    /// `∂u/∂n = g`, with `n` the outward normal.
    Neumann(F),
    /// `∂u/∂n = −coefficient·(u − ambient)`.
    Robin { coefficient: F, ambient: F },
}

impl<F> Condition<F> {
    pub fn is_dirichlet(&self) -> bool {
        matches!(self, Self::Dirichlet(_))
    }

    fn coefficient(&self) -> Option<&F> {
        if let Self::Robin { coefficient, .. } = self { Some(coefficient) } else { None }
    }

    fn value(&self) -> &F {
        let (Self::Dirichlet(value) | Self::Neumann(value) | Self::Robin { ambient: value, .. }) = self;
        value
    }
}

impl Condition {
    pub fn varies_operator(&self) -> bool {
        self.coefficient().is_some_and(Field::depends_on_time)
    }

    pub fn depends_on_time(&self) -> bool {
        self.varies_operator() || self.value().depends_on_time()
    }
}

/// The conditions under `[heat.boundary]`, in the order of [`Side::ALL`].
pub(super) fn read(heat: &Section, canvas: &Canvas) -> Result<Vec<Condition>> {
    let sides = heat.read("boundary", |entry| entry.section(keys::SIDES))?;
    let condition = |name: &&str| match sides.as_ref().and_then(|sides| sides.get(name)) {
        Some(entry) => read_condition(&entry, canvas),
        None => Ok(Condition::Dirichlet(Field::zero(&heat.entry))),
    };
    keys::SIDES.iter().map(condition).collect()
}

fn read_condition(entry: &Entry, canvas: &Canvas) -> Result<Condition> {
    let section = entry.section(&["dirichlet", "neumann", "robin"])?;
    match (section.get("dirichlet"), section.get("neumann"), section.get("robin")) {
        (Some(value), None, None) => Field::read(&value, canvas, true).map(Condition::Dirichlet),
        (None, Some(derivative), None) => Field::read(&derivative, canvas, true).map(Condition::Neumann),
        (None, None, Some(robin)) => {
            let robin = robin.section(&["coefficient", "ambient"])?;
            let field = |key| Field::read(&robin.require(key)?, canvas, true);
            Ok(Condition::Robin { coefficient: field("coefficient")?, ambient: field("ambient")? })
        }
        _ => Err(entry.error("a side has exactly one condition", "give one of dirichlet, neumann and robin")),
    }
}

/// The four conditions at the nodes of their sides.
pub(super) struct Boundary(Vec<Condition<Timed<Vec<f64>>>>);

impl Boundary {
    pub fn sample(conditions: &[Condition], grid: &Grid, time: &TimeGrid) -> Result<Self> {
        let sample_side = |(condition, side): (&Condition, Side)| {
            let points = grid.points(&grid.all.edge(side));
            let sample = |field: &Field, range| {
                tabulate(time, field.depends_on_time(), |level| {
                    field.sample(&points, time.level_time(level), range)
                })
            };
            let value = sample(condition.value(), Range::Any)?;
            Ok(match condition {
                Condition::Dirichlet(_) => Condition::Dirichlet(value),
                Condition::Neumann(_) => Condition::Neumann(value),
                Condition::Robin { coefficient, .. } => {
                    Condition::Robin { coefficient: sample(coefficient, Range::NonNegative)?, ambient: value }
                }
            })
        };
        conditions.iter().zip(Side::ALL).map(sample_side).collect::<Result<_>>().map(Self)
    }

    pub fn varies_operator(&self) -> bool {
        self.0.iter().filter_map(Condition::coefficient).any(|coefficient| !coefficient.is_constant())
    }

    pub fn depends_on_time(&self) -> bool {
        self.varies_operator() || self.0.iter().any(|condition| !condition.value().is_constant())
    }

    pub fn is_held_at_zero(&self, side: Side) -> bool {
        matches!(&self.0[side.index()], Condition::Dirichlet(values) if is_zero(values))
    }

    /// The value at a node of a Dirichlet side. Where two such sides meet it is their mean.
    pub fn prescribed(&self, grid: &Grid, node: Node, level: usize) -> f64 {
        let sides = Side::ALL
            .into_iter()
            .filter(|&side| grid.is_on(node, side) && self.0[side.index()].is_dirichlet());
        let values = sides.map(|side| self.0[side.index()].value().at(level)[node[side.along()]]);
        let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        sum / count
    }

    /// `[a, g]` in `∂u/∂n = g − a·u`, at a node of a Neumann or Robin side.
    pub fn derivative(&self, side: Side, node: Node, level: usize) -> [f64; 2] {
        let condition = &self.0[side.index()];
        let at = |values: &Timed<Vec<f64>>| values.at(level)[node[side.along()]];
        let value = at(condition.value());
        condition.coefficient().map(at).map_or([0.0, value], |coefficient| [coefficient, coefficient * value])
    }
}
