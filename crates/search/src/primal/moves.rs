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
}

/// How often each kind is tried, with fixed intensities and with free ones.
const FREQUENCIES: [(Kind, [usize; 2]); 7] = [
    (Kind::Trade, [6, 6]),
    (Kind::Rotate, [4, 2]),
    (Kind::RotateAll, [1, 0]),
    (Kind::Toggle, [2, 6]),
    (Kind::Swap, [2, 6]),
    (Kind::Borrow, [1, 1]),
    (Kind::Retune, [0, 4]),
];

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
    pub changes: Vec<Change>,
}

impl Moves {
    pub fn new(draft: &Draft, window: Range<usize>, seed: u64) -> Self {
        let (task, book) = (draft.problem.task, &draft.problem.book);
        let dwell =
            (0..task.locations()).map(|l| book.up_until(0, l).max(book.down_until(0, l))).fold(0, usize::max);
        let has_free = !task.is_placement();
        let repeated =
            |(kind, times): (Kind, [usize; 2])| std::iter::repeat_n(kind, times[usize::from(has_free)]);
        Self {
            random: Rng::with_seed(seed),
            window,
            locations: task.locations(),
            kinds: FREQUENCIES.into_iter().flat_map(repeated).collect(),
            longest_run: dwell + 2,
            longest_span: 3 * dwell + 10,
            has_free,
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
        let (kind, location) = (self.below(self.kinds.len()), self.below(self.locations));
        let start = self.window.start + self.below(self.window.len());
        // The switch lies between `edge − 1` and `edge`.
        let edge = self.next_edge(draft, start, location);
        let side = edge.saturating_sub(self.below(2)).clamp(self.window.start, self.window.end - 1);
        match self.kinds[kind] {
            Kind::Trade => self.trade(draft, edge, location),
            Kind::Rotate => self.rotate_some(draft, edge, location),
            Kind::RotateAll => {
                let (span, is_later) = (self.span(start, self.longest_span), self.random.bool());
                (0..self.locations).for_each(|location| self.rotate(draft, span.clone(), location, is_later));
            }
            Kind::Toggle => self.toggle(draft, start, edge, location),
            Kind::Swap => {
                let (span, other) = (self.span(edge, self.longest_span), self.other_than(location));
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
        }
        if self.has_free && (1..=MOST_FITTED).contains(&self.changes.len()) {
            self.fit_intensities(draft);
        }
    }

    #[inline(always)]
    fn is_on(&self, draft: &Draft, interval: usize, location: usize) -> bool {
        draft.on[interval * self.locations + location]
    }

    #[inline(always)]
    fn next_edge(&self, draft: &Draft, start: usize, location: usize) -> usize {
        let (mut edge, end) = (start, self.window.end.min(start + REACH));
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
        let (index, actuator) =
            (interval * self.locations + location, &draft.problem.task.actuators[location]);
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
        let (reach, is_later) = (self.length(self.longest_run), self.random.bool());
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
        let (budget, locations) = (draft.problem.task.budget, self.locations);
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
        let (length, is_later) = (1 + self.length(self.longest_span), self.random.bool());
        let span = edge.saturating_sub(usize::from(!is_later)).max(self.window.start)
            ..self.window.end.min(edge + length);
        self.rotate(draft, span.clone(), location, is_later);
        // A location that stands in the way moves too: along with this one, or against it.
        let is_blocked = |change: &&Change| {
            change.is_switch
                && !draft.on[change.index]
                && draft.active[change.interval] == draft.problem.task.budget.most()
        };
        let (blocked, locations) =
            (self.changes.iter().find(is_blocked).map(|change| change.interval), self.locations);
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
        let (span, budget, locations) =
            (self.span(from, self.longest_run), draft.problem.task.budget, self.locations);
        let (mut partner, always) = (None, self.below(3) == 0);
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
                None => self.set(draft, [interval, location], on, 0.0),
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
        for place in std::iter::repeat_n(0..self.changes.len(), SWEEPS).flatten() {
            let Change { index, location, is_switch, step, .. } = self.changes[place];
            let (column, actuator) =
                (draft.problem.quadratic.column(index), &draft.problem.task.actuators[location]);
            if draft.on[index] != is_switch && column[index] > 0.0 {
                let slope = draft.half_gradient[index]
                    + self.changes.iter().map(|other| column[other.index] * other.step).sum::<f64>();
                let best = draft.v[index] + step - slope / column[index];
                self.changes[place].step = best.max(actuator.min).min(actuator.max) - draft.v[index];
            }
        }
    }
}
