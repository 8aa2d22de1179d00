//! Calling Rust from ODC: host functions, their state, their errors, and the host's own values.

mod support;

use std::error::Error as _;
use std::num::ParseIntError;
use std::sync::{Arc, mpsc};

use odc::{Context, Error, ErrorKind, Function, Host, HostType, List, Object, Value};
use support::{failure, in_each_tier};

/// Runs `call` often enough, for each `i`, that it ends up in compiled code.
fn hot(call: &str) -> String {
    format!("def hot(i) {call}; for (i = 0; i < 1200; i += 1) last = hot(i); last")
}

#[test]
fn closures_take_typed_arguments() {
    in_each_tier(|engine| {
        engine.register_fn("none", || 7);
        engine.register_fn(
            "join",
            |text: &str, count: usize, loud: bool| if loud { text.to_uppercase() } else { text.repeat(count) },
        );
        engine.register_fn("eight", |a: i8, b: i16, c: i32, d: i64, e: u8, f: u16, g: u32, h: u64| {
            format!("{a}{b}{c}{d}{e}{f}{g}{h}")
        });
        let text = hot(r#"join("a", i % 3, 0) + eight(1, 2, 3, i, 5, 6, none(), 8)"#);
        assert_eq!(engine.eval::<String>(text).unwrap(), "aa12311995678");
    });
}

#[test]
fn closures_take_any_number_of_arguments() {
    in_each_tier(|engine| {
        engine.register_fn("count", |values: &[Value]| values.len());
        engine.register_fn("sum", |terms: &[i128]| terms.iter().sum::<i128>());
        let text = hot(r#"sum(count(), count([], "a"), 2^70, i, 1, 1, 1, 1, 1, 1)"#);
        assert_eq!(engine.eval::<i128>(text).unwrap(), (1 << 70) + 1207);
    });
}

#[test]
fn a_wrong_argument_is_named() {
    in_each_tier(|engine| {
        engine.register_fn("add", |a: i64, b: u8| a + i64::from(b));
        let message = |engine: &mut _, text: &str, kind| failure(engine, text, kind).message().to_owned();
        assert_eq!(
            message(engine, "add(1, [])", ErrorKind::Type),
            "argument 2 of `add` must be an integer, but is a list"
        );
        assert_eq!(
            message(engine, &hot("add(1, i)"), ErrorKind::Type),
            "argument 2 of `add` must be an integer that fits `u8`, but is the integer 256"
        );
        assert_eq!(message(engine, "add(1)", ErrorKind::Arity), "`add` takes 2 arguments, but was given 1");
        assert_eq!(
            message(engine, "len(1)", ErrorKind::Type),
            "argument 1 of `len` must be a list, a string or a map, but is an integer"
        );
    });
}

#[test]
fn an_err_is_a_host_error_at_the_call_and_gives_its_source_back() {
    in_each_tier(|engine| {
        engine.register_fn("number", |i: i64| if i < 1100 { "1" } else { "x" }.parse::<i64>());
        let error = failure(engine, hot("number(i)"), ErrorKind::Host);
        assert_eq!((error.column(), error.range()), (Some(12), Some(11..20)));
        assert!(error.source().unwrap().is::<ParseIntError>());
        let calls: Vec<_> =
            error.call_stack().iter().map(|frame| (frame.function().to_owned(), frame.location().is_some())).collect();
        assert_eq!(calls, [("number".into(), false), ("hot".into(), true), ("<top level>".into(), true)]);
        assert_eq!(engine.get::<i64>("i").unwrap(), 1100);
    });
}

#[test]
fn errors_work_with_anyhow() {
    in_each_tier(|engine| {
        engine.register_fn("refuse", |n: i64| -> anyhow::Result<i64> { anyhow::bail!("not {n}") });
        let mut run = || -> anyhow::Result<i64> { Ok(engine.eval("refuse(3)")?) };
        let error = run().unwrap_err();
        assert_eq!(
            (error.downcast_ref::<Error>().unwrap().kind(), error.root_cause().to_string()),
            (ErrorKind::Host, "not 3".into())
        );
    });
}

#[test]
fn a_panic_is_a_host_error() {
    in_each_tier(|engine| {
        engine.register_fn("fragile", |i: i64| assert!(i < 1100, "too many"));
        let error = failure(engine, hot("fragile(i)"), ErrorKind::Host);
        assert_eq!((error.message(), error.column()), ("`fragile` panicked: too many", Some(12)));
        assert_eq!(engine.eval::<i64>("hot(1) + i").unwrap(), 1100);
    });
}

#[test]
fn host_functions_borrow_state() {
    struct Log(Vec<i64>);
    in_each_tier(|engine| {
        engine.register_fn("log", |log: &mut Log, n: i64| log.0.push(n));
        engine.register_fn("logged", |context: &mut Context| context.state::<Log>().map_or(0, |log| log.0.len()));
        failure(engine, "log(1)", ErrorKind::Host);
        engine.set_state(Log(Vec::new()));
        assert_eq!(engine.eval::<i64>(hot("{ log(i); logged() }")).unwrap(), 1200);
        assert_eq!(engine.take_state::<Log>().unwrap().0, Vec::from_iter(0..1200));
    });
}

#[test]
fn host_functions_call_back() {
    in_each_tier(|engine| {
        engine.register_fn("map", |context: &mut Context, list: List, callback: Function| {
            list.to_vec::<Value>(context)?
                .into_iter()
                .map(|item| callback.call(context, (item,)))
                .collect::<odc::Result<Vec<Value>>>()
        });
        engine.eval::<()>("def wrap(x) [10 / x]").unwrap();
        assert_eq!(engine.eval::<Vec<Vec<i64>>>(hot("map([1, 2], wrap)")).unwrap(), [[10], [5]]);

        let error = failure(engine, "def outer() map([0], wrap); outer()", ErrorKind::Arithmetic);
        let calls: Vec<_> = error.call_stack().iter().map(|frame| frame.function().to_owned()).collect();
        assert_eq!(calls, ["wrap", "map", "outer", "<top level>"]);
    });
}

#[test]
fn a_host_function_may_handle_an_error_and_redefine_what_is_running() {
    in_each_tier(|engine| {
        engine.register_fn("attempt", |context: &mut Context, text: &str| context.eval::<i64>(text).unwrap_or(-1));
        engine.eval::<()>("def unit() 1").unwrap();
        let text = r#"for (i = 0; i < 1500; i += 1) { if (i == 1400) attempt("def unit() 2"); s += unit() + attempt("[][0]") } s"#;
        assert_eq!(engine.eval::<i64>(text).unwrap(), 100);
    });
}

#[test]
fn print_goes_where_the_host_wants() {
    struct Full;
    impl std::io::Write for Full {
        fn write(&mut self, _: &[u8]) -> std::io::Result<usize> {
            Err(std::io::ErrorKind::StorageFull.into())
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    in_each_tier(|engine| {
        let (sender, lines) = mpsc::channel();
        engine.on_print(move |line| sender.send(line.to_owned()).unwrap());
        engine.set_output_base(16).unwrap();
        engine.eval::<()>(r#"print("a\nb", [-255], str(255)); print()"#).unwrap();
        assert_eq!(Vec::from_iter(lines.try_iter()), ["a\nb [-ff] 255", ""]);
        engine.set_output(Full);
        assert!(failure(engine, "print(1)", ErrorKind::Host).source().unwrap().is::<std::io::Error>());
    });
}

#[derive(Clone)]
struct Counter(i64, #[allow(dead_code)] Arc<()>);

fn with_counters(engine: &mut Context) -> Arc<()> {
    let alive = Arc::new(());
    let weak = Arc::downgrade(&alive);
    engine.register_type(
        HostType::new("Counter")
            .method("add", |counter: &mut Counter, terms: &[i64]| counter.0 += terms.iter().sum::<i64>())
            .method("get", |counter: &Counter| counter.0)
            .method("equals", |counter: &Counter, other: Host<Counter>| counter.0 == other.0.0),
    );
    engine.register_fn("counter", move |start: i64| Host(Counter(start, weak.upgrade().unwrap())));
    alive
}

#[test]
fn host_values_have_methods() {
    in_each_tier(|engine| {
        let _alive = with_counters(engine);
        engine.eval::<()>("class Fake { val get() 0 } c = counter(0); both = [c, new Fake()]; get = c.get").unwrap();
        assert_eq!(engine.eval::<i64>(hot("{ c.add(1, 1); both[i & 1].get() + get() }")).unwrap(), 2400);
        assert_eq!(
            engine.eval::<String>("str([c, get, c.equals(counter(2400)), c == c])").unwrap(),
            "[<Counter>, <function Counter.get>, 1, 1]"
        );
        assert_eq!(engine.get::<Object>("c").unwrap().with(engine, |counter: &mut Counter| counter.0).unwrap(), 2400);

        failure(engine, "c.missing()", ErrorKind::Member);
        failure(engine, "c.get = 1", ErrorKind::Type);
        let error = failure(engine, "c.equals(new Fake())", ErrorKind::Type);
        assert_eq!(
            error.message(),
            "argument 1 of `Counter.equals` must be the host's `Counter`, but is an object of `Fake`"
        );
    });
}

#[test]
fn host_values_are_dropped_when_collected() {
    in_each_tier(|engine| {
        let alive = with_counters(engine);
        engine
            .eval::<()>(
                "kept = counter(0); for (i = 0; i < 1200; i += 1) { a = [counter(i), 0]; a[1] = a; a[0].get(); } a = 0",
            )
            .unwrap();
        engine.collect_garbage();
        assert_eq!(Arc::strong_count(&alive), 2);
        *engine = odc::Engine::new();
        assert_eq!(Arc::strong_count(&alive), 1);
    });
}

#[test]
fn a_panic_in_the_hosts_other_code_leaves_the_engine_usable() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("in drop");
        }
    }
    in_each_tier(|engine| {
        engine.set("bomb", Host(Bomb)).unwrap();
        engine.set("bomb", 0).unwrap();
        engine.collect_garbage();
        let report = std::panic::AssertUnwindSafe(|| engine.run_lines("[1]", |_, _| panic!("in the report")));
        assert!(std::panic::catch_unwind(report).is_err());
        assert_eq!(engine.eval::<Vec<i64>>("[bomb]").unwrap(), [0]);
    });
}
