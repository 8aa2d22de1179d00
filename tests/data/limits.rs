//! Small texts that ask for a great deal of memory, depth or time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use odc::{Config, Engine, ErrorKind};

use crate::support::{failure, in_each_tier_with, tiers};

const MEMORY: usize = 2 << 20;

#[test]
fn what_would_not_fit_memory_is_refused() {
    let texts = [
        r#""x".repeat(10^12)"#,
        r#""xy".repeat(10^30)"#,
        r#"f"{1:1000000000000}""#,
        r#"f"{1:0999999999999999999999999,}""#,
        r#"f"{"a":€^999999999999999999999999}""#,
        r#"f"{s}{s}{s}{s}{s}{s}{s}{s}{s}{s}{s}{s}""#,
        r#"s.replace("x", s)"#,
        r#"s.replace("", s)"#,
        r#"s.split("x")"#,
        "s.chars()",
        "list(1000).join(s)",
        r#"list(1000).fill(s).join("")"#,
        "to_json(list(1000).fill(s))",
        "to_json([[1]], 10^12)",
        r#"parse_json("[" + "[],".repeat(50000) + "0]")"#,
        "list(100000).sort()",
        "{ my(xs = [1]); while (1) xs.extend(xs) }",
    ];
    in_each_tier_with(
        |config| config.memory_limit(MEMORY),
        |engine| {
            engine.eval::<()>(r#"s = "x".repeat(200000);"#).unwrap();
            for text in texts {
                let error = failure(engine, format!("try {{ {text} }} catch {{ 0 }}"), ErrorKind::Limit);
                assert!(error.message().contains("memory limit"), "{text}: {error}");
            }
        },
    );
}

#[test]
fn a_number_past_the_size_limit_is_refused_before_the_work() {
    let texts = [
        r#"f"{1:.1000000000000}""#,
        r#"f"{0f:.999999999999999999999999e}""#,
        r#"parse_json("1e999999999")"#,
        r#"parse_json("[1e-99999999999999999999999]")"#,
        r#"decimal("1e-999999999")"#,
        "round(1, 10^12)",
        "set_scale(10^12)",
        "factorial(10^12)",
        "exp(1e9)",
    ];
    in_each_tier_with(
        |config| config.fuel(100),
        |engine| {
            for text in texts {
                assert!(failure(engine, text, ErrorKind::Limit).message().contains("bits"), "{text}");
            }
        },
    );
}

#[test]
fn json_is_nested_up_to_the_limit_and_no_further() {
    in_each_tier_with(
        |config| config.nesting_limit(20),
        |engine| {
            for (open, close) in [("[", "]"), (r#"{"a":"#, "}")] {
                let nested = |depth| format!("{}0{}", open.repeat(depth), close.repeat(depth));
                engine.set("text", nested(20)).unwrap();
                assert_eq!(engine.eval::<String>("to_json(parse_json(text))").unwrap(), nested(20));
                failure(engine, "to_json([parse_json(text)])", ErrorKind::Limit);
                for depth in [21, 1_000_000] {
                    engine.set("text", nested(depth)).unwrap();
                    assert!(failure(engine, "parse_json(text)", ErrorKind::Limit).message().contains("20 levels"));
                }
            }
        },
    );
}

#[test]
fn deep_values_take_no_native_stack() {
    let deep = || {
        let mut engine = Engine::with_config(Config::new().jit(odc::Jit::Off));
        let setup = "def chain(link) { my(x); for (i in 0..20000) x = link(x); x }
            def deep() chain(def (x) [#{next: x}]); a = deep(); b = deep(); f = chain(def (x) def () x);";
        engine.eval::<()>(setup).unwrap();
        engine.collect_garbage();
        assert!(engine.eval::<bool>("equal(a, b) && !equal(a, b[0].next) && f\"{a}\" == str(b)").unwrap());
        assert_eq!(engine.eval::<i64>("for (n = 0; f; n += 1) f = f(); n").unwrap(), 20000);
        failure(&mut engine, "to_json(a)", ErrorKind::Limit);
        failure(&mut engine, "[chain(def (x) [x]), chain(def (x) [x])].sort()", ErrorKind::Limit);
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(deep).unwrap().join().unwrap();
}

/// Two equal values, each of which has 2^60 paths.
const SHARED: &str = "a = 0; b = 0; for (i in 0..60) { a = [a, a]; b = [b, b]; }";

#[test]
fn fuel_ends_what_sharing_makes_endless() {
    in_each_tier_with(
        |config| config.fuel(200),
        |engine| {
            engine.eval::<()>(SHARED).unwrap();
            assert!(engine.eval::<bool>("equal(a, b)").unwrap());
            for text in ["to_json(a)", "f\"{a:5}\"", "a.join(\"\")", "[a, b].sort()", "[a, b].max()", "throw(a)"] {
                assert!(failure(engine, text, ErrorKind::Limit).message().contains("fuel"), "{text}");
            }
        },
    );
}

#[test]
fn an_interrupt_ends_one_long_call() {
    in_each_tier_with(
        |config| config,
        |engine| {
            engine.eval::<()>(SHARED).unwrap();
            for text in ["try { to_json(a) } catch { 0 }", "[a, b].sort()"] {
                let (handle, has_ended) = (engine.interrupt_handle(), AtomicBool::new(false));
                let outcome = std::thread::scope(|scope| {
                    scope.spawn(|| {
                        while !has_ended.load(Ordering::Relaxed) {
                            std::thread::sleep(Duration::from_millis(10));
                            handle.interrupt();
                        }
                    });
                    let outcome = engine.eval::<()>(text);
                    has_ended.store(true, Ordering::Relaxed);
                    outcome
                });
                assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Interrupted, "{text}");
            }
        },
    );
}

#[test]
fn work_on_large_values_takes_the_same_fuel_in_every_tier() {
    let setup = r#"s = " ".repeat(40000); xs = list(5000); ys = xs.copy(); json = to_json(xs);"#;
    let on_strings = r#"s.find("x"); s.contains("xy"); s.starts_with(s); s.ends_with(s); s.split(); s.split("x"); s.lines();
        s.chars(); s.trim(); s.trim_start(); s.trim_end(); s.replace(" ", ""); s.upper(); s.lower(); s.repeat(1);
        f"{s}"; f"{1:40000}"; to_json(s); parse_json(json)"#;
    let on_lists = r#"xs.insert(0, 0); xs.remove(2500); xs.fill(0); [].extend(xs); xs.reverse(); xs.sort(); xs.find(1);
        xs.contains(1); xs.copy(); xs.join(""); xs.sum(); xs.min(); xs.max(); equal(xs, ys); xs[..500].sort(abs)"#;
    let used = tiers().map(|(_, config)| {
        let mut engine = Engine::with_config(config.fuel(1 << 40));
        engine.eval::<()>(setup).unwrap();
        let fuel_for = |text: &str| {
            engine.eval::<()>(text).unwrap();
            let fuel = engine.fuel_used().unwrap();
            assert!(fuel > 15, "{text} took {fuel}");
            fuel
        };
        on_strings.split(';').chain(on_lists.split(';')).map(fuel_for).collect::<Vec<_>>()
    });
    assert!(used.iter().all(|fuel| *fuel == used[0]), "{used:?}");
}

#[test]
fn a_sort_that_runs_out_of_fuel_loses_nothing() {
    for fuel in [30, 300, 1100] {
        in_each_tier_with(
            |config| config.fuel(fuel),
            |engine| {
                let numbers: Vec<i64> = (0..10_000).map(|number| number * 37 % 10_000).collect();
                for text in ["xs.sort()", "xs.sort(abs)", "xs.sort_with(def (a, b) a < b)"] {
                    engine.set("xs", numbers.clone()).unwrap();
                    failure(engine, text, ErrorKind::Limit);
                    assert_eq!(engine.get::<Vec<i64>>("xs").unwrap(), numbers);
                }
            },
        );
    }
}
