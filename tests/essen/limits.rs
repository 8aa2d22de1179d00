use std::time::Duration;

use odc::{Config, Engine, ErrorKind};

use crate::support::{failure, in_each_tier_with};
use crate::{essen, output};

#[test]
fn a_long_statement_is_flat() {
    const COUNT: usize = 3000;
    let mut engine = Engine::with_config(Config::new().nesting_limit(4));
    let (sum, chain, signs) = (" + 1".repeat(COUNT), "a = ".repeat(COUNT), "- ".repeat(COUNT));
    assert_eq!(output(&mut engine, format!("{chain} 2; print(0{sum}, revision(a), {signs} a)")), "3000 3000 2");
    let members = ".m".repeat(COUNT);
    let text = format!("s{members} = 1; t = s; print(s == t, t{members}); print(t)");
    assert_eq!(output(&mut engine, text), format!("1 1\n{}1{}", "{m: ".repeat(COUNT), "}".repeat(COUNT)));
}

#[test]
fn a_statement_of_very_many_operators_meets_the_limits() {
    let text = format!("1{}", " + 1".repeat(100_000));
    failure(&mut Engine::with_config(Config::new().memory_limit(2 << 20)), essen(&text), ErrorKind::Limit);
    let mut engine = Engine::with_config(Config::new().time_limit(Duration::from_millis(5)));
    failure(&mut engine, essen(text + "; while {1} {}"), ErrorKind::Interrupted);
}

#[test]
fn nesting_is_limited_on_both_sides() {
    for (open, close) in
        [("(", ")"), ("if (1) {", "}"), ("function() {", "}()"), ("x = {", "}; 1"), ("s[", "] == null")]
    {
        let nest = |levels| essen(format!("{}1{}", open.repeat(levels), close.repeat(levels)));
        assert_eq!(Engine::new().eval::<i64>(nest(256)).unwrap(), 1);
        failure(&mut Engine::new(), nest(257), ErrorKind::Limit);
    }
}

#[test]
fn so_are_operands_and_shapes() {
    let wide = |count| (0..count).map(|index| format!("a{index}")).collect::<Vec<_>>().join(", ");
    let shapes =
        |count| (0..count).map(|index| format!("operator 1 o () (\"t{index}\") {{ {index} }};")).collect::<String>();
    let mut engine = Engine::new();
    assert_eq!(
        output(&mut engine, format!("operator 1 o ({}) () {{a31}}; print({}2 o)", wide(32), "1 ".repeat(31))),
        "2"
    );
    assert_eq!(output(&mut Engine::new(), shapes(32) + &shapes(32) + "print(o t31)"), "31");
    for text in [format!("operator 1 o ({}) () {{}}", wide(33)), shapes(33)] {
        failure(&mut engine, essen(text), ErrorKind::Limit);
    }
}

const ENDLESS: [&str; 6] = [
    "while {1} {}",
    r#"s = "eval(s)"; eval(s)"#,
    r#"s = "eval(s += \" \")"; eval(s)"#,
    "b = { eval(b) }; eval(b)",
    "choose = if; b = { choose(1, b) }; eval(b)",
    "s = null; do { s[0] = s; s[1] = s } while {1}",
];

#[test]
fn endless_work_takes_the_same_fuel_in_each_tier() {
    for text in ENDLESS.iter().chain(&["n = 0; for {} {1} {n ++} { print(n, n / 3.0) }"]) {
        let mut results = Vec::new();
        in_each_tier_with(
            |config| config.fuel(2000),
            |engine| {
                let (lines, error) = crate::support::transcript(engine, essen(*text));
                assert_eq!(error.as_ref().unwrap().kind(), ErrorKind::Limit);
                results.push((lines, error.unwrap().render()));
            },
        );
        assert!(results.iter().all(|result| *result == results[0]), "{results:#?}");
    }
}

#[test]
fn eval_that_recurses_reaches_the_call_depth() {
    for text in &ENDLESS[1..5] {
        in_each_tier_with(
            |config| config.call_depth_limit(200),
            |engine| assert!(failure(engine, essen(*text), ErrorKind::Limit).message().contains("depth")),
        );
    }
}

#[test]
fn endless_work_can_be_interrupted() {
    for text in ["while {1} {}", r#"s = "1"; while {1} { eval(s += " ") }"#, ENDLESS[5]] {
        let mut engine = Engine::with_config(Config::new().time_limit(Duration::from_millis(60)));
        failure(&mut engine, essen(text), ErrorKind::Interrupted);
    }
}

#[test]
fn what_eval_has_read_is_freed_and_structures_are_counted() {
    let mut engine = Engine::with_config(Config::new().memory_limit(1 << 20));
    let text = r#"s = "n += 1"; for { n = 0 } { n < 600 } {} { eval(s += " ") }; print(n)"#;
    assert_eq!(output(&mut engine, text), "600");
    assert!(failure(&mut engine, essen(ENDLESS[5]), ErrorKind::Limit).message().contains("memory"));
}
