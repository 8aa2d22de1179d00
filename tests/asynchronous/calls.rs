//! Calling async functions: from where that works, what comes back, and from where it does not.

use std::future::ready;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Poll;

use odc::{Context, Engine, ErrorKind, FromValue, Function, IntoValue, Module, Script, ValueRef};

use crate::executors::{block_on, pause, register_waits};
use crate::support::{HAS_JIT, failure, in_each_tier, in_each_tier_with};

#[test]
fn each_way_to_start_a_run_can_wait() {
    in_each_tier(|engine| {
        let _ = register_waits(engine);
        block_on(async {
            assert_eq!(engine.eval_async::<i64>("def f(a, b) later(a) * later(b); f(2, 3) + later(1)").await?, 7);
            assert_eq!(engine.call_async::<i64>("f", (6, 7)).await?, 42);
            assert_eq!(engine.call_async::<i64>("later", [5]).await?, 5);
            assert_eq!(engine.run_async::<Vec<i64>>(&Script::compile("[f(1, 2), f(3, 4)]")?).await?, [2, 12]);
            assert_eq!(engine.get::<Function>("f")?.call_async::<i64>(engine, (4, 5)).await?, 20);
            assert_eq!(engine.function::<(i64, i64), i64>("f")?.call_async(engine, (8, 9)).await?, 72);
            Ok::<(), odc::Error>(())
        })
        .unwrap();
    });
}

#[test]
fn async_functions_take_up_to_eight_parameters_and_can_be_in_modules() {
    #[allow(clippy::too_many_arguments, reason = "that is what is tested")]
    async fn sum(a: i8, b: i16, c: i32, d: i64, e: u8, f: u16, g: u32, h: Vec<i64>) -> String {
        pause().await;
        format!("{a}{b}{c}{d}{e}{f}{g}{h:?}")
    }
    in_each_tier(|engine| {
        let mut module = Module::new();
        module.register_async_fn("nothing", || async {}).register_async_fn("size", |text: &str| ready(text.len()));
        engine.register_module("waits", module);
        engine.register_async_fn("sum", sum);
        let text = r#"import waits; sum(nothing(), size("é"), 3, 4, 5, 6, 7, [8, 9])"#;
        assert_eq!(block_on(engine.eval_async::<String>(text)).unwrap(), "0234567[8, 9]");
    });
}

