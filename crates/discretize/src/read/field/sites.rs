//! The points at which a field is sampled.

use mipdeco_core::geometry::{Point, spelled};

/// Which of the sites lie in a named part of the body.
type Members<'a> = Box<dyn Fn(&Sites, usize) -> Vec<bool> + Sync + 'a>;

pub(crate) struct Sites<'a> {
    /// A list for each axis. In a lattice, the sites are all their combinations, with the last axis running fastest.
    pub coordinates: Vec<Vec<f64>>,
    pub is_lattice: bool,
    members: Option<Members<'a>>,
    /// Whether a site may lie where two parts meet.
    pub are_nodes: bool,
}

impl<'a> Sites<'a> {
    pub fn lattice(coordinates: Vec<Vec<f64>>) -> Self {
        Self { coordinates, is_lattice: true, members: None, are_nodes: true }
    }

    pub fn list(dimension: usize, positions: impl Iterator<Item = Point>) -> Self {
        let mut coordinates = vec![Vec::with_capacity(positions.size_hint().0); dimension];
        for position in positions {
            coordinates.iter_mut().zip(position).for_each(|(along, coordinate)| along.push(coordinate));
        }
        Self { is_lattice: false, ..Self::lattice(coordinates) }
    }

    pub fn in_parts(self, are_nodes: bool, members: impl Fn(&Sites, usize) -> Vec<bool> + Sync + 'a) -> Self {
        Self { members: Some(Box::new(members)), are_nodes, ..self }
    }

    pub fn len(&self) -> usize {
        let lengths = self.coordinates.iter().map(Vec::len);
        if self.is_lattice { lengths.product() } else { self.coordinates[0].len() }
    }

    /// A site's place in each list of coordinates.
    pub fn indices(&self, mut site: usize) -> [usize; 3] {
        let mut indices = [site; 3];
        for (index, along) in indices.iter_mut().zip(&self.coordinates).rev().filter(|_| self.is_lattice) {
            *index = site % along.len();
            site /= along.len();
        }
        indices
    }

    pub fn position(&self, site: usize) -> Point {
        let indices = self.indices(site);
        [0, 1, 2].map(|axis| self.coordinates.get(axis).map_or(0.0, |along| along[indices[axis]]))
    }

    pub fn spelled(&self, site: usize) -> String {
        spelled(&self.position(site)[..self.coordinates.len()])
    }

    /// Those that lie in a part.
    pub fn inside(&self, part: usize) -> Vec<usize> {
        let marks = self.members.as_ref().map(|members| members(self, part)).unwrap_or_default();
        (0..marks.len()).filter(|&site| marks[site]).collect()
    }

    pub fn subset(&self, sites: &[usize]) -> Sites<'static> {
        Sites::list(self.coordinates.len(), sites.iter().map(|&site| self.position(site)))
    }

    /// At each site, `scale` times one factor for each axis and coordinate.
    pub fn product(&self, scale: f64, factor: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let mut values = vec![scale; if self.is_lattice { 1 } else { self.len() }];
        for (axis, along) in self.coordinates.iter().enumerate() {
            let factors = Vec::from_iter(along.iter().map(|&coordinate| factor(axis, coordinate)));
            let mut next = Vec::with_capacity(self.len());
            if self.is_lattice {
                values.iter().for_each(|value| next.extend(factors.iter().map(|factor| value * factor)));
            } else {
                next.extend(values.iter().zip(factors).map(|(value, factor)| value * factor));
            }
            values = next;
        }
        values
    }
}
