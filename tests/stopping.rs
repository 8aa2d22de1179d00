//! Fuel, time limits and interrupts, in every tier, with the engine usable afterwards.

mod support;

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use odc::{Config, Context, Engine, ErrorKind, FromValue, Function, Host, InterruptHandle, ValueRef};
use support::{failure, in_each_tier_with};

/// Runs that would take hours, each in its own way. The setup before each is quick.
const ENDLESS: [(&str, &str); 10] = [
    ("", "while (1);"),
    ("", "for (i = 0; i < 2^61; i += 1) s = xor(s, i)"),
    ("", "for (my(i = 2^61); i > 0; i -= 1) for (my(j); j < 3; j += 1);"),
    ("", "while ({ redo });"),
    ("", "for (;; redo);"),
    ("def f(n) if (n) f(n - 1) + f(n - 1) else 1", "f(90)"),
    ("a = 2^600000 - 1", "powmod(3, a, a - 2)"),
    ("a = 3^600000 + 2; b = 5^400000 + 2", "while (1) gcd(a, b)"),
    ("for (i = 0; i < 60; i += 1) a = [a, a]", "str(a)"),
    ("def again(f) f(f)", "while (1) stubborn(again)"),
];

/// Prepares one of the endless runs, with a host function that swallows errors.
fn prepare(engine: &mut Engine, setup: &str) {
    engine.register_fn("stubborn", |context: &mut Context, f: Function| f.call::<()>(context, (&f,)).is_ok());
    engine.eval::<()>(setup).unwrap();
}

#[test]
fn lines_go_on_after_an_error_until_the_fuel_itself_fails() {
    let mut kinds = Vec::new();
    Engine::with_config(Config::new().fuel(1)).run_lines("abs([]); 2; abs(1); 3", |_, line| {
        kinds.push(line.err().map(|error| error.kind()));
        std::ops::ControlFlow::Continue(())
    });
    assert_eq!(kinds, [Some(ErrorKind::Type), None, Some(ErrorKind::Limit)]);
}

#[test]
fn fuel_is_the_same_in_every_tier_and_full_for_each_run() {
    // 3000 turns, each with a call of a function and of a predefined one, and then a list of 10 KiB.
    const TEXT: &str = "def f(n) abs(n); for (i = 0; i < 3000; i += 1) f(i); a = list(1280)";
    const NEEDED: u64 = 9010;
    in_each_tier_with(
        |config| config.fuel(NEEDED),
        |engine| {
            for _ in 0..3 {
                engine.eval::<()>(TEXT).unwrap();
                assert_eq!(engine.fuel_used(), Some(NEEDED));
            }
        },
    );
    in_each_tier_with(|config| config.fuel(NEEDED - 1), |engine| drop(failure(engine, TEXT, ErrorKind::Limit)));
    in_each_tier_with(
        |config| config.fuel(5000),
        |engine| {
            failure(engine, "while (1) n += 1", ErrorKind::Limit);
            assert_eq!(engine.get::<i64>("n").unwrap(), 5000);
        },
    );
}

#[test]
fn a_comparison_takes_fuel_for_its_shorter_operand() {
    // 3000 turns, and an operand of nearly 2 KiB.
    for (comparison, needed) in [("b == 0", 3000), ("i != b", 3000), ("b < i", 3000), ("b == c", 6000)] {
        in_each_tier_with(
            |config| config.fuel(10_000),
            |engine| {
                engine.eval::<()>("b = 2^16000; c = b + 1").unwrap();
                engine.eval::<()>(&format!("for (i = 0; i < 3000; i += 1) n += {comparison}")).unwrap();
                assert_eq!(engine.fuel_used(), Some(needed), "{comparison}");
            },
        );
    }
}

