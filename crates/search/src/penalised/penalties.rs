//! What a draft pays for the limits that it passes.
//!
//! The tracks' values are held exactly for the whole horizon. A *visit* copies a span of them into single precision,
//! where moves are priced and made, and at its end the exact values take in what has changed.

use std::ops::Range;
use std::sync::Arc;

use mipdeco_core::Task;
use mipdeco_linalg::axpy;

use super::sheet::{CHUNK, Panel, Sheet};
use crate::primal::Change;

const LANES: usize = 8;

/// One panel's state.
#[derive(Clone, Default)]
struct Standing {
    /// For each track and step, what the intensities add, in the track's own units.
    added: Vec<Vec<f64>>,
    /// During a visit, by how much each entry is above its room and below it, with a chunk to spare.
    above: Vec<f32>,
    below: Vec<f32>,
    /// The same for what a squared excess costs. Empty if the panel is hard.
    rates: Vec<f32>,
    /// The sum of a hard panel's excesses, or what a soft one's cost.
    sum: f64,
    /// The entries that pass their room.
    passed: i64,
    /// What a unit of `sum` costs.
    weight: f64,
}

/// A change as one panel sees it.
struct Pulse<'a> {
    /// The entry at which it begins.
    first: usize,
    step: f32,
    effect: &'a [f32],
}

/// Where a slot lies in the tables of a visit.
struct Grid {
    locations: usize,
    steps_per_interval: usize,
    /// The time steps of the visit.
    steps: Range<usize>,
}

pub struct Penalties {
    sheet: Arc<Sheet>,
    standings: Vec<Standing>,
    grid: Grid,
    /// The intensities that the exact values stand for.
    v: Vec<f64>,
    /// Of the move at hand.
    touched: Vec<usize>,
    pub work: u64,
}

impl Penalties {
    /// With all intensities at 0. `weight` is what a hard limit's excess of one pulse costs at first.
    pub fn new(sheet: Arc<Sheet>, task: &Task, weight: f64) -> Self {
        let standing = |panel: &Panel| Standing {
            added: vec![vec![0.0; task.time.steps]; panel.width()],
            weight: if panel.is_hard() { weight } else { 1.0 },
            ..Standing::default()
        };
        Self {
            standings: sheet.panels.iter().map(standing).collect(),
            sheet,
            grid: Grid {
                locations: task.locations(),
                steps_per_interval: task.time.steps_per_interval(),
                steps: 0..0,
            },
            v: vec![0.0; task.size()],
            touched: Vec::new(),
            work: 0,
        }
    }

    pub fn is_of(&self, sheet: &Arc<Sheet>) -> bool {
        Arc::ptr_eq(&self.sheet, sheet)
    }

    /// Brings the exact values up to date with the intensities `v`, which have changed only in these intervals.
    pub fn follow(&mut self, v: &[f64], intervals: &Range<usize>) {
        let slots = intervals.start * self.grid.locations..intervals.end * self.grid.locations;
        for (slot, &new) in slots.clone().zip(&v[slots]) {
            let step = new - std::mem::replace(&mut self.v[slot], new);
            if step == 0.0 {
                continue;
            }
            let first = slot / self.grid.locations * self.grid.steps_per_interval;
            for (panel, standing) in self.sheet.panels.iter().zip(&mut self.standings) {
                for (track, added) in panel.tracks.iter().zip(&mut standing.added) {
                    let length = track.effect(slot).len().min(added.len() - first);
                    axpy(&mut added[first..first + length], step, &track.effect(slot)[..length]);
                    self.work += 60 + 2 * length as u64;
                }
            }
        }
    }

    /// By the exact values: what the soft limits cost, and the first interval in which a hard one is broken.
    pub fn verdict(&self) -> (f64, Option<usize>) {
        let mut cost = 0.0;
        let mut first_broken = None::<usize>;
        for (panel, standing) in self.sheet.panels.iter().zip(&self.standings) {
            for (track, added) in panel.tracks.iter().zip(&standing.added) {
                let mut excesses =
                    track.room.iter().zip(added).map(|([least, most], it)| (least - it).max(it - most));
                if track.is_hard() {
                    first_broken =
                        first_broken.into_iter().chain(excesses.position(|excess| excess > 0.0)).min();
                } else {
                    cost += excesses
                        .zip(&track.rates)
                        .map(|(excess, rate)| rate * excess.max(0.0).powi(2))
                        .sum::<f64>();
                }
            }
        }
        (cost, first_broken.map(|step| step / self.grid.steps_per_interval))
    }

