//! The switching rules, defined once. [`Rules`] is what the user asked for, in units of time. [`RuleBook`]
//! turns that into a small automaton a location, which rounding, search, export and evaluation all consult.

use serde::{Deserialize, Serialize};

use crate::Schedule;

/// The rules of one location.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LocationRules {
    /// The shortest run that a switch-on starts, unless the horizon ends first.
    pub min_up: f64,
    /// The shortest rest that a switch-off starts, unless the horizon ends first.
    pub min_down: f64,
    /// The longest unbroken run.
    pub max_up: Option<f64>,
    /// The most changes over the horizon, on and off alike.
    pub max_switches: Option<u32>,
    /// What each change adds to the objective.
    pub switch_cost: f64,
}

/// A location is off in every interval that overlaps the open span `(from, to)`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outage {
    /// Counted from 0.
    pub location: usize,
    /// The span's start, in the problem's time.
    pub from: f64,
    /// The span's end, which may be infinite.
    pub to: f64,
}

/// What a location did before the first interval, beyond being on or off. The default knows nothing more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Past {
    /// How long it has been as it is.
    pub lasted: f64,
    /// Whether a switch began that time, so that `min_up` or `min_down` applies to it.
    pub owes_dwell: bool,
    /// Those that count against `max_switches`.
    pub switches: u32,
    /// Its last intensity, if it is on.
    pub intensity: Option<f64>,
}

/// The switching rules, in units of time. A [`RuleBook`] puts them on a grid of intervals.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rules {
    /// Empty, or one entry a location.
    pub per_location: Vec<LocationRules>,
    /// The locations that were active before the first interval. Without a `past`, their runs count as long
    /// enough for `min_up`, and as starting at the first interval for `max_up`. If absent, the first interval is free.
    pub initially_on: Option<Vec<usize>>,
    /// Empty, or one entry a location. It needs `initially_on`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub past: Vec<Past>,
    /// `[from, to]`: `to` is off in an interval if `from` was on in the one before.
    pub forbidden_moves: Vec<[usize; 2]>,
    /// Spans in which a location must be off. They may overlap.
    pub unavailable: Vec<Outage>,
}

impl Rules {
    /// With the switches that are left for the horizon.
    pub fn of(&self, location: usize) -> LocationRules {
        let own = self.per_location.get(location).copied().unwrap_or_default();
        let left = |most: u32| most.saturating_sub(self.past_of(location).switches);
        LocationRules { max_switches: own.max_switches.map(left), ..own }
    }

    /// What a location has done before the first interval, or the default if that is not stated.
    pub fn past_of(&self, location: usize) -> Past {
        self.past.get(location).copied().unwrap_or_default()
    }

    /// Whether a location is among those that are `initially_on`.
    pub fn was_on(&self, location: usize) -> bool {
        self.initially_on.as_ref().is_some_and(|active| active.contains(&location))
    }

    /// Whether every schedule is allowed and switching is free.
    pub fn is_empty(&self) -> bool {
        self.per_location.iter().all(|rules| *rules == LocationRules::default())
            && self.forbidden_moves.is_empty()
            && self.unavailable.is_empty()
    }
}

/// A kind of rule that a schedule can break.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    /// A run is too short.
    MinUp,
    /// A rest is too short.
    MinDown,
    /// A run is too long.
    MaxUp,
    /// A location changes too often.
    MaxSwitches,
    /// A location is on just after one that it must not follow.
    ForbiddenMoves,
    /// A location is on during an [`Outage`].
    Unavailable,
}

impl Rule {
    /// The rule's key in a problem file.
    pub fn key(self) -> &'static str {
        match self {
            Self::MinUp => "min_up",
            Self::MinDown => "min_down",
            Self::MaxUp => "max_up",
            Self::MaxSwitches => "max_switches",
            Self::ForbiddenMoves => "forbidden_moves",
            Self::Unavailable => "unavailable",
        }
    }
}

/// A place at which a schedule breaks a switching rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The kind that is broken.
    pub rule: Rule,
    /// The one whose decision breaks it, counted from 0.
    pub interval: usize,
    /// Counted from 0.
    pub location: usize,
}

const NEVER: u32 = u32::MAX;

