//! The shares once the loose form is hindered.
//!
//! A tree either closes such a gap within seconds or never does. So the methods that prove get the work for as long as
//! one of them is on course, and otherwise it goes to those that look for schedules.

use super::account::{Account, Role};
use crate::record::Record;

/// On a small problem, the row tree first works alone for about a millisecond.
const HEAD_START: u64 = 10_000_000;
/// A small tree's bound may rest for long and then leap. So for some seconds' work it counts as nearly on course.
const FAIR_CHANCE: u64 = 30_000_000_000;
const PROMISE_OF_SMALL_TREES: f64 = 0.16;
/// Until it has done this much work, a method's pace says nothing.
const EARLY: u64 = 150_000_000;
/// Their share when no bound moves, and at most.
const LEAST_SHARE: f64 = 0.1;
const MOST_SHARE: f64 = 0.9;
/// A prover is on course if each doubling of its work closes this share of its gap.
const ON_COURSE: f64 = 0.2;
/// At a relative gap above the first, the ripple bound's ascent promises the second.
const GAP_FOR_RIPPLE: f64 = 0.02;
const ASCENT_PROMISE: f64 = 0.14;
/// A good schedule comes before a good bound, so the ascent waits for about half a second's work.
const BEFORE_ASCENT: u64 = 5_000_000_000;
/// What is left of a seeker's claim when it has long found nothing.
const STALE: f64 = 0.4;
/// Beyond this much work for each cube of intervals × locations, there is likely nothing left to find, and that falls
/// to the second.
const WORK_TO_FIND_ALL: f64 = 1000.0;
const EXHAUSTED: f64 = 0.04;
/// A prover's claim however far it is behind.
const LEAST_CLAIM: f64 = 0.002;

/// They sum to 1.
pub fn shares(accounts: &[&mut Account], record: &Record) -> Vec<f64> {
    let has_head_start = |it: &Account| {
        it.is_working() && it.is_small_tree() && it.role == Role::RelaxationTree && it.work < HEAD_START
    };
    if accounts.iter().any(|account| has_head_start(account)) {
        return accounts.iter().map(|account| f64::from(has_head_start(account))).collect();
    }
    let is_seeker = |account: &Account| account.role == Role::Primal;
    let claim = |account: &Account| match account.is_working() {
        false => 0.0,
        true if is_seeker(account) => account.weight * freshness(account, record),
        true => claim_of_prover(account, record),
    };
    let total = |side| accounts.iter().filter(|it| is_seeker(it) == side).map(|it| claim(it)).sum::<f64>();
    let [of_provers, of_seekers] = [false, true].map(total);
    let provers_share = match (of_provers > 0.0, of_seekers > 0.0) {
        (true, true) => provers_share(accounts, record),
        (has_provers, _) => f64::from(has_provers),
    };
    let share = |account: &&mut Account| match claim(account) {
        0.0 => 0.0,
        claim if is_seeker(account) => (1.0 - provers_share) * claim / of_seekers,
        claim => provers_share * claim / of_provers,
    };
    accounts.iter().map(share).collect()
}

fn freshness(seeker: &Account, record: &Record) -> f64 {
    if record.best.is_none() || seeker.work <= EARLY || seeker.pace() > 0.0 {
        return 1.0;
    }
    let enough = WORK_TO_FIND_ALL * (record.size() as f64).powi(3);
    (STALE * (enough / seeker.work as f64).min(1.0)).max(EXHAUSTED)
}

/// The share of its gap that a doubling of its work closes.
fn promise(prover: &Account, record: &Record) -> f64 {
    let gap = record.cutoff() - record.bound();
    if prover.is_preparing {
        let is_large = gap > GAP_FOR_RIPPLE * record.cutoff().abs();
        return if is_large && record.work() > BEFORE_ASCENT { ASCENT_PROMISE * prover.weight } else { 0.0 };
    }
    let own_gap = (record.cutoff() - prover.level()).max(gap);
    // What it gains while it is behind another is no gain yet.
    let measured = prover.pace() / own_gap * (gap / own_gap);
    if prover.is_small_tree() && prover.work < FAIR_CHANCE {
        measured.max(PROMISE_OF_SMALL_TREES)
    } else {
        measured
    }
}

fn claim_of_prover(prover: &Account, record: &Record) -> f64 {
    if record.best.is_none() {
        return if prover.role == Role::RelaxationTree { 1.0 } else { 0.2 };
    }
    let gap = record.cutoff() - record.bound();
    // An ascent's bound is worth little before it has ended, so it has no lead.
    let lead = f64::from(!prover.is_preparing) * gap / (record.cutoff() - prover.level()).max(gap);
    LEAST_CLAIM + 0.1 * lead.powi(4) + (promise(prover, record) / ON_COURSE).min(2.0).powi(2)
}

fn provers_share(accounts: &[&mut Account], record: &Record) -> f64 {
    let working = || accounts.iter().filter(|account| account.is_working());
    if record.best.is_none() {
        return if working().any(|account| account.is_small_tree()) { 0.5 } else { LEAST_SHARE };
    }
    let provers = working().filter(|account| account.role != Role::Primal);
    let promise = provers.map(|prover| promise(prover, record)).fold(0.0, f64::max);
    let share = (LEAST_SHARE + (promise / ON_COURSE).powi(2)).min(MOST_SHARE);
    let seekers = working().filter(|account| account.role == Role::Primal);
    let freshness = seekers.map(|seeker| freshness(seeker, record)).fold(0.0, f64::max);
    share / (share + freshness * (1.0 - share))
}
