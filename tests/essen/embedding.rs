use odc::{Config, Engine, ErrorKind, Language, Script};

use crate::support::{failure, in_each_tier};
use crate::{essen, output};

#[test]
fn a_file_ending_names_it_and_it_is_checked_but_not_formatted() {
    assert_eq!(Language::of_path("sum.essen"), Language::Essen);
    let mut engine = Engine::new();
    assert!(engine.check(essen("print(1 + 2)")).unwrap().is_empty());
    let error = engine.check(essen("a = 1 +;\nb = 2 3;")).unwrap_err().render();
    assert!(error.contains("<input>:1:") && error.contains("<input>:2:7"), "{error}");
    assert!(essen("a = 1").format().unwrap_err().message().contains("only ODC can be formatted"));
}

#[test]
fn texts_share_their_variables_and_keep_their_own_operators() {
    in_each_tier(|engine| {
        output(engine, "operator 80 o (a) () { a + 1 }; first = function(n) { n o }; p = & s.x");
        output(engine, "operator 80 o (a) () { a * 9 }; s.x = 2");
        assert_eq!(output(engine, "o = 5; print(first(2), o, * p, p == & s.x)"), "3 5 2 1");
        assert_eq!(output(engine, r#"print(eval("2 o"))"#), "18");
    });
}

#[test]
fn a_script_runs_on_any_engine_and_gives_its_last_value() {
    let script = Script::compile(essen("n = if (n) {n} {20}; n += 1")).unwrap();
    assert!(script.inputs().is_empty());
    in_each_tier(|engine| assert_eq!([0; 2].map(|_| engine.run::<i64>(&script).unwrap()), [21, 22]));
}

#[test]
fn odc_and_essen_do_not_disturb_each_other() {
    let mut engine = Engine::with_config(Config::new().strict(true));
    engine.eval::<()>("type = len = str = null = print = 7; x = 1").unwrap();
    assert_eq!(output(&mut engine, "s.a = 0.5; print(x, max, s); x = 2"), "null null {a: 0.5}");
    assert_eq!(engine.eval::<i64>("x").unwrap(), 1);
    assert!(engine.globals().iter().all(|name| !name.contains("essen")));
}

#[test]
fn an_error_names_only_the_programs_own_text() {
    in_each_tier(|engine| {
        let text = "half = function(x) { x /= 0.0 };\nchoose = if;\nchoose(1) { eval(\"1; half(1)\") }";
        let error = failure(engine, essen(text), ErrorKind::Arithmetic).render();
        let calls: Vec<_> = error.lines().filter_map(|line| line.trim().strip_prefix("in ")).collect();
        assert_eq!(
            calls,
            ["half (<input>:1:24)", "<eval> (<eval>:1:4)", "<block> (<input>:3:13)", "<top level> (<input>:3:1)"]
        );
    });
}
