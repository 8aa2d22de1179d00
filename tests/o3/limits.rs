//! No program can make expansion or checking overflow the stack, fill the memory or go on for ever.

use std::time::Duration;

use odc::{Config, Engine, ErrorKind, Jit};

use crate::{main_with, o3, output, support};

/// A chain of metaprocs that each call the next, within `ifs` levels of `if`.
fn metaprocs(count: usize, ifs: usize) -> String {
    let (open, close) = ("if $int$add!name_matches[\"\"] then ".repeat(ifs), "end ".repeat(ifs));
    let chain: String =
        (0..count).map(|n| format!("p{n} = metaproc[t:any] {open} t!p{}[] {close} end\n", n + 1)).collect();
    format!("{chain} p{count} = metaproc[t:any] end m = metacluster selftype!p0[] end")
}

#[track_caller]
fn exceeds(config: Config, text: impl Into<String>, words: &str) {
    let mut engine = Engine::with_config(config);
    let error = support::failure(&mut engine, o3(text), ErrorKind::Limit);
    assert!(error.message().contains(words) && error.location().is_some(), "{error:?}");
    support::assert_usable(&mut engine);
}

#[test]
fn expansion_nests_as_deep_as_the_limit() {
    let config = || Config::new().nesting_limit(20);
    Engine::with_config(config()).eval::<()>(o3(metaprocs(18, 3))).unwrap();
    exceeds(config(), metaprocs(19, 3), "metaprocs and expansions are nested");
    exceeds(config(), metaprocs(18, 15), "meta statements under way");
    let endless = "m = metacluster[t:any] selftype!add_super[m[array[t]]] end a = cluster var v:m[int] end";
    exceeds(Config::new().nesting_limit(4096), endless, "nested more than");
}

#[test]
fn instances_that_double_are_counted() {
    let text = "a = interface[t:any] f = proc(x:a[array[t]], y:a[a[t]]) end end b = cluster var v:a[int] end";
    exceeds(Config::new(), text, "10000 generic instances");
    exceeds(Config::new().memory_limit(1 << 20), text, "memory limit");
    let wide =
        "two = interface[a:any b:any] end a = cluster[t:any] var v:a[two[t, t]] end b = cluster var v:a[int] end";
    exceeds(Config::new(), wide, "type arguments are nested");
}

#[test]
fn expansion_can_be_interrupted() {
    // Each step is a slow match, so the limit on steps is far away.
    let (name, open, close) = ("a".repeat(500), "for p: int!proctypes[] do ".repeat(9), "end ".repeat(9));
    let step = format!("$c${name}!name_matches[\"{name}b\"]");
    let loops = format!("c = interface {name} = proc() end end m = metacluster {open} {step} {close} end");
    let mut engine = Engine::with_config(Config::new().time_limit(Duration::from_millis(20)));
    support::failure(&mut engine, o3(loops), ErrorKind::Interrupted);
}

#[test]
fn long_runs_are_flat() {
    let mut engine = Engine::with_config(Config::new().nesting_limit(8).jit(Jit::Off));
    let runs = format!(
        "(0{})!print(); 1{}!print(); ({}1)!print(); if false then {} else 4!print() end",
        " + 1".repeat(5000),
        "!tostr()!size()".repeat(2000),
        "-".repeat(5001),
        "elsif false then ".repeat(2000)
    );
    assert_eq!(output(&mut engine, o3(main_with(&runs))), ["5000", "1", "-1", "4"]);
}

#[test]
fn the_deepest_text_fits_the_stack() {
    let config = || Config::new().nesting_limit(4096).jit(Jit::Off);
    let nested = |depth: usize| {
        let (open, close) = ("- -a[".repeat(depth), "]!plus() * 1 * 1 + 0 + 0".repeat(depth));
        main_with(&format!("var a:array[int] := $array[int]$create(); var n:int := {open}0{close}; n!print()"))
    };
    assert_eq!(output(&mut Engine::with_config(config()), o3(nested(4000))), ["0"]);
    exceeds(Config::new(), nested(257), "nested more than 256");
    let endless =
        format!("p = metaproc[t:any] {} t!p[] {} end", "for x: none!proctypes[] do ".repeat(7), "end ".repeat(7));
    exceeds(config(), endless + " m = metacluster selftype!p[] end", "nested more than");
}
