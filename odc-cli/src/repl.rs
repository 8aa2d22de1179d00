//! The interactive calculator.

use std::cell::RefCell;
use std::io;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use odc::{Source, Value};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{ColorMode, CompletionType, Editor};

use crate::calculator::Calculator;
use crate::editor::Helper;
use crate::input::Input;
use crate::{Status, output};

pub const COMMANDS: [&str; 6] = [":base", ":help", ":load", ":quit", ":time", ":vars"];

const HELP: &str = "\
Type an expression, such as 2^100 or def f(x) x * x, and press Enter.
An open bracket or a trailing operator continues on the next line. _ is the last value shown.

  :vars         list the variables, functions and classes
  :load FILE    run a file
  :time         show, or stop showing, how long each input takes
  :time EXPR    run EXPR, and show how long it took
  :base N       show integers in base N, from 2 to 36
  :help         show this
  :quit         leave

  Tab completes names. Ctrl-C stops a calculation and keeps the variables. Ctrl-D leaves.";

const HISTORY_LENGTH: usize = 10_000;
/// How much of each value `:vars` shows.
const PREVIEW_LENGTH: usize = 70;

/// Errors in what is typed are part of the conversation, and do not change the exit status.
pub fn run(calculator: &mut Calculator<'_>) -> Status {
    let interrupt = calculator.engine.interrupt_handle();
    // Without the handler, Ctrl-C ends the program, which is no reason not to start.
    let _ = ctrlc::set_handler(move || interrupt.interrupt());
    calculator.remembers = true;
    calculator.search_from(Input::Standard.folder());
    output::write_line(format!("odc {}. Type :help for help, and Ctrl-D to leave.", env!("CARGO_PKG_VERSION")));
    match converse(&RefCell::new(calculator)) {
        Ok(()) => Status::Success,
        Err(error) => Input::Standard.unusable("read", &io::Error::other(error)),
    }
}

fn converse<'a>(calculator: &'a RefCell<&'a mut Calculator<'_>>) -> rustyline::Result<()> {
    let colours = if output::has_colour(&io::stdout()) { ColorMode::Enabled } else { ColorMode::Disabled };
    let config = rustyline::Config::builder()
        .color_mode(colours)
        .completion_type(CompletionType::List)
        .max_history_size(HISTORY_LENGTH)?;
    let mut editor = Editor::<_, FileHistory>::with_config(config.build())?;
    editor.set_helper(Some(Helper(calculator)));
    // History is a convenience: a home folder that cannot be written must not stop the calculator.
    let history = history_path();
    let _ = editor.load_history(&history);
    let mut session = Session { is_timing: false };
    loop {
        output::flush();
        let input = match editor.readline("> ") {
            Ok(input) => input,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                output::complain("error: the terminal sent text whose encoding is not UTF-8");
                continue;
            }
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(error),
        };
        if !input.trim().is_empty() && editor.add_history_entry(&input)? {
            let _ = editor.append_history(&history);
        }
        if session.answer(&mut calculator.borrow_mut(), &input).is_break() {
            return Ok(());
        }
    }
}

/// `ODC_HISTORY`, or else a file in the home folder.
fn history_path() -> PathBuf {
    std::env::var_os("ODC_HISTORY")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".odc_history")))
        .unwrap_or_default()
}

struct Session {
    is_timing: bool,
}

impl Session {
    fn answer(&mut self, calculator: &mut Calculator<'_>, input: &str) -> ControlFlow<()> {
        let trimmed = input.trim();
        let (command, argument) =
            trimmed.split_once(char::is_whitespace).map_or((trimmed, ""), |(command, rest)| (command, rest.trim()));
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
        ControlFlow::Continue(())
    }
}

fn evaluate(calculator: &mut Calculator<'_>, text: &str, is_timed: bool) {
    timed(is_timed, || {
        calculator.run(calculator.options.prepare(Source::new(with_semicolons(text)).named("<repl>")), false);
    });
}

/// A paste arrives whole. If it is lines that would each have been run as they were typed, they are
/// given the `;` that typing them does not need.
fn with_semicolons(text: &str) -> String {
    let is_valid = |text: &str| odc::Script::compile(text).is_ok();
    if !text.trim().contains('\n') || is_valid(text) {
        return text.into();
    }
    let (mut mended, mut start) = (String::new(), 0);
    for line in text.split_inclusive('\n') {
        if odc::is_complete(&mended[start..]) && !line.trim_start().starts_with("else") && !mended.is_empty() {
            mended.push(';');
            start = mended.len();
        }
        mended.push_str(line);
    }
    if is_valid(&mended) { mended } else { text.into() }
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
