//! Runs the library's work without the GIL, and turns its results and errors into Python's.

use std::sync::{Mutex, mpsc};
use std::thread;
use std::time::Duration;

use mipdeco::{Error, Monitor};
use mipdeco_table::{RecordBatch, stream};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::import_exception;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

import_exception!(mipdeco._errors, InputError);
import_exception!(mipdeco._errors, NumericalError);
import_exception!(mipdeco._errors, StorageError);

/// How often Python may run its signal handlers.
const POLL: Duration = Duration::from_millis(50);

pub fn raise(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Input { place, remedy, .. } => InputError::new_err((message, place, remedy)),
        Error::Io { .. } => StorageError::new_err(message),
        Error::Interrupted => PyKeyboardInterrupt::new_err(message),
        _ => NumericalError::new_err(message),
    }
}

/// Each batch is freed as its stream is made.
pub fn streams(batches: Vec<RecordBatch>) -> mipdeco::Result<Vec<Vec<u8>>> {
    let streams = batches.into_iter().map(|batch| stream::write(&batch));
    streams.collect::<Result<_, _>>().map_err(|cause| Error::numerical("passing a table", cause.to_string()))
}

/// Keyword arguments, from their JSON. A fault names its key.
pub fn keywords<T: DeserializeOwned>(text: &str) -> mipdeco::Result<T> {
    let refuse = |place: String, fault: serde_json::Error| {
        Error::input(place, fault.to_string(), "give a value of the type that the function's help names")
    };
    let all: Value = serde_json::from_str(text).map_err(|fault| refuse("the settings".to_owned(), fault))?;
    T::deserialize(&all).map_err(|fault| {
        let mut given = all.as_object().into_iter().flatten();
        let culprit = given.find(|&(key, value)| T::deserialize(json!({ key: value })).is_err());
        refuse(
            culprit.map_or_else(|| "the settings".to_owned(), |(key, value)| format!("{key} = {value}")),
            fault,
        )
    })
}

/// Works on another thread while this one lets Python handle signals, and gives the result as JSON.
/// After a `KeyboardInterrupt` the work stops, and a result is returned only if it has a schedule.
pub fn interruptible<T: Serialize>(
    py: Python,
    work: impl FnOnce(&Monitor) -> mipdeco::Result<T> + Send,
) -> PyResult<String> {
    let (monitor, (sender, receiver)) = (&Monitor::default(), mpsc::channel());
    let receiver = Mutex::new(receiver);
    let mut signal = None;
    let outcome = thread::scope(|scope| {
        scope.spawn(move || sender.send(work(monitor).map(|result| json!(result))));
        loop {
            match py.detach(|| receiver.lock().expect("one thread receives").recv_timeout(POLL)) {
                Ok(outcome) => return outcome,
                Err(mpsc::RecvTimeoutError::Disconnected) => {
                    return Err(Error::numerical("mipdeco", "the work ended without a result"));
                }
                Err(mpsc::RecvTimeoutError::Timeout) => {}
            }
            if let Err(raised) = py.check_signals() {
                monitor.interrupt();
                signal = Some(raised);
            }
        }
    });
    let has_schedule = outcome.as_ref().is_ok_and(|result| !result["schedule"].is_null());
    match signal {
        Some(raised) if !(has_schedule && raised.is_instance_of::<PyKeyboardInterrupt>(py)) => Err(raised),
        _ => outcome.map(|result| result.to_string()).map_err(raise),
    }
}
