//! A law's integral over the temperature, by adaptive quadrature at all sites at once.

use super::{Instruction, Law, at};
use crate::functions::Binary;

/// Nodes and weights of the Kronrod rule with 7 points, and the weights of the Gauss rule with 3 of them.
const RULE: [[f64; 3]; 4] = [
    [0.0, 0.450_916_538_658_474_1, 8.0 / 9.0],
    [0.434_243_749_346_802_56, 0.401_397_414_775_962_2, 0.0],
    [0.774_596_669_241_483_4, 0.268_488_089_868_333_45, 5.0 / 9.0],
    [0.960_491_268_708_020_3, 0.104_656_226_026_467_26, 0.0],
];
const MOST_HALVINGS: usize = 48;

impl Law {
    /// The parameters that the bare temperature is compared with or measured from. Jumps and peaks lie there.
    fn landmarks(&self) -> Vec<&[f64]> {
        use Instruction::{Parameter, Temperature};
        let count = |end: usize| self.program[..end].iter().filter(|&&it| it == Parameter).count();
        let landmark = |(start, three): (usize, &[Instruction])| match three {
            [_, _, Instruction::Binary(Binary::Multiply | Binary::Divide | Binary::Power | Binary::Add)] => {
                None
            }
            [Temperature, Parameter, Instruction::Binary(_)]
            | [Parameter, Temperature, Instruction::Binary(_)] => {
                Some(&self.parameters[count(start)].at(0)[..])
            }
            _ => None,
        };
        self.program.windows(3).enumerate().filter_map(landmark).collect()
    }

    /// At each site, the integral of a law of size about 1 that does not change in time, between two temperatures.
    pub fn integrals(&self, from: &[f64], to: &[f64]) -> Vec<f64> {
        let (landmarks, mut sums, mut pieces) = (self.landmarks(), vec![0.0; from.len()], Vec::new());
        for (site, (&from, &to)) in from.iter().zip(to).enumerate().filter(|(_, (from, to))| from != to) {
            let mut cuts = Vec::from_iter(
                landmarks.iter().map(|it| at(it, site)).filter(|cut| (cut - from) * (to - cut) > 0.0),
            );
            cuts.sort_by(|a, b| (a - from).abs().total_cmp(&(b - from).abs()));
            cuts.into_iter().chain([to]).fold(from, |start, end| {
                // Pieces that shrink towards a landmark cannot step over a narrow peak there.
                let shares = [0.0, 1e-4, 1e-2, 0.5, 0.99, 0.9999, 1.0];
                let kept = shares
                    .into_iter()
                    .filter(|&it| it == 0.0 || it == 1.0 || if it < 0.5 { start != from } else { end != to });
                let ends = Vec::from_iter(kept.map(|share| start + share * (end - start)));
                pieces.extend(
                    ends.windows(2).map(|ends| (site, 0.5 * (ends[0] + ends[1]), 0.5 * (ends[1] - ends[0]))),
                );
                end
            });
        }
        for halvings in 0..=MOST_HALVINGS {
            if pieces.is_empty() {
                break;
            }
            let (sites, mut estimates) =
                (Vec::from_iter(pieces.iter().map(|it| it.0)), vec![[0.0; 2]; pieces.len()]);
            for (node, [_, fine, coarse]) in RULE.iter().flat_map(|it| [(it[0], it), (-it[0], it)]).skip(1) {
                let temperatures = pieces.iter().map(|(_, middle, half)| middle + node * half).collect();
                for (sums, value) in estimates
                    .iter_mut()
                    .zip(self.evaluate(0.into(), temperatures, Some(&sites), false).values)
                {
                    *sums = [sums[0] + fine * value, sums[1] + coarse * value];
                }
            }
            // A wild law must not fill the memory.
            let may_halve = halvings < MOST_HALVINGS && pieces.len() < 256 * from.len();
            for ((site, middle, half), [fine, coarse]) in
                std::mem::take(&mut pieces).into_iter().zip(estimates)
            {
                let error = (fine - coarse).abs();
                if may_halve && error > 1e-7 * (1.0 + fine.abs()) && error * half.abs() > 1e-16 * middle.abs()
                {
                    pieces.extend([-0.5, 0.5].map(|side| (site, middle + side * half, 0.5 * half)));
                } else {
                    sums[site] += fine * half;
                }
            }
        }
        sums
    }
}
