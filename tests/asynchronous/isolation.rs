//! Async requests that leave nothing behind.

use std::mem::forget;

use odc::{Binding, Engine, Source};

use crate::executors::{block_on, hopping, register_waits, suspended};
use crate::support::in_each_tier;

async fn request(engine: &mut Engine, user: &str, steps: i64) -> odc::Result<String> {
    engine
        .isolated_async(async |context| {
            context.set("user", user)?;
            context.call_async("handle", (steps,)).await
        })
        .await
}

#[test]
fn a_request_is_undone_when_it_ends_fails_or_is_dropped() {
    in_each_tier(|engine| {
        let _ = register_waits(engine);
        let text = "def handle(steps) { for (i = 0; i < steps; i += 1) total += later(i); user + str(total / steps) }";
        engine.eval::<()>(text).unwrap();
        engine.freeze();
        let before = engine.globals();

        for polls in 0..8 {
            let mut polls = 0..polls;
            drop(suspended(request(engine, "eve", 9), || polls.next().is_none()));
            assert_eq!(engine.globals(), before);
            assert!(block_on(request(engine, "bob", 0)).is_err());
            assert_eq!(hopping(request(engine, "ada", 5)).0.unwrap(), "ada2");
            assert_eq!(engine.globals(), before);
        }
    });
}

#[test]
fn a_run_that_is_leaked_within_a_request_ends_with_it() {
    in_each_tier(|engine| {
        let waiting = register_waits(engine);
        engine.eval::<()>(Source::new("def f(secret) never()").binding(Binding::Dynamic)).unwrap();
        let mut request = engine.isolate();
        request.set("secret", 1).unwrap();
        forget(suspended(request.call_async::<()>("f", (2,)), || waiting() == 1));
        drop(request);
        assert_eq!(engine.eval::<i64>("secret").unwrap(), 0);
    });
}
