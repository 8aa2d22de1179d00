//! What the cases cannot show of Essen: its limits, its place in a host, its manual, and its answer to damaged programs.
#![cfg(feature = "dialects")]

mod embedding;
mod limits;
mod mutations;
mod reals;
#[path = "../support/mod.rs"]
mod support;

use odc::{Engine, Language, Source};

fn essen(text: impl Into<String>) -> Source {
    Source::new(text).language(Language::Essen)
}

/// What a program that must not fail prints.
#[track_caller]
fn output(engine: &mut Engine, text: impl Into<String>) -> String {
    let (lines, error) = support::transcript(engine, essen(text));
    assert!(error.is_none(), "{error:?}");
    lines.join("\n")
}

/// In the manual, a comment after a `print` is what that prints.
#[test]
fn the_manual_shows_what_its_examples_print() {
    let examples: Vec<_> = include_str!("../../docs/essen.md").split("```essen\n").skip(1).collect();
    assert!(examples.len() > 5);
    for example in examples {
        let (code, _) = example.split_once("```").unwrap();
        let printing = code.lines().filter(|line| line.contains("print("));
        let shown: Vec<_> = printing.filter_map(|line| Some(line.split_once(" // ")?.1)).collect();
        assert_eq!(output(&mut Engine::new(), code), shown.join("\n"));
    }
}
