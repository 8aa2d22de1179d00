//! What holds for any text, in both modes.

use fastrand::Rng;
use odc_syntax::odc::parse;
use odc_syntax::parser::Options;
use odc_syntax::tools::{TokenClass, desk_warnings, highlight, is_complete, path_before, warnings};

use crate::generate::{jumble, program};
use crate::{DESK, PLAIN, format, meaning, meaning_with, options, source, split};

const CASES: u64 = 1000;

fn for_any_text(check: impl Fn(&str, bool)) {
    for mut rng in (0..CASES).map(Rng::with_seed) {
        for desk in [PLAIN, DESK] {
            check(&jumble(&mut rng), desk);
            let mut text = program(&mut rng, desk);
            text.insert_str(text.floor_char_boundary(rng.usize(..=text.len())), &jumble(&mut rng));
            check(&text, desk);
        }
    }
}

/// `check` is given each valid program, with its meaning.
fn for_any_program(desk: bool, check: impl Fn(&str, String)) {
    let texts = (0..2 * CASES).map(|seed| program(&mut Rng::with_seed(seed), desk));
    let valid = texts.filter_map(|text| meaning(&text, desk).ok().map(|meaning| check(&text, meaning))).count();
    assert!(valid as u64 > CASES, "only {valid} programs were valid");
}

#[test]
fn nothing_is_lost_and_no_tool_panics() {
    for_any_text(|text, desk| {
        let (source, lenient) = (source(text), Options { recover: true, ..options(desk) });
        for options in [options(desk), lenient] {
            let mut leaves = String::new();
            let parsed = options.guard(&source, |options| {
                parse(&source, options).root().walk(&mut |node| leaves += node.text());
                Ok(())
            });
            assert_eq!((parsed.is_ok(), &*leaves), (true, text));
        }
        assert_eq!(highlight(text, desk).into_iter().map(|(range, _)| &text[range]).collect::<String>(), text);
        assert!(path_before(text, desk).is_none_or(|path| text.ends_with(path[path.len() - 1])), "{text:?}");
        assert!(meaning_with(text, lenient).is_ok() && desk_warnings(&source, &lenient).is_ok(), "{text:?}");
        let checked = warnings(&source, &options(desk), &Default::default(), false);
        assert_eq!(checked.is_ok(), meaning(text, desk).is_ok(), "{text:?}");
    });
}

#[test]
fn a_stream_is_cut_at_the_same_places_however_it_arrives() {
    for_any_text(|text, desk| {
        let whole = split(text, desk, usize::MAX);
        assert_eq!(whole.concat(), text);
        assert_eq!(split(text, desk, 1), whole);
        assert_eq!(split(text, desk, 7), whole);
    });
}

#[test]
fn formatting_keeps_the_tokens_and_the_meaning_and_is_idempotent() {
    for desk in [PLAIN, DESK] {
        let tokens = |text: &str| -> Vec<String> {
            let pieces = highlight(text, desk).into_iter().filter(|(_, class)| *class != TokenClass::Space);
            pieces.map(|(range, _)| text[range].trim_end().to_owned()).collect()
        };
        for_any_program(desk, |text, old_meaning| {
            let tidy = format(text, desk).unwrap();
            assert_eq!(meaning(&tidy, desk).ok(), Some(old_meaning), "{text:?}\n{tidy}");
            assert_eq!(tokens(&tidy), tokens(text), "{text:?}");
            assert_eq!(format(&tidy, desk).unwrap(), tidy, "{text:?}");
        });
    }
}

#[test]
fn the_splitter_and_the_parser_agree_on_where_desk_lines_end() {
    for_any_program(DESK, |text, _| {
        // A stream cannot look at the next line, so it misreads what depends on that.
        for line in split(text, DESK, usize::MAX).iter().take_while(|line| meaning(line, DESK).is_ok()) {
            let is_last = text.ends_with(line.as_str());
            assert!(is_last || is_complete(&format!("{line}\n"), DESK), "{line:?} was cut too soon");
            for (range, _) in highlight(line, DESK).into_iter().filter(|(_, class)| *class == TokenClass::Space) {
                let (before, space) = (&line[..range.start], &line[range]);
                if space.contains('\n') && !space.starts_with('\\') && is_complete(&format!("{before}\n"), DESK) {
                    assert_eq!(meaning(before, DESK).unwrap(), "", "{line:?} was cut too late");
                }
            }
        }
    });
}
