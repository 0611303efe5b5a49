//! A dual active-set method, after Goldfarb and Idnani, that also takes variables without curvature.
//!
//! The *working set* holds the variables between their bounds, and the multipliers of the rows that hold with equality.
//! Those unknowns solve one symmetric system, whose inverse the tableau keeps. All multipliers have the right sign
//! throughout. Each step takes a broken row or bound, and raises its multiplier until it holds. Where the objective has
//! no curvature, two unknowns change at once, and the step is one of the dual simplex method.
//!
//! A branch costs it a few pivots, which makes it the method for trees. Its results are only ever used through a
//! certificate.

mod drive;
mod start;
mod system;
mod tableau;

use std::sync::Arc;

use mipdeco_core::{Fixings, Monitor};
use mipdeco_linalg::vectorized;

pub use self::start::Basis;
use self::tableau::Tableau;
use super::formulation::Formulation;
use super::row::{Row, TOLERANCE};
use crate::interior::Range;

/// After a pass over all rows, so many of the most broken are tried before the next.
const SHORTLIST: usize = 12;
/// The pivots between two checks of the working set's equations.
const CHECK_EVERY: usize = 100;

/// An entry of the working set, or one that may join it.
#[derive(Clone)]
pub enum Unknown {
    Variable(usize),
    /// That of a row, with its value.
    Multiplier(Arc<Row>, f64),
}

/// Why a solve has ended.
pub enum End {
    Solved,
    /// This combination of rows seems to admit no point.
    Ray(Vec<(Arc<Row>, f64)>),
    /// The objective seems to have reached the cutoff.
    CutOff,
    /// The pivots, the work or the time are spent. It can go on from here.
    Paused,
    /// Rounding errors have made the state useless.
    Lost,
}

/// When a solve ends early.
#[derive(Clone, Copy)]
pub struct Quota {
    pub cutoff: f64,
    pub pivots: usize,
    pub work: u64,
}

/// A row that is broken, or a variable of the working set that is outside its bounds.
struct Breach {
    unknown: Unknown,
    /// Negative for a variable below its lower bound.
    excess: f64,
}

/// A broken row, by its index among the pool's and then the node's.
#[derive(Clone, Copy)]
struct Listed {
    index: usize,
    excess: f64,
}

/// The state of the method in one node of a tree.
#[derive(Clone)]
pub struct ActiveSet<'a> {
    formulation: &'a Formulation,
    pub bounds: Vec<Range>,
    /// Those of the cold start. Only they have narrowed the intensities' bounds.
    first_fixings: Arc<Fixings>,
    pub x: Vec<f64>,
    /// The Lagrangian's gradient.
    reduced_costs: Vec<f64>,
    working_set: Vec<Unknown>,
    pub is_working: Vec<bool>,
    tableau: Tableau,
    /// The Lagrangian's value, as the steps have added it up. It proves nothing.
    pub estimate: f64,
    pub pivots: usize,
    pub work: u64,
}

impl ActiveSet<'_> {
    /// `rows` are the pool's, and those that hold in this node alone.
    pub fn solve(&mut self, rows: [&[Arc<Row>]; 2], quota: Quota, monitor: &Monitor) -> End {
        let last_pivot = self.pivots.saturating_add(quota.pivots);
        let mut next_check = self.pivots + CHECK_EVERY;
        let mut shortlist = Vec::new();
        let mut is_fresh = false;
        loop {
            if !self.estimate.is_finite() {
                return End::Lost;
            } else if self.estimate >= quota.cutoff {
                return End::CutOff;
            } else if self.pivots >= last_pivot || self.work > quota.work || monitor.stop().is_some() {
                return End::Paused;
            }
            let breach = self.worst_breach(rows, &mut shortlist);
            let is_drifting = breach.as_ref().is_some_and(|breach| self.holds(&breach.unknown));
            match breach {
                None if is_fresh => return End::Solved,
                Some(_) if is_drifting && is_fresh => return End::Lost,
                Some(breach) if !is_drifting && self.pivots < next_check => {
                    if let Err(end) = self.drive(breach) {
                        return end;
                    }
                    is_fresh = false;
                }
                _ if !self.refresh() => return End::Lost,
                _ => {
                    next_check = self.pivots + CHECK_EVERY;
                    is_fresh = true;
                }
            }
        }
    }

    /// The rows that hold with equality, each with its multiplier.
    pub fn multipliers(&self) -> impl Iterator<Item = (&Arc<Row>, f64)> {
        self.working_set.iter().filter_map(|unknown| match unknown {
            Unknown::Multiplier(row, value) => Some((row, *value)),
            Unknown::Variable(_) => None,
        })
    }

    /// Whether the solve can go on once a variable is fixed at this value.
    pub fn can_fix(&self, variable: usize, value: f64) -> bool {
        self.is_working[variable] || self.x[variable] == value
    }

    /// Whether this is a row that is already in the working set.
    fn holds(&self, unknown: &Unknown) -> bool {
        matches!(unknown, Unknown::Multiplier(row, _) if self.multipliers().any(|(own, _)| Arc::ptr_eq(own, row)))
    }

    fn worst_breach(&mut self, rows: [&[Arc<Row>]; 2], shortlist: &mut Vec<Listed>) -> Option<Breach> {
        let outside = self.worst_variable();
        let count = rows[0].len() + rows[1].len();
        let row = |index: usize| rows[0].get(index).unwrap_or_else(|| &rows[1][index - rows[0].len()]);
        let mut broken_among = |indices: &mut dyn Iterator<Item = usize>| {
            vectorized(
                #[inline(always)]
                || {
                    let mut broken = Vec::new();
                    for index in indices {
                        let excess = row(index).excess(&self.x);
                        self.work += row(index).work();
                        if excess > row(index).tolerance {
                            broken.push(Listed { index, excess });
                        }
                    }
                    broken
                },
            )
        };
        // The newest row is most likely the branch that has made this node.
        let older = shortlist.iter().map(|listed| listed.index).filter(|&index| index + 1 < count);
        *shortlist = broken_among(&mut older.chain(count.checked_sub(1)));
        if shortlist.is_empty() && (outside.is_none() || self.pivots.is_multiple_of(4)) {
            *shortlist = broken_among(&mut (0..count));
        }
        shortlist.sort_by(|a, b| b.excess.total_cmp(&a.excess));
        shortlist.truncate(SHORTLIST);
        let is_worse = |listed: &&Listed| outside.as_ref().is_none_or(|it| listed.excess > it.excess.abs());
        let as_breach = |listed: &Listed| Breach {
            unknown: Unknown::Multiplier(Arc::clone(row(listed.index)), 0.0),
            excess: listed.excess,
        };
        shortlist.first().filter(is_worse).map(as_breach).or(outside)
    }

    fn worst_variable(&self) -> Option<Breach> {
        let breaches = self.working_set.iter().filter_map(|unknown| {
            let Unknown::Variable(j) = *unknown else { return None };
            let excess = self.x[j] - self.bounds[j].nearest(self.x[j]);
            (excess.abs() > 0.01 * TOLERANCE).then_some(Breach { unknown: Unknown::Variable(j), excess })
        });
        breaches.max_by(|a, b| a.excess.abs().total_cmp(&b.excess.abs()))
    }
}