#[test]
fn hot_code_waits_without_losing_its_values() {
    in_each_tier_with(
        |config| config,
        |engine| {
            let _ = register_waits(engine);
            engine.register_async_fn("text", |n: i64| async move { format!("the number {n}") });
            let text = r#"
                class Tally { val n; val add(k) this.n += later(k) }
                def depth(n) if (n == 0) later(0) else 1 + depth(n - 1);
                def work(count) {
                    my(tally = new Tally(), kept = [text(7)], size = 0);
                    for (my(i = 0); i < count; i += 1) { tally.add(i); size += len([text(i), depth(3)]) };
                    str([tally.n, size, kept])
                }
                work(2000)"#;
            assert_eq!(block_on(engine.eval_async::<String>(text)).unwrap(), r#"[1999000, 4000, ["the number 7"]]"#);
        },
    );
    let mut engine = Engine::with_config(odc::Config::new().jit_threshold(2));
    let _ = register_waits(&mut engine);
    block_on(engine.eval_async::<()>("for (i = 0; i < 100; i += 1) later(i)")).unwrap();
    assert_eq!(engine.stats().compiled_entries > 0, HAS_JIT);
}

#[test]
fn errors_have_their_kind_and_the_place_of_the_call() {
    in_each_tier(|engine| {
        engine.register_async_fn("number", |text: String| async move {
            pause().await;
            text.parse::<i64>()
        });
        let error = block_on(engine.eval_async::<i64>("def f(text)\n  number(text);\nf(\"x\")")).unwrap_err();
        assert_eq!((error.kind(), error.line()), (ErrorKind::Host, Some(2)));
        assert_eq!(error.call_stack().iter().take(2).map(|call| call.function()).collect::<Vec<_>>(), ["number", "f"]);
        assert!(std::error::Error::source(&error).unwrap().is::<std::num::ParseIntError>());
        let caught = block_on(engine.eval_async::<String>(r#"try { f("x") } catch (error) { error.kind }"#));
        assert_eq!(caught.unwrap(), "host");

        for (text, kind) in [
            ("number(1)", ErrorKind::Type),
            ("number()", ErrorKind::Arity),
            ("1 +", ErrorKind::Syntax),
            (r#"1 / number("0")"#, ErrorKind::Arithmetic),
            (r#"[number("1")]"#, ErrorKind::Type),
        ] {
            assert_eq!(block_on(engine.eval_async::<i64>(text)).unwrap_err().kind(), kind, "{text}");
        }
        assert_eq!(block_on(engine.call_async::<()>("missing", ())).unwrap_err().kind(), ErrorKind::Name);
        let foreign: Function = Engine::new().eval("def f() 1; f").unwrap();
        assert_eq!(block_on(foreign.call_async::<()>(engine, ())).unwrap_err().kind(), ErrorKind::Type);
    });
}

#[test]
fn a_panic_in_a_future_is_a_host_error_that_no_script_catches() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("in a drop");
        }
    }
    in_each_tier(|engine| {
        engine.register_async_fn("early", || -> std::future::Ready<()> { panic!("before the future") });
        engine.register_async_fn("late", || async {
            pause().await;
            assert!(std::hint::black_box(false), "after a pause");
        });
        engine.register_async_fn("dropped", || {
            let bomb = Bomb;
            std::future::poll_fn(move |_| Poll::Ready(size_of_val(&bomb)))
        });
        for (name, message) in [("early", "before the future"), ("late", "after a pause"), ("dropped", "in a drop")] {
            let error = block_on(engine.eval_async::<()>(format!("try {{ {name}() }} catch (error) {{ 1 }}")));
            let error = error.unwrap_err();
            assert_eq!((error.kind(), error.message()), (ErrorKind::Host, &*format!("`{name}` panicked: {message}")));
        }
    });
}

#[test]
fn a_panic_in_a_conversion_reaches_the_host_and_ends_the_run() {
    struct Unconvertible;
    impl IntoValue for Unconvertible {
        fn into_value(self, _: &mut Context) -> odc::Result<ValueRef<'_>> {
            panic!("going in")
        }
    }
    impl FromValue for Unconvertible {
        fn from_value(_: ValueRef<'_>) -> odc::Result<Self> {
            panic!("coming out")
        }
    }
    in_each_tier(|engine| {
        let _ = register_waits(engine);
        assert!(
            catch_unwind(AssertUnwindSafe(|| block_on(engine.call_async::<()>("later", (Unconvertible,))))).is_err()
        );
        assert!(catch_unwind(AssertUnwindSafe(|| block_on(engine.eval_async::<Unconvertible>("later(1)")))).is_err());
        assert_eq!(block_on(engine.eval_async::<i64>("later(1)")).unwrap(), 1);
    });
}

#[test]
fn a_plain_run_cannot_wait() {
    in_each_tier(|engine| {
        engine.register_async_fn("fetch", || -> std::future::Ready<()> { unreachable!("it is not even started") });
        for _ in 0..2 {
            let error = failure(engine, "def f() fetch(); f()", ErrorKind::Host);
            assert_eq!(error.message(), "`fetch` is async, and cannot be called in a run that is not async");
            assert!(error.help().unwrap().contains("call_async"));
            assert_eq!(engine.call::<()>("f", ()).unwrap_err().message(), error.message());
            block_on(engine.eval_async::<()>("1")).unwrap();
        }
    });
}

#[test]
fn nothing_waits_beneath_a_frame_of_the_host() {
    /// Its conversion calls an async function.
    struct Calling;
    impl IntoValue for Calling {
        fn into_value(self, context: &mut Context) -> odc::Result<ValueRef<'_>> {
            block_on(context.eval_async::<i64>("later(1)"))?.into_value(context)
        }
    }
    in_each_tier(|engine| {
        let _ = register_waits(engine);
        engine.register_fn("apply", |context: &mut Context, f: Function| f.call::<i64>(context, (1,)));
        engine.register_fn("nest", |context: &mut Context, f: Function| block_on(f.call_async::<i64>(context, (1,))));
        engine.register_fn("convert", || Calling);
        engine.register_async_fn("convert_later", || async { Calling });
        engine.eval::<()>("def waits(n) later(n); def plain(n) n + 1").unwrap();

        let message = "`later` is async, and cannot be called beneath a synchronous call from the host";
        for text in ["apply(waits)", "apply(later)", "nest(waits)", "convert()", "convert_later()"] {
            let error = block_on(engine.eval_async::<()>(text)).unwrap_err();
            assert_eq!((error.kind(), error.message()), (ErrorKind::Host, message), "{text}");
        }
        assert_eq!(block_on(engine.call_async::<()>("plain", (Calling,))).unwrap_err().message(), message);
        assert_eq!(engine.set("x", Calling).unwrap_err().kind(), ErrorKind::Host);
        assert_eq!(block_on(engine.eval_async::<i64>("apply(plain) + nest(plain) + waits(3)")).unwrap(), 7);
    });
}

#[test]
fn a_future_can_run_another_engine() {
    in_each_tier(|engine| {
        engine.register_async_fn("elsewhere", |text: String| async move {
            let mut other = Engine::new();
            let _ = register_waits(&mut other);
            other.eval_async::<i64>(text).await
        });
        assert_eq!(block_on(engine.eval_async::<i64>(r#"elsewhere("later(40)") + 2"#)).unwrap(), 42);
    });
}
