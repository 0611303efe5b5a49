//! The controller as users see it. `estimate` gives each step its state, and `foresight` its plan.

mod estimate;
mod foresight;

use std::sync::Arc;
use std::time::Instant;

use mipdeco_chain::{Problem, Settings, Verdict};
use mipdeco_core::{Error, MAX_DECISIONS, Monitor, Result, System};
use mipdeco_evaluate::Violation;
use serde::Serialize;

pub use self::estimate::Measurement;
use self::estimate::check_numbers;
use crate::forecast::Forecast;
use crate::history::Row;
use crate::lawful;
use crate::memory::Memory;
use crate::observer::Observer;
use crate::planner::{Plan, Planner};
use crate::settings::ControllerSettings;

/// Up to this many decisions times states, handing work to another thread takes longer than doing it.
const SMALL_WINDOW: usize = 2000;

/// What to apply now, and the plan that it begins.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// The interval that it is for, counted from 1.
    pub interval: usize,
    /// That interval's start.
    pub time: f64,
    /// One entry a location.
    pub on: Vec<bool>,
    /// One entry a location, which is 0 where that is off.
    pub intensities: Vec<f64>,
    /// The intensities in each interval of the window.
    pub plan: Vec<Vec<f64>>,
    /// On the window. If the plan breaks something, the status is `infeasible` or `unknown`.
    #[serde(flatten)]
    pub verdict: Verdict,
    /// False if the plan is known to break a limit or a rule.
    pub feasible: bool,
    /// What the plan breaks, because no plan was found that does not.
    pub violations: Vec<Violation>,
    /// How many the window's search has visited.
    pub nodes: u64,
    /// The step's wall time.
    pub seconds: f64,
    /// What the user should know about this step.
    pub notes: Vec<String>,
}

/// Decides one interval of a problem after another, each from a plan for the next few.
pub struct Controller {
    pub(crate) system: Arc<System>,
    /// As it was asked for, and as the horizon and the hard limits make it.
    asked_look_ahead: usize,
    look_ahead: usize,
    settings: ControllerSettings,
    pool: Settings,
    planner: Planner,
    /// Built when outputs are first measured.
    observer: Option<Observer>,
    memory: Memory,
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
        let (task, asked_look_ahead) = (problem.0.task(), look_ahead);
        let (asked, most) = (look_ahead.min(task.intervals()), MAX_DECISIONS / task.locations());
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
        let (system, mut notes, mut look_ahead) = (discretized.system, discretized.summary.notes, asked);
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
        let (planner, memory, settings) = (Planner::new(limits), Memory::new(&system), settings.clone());
        Ok(Self {
            system,
            asked_look_ahead,
            look_ahead,
            settings,
            pool,
            planner,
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

    pub(crate) fn pool(&self) -> Settings {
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
        let (started, monitor) = (Instant::now(), &monitor.limited_to(self.settings.time_limit).muted());
        if self.remaining() == 0 {
            let remedy = "give `update` the problem with a longer time.horizon, or start a new controller";
            return Err(Error::input("the controller", "the problem's horizon has ended", remedy));
        }
        self.pool().in_pool(|| {
            let history = self.memory.now();
            let outlook = self.memory.outlook.with(forecast, history.passed, &self.system)?;
            outlook.check_bands(&self.system, history.passed..history.passed + self.look_ahead)?;
            let (state, offset) = self.estimate(measured, history.passed)?;
            let mut memory = self.memory.clone();
            memory.awaits_measurement &= matches!(measured, Measurement::Missing);
            (memory.history, memory.outlook, memory.state, memory.offset) = (history, outlook, state, offset);
            let mut notes = Vec::new();
            let Plan { controls, verdict, nodes, mut violations, is_short } =
                self.plan(&memory, &mut notes, monitor)?;
            let (passed, locations) = (memory.history.passed, controls.locations);
            if is_short {
                let length = controls.intervals();
                notes.push(format!(
                    "no plan for the whole window was found in time, so this one has {length} intervals"
                ));
            }
            violations.iter_mut().for_each(|broken| broken.interval += passed);
            notes.extend(
                violations.first().map(|it| {
                    format!("no plan was found that meets all constraints; the nearest breaks {it}")
                }),
            );
            let Row { on, intensities } = memory.applied.insert(Row::first_of(&controls)).clone();
            memory.planned = Row::all_of(&controls).skip(1).collect();
            self.memory = memory;
            Ok(Decision {
                interval: passed + 1,
                time: passed as f64 * self.system.task.interval_length(),
                on,
                intensities,
                plan: controls.v.chunks(locations).map(<[f64]>::to_vec).collect(),
                verdict,
                feasible: violations.is_empty(),
                violations,
                nodes,
                seconds: started.elapsed().as_secs_f64(),
                notes,
            })
        })
    }

    /// Says what the plant really got in the interval that was decided last. Without `on`, a location is on if its
    /// intensity is not 0, or if it is as it was decided.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] before the first step, and unless each location has a finite intensity that fits its flag.
    pub fn applied(&mut self, intensities: &[f64], on: Option<&[bool]>) -> Result<()> {
        let actuators = &self.system.task.actuators;
        let Some(decided) = &mut self.memory.applied else {
            return Err(Error::input(
                "applied",
                "no interval has been decided yet",
                "state the past under [schedule] in the problem",
            ));
        };
        check_numbers("the applied intensities", intensities, &[actuators.len()])?;
        let is_on = |(l, &v): (usize, &f64)| v != 0.0 || (decided.on[l] && decided.intensities[l] == 0.0);
        let on = on.map_or_else(|| intensities.iter().enumerate().map(is_on).collect(), <[bool]>::to_vec);
        if on.len() != actuators.len() || on.iter().zip(intensities).any(|(&on, &v)| !on && v != 0.0) {
            return Err(Error::input(
                "the applied `on`",
                "it does not fit the intensities",
                "give one flag a location, set wherever the intensity is not 0",
            ));
        }
        *decided = Row { on, intensities: intensities.to_vec() };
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
        let fresh = Self::new(problem, self.asked_look_ahead, &self.settings)?;
        self.memory.check(&fresh.system, "the new problem")?;
        (self.system, self.look_ahead, self.notes, self.observer) =
            (fresh.system, fresh.look_ahead, fresh.notes, None);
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
        Memory::read(saved, &self.system).map(|memory| self.memory = memory)
    }
}
