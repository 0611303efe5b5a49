//! Symmetries: renumberings of the locations, with changes of sign, that leave the whole problem as it is.
//!
//! Of the schedules that they map to each other, the tree keeps the lexically first.

use mipdeco_core::ErrorWeights;

use super::choices::{Choice, Choices};
use crate::problem::Problem;

/// Any subset of the symmetries is valid, so the search for them may stop anywhere.
const MOST_SYMMETRIES: usize = 63;
const MOST_TRIALS: usize = 100_000;

/// Where each location goes, and the sign of its intensity there.
type Mapping = Vec<(usize, f64)>;

pub struct Symmetries {
    /// For each symmetry, the image of each choice.
    images: Vec<Vec<Choice>>,
}

impl Symmetries {
    /// Entries count as equal if they differ by at most `asymmetry` times their rounding error.
    pub fn find(problem: &Problem, choices: &Choices, asymmetry: f64) -> Self {
        let errors = &problem.quadratic.accuracy.products;
        let mut finder = Finder { problem, errors, asymmetry, found: Vec::new(), trials: 0 };
        if problem.neighbourhood.is_none() {
            finder.extend(&mut Vec::new());
        }
        let image = |mapping: &Mapping, set: &Vec<usize>| {
            let mut image: Vec<usize> = set.iter().map(|&location| mapping[location].0).collect();
            image.sort_unstable();
            choices.sets().partition_point(|other| *other < image) as Choice
        };
        Self {
            images: finder
                .found
                .iter()
                .map(|mapping| choices.sets().iter().map(|set| image(mapping, set)).collect())
                .collect(),
        }
    }

    /// For a tree with limits, which need not share the symmetries of the loose form.
    pub fn none() -> Self {
        Self { images: Vec::new() }
    }

    /// One bit a symmetry.
    pub fn all(&self) -> u64 {
        (1 << self.images.len()) - 1
    }

    /// Those of the `fixing` symmetries that also fix `choice`. `None` if one maps it to an earlier choice.
    #[inline(always)]
    pub fn after(&self, fixing: u64, choice: Choice) -> Option<u64> {
        if fixing == 0 {
            return Some(0);
        }
        let mut images = self.images.iter().enumerate().filter(|(bit, _)| fixing >> bit & 1 == 1);
        images.try_fold(0, |still, (bit, images)| {
            let image = images[usize::from(choice)];
            (image >= choice).then_some(still | u64::from(image == choice) << bit)
        })
    }
}

struct Finder<'a> {
    problem: &'a Problem<'a>,
    errors: &'a ErrorWeights,
    asymmetry: f64,
    found: Vec<Mapping>,
    trials: usize,
}

impl Finder<'_> {
    /// Tries each image for the next location.
    fn extend(&mut self, mapping: &mut Mapping) {
        let task = self.problem.task;
        if mapping.len() == task.locations() {
            let same_places = |other: &Mapping| other.iter().zip(&*mapping).all(|(a, b)| a.0 == b.0);
            let is_identity = mapping.iter().enumerate().all(|(location, image)| image.0 == location);
            if !is_identity && !self.found.iter().any(same_places) {
                self.trials += MOST_TRIALS / 128;
                if self.keeps_moves(mapping) && (0..task.intervals()).all(|k| self.keeps_hessian(mapping, k))
                {
                    self.found.push(mapping.clone());
                }
            }
            return;
        }
        for image in (0..task.locations()).flat_map(|location| [(location, 1.0), (location, -1.0)]) {
            self.trials += 1;
            if self.trials > MOST_TRIALS || self.found.len() == MOST_SYMMETRIES {
                return;
            }
            if mapping.iter().all(|taken| taken.0 != image.0) && self.are_alike(mapping.len(), image) {
                mapping.push(image);
                if self.keeps_column(mapping, 0, mapping.len() - 1) {
                    self.extend(mapping);
                }
                mapping.pop();
            }
        }
    }

    /// Compares all that concerns one location alone.
    fn are_alike(&self, location: usize, (image, sign): (usize, f64)) -> bool {
        let Problem { task, quadratic, book, .. } = self.problem;
        let own = &task.actuators[location];
        let other = &task.actuators[image];
        let limits = if sign > 0.0 { [own.min, own.max] } else { [-own.max, -own.min] };
        let start = book.start();
        let alike_in = |interval: usize| {
            let i = interval * task.locations() + location;
            let j = interval * task.locations() + image;
            let difference = (sign * quadratic.linear[i] - quadratic.linear[j]).abs();
            difference <= self.asymmetry * self.errors.per_intensity[i] * self.errors.constant
                && book.can_be_on(interval, location) == book.can_be_on(interval, image)
        };
        limits == [other.min, other.max]
            && task.rules.of(location) == task.rules.of(image)
            && start[location] == start[image]
            && (0..task.intervals()).all(alike_in)
    }

    fn keeps_moves(&self, mapping: &Mapping) -> bool {
        let moves = &self.problem.task.rules.forbidden_moves;
        moves.iter().all(|ends| moves.contains(&ends.map(|location| mapping[location].0)))
            && self.problem.quotas.are_kept_by(|location| mapping[location].0)
    }

    fn keeps_hessian(&self, mapping: &Mapping, interval: usize) -> bool {
        (0..mapping.len()).all(|location| self.keeps_column(mapping, interval, location))
    }

    /// Compares a column of `H` with its image, in the rows of the locations that are mapped so far.
    fn keeps_column(&self, mapping: &Mapping, interval: usize, location: usize) -> bool {
        let (task, (image, sign)) = (self.problem.task, mapping[location]);
        let [own, other] = [location, image].map(|location| interval * task.locations() + location);
        let columns = [own, other].map(|index| self.problem.quadratic.column(index));
        (interval..task.intervals()).map(|later| later * task.locations()).all(|start| {
            mapping.iter().enumerate().all(|(row, &(row_image, row_sign))| {
                let difference = sign * row_sign * columns[0][start + row] - columns[1][start + row_image];
                difference.abs()
                    <= self.asymmetry
                        * self.errors.per_intensity[own]
                        * self.errors.per_intensity[start + row]
            })
        })
    }
}
