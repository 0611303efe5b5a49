//! Random moves on a draft, within a window of intervals. They aim at the budget, and leave the rules to the draft.
//!
//! A plant stores heat, so a cheap move keeps the heat that each location has had, and only shifts it in time. Moves
//! start where a location switches, since that is all that dwell times allow to change.

use std::ops::Range;

use fastrand::Rng;

use super::draft::{Change, Draft};

/// How far a move looks for a location's next switch, or its next use.
const REACH: usize = 24;
/// A move of more entries keeps the intensities that it hands over.
const MOST_FITTED: usize = 12;
const SWEEPS: usize = 4;

#[derive(Clone, Copy)]
enum Kind {
    /// Two nearby intervals trade what one or two locations do.
    Trade,
    /// A span of one or two locations moves by an interval.
    Rotate,
    RotateAll,
    /// A location switches on or off for a while.
    Toggle,
    /// Two locations trade a span.
    Swap,
    /// One of a location's runs grows, and another shrinks.
    Borrow,
    /// Two free intensities take their best values.
    Retune,
    /// One of a location's runs moves as a whole.
    Jump,
    /// A free intensity changes at random, and another may make up for it.
    Nudge,
}

/// How often a kind is tried, with fixed intensities and with free ones.
struct Frequency {
    kind: Kind,
    loose: [usize; 2],
    under_limits: [usize; 2],
}

const FREQUENCIES: [Frequency; 9] = [
    Frequency { kind: Kind::Trade, loose: [6, 6], under_limits: [6, 4] },
    Frequency { kind: Kind::Rotate, loose: [4, 2], under_limits: [5, 2] },
    Frequency { kind: Kind::RotateAll, loose: [1, 0], under_limits: [1, 0] },
    Frequency { kind: Kind::Toggle, loose: [2, 6], under_limits: [3, 4] },
    Frequency { kind: Kind::Swap, loose: [2, 6], under_limits: [2, 2] },
    Frequency { kind: Kind::Borrow, loose: [1, 1], under_limits: [3, 1] },
    Frequency { kind: Kind::Retune, loose: [0, 4], under_limits: [0, 1] },
    Frequency { kind: Kind::Jump, loose: [0, 0], under_limits: [2, 1] },
    Frequency { kind: Kind::Nudge, loose: [0, 0], under_limits: [0, 8] },
];
/// With more locations, one of them nearly always stands in the way of moving all under limits.
const MOST_ROTATED: usize = 8;
/// A move of more entries is not made to fit the groups.
const MOST_MENDED: usize = 48;

pub struct Moves {
    random: Rng,
    window: Range<usize>,
    locations: usize,
    /// Each as often as it is to be tried.
    kinds: Vec<Kind>,
    /// The most intervals that are toggled, and that are rotated or swapped.
    longest_run: usize,
    longest_span: usize,
    has_free: bool,
    /// Under limits, the size of each location's useful intensities. Otherwise empty.
    sizes: Vec<f64>,
    pub changes: Vec<Change>,
}

impl Moves {
    /// For the loose form.
    pub fn new(draft: &Draft, window: Range<usize>, seed: u64) -> Self {
        Self::under_limits(draft, window, Vec::new(), seed)
    }

    /// The quadratic is then a poor guide to intensities, so they also vary at random, by up to their `sizes`.
    pub fn under_limits(draft: &Draft, window: Range<usize>, sizes: Vec<f64>, seed: u64) -> Self {
        let task = draft.problem.task;
        let book = &draft.problem.book;
        let dwell =
            (0..task.locations()).map(|l| book.up_until(0, l).max(book.down_until(0, l))).fold(0, usize::max);
        let has_free = !task.has_only_relays();
        let repeated = |it: Frequency| {
            let times = match it.kind {
                _ if sizes.is_empty() => it.loose,
                Kind::RotateAll if task.locations() > MOST_ROTATED => [0, 0],
                _ => it.under_limits,
            };
            std::iter::repeat_n(it.kind, times[usize::from(has_free)])
        };
        Self {
            random: Rng::with_seed(seed),
            window,
            locations: task.locations(),
            kinds: FREQUENCIES.into_iter().flat_map(repeated).collect(),
            longest_run: dwell + 2,
            longest_span: 3 * dwell + 10,
            has_free,
            sizes,
            changes: Vec::new(),
        }
    }

    /// A number below `end`, slightly uneven for speed.
    #[inline(always)]
    pub fn below(&mut self, end: usize) -> usize {
        ((u64::from(self.random.u32(..)) * end as u64) >> 32) as usize
    }

    /// From 1 to `most`, the short ones more often.
    #[inline(always)]
    fn length(&mut self, most: usize) -> usize {
        let end = 1 + self.below(most);
        1 + self.below(end)
    }

