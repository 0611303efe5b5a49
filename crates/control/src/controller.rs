//! The controller as users see it. `estimate` gives each step its state, `foresight` its plan, and `applied` corrects it.

mod applied;
mod estimate;
mod foresight;

use std::sync::Arc;
use std::time::Instant;

use mipdeco_chain::{Problem, Settings};
use mipdeco_core::{Error, MAX_DECISIONS, Monitor, Result, System};

pub use self::estimate::Measurement;
use crate::decision::Decision;
use crate::forecast::Forecast;
use crate::history::Row;
use crate::lawful;
use crate::memory::Memory;
use crate::observer::{self, Observer};
use crate::planner::Planner;
use crate::sensors::{self, Screen};
use crate::settings::ControllerSettings;

/// Up to this many decisions times states, handing work to another thread takes longer than doing it.
const SMALL_WINDOW: usize = 2000;

/// Decides one interval of a problem after another, each from a plan for the next few.
pub struct Controller {
    problem: Problem,
    /// With the forecasts of series that are in force.
    pub(crate) system: Arc<System>,
    /// As it was asked for, and as the horizon and the hard limits make it.
    asked_look_ahead: usize,
    look_ahead: usize,
    settings: ControllerSettings,
    pool: Settings,
    planner: Planner,
    /// Both are built when outputs are first measured.
    screen: Option<Screen>,
    observer: Option<Observer>,
    pub(crate) memory: Memory,
    notes: Vec<String>,
}

impl Controller {
    /// `look_ahead` counts control intervals.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if `look_ahead` or a setting is out of range, or if the problem cannot be discretized.
    pub fn new(problem: &Problem, look_ahead: usize, settings: &ControllerSettings) -> Result<Self> {
        settings.check(look_ahead)?;
        let task = problem.0.task();
        let asked_look_ahead = look_ahead;
        let asked = look_ahead.min(task.intervals());
        let most = MAX_DECISIONS / task.locations();
        if asked > most {
            let fault = format!(
                "a window of {asked} intervals × {} locations is past the limit of {MAX_DECISIONS}",
                task.locations()
            );
            return Err(Error::input(
                format!("look_ahead = {look_ahead}"),
                fault,
                format!("give at most {most}"),
            ));
        }
        let mut pool = settings.of_stages();
        let discretized = problem.discretize_for_windows(asked, &pool)?;
        let system = discretized.system;
        let mut notes = discretized.summary.notes;
        let mut look_ahead = asked;
        sensors::check_settings(&system, settings)?;
        if !settings.sensor_noise.is_empty() {
            observer::check_size(&system)?;
        }
        let dwell = lawful::longest_commitment(task).min(most);
        if dwell > asked && system.has_hard_limits() {
            notes.push(format!("the windows have {dwell} intervals, so that the hard limits hold for as long as a decision binds"));
            look_ahead = dwell;
        }
        if look_ahead < task.intervals()
            && system.has_hard_limits()
            && task.rules.per_location.iter().any(|own| own.max_switches.is_some())
        {
            notes.push("a window cannot see that the hard limits may need a switch after `max_switches` is spent; a `switch_cost` is safer".to_owned());
        }
        let objective = &system.objective;
        if look_ahead < task.intervals()
            && objective.final_weight > 0.0
            && objective.state_weight + settings.terminal_weight == 0.0
        {
            notes.push("the final target counts only in the last windows; a `terminal_weight` lets the earlier ones aim for it".to_owned());
        }
        let is_small = look_ahead * task.locations() * system.dynamics.states() <= SMALL_WINDOW;
        pool.threads = pool.threads.or(is_small.then_some(1));
        let limits = mipdeco_search::Settings {
            gap: settings.gap,
            node_limit: settings.node_limit,
            work_limit: u64::MAX,
        };
        let planner = Planner::new(limits);
        let memory = Memory::new(&system);
        let settings = settings.clone();
        Ok(Self {
            problem: problem.clone(),
            system,
            asked_look_ahead,
            look_ahead,
            settings,
            pool,
            planner,
            screen: None,
            observer: None,
            memory,
            notes,
        })
    }

    /// What the user should know about how the problem was read and is controlled.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The intervals that are still to be decided.
    pub fn remaining(&self) -> usize {
        self.system.task.intervals().saturating_sub(self.memory.now().passed)
    }

    /// The state that the last plan started from.
    pub fn state(&self) -> &[f64] {
        &self.memory.state
    }

    /// The names of the outputs, in the order in which they are measured. Empty if they only have numbers.
    pub fn output_names(&self) -> &[String] {
        &self.system.output_names
    }

