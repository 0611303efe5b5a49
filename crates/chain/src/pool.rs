//! The threads. A pool ends with its work, so a process that forks later, as Python's do, inherits none.

use std::cell::Cell;

use mipdeco_core::{Error, Result};

use crate::settings::Settings;

const STACK_BYTES: usize = 8 << 20;

thread_local! {
    static IS_OURS: Cell<bool> = const { Cell::new(false) };
}

impl Settings {
    /// Checks the settings, then works with that many threads. Within such work, the pool stays the same.
    #[doc(hidden)]
    pub fn in_pool<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.check()?;
        if IS_OURS.get() {
            return work();
        }
        let builder = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0));
        let pool = builder.stack_size(STACK_BYTES).start_handler(|_| IS_OURS.set(true)).build();
        let pool = pool.map_err(|error| Error::numerical("starting the threads", error.to_string()))?;
        let log = tracing::dispatcher::get_default(Clone::clone);
        let span = tracing::Span::current();
        pool.install(|| tracing::dispatcher::with_default(&log, || span.in_scope(work)))
    }
}