    /// Fills `changes` with the next move. It may be empty.
    #[inline(always)]
    pub fn propose(&mut self, draft: &Draft) {
        self.changes.clear();
        let kind = self.below(self.kinds.len());
        let location = self.below(self.locations);
        let start = self.window.start + self.below(self.window.len());
        // The switch lies between `edge − 1` and `edge`.
        let edge = self.next_edge(draft, start, location);
        let side = edge.saturating_sub(self.below(2)).clamp(self.window.start, self.window.end - 1);
        match self.kinds[kind] {
            Kind::Trade => self.trade(draft, edge, location),
            Kind::Rotate => self.rotate_some(draft, edge, location),
            Kind::RotateAll => {
                let span = self.span(start, self.longest_span);
                let is_later = self.random.bool();
                (0..self.locations).for_each(|location| self.rotate(draft, span.clone(), location, is_later));
            }
            Kind::Toggle => self.toggle(draft, start, edge, location),
            Kind::Swap => {
                let span = self.span(edge, self.longest_span);
                let other = self.other_than(location);
                for interval in span.filter(|_| other != location) {
                    self.hand_over(draft, [interval, location], [interval, other]);
                    self.hand_over(draft, [interval, other], [interval, location]);
                }
            }
            Kind::Borrow => {
                let later =
                    (0..=self.below(3)).fold(edge, |edge, _| self.next_edge(draft, edge + 1, location));
                let other = later
                    - usize::from(
                        self.is_on(draft, later - 1, location) != self.is_on(draft, side, location),
                    );
                if other < self.window.end && other > side {
                    self.trade_intervals(draft, [side, other], location);
                }
            }
            Kind::Retune => return self.retune(draft, start, location),
            Kind::Jump => self.jump(draft, start, location),
            Kind::Nudge => return self.nudge(draft, start, location),
        }
        if !draft.problem.quotas.is_empty() {
            self.mend_groups(draft);
        }
        let may_fit = self.has_free && (1..=MOST_FITTED).contains(&self.changes.len());
        if may_fit && (self.sizes.is_empty() || self.random.bool()) {
            self.fit_intensities(draft);
        }
    }

    /// Where a switch leaves a group too full or too empty, another of its locations does the opposite.
    fn mend_groups(&mut self, draft: &Draft) {
        let mut partner = None;
        for place in 0..MOST_MENDED {
            let Some(&Change { interval, location, index, is_switch, .. }) = self.changes.get(place) else {
                return;
            };
            for group in
                draft.problem.quotas.groups().filter(|it| is_switch && it.locations().any(|l| l == location))
            {
                let changes = &self.changes;
                let change = |other: usize| changes.iter().find(|it| it.index == index - location + other);
                let was_on = |other: usize| draft.on[index - location + other];
                let is_on = |&other: &usize| was_on(other) != change(other).is_some_and(|it| it.is_switch);
                if group.counts().contains(&group.locations().filter(is_on).count()) {
                    continue;
                }
                let can_help = |&other: &usize| change(other).is_none() && was_on(other) != draft.on[index];
                let helpers = || group.locations().filter(can_help);
                let count = helpers().count();
                let drawn = if count > 0 { helpers().nth(self.random.usize(..count)) } else { None };
                partner = helpers().find(|&other| Some(other) == partner).or(drawn);
                let Some(other) = partner else { return };
                self.set(draft, [interval, other], draft.on[index], draft.v[index]);
            }
        }
    }

    #[inline(always)]
    fn jump(&mut self, draft: &Draft, start: usize, location: usize) {
        let Some(inside) = self.next_use(draft, start, location) else { return };
        let is_on = |&interval: &usize| self.is_on(draft, interval, location);
        let first = (self.window.start..=inside).rev().take_while(is_on).last().unwrap_or(inside);
        let length = (first..self.window.end).take_while(is_on).count().min(self.longest_span);
        let distance = length + self.length(REACH) - 1;
        let to = if self.random.bool() { first + distance } else { first.wrapping_sub(distance) };
        if self.window.contains(&to) && to + length <= self.window.end {
            for offset in 0..length {
                self.hand_over(draft, [first + offset, location], [to + offset, location]);
                self.hand_over(draft, [to + offset, location], [first + offset, location]);
            }
        }
    }

