//! What a problem's fields and vectors are read against.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use mipdeco_core::Clock;
use mipdeco_input::{Account, Roles, Scale};

use crate::sampling::timetable::Timetable;

#[derive(Clone, Debug)]
pub(crate) struct Surroundings {
    pub clock: Clock,
    pub horizon: f64,
    /// Of its temperatures, if it names one.
    pub scale: Option<Scale>,
    pub timetable: Arc<Timetable>,
    pub journal: Journal,
}

/// Gathers notes while a problem and its files are read. Clones share them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Journal {
    notes: Arc<Mutex<BTreeSet<String>>>,
    tables: Arc<Mutex<BTreeSet<Account>>>,
}

impl Journal {
    pub fn add(&self, notes: impl IntoIterator<Item = String>) {
        self.notes.lock().expect("no holder panics").extend(notes);
    }

    /// Keeps how a table was read. All readings of one table share a note.
    pub fn record(&self, roles: Roles) {
        self.tables.lock().expect("no holder panics").extend(roles.account());
    }

    pub fn notes(&self) -> Vec<String> {
        let mut notes = self.notes.lock().expect("no holder panics").clone();
        notes.extend(Account::notes(self.tables.lock().expect("no holder panics").iter()));
        notes.into_iter().collect()
    }
}
