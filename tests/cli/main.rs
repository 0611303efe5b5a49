//! End-to-end tests through the binary.

mod bad_input;
mod folder;
mod methods;
mod reference;
mod search;
mod support;
