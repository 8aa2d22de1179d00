//! Where lines end at a prompt and in a stream.

use odc_syntax::tools::{LineSplitter, is_complete};

use crate::{DESK, PLAIN, split};

#[test]
fn input_is_complete_unless_more_could_mend_it() {
    let complete = ["5.", "try", "try {} catch {}", "#{}", "f\"{1 +", "f\"{{", "def () 1", "m.if", "try {} 1"];
    let unfinished = [
        "#{",
        "#{a",
        "#{a:",
        "#{a: 1,",
        "try {}",
        "try {} catch (e)",
        "f = def",
        "rows:",
        "def (x)",
        "for (x in 0..",
        "xs[1..",
    ];
    for desk in [PLAIN, DESK] {
        complete.iter().for_each(|text| assert!(is_complete(text, desk), "{text}"));
        unfinished.iter().for_each(|text| assert!(!is_complete(text, desk), "{text}"));
    }
    for text in ["10%", "n--", "5!", "1 # (", "1 # \\", "quit\n("] {
        assert!(is_complete(text, DESK), "{text}");
    }
    for text in ["12\\", "12\\\n", "\"a\\", "6 ×", "2 **", "10 %", "1\nif (a)\n"] {
        assert!(!is_complete(text, DESK), "{text}");
    }
}

#[test]
fn a_semicolon_or_a_brace_in_a_map_or_an_f_string_ends_nothing() {
    let lines = ["f\"{{;{ {1; \"}\"} }\";", " #{a: {1; 2}; };", " m.for(;", " f\"{(\n;", " for (x in xs) x;", " 3"];
    for size in [1, 3, 100] {
        assert_eq!(split(&lines.concat(), PLAIN, size), lines);
    }
}

#[test]
fn desk_mode_gives_each_line_as_soon_as_its_break_arrives() {
    let lines = [
        "1 + 2",
        "# a note\n\n5!",
        "1 +\n2",
        "if (a)\nb else\nc",
        "def f(x)\n{\n1\n2\n}",
        "try { 1 }\ncatch (e)\n{ 2 }",
        "(a) ? 1\n: 2",
        "12\\\n34 /*\n*/ + 1",
        "new\nP\n()",
        "1 # \\",
        "print(\"open)",
        "(1 + 2\n3",
        "10%",
    ];
    for line_break in ["\n", "\r\n"] {
        let mut splitter = LineSplitter::new("a".into(), None, DESK);
        for line in lines.map(|line| line.replace('\n', line_break)) {
            for byte in line.bytes() {
                splitter.push(&[byte]);
                assert!(splitter.next_line().is_none(), "{line}");
            }
            splitter.push(line_break.as_bytes());
            assert_eq!(splitter.next_line().expect(&line).text(usize::MAX).trim_start(), line);
        }
    }
}

#[test]
fn a_line_knows_its_number_even_if_its_crlf_came_in_two_pieces() {
    let mut splitter = LineSplitter::new("a".into(), None, DESK);
    let mut numbers = Vec::new();
    for byte in b"10\r\n20\r\n\r\n30\r\n" {
        splitter.push(&[*byte]);
        numbers.extend(splitter.next_line().map(|line| line.start().position().after(line.text(usize::MAX)).line));
    }
    assert_eq!(numbers, [1, 2, 4]);
}

/// Each of these would take minutes if a statement were read again for each of its lines.
#[test]
fn a_long_statement_that_arrives_line_by_line_is_read_once() {
    let shapes = [
        ("", "1 +\n", "1"),
        ("[", "1\n,", "]"),
        ("", "if (a)\nb else ", "c"),
        ("", "1234\\\n", "5"),
        ("\"", "a;b\\\n", "\""),
        ("f\"", "\\\n", "\""),
        ("/*", "/* ; */\n", "*/ 1"),
        ("1 // ", "note;", ""),
    ];
    for (start, middle, end) in shapes {
        let text = [start, &middle.repeat(50_000), end, "\n"].concat();
        assert_eq!(split(&text, DESK, middle.len()).len(), 2, "{middle}");
    }
}
