//! Runs that move between threads, by hand and under tokio.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use odc::{Engine, Function, Script, Source};
use tokio::runtime::{Builder, Runtime};

use crate::executors::{hopping, register_waits};
use crate::support::{assert_usable, in_each_tier, tiers};

fn runtime(threads: usize) -> Runtime {
    Builder::new_multi_thread().worker_threads(threads).enable_time().build().unwrap()
}

#[test]
fn a_run_parses_compiles_and_panics_on_whichever_thread_it_is() {
    thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });
    in_each_tier(|engine| {
        let _ = register_waits(engine);
        engine.register_fn("calls_here", || CALLS.replace(CALLS.get() + 1));
        engine.register_fn("nested", |context: &mut odc::Context, text: &str| context.eval::<i64>(text));
        engine.register_fn("explode", || assert!(std::hint::black_box(false), "on the last thread"));
        engine.set_module_resolver(|name| Ok(Some(Source::new(format!("def {name}(n) later(n) + 1")))));
        let text = r#"
            import first; sum = first(1); import second; sum += second(2);
            for (i = 0; i < 20; i += 1) sum += later(i) + calls_here() + nested("len(str([1, [2]]))");
            import third; third(sum)"#;
        let (sum, suspensions) = hopping(engine.eval_async::<i64>(text));
        assert_eq!(sum.unwrap(), 2 + 3 + 190 + 20 * 8 + 1);
        assert!(suspensions >= 23);
        let error = hopping(engine.eval_async::<()>("later(1); explode()")).0.unwrap_err();
        assert_eq!(error.message(), "`explode` panicked: on the last thread");
    });
}

#[test]
fn many_engines_share_the_threads_of_a_runtime() {
    let runtime = runtime(4);
    let script = Script::compile("def sum(n) { my(s = 0); for (my(i = 0); i < n; i += 1) s += fetch(i); s }").unwrap();
    let configs = tiers().into_iter().cycle().take(16);
    let tasks = configs.zip(20..).map(|((_, config), count): (_, i64)| {
        let script = script.clone();
        runtime.spawn(async move {
            let mut engine = Engine::with_config(config);
            engine.register_async_fn("fetch", |n: i64| async move {
                tokio::time::sleep(Duration::from_micros(n as u64 % 3)).await;
                tokio::spawn(async move { 2 * n }).await
            });
            engine.run_async::<()>(&script).await?;
            assert_eq!(engine.call_async::<i64>("sum", (count,)).await?, count * (count - 1));
            assert_eq!(engine.function::<(i64,), i64>("sum")?.call_async(&mut engine, (3,)).await?, 6);

            // The futures are `Send` with borrowed arguments too.
            let (text, numbers) = (count.to_string(), vec![1, 2]);
            let join: Function = engine.eval_async("def join(a, b, c) a + b + str(c); join").await?;
            let joined: String = join.call_async(&mut engine, (&text, "!", &numbers[..])).await?;
            assert_eq!(joined, format!("{count}![1, 2]"));
            Ok::<(), odc::Error>(())
        })
    });
    for task in tasks.collect::<Vec<_>>() {
        runtime.block_on(task).unwrap().unwrap();
    }
}

#[test]
fn a_busy_script_lets_the_other_tasks_of_its_thread_run() {
    let runtime = runtime(1);
    for (_, config) in tiers() {
        let (mut engine, flag) = (Engine::with_config(config), Arc::new(AtomicBool::new(false)));
        let seen = Arc::clone(&flag);
        engine.register_fn("is_set", move || seen.load(Ordering::Relaxed));
        let task = runtime.spawn(async move {
            tokio::spawn(async move { flag.store(true, Ordering::Relaxed) });
            engine.eval_async::<()>("while (!is_set()) {}").await
        });
        runtime.block_on(task).unwrap().unwrap();
    }
}

#[test]
fn a_timeout_or_an_abort_cancels_a_run() {
    let runtime = runtime(2);
    for ((_, config), text) in tiers().into_iter().flat_map(|tier| [(tier.clone(), "never()"), (tier, "while (1) {}")])
    {
        let mut engine = Engine::with_config(config);
        let waiting = register_waits(&mut engine);
        let (engine, (sender, locked)) = (Arc::new(tokio::sync::Mutex::new(engine)), tokio::sync::oneshot::channel());
        let shared = Arc::clone(&engine);
        let task = runtime.spawn(async move {
            let mut engine = shared.lock().await;
            assert!(tokio::time::timeout(Duration::from_millis(2), engine.eval_async::<()>(text)).await.is_err());
            sender.send(()).unwrap();
            engine.eval_async::<()>(text).await
        });
        runtime.block_on(locked).unwrap();
        task.abort();
        assert!(runtime.block_on(task).unwrap_err().is_cancelled());
        assert_eq!(waiting(), 0);
        assert_usable(&mut engine.blocking_lock());
    }
}
