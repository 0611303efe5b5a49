//! The Gauss–Newton method: solve the local model, and move towards its solution as far as the simulation confirms.
//!
//! Controls between two that obey the decisions' constraints obey them too. Hard limits enter by an exact penalty.

use mipdeco_core::{Controls, Monitor, Relaxation, Result, Schedule, Solution, Stop, System};

use super::local::Local;
use super::trajectory::{Trajectory, unless_failed};

const MOST_ITERATIONS: usize = 100;
/// A relaxation takes these however late it is. Its start can be far off, and all schedules would follow that.
const LEAST_RELAXING: usize = 2;
/// The share of the objective that a step must promise, for a result and for a comparison of schedules.
const FINE: f64 = 1e-8;
const ROUGH: f64 = 1e-4;
/// The same once half of the time has passed, so that some is left for the schedule.
const HURRIED: f64 = 1e-2;
const MOST_HALVINGS: i32 = 12;
/// Time for a local model's solve after the limit has passed.
const GRACE_SECONDS: f64 = 0.2;

/// A local model's best controls with their objective, if it has any that obey all constraints.
type Proposer<'a> = dyn FnMut(&Local, Option<&Controls>) -> Result<Option<Solution>> + 'a;

struct Descent<'a> {
    system: &'a System,
    /// Whether the proposals' objectives include the cost of switching.
    counts_switches: bool,
    tolerance: f64,
    monitor: &'a Monitor,
    /// The time limit does not end these first iterations.
    least_iterations: usize,
    iterations: usize,
    converged: bool,
}

fn between(from: &Controls, to: &Controls, share: f64) -> Controls {
    let mix = |a: &[f64], b: &[f64]| {
        a.iter().zip(b).map(|(a, b)| if share == 1.0 { *b } else { a + share * (b - a) }).collect()
    };
    Controls { locations: from.locations, w: mix(&from.w, &to.w), v: mix(&from.v, &to.v) }
}

impl<'a> Descent<'a> {
    fn new(system: &'a System, counts_switches: bool, tolerance: f64, monitor: &'a Monitor) -> Self {
        Self {
            system,
            counts_switches,
            tolerance,
            monitor,
            least_iterations: 0,
            iterations: 0,
            converged: false,
        }
    }

    /// Whether the iteration with this number, counted from 1, should be given up.
    fn is_too_late_for(&self, iteration: usize) -> bool {
        self.monitor.stop().is_some_and(|stop| stop != Stop::TimeLimit || iteration > self.least_iterations)
    }

    fn value(&self, trajectory: &Trajectory) -> f64 {
        if self.counts_switches { trajectory.objective(&self.system.task) } else { trajectory.cost }
    }

    /// The model's solution with its objective. If its limits cannot be met, the controls that come nearest, without one.
    fn propose(
        &self,
        local: &Local,
        from: Option<&Controls>,
        proposer: &mut Proposer,
    ) -> Result<Option<(Controls, Option<f64>)>> {
        if let Some(Solution { controls, objective }) = proposer(local, from)? {
            return Ok(Some((controls, Some(objective))));
        }
        let nearest = self
            .system
            .has_hard_limits()
            .then(|| proposer(&local.nearest_to_limits(&Monitor::default())?, None));
        Ok(nearest.transpose()?.flatten().map(|nearest| (nearest.controls, None)))
    }

    /// From a first model's proposal. If that fails, or if it is `wary` of one that passes the limits, from the best of
    /// some steady controls. `None` if no controls obey the decisions' own constraints.
    fn start(
        &self,
        first: Option<&Local>,
        wary: bool,
        proposer: &mut Proposer,
    ) -> Result<Option<Trajectory>> {
        let simulate = |controls| Trajectory::of(self.system, controls, &Monitor::default());
        let proposed = first
            .map(|first| unless_failed(self.propose(first, None, proposer)))
            .transpose()?
            .flatten()
            .flatten();
        let mut attempts = Vec::from_iter(proposed.map(|(controls, _)| simulate(controls)));
        if !attempts.iter().flatten().any(|it| it.is_feasible() || !wary) {
            for share in [0.0, 0.2, 0.5, 1.0, -0.2, -0.5, -1.0] {
                let steady = Local::steady(self.system, |it| share * it.strongest());
                attempts.extend(proposer(&steady, None)?.map(|it| simulate(it.controls)));
            }
        }
        let rank = |it: &Result<Trajectory>| {
            it.as_ref().map_or((f64::INFINITY, 0.0), |it| (it.excess.max(1.0), self.value(it)))
        };
        attempts
            .into_iter()
            .reduce(|best, next| if rank(&next) < rank(&best) { next } else { best })
            .transpose()
    }