/// All that the rules remember of one location's past. Pasts with equal states allow the same futures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocationState {
    /// In the interval that was decided last.
    pub on: bool,
    /// The first interval that may differ from `on`; 0 once that is the next one.
    pub held_until: u32,
    /// The first interval that the current run must not reach.
    pub off_by: u32,
    /// Unlimited if `u32::MAX`.
    pub switches_left: u32,
}

impl LocationState {
    /// Whether this state allows every future that `other` allows, at the same cost.
    pub fn dominates(&self, other: &Self) -> bool {
        self.on == other.on
            && self.held_until <= other.held_until
            && self.off_by >= other.off_by
            && self.switches_left >= other.switches_left
    }
}

/// What the rules say about one interval and location, in whole intervals.
#[derive(Clone, Copy, Debug)]
struct Entry {
    up_until: u32,
    down_until: u32,
    off_by: u32,
    unavailable: bool,
}

/// [`Rules`] on a grid of intervals, even or not.
#[derive(Clone, Debug)]
pub struct RuleBook {
    rules: Rules,
    locations: usize,
    entries: Vec<Entry>,
    start: Vec<LocationState>,
}

impl RuleBook {
    /// `boundaries` holds each interval's start, and the last one's end.
    pub fn new(rules: &Rules, boundaries: &[f64], locations: usize) -> Self {
        let intervals = boundaries.len() - 1;
        let shortest = boundaries.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        // A time that is a whole number of intervals up to rounding error means that number.
        let slack =
            1e-6 * shortest + 4.0 * f64::EPSILON * boundaries[0].abs().max(boundaries[intervals].abs());
        let first_after = |time: f64| boundaries[..intervals].partition_point(|&t| t < time - slack) as u32;
        let first_beyond = |time: Option<f64>| {
            let first = time.map(|time| boundaries[1..].partition_point(|&t| t <= time + slack));
            first.filter(|&k| k < intervals).map_or(NEVER, |k| k as u32)
        };
        let mut entries = Vec::with_capacity(intervals * locations);
        for (&start, &end) in boundaries.iter().zip(&boundaries[1..]) {
            entries.extend((0..locations).map(|location| {
                let own = rules.of(location);
                let overlaps = |outage: &Outage| outage.from < end - slack && outage.to > start + slack;
                Entry {
                    up_until: first_after(start + own.min_up),
                    down_until: first_after(start + own.min_down),
                    off_by: first_beyond(own.max_up.map(|span| start + span)),
                    unavailable: rules.unavailable.iter().any(|o| o.location == location && overlaps(o)),
                }
            }));
        }
        let before = |location| {
            let own = rules.of(location);
            let past = rules.past_of(location);
            let on = rules.was_on(location);
            let since = boundaries[0] - past.lasted;
            let dwell = if on { own.min_up } else { own.min_down };
            LocationState {
                on,
                held_until: if past.owes_dwell { first_after(since + dwell) } else { 0 },
                off_by: first_beyond(own.max_up.filter(|_| on).map(|span| since + span)),
                switches_left: own.max_switches.unwrap_or(NEVER),
            }
        };
        Self { rules: rules.clone(), locations, entries, start: (0..locations).map(before).collect() }
    }

    /// The rules in units of time that it was built from.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// The length of the schedules that it judges.
    pub fn intervals(&self) -> usize {
        self.entries.len() / self.locations
    }

    /// The width of the schedules that it judges.
    pub fn locations(&self) -> usize {
        self.locations
    }

    fn entry(&self, interval: usize, location: usize) -> &Entry {
        &self.entries[interval * self.locations + location]
    }

    /// A location switched on in `interval` stays on in all intervals before this one.
    pub fn up_until(&self, interval: usize, location: usize) -> usize {
        self.entry(interval, location).up_until as usize
    }

    /// A location switched off in `interval` stays off in all intervals before this one.
    pub fn down_until(&self, interval: usize, location: usize) -> usize {
        self.entry(interval, location).down_until as usize
    }

    /// A run that starts in `interval` must not reach this one.
    pub fn off_by(&self, interval: usize, location: usize) -> Option<usize> {
        Some(self.entry(interval, location).off_by).filter(|&k| k != NEVER).map(|k| k as usize)
    }

