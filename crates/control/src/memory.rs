//! All that a controller remembers from step to step, and its saved form.

use mipdeco_core::{Error, Result, System, Task, Timed};
use mipdeco_linalg::axpy;
use serde::{Deserialize, Serialize};

use crate::history::{History, Row};
use crate::observer::Estimate;
use crate::outlook::{Outlook, SeriesOutlook};
use crate::window;

/// Version 2 has added the Kalman filter's covariance, the start, unread sensors, and forecasts of series and supplies.
const VERSION: u32 = 2;
const PLACE: &str = "the saved controller";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Memory {
    version: u32,
    /// The locations' names and the intervals' length, which tell a foreign problem.
    names: Vec<String>,
    interval_length: f64,
    /// The date from which the intervals count, in microseconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<i64>,
    /// Up to the interval that was decided last.
    pub history: History,
    /// That interval's controls. They join the history at the next step, since the caller may still correct them.
    pub applied: Option<Row>,
    /// At that interval's start.
    pub state: Vec<f64>,
    /// Whether the state is still the model's alone.
    #[serde(default)]
    awaits_measurement: bool,
    /// After that, the outputs that have had no reading yet, ascending.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    unread: Vec<usize>,
    /// The observer's constant source. Empty while it has none.
    pub offset: Vec<f64>,
    /// The Kalman filter's. Empty while it has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub covariance: Vec<f64>,
    /// The last plan, after its first interval.
    pub planned: Vec<Row>,
    pub outlook: Outlook,
    #[serde(default, skip_serializing_if = "SeriesOutlook::is_empty")]
    pub series: SeriesOutlook,
}

impl Memory {
    pub fn new(System { task, dynamics, .. }: &System) -> Self {
        Self {
            version: VERSION,
            names: task.actuators.iter().map(|actuator| actuator.name.clone()).collect(),
            interval_length: task.interval_length(),
            start: task.clock.start.map(|start| start.microseconds),
            history: History::before(task),
            applied: None,
            state: dynamics.initial.clone(),
            awaits_measurement: true,
            unread: Vec::new(),
            offset: Vec::new(),
            covariance: Vec::new(),
            planned: Vec::new(),
            outlook: Outlook::default(),
            series: SeriesOutlook::default(),
        }
    }

    /// The history before the interval that is decided next.
    pub fn now(&self) -> History {
        self.applied
            .as_ref()
            .map_or_else(|| self.history.clone(), |row| self.history.after(row, self.interval_length))
    }

    pub fn believe(&mut self, Estimate { state, offset, covariance }: Estimate) {
        self.state = state;
        self.offset = offset;
        self.covariance = covariance;
    }

    pub fn is_unread(&self, output: usize) -> bool {
        self.awaits_measurement || self.unread.binary_search(&output).is_ok()
    }

    /// All outputs have had a reading, but for those that were `unused` now and have never had one.
    pub fn mark_read_but(&mut self, unused: &[usize]) {
        self.unread = unused.iter().copied().filter(|&output| self.is_unread(output)).collect();
        self.awaits_measurement = false;
    }

    /// The decisions and their constraints in `length` intervals after a `history`, with the supply's forecasts.
    pub fn task(&self, system: &System, history: &History, length: usize) -> Task {
        let mut task = window::task_of(&system.task, history, length);
        self.outlook.apply_to_supply(&mut task, history.passed);
        task
    }

    /// The window that starts where the history ends, with its forecasts and its offset.
    pub fn window(&self, system: &System, length: usize) -> System {
        let mut window = window::system_of(system, &self.history, length, &self.state);
        self.outlook.apply(&mut window, self.history.passed);
        window.limits.retain(|limit| !limit.levels.is_empty());
        if !self.offset.is_empty() {
            let forcing = window
                .dynamics
                .forcing
                .take()
                .unwrap_or_else(|| Timed::Constant(vec![0.0; self.state.len()]));
            window.dynamics.forcing = Some(forcing.map(|mut forcing| {
                axpy(&mut forcing, 1.0, &self.offset);
                forcing
            }));
        }
        window
    }

    pub fn read(text: &str, system: &System) -> Result<Self> {
        let damaged =
            |fault: String| Error::input(PLACE, fault, "give the text that `save` returned, unchanged");
        let values: serde_json::Value = serde_json::from_str(text).map_err(|it| damaged(it.to_string()))?;
        if values["version"].as_u64().is_some_and(|version| version > VERSION.into()) {
            return Err(Error::input(PLACE, "a later release wrote it", "upgrade mipdeco"));
        }
        let mut memory = Self::deserialize(values).map_err(|it| damaged(it.to_string()))?;
        memory.version = VERSION;
        // Earlier releases did not save this.
        memory.awaits_measurement |= memory.applied.is_none();
        let history = &memory.history;
        let count = memory.names.len();
        let rows = memory
            .planned
            .iter()
            .chain(&memory.applied)
            .flat_map(|row| [row.on.len(), row.intensities.len()]);
        let mut lengths = rows.chain([history.past.len()]);
        let is_whole = lengths.all(|length| length == count)
            && history.on.iter().flatten().all(|&location| location < count)
            && history.past.iter().all(|past| past.lasted >= 0.0)
            && history.passed < u32::MAX as usize
            && memory.series.is_whole(history.passed)
            && [0, memory.state.len()].contains(&memory.offset.len());
        if !is_whole {
            return Err(damaged("its parts do not fit together".to_owned()));
        }
        let start = system.task.clock.start.map(|start| start.microseconds);
        if memory.start.zip(start).is_some_and(|(saved, own)| saved != own) {
            let fault = "its intervals count from another time.start than the problem's";
            return Err(Error::input(
                PLACE,
                fault,
                "keep the start and lengthen the horizon, or start a new controller",
            ));
        }
        memory.start = start;
        memory.check(system, PLACE).map(|()| memory)
    }

    /// Refuses a system that is not the same plant on the same intervals.
    pub fn check(&self, system: &System, place: &str) -> Result<()> {
        let own = Self::new(system);
        let parts = [
            ("locations", own.names == self.names),
            ("number of states", own.state.len() == self.state.len()),
            ("length of an interval", (own.interval_length / self.interval_length - 1.0).abs() < 1e-9),
        ];
        match parts.into_iter().find(|(_, is_same)| !is_same) {
            Some((part, _)) => Err(Error::input(
                place,
                format!("it differs from the controller's problem in the {part}"),
                "start a new controller",
            )),
            None => Ok(()),
        }
    }
}
