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
    pub task: &'a Task,
    pub controls: &'a Controls,
    pub relaxer: Option<&'a dyn Relaxer>,
    pub smoother: Option<&'a Smoother>,
}

impl<'a> Relaxed<'a> {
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

struct Renewal<'a> {
    origin: Relaxed<'a>,
    variant: Variant,
    relaxer: &'a dyn Relaxer,
    latest: Controls,
    monitor: Monitor,
}

pub struct Feed<'a> {
    pub shares: Shares,
    renewal: Option<Renewal<'a>>,
}

impl Feed<'_> {
    pub fn constant(shares: Shares) -> Self {
        Self { shares, renewal: None }
    }

    pub fn resolves(&self) -> bool {
        self.renewal.is_some()
    }

    /// If the variant resolves and there is time, relaxes again with what is `decided` for an interval and location.
    pub fn renew(&mut self, decided: impl Fn(usize, usize) -> Option<bool>) -> Result<()> {
        let Some(renewal) = self.renewal.as_mut().filter(|renewal| renewal.monitor.stop().is_none()) else {
            return Ok(());
        };
        let (task, latest) = (renewal.origin.task, &mut renewal.latest);
        let (mut fixings, mut is_outdated, mut count) = (Fixings::from_rules(task), false, 0);
        for (index, w) in latest.w.iter().enumerate() {
            let (interval, location) = (index / task.locations(), index % task.locations());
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
