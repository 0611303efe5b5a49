//! The shares that one variant rounds, which resolving renews as decisions are made.

use std::borrow::Cow;

use mipdeco_core::{Controls, Fixings, Monitor, Relaxer, Result, Task};

use crate::Variant;
use crate::shares::Shares;
use crate::spatial::Smoother;

/// A relaxation that meets all fixings to this accuracy is still optimal under them.
const ALREADY_FIXED: f64 = 1e-9;

/// Relaxed controls, and the means for the variants that need more than those.
#[derive(Clone, Copy)]
pub struct Relaxed<'a> {
    /// What was relaxed.
    pub task: &'a Task,
    /// The relaxation's optimum.
    pub controls: &'a Controls,
    /// For the variants that resolve.
    pub relaxer: Option<&'a dyn Relaxer>,
    /// For the spatial variants.
    pub smoother: Option<&'a Smoother>,
}

impl<'a> Relaxed<'a> {
    /// The shares of one variant.
    pub fn feed(self, variant: Variant, monitor: &Monitor) -> Feed<'a> {
        let renewal = self.relaxer.filter(|_| variant.resolve).map(|relaxer| Renewal {
            origin: self,
            variant,
            relaxer,
            latest: self.controls.clone(),
            monitor: monitor.clone(),
        });
        Feed { shares: self.shares(variant, self.controls), renewal }
    }

    fn shares(self, variant: Variant, controls: &Controls) -> Shares {
        let smoother = self.smoother.filter(|_| variant.spatial);
        let controls =
            smoother.map_or(Cow::Borrowed(controls), |smoother| Cow::Owned(smoother.smooth(controls)));
        let shares = Shares::of(self.task, &controls);
        if variant.weighted { shares.weighted(&controls) } else { shares }
    }
}

/// What it takes to relax again.
struct Renewal<'a> {
    origin: Relaxed<'a>,
    variant: Variant,
    relaxer: &'a dyn Relaxer,
    latest: Controls,
    monitor: Monitor,
}

/// One variant's shares.
pub struct Feed<'a> {
    /// As they stand.
    pub shares: Shares,
    renewal: Option<Renewal<'a>>,
}

impl Feed<'_> {
    /// Shares that are never renewed.
    pub fn constant(shares: Shares) -> Self {
        Self { shares, renewal: None }
    }

    /// Whether [`Self::renew`] can change the shares.
    pub fn resolves(&self) -> bool {
        self.renewal.is_some()
    }

    /// If the variant resolves and there is time, relaxes again with what is `decided` for an interval and location.
    ///
    /// # Errors
    ///
    /// Those of the relaxer.
    pub fn renew(&mut self, decided: impl Fn(usize, usize) -> Option<bool>) -> Result<()> {
        let Some(renewal) = self.renewal.as_mut().filter(|renewal| renewal.monitor.stop().is_none()) else {
            return Ok(());
        };
        let task = renewal.origin.task;
        let latest = &mut renewal.latest;
        let mut fixings = Fixings::from_rules(task);
        let mut is_outdated = false;
        let mut count = 0;
        for (index, w) in latest.w.iter().enumerate() {
            let interval = index / task.locations();
            let location = index % task.locations();
            if let Some(on) = decided(interval, location) {
                fixings.set(interval, location, Some(on));
                is_outdated |= (w - f64::from(on)).abs() > ALREADY_FIXED;
                count += 1;
            }
        }
        if is_outdated {
            renewal.monitor.progress("resolving", count, task.size());
            *latest = renewal.relaxer.solve(&fixings, Some(&latest.v), &renewal.monitor.muted())?.controls;
            self.shares = renewal.origin.shares(renewal.variant, latest);
        }
        Ok(())
    }
}
