//! Finds the rows that a point breaks and that the solver does not know yet.
//!
//! Nodes × levels make thousands of rows, and few bind. A simulation shows which are broken, and only those are built.

use std::sync::Arc;

use mipdeco_core::{Fixings, Limit, Magnitudes, Passed, Result, tolerance};
use mipdeco_linalg::dot;
use mipdeco_presolve::Plant;

use super::formulation::{Formulation, is_soft_region};
use super::row::{Exactness, Pool, Row, Source, TOLERANCE};
use crate::interior::SparseRow;
use crate::linear::{FEW_POINTS, Linear, Spot};

/// The share of a limit's tolerance by which it must be passed to get a row.
const BROKEN_SHARE: f64 = 0.03;

/// `Σ weight·(value − bound) ≤ the admitted excess`, over some points of a limit at one level.
struct Cut {
    source: Source,
    /// Whose excess variable it has, if the limit is soft.
    spot: Spot,
    level: usize,
    points: Vec<(usize, f64)>,
    /// `Σ weight·bound`.
    bound: f64,
    /// `Σ weight·value` in the simulation.
    value: f64,
    magnitude: f64,
}

/// Looks for the limits' rows at one point of a relaxation.
pub struct Separation<'a> {
    pub formulation: &'a Formulation,
    pub plant: &'a Plant<'a>,
    pub pool: &'a Pool,
    pub x: &'a [f64],
    /// What all soft limits on large regions may cost more than the point admits to.
    pub slack: f64,
}

impl Separation<'_> {
    /// It adds its multiplications to `work`.
    pub fn broken_rows(&self, work: &mut u64) -> Result<Vec<Arc<Row>>> {
        let system = self.plant.system;
        let v = self.formulation.decisions.intensities(self.x);
        let mut magnitudes = Magnitudes::new(system);
        let mut cuts = Vec::new();
        self.plant.simulate(&v, |level, states| {
            let interval = (level - 1) / system.task.time.steps_per_interval();
            magnitudes.grow(system, states, &v[interval * system.task.locations()..]);
            let values = system.at_points(level, states);
            for (index, limit) in system.limits.iter().enumerate().filter(|(_, it)| it.weight != Some(0.0)) {
                let reading = Reading { index, limit, level, values: &values, magnitudes: &magnitudes };
                if is_soft_region(limit) {
                    cuts.extend(self.tangent(&reading));
                } else {
                    cuts.extend(self.cuts_at_points(&reading));
                }
            }
        })?;
        *work += self.plant.work();
        if cuts.is_empty() {
            return Ok(Vec::new());
        }
        self.take_uncontrolled(&mut cuts, &v, work)
    }

    /// Whether they are broken or not: the new rows of these spots at the end of each interval, if their limits are hard
    /// and on large regions.
    pub fn rows_at(&self, spots: &[Spot], work: &mut u64) -> Result<Vec<Arc<Row>>> {
        let system = self.plant.system;
        let is_hard_region = |limit: &Limit| limit.weight.is_none() && limit.points.len() > FEW_POINTS;
        let spots = Vec::from_iter(spots.iter().filter(|spot| is_hard_region(&system.limits[spot.limit])));
        if spots.is_empty() {
            return Ok(Vec::new());
        }
        let zeros = vec![0.0; system.task.size()];
        let mut magnitudes = Magnitudes::new(system);
        let mut cuts = Vec::new();
        self.plant.simulate(&zeros, |level, states| {
            magnitudes.grow(system, states, &[]);
            if !level.is_multiple_of(system.task.time.steps_per_interval()) {
                return;
            }
            let values = system.at_points(level, states);
            for spot in spots.iter().filter(|spot| system.limits[spot.limit].levels.contains(&level)) {
                let limit = &system.limits[spot.limit];
                let reading =
                    Reading { index: spot.limit, limit, level, values: &values, magnitudes: &magnitudes };
                let sides = [-1.0, 1.0].into_iter().zip(limit.band.at(level)[spot.at]);
                let sides = sides.filter(|(_, bound)| bound.is_finite());
                cuts.extend(sides.map(|(sign, bound)| reading.cut(spot.at, sign, bound)));
            }
        })?;
        *work += self.plant.work();
        cuts.iter().filter(|cut| !self.pool.has(cut.source)).map(|cut| self.row(cut, &zeros, work)).collect()
    }

    /// The excess that the point admits to.
    fn admitted(&self, spot: Spot, level: usize) -> f64 {
        self.formulation.excess(spot, level).map_or(0.0, |it| it.size * self.x[it.variable].max(0.0))
    }

    fn cuts_at_points(&self, reading: &Reading) -> Vec<Cut> {
        let Reading { index, limit, level, values, magnitudes } = *reading;
        let spot = |passed: &Passed| Spot { limit: index, at: passed.at };
        let source =
            |passed: &Passed| Source::Point { spot: spot(passed), level, is_upper: passed.sign > 0.0 };
        let is_news = |passed: &Passed| {
            let noise = BROKEN_SHARE * tolerance(passed.bound, magnitudes.at(limit.points[passed.at]));
            let counts = limit.weight.is_none() || limit.masses[passed.at] > 0.0;
            counts
                && passed.excess > self.admitted(spot(passed), level) + noise
                && !self.pool.has(source(passed))
        };
        let mut broken = Vec::from_iter(limit.passed(level, values).filter(is_news));
        // Neighbouring nodes have nearly the same row, so of a large region only the worst is taken.
        if limit.points.len() > FEW_POINTS {
            broken = Vec::from_iter(broken.into_iter().max_by(|a, b| a.excess.total_cmp(&b.excess)));
        }
        broken.into_iter().map(|passed| reading.cut(passed.at, passed.sign, passed.bound)).collect()
    }

    /// To the norm of a large region's excesses, which is convex.
    fn tangent(&self, reading: &Reading) -> Option<Cut> {
        let Reading { index, limit, level, values, magnitudes } = *reading;
        let time = &self.plant.system.task.time;
        let spot = Spot { limit: index, at: 0 };
        self.formulation.excess(spot, level)?;
        let norm = limit.squared_excess(level, values).sqrt();
        let admitted = self.admitted(spot, level);
        if limit.rate(time, level) * (norm * norm - admitted * admitted) <= self.slack / time.steps as f64 {
            return None;
        }
        let mut cut = Cut {
            source: Source::Tangent,
            spot,
            level,
            points: Vec::new(),
            bound: 0.0,
            value: 0.0,
            magnitude: 0.0,
        };
        for passed in limit.passed(level, values) {
            let point = limit.points[passed.at];
            let weight = passed.sign * limit.masses[passed.at] * passed.excess / norm;
            cut.points.push((point, weight));
            cut.bound += weight * passed.bound;
            cut.value += weight * values[point];
            cut.magnitude += weight.abs() * magnitudes.at(point);
        }
        (norm - admitted > BROKEN_SHARE * tolerance(cut.bound, cut.magnitude)).then_some(cut)
    }

    /// The cuts as rows. Their constants come from the simulation, unless the intensities `v` have drowned them there.
    fn take_uncontrolled(&self, cuts: &mut [Cut], v: &[f64], work: &mut u64) -> Result<Vec<Arc<Row>>> {
        const LARGE: f64 = 10.0;
        let system = self.plant.system;
        let is_drowned = self.x[..v.len()].iter().any(|x| x.abs() > LARGE);
        let zeros = vec![0.0; v.len()];
        if is_drowned {
            let mut magnitudes = Magnitudes::new(system);
            self.plant.simulate(&zeros, |level, states| {
                magnitudes.grow(system, states, &[]);
                let values = system.at_points(level, states);
                for cut in cuts.iter_mut().filter(|cut| cut.level == level) {
                    cut.value = cut.points.iter().map(|&(point, weight)| weight * values[point]).sum();
                    cut.magnitude =
                        cut.points.iter().map(|&(point, it)| it.abs() * magnitudes.at(point)).sum();
                }
            })?;
        }
        cuts.iter().map(|cut| self.row(cut, if is_drowned { &zeros } else { v }, work)).collect()
    }

    /// `v` are the intensities at which the cut has its value.
    fn row(&self, cut: &Cut, v: &[f64], work: &mut u64) -> Result<Arc<Row>> {
        let formulation = self.formulation;
        let mut slopes = self.plant.slopes(cut.level, &cut.points)?;
        let is_shifted = cut.points.len() == 1 && self.plant.system.dynamics.is_time_invariant();
        *work += if is_shifted { 2000 + 30 * slopes.len() as u64 } else { self.plant.work() / 2 };
        let uncontrolled = cut.value - dot(&slopes, &v[..slopes.len()]);
        let terms: f64 = slopes.iter().zip(v).map(|(slope, v)| (slope * v).abs()).sum();
        let exactness = Exactness {
            leeway: tolerance(cut.bound, cut.magnitude),
            error: formulation.row_error * (cut.magnitude + terms + cut.bound.abs()),
        };
        slopes.iter_mut().zip(&formulation.decisions.factors).for_each(|(slope, factor)| *slope *= factor);
        let excess = formulation.excess(cut.spot, cut.level).map(|excess| (excess.variable, -excess.size));
        Ok(Row::new(cut.source, slopes, Vec::from_iter(excess), cut.bound - uncontrolled, exactness))
    }
}

