//! The schemes that decide one interval after another: maximum and maximum-sum-up.

use mipdeco_core::{Budget, Result, Schedule};

use crate::feed::Feed;
use crate::rules::{Pick, Trail};
use crate::shares::ranked;

/// Of equal residuals, the one that pulls ahead first within this many intervals wins.
const LOOKAHEAD: usize = 16;

/// What the locations of an interval are ranked by.
#[derive(Clone, Copy)]
pub enum Criterion<'a> {
    /// The interval's own share: maximum.
    Share,
    /// The time on that is owed, the interval's share included: max-sum-up.
    Residual,
    /// The residual, with a draft's choice in place of the interval's share. That differs from the residual by at
    /// most one interval, so the draft is followed only as long as no location falls behind.
    Draft(&'a Schedule),
}

/// `None` if the constraints lead into a dead end from which no way out is known.
///
/// # Errors
///
/// Those of the relaxer, if the feed resolves.
pub fn round_forward(criterion: Criterion, feed: &mut Feed, mut trail: Trail) -> Result<Option<Schedule>> {
    let constraints = trail.constraints();
    let mut owed = vec![0.0; constraints.locations()];
    for interval in 0..constraints.intervals() {
        feed.renew(|k, location| (k < interval).then(|| trail.is_on(k, location)))?;
        let shares = feed.shares.row(interval);
        let length = constraints.length(interval);
        owed.iter_mut().zip(shares).for_each(|(owed, share)| *owed += length * share);
        let mut residuals =
            Vec::from_iter(owed.iter().zip(trail.on_times()).map(|(owed, on)| (owed - on) / length));
        if let Criterion::Draft(draft) = criterion {
            for ((residual, share), &on) in residuals.iter_mut().zip(shares).zip(draft.row(interval)) {
                *residual += f64::from(on) - share;
            }
        }
        let are_on = Vec::from_iter(trail.states().iter().map(|state| f64::from(state.on)));
        let drafted;
        // Mirror images tie in every interval. Without further keys, the same one would always win.
        let mut keys = match criterion {
            Criterion::Share => vec![shares, &residuals, &are_on],
            Criterion::Draft(draft) => {
                drafted = Vec::from_iter(draft.row(interval).iter().map(|&on| f64::from(on)));
                vec![&residuals[..], &drafted]
            }
            Criterion::Residual => {
                let coming =
                    (interval + 1..constraints.intervals()).take(LOOKAHEAD).map(|k| feed.shares.row(k));
                std::iter::once(&residuals[..]).chain(coming).collect()
            }
        };
        if !feed.shares.is_relaxation && !matches!(criterion, Criterion::Draft(_)) {
            keys.truncate(1);
        }
        if !trail.extend(&preference(&keys, feed.shares.tie, constraints.budget)) {
            return Ok(None);
        }
    }
    Ok(Some(trail.into_schedule()))
}

/// The first key is the score. Where the budget leaves a choice, as many are wanted as the scores add up to.
fn preference(keys: &[&[f64]], tie: f64, budget: Budget) -> Vec<Pick> {
    let wanted = (keys[0].iter().sum::<f64>() + tie).round() as usize;
    let pick = |location: usize| {
        let appetite = if keys[0][location] > tie { wanted } else { 0 };
        Pick { location, appetite: appetite.max(budget.least()), is_twin: false }
    };
    ranked(keys, tie).into_iter().map(pick).collect()
}
