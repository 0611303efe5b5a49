//! The times on from which one location, on its own, can stay within a threshold to the end.
//!
//! A tube may hold too much but never too little: it leaves `max_up` and the other locations to the descent.

use mipdeco_core::LocationState;

use super::target::{Span, Target};
use crate::rules::Constraints;

/// The most sets, and about the most spans, in all locations' tubes together.
const MOST_SETS: usize = 1 << 22;
const MOST_SPANS_A_SET: usize = 64;

/// One set of times on for each boundary, each of off and on, and each layer: the number of switches left.
pub struct Tube {
    location: usize,
    intervals: usize,
    layers: usize,
    /// Whether the last layer stands for any greater number of switches.
    is_open_ended: bool,
    most_spans: usize,
    /// Set `i` is `spans[starts[i]..starts[i + 1]]`, ascending and disjoint. The last boundary comes first.
    starts: Vec<u32>,
    spans: Vec<Span>,
}

impl Tube {
    pub fn new(constraints: &Constraints, target: &Target, location: usize) -> Self {
        let intervals = constraints.intervals();
        let room = (MOST_SETS / (2 * intervals * constraints.locations())).max(1);
        let switches = constraints.book.rules().of(location).max_switches.map(|most| most as usize);
        let wanted = switches.filter(|&most| most < intervals).map(|most| most + 1);
        let layers = wanted.map_or(1, |wanted| wanted.min(room));
        let most_spans = (room / layers).min(if target.is_coarse { 4 } else { MOST_SPANS_A_SET });
        let is_open_ended = wanted != Some(layers);
        Self { location, intervals, layers, is_open_ended, most_spans, starts: Vec::new(), spans: Vec::new() }
    }

    /// A measure of the work of the last [`Self::fill`].
    pub fn work(&self) -> usize {
        (self.starts.len() + self.spans.len()) / 4
    }

    fn set(&self, boundary: usize, on: bool, layer: usize) -> &[Span] {
        let index = (2 * (self.intervals - boundary) + usize::from(on)) * self.layers + layer;
        &self.spans[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    pub fn fill(&mut self, constraints: &Constraints, target: &Target, threshold: f64) {
        self.spans.clear();
        self.starts.clear();
        self.starts.push(0);
        let mut union = Vec::new();
        for boundary in (1..=self.intervals).rev() {
            let band = target.band(boundary, self.location, threshold);
            for on in [false, true] {
                let moves = (boundary < self.intervals).then(|| self.moves(constraints, boundary, on));
                for layer in 0..self.layers {
                    union.clear();
                    let mut add = |until: usize, on: bool, layer: usize| {
                        let gain = i64::from(on) * (target.ticks[until] - target.ticks[boundary]);
                        let earlier =
                            |span: &Span| [(span[0] - gain).max(band[0]), (span[1] - gain).min(band[1])];
                        union.extend(self.set(until, on, layer).iter().map(earlier));
                    };
                    if let Some([stay, switch]) = moves {
                        stay.into_iter().for_each(|until| add(until, on, layer));
                        let switch = switch.zip(self.layer_after_switch(layer));
                        switch.into_iter().for_each(|(until, layer)| add(until, !on, layer));
                    } else {
                        union.push(band);
                    }
                    merge(&mut union, self.most_spans);
                    self.spans.extend_from_slice(&union);
                    self.starts.push(self.spans.len() as u32);
                }
            }
        }
    }

    /// The boundary at which the location is next free to switch, if it stays as it is and if it switches.
    fn moves(&self, constraints: &Constraints, interval: usize, on: bool) -> [Option<usize>; 2] {
        let (book, location) = (&constraints.book, self.location);
        let held = if on { book.down_until(interval, location) } else { book.up_until(interval, location) };
        [(on, interval + 1), (!on, held.max(interval + 1))]
            .map(|(on, until)| (!on || until <= constraints.run_end(interval, location)).then_some(until))
    }

    fn layer_after_switch(&self, layer: usize) -> Option<usize> {
        if self.is_open_ended && layer + 1 == self.layers { Some(layer) } else { layer.checked_sub(1) }
    }

    /// If `on_time` is outside the tube, the changes to it that leave it outside.
    pub fn gap(&self, target: &Target, boundary: usize, state: LocationState, on_time: i64) -> Option<Span> {
        let until = boundary.max(state.held_until as usize);
        let on_time = on_time + i64::from(state.on) * (target.ticks[until] - target.ticks[boundary]);
        let set = self.set(until, state.on, (state.switches_left as usize).min(self.layers - 1));
        let (below, rest) = set.split_at(set.partition_point(|span| span[1] < on_time));
        let up = rest.first().map_or(ANY[1], |span| span[0] - 1 - on_time);
        (up >= 0).then(|| [below.last().map_or(ANY[0], |span| span[1] + 1 - on_time), up])
    }
}

/// Every change that a time on could undergo.
pub const ANY: Span = [-(1 << 60), 1 << 60];

/// Makes the spans ascending and disjoint, and closes the narrowest gaps until at most `most` spans are left.
fn merge(spans: &mut Vec<Span>, most: usize) {
    let close_gaps = |spans: &mut Vec<Span>, widest: i64| {
        spans.dedup_by(|later, earlier| {
            let touches = later[0] - earlier[1] <= widest;
            if touches {
                earlier[1] = earlier[1].max(later[1]);
            }
            touches
        });
    };
    spans.retain(|span| span[0] <= span[1]);
    spans.sort_unstable();
    close_gaps(spans, 1);
    if spans.len() > most {
        let mut gaps: Vec<i64> = spans.windows(2).map(|pair| pair[1][0] - pair[0][1]).collect();
        let widest = *gaps.select_nth_unstable(spans.len() - most - 1).1;
        close_gaps(spans, widest);
    }
}
