//! The timer's thread under runs that come thick, which it samples. The one test has its process to itself.
#![cfg(target_os = "linux")]

use std::time::Duration;

use odc::{Config, Engine};

/// How often the timer's thread has gone to sleep, if there is one.
fn sleeps() -> Option<u64> {
    let tasks = std::fs::read_dir("/proc/self/task").unwrap();
    let mut statuses = tasks.filter_map(|task| std::fs::read_to_string(task.ok()?.path().join("status")).ok());
    let status = statuses.find(|status| status.starts_with("Name:\todc timer"))?;
    status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:")?.trim().parse().ok())
}

/// Whether `holds` comes true at last. Only a failure takes long.
fn at_last(mut holds: impl FnMut() -> bool) -> bool {
    (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(50));
        holds()
    })
}

#[test]
fn the_timer_rests_with_its_engines_and_ends_with_the_last() {
    for _ in 0..3 {
        let mut engine = Engine::with_config(Config::new().time_limit(Duration::from_secs(3600)));
        engine.eval::<()>("def nothing() 0").unwrap();
        let nothing = engine.function::<(), ()>("nothing").unwrap();
        let burst = |engine: &mut Engine| (0..20_000).for_each(|_| nothing.call(engine, ()).unwrap());

        burst(&mut engine);
        let mut last = None;
        assert!(at_last(|| std::mem::replace(&mut last, sleeps()).is_some_and(|before| Some(before) == last)));

        burst(&mut engine);
        drop(engine);
        assert!(at_last(|| sleeps().is_none()));
    }
}
