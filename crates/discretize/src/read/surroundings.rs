//! What a problem's fields and vectors are read against.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use mipdeco_core::Clock;

use crate::sampling::series::Series;

#[derive(Clone, Debug)]
pub(crate) struct Surroundings {
    pub clock: Clock,
    pub series: Arc<[Series]>,
    pub journal: Journal,
}

/// Gathers notes while a problem and its files are read. Clones share them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Journal(Arc<Mutex<BTreeSet<String>>>);

impl Journal {
    pub fn add(&self, notes: impl IntoIterator<Item = String>) {
        self.0.lock().expect("no holder panics").extend(notes);
    }

    pub fn notes(&self) -> Vec<String> {
        self.0.lock().expect("no holder panics").iter().cloned().collect()
    }
}