    /// The best feasible trajectory on the way, or else the last.
    fn run(&mut self, mut current: Trajectory, proposer: &mut Proposer) -> Result<Trajectory> {
        let mut penalty = 0.0_f64;
        let mut best = None::<Trajectory>;
        let patient = &Monitor::default();
        let breach = |trajectory: &Trajectory| (trajectory.excess - 0.5).max(0.0);
        let hurry = self.monitor.halved();
        while self.iterations < MOST_ITERATIONS && !self.is_too_late_for(self.iterations + 1) {
            self.iterations += 1;
            let Some(local) = unless_failed(Local::along(self.system, &current.states, patient))? else {
                break;
            };
            let Some((target, promised)) = self.propose(&local, Some(&current.controls), proposer)? else {
                break;
            };
            let value = self.value(&current);
            let least = self.tolerance * current.cost.abs() + local.quadratic.noise();
            let gain = promised.map_or(0.0, |promised| value - promised);
            if current.is_feasible() && gain <= least {
                self.converged = self.monitor.stop().is_none();
                break;
            } else if current.is_feasible() && gain <= HURRIED * current.cost.abs() && hurry.stop().is_some()
            {
                break;
            } else if !current.is_feasible() {
                penalty = penalty.max((least - 2.0 * gain) / breach(&current));
            }
            let merit = |it: &Trajectory| {
                if promised.is_some() { self.value(it) + penalty * breach(it) } else { breach(it) }
            };
            let expected =
                if promised.is_some() { gain + penalty * breach(&current) } else { breach(&current) };
            let Some(next) = self.step(&current, &target, expected, &merit)? else {
                // What the model still promises is then rounding error, or lies beyond a kink.
                self.converged = current.is_feasible() && gain <= ROUGH * current.cost.abs();
                break;
            };
            tracing::debug!(objective = self.value(&next), excess = next.excess, gain, "Gauss–Newton");
            let before = std::mem::replace(&mut current, next);
            if before.is_feasible() && best.as_ref().is_none_or(|best| value < self.value(best)) {
                best = Some(before);
            }
        }
        Ok(best
            .filter(|best| !current.is_feasible() || self.value(best) < self.value(&current))
            .unwrap_or(current))
    }

    /// Halves the step until the merit falls by enough of what is `expected`, and then for as long as that helps.
    fn step(
        &self,
        current: &Trajectory,
        target: &Controls,
        expected: f64,
        merit: &dyn Fn(&Trajectory) -> f64,
    ) -> Result<Option<Trajectory>> {
        let mut found: Option<Trajectory> = None;
        for share in (0..=MOST_HALVINGS).map(|halvings| 0.5_f64.powi(halvings)) {
            let trial = unless_failed(Trajectory::of(
                self.system,
                between(&current.controls, target, share),
                &Monitor::default(),
            ))?;
            let fall = trial.as_ref().map_or(f64::NEG_INFINITY, |trial| merit(current) - merit(trial));
            if found.as_ref().is_some_and(|found| merit(current) - merit(found) >= fall) {
                break;
            }
            found = trial.filter(|_| fall > 1e-3 * share * expected);
            if fall > 0.4 * share * expected || self.is_too_late_for(self.iterations) {
                break;
            }
        }
        Ok(found)
    }
}

/// A local optimum with `0 ≤ w ≤ 1`, without any bound. If it found no controls within the hard limits, it has the
/// nearest, and has not converged. `None` if the decisions' own constraints admit no controls.
pub fn relax(system: &System, monitor: &Monitor) -> Result<Option<Relaxation>> {
    let mut descent = Descent::new(system, system.is_constrained(), FINE, monitor);
    let mut last = None;
    descent.least_iterations = LEAST_RELAXING;
    let mut count = 0;
    let mut proposer = |local: &Local, from: Option<&Controls>| {
        count += 1;
        monitor.progress("Gauss–Newton", count, MOST_ITERATIONS);
        let found = local.relax(from.map(|it| &it.v[..]), &monitor.lasting_at_least(GRACE_SECONDS))?;
        Ok(found.map(|it: Relaxation| {
            let it = last.insert(it);
            Solution { controls: it.controls.clone(), objective: it.objective }
        }))
    };
    let Some(start) = descent.start(Local::near(system, None)?.as_ref(), true, &mut proposer)? else {
        return Ok(None);
    };
    let reached = descent.run(start, &mut proposer)?;
    Ok(last.map(|last| Relaxation {
        objective: descent.value(&reached),
        lower_bound: f64::NEG_INFINITY,
        iterations: descent.iterations,
        converged: descent.converged,
        controls: reached.controls,
        ..last
    }))
}

fn intensities_of<'a>(
    schedule: &'a Schedule,
    monitor: &'a Monitor,
) -> impl FnMut(&Local, Option<&Controls>) -> Result<Option<Solution>> + 'a {
    |local, _| Ok(local.linear().fit(schedule, &monitor.lasting_at_least(GRACE_SECONDS))?.checked.solution)
}

/// A schedule with intensities that are good enough for a comparison, starting from a local `model`'s. The trajectory
/// may pass hard limits. `None` if no intensities obey the constraints on the controls.
///
/// # Errors
/// One of the kind `input` if a time step fails.
pub fn rough_fit(
    system: &System,
    model: Option<&Local>,
    schedule: &Schedule,
    monitor: &Monitor,
) -> Result<Option<Trajectory>> {
    let task = &system.task;
    if task.has_only_relays() {
        let controls = Controls::at_full_intensity(task, schedule);
        return task
            .breaches(&controls)
            .is_empty()
            .then(|| Trajectory::of(system, controls, &Monitor::default()))
            .transpose();
    }
    let start = Descent::new(system, true, ROUGH, monitor).start(
        model,
        false,
        &mut intensities_of(schedule, monitor),
    )?;
    start
        .map(|start| if start.is_feasible() { Ok(start) } else { descend(system, start, ROUGH, monitor) })
        .transpose()
}

/// With the best intensities nearby.
///
/// # Errors
/// If the memory is short.
pub fn polish(system: &System, start: Trajectory, monitor: &Monitor) -> Result<Trajectory> {
    descend(system, start, FINE, monitor)
}

fn descend(system: &System, start: Trajectory, tolerance: f64, monitor: &Monitor) -> Result<Trajectory> {
    if system.task.has_only_relays() {
        return Ok(start);
    }
    let schedule = start.controls.schedule();
    Descent::new(system, true, tolerance, monitor).run(start, &mut intensities_of(&schedule, monitor))
}
