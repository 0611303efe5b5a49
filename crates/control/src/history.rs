//! What the rules remember of the intervals that have passed.

use mipdeco_core::{Controls, Past, Task};
use serde::{Deserialize, Serialize};

/// The controls of one interval.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub on: Vec<bool>,
    pub intensities: Vec<f64>,
}

impl Row {
    pub fn all_of(Controls { locations, w, v }: &Controls) -> impl Iterator<Item = Self> {
        let row = |(w, v): (&[f64], &[f64])| Self {
            on: w.iter().map(|&w| w > 0.5).collect(),
            intensities: v.to_vec(),
        };
        w.chunks(*locations).zip(v.chunks(*locations)).map(row)
    }

    pub fn first_of(controls: &Controls) -> Self {
        Self::all_of(controls).next().expect("a window has an interval")
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct History {
    /// The intervals that have passed.
    pub passed: usize,
    /// Absent while nothing is known, so that the next interval's switches are free.
    pub on: Option<Vec<usize>>,
    pub past: Vec<Past>,
}

impl History {
    pub fn before(task: &Task) -> Self {
        let past = (0..task.locations()).map(|location| task.rules.past_of(location)).collect();
        Self { passed: 0, on: task.rules.initially_on.clone(), past }
    }

    pub fn after(&self, row: &Row, length: f64) -> Self {
        let next = |(location, &past): (usize, &Past)| {
            let is_on = row.on[location];
            let was_on = self.on.as_ref().is_some_and(|on| on.contains(&location));
            let intensity = is_on.then_some(row.intensities[location]);
            if is_on == was_on {
                return Past { lasted: past.lasted + length, intensity, ..past };
            }
            let switches = past.switches.saturating_add(self.on.is_some().into());
            Past { lasted: length, owes_dwell: true, switches, intensity }
        };
        let on = (0..row.on.len()).filter(|&location| row.on[location]).collect();
        Self { passed: self.passed + 1, on: Some(on), past: self.past.iter().enumerate().map(next).collect() }
    }
}
