//! A dual active-set method, after Goldfarb and Idnani, that also takes a singular `Q`.
//!
//! The *members* are the variables between their bounds and the rows that hold with equality. Their values and
//! multipliers solve one symmetric system, whose inverse the tableau keeps. All multipliers have the right sign
//! throughout. Each step takes a broken row or bound, and raises its multiplier until it holds. Where the objective has
//! no curvature, two members change at once, and the step is one of the dual simplex method.

mod drive;
mod start;

use std::sync::Arc;

use mipdeco_core::Monitor;
use mipdeco_linalg::{dot, vectorized};

use crate::model::Model;
use crate::row::{Row, TOLERANCE};
use crate::tableau::{Line, Tableau, leaving};

/// After a pass over all rows, so many of the most broken are tried before the next.
const SHORTLIST: usize = 12;
/// The pivots between two checks of the members' equations.
const CHECK_EVERY: usize = 100;

#[derive(Clone)]
pub enum Member {
    Variable(usize),
    /// With its multiplier.
    Row(Arc<Row>, f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Solved,
    /// With a proof.
    Infeasible,
    /// The objective seems to have reached the cutoff.
    CutOff,
    /// The pivots or the time are spent.
    Stopped,
    /// Rounding errors have made the state useless.
    Lost,
}

/// What it takes to go on from a solution.
pub struct Basis {
    variables: Box<[u32]>,
    rows: Box<[Arc<Row>]>,
    at_upper: Box<[bool]>,
}

#[derive(Clone)]
pub struct Solver<'a> {
    pub model: &'a Model<'a>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub x: Vec<f64>,
    /// The Lagrangian's gradient.
    pub reduced: Vec<f64>,
    pub members: Vec<Member>,
    pub is_member: Vec<bool>,
    /// The rows that hold in this node of the tree alone.
    pub branches: Vec<Arc<Row>>,
    tableau: Tableau,
    /// The Lagrangian's value, as the steps have added it up. It proves nothing.
    pub estimate: f64,
    pub pivots: usize,
    pub work: u64,
}

