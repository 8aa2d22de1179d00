//! The oracle that holds compiled code to what the interpreter does.

use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::time::Duration;

use odc::{Binding, Config, Context, Engine, Function, Jit, Source, Stats, Value};

use super::choices::Choices;
use super::programs::{self, CAUGHT, HOST_FUNCTIONS};
use super::shrink::shrink;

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

#[derive(Debug)]
struct Settings {
    is_strict: bool,
    integer_bits: usize,
    call_depth: Option<usize>,
    binding: Binding,
    is_desk: bool,
    fuel: u64,
    // The rest are for the compiled run alone.
    threshold: u32,
    is_in_background: bool,
    has_gc_stress: bool,
    is_metered: bool,
}

/// All that a script can be seen to do.
#[derive(Debug, PartialEq)]
struct Behaviour {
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
        let settings = Settings::choose(choices);
        let text = programs::generate(choices, settings.is_desk);

        self.programs += 1;
        let (actual, stats) = match settings.run_both_tiers(&text) {
            Ok(Some(agreed)) => agreed,
            Ok(None) => return,
            Err(fault) => {
                eprintln!("{fault}\nwith {settings:?}, on\n{text}");
                let short = shrink(&text, settings.is_desk, |text| settings.run_both_tiers(text).is_err());
                panic!("{}\nwith {settings:?}, on\n{short}", settings.run_both_tiers(&short).err().unwrap_or(fault));
            }
        };
        self.compared += 1;
        self.ran_compiled += u64::from(stats.compiled_entries > 0);
        self.failed_a_guard += u64::from(stats.failed_guesses > 0);
        self.discarded_code += u64::from(stats.code_discarded > 0);
        self.were_refused += u64::from(!stats.refusals.is_empty());
        self.caught_an_error += u64::from(actual.has_caught);
        self.ran_out_of_fuel += u64::from(actual.mentions("fuel"));
        self.collected_garbage += u64::from(stats.collections > 0);
        self.were_in_desk_mode += u64::from(settings.is_desk);
    }
}

impl Settings {
    fn choose(choices: &mut Choices<'_>) -> Self {
        Self {
            is_strict: choices.one_in(16),
            integer_bits: choices.pick(&[30_000, 30_000, 30_000, 30_000, 30_000, 30_000, 1000, 128]),
            call_depth: choices.one_in(4).then_some(100),
            binding: if choices.one_in(8) { Binding::Dynamic } else { Binding::Static },
            is_desk: choices.one_in(6),
            fuel: if choices.one_in(8) { 20 + choices.below(500) as u64 } else { 5000 },
            threshold: choices.pick(&[2, 0, 1, 3, 5, 9, 20, 18]),
            is_in_background: choices.one_in(12),
            has_gc_stress: choices.one_in(4),
            is_metered: choices.one_in(2),
        }
    }

    /// What both tiers did, or what went wrong. There is nothing to compare after a limit that they reach apart.
    fn run_both_tiers(&self, text: &str) -> Result<Option<(Behaviour, Stats)>, String> {
        let source = Source::new(text).binding(self.binding).desk_mode(self.is_desk);
        let mut config =
            Config::new().memory_limit(16 << 20).strict(self.is_strict).integer_size_limit(self.integer_bits);
        if let Some(calls) = self.call_depth {
            config = config.call_depth_limit(calls);
        }
        let (mut expected, _) = behaviour(config.clone().jit(Jit::Off).fuel(self.fuel), &source);
        if expected.mentions("error[syntax]") {
            return Err(format!("the generator is wrong: {:?}", expected.lines));
        }

        // Code that counts no fuel is other code, but can be tried only on a program that ends.
        config = config.jit_threshold(self.threshold).gc_stress(self.has_gc_stress);
        config = config.background_compilation(self.is_in_background);
        if self.is_metered || expected.mentions("fuel") {
            config = config.fuel(self.fuel);
        } else {
            expected.fuel = None;
            config = config.time_limit(Duration::from_secs(20));
        }
        let (actual, stats) = behaviour(config, &source);
        let either_mentions = |text| expected.mentions(text) || actual.mentions(text);
        if either_mentions("panicked") {
            return Err(format!("the engine panicked: {:?}, then {:?}", expected.lines, actual.lines));
        }
        if stats.refusals.iter().any(|(reason, _)| reason == "failed") {
            return Err("the compiler failed".into());
        }
        if either_mentions("depth limit") || either_mentions("memory limit") {
            return Ok(None);
        }
        expected.first_difference(&actual).map_or(Ok(Some((actual, stats))), Err)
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
        self.lines.iter().chain(&self.globals).chain(&self.printed).any(|line| line.contains(text))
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
fn behaviour(config: Config, source: &Source) -> (Behaviour, Stats) {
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
    (Behaviour { lines, printed: printed.try_iter().collect(), globals, fuel, has_caught }, engine.stats())
}
