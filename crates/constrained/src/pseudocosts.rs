//! How much the bound has risen for each unit by which a sum of `w` was pushed down or up.

/// Gains scatter widely, so it takes this many to trust their mean.
const RELIABLE: u32 = 16;

#[derive(Clone)]
pub struct Pseudocosts {
    /// For each sum and direction, the sum of the gains and their number. The last entry is for all together.
    seen: Vec<[(f64, u32); 2]>,
}

/// One push, with its gain for a unit.
pub type Observation = (usize, bool, f64);

impl Pseudocosts {
    pub fn new(size: usize) -> Self {
        Self { seen: vec![[(0.0, 0); 2]; size + 1] }
    }

    pub fn record(&mut self, (choice, is_up, gain): Observation) {
        for place in [choice, self.seen.len() - 1] {
            let (sum, count) = &mut self.seen[place][usize::from(is_up)];
            (*sum, *count) = (*sum + gain, *count + 1);
        }
    }

    pub fn is_reliable(&self, choice: usize) -> bool {
        self.seen[choice].iter().all(|(_, count)| *count >= RELIABLE)
    }

    /// What pushing a sum with this fraction down and up is expected to gain.
    pub fn gains(&self, choice: usize, fraction: f64) -> [f64; 2] {
        [(0, fraction), (1, 1.0 - fraction)].map(|(side, distance)| {
            let known = [choice, self.seen.len() - 1]
                .map(|place| self.seen[place][side])
                .into_iter()
                .find(|it| it.1 > 0);
            distance * known.map_or(1.0, |(sum, count)| sum / f64::from(count))
        })
    }
}
