//! The section `[heat]`: a rectangular plate. Every node that no Dirichlet side prescribes is a state.

mod boundary;
mod grid;
mod norm;
mod power;
mod sources;
mod stencil;

use mipdeco_core::{Dynamics, Mesh, Result, System, Task, TimeGrid};
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use crate::actuators::{self, Actuators, Shape};
use crate::band::{self, Band};
use crate::field::{Canvas, Field, Range, read_length_unit};
use crate::goal::{Goal, diagonal};
use crate::keys;
use crate::limits::{Footprint, MAX_CELLS};
use crate::quantities::Quantities;
use crate::surroundings::Surroundings;
use crate::time::{tabulate, unless_zero};
use boundary::{Boundary, Condition};
use grid::Grid;
use stencil::{Diffusivity, Stencil};

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Plate {
    size: [f64; 2],
    cells: [usize; 2],
    diffusivity: Field,
    conservative: bool,
    initial: Field,
    source: Field,
    conditions: Vec<Condition>,
    shapes: Vec<Shape>,
    goal: Goal<Field>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    bands: Vec<Band<Field>>,
}

impl Plate {
    pub fn read(root: &Section, time: &TimeGrid, surroundings: &Surroundings) -> Result<(Self, Actuators)> {
        let section = root.require("heat")?.section(keys::HEAT)?;
        let size = section.require("size")?.pair("[1.0, 2.0]", Entry::positive)?;
        let canvas = &Canvas { size, unit: section.read("length_unit", read_length_unit)?, surroundings };
        let field = |key| {
            section
                .get(key)
                .map_or(Ok(Field::zero(&section.entry)), |entry| Field::read(&entry, canvas, true))
        };
        let (actuators, shapes) = actuators::on_plate(&root.require("actuators")?, canvas)?;
        let quantity = |_: &str, entry: &Entry, may_vary| Field::read(entry, canvas, may_vary);
        let plate = Self {
            size,
            cells: read_cells(&section.require("cells")?)?,
            diffusivity: Field::read(&section.require("diffusivity")?, canvas, true)?,
            conservative: section.read("conservative", Entry::flag)?.unwrap_or(false),
            initial: field("initial")?,
            source: field("source")?,
            conditions: boundary::read(&section, canvas)?,
            shapes,
            goal: Goal::read(root, time, surroundings, quantity)?,
            bands: band::read(root, time, None, &surroundings.journal, quantity)?,
        };
        Ok((plate, actuators))
    }

    pub fn footprint(&self) -> Footprint {
        let nodes = (self.cells[0] + 1) * (self.cells[1] + 1);
        let operator =
            self.diffusivity.depends_on_time() || self.conditions.iter().any(Condition::varies_operator);
        let input = self.shapes.iter().any(Shape::depends_on_time);
        let forcing = operator
            || self.source.depends_on_time()
            || self.conditions.iter().any(Condition::depends_on_time);
        let tracking = self.goal.state_target.as_ref().is_some_and(Field::depends_on_time);
        let bands =
            self.bands.iter().filter(|band| band.bounds.iter().flatten().any(Field::depends_on_time)).count();
        // A row of the operator has five values, five indices and a start, beside its diffusivities and symmetrizer.
        let numbers_a_node =
            [(operator, 16), (input, self.shapes.len()), (forcing, 1), (tracking, 2), (true, 2 * bands)];
        let numbers_a_node: usize =
            numbers_a_node.iter().map(|&(varies, numbers)| usize::from(varies) * numbers).sum();
        Footprint {
            states: nodes,
            states_key: "heat.cells",
            numbers_a_level: numbers_a_node * nodes,
            is_time_invariant: !operator && !input && self.goal.state_profile.is_empty(),
        }
    }

    pub fn discretize(&self, task: Task) -> Result<System> {
        let time = &task.time;
        let grid = Grid::new(self.size, self.cells, |side| self.conditions[side.index()].is_dirichlet());
        let points = grid.points(&grid.states);
        let boundary = Boundary::sample(&self.conditions, &grid, time)?;
        let diffusivity = tabulate(time, self.diffusivity.depends_on_time(), |level| {
            Diffusivity::sample(&self.diffusivity, self.conservative, &grid, time.level_time(level))
        })?;
        let stencil =
            |level| Stencil { grid: &grid, diffusivity: diffusivity.at(level), boundary: &boundary, level };

        let operator_varies = !diffusivity.is_constant() || boundary.varies_operator();
        let forcing_varies = operator_varies || boundary.depends_on_time() || self.source.depends_on_time();
        let forcing = tabulate(time, forcing_varies, |level| {
            let mut forcing = self.source.sample(&points, time.level_time(level), Range::Any)?;
            stencil(level).add_inflow(&mut forcing);
            Ok(forcing)
        })?;
        let dynamics = Dynamics {
            mass: diagonal(vec![1.0; grid.states.len()]),
            operator: tabulate(time, operator_varies, |level| Ok(stencil(level).operator()))?,
            input: sources::input(&self.shapes, &points, time)?,
            forcing: unless_zero(forcing),
            initial: self.initial.sample(&points, 0.0, Range::Any)?,
            symmetrizer: Some(tabulate(time, !diffusivity.is_constant(), |level| {
                Ok(stencil(level).symmetrizer())
            })?),
            sine_grid: stencil(0).sine_grid().filter(|_| !operator_varies),
        };
        let mesh = Mesh {
            size: self.size,
            cells: self.cells,
            state_nodes: grid.states.nodes().map(|node| grid.all.index(node)).collect(),
            prescribed: tabulate(time, boundary.depends_on_time(), |level| {
                Ok(grid
                    .all
                    .nodes_outside(&grid.states)
                    .map(|node| boundary.prescribed(&grid, node, level))
                    .collect())
            })?,
        };
        let objective = norm::objective(&self.goal, &grid, &boundary, time)?;
        let limits = self.bands.iter().map(|band| band.sample(&grid, time)).collect::<Result<_>>()?;
        Ok(System { task, dynamics, objective, mesh: Some(mesh), limits, output_names: Vec::new() })
    }

    pub fn note_on_power(&self, system: &System) -> Option<String> {
        power::note(&self.shapes, &Grid::new(self.size, self.cells, |_| false), system)
    }
}

impl band::Points<Field> for Grid {
    fn masses(&self) -> Vec<f64> {
        self.all.nodes().map(|node| self.area(node) * self.spacing[0] * self.spacing[1]).collect()
    }

    fn sample(&self, field: &Field, t: f64, range: Range) -> Result<Vec<f64>> {
        field.sample(&self.points(&self.all), t, range)
    }

    fn varies(&self, field: &Field) -> bool {
        field.depends_on_time()
    }
}

fn read_cells(entry: &Entry) -> Result<[usize; 2]> {
    let cells = entry.pair("[32, 64]", |item| item.count(2, MAX_CELLS / 2))?;
    if cells[0].saturating_mul(cells[1]) > MAX_CELLS {
        return Err(
            entry.error("the grid is past the limit", format!("reduce it to {MAX_CELLS} cells in all"))
        );
    }
    Ok(cells)
}
