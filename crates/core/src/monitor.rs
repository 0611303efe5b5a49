use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::{Error, Result, Stop};

/// Progress, for a front end to draw.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// `done` of `total` parts of the named work are finished.
    #[non_exhaustive]
    Progress {
        /// A few words for the bar's label.
        work: &'static str,
        /// At most `total`.
        done: u64,
        /// In a unit of the work's own, such as time steps.
        total: u64,
    },
    /// The state of a running search.
    #[non_exhaustive]
    Search {
        /// The objective of the best schedule so far, once there is one.
        incumbent: Option<f64>,
        /// The lower bound that is proven so far.
        bound: f64,
        /// How many have been visited.
        nodes: u64,
    },
}

/// Carries events out of a computation, and the interrupt and deadline into it. Clones share the interrupt.
#[derive(Clone, Default)]
pub struct Monitor {
    listener: Option<Arc<dyn Fn(Event) + Send + Sync>>,
    interrupted: Arc<AtomicBool>,
    deadline: Option<Instant>,
    /// An earlier one, for a search that has found nothing yet.
    patience: Option<Instant>,
}

impl Monitor {
    /// A monitor that passes each event to `listener`. Any thread may call that, and waits while it runs.
    pub fn with_listener(listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..Self::default() }
    }

    /// A monitor that also stops `seconds` from now. An earlier deadline stays in force.
    #[doc(hidden)]
    pub fn limited_to(&self, seconds: f64) -> Self {
        let limit = Duration::try_from_secs_f64(seconds.max(0.0)).ok();
        let deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        Self { deadline: deadline.into_iter().chain(self.deadline).min(), ..self.clone() }
    }

    /// A monitor whose deadline is no sooner than `seconds` from now.
    #[doc(hidden)]
    pub fn lasting_at_least(&self, seconds: f64) -> Self {
        let earliest = Instant::now() + Duration::from_secs_f64(seconds);
        Self { deadline: self.deadline.map(|deadline| deadline.max(earliest)), ..self.clone() }
    }

    /// A monitor with half of the time that is left.
    #[doc(hidden)]
    pub fn halved(&self) -> Self {
        let now = Instant::now();
        Self {
            deadline: self.deadline.map(|deadline| now + deadline.saturating_duration_since(now) / 2),
            ..self.clone()
        }
    }

    /// A monitor whose [patience](Self::is_out_of_patience) lasts for half of the time that is left.
    #[doc(hidden)]
    pub fn patient_for_half(&self) -> Self {
        Self { patience: self.halved().deadline, ..self.clone() }
    }

    /// Whether a search that has found nothing should give up.
    #[doc(hidden)]
    pub fn is_out_of_patience(&self) -> bool {
        self.patience.is_some_and(|patience| Instant::now() >= patience)
    }

    /// A monitor that stops with this one but reports nothing, for inner loops.
    #[doc(hidden)]
    pub fn muted(&self) -> Self {
        Self { listener: None, ..self.clone() }
    }

    /// A monitor that reports like this one, but has no deadline and ignores its interrupt.
    #[doc(hidden)]
    pub fn unstoppable(&self) -> Self {
        Self { listener: self.listener.clone(), ..Self::default() }
    }

    /// A monitor that reports and is interrupted like this one, but has no deadline.
    #[doc(hidden)]
    pub fn untimed(&self) -> Self {
        Self { deadline: None, ..self.clone() }
    }

    /// Asks the computation to stop and keep what it has.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    fn emit(&self, event: Event) {
        if let Some(listener) = &self.listener {
            listener(event);
        }
    }

    /// Tells the listener of an [`Event::Progress`].
    #[doc(hidden)]
    pub fn progress(&self, work: &'static str, done: usize, total: usize) {
        self.emit(Event::Progress { work, done: done as u64, total: total as u64 });
    }

    /// Tells the listener of an [`Event::Search`].
    #[doc(hidden)]
    pub fn searching(&self, incumbent: Option<f64>, bound: f64, nodes: u64) {
        self.emit(Event::Search { incumbent, bound, nodes });
    }

    /// Why work that has a partial result should end now, if it should.
    #[doc(hidden)]
    pub fn stop(&self) -> Option<Stop> {
        if self.interrupted.load(Ordering::Relaxed) {
            Some(Stop::Interrupted)
        } else {
            self.deadline.is_some_and(|deadline| Instant::now() >= deadline).then_some(Stop::TimeLimit)
        }
    }

    /// Ends work that has no partial result after an interrupt. The deadline does not apply to such work.
    ///
    /// # Errors
    ///
    /// [`Error::Interrupted`] after an interrupt.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        if self.interrupted.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}