    fn outputs(&self) -> usize {
        sensors::expected(&self.system, 0, &self.system.dynamics.initial).len()
    }

    /// The interval that is decided next, counted from 1.
    pub fn interval(&self) -> usize {
        self.memory.now().passed + 1
    }

    /// Its threads. Steps within [`Settings::in_pool`] need not start their own.
    #[doc(hidden)]
    pub fn pool(&self) -> Settings {
        self.pool.clone()
    }

    /// Decides the next interval. After an error the controller is as it was. An interrupt ends the search, as the
    /// limits do.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if the horizon has ended, or if the measurement or the forecast does not fit the problem. Any
    /// error of a simulation or a search is passed on.
    pub fn step(
        &mut self,
        measured: Measurement,
        forecast: &Forecast,
        monitor: &Monitor,
    ) -> Result<Decision> {
        let started = Instant::now();
        if self.remaining() == 0 {
            let remedy = "go on with a longer time.horizon, by `update` or from the saved state, or start a new controller";
            return Err(Error::input("the controller", "the problem's horizon has ended", remedy));
        }
        self.pool().in_pool(|| {
            let mut next = self.memory.clone();
            next.history = self.memory.now();
            let mut notes = Vec::new();
            let system = self.take_forecast(forecast, &mut next, &mut notes)?;
            let monitor = &monitor.limited_to(self.settings.time_limit).muted();
            let missing = self.estimate(measured, &mut next, &mut notes)?;
            let plan = self.plan(&system, &next, &mut notes, monitor)?;
            next.applied = Some(Row::first_of(&plan.controls));
            next.planned = Row::all_of(&plan.controls).skip(1).collect();
            let decision = Decision::new(plan, &system.task, next.history.passed, notes);
            self.memory = next;
            self.system = system;
            Ok(Decision { missing, seconds: started.elapsed().as_secs_f64(), ..decision })
        })
    }

    /// Puts a forecast in force in `next`, whose history ends at the coming interval. Returns the system to plan on.
    fn take_forecast(
        &self,
        forecast: &Forecast,
        next: &mut Memory,
        notes: &mut Vec<String>,
    ) -> Result<Arc<System>> {
        let now = next.history.passed;
        next.series = next.series.with(&forecast.series, now)?;
        let has_new_series = next.series != self.memory.series;
        let system = match has_new_series {
            true => Arc::new(next.series.assemble(&self.problem, self.look_ahead, &self.system)?),
            false => Arc::clone(&self.system),
        };
        next.outlook = next.outlook.with(forecast, now, &system)?;
        next.outlook.check_bands(&system, now..now + self.look_ahead)?;
        if has_new_series {
            next.outlook.check(&system)?;
            notes.extend(next.outlook.notes_on_hidden(&self.system, &system));
        }
        Ok(system)
    }

    /// Goes on from a `memory` of the same plant, unless its forecasts do not fit this problem.
    fn remember(&mut self, memory: Memory) -> Result<()> {
        let assemble = || memory.series.assemble(&self.problem, self.look_ahead, &self.system);
        let system = match memory.series == self.memory.series {
            true => Arc::clone(&self.system),
            false => Arc::new(self.pool.in_pool(assemble)?),
        };
        memory.outlook.check(&system)?;
        self.memory = memory;
        self.system = system;
        Ok(())
    }

    /// Goes on with another version of the problem: with new series, fields, limits or rules, or a longer horizon. Its
    /// time counts from the same start. The history, the state and the forecasts stay.
    ///
    /// # Errors
    ///
    /// As [`Self::new`]. [`Error::Input`] also if the problem has other locations, states or intervals, or has no use for
    /// a forecast that is in force.
    pub fn update(&mut self, problem: &Problem) -> Result<()> {
        let mut fresh = Self::new(problem, self.asked_look_ahead, &self.settings)?;
        self.memory.check(&fresh.system, "the new problem")?;
        let mut memory = self.memory.clone();
        memory.start = fresh.memory.start;
        fresh.remember(memory)?;
        // Its Hessian may still hold.
        std::mem::swap(&mut fresh.planner, &mut self.planner);
        *self = fresh;
        Ok(())
    }

    /// All that it remembers, as JSON text.
    pub fn save(&self) -> String {
        serde_json::to_string(&self.memory).expect("plain data always serializes")
    }

    /// Goes on from where a controller of this problem was saved.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if the text is damaged, is from a later release, or is of another problem.
    pub fn restore(&mut self, saved: &str) -> Result<()> {
        self.remember(Memory::read(saved, &self.system)?)
    }
}
