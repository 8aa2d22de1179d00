//! Where an entry ends. An entry is the lines that run together: a command, or complete ODC.
//!
//! An entry ends with the first line that makes it complete. A paste differs from typing only in that its
//! next lines are already waiting, and these keep an entry open in two cases: they go on with its `if` or
//! `try`, or they close its brackets. The second keeps a function with a mistake in it in one piece, so
//! that the rest of its body does not run at top level.

use std::ops::Range;

use odc::TokenClass;

use super::session::code_of;

/// The tokens that can start a line and yet belong to the complete text above it.
const CONTINUATIONS: [&str; 3] = ["else", "catch", "{"];

/// What the prompt knows of the language. No other part of it asks whether a text is complete.
pub struct Grammar {
    pub is_desk: bool,
}

impl Grammar {
    /// How many more lines `entry` needs before it is worth asking again. With none, it can run.
    ///
    /// `waiting` gives the lines that have arrived after it. It is called only if they can matter.
    pub fn lines_wanted<'a, Lines>(&self, entry: &str, waiting: impl FnOnce() -> Lines) -> usize
    where
        Lines: Iterator<Item = &'a str>,
    {
        let Some(code) = code_of(entry) else { return 0 };
        let is_complete = self.is_complete(code);
        if self.open_brackets(code) > 0 {
            return self.lines_to_close(code, waiting()).unwrap_or(usize::from(!is_complete));
        }
        if !is_complete {
            return 1;
        }
        let continuations: Vec<_> = CONTINUATIONS.into_iter().filter(|token| self.can_continue(code, token)).collect();
        if continuations.is_empty() {
            return 0;
        }
        self.first_token(waiting()).filter(|(_, token)| continuations.contains(&&**token)).map_or(0, |(lines, _)| lines)
    }

    fn is_complete(&self, code: &str) -> bool {
        if self.is_desk { odc::desk::is_complete(code) } else { odc::is_complete(code) }
    }

    pub fn highlight(&self, code: &str) -> Vec<(Range<usize>, TokenClass)> {
        if self.is_desk { odc::desk::highlight(code) } else { odc::highlight(code) }
    }

    /// The tokens of `code`, without its white space and comments.
    fn tokens<'a>(&self, code: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        let pieces = self.highlight(code).into_iter();
        pieces.filter(|(_, class)| !matches!(class, TokenClass::Space | TokenClass::Comment)).map(|(at, _)| &code[at])
    }

    /// Whether `token` would be a part of the complete `code`, and not an error or a new statement.
    fn can_continue(&self, code: &str, token: &str) -> bool {
        // Every other header is incomplete without its body, but `try` alone is a name.
        let may_follow = token != "{" || self.tokens(code).last() == Some("try");
        // An `else` or `catch` that is a part of the code wants a body. An error or a name wants nothing.
        may_follow && !self.is_complete(&format!("{code}\n{token}"))
    }

    fn open_brackets(&self, code: &str) -> isize {
        let change = |token| {
            isize::from(matches!(token, "(" | "[" | "{" | "#{")) - isize::from(matches!(token, ")" | "]" | "}"))
        };
        self.tokens(code).map(change).sum()
    }

    /// How many of `lines` it takes to close the brackets of `code`.
    fn lines_to_close<'a>(&self, code: &str, lines: impl Iterator<Item = &'a str>) -> Option<usize> {
        let (mut open, mut whole) = (self.open_brackets(code), code.to_owned());
        for (index, line) in lines.enumerate() {
            whole.extend(["\n", line]);
            open += self.open_brackets(line);
            // A line on its own may be the inside of a comment, so the whole text has the last word.
            if open <= 0 {
                return (self.open_brackets(&whole) <= 0).then_some(index + 1);
            }
        }
        None
    }

    /// The first token in `lines`, and how many lines it takes to reach it.
    fn first_token<'a>(&self, lines: impl Iterator<Item = &'a str>) -> Option<(usize, String)> {
        let mut text = String::new();
        for (index, line) in lines.enumerate() {
            text.extend([line, "\n"]);
            // A comment that is still open counts as a token, until a later line closes it.
            if let Some(token) = self.tokens(&text).next().filter(|token| !token.starts_with("/*")) {
                return Some((index + 1, token.into()));
            }
        }
        None
    }
}
