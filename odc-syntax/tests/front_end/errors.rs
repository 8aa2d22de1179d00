//! Syntax errors and their advice. Each text has one mistake, unless it shows how the parser recovers.

use expect_test::expect_file;
use odc_syntax::odc::literal::{unquote, unquote_basic};
use odc_syntax::parser::Options;

use crate::{DESK, PLAIN, gallery, meaning, meaning_with, options};

fn errors(text: &str, desk: bool) -> String {
    let first = meaning(text, desk).expect_err(text);
    let describe = |fault: &odc_syntax::Fault| {
        let position = fault.place.as_ref().unwrap().position();
        let help = fault.help.as_ref().map_or(String::new(), |help| format!("    help: {help}\n"));
        format!("{}:{} {}: {}\n{help}", position.line, position.column, fault.kind, fault.message)
    };
    [&first].into_iter().chain(&first.others).map(describe).collect()
}

#[test]
fn numbers() {
    let texts = r"
        x = 1,5;
        (1,000 + 1)
        1.000.000
        1 000
        $5 + 1
        5€
        200 * 15%;
        15% of 200
        5!
        xs.0
        2e
        1e2.5
        1.5F
        0o18
        0x1.8
        1e-999999999
        1e999999999
    ";
    expect_file!["snapshots/number_errors.txt"].assert_eq(&gallery(texts, |text| errors(text, PLAIN)));
}

#[test]
fn data() {
    let texts = r#"
        "\q"
        "\u00e9"
        "\u{d800}"
        f "a"
        f"{1 + ";⏎2
        f"{a";
        f"{a⏎1;
        f"a⏎1;
        f"{}"
        f"a}"
        f"\{a}"
        f"{a b; c} {d}"
        f"{7//2}"
        f"{x:.2f}"
        f"{x:{w}}"
        f"{x:,8}"
        m = {a: 1};
        m = {"a": 1};
        #{a = 1}
        #{a: 1; b: 2}
        #{a: 1;⏎b = 2;
        #{(k): 1}
        # {a: 1}
        r = 1..3;
        xs[1:3]
        xs[a:b]
        xs[1..=]
        xs[1..2] = ys
        for (i in 0..) 1
        for (i in ..3) 1
        for (a, a in xs) 1
        for (a, b, c in xs) 1
        for (list in xs) 1
        for (x of xs) 1
        for x in xs { 1 }
        if (x in xs) 1
        xs.map(x => x)
        xs.map((x) => x)
        xs.map(|x| x)
        f = def g(x) x
        { def g(x) x }
        def (x) { x }(1)
        def () this
        while (1) { f = def () break; }
        try { 1 }
        try { 1 } except { 2 }
        try { 1 } catch e { 2 }
        try { 1 }; catch { 2 }
        try 1
        throw "no"
    "#;
    expect_file!["snapshots/data_errors.txt"].assert_eq(&gallery(texts, |text| errors(text, PLAIN)));
}

#[test]
fn desk_mode() {
    let texts = r"
        n++
        ++n
        n--
        --n
        a--b
        xs[0]--⏎3
        7//2
        7 // 2
        7 // (a + 1)
        7//2+1
        print(7//2)
        200 + 10% - 5
        200+10%-5
        15% of 200
        5!!
        1,000 + 1
        sqrt(1,000)
        $5
        2x
        2π
        2 pi
        5²
        2(3)
        ibase = 16
        define f(x) { x }
        1⏎+ 2
        else 2
        class P {⏎x⏎val y⏎}
    ";
    expect_file!["snapshots/desk_errors.txt"].assert_eq(&gallery(texts, |text| errors(text, DESK)));
}

#[test]
fn a_malformed_line_of_desk_mode_takes_no_other_with_it() {
    for line in
        ["10%", "n--", "1 + * 2", "(1 2", "f\"{(", "2(3)", "max(1 2,\n3)", "else\nx = 1", "define f(x)\n{\nx\n}"]
    {
        let dump = meaning_with(&format!("{line}\n42"), Options { recover: true, ..options(DESK) }).unwrap();
        assert!(dump.starts_with("invalid") && dump.lines().skip(1).eq(["42"]), "{line}: {dump}");
    }
}

#[test]
fn the_dialects_get_no_new_escapes() {
    for literal in [r#""\r""#, r#""\0""#, r#""\u{41}""#] {
        assert!(unquote(literal).is_ok() && unquote_basic(literal).is_err(), "{literal}");
    }
}