impl Solver<'_> {
    pub fn solve(&mut self, rows: &[Arc<Row>], cutoff: f64, most_pivots: usize, monitor: &Monitor) -> End {
        let (last_pivot, mut next_check, mut shortlist) =
            (self.pivots + most_pivots, self.pivots + CHECK_EVERY, Vec::new());
        let mut is_fresh = false;
        loop {
            if self.estimate >= cutoff {
                return End::CutOff;
            } else if self.pivots >= last_pivot || monitor.stop().is_some() {
                return End::Stopped;
            }
            let broken = self.most_broken(rows, &mut shortlist);
            let is_drifting = matches!(&broken, Some((Member::Row(row, _), _)) if self.holds(row));
            if broken.is_none() && is_fresh {
                return End::Solved;
            } else if broken.is_none() || is_drifting || self.pivots >= next_check {
                if is_drifting && is_fresh || !self.refresh() {
                    return End::Lost;
                }
                (next_check, is_fresh) = (self.pivots + CHECK_EVERY, true);
            } else if let Some((member, excess)) = broken {
                if let Err(end) = self.drive(member, excess) {
                    return end;
                }
                is_fresh = false;
            }
        }
    }

    fn holds(&self, row: &Arc<Row>) -> bool {
        self.members.iter().any(|member| matches!(member, Member::Row(own, _) if Arc::ptr_eq(own, row)))
    }

    /// A row or a member's bound, with its excess. That of a variable below its lower bound is negative.
    fn most_broken(&mut self, rows: &[Arc<Row>], shortlist: &mut Vec<(f64, usize)>) -> Option<(Member, f64)> {
        let outside = self.members.iter().filter_map(|member| match *member {
            Member::Variable(j) => Some((j, self.x[j] - self.x[j].clamp(self.lower[j], self.upper[j]))),
            Member::Row(..) => None,
        });
        let outside =
            outside.filter(|it| it.1.abs() > 0.1 * TOLERANCE).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let (count, branches) = (rows.len() + self.branches.len(), &self.branches);
        let row = |index: usize| rows.get(index).unwrap_or_else(|| &branches[index - rows.len()]);
        let mut measure = |indices: &mut dyn Iterator<Item = usize>| {
            vectorized(
                #[inline(always)]
                || {
                    let mut broken = Vec::new();
                    for index in indices {
                        let excess = row(index).excess(&self.x);
                        self.work += row(index).work();
                        broken.extend((excess > row(index).tolerance).then_some((excess, index)));
                    }
                    broken
                },
            )
        };
        let older = shortlist.iter().map(|it| it.1).filter(|&index| index + 1 < count);
        *shortlist = measure(&mut older.chain(count.checked_sub(1)));
        if shortlist.is_empty() && (outside.is_none() || self.pivots.is_multiple_of(4)) {
            *shortlist = measure(&mut (0..count));
        }
        shortlist.sort_by(|a, b| b.0.total_cmp(&a.0));
        shortlist.truncate(SHORTLIST);
        let worst = shortlist.first().filter(|row| outside.is_none_or(|it| row.0 > it.1.abs()));
        let worst = worst.map(|&(excess, index)| (Member::Row(Arc::clone(row(index)), 0.0), excess));
        worst.or(outside.map(|(j, excess)| (Member::Variable(j), excess)))
    }

    /// An entry of the members' system.
    fn entry(&self, first: &Member, second: &Member) -> f64 {
        match (first, second) {
            (&Member::Variable(i), &Member::Variable(j)) => self.model.curvature(i, j),
            (&Member::Variable(j), Member::Row(row, _)) | (Member::Row(row, _), &Member::Variable(j)) => {
                row.coefficient(j)
            }
            (Member::Row(..), Member::Row(..)) => 0.0,
        }
    }

    fn outsider(&mut self, outsider: &Member) -> Line {
        let border = Vec::from_iter(self.members.iter().map(|member| self.entry(member, outsider)));
        let (entries, work) = self.tableau.solve(&border);
        self.work += work + 40 * border.len() as u64;
        Line { position: None, diagonal: self.entry(outsider, outsider) - dot(&border, &entries), entries }
    }

    /// How the reduced gradient changes if members and an outsider change by these amounts.
    fn reduced_change(&mut self, changes: &[f64], outsider: Option<(&Member, f64)>) -> Vec<f64> {
        let mut change = vec![0.0; self.x.len()];
        self.work += 30 * change.len() as u64;
        vectorized(
            #[inline(always)]
            || {
                for (member, factor) in self.members.iter().zip(changes.iter().copied()).chain(outsider) {
                    self.work += match member {
                        _ if factor == 0.0 => 0,
                        &Member::Variable(j) => self.model.add_column(&mut change, j, factor),
                        Member::Row(row, _) => {
                            row.add_to(&mut change, factor);
                            row.work()
                        }
                    };
                }
            },
        );
        change
    }

    /// Moves the members by `length·changes`, and the reduced gradient with them.
    fn step(&mut self, length: f64, changes: &[f64], reduced_change: &[f64]) {
        for (member, change) in self.members.iter_mut().zip(changes) {
            match member {
                Member::Variable(j) => self.x[*j] += length * change,
                Member::Row(_, multiplier) => *multiplier += length * change,
            }
        }
        mipdeco_linalg::axpy(&mut self.reduced, length, reduced_change);
    }

    /// Outsiders become members, and members outsiders.
    fn toggle(&mut self, parties: &[(&Member, &Line)], coupling: f64) {
        let lines = Vec::from_iter(parties.iter().map(|(_, line)| *line));
        self.tableau.sweep(&lines, coupling);
        for (member, line) in parties {
            if let Member::Variable(j) = **member {
                self.is_member[j] = line.position.is_none();
            }
            self.members.extend(line.position.is_none().then(|| (*member).clone()));
        }
        leaving(&lines).for_each(|position| _ = self.members.swap_remove(position));
        self.pivots += 1;
        self.work += 5000 + (lines.len() * self.members.len().pow(2)) as u64;
    }

    /// Computes the reduced gradient anew, and returns what each member's equation misses by.
    fn measure(&mut self) -> Vec<f64> {
        let model = self.model;
        self.reduced = model.gradient(&self.x);
        self.estimate = model.value_by(&self.x, &self.reduced);
        self.reduced.iter_mut().zip(&model.perturbation).for_each(|(slope, shift)| *slope += shift);
        self.work += (20 * self.x.len() + usize::from(model.has_hessian()) * model.size().pow(2)) as u64;
        vectorized(
            #[inline(always)]
            || {
                let mut misses = vec![0.0; self.members.len()];
                for (member, miss) in self.members.iter().zip(&mut misses) {
                    if let Member::Row(row, multiplier) = member {
                        row.add_to(&mut self.reduced, *multiplier);
                        *miss = row.excess(&self.x);
                        self.work += 2 * row.work();
                    }
                }
                for (member, miss) in self.members.iter().zip(&mut misses) {
                    if let Member::Variable(j) = *member {
                        *miss = self.reduced[j];
                    }
                }
                misses
            },
        )
    }

    fn factorize(&mut self) -> bool {
        self.work += 20_000 + self.members.len().pow(3) as u64 + 150 * self.members.len().pow(2) as u64;
        let tableau = Tableau::new(self.members.len(), |i, j| self.entry(&self.members[i], &self.members[j]));
        tableau.map(|tableau| self.tableau = tableau).is_some()
    }

    /// Removes what rounding errors have added up to, if it must with a new tableau. False if that fails.
    fn refresh(&mut self) -> bool {
        for attempt in 0..6 {
            let misses = self.measure();
            let size = self.members.iter().fold(1.0, |size: f64, member| match member {
                Member::Row(_, multiplier) => size.max(multiplier.abs()),
                Member::Variable(j) => size.max(self.x[*j].abs()),
            });
            let allowed = if attempt < 2 { 1e-13 } else { 1e-12 } * size;
            if misses.iter().all(|miss| miss.abs() <= allowed) {
                return true;
            } else if attempt == 3 && !self.factorize() {
                break;
            }
            let (changes, work) = self.tableau.solve(&misses);
            self.work += work;
            self.step(-1.0, &changes, &[]);
        }
        false
    }

    /// With the multipliers of the true costs. It serves for a certificate alone.
    pub fn unperturbed(&self) -> Self {
        let shift = |member: &Member| {
            if let Member::Variable(j) = *member { self.model.perturbation[j] } else { 0.0 }
        };
        let (changes, _) = self.tableau.solve(&Vec::from_iter(self.members.iter().map(shift)));
        let mut copy = self.clone();
        copy.step(1.0, &changes, &[]);
        copy
    }

    /// Decides a `w` that is a member, or that already has this value.
    pub fn fix(&mut self, variable: usize, on: bool) {
        (self.lower[variable], self.upper[variable]) = (f64::from(on), f64::from(on));
    }

    pub fn basis(&self) -> Basis {
        let (mut variables, mut rows) = (Vec::new(), Vec::new());
        for member in &self.members {
            match member {
                Member::Variable(j) => variables.push(*j as u32),
                Member::Row(row, _) => rows.push(Arc::clone(row)),
            }
        }
        let at_upper = self.x.iter().zip(&self.upper).map(|(x, upper)| x >= upper).collect();
        Basis { variables: variables.into(), rows: rows.into(), at_upper }
    }
}
