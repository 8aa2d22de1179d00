//! Program text, and places in it.

mod decode;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub use decode::{Decoder, Encoding, Saved};

/// A named piece of program text.
#[derive(Debug, Clone)]
pub struct Source {
    /// What errors call it: usually a path.
    pub name: Cow<'static, str>,
    /// The text itself.
    pub text: String,
    /// Where the text starts, when it is one piece of a longer stream.
    pub origin: Position,
    /// The offsets of each U+FFFD that stands for bytes that could not be decoded.
    pub undecodable: Vec<u32>,
    /// Found when the first position is asked for, by which time the text is shared and final.
    line_starts: OnceLock<Vec<u32>>,
}

/// A range of bytes in a [`Source`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Span {
    /// The first byte.
    pub start: u32,
    /// The byte after the last.
    pub end: u32,
}

/// A line and a column, both counted from 1. Columns count characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    /// The line.
    pub line: usize,
    /// The column.
    pub column: usize,
}

/// A span, with the source that it lies in.
#[derive(Debug, Clone)]
pub struct Place {
    /// The source.
    pub source: Arc<Source>,
    /// The bytes meant.
    pub span: Span,
}

impl Source {
    /// A whole text that needed no decoding.
    pub fn new(name: impl Into<Cow<'static, str>>, text: impl Into<String>) -> Self {
        let (name, text) = (name.into(), text.into());
        Self { name, text, origin: Position::START, undecodable: Vec::new(), line_starts: OnceLock::new() }
    }

    /// The place of `span` in this source.
    pub fn place(self: &Arc<Self>, span: Span) -> Place {
        Place { source: Arc::clone(self), span }
    }
}

impl Span {
    /// The empty span at `offset`.
    pub fn at(offset: u32) -> Self {
        Self { start: offset, end: offset }
    }

    /// The span from the start of this one to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    /// The span, for slicing.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl Position {
    /// The start of a text.
    pub const START: Self = Self { line: 1, column: 1 };

    /// The position reached by reading `text` from here.
    pub fn after(self, text: &str) -> Self {
        let Some(last_break) = text.rfind(is_line_break) else {
            return Self { line: self.line, column: self.column + text.chars().count() };
        };
        Self { line: self.line + line_ends(text).count(), column: 1 + text[last_break + 1..].chars().count() }
    }
}

impl Place {
    /// Where the span starts.
    pub fn position(&self) -> Position {
        let Source { text, origin, line_starts, .. } = &*self.source;
        let line_starts = line_starts.get_or_init(|| line_ends(text).map(|end| end as u32).collect());
        let earlier = line_starts.partition_point(|&start| start <= self.span.start);
        let (offset, position) = match earlier.checked_sub(1) {
            Some(last) => (line_starts[last], Position { line: origin.line + earlier, column: 1 }),
            None => (0, *origin),
        };
        position.after(text[offset as usize..self.span.start as usize].trim_start_matches('\u{feff}'))
    }
}

/// Whether `character` ends a line.
pub fn is_line_break(character: char) -> bool {
    matches!(character, '\n' | '\r')
}

/// The offset after each LF, CRLF and CR.
pub fn line_ends(text: &str) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    (1..=bytes.len())
        .filter(move |&end| bytes[end - 1] == b'\n' || (bytes[end - 1] == b'\r' && bytes.get(end) != Some(&b'\n')))
}
