//! The programs in `examples/o3` and in the manual print what they say that they do.

use odc::Engine;

use crate::{o3, output, support};

#[test]
fn inheritance_mixins_and_aspects_are_libraries() {
    for text in [
        include_str!("../../examples/o3/inheritance.o3"),
        include_str!("../../examples/o3/mixins.o3"),
        include_str!("../../examples/o3/aspects.o3"),
    ] {
        let expected: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("// expect: ")).collect();
        assert!(!expected.is_empty());
        support::in_each_tier(|engine| assert_eq!(output(engine, o3(text)), expected));
    }
}

#[test]
fn the_manual_shows_what_its_examples_print() {
    let examples: Vec<_> = include_str!("../../docs/o3.md").split("```o3\n").skip(1).collect();
    assert!(examples.len() > 3);
    for example in examples {
        let (code, _) = example.split_once("```").unwrap();
        let shown = code.lines().filter_map(|line| line.split_once("// prints "));
        let shown: Vec<_> = shown.flat_map(|(_, lines)| lines.split(", then ")).collect();
        assert_eq!(output(&mut Engine::new(), o3(code)), shown);
    }
}
