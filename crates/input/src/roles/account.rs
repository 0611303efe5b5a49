//! The note on how a table was read.

use std::collections::BTreeMap;

use super::Roles;
use super::listing::listed;

/// How a table was read for one purpose.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Account {
    origin: String,
    labels: Vec<String>,
    /// Columns with their roles.
    roles: Vec<(usize, &'static str)>,
    unused: Vec<usize>,
    remarks: Vec<String>,
}

impl Roles<'_> {
    /// How the table was read. An array from a program needs no such word.
    pub fn account(self) -> Option<Account> {
        let sheet = self.sheet;
        let columns = 0..sheet.width();
        (!sheet.was_array).then(|| Account {
            origin: sheet.origin().to_owned(),
            labels: columns.clone().map(|column| sheet.label(column)).collect(),
            roles: columns.clone().filter_map(|column| Some((column, self.given[column]?))).collect(),
            unused: columns.filter(|&column| !self.has_role(column) && !sheet.is_hidden(column)).collect(),
            remarks: self.remarks,
        })
    }

    /// The same in words.
    pub fn note(self) -> Option<String> {
        self.account().as_ref().map(Account::note)
    }
}

impl Account {
    /// One note for each table, however often it was read. A column is unused only if no reading has used it.
    pub fn notes<'a>(accounts: impl IntoIterator<Item = &'a Self>) -> Vec<String> {
        let mut tables = BTreeMap::new();
        for account in accounts {
            let whole = tables.entry((&account.origin, &account.labels)).or_insert_with(|| account.clone());
            whole.roles.extend(&account.roles);
            whole.roles.sort_unstable();
            whole.roles.dedup();
            whole.unused.retain(|column| account.unused.contains(column));
            for remark in &account.remarks {
                if !whole.remarks.contains(remark) {
                    whole.remarks.push(remark.clone());
                }
            }
        }
        tables.values().map(Self::note).collect()
    }

    fn note(&self) -> String {
        let list = |columns: Vec<usize>| {
            listed(&Vec::from_iter(columns.into_iter().map(|column| self.labels[column].clone())), ", ")
        };
        let mut roles = Vec::new();
        for (_, role) in &self.roles {
            if !roles.contains(role) {
                roles.push(*role);
            }
        }
        let with_role =
            |role| self.roles.iter().filter(|(_, own)| *own == role).map(|(column, _)| *column).collect();
        let read =
            Vec::from_iter(roles.into_iter().map(|role| format!("{} as {role}", list(with_role(role)))));
        let mut parts = vec![format!("read {}", read.join(", "))];
        if !self.unused.is_empty() {
            parts.push(format!("did not use {}", list(self.unused.clone())));
        }
        parts.extend_from_slice(&self.remarks);
        format!("{}: {}", self.origin, parts.join("; "))
    }
}
