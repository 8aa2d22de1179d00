//! What the line editor asks about ODC: whether input is complete, its colours, and its completions.

use std::borrow::Cow;
use std::cell::RefCell;

use odc::TokenClass;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};

use crate::calculator::Calculator;
use crate::session::COMMANDS;

/// The editor and the loop around it take turns at the calculator.
pub struct Helper<'a, 'b>(pub &'a RefCell<&'a mut Calculator<'b>>);

impl rustyline::Helper for Helper<'_, '_> {}

impl Hinter for Helper<'_, '_> {
    type Hint = String;
}

impl Validator for Helper<'_, '_> {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        Ok(if is_complete(context.input()) { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl Completer for Helper<'_, '_> {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &rustyline::Context<'_>) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..cursor];
        let (start, words) = if typed.starts_with(":load ") {
            return FilenameCompleter::new().complete_path(line, cursor);
        } else if typed.starts_with(':') && !typed.contains(' ') {
            (0, COMMANDS.iter().filter(|command| command.starts_with(typed)).map(ToString::to_string).collect())
        } else {
            let completions = self.0.borrow().engine.complete(typed);
            (completions.start, completions.candidates)
        };
        Ok((start, words.into_iter().map(|word| Pair { display: word.clone(), replacement: word }).collect()))
    }
}

impl Highlighter for Helper<'_, '_> {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if line.starts_with(':') {
            return line.into();
        }
        let pieces = odc::highlight(line).into_iter().map(|(range, class)| match colour(class) {
            Some(colour) => format!("\x1b[{colour}m{}\x1b[0m", &line[range]),
            None => line[range].to_owned(),
        });
        pieces.collect::<String>().into()
    }

    fn highlight_char(&self, _: &str, _: usize, change: CmdKind) -> bool {
        change != CmdKind::MoveCursor
    }
}

fn is_complete(input: &str) -> bool {
    let input = input.trim_start();
    input.strip_prefix(":time").map_or_else(|| input.starts_with(':') || odc::is_complete(input), odc::is_complete)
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
