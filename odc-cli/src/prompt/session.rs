//! What an entry at the prompt does: it is a command if it starts with `:`, and otherwise ODC.
//!
//! The bare words `quit`, `exit` and `help` are commands too, unless a program has given them a value.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use odc::{Source, Value};

use crate::calculator::Calculator;
use crate::input::Input;
use crate::output;

pub const COMMANDS: [&str; 8] = [":base", ":desk", ":help", ":load", ":quit", ":scale", ":time", ":vars"];

const HELP: &str = "\
Type an expression, such as 2^100 or def f(x) x * x, and press Enter.
An open bracket or a trailing operator continues on the next line, at the prompt `...`.
_ is the last value shown.

  :vars         list the variables, functions and classes
  :load FILE    run a file
  :time         show, or stop showing, how long each input takes
  :time EXPR    run EXPR, and show how long it took
  :desk         switch desk mode (-l) on or off: 7/2 is 3.5, and pi, scale and ans work
  :scale N      round decimals to N places; without N, show how many
  :base N       show numbers in base N, from 2 to 36
  :help         show this
  :quit         leave

  Tab completes names. Ctrl-C stops a calculation or discards the input, and keeps the variables.
  Ctrl-D leaves.";

/// How much of each value `:vars` shows.
const PREVIEW_LENGTH: usize = 70;

#[derive(Default)]
pub struct Session {
    is_timing: bool,
}

impl Session {
    /// Breaks if the user asks to leave.
    pub fn answer(&mut self, calculator: &mut Calculator<'_>, input: &str) -> ControlFlow<()> {
        let (command, argument) = split_command(input);
        match (command, argument) {
            (":quit" | ":q" | ":exit", "") => return ControlFlow::Break(()),
            ("quit" | "exit", "") if !calculator.engine.is_defined(command) => return ControlFlow::Break(()),
            (":help" | ":h" | ":?", _) => output::write_line(HELP.into()),
            ("help", "") if !calculator.engine.is_defined(command) => output::write_line(HELP.into()),
            (":vars", _) => list_globals(calculator),
            (":base", base) => {
                if base.parse().ok().and_then(|base| calculator.engine.set_output_base(base).ok()).is_none() {
                    output::complain("error: `:base` needs a number from 2 to 36");
                }
            }
            (":desk", "" | "on" | "off") => {
                calculator.is_desk = if argument.is_empty() { !calculator.is_desk } else { argument == "on" };
                output::write_line(format!("desk mode is {}", if calculator.is_desk { "on" } else { "off" }));
            }
            (":desk", _) => output::complain("error: `:desk` takes `on`, `off` or nothing"),
            (":scale", "") => output::write_line(format!("the scale is {}", calculator.engine.scale())),
            (":scale", places) => match places.parse() {
                Ok(places) => calculator.engine.set_scale(places).unwrap_or_else(|error| output::report(&error)),
                Err(_) => output::complain("error: `:scale` needs a number of places, such as 2"),
            },
            (":load", "") => output::complain("error: `:load` needs the name of a file"),
            (":load", path) => timed(self.is_timing, || {
                calculator.run_input(&Input::File(unquote(path)));
                calculator.search_from(Input::Standard.folder());
            }),
            (":time", "") => {
                self.is_timing = !self.is_timing;
                output::write_line(format!("timing is {}", if self.is_timing { "on" } else { "off" }));
            }
            (":time", text) => evaluate(calculator, text, true),
            _ if command.starts_with(':') => {
                output::complain(&format!("error: the commands are {}", COMMANDS.join(" ")))
            }
            _ => evaluate(calculator, input, self.is_timing),
        }
        calculator.warn_of_unread_setting();
        if calculator.engine.has_quit() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// The ODC in an entry. A command has none, unless it takes an expression.
pub fn code_of(entry: &str) -> Option<&str> {
    match split_command(entry) {
        (":time", code) => Some(code),
        (command, _) if command.starts_with(':') => None,
        _ => Some(entry),
    }
}

/// The first word, and the rest.
fn split_command(entry: &str) -> (&str, &str) {
    let entry = entry.trim();
    entry.split_once(char::is_whitespace).map_or((entry, ""), |(command, rest)| (command, rest.trim()))
}

fn evaluate(calculator: &mut Calculator<'_>, text: &str, is_timed: bool) {
    timed(is_timed, || {
        calculator.run(calculator.options.prepare(Source::new(text).named("<repl>")), false, true);
    });
}

fn timed(is_timed: bool, work: impl FnOnce()) {
    let started = Instant::now();
    work();
    if is_timed {
        output::write_line(format!("time: {:.1?}", started.elapsed()));
    }
}

/// A path as the editor completes it, or as a shell would take it.
fn unquote(path: &str) -> PathBuf {
    let path = path.trim_matches(['"', '\'']).replace("\\ ", " ");
    path.strip_prefix("~/")
        .zip(std::env::home_dir())
        .map_or_else(|| PathBuf::from(&path), |(rest, home)| home.join(rest))
}

fn list_globals(calculator: &mut Calculator<'_>) {
    let engine = &mut calculator.engine;
    for name in engine.globals() {
        let text = engine.get(&name).and_then(|value| match value {
            Value::String(text) => Ok(format!("{text:?}")),
            value => engine.display(value),
        });
        let text = text.unwrap_or_else(|error| format!("({})", error.message()));
        let cut = if text.chars().nth(PREVIEW_LENGTH).is_some() { "..." } else { "" };
        output::write_line(format!("{name} = {text:.PREVIEW_LENGTH$}{cut}"));
    }
}
