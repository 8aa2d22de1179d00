//! The oracle that holds compiled code to what the interpreter does.

use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::time::Duration;

use odc::{Binding, Config, Context, Engine, Function, Jit, Source, Stats, Value};

use super::choices::Choices;
use super::programs::{self, CAUGHT, HOST_FUNCTIONS};

const LEAST_INPUT: usize = 4000;
#[rustfmt::skip]
const REDEFINITIONS: [&str; 6] = [
    "def f0(a, b) a - b", "g1 = 11", "def one(k) 2", "l0 = [9, 8, 7, 6]", "def floor(x) 7", "set_scale(3)",
];

/// How many programs there were, and how many of those that were compared reached each thing that is worth testing.
#[derive(Default)]
pub struct Tally {
    pub programs: u64,
    pub compared: u64,
    pub ran_compiled: u64,
    pub failed_a_guard: u64,
    pub discarded_code: u64,
    /// Something hot stayed interpreted.
    pub were_refused: u64,
    pub caught_an_error: u64,
    pub ran_out_of_fuel: u64,
    pub collected_garbage: u64,
    pub were_in_desk_mode: u64,
}

/// All that a script can be seen to do.
#[derive(Debug, PartialEq)]
pub struct Behaviour {
    lines: Vec<String>,
    printed: Vec<String>,
    globals: Vec<String>,
    fuel: Option<u64>,
    has_caught: bool,
}

impl Tally {
    /// Generates a program and its settings from `bytes`, and panics if the tiers disagree on it.
    pub fn compare(&mut self, bytes: &[u8]) {
        // A fuzzer favours short input, which would make trivial programs. Fixed noise fills it up.
        let noise =
            (bytes.len()..LEAST_INPUT).map(|index| BuildHasherDefault::<DefaultHasher>::new().hash_one(index) as u8);
        let bytes: Vec<_> = bytes.iter().copied().chain(noise).collect();
        let choices = &mut Choices::new(&bytes);
        let mut config = Config::new().memory_limit(16 << 20).strict(choices.one_in(16));
        config = config.integer_size_limit(choices.pick(&[30_000, 30_000, 1000, 128]));
        if choices.one_in(4) {
            config = config.call_depth_limit(100);
        }
        let binding = if choices.one_in(8) { Binding::Dynamic } else { Binding::Static };
        let fuel = if choices.one_in(8) { 20 + choices.below(500) as u64 } else { 5000 };
        let (threshold, stress, is_metered) =
            (choices.pick(&[2, 0, 1, 3, 5, 9, 20]), choices.one_in(4), choices.one_in(2));
        let is_desk = choices.one_in(6);
        let text = programs::generate(choices, is_desk);
        let source = Source::new(&text).binding(binding).desk_mode(is_desk);

        self.programs += 1;
        let (mut expected, _) = behaviour(config.clone().jit(Jit::Off).fuel(fuel), &source);
        assert!(!expected.mentions("error[syntax]"), "the generator is wrong: {:?}\n{text}", expected.lines);
        // Code that counts no fuel is other code, but can be tried only on a program that ends.
        config = config.jit_threshold(threshold).gc_stress(stress);
        if is_metered || expected.mentions("fuel") {
            config = config.fuel(fuel);
        } else {
            expected.fuel = None;
            config = config.time_limit(Duration::from_secs(20));
        }
        let (actual, stats) = behaviour(config.clone(), &source);
        assert!(stats.refusals.iter().all(|(reason, _)| reason != "failed"), "the compiler failed on\n{text}");
        if [&expected, &actual].iter().any(|run| run.mentions("depth limit") || run.mentions("memory limit")) {
            return;
        }
        if let Some(difference) = expected.first_difference(&actual) {
            panic!("{difference}\nwith {binding:?} binding, desk mode {is_desk} and {config:?}, on\n{text}");
        }
        self.compared += 1;
        self.ran_compiled += u64::from(stats.compiled_entries > 0);
        self.failed_a_guard += u64::from(stats.failed_guesses > 0);
        self.discarded_code += u64::from(stats.code_discarded > 0);
        self.were_refused += u64::from(!stats.refusals.is_empty());
        self.caught_an_error += u64::from(actual.has_caught);
        self.ran_out_of_fuel += u64::from(actual.mentions("fuel"));
        self.collected_garbage += u64::from(stats.collections > 0);
        self.were_in_desk_mode += u64::from(is_desk);
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = [
            (self.compared, "compared"),
            (self.ran_compiled, "ran compiled code"),
            (self.failed_a_guard, "failed a guard"),
            (self.discarded_code, "discarded code"),
            (self.were_refused, "left hot code interpreted"),
            (self.caught_an_error, "caught an error"),
            (self.ran_out_of_fuel, "ran out of fuel"),
            (self.collected_garbage, "collected garbage"),
            (self.were_in_desk_mode, "in desk mode"),
        ];
        let shares = counts.map(|(count, what)| format!("{}% {what}", 100 * count / self.programs.max(1)));
        write!(out, "{} programs: {}", self.programs, shares.join(", "))
    }
}

