//! Runs groups of cases on all cores.
//!
//! Each worker has a thread pool of its own. In a common pool, a case that waits for its parts would take up
//! other cases meanwhile, and their time would count against its timings and its time limit.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use mipdeco_chain::Settings;
use mipdeco_core::{Monitor, Result};

use crate::group::Group;
use crate::job::CaseResult;
use crate::own_schemes::OwnSchemes;
use crate::solve::Shared;

type Sink<'a> = &'a (dyn Fn(CaseResult) -> Result<()> + Sync);

/// Hands each case to `sink` as it ends. It stops early at an interrupt, or at the sink's first error.
pub fn run(groups: &[Group], schemes: &OwnSchemes, monitor: &Monitor, sink: Sink) -> Result<()> {
    let threads = rayon::current_num_threads();
    let total = groups.iter().map(Group::cases).sum();
    let workers = threads.min(total);
    let queues = groups
        .iter()
        .map(|group| Queue { group, next: AtomicUsize::new(0), shared: Mutex::default() })
        .collect();
    let crew = Crew {
        queues,
        next: AtomicUsize::new(0),
        done: AtomicUsize::new(0),
        total,
        halted: AtomicBool::new(false),
        schemes,
        monitor,
        sink,
    };
    monitor.progress("cases", 0, total);
    let work = |worker: usize| {
        let mut settings = Settings::default();
        settings.threads = Some((threads + worker) / workers);
        settings.in_pool(|| crew.work())
    };
    std::thread::scope(|scope| {
        let running: Vec<_> = (0..workers).map(|worker| scope.spawn(move || work(worker))).collect();
        running.into_iter().try_for_each(|worker| worker.join().expect("cases catch their panics"))
    })
}

impl Group {
    /// Runs the cases on as many threads as the current rayon pool has. A case that fails gives a result that says
    /// so, and one that is interrupted gives none.
    pub fn run(&self, schemes: &OwnSchemes, monitor: &Monitor) -> Vec<CaseResult> {
        let results = Mutex::new(Vec::new());
        let keep = |result| {
            results.lock().expect("no one panics with the lock").push(result);
            Ok(())
        };
        match run(std::slice::from_ref(self), schemes, monitor, &keep) {
            Ok(()) => results.into_inner().expect("no one panics with the lock"),
            Err(error) => self.failed(&error.to_string()),
        }
    }
}

struct Crew<'a> {
    queues: Vec<Queue<'a>>,
    /// The first group that no worker has begun.
    next: AtomicUsize,
    done: AtomicUsize,
    total: usize,
    halted: AtomicBool,
    schemes: &'a OwnSchemes,
    monitor: &'a Monitor,
    sink: Sink<'a>,
}

struct Queue<'a> {
    group: &'a Group,
    next: AtomicUsize,
    /// Weak, so that the group's presolves are freed when its last worker leaves.
    shared: Mutex<Weak<Shared<'a>>>,
}

impl<'a> Crew<'a> {
    /// Takes whole groups while there are any, then helps with those of the others.
    fn work(&self) -> Result<()> {
        let untouched = std::iter::from_fn(|| self.queues.get(self.next.fetch_add(1, Relaxed)));
        untouched
            .chain(&self.queues)
            .try_for_each(|queue| self.drain(queue))
            .inspect_err(|_| self.halted.store(true, Relaxed))
    }

    fn drain(&self, queue: &Queue<'a>) -> Result<()> {
        let shared = {
            let mut weak = queue.shared.lock().expect("no one panics with the lock");
            let shared = weak
                .upgrade()
                .unwrap_or_else(|| Arc::new(Shared::new(queue.group, self.schemes, self.monitor.muted())));
            *weak = Arc::downgrade(&shared);
            shared
        };
        while !self.halted.load(Relaxed)
            && self.monitor.check().is_ok()
            && let Some((key, job)) = queue.group.jobs.get(queue.next.fetch_add(1, Relaxed))
            && let Some(result) = shared.run(key, job)
        {
            (self.sink)(result)?;
            self.monitor.progress("cases", self.done.fetch_add(1, Relaxed) + 1, self.total);
        }
        Ok(())
    }
}
