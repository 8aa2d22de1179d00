//! The calculator. It is built on the public API of `odc` alone.

mod calculator;
mod editor;
mod format;
mod input;
mod options;
mod output;
mod repl;

use std::io::IsTerminal;
use std::process::ExitCode;

use calculator::Calculator;
use input::Input;
use options::Options;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// How the program ends. Of several, the later in this list wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success = 0,
    /// A program had an error.
    Failed = 1,
    /// The command line was wrong, or a file could not be read or written.
    Unusable = 2,
}

fn main() -> ExitCode {
    let options = Options::from_command_line();
    let status = if options.fmt { format::run(&options) } else { calculate(&options) };
    ExitCode::from(status as u8)
}

fn calculate(options: &Options) -> Status {
    let mut calculator = Calculator::new(options);
    for input in &options.inputs {
        let status = match input {
            _ if options.check => calculator.check(input),
            Input::Standard if options.is_odc() && std::io::stdin().is_terminal() => repl::run(&mut calculator),
            Input::Standard if options.is_odc() => calculator.converse(),
            _ => calculator.run_input(input),
        };
        calculator.status = calculator.status.max(status);
        if status != Status::Success && !options.keep_going && !options.check {
            break;
        }
    }
    calculator.finish()
}
