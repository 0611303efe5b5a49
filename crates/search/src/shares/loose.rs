//! The shares for as long as nothing hinders the loose form.
//!
//! The two plain trees end most small gaps soonest, and can do little about large ones. So their gap decides how
//! much goes to them, and how much to the primal search and the ripple bounds. Within each side, a method's share
//! follows from how its bound compares with the others', and from what it has lately gained.

use super::account::{Account, Role};
use crate::record::Record;

/// Work that the prefix tree does alone, a few milliseconds' worth, which settles most small problems.
const HEAD_START: u64 = 15_000_000;
/// If its setup takes more than the first, and the gap is large, the primal search goes first: briefly, or
/// for longer while it gains.
const QUICK_SETUP: u64 = 1_000_000;
const PRIMAL_OPENING: [u64; 2] = [150_000_000, 1_000_000_000];
/// Until this much work is done, some hundredths of a second, any gap counts as small.
const EARLY: u64 = 300_000_000;
/// A large tree is slow to show what it can do, and gets this many times its setup's work on top.
const SETUPS_WHILE_EARLY: u64 = 200;
/// After this much, some seconds, the plain trees have had their chance even at a small gap.
const LATE: u64 = 40_000_000_000;
/// The plain trees' relative gaps that count as small and as large, and their share of the work at each.
const GAPS: [f64; 2] = [0.01, 0.04];
const TREES_SHARES: [f64; 2] = [0.92, 0.08];
/// Below this gap, they have this share.
const NEARLY_CLOSED: (f64, f64) = (5e-4, 0.98);
const TREES_SHARE_WHEN_LATE: f64 = 0.4;
/// The relaxation tree's work for each unit of the prefix tree's, where their gaps are equal. It is the slower
/// to start. Otherwise this is scaled by the square of the gaps' ratio, within the limits below.
const LEVEL_SHARE: f64 = 2.0;
const RELAXATION_SHARES: [f64; 2] = [1.0 / 32.0, 12.0];
/// A good schedule comes before a good bound: for this much work, the primal search has this claim.
const PRIMAL_YOUTH: (u64, f64) = (5_000_000_000, 6.0);
/// Its later claim when it gains nothing, and when a doubling of its work closes this share of the gap.
const PRIMAL_CLAIMS: [f64; 2] = [0.25, 0.75];
const PRIMAL_PACE: f64 = 0.025;
const ASCENT_CLAIM: f64 = 2.0;
/// A rippled tree's claim: far behind, in the lead, and at most. It gains 1 at the pace below.
const RIPPLE_CLAIMS: [f64; 3] = [0.05, 0.7, 4.7];
const RIPPLE_PACE: f64 = 0.2;

impl Account {
    fn is_plain_tree(&self) -> bool {
        matches!(self.role, Role::PrefixTree | Role::RelaxationTree)
    }

    /// Its claim to work, against the others of its side. `prefix_gap` is that of the prefix tree, if there is one.
    fn claim(&self, record: &Record, prefix_gap: Option<f64>) -> f64 {
        let gap = record.cutoff() - record.bound();
        let own_gap = record.cutoff() - self.level();
        match self.role {
            _ if !self.is_working() => 0.0,
            Role::PrefixTree | Role::Alone => 1.0,
            // Without an incumbent both gaps are infinite.
            Role::RelaxationTree => match prefix_gap.map(|prefix_gap| prefix_gap / own_gap) {
                Some(lead) if !lead.is_nan() => {
                    (LEVEL_SHARE * lead * lead).clamp(RELAXATION_SHARES[0], RELAXATION_SHARES[1])
                }
                _ => 1.0,
            },
            Role::Primal if self.work < PRIMAL_YOUTH.0 => PRIMAL_YOUTH.1,
            Role::Primal => {
                let gaining = (self.pace() / gap / PRIMAL_PACE).min(1.0);
                PRIMAL_CLAIMS[0] + gaining * (PRIMAL_CLAIMS[1] - PRIMAL_CLAIMS[0])
            }
            Role::Ripple if self.is_preparing => ASCENT_CLAIM,
            Role::Ripple => {
                // A tree whose gap will last for only a few more doublings is on course for the proof.
                let lead = gap / own_gap.max(gap);
                let promise = self.pace() / own_gap.max(gap);
                let claim = (RIPPLE_CLAIMS[1] + (promise / RIPPLE_PACE).powi(2)).min(RIPPLE_CLAIMS[2]);
                (lead * lead * claim).max(RIPPLE_CLAIMS[0])
            }
        }
    }
}

