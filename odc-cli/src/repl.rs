//! The interactive calculator: a loop that reads an entry, keeps it in the history, and answers it.

use std::cell::RefCell;
use std::io;
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{ColorMode, CompletionType, Editor};

use crate::calculator::Calculator;
use crate::editor::Helper;
use crate::input::Input;
use crate::output;
use crate::session::Session;
use crate::status::Status;

const HISTORY_LENGTH: usize = 10_000;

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
    let mut session = Session::default();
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