    #[inline(always)]
    fn nudge(&mut self, draft: &Draft, start: usize, location: usize) {
        let Some(interval) = self.next_use(draft, start, location) else { return };
        let step = self.sizes[location] * (2.0 * self.random.f64() - 1.0).powi(3);
        self.set(draft, [interval, location], true, draft.v[interval * self.locations + location] + step);
        let Some(&Change { step, .. }) = self.changes.first() else { return };
        let (from, other) = match self.below(4) {
            0 => return,
            1 => (interval, self.other_than(location)),
            _ => (interval + self.length(REACH / 2), location),
        };
        if let Some(later) =
            self.next_use(draft, from, other).filter(|&it| (it, other) != (interval, location))
        {
            self.set(draft, [later, other], true, draft.v[later * self.locations + other] - step);
        }
    }

    #[inline(always)]
    fn is_on(&self, draft: &Draft, interval: usize, location: usize) -> bool {
        draft.on[interval * self.locations + location]
    }

    #[inline(always)]
    fn next_edge(&self, draft: &Draft, start: usize, location: usize) -> usize {
        let mut edge = start;
        let end = self.window.end.min(start + REACH);
        while 0 < edge
            && edge < end
            && self.is_on(draft, edge - 1, location) == self.is_on(draft, edge, location)
        {
            edge += 1;
        }
        edge.min(self.window.end)
    }

    /// A span that begins or ends at `edge`.
    #[inline(always)]
    fn span(&mut self, edge: usize, most: usize) -> Range<usize> {
        let length = self.length(most);
        if self.random.bool() {
            edge..self.window.end.min(edge + length)
        } else {
            edge.saturating_sub(length).max(self.window.start)..edge
        }
    }

    #[inline(always)]
    fn other_than(&mut self, location: usize) -> usize {
        let other = location + 1 + self.below(self.locations - 1);
        if other >= self.locations { other - self.locations } else { other }
    }

    /// A location for which `is_wanted` holds, from a random one on.
    #[inline(always)]
    fn any_location(&mut self, is_wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let first = self.below(self.locations);
        (first..self.locations).chain(0..first).find(|&location| is_wanted(location))
    }

    /// Gives an entry an activity, and an intensity as near to `v` as its limits allow.
    #[inline(always)]
    fn set(&mut self, draft: &Draft, [interval, location]: [usize; 2], on: bool, v: f64) {
        let index = interval * self.locations + location;
        let actuator = &draft.problem.task.actuators[location];
        let step = if on { v.max(actuator.min).min(actuator.max) } else { 0.0 } - draft.v[index];
        if on != draft.on[index] || step != 0.0 {
            self.changes.push(Change { interval, location, index, is_switch: on != draft.on[index], step });
        }
    }

    #[inline(always)]
    fn hand_over(&mut self, draft: &Draft, [interval, location]: [usize; 2], to: [usize; 2]) {
        let from = interval * self.locations + location;
        if draft.on[from] | self.is_on(draft, to[0], to[1]) {
            self.set(draft, to, draft.on[from], draft.v[from]);
        }
    }

    #[inline(always)]
    fn trade(&mut self, draft: &Draft, edge: usize, location: usize) {
        let reach = self.length(self.longest_run);
        let is_later = self.random.bool();
        let pair = if is_later {
            [edge.wrapping_sub(1), edge + reach - 1]
        } else {
            [edge.wrapping_sub(reach), edge]
        };
        if self.window.contains(&pair[0]) && self.window.contains(&pair[1]) {
            self.trade_intervals(draft, pair, location);
        }
    }

    /// A second location trades the other way if the budget needs that, and now and then if it does not.
    #[inline(always)]
    fn trade_intervals(&mut self, draft: &Draft, pair: [usize; 2], location: usize) {
        let [from, to] = if self.is_on(draft, pair[0], location) { pair } else { [pair[1], pair[0]] };
        let budget = draft.problem.task.budget;
        let locations = self.locations;
        if self.is_on(draft, to, location) == self.is_on(draft, from, location) {
            return;
        }
        let is_needed = draft.active[to] == budget.most() || draft.active[from] == budget.least();
        let is_opposite =
            |other: usize| draft.on[to * locations + other] && !draft.on[from * locations + other];
        let partner = if is_needed || self.random.bool() { self.any_location(is_opposite) } else { None };
        for location in [location].into_iter().chain(partner) {
            self.hand_over(draft, [from, location], [to, location]);
            self.hand_over(draft, [to, location], [from, location]);
        }
    }

    #[inline(always)]
    fn rotate_some(&mut self, draft: &Draft, edge: usize, location: usize) {
        let length = 1 + self.length(self.longest_span);
        let is_later = self.random.bool();
        let span = edge.saturating_sub(usize::from(!is_later)).max(self.window.start)
            ..self.window.end.min(edge + length);
        self.rotate(draft, span.clone(), location, is_later);
        // A location that stands in the way moves too: along with this one, or against it.
        let is_blocked = |change: &&Change| {
            change.is_switch
                && !draft.on[change.index]
                && draft.active[change.interval] == draft.problem.task.budget.most()
        };
        let blocked = self.changes.iter().find(is_blocked).map(|change| change.interval);
        let locations = self.locations;
        let partner = match blocked {
            Some(interval) => self.any_location(|other| draft.on[interval * locations + other]),
            None => {
                (self.below(4) == 0).then(|| self.other_than(location)).filter(|&other| other != location)
            }
        };
        if let Some(partner) = partner {
            let is_later = self.random.bool();
            self.rotate(draft, span, partner, is_later);
        }
    }

