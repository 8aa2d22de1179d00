//! When code is compiled, thrown away and compiled again.
#![cfg(feature = "jit")]

use odc::{Config, Engine, Jit, Stats};

fn stats(config: Config, text: &str) -> Stats {
    let mut engine = Engine::with_config(config);
    engine.eval::<()>(text).unwrap();
    engine.stats()
}

fn compilations(stats: &Stats) -> u64 {
    stats.functions_compiled + stats.loops_compiled
}

#[test]
fn code_is_compiled_once_it_is_hot() {
    let config = || Config::new().jit_threshold(3);
    assert_eq!(stats(config(), "def f() 1; f(); f(); f()").functions_compiled, 0);
    assert_eq!(stats(config(), "def f() 1; f(); f(); f(); f()").functions_compiled, 1);
    assert_eq!(stats(config(), "for (i = 0; i < 3; i += 1);").loops_compiled, 0);
    assert_eq!(stats(config(), "for (i = 0; i < 4; i += 1);").loops_compiled, 1);
    assert_eq!(compilations(&stats(Config::new().jit(Jit::Always), "def f() 1; f(); while (1) break")), 2);
    assert_eq!(compilations(&stats(Config::new().jit(Jit::Off), "for (i = 0; i < 9999; i += 1);")), 0);
}

#[test]
fn a_loop_that_stays_hot_gets_fast_again() {
    let surprises = ["x = 2^70", "x = -5", "o = new B()", "f = g", "o.m = g", "step = 2^62"];
    for surprise in surprises {
        let setup =
            "class A { val m(x) 1 } class B { val m(x) 2 } def f(x) x; def g(x) 0; o = new A(); x = 1; step = 1";
        let stats = stats(
            Config::new(),
            &format!(
                "{setup}; for (i = 0; i < 200000; i += 1) {{ if (i == 5000) {surprise}; s = f(x / 3) + o.m(1) * step; }}"
            ),
        );
        // Staying in the interpreter, or leaving machine code in each turn, would not show these counts.
        assert!((2..=4).contains(&stats.loops_compiled) && stats.failed_guesses < 50, "{surprise}\n{stats}");
        assert!(stats.exits.contains(&("loop end".into(), 1)), "{surprise}\n{stats}");
    }
}

#[test]
fn nothing_is_recompiled_without_end() {
    let phases: String = (0..60).map(|phase| format!("if (i / 2000 == {phase}) s += o.n;")).collect();
    let changing = stats(
        Config::new(),
        &format!("class C {{ val n }} o = new C(); for (i = 0; i < 120000; i += 1) {{ {phases} }}"),
    );
    assert!(compilations(&changing) < 12, "{changing}");

    let mut engine = Engine::with_config(Config::new().jit_threshold(2));
    engine.eval::<()>("def f(x) x + 1").unwrap();
    for _ in 0..5000 {
        engine.call::<i64>("f", (1,)).unwrap();
        engine.call::<i64>("f", (vec![1],)).unwrap_err();
    }
    assert!(compilations(&engine.stats()) < 12, "{}", engine.stats());
}

#[test]
fn an_oversized_function_stays_interpreted() {
    let stats = stats(
        Config::new().jit(Jit::Always),
        &format!("def f(x) {{ {} x }} assert(f(0) == 5000)", "x += 1;".repeat(5000)),
    );
    assert_eq!((stats.functions_compiled, stats.refusals), (0, vec![("too large".into(), 1)]));
}
