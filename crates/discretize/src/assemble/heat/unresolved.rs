//! Notes on features of the body's fields that are too thin for its cells, and that no integral resolves.

use mipdeco_core::geometry::{Geometry, Point, bounds, offset, point, spelled};
use mipdeco_core::{Term, TermKind, TimeGrid};

use super::domain::Domain;
use super::grid::layers;
use crate::read::actuators::Shape;
use crate::read::field::Field;
use crate::read::field::survey::{Feature, Window};
use crate::read::heat::Body;

/// Of one field. Finding a feature's element takes a pass over the mesh.
const MOST_FEATURES: usize = 32;
/// The share of the way to its centre by which a cell's corners are moved, to lie in that cell alone.
const INSET: f64 = 0.02;
/// In degrees. A latent heat is a capacity that is less than half as large this far to either side.
const MELTING_RANGE: f64 = 30.0;

/// How the discretization reads a field.
#[derive(Clone, Copy, PartialEq)]
enum Reading {
    /// A grid integrates it. A mesh takes it at each element's centre.
    Material,
    /// A grid integrates it. A mesh takes it at the nodes.
    Load,
    /// Once for each cell or node.
    Sample,
    /// It selects nodes or cells, so it only has to hold some.
    Region,
}

struct Use<'a> {
    field: &'a Field,
    reading: Reading,
    side: Option<usize>,
}

pub(super) struct Review<'a> {
    pub body: &'a Body,
    pub domain: &'a dyn Domain,
    pub geometry: &'a Geometry,
    pub time: &'a TimeGrid,
    /// Those of a nonlinear body, and the temperature at which it was frozen.
    pub terms: &'a [Term],
    pub reference: Option<f64>,
}

impl Review<'_> {
    pub fn notes(&self) -> Vec<String> {
        let uses = self.uses();
        let pieces =
            uses.iter().flat_map(|it| it.field.pieces().into_iter().map(|field| Use { field, ..*it }));
        let varying = Vec::from_iter(pieces.filter(|it| it.field.depends_on_position()));
        let mut notes = Vec::from_iter(self.carried_latent_heat());
        if !varying.is_empty() {
            let window = window(self.geometry);
            notes.extend(varying.iter().filter_map(|it| self.note(it, window)));
        }
        notes
    }

    fn uses(&self) -> Vec<Use<'_>> {
        let Body { material, boundary, .. } = self.body;
        let mut uses = Vec::new();
        let mut add = |field, reading, side| uses.push(Use { field, reading, side });
        add(
            &material.conductivity,
            if material.conservative { Reading::Material } else { Reading::Sample },
            None,
        );
        material.physical.iter().for_each(|physical| add(&physical.capacity, Reading::Material, None));
        [&self.body.source]
            .into_iter()
            .chain(&self.body.reaction)
            .for_each(|it| add(it, Reading::Load, None));
        let loss = material.loss().into_iter().flat_map(|loss| [&loss.coefficient, &loss.ambient]);
        loss.chain(&material.velocity)
            .chain([&self.body.initial])
            .for_each(|it| add(it, Reading::Sample, None));
        for (side, condition) in boundary.iter() {
            let fields = condition.coefficient().into_iter().chain([condition.value()]);
            fields.for_each(|it| add(it, Reading::Sample, Some(side)));
        }
        for shape in &self.body.shapes {
            match shape {
                // Without physical units, `power` has the note.
                Shape::Field(field) if self.body.is_physical() => add(field, Reading::Load, None),
                Shape::OnSide { side, shape, .. } => {
                    if let Shape::Field(field) = &**shape {
                        add(field, Reading::Sample, Some(*side));
                    }
                }
                _ => {}
            }
        }
        let bands = self.body.bands.iter().filter(|band| !band.names_outputs());
        let regions = bands.filter_map(|band| band.region.as_ref()).chain(self.body.goal.region());
        regions
            .chain(self.body.probes.iter().filter_map(|it| it.region()))
            .for_each(|it| add(it, Reading::Region, None));
        uses
    }

    fn note(&self, &Use { field, reading, side }: &Use, mut window: Window) -> Option<String> {
        if let Some(side) = side {
            let sites = self.domain.nodes_on(side).sites;
            window.bounds = bounds((0..sites.len()).map(|site| sites.position(site)));
        }
        let feature = if field.depends_on_temperature() {
            // A law is taken at its sites alone.
            self.telling_temperatures().into_iter().chain(self.reference).find_map(|temperature| {
                let mut frozen = field.clone();
                frozen.freeze(temperature);
                self.missed(&frozen, Reading::Sample, &window, 0.0)
            })
        } else {
            let shares = if field.depends_on_time() { &[0.0, 0.25, 0.5, 0.75, 1.0][..] } else { &[0.0] };
            shares.iter().find_map(|share| self.missed(field, reading, &window, share * self.time.horizon))
        }?;
        // A seam at 0 is found only to rounding error.
        let tidied =
            |axis: usize| Some(feature.position[axis]).filter(|at| at.abs() > 1e-9 * window.length(axis));
        let near = spelled(&[0, 1, 2].map(|axis| tidied(axis).unwrap_or(0.0))[..window.dimension]);
        let fault = match reading {
            Reading::Region => {
                format!("the part of this region near {near} lies between the nodes, so it may not count")
            }
            _ => format!(
                "this has a layer or a peak near {near} that is too thin for the cells, so the results may be far off"
            ),
        };
        let remedy = match self.geometry {
            Geometry::Grid { .. } => {
                "use more cells, so that several lie across it, or a mesh that follows it"
            }
            Geometry::Elements(_) => {
                "mesh it as a part of its own and name that part here, or refine the mesh there"
            }
        };
        Some(field.place.note(&format!("{fault}; {remedy}")))
    }

    fn missed(&self, field: &Field, reading: Reading, window: &Window, t: f64) -> Option<Feature> {
        let mut survey = field.survey(window, t.into());
        if matches!(reading, Reading::Load | Reading::Region) {
            survey = survey.peaks();
        }
        let is_integrated = matches!(reading, Reading::Material | Reading::Load)
            && matches!(self.geometry, Geometry::Grid { .. })
            && layers::cuts(&survey, window).is_some();
        let left =
            Vec::from_iter(survey.features.into_iter().filter(|it| !(is_integrated && it.is_straight)));
        let stride = left.len().div_ceil(MOST_FEATURES).max(1);
        left.into_iter().step_by(stride).find(|feature| {
            let Some(corners) = cell_around(self.geometry, feature.position) else { return false };
            let seen = |points: &[Point]| {
                let on_window = Vec::from_iter(points.iter().map(|&point| clamped(point, window)));
                let values = field.explore(window.dimension, &on_window, t.into());
                values.into_iter().filter(|&value| feature.includes(value)).count()
            };
            match reading {
                Reading::Material | Reading::Sample => seen(&inset(&corners)) < corners.len(),
                Reading::Load => seen(&corners) < corners.len(),
                Reading::Region => seen(&corners) + seen(&inset(&corners)) == 0,
            }
        })
    }

    fn storage(&self) -> Option<&Term> {
        self.terms.iter().find(|term| term.kind == TermKind::Storage)
    }

    /// Those at which a latent heat would show: at the capacity's landmarks, and between them.
    fn telling_temperatures(&self) -> Vec<f64> {
        let landmarks = self.storage().map(|term| term.landmarks().at(0).to_vec()).unwrap_or_default();
        let between = landmarks.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
        between.chain(landmarks.iter().copied()).collect()
    }

    /// A flow carries heat by the capacity between two nodes, which can step over a peak.
    fn carried_latent_heat(&self) -> Option<String> {
        let storage = self.storage().filter(|_| !self.body.material.velocity.is_empty())?;
        let excesses = |temperature: f64| storage.law.values(0, vec![temperature; storage.points.len()]);
        let is_a_peak = |&temperature: &f64| {
            let [below, at, above] =
                [-MELTING_RANGE, 0.0, MELTING_RANGE].map(|by| excesses(temperature + by));
            (0..at.len()).any(|site| 1.0 + at[site] > 2.0 * (1.0 + below[site].max(above[site])))
        };
        let peak = self.telling_temperatures().into_iter().find(is_a_peak)?;
        Some(self.body.material.physical.as_ref()?.capacity.place.note(&format!(
            "the flow carries the latent heat near u = {} only where neighbouring nodes differ by less than its range; \
             use more cells along the flow, or spread the same heat over more degrees",
            peak as f32
        )))
    }
}

