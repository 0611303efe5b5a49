//! How the work is shared: by how each method's bound compares with the others', and by what it has lately gained.

mod account;
mod hindered;
mod loose;

pub use self::account::{Account, Role};
use crate::record::Record;
use crate::worker::Allowance;

/// Grants a round's work, and returns what each may spend. At least one must be working.
pub fn allot(accounts: &mut [&mut Account], work: u64, record: &Record) -> Vec<Allowance> {
    let shares = match accounts.iter().position(|it| it.role == Role::Alone && it.is_working()) {
        Some(alone) => (0..accounts.len()).map(|index| f64::from(index == alone)).collect(),
        None if record.knowledge.is_hindered => hindered::shares(accounts, record),
        None => loose::shares(accounts, record),
    };
    for (account, share) in accounts.iter_mut().zip(&shares) {
        account.credit += share * work as f64;
    }
    let has_turn = |account: &Account| account.is_working() && account.credit >= 1.0;
    let mut takers =
        accounts.iter().filter(|account| has_turn(account) && account.counts_nodes).count() as u64;
    let mut nodes_left = record.nodes_left();
    let allowance = |account: &&mut Account| match (has_turn(account), account.counts_nodes) {
        (false, _) => Allowance::default(),
        (true, false) => Allowance { work: account.credit as u64, ..Allowance::ANY },
        (true, true) => {
            let nodes = nodes_left.div_ceil(takers);
            nodes_left -= nodes;
            takers -= 1;
            Allowance { work: account.credit as u64, nodes }
        }
    };
    accounts.iter().map(allowance).collect()
}
