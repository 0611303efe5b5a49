//! Where a law may jump, bend or peak, however it is written.
//!
//! A formula does that only where one of its operations changes its branch: a comparison turns, `min` takes its other
//! operand, or the argument of a function, a power or a product passes through 0. So each point has a [`Branch`] that
//! sums up those choices, and bisection finds the *seams* between points whose branches differ. That finds both edges
//! of `abs(u - 60) < 0.001`, although the value is the same on either side.

use super::{Dual, Instruction, Law, at};
use crate::functions::{Binary, Unary};

/// In all, shared evenly among the gaps between seeds. A gap with more, as in a very fine staircase, keeps none.
const MOST_SEAMS: usize = 10_000;

/// A hash of all choices that a formula makes at a point.
#[derive(Clone, Copy, Default, PartialEq)]
struct Branch(u64);

impl Branch {
    fn record(&mut self, choice: i64) {
        self.0 = (self.0 ^ choice as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
    }
}

/// The branch that one operation takes, with the operands `a` and `b`.
fn choice(instruction: Instruction, a: f64, b: f64) -> i64 {
    use Binary::*;
    match instruction {
        Instruction::Unary(function @ (Unary::Floor | Unary::Ceil | Unary::Round)) => {
            function.apply(a) as i64
        }
        Instruction::Unary(_) => (a < 0.0).into(),
        Instruction::Binary(Modulo) => a.div_euclid(b) as i64,
        Instruction::Binary(Multiply | Divide | Power | Hypot | Atan2) => {
            i64::from(a < 0.0) + 2 * i64::from(b < 0.0)
        }
        Instruction::Binary(Min | Max | Less | LessOrEqual | Greater | GreaterOrEqual) => (a < b).into(),
        _ => 0,
    }
}

#[derive(Clone, Copy)]
struct End {
    at: f64,
    branch: Branch,
}

/// A stretch of the variable at one site, whose ends differ in their branches.
#[derive(Clone, Copy)]
struct Bracket {
    site: usize,
    /// The seed that it follows.
    seed: usize,
    low: End,
    high: End,
}

impl Bracket {
    fn middle(&self) -> f64 {
        0.5 * (self.low.at + self.high.at)
    }

    fn holds_a_seam(&self) -> bool {
        self.low.branch != self.high.branch
    }
}

impl Law {
    /// For each of the `sites`, its seams at level 0 between the first and the last of the ascending `seeds`. They ascend
    /// too, and are right to within `resolution`.
    pub fn seams(&self, sites: std::ops::Range<usize>, seeds: &[f64], resolution: f64) -> Vec<Vec<f64>> {
        let mut seams = vec![Vec::new(); sites.len()];
        let mut brackets = self.brackets(sites.clone(), seeds);
        loop {
            brackets.retain(|bracket| {
                let Bracket { site, low, high, .. } = *bracket;
                let middle = bracket.middle();
                let is_open = high.at - low.at > resolution && low.at < middle && middle < high.at;
                if !is_open {
                    seams[site - sites.start].push(middle);
                }
                is_open
            });
            if brackets.is_empty() {
                break;
            }
            brackets = self.halved(&brackets, MOST_SEAMS / (seeds.len() - 1));
        }
        seams.iter_mut().for_each(|seams| seams.sort_by(f64::total_cmp));
        seams
    }

    fn brackets(&self, sites: std::ops::Range<usize>, seeds: &[f64]) -> Vec<Bracket> {
        let owners = Vec::from_iter(sites.clone().flat_map(|site| std::iter::repeat_n(site, seeds.len())));
        let branches = self.branches(seeds.repeat(sites.len()), &owners);
        let of_site = |(site, branches): (usize, &[Branch])| {
            let end = |seed: usize| End { at: seeds[seed], branch: branches[seed] };
            let after = |seed: usize| Bracket { site, seed, low: end(seed), high: end(seed + 1) };
            Vec::from_iter((0..seeds.len() - 1).map(after).filter(Bracket::holds_a_seam))
        };
        sites.zip(branches.chunks(seeds.len())).flat_map(of_site).collect()
    }

    fn halved(&self, brackets: &[Bracket], most_in_a_gap: usize) -> Vec<Bracket> {
        let sites = Vec::from_iter(brackets.iter().map(|bracket| bracket.site));
        let branches = self.branches(brackets.iter().map(Bracket::middle).collect(), &sites);
        let halves = |(&bracket, branch): (&Bracket, Branch)| {
            let middle = End { at: bracket.middle(), branch };
            [Bracket { high: middle, ..bracket }, Bracket { low: middle, ..bracket }]
        };
        let halves =
            Vec::from_iter(brackets.iter().zip(branches).flat_map(halves).filter(Bracket::holds_a_seam));
        let by_seed = halves.chunk_by(|a, b| a.site == b.site && a.seed == b.seed);
        by_seed.filter(|brackets| brackets.len() <= most_in_a_gap).flatten().copied().collect()
    }

    fn branches(&self, temperatures: Vec<f64>, sites: &[usize]) -> Vec<Branch> {
        let mut branches = vec![Branch::default(); sites.len()];
        self.evaluate_watched(
            0.into(),
            temperatures,
            Some(sites),
            false,
            |instruction, operands: &[Dual]| {
                let (Some(first), Some(last)) = (operands.first(), operands.last()) else { return };
                for (index, branch) in branches.iter_mut().enumerate() {
                    branch.record(choice(instruction, at(&first.values, index), at(&last.values, index)));
                }
            },
        );
        branches
    }
}
