//! Sources that may hold only expressions, and formulas.

use odc::{Binding, Config, Decimal, Engine, Error, ErrorKind, Jit, List, Script, Source};

use crate::desk;
use crate::support::{HAS_JIT, in_each_tier};

/// The error's kind, and the text that it marks.
fn marked<'a>(error: &Error, text: &'a str) -> (ErrorKind, &'a str) {
    (error.kind(), &text[error.range().expect("it should have a place")])
}

#[test]
fn what_is_no_expression_is_refused_before_anything_runs() {
    let offences = [
        ("1 + (x = 2)", false, "an assignment", 6),
        ("xs[0] += 1", false, "an assignment", 1),
        ("[1].map(def (n) total = n)", false, "an assignment", 17),
        (r#"f"{(x = 1)}""#, false, "an assignment", 5),
        ("try { 1 } catch { x = 1 }", false, "an assignment", 19),
        ("{ my(x = 1); x }", false, "a declaration", 6),
        ("1 + { while (1); }", false, "a loop", 7),
        ("for (i = 0; i < 9; i += 1) i", false, "a loop", 1),
        ("for (x in [1]) x", false, "a loop", 1),
        ("def f() 1", false, "a definition", 1),
        ("class C {}", false, "a definition", 1),
        ("import tools", false, "an import", 1),
        ("scale = 2", true, "an assignment", 1),
        ("1 + (obase += 2)", true, "an assignment", 6),
        ("quit", true, "a command", 1),
    ];
    let mut engine = Engine::new();
    engine.register_fn("ran", || -> i64 { unreachable!("no line may run") });
    for (text, is_desk, noun, column) in offences {
        let source = |text: &str| Source::new(text).desk_mode(is_desk);
        let restricted = source(&format!("ran();\n{text}")).expression_only(true);
        let errors = [
            engine.eval::<()>(restricted.clone()).unwrap_err(),
            engine.check(restricted.clone()).unwrap_err(),
            Script::compile(restricted).unwrap_err(),
            engine.formula::<(), ()>(&[], source(&format!("\n{text}"))).unwrap_err(),
        ];
        for error in errors {
            assert_eq!(error.message(), format!("only expressions are allowed here, and this is {noun}"), "{text}");
            assert_eq!(error.kind(), ErrorKind::Syntax);
            // An assignment may be marked at its operator.
            assert!(error.line() == Some(2) && error.column() >= Some(column), "{text}: {error:?}");
        }
    }
}

#[test]
fn expressions_of_every_kind_are_allowed() {
    let text = r#"1; if ([1, 2].any(def (n) n > 1)) f"{try { #{a: 7}.b } catch (e) { e.kind }}" else "none""#;
    let unrestricted: String = Engine::new().eval(text).unwrap();
    assert_eq!(Engine::new().eval::<String>(Source::new(text).expression_only(true)).unwrap(), unrestricted);
    assert_eq!(Engine::new().eval::<i64>(desk("scale + 3!").expression_only(true)).unwrap(), 26);
}

#[test]
fn a_lenient_source_fails_line_by_line() {
    let (mut engine, mut lines) = (Engine::new(), Vec::new());
    engine.run_lines(Source::new("1; x = 2; 3 +; 4").lenient(true).expression_only(true), |_, line| {
        lines.push(line.err().map(|error| error.kind()));
        std::ops::ControlFlow::Continue(())
    });
    assert_eq!(lines, [None, Some(ErrorKind::Syntax), Some(ErrorKind::Syntax), None]);
    assert!(!engine.is_defined("x"));
}

#[cfg(feature = "dialects")]
#[test]
fn a_dialects_program_is_no_expression() {
    let programs = [(odc::Language::MiniC, "int main() { return 1; }"), (odc::Language::Isshiki, "var x; x = 1;")];
    for (language, text) in programs {
        let source = Source::new(text).language(language);
        Script::compile(source.clone()).unwrap();
        let error = Script::compile(source.clone().lenient(true).expression_only(true)).unwrap_err();
        assert!(error.message().starts_with("only expressions") && error.line().is_some(), "{error:?}");
        assert!(Engine::new().formula::<(), ()>(&[], source).unwrap_err().message().contains("only ODC"));
    }
}

#[test]
fn a_formula_is_a_function_of_its_parameters() {
    in_each_tier(|engine| {
        engine.eval::<()>("limit = 100; count = 0; def seen() price").unwrap();
        let globals = engine.globals();
        let is_large = engine.formula::<(f64, i64), bool>(&["price", "count"], "price * count > limit").unwrap();
        let sum = engine.formula::<(Vec<i64>, i64), i64>(&["xs", "k"], "xs.map(def (x) x * k).map(abs).sum()").unwrap();
        let half = engine.formula::<[i64; 1], f64>(&["π"], desk("round(pi / 2, 1)")).unwrap();
        let bound = engine.formula::<(i64,), i64>(&["price"], Source::new("seen() + price").binding(Binding::Dynamic));
        let bound = bound.unwrap();
        for count in 0..8 {
            assert_eq!(is_large.call(engine, (25.5, count)).unwrap(), count >= 4);
            assert_eq!(is_large.call(engine, (1e300, count)).unwrap(), count > 0);
            assert_eq!(sum.call(engine, (vec![1, -2], count)).unwrap(), 3 * count);
            assert_eq!(half.call(engine, [count]).unwrap(), count as f64 / 2.0);
            assert_eq!(bound.call(engine, (count,)).unwrap(), 2 * count);
        }
        assert_eq!(engine.globals(), globals);
    });
}

#[test]
fn parameters_are_checked() {
    let mut engine = Engine::new();
    let mut refusal = |names: &[&str]| {
        let error = engine.formula::<(i64, i64), i64>(names, "1").unwrap_err();
        (error.kind(), error.message().to_owned())
    };
    assert_eq!(
        refusal(&["a"]),
        (ErrorKind::Arity, "this formula has 1 parameter, but its type has 2 arguments".into())
    );
    assert_eq!(refusal(&["a", "a"]), (ErrorKind::Name, "the parameter `a` is repeated".into()));
    for name in ["", "unit price", " b", "1st", "while", "this", "a.b", "b) 1; def f(c", "b//"] {
        let message = format!("the parameter `{name}` is no name that a variable can have");
        assert_eq!(refusal(&["a", name]), (ErrorKind::Name, message));
    }
    let sum = engine.formula::<Vec<i64>, i64>(&["a", "größe"], "a + größe").unwrap();
    assert_eq!(sum.call(&mut engine, vec![1, 2]).unwrap(), 3);
    assert_eq!(sum.call(&mut engine, vec![1]).unwrap_err().kind(), ErrorKind::Arity);
}

#[test]
fn mistakes_are_marked_in_the_users_text() {
    let mut engine = Engine::new();
    engine.set("discount", 1).unwrap();
    let mistakes = [
        ("2 * prise", "prise", "did you mean `price`?"),
        ("price - discont * other", "discont", "did you mean `discount`?"),
        ("rond(price)", "rond", "did you mean `round`?"),
        ("[1].map(def (x) x * pric) + other", "pric", "did you mean `price`?"),
        ("price + floor", "floor", "`floor` is a library function, which must be called: `floor(..)`"),
        ("pow(price, 2)", "pow", "a power is written with `^`, as in `2^10`"),
    ];
    for (text, name, help) in mistakes {
        let error = engine.formula::<(i64,), i64>(&["price"], text).unwrap_err();
        assert_eq!((marked(&error, text), error.help()), ((ErrorKind::Name, name), Some(help)));
    }
    for text in ["", "// nothing", "1; 2", "1 } def f() { 2", "1) + (2", "price +", "return 1", "this"] {
        let error = engine.formula::<(i64,), i64>(&["price"], Source::new(text).lenient(true)).unwrap_err();
        assert_eq!(marked(&error, text).0, ErrorKind::Syntax, "{text}");
    }

    let text = "1 +\n 6 / price";
    let share = engine.formula::<(i64,), i64>(&["price"], Source::new(text).named("cell B2")).unwrap();
    let error = share.call(&mut engine, (0,)).unwrap_err();
    assert_eq!((marked(&error, text), error.source_name()), ((ErrorKind::Arithmetic, "/"), Some("cell B2")));
}

#[test]
fn a_hot_formula_is_compiled() {
    let mut engine = Engine::with_config(Config::new().jit_threshold(10));
    let area = engine.formula::<(f64, f64), f64>(&["width", "height"], "width * height / 2").unwrap();
    (0..200).for_each(|n| assert_eq!(area.call(&mut engine, (f64::from(n), 3.0)).unwrap(), f64::from(n) * 1.5));
    assert_eq!(engine.stats().compiled == ["<formula>"], HAS_JIT);
}

#[test]
fn every_kind_of_argument_reaches_compiled_code_intact() {
    let mut engine = Engine::with_config(Config::new().jit(Jit::Always).gc_stress(true));
    let names = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"];
    let show = engine.formula(&names, "str([[0], a, b, to_json([c, e, f, i]), d, g, h, j])").unwrap();
    let price: Decimal = "19.90".parse().unwrap();
    for (text, float) in [("tiny", -0.5), ("tiny", f64::INFINITY), ("no longer tiny", 0.5), ("é", 1e300)] {
        let list = List::new(&mut engine, [1]).unwrap();
        let arguments = (text, float, true, 'x', None::<i64>, Some(0), &price, list, (), 0.25f32);
        let shown: String = show.call(&mut engine, arguments).unwrap();
        let float: String = engine.call("str", (float,)).unwrap();
        assert_eq!(shown, format!(r#"[[0], "{text}", {float}, "[true,null,0,0]", "x", 19.90, [1], 0.25]"#));
    }

    let length = engine.formula::<(List,), i64>(&["xs"], "len(xs)").unwrap();
    let (own, foreign) = (List::new(&mut engine, [1]).unwrap(), List::new(&mut Engine::new(), [1]).unwrap());
    (0..3).for_each(|_| assert_eq!(length.call(&mut engine, (own.clone(),)).unwrap(), 1));
    assert_eq!(length.call(&mut engine, (foreign,)).unwrap_err().kind(), ErrorKind::Type);
}