    /// False where a location is unavailable, or the interval alone is longer than `max_up`.
    pub fn can_be_on(&self, interval: usize, location: usize) -> bool {
        let entry = self.entry(interval, location);
        !entry.unavailable && entry.off_by as usize > interval
    }

    /// Whether a change on entering `interval` counts for `max_switches` and `switch_cost`.
    pub fn counts_switches(&self, interval: usize) -> bool {
        interval > 0 || self.rules.initially_on.is_some()
    }

    /// Each location's state before the first interval.
    pub fn start(&self) -> Vec<LocationState> {
        self.start.clone()
    }

    /// A location's state after being `on` or not in `interval`. Calls `broken` for each rule that this breaks,
    /// forbidden moves aside, which concern two locations.
    #[inline]
    pub fn step(
        &self,
        interval: usize,
        location: usize,
        mut state: LocationState,
        on: bool,
        mut broken: impl FnMut(Rule),
    ) -> LocationState {
        let entry = self.entry(interval, location);
        let now = interval as u32;
        if on != state.on {
            if now < state.held_until {
                broken(if on { Rule::MinDown } else { Rule::MinUp });
            }
            if self.counts_switches(interval) {
                match state.switches_left {
                    0 => broken(Rule::MaxSwitches),
                    NEVER => {}
                    _ => state.switches_left -= 1,
                }
            }
            state.on = on;
            state.held_until = if on { entry.up_until } else { entry.down_until };
            state.off_by = if on { entry.off_by } else { NEVER };
        }
        if on && now >= state.off_by {
            broken(Rule::MaxUp);
            state.off_by = NEVER;
        }
        if on && entry.unavailable {
            broken(Rule::Unavailable);
        }
        if state.held_until <= now + 1 {
            state.held_until = 0;
        }
        state
    }

    /// Writes the states after `row` into `next` and returns the cost of its switches, or `None` if it breaks a rule.
    #[inline]
    pub fn advance(
        &self,
        interval: usize,
        states: &[LocationState],
        row: &[bool],
        next: &mut [LocationState],
    ) -> Option<f64> {
        if self.forbidden_entries(states, row).next().is_some() {
            return None;
        }
        let mut allowed = true;
        let mut cost = 0.0;
        for (location, (&state, &on)) in states.iter().zip(row).enumerate() {
            next[location] = self.step(interval, location, state, on, |_| allowed = false);
            if !allowed {
                return None;
            }
            if on != state.on && self.counts_switches(interval) {
                cost += self.rules.of(location).switch_cost;
            }
        }
        Some(cost)
    }

    /// The locations that `row` enters by a forbidden move.
    fn forbidden_entries(&self, states: &[LocationState], row: &[bool]) -> impl Iterator<Item = usize> {
        self.rules.forbidden_moves.iter().filter(|[from, to]| states[*from].on && row[*to]).map(|[_, to]| *to)
    }

    /// Every place where a schedule breaks a rule, in time order.
    pub fn violations(&self, schedule: &Schedule) -> Vec<Violation> {
        let mut states = self.start();
        let mut found = Vec::new();
        for interval in 0..self.intervals() {
            let row = schedule.row(interval);
            let entered = self.forbidden_entries(&states, row);
            found.extend(entered.map(|location| Violation {
                rule: Rule::ForbiddenMoves,
                interval,
                location,
            }));
            for (location, state) in states.iter_mut().enumerate() {
                let note = |rule| found.push(Violation { rule, interval, location });
                *state = self.step(interval, location, *state, row[location], note);
            }
        }
        found
    }

    /// How often a location changes.
    pub fn switches(&self, schedule: &Schedule, location: usize) -> usize {
        let first =
            self.rules.initially_on.as_ref().map(|on| on.contains(&location) != schedule.is_on(0, location));
        let changes = |k: &usize| schedule.is_on(k - 1, location) != schedule.is_on(*k, location);
        usize::from(first == Some(true)) + (1..self.intervals()).filter(changes).count()
    }

    /// The sum over the locations of their changes times their `switch_cost`.
    pub fn switching_cost(&self, schedule: &Schedule) -> f64 {
        (0..self.locations).map(|l| self.rules.of(l).switch_cost * self.switches(schedule, l) as f64).sum()
    }
}
