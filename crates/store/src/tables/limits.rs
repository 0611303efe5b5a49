//! A system's limits: a row for each point, and for each level if the bounds change in time.

use std::iter::repeat_n;
use std::ops::RangeInclusive;

use mipdeco_core::{Limit, Timed};
use mipdeco_table::{Columns, Parts, RecordBatch, empty};
use serde::{Deserialize, Serialize};

/// All of a limit that is no array.
#[derive(Serialize, Deserialize)]
pub(super) struct Outline {
    name: String,
    levels: RangeInclusive<usize>,
    weight: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    priority: Option<u32>,
    points: usize,
    varies: bool,
}

impl Outline {
    pub fn of(limit: &Limit) -> Self {
        let name = limit.name.clone();
        let levels = limit.levels.clone();
        Self {
            name,
            levels,
            weight: limit.weight,
            priority: (limit.priority > 0).then_some(limit.priority),
            points: limit.points.len(),
            varies: !limit.band.is_constant(),
        }
    }

    /// Those that have rows.
    fn stored_levels(&self) -> RangeInclusive<usize> {
        *self.levels.start()..=*if self.varies { self.levels.end() } else { self.levels.start() }
    }
}

pub(super) fn table(limits: &[Limit]) -> Parts<'_> {
    Parts::new(limits.len(), |index| {
        let limit = &limits[index];
        let levels = Outline::of(&limits[index]).stored_levels();
        let count = levels.clone().count();
        let points = limit.points.len();
        let side =
            |side: usize| levels.clone().flat_map(|level| limit.band.at(level)).map(move |pair| pair[side]);
        empty()
            .with_indices("limit", repeat_n(index, count * points))
            .with("level", levels.clone().flat_map(|level| repeat_n(level as i64, points)))
            .with_indices("point", limit.points.repeat(count))
            .with("mass", limit.masses.repeat(count))
            .with("min", side(0))
            .with("max", side(1))
    })
}

pub(super) fn read(table: &RecordBatch, outlines: &[Outline], steps: usize) -> Option<Vec<Limit>> {
    let points = table.indices("point")?;
    let masses = table.floats("mass")?;
    let mut first = 0;
    let min = table.floats("min")?;
    let max = table.floats("max")?;
    let limit = |outline: &Outline| {
        let own = first..first + outline.points;
        let mut levels = vec![Vec::new(); steps + 1];
        for level in outline.stored_levels() {
            let rows = first..first + outline.points;
            *levels.get_mut(level)? =
                min.get(rows.clone())?.iter().zip(max.get(rows)?).map(|(&a, &b)| [a, b]).collect();
            first += outline.points;
        }
        Some(Limit {
            name: outline.name.clone(),
            points: points.get(own.clone())?.to_vec(),
            masses: masses.get(own)?.to_vec(),
            levels: outline.levels.clone(),
            band: if outline.varies {
                Timed::PerLevel(levels)
            } else {
                Timed::Constant(levels.swap_remove(*outline.levels.start()))
            },
            weight: outline.weight,
            priority: outline.priority.unwrap_or(0),
        })
    };
    outlines.iter().map(limit).collect()
}
