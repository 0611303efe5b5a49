//! Simulates intensities, and turns the limits that they break into rows.

use std::sync::Arc;

use mipdeco_core::{Limit, Result};
use mipdeco_linalg::dot;
use mipdeco_presolve::Plant;

use crate::model::{Aim, FEW_POINTS, Model};
use crate::row::{Pool, Row, Source};

/// Of a limit's tolerance: what its rows allow, what asks for a row, and what a schedule may have.
const ROW_SHARE: f64 = 0.01;
const BROKEN_SHARE: f64 = 0.03;
const ACCEPTED_SHARE: f64 = 0.5;

/// What a simulation has shown.
#[derive(Default)]
pub struct Sight {
    /// Over any hard limit, or 0.
    pub largest_excess: f64,
    pub breaks_a_limit: bool,
    /// Of the soft limits.
    pub cost: f64,
    /// Those that are broken, and were not known.
    pub rows: Vec<Arc<Row>>,
}

/// `Σ weight·value` over some points is `excess` above its bound.
struct Finding {
    source: Source,
    limit: usize,
    level: usize,
    at: usize,
    points: Vec<(usize, f64)>,
    excess: f64,
}

impl Finding {
    fn at_point(limit: (usize, &Limit), level: usize, [at, side]: [usize; 2], excess: f64) -> Self {
        let points = vec![(limit.1.points[at], if side == 0 { -1.0 } else { 1.0 })];
        Self {
            source: Source::Point { limit: limit.0, level, at, side },
            limit: limit.0,
            level,
            at,
            points,
            excess,
        }
    }
}

pub struct Watch<'a> {
    model: &'a Model<'a>,
    pub plant: Plant<'a>,
    tolerances: Vec<f64>,
    lane: usize,
    tangents: usize,
}

impl<'a> Watch<'a> {
    pub fn new(model: &'a Model<'a>, lane: usize) -> Self {
        let tolerances = model.system.limits.iter().map(Limit::tolerance).collect();
        Self { model, plant: Plant::new(model.system), tolerances, lane, tangents: 0 }
    }

    /// The limits that bear on the model's aim.
    fn limits(&self) -> Vec<(usize, &'a Limit)> {
        let counts = |(_, limit): &(usize, &Limit)| match (self.model.aim, limit.weight) {
            (Aim::AnySchedule, _) => false,
            (aim, weight) => weight.is_none_or(|weight| weight > 0.0 && matches!(aim, Aim::Cost(_))),
        };
        self.model.system.limits.iter().enumerate().filter(counts).collect()
    }