/// One limit at one level of a simulation.
#[derive(Clone, Copy)]
struct Reading<'a> {
    index: usize,
    limit: &'a Limit,
    level: usize,
    values: &'a [f64],
    magnitudes: &'a Magnitudes,
}

impl Reading<'_> {
    /// One side of the band at one of the limit's points. `sign` is 1 for `max`.
    fn cut(&self, at: usize, sign: f64, bound: f64) -> Cut {
        let spot = Spot { limit: self.index, at };
        let point = self.limit.points[at];
        Cut {
            source: Source::Point { spot, level: self.level, is_upper: sign > 0.0 },
            spot,
            level: self.level,
            points: vec![(point, sign)],
            bound: sign * bound,
            value: sign * self.values[point],
            magnitude: self.magnitudes.at(point),
        }
    }
}

/// The ranges and ramps of the decided slots that `x` breaks, as rows for one node. The program's own rows say the
/// same, but only to as many digits as a wide range leaves.
pub fn broken_by_fixings(
    model: &Linear,
    formulation: &Formulation,
    fixings: &Fixings,
    x: &[f64],
) -> Vec<Arc<Row>> {
    let task = model.task();
    let decisions = &formulation.decisions;
    if task.has_only_relays() {
        return Vec::new();
    }
    let ranges = fixings.slots().iter().enumerate().filter_map(|(slot, fixed)| {
        let range = decisions.range_of(task, slot, (*fixed)?);
        (range.nearest(x[slot]) != x[slot]).then(|| SparseRow { terms: vec![(slot, 1.0)], range })
    });
    let broken_side = |row: SparseRow| {
        let value: f64 = row.terms.iter().map(|&(variable, entry)| entry * x[variable]).sum();
        let excess = value - row.range.nearest(value);
        if excess.abs() > 2.0 * TOLERANCE { Row::side_of(&row, excess > 0.0, Source::Node) } else { None }
    };
    ranges.chain(decisions.ramps(task, fixings)).filter_map(broken_side).collect()
}
