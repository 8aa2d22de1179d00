//! What the integration tests share: an engine for each tier, and ways to look at a run.
#![allow(dead_code, reason = "each test binary uses its own part of this")]

use std::ops::ControlFlow;
use std::sync::mpsc;

use odc::{Config, Engine, Error, ErrorKind, Jit, Source};

pub const HAS_JIT: bool = cfg!(feature = "jit");

/// The interpreter, the default, and two ways to get to compiled code at once.
pub fn tiers() -> [(&'static str, Config); 4] {
    [
        ("off", Config::new().jit(Jit::Off)),
        ("auto", Config::new()),
        ("always", Config::new().jit(Jit::Always)),
        ("eager", Config::new().jit_threshold(2)),
    ]
}

/// Runs `test` on an engine of each tier, set up further by `configure`.
pub fn in_each_tier_with(configure: impl Fn(Config) -> Config, mut test: impl FnMut(&mut Engine)) {
    for (name, config) in tiers() {
        println!("in the tier `{name}`");
        let mut engine = Engine::with_config(configure(config));
        test(&mut engine);
        assert_usable(&mut engine);
    }
}

/// Runs `test` in each tier, and once more with a collection at every allocation.
pub fn in_each_tier(mut test: impl FnMut(&mut Engine)) {
    in_each_tier_with(|config| config, &mut test);
    println!("under the collector's stress");
    test(&mut Engine::with_config(Config::new().jit_threshold(2).gc_stress(true)));
}

#[track_caller]
pub fn assert_usable(engine: &mut Engine) {
    assert_eq!(engine.eval::<i64>("6 * 7").unwrap(), 42);
    assert!(engine.stats().refusals.iter().all(|(reason, _)| reason != "failed"));
}

/// The error of a text that must fail with this kind.
#[track_caller]
pub fn failure(engine: &mut Engine, source: impl Into<Source>, kind: ErrorKind) -> Error {
    let error = engine.eval::<()>(source).expect_err("it should fail");
    assert_eq!(error.kind(), kind, "{error:?}");
    error
}

/// What the calculator would show for `source`, up to its first error.
pub fn transcript(engine: &mut Engine, source: impl Into<Source>) -> (Vec<String>, Option<Error>) {
    let (sender, lines) = mpsc::channel();
    let printed = sender.clone();
    engine.on_print(move |line| printed.send(line.to_owned()).unwrap());
    let mut failure = None;
    engine.run_lines(source, |context, line| {
        match line.and_then(|line| (!line.is_quiet()).then(|| context.display(&line)).transpose()) {
            Ok(shown) => shown.into_iter().for_each(|text| sender.send(text).unwrap()),
            Err(error) => failure = Some(error),
        }
        if failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let lines = lines.try_iter().flat_map(|text| text.split('\n').map(String::from).collect::<Vec<_>>());
    (lines.collect(), failure)
}