impl Behaviour {
    fn mentions(&self, text: &str) -> bool {
        self.lines.iter().chain(&self.globals).any(|line| line.contains(text))
    }

    fn first_difference(&self, compiled: &Self) -> Option<String> {
        let parts = [
            ("printed line", &self.printed, &compiled.printed),
            ("result", &self.lines, &compiled.lines),
            ("global", &self.globals, &compiled.globals),
        ];
        for (part, ours, theirs) in parts {
            if let Some(index) = (0..ours.len().max(theirs.len())).find(|&index| ours.get(index) != theirs.get(index)) {
                let (ours, theirs) = (ours.get(index), theirs.get(index));
                return Some(format!("{part} {index} is {ours:?} interpreted, but {theirs:?} compiled"));
            }
        }
        (self != compiled).then(|| format!("the fuel is {:?} interpreted, but {:?} compiled", self.fuel, compiled.fuel))
    }
}

/// Runs all the lines of `source`, whether or not some fail.
pub fn behaviour(config: Config, source: &Source) -> (Behaviour, Stats) {
    let (mut engine, (sender, printed)) = (Engine::with_config(config), mpsc::channel());
    engine.on_print(move |line| sender.send(line.to_owned()).unwrap());
    let [add, call, redefine] = HOST_FUNCTIONS;
    engine.register_fn(add, |a: i64, b: i64| a.checked_add(b).ok_or("too large"));
    engine
        .register_fn(call, |context: &mut Context, callee: Function, n: Value| callee.call::<Value>(context, (&n, 2)));
    engine.register_fn(redefine, |context: &mut Context, which: usize| {
        context.eval::<()>(REDEFINITIONS[which % REDEFINITIONS.len()])
    });

    let mut lines = Vec::new();
    engine.run_lines(source.clone(), |context, line| {
        lines.push(line.and_then(|line| context.display(&line)).unwrap_or_else(|error| error.render()));
        ControlFlow::Continue(())
    });
    let fuel = engine.fuel_used();
    let has_caught = engine.get::<i64>(CAUGHT).is_ok_and(|count| count > 0);
    // A value that has been to the host and back, or is only displayed, no longer shows whether it was a boolean.
    let globals = engine.globals().into_iter().map(|name| {
        let text = engine.eval::<String>(format!(r#"f"{{[{name}]}} " + try {{ to_json({name}) }} catch {{ "" }}"#));
        format!("{name} = {}", text.unwrap_or_else(|error| error.to_string()))
    });
    let globals = globals.collect();
    let behaviour = Behaviour { lines, printed: printed.try_iter().collect(), globals, fuel, has_caught };
    assert!(!behaviour.mentions("panicked"), "{behaviour:?}");
    (behaviour, engine.stats())
}
