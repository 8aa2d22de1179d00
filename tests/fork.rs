//! Engines in a child of `fork`, which has none of its parent's threads. The one test has its process to itself.
#![cfg(unix)]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use odc::{Config, Engine, ErrorKind};

fn timed_engine() -> Engine {
    Engine::with_config(Config::new().time_limit(Duration::from_millis(200)))
}

fn assert_times_out(engine: &mut Engine, text: &str) {
    assert_eq!(engine.eval::<()>(text).unwrap_err().kind(), ErrorKind::Interrupted);
}

/// Makes so many short runs that the timer samples them.
fn burst(engine: &mut Engine) {
    (0..5000).for_each(|_| _ = engine.call::<()>("abs", (0,)));
}

/// Gives 0 in the child, which is killed if it hangs.
fn fork() -> i32 {
    // SAFETY: the C library's allocator works in a child, and the test's thread holds no other lock.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
        }
        child
    }
}

fn exit(has_passed: bool) -> ! {
    // SAFETY: the child must not go on to run the parent's test harness.
    unsafe { libc::_exit(i32::from(!has_passed)) }
}

#[track_caller]
fn assert_passes(child: i32) {
    let mut status = -1;
    // SAFETY: it only writes the status.
    assert_eq!(unsafe { libc::waitpid(child, &raw mut status, 0) }, child);
    assert_eq!(status, 0);
}

#[track_caller]
fn in_a_child(test: impl FnOnce()) {
    match fork() {
        0 => exit(catch_unwind(AssertUnwindSafe(test)).is_ok()),
        child => assert_passes(child),
    }
}

#[test]
fn time_limits_fire_and_engines_can_be_dropped() {
    let mut engine = timed_engine();
    assert_times_out(&mut engine, "while (1);");
    // The reader of this text is given up, and may still be running at the fork.
    assert_times_out(&mut engine, &"n = n + 1;\n".repeat(3_000_000));

    in_a_child(|| drop(std::mem::take(&mut engine)));
    in_a_child(|| assert_times_out(&mut timed_engine(), "while (1);"));
    in_a_child(|| {
        assert_times_out(&mut engine, "while (1);");
        in_a_child(|| assert_times_out(&mut engine, "while (1);"));
        drop(std::mem::take(&mut engine));
    });

    // A child must not count on the timer that samples its parent.
    burst(&mut engine);
    in_a_child(|| {
        assert_times_out(&mut engine, "while (1);");
        burst(&mut engine);
        assert_times_out(&mut engine, "while (1);");
        burst(&mut engine);
        drop(std::mem::take(&mut engine));
    });

    // A run that a host function forks keeps its deadline in both processes, whether or not the timer has seen it.
    engine.register_fn("fork", |wait: u64| {
        std::thread::sleep(Duration::from_millis(wait));
        fork()
    });
    engine.eval::<()>("def split(wait) { child = -1; child = fork(wait); while (1); }").unwrap();
    for (is_sampled, wait) in [(false, 0), (true, 0), (true, 10)] {
        if is_sampled {
            burst(&mut engine);
        }
        let outcome = engine.call::<()>("split", (wait,));
        let has_timed_out = outcome.is_err_and(|error| error.kind() == ErrorKind::Interrupted);
        match engine.get("child").unwrap() {
            0 => exit(has_timed_out),
            child => assert_passes(child),
        }
        assert!(has_timed_out);
    }
}
