//! What the line editor asks while it reads a line: the line's colours, and what Tab does.
//!
//! The editor also asks for a hint, once it has set the terminal up and again after each change. We have
//! no hints, but that is the only way to act while it reads, so [`Reading`] moves on there.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use odc::TokenClass;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::validate::Validator;

use super::entry::Grammar;
use super::session::COMMANDS;
use super::terminal::Terminal;
use crate::calculator::Calculator;

pub struct Helper<'a, 'b> {
    /// The editor and the loop around it take turns at the calculator.
    calculator: &'a RefCell<&'a mut Calculator<'b>>,
    terminal: Rc<Terminal>,
    reading: RefCell<Reading>,
}

/// What the editor is doing.
pub enum Reading {
    /// It is about to show a prompt.
    Starting,
    /// The user is editing a line.
    Editing,
    /// It is reading keys that have arrived already. Once a line has begun, this is its text so far,
    /// which the editor would drop if the line had no end.
    Ahead(Option<String>),
}

impl<'a, 'b> Helper<'a, 'b> {
    pub fn new(calculator: &'a RefCell<&'a mut Calculator<'b>>, terminal: Rc<Terminal>) -> Self {
        Self { calculator, terminal, reading: RefCell::new(Reading::Editing) }
    }

    pub fn start(&self, reading: Reading) {
        self.reading.replace(reading);
    }

    /// Ends a read, and gives the part of a line that it had read ahead.
    pub fn read_so_far(&self) -> Option<String> {
        match self.reading.replace(Reading::Editing) {
            Reading::Ahead(part) => part,
            Reading::Starting | Reading::Editing => None,
        }
    }

    fn is_reading_ahead(&self) -> bool {
        matches!(*self.reading.borrow(), Reading::Ahead(_))
    }
}

impl rustyline::Helper for Helper<'_, '_> {}

/// Enter ends every line. Whether it ends the entry is decided outside the editor, which has only one prompt.
impl Validator for Helper<'_, '_> {}

impl Hinter for Helper<'_, '_> {
    type Hint = String;

    fn hint(&self, line: &str, _: usize, _: &rustyline::Context<'_>) -> Option<String> {
        match &mut *self.reading.borrow_mut() {
            reading @ Reading::Starting => {
                self.terminal.mark_pastes(true);
                *reading = Reading::Editing;
            }
            Reading::Editing => {}
            Reading::Ahead(None) if line.is_empty() => {}
            Reading::Ahead(part @ None) => {
                // A paste may be cut anywhere on its way here, even within a character.
                self.terminal.wait_for_keys(true);
                *part = Some(line.into());
            }
            Reading::Ahead(Some(part)) => line.clone_into(part),
        }
        None
    }
}

impl Completer for Helper<'_, '_> {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &rustyline::Context<'_>) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..cursor];
        let (start, words) = if self.is_reading_ahead() || typed.trim().is_empty() {
            // In a paste, and where it indents, a tab is text.
            (cursor, vec!["\t".to_owned()])
        } else if typed.starts_with(":load ") {
            return FilenameCompleter::new().complete_path(line, cursor);
        } else if typed.starts_with(':') && !typed.contains(' ') {
            (0, COMMANDS.iter().filter(|command| command.starts_with(typed)).map(ToString::to_string).collect())
        } else {
            let Calculator { engine, is_desk, .. } = &**self.calculator.borrow();
            let completions = if *is_desk { odc::desk::complete(engine, typed) } else { engine.complete(typed) };
            // The first line of a paste looks like typing, and its tabs must still keep words apart.
            if completions.candidates == [&typed[completions.start..]] {
                return Ok((cursor, vec![Pair { display: String::new(), replacement: " ".into() }]));
            }
            (completions.start, completions.candidates)
        };
        Ok((start, words.into_iter().map(|word| Pair { display: word.clone(), replacement: word }).collect()))
    }
}

impl Highlighter for Helper<'_, '_> {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if line.starts_with(':') || self.is_reading_ahead() {
            return line.into();
        }
        let grammar = Grammar { is_desk: self.calculator.borrow().is_desk };
        let pieces = grammar.highlight(line).into_iter().map(|(range, class)| match colour(class) {
            Some(colour) => format!("\x1b[{colour}m{}\x1b[0m", &line[range]),
            None => line[range].to_owned(),
        });
        pieces.collect::<String>().into()
    }

    fn highlight_char(&self, _: &str, _: usize, change: CmdKind) -> bool {
        change != CmdKind::MoveCursor && !self.is_reading_ahead()
    }
}

/// The parameters of a terminal's escape sequence.
fn colour(class: TokenClass) -> Option<&'static str> {
    match class {
        TokenClass::Keyword => Some("1;35"),
        TokenClass::Function => Some("34"),
        TokenClass::Number => Some("36"),
        TokenClass::String => Some("32"),
        TokenClass::Comment => Some("2"),
        TokenClass::Invalid => Some("4;31"),
        _ => None,
    }
}
