//! Reliability branching: what fixing an activity has raised bounds by predicts what it will. Where too little
//! is known, both sides are tried.

/// How much is tried before the means are trusted.
#[derive(Clone, Copy)]
pub struct Reliability {
    /// Of each side.
    pub observations: u32,
    /// The most candidates that one node tries.
    pub trials: usize,
}

/// One side of a branching, and the share of an interval that it moves.
#[derive(Clone, Copy)]
pub struct Side {
    pub index: usize,
    pub on: bool,
    distance: f64,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: u32,
}

/// The bound's rise for each unit of share, by switching off and on.
#[derive(Clone)]
pub struct Pseudocosts {
    reliability: Reliability,
    own: Vec<[Mean; 2]>,
    overall: [Mean; 2],
}

impl Pseudocosts {
    pub fn new(size: usize, reliability: Reliability) -> Self {
        Self { reliability, own: vec![Default::default(); size], overall: Default::default() }
    }

    pub fn observe(&mut self, Side { index, on, distance }: Side, rise: f64) {
        for mean in [&mut self.own[index], &mut self.overall].map(|means| &mut means[usize::from(on)]) {
            *mean = Mean { sum: mean.sum + rise / distance, count: mean.count.saturating_add(1) };
        }
    }

    /// The two sides of the best of the activities, each given with its share. `trial` measures a side's rise, or
    /// declines to.
    pub fn choose(
        &self,
        shares: &[(usize, f64)],
        mut trial: impl FnMut(Side) -> Option<f64>,
    ) -> Option<[Side; 2]> {
        let rated = |&(index, share): &(usize, f64)| {
            // Even an activity that is all but decided moves the others when it is fixed.
            let share = share.clamp(1e-6, 0.98);
            let sides =
                [(false, share), (true, 1.0 - share)].map(|(on, distance)| Side { index, on, distance });
            (score(sides.map(|side| self.expected_rise(side))), sides)
        };
        let mut candidates = Vec::from_iter(shares.iter().map(rated));
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let is_unreliable =
            |side: &Side| self.own[side.index][usize::from(side.on)].count < self.reliability.observations;
        let unreliable = candidates.iter_mut().filter(|(_, sides)| sides.iter().any(is_unreliable));
        for (value, sides) in unreliable.take(self.reliability.trials) {
            *value = score(sides.map(|side| trial(side).unwrap_or_else(|| self.expected_rise(side))));
        }
        candidates.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, sides)| sides)
    }

    pub fn expected_rise(&self, Side { index, on, distance }: Side) -> f64 {
        let means = [self.own[index], self.overall].map(|means| means[usize::from(on)]);
        distance
            * means.iter().find(|mean| mean.count > 0).map_or(1.0, |mean| mean.sum / f64::from(mean.count))
    }
}

/// A branching is good only if both its sides raise the bound.
fn score([off, on]: [f64; 2]) -> f64 {
    let floor = 1e-3 * off.max(on);
    off.max(floor) * on.max(floor)
}

#[cfg(test)]
mod tests {
    use super::*;

    const RELIABLE: u32 = 4;
    const RELIABILITY: Reliability = Reliability { observations: RELIABLE, trials: 4 };

    #[test]
    fn the_activity_that_raises_both_sides_wins_and_needs_no_trial_once_it_is_known() {
        let rise = |side: Side| [[9.0, 0.0], [2.0, 2.0], [0.5, 1.0]][side.index][usize::from(side.on)];
        let mut pseudocosts = Pseudocosts::new(3, RELIABILITY);
        let shares = [(0, 0.5), (1, 0.3), (2, 0.5)];
        for round in 0..=RELIABLE {
            let mut tried = Vec::new();
            let chosen = pseudocosts.choose(&shares, |side| {
                tried.push(side);
                Some(rise(side))
            });
            assert_eq!((chosen.unwrap()[0].index, tried.len()), (1, if round < RELIABLE { 6 } else { 0 }));
            tried.into_iter().for_each(|side| pseudocosts.observe(side, rise(side)));
        }
    }
}
