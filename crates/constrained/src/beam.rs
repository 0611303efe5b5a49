//! Beam search for fixed intensities: it builds schedules in time order, and keeps the most promising prefixes.
//!
//! With the relaxation's solution `x*` and multipliers, the objective is a constant and terms that are never negative:
//! each `w`'s reduced cost times its distance from `x*`, each row's multiplier times its slack, and the squares of a
//! triangular factor of `Q`. A prefix decides its own terms, so prefixes with much or little stored heat compare fairly.
//! Those that lead to nearly the same temperatures are merged, which makes the beam a dynamic program.

mod guide;
mod pass;

use fastrand::Rng;
use mipdeco_core::{Result, Schedule};

use crate::active_set::{Member, Solver};
use crate::tree::Lane;
use guide::Guide;
use pass::Pass;

const MOST_SIZE: usize = 2048;
const FIRST_WIDTH: usize = 32;
const PASSES_A_WIDTH: u32 = 3;
/// The most numbers that a beam holds.
const MOST_ENTRIES: usize = 1 << 24;
/// So many of a pass's schedules are simulated.
const CHECKED: usize = 6;

/// What no theory decides. Each pass varies the style that has done best.
#[derive(Clone, Copy, Debug)]
struct Style {
    /// The cost of breaking a later row by one pulse, if the rest of the relaxation were followed.
    caution: f32,
    /// In pulses, how near two prefixes' temperatures must be for them to merge.
    cell: f32,
    /// The share of its curvature that is added to each later `w`, since those cannot move freely.
    stiffness: f64,
}

pub struct Beam {
    random: Rng,
    relaxed: Vec<f64>,
    binding: Vec<Member>,
    /// With the objective that it reached.
    best_style: (Style, f64),
    passes: u32,
    current: Option<(Style, Guide, Pass)>,
}

impl Beam {
    /// From the relaxation's solution. `None` if the method does not apply.
    pub fn new(solver: &Solver) -> Option<Self> {
        (solver.model.task.is_placement() && solver.model.size() <= MOST_SIZE).then(|| Self {
            random: Rng::with_seed(3),
            relaxed: solver.x.clone(),
            binding: solver.members.clone(),
            best_style: (Style { caution: 0.03, cell: 0.15, stiffness: 0.01 }, f64::INFINITY),
            passes: 0,
            current: None,
        })
    }

    /// Until the lane's work reaches `work`.
    pub fn advance(&mut self, lane: &mut Lane, work: u64) -> Result<()> {
        while lane.work() < work && lane.monitor.stop().is_none() {
            let (style, guide, mut pass) = self.current.take().map_or_else(|| self.begin(lane), Ok)?;
            lane.spend(pass.extend(&guide));
            match pass.schedules(&guide, CHECKED) {
                Some(schedules) => self.conclude(lane, style, &schedules)?,
                None => self.current = Some((style, guide, pass)),
            }
        }
        Ok(())
    }

    fn begin(&mut self, lane: &mut Lane) -> Result<(Style, Guide, Pass)> {
        let (Style { caution, cell, stiffness }, is_lost) =
            (self.best_style.0, self.best_style.1.is_infinite());
        let mut vary =
            |reach: f32| reach.powf(if is_lost { 2.0 } else { 1.0 } * (2.0 * self.random.f32() - 1.0));
        let style = Style {
            caution: caution * vary(6.0),
            cell: cell * vary(2.0),
            stiffness: (stiffness * f64::from(vary(6.0))).clamp(1e-5, 10.0),
        };
        let guide = Guide::new(lane, &self.relaxed, &self.binding, style)?;
        let width = (FIRST_WIDTH << (self.passes / PASSES_A_WIDTH).min(16))
            .min(MOST_ENTRIES / (guide.stride + guide.slots.len()));
        let pass = Pass::new(&guide, width.max(1));
        Ok((style, guide, pass))
    }

    fn conclude(&mut self, lane: &mut Lane, style: Style, schedules: &[Schedule]) -> Result<()> {
        let (incumbent, known) = (lane.best.take(), lane.learned.len());
        for schedule in schedules {
            lane.price(schedule)?;
        }
        let reached = lane.best.as_ref().map_or(f64::INFINITY, |best| best.objective);
        tracing::trace!(self.passes, ?style, reached, "a pass of the beam");
        incumbent.into_iter().for_each(|incumbent| lane.offer(&incumbent));
        if reached < self.best_style.1 {
            self.best_style = (style, reached);
        }
        // A pass that failed on rows that it did not know says little about its width.
        self.passes += u32::from(lane.learned.len() == known || self.random.u8(..4) == 0);
        Ok(())
    }
}
