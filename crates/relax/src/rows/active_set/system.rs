//! The working set's linear system `K = [Q Aᵀ; A 0]`: its entries, its changes, and the removal of rounding errors.

use mipdeco_linalg::{axpy, dot, vectorized};

use super::tableau::{Line, Tableau, leaving};
use super::{ActiveSet, Unknown};

/// The share of the unknowns' size by which their equations may be missed: at first, and if that is out of reach.
const MISSES: [f64; 2] = [1e-13, 1e-12];
const MOST_CORRECTIONS: usize = 6;

impl ActiveSet<'_> {
    /// An entry of `K`.
    pub(super) fn entry(&self, first: &Unknown, second: &Unknown) -> f64 {
        use Unknown::{Multiplier, Variable};
        match (first, second) {
            (&Variable(i), &Variable(j)) if i == j => {
                self.formulation.curvature(i, i) + self.formulation.ridge[i]
            }
            (&Variable(i), &Variable(j)) => self.formulation.curvature(i, j),
            (&Variable(j), Multiplier(row, _)) | (Multiplier(row, _), &Variable(j)) => row.coefficient(j),
            (Multiplier(..), Multiplier(..)) => 0.0,
        }
    }

    /// The line that an unknown outside the working set would border the tableau with.
    pub(super) fn outside_line(&mut self, outsider: &Unknown) -> Line {
        let border = Vec::from_iter(self.working_set.iter().map(|unknown| self.entry(unknown, outsider)));
        self.work += 40 * border.len() as u64;
        let mut entries = self.tableau.solve(&border, &mut self.work);
        self.refine(&mut entries, &border);
        Line { position: None, diagonal: self.entry(outsider, outsider) - dot(&border, &entries), entries }
    }

    /// The line of the unknown at a position of the working set.
    pub(super) fn inside_line(&mut self, position: usize) -> Line {
        let mut entries = self.tableau.row(position).to_vec();
        if self.needs_refinement() {
            let right = Vec::from_iter((0..entries.len()).map(|other| -f64::from(other == position)));
            self.refine(&mut entries, &right);
        }
        Line { position: Some(position), diagonal: entries[position], entries }
    }

    /// Large entries leave errors in an inverse that would hide a small curvature, even after they are gone.
    fn needs_refinement(&self) -> bool {
        self.tableau.has_had_large_entries() && self.formulation.has_hessian()
    }

    /// One step of iterative refinement on `K·solution = right`, where that is needed.
    fn refine(&mut self, solution: &mut [f64], right: &[f64]) {
        if !self.needs_refinement() {
            return;
        }
        let on_variables = self.reduced_change(solution, None);
        let mut moves = vec![0.0; self.x.len()];
        for (unknown, &change) in self.working_set.iter().zip(&*solution) {
            if let Unknown::Variable(j) = *unknown {
                moves[j] = change;
            }
        }
        let miss = |(unknown, wanted): (&Unknown, &f64)| match unknown {
            Unknown::Variable(j) => wanted - on_variables[*j],
            Unknown::Multiplier(row, _) => wanted - row.times(&moves),
        };
        let misses = Vec::from_iter(self.working_set.iter().zip(right).map(miss));
        self.work += self.multipliers().map(|(row, _)| row.work()).sum::<u64>();
        axpy(solution, 1.0, &self.tableau.solve(&misses, &mut self.work));
    }

    /// How the reduced costs change if the working set and an outsider change by these amounts.
    pub(super) fn reduced_change(&mut self, changes: &[f64], outsider: Option<(&Unknown, f64)>) -> Vec<f64> {
        let mut change = vec![0.0; self.x.len()];
        self.work += 30 * change.len() as u64;
        vectorized(
            #[inline(always)]
            || {
                for (unknown, factor) in self.working_set.iter().zip(changes.iter().copied()).chain(outsider)
                {
                    self.work += match unknown {
                        _ if factor == 0.0 => 0,
                        &Unknown::Variable(j) => {
                            change[j] += factor * self.formulation.ridge[j];
                            self.formulation.add_column(&mut change, j, factor)
                        }
                        Unknown::Multiplier(row, _) => {
                            row.add_to(&mut change, factor);
                            row.work()
                        }
                    };
                }
            },
        );
        change
    }

    /// Moves the working set by `length·changes`, and the reduced costs with it.
    pub(super) fn step(&mut self, length: f64, changes: &[f64], reduced_change: &[f64]) {
        for (unknown, change) in self.working_set.iter_mut().zip(changes) {
            match unknown {
                Unknown::Variable(j) => self.x[*j] += length * change,
                Unknown::Multiplier(_, value) => *value += length * change,
            }
        }
        axpy(&mut self.reduced_costs, length, reduced_change);
    }

    /// One or two unknowns enter the working set or leave it. `coupling` is the entry between two.
    pub(super) fn pivot(&mut self, parties: &[(&Unknown, &Line)], coupling: f64) {
        let lines = Vec::from_iter(parties.iter().map(|(_, line)| *line));
        self.tableau.sweep(&lines, coupling);
        for &(unknown, line) in parties {
            let enters = line.position.is_none();
            if let Unknown::Variable(j) = *unknown {
                self.is_working[j] = enters;
            }
            if enters {
                self.working_set.push(unknown.clone());
            }
        }
        leaving(&lines).for_each(|position| _ = self.working_set.swap_remove(position));
        self.pivots += 1;
        self.work += 5000 + (lines.len() * self.working_set.len().pow(2)) as u64;
    }

    /// Computes the reduced costs anew, and returns what each equation of the working set misses by.
    pub(super) fn measure(&mut self) -> Vec<f64> {
        let formulation = self.formulation;
        let bend = formulation.bend(&self.x);
        self.estimate = formulation.value(&self.x, &bend);
        let slope = |j: usize| formulation.working_cost[j] + bend[j] + formulation.ridge[j] * self.x[j];
        self.reduced_costs = (0..bend.len()).map(slope).collect();
        self.work += formulation.work();
        vectorized(
            #[inline(always)]
            || {
                for unknown in &self.working_set {
                    if let Unknown::Multiplier(row, value) = unknown {
                        row.add_to(&mut self.reduced_costs, *value);
                        self.work += 2 * row.work();
                    }
                }
                let miss = |unknown: &Unknown| match unknown {
                    Unknown::Variable(j) => self.reduced_costs[*j],
                    Unknown::Multiplier(row, _) => row.excess(&self.x),
                };
                self.working_set.iter().map(miss).collect()
            },
        )
    }

    /// False if `K` is singular.
    pub(super) fn factorize(&mut self) -> bool {
        let size = self.working_set.len();
        self.work += 20_000 + (size.pow(3) + 150 * size.pow(2)) as u64;
        let tableau = Tableau::new(size, |i, j| self.entry(&self.working_set[i], &self.working_set[j]));
        tableau.map(|tableau| self.tableau = tableau).is_some()
    }

    /// Removes what rounding errors have added up to, if it must with a new tableau. False if that fails.
    pub(super) fn refresh(&mut self) -> bool {
        for attempt in 0..MOST_CORRECTIONS {
            let misses = self.measure();
            let size = self.working_set.iter().fold(1.0, |size: f64, unknown| match unknown {
                Unknown::Multiplier(_, value) => size.max(value.abs()),
                Unknown::Variable(j) => size.max(self.x[*j].abs()),
            });
            let allowed = MISSES[usize::from(attempt >= 2)] * size * self.formulation.largest_curvature;
            if misses.iter().all(|miss| miss.abs() <= allowed) {
                return true;
            } else if attempt == MOST_CORRECTIONS / 2 && !self.factorize() {
                break;
            }
            let changes = self.tableau.solve(&misses, &mut self.work);
            self.step(-1.0, &changes, &[]);
        }
        false
    }

    /// With the multipliers that the true objective has on this working set. It serves for a certificate alone.
    pub fn unperturbed(&self) -> Self {
        let formulation = self.formulation;
        let added = |unknown: &Unknown| match *unknown {
            Unknown::Variable(j) => {
                formulation.working_cost[j] - formulation.cost[j] + formulation.ridge[j] * self.x[j]
            }
            Unknown::Multiplier(..) => 0.0,
        };
        let mut copy = self.clone();
        let changes = self.tableau.solve(&Vec::from_iter(self.working_set.iter().map(added)), &mut copy.work);
        copy.step(1.0, &changes, &[]);
        copy
    }
}
