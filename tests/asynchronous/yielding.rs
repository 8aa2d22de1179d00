//! A busy script lets other tasks run, and is none the worse for it.

use std::future::ready;

use odc::{Config, Context, Engine, Function};

use crate::executors::{block_on, counting_suspensions, hopping, suspended};
use crate::support::{HAS_JIT, in_each_tier_with, tiers};

/// Each has many values that live across its polls, and depends on every iteration being done exactly once.
const WORKLOADS: [&str; 6] = [
    "def work(n) { my(a = 1, b = 2, c = 3);
        for (my(i = 0); i < n; i += 1) { a = (a * 31 + i) % 1000003; b += a; c = (c + b) % 999983 }; [a, b, c] }",
    "def work(n) { my(sum = 0, i = n);
        while (i > 0) { for (my(j = 0); j < 50; j += 1) sum += (i + j) % 7; i -= 20 }; sum }",
    "def work(n) { total = 0; for (k = 0; k < n; k += 1) total += k % 11; [total, k] }",
    "class Point { val x; val y }
     def work(n) { my(p = new Point(), log = []);
        for (my(i = 0); i < n; i += 1) { my(q = new Point()); q.x = p.y + 1; q.y = (p.x + i) % 1009; p = q;
            if (i % 4096 == 0) push(log, p.x) }; [p.x, p.y, log] }",
    "def work(n) if (n < 2) 1 else work(n / 2) + work(n - n / 2) + n % 3",
    "def work(n) { my(x = 1e0, state = 1);
        for (my(i = 0); i < n; i += 1) { x = x * 999e-3 + 1e0; state = (state * 6364136223846793005 + 1) % 2^64 };
        [x, state] }",
];

/// The first of ever larger sizes at which `work` yields several times, with its result.
fn until_it_yields(engine: &mut Engine) -> (i64, String) {
    let mut size = 1000;
    loop {
        let (result, suspensions) = hopping(engine.call_async::<String>("shown", (size,)));
        if suspensions >= 5 {
            return (size, result.unwrap());
        }
        size *= 2;
        assert!(size < 1 << 30, "it never yields");
    }
}

#[test]
fn yielding_changes_neither_results_nor_fuel() {
    let configs = tiers().into_iter().flat_map(|(_, config)| [config.clone(), config.fuel(1 << 40)]);
    for (config, workload) in configs.flat_map(|config| WORKLOADS.map(|workload| (config.clone(), workload))) {
        let [mut engine, mut plain] = [config.clone(), config].map(Engine::with_config);
        for engine in [&mut engine, &mut plain] {
            // This leaves machine code that was made before there was any async run.
            engine.eval::<()>(format!("{workload}; def shown(n) str(work(n)); shown(3000); shown(3000)")).unwrap();
        }
        let (size, result) = until_it_yields(&mut engine);
        assert_eq!(result, plain.call::<String>("shown", (size,)).unwrap(), "{workload}");
        assert_eq!(engine.fuel_used(), plain.fuel_used(), "{workload}");
    }
}

#[test]
fn a_compiled_loop_yields_without_leaving_its_code() {
    let mut engine = Engine::with_config(Config::new().jit_threshold(2));
    let mut polls = 0..30;
    let text = "for (i = 0; i < 2^50; i += 1) odd = i % 2";
    drop(suspended(engine.eval_async::<()>(text), || polls.next().is_none()));
    let stats = engine.stats();
    assert_eq!(stats.loops_compiled > 0, HAS_JIT);
    assert!(stats.compiled_entries < 10 && stats.code_discarded < 3, "{stats:?}");
}

#[test]
fn a_script_that_loops_on_ready_futures_or_callbacks_yields() {
    in_each_tier_with(
        |config| config.fuel(1 << 30),
        |engine| {
            engine.register_async_fn("now", || ready(1));
            engine.register_fn("apply", |context: &mut Context, f: Function| f.call::<()>(context, ()));
            engine.eval::<()>("def spin() for (my(i = 0); i < 10000; i += 1) {}").unwrap();
            for text in ["while (1) now()", "while (1) apply(spin)"] {
                let mut polls = 0..5;
                drop(suspended(engine.eval_async::<()>(text), || polls.next().is_none()));
            }
        },
    );
}

#[test]
fn a_slice_that_ends_beneath_the_host_is_made_up_for_right_after() {
    let mut engine = Engine::new();
    engine.register_fn("slowly", |context: &mut Context| {
        // Hardly ever is the timer so late that this does not outlast the slice.
        std::thread::sleep(std::time::Duration::from_millis(20));
        context.eval::<()>("for (i = 0; i < 10; i += 1) {}")
    });
    let (_, suspensions) = counting_suspensions(engine.eval_async::<()>("for (n = 0; n < 10; n += 1) slowly()"));
    assert!(suspensions >= 2, "{suspensions}");
}

#[test]
fn a_task_that_loops_on_short_runs_yields() {
    let mut engine = Engine::new();
    engine.register_async_fn("now", || ready(1));
    block_on(engine.call_async::<()>("now", ())).unwrap();
    // Such a run has neither a loop nor a script's call at which it could yield.
    let task = async {
        for _ in 0..10_000_000 {
            engine.call_async::<()>("now", ()).await.unwrap();
        }
    };
    let mut polls = 0..5;
    drop(suspended(task, || polls.next().is_none()));
}
