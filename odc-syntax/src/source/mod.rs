//! Program text, and places in it.
//!
//! Whatever encoding it was saved in, a [`Source`] is UTF-8, and a place in it is a [`Span`] of 32-bit byte offsets that
//! lie between characters. Lines and columns are worked out only when an error is shown. A source does not change once
//! it is shared, so a [`Place`] stays right for as long as any error or function holds it.

mod decode;
mod encode;
mod input;
mod stream;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use decode::Decoder;
pub use decode::Encoding;
pub use encode::Loss;
pub use input::{Allowance, Encoded, Input, Refusal};
pub use stream::{MOST_GROWTH, Stream};

/// The bytes between two entries of the line index.
const STRIDE: usize = 1024;

/// A named piece of program text.
#[derive(Debug, Clone)]
pub struct Source {
    /// What errors call it: usually a path.
    pub name: Cow<'static, str>,
    pub text: String,
    /// Where the text starts, when it is one piece of a longer stream.
    pub origin: Position,
    /// The offsets of each U+FFFD that stands for bytes that could not be decoded.
    pub undecodable: Vec<u32>,
    /// The offsets and positions at which each stride starts, so that finding a place reads no more than one.
    /// They are found when the first is asked for, by which time the text is shared and final.
    line_index: OnceLock<Vec<(usize, Position)>>,
}

/// A range of bytes in a [`Source`], without the byte at `end`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

/// A line and a column, both counted from 1. Columns count characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// A span, with the source that it lies in.
#[derive(Debug, Clone)]
pub struct Place {
    pub source: Arc<Source>,
    pub span: Span,
}

impl Source {
    /// A whole text that needed no decoding.
    pub fn new(name: impl Into<Cow<'static, str>>, text: impl Into<String>) -> Self {
        let (name, text) = (name.into(), text.into());
        Self { name, text, origin: Position::START, undecodable: Vec::new(), line_index: OnceLock::new() }
    }

    #[inline]
    pub fn place(self: &Arc<Self>, span: Span) -> Place {
        Place { source: Arc::clone(self), span }
    }

    /// The memory that it counts for.
    pub fn size(&self) -> usize {
        self.text.len() + size_of_val(&self.undecodable[..])
    }

    /// The offsets in `span` that stand for bytes that could not be decoded.
    #[inline]
    pub(crate) fn undecodable_in(&self, span: Span) -> &[u32] {
        let before = |end: u32| self.undecodable.partition_point(|&offset| offset < end);
        &self.undecodable[before(span.start)..before(span.end)]
    }

    fn build_line_index(&self) -> Vec<(usize, Position)> {
        let entries = std::iter::successors(Some((0, self.origin)), |&(start, position)| {
            let mut end = self.text.floor_char_boundary(start + STRIDE);
            // A CRLF that was cut in two would count as two line breaks.
            end -= usize::from(self.text[..end].ends_with('\r'));
            (start + STRIDE < self.text.len()).then(|| (end, position.after(&self.text[start..end])))
        });
        entries.collect()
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

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl Position {
    pub const START: Self = Self { line: 1, column: 1 };

    /// The position reached by reading `text` from here.
    pub fn after(self, text: &str) -> Self {
        let (start, last_line) = match text.rfind(is_line_break) {
            Some(last_break) => {
                (Self { line: self.line + line_ends(text).count(), column: 1 }, &text[last_break + 1..])
            }
            None => (self, text),
        };
        // Files that were joined have a byte-order mark at the start of a line, which takes no column.
        let last_line = if start.column == 1 { last_line.trim_start_matches('\u{feff}') } else { last_line };
        Self { column: start.column + last_line.chars().count(), ..start }
    }
}

impl Place {
    /// Where the span starts.
    pub fn position(&self) -> Position {
        let (line_index, start) =
            (self.source.line_index.get_or_init(|| self.source.build_line_index()), self.span.start as usize);
        let (offset, position) = line_index[line_index.partition_point(|&(offset, _)| offset <= start) - 1];
        position.after(&self.source.text[offset..start])
    }
}

pub fn is_line_break(character: char) -> bool {
    matches!(character, '\n' | '\r')
}

/// The offset after each LF, CRLF and CR.
pub fn line_ends(text: &str) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    (1..=bytes.len())
        .filter(move |&end| bytes[end - 1] == b'\n' || (bytes[end - 1] == b'\r' && bytes.get(end) != Some(&b'\n')))
}
