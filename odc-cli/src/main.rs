//! The calculator. It is built on the public API of `odc` alone.
//!
//! The command line names a list of inputs. They are formatted, or else checked or run in order in one
//! engine. Standard input is a prompt if it is a terminal, and is otherwise answered line by line.
//!
//! The words after `--` are inputs too, until a program imports `io`. Those that have not run are then its arguments.

mod advice;
mod calculator;
mod files;
mod format;
mod input;
mod io_module;
mod options;
mod output;
mod prompt;
mod status;

use std::io::IsTerminal;
use std::process::ExitCode;

use calculator::Calculator;
use input::Input;
use io_module::Io;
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
    let mut calculator = match Calculator::new(options) {
        Ok(calculator) => calculator,
        Err(error) => {
            output::report(&error);
            return Status::Unusable;
        }
    };
    let mut has_advised = false;
    for (index, input) in options.inputs.iter().enumerate() {
        if index >= options.certain_inputs && Io::is_imported() {
            break;
        }
        if !Io::is_imported() {
            Io::of(&mut calculator.engine).first_argument = options.certain_inputs.max(index + 1);
        }
        let status = match input {
            _ if options.check => calculator.check(input),
            Input::Standard if options.is_odc() && std::io::stdin().is_terminal() => prompt::run(&mut calculator),
            Input::Standard if options.is_odc() => calculator.converse(),
            _ => calculator.run_input(input),
        };
        if status == Status::Unusable
            && !has_advised
            && let Some(advice) = advice::for_unreadable(&options.inputs, index, options.is_desk)
        {
            output::complain(&format!("help: {advice}"));
            has_advised = true;
        }
        calculator.status = calculator.status.max(status);
        if calculator.engine.has_quit() || status != Status::Success && !options.keep_going && !options.check {
            break;
        }
    }
    calculator.finish()
}