    #[inline(always)]
    fn rotate(&mut self, draft: &Draft, span: Range<usize>, location: usize, is_later: bool) {
        for interval in span.clone() {
            let next = if interval + 1 == span.end { span.start } else { interval + 1 };
            let [from, to] = if is_later { [interval, next] } else { [next, interval] };
            self.hand_over(draft, [from, location], [to, location]);
        }
    }

    /// Where the budget has no room for that, one other location does the opposite.
    #[inline(always)]
    fn toggle(&mut self, draft: &Draft, start: usize, edge: usize, location: usize) {
        let from = if self.below(4) == 0 { start } else { edge };
        let span = self.span(from, self.longest_run);
        let budget = draft.problem.task.budget;
        let locations = self.locations;
        let mut partner = None;
        let always = self.below(3) == 0;
        let is_drawn = self.has_free && !self.sizes.is_empty();
        let v = if is_drawn { self.sizes[location] * (2.0 * self.random.f64() - 1.0) } else { 0.0 };
        let Some(on) = span.clone().next().map(|first| !self.is_on(draft, first, location)) else { return };
        for interval in span.filter(|interval| draft.on[interval * locations + location] != on) {
            let is_opposite = |other: usize| draft.on[interval * locations + other] == on;
            if always || draft.active[interval] == if on { budget.most() } else { budget.least() } {
                partner =
                    partner.filter(|&other| is_opposite(other)).or_else(|| self.any_location(is_opposite));
            }
            match partner.filter(|&other| is_opposite(other)) {
                Some(other) => {
                    self.hand_over(draft, [interval, location], [interval, other]);
                    self.hand_over(draft, [interval, other], [interval, location]);
                }
                None => self.set(draft, [interval, location], on, v),
            }
        }
    }

    /// Adds an entry that is on, to have its intensity fitted.
    #[inline(always)]
    fn include(&mut self, interval: Option<usize>, location: usize) {
        let Some(interval) = interval else { return };
        let index = interval * self.locations + location;
        if self.changes.iter().all(|change| change.index != index) {
            self.changes.push(Change { interval, location, index, is_switch: false, step: 0.0 });
        }
    }

    #[inline(always)]
    fn next_use(&self, draft: &Draft, from: usize, location: usize) -> Option<usize> {
        (from..self.window.end.min(from + REACH)).find(|&interval| self.is_on(draft, interval, location))
    }

    #[inline(always)]
    fn retune(&mut self, draft: &Draft, start: usize, location: usize) {
        let Some(interval) = self.next_use(draft, start, location) else { return };
        self.include(Some(interval), location);
        let other = if self.below(3) == 0 { self.other_than(location) } else { location };
        self.include(self.next_use(draft, interval + usize::from(other == location), other), other);
        self.fit(draft);
    }

    /// The switched locations' uses before and after the move make up for it.
    #[inline(always)]
    fn fit_intensities(&mut self, draft: &Draft) {
        for place in 0..self.changes.len() {
            let Change { interval, location, .. } = self.changes[place];
            self.include(self.next_use(draft, interval + 1, location), location);
            let earlier = (self.window.start.max(interval.saturating_sub(REACH))..interval)
                .rfind(|&k| self.is_on(draft, k, location));
            self.include(earlier, location);
        }
        self.fit(draft);
    }

    /// A few sweeps of coordinate descent over the entries that are on after the move.
    #[inline(always)]
    fn fit(&mut self, draft: &Draft) {
        if !draft.problem.quadratic.has_hessian() {
            return;
        }
        for place in std::iter::repeat_n(0..self.changes.len(), SWEEPS).flatten() {
            let Change { index, location, is_switch, step, .. } = self.changes[place];
            let column = draft.problem.quadratic.column(index);
            let actuator = &draft.problem.task.actuators[location];
            if draft.on[index] != is_switch && column[index] > 0.0 {
                let slope = draft.half_gradient[index]
                    + self.changes.iter().map(|other| column[other.index] * other.step).sum::<f64>();
                let best = draft.v[index] + step - slope / column[index];
                self.changes[place].step = best.max(actuator.min).min(actuator.max) - draft.v[index];
            }
        }
    }
}
