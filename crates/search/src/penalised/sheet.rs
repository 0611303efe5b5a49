//! The tracks, laid out for the annealer's hot loop.
//!
//! Tracks that the same locations move form one *panel*, whose tables hold one time step after another with an entry a
//! track. So a change adds to one unbroken run of numbers. A room of a house is a panel by itself, and is left alone
//! by the heaters that it hardly feels.

use std::sync::Arc;

use mipdeco_core::Task;
use mipdeco_relax::Track;

/// The entries that are worked on together.
pub const CHUNK: usize = 32;
/// A move is priced on the panels that it moves by at least this share of a pulse.
const PRICED: f64 = 0.01;
/// Smaller effects than this wait for the end of a visit.
const KEPT: f64 = 3e-4;

/// Tracks that are all hard, or all soft. Each is in units of the strongest pulse that it gets.
pub struct Panel {
    pub tracks: Vec<Arc<Track>>,
    /// For each track, its units in one of its own.
    pub scales: Vec<f64>,
    /// For each slot of a period, its effect between two chunks of zeros.
    effects: Vec<Vec<f32>>,
}

/// The panels, and which of them each location moves.
pub struct Sheet {
    pub panels: Vec<Panel>,
    /// For each location.
    pub priced: Vec<Vec<usize>>,
    /// The same, and it includes those.
    pub kept: Vec<Vec<usize>>,
}

impl Panel {
    fn new(tracks: Vec<Arc<Track>>, sizes: &[f64]) -> Self {
        let scale = |track: &Arc<Track>| match pulses(track, sizes).fold(0.0, f64::max) {
            0.0 => 1.0,
            strongest => strongest.recip(),
        };
        let scales = Vec::from_iter(tracks.iter().map(scale));
        let effect = |slot: usize| {
            let length = tracks.iter().map(|track| track.effect(slot).len()).max().unwrap_or(0);
            let mut padded = vec![0.0; length * tracks.len() + 2 * CHUNK];
            for (place, (track, scale)) in tracks.iter().zip(&scales).enumerate() {
                let own = padded[CHUNK + place..].iter_mut().step_by(tracks.len());
                // Tiny numbers are slow to work with.
                let rounded =
                    |it: f64| if (it * sizes[slot % sizes.len()]).abs() < 1e-9 { 0.0 } else { it as f32 };
                own.zip(track.effect(slot)).for_each(|(entry, effect)| *entry = rounded(effect * scale));
            }
            padded
        };
        Self { effects: (0..tracks[0].period()).map(effect).collect(), tracks, scales }
    }

    pub fn is_hard(&self) -> bool {
        self.tracks[0].is_hard()
    }

    pub fn width(&self) -> usize {
        self.tracks.len()
    }

    /// With a chunk of zeros at both ends.
    #[inline(always)]
    pub fn effect(&self, slot: usize, location: usize, locations: usize) -> &[f32] {
        &self.effects[if self.effects.len() == locations { location } else { slot }]
    }

    /// The most that each location moves a track, in its units.
    fn reaches(&self, sizes: &[f64]) -> Vec<f64> {
        let mut reaches = vec![0.0_f64; sizes.len()];
        for (track, scale) in self.tracks.iter().zip(&self.scales) {
            reaches
                .iter_mut()
                .zip(pulses(track, sizes))
                .for_each(|(reach, it)| *reach = reach.max(it * scale));
        }
        reaches
    }
}

/// For each location, the most that one interval at its size adds to a track.
fn pulses<'a>(track: &'a Track, sizes: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    sizes.iter().enumerate().map(move |(location, size)| {
        let effects = (location..track.period()).step_by(sizes.len()).flat_map(|slot| track.effect(slot));
        size * effects.fold(0.0, |peak: f64, effect| peak.max(effect.abs()))
    })
}

impl Sheet {
    /// `sizes` has each location's usual intensity.
    pub fn new(task: &Task, tracks: Vec<Arc<Track>>, sizes: &[f64], is_body: bool) -> Self {
        let (hard, soft): (Vec<_>, Vec<_>) = tracks.into_iter().partition(|track| track.is_hard());
        let mut panels = Vec::new();
        for tracks in [hard, soft].into_iter().filter(|tracks| !tracks.is_empty()) {
            match is_body {
                true => panels.push(Panel::new(tracks, sizes)),
                false => panels.extend(tracks.into_iter().map(|track| Panel::new(vec![track], sizes))),
            }
        }
        let reaches = Vec::from_iter(panels.iter().map(|panel| panel.reaches(sizes)));
        let above = |least: f64| {
            let moved_by = |location: usize| {
                let mut moved =
                    Vec::from_iter((0..panels.len()).filter(|&panel| reaches[panel][location] >= least));
                // The panel that is most likely to reject a move comes first.
                moved.sort_by(|&a, &b| reaches[b][location].total_cmp(&reaches[a][location]));
                moved
            };
            Vec::from_iter((0..task.locations()).map(moved_by))
        };
        Self { priced: above(PRICED), kept: above(KEPT), panels }
    }
}
