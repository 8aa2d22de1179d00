//! Limits and interrupts, while a run waits and across its waits.

use std::sync::{Arc, Mutex, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use odc::{Config, Engine, ErrorKind};

use crate::executors::{block_on, hopping, register_waits};
use crate::support::{in_each_tier, in_each_tier_with, tiers};

#[test]
fn the_time_limit_wakes_a_run_that_waits() {
    for (_, config) in tiers() {
        let mut engine = Engine::with_config(config.time_limit(Duration::from_millis(20)));
        let waiting = register_waits(&mut engine);
        for text in ["try { never() } catch (error) { 1 }", "while (1) later(1)", "while (1) {}"] {
            let error = block_on(engine.eval_async::<()>(text)).unwrap_err();
            assert_eq!((error.kind(), error.message()), (ErrorKind::Interrupted, "the time limit was reached"));
            assert_eq!(waiting(), 0);
        }
    }
}

#[test]
fn the_time_limit_wakes_a_run_that_follows_many_short_ones() {
    let mut engine = Engine::with_config(Config::new().time_limit(Duration::from_millis(20)));
    let waiting = register_waits(&mut engine);
    for (name, arguments) in [("never", &[][..]), ("spin", &[1])] {
        while engine.eval::<()>("def spin(is_endless) while (is_endless);").is_err() {}
        (0..5000).for_each(|_| _ = engine.call::<()>("spin", (0,)));
        let start = Instant::now();
        let error = block_on(engine.call_async::<()>(name, arguments)).unwrap_err();
        assert_eq!(error.message(), "the time limit was reached");
        assert!(start.elapsed() >= Duration::from_millis(20) && waiting() == 0);
    }
}

#[test]
fn an_interrupt_wakes_a_run_that_waits() {
    in_each_tier(|engine| {
        let handle = engine.interrupt_handle();
        // The interrupt comes from the poll itself, races with its end, or comes well after it.
        engine.register_async_fn("stuck", move |delay: i64| {
            let handle = handle.clone();
            async move {
                match u64::try_from(delay).map(Duration::from_micros) {
                    Err(_) => handle.interrupt(),
                    Ok(delay) => drop(std::thread::spawn(move || {
                        std::thread::sleep(delay);
                        handle.interrupt();
                    })),
                }
                std::future::pending::<()>().await;
            }
        });
        for delay in [-1, 0, 0, 0, 10, 5000] {
            let error = block_on(engine.eval_async::<()>(format!("\nstuck({delay})"))).unwrap_err();
            assert_eq!((error.message(), error.line()), ("the run was interrupted", Some(2)));
        }
    });
}

#[test]
fn a_run_has_one_tank_of_fuel_however_often_it_waits() {
    in_each_tier_with(
        |config| config.fuel(1000),
        |engine| {
            let text = "for (i = 0; 1; i += 1) later(i)";
            engine.register_fn("later", |n: i64| n);
            let expected = (engine.eval::<()>(text).unwrap_err().to_string(), engine.get::<i64>("i").unwrap());
            let _ = register_waits(engine);
            let error = block_on(engine.eval_async::<()>(text)).unwrap_err();
            assert_eq!((error.to_string(), engine.get("i").unwrap()), expected);
            assert_eq!((error.kind(), engine.fuel_used()), (ErrorKind::Limit, Some(1000)));
        },
    );
}

#[test]
fn deep_recursion_can_wait_and_meets_the_depth_limit() {
    in_each_tier_with(
        |config| config.call_depth_limit(50_000),
        |engine| {
            let _ = register_waits(engine);
            engine.eval::<()>("def down(n) if (n == 0) later(0) else down(n - 1) + 1").unwrap();
            assert_eq!(hopping(engine.call_async::<i64>("down", (49_000,))).0.unwrap(), 49_000);
            assert_eq!(block_on(engine.call_async::<i64>("down", (51_000,))).unwrap_err().kind(), ErrorKind::Limit);
            assert_eq!(block_on(engine.call_async::<i64>("down", (5,))).unwrap(), 5);
        },
    );
}

#[test]
fn the_timer_survives_a_waker_that_drops_its_engine_and_panics() {
    struct Task(Mutex<Option<std::pin::Pin<Box<dyn Future<Output = ()> + Send>>>>, mpsc::Sender<()>);
    impl Wake for Task {
        fn wake(self: Arc<Self>) {
            drop(self.0.lock().unwrap().take());
            self.1.send(()).unwrap();
            panic!("in a waker");
        }
        // A yield is no reason to drop the task.
        fn wake_by_ref(self: &Arc<Self>) {}
    }
    let config = Config::new().time_limit(Duration::from_millis(200));
    let (mut engine, mut other) = (Engine::with_config(config.clone()), Engine::with_config(config));
    other.eval::<()>("1").unwrap();
    let (_, (sender, woken)) = (register_waits(&mut engine), mpsc::channel());
    let task = Arc::new(Task(Mutex::default(), sender));
    let waker = Waker::from(Arc::clone(&task));

    let mut slot = task.0.lock().unwrap();
    let future = slot.insert(Box::pin(async move { drop(engine.eval_async::<()>("never()").await) }));
    let progress = future.as_mut().poll(&mut Context::from_waker(&waker));
    drop(slot);
    // On a very slow machine, the time is up before the run has come to wait.
    if progress == Poll::Pending {
        woken.recv().unwrap();
    }
    assert_eq!(other.eval::<()>("while (1) {}").unwrap_err().kind(), ErrorKind::Interrupted);
}
