use serde::{Deserialize, Serialize};

use crate::geometry::{Point, point};
use crate::{Clock, RuleBook, Rules, Supply};

/// The most intervals times locations that are decided at once: the side of the dense Hessian.
pub const MAX_DECISIONS: usize = 16_384;

/// The θ-scheme of the time steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TimeScheme {
    /// θ = 1: of first order, and it damps fast modes.
    #[default]
    ImplicitEuler,
    /// θ = ½: of second order, but fast modes may oscillate.
    CrankNicolson,
    /// θ = 0: of first order, and stable only for short steps.
    ExplicitEuler,
}

impl TimeScheme {
    /// The weight of a step's end.
    pub fn theta(self) -> f64 {
        match self {
            Self::ImplicitEuler => 1.0,
            Self::CrankNicolson => 0.5,
            Self::ExplicitEuler => 0.0,
        }
    }
}

/// `steps` equal time steps between the levels `0..=steps`, grouped into `intervals` equal control intervals.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TimeGrid {
    /// The time of the last level. That of the first is 0.
    pub horizon: f64,
    /// A multiple of `intervals`.
    pub steps: usize,
    /// The controls are constant in each.
    pub intervals: usize,
    /// How each step is taken.
    pub scheme: TimeScheme,
    /// If it is a window of a longer problem: that problem's time at its level 0, for messages.
    #[serde(skip)]
    pub start: f64,
    /// Whether it is a window that ends before its problem does.
    #[serde(skip)]
    pub goes_on: bool,
}

impl TimeGrid {
    /// The grid of a whole problem, which is no window of another.
    pub fn new(horizon: f64, steps: usize, intervals: usize, scheme: TimeScheme) -> Self {
        Self { horizon, steps, intervals, scheme, start: 0.0, goes_on: false }
    }

    /// `ht`.
    pub fn step_length(&self) -> f64 {
        self.horizon / self.steps as f64
    }

    /// How many time steps share one decision.
    pub fn steps_per_interval(&self) -> usize {
        self.steps / self.intervals
    }

    /// `level·ht`. It counts from the grid's own level 0, in a window too.
    pub fn level_time(&self, level: usize) -> f64 {
        self.horizon * level as f64 / self.steps as f64
    }

    /// The `intervals + 1` times at which controls may change.
    pub fn boundaries(&self) -> Vec<f64> {
        (0..=self.intervals).map(|k| self.horizon * k as f64 / self.intervals as f64).collect()
    }

    /// The trapezoidal rule's weight of a level, step length included.
    pub fn level_weight(&self, level: usize) -> f64 {
        self.step_length() * if level == 0 || level == self.steps { 0.5 } else { 1.0 }
    }

    /// The weight of `|v|²` in an interval: each step has the weight of the level at which it ends.
    pub fn control_quadrature(&self, interval: usize) -> f64 {
        let steps = self.steps_per_interval();
        let weight = |level| if self.goes_on { self.step_length() } else { self.level_weight(level) };
        (1..=steps).map(|step| weight(interval * steps + step)).sum()
    }
}

/// A location, whose intensity `v` obeys `min·w ≤ v ≤ max·w`. Both limits are finite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Actuator {
    /// The user's own text, or the location's number.
    pub name: String,
    /// One to three coordinates.
    pub position: Option<Vec<f64>>,
    /// The lowest intensity while it is on, which is negative if it can cool.
    pub min: f64,
    /// The highest intensity while it is on.
    pub max: f64,
}

impl Actuator {
    /// Its position padded to three coordinates, if it has one.
    pub fn point(&self) -> Option<Point> {
        self.position.as_deref().map(point)
    }

    /// Whether it is a relay: `min = max`, so `w` decides `v`.
    pub fn is_fixed(&self) -> bool {
        self.min == self.max
    }

    /// The least magnitude of the intensity while the location is on.
    pub fn least_load(&self) -> f64 {
        self.min.max(-self.max).max(0.0)
    }

    /// The largest magnitude of the intensity.
    pub fn strongest(&self) -> f64 {
        self.min.abs().max(self.max.abs())
    }
}

/// How many locations are active in each interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Budget {
    /// `Σ w = n`.
    Exactly(usize),
    /// `Σ w ≤ n`.
    AtMost(usize),
}

impl Budget {
    /// The lower bound on an interval's `Σ w`.
    pub fn least(self) -> usize {
        match self {
            Self::Exactly(active) => active,
            Self::AtMost(_) => 0,
        }
    }

    /// The upper bound on an interval's `Σ w`.
    pub fn most(self) -> usize {
        let (Self::Exactly(active) | Self::AtMost(active)) = self;
        active
    }

    /// Whether an interval may have so many active locations.
    pub fn admits(self, active: usize) -> bool {
        (self.least()..=self.most()).contains(&active)
    }
}

/// The decisions and their constraints: all of a problem but its physics.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    /// The time steps, and the control intervals that they form.
    pub time: TimeGrid,
    /// One a location.
    pub actuators: Vec<Actuator>,
    /// It holds in every interval.
    pub budget: Budget,
    /// On when each location may switch.
    pub rules: Rules,
    /// The unit and the dates of its times.
    #[serde(default, skip_serializing_if = "Clock::is_unset")]
    pub clock: Clock,
    /// Power and prices, with groups, ramps and required spans.
    #[serde(default, skip_serializing_if = "Supply::is_unset")]
    pub supply: Supply,
}

impl Task {
    /// The start of an interval, as messages name it: its date if there is one.
    pub fn start_of(&self, interval: usize) -> String {
        let time = self.time.start + self.time.level_time(interval * self.time.steps_per_interval());
        self.clock.date(time).map_or_else(|| format!("t = {}", time as f32), |date| date.to_string())
    }

    /// The number of control intervals, each of which has a decision for every location.
    pub fn intervals(&self) -> usize {
        self.time.intervals
    }

    /// The number of actuators.
    pub fn locations(&self) -> usize {
        self.actuators.len()
    }

    /// The length of a vector with one entry an interval and location.
    pub fn size(&self) -> usize {
        self.intervals() * self.locations()
    }

    /// The memory of the dense Hessian.
    pub fn hessian_bytes(&self) -> f64 {
        8.0 * (self.size() as f64).powi(2)
    }

    /// The memory of the Hessian with the relaxation's work on it: coarser copies, and the factor of a face, which
    /// is small unless intensities are free.
    pub fn relaxation_bytes(&self) -> f64 {
        self.hessian_bytes() * if self.has_only_relays() { 1.5 } else { 2.5 }
    }

    /// Whether the schedule alone decides all intensities.
    pub fn has_only_relays(&self) -> bool {
        self.actuators.iter().all(Actuator::is_fixed)
    }

    /// Its switching rules as an automaton on its intervals. It is built anew at each call.
    pub fn rule_book(&self) -> RuleBook {
        RuleBook::new(&self.rules, &self.time.boundaries(), self.locations())
    }
}
