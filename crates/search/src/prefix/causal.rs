//! Limits in the prefix tree. What happens later cannot mend what a prefix of relays has done to a level, so the
//! prefix is dropped as soon as it breaks a hard limit, and pays for a soft one at once.

use mipdeco_core::Result;
use mipdeco_linalg::axpy;

use crate::problem::Problem;
use crate::worker::Turn;

/// More tracks would slow each node more than they prune. The leaves are checked in full anyway.
const MOST_TRACKS: usize = 32;

/// The tracks that are followed. All tables hold one time step after another, with an entry a track.
#[derive(Default)]
pub struct Causal {
    tracks: usize,
    /// The entries of one interval.
    stride: usize,
    locations: usize,
    room: Vec<[f64; 2]>,
    /// Infinite for a hard limit.
    rates: Vec<f64>,
    /// What a slot adds if it is on, from its interval's first step to the horizon. They repeat if time does not matter.
    effects: Vec<Vec<f64>>,
}

impl Causal {
    /// Takes in the points at which limits have been passed since it was last renewed.
    pub fn renew(&mut self, problem: &Problem, turn: &Turn) -> Result<()> {
        let spots = &turn.knowledge.spots[..turn.knowledge.spots.len().min(MOST_TRACKS)];
        if spots.len() == self.tracks {
            return Ok(());
        }
        let tracks = problem.model.tracks(spots)?;
        let task = problem.task;
        let entries = || (0..task.time.steps).flat_map(|step| tracks.iter().map(move |track| (step, track)));
        let effect = |slot: usize| {
            let intensity = task.actuators[slot % task.locations()].max;
            entries().map(|(lag, track)| intensity * track.effect(slot).get(lag).unwrap_or(&0.0)).collect()
        };
        *self = Self {
            tracks: tracks.len(),
            stride: tracks.len() * task.time.steps_per_interval(),
            locations: task.locations(),
            room: entries().map(|(step, track)| track.room[step]).collect(),
            rates: entries()
                .map(|(step, track)| track.rates.get(step).copied().unwrap_or(f64::INFINITY))
                .collect(),
            effects: (0..tracks[0].period()).map(effect).collect(),
        };
        Ok(())
    }

    /// What the empty prefix has added. Each prefix holds the entries of the intervals after it.
    pub fn root(&self) -> Vec<f64> {
        vec![0.0; self.room.len()]
    }

    #[inline(always)]
    fn effect(&self, interval: usize, location: usize) -> &[f64] {
        &self.effects[(interval * self.locations + location) % self.effects.len()]
    }

    /// What the soft limits cost in an interval with these locations on. `None` if a hard one is broken.
    #[inline(always)]
    pub fn cost(&self, interval: usize, added: &[f64], active: &[usize]) -> Option<f64> {
        let mut cost = 0.0;
        let first = interval * self.stride;
        for (entry, before) in added[..self.stride].iter().enumerate() {
            let value =
                before + active.iter().map(|&location| self.effect(interval, location)[entry]).sum::<f64>();
            let [least, most] = self.room[first + entry];
            let excess = (least - value).max(value - most);
            if excess > 0.0 {
                cost += self.rates[first + entry] * excess * excess;
            }
        }
        // A little less, for the rounding errors of the tracks.
        cost.is_finite().then_some((1.0 - 1e-9) * cost)
    }

    /// Writes what a prefix has added once it has this interval too.
    #[inline(always)]
    pub fn extend(&self, interval: usize, added: &[f64], active: &[usize], longer: &mut Vec<f64>) {
        longer.clear();
        longer.extend_from_slice(&added[self.stride..]);
        for &location in active.iter().filter(|_| self.tracks > 0) {
            let later = &self.effect(interval, location)[self.stride..added.len()];
            axpy(longer, 1.0, later);
        }
    }

    /// Of one node.
    pub fn work(&self, interval: usize) -> u64 {
        (60 * self.stride + 3 * (self.room.len() - interval * self.stride)) as u64
    }

    /// Of one prefix, at most.
    pub fn bytes(&self) -> usize {
        8 * self.room.len() + 1
    }
}
