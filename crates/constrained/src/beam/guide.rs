//! The linear functions of a schedule that the beam follows, in single precision: its schedules are checked afterwards.

use std::collections::HashSet;

use mipdeco_core::{Result, RuleBook};
use mipdeco_linalg::{Mat, cholesky};

use super::Style;
use crate::active_set::Member;
use crate::model::{FEW_POINTS, Model};
use crate::row::{Row, Source};
use crate::tree::Lane;

/// The functions are stored in groups of this many, for SIMD.
pub const GROUP: usize = 16;
const MOST_ENTRIES: usize = 1 << 22;
/// A side of a limit that the relaxation misses by more pulses than this is left out, if the other side is nearer.
const FAR: f64 = 6.0;
const TOLERANCE: f32 = 1e-6;

/// A function that is 0 or less where it holds. It is known once the slot of its last entry is decided.
struct Track {
    entries: Vec<f64>,
    /// At the relaxation.
    value: f64,
    charge: Charge,
    is_hard: bool,
    /// The level, if it is a limit's.
    level: Option<usize>,
}

/// What a function costs once it is known: `linear·value + square·value² + positive·max(value, 0)²`.
#[derive(Clone, Copy, Default)]
pub struct Charge {
    pub linear: f32,
    pub square: f32,
    pub positive: f32,
}

/// All that the decision on one `w` needs.
pub struct Slot {
    pub relaxed: f32,
    /// Of being off and on.
    pub costs: [f32; 2],
    /// The first function that is not yet known, rounded down to a group.
    pub first: usize,
    /// From there on, each function's slope.
    pub slopes: Vec<f32>,
    /// For a switch off and on that a dwell time holds: each function's change, with that of all the held slots. So a
    /// run that must break a limit is seen when it starts. Empty if nothing is held.
    pub commitments: [Vec<f32>; 2],
    /// The most that each may be after this decision, if the later ones are to mend it.
    pub ceilings: Vec<f32>,
    /// The functions that this decision makes known.
    pub known: std::ops::Range<usize>,
    /// The functions that stand for the state here, each with the inverse of its cell's size.
    pub state: Vec<(usize, f32)>,
}

pub struct Guide {
    pub slots: Vec<Slot>,
    pub stride: usize,
    pub start: Vec<f32>,
    pub charges: Vec<Charge>,
    /// For each function, the cost of its squared excess over its `allowance` while it is not yet known.
    pub cautions: Vec<f32>,
    pub allowances: Vec<f32>,
    pub book: Option<RuleBook>,
    pub locations: usize,
    pub switch_costs: Vec<f32>,
}

impl Track {
    fn pulse(&self) -> f64 {
        self.entries.iter().fold(1e-30, |largest: f64, entry| largest.max(entry.abs()))
    }

    /// `None` for a row with other variables than the `w` and one excess.
    fn of(model: &Model, row: &Row, x: &[f64], multiplier: f64) -> Option<Self> {
        let (mut entries, mut excess) = (row.dense.clone(), None);
        for &(j, entry) in &row.sparse {
            if j < model.size() {
                entries.resize(j + 1, 0.0);
                entries[j] = entry;
            } else {
                excess = Some(Some(entry).filter(|_| j >= model.first_excess)?);
            }
        }
        let value = entries.iter().zip(x).map(|(entry, x)| entry * x).sum::<f64>() - row.bound;
        let positive = excess.map_or(0.0, |entry| 0.5 / (entry * entry)) as f32;
        let level = if let Source::Point { level, .. } = row.source { Some(level) } else { None };
        let charge = Charge { linear: -multiplier as f32, square: 0.0, positive };
        (!entries.is_empty()).then_some(Self { entries, value, charge, is_hard: excess.is_none(), level })
    }
}

/// The functions of rows, and each `w`'s reduced cost under their multipliers.
fn tracks_of_rows(lane: &mut Lane, x: &[f64], binding: &[Member]) -> Result<(Vec<Track>, Vec<f64>)> {
    let (model, mut seen) = (lane.model, HashSet::new());
    // The rules' rows share a source, but each exists only once.
    let mut is_new = |row: &Row| {
        seen.insert((row.source, (row.source == Source::Rule).then_some(std::ptr::from_ref(row))))
    };
    let (mut reduced, mut tracks) = (model.gradient(x), Vec::new());
    for member in binding {
        let Member::Row(row, multiplier) = member else { continue };
        match (row.source, Track::of(model, row, x, *multiplier)) {
            (Source::Tangent { .. }, _) => row.add_to(&mut reduced, *multiplier),
            (_, Some(track)) => {
                row.add_to(&mut reduced, *multiplier);
                is_new(row);
                tracks.push(track);
            }
            (_, None) => {}
        }
    }
    let few = lane.watch.rows_of_few_points(&model.intensities(x), &lane.pool, MOST_ENTRIES)?;
    let same_point = |a: &Row, b: &Row| matches!((a.source, b.source), (Source::Point { side: 0, limit, level, at }, other) if other == Source::Point { limit, level, at, side: 1 });
    for sides in few.chunk_by(|a, b| same_point(a, b)) {
        let own = Vec::from_iter(sides.iter().filter_map(|row| Some((row, Track::of(model, row, x, 0.0)?))));
        let nearest = own.iter().map(|(_, track)| track.value / track.pulse()).fold(f64::MIN, f64::max);
        let is_near = |track: &Track| track.value / track.pulse() >= nearest.min(-FAR);
        tracks.extend(
            own.into_iter().filter(|(row, track)| is_near(track) && is_new(row)).map(|(_, track)| track),
        );
    }
    let learned = lane.pool.rows[model.rows.len()..]
        .iter()
        .rev()
        .filter(|row| matches!(row.source, Source::Point { .. }));
    let others = model.rows.iter().chain(learned.take(MOST_ENTRIES / model.size())).filter(|row| is_new(row));
    tracks.extend(others.filter_map(|row| Track::of(model, row, x, 0.0)));
    Ok((tracks, reduced))
}

