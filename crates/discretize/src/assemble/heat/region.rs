//! Integrals over a region of the body, or of its surface.

use mipdeco_core::{Result, Sparse};

use super::domain::Domain;
use crate::read::field::Field;
use crate::read::range::Range;

/// `∫ region·φ_i·φ_j`. A region that names surfaces is integrated over those. Pieces on `left_out` sides may be missing.
pub(super) fn mass(domain: &dyn Domain, region: &Field, left_out: &[usize]) -> Result<Sparse> {
    let surfaces = region.surfaces();
    let pieces = match surfaces[..] {
        [] => vec![domain.cells(left_out)],
        _ => surfaces.iter().map(|&surface| domain.facets(surface)).collect(),
    };
    let mut sum = Sparse::zero((domain.size(), domain.size()));
    for pieces in pieces {
        sum = &sum + &pieces.mass(&region.sample(&pieces.centres, 0.0, Range::NonNegative)?, domain.size());
    }
    if sum.data().iter().all(|&entry| entry == 0.0) {
        return Err(region.place.error("the region holds no node", "widen it, or use more cells"));
    }
    Ok(sum)
}

/// Each node's share of the integral.
pub(super) fn shares(mass: &Sparse) -> Vec<f64> {
    mass.outer_iterator().map(|row| row.data().iter().sum()).collect()
}