    /// `x` has the excesses that the relaxation admits to. Those of soft limits may be too low by `slack` in cost.
    pub fn look(&mut self, v: &[f64], x: &[f64], pool: &Pool, slack: f64) -> Result<Sight> {
        let (model, limits, mut sight, mut findings) =
            (self.model, self.limits(), Sight::default(), Vec::new());
        if limits.is_empty() {
            return Ok(sight);
        }
        let admitted =
            |variable: Option<&(usize, f64)>| variable.map_or(0.0, |&(j, size)| size * x[j].max(0.0));
        let slack = slack / model.excesses.len().max(1) as f64;
        self.plant.simulate(v, |level, values| {
            for &(index, limit) in limits.iter().filter(|(_, limit)| limit.levels.contains(&level)) {
                let (rate, tolerance) = (limit.rate(&model.task.time, level), self.tolerances[index]);
                let squared = if rate > 0.0 { limit.squared_excess(level, values) } else { 0.0 };
                sight.cost += rate * squared;
                let excesses = || limit.excesses(level, values).enumerate();
                if rate > 0.0 && limit.points.len() > FEW_POINTS {
                    if rate * (squared - admitted(model.excesses.get(&[index, level, 0])).powi(2)) > slack {
                        let share = |(at, [below, above]): (usize, [f64; 2])| {
                            let excess = above.max(0.0) - below.max(0.0);
                            (excess != 0.0)
                                .then(|| (limit.points[at], limit.masses[at] * excess / squared.sqrt()))
                        };
                        self.tangents += 1;
                        let (source, points) = (
                            Source::Tangent { lane: self.lane, number: self.tangents },
                            excesses().filter_map(share).collect(),
                        );
                        findings.push(Finding {
                            source,
                            limit: index,
                            level,
                            at: 0,
                            points,
                            excess: squared.sqrt(),
                        });
                    }
                    continue;
                }
                let mut broken = Vec::new();
                for (at, side, excess) in excesses()
                    .flat_map(|(at, pair)| [(at, 0, pair[0]), (at, 1, pair[1])])
                    .filter(|it| it.2 > 0.0)
                {
                    if rate == 0.0 {
                        sight.largest_excess = sight.largest_excess.max(excess);
                        sight.breaks_a_limit |= excess > ACCEPTED_SHARE * tolerance;
                    }
                    let admitted = admitted(if rate > 0.0 {
                        model.excesses.get(&[index, level, at])
                    } else {
                        model.largest_excess.as_ref()
                    });
                    if excess > admitted + BROKEN_SHARE * tolerance
                        && !pool.has(Source::Point { limit: index, level, at, side })
                    {
                        broken.push((excess, [at, side]));
                    }
                }
                // Neighbouring nodes have nearly the same row, so of a large region only the worst is taken.
                if limit.points.len() > FEW_POINTS {
                    broken = Vec::from_iter(broken.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)));
                }
                findings.extend(
                    broken
                        .into_iter()
                        .map(|(excess, place)| Finding::at_point((index, limit), level, place, excess)),
                );
            }
        })?;
        sight.rows = findings.iter().map(|finding| self.row(finding, v)).collect::<Result<_>>()?;
        Ok(sight)
    }

    /// The rows at every level, broken or not, of all points of small regions and of those of large ones that the `pool`
    /// has most rows for. There are none if they would have more than `most` entries.
    pub fn rows_of_few_points(&mut self, v: &[f64], pool: &Pool, most: usize) -> Result<Vec<Arc<Row>>> {
        let (mut limits, mut findings) = (Vec::new(), Vec::new());
        for (index, limit) in self.limits() {
            let mut counts = vec![usize::from(limit.points.len() <= FEW_POINTS); limit.points.len()];
            for row in &pool.rows {
                if let Source::Point { limit, at, .. } = row.source
                    && limit == index
                {
                    counts[at] += 1;
                }
            }
            let mut watched = Vec::from_iter((0..counts.len()).filter(|&at| counts[at] > 0));
            watched.sort_by_key(|&at| std::cmp::Reverse(counts[at]));
            watched.truncate(FEW_POINTS);
            limits.push((index, limit, watched));
        }
        let count: usize =
            limits.iter().map(|(_, limit, watched)| watched.len() * limit.levels.clone().count()).sum();
        if count == 0 || count * v.len() > most {
            return Ok(Vec::new());
        }
        self.plant.simulate(v, |level, values| {
            for &(index, limit, ref watched) in &limits {
                for (at, pair) in
                    limit.excesses(level, values).enumerate().filter(|(at, _)| watched.contains(at))
                {
                    let sides = (0..2).filter(|&side| pair[side].is_finite());
                    findings.extend(
                        sides.map(|side| Finding::at_point((index, limit), level, [at, side], pair[side])),
                    );
                }
            }
        })?;
        findings.iter().map(|finding| self.row(finding, v)).collect()
    }

    fn row(
        &mut self,
        Finding { source, limit, level, at, points, excess }: &Finding,
        v: &[f64],
    ) -> Result<Arc<Row>> {
        let (model, mut slopes) = (self.model, self.plant.slopes(*level, points)?);
        let bound = dot(&slopes, &v[..slopes.len()]) - excess;
        slopes.iter_mut().zip(&model.factors).for_each(|(slope, factor)| *slope *= factor);
        let admitted = model.excesses.get(&[*limit, *level, *at]).or(model.largest_excess.as_ref());
        let sparse = Vec::from_iter(admitted.map(|&(variable, size)| (variable, -size)));
        self.plant.work += 2000 + 30 * slopes.len() as u64;
        Ok(Row::new(*source, slopes, sparse, bound, ROW_SHARE * self.tolerances[*limit]))
    }
}
