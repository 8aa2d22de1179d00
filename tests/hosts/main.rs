//! A host's data through serde, and its own types with their properties and operators.

mod borrowing;
#[cfg(feature = "serde")]
mod data;
mod diagnostics;
#[path = "../support/mod.rs"]
mod support;
mod types;

use odc::{Engine, ErrorKind};

/// Evaluates `expression` for each `i` below 40, which is often enough for the eager tiers to compile it.
fn hot(expression: &str) -> String {
    format!("def hot(i) {expression}; for (i in 0..40) last = hot(i); last")
}

#[track_caller]
fn message(engine: &mut Engine, text: &str, kind: ErrorKind) -> String {
    support::failure(engine, text, kind).message().to_owned()
}
