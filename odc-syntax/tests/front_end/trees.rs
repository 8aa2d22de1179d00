//! What texts mean.

use expect_test::expect_file;
use odc_syntax::ErrorKind;
use odc_syntax::odc::resolve::front_end;
use odc_syntax::parser::{Binding, Options};
use odc_syntax::tree::{Echo, LineKind, Program};

use crate::{DESK, PLAIN, gallery, meaning, meaning_with, options, source};

/// Checks that each line of `pairs` holds two texts that mean the same, with `≡` between them.
fn assert_same(pairs: &str, desk: bool) {
    for (left, right) in pairs.lines().filter_map(|pair| pair.split_once('≡')) {
        let [one, other] = [left, right].map(|text| meaning(&text.trim().replace('⏎', "\n"), desk).expect(text));
        assert_eq!(one, other, "{left}");
    }
}

fn chunks(text: &str, desk: bool) -> Vec<Program> {
    let (source, mut chunks) = (source(text), Vec::new());
    let mut deliver = |chunk| {
        chunks.push(chunk);
        Ok(())
    };
    options(desk).guard(&source, |options| front_end(&source, options, &mut deliver)).unwrap();
    chunks
}

#[test]
fn numbers_and_data() {
    let texts = r#"
        [1.50, .5, 5., 1e3, 1.e3, 2.5E-3, 1_000.25, 0o17, 1f, 1e-9f, 0x1f]
        "\r\0\u{1F600}\u{e9}"
        #{name: 1, class: 2, "two words": 3, 7: 4, -1: 5, [k]: 6, f"{k}": 7,}.class
        def f(a) def (b) def () a + b
        class C { val f(x) def () this.x + x }
        while (1) def () while (1) break
        rows: for (i, x in xs) for (x in x..=i + 1) redo rows
        while (1) for (x in break) break
        xs[1..3][..n][2..][..][..=1]
        f"a{{{x}}} {m["k"]:*^+08,.2e}{(c) ? f"{1:x}" : #{a: 1}.a:>3}\u{7b}{y:=<99999999999999999999999}"
        try { e } catch (e) { e } + 1; try {} catch { e }
    "#;
    expect_file!["snapshots/data.txt"].assert_eq(&gallery(texts, |text| meaning(text, PLAIN).unwrap()));
}

#[test]
fn desk_mode() {
    let texts = r"
        x /= 7 / 2 ^ -1
        -2^3!^2
        scale += 2; obase = scale; scale(1)
        def f(scale, ibase) { ibase = scale = obase }
        1⏎quit⏎) not read
    ";
    expect_file!["snapshots/desk.txt"].assert_eq(&gallery(texts, |text| meaning(text, DESK).unwrap()));
}

#[test]
fn what_only_looks_like_a_new_form_keeps_its_meaning() {
    let pairs = r"
        0x1e+3 ≡ 30 + 3
        5.f; 5.e; 5.e3x; 5._1; 0xff.e3 ≡ (5).f; (5).e; (5).e3x; (5)._1; (255).e3
        5. e3; 5.⏎ /* */ x ≡ (5).e3; (5).x
        if (a) 5. else 6. ≡ if (a) 5e0 else 6e0
        xs[1..3]; xs[1...5]; xs[1..e3] ≡ xs[1 .. 3]; xs[1 .. 0.5]; xs[1 .. e3]
        try: while (1) break try ≡ while (1) break
        {} catch(1); try⏎(2); {} try ≡ {}; catch(1); try(2); {}; try
        for (in = 0; in < 2; in += 1) in ≡ for ((in = 0); in < 2; in += 1) in
        for (in in in) in ≡ for (x in in) x
        10⏎-3; 7 //2⏎; --x; 5!=120 ≡ 10 - 3; 7; -(-x); 5 != 120
        m = #{}⏎[1]; m = #{}⏎-1; (#{}⏎[1]) ≡ m = #{}; [1]; m = #{}; -1; #{}[1]
    ";
    assert_same(pairs, PLAIN);
    assert_eq!(meaning("a·b; π; quit; scale", PLAIN).unwrap(), "global a·b\nglobal π\nglobal quit\nglobal scale\n");
}

