//! From a system to its quadratic, and on to the relaxation.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use mipdeco_core::{self as core, Error, MAX_DECISIONS, Monitor, Result, Status};
use mipdeco_presolve::{Method, presolve};
use mipdeco_relax::Model;
use mipdeco_relax::nonlinear::Trajectory;
use tracing::info_span;

use crate::settings::{Presolve, Settings};
use crate::summary::{Presolved, Relaxed, StageSummary};
use crate::values::{Quadratic, Relaxation, System};

/// Time for a relaxation under limits, after the limit has passed.
const GRACE_SECONDS: f64 = 0.2;

/// Refuses a system whose dense Hessian would be too large.
fn check_dense(system: &core::System) -> Result<()> {
    if system.task.size() <= MAX_DECISIONS {
        return Ok(());
    }
    let remedy = match system.is_banded() {
        true => "use the presolve `auto`, which needs no Hessian, or for an export `--full`",
        false => "use `control`, which decides a window at a time",
    };
    let fault = format!("its intervals × locations are past the limit of {MAX_DECISIONS}");
    Err(Error::input("the problem", fault, remedy))
}

impl System {
    /// Eliminates the states, which leaves a quadratic in the intensities. A long horizon of few states keeps them.
    ///
    /// # Errors
    /// If the problem is too large, its objective overflows, or the settings' `presolve` does not hold for it.
    pub fn presolve(&self, settings: &Settings, monitor: &Monitor) -> Result<Quadratic> {
        let keeping_states = |path: &str| {
            let mut kept = self.with_all_states();
            path.clone_into(&mut kept.summary.result.path);
            Ok(kept)
        };
        if settings.presolve == Presolve::Auto && self.system.is_banded() {
            return keeping_states("banded");
        }
        check_dense(&self.system)?;
        let method = match settings.presolve {
            Presolve::Auto | Presolve::Simple if self.system.is_nonlinear() => {
                return keeping_states("local");
            }
            _ if self.system.is_nonlinear() => {
                let fault = "a nonlinear model is linearised along each trajectory, and then needs simple elimination";
                return Err(Error::input("presolve", fault, "use `auto`"));
            }
            // Limits are simulated step by step anyway, and that path leaves the smaller errors.
            Presolve::Auto if self.system.is_constrained() => Method::Stepping,
            Presolve::Auto => Method::Auto,
            Presolve::Convolution => Method::Convolution,
            Presolve::Simple => Method::Simple,
            Presolve::None => return Ok(self.with_all_states()),
        };
        self.with_all_states().reduce_by(method, settings, monitor)
    }

    #[doc(hidden)]
    pub fn with_all_states(&self) -> Quadratic {
        let result =
            Presolved { path: "none".to_owned(), variables: self.system.task.size(), constant: None };
        Quadratic::new(&self.system, None, StageSummary::new(result, Instant::now(), Vec::new()))
    }
}

impl Quadratic {
    pub(crate) fn reduce_by(&self, method: Method, settings: &Settings, monitor: &Monitor) -> Result<Self> {
        self.then(info_span!("presolve"), settings, monitor, |monitor, _| {
            let found = presolve(&self.system, method, monitor)?;
            let path = found.path.name().to_owned();
            let constant = Some(found.quadratic.constant);
            Ok((Some(found.quadratic), Presolved { path, constant, ..self.summary.result }))
        })
    }

    /// Makes this the quadratic of a system with another initial state, other sources or targets, or other rules and
    /// limits. The Hessian is kept, so the dynamics, the time grid and the weights must be the same.
    ///
    /// # Errors
    /// If they are not, or the objective overflows.
    pub fn renew(&mut self, system: &System, settings: &Settings, monitor: &Monitor) -> Result<()> {
        let _entered = info_span!("renew").entered();
        let started = Instant::now();
        if let Some(quadratic) = Arc::make_mut(&mut self.value) {
            settings.in_pool(|| mipdeco_presolve::renew(quadratic, &self.system, &system.system, monitor))?;
            self.summary.result.constant = Some(quadratic.constant);
        }
        self.system = Arc::clone(&system.system);
        self.summary.seconds = started.elapsed().as_secs_f64();
        self.summary.result.variables = self.system.task.size();
        Ok(())
    }

