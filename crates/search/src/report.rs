//! What a worker has reached in one turn.

use std::sync::Arc;

use mipdeco_core::{Error, Solution};
use mipdeco_relax::Spot;
use mipdeco_relax::rows::Row;

#[derive(Default)]
pub struct Report {
    pub work: u64,
    pub nodes: u64,
    /// A better schedule than the incumbent.
    pub found: Option<Solution>,
    /// On the computed objective, for every schedule.
    pub bound: Option<f64>,
    /// Its present work pays off only when it is complete, so its bound says little of what it is worth.
    pub is_preparing: bool,
    /// The worker has nothing left to do.
    pub is_finished: bool,
    /// That is because it has searched every schedule that could be below the cutoff.
    pub has_covered_all: bool,
    /// This and the next two go into the search's knowledge.
    pub is_hindered: bool,
    pub spots: Vec<Spot>,
    pub rows: Vec<Arc<Row>>,
    /// For the user.
    pub notes: Vec<String>,
    /// It ends the search.
    pub failure: Option<Error>,
}
