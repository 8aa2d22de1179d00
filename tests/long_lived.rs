//! A host that runs for a long time stays flat in memory. This has a process to itself, to measure that.
//!
//! An unoptimised build does a fraction of the rounds.
#![cfg(target_os = "linux")]

use odc::{Config, Engine, Jit, Script};

/// The process's resident KiB and its number of mappings.
fn usage() -> (usize, usize) {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let resident = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    (
        resident.trim().trim_end_matches(" kB").parse().unwrap(),
        std::fs::read_to_string("/proc/self/maps").unwrap().lines().count(),
    )
}

fn assert_flat(name: &str, rounds: i64, mut round: impl FnMut(i64)) {
    let rounds = if cfg!(debug_assertions) { rounds / 10 } else { rounds };
    (0..rounds / 5).for_each(&mut round);
    let before = usage();
    (rounds / 5..rounds).for_each(&mut round);
    let after = usage();
    println!("{rounds} {name}: from {before:?} to {after:?}");
    assert!(after.0 < before.0 + 2048 && after.1 < before.1 + 200, "{name}: from {before:?} to {after:?}");
}

#[test]
fn memory_stays_flat_and_mappings_few() {
    memory_stays_flat();
    if cfg!(feature = "jit") {
        machine_code_leaves_the_host_its_mappings();
    }
}

fn machine_code_leaves_the_host_its_mappings() {
    let text: String = (0..4100).map(|n| format!("def f{n}() 1; sum += f{n}();")).collect();
    let crowded = || {
        let mut engine = Engine::with_config(Config::new().jit(Jit::Always));
        assert_eq!(engine.eval::<i64>(&text).unwrap(), 4100);
        engine
    };
    let engines: Vec<_> = (0..5).map(|_| crowded()).collect();
    assert_eq!(
        engines.iter().map(|engine| engine.stats().functions_compiled).collect::<Vec<_>>(),
        [4096, 4096, 4096, 4096, 0]
    );
    assert_eq!(engines[0].stats().refusals, [("too many".into(), 4)]);
    drop(engines);
    assert_eq!(crowded().stats().functions_compiled, 4096);
}

fn memory_stays_flat() {
    let compiling = || Engine::with_config(Config::new().jit(Jit::Always));
    assert_flat("engines", 10_000, |n| {
        let mut engine = compiling();
        assert_eq!(engine.eval::<Vec<i64>>(format!("def f(x) [x + {n}]; f(1)")).unwrap(), [n + 1]);
        assert_eq!(engine.stats().functions_compiled, u64::from(cfg!(feature = "jit")));
    });

    let mut engine = compiling();
    engine.eval::<()>("def caller(x) f(x)").unwrap();
    let mut rounds = 0;
    assert_flat("redefinitions", 20_000, |n| {
        assert_eq!(engine.eval::<i64>(format!("def f(x) x + {n}; f(0); caller(1)")).unwrap(), n + 1);
        rounds += 1;
    });
    assert!(engine.stats().functions_compiled >= rounds * u64::from(cfg!(feature = "jit")));

    let mut engine = Engine::new();
    assert_flat("formulas", 1_000_000, |n| {
        assert_eq!(engine.eval::<i64>(format!("unset{n} + len(\"{n}\") * 0 + {n}")).unwrap(), n)
    });
    assert_flat("scripts and handles", 200_000, |n| {
        drop(engine.run::<odc::List>(&Script::compile(format!("[{n}]")).unwrap()).unwrap())
    });
}