    /// Begins a visit whose moves count in these intervals.
    pub fn visit(&mut self, intervals: &Range<usize>) {
        self.grid.steps =
            intervals.start * self.grid.steps_per_interval..intervals.end * self.grid.steps_per_interval;
        for (panel, standing) in self.sheet.panels.iter().zip(&mut self.standings) {
            let length = self.grid.steps.len() * panel.width() + CHUNK;
            standing.above = vec![f32::NEG_INFINITY; length];
            standing.below = vec![f32::NEG_INFINITY; length];
            standing.rates = vec![0.0; if panel.is_hard() { 0 } else { length }];
            standing.sum = 0.0;
            standing.passed = 0;
            for (place, (track, scale)) in panel.tracks.iter().zip(&panel.scales).enumerate() {
                for (entry, step) in (place..).step_by(panel.width()).zip(self.grid.steps.clone()) {
                    let [least, most] = track.room[step];
                    let added = standing.added[place][step];
                    standing.above[entry] = (scale * (added - most)) as f32;
                    standing.below[entry] = (scale * (least - added)) as f32;
                    let excess = excess(standing.above[entry], standing.below[entry]);
                    standing.passed += i64::from(excess > 0.0);
                    standing.sum += f64::from(match track.rates.get(step) {
                        Some(rate) => {
                            standing.rates[entry] = (rate / (scale * scale)) as f32;
                            standing.rates[entry] * excess * excess
                        }
                        None => excess,
                    });
                }
            }
            self.work += 60 * length as u64;
        }
    }

    fn hard(&self) -> impl Iterator<Item = &Standing> {
        self.standings.iter().filter(|standing| standing.rates.is_empty())
    }

    /// Within the visit.
    pub fn is_lawful(&self) -> bool {
        self.hard().all(|standing| standing.passed == 0)
    }

    /// Within the visit.
    pub fn soft_cost(&self) -> f64 {
        self.standings.iter().filter(|standing| !standing.rates.is_empty()).map(|standing| standing.sum).sum()
    }

    /// Multiplies the weight of each hard panel by the first factor if it is lawful, and else by the second.
    pub fn reweigh(&mut self, factors: [f64; 2], weights: &Range<f64>) {
        for standing in self.standings.iter_mut().filter(|standing| standing.rates.is_empty()) {
            let factor = factors[usize::from(standing.passed > 0)];
            standing.weight = (factor * standing.weight).clamp(weights.start, weights.end);
        }
    }

    /// Prepares for a move, and returns the most that it could spare.
    #[inline(always)]
    pub fn relief(&mut self, changes: &[Change]) -> f64 {
        gather(&mut self.touched, &self.sheet.priced, changes);
        self.touched.iter().map(|&panel| self.standings[panel].weight * self.standings[panel].sum).sum()
    }

    /// Whether a move raises the penalties by less than `allowed`. `relief` is what it could spare.
    #[inline(always)]
    pub fn admits(&mut self, changes: &[Change], relief: f64, allowed: f64) -> bool {
        // The rise if all entries that are yet to be seen became lawful.
        let mut least_rise = -relief;
        for &index in &self.touched {
            let panel = &self.sheet.panels[index];
            let standing = &self.standings[index];
            let pulses = || changes.iter().map(|change| self.grid.pulse(panel, change));
            let first = pulses().map(|pulse| pulse.first).min().unwrap_or(0);
            let mut unseen = standing.sum;
            for start in (first..standing.above.len() - CHUNK).step_by(CHUNK) {
                let shift = shift(pulses(), start);
                let [before, after] = standing.sums(start, &shift);
                unseen -= f64::from(before);
                least_rise += standing.weight * f64::from(after);
                self.work += 100 + 40 * changes.len() as u64;
                if least_rise >= allowed {
                    return false;
                }
            }
            least_rise += standing.weight * unseen.max(0.0);
        }
        least_rise < allowed
    }

