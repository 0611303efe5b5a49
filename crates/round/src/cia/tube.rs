//! The times on from which one location, on its own, can stay within a threshold to the end.
//!
//! A tube may hold too much but never too little: it leaves the other locations, and `max_up` for a run
//! that has begun, to the descent.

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
    bands: Vec<Span>,
}

impl Tube {
    /// It is empty until [`Self::fill`].
    pub fn new(constraints: &Constraints, target: &Target, location: usize) -> Self {
        let intervals = constraints.intervals();
        let room = (MOST_SETS / (2 * intervals * constraints.locations())).max(1);
        let switches = constraints.book.rules().of(location).max_switches.map(|most| most as usize);
        let wanted = switches.filter(|&most| most < intervals).map(|most| most + 1);
        let layers = wanted.map_or(1, |wanted| wanted.min(room));
        let most_spans = (room / layers).min(if target.is_coarse { 4 } else { MOST_SPANS_A_SET });
        let is_open_ended = wanted != Some(layers);
        Self {
            location,
            intervals,
            layers,
            is_open_ended,
            most_spans,
            starts: Vec::new(),
            spans: Vec::new(),
            bands: Vec::new(),
        }
    }

    fn set(&self, boundary: usize, on: bool, layer: usize) -> &[Span] {
        let index = (2 * (self.intervals - boundary) + usize::from(on)) * self.layers + layer;
        &self.spans[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    /// Works backwards from the end, for one threshold. Returns a measure of the work.
    pub fn fill(&mut self, constraints: &Constraints, target: &Target, threshold: f64) -> usize {
        self.bands =
            (0..=self.intervals).map(|boundary| target.band(boundary, self.location, threshold)).collect();
        self.spans.clear();
        self.starts.clear();
        self.starts.push(0);
        let mut union = Vec::new();
        let mut work = 0;
        for boundary in (1..=self.intervals).rev() {
            for on in [false, true] {
                for layer in 0..self.layers {
                    union.clear();
                    work += self.gather(constraints, target, boundary, on, layer, &mut union);
                    merge(&mut union, self.most_spans);
                    self.spans.extend_from_slice(&union);
                    self.starts.push(self.spans.len() as u32);
                }
            }
        }
        work / 2
    }

    /// Collects the times on at a boundary from which staying or switching leads into later sets. Returns how many
    /// sets it read.
    fn gather(
        &self,
        constraints: &Constraints,
        target: &Target,
        boundary: usize,
        on: bool,
        layer: usize,
        union: &mut Vec<Span>,
    ) -> usize {
        let book = &constraints.book;
        let location = self.location;
        let band = self.bands[boundary];
        if boundary == self.intervals {
            union.push(band);
            return 1;
        }
        // The location is on until `end`, and its time on then lies in `set`.
        let mut add = |end: usize, set: &[Span]| {
            let gain = target.ticks[end] - target.ticks[boundary];
            for &span in set {
                include(union, span.overlap(self.bands[end]).shifted(-gain).overlap(band));
            }
        };
        let last = constraints.run_end(boundary, location);
        if on {
            if boundary < last {
                add(boundary + 1, self.set(boundary + 1, true, layer));
            }
            add(boundary, self.after_switch_off(constraints, boundary, layer));
            return 1;
        }
        if boundary < constraints.next_duty(boundary, location) {
            add(boundary, self.set(boundary + 1, false, layer));
        }
        let first = book.up_until(boundary, location).max(boundary + 1);
        let Some(layer) = self.layer_after_switch(layer).filter(|_| first <= last) else { return 1 };
        if book.off_by(boundary, location) != Some(last) {
            add(first, self.set(first, true, layer));
            return 1;
        }
        for end in first..=last {
            add(end, self.after_switch_off(constraints, end, layer));
        }
        1 + last - first
    }

    fn after_switch_off(&self, constraints: &Constraints, interval: usize, layer: usize) -> &[Span] {
        let rested = constraints.book.down_until(interval, self.location).max(interval + 1);
        if constraints.next_duty(interval, self.location) < rested {
            return &[];
        }
        self.layer_after_switch(layer).map_or(&[], |layer| self.set(rested, false, layer))
    }

    fn layer_after_switch(&self, layer: usize) -> Option<usize> {
        if self.is_open_ended && layer + 1 == self.layers { Some(layer) } else { layer.checked_sub(1) }
    }

    /// If `on_time` is outside the tube, the changes to it that leave it outside.
    pub fn gap(&self, target: &Target, boundary: usize, state: LocationState, on_time: i64) -> Option<Span> {
        let until = boundary.max(state.held_until as usize);
        let on_time = on_time + i64::from(state.on) * (target.ticks[until] - target.ticks[boundary]);
        let set = self.set(until, state.on, (state.switches_left as usize).min(self.layers - 1));
        let (below, rest) = set.split_at(set.partition_point(|span| span.most < on_time));
        let most = rest.first().map_or(Span::ANY.most, |span| span.least - 1 - on_time);
        if most < 0 {
            return None;
        }
        Some(Span { least: below.last().map_or(Span::ANY.least, |span| span.most + 1 - on_time), most })
    }
}

/// Most spans touch the one before, and joining them at once saves sorting them.
fn include(spans: &mut Vec<Span>, span: Span) {
    if span.is_empty() {
        return;
    }
    match spans.last_mut() {
        Some(last) if span.least <= last.most + 1 && last.least <= span.most + 1 => *last = last.cover(span),
        _ => spans.push(span),
    }
}

/// Makes the spans ascending and disjoint, and closes the narrowest gaps until at most `most` spans are left.
fn merge(spans: &mut Vec<Span>, most: usize) {
    let close_gaps = |spans: &mut Vec<Span>, widest: i64| {
        spans.dedup_by(|later, earlier| {
            let touches = later.least - earlier.most <= widest;
            if touches {
                earlier.most = earlier.most.max(later.most);
            }
            touches
        });
    };
    spans.sort_unstable();
    close_gaps(spans, 1);
    if spans.len() > most {
        let mut gaps: Vec<i64> = spans.windows(2).map(|pair| pair[1].least - pair[0].most).collect();
        let (_, &mut widest, _) = gaps.select_nth_unstable(spans.len() - most - 1);
        close_gaps(spans, widest);
    }
}
