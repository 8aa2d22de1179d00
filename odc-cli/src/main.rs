//! The calculator. It is built on the public API of `odc` alone.
//!
//! The command line names a list of inputs. They are formatted, or else checked or run in order in one
//! engine. Standard input is a prompt if it is a terminal, and is otherwise answered line by line.

mod calculator;
mod editor;
mod format;
mod input;
mod options;
mod output;
mod repl;
mod session;
mod status;

use std::io::IsTerminal;
use std::process::ExitCode;

use calculator::Calculator;
use input::Input;
use options::Options;
use status::Status;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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
