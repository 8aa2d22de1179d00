//! Warnings about the new forms, and those that point to desk mode.

use expect_test::expect_file;
use odc_syntax::parser::{Binding, Options};
use odc_syntax::tools::{Warning, desk_warnings, warnings};

use crate::{DESK, PLAIN, gallery, options, source};

fn describe(warnings: Vec<Warning>) -> String {
    let describe = |Warning { kind, message, help, place }| {
        format!("{kind} at `{}`: {message}\n    help: {help}\n", &place.source.text[place.span.range()])
    };
    warnings.into_iter().map(describe).collect()
}

fn check(text: &str, options: Options<'_>, knows_imports: bool) -> String {
    let known = ["print", "xs"].into_iter().map(Into::into).collect();
    describe(warnings(&source(text), &options, &known, knows_imports).expect(text))
}

#[test]
fn traps_get_warnings() {
    let texts = r#"
        { my(go = def (n) go(n - 1)); go(1) }
        f = def (x) { x * 2; }
        f = def (x) { t = x; t * t }
        def f() { try { t = 1 } catch { t = 2 } t }
        for (x in xs) print(x); x
        try {} catch (err) {} err
        flor(1.5)
        print(round)
        xs.push(round)
        2 * pi
        f"{#{a: xs[..totl]}}"
    "#;
    let one =
        |text: &str| Some(check(text, options(PLAIN), false)).filter(|found| found.lines().count() == 2).expect(text);
    expect_file!["snapshots/warnings.txt"].assert_eq(&gallery(texts, one));
}

#[test]
fn habits_of_desk_mode_get_warnings_from_both_functions() {
    let texts = r"
        7 / 2
        x = -(100 * 37) / 120
        print(2^70 / 3 + 1)
        scale = 2; 1
        def f() { obase = 16 }
        ibase = 16
        7//2
        10⏎-3
        print⏎(4)
        xs⏎[0]
    ";
    let both = |text: &str| {
        let found = describe(desk_warnings(&source(text), &options(PLAIN)).unwrap());
        assert_eq!((found.lines().count(), &found), (2, &check(text, options(PLAIN), false)), "{text}");
        found
    };
    expect_file!["snapshots/desk_warnings.txt"].assert_eq(&gallery(texts, both));
}

#[test]
fn correct_programs_get_none() {
    let texts = [
        "round(1.5); xs.map(int).fold(0, lcm); null",
        "{ my(go); go = def (n) go(n - 1); my(round = def (x) round(x, 2)); }",
        "def f() { k = 2; def () k } for (i, x in xs) try { i + x } catch (e) { e }",
        "def f() { try { t = 1 } catch {} t }",
        "6 / 2; 7.0 / 2; 7 / 2f; 1 / 0; def f() 7 / 2; def () 7 / 2; xs[0] / 2; 2^2^9 / 2; 9^99999999999 / 2",
        "scale = 2; 3 * scale; xs.obase = 1; { my(ibase = 2); }",
        "scale = 2; scale",
        "import m; scale = 2",
        "7 // the days\n; 8; // 2",
        "10\n  -3; 10 -\n(3); print(1\n-2); if (xs)\n-1; {}\n-1;\n-2",
    ];
    texts.iter().for_each(|text| assert_eq!(check(text, options(PLAIN), false), "", "{text}"));
    assert_eq!(check("pi + e + last + ans + _\n-7 / 2\nscale = 3", options(DESK), false), "");
    let dynamic = Options { binding: Binding::Dynamic, ..Options::default() };
    assert_eq!(check(texts[2], dynamic, false), "");
}

#[test]
fn a_call_is_checked_once_the_imports_are_known() {
    assert_eq!(check("import m; missing(1)", options(PLAIN), false), "");
    assert!(check("import m; missing(1)", options(PLAIN), true).starts_with("unassigned at `missing`"));
}

#[test]
fn a_malformed_line_hides_no_warning_about_another() {
    assert!(describe(desk_warnings(&source("1 +; 7 / 2"), &options(PLAIN)).unwrap()).starts_with("dropped-remainder"));
}