/// `Q` with more on its diagonal is `RᵀR` for a lower triangular `R`, whose row `j` is known after slot `j`.
fn tracks_of_squares(model: &Model, added: &[f64]) -> Vec<Track> {
    let (size, back) = (model.size(), |i: usize| model.size() - 1 - i);
    let mut factor = Mat::from_fn(size, size, |i, j| {
        model.curvature(back(i), back(j)) + if i == j { added[back(i)] } else { 0.0 }
    });
    let track = |factor: &Mat<f64>, j: usize| Track {
        entries: (0..=j).map(|i| factor[(back(i), back(j))]).collect(),
        value: 0.0,
        charge: Charge { square: 0.5, ..Charge::default() },
        is_hard: false,
        level: None,
    };
    if cholesky(factor.as_mut()) { (0..size).map(|j| track(&factor, j)).collect() } else { Vec::new() }
}

impl Guide {
    pub(super) fn new(lane: &mut Lane, x: &[f64], binding: &[Member], style: Style) -> Result<Self> {
        let (model, task) = (lane.model, lane.model.task);
        let (mut tracks, reduced) = tracks_of_rows(lane, x, binding)?;
        let added =
            Vec::from_iter((0..model.size()).map(|j| style.stiffness * model.curvature(j, j) + 1e-12));
        if model.has_hessian() {
            tracks.extend(tracks_of_squares(model, &added));
        }
        tracks.sort_by_key(|track| track.entries.len());
        let stride = tracks.len().next_multiple_of(GROUP);
        let each = |value: &dyn Fn(&Track) -> f64| {
            Vec::from_iter((0..stride).map(|i| tracks.get(i).map_or(0.0, value) as f32))
        };
        let mut mendable = vec![0.0; tracks.len()];
        let book = (!task.rules.is_empty()).then(|| task.rule_book());
        let slot = |j: usize| {
            let known = tracks.partition_point(|it| it.entries.len() <= j)
                ..tracks.partition_point(|it| it.entries.len() <= j + 1);
            let first = known.start / GROUP * GROUP;
            let slope =
                |i: usize| tracks.get(i).and_then(|track| track.entries.get(j)).copied().unwrap_or(0.0);
            let is_open = |i: usize| i >= known.start && tracks.get(i).is_some_and(|track| track.is_hard);
            let ceilings = (first..stride)
                .map(|i| if is_open(i) { mendable[i] as f32 + TOLERANCE } else { f32::INFINITY })
                .collect();
            (known.start..tracks.len())
                .for_each(|i| mendable[i] += (slope(i) * x[j]).max(slope(i) * (x[j] - 1.0)));
            // With a Hessian, the limits' temperatures are not all that a prefix leaves behind.
            let merges = (j + 1).is_multiple_of(task.locations()) && !model.has_hessian();
            let next = tracks[known.end..]
                .iter()
                .filter_map(|track| track.level)
                .take(FEW_POINTS)
                .min()
                .filter(|_| merges);
            let state = (known.end..tracks.len())
                .filter(|&i| next.is_some() && tracks[i].level == next)
                .take(2 * FEW_POINTS);
            let commitment = |on: bool| {
                let (interval, location, step) =
                    (j / task.locations(), j % task.locations(), if on { 1.0 } else { -1.0 });
                let until = book.as_ref().map_or(0, |it| {
                    if on { it.up_until(interval, location) } else { it.down_until(interval, location) }
                });
                let held = || (interval + 1..until).map(|later| later * task.locations() + location);
                let later =
                    |i: usize| held().filter_map(|slot| tracks.get(i)?.entries.get(slot)).sum::<f64>();
                let change = |i: usize| ((f64::from(on) - x[j]) * slope(i) + step * later(i)) as f32;
                (first..stride).filter(|_| until > interval + 1).map(change).collect()
            };
            Slot {
                commitments: [false, true].map(commitment),
                relaxed: x[j] as f32,
                costs: [-x[j], 1.0 - x[j]]
                    .map(|change| (change * (reduced[j] - 0.5 * added[j] * change)) as f32),
                first,
                slopes: (first..stride).map(|i| slope(i) as f32).collect(),
                ceilings,
                state: state.map(|i| (i, (tracks[i].pulse() as f32 * style.cell).recip())).collect(),
                known,
            }
        };
        let mut slots = Vec::from_iter((0..model.size()).rev().map(slot));
        slots.reverse();
        lane.spend(
            (60 * stride * model.size() + usize::from(model.has_hessian()) * model.size().pow(3) / 3) as u64,
        );
        Ok(Self {
            slots,
            stride,
            start: each(&|track| track.value),
            charges: tracks.iter().map(|track| track.charge).collect(),
            cautions: each(&|track| {
                track.level.map_or(0.0, |_| (f64::from(style.caution) / track.pulse().powi(2)).min(1e12))
            }),
            allowances: each(&|track| track.value.max(0.0)),
            book,
            locations: task.locations(),
            switch_costs: (0..task.locations())
                .map(|l| (task.rules.of(l).switch_cost / model.unit) as f32)
                .collect(),
        })
    }
}
