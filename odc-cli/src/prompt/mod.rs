//! The interactive calculator: a loop that reads an entry, keeps it in the history, and answers it.
//!
//! Everything goes through that loop line by line, so a paste does what typing its lines would. The
//! `keyboard` supplies the lines, `entry` says where an entry ends, and the `session` answers it.
//! Answers go to standard output and errors to standard error. The greeting, the prompts and the echo
//! go to the `terminal`, wherever those two lead.

mod editor;
mod entry;
mod history;
mod keyboard;
mod session;
#[cfg_attr(unix, path = "terminal/unix.rs")]
#[cfg_attr(not(unix), path = "terminal/portable.rs")]
mod terminal;

use std::cell::RefCell;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use rustyline::error::ReadlineError;

use crate::calculator::Calculator;
use crate::input::Input;
use crate::output;
use crate::status::Status;
use entry::Grammar;
use keyboard::Keyboard;
use session::Session;
use terminal::Terminal;

const PROMPT: &str = "> ";
const CONTINUATION_PROMPT: &str = "... ";

/// Whether Ctrl-C has been pressed since the current entry started to run.
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Errors in what is typed are part of the conversation, and do not change the exit status.
pub fn run(calculator: &mut Calculator<'_>) -> Status {
    let interrupt = calculator.engine.interrupt_handle();
    // Without the handler, Ctrl-C ends the program, which is no reason not to start.
    let _ = ctrlc::set_handler(move || {
        INTERRUPTED.store(true, Ordering::SeqCst);
        interrupt.interrupt();
    });
    calculator.remembers = true;
    calculator.search_from(Input::Standard.folder());
    match converse(&RefCell::new(calculator)) {
        Ok(()) => Status::Success,
        Err(error) => Input::Standard.unusable("read", &io::Error::other(error)),
    }
}

fn converse<'a>(calculator: &'a RefCell<&'a mut Calculator<'_>>) -> rustyline::Result<()> {
    let terminal = Terminal::open()?;
    output::flush();
    let mode = if calculator.borrow().is_desk {
        "This is desk mode (-l), where 7/2 is 3.5."
    } else {
        "Here 7/2 is 3. For 3.5, start with -l or type :desk."
    };
    terminal.show(&format!("odc {}. Type :help for help, and Ctrl-D to leave.\n{mode}\n", env!("CARGO_PKG_VERSION")));
    let mut keyboard = Keyboard::new(calculator, terminal)?;
    let mut session = Session::default();
    loop {
        output::flush();
        let mut entry = String::new();
        let grammar = Grammar { is_desk: calculator.borrow().is_desk };
        let read = read_entry(&mut keyboard, &grammar, &mut entry);
        if read.is_ok() {
            keyboard.remember(&entry);
        }
        keyboard.end_entry();
        match read {
            Ok(()) => {
                INTERRUPTED.store(false, Ordering::SeqCst);
                if session.answer(&mut calculator.borrow_mut(), &entry).is_break() {
                    return Ok(());
                }
                // Whoever stops a calculation does not want the rest of its paste to run.
                if INTERRUPTED.load(Ordering::SeqCst) {
                    keyboard.discard_waiting();
                }
            }
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Eof) if entry.is_empty() => return Ok(()),
            Err(ReadlineError::Eof) => {
                output::complain("note: the unfinished input was discarded; Ctrl-D again leaves")
            }
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                keyboard.discard_damaged();
                output::complain("error: the terminal sent text whose encoding is not UTF-8");
            }
            Err(error) => return Err(error),
        }
    }
}

/// Adds lines to `entry` until it ends. After an error, `entry` holds the lines that came before it.
fn read_entry(keyboard: &mut Keyboard<'_, '_>, grammar: &Grammar, entry: &mut String) -> rustyline::Result<()> {
    *entry = keyboard.read_line(PROMPT)?;
    loop {
        let wanted = grammar.lines_wanted(entry, || keyboard.waiting());
        if wanted == 0 {
            return Ok(());
        }
        for _ in 0..wanted {
            let line = keyboard.read_line(CONTINUATION_PROMPT)?;
            entry.push('\n');
            entry.push_str(&line);
        }
    }
}
