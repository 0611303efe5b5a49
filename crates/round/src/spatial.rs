//! Spatial rounding (section 4.4 of the thesis): each control is averaged with its neighbours'.
//!
//! ```text
//! x̂[l] = σ1·x[l] + (1 − σ1)·(σ2·mean of first-order neighbours + (1 − σ2)·mean of second-order neighbours)
//! ```

use mipdeco_core::geometry::{Point, inner, offset};
use mipdeco_core::{Controls, Task};

/// Off a grid, the neighbours of one order are at most this many times as far as the nearest of them.
const SHELL: f64 = 1.25;

/// Those of the first order, and of the second.
type Neighbours = [Vec<usize>; 2];

/// A location's part in an average.
struct Tap {
    location: usize,
    weight: f64,
}

/// Averages controls over neighbouring locations.
pub struct Smoother {
    /// Each location's average.
    stencils: Vec<Vec<Tap>>,
}

impl Smoother {
    /// `None` unless every location has a position.
    pub fn new(task: &Task, sigma1: f64, sigma2: f64) -> Option<Self> {
        let positions: Option<Vec<_>> = task.actuators.iter().map(|actuator| actuator.point()).collect();
        Some(Self::at(&positions?, sigma1, sigma2))
    }

    fn at(positions: &[Point], sigma1: f64, sigma2: f64) -> Self {
        let cells = grid_cells(positions);
        let stencil = |location| {
            let [first, second] = match &cells {
                Some(cells) => grid_neighbours(cells, location),
                None => nearest_neighbours(positions, location),
            };
            // An order without neighbours leaves its weight to the one before.
            let own = if first.is_empty() { 1.0 } else { sigma1 };
            let near = if second.is_empty() { 1.0 } else { sigma2 };
            let mut taps = Vec::new();
            let mut spread = |order: &[usize], total: f64| {
                taps.extend(
                    order.iter().map(|&location| Tap { location, weight: total / order.len() as f64 }),
                );
            };
            spread(&[location], own);
            spread(&first, (1.0 - own) * near);
            spread(&second, (1.0 - own) * (1.0 - near));
            taps
        };
        Self { stencils: (0..positions.len()).map(stencil).collect() }
    }

    /// The averages, scaled so that each interval keeps its `Σ w` and `Σ |v|`.
    pub fn smooth(&self, controls: &Controls) -> Controls {
        let smooth_all = |values: &[f64]| -> Vec<f64> {
            values.chunks(controls.locations).flat_map(|row| self.smooth_row(row)).collect()
        };
        let w = smooth_all(&controls.w).into_iter().map(|w| w.min(1.0)).collect();
        Controls { locations: controls.locations, w, v: smooth_all(&controls.v) }
    }

    fn average(&self, row: &[f64]) -> Vec<f64> {
        self.stencils
            .iter()
            .map(|stencil| stencil.iter().map(|tap| tap.weight * row[tap.location]).sum())
            .collect()
    }

    fn smooth_row(&self, row: &[f64]) -> Vec<f64> {
        let total = |values: &[f64]| values.iter().map(|value| value.abs()).sum::<f64>();
        let average = self.average(row);
        let factor = total(row) / total(&average);
        if factor.is_finite() { average.iter().map(|value| factor * value).collect() } else { row.to_vec() }
    }
}

/// Each location's place along each axis, if the locations fill a rectangular grid.
fn grid_cells(positions: &[Point]) -> Option<Vec<[usize; 3]>> {
    let tolerance = 1e-9 * positions.as_flattened().iter().fold(0.0, |largest, x| x.abs().max(largest));
    let lines = [0, 1, 2].map(|axis| {
        let mut lines: Vec<f64> = positions.iter().map(|position| position[axis]).collect();
        lines.sort_by(f64::total_cmp);
        lines.dedup_by(|later, earlier| *later - *earlier <= tolerance);
        lines
    });
    let cell = |at: &Point| [0, 1, 2].map(|axis| lines[axis].partition_point(|&line| line <= at[axis]));
    let cells: Vec<[usize; 3]> = positions.iter().map(cell).collect();
    let are_distinct = || (0..cells.len()).all(|location| !cells[..location].contains(&cells[location]));
    (lines.iter().map(Vec::len).product::<usize>() == cells.len() && are_distinct()).then_some(cells)
}

/// The horizontal and vertical neighbours, and the diagonal ones.
fn grid_neighbours(cells: &[[usize; 3]], location: usize) -> Neighbours {
    [1, 2].map(|order| {
        let is_neighbour = |&other: &usize| {
            let steps = [0, 1, 2].map(|axis| cells[location][axis].abs_diff(cells[other][axis]));
            steps.iter().max() == Some(&1) && steps.iter().sum::<usize>() == order
        };
        (0..cells.len()).filter(is_neighbour).collect()
    })
}

fn nearest_neighbours(positions: &[Point], location: usize) -> Neighbours {
    let distance = |other: usize| {
        let between = offset(positions[location], positions[other]);
        inner(between, between).sqrt()
    };
    let mut others: Vec<usize> = (0..positions.len()).filter(|&other| other != location).collect();
    [(); 2].map(|()| {
        let nearest = others.iter().map(|&other| distance(other)).fold(f64::INFINITY, f64::min);
        others.extract_if(.., |other| distance(*other) <= SHELL * nearest).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counterexample_of_appendix_b_breaks_the_budget_until_it_is_scaled() {
        let positions: Vec<_> =
            [0.25, 0.5, 0.75].iter().flat_map(|&x| [0.5, 1.0, 1.5].map(|y| [x, y, 0.0])).collect();
        let w = [0.1, 0.2, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1];
        for sigma in [0.25, 0.5, 0.75, 1.0] {
            let smoother = Smoother::at(&positions, sigma, 1.0);
            let corner = 0.15 - 0.05 * sigma;
            let centre = 0.125 - 0.025 * sigma;
            let published = [corner, 0.1 + 0.1 * sigma, corner, 0.1, centre, 0.1, 0.1, 0.1, 0.1];
            let average = smoother.average(&w);
            assert!(average.iter().zip(published).all(|(ours, theirs)| (ours - theirs).abs() < 1e-15));
            assert!((average.iter().sum::<f64>() - (1.025 - 0.025 * sigma)).abs() < 1e-15);
            assert!((smoother.smooth_row(&w).iter().sum::<f64>() - 1.0).abs() < 1e-15);
        }
    }

    #[test]
    fn locations_off_a_grid_have_their_nearest_as_neighbours() {
        let positions =
            [[0.0, 0.0], [1.0, 0.1], [0.1, -1.1], [2.0, 0.3], [5.0, 5.0]].map(|[x, y]| [x, y, 0.0]);
        assert_eq!(grid_cells(&positions), None);
        assert_eq!(nearest_neighbours(&positions, 0), [vec![1, 2], vec![3]]);
    }
}
