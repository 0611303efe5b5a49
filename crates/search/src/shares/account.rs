//! What each method has spent and gained.

use crate::record::Record;
use crate::report::Report;

/// A tree on no more intervals × locations than this may well end.
const SMALL: usize = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    PrefixTree,
    /// On the loose form, or on rows.
    RelaxationTree,
    /// It only looks for schedules.
    Primal,
    Ripple,
    /// It gets all the work until it is finished.
    Alone,
}

/// A method's level after some work: its own bound, or the sum of its gains if it only looks for schedules.
#[derive(Clone, Copy)]
struct Mark {
    work: u64,
    level: f64,
}

pub struct Account {
    pub(super) role: Role,
    pub work: u64,
    /// Work that it has been granted and not yet done. A long step leaves a debt, and a setup starts as one.
    pub(super) credit: f64,
    pub(super) setup_work: u64,
    /// Scales its claim under limits, if it looks for schedules or prepares a bound.
    pub(super) weight: f64,
    /// The intervals × locations of a tree that keeps all terms.
    size: Option<usize>,
    /// Whether the node limit applies to it.
    pub counts_nodes: bool,
    pub is_due: bool,
    pub is_finished: bool,
    pub(super) is_preparing: bool,
    /// One for each gain.
    marks: Vec<Mark>,
}

impl Account {
    /// `bound` is what the method starts from.
    pub fn new(role: Role, setup_work: u64, bound: f64) -> Self {
        let level = if role == Role::Primal || bound.is_infinite() { 0.0 } else { bound };
        Self {
            role,
            work: 0,
            credit: -(setup_work as f64),
            setup_work,
            weight: 1.0,
            size: None,
            counts_nodes: role != Role::Primal,
            is_due: true,
            is_finished: false,
            is_preparing: role == Role::Ripple,
            marks: vec![Mark { work: 0, level }],
        }
    }

    pub fn with_weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    pub fn of_size(self, size: usize) -> Self {
        Self { size: Some(size), ..self }
    }

    pub(super) fn is_small_tree(&self) -> bool {
        self.size.is_some_and(|size| size <= SMALL)
    }

    pub fn is_working(&self) -> bool {
        self.is_due && !self.is_finished
    }

    pub fn level(&self) -> f64 {
        self.marks.last().map_or(0.0, |mark| mark.level)
    }

    /// `record` is as it was before the report.
    pub fn book(&mut self, report: &Report, record: &Record) {
        self.work = self.work.saturating_add(report.work);
        self.credit -= report.work as f64;
        self.is_finished |= report.is_finished;
        let level = match (self.role, report.found.as_ref().zip(record.incumbent()), report.bound) {
            (Role::Primal, Some((found, best)), _) => self.level() + (best - found.objective),
            (_, _, Some(bound)) => {
                // What the ascent has gained says nothing of the tree after it.
                if std::mem::replace(&mut self.is_preparing, report.is_preparing) && !report.is_preparing {
                    self.marks = vec![Mark { work: self.work, level: self.level() }];
                }
                bound
            }
            _ => return,
        };
        if level > self.level() {
            self.marks.push(Mark { work: self.work, level });
        }
    }

    /// What each of the last three doublings of its work has gained.
    pub(super) fn pace(&self) -> f64 {
        let earlier = self.marks.partition_point(|mark| mark.work <= self.work / 8).max(1);
        (self.level() - self.marks[earlier - 1].level) / 3.0
    }
}
