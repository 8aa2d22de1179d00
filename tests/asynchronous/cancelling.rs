//! Futures that are dropped or leaked before they have finished.

use std::mem::forget;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use odc::{Config, Engine, Host, Source};

use crate::executors::{block_on, on_another_thread, pause, register_waits, suspended};
use crate::support::{assert_usable, in_each_tier, in_each_tier_with, tiers};

#[test]
fn a_run_that_is_dropped_at_any_wait_stops_there_and_lets_go() {
    const STEPS: usize = 12;
    in_each_tier_with(
        |config| config.call_depth_limit(10),
        |engine| {
            let (token, started) = (Arc::new(()), Arc::new(AtomicUsize::new(0)));
            let counter = Arc::clone(&started);
            engine.register_async_fn("step", move |Host(token): Host<Arc<()>>| {
                counter.fetch_add(1, Ordering::Relaxed);
                async move {
                    pause().await;
                    drop(token);
                }
            });
            let text = "
                def inner(token, n) if (n == 0) step(token) else inner([token][0], n - 1) + 1;
                def outer(token, steps)
                    for (done = 0; done < steps; done += 1) try { inner(token, done % 5) } catch (error) { caught = 1 }";
            engine.eval::<()>(text).unwrap();

            for step in 1..=STEPS {
                started.store(0, Ordering::Relaxed);
                let future = engine.call_async::<()>("outer", (Host(Arc::clone(&token)), STEPS));
                let future = suspended(future, || started.load(Ordering::Relaxed) == step);
                assert_eq!(Arc::strong_count(&token), 3);
                on_another_thread(|| drop(future));
                engine.collect_garbage();
                assert_eq!(Arc::strong_count(&token), 1);
                assert_eq!(engine.eval::<Vec<usize>>("[done, caught]").unwrap(), [step - 1, 0]);
                block_on(engine.call_async::<()>("outer", (Host(Arc::clone(&token)), STEPS))).unwrap();
                engine.collect_garbage();
            }
        },
    );
}

#[test]
fn a_busy_run_can_be_dropped() {
    in_each_tier(|engine| {
        for text in [
            "while (1) try { while (1) {} } catch (error) { caught = 1 }",
            "def f(n) if (n < 2) n else f(n - 1) + f(n - 2); try { f(90) } catch (error) { caught = 1 }",
        ] {
            let mut polls = 0..5;
            drop(suspended(engine.eval_async::<()>(text), || polls.next().is_none()));
            assert_eq!(engine.get::<i64>("caught").unwrap(), 0);
        }
    });
}

#[test]
fn a_future_that_is_never_polled_does_nothing() {
    let mut engine = Engine::new();
    drop(engine.eval_async::<()>("x = 1"));
    forget(engine.eval_async::<()>("x = 2"));
    assert!(!engine.is_defined("x"));
}

#[test]
fn cancelling_undoes_dynamic_bindings() {
    in_each_tier(|engine| {
        let waiting = register_waits(engine);
        engine.eval::<()>(Source::new("x = 1; def f(x) never()").binding(odc::Binding::Dynamic)).unwrap();
        drop(suspended(engine.call_async::<()>("f", (2,)), || waiting() == 1));
        assert_eq!((engine.get::<i64>("x").unwrap(), waiting()), (1, 0));
    });
}

/// Leaks a run of `function`, whose name and arguments are then freed.
fn leak(engine: &mut Engine, function: &str, token: &Arc<()>) {
    let (name, text, numbers) = (function.to_owned(), "a text that is on the heap".to_owned(), vec![1, 2, 3]);
    let mut polls = 0..8;
    let future = engine.call_async::<String>(&name, (&text, &numbers[..], Host(Arc::clone(token))));
    forget(suspended(future, || polls.next().is_none()));
}

const LEAKED: &str = "
    def waits(text, numbers, token) { for (my(i = 0); i < 5; i += 1) later(i); never(); [text, numbers, token] }
    def spins(text, numbers, token) { while (len(numbers)) numbers = [text, len(numbers)]; token }
    def triple(n) 3 * n";

#[test]
fn an_engine_whose_run_was_leaked_can_be_used() {
    let uses: [fn(&mut Engine); 5] = [
        assert_usable,
        |engine| assert_eq!(engine.call::<i64>("triple", (14,)).unwrap(), 42),
        |engine| assert_eq!(block_on(engine.eval_async::<i64>("later(42)")).unwrap(), 42),
        |engine| engine.set("list", vec!["a text that is on the heap"; 50]).unwrap(),
        |engine| engine.register_fn("len", |list: Vec<()>| list.len()),
    ];
    in_each_tier(|engine| {
        let (token, _) = (Arc::new(()), register_waits(engine));
        engine.eval::<()>(LEAKED).unwrap();
        for (function, next_use) in ["waits", "spins"].into_iter().flat_map(|name| uses.map(|next| (name, next))) {
            leak(engine, function, &token);
            on_another_thread(|| next_use(engine));
            engine.collect_garbage();
            assert_eq!(Arc::strong_count(&token), 1);
        }
    });
}

#[test]
fn an_engine_whose_run_was_leaked_can_be_moved_and_dropped() {
    for (function, (_, config)) in ["waits", "spins"].into_iter().flat_map(|name| tiers().map(|tier| (name, tier))) {
        let (mut engine, token) = (Engine::with_config(config.time_limit(Duration::from_secs(600))), Arc::new(()));
        let _ = register_waits(&mut engine);
        engine.eval::<()>(LEAKED).unwrap();
        leak(&mut engine, function, &token);
        on_another_thread(move || drop(engine));
        assert_eq!(Arc::strong_count(&token), 1);
    }
}

#[test]
fn the_limits_of_a_leaked_run_do_not_bind_what_follows() {
    let mut engine = Engine::with_config(Config::new().fuel(100));
    let (waiting, handle) = (register_waits(&mut engine), engine.interrupt_handle());
    engine.eval::<()>(r#"text = "kept"; def spend() for (i = 0; i < 80; i += 1) {}"#).unwrap();
    forget(suspended(engine.eval_async::<()>("spend(); never()"), || waiting() == 1));
    handle.interrupt();
    assert_eq!(engine.get::<String>("text").unwrap(), "kept");
    engine.call::<()>("spend", ()).unwrap();
}
