use std::fmt;

use mipdeco_core::{QuotaKind, Rule, Schedule, Solution, Stop};

use crate::Variant;

#[derive(Clone, Debug, PartialEq)]
pub struct Rounding {
    pub outcome: Outcome,
    /// Every variant that ran.
    pub attempts: Vec<Attempt>,
    /// Set if the deadline or an interrupt may have cut work short.
    pub stop: Option<Stop>,
    /// What the user should know about this result.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Found {
        solution: Solution,
        winner: Variant,
    },
    Infeasible(Conflict),
    /// Neither a schedule nor a proof that there is none.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attempt {
    pub variant: Variant,
    /// Absent if the variant found no schedule.
    pub objective: Option<f64>,
    /// For `cia` alone.
    pub deviation: Option<Deviation>,
}

/// What `cia` minimised, in units of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Deviation {
    pub value: f64,
    /// No schedule that obeys the rules has a lower value.
    pub bound: f64,
    pub proven: bool,
}

/// Whether any schedule meets the budget and obeys the rules.
#[derive(Clone, Debug, PartialEq)]
pub enum Feasibility {
    Found(Schedule),
    Infeasible(Conflict),
    Unknown,
}

/// Rules and quotas that, with the budget, admit no schedule even if all others are dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conflict {
    pub rules: Vec<Rule>,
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
