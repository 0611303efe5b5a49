//! The sets of locations that the budget allows in an interval, and the quotas in at least one.

use mipdeco_core::{Quotas, Schedule, Task};

/// With more sets than this, a node has too many children to price them all.
const MOST_CHOICES: usize = 8192;

pub type Choice = u16;

pub struct Choices {
    locations: usize,
    /// Each ascending, and all in lexical order.
    sets: Vec<Vec<usize>>,
    rows: Vec<bool>,
    are_single: bool,
}

impl Choices {
    /// `None` if there are too many.
    pub fn new(task: &Task) -> Option<Self> {
        let locations = task.locations();
        let budget = task.budget;
        let ways = |active: usize| {
            (0..active.min(locations - active))
                .map(|i| (locations - i) as f64 / (i + 1) as f64)
                .product::<f64>()
        };
        if (budget.least()..=budget.most()).map(ways).sum::<f64>() > MOST_CHOICES as f64 {
            return None;
        }
        let quotas = Quotas::of(task);
        let mut sets = Vec::new();
        let mut open = vec![Vec::<usize>::new()];
        while let Some(set) = open.pop() {
            if !quotas.has_room_for(&set) {
                continue;
            }
            if set.len() < budget.most() {
                // Leaves room for the locations that the set still needs.
                let end = locations - budget.least().saturating_sub(set.len() + 1);
                open.extend(
                    (set.last().map_or(0, |last| last + 1)..end)
                        .rev()
                        .map(|next| [&set[..], &[next]].concat()),
                );
            }
            sets.extend(budget.admits(set.len()).then_some(set));
        }
        let rows = Schedule::from_active(locations, &sets).flags().to_vec();
        let are_single = sets.len() == locations && sets.iter().all(|set| set.len() == 1);
        Some(Self { locations, sets, rows, are_single })
    }

    pub fn len(&self) -> usize {
        self.sets.len()
    }

    /// Whether choice `l` is location `l` alone.
    pub fn are_single_locations(&self) -> bool {
        self.are_single
    }

    pub fn sets(&self) -> &[Vec<usize>] {
        &self.sets
    }

    pub fn active(&self, choice: Choice) -> &[usize] {
        &self.sets[usize::from(choice)]
    }

    pub fn row(&self, choice: Choice) -> &[bool] {
        &self.rows[usize::from(choice) * self.locations..][..self.locations]
    }

    pub fn locations(&self) -> usize {
        self.locations
    }
}
