//! Control with a receding horizon: each step plans a window of intervals, and only its first is applied.
//!
//! A `window` is a small problem of its own, which starts from the measured state and the locations' `history`, and
//! carries the `outlook`. The `solver` keeps the Hessian from one window to the next. The `planner` always comes
//! back with a plan, and asks `lawful` whether the rules can go on after it. The `sensors` sort out the readings
//! that are missing or implausible, and the `observer` makes a state of the rest. `closed_loop` runs all this against
//! a simulated plant, and a `request` is a step as a line of JSON.
//!
//! The crate `mipdeco` publishes it. What is hidden from the documentation serves the other crates, and may change.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod closed_loop;
mod controller;
mod decision;
mod forecast;
mod history;
mod lawful;
mod memory;
mod observer;
mod outlook;
mod planner;
mod request;
mod sensors;
mod settings;
mod solver;
mod window;

pub use closed_loop::{ClosedLoop, Plant, StepRecord, close_loop};
pub use controller::{Controller, Measurement};
pub use decision::Decision;
pub use forecast::{Forecast, GroupForecast, LimitForecast};
pub use request::Request;
pub use settings::ControllerSettings;
