//! What the cases cannot show of o3: the words of its errors, its limits, its place in a host, and its examples.
#![cfg(feature = "dialects")]

mod embedding;
mod errors;
mod examples;
mod limits;
mod mutations;
#[path = "../support/mod.rs"]
mod support;

use odc::{Engine, Language, Source};

fn o3(text: impl Into<String>) -> Source {
    Source::new(text).language(Language::O3)
}

/// A program whose `main` has these statements.
fn main_with(statements: &str) -> String {
    format!("app = cluster main = proc() {statements} end end")
}

/// What a program that must not fail prints.
#[track_caller]
fn output(engine: &mut Engine, source: Source) -> Vec<String> {
    let (lines, error) = support::transcript(engine, source);
    assert!(error.is_none(), "{error:?}");
    lines
}
