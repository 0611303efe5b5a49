//! The schemes that decide one interval after another: maximum and maximum-sum-up.

use mipdeco_core::{Budget, Result, Schedule};

use crate::feed::Feed;
use crate::rules::{Pick, Trail};
use crate::shares::ranked;

/// What the locations of an interval are ranked by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Criterion {
    Share,
    Residual,
}

/// `None` if the rules lead into a dead end from which no way out is known.
pub fn round_forward(criterion: Criterion, feed: &mut Feed, mut trail: Trail) -> Result<Option<Schedule>> {
    let constraints = trail.constraints();
    let mut owed = vec![0.0; constraints.locations()];
    for interval in 0..constraints.intervals() {
        feed.renew(|k, location| (k < interval).then(|| trail.is_on(k, location)))?;
        let (shares, length) = (feed.shares.row(interval), constraints.length(interval));
        owed.iter_mut().zip(shares).for_each(|(owed, share)| *owed += length * share);
        let scores = match criterion {
            Criterion::Share => shares.to_vec(),
            Criterion::Residual => {
                owed.iter().zip(trail.on_times()).map(|(owed, on)| (owed - on) / length).collect()
            }
        };
        if !trail.extend(&preference(&scores, feed.shares.tie, constraints.budget)) {
            return Ok(None);
        }
    }
    Ok(Some(trail.into_schedule()))
}

/// The highest scores first. Where the budget leaves a choice, as many are wanted as the scores add up to.
fn preference(scores: &[f64], tie: f64, budget: Budget) -> Vec<Pick> {
    let wanted = (scores.iter().sum::<f64>() + tie).round() as usize;
    let pick = |location: usize| {
        let appetite = if scores[location] > tie { wanted } else { 0 };
        Pick { location, appetite: appetite.max(budget.least()), is_twin: false }
    };
    ranked(scores, tie).into_iter().map(pick).collect()
}