    /// Solves the continuous relaxation. Unless the problem is plain, it leaves half of the time for a schedule.
    ///
    /// # Errors
    /// If a setting is out of range, the objective overflows, or the memory is short.
    pub fn relax(&self, settings: &Settings, monitor: &Monitor) -> Result<Relaxation> {
        self.then(info_span!("relax"), settings, monitor, |monitor, notes| {
            let quadratic = self.unless_plain("the relaxation", notes, monitor)?;
            let is_local = self.system.is_nonlinear();
            let is_quick = self.system.is_plain() && !self.system.is_banded();
            let own = if is_quick { monitor.clone() } else { monitor.halved().lasting_at_least(GRACE_SECONDS) };
            // A local relaxation watches the half of its time by itself.
            let relaxation = Model::new(&self.system, quadratic.as_deref()).relax(if is_local { monitor } else { &own })?;
            let found = relaxation.as_ref();
            let converged = found.is_none_or(|found| found.converged);
            let stop = own.stop().or(monitor.stop()).filter(|_| !converged);
            if let Some(found) = found.filter(|_| !converged) {
                notes.push(self.note_on_unconverged(found)?.to_owned());
            }
            if stop.is_some() && is_quick && quadratic.is_none() {
                let slow = "relaxing with all states is slow; the presolve `auto` gives the same relaxation far sooner";
                notes.push(slow.to_owned());
            }
            let summary = Relaxed {
                status: found.is_none().then_some(Status::Infeasible),
                objective: found.map(|found| found.objective),
                lower_bound: found.map(|found| found.lower_bound).filter(|_| !is_local),
                is_local,
                iterations: found.map_or(0, |found| found.iterations),
                converged,
                stop,
            };
            Ok((relaxation, summary))
        })
    }

    fn note_on_unconverged(&self, relaxation: &core::Relaxation) -> Result<&'static str> {
        if !self.system.is_nonlinear() {
            return Ok("the relaxation did not converge; its bound is valid, but may be weak");
        }
        Ok(
            match Trajectory::of(&self.system, relaxation.controls.clone(), &Monitor::default())?
                .is_feasible()
            {
                true => "the local relaxation did not converge",
                false => "the local relaxation found no controls within the hard limits, and has the nearest",
            },
        )
    }

    /// The quadratic for `work`, if the problem is one that is solved with it.
    pub(crate) fn if_of_use(
        &self,
        work: &str,
        notes: &mut Vec<String>,
        monitor: &Monitor,
    ) -> Result<Option<Cow<'_, core::Quadratic>>> {
        let does_without = self.value.is_none() && (self.system.is_nonlinear() || self.system.is_banded());
        (!does_without).then(|| self.reduced(work, notes, monitor)).transpose()
    }

    /// The same for work that can keep a plain problem's states.
    pub(crate) fn unless_plain(
        &self,
        work: &str,
        notes: &mut Vec<String>,
        monitor: &Monitor,
    ) -> Result<Option<Cow<'_, core::Quadratic>>> {
        if self.value.is_none() && self.system.is_plain() {
            Ok(None)
        } else {
            self.if_of_use(work, notes, monitor)
        }
    }

    /// The reduced objective for `work` that cannot do without it. If it has to be built, a note says so.
    #[doc(hidden)]
    pub fn reduced(
        &self,
        work: &str,
        notes: &mut Vec<String>,
        monitor: &Monitor,
    ) -> Result<Cow<'_, core::Quadratic>> {
        if let Some(quadratic) = &*self.value {
            return Ok(Cow::Borrowed(quadratic));
        }
        check_dense(&self.system)?;
        let built = presolve(&self.system, Method::Auto, monitor)?;
        notes.push(format!(
            "{work} needs the reduced quadratic, so it built that in memory ({})",
            built.path.name()
        ));
        Ok(Cow::Owned(built.quadratic))
    }
}
