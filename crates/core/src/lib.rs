//! The types that the stages exchange. Data flows one way:
//!
//! problem → [`System`] → [`Quadratic`] → [`Relaxation`] → [`Solution`] → simulation
//!
//! Intervals and locations count from 0 in memory, and from 1 in every file and message. A vector
//! with one entry an interval and location holds entry `(k, l)` at `k * locations + l`.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod accuracy;
mod clock;
mod controls;
mod error;
pub mod functions;
pub mod geometry;
mod law;
mod ledger;
mod limit;
mod memo;
pub mod memory;
mod mesh;
mod monitor;
mod outcome;
mod parts;
mod quadratic;
mod quotas;
mod relaxation;
mod rules;
mod stage;
mod stepping;
mod supply;
mod system;
mod target;
mod task;
mod term;
mod tightening;
mod timed;
mod tolerance;

pub use accuracy::{Accuracy, ErrorWeights, PRODUCT_ERROR};
pub use clock::{Clock, Date, MICROSECONDS, Zone};
pub use controls::{Controls, Schedule};
pub use error::{Error, Result};
pub use law::{Instruction, Landmarks, Law};
pub use ledger::{Distance, Ledger};
pub use limit::{Limit, Passed};
pub use memo::Memo;
pub use mesh::{Mesh, Probe, Units};
pub use monitor::{Event, Monitor};
pub use outcome::{Milestone, Solution, Status, Stop, relative_gap};
pub use parts::Part;
pub use quadratic::Quadratic;
pub use quotas::{Quota, QuotaKind, Quotas};
pub use relaxation::{Fixings, Relaxation, Relaxer};
pub use rules::{LocationRules, LocationState, Outage, Past, Rule, RuleBook, Rules, Violation};
pub use stage::Stage;
pub use stepping::Stepping;
pub use supply::{Breach, Group, Supply};
pub use system::{Dynamics, Objective, SineGrid, Sparse, System, has_few_states};
pub use task::{Actuator, Budget, MAX_DECISIONS, Task, TimeGrid, TimeScheme};
pub use term::{Tangent, Term, TermKind};
pub use timed::{Edge, Timed};
pub use tolerance::{Magnitudes, tolerance};
