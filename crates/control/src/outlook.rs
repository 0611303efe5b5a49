//! The forecasts that are in force, and are written into each window. Those of `series` act on the whole problem.

mod series;
mod sheet;

use std::ops::Range;

use mipdeco_core::{Error, Result, System, Task};
use serde::{Deserialize, Serialize};

pub use self::series::SeriesOutlook;
use self::sheet::{Sheet, Subject};
use crate::forecast::{Forecast, GroupForecast, LimitForecast, TOO_LARGE};

/// At most one sheet for each subject.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outlook(Vec<Sheet>);

impl Outlook {
    /// With a forecast whose first rows are for the interval `from`.
    pub fn with(&self, forecast: &Forecast, from: usize, system: &System) -> Result<Self> {
        let as_rows = |values: &[f64]| Vec::from_iter(values.iter().map(|&value| vec![value]));
        let mut parts = vec![
            (Subject::Source, forecast.source.clone()),
            (Subject::Target, forecast.target.clone()),
            (Subject::Price, as_rows(&forecast.price)),
            (Subject::Supply(None), as_rows(&forecast.max_power)),
        ];
        for (name, LimitForecast { min, max }) in &forecast.limits {
            parts.push((Subject::Bound(name.clone(), 0), min.clone()));
            parts.push((Subject::Bound(name.clone(), 1), max.clone()));
        }
        for (name, GroupForecast { max_power }) in &forecast.groups {
            parts.push((Subject::Supply(Some(name.clone())), as_rows(max_power)));
        }
        let mut sheets = self.0.clone();
        for (subject, rows) in parts.into_iter().filter(|(_, rows)| !rows.is_empty()) {
            let mut sheet = Sheet { subject, from, rows };
            sheet.check(system)?;
            // A saved controller is JSON, which has no infinity.
            sheet.rows.iter_mut().flatten().for_each(|value| *value = value.clamp(-TOO_LARGE, TOO_LARGE));
            sheets.retain(|older| older.subject != sheet.subject);
            sheets.push(sheet);
        }
        Ok(Self(sheets))
    }

    pub fn check(&self, system: &System) -> Result<()> {
        self.0.iter().try_for_each(|sheet| sheet.check(system))
    }

    /// Refuses a `min` above a `max`, be the other one forecast or the problem's own. It looks at the `window` of
    /// intervals and at all that have rows: further on, a later forecast may still replace the last row.
    pub fn check_bands(&self, system: &System, window: Range<usize>) -> Result<()> {
        let time = &system.task.time;
        let steps = time.steps_per_interval();
        for limit in &system.limits {
            let sheets = [0, 1].map(|side| {
                let subject = Subject::Bound(limit.name.clone(), side);
                self.0.iter().find(|sheet| sheet.subject == subject)
            });
            let ends = sheets.iter().flatten().map(|sheet| sheet.from.saturating_add(sheet.rows.len()));
            let Some(end) = ends.max() else { continue };
            let levels = window.start * steps + 1..=end.max(window.end).min(time.intervals) * steps;
            for level in levels.filter(|level| limit.levels.contains(level)) {
                let interval = (level - 1) / steps;
                for (point, own) in limit.band.at(level).iter().enumerate() {
                    let [min, max] =
                        [0, 1].map(|side| sheets[side].map_or(own[side], |it| it.value(interval, point)));
                    if min > max {
                        return Err(Error::input(
                            format!("the forecast's limit `{}`", limit.name),
                            format!("`min` is above `max` at t = {}: {min} > {max}", time.level_time(level)),
                            "swap them, or give both anew",
                        ));
                    }
                }
            }
        }
        Ok(())
    }

    /// Writes them into a window that starts with the interval `now`.
    pub fn apply(&self, window: &mut System, now: usize) {
        self.0.iter().for_each(|sheet| sheet.apply(window, now));
    }

    /// The same for the supplies alone.
    pub fn apply_to_supply(&self, task: &mut Task, now: usize) {
        for sheet in &self.0 {
            if let Subject::Supply(group) = &sheet.subject {
                sheet.apply_to_supply(task, group, now);
            }
        }
    }

    pub fn has_supply(&self) -> bool {
        self.0.iter().any(|sheet| matches!(sheet.subject, Subject::Supply(_)))
    }

    /// Notes on the forecasts that hide what new series have changed from the system `before`.
    pub fn notes_on_hidden(&self, before: &System, after: &System) -> Vec<String> {
        let note = |sheet: &Sheet| {
            let (key, _) = sheet.shape(after).ok()?;
            Some(format!(
                "the series change the {key}, but its own forecast is in force and takes their place"
            ))
        };
        self.0.iter().filter(|sheet| sheet.subject.differs(before, after)).filter_map(note).collect()
    }
}
