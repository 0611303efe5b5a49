use std::fmt;

use mipdeco_core::{QuotaKind, Rule, Schedule, Solution, Stop};

use crate::Variant;

/// The result of all variants together.
#[derive(Clone, Debug, PartialEq)]
pub struct Rounding {
    /// The best of them.
    pub outcome: Outcome,
    /// Every variant that ran.
    pub attempts: Vec<Attempt>,
    /// Set if the deadline or an interrupt may have cut work short.
    pub stop: Option<Stop>,
    /// What the user should know about this result.
    pub notes: Vec<String>,
}

/// Whether rounding has led to a schedule.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// It has.
    Found {
        /// The best one, with its intensities.
        solution: Solution,
        /// The variant that found it.
        winner: Variant,
    },
    /// It is proven that there is none.
    Infeasible(Conflict),
    /// Neither a schedule nor a proof that there is none.
    Unknown,
}

/// What one variant has reached.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attempt {
    /// Which one.
    pub variant: Variant,
    /// Absent if the variant found no schedule.
    pub objective: Option<f64>,
    /// For `cia` alone.
    pub deviation: Option<Deviation>,
}

/// What `cia` minimised, in units of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Deviation {
    /// That of its schedule.
    pub value: f64,
    /// No schedule that obeys the rules has a lower value.
    pub bound: f64,
    /// Whether the value is the least possible.
    pub proven: bool,
}

/// Whether any schedule meets the budget and obeys the rules.
#[derive(Clone, Debug, PartialEq)]
pub enum Feasibility {
    /// This one does.
    Found(Schedule),
    /// It is proven that none does.
    Infeasible(Conflict),
    /// The work or the time ran out.
    Unknown,
}

/// Rules and quotas that, with the budget, admit no schedule even if all others are dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conflict {
    /// The switching rules among them.
    pub rules: Vec<Rule>,
    /// The groups, supplies and required times among them.
    pub quotas: Vec<QuotaKind>,
    /// An interval that has no lawful row whatever comes before it, if there is one.
    pub interval: Option<usize>,
}

impl Conflict {
    /// The keys of the problem file that are to blame.
    pub fn keys(&self) -> Vec<&'static str> {
        self.rules.iter().map(|rule| rule.key()).chain(self.quotas.iter().map(|kind| kind.key())).collect()
    }
}

impl fmt::Display for Conflict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let keys = self.keys();
        write!(formatter, "no schedule meets the budget")?;
        match keys.split_last() {
            None => {}
            Some((only, [])) => write!(formatter, " and obeys {only}")?,
            Some((last, others)) => {
                write!(formatter, " and obeys {} and {last} together", others.join(", "))?
            }
        }
        let fault =
            if self.quotas.is_empty() { "too few locations can be on" } else { "no set of locations fits" };
        self.interval.map_or(Ok(()), |k| write!(formatter, ": {fault} in interval {}", k + 1))
    }
}