    /// Makes a move.
    #[inline(always)]
    pub fn apply(&mut self, changes: &[Change]) {
        gather(&mut self.touched, &self.sheet.kept, changes);
        for &index in &self.touched {
            let panel = &self.sheet.panels[index];
            let standing = &mut self.standings[index];
            let pulses = || changes.iter().map(|change| self.grid.pulse(panel, change));
            let first = pulses().map(|pulse| pulse.first).min().unwrap_or(0);
            let starts = (first..standing.above.len() - CHUNK).step_by(CHUNK);
            let work = starts.len() * (150 + 40 * changes.len());
            starts.for_each(|start| standing.shift(start, &shift(pulses(), start)));
            // Rounding errors must not leave a lawful panel with a cost.
            standing.sum = if standing.passed == 0 { 0.0 } else { standing.sum.max(0.0) };
            self.work += work as u64;
        }
    }
}

impl Grid {
    #[inline(always)]
    fn pulse<'p>(&self, panel: &'p Panel, change: &Change) -> Pulse<'p> {
        Pulse {
            first: (change.interval * self.steps_per_interval - self.steps.start) * panel.width(),
            step: change.step as f32,
            effect: panel.effect(change.index, change.location, self.locations),
        }
    }
}

impl Standing {
    /// A chunk's part of `sum`, before and after a shift.
    #[inline(always)]
    fn sums(&self, start: usize, shift: &[f32; CHUNK]) -> [f32; 2] {
        let above = chunk(&self.above, start);
        let below = chunk(&self.below, start);
        let mut before = [0.0; CHUNK];
        let mut after = [0.0; CHUNK];
        for at in 0..CHUNK {
            before[at] = excess(above[at], below[at]);
            after[at] = excess(above[at] + shift[at], below[at] - shift[at]);
        }
        if !self.rates.is_empty() {
            let rates = chunk(&self.rates, start);
            for at in 0..CHUNK {
                before[at] = rates[at] * before[at].powi(2);
                after[at] = rates[at] * after[at].powi(2);
            }
        }
        [total(&before), total(&after)]
    }

    #[inline(always)]
    fn shift(&mut self, start: usize, shift: &[f32; CHUNK]) {
        let [before, after] = self.sums(start, shift);
        self.sum += f64::from(after) - f64::from(before);
        let mut more = 0_i32;
        let entries = self.above[start..start + CHUNK].iter_mut().zip(&mut self.below[start..start + CHUNK]);
        for ((above, below), shift) in entries.zip(shift) {
            more = more.wrapping_sub(i32::from(excess(*above, *below) > 0.0));
            *above += shift;
            *below -= shift;
            more = more.wrapping_add(i32::from(excess(*above, *below) > 0.0));
        }
        self.passed += i64::from(more);
    }
}

/// The panels that `by_location` lists for a move's locations, each once.
#[inline(always)]
fn gather(panels: &mut Vec<usize>, by_location: &[Vec<usize>], changes: &[Change]) {
    panels.clear();
    let mut last = usize::MAX;
    for change in changes {
        if std::mem::replace(&mut last, change.location) != change.location {
            let known = panels.len();
            for &panel in &by_location[change.location] {
                if !panels[..known].contains(&panel) {
                    panels.push(panel);
                }
            }
        }
    }
}

/// What the pulses add to the chunk that begins at an entry.
#[inline(always)]
fn shift<'a>(pulses: impl Iterator<Item = Pulse<'a>>, start: usize) -> [f32; CHUNK] {
    let mut shift = [0.0; CHUNK];
    for pulse in pulses {
        let offset = (start + CHUNK).wrapping_sub(pulse.first);
        if let Some(effect) = pulse.effect.get(offset..).and_then(<[f32]>::first_chunk::<CHUNK>) {
            for at in 0..CHUNK {
                shift[at] += pulse.step * effect[at];
            }
        }
    }
    shift
}

#[inline(always)]
fn chunk(entries: &[f32], start: usize) -> &[f32; CHUNK] {
    entries[start..].first_chunk().expect("a visit has a chunk to spare")
}

/// Comparisons in place of `max`, whose care for NaN would keep it from being vectorized.
#[inline(always)]
fn excess(above: f32, below: f32) -> f32 {
    let larger = if above > below { above } else { below };
    if larger > 0.0 { larger } else { 0.0 }
}

#[inline(always)]
fn total(entries: &[f32; CHUNK]) -> f32 {
    let lanes: [f32; LANES] = std::array::from_fn(|at| {
        (entries[at] + entries[at + LANES]) + (entries[at + 2 * LANES] + entries[at + 3 * LANES])
    });
    let halves: [f32; 4] = std::array::from_fn(|at| lanes[at] + lanes[at + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3])
}
