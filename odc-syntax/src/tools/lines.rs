//! Where lines end, in text that is still arriving.
//!
//! A stream is cut at the same places however its bytes are grouped, and its lines add up to all of its text.
//!
//! Only the text up to the last `;` or line break is looked at, since no line can end later. A token that reaches
//! that far may yet grow. The splitter then *stalls* until something arrives that could end the token, so that a long
//! one is not read again for each piece of it.

use std::borrow::Cow;
use std::sync::Arc;

use super::progress::Progress;
use crate::odc::{self, History, Kind, Lexer, after_splices, rest_of_comment};
use crate::parser::{Options, Token, Vocabulary, plain_twin};
use crate::source::{Encoding, Input, Source, Stream, is_line_break};

// Only the parser can tell that a line which seems to go on is past mending. It is asked about the start of a
// statement only, which keeps the work linear.
const MOST_PARSES: usize = 16;
const LONGEST_PARSED: usize = 16 << 10;

/// Whether `text` should be run as it is: it is whole, or wrong in a way that more text cannot mend.
pub fn is_complete(text: &str, desk: bool) -> bool {
    let ends_in_splice = || {
        let last = Lexer::new(text, desk).filter(|token| token.span.start < token.span.end).last();
        last.is_some_and(|last| last.kind == Kind::Splice || (text.ends_with('\\') && last.kind != Kind::LineComment))
    };
    !((desk && ends_in_splice()) || is_unfinished(text, desk))
}

fn is_unfinished(text: &str, desk: bool) -> bool {
    let (source, options) = (Arc::new(Source::new("", text)), Options { desk, ..Options::default() });
    options.guard(&source, |options| Ok(odc::parse(&source, options).unfinished)).unwrap_or(false)
}

/// Cuts a stream of bytes after each `;` that ends a top-level line.
///
/// In desk mode it also cuts before the line break that ends one. That break starts the next line, and so a CR is
/// never parted from an LF that has not arrived yet.
pub struct LineSplitter {
    /// Its text starts with the next line.
    stream: Stream,
    desk: bool,
    /// How far that text has been searched for what may end a line.
    examined: usize,
    /// How far the tokens are certain, and counted in `line`.
    scanned: usize,
    /// Just after the last `;` or line break.
    limit: usize,
    stall: Option<Stall>,
    line: Line,
}

/// What sort of token may yet grow.
#[derive(Clone, Copy)]
enum Stall {
    String,
    LineComment,
    Other,
}

/// What is known of the line so far.
#[derive(Default)]
struct Line {
    history: History,
    /// The last token that was not trivia.
    last: Option<Kind>,
    open_comments: usize,
    braces: usize,
    /// For each open parenthesis outside braces, whether it is a `for`'s, in which `;` ends nothing.
    parentheses: Vec<bool>,
    open_headers: usize,
    progress: Progress,
    /// Whether a token has come since the last line break.
    has_news: bool,
    parses: usize,
}

impl LineSplitter {
    /// `name` is what errors call the stream.
    pub fn new(name: Cow<'static, str>, encoding: Option<Encoding>, desk: bool) -> Self {
        Self {
            stream: Stream::new(name, encoding),
            desk,
            examined: 0,
            scanned: 0,
            limit: 0,
            stall: None,
            line: Line::default(),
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
            self.examine(self.examined);
            self.examined = self.stream.text().len();
            match self.find_end() {
                Some(end) => break self.stream.take(end),
                None if self.stream.has_ended() && self.waiting() > 0 => break self.stream.take(self.waiting()),
                None if !self.stream.is_paused() => return None,
                None if !self.stream.resume() => break self.stream.abandon(),
                None => {}
            }
        };
        let rest = self.stream.text().len();
        (self.limit, self.examined) = (self.limit.saturating_sub(self.examined - rest), rest);
        (self.scanned, self.line) = (0, Line::default());
        Some(line)
    }

    /// Moves the limit and ends a stall, as far as the text from `offset` on allows.
    fn examine(&mut self, offset: usize) {
        let text = self.stream.text();
        if self.stream.has_ended() {
            (self.limit, self.stall) = (text.len(), None);
            return;
        }
        for (index, byte) in (offset..).zip(text[offset..].bytes()).filter(|(_, byte)| b";\"\r\n".contains(byte)) {
            let is_break = is_line_break(byte.into());
            let ends_line = is_break && !(self.desk && is_spliced(text, index));
            // A spliced CR is no limit, since its LF may be still to come.
            if ends_line || matches!(byte, b';' | b'\n') {
                self.limit = index + 1;
            }
            self.stall.take_if(|stall| match stall {
                Stall::String => ends_line || byte == b'"',
                Stall::LineComment => is_break,
                Stall::Other => ends_line || byte == b';',
            });
        }
    }

