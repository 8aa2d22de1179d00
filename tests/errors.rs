//! Errors and warnings as people read them. `UPDATE_EXPECT=1` rewrites the files in `tests/snapshots`.

mod support;

use expect_test::expect_file;
use odc::{Engine, Source};

/// Each text, followed by what `describe` says of it.
fn gallery(texts: &[&str], describe: impl Fn(&str) -> String) -> String {
    texts.iter().map(|text| format!("=== {}\n{}\n\n", text.replace('\n', "\n    "), describe(text))).collect()
}

/// The rendered error, which must be the same in every tier.
fn error(source: Source) -> String {
    let rendered = support::tiers()
        .map(|(_, config)| Engine::with_config(config).eval::<()>(source.clone().named("a")).unwrap_err().render());
    assert!(rendered.iter().all(|text| *text == rendered[0]), "{rendered:#?}");
    rendered[0].clone()
}

fn warnings(text: &str) -> String {
    Engine::new()
        .check(Source::new(text).named("a"))
        .unwrap()
        .iter()
        .map(odc::Warning::render)
        .collect::<Vec<_>>()
        .join("\n")
}

#[test]
fn habits_from_other_languages() {
    let texts = [
        "x++;",
        "for (i = 0; i < 9; i++) s += i;",
        "x--;",
        "++x;",
        "r = 1.5.2;",
        "r = 1,5;",
        "m = a > b ? a : b;",
        "m = a > (b) ? a : b;",
        "if (a) b = 1; else b = 2;",
        "while (1) { if (a) continue; }",
        "2 ** 10;",
        "if (a) { 1 } elif (b) { 2 } else { 3 }",
        "if a > 1 { 1 } else { 2 }",
        "for x in xs { print(x); }",
        "a and b;",
        "let x = 1;",
        "function f(x) { x }",
        "print 'a';",
        "s = 'a';",
        "# a comment",
        "a === b;",
        "x <<= 1;",
        "class P { val x = 0; }",
        "my x = 1;",
    ];
    expect_file!["snapshots/habits.txt"].assert_eq(&gallery(&texts, |text| error(text.into())));
}

#[test]
fn each_mistake_is_one_syntax_error() {
    let texts = [
        "a = 1\nb = 2 +;\ndef f(x, x) {\n    y = (x + 1;\n    break;\n    g(1 2);\n}\nc = [1, 2;\nreturn 3;",
        "def f(x) {\n    if (x) {\n        1\n}\ndef g() 2;\ng();",
        "print(\"open);\nprint(2);",
        "a = 1; }\nb = 2;",
        "for (i = 0, i < 3; i += 1) { print(i); }",
        "class C {\n    val a\n    val b;\n    def f() { 1 }\n}",
        "def f() {\n    1 /* open\n}",
        "if (a) { 1 } + 2;",
        "a + 1 = 2;",
        "list = 3; def new() 1;",
        "1 +",
    ];
    expect_file!["snapshots/syntax.txt"].assert_eq(&gallery(&texts, |text| error(text.into())));
}

#[test]
fn errors_at_run_time() {
    let texts = [
        "名前 = \"日本語\";\t名前 + 1;",
        "\tl = [1, 2, 3];\n\t\tl[3];",
        "def inner(n) 1 / n;\ndef down(n) if (n) down(n - 1) else inner(n);\ndown(3000);",
        "class Point { val width; val area() this.widht }\nnew Point().area();",
        "def total(a, b) a + b;\ntotl(1, 2);",
        "def total(a, b) a + b;\ntotal(1);",
        "2(3 + 4);",
        "[1].append(2);",
        "assert(1 > 2, \"order\");",
    ];
    expect_file!["snapshots/running.txt"].assert_eq(&gallery(&texts, |text| error(text.into())));
}

#[cfg(feature = "dialects")]
#[test]
fn errors_in_the_dialects() {
    let minic = [
        "int f(bool b) { return b; }\nint main() { int count; cuont = f(1); }",
        "int main() {\n  print 3 - 1;\n  int late\n  x = ;\n}",
    ];
    let isshiki = [
        "const k = 1;\nk = 2;",
        "var a;\nbegin\n  a := 1;\n  while a do a = 1;\n  print a\nend",
        "function f(n); return 1 / n;\nprint f(0);",
    ];
    let show = |texts, language| gallery(texts, |text| error(Source::new(text).language(language)));
    expect_file!["snapshots/dialects.txt"]
        .assert_eq(&(show(&minic, odc::Language::MiniC) + &show(&isshiki, odc::Language::Isshiki)));
}

#[test]
fn traps_get_warnings() {
    let texts = [
        "total = 1; print(totl);",
        "def sum(l) { my(s); for (i = 0; i < len(l); i += 1) s += l[i]; s }\nfor (i = 0; i < 3; i += 1) sum([i]);",
        "def swap(l) { t = l[0]; l[0] = l[1]; l[1] = t; }",
        "def f(x) { x * 2; }",
        "def sign(x) { if (x < 0) -1 else 1; }",
        "n = 5; --n;",
        "x = 5; 0 < x < 10;",
        "a = 1; a + (a) ? 2 : 3;",
    ];
    assert!(texts.iter().all(|text| Engine::new().check(*text).unwrap().len() == 1));
    expect_file!["snapshots/warnings.txt"].assert_eq(&gallery(&texts, warnings));
}

#[test]
fn correct_programs_get_none() {
    let texts = [
        "def tick() { count += 1; } def reset() { count = 0; } tick(); count",
        "def setup(n) { table = list(n); table[0] = 1; } def get(i) table[i]; setup(3); get(0)",
        "def compute() { result = 5; result += 1; } compute(); result",
        "def next(restart) { if (restart) n = 0; n += 1; n }",
        "def f(x) { print(x); } def g(x) { x && f(x); } class C { val a; init() { this.a; } }",
        "import numbers; sort([2, 1], ascending)",
        "a = 5; a--1; a - -1; -(-a); (0 < a) < 2; a + ((a) ? 1 : 2); 0 < a == 1",
    ];
    texts.iter().for_each(|text| assert_eq!(warnings(text), ""));

    let folders = ["benches/programs", "benches/styles", "benches/integers", "examples/scripts"]
        .map(|folder| std::fs::read_dir(folder).unwrap());
    let programs: Vec<_> = folders
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "dc"))
        .collect();
    assert!(programs.len() > 20);
    programs.iter().for_each(|path| assert_eq!(warnings(&std::fs::read_to_string(path).unwrap()), "", "{path:?}"));
}