/// All of the body. A mesh's spacing is its coarsest, since each feature is then compared with its own element.
fn window(geometry: &Geometry) -> Window {
    let spacing = match geometry {
        Geometry::Grid { size, cells } => {
            point(&Vec::from_iter(size.iter().zip(cells).map(|(size, &cells)| size / cells as f64)))
        }
        Geometry::Elements(elements) => elements.iter().fold([0.0; 3], |most: Point, corners| {
            let [low, high] = bounds(corners.iter().map(|&node| elements.positions[node]));
            [0, 1, 2].map(|axis| most[axis].max(high[axis] - low[axis]))
        }),
    };
    Window { dimension: geometry.dimension(), bounds: geometry.bounds(), spacing }
}

/// The corners of the cell that holds a point, if one does.
fn cell_around(geometry: &Geometry, position: Point) -> Option<Vec<Point>> {
    let Geometry::Elements(elements) = geometry else {
        let (weights, _) = geometry.interpolation(position);
        return Some(weights.into_iter().map(|(node, _)| geometry.position(node)).collect());
    };
    let holds = |corners: &&[usize]| {
        let [low, high] = bounds(corners.iter().map(|&node| elements.positions[node]));
        (0..elements.dimension).all(|axis| (low[axis]..=high[axis]).contains(&position[axis]))
            && elements.barycentric(corners)(position).iter().all(|&weight| weight > -1e-9)
    };
    Some(elements.iter().find(holds)?.iter().map(|&node| elements.positions[node]).collect())
}

fn inset(corners: &[Point]) -> Vec<Point> {
    let centre = [0, 1, 2].map(|axis| corners.iter().map(|it| it[axis]).sum::<f64>() / corners.len() as f64);
    let moved = |&corner: &Point| [0, 1, 2].map(|axis| corner[axis] + INSET * offset(corner, centre)[axis]);
    corners.iter().map(moved).collect()
}

fn clamped(point: Point, Window { bounds: [low, high], .. }: &Window) -> Point {
    [0, 1, 2].map(|axis| point[axis].clamp(low[axis], high[axis]))
}
