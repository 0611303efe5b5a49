//! The ripple bound and its trees, each by itself, against enumeration.

use super::generator::Case;
use super::{enumerate, relax};
use crate::audit::{Cut, ripple_alone};

/// Returns the mean share of the relaxation's gap that is closed at the end.
fn assert_is_valid_at_every_step(seeds: std::ops::Range<u64>, cut: Cut) -> f64 {
    let mut closed = Vec::new();
    for seed in seeds {
        let case = Case::random(seed, seed % 3 > 0);
        let mut all = enumerate(&case);
        all.sort_by(|a, b| a.1.total_cmp(&b.1));
        let Some(&(_, optimum)) = all.first() else { continue };
        // The objective is 1 plus squares. Only the enumeration's rounding errors can take it below that.
        let optimum = optimum.max(1.0);
        // An incumbent hides any bound above it, so it must not be the optimum.
        let start = &all[all.len() / 2].0;
        let relaxation = relax(&case);
        let start = crate::accept(case.model(), start, &Default::default()).unwrap();
        let outcome = ripple_alone(case.model(), &relaxation, &start, cut).unwrap();
        for milestone in &outcome.history {
            assert!(
                milestone.bound <= optimum * (1.0 + 1e-10),
                "seed {seed}: {} > {optimum}",
                milestone.bound
            );
        }
        if outcome.nodes > 0 {
            assert!(outcome.lower_bound >= optimum * (1.0 - 2e-6), "seed {seed}: the tree proved too little");
        }
        if optimum > 1.001 * relaxation.lower_bound {
            closed.push((outcome.lower_bound - relaxation.lower_bound) / (optimum - relaxation.lower_bound));
        }
    }
    assert!(closed.len() > 50);
    closed.iter().sum::<f64>() / closed.len() as f64
}

#[test]
fn the_whole_bound_is_valid_and_closes_most_of_the_gap() {
    assert!(assert_is_valid_at_every_step(4000..4250, Cut::Whole) > 0.7);
}

#[test]
fn so_is_that_of_the_intervals_alone() {
    assert!(assert_is_valid_at_every_step(4250..4500, Cut::IntervalsAlone) > 0.6);
}

#[test]
fn so_is_that_of_small_overlapping_parts() {
    assert!(assert_is_valid_at_every_step(4500..4750, Cut::SmallParts) > 0.6);
}

#[test]
fn so_is_that_of_several_windows() {
    assert!(assert_is_valid_at_every_step(4750..5000, Cut::Windows) > 0.2);
}