/// They sum to 1.
pub fn shares(accounts: &[&mut Account], record: &Record) -> Vec<f64> {
    let prefix_tree =
        accounts.iter().find(|account| account.role == Role::PrefixTree && account.is_working());
    if let Some(opener) = opener(accounts, record) {
        return accounts
            .iter()
            .map(|account| f64::from(account.role == opener && account.is_working()))
            .collect();
    }
    let prefix_gap = prefix_tree.map(|tree| record.cutoff() - tree.level());
    let claims = Vec::from_iter(accounts.iter().map(|it| (it.is_plain_tree(), it.claim(record, prefix_gap))));
    let [of_trees, of_others] = [true, false]
        .map(|side| claims.iter().filter(|claim| claim.0 == side).map(|claim| claim.1).sum::<f64>());
    let trees_share = match (of_trees > 0.0, of_others > 0.0) {
        (true, true) => trees_share(accounts, record),
        (has_trees, _) => f64::from(has_trees),
    };
    let share = |(is_tree, claim): (bool, f64)| match is_tree {
        _ if claim == 0.0 => 0.0,
        true => trees_share * claim / of_trees,
        false => (1.0 - trees_share) * claim / of_others,
    };
    claims.into_iter().map(share).collect()
}

/// The method that works alone at the start.
fn opener(accounts: &[&mut Account], record: &Record) -> Option<Role> {
    let working = |role| accounts.iter().find(|account| account.role == role && account.is_working());
    let tree = working(Role::PrefixTree).filter(|tree| tree.work < HEAD_START && tree.setup_work < EARLY)?;
    let gap = record.incumbent().map_or(0.0, |best| best - record.bound());
    let is_gaining =
        |primal: &Account| primal.work < PRIMAL_OPENING[usize::from(primal.pace() > PRIMAL_PACE * gap)];
    let is_due = |primal: &&mut Account| {
        tree.setup_work > QUICK_SETUP && gap > GAPS[1] * record.cutoff().abs() && is_gaining(primal)
    };
    Some(if working(Role::Primal).is_some_and(is_due) { Role::Primal } else { Role::PrefixTree })
}

fn trees_share(accounts: &[&mut Account], record: &Record) -> f64 {
    // The other side needs a schedule to start from.
    let Some(objective) = record.incumbent() else { return 1.0 };
    let trees = accounts.iter().filter(|account| account.is_plain_tree() && account.is_due);
    let gap = trees.map(|account| record.cutoff() - account.level()).fold(f64::INFINITY, f64::min)
        / objective.abs();
    let largeness = ((gap / GAPS[0]).ln() / (GAPS[1] / GAPS[0]).ln()).clamp(0.0, 1.0);
    let share = TREES_SHARES[0] + largeness * (TREES_SHARES[1] - TREES_SHARES[0]);
    let setup_work =
        accounts.iter().find(|account| account.role == Role::PrefixTree).map_or(0, |tree| tree.setup_work);
    match accounts.iter().map(|account| account.work).sum::<u64>() {
        ..LATE if gap < NEARLY_CLOSED.0 => NEARLY_CLOSED.1,
        work if work < EARLY + SETUPS_WHILE_EARLY * setup_work => TREES_SHARES[0],
        ..LATE => share,
        _ => share.min(TREES_SHARE_WHEN_LATE),
    }
}
