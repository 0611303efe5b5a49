//! The stages for problems with limits, prices or a supply.

use mipdeco_constrained::{Constrained, Diagnosis, diagnose};
use mipdeco_core::{self as core, Controls, Error, Monitor, Result, Solution, Status, Stop};
use mipdeco_evaluate::evaluate;
use mipdeco_round::Outcome as Rounding;
use mipdeco_search::Outcome;

use crate::settings::Settings;
use crate::summary::{Rounded, SchemeValue, Verdict};

/// How the notes on a missing schedule begin.
pub(crate) const NEAREST_ATTEMPT: &str = "the nearest attempt";
/// The schemes that only these problems have.
const UNROUNDED: &str = "unrounded";
pub(crate) const REPAIR: &str = "repair";
/// The work of the brief search that mends rounding: about a tenth of a second.
pub(crate) const REPAIR_WORK: u64 = 1_000_000_000;
/// Time for a relaxation, a schedule or the reason why there is none, after the limit has passed.
pub(crate) const GRACE_SECONDS: f64 = 0.2;

/// A system with its quadratic.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub system: &'a core::System,
    pub quadratic: &'a core::Quadratic,
}

impl Subject<'_> {
    /// `None` for `relaxed` controls stands for an infeasible relaxation. `bound` is that of this problem's own.
    pub fn round(
        self,
        relaxed: Option<&Controls>,
        bound: Option<f64>,
        settings: &Settings,
        monitor: &Monitor,
        notes: &mut Vec<String>,
    ) -> Result<(Option<Solution>, Rounded)> {
        settings.check_without_relaxer("limits, prices or a supply")?;
        let Some(relaxed) = relaxed else {
            return Ok((
                None,
                Rounded {
                    verdict: self.without_schedule(true, None, None, monitor, notes)?,
                    scheme: None,
                    schemes: Vec::new(),
                },
            ));
        };
        let (solver, patient) =
            (Constrained::new(self.system, self.quadratic), &monitor.lasting_at_least(GRACE_SECONDS));
        if let Some(best) =
            solver.adopt(relaxed, monitor)?.filter(|_| settings.scheme == mipdeco_round::Scheme::Best)
        {
            let verdict = Verdict::new(Some(&best), bound, None).judged(settings.gap);
            if verdict.status == Status::Optimal {
                let schemes = vec![SchemeValue {
                    scheme: UNROUNDED.to_owned(),
                    objective: verdict.objective,
                    deviation: None,
                    deviation_bound: None,
                }];
                return Ok((Some(best), Rounded { verdict, scheme: Some(UNROUNDED.to_owned()), schemes }));
            }
        }
        let score = |schedule: &core::Schedule| {
            let unlawful = || Solution { controls: relaxed.clone(), objective: f64::INFINITY };
            Ok(solver.price(schedule, patient)?.unwrap_or_else(unlawful))
        };
        let rounding =
            mipdeco_round::round_scored(&self.system.task, relaxed, &score, &settings.rounding(), monitor)?;
        let mut schemes = Vec::from_iter(rounding.attempts.iter().map(SchemeValue::of));
        schemes.iter_mut().for_each(|scheme| scheme.objective = scheme.objective.filter(|it| it.is_finite()));
        notes.extend(rounding.notes);
        let (mut best, mut scheme) = match rounding.outcome {
            Rounding::Found { solution, winner } if solution.objective.is_finite() => {
                (Some(solution), Some(winner.to_string()))
            }
            _ => (None, None),
        };
        let (mut lower_bound, mut is_infeasible) = (bound, false);
        if best.is_none() || settings.scheme == mipdeco_round::Scheme::Best {
            let brief =
                mipdeco_search::Settings { gap: settings.gap, node_limit: None, work_limit: REPAIR_WORK };
            let outcome =
                solver.search(best.clone(), bound.unwrap_or(f64::NEG_INFINITY), &brief, &patient.muted())?;
            let objective = outcome.best.as_ref().map(|best| best.objective);
            schemes.push(SchemeValue {
                scheme: REPAIR.to_owned(),
                objective,
                deviation: None,
                deviation_bound: None,
            });
            if outcome.best != best {
                (best, scheme) = (outcome.best, Some(REPAIR.to_owned()));
            }
            (lower_bound, is_infeasible) =
                (bound.map(|_| outcome.lower_bound), outcome.status == Status::Infeasible);
        }
        let verdict = match &best {
            Some(best) => Verdict::new(Some(best), lower_bound, monitor.stop()).judged(settings.gap),
            None => self.without_schedule(is_infeasible, lower_bound, monitor.stop(), monitor, notes)?,
        };
        Ok((best, Rounded { verdict, scheme, schemes }))
    }

    /// An infinite `bound` stands for an infeasible relaxation. `known` is a feasible schedule.
    pub fn search(
        self,
        bound: f64,
        known: Option<&Solution>,
        settings: &Settings,
        monitor: &Monitor,
        notes: &mut Vec<String>,
    ) -> Result<(Outcome, Verdict)> {
        let solver = Constrained::new(self.system, self.quadratic);
        let price = |start: core::Schedule| {
            solver.price(&start, &monitor.unstoppable())?.ok_or_else(|| {
                let fault = "it breaks a limit or another constraint, whatever its intensities are";
                Error::input(
                    "the starting schedule",
                    fault,
                    "`evaluate --controls` shows which; start from a feasible one, or from none",
                )
            })
        };
        let start = settings.start_for(&self.system.task, notes)?.map(price).transpose()?;
        let start =
            start.into_iter().chain(known.cloned()).min_by(|a, b| a.objective.total_cmp(&b.objective));
        let limits = mipdeco_search::Settings {
            gap: settings.gap,
            node_limit: settings.node_limit,
            work_limit: u64::MAX,
        };
        let outcome = solver.search(start, bound, &limits, monitor)?;
        let (lower_bound, stop) = (Some(outcome.lower_bound), outcome.stop);
        let verdict = match &outcome.best {
            Some(best) => Verdict { status: outcome.status, ..Verdict::new(Some(best), lower_bound, stop) },
            None => self.without_schedule(
                outcome.status == Status::Infeasible,
                lower_bound,
                stop,
                monitor,
                notes,
            )?,
        };
        Ok((outcome, verdict))
    }

    /// The verdict, with notes on what stands in the way.
    fn without_schedule(
        self,
        is_proven: bool,
        bound: Option<f64>,
        stop: Option<Stop>,
        monitor: &Monitor,
        notes: &mut Vec<String>,
    ) -> Result<Verdict> {
        let mut conflict = Vec::new();
        match diagnose(self.system, &monitor.lasting_at_least(GRACE_SECONDS))? {
            Diagnosis::Conflict(keys) => {
                notes.push(format!("no schedule meets the budget and obeys {}", keys.join(" and ")));
                return Ok(Verdict::infeasible(keys.into_iter().map(str::to_owned).collect()));
            }
            Diagnosis::Nearest { controls, least_excess } => {
                let margins = evaluate(self.system, &controls, 2, &Monitor::default())?.margins;
                let floor = (least_excess > 0.0)
                    .then(|| format!("; every schedule misses a limit by at least {}", least_excess as f32));
                // A limit without a finite bound has no margin.
                let limit = |name: &str| self.system.limits.iter().find(|limit| limit.name == name);
                for (margin, _) in margins
                    .iter()
                    .filter_map(|margin| Some((margin, limit(&margin.name)?)))
                    .filter(|(it, limit)| !it.soft && -it.margin > limit.tolerance())
                {
                    let (name, excess, floor) =
                        (&margin.name, -margin.margin as f32, floor.as_deref().unwrap_or_default());
                    notes.push(format!(
                        "{NEAREST_ATTEMPT} misses the limit `{name}` by {excess}, with {margin}{floor}"
                    ));
                }
                conflict.push("limits".to_owned());
            }
            Diagnosis::Unknown => {}
        }
        Ok(if is_proven { Verdict::infeasible(conflict) } else { Verdict::new(None, bound, stop) })
    }
}
