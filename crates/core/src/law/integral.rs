//! A law's integral over the temperature, by adaptive quadrature at all sites at once.
//!
//! The quadrature could step over a latent heat. So its first pieces end at the law's seams, and shrink towards them.

use super::Law;

/// Nodes and weights of the Kronrod rule with 7 points, and the weights of the Gauss rule with 3 of them.
const RULE: [[f64; 3]; 4] = [
    [0.0, 0.450_916_538_658_474_1, 8.0 / 9.0],
    [0.434_243_749_346_802_56, 0.401_397_414_775_962_2, 0.0],
    [0.774_596_669_241_483_4, 0.268_488_089_868_333_45, 5.0 / 9.0],
    [0.960_491_268_708_020_3, 0.104_656_226_026_467_26, 0.0],
];
const MOST_HALVINGS: usize = 48;
/// The temperatures between which seams are sought.
const SEEDS: [f64; 12] = [-1e6, -1e3, -100.0, -10.0, -1.0, 1.0, 10.0, 100.0, 400.0, 1e3, 1e4, 1e6];
/// In degrees from a seam, where pieces end. None is so long beside its distance that its nodes miss a peak's flank.
const CUTS: [f64; 13] =
    [-100.0, -6.0, -0.4, -0.025, -1.5e-3, -1e-4, 0.0, 1e-4, 1.5e-3, 0.025, 0.4, 6.0, 100.0];
/// Bounds the memory while seams are sought.
const SITES_AT_ONCE: usize = 1024;

/// The temperatures at which a law may jump or peak: one list for all sites, or one for each.
pub struct Landmarks(Vec<Vec<f64>>);

impl Landmarks {
    pub(crate) fn of(law: &Law) -> Self {
        let sites = law.parameters.iter().map(|parameter| parameter.at(0).len()).max().unwrap_or(1);
        let from = |first: usize| law.seams(first..sites.min(first + SITES_AT_ONCE), &SEEDS, 1e-16);
        Self((0..sites).step_by(SITES_AT_ONCE).flat_map(from).collect())
    }

    /// Ascending.
    pub fn at(&self, site: usize) -> &[f64] {
        &self.0[site.min(self.0.len() - 1)]
    }

    /// Where the way between two temperatures is cut, in its order.
    fn cuts(&self, site: usize, from: f64, to: f64) -> Vec<f64> {
        let is_near = |landmark: &&f64| (**landmark - 0.5 * (from + to)).abs() < (to - from).abs();
        let around = |&landmark: &f64| CUTS.map(|offset| landmark + offset);
        let near = self.at(site).iter().filter(is_near).flat_map(around);
        let mut cuts = Vec::from_iter(near.filter(|cut| (cut - from) * (to - cut) > 0.0));
        cuts.sort_by(|a, b| (a - from).abs().total_cmp(&(b - from).abs()));
        cuts
    }
}

struct Piece {
    site: usize,
    middle: f64,
    /// Half its length, which is negative on the way down.
    half: f64,
}

/// A piece's integral over `half`, by the two rules.
#[derive(Clone, Default)]
struct Estimate {
    fine: f64,
    coarse: f64,
}

impl Law {
    /// At each site, the integral of a law of size about 1 that does not change in time, between two temperatures.
    pub(crate) fn integrals(&self, landmarks: &Landmarks, from: &[f64], to: &[f64]) -> Vec<f64> {
        let mut pieces = Vec::new();
        for (site, (&from, &to)) in from.iter().zip(to).enumerate().filter(|(_, (from, to))| from != to) {
            let mut start = from;
            for end in landmarks.cuts(site, from, to).into_iter().chain([to]) {
                pieces.push(Piece { site, middle: 0.5 * (start + end), half: 0.5 * (end - start) });
                start = end;
            }
        }
        // A wild law must not fill the memory.
        let most_pieces = 4 * pieces.len() + 256 * from.len();
        let mut sums = vec![0.0; from.len()];
        for halvings in 0..=MOST_HALVINGS {
            if pieces.is_empty() {
                break;
            }
            let estimates = self.estimates(&pieces);
            let may_halve = halvings < MOST_HALVINGS && pieces.len() < most_pieces;
            for (piece, Estimate { fine, coarse }) in std::mem::take(&mut pieces).into_iter().zip(estimates) {
                let Piece { site, middle, half } = piece;
                let error = (fine - coarse).abs();
                if may_halve && error > 1e-7 * (1.0 + fine.abs()) && error * half.abs() > 1e-16 * middle.abs()
                {
                    pieces.extend([-0.5, 0.5].map(|side| Piece {
                        site,
                        middle: middle + side * half,
                        half: 0.5 * half,
                    }));
                } else {
                    sums[site] += fine * half;
                }
            }
        }
        sums
    }

    fn estimates(&self, pieces: &[Piece]) -> Vec<Estimate> {
        let sites = Vec::from_iter(pieces.iter().map(|piece| piece.site));
        let mut estimates = vec![Estimate::default(); pieces.len()];
        for (node, [_, fine, coarse]) in RULE.iter().flat_map(|it| [(it[0], it), (-it[0], it)]).skip(1) {
            let temperatures = pieces.iter().map(|piece| piece.middle + node * piece.half).collect();
            let values = self.evaluate(0.into(), temperatures, Some(&sites), false).values;
            for (estimate, value) in estimates.iter_mut().zip(values) {
                estimate.fine += fine * value;
                estimate.coarse += coarse * value;
            }
        }
        estimates
    }
}
