//! Whether a top-level line is complete so far, judged one token at a time.
//!
//! The parser knows too, but asking it at each line break of a long statement would take quadratic time. For a text
//! with no error the two agree. For any other, this may go on waiting for what cannot come.

use crate::odc::{Kind, unsplice};

#[derive(Default)]
pub(super) struct Progress {
    /// The open brackets of all kinds. What is inside them does not matter.
    depth: usize,
    /// A bracket that has yet to open, as the `(` after `if`, or the `{` of a `catch`.
    awaited: Option<Kind>,
    /// Whether the next or the current brackets belong to a header, which a body must follow.
    in_header: bool,
    /// The `?`s that have no `:` yet.
    questions: usize,
    last: Last,
}

/// What the last token outside brackets was.
#[derive(Default, Clone, Copy, PartialEq, Eq)]
enum Last {
    /// None, or one that needs something after it.
    #[default]
    Unfinished,
    /// The end of an operand, which may take a `!`.
    Operand,
    /// The name `try`, which is an operand unless a `{` follows.
    Try,
    /// Anything else that can end a line.
    End,
}

impl Progress {
    /// Whether there is a line, and it could end here.
    pub fn is_complete(&self) -> bool {
        self.depth == 0 && self.awaited.is_none() && self.questions == 0 && self.last != Last::Unfinished
    }

    /// Takes the next token that is not trivia.
    pub fn read(&mut self, kind: Kind, text: &str) {
        use Kind::*;
        match kind {
            OpenParen | OpenBracket | OpenBrace | OpenMap | FormatStart => self.open(kind),
            CloseParen | CloseBracket | CloseBrace | FormatEnd => self.close(kind),
            _ if self.depth > 0 => {}
            Semicolon => *self = Self::default(),
            Name if unsplice(text) == "try" => self.last = Last::Try,
            Name | Number | Text | This | Break | Redo => self.last = Last::Operand,
            Return => self.last = Last::End,
            Bang if matches!(self.last, Last::Operand | Last::Try) => self.last = Last::End,
            _ => {
                self.last = Last::Unfinished;
                match kind {
                    If | While | For | Def => (self.awaited, self.in_header) = (Some(OpenParen), true),
                    New => self.awaited = Some(OpenParen),
                    Class => self.awaited = Some(OpenBrace),
                    Question => self.questions += 1,
                    Colon => self.questions = self.questions.saturating_sub(1),
                    _ => {}
                }
            }
        }
    }

    fn open(&mut self, bracket: Kind) {
        if self.depth == 0 {
            if self.awaited == Some(bracket) {
                self.awaited = None;
            } else if bracket == Kind::OpenBrace && self.last == Last::Try {
                self.awaited = Some(Kind::OpenBrace);
            }
        }
        self.depth += 1;
    }

    fn close(&mut self, bracket: Kind) {
        self.depth = self.depth.saturating_sub(1);
        if self.depth == 0 {
            self.last = match bracket {
                _ if std::mem::take(&mut self.in_header) => Last::Unfinished,
                Kind::CloseBrace => Last::End,
                _ => Last::Operand,
            };
        }
    }
}
