//! What methods find out for one another, besides schedules and bounds.

use std::collections::VecDeque;
use std::sync::Arc;

use mipdeco_core::Controls;
use mipdeco_relax::Spot;
use mipdeco_relax::rows::Row;

/// Older rows are not passed on. They come back if they are broken again.
const MOST_ROWS: usize = 3000;

#[derive(Default)]
pub struct Knowledge {
    /// Whether the loose form has been wrong about a schedule or a relaxation that matters.
    pub is_hindered: bool,
    /// The points at which limits have been passed, in the order in which that was seen.
    pub spots: Vec<Spot>,
    /// Controls that obey the budget, the rules and the quotas. They may pass limits.
    pub hint: Option<Controls>,
    rows: VecDeque<Arc<Row>>,
    /// How many rows there have been in all.
    learned: usize,
}

impl Knowledge {
    pub fn watch(&mut self, spots: Vec<Spot>) {
        for spot in spots {
            self.is_hindered = true;
            if !self.spots.contains(&spot) {
                self.spots.push(spot);
            }
        }
    }

    pub fn learn(&mut self, rows: Vec<Arc<Row>>) {
        self.learned += rows.len();
        self.rows.extend(rows);
        self.rows.drain(..self.rows.len().saturating_sub(MOST_ROWS));
    }

    /// The rows that have come since a reader had seen so many, which this brings up to date.
    pub fn rows_since(&self, seen: &mut usize) -> Vec<Arc<Row>> {
        let new = self.learned - std::mem::replace(seen, self.learned);
        self.rows.range(self.rows.len().saturating_sub(new)..).cloned().collect()
    }
}
