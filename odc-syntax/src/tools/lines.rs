//! Where lines end, in text that is still arriving.
//!
//! A stream is cut at the same places however its bytes are grouped, and its lines add up to all of its text.

use std::borrow::Cow;
use std::sync::Arc;

use crate::odc::{self, Kind};
use crate::parser::{Options, Vocabulary, plain_twin, tokenize_from};
use crate::source::{Encoding, Input, Source, Stream, is_line_break};

/// Whether `text` should be run as it is: it is whole, or wrong in a way that more text cannot mend.
pub fn is_complete(text: &str) -> bool {
    let source = Arc::new(Source::new("", text));
    Options::default().guard(&source, |options| Ok(!odc::parse(&source, options).unfinished)).unwrap_or(true)
}

/// Cuts a stream of bytes after each `;` that ends a top-level line.
pub struct LineSplitter {
    /// Its text starts with the next line.
    stream: Stream,
    /// How far the tokens are certain, and counted in what follows.
    scanned: usize,
    braces: usize,
    /// For each open parenthesis outside braces, whether it is a `for`'s, in which `;` ends nothing.
    parentheses: Vec<bool>,
    open_headers: usize,
    after_for: bool,
}

impl LineSplitter {
    pub fn new(name: Cow<'static, str>, encoding: Option<Encoding>) -> Self {
        Self {
            stream: Stream::new(name, encoding),
            scanned: 0,
            braces: 0,
            parentheses: Vec::new(),
            open_headers: 0,
            after_for: false,
        }
    }

    /// Adds the next bytes of the stream. None at all mark its end.
    pub fn push(&mut self, bytes: &[u8]) {
        self.stream.push(bytes);
    }

    /// How many bytes wait for their line's end.
    pub fn waiting(&self) -> usize {
        self.stream.waiting()
    }

    /// The next whole line, or after the stream's end whatever is left.
    ///
    /// A line that cannot be decoded to its end also ends the stream, since nothing tells where the next one starts.
    pub fn next_line(&mut self) -> Option<Input> {
        let line = loop {
            match self.find_end() {
                Some(end) => break self.stream.take(end),
                None if self.stream.has_ended() && self.waiting() > 0 => break self.stream.take(self.waiting()),
                None if !self.stream.is_paused() => return None,
                None if !self.stream.resume() => break self.stream.abandon(),
                None => {}
            }
        };
        self.scanned = 0;
        Some(line)
    }

    fn find_end(&mut self) -> Option<usize> {
        let text = self.stream.text();
        for token in tokenize_from::<Kind>(text, self.scanned) {
            let (spelling, rest) = (&text[token.span.range()], &text[token.span.end as usize..]);
            // The last token may yet grow into a longer name or a comment, and a curly quote into a string.
            let is_open_quote =
                token.kind == Kind::Error && spelling.starts_with(|first| plain_twin(first) == Some('"'));
            let may_grow = if is_open_quote {
                !rest.contains(is_line_break)
            } else {
                rest.is_empty() && token.kind != Kind::Semicolon
            };
            if may_grow && !self.stream.has_ended() {
                break;
            }
            self.scanned = token.span.end as usize;
            match token.kind {
                Kind::OpenBrace => self.braces += 1,
                Kind::CloseBrace => self.braces = self.braces.saturating_sub(1),
                _ if self.braces > 0 => {}
                Kind::OpenParen => {
                    self.parentheses.push(self.after_for);
                    self.open_headers += usize::from(self.after_for);
                }
                Kind::CloseParen => self.open_headers -= usize::from(self.parentheses.pop() == Some(true)),
                Kind::Semicolon if self.open_headers == 0 => {
                    self.parentheses.clear();
                    self.after_for = false;
                    return Some(self.scanned);
                }
                _ => {}
            }
            self.after_for = token.kind == Kind::For || (self.after_for && token.kind.is_trivia());
        }
        None
    }
}
