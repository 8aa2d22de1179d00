//! Source as people save it, and as attackers write it.

mod support;

use odc::{Engine, ErrorKind, LineReader, Source};

const PLAIN: &str = "// 合計を求める表\ndef add(a, b) {\n\ta + b /* 表 */\n}\nadd(40, 2) / x;\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// `PLAIN`, with its comments in another encoding.
fn with_comment(bytes: &[u8]) -> Vec<u8> {
    [b"// ", bytes, b"\ndef add(a, b) {\n\ta + b /* ", bytes, b"*/\n}\nadd(40, 2) / x;\n"].concat()
}

fn saved_forms() -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{PLAIN}");
    vec![
        PLAIN.into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(PLAIN, u16::to_le_bytes),
        utf16(PLAIN, u16::to_be_bytes),
        PLAIN.replace('\n', "\r\n").into(),
        PLAIN.replace('\n', "\r").into(),
        with_comment(b"\x8d\x87\x8c\x76\x95\x5c"),
        with_comment(b"\xb9\xe7\xb7\xd7"),
        with_comment(b"caf\xe9"),
    ]
}

#[test]
fn however_it_was_saved_it_gives_the_same_result_and_the_same_places() {
    for bytes in saved_forms() {
        support::in_each_tier(|engine| {
            let error = support::failure(engine, Source::from_bytes(&bytes, None), ErrorKind::Arithmetic);
            assert_eq!((error.line(), error.column()), (Some(5), Some(12)));
            engine.set("x", 1).unwrap();
            assert_eq!(engine.eval::<i64>(Source::from_bytes(&bytes, None)).unwrap(), 42);
        });
    }
}

#[test]
fn a_stream_gives_the_same_even_byte_by_byte() {
    for bytes in saved_forms() {
        let (mut reader, mut engine) = (LineReader::new("stream", None), Engine::new());
        bytes.chunks(1).for_each(|byte| reader.push(byte));
        let error = engine.eval::<()>(reader.next_line().unwrap()).unwrap_err();
        assert_eq!(error.location().unwrap().to_string(), "stream:5:12");
    }
}

#[test]
fn formatting_keeps_the_encoding_and_every_byte_of_a_comment() {
    let untidy = |comment: &[u8]| [b"x=1;// ", comment, b"\r\n"].concat();
    let tidy = |comment: &[u8]| [b"x = 1; // ", comment, b"\r\n"].concat();
    for (comment, encoding) in [(&b"\x8d\x87\xef\xbf\xbd\xe9"[..], None), (b"\x8d\x87\x8c\x76", "cp932".parse().ok())] {
        assert_eq!(Source::format_bytes("a.dc", &untidy(comment), encoding).unwrap(), tidy(comment));
    }
    let wide = |text: &str| utf16(text, u16::to_be_bytes);
    assert_eq!(Source::format_bytes("a.dc", &wide("\u{feff}合=1"), None).unwrap(), wide("\u{feff}合 = 1\n"));
    assert_eq!(Source::format_bytes("a.dc", &wide(" 合"), None).unwrap(), wide("\u{feff}合\n"));
    assert_eq!(Source::format_bytes("a.dc", b"/*\r\n*/\n1", None).unwrap(), b"/*\r\n*/\n1\n");
    assert!(Source::format_bytes("a.dc", &untidy(b"\x81 "), "shift_jis".parse().ok()).is_err());
}

#[test]
fn another_encoding_outside_comments_is_named_as_the_cause() {
    for bytes in [&b"print(\"\x8d\x87\x8c\x76\x95\x5c\"); 1"[..], b"\x8d\x87 = 1; 2 +", b"caf\xe9 = 1"] {
        for lenient in [false, true] {
            let error = Engine::new().eval::<()>(Source::from_bytes(bytes, None).lenient(lenient)).unwrap_err();
            assert!(
                error.message().contains("encoding")
                    && error.help().unwrap().contains("--encoding")
                    && error.others().is_empty(),
                "{error:?}"
            );
        }
    }
    let declared = Source::from_bytes(b"\"\x8d\x87\x8c\x76\x95\x5c\"", "Shift-JIS".parse().ok());
    assert_eq!(Engine::new().eval::<String>(declared).unwrap(), "合計表");
    assert_eq!(Engine::new().eval::<String>(Source::from_bytes("\"\u{fffd}\"".as_bytes(), None)).unwrap(), "\u{fffd}");
}