#[test]
fn a_line_break_ends_a_complete_line_in_desk_mode() {
    let pairs = r#"
        10⏎-3⏎(4)⏎[5]⏎!x ≡ 10; -3; (4); [5]; !x
        1 +⏎2⏎max(1,⏎5⏎- 1)⏎x =⏎⏎#{a:⏎1⏎-1} ≡ 1 + 2; max(1, 5 - 1); x = #{a: 1 - 1}
        def f(n)⏎{⏎if (n)⏎return⏎else⏎n⏎-1⏎} ≡ def f(n) { if (n) return else n; -1 }
        def f() { return⏎1 }⏎while (1) { break⏎a } ≡ def f() { return; 1 } while (1) { break; a }
        (a) ? 1⏎- 2⏎:⏎3⏎-4 ≡ (a) ? 1 - 2 : 3; -4
        g(def () {⏎1⏎-2⏎}⏎) ≡ g(def () { 1; -2 })
        class C⏎{⏎val x⏎val f()⏎1⏎} ≡ class C { val x; val f() 1 }
        try⏎{ 1 }⏎catch (e)⏎{ 2 } ≡ try { 1 } catch (e) { 2 }
        try⏎{ 1 }⏎2⏎catch = 3 ≡ try; { 1 }; 2; catch = 3
        1 /*⏎*/ - 2 \⏎- 3 ≡ 1 - 2 - 3
        12\⏎3.\⏎4e\⏎-\⏎1 + na\⏎me.fie\⏎ld; i\⏎f (1) "a\⏎b" + f"c\⏎{d}\⏎" ≡ 123.4e-1 + name.field; if (1) "ab" + f"c{d}"
        1 # one \⏎2 // two of them⏎#{a: 1} ≡ 1; 2; #{a: 1}
        4 // (see below)⏎5 // (roughly)⏎6 // 2 more⏎// 7⏎8; // 9 ≡ 4; 5; 6; 8
        a·b × 2⋅3 ÷ π − 1e−3 ** 2; x ×= 2 ≡ a * b * 2 * 3 / pi - 1e-3 ^ 2; x *= 2
        5!=120; 5! == 120; -3! ≡ 5 != 120; (5!) == 120; -(3!)
        10 % 3; 10%3; 10%(3); x% 3; 10 %-3; 5--3; a - -b ≡ 10%3; 10 % 3; 10 % 3; x % 3; 10 % -3; 5 - -3; a - (-b)
        [1,100]; quit = 6 ≡ [1, 100]; (quit = 6)
    "#;
    assert_same(pairs, DESK);
}

#[test]
fn under_dynamic_binding_every_variable_is_a_global() {
    let dynamic = Options { binding: Binding::Dynamic, ..Options::default() };
    let dump = meaning_with("for (k, v in m) try {} catch (e) { def (x) x + k }", dynamic).unwrap();
    assert!(dump.contains("closure(global x)") && !dump.contains("local"), "{dump}");
}

#[test]
fn loops_and_quiet_tries_are_quiet() {
    let text =
        "for (x in xs) x; try { a = 1 } catch { print(1) }; try { 1 } catch {}; try {} catch { 1 }; def () {}; #{}";
    let lines = chunks(text, PLAIN).into_iter().flat_map(|chunk| chunk.lines);
    let quiet: Vec<_> = lines.map(|line| matches!(line.kind, LineKind::Evaluate(_, Echo::Quiet))).collect();
    assert_eq!(quiet, [true, true, false, false, false, false]);
}

#[test]
fn each_chunk_knows_whether_it_has_closures() {
    let text = ["def f() def () 1;", &"a = 1;".repeat(500)].concat();
    assert_eq!(chunks(&text, PLAIN).iter().map(|chunk| chunk.has_closures).collect::<Vec<_>>(), [true, false]);
}

#[test]
fn every_new_form_counts_against_the_nesting_limit() {
    let forms = [
        ("f\"{", "}\""),
        ("#{a:", "}"),
        ("#{[", "]:1}"),
        ("def () ", ""),
        ("for (x in ", ") 1"),
        ("for (x in a) ", ""),
        ("a[..", "]"),
        ("try {", "} catch {}"),
    ];
    for ((open, close), desk) in forms.into_iter().flat_map(|form| [(form, PLAIN), (form, DESK)]) {
        let nested = |depth| [open.repeat(depth), close.repeat(depth)].join("1");
        assert!(meaning(&nested(120), desk).is_ok(), "{open}");
        assert_eq!(meaning(&nested(20_000), desk).unwrap_err().kind, ErrorKind::Limit, "{open}");
    }
}
