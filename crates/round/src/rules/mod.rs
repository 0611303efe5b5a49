//! Schedules that obey the rules. What a rule means is left to [`mipdeco_core::RuleBook`].

mod capacity;
mod completion;
mod conflict;
mod constraints;
mod rows;
mod trail;

pub use conflict::{Effort, decide};
pub use constraints::Constraints;
pub use rows::{DEAD_ENDS_A_PAUSE, Next, Pick, Rows};
pub use trail::Trail;
