//! From a problem file or a thesis instance name to the system `E u' = A u + B v + f` and its objective.
//!
//! A heat problem `∂u/∂t = κ Δu + Σ f_l v_l + s`, or `∇·(κ∇u)` in place of `κ Δu`, becomes five-point differences
//! on a rectangle, with `E = I`. A matrix model is read as it is. [`Problem`] checks all that the text alone
//! decides, limits included; [`discretize`] checks the values of fields and files, and the step's stability.

mod actuators;
mod band;
mod expression;
mod field;
mod goal;
mod heat;
mod idle;
mod instance;
mod keys;
mod limits;
mod matrices;
mod problem;
mod quantities;
mod reference;
mod schedule;
mod series;
mod stability;
mod supply;
mod surroundings;
mod time;

pub use problem::{Problem, discretize, notes};

/// A commented problem file to start from.
pub const TEMPLATE: &str = include_str!("template.toml");
