//! Maps, strings, lists and JSON: at their limits, as they grow, and against models in Rust.

#[path = "../support/mod.rs"]
mod support;

mod growth;
mod limits;
mod messages;
mod models;
