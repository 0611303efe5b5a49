//! A limit's bounds at the points and levels that it binds.

use mipdeco_core::{Limit, Result, TimeGrid};

use crate::limits::{self, BYTES_A_BOUNDED_LEVEL, BYTES_A_BOUNDED_POINT};
use crate::read::band::Band;
use crate::read::range::Range;
use crate::sampling::levels::tabulate;

/// The points of a kind of model.
pub(super) trait Points<T>: Sync {
    /// Each one's weight in a soft limit's cost.
    fn masses(&self) -> Vec<f64>;
    fn sample(&self, quantity: &T, t: f64, range: Range) -> Result<Vec<f64>>;
    fn varies(&self, quantity: &T) -> bool;
}

/// Refuses limits that there is no room for, before any is sampled. `model` gives the points that one may bind.
pub(super) fn check_room<'a, T: Sync, M: Points<T> + 'a>(
    bands: &[Band<T>],
    model: impl Fn(&Band<T>) -> &'a M,
    time: &TimeGrid,
) -> Result<()> {
    let Some(first) = bands.first() else { return Ok(()) };
    let mut bytes = BYTES_A_BOUNDED_LEVEL * bands.len() as f64 * (time.steps + 1) as f64;
    for band in bands {
        bytes += BYTES_A_BOUNDED_POINT * band.points(model(band))?.len() as f64;
    }
    let reduce = format!("the number of [[limits]], which is {}, their regions, or time.steps", bands.len());
    limits::require_memory(bytes, &first.place, &reduce)
}

/// For limits that have no finite bound at any time.
pub(super) fn idle_notes(limits: &[Limit]) -> impl Iterator<Item = String> {
    let is_idle =
        |limit: &&Limit| limit.band.distinct().iter().flatten().flatten().all(|bound| bound.is_infinite());
    limits.iter().filter(is_idle).map(|limit| {
        format!("the limit `{}` has no effect, since its bounds are infinite throughout", limit.name)
    })
}

/// Says what the priorities do, and where they do nothing.
pub(super) fn priority_note(limits: &[Limit]) -> Option<String> {
    let mut hard = Vec::from_iter(limits.iter().filter(|limit| limit.weight.is_none()));
    if hard.iter().all(|limit| limit.priority == 0) {
        return None;
    }
    hard.sort_by_key(|limit| limit.priority);
    let names = |equals: &[&Limit]| {
        Vec::from_iter(equals.iter().map(|limit| format!("`{}`", limit.name))).join(" and ")
    };
    let ranks = Vec::from_iter(hard.chunk_by(|a, b| a.priority == b.priority).map(names));
    if ranks.len() == 1 {
        return Some("`priority` has no effect, since all hard limits have the same".to_owned());
    }
    Some(format!(
        "by `priority`, a controller gives up {}; outside a closed loop, all hard limits count alike",
        ranks.join(" before ")
    ))
}

impl<T: Sync> Band<T> {
    /// The points that it binds.
    fn points(&self, model: &impl Points<T>) -> Result<Vec<usize>> {
        let region = self.region.as_ref().map(|region| model.sample(region, 0.0, Range::Any)).transpose()?;
        let mut points = self.outputs.clone().unwrap_or_else(|| Vec::from_iter(0..model.masses().len()));
        points.sort_unstable();
        points.dedup();
        points.retain(|&point| region.as_ref().is_none_or(|region| region[point] != 0.0));
        points.shrink_to_fit();
        if points.is_empty() {
            return Err(self.place.error(
                "the limit's region is empty: it holds no node or output",
                "widen it, or use more cells",
            ));
        }
        Ok(points)
    }

    pub(super) fn sample(&self, model: &impl Points<T>, time: &TimeGrid) -> Result<Limit> {
        let masses = model.masses();
        let points = self.points(model)?;
        let varies = self.bounds.iter().flatten().any(|bound| model.varies(bound));
        let band = tabulate(time, varies, |level| {
            if varies && !self.levels.contains(&level) {
                return Ok(Vec::new());
            }
            let t = time.level_time(level);
            let sample =
                |bound: &Option<T>, range| bound.as_ref().map(|it| model.sample(it, t, range)).transpose();
            let min = sample(&self.bounds[0], Range::LowerBound)?;
            let max = sample(&self.bounds[1], Range::UpperBound)?;
            let pair = |&point: &usize| {
                let at =
                    |values: &Option<Vec<f64>>, none| values.as_ref().map_or(none, |values| values[point]);
                let min = at(&min, f64::NEG_INFINITY);
                let max = at(&max, f64::INFINITY);
                let when = if varies { format!(" at t = {t}") } else { String::new() };
                let crossed = || {
                    self.place.error(
                        format!("`min` is above `max`{when}: {min} > {max}"),
                        "swap them, or correct one",
                    )
                };
                (min <= max).then_some([min, max]).ok_or_else(crossed)
            };
            points.iter().map(pair).collect()
        })?;
        let masses = points.iter().map(|&point| masses[point]).collect();
        Ok(Limit {
            name: self.name.clone(),
            points,
            masses,
            levels: self.levels.clone(),
            band,
            weight: self.weight,
            priority: self.priority.unwrap_or(0),
        })
    }
}