    fn find_end(&mut self) -> Option<usize> {
        if self.stall.is_some() {
            return None;
        }
        let (text, line) = (&self.stream.text()[..self.limit], &mut self.line);
        let length;
        (length, line.open_comments) = rest_of_comment(&text[self.scanned..], line.open_comments);
        self.scanned += length;

        let mut lexer = Lexer::resume(text, self.desk, self.scanned, line.history);
        while let Some(first) = lexer.next() {
            let (token, stall) = settle(first, &mut lexer, text, self.desk);
            if let Some(stall) = stall.filter(|_| !self.stream.has_ended()) {
                // What could end a string may be here already, beyond the limit.
                self.stall = Some(if self.stream.text()[self.limit..].contains('"') { Stall::Other } else { stall });
                return None;
            }
            let (before, spelling) = (&text[..token.span.start as usize], &text[token.span.range()]);
            (self.scanned, line.history) = (token.span.end as usize, lexer.history());
            match token.kind {
                Kind::OpenComment => line.open_comments = rest_of_comment(&spelling["/*".len()..], 1).1,
                Kind::Space if self.desk && spelling.contains(is_line_break) && line.ends_at_break(before) => {
                    return Some(before.len());
                }
                kind if kind.is_trivia() => {}
                Kind::Semicolon if line.braces == 0 && line.open_headers == 0 => return Some(self.scanned),
                kind => line.read(kind, spelling),
            }
        }
        None
    }
}

impl Line {
    fn read(&mut self, kind: Kind, text: &str) {
        match kind {
            Kind::OpenBrace | Kind::OpenMap => self.braces += 1,
            Kind::CloseBrace => self.braces = self.braces.saturating_sub(1),
            _ if self.braces > 0 => {}
            Kind::OpenParen => {
                let is_header = self.last == Some(Kind::For);
                self.parentheses.push(is_header);
                self.open_headers += usize::from(is_header);
            }
            Kind::CloseParen => self.open_headers -= usize::from(self.parentheses.pop() == Some(true)),
            _ => {}
        }
        self.progress.read(kind, text);
        (self.last, self.has_news) = (Some(kind), true);
    }

    /// Whether, in desk mode, a line break after `text` ends this line.
    fn ends_at_break(&mut self, text: &str) -> bool {
        if !std::mem::take(&mut self.has_news) || self.braces > 0 {
            return false;
        }
        if self.progress.is_complete() {
            return true;
        }
        // Even a malformed line keeps what plainly belongs to it, lest that run by itself.
        let goes_on = matches!(self.last, Some(Kind::Else | Kind::Comma | Kind::OpenParen | Kind::OpenBracket));
        if goes_on || self.parses == MOST_PARSES || text.len() > LONGEST_PARSED {
            return false;
        }
        self.parses += 1;
        !is_unfinished(text, true)
    }
}

/// Gives the token that `first` is or starts, and why it may yet grow if it may. An f-string counts as one string.
fn settle(first: Token<Kind>, lexer: &mut Lexer<'_>, text: &str, desk: bool) -> (Token<Kind>, Option<Stall>) {
    let (mut token, mut is_closed) = (first, true);
    if first.kind == Kind::FormatStart {
        let (mut formats, mut fields) = (1, 0);
        while formats > 0
            && let Some(piece) = lexer.next()
        {
            formats += i32::from(piece.kind == Kind::FormatStart) - i32::from(piece.kind == Kind::FormatEnd);
            fields += i32::from(piece.kind == Kind::OpenField) - i32::from(piece.kind == Kind::CloseField);
            is_closed = fields == 0 && piece.span.start < piece.span.end;
            token = Token::new(Kind::Text, first.span.to(piece.span));
        }
    }
    let (spelling, rest) = (&text[token.span.range()], &text[token.span.end as usize..]);
    let line_has_ended = || rest.match_indices(is_line_break).any(|(index, _)| !(desk && is_spliced(rest, index)));
    let stall = match token.kind {
        Kind::Space | Kind::Splice | Kind::Semicolon | Kind::OpenComment => None,
        Kind::LineComment => rest.is_empty().then_some(Stall::LineComment),
        Kind::Text if rest.is_empty() || (!is_closed && !line_has_ended()) => Some(Stall::String),
        // A curly quote may yet find its partner, and so become a string.
        Kind::Error if spelling.starts_with(|quote| plain_twin(quote) == Some('"')) => {
            (!rest.contains(is_line_break)).then_some(Stall::Other)
        }
        _ => if desk { after_splices(rest) } else { rest }.is_empty().then_some(Stall::Other),
    };
    (token, stall)
}

/// Whether the CR or LF at `index` is part of a backslash and a line break.
fn is_spliced(text: &str, index: usize) -> bool {
    text[..index].ends_with('\\') || text[..=index].ends_with("\\\r\n")
}