#[test]
fn work_on_large_values_takes_the_same_fuel_in_every_tier() {
    // The values are of 3 KiB, and each is there only once the loop is hot.
    let works = [
        ("x + 1", 3),
        ("x * 0", 6),
        ("-x", 3),
        ("!x", 0),
        ("x & 1", 3),
        ("x >> 99999", 3),
        ("x == x", 3),
        ("abs(x)", 1),
        ("max(x, 0)", 1),
        ("xor(x, x)", 4),
        ("assert(x)", 1),
        ("[x][0]", 0),
        ("len(s)", 4),
        ("s == s", 3),
        ("s < \"b\"", 0),
        ("s + \"\"", 3),
        ("copy(s)", 4),
    ];
    for (work, units) in works {
        in_each_tier_with(
            |config| config.fuel(1_000_000),
            |engine| {
                engine.register_fn("copy", |text: String| text.len());
                engine.set("long", "a".repeat(3100)).unwrap();
                engine.eval::<()>(format!("huge = 2^24800; def f(x, s) {{ {work}; 0 }}")).unwrap();
                engine.eval::<()>(r#"for (i = 0; i < 3000; i += 1) f(i + 1, "a")"#).unwrap();
                engine.eval::<()>("for (i = 0; i < 3000; i += 1) f(huge, long)").unwrap();
                assert_eq!(engine.fuel_used(), Some(3000 * (2 + units)), "{work}");
            },
        );
    }
}

#[test]
fn fuel_ends_whatever_is_endless() {
    for (setup, text) in ENDLESS {
        in_each_tier_with(
            |config| config.fuel(5000),
            |engine| {
                prepare(engine, setup);
                assert!(failure(engine, text, ErrorKind::Limit).message().contains("fuel"), "{text}");
            },
        );
    }
}

#[test]
fn an_interrupt_ends_whatever_is_endless() {
    for (setup, text) in ENDLESS {
        in_each_tier_with(
            |config| config,
            |engine| {
                prepare(engine, setup);
                let (handle, has_ended) = (engine.interrupt_handle(), AtomicBool::new(false));
                std::thread::scope(|scope| {
                    scope.spawn(|| {
                        while !has_ended.load(Ordering::Relaxed) {
                            std::thread::sleep(Duration::from_millis(40));
                            handle.interrupt();
                        }
                    });
                    let outcome = engine.eval::<()>(text);
                    has_ended.store(true, Ordering::Relaxed);
                    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Interrupted, "{text}");
                });
            },
        );
    }
}

#[test]
fn a_time_limit_ends_a_run_and_not_the_next() {
    for (_, config) in support::tiers() {
        let mut engine = Engine::with_config(config.clone().time_limit(Duration::from_millis(30)));
        for _ in 0..2 {
            assert_eq!(
                failure(&mut engine, "while (1);", ErrorKind::Interrupted).message(),
                "the time limit was reached"
            );
        }
        engine.set("x", vec![1; 100_000]).unwrap();
        let mut patient = Engine::with_config(config.time_limit(Duration::from_secs(600)));
        patient.interrupt_handle().interrupt();
        assert_eq!(patient.eval::<i64>("for (i = 0; i < 5000; i += 1) i").unwrap(), 4999);
    }
}

#[test]
fn among_many_short_runs_a_time_limit_ends_the_long_ones_and_is_never_early() {
    const LIMIT: Duration = Duration::from_millis(5);
    in_each_tier_with(
        |config| config.time_limit(LIMIT),
        |engine| {
            while engine.eval::<()>("def spin(is_endless) while (is_endless);").is_err() {}
            let spin = engine.function::<(bool,), ()>("spin").unwrap();
            // The pauses leave the engine at each stage between being sampled and being forgotten.
            for pause in (0..10).map(|step| Duration::from_micros(400 * step)) {
                for is_endless in (0..=3000).map(|run| run == 3000) {
                    if is_endless {
                        std::thread::sleep(pause);
                    }
                    let start = Instant::now();
                    if let Err(error) = spin.call(engine, (is_endless,)) {
                        assert_eq!(error.message(), "the time limit was reached");
                        assert!(start.elapsed() >= LIMIT);
                    }
                }
            }
        },
    );
}

#[test]
fn a_large_text_runs_and_is_refused_once_the_run_should_stop() {
    let (mut engine, text) = (Engine::new(), "n = n + 1;\n".repeat(10_000));
    let (handle, module) = (engine.interrupt_handle(), "def f() 1;\n".repeat(10_000));
    engine.set_module_resolver(move |name| {
        if name == "stopped" {
            handle.interrupt();
        }
        Ok(Some(module.as_str().into()))
    });
    engine.register_fn("stop_and_read", |context: &mut Context, text: &str| {
        context.interrupt_handle().interrupt();
        context.compile(text).map(drop)
    });
    engine.set("text", &text).unwrap();
    for _ in 0..2 {
        failure(&mut engine, "stop_and_read(text)", ErrorKind::Interrupted);
        failure(&mut engine, "import stopped", ErrorKind::Interrupted);
        assert_eq!(engine.eval::<i64>(format!("n = 0; import fine; {text} n + f()")).unwrap(), 10_001);
    }
    assert_eq!(failure(&mut engine, text.clone() + "1 +", ErrorKind::Syntax).line(), Some(10_001));
    assert_eq!(engine.check(text + "f() + txt").unwrap()[0].help(), "did you mean `text`?");
}

