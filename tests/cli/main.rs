//! End-to-end tests through the binary.

mod bad_input;
mod bodies;
mod chain;
mod closed_loop;
mod compatibility;
mod constrained;
mod controls;
mod folder;
mod infinity;
mod limits;
mod long_horizons;
mod methods;
mod nonlinear;
mod precision;
mod reference;
mod released;
mod released_program;
mod released_program_2;
mod report;
mod scales;
mod search;
mod serve;
mod support;
mod sweep;
mod thesis;
mod time_data;
