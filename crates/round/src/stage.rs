//! The ways in: with a relaxer, with the caller's own scoring, and with no model at all.

use std::sync::OnceLock;

use mipdeco_core::{
    Budget, Controls, Error, Fixings, Monitor, Relaxer, Result, RuleBook, Rules, Schedule, Solution, Task,
};

use crate::cia::Goal;
use crate::contest::Contest;
use crate::feed::{Feed, Relaxed};
use crate::rules::{Constraints, Effort, decide};
use crate::settings::Lineup;
use crate::shares::Shares;
use crate::spatial::Smoother;
use crate::{Feasibility, Rounding, Scheme, Settings, Variant};

/// Up to this many intervals × locations, `best` resolves unasked. The cost grows with the fourth power.
const CHEAP_TO_RESOLVE: usize = 288;
/// Time for the intensities after a stop, as a schedule without them is of little use.
pub(crate) const GRACE_SECONDS: f64 = 0.2;

/// Gives a schedule its intensities and its objective, the cost of switching included. `None` if it has no lawful ones.
pub type Scorer<'a> = dyn Fn(&Schedule) -> Result<Option<Solution>> + Sync + 'a;

/// Rounds the `relaxed` controls, then finds the best intensities for the schedule.
///
/// # Errors
/// If a setting has no effect on this task, or the relaxer fails.
pub fn round(
    task: &Task,
    relaxed: &Controls,
    relaxer: &dyn Relaxer,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Rounding> {
    let grace = OnceLock::new();
    let score = |schedule: &Schedule| {
        let late = || grace.get_or_init(|| monitor.unstoppable().limited_to(GRACE_SECONDS));
        let has_grace = monitor.stop().is_some() && relaxer.is_quick();
        best_intensities(task, relaxer, schedule, if has_grace { late() } else { monitor }).map(Some)
    };
    round_relaxed(task, relaxed, Some(relaxer), &score, settings, monitor)
}

/// Rounds without relaxing again, and leaves the objective to `score`.
///
/// # Errors
/// If a setting has no effect on this task or asks for a relaxer, or `score` fails.
pub fn round_scored(
    task: &Task,
    relaxed: &Controls,
    score: &Scorer,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Rounding> {
    if settings.resolve {
        let remedy = "leave it out, or relax this problem and round that";
        return Err(Error::input(
            "resolve",
            "controls from another run are rounded without relaxing again",
            remedy,
        ));
    }
    round_relaxed(task, relaxed, None, score, settings, monitor)
}

/// A schedule at its best intensities, with the cost of switching.
///
/// # Errors
/// If the relaxer fails.
pub fn best_intensities(
    task: &Task,
    relaxer: &dyn Relaxer,
    schedule: &Schedule,
    monitor: &Monitor,
) -> Result<Solution> {
    let fixed = relaxer.solve(&Fixings::from_schedule(schedule), None, &monitor.muted())?;
    let objective = fixed.objective + task.rule_book().switching_cost(schedule);
    Ok(Solution { controls: Controls::new(schedule, fixed.controls.v), objective })
}

/// The shares that the schemes round, one an interval and location. Unlike a relaxation's `w`, they are unique.
pub fn shares(task: &Task, relaxed: &Controls) -> Vec<f64> {
    Shares::of(task, relaxed).values
}

/// Looks for any lawful schedule, with a bounded amount of work.
pub fn feasibility(task: &Task, monitor: &Monitor) -> Feasibility {
    decide(&Constraints::of(task), Effort::Bounded, monitor)
}

fn round_relaxed(
    task: &Task,
    controls: &Controls,
    relaxer: Option<&dyn Relaxer>,
    score: &Scorer,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Rounding> {
    let Settings { scheme, spatial, resolve, weighted, sigma1, sigma2 } = *settings;
    let smoother = Smoother::new(task, sigma1, sigma2);
    settings.check(task)?;
    let is_small = task.size() <= CHEAP_TO_RESOLVE;
    let lineup = Lineup {
        spatial: smoother.is_some(),
        resolve: resolve || (is_small && relaxer.is_some_and(Relaxer::is_quick)),
        weighted: weighted || !task.has_only_relays(),
        cia: !task.rules.is_empty(),
    };
    let variants = if scheme == Scheme::Best {
        lineup.variants()
    } else {
        vec![Variant { scheme, spatial, resolve, weighted }]
    };
    // Bars of variants that run side by side would jump to and fro.
    let inner = if scheme == Scheme::Best { monitor.muted() } else { monitor.clone() };
    let relaxed = Relaxed { task, controls, relaxer, smoother: smoother.as_ref() };
    let constraints = Constraints::of(task);
    let feed = |variant| relaxed.feed(variant, &inner);
    let contest =
        Contest { constraints: &constraints, feed: &feed, score, goal: Goal::Deviation, monitor: &inner };
    let mut rounding = contest.run(&variants)?;
    if scheme == Scheme::Best && is_small && relaxer.is_some() && !lineup.resolve {
        let note =
            "best left out the resolving variants, which are slow with all states; `resolve` adds them";
        rounding.notes.push(note.to_owned());
    }
    Ok(rounding)
}

/// Relaxed controls of a model that we do not know.
#[derive(Clone, Copy)]
pub struct ModelFree<'a> {
    /// Each interval's start and the last one's end, ascending.
    pub boundaries: &'a [f64],
    /// One finite value an interval and mode.
    pub shares: &'a [f64],
    /// How many modes are on at a time.
    pub budget: Budget,
    /// On each mode, as on a location.
    pub rules: &'a Rules,
}

impl ModelFree<'_> {
    fn modes(self) -> usize {
        self.shares.len() / (self.boundaries.len() - 1)
    }

    /// The largest `|Σ length·(share − on)|` over modes and times.
    pub fn deviation(self, schedule: &Schedule) -> f64 {
        Shares::given(self.modes(), self.shares.to_vec()).deviation(self.boundaries, schedule)
    }

    /// How often each mode changes.
    pub fn switches(self, schedule: &Schedule) -> Vec<usize> {
        let book = RuleBook::new(self.rules, self.boundaries, self.modes());
        (0..self.modes()).map(|mode| book.switches(schedule, mode)).collect()
    }

    /// The objective here is the deviation plus the cost of switching.
    ///
    /// # Errors
    /// After an interrupt that leaves no schedule.
    pub fn round(self, scheme: Scheme, monitor: &Monitor) -> Result<Rounding> {
        let constraints = Constraints::new(self.boundaries, self.modes(), self.budget, self.rules);
        let score = |schedule: &Schedule| {
            let v = schedule.flags().iter().map(|&on| f64::from(on)).collect();
            let objective = self.deviation(schedule) + constraints.book.switching_cost(schedule);
            Ok(Some(Solution { controls: Controls::new(schedule, v), objective }))
        };
        let feed = |_| Feed::constant(Shares::given(self.modes(), self.shares.to_vec()));
        let lineup = Lineup { cia: true, ..Lineup::default() };
        let variants = if scheme == Scheme::Best { lineup.variants() } else { vec![Variant::plain(scheme)] };
        Contest {
            constraints: &constraints,
            feed: &feed,
            score: &score,
            goal: Goal::DeviationAndSwitching,
            monitor,
        }
        .run(&variants)
    }
}