#[test]
fn a_look_alike_is_one_error_that_names_the_plain_character() {
    let texts = [
        ("1 ＋ 2", "+"),
        ("1； 2", ";"),
        ("１２ + 1", "1"),
        ("1２", "2"),
        ("1 − 2", "-"),
        ("2 × 3", "*"),
        ("6 ÷ 3", "/"),
        ("1 ≤ 2", "<="),
        ("print(“a b”)", "\""),
        ("print(\"a”)", "\""),
        ("abs（1)", "("),
    ];
    for (text, plain) in texts {
        let error = Engine::new().eval::<()>(text).unwrap_err();
        assert_eq!(
            (error.help(), error.others().len()),
            (Some(&*format!("write the plain `{plain}`")), 0),
            "{error:?}"
        );
    }
}

#[test]
fn error_text_is_short_and_inert_whatever_the_input() {
    let long = "x".repeat(100_000);
    let texts = [
        format!("{long}({long} + {long})"),
        format!("1 {long}"),
        format!("assert(0, \"\x1b[2J{long}\")"),
        format!("def {long}(n) {long}(n); {long}(1)"),
        format!("class C {{}} new C().{long}"),
        format!("import {long}"),
        "@;\n".repeat(10_000),
        "/* ".repeat(30_000),
        "\x1b]0;title\x07 \u{202e}\0".into(),
        "def a() b(); def b() a(); a()".into(),
        format!("[][{}]", "9".repeat(10_000)),
    ];
    for text in texts {
        let error = Engine::new().eval::<()>(text).unwrap_err();
        for shown in [error.render(), error.to_string()] {
            assert!(shown.len() < 4000 && !shown.contains(['\x1b', '\x07', '\0', '\u{202e}']), "{shown:.5000}");
        }
    }
}

#[test]
fn long_tokens_and_many_lines() {
    support::in_each_tier_with(
        |config| config,
        |engine| {
            assert_eq!(
                engine
                    .eval::<i64>(format!("/* {} */ len(\"{}\")", "あ * ".repeat(50_000), "あ".repeat(50_000)))
                    .unwrap(),
                50_000
            );
            assert_eq!(engine.eval::<i64>("n = n + 1;\n".repeat(10_000)).unwrap(), 10_000);
            assert_eq!(engine.eval::<i64>("len(str(7^60000))").unwrap(), 50_706);
        },
    );
}

#[test]
fn places_are_right_however_far_into_a_text() {
    for filler in ["n = 1;\n", "n = 1;\r\n", "n = 1;\r", "合 = 1; ", "\r\n"] {
        for count in (0..40).chain([511, 512, 513, 5000]) {
            let error = Engine::new().eval::<()>(format!(" {}1 / 0", filler.repeat(count))).unwrap_err();
            let expected = match count {
                0 => (1, 4),
                _ if filler.ends_with(' ') => (1, 4 + 7 * count),
                _ => (1 + count, 3),
            };
            assert_eq!((error.line().unwrap(), error.column().unwrap()), expected, "{filler:?} {count}");
        }
    }
}

#[test]
fn an_error_at_the_end_of_a_long_text_keeps_all_of_it_from_running() {
    let start = "n += 1;\n".repeat(5000);
    for (end, cause) in [(&b"1 +"[..], "expected"), (b"break", "only inside a loop"), (b"\"\x8d\x87\"", "encoding")] {
        let mut engine = Engine::new();
        let error = engine.eval::<()>(Source::from_bytes(&[start.as_bytes(), end].concat(), None)).unwrap_err();
        assert!(error.message().contains(cause) && error.line() == Some(5001), "{error}");
        assert!(!engine.is_defined("n"));
    }
}

#[test]
fn a_lenient_text_goes_on_after_any_number_of_errors() {
    let (mut engine, mut errors) = (Engine::new(), 0);
    engine.run_lines(Source::new("@;".repeat(100_001) + "n = 7").lenient(true), |_, line| {
        errors += usize::from(line.is_err());
        std::ops::ControlFlow::Continue(())
    });
    assert_eq!((errors, engine.get::<i64>("n").unwrap()), (100_001, 7));
}
