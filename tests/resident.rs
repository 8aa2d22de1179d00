//! An engine's resident memory stays near its limit, on whichever threads it runs, and ends with it.
//! The one test has its process to itself.
#![cfg(target_os = "linux")]

use std::sync::{Barrier, Mutex};

use odc::{Config, Engine, ErrorKind};

const THREADS: usize = 8;

/// In MiB.
fn status(field: &str) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    line.trim().trim_end_matches(" kB").parse::<usize>().unwrap() >> 10
}

#[test]
fn an_engine_that_moves_between_threads_leaves_nothing_on_them() {
    let fills: [&str; THREADS] = [
        "while (1) a = [a, a, a, a, a, a, a, a]",
        "while (1) a = [a, list(300)]",
        "while (1) a = [a, list(2100)]",
        "a = []; while (1) push(a, list(200000))",
        "s = str(7^900); while (1) a = [a, s + s]",
        "big = 2^20000; while (1) a = [a, big + 1]",
        "def deep(n) deep(n + 1) + 1; deep(0)",
        "a = []; while (1) push(a, list(20))",
    ];
    // What the code of the test itself takes is not the engine's.
    Engine::new().eval::<()>("for (i = 0; i < 9999; i += 1) a = [i]").unwrap();
    let (before, idle) = (status("VmRSS:"), status("RssAnon:"));

    for order in [fills, [fills[4]; THREADS], [fills[6]; THREADS]] {
        let engine = Mutex::new(Some(Engine::with_config(Config::new().memory_limit(64 << 20))));
        let barrier = Barrier::new(THREADS + 1);
        let left = std::thread::scope(|scope| {
            for fill in order {
                let (engine, barrier) = (&engine, &barrier);
                scope.spawn(move || {
                    let outcome = engine
                        .lock()
                        .unwrap()
                        .as_mut()
                        .map(|engine| (engine.eval::<()>(fill), engine.eval::<()>("a = 0")));
                    // The threads stay, as those of a pool do.
                    barrier.wait();
                    barrier.wait();
                    assert!(matches!(outcome, Some((Err(error), Ok(()))) if error.kind() == ErrorKind::Limit));
                });
            }
            barrier.wait();
            drop(engine.lock().unwrap().take());
            let left = status("RssAnon:");
            barrier.wait();
            left
        });
        let (peak, left) = (status("VmHWM:") - before, left.saturating_sub(idle));
        println!("a peak of {peak} MiB, and {left} MiB left");
        assert!(peak <= 100 && left <= 24, "{}: a peak of {peak} MiB, and {left} MiB left", order[0]);
    }
}
