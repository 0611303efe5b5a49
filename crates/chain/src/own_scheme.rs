//! Rounding by a scheme that is not ours.

use mipdeco_core::{self as core, Controls, Error, Monitor, Result, Task};
use mipdeco_evaluate::violations;
use mipdeco_relax::Model;
use tracing::info_span;

use crate::settings::Settings;
use crate::summary::{Rounded, Scheduled, Verdict};
use crate::values::{Quadratic, Relaxation, Schedule};

impl Quadratic {
    /// Lets the `scheme` of this `name` round a relaxation, which may be on other grids, and gives its schedule the best
    /// intensities. The scheme gets the relaxed controls and their shares, and must give a schedule of the task's size.
    ///
    /// # Errors
    /// The scheme's own, and bad input if the relaxation is infeasible or the schedule breaks a constraint.
    #[doc(hidden)]
    pub fn round_by(
        &self,
        relaxation: &Relaxation,
        name: &str,
        scheme: impl FnOnce(&Task, &Controls, Vec<f64>) -> Result<core::Schedule> + Send,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Schedule> {
        let refuse = |fault: String, remedy| Error::input(format!("the scheme `{name}`"), fault, remedy);
        let task = &self.system.task;
        self.then(info_span!("round"), settings, monitor, |monitor, notes| {
            let infeasible =
                || refuse("the relaxation is infeasible".to_owned(), "loosen the problem's rules");
            let relaxed = Option::as_ref(&relaxation.value).ok_or_else(infeasible)?;
            let controls = mipdeco_round::transfer(&relaxation.system.task, &relaxed.controls, task)?;
            let schedule = scheme(task, &controls, mipdeco_round::shares(task, &controls))?;
            // Other intensities may mend these two.
            let is_final = |rule: &str| !["max_power", "max_ramp"].contains(&rule);
            if let Some(broken) =
                violations(task, &task.weakest(&schedule)).iter().find(|it| is_final(&it.rule))
            {
                return Err(refuse(
                    format!("its schedule breaks {broken}"),
                    "make it obey the problem's rules",
                ));
            }
            let quadratic = self.unless_plain("rounding", notes, monitor)?;
            let mut model = Model::new(&self.system, quadratic.as_deref());
            model.focus_on(&controls)?;
            let Some(fitted) = model.fit(&schedule, &monitor.untimed())? else {
                let fault =
                    "no intensities were found with which its schedule obeys the limits and the supply";
                return Err(refuse(fault.to_owned(), "make it heed them, or make the limits soft"));
            };
            let best = model.confirm(model.refine(fitted, monitor)?)?;
            let is_own = self.require_same_system("the relaxation", relaxation).is_ok();
            let bound = Some(relaxed.lower_bound).filter(|bound| is_own && bound.is_finite());
            let verdict = Verdict::new(Some(&best), bound, None).judged(settings.gap);
            let rounded = Rounded { verdict, scheme: Some(name.to_owned()), schemes: Vec::new() };
            Ok(((Some(best), Vec::new()), Scheduled::Rounded(rounded)))
        })
        .map(Schedule::named)
    }
}
