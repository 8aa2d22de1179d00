//! When code is compiled, thrown away and compiled again.
#![cfg(feature = "jit")]

use std::time::Duration;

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
fn a_function_of_any_length_is_compiled_in_pieces() {
    let lines = "x += 1;\n".repeat(9000);
    for body in
        [lines.clone(), format!("for (i in 0..1) {{ {lines} }}"), format!("try {{ {lines} throw(0) }} catch {{ 0 }};")]
    {
        let text = format!("def f(x) {{ {body} x }} for (i in 0..40) assert(f(i) == i + 9000)");
        let stats = stats(Config::new().jit_threshold(5), &text);
        let pieces = stats.compiled.iter().filter(|name| name.starts_with("f from line")).count();
        assert!(pieces >= 2 && stats.refusals.is_empty() && stats.failed_guesses == 0, "{:?}\n{stats}", stats.compiled);
    }
}

fn slow_code(text: &str) -> Vec<String> {
    let stats = stats(Config::new().jit_threshold(20), text);
    let shown = stats.to_string();
    assert_eq!(shown.lines().filter(|line| line.starts_with("line ")).count(), stats.slow_code.len());
    stats.slow_code.iter().map(|code| format!("{}, {}: {}", code.name, code.line, code.reason)).collect()
}

#[test]
fn slow_code_is_named_with_its_line_and_its_reason() {
    assert_eq!(slow_code("def f(x) x + 1; for (i in 0..5000) f(i)"), [""; 0]);
    assert_eq!(
        slow_code(&format!("\ndef f(x) {}x; for (i in 0..50) f(i)", "x + ".repeat(5000))),
        ["f, 2: stayed interpreted: it has too large an expression, or too many variables"]
    );
    let throwing = slow_code("def f(x) {\n try {\n [][x] } catch { 0 } }\n[0].map(f); list(11000).map(f)");
    assert!(throwing[0].ends_with(", 3: kept leaving machine code: an error was thrown"), "{throwing:?}");
    let phases: String = (0..4).map(|phase| format!("\nif (i / 1000 == {phase}) o.n;")).collect();
    let changing =
        slow_code(&format!("class C {{ val n }} def f(o) {{ for (i in 0..4000) {{ {phases} }} }} f(new C())"));
    assert_eq!(changing, ["f loop at line 1, 5: was deoptimised 3 times: code ran that had not run before"]);
}

#[test]
fn one_odd_value_leaves_no_trace_in_the_code() {
    // With its check for a small integer in place, the code has to exit for each later odd value.
    let program = |odd: &str| format!("def f(x) x * 3 + 1; f({odd}); for (i in 0..100) f(i); f({odd})");
    for odd in ["2^70", "2^200", "1.5", "2f"] {
        assert_eq!(stats(Config::new().jit_threshold(50), &program(odd)).failed_guesses, 1, "{odd}");
    }
}

#[test]
fn compiling_in_the_background_changes_neither_results_nor_fuel() {
    // Only a large piece of code goes to the other thread.
    let body = "s = s % 1009 + f(i);".repeat(100);
    let text = &format!("k = 1; def f(x) x % 7 + k; def sum(n) {{ my(s); for (i in 0..n) {{ {body} }} s }}");
    let run = |config: Config| {
        let mut engine = Engine::with_config(config.fuel(1 << 30).jit_threshold(10));
        engine.eval::<()>(text).unwrap();
        // Each change of `k` and `f` comes while code that rests on them may still be on its way.
        let steps = ["sum(30)", "k = 2; sum(30)", "def f(x) k; sum(3000)", "def f(x) x; sum(20)", "sum(3000)"];
        let results = steps.map(|step| (engine.eval::<i64>(step).unwrap(), engine.fuel_used()));
        (results, engine)
    };
    let (results, mut engine) = run(Config::new().background_compilation(true));
    assert_eq!(results, run(Config::new().jit(Jit::Off)).0);
    while !engine.stats().compiled.iter().any(|name| name.starts_with("sum")) {
        assert_eq!(engine.eval::<i64>("sum(3000)").unwrap(), results[4].0);
    }
}

#[test]
fn a_run_that_compiles_much_waits_for_code_to_be_hotter() {
    let loops = |count, iterations| format!("for (i in 0..{iterations}) t += i;\n").repeat(count);
    let compiled = |config, text: &str| stats(config, text).loops_compiled;
    assert_eq!(compiled(Config::new(), &loops(40, 1500)), 16);
    assert_eq!(compiled(Config::new(), &loops(150, 8500)), 150);
    assert_eq!(compiled(Config::new().jit_threshold(1000), &loops(40, 1500)), 40);

    let mut engine = Engine::new();
    (0..4).for_each(|_| engine.eval::<()>(loops(10, 1500)).unwrap());
    assert_eq!(engine.stats().loops_compiled, 40);
}

#[test]
fn fuel_runs_out_at_the_same_call_though_one_test_serves_several() {
    let text = "def step() steps += 1; for (i in 0..100) { step(); if (i & 1) { step(); step(); } step(); }";
    for fuel in 200..215 {
        let run = |config: Config| {
            let mut engine = Engine::with_config(config.fuel(fuel));
            let error = engine.eval::<()>(text).unwrap_err().render();
            (engine.stats().loops_compiled, (error, engine.get::<i64>("steps").unwrap()))
        };
        assert_eq!(run(Config::new().jit_threshold(10)), (1, run(Config::new().jit(Jit::Off)).1));
    }
}

#[test]
fn errors_that_calls_keep_raising_are_caught_without_leaving_machine_code() {
    let exits = |count| {
        let text = format!(
            "def f(x) if (x & 1) throw(x) else x; for (i in 0..{count}) try {{ f(i) }} catch (e) {{ t += e.value }}"
        );
        stats(Config::new(), &text).exits
    };
    assert_eq!(exits(20_000), exits(40_000));
}

#[test]
fn a_sum_that_is_kept_in_a_register_is_stored_when_the_run_is_stopped() {
    let text = "r = #{sum: 0f, count: 0}; def f(r) for (i in 0..2^40) { r.sum += 1f; r.count += 1 } f(r)";
    for config in [Config::new().fuel(100_000), Config::new().time_limit(Duration::from_millis(300))] {
        let mut engine = Engine::with_config(config);
        assert!(engine.eval::<()>(text).is_err());
        assert!(engine.stats().loops_compiled > 0);
        assert!(engine.eval::<bool>("r.sum == r.count").unwrap());
    }
}

#[test]
fn code_that_keeps_meeting_two_names_for_one_list_is_compiled_for_that() {
    let text = "def f(a, b) for (i in 0..2^17) { my(x = b[i & 1][0]); a[0] += x - x + 1f } l = [0f]; f(l, [[1f], l])";
    let stats = stats(Config::new(), text);
    assert!(stats.loops_compiled == 2 && (1..50).contains(&stats.failed_guesses), "{stats}");
}

#[test]
fn what_several_branches_make_is_not_allocated_either() {
    let makers = ["[x, 0]", "#{x: x, y: 0}", "new A(x)"];
    for (maker, usage) in makers.into_iter().zip(["[0]", ".x", ".x"]) {
        let text = format!(
            "class A {{ val x; init(x) {{ this.x = x }} }} def make(x) if (x & 1) {maker} else {{ x += 1; {maker} }}
             def f() {{ my(t = 0); for (i in 0..2000000) t += make(i){usage}; t }} f()"
        );
        assert_eq!(stats(Config::new(), &text).collections, 0, "{maker}");
    }
}
