//! End-to-end tests through the binary.

mod bad_input;
mod compatibility;
mod controls;
mod folder;
mod limits;
mod methods;
mod precision;
mod reference;
mod report;
mod search;
mod support;
mod sweep;
mod thesis;