#[test]
fn long_strings_are_the_same_in_pieces() {
    let long = "aé\"合\n".repeat(50_000);
    in_each_tier_with(
        |config| config,
        |engine| {
            engine.set("s", &long).unwrap();
            assert_eq!(engine.eval::<String>("s + s").unwrap(), long.repeat(2));
            assert_eq!(engine.eval::<String>("str([s])").unwrap(), format!("[{long:?}]"));
            let answers =
                engine.eval::<Vec<i64>>(r#"[len(s), s == str(s), s < s + "a", s + "b" < s + "a", "b" + s > s]"#);
            assert_eq!(answers.unwrap(), [250_000, 1, 1, 0, 1]);
        },
    );
}

#[test]
fn copying_out_to_the_host_is_interrupted_only_in_a_run() {
    struct Stopping;
    impl FromValue for Stopping {
        fn from_value(_: ValueRef<'_>) -> odc::Result<Self> {
            HANDLE.with_borrow(|handle| handle.iter().for_each(InterruptHandle::interrupt));
            Ok(Self)
        }
    }
    thread_local!(static HANDLE: RefCell<Option<InterruptHandle>> = const { RefCell::new(None) });

    let mut engine = Engine::new();
    HANDLE.set(Some(engine.interrupt_handle()));
    assert_eq!(engine.eval::<Vec<Stopping>>("a = list(9)").err().unwrap().kind(), ErrorKind::Interrupted);
    assert_eq!(engine.get::<Vec<Stopping>>("a").unwrap().len(), 9);
}

#[test]
fn an_interrupt_during_a_sweep_loses_nothing() {
    struct Stopper(InterruptHandle);
    impl Drop for Stopper {
        fn drop(&mut self) {
            self.0.interrupt();
        }
    }

    in_each_tier_with(
        |config| config,
        |engine| {
            engine.register_fn("stopper", |context: &mut Context| Host(Stopper(context.interrupt_handle())));
            let text = "{ stopper(); a = [] } while (1) { push(a, 2^200 + len(a)); junk = list(99); }";
            failure(engine, text, ErrorKind::Interrupted);
            let check = "for (i = 0; i < len(a); i += 1) { junk = [list(99), 2^300]; assert(a[i] == 2^200 + i) } i";
            assert!(engine.eval::<i64>(check).unwrap() > 100);
        },
    );
}

#[test]
fn an_interrupt_during_a_collection_loses_nothing() {
    const LENGTH: i64 = 200_000;
    let mut engine = Engine::new();
    // Every block has live cells between dead ones, so that any block which is wrongly reused does damage.
    engine.eval::<()>(format!("for (i = 0; i < {LENGTH}; i += 1) {{ a = [i, a]; junk = [i, i] }}")).unwrap();
    engine.collect_garbage();
    engine.register_fn("collect_for", |context: &mut Context, microseconds: u64| {
        let handle = context.interrupt_handle();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(Duration::from_micros(microseconds));
                handle.interrupt();
            });
            context.collect_garbage();
        });
    });

    // Each interrupt comes later than the last, and so in a later phase, until one is too late.
    let mut abandoned = 0;
    let mut delay = 50;
    for _ in 0..1000 {
        let before = engine.stats().collections;
        failure(&mut engine, format!("collect_for({delay}); 1"), ErrorKind::Interrupted);
        let has_ended = engine.stats().collections > before;
        let text = "for (i = 0; i < 3000; i += 1) junk = [0, 0]; s = 0; for (b = a; b; b = b[1]) s += b[0]; s";
        assert_eq!(engine.eval::<i64>(text).unwrap(), LENGTH * (LENGTH - 1) / 2, "after {delay} microseconds");
        abandoned += u32::from(!has_ended);
        if has_ended && abandoned > 0 {
            return;
        }
        engine.collect_garbage();
        // On a busy machine even the first may be too late.
        delay = if has_ended { 50 } else { delay * 3 / 2 };
    }
    panic!("no collection was abandoned");
}
