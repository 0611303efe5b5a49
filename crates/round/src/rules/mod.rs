//! Schedules that obey the rules. What a rule means is left to [`mipdeco_core::RuleBook`].

mod capacity;
mod completion;
mod conflict;
mod constraints;
mod rows;
mod trail;

pub use conflict::{Effort, decide};
pub use constraints::Constraints;
pub use rows::{Pick, Rows};
pub use trail::Trail;
