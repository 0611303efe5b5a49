//! The thesis's schemes.

mod forward;
mod sum_up;

pub use forward::{Criterion, round_forward};
pub use sum_up::sum_up;
