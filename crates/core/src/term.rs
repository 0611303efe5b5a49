//! What a nonlinear body adds to its linear equation, defined once:
//!
//! ```text
//! d/dt (E u + Σ stored(u)) = A u + B v + f + Σ gained(u, t)
//! ```
//!
//! `E`, `A` and `f` are those of the body with its laws frozen at one temperature, and the terms are the differences
//! from that. A step weights what is gained like `A u`, and takes the exact change of what is stored.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Edge, Error, Landmarks, Law, Memo, Result, Sparse, System, Timed};

/// How a [`Term`]'s law enters the heat balance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TermKind {
    /// A site gains the law's value at its point.
    Source,
    /// A site carries the law's value midway between its two points, times the second's excess over the first.
    Link,
    /// As a link, for the heat that a flow carries.
    Drift,
    /// A site stores the law's integral up to the temperature at its point.
    Storage,
}

impl TermKind {
    /// Whether its law is a material's ratio to its frozen value, less 1.
    pub fn is_material(self) -> bool {
        matches!(self, Self::Link | Self::Storage)
    }
}

/// A point is a state's index, or after all those a prescribed node's.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    /// Its key in the problem file.
    pub key: String,
    /// What its law stands for.
    pub kind: TermKind,
    /// With its parameters at the term's sites.
    pub law: Law,
    /// For each site. They are the same but for a link or a drift.
    pub points: Vec<[usize; 2]>,
    /// What a unit at each site adds to each state's row.
    pub shares: Sparse,
    /// Keeps the law's [`Landmarks`] once they are found.
    pub landmarks: Memo,
}

impl Term {
    /// At each site, given the temperatures at all points.
    pub fn temperatures(&self, points: &[f64]) -> Vec<f64> {
        self.points.iter().map(|&[first, second]| 0.5 * (points[first] + points[second])).collect()
    }

    /// What each site gains, unless it stores.
    pub fn gains(&self, edge: impl Into<Edge>, points: &[f64]) -> Vec<f64> {
        let mut values = self.law.values(edge, self.temperatures(points));
        if self.kind != TermKind::Source {
            values
                .iter_mut()
                .zip(&self.points)
                .for_each(|(value, &[first, second])| *value *= points[second] - points[first]);
        }
        values
    }

    /// What each site stores more `after` than `before`.
    pub fn stored(&self, before: &[f64], after: &[f64]) -> Vec<f64> {
        self.law.integrals(&self.landmarks(), &self.temperatures(before), &self.temperatures(after))
    }

    /// Those of its law. They are found at the first call, and kept.
    pub fn landmarks(&self) -> Arc<Landmarks> {
        self.landmarks.get().unwrap_or_else(|| {
            let found = Arc::new(Landmarks::of(&self.law));
            self.landmarks.set(Arc::clone(&found));
            found
        })
    }

    /// The derivative of the states' rows by the states.
    fn jacobian(&self, edge: Edge, points: &[f64]) -> Sparse {
        let ([values, slopes], states) =
            (self.law.tangents(edge, self.temperatures(points)), self.shares.rows());
        let mut starts = vec![0];
        let mut columns = Vec::new();
        let mut entries = Vec::new();
        let mut row = Vec::new();
        for shares in self.shares.outer_iterator() {
            row.clear();
            for (site, share) in shares.iter() {
                let [first, second] = self.points[site];
                match self.kind {
                    TermKind::Source => row.push((first, share * slopes[site])),
                    TermKind::Storage => row.push((first, share * values[site])),
                    TermKind::Link | TermKind::Drift => {
                        let both = 0.5 * slopes[site] * (points[second] - points[first]);
                        row.extend([
                            (first, share * (both - values[site])),
                            (second, share * (both + values[site])),
                        ]);
                    }
                }
            }
            row.sort_by_key(|entry| entry.0);
            for same in row.chunk_by(|a, b| a.0 == b.0).filter(|same| same[0].0 < states) {
                columns.push(same[0].0);
                entries.push(same.iter().map(|entry| entry.1).sum());
            }
            starts.push(columns.len());
        }
        Sparse::new((states, states), starts, columns, entries)
    }
}

/// The equation's derivatives by the states at one level: those of its two sides.
pub struct Tangent {
    /// Of the stored heat: `E` and the storage terms.
    pub mass: Sparse,
    /// Of the right-hand side: `A` and all other terms.
    pub operator: Sparse,
    /// Whether the linear part's symmetrizer serves these too.
    pub is_symmetric: bool,
}

impl System {
    /// Whether some law depends on the temperature. Then no quadratic is the exact objective.
    pub fn is_nonlinear(&self) -> bool {
        !self.dynamics.terms.is_empty()
    }

    /// Refuses `work` that would miss the terms.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] for a nonlinear system. It names the key that makes it so.
    pub fn require_linear(&self, work: &str) -> Result<()> {
        self.dynamics.terms.first().map_or(Ok(()), |term| {
            let fault = format!("{} makes this problem nonlinear, and that needs a linear one", term.key);
            Err(Error::input(work, fault, "leave that out, or replace the law by a linear one"))
        })
    }

    /// Whether anything in the equation jumps at a level.
    pub fn jumps(&self) -> bool {
        let dynamics = &self.dynamics;
        let parameters = dynamics.terms.iter().flat_map(|term| &term.law.parameters);
        let prescribed = self.mesh.iter().map(|mesh| &mesh.prescribed);
        let mut vectors = parameters.chain(prescribed).chain(&dynamics.forcing).chain([&dynamics.input]);
        dynamics.operator.jumps() || vectors.any(Timed::jumps)
    }

    /// The temperatures at a [`Term`]'s points.
    pub fn term_points(&self, edge: impl Into<Edge>, states: &[f64]) -> Vec<f64> {
        [states, self.mesh.as_ref().map_or(&[], |mesh| mesh.prescribed.at(edge))].concat()
    }

    /// The equation's linearisation about `states`.
    pub fn tangent(&self, edge: impl Into<Edge>, states: &[f64]) -> Tangent {
        let edge = edge.into();
        let dynamics = &self.dynamics;
        let points = self.term_points(edge, states);
        let mut tangent = Tangent {
            mass: dynamics.mass.clone(),
            operator: dynamics.operator.at(edge).clone(),
            is_symmetric: true,
        };
        for term in &dynamics.terms {
            let jacobian = term.jacobian(edge, &points);
            tangent.is_symmetric &= jacobian.iter().all(|(_, (row, column))| row == column);
            let side = if term.kind == TermKind::Storage { &mut tangent.mass } else { &mut tangent.operator };
            *side = &*side + &jacobian;
        }
        tangent
    }
}
