//! Work that may panic or never end.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Panic,
    Hang,
}

/// Does the work on a thread of its own. A thread cannot be killed, so one that hangs runs until the process ends.
pub fn watch<T: Send + 'static>(
    patience: Duration,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Failure> {
    let (sender, receiver) = channel();
    thread::spawn(move || _ = sender.send(work()));
    receiver.recv_timeout(patience).map_err(|error| match error {
        RecvTimeoutError::Timeout => Failure::Hang,
        RecvTimeoutError::Disconnected => Failure::Panic,
    })
}

#[test]
fn a_result_a_panic_and_a_hang_are_told_apart() {
    let long = Duration::from_secs(60);
    assert_eq!(watch(long, || 7), Ok(7));
    assert_eq!(watch(long, || -> u8 { panic!("on purpose") }), Err(Failure::Panic));
    assert_eq!(watch(Duration::from_millis(10), move || thread::sleep(long)), Err(Failure::Hang));
}
